"""From what the user names to schemes and scenarios that speak of the same species."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from boxmodel import Scenario, load_scenarios
from compare import names
from compare.common import inorganic_names
from compare.targets import emitted, precursor_lumps
from reference_mechs import find_voc, load_scheme, voc_name
from reference_mechs.loading import PROTOCOLS
from scheme import InputError, Scheme, restrict
from scheme.errors import did_you_mean

SchemeSpec = Scheme | str | Path
ScenarioSpec = str | Path | Scenario | Sequence[Scenario]


_READER_OPTIONS = ("mcm_version", "species_table", "progress")


def protocol_of(spec: SchemeSpec) -> str:
    """The protocol of a built-in scheme, and "" for any other."""
    protocol, colon, _ = spec.lower().partition(":") if isinstance(spec, str) else ("", "", "")
    return protocol if colon and protocol in PROTOCOLS else ""


def generated_kinds(specs: Iterable[SchemeSpec]) -> set[str]:
    """Cut-offs are meant for the explicit schemes, if any. With only files, those get and refuse them."""
    protocols = set(map(protocol_of, specs))
    return protocols & {"explicit"} or protocols - {""} or protocols


class Prepared(NamedTuple):
    scheme: Scheme
    renamed: Mapping[str, str]  # its own names to the common ones
    whole: bool = False  # no precursor was named, so nothing was cut away


def as_scenarios(spec: ScenarioSpec) -> list[Scenario]:
    if isinstance(spec, str | Path):
        return load_scenarios(spec)
    scenarios = [spec] if isinstance(spec, Scenario) else list(spec)
    if not scenarios or len({scenario.name for scenario in scenarios}) < len(scenarios):
        raise InputError("there must be at least one scenario, and each needs a name of its own")
    return scenarios


def named_species(scenarios: Iterable[Scenario]) -> list[str]:
    return list(dict.fromkeys(name for scenario in scenarios for name in scenario.species_names()))


@dataclass(frozen=True)
class Loader:
    """Reads schemes, and fits them to a comparison's precursors and scenarios."""

    vocs: Sequence[str] = ()
    others: Sequence[str] = ()  # the scenarios' species
    aliases: Mapping[str, names.Alias] = field(default_factory=dict)
    lumps: Mapping[str, str] = field(default_factory=dict)  # VOC: the species that stands for it
    options: Mapping[str, Any] = field(default_factory=dict)  # for reference_mechs.load_scheme
    generated: Collection[str] = ("", *PROTOCOLS)  # the kinds of scheme that get the generator's options

    def load(self, spec: SchemeSpec) -> Prepared:
        if not isinstance(spec, Scheme):
            generated = protocol_of(spec) in self.generated
            options = {k: v for k, v in self.options.items() if generated or k in _READER_OPTIONS}
            spec = load_scheme(str(spec), others=self.others, **options)
        return Prepared(*names.apply_aliases(spec, self.aliases))

    def reference(self, spec: SchemeSpec) -> Prepared:
        scheme, renamed, _ = self.load(spec)
        if self.vocs:
            vocs = [self.find(scheme, renamed, voc) for voc in self.vocs]
        elif not (vocs := emitted(scheme)):
            return Prepared(replace(scheme, precursors=tuple(primary_vocs(scheme))), renamed, whole=True)
        return Prepared(self.fit(scheme, renamed, vocs), renamed)

    def candidate(self, spec: SchemeSpec, reference: Prepared) -> Prepared:
        scheme, aliased, _ = self.load(spec)
        scheme, matched = names.align(reference.scheme, scheme)
        renamed = matched | {own: matched.get(name, name) for own, name in aliased.items()}
        if reference.whole:
            return Prepared(scheme, renamed, whole=True)
        # The reference's inorganic chemistry may be what makes the oxidants, or what a scenario's SO2 is for.
        inorganic = inorganic_names(reference.scheme)
        others = [name for name in self.others if name.upper() not in map(str.upper, inorganic)]
        loader = replace(self, others=[*others, *(name for name in inorganic if name in scheme.species)])
        return Prepared(loader.fit(scheme, renamed, emitted(reference.scheme)), renamed)

    def find(self, scheme: Scheme, renamed: Mapping[str, str], voc: str) -> str:
        """The name under which a VOC, given by any name or as SMILES, is emitted into a scheme."""
        if voc in renamed or holds(scheme, voc):
            return renamed.get(voc, voc)
        if self._lump_of(voc) in scheme.species:
            return voc_name(voc)
        return find_voc(scheme, voc)

    def _lump_of(self, voc: str) -> str | None:
        """The lump for a VOC, under whichever of its names the user gave it."""
        if not self.lumps or voc in self.lumps:
            return self.lumps.get(voc)
        return {voc_name(name): lump for name, lump in self.lumps.items()}.get(voc_name(voc))

    def fit(self, scheme: Scheme, renamed: Mapping[str, str], vocs: Sequence[str]) -> Scheme:
        """What ``vocs`` and the scenarios reach, with a lump standing in where the user said so."""
        mapping = dict(scheme.metadata.get("emission_map", {}))
        others = [scheme.spelt(renamed.get(name, name)) for name in self.others]
        for voc in [*vocs, *others]:
            if holds(scheme, voc):
                continue
            lump = self._lump_of(voc)
            if lump is None or renamed.get(lump, lump) not in scheme.species:
                lacks = f"{voc}, nor {lump}" if lump else f"{voc}{did_you_mean(voc, scheme.species.names)}"
                raise InputError(
                    f"{scheme.name}: has no species {lacks}; if it has another name there, give "
                    f"--aliases or a species table, and if a lump stands for it, --map {voc}=LUMP"
                )
            mapping[voc] = {renamed.get(lump, lump): 1.0}

        def holders(wanted: Iterable[str]) -> list[str]:
            return [species for voc in wanted for species in mapping.get(voc, [voc])]

        scheme = restrict(scheme, holders(vocs), holders(others))
        if not mapping:
            return scheme
        # A lump that is also emitted in its own right is one of its own members.
        lumps = {species for shares in mapping.values() for species in shares}
        kept = [*vocs, *(name for name in others if name in mapping or name in lumps)]
        record = {"emission_map": {voc: mapping.get(voc, {voc: 1.0}) for voc in kept}, "emitted": list(vocs)}
        return replace(scheme, metadata={**scheme.metadata, **record})


def holds(scheme: Scheme, voc: str) -> bool:
    return voc in scheme.species or voc in scheme.metadata.get("emission_map", {})


def primary_vocs(scheme: Scheme) -> list[str]:
    """The organic species, but for methane, that react and that nothing makes."""
    primary = scheme.reacting(np.arange(scheme.n_reactions))
    primary[scheme.products.indices] = False
    primary &= ~scheme.species.inorganic & ~scheme.species.mask(["CH4", *scheme.fixed])
    return scheme.species.names_of(primary)


def pinned(scenario: Scenario, vocs: Sequence[str], renamed: Mapping[str, str]) -> Scenario:
    """The scenario under the common names, with its ``precursor`` tied to the same VOCs in every scheme."""
    tables = {**scenario.tables, "mixture": scenario.mixture}
    update = {
        title: {renamed.get(name, name): value for name, value in table.items()}
        for title, table in tables.items()
    }
    update["mixture"] = update["mixture"] or dict.fromkeys(vocs, 1.0)
    return scenario.model_copy(update=update)


def lump_notes(scheme: Scheme) -> list[str]:
    return [
        f"{lump} stands for {' + '.join(vocs)}, and is scored against {'their sum' if vocs[1:] else 'it'}"
        for lump, vocs in precursor_lumps(scheme).items()
    ]
