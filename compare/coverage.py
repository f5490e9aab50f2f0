"""How much of an endless envelope a sample of runs shows to be within the band."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

DEFAULT_COVERAGE = 0.99
MOST_COVERAGE = 0.999  # short of 1: more would take tens of thousands of runs
CONFIDENCE = 0.95
FAR_OUTSIDE = 2.0  # bands, which no run may be off by


class Coverage(NamedTuple):
    wanted: float  # the share of the envelope; 1 means that no run may be outside
    runs: int
    outside: int
    far_outside: int  # of those; a failed run is one

    @classmethod
    def of(cls, errors: np.ndarray, wanted: float) -> "Coverage":
        """``errors`` are each run's worst deviation in bands, and NaN where it failed."""
        return cls(wanted, len(errors), int((~(errors <= 1)).sum()), int((~(errors < FAR_OUTSIDE)).sum()))

    @property
    def at_least(self) -> float:
        """The one-sided bound of Clopper and Pearson (1934, Biometrika 26, 404) on the share within."""
        inside = self.runs - self.outside
        return float(betaincinv(inside, self.outside + 1, 1 - CONFIDENCE)) if inside else 0.0

    @property
    def met(self) -> bool:
        return not self.far_outside and (
            self.at_least >= self.wanted if self.wanted < 1 else not self.outside
        )

    @property
    def sentence(self) -> str:
        share = math.floor(1000 * self.at_least) / 10
        return f"At least {share:g}% of the envelope is within, at {CONFIDENCE:.0%} confidence."

    def summary(self) -> dict[str, float]:
        return {"runs": self.runs, "outside": self.outside, "at_least": self.at_least}


def runs_needed(wanted: float, least: int) -> int:
    """At least ``least``, and enough that the coverage can be shown with a few runs outside."""
    return least if wanted == 1 else math.ceil(least * max((1 - DEFAULT_COVERAGE) / (1 - wanted), 1) - 1e-6)
