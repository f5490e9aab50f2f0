"""The common ground of one comparison: the schemes under shared names, the scenarios and the targets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from boxmodel import Scenario
from boxmodel.conditions import DEFAULT_TARGETS
from boxmodel.scenario import PRECURSOR
from compare import common, results
from compare.prepare import Prepared, holds, lump_notes, pinned
from compare.rate_table import photolysis_by_name
from compare.targets import (
    CLASSES,
    Weights,
    emitted,
    scored_targets,
    species_of,
    spell_targets,
    target_weights,
)
from compare.verdict import Bands
from reference_mechs import find_voc
from scheme import InputError, Photolysis, Scheme
from scheme.errors import did_you_mean
from scheme.photolysis import LATEST_MCM, mcm_photolysis
from scheme.progress import Progress

FEW = 8  # precursors that nobody named are targets only if they are this few


@dataclass(frozen=True)
class Bench:
    reference: Scheme
    candidates: Sequence[Scheme]
    scenarios: Sequence[Scenario]
    vocs: Sequence[str]
    asked: Sequence[str] | None  # the user's targets
    renamed: Mapping[str, str]  # any scheme's own names to the common ones
    whole: bool
    notes: Sequence[str]

    @classmethod
    def of(
        cls,
        first: Prepared,
        rest: Sequence[Prepared],
        scenarios: Sequence[Scenario],
        targets: Sequence[str] | None,
    ) -> Bench:
        vocs = [voc for voc in emitted(first.scheme) if all(holds(p.scheme, voc) for p in rest)]
        notes = [f"{p.scheme.name}: {note}" for p in (first, *rest) for note in _notes(p)]
        notes += dict.fromkeys(note for p in (first, *rest) for note in p.scheme.metadata.get("notes", []))
        if first.whole and any(PRECURSOR in t for s in scenarios if not s.mixture for t in s.tables.values()):
            notes.insert(0, _whole_note(vocs, emitted(first.scheme)))
        renamed = {own: name for p in (*rest, first) for own, name in p.renamed.items()}
        renamed = {own: name for own, name in renamed.items() if not holds(first.scheme, own)}
        cases = [pinned(scenario, vocs, renamed) for scenario in scenarios]
        return cls(first.scheme, [p.scheme for p in rest], cases, vocs, targets, renamed, first.whole, notes)

    def _common_name(self, target: str) -> str:
        def spelt(part: str) -> str:
            part = self.renamed.get(part, part)
            if part in CLASSES or any(holds(scheme, part) for scheme in (self.reference, *self.candidates)):
                return part
            try:
                return find_voc(self.reference, part)
            except InputError:
                known = [*CLASSES, *self.reference.species.names]
                raise InputError(f"no scheme has the target {part}{did_you_mean(part, known)}") from None

        return "+".join(map(spelt, spell_targets([target])[0].split("+")))

    @cached_property
    def wanted(self) -> list[str]:
        """The targets under the common names, even those that the reference lacks."""
        if self.asked:
            return scored_targets(self.reference, map(self._common_name, self.asked))
        vocs = self.vocs if not self.whole or len(self.vocs) <= FEW else []
        return scored_targets(
            self.reference, [t for t in (*DEFAULT_TARGETS, *vocs) if holds(self.reference, t)]
        )

    @cached_property
    def weights(self) -> Weights:
        """The reference's, for the targets and for the sums that candidates with lumps are scored on."""
        sums = [target for scheme in self.candidates for target in scored_targets(scheme, self.wanted)]
        return target_weights(self.reference, dict.fromkeys([*self.wanted, *sums]))

    @property
    def targets(self) -> list[str]:
        """Those that can be scored."""
        return [target for target in self.wanted if target in self.weights]

    def unscored(self) -> str:
        """A warning about targets that the reference lacks, or nothing."""
        lacking = ", ".join(target for target in self.wanted if target not in self.weights)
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
        known = self.reference.metadata
        lights |= mcm_photolysis(known.get("photolysis_version") or known.get("mcm_version") or LATEST_MCM)
        return lights | dict(photolysis_by_name(self.reference))

    def without_sun(self) -> Bench:
        """Put SUN-scaled schemes on the common frequencies, unless all of the schemes follow SUN."""
        schemes, notes = [self.reference, *self.candidates], list(self.notes)
        if all(map(common.uses_sun, schemes)):
            return self
        for i, scheme in enumerate(schemes):
            if common.uses_sun(scheme):
                schemes[i], note = common.without_sun(scheme, self.lights)
                notes.append(f"{scheme.name}: {note}")
        return replace(self, reference=schemes[0], candidates=schemes[1:], notes=notes)


def _notes(prepared: Prepared) -> list[str]:
    scheme = prepared.scheme
    pairs = [f"{own} as {name}" for own, name in prepared.renamed.items() if name in scheme.species]
    more = f", and {len(pairs) - 20} more" if len(pairs) > 20 else ""
    matched = [f"took {', '.join(pairs[:20])}{more}"] if pairs else []
    return [*lump_notes(scheme), *matched]


def _whole_note(vocs: Sequence[str], primary: Sequence[str]) -> str:
    who = ", ".join(vocs) if len(vocs) <= FEW else f"the {len(vocs)} VOCs that nothing makes, in equal shares"
    left_out = f" ({len(primary) - len(vocs)} that a candidate lacks were left out)" * (
        len(vocs) < len(primary)
    )
    return f"No --voc was given, so the scenarios' precursor went to {who}{left_out}."
