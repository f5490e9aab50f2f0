"""From what the user names to schemes and scenarios that speak of the same species."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from boxmodel import Scenario, load_scenarios
from boxmodel.conditions.ambient import is_folded
from compare.matching import names
from compare.targets import precursor_lumps
from reference_mechs import find_voc, load_scheme, voc_name
from reference_mechs.lending import with_lent_chemistry
from reference_mechs.loading import PROTOCOLS, voc_notes, with_vapour_choice
from scheme import InputError, Scheme, restrict
from scheme.edit import with_inorganic_products
from scheme.identity import Alias
from scheme.support.errors import did_you_mean

SchemeSpec = Scheme | str | Path
ScenarioSpec = str | Path | Scenario | Sequence[Scenario]
_FOR_ALL = ("progress", "vapour_pressures", "mixture")
_READER_OPTIONS = ("mcm_version", "species_table")


def protocol_of(spec: SchemeSpec) -> str:
    """The protocol of a built-in scheme, and "" for any other."""
    protocol, colon, _ = spec.lower().partition(":") if isinstance(spec, str) else ("", "", "")
    return protocol if colon and protocol in PROTOCOLS else ""


def option_takers(specs: Iterable[SchemeSpec]) -> tuple[set[str], set[str]]:
    """The kinds of scheme that get the generator's options, and those that get the readers'.

    Cut-offs are meant for the explicit schemes, if any. Where no scheme can use an option, all get it and
    refuse it.
    """
    kinds = set(map(protocol_of, specs))
    return kinds & {"explicit"} or kinds - {""} or kinds, kinds & {""} or kinds


class Prepared(NamedTuple):
    scheme: Scheme
    renamed: Mapping[str, str]  # its own names to the common ones
    whole: bool = False  # no precursor was named, so nothing was cut away
    matches: Sequence[names.Match] = ()  # with the reference's species
    uncut: Scheme | None = None  # as it was loaded: whole, and before any matching


def as_scenarios(spec: ScenarioSpec) -> list[Scenario]:
    if isinstance(spec, str | Path):
        return load_scenarios(spec)
    scenarios = [spec] if isinstance(spec, Scenario) else list(spec)
    if not scenarios or len({scenario.name for scenario in scenarios}) < len(scenarios):
        raise InputError("there must be at least one scenario, and each needs a name of its own")
    return scenarios


def files_of(scenarios: Iterable[Scenario]) -> list[Path]:
    return [Path(name) for scenario in scenarios for name in scenario.files]


def named_species(scenarios: Iterable[Scenario]) -> list[str]:
    return list(dict.fromkeys(name for scenario in scenarios for name in scenario.species_names()))


@dataclass(frozen=True)
class Loader:
    """Reads schemes, and fits them to a comparison's precursors and scenarios."""

    vocs: Sequence[str] = ()
    others: Sequence[str] = ()  # the scenarios' species
    aliases: Mapping[str, Alias] = field(default_factory=dict)
    lumps: Mapping[str, str] = field(default_factory=dict)  # VOC: the species that stands for it
    options: Mapping[str, Any] = field(default_factory=dict)  # for reference_mechs.load_scheme
    takers: tuple[Collection[str], Collection[str]] = (("", *PROTOCOLS), ("", *PROTOCOLS))  # of options
    loaded: dict[str, Scheme] = field(default_factory=dict, init=False, compare=False)

    def load(self, spec: SchemeSpec) -> Prepared:
        if not isinstance(spec, Scheme) and str(spec) in self.loaded:
            spec = self.loaded[str(spec)]
        elif not isinstance(spec, Scheme):
            generated, read = (protocol_of(spec) in kinds for kinds in self.takers)
            options = {
                key: value
                for key, value in self.options.items()
                if key in _FOR_ALL or (read if key in _READER_OPTIONS else generated)
            }
            scheme = load_scheme(str(spec), others=self.others, own_inorganic=True, **options)
            spec = self.loaded.setdefault(str(spec), scheme)
        else:
            spec = with_vapour_choice(spec, self.options.get("vapour_pressures"))
        scheme, aliased = names.apply_aliases(with_inorganic_products(spec), self.aliases)
        scheme = with_lent_chemistry(scheme, self.others)
        on_reading = {own: aliased.get(name, name) for own, name in scheme.provenance.renamed.items()}
        uncut = scheme.with_provenance(renamed=on_reading | aliased)
        return Prepared(scheme, on_reading | aliased, uncut=uncut)

    def reference(self, spec: SchemeSpec) -> Prepared:
        scheme, renamed, *_, uncut = self.load(spec)
        if self.vocs:
            own_names = {voc: self.find(scheme, renamed, voc) for voc in self.vocs}
            scheme, vocs = scheme.noted(voc_notes(scheme, own_names)), list(own_names.values())
        elif not (vocs := scheme.emitted):
            return Prepared(replace(scheme, precursors=tuple(primary_vocs(scheme))), renamed, True, (), uncut)
        # The map is for the candidates, wherever the reference has the VOC itself.
        lumps = self._lumps_in(scheme, renamed)
        lacking = {voc: lump for voc, lump in lumps.items() if not scheme.holds(voc)}
        return Prepared(self.fit(scheme, renamed, vocs, lacking), renamed, uncut=uncut)

    def candidate(self, spec: SchemeSpec, reference: Prepared) -> Prepared:
        scheme, aliased, *_, uncut = self.load(spec)
        vocs = reference.scheme.emitted
        others = [reference.scheme.spelt(reference.renamed.get(name, name)) for name in self.others]
        lumps = self._lumps_in(scheme, aliased, reference)
        same = names.namesakes(reference.uncut or reference.scheme, uncut or scheme, vocs)
        scheme, matched, matches = names.align(reference.scheme, scheme, lumps, [*vocs, *others], same)
        renamed = matched | {own: matched.get(name, name) for own, name in aliased.items()}
        lumps = {voc: matched.get(lump, lump) for voc, lump in lumps.items()}
        matches = _with_own_names(matches, aliased, renamed, reference.scheme)
        matches += [names.Match(lump, voc, "map", "as a lump") for voc, lump in lumps.items() if lump != voc]
        if reference.whole:
            return Prepared(_with_lumps(scheme, lumps, [*vocs, *others]), renamed, True, matches, uncut)
        # The reference's inorganic chemistry may be what makes the oxidants, or what a scenario's SO2 is for.
        inorganic = reference.scheme.species.inorganic_names
        others = [name for name in others if name not in inorganic]
        loader = replace(self, others=[*others, *(name for name in inorganic if name in scheme.species)])
        refused = {m.reference: m.detail for m in matches if m.basis == names.REFUSED}
        scheme = loader.fit(scheme, {}, vocs, lumps, refused)
        kept = [m for m in matches if m.basis == names.REFUSED or scheme.holds(m.reference)]
        return Prepared(scheme, renamed, False, kept, uncut)

    def find(self, scheme: Scheme, renamed: Mapping[str, str], voc: str) -> str:
        """The name under which a VOC, given by any name or as SMILES, is emitted into a scheme."""
        if voc in renamed or scheme.holds(voc):
            return renamed.get(voc, voc)
        return voc_name(voc) if voc_name(voc) in self._lumps_in(scheme, renamed) else find_voc(scheme, voc)

    def _lumps_in(
        self, scheme: Scheme, renamed: Mapping[str, str], reference: Prepared | None = None
    ) -> dict[str, str]:
        """The user's map, as far as the scheme has its lumps, with each VOC under the common name."""
        found = {}
        for voc, lump in self.lumps.items():
            if (own := scheme.spelt(renamed.get(lump, lump))) in scheme.species:
                name = renamed.get(voc, voc) if scheme.holds(renamed.get(voc, voc)) else voc_name(voc)
                with suppress(InputError):
                    name = self.find(reference.scheme, reference.renamed, voc) if reference else name
                found[name] = own
        return found

    def fit(
        self,
        scheme: Scheme,
        renamed: Mapping[str, str],
        vocs: Sequence[str],
        lumps: Mapping[str, str] | None = None,
        refused: Mapping[str, str] | None = None,
    ) -> Scheme:
        """What ``vocs`` and the scenarios reach, with ``lumps`` standing in: by default the user's."""
        lumps = dict(self._lumps_in(scheme, renamed) if lumps is None else lumps)
        others = [scheme.spelt(renamed.get(name, name)) for name in self.others]
        others = [name for name in others if not is_folded(scheme, name)]
        for voc in (voc for voc in [*vocs, *others] if not scheme.holds(voc) and voc not in lumps):
            try:
                lumps[voc] = find_voc(scheme, voc)
            except InputError:
                hint = did_you_mean(voc, scheme.species.names)
                hint = f" (its {voc} is another: {refused[voc]})" if refused and voc in refused else hint
                mapped = [lump for name, lump in self.lumps.items() if voc_name(name) == voc_name(voc)]
                raise InputError(
                    f"{scheme.name}: has no species {voc}{f', nor {mapped[0]}' if mapped else hint}; "
                    f"if it has another name there, give --aliases or a species table, or --map {voc}=LUMP"
                ) from None
        return restrict(_with_lumps(scheme, lumps, [*vocs, *others]), vocs, others)


def _with_lumps(scheme: Scheme, lumps: Mapping[str, str], emitted: Sequence[str]) -> Scheme:
    """The scheme with VOCs emitted as their lumps. A lump that is emitted too is one of its own members."""
    added = {voc: {lumps[voc]: 1.0} for voc in emitted if lumps.get(voc, voc) != voc}
    added |= {voc: {voc: 1.0} for voc in emitted if voc not in added and {voc: 1.0} in added.values()}
    mapping = {**scheme.emission_map, **added}
    return replace(scheme, emission_map=mapping) if added else scheme


def _with_own_names(
    matches: Sequence[names.Match], aliased: Mapping[str, str], renamed: Mapping[str, str], reference: Scheme
) -> list[names.Match]:
    """The matches under the names of the candidate's file. What an alias renamed was matched by that."""
    by_name = {match.species: match for match in matches}
    for own, name in aliased.items():
        match = by_name.pop(name, names.Match(name, renamed[own], "name"))
        if match.reference in reference.species:
            basis = "alias" if match.basis == "name" else match.basis
            by_name[own] = match._replace(species=own, basis=basis)
    return list(by_name.values())


def primary_vocs(scheme: Scheme) -> list[str]:
    """The organic species, but for methane, that react and that nothing makes."""
    primary = scheme.reacting(np.arange(scheme.n_reactions))
    # A source makes no species secondary.
    made = scheme.stoichiometry()[np.flatnonzero(scheme.reactants[:, 0] >= 0)]
    primary[made.indices[made.data > 0]] = False
    primary &= ~scheme.species.inorganic & ~scheme.species.mask(["CH4", *scheme.fixed])
    return scheme.species.names_of(primary)


def pinned(scenario: Scenario, vocs: Sequence[str], renamed: Mapping[str, str]) -> Scenario:
    """The scenario under the common names, with its ``precursor`` tied to the same VOCs in every scheme."""
    update = {
        title: {renamed.get(name, name): value for name, value in table.items()}
        for title, table in {**scenario.tables, "mixture": scenario.mixture}.items()
    }
    mixture = update["mixture"] or dict.fromkeys(vocs, 1.0)
    series = scenario.series.renamed(lambda name: renamed.get(name, name))
    return scenario.at_least_hourly().model_copy(update={**update, "mixture": mixture, "series": series})


def lump_notes(scheme: Scheme) -> list[str]:
    return [
        f"{lump} stands for {' + '.join(vocs)}, and is scored against {'their sum' if vocs[1:] else 'it'}"
        for lump, vocs in precursor_lumps(scheme).items()
    ]
