"""What a comparison found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from boxmodel import Scenario
from compare.aerosol import Composition
from compare.budgets.families import side_by_side
from compare.measurements import statistics
from compare.regression.review import Review
from compare.sensitivity.remedies import Remedies
from compare.verdict import Verdict
from scheme import Scheme
from scheme.support.notes import listing


@dataclass(frozen=True)
class Candidate:
    scheme: Scheme  # as it was run
    verdict: Verdict
    counts: Mapping[str, int]
    species_added: Sequence[str]
    species_removed: Sequence[str]
    changes: pd.DataFrame
    attribution: pd.DataFrame
    obstacle: str  # why there is no attribution, if a target moved
    budgets: pd.DataFrame | None
    matches: pd.DataFrame  # those by other than identical structure
    run_warnings: Sequence[str]
    review: Review | None = None  # if it is another version of the reference
    remedies: Remedies | None = None  # what would close its gap, where there is no attribution
    own_names: Mapping[str, str] = field(default_factory=dict)  # of its species that took the reference's

    @property
    def name(self) -> str:
        return self.verdict.name

    @property
    def masked(self) -> pd.DataFrame:
        """The differences that the common chemistry kept out of the runs."""
        return self.changes[self.changes.masked]


@dataclass(frozen=True)
class Findings:
    reference: Scheme
    candidates: Sequence[Candidate]
    scenarios: Sequence[Scenario]
    own_inorganic: bool
    notes: Sequence[str]
    unscored: str  # a warning about targets that the reference lacks
    inputs: Sequence[Path]
    reference_budgets: pd.DataFrame | None = None
    isopleths: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    reference_warnings: Sequence[str] = ()
    measured: Sequence[Verdict] = ()  # each scheme against the scenarios' measurements
    aerosol: Sequence[Composition] = ()  # of each scheme, where SOA is a target

    @property
    def verdicts(self) -> list[Verdict]:
        return [candidate.verdict for candidate in self.candidates]

    @property
    def within_band(self) -> bool:
        """True if every candidate is."""
        return all(verdict.within_band for verdict in self.verdicts)

    @property
    def summary(self) -> pd.DataFrame:
        """A row per candidate: name, species, reactions, worst, mean and within_band."""
        columns = ["name", "species", "reactions", "worst", "mean", "within_band"]
        return pd.DataFrame([verdict.summary() for verdict in self.verdicts])[columns]

    @property
    def deviations(self) -> pd.DataFrame:
        """A row per candidate, scenario, target and hour."""
        return by_candidate({verdict.name: verdict.deviations for verdict in self.verdicts})

    @property
    def changes(self) -> pd.DataFrame:
        """Each candidate's differences from the reference, by the ppb of flux that they redirect."""
        return by_candidate({c.name: c.changes for c in self.candidates})

    @property
    def matches(self) -> pd.DataFrame:
        """Each species that was matched by other than identical structure, or refused its namesake."""
        return by_candidate({c.name: c.matches for c in self.candidates})

    @property
    def attribution(self) -> pd.DataFrame:
        """Each change's share in each target that moved."""
        return by_candidate({c.name: c.attribution for c in self.candidates})

    @property
    def measurements(self) -> pd.DataFrame:
        """Each scheme's bias and error by species, against the scenarios' measurements."""
        return statistics(self.measured)

    @property
    def budgets(self) -> pd.DataFrame:
        """Net ppb of HOx, NOx and Ox by process, as means over the scenarios, with a column per scheme."""
        tables = {self.reference.name: self.reference_budgets} | {c.name: c.budgets for c in self.candidates}
        return side_by_side({name: table for name, table in tables.items() if table is not None})

    @property
    def headline(self) -> str:
        """The verdict in one sentence."""
        verdicts = self.verdicts
        band = f"the {verdicts[0].bands} band" if not verdicts[0].bands.by_target else "the bands"
        if len(verdicts) > 1:
            open_ones = (v for v in verdicts if v.untested() or v.gaps.lacking)
            count = f"{sum(v.within_band for v in verdicts)} of {len(verdicts)} candidates within {band}."
            return " ".join([count, *(f"{v.name} is {v.sentence('it')}." for v in open_ones)])
        (verdict,), (candidate,) = verdicts, self.candidates
        same = ""
        if verdict.within_band and not any(candidate.counts.values()):
            whole = candidate.review and not candidate.review.versions.partial
            same = ": no changes" if whole else ": no changes in the chemistry that was compared"
        elif verdict.within_band and candidate.review and (tested := len(candidate.review.trials)):
            same = ": its one change was tested" if tested == 1 else f": all {tested:,} changes were tested"
        if verdict.within_band and len(candidate.masked):
            same += ", but only with the reference's inorganic chemistry and light"
        return f"{verdict.name} is {verdict.sentence(band)}{same}."

    @property
    def tone(self) -> bool | None:
        findings = any(c.review and (len(c.review.findings) or c.review.warnings) for c in self.candidates)
        return None if self.within_band and findings else tone_of(self.verdicts)

    @property
    def warnings(self) -> list[str]:
        """What the verdict leaves out: masked differences, what is missing or untested, and doubtful runs."""
        masked = []
        for candidate in self.candidates:
            if count := len(candidate.masked):
                examples = ", ".join(candidate.masked.what.head(3)) + (", …" if count > 3 else "")
                masked.append(f"{count} in {candidate.name} ({examples})")
        found = [self.unscored] if self.unscored else []
        if masked:
            found.append(
                "The common chemistry masked inorganic or photolysis differences, so "
                f"the verdict says nothing about them: {'; '.join(masked)}. --own-inorganic tests them."
            )
        found += [f"{c.name}: {text}" for c in self.candidates if c.review for text in c.review.warnings]
        for verdict in (v for v in self.verdicts if v.missing and len(self.verdicts) > 1):
            found.append(f"Missing in {verdict.name}: {', '.join(verdict.missing)}.")
        found += [
            f"{v.name} lacks what was measured: {listing(v.missing)}" for v in self.measured if v.missing
        ]
        found += [warning for verdict in self.verdicts for warning in verdict.warnings()]
        found += dict.fromkeys(
            [*self.reference_warnings, *(w for c in self.candidates for w in c.run_warnings)]
        )
        for verdict in (v for v in self.verdicts if v.failures):
            first, *rest = verdict.failures
            found.append(f"Failed run: {verdict.failures[first]}.")
            if rest:
                found.append(f"{verdict.name} also failed in: {listing(rest)}")
        return found


def tone_of(verdicts: Sequence[Verdict]) -> bool | None:
    """True for a plain pass, None for one with reservations, and False for none."""
    passed = all(verdict.within_band for verdict in verdicts)
    return None if passed and any(verdict.untested() for verdict in verdicts) else passed


def by_candidate(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["candidate", None]).reset_index(level=0).reset_index(drop=True)
