"""One scenario's sensitivities and ranges, and whose uncertainty those ranges are."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Scenario
from compare.sensitivity.constants import Constants
from compare.sensitivity.monte_carlo import QUANTILES, Ensemble, ensemble, usual_runs
from compare.sensitivity.response import Response
from compare.targets import Weights, target_weights
from compare.verdict import Verdict
from scheme import ComputationError, Scheme
from scheme.support.progress import Progress

RANGE_COLUMNS = ["scenario", "target", "hour", *QUANTILES]


class Analysis(NamedTuple):
    """A target whose mean is not positive has no logarithm, and so NaN for its sensitivities and shares."""

    ppb: pd.DataFrame  # by hour, with a column per target
    sensitivities: np.ndarray  # (reactions, targets): d ln(the mean) / d ln k
    effects: np.ndarray  # (constants, targets): the change in ln(the mean) for one standard deviation
    means: pd.DataFrame  # by target: mean, and from the runs low, high and linear
    ranges: pd.DataFrame  # RANGE_COLUMNS
    warnings: Sequence[str]


def analyse(
    scheme: Scheme,
    scenario: Scenario,
    weights: Weights,
    ppb: pd.DataFrame,
    constants: Constants,
    runs: int,
    seed: int,
    progress: Progress,
) -> Analysis:
    """``ppb`` is the scheme's run in the scenario. With no ``runs``, there are no ranges."""
    response, totals = Response(scheme, scenario, weights), ppb.to_numpy().sum(axis=0)
    progress(f"sensitivities in {scenario.name}", 0, None)
    seeds = np.repeat(np.eye(len(weights))[:, None, :], len(ppb), axis=1)
    sensitivities = response.slopes(seeds) / np.where(totals > 0, totals, np.nan)
    effects, means = constants.spread.T @ sensitivities, ppb.mean().to_frame("mean")
    if not runs:
        means = means.assign(low=np.nan, high=np.nan, linear=np.nan)
        return Analysis(ppb, sensitivities, effects, means, pd.DataFrame(columns=RANGE_COLUMNS), [])
    drawn = ensemble(response, constants.spread, runs, seed, progress)
    low, _, high = drawn._replace(ppb=drawn.ppb.mean(axis=1)).quantiles()
    means = means.assign(low=low, high=high, linear=_linear_share(drawn, effects))
    index = pd.MultiIndex.from_product([[scenario.name], ppb.columns, ppb.index])
    ranges = pd.DataFrame(drawn.quantiles().T.reshape(-1, len(QUANTILES)), index).reset_index()
    return Analysis(
        ppb, sensitivities, effects, means, ranges.set_axis(RANGE_COLUMNS, axis=1), drawn.warnings
    )


def _linear_share(drawn: Ensemble, effects: np.ndarray) -> np.ndarray:
    """For each target, the share of the runs' variance in ln(the mean) that the sensitivities predict."""
    with np.errstate(all="ignore"):
        found = np.log(drawn.ppb.mean(axis=1))
        variance = found.var(axis=0)
        missed = (found - drawn.draws.T @ effects).var(axis=0) / np.where(variance > 1e-12, variance, np.nan)
    return np.maximum(1 - missed, 0.0)


def with_uncertainty(
    verdicts: Sequence[Verdict], reference: Scheme, constants: Constants, progress: Progress
) -> tuple[list[Verdict], list[str]]:
    """The verdicts with the reference's range in each target's worst scenario, and any warnings."""
    worst = {name for verdict in verdicts for name in verdict.by_target.scenario}
    weights = target_weights(reference, dict.fromkeys(t for verdict in verdicts for t in verdict.targets))
    scenarios = {s.name: s for verdict in verdicts for s in verdict.scenarios if s.name in worst}
    ranges, warnings, runs = {}, [], usual_runs(reference)
    for name, scenario in scenarios.items():
        try:
            drawn = ensemble(Response(reference, scenario, weights), constants.spread, runs, 0, progress)
        except ComputationError as error:  # which must not cost the verdict
            warnings.append(str(error))
            continue
        low, _, high = (pd.DataFrame(q, scenario.output_index(), list(weights)) for q in drawn.quantiles())
        ranges[name] = (low, high)
        warnings += drawn.warnings
    return [replace(verdict, ranges=ranges) for verdict in verdicts], warnings
