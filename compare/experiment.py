"""The common ground of one comparison: the schemes under shared names, the scenarios and the targets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from boxmodel import Scenario
from boxmodel.cautions import absent_precursors
from boxmodel.conditions.ambient import DEFAULT_TARGETS
from boxmodel.conditions.scenario import PRECURSOR
from boxmodel.conditions.scenario_files import Part, open_scenarios, settled, without_cells
from compare import results
from compare.matching import shared_chemistry
from compare.matching.names import DOUBTFUL, REFUSED
from compare.matching.prepare import Prepared, ScenarioSpec, as_scenarios, lump_notes, pinned
from compare.matching.rate_table import photolysis_by_name
from compare.targets import (
    CLASSES,
    Weights,
    resolved,
    scored_targets,
    species_of,
    target_weights,
    wants_aerosol,
    with_usual,
)
from compare.verdict import Bands
from scheme import InputError, Photolysis, Scheme
from scheme.photolysis import LATEST_MCM, mcm_photolysis
from scheme.support.notes import listing
from scheme.support.progress import Progress

FEW = 8  # precursors that nobody named are targets only if they are this few


def opened(spec: ScenarioSpec | Sequence[Part], targets: Sequence[str] | None = None) -> list[Part]:
    """As ``as_scenarios``, but grid cells wait for ``fitted``."""
    if isinstance(spec, str | Path):
        return open_scenarios(spec, seeded=wants_aerosol(targets))
    parts: list[Part] = [spec] if isinstance(spec, Scenario) else list(spec)
    return parts if len(plain := without_cells(parts)) < len(parts) else [*as_scenarios(plain)]


def fitted(parts: Sequence[Part], first: Prepared, rest: Sequence[Prepared]) -> list[Scenario]:
    """Grid cells become scenarios in which every scheme starts with the same air."""
    many = first.whole and len(first.scheme.emitted) > FEW  # each then has its own column, or is absent
    reference = replace(first.scheme, precursors=()) if many else first.scheme
    return settled(parts, [reference, *(prepared.scheme for prepared in rest)])


@dataclass(frozen=True)
class Experiment:
    reference: Scheme
    candidates: Sequence[Scheme]
    scenarios: Sequence[Scenario]
    vocs: Sequence[str]
    asked: Sequence[str] | None  # the user's targets
    renamed: Mapping[str, str]  # any scheme's own names to the common ones
    whole: bool
    notes: Sequence[str]
    lacking: Mapping[str, Sequence[str]]  # by candidate: the reference's VOCs that it has no chemistry for

    @classmethod
    def of(
        cls,
        first: Prepared,
        rest: Sequence[Prepared],
        scenarios: Sequence[Scenario],
        targets: Sequence[str] | None,
    ) -> Experiment:
        primary = first.scheme.emitted
        lacking = {p.scheme.name: _without_chemistry(p.scheme, primary, first.scheme) for p in rest}
        vocs = [voc for voc in primary if all(p.scheme.holds(voc) for p in rest)]
        if primary and not vocs:
            raise InputError(
                f"no VOC of {first.scheme.name} ({listing(primary, FEW)}) is in every candidate; name the "
                "precursors with --voc, and their other names with --map"
            )
        notes = [f"{p.scheme.name}: {note}" for p in (first, *rest) for note in _notes(p, vocs, p is first)]
        notes += dict.fromkeys(note for p in (first, *rest) for note in p.scheme.provenance.notes)
        tables = (table for s in scenarios if not s.mixture for table in s.mean_tables.values())
        if first.whole and any(PRECURSOR in table for table in tables):
            shared = "No --voc was given, so the scenarios' precursor went to the VOCs that nothing makes"
            notes.insert(0, f"{shared}, in equal shares: {listing(vocs)}")
        if not targets and (absent := [t for t in DEFAULT_TARGETS if not first.scheme.holds(t)]):
            notes.append(f"{first.scheme.name}: default targets that it does not have: {listing(absent)}")
        renamed = {own: name for p in (*rest, first) for own, name in p.renamed.items()}
        renamed = {own: name for own, name in renamed.items() if not first.scheme.holds(own)}
        cases = [pinned(scenario, vocs, renamed) for scenario in scenarios]
        schemes = [p.scheme for p in rest]
        return cls(first.scheme, schemes, cases, vocs, targets, renamed, first.whole, notes, lacking)

    def _common_name(self, target: str) -> str:
        return resolved(target, [self.reference, *self.candidates], self.renamed)

    @cached_property
    def absent(self) -> list[str]:
        """The precursors that no scenario holds."""
        return [voc for voc in absent_precursors(self.reference, self.scenarios) if voc in self.vocs]

    @cached_property
    def wanted(self) -> list[str]:
        """The targets under the common names, even those that the reference lacks."""
        vocs = self.vocs if not self.whole or len(self.vocs) <= FEW else []
        usual = [t for t in (*DEFAULT_TARGETS, *vocs) if self.reference.holds(t)]
        asked = with_usual(self.asked or (), usual)
        return scored_targets(self.reference, [t if t in usual else self._common_name(t) for t in asked])

    @cached_property
    def weights(self) -> Weights:
        """The reference's, for the targets and for the sums that candidates with lumps are scored on."""
        sums = [target for scheme in self.candidates for target in scored_targets(scheme, self.wanted)]
        return target_weights(self.reference, dict.fromkeys([*self.wanted, *sums]))

    @property
    def targets(self) -> list[str]:
        """Those that can be scored."""
        return [target for target in self.wanted if target in self.weights]

    @property
    def foreign_targets(self) -> list[str]:
        """Those that the reference lacks."""
        return [target for target in self.wanted if target not in self.weights]

    def unscored(self) -> str:
        """A warning about them, or nothing."""
        lacking = ", ".join(self.foreign_targets)
        return lacking and f"Missing in the reference, and so not scored: {lacking}{self._class_hint()}."

    def _class_hint(self) -> str:
        lacking = set(CLASSES) & set(self.wanted) - set(self.weights)
        return " (a class total needs structures: give a species table)" if lacking else ""

    def bands(self, default: float, by_target: Mapping[str, float]) -> Bands:
        bands = Bands(default, {self._common_name(target): band for target, band in by_target.items()})
        known = {name for target in (*self.wanted, *self.weights) for name in (target, *target.split("+"))}
        if stray := [target for target in bands.by_target if target not in known]:
            raise InputError(f"{stray[0]} has a band, but is none of the targets ({', '.join(self.wanted)})")
        return bands

    def run_reference(self, progress: Progress) -> results.Results:
        """Precursors are always kept, so that a baseline can later meet a scheme that lumps them."""
        if not self.targets:
            raise InputError(f"{self.reference.name}: has none of the targets{self._class_hint()}")
        species = [*species_of(self.weights), *self.reference.precursors]
        return results.run(self.reference, self.scenarios, species, True, progress).complete()

    @cached_property
    def lights(self) -> dict[str, Photolysis]:
        """The reference's frequencies; for the others, those of its MCM version or the first scheme's."""
        lights = dict(mcm_photolysis())
        for scheme in reversed(self.candidates):
            lights |= photolysis_by_name(scheme)
        known = self.reference.provenance
        lights |= mcm_photolysis(known.photolysis_version or known.mcm_version or LATEST_MCM)
        return lights | dict(photolysis_by_name(self.reference))

    def without_sun(self) -> Experiment:
        """Put SUN-scaled schemes on the common frequencies, unless all of the schemes follow SUN."""
        schemes, notes = [self.reference, *self.candidates], list(self.notes)
        if all(map(shared_chemistry.uses_sun, schemes)):
            return self
        for i, scheme in enumerate(schemes):
            if shared_chemistry.uses_sun(scheme):
                schemes[i], note = shared_chemistry.without_sun(scheme, self.lights)
                notes.append(f"{scheme.name}: {note}")
        return replace(self, reference=schemes[0], candidates=schemes[1:], notes=notes)


def _without_chemistry(scheme: Scheme, vocs: Sequence[str], reference: Scheme) -> list[str]:
    """Those of ``vocs`` that react in the reference and not in the scheme."""

    def reacting(within: Scheme) -> set[str]:
        names = set(within.species.names_of(within.reacting(np.arange(within.n_reactions))))
        lumps = within.emission_map
        return {voc for voc in vocs if not names.isdisjoint(lumps.get(voc, [voc]))}

    lacking = reacting(reference) - reacting(scheme)
    return [voc for voc in vocs if voc in lacking or not scheme.holds(voc)]


def _notes(prepared: Prepared, vocs: Sequence[str], is_reference: bool) -> list[str]:
    """The precursors' matches come first, as they matter most."""
    scheme = prepared.scheme
    matches = sorted(prepared.matches, key=lambda match: match.reference not in vocs)
    pairs = [(m.species, m.reference) for m in matches if m.species != m.reference]
    pairs = list(prepared.renamed.items()) if is_reference else pairs
    on_reading = scheme.provenance.renamed  # which the reader has told of
    remarks = {
        "took": [f"{own} as {name}" for own, name in pairs if scheme.holds(name) and own not in on_reading],
        "matched by name, in doubt": [f"{m.species} ({m.detail})" for m in matches if m.basis == DOUBTFUL],
        "not matched with the reference's species of the same name": [
            f"{m.species} ({m.detail})" for m in matches if m.basis == REFUSED
        ],
    }
    return [
        *lump_notes(scheme),
        *(f"{remark}: {listing(items)}" for remark, items in remarks.items() if items),
    ]
