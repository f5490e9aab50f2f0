"""What a reduction found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from compare.aerosol import Composition
from compare.coverage import Coverage
from compare.report.conditions import weakest_runs
from compare.report.page import Section, percent
from compare.sensitivity.analysis import with_uncertainty
from compare.sensitivity.constants import constants
from compare.verdict import NAMED, Verdict
from reducer.reference.model import Model
from reducer.reference.sampling import Sampler
from reducer.request import Request
from reducer.validation import Judgement
from scheme import InputError, Scheme
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent


@dataclass(frozen=True)
class Findings:
    scheme: Scheme
    species_map: pd.DataFrame = field(repr=False)  # each species of the input, and what became of it
    stages: pd.DataFrame = field(repr=False)
    history: pd.DataFrame = field(repr=False)  # each scheme that was tried, with its deviations in bands
    training_error: float  # the worst on the search's own scenarios, in bands
    speed_up: float  # of the box model, against the input or its skeleton
    seconds: float
    verdict: Verdict = field(repr=False)
    source: Scheme = field(repr=False)
    model: Model = field(repr=False)
    sampler: Sampler = field(repr=False)
    request: Request = field(repr=False)
    skeleton_error: float | None = field(repr=False)  # in bands
    against_whole: Verdict | None = field(repr=False)  # where ``verdict`` is against a skeleton
    held: Verdict | None = field(default=None, repr=False)  # on the other species that keep their names
    attempts: int = 1  # verdicts, each on new scenarios, of which this is the last
    notes: Sequence[str] = field(default=(), repr=False)  # on the input
    run_warnings: Sequence[str] = field(default=(), repr=False)
    # Lost and gained: the median and the largest share of the carbon that reacted in a run.
    carbon: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    aerosol: Sequence[Composition] = field(default=(), repr=False)  # of the input and of the result
    reference: Scheme | None = field(default=None, repr=False)  # of ``verdict``: the input, or its skeleton
    other_sizes: Sequence[Scheme] = field(default=(), repr=False)  # from the same search
    alternatives: Sequence[Judgement] = field(default=(), repr=False)  # on those, from fewer runs
    inventory: pd.DataFrame | None = field(
        default=None, repr=False
    )  # its rows, taken to the result's species

    @property
    def weakest(self) -> list[str]:
        """The worst runs, in words."""
        return weakest_runs(self.verdict)

    @property
    def choices(self) -> pd.DataFrame:
        """The result and the schemes of other sizes, which are scored on the first of the verdict's runs."""
        scores = [Judgement(self.verdict, self.held), *self.alternatives]
        rows = [place | found.row() for place, found in zip(self._places(), scores, strict=True)]
        return pd.DataFrame(rows).sort_values("species", ignore_index=True)

    def _places(self) -> list[dict[str, Any]]:
        """Where the result and each of the other sizes is written."""
        return [{"file": "reduced.mech"}, *({"file": f"sizes/{s.n_species}.mech"} for s in self.other_sizes)]

    def with_uncertainty(self, factors: str | Path | None = None, progress: Progress = silent) -> Self:
        """With the reference's own range beside the band. ``factors`` is as in ``analyse_sensitivity``."""
        assert self.reference
        verdict, warnings = with_ranges(self.verdict, self.reference, factors, progress)
        return replace(self, verdict=verdict, run_warnings=[*self.run_warnings, *warnings])

    @property
    def listed(self) -> Scheme:
        """What the supplement lists."""
        return self.scheme

    def more_sections(self) -> list[Section]:
        """Of the report, after the verdict."""
        return []

    def more_records(self) -> dict[str, Any]:
        """Of ``report.json``."""
        return {}

    @property
    def sizes(self) -> str:
        reduced = f"{self.scheme.n_species:,} ({self.scheme.n_reactions:,} reactions)"
        return f"{self.source.n_species:,} species reduced to {reduced}"

    @property
    def within_band(self) -> bool:
        return self.verdict.within_band and (self.against_whole is None or self.against_whole.within_band)

    @property
    def headline(self) -> str:
        whole = self.against_whole
        verdict = whole if whole and not whole.within_band else self.verdict
        held = self.held if verdict is self.verdict else None
        said = verdict_sentences(verdict, self.within_band, self.sampler.endless, held, self.attempts)
        untested = "; ".join(self.verdict.untested())
        return f"{self.sizes}: {said}" + (f" It has {untested}." if untested else "")

    @property
    def coverage(self) -> Coverage | None:
        """Of an envelope. A list of scenarios has none."""
        return self.verdict.coverage if self.sampler.endless else None

    @property
    def warnings(self) -> list[str]:
        """What was not tested, what failed, and what makes the input's runs doubtful."""
        astray = (
            [
                f"{self.scheme.name}: {row.target} is held to {self.held.bands}, but is "
                f"{percent(abs(row.deviation))} off in {row.scenario}"
                for row in self.held.by_target.itertuples()
                if row.of_band > 1
            ]
            if self.held and not self.within_band
            else []
        )
        return [*self.verdict.warnings(), *astray, *self.run_warnings]


def with_ranges(
    verdict: Verdict, reference: Scheme, factors: str | Path | None, progress: Progress
) -> tuple[Verdict, list[str]]:
    """The verdict with the reference's own uncertainty, and any warnings."""
    try:
        uncertain = constants(reference, factors)
    except InputError as error:  # which must not cost the reduction
        return verdict, [f"no uncertainty is drawn: {error}"]
    (verdict,), warnings = with_uncertainty([verdict], reference, uncertain, progress)
    return verdict, warnings


def verdict_sentences(
    verdict: Verdict, within: bool, unseen: bool, held: Verdict | None, attempts: int
) -> str:
    side = "within" if within else "not shown to be within" if verdict.in_band_where_scored else "outside"
    count = len(verdict.reference)
    out = verdict.coverage.outside if verdict.coverage else int((~(verdict.by_scenario.of_band <= 1)).sum())
    kind = ("unseen" if unseen else "training") + (" scenarios" if count > 1 else " scenario")
    sentences = [
        f"{side} the band of {verdict.bands} on {count:,} {kind}, with {out:,} outside it; "
        f"worst deviation {percent(verdict.worst)}."
    ]
    if held:
        sentences.append(f"Held species are off by at most {percent(held.worst)}.")
    if unseen and verdict.coverage:
        sentences.append(verdict.coverage.sentence)
    if attempts > 1:
        sentences.append(f"This was attempt {attempts}.")
    if verdict.failures:
        sentences.append(f"Failed runs: {listing(verdict.failures, NAMED)}.")
    return " ".join(sentences)
