"""One candidate's deviations from the reference, and whether they stay within the bands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from compare.score import DEFAULT_BAND, deviation
from scheme import InputError

DEVIATION_COLUMNS = ["scenario", "target", "hour", "reference_ppb", "candidate_ppb", "deviation"]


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
class Verdict:
    """``reference`` and ``candidate`` map a scenario's name to ppb by hour, with a column per target.

    A target that is no column of the candidate's tables is missing. A failed run has no table, and its
    cause is in ``failures``. Neither is ever within the band.
    """

    name: str
    species: int
    reactions: int
    targets: Sequence[str]
    reference: Mapping[str, pd.DataFrame]
    candidate: Mapping[str, pd.DataFrame]
    bands: Bands = Bands()
    failures: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def missing(self) -> list[str]:
        return [t for t in self.targets if any(t not in table for table in self.candidate.values())]

    @cached_property
    def deviations(self) -> pd.DataFrame:
        """A row per scenario, target and hour; NaN where the target is missing or the run failed."""
        parts, targets = [], list(self.targets)
        for scenario, table in self.reference.items():
            ours = table[targets].to_numpy(float)
            theirs = self.candidate.get(scenario, table[[]]).reindex(columns=targets).to_numpy(float)
            labels = [np.full(ours.size, scenario, object), np.repeat(np.array(targets, object), len(table))]
            values = [x.T.ravel() for x in (ours, theirs, deviation(ours, theirs, targets))]
            parts.append([*labels, np.tile(table.index, len(targets)), *values])
        columns = map(np.concatenate, zip(*parts, strict=True))
        return pd.DataFrame(dict(zip(DEVIATION_COLUMNS, columns, strict=True)))

    @cached_property
    def extremes(self) -> pd.DataFrame:
        """The row of ``deviations`` that is furthest out for each scenario and target, with its band."""
        rows = self.deviations
        size = rows.deviation.abs().fillna(math.inf)
        found = rows.loc[size.groupby([rows.scenario, rows.target], sort=False).idxmax()]
        band = found.target.map(self.bands.of)
        return found.assign(band=band, of_band=found.deviation.abs() / band).reset_index(drop=True)

    @cached_property
    def by_target(self) -> pd.DataFrame:
        """Each scored target's furthest row, the furthest out of its band first."""
        scored = self.extremes.dropna(subset="deviation")
        return scored.sort_values("of_band", ascending=False, kind="stable").drop_duplicates("target")

    @property
    def worst(self) -> float:
        return float(self.deviations.deviation.abs().max())

    @property
    def mean(self) -> float:
        return float(self.deviations.deviation.abs().mean())

    @property
    def within_band(self) -> bool:
        return bool((self.extremes.deviation.abs() <= self.extremes.band).all())

    @property
    def outside(self) -> list[str]:
        return list(self.by_target.target[self.by_target.deviation.abs() > self.by_target.band])

    def reasons(self) -> str:
        """Why it is not within the band, or nothing."""
        causes = {"outside": self.outside, "missing": self.missing, "failed runs": list(self.failures)}
        return "; ".join(f"{cause}: {', '.join(names)}" for cause, names in causes.items() if names)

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
            "failed_runs": dict(self.failures),
            "targets": self.by_target[columns].to_dict("records"),
        }
