"""One candidate's deviations from the reference, and whether they stay within the bands."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from boxmodel import Scenario
from boxmodel.cautions import supplied
from boxmodel.conditions.validity import in_brief
from compare.coverage import Coverage
from compare.score import DEFAULT_BAND, denominator, floor_of, unit_of
from scheme import InputError, Scheme
from scheme.edit import reachable
from scheme.support.notes import listing

DEVIATION_COLUMNS = ["scenario", "target", "hour", "reference_ppb", "candidate_ppb", "deviation"]
UNCERTAINTY_COLUMNS = ["target", "scenario", "hour", "deviation", "low", "high", "within", "hours_within"]
UNRESOLVED = 1e-3  # a deviation that the error of a run could account for
NAMED = 5  # of each kind, in a verdict's one line
MOST_NAMED = 100  # in a report


@dataclass(frozen=True)
class Bands:
    """The largest allowed |deviation|, as a fraction: one for all targets, and exceptions by target."""

    default: float = DEFAULT_BAND
    by_target: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for what, band in {"the band": self.default, **self.by_target}.items():
            if not 0 < band < 5:
                hint = " (it is a fraction: 0.2 means 20%)" if band >= 5 else ""
                raise InputError(f"{what}: a band must lie between 0 and 5, not {band:g}{hint}")

    def of(self, target: str) -> float:
        """A sum with no band of its own takes the narrowest of its parts'."""
        parts = (self.by_target.get(part, self.default) for part in target.split("+"))
        return self.by_target.get(target) or min(parts)

    def __str__(self) -> str:
        exceptions = ", ".join(f"{target} ±{100 * band:g}%" for target, band in self.by_target.items())
        return f"±{100 * self.default:g}%" + (f" ({exceptions})" if exceptions else "")


@dataclass(frozen=True)
class Gaps:
    """What the scenarios left untested."""

    absent: Sequence[str] = ()  # precursors that no scenario holds
    lacking: Sequence[str] = ()  # VOCs of the reference that the candidate has no chemistry for
    foreign: Sequence[str] = ()  # targets that the reference lacks
    held: Sequence[str] = ()  # targets that every scenario holds to given values
    idle: Sequence[str] = ()  # changes that no run put a flux through; perhaps only the first of them
    idle_count: int = 0
    fatal: bool = False  # what was not tested is what the comparison was about
    # Organic reactions with an inorganic gas that no scenario holds, such as Criegee intermediates with SO2.
    # Nearly every mechanism has some, so only the reports name them.
    without_partner: Sequence[str] = ()


def absent_gases(scheme: Scheme, scenarios: Sequence[Scenario]) -> np.ndarray:
    """True for the inorganic species that the scenarios neither supply nor make."""
    present = supplied(scheme, scenarios)
    made = reachable(scheme, present) @ abs(scheme.products) > 0
    return scheme.species.inorganic & ~scheme.species.mask(present) & ~made


def _columns(table: pd.DataFrame | None, names: Sequence[str], hours: int) -> np.ndarray:
    """NaN for a column that it lacks, and for all of a run that failed."""
    if table is None:
        return np.full((hours, len(names)), np.nan)
    padded = np.column_stack([table.to_numpy(float), np.full(hours, np.nan)])
    place = {name: i for i, name in enumerate(table.columns.tolist())}
    return padded[:, [place.get(name, -1) for name in names]]


@dataclass(frozen=True)
class Verdict:
    """``reference`` and ``candidate`` map a scenario's name to ppb by hour, with a column per target.

    A target that is no column of the candidate's tables is missing. A failed run has no table, and its
    cause is in ``failures``. Neither is ever within the band, nor is a test of nothing.
    """

    name: str
    species: int
    reactions: int
    targets: Sequence[str]
    reference: Mapping[str, pd.DataFrame]
    candidate: Mapping[str, pd.DataFrame]
    bands: Bands = Bands()
    failures: Mapping[str, str] = field(default_factory=dict)
    gaps: Gaps = Gaps()
    scenarios: Sequence[Scenario] = ()  # for describing them
    vocs: Sequence[str] = ()
    # Between two versions: the changes whose tests left a band, and those of their species that did.
    changes_outside: Sequence[str] = ()
    species_outside: Sequence[str] = ()
    floors: Mapping[str, float] = field(default_factory=dict)  # ppb by scenario, in place of the usual ones
    coverage: Coverage | None = None  # where it is given, it decides in place of the worst run
    rounding: Sequence[float] = ()  # bands by which rough runs of the reference moved, when run again exactly
    # By scenario, the low and the high end of the reference's own uncertainty. It never changes the verdict.
    ranges: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]] = field(default_factory=dict)

    @cached_property
    def air(self) -> dict[str, str]:
        """By scenario, a few words on it."""
        return {scenario.name: in_brief(scenario, self.vocs) for scenario in self.scenarios}

    def described(self, scenario: str) -> str:
        return f"{scenario} ({self.air[scenario]})" if scenario in self.air else scenario

    @cached_property
    def by_scenario(self) -> pd.DataFrame:
        """Each scenario's furthest row, the furthest out of its band first. A failed run comes before all."""
        rows = self.extremes
        rank = rows.of_band.mask(rows.scenario.isin(self.failures), math.inf)
        return rows.loc[rank.sort_values(ascending=False, kind="stable").index].drop_duplicates("scenario")

    @cached_property
    def missing(self) -> list[str]:
        return [t for t in self.targets if any(t not in table for table in self.candidate.values())]

    @cached_property
    def _runs(self) -> dict[str, np.ndarray]:
        """By scenario, (3, targets, hours): the reference, the candidate and the deviation."""
        runs, targets = {}, list(self.targets)
        for scenario, table in self.reference.items():
            ours, theirs = (_columns(t, targets, len(table)) for t in (table, self.candidate.get(scenario)))
            scale = denominator(ours, targets, table.index, self.floors.get(scenario))
            runs[scenario] = np.array([ours.T, theirs.T, ((theirs - ours) / scale).T])
        return runs

    def _rows(self, chosen: Callable[[np.ndarray], np.ndarray]) -> pd.DataFrame:
        """``chosen`` takes a run and gives a mask of (targets, hours). Measurements have gaps."""
        parts, targets = [], np.array(self.targets, object)
        for scenario, run in self._runs.items():
            target, hour = np.nonzero(chosen(run) & ~np.isnan(run[0]))
            hours = self.reference[scenario].index.to_numpy()[hour]
            parts.append(
                [np.full(len(hour), scenario, object), targets[target], hours, *run[:, target, hour]]
            )
        columns = map(np.concatenate, zip(*parts, strict=True))
        return pd.DataFrame(dict(zip(DEVIATION_COLUMNS, columns, strict=True)))

    @cached_property
    def deviations(self) -> pd.DataFrame:
        """A row per scenario, target and hour; NaN where the target is missing or the run failed."""
        return self._rows(lambda run: np.ones(run.shape[1:], bool))

    @cached_property
    def extremes(self) -> pd.DataFrame:
        """The row of ``deviations`` that is furthest out for each scenario and target, with its band."""

        def furthest(run: np.ndarray) -> np.ndarray:
            size = np.where(np.isnan(run[0]), -1.0, np.nan_to_num(np.abs(run[2]), nan=math.inf))
            return np.arange(size.shape[1]) == size.argmax(axis=1, keepdims=True)

        found = self._rows(furthest)
        band = found.target.map({target: self.bands.of(target) for target in self.targets})
        return found.assign(band=band, of_band=found.deviation.abs() / band)

    @cached_property
    def by_target(self) -> pd.DataFrame:
        """Each scored target's furthest row, the furthest out of its band first."""
        scored = self.extremes.dropna(subset="deviation")
        return scored.sort_values("of_band", ascending=False, kind="stable").drop_duplicates("target")

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """Each target's worst deviation beside the reference's range at that hour, which is scaled alike.

        ``within`` says whether the deviation lies in the range, and ``hours_within`` for what share of that
        scenario's hours it does.
        """
        rows = []
        for row in self.by_target[self.by_target.scenario.isin(self.ranges)].itertuples():
            if row.target not in self.ranges[row.scenario][0]:
                continue
            reference = self.reference[row.scenario][[row.target]]
            scale = denominator(reference, [row.target], reference.index, self.floors.get(row.scenario))[:, 0]
            low, high, own = (
                (table[row.target].loc[reference.index] - reference[row.target]) / scale
                for table in (*self.ranges[row.scenario], self.candidate[row.scenario])
            )
            within = own.between(low - UNRESOLVED, high + UNRESOLVED)
            at_worst = (low[row.hour], high[row.hour], bool(within[row.hour]))
            rows.append((row.target, row.scenario, row.hour, row.deviation, *at_worst, within.mean()))
        return pd.DataFrame(rows, columns=UNCERTAINTY_COLUMNS)

    def beside_uncertainty(self) -> str:
        """A sentence on ``uncertainty``, or nothing."""
        rows, ranged = self.uncertainty, "the reference's own uncertainty"
        within, beyond = (listing(rows.target[rows.within == side]) for side in (True, False))
        start = f"The worst deviation of {self.name} is"
        if within and beyond:
            return f"{start} smaller than {ranged} for {within}, and larger for {beyond}."
        if within or beyond:
            return f"{start} {'smaller' if within else 'larger'} than {ranged} for {within or beyond}."
        return ""

    @cached_property
    def _sizes(self) -> pd.Series:
        return pd.Series(np.abs(np.concatenate([run[2].ravel() for run in self._runs.values()])))

    @property
    def worst(self) -> float:
        return float(self._sizes.max())

    @property
    def mean(self) -> float:
        return float(self._sizes.mean())

    @cached_property
    def below_floor(self) -> list[str]:
        """The targets that never reach their floors in the reference, and that pass for that alone."""
        highest = [np.fmax.reduce(run[0], axis=1) for run in self._runs.values()]
        peaks = pd.Series(np.fmax.reduce(highest), list(self.targets))
        failing = {*self.outside, *self.missing}
        return [target for target, peak in peaks.items() if peak < floor_of(target) and target not in failing]

    @property
    def in_band_where_scored(self) -> bool:
        if self.coverage:
            return self.coverage.met
        return bool((self.extremes.deviation.abs() <= self.extremes.band).all()) and not self.species_outside

    @property
    def within_band(self) -> bool:
        tested = bool(set(self.targets) - {*self.below_floor, *self.gaps.held}) and not (
            self.gaps.fatal or self.gaps.lacking
        )
        return tested and self.in_band_where_scored

    def untested(self, most: int | None = NAMED) -> list[str]:
        """A phrase for each kind of gap, with the first ``most`` of its names."""
        gaps = self.gaps
        floors = [
            f"{t} ({floor_of(t):g} {unit_of(t)})"
            for t in self.below_floor
            if t not in (*gaps.absent, *gaps.held)
        ]
        changes = f"{gaps.idle_count:,} untested change{'s' * (gaps.idle_count > 1)}"
        kinds = {
            "untested precursors, which no scenario holds": gaps.absent,
            "untested targets, which the reference lacks": gaps.foreign,
            "untested targets, which the scenarios hold": [t for t in gaps.held if t in self.targets],
            "untested targets, which never reached their floors": floors,
            changes: gaps.idle,
        }
        return [f"{kind}: {listing(names, most)}" for kind, names in kinds.items() if names]

    def partnerless(self) -> str:
        """A sentence on the reactions with a gas that no scenario holds, or nothing."""
        if not self.gaps.without_partner:
            return ""
        names = listing(self.gaps.without_partner, MOST_NAMED)
        return f"No scenario holds a gas that these reactions need, so no run tested them: {names}."

    def sentence(self, band: str) -> str:
        """Whether it is within ``band``, such as "the bands", and what that leaves open."""
        state = (
            "within"
            if self.within_band
            else "not shown to be within"
            if self.in_band_where_scored
            else "not within"
        )
        text = f"{state} {band}" + " where it was tested" * bool(self.within_band and self.untested())
        return text + f" ({self.reasons()})" * bool(self.reasons())

    @property
    def outside(self) -> list[str]:
        return list(self.by_target.target[self.by_target.deviation.abs() > self.by_target.band])

    def reasons(self) -> str:
        """Why it is not within the band, and what was not tested; or nothing."""
        missing = list(dict.fromkeys([*self.gaps.lacking, *self.missing]))
        outside = list(dict.fromkeys([*self.outside, *self.species_outside[:NAMED]]))
        found = [f"outside: {listing(outside)}"] if outside else []
        if self.coverage and self.coverage.outside:
            found.insert(0, f"{self.coverage.outside:,} of {self.coverage.runs:,} runs leave their bands")
        if self.changes_outside:
            found.append(f"moved by: {listing(self.changes_outside, NAMED)}")
        causes = {"missing": missing, "failed runs": list(self.failures)}
        found += [f"{cause}: {listing(names, 4 * NAMED)}" for cause, names in causes.items() if names]
        return "; ".join(found + self.untested())

    def warnings(self) -> list[str]:
        """All that is missing or untested, in full."""
        lacking = "has no chemistry for these VOCs of the reference, and --voc names the ones to compare"
        found = [f"{lacking}: {listing(self.gaps.lacking)}"] * bool(self.gaps.lacking)
        return [f"{self.name}: {text}" for text in (*found, *self.untested(None))]

    def summary(self) -> dict[str, Any]:
        """Its entry among the ``candidates`` of ``report.json``."""
        columns = ["target", "deviation", "band", "scenario", "hour"]
        return {
            "name": self.name,
            "species": self.species,
            "reactions": self.reactions,
            "worst": None if math.isnan(self.worst) else self.worst,
            "mean": None if math.isnan(self.mean) else self.mean,
            "within_band": self.within_band,
            "missing_targets": self.missing,
            "missing_vocs": list(self.gaps.lacking),
            "failed_runs": dict(self.failures),
            "untested": {
                "precursors": list(self.gaps.absent),
                "targets": list(dict.fromkeys([*self.gaps.foreign, *self.gaps.held, *self.below_floor])),
                "reactions": [*self.gaps.idle, *self.gaps.without_partner],
                "reaction_count": self.gaps.idle_count + len(self.gaps.without_partner),
            },
            "targets": self.by_target[columns].to_dict("records"),
            **({"uncertainty": self.uncertainty.to_dict("records")} if self.ranges else {}),
        }
