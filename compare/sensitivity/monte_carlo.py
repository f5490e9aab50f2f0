"""Runs with every constant drawn from its uncertainty."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from boxmodel.run import WIDTH
from compare.results import LARGE
from compare.sensitivity.response import Response
from scheme import ComputationError, InputError, Scheme
from scheme.support.jobs import run_jobs
from scheme.support.progress import Progress

FEWEST_RUNS, MOST_RUNS = 40, 10_000  # with fewer, no run lies beyond the central 95%
QUANTILES: Mapping[str, float] = {"low": 0.025, "median": 0.5, "high": 0.975}
RTOL = 3e-3  # the error of a run is small beside the ranges
MOST_FAILED = 0.01  # of the runs


class Ensemble(NamedTuple):
    """Of the runs that did not fail."""

    draws: np.ndarray  # (constants, runs), in standard deviations
    ppb: np.ndarray  # (runs, hours, targets)
    warnings: list[str]

    def quantiles(self) -> np.ndarray:
        """(``QUANTILES``, hours, targets)."""
        found = np.quantile(self.ppb, list(QUANTILES.values()), axis=0, method="hazen")
        return np.where(
            np.abs(found) < 1e-12, 0.0, found
        )  # what has decayed away is rounding, of either sign


def usual_runs(scheme: Scheme) -> int:
    """Fewer for a large scheme, whose 500 runs would take minutes."""
    return 200 if scheme.n_reactions > LARGE else 500


def check_runs(runs: int) -> None:
    if not FEWEST_RUNS <= runs <= MOST_RUNS:
        raise InputError(f"a range needs from {FEWEST_RUNS} to {MOST_RUNS:,} runs, not {runs:,}")


def ensemble(response: Response, spread: csr_array, runs: int, seed: int, progress: Progress) -> Ensemble:
    """A Latin hypercube: each constant takes every one of ``runs`` equally likely values once."""
    levels = np.tile(ndtri((np.arange(runs) + 0.5) / runs), (spread.shape[1], 1))
    draws = np.random.default_rng(seed).permuted(levels, axis=1)
    where, parts = f"{response.scheme.name}, scenario {response.scenario.name}", []
    batches = [draws[:, start : start + WIDTH] for start in range(0, runs, WIDTH)]
    for part in run_jobs(_run, batches, (response, spread)):
        parts.append(part)
        progress(f"Monte Carlo runs in {response.scenario.name}", sum(map(len, parts)), runs)
    ppb = np.concatenate(parts)
    failed = np.isnan(ppb).any(axis=(1, 2))
    count = f"{where}: {failed.sum()} of {runs} Monte Carlo runs stalled"
    if failed.mean() > MOST_FAILED:
        raise ComputationError(f"{count}, so it has no range")
    return Ensemble(draws[:, ~failed], ppb[~failed], [f"{count}, and are left out"] if failed.any() else [])


def _run(shared: tuple[Response, csr_array], draws: np.ndarray) -> np.ndarray:
    response, spread = shared
    return response.runs(np.exp(spread @ draws), RTOL)
