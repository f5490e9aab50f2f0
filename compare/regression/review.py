"""The review of one version against another: each change, its test and its effect, and the verdict on all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from boxmodel import Scenario
from compare.changes.diff import COLUMNS
from compare.changes.edits import find_changes, unmatched_files
from compare.regression.trials import Trial, Trials
from compare.regression.versions import Versions
from compare.targets import Weights, target_table, target_weights
from compare.verdict import Bands, Verdict
from reference_mechs.review import new_findings
from scheme.checks.findings import table as findings_table
from scheme.support.notes import listing
from scheme.support.progress import Progress

SPECIES_BAND = 0.5  # for the mean amounts of a changed reaction's species, unless the targets' band is wider
SHOWN = 3  # targets and species, for each change
UNMOVED = 5e-4
PASSED, OUTSIDE, UNTESTED = "within", "outside", "untested"
_OF_REACTIONS = ("added", "removed", "rate", "yields", "rate and yields", "reactants")


@dataclass(frozen=True)
class Review:
    versions: Versions
    trials: Sequence[Trial]
    made: Sequence[Scenario]  # to test the changes that the given scenarios did not
    findings: pd.DataFrame  # of lint: those that the changes brought in
    bands: Bands

    @property
    def species_band(self) -> float:
        return max(SPECIES_BAND, self.bands.default)

    def species_outside(self, trial: Trial) -> dict[str, float]:
        """A species that has a band of its own as a target keeps it, if that is wider."""
        return {
            name: change
            for name, change in trial.moved.items()
            if abs(change) > max(self.species_band, self.bands.of(name))
        }

    def result(self, trial: Trial) -> str:
        if not trial.scenario:
            return UNTESTED
        targets = any(
            min(abs(change), abs(trial.together[t])) > self.bands.of(t) for t, change in trial.targets.items()
        )
        return OUTSIDE if targets or trial.failed or self.species_outside(trial) else PASSED

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.versions.partial:
            found.append(
                "one version holds only the chemistry of some VOCs, so changes to the rest cannot be seen; "
                "compare the whole files, or save the baseline again"
            )
        if unmatched := unmatched_files(*self.versions.contents):
            found.append(f"edits to files that only one version has cannot be seen: {listing(unmatched)}")
        return found

    @cached_property
    def counts(self) -> dict[str, int]:
        kinds = [trial.change.kind for trial in self.trials if trial.change.kind in _OF_REACTIONS]
        return self.versions.diff.tally(kinds, len(self.trials) - len(kinds))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per change: those outside a band, then the untested, each by the flux that it redirects."""
        rows = [
            (
                trial.change.kind,
                self._part(trial),
                trial.change.what,
                trial.change.detail,
                trial.change.source,
                trial.flux,
                trial.flux * trial.size,
                False,
                self.result(trial),
                trial.scenario,
                trial.obstacle,
                _on_targets(trial),
                _on_species(trial),
                trial.alone and bool(trial.scenario),
            )
            for trial in self.trials
        ]
        tests = ["result", "scenario", "not_tested", "effect_on_targets", "effect_on_species", "run_alone"]
        table = pd.DataFrame(rows, columns=[*COLUMNS, *tests])
        table = table.astype({"flux": float, "flux_changed": float, "masked": bool, "run_alone": bool})
        rank = table.result.map([OUTSIDE, UNTESTED, PASSED].index).to_numpy(int)
        # A new species says less than its reactions do.
        order = np.lexsort([-table.flux_changed, table.change == "species", rank])
        return table.iloc[order].reset_index(drop=True)

    def _part(self, trial: Trial) -> str:
        change = trial.change
        if not change.felt_through:
            return "not run"
        if change.kind == "frequency":
            return "photolysis"
        inorganic = change.steps and self.versions.diff.inorganic[list(change.steps)].all()
        return "inorganic" if inorganic else "organic"


def review(
    versions: Versions, verdict: Verdict, weights: tuple[Weights, Weights], progress: Progress
) -> tuple[Review, Verdict]:
    """Test each change. ``verdict`` is on the given scenarios, and comes back with the tests in it."""
    diff = versions.diff
    changes = find_changes(diff, *versions.contents)
    by_name = {scenario.name: scenario for scenario in verdict.scenarios}
    given = [by_name[name] for name in dict.fromkeys([*verdict.by_scenario.scenario, *by_name])]
    before, after = (  # a class total has more members in a whole scheme
        {**known, **target_weights(scheme, known)}
        for scheme, known in zip((diff.reference, diff.candidate), weights, strict=True)
    )
    trials, outcomes = Trials(diff, changes, given, (before, after), progress).run() if changes else ([], [])
    findings = _findings(versions) if changes else findings_table([])
    made = [outcome.scenario for outcome in outcomes]
    found = Review(versions, trials, made, findings, verdict.bands)
    untested = [trial.change.what for trial in trials if not trial.scenario]
    outside = [item for trial in trials for item in found.species_outside(trial).items()]
    reference = {o.scenario.name: target_table(o.reference, before) for o in outcomes}
    ran = {o.scenario.name: target_table(o.candidate, after) for o in outcomes if o.candidate is not None}
    return found, replace(
        verdict,
        reference={**verdict.reference, **reference},
        candidate={**verdict.candidate, **ran},
        failures={**verdict.failures, **{o.scenario.name: o.error for o in outcomes if o.error}},
        gaps=replace(verdict.gaps, idle=untested, idle_count=len(untested), fatal=bool(untested)),
        scenarios=[*verdict.scenarios, *made],
        changes_outside=list(dict.fromkeys(found.table.what[found.table.result == OUTSIDE])),
        species_outside=list(dict.fromkeys(name for name, _ in sorted(outside, key=lambda i: -abs(i[1])))),
    )


def _findings(versions: Versions) -> pd.DataFrame:
    """Both versions get the same precursors, and the same structures if one lacks a file that gives them."""
    union, schemes = versions.diff.union, []
    for scheme in (versions.diff.reference, versions.diff.candidate):
        species = scheme.species
        if unmatched_files(*versions.contents):
            species = union.species.take(np.array([union.species.position[name] for name in species.names]))
        schemes.append(replace(scheme, species=species, precursors=union.precursors))
    return new_findings(schemes[0], schemes[1], *versions.contents)


def _signed(fraction: float) -> str:
    return f"{fraction:+,.0%}" if abs(fraction) >= 0.995 else f"{fraction:+.1%}"


def _on_targets(trial: Trial) -> str:
    if trial.failed:
        return "the run failed"
    moved = [
        f"{target} {_signed(change)}" for target, change in trial.targets.items() if abs(change) >= UNMOVED
    ]
    return ", ".join(moved[:SHOWN]) or ("none moved" if trial.scenario else "")


def _on_species(trial: Trial) -> str:
    """Those that moved most. One that a version lacks, or all but lacks, is given by its amounts."""

    def in_words(name: str, old: float, new: float) -> str:
        if name in trial.moved and abs(new) < 1e3 * abs(old):
            return f"{name} {_signed((new - old) / abs(old))}"
        return f"{name} {old:.2g} → {new:.2g} ppb"

    sizes: Mapping[str, float] = {
        name: abs(new - old) / max(min(abs(old), abs(new)), 1e-30)
        for name, (old, new) in trial.species.items()
    }
    moved = sorted((name for name in sizes if sizes[name] >= UNMOVED), key=lambda name: -sizes[name])
    listed = ", ".join(in_words(name, *trial.species[name]) for name in moved[:SHOWN])
    return listed or ("none moved" if trial.species else "")
