"""A skeleton of a very large scheme: its busiest species with their own reactions, checked against the whole.

Thousands of reference runs are then affordable.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Scenario, run_scenarios
from boxmodel.run import HUGE, WIDTH
from reducer.reference.cases import Case, Goal, with_precision
from reducer.reference.model import Model
from reducer.reference.sampling import ABSENT, Purpose, Sampler
from reducer.reference.source import with_one_sum
from reducer.settings import PRUNING, RUNS
from reducer.skeleton.prune import pruned
from reducer.skeleton.ranking import Ranking
from scheme import ComputationError
from scheme.support.progress import Progress

Runs = Sequence[tuple[Scenario, pd.DataFrame]]


class Skeleton(NamedTuple):
    model: Model
    error: float | None = None  # its worst deviation from the whole scheme, in bands; None if it is that
    room: float = 1.0  # the share of the band that is left for lumping
    runs: Runs = ()  # of the whole scheme; they played no part in the ranking
    only_start: bool = False  # it is what gets lumped, but the whole scheme gives the cases and the verdict


def whole_cases(whole: Model, goal: Goal, runs: Runs) -> list[Case]:
    probe = goal.probe(whole)
    return [goal.case(scenario, ppb[probe.names].to_numpy() @ probe.weights.T) for scenario, ppb in runs]


def skeleton_of(model: Model, goal: Goal, sampler: Sampler, lumped: bool, progress: Progress) -> Skeleton:
    """The smallest that agrees with a larger one and with the whole.

    Precursors that are to be ``lumped`` keep their shares here, and are scored as one sum. Their flux is
    spread so thin that no skeleton agrees: that of 127 solvents is several bands off in lifted air.
    """
    scheme, size, futures = model.scheme, PRUNING.first_size, None
    if len(scheme.terms.scale) <= PRUNING.large:
        return Skeleton(model)
    if lumped:
        sampler, goal = replace(sampler, groups=dict.fromkeys(sampler.mixture, 0)), with_one_sum(goal)
    ranking = Ranking(model, sampler.draw(Purpose.SKELETON, WIDTH))
    if lumped and len(scheme.terms.scale) <= PRUNING.affordable:
        progress("finding the busiest species", 0, None)
        return Skeleton(_start(ranking, goal, sampler.mixture), only_start=True)
    scenarios = sampler.draw(Purpose.SKELETON, PRUNING.checking_runs, 1)
    runs: Runs = []
    while True:
        progress(f"checking a skeleton of {size:,} species", 0, None)
        ranking.widen(PRUNING.ahead * size)
        last = size >= min(scheme.n_species, PRUNING.largest)
        futures = ranking.futures(goal) if futures is None else futures
        smaller, larger = (
            pruned(model, ranking.busy, futures, count) for count in (size, PRUNING.ahead * size)
        )
        smaller = with_precision(smaller, goal, scenarios[:WIDTH])
        errors = goal.errors(smaller, goal.exact_cases(larger, scenarios))
        if last or errors.max() <= PRUNING.tolerance:
            runs = runs or _whole_runs(model, goal, sampler, progress)
            error = float(goal.errors(smaller, whole_cases(model, goal, runs)).max())
            if last or error <= PRUNING.whole_tolerance:
                # A skeleton's worst error seldom falls on the same hour as the lumps' own.
                return Skeleton(smaller, error, 1 - min(max(error, float(errors.max())), 1) / 2, runs)
        size = min(int(1.7 * size), PRUNING.largest)


def _start(ranking: Ranking, goal: Goal, mixture: Mapping[str, float]) -> Model:
    """The part of a mixture's scheme that is lumped.

    A precursor that the others make, such as formic acid, has few and slow sources. They are kept however
    small they are. A stand-in that adds to them is a poor match, as tuning could not take that out again.
    """
    model, total = ranking.model, sum(mixture.values())
    ranking.widen(PRUNING.start)
    busy = dict(zip(model.scheme.species.names, ranking.busy, strict=True))
    least = {
        name: max(PRUNING.made * share / total, 1e-4) for name, share in mixture.items() if share > ABSENT
    }
    made = [name for name in least if busy[name] > least[name] and name not in goal.columns]
    futures = ranking.futures(replace(goal, held=(*goal.held, *made)), (*PRUNING.horizons, PRUNING.aged))
    effect = np.maximum(np.abs(futures).max(axis=1), 1) ** PRUNING.effect_power
    weights = np.array([1] * len(goal.columns) + [PRUNING.made_weight] * len(made), np.float32)
    futures *= np.tile(weights, futures.shape[1] // len(weights))
    return pruned(model, ranking.busy * effect, futures, PRUNING.start)


def affordable_runs(whole: Model, training: int, survey: int) -> tuple[int, int]:
    """As many of the runs that are wanted for each as a scheme of this size allows."""
    most = max(int(PRUNING.work / whole.scheme.n_reactions), PRUNING.fewest_runs)
    return min(training, most), min(survey, most // 2)


def _whole_runs(model: Model, goal: Goal, sampler: Sampler, progress: Progress) -> Runs:
    scheme = model.scheme
    scenarios = sampler.draw(
        Purpose.SKELETON, WIDTH if len(scheme.terms.scale) <= HUGE else PRUNING.huge_runs, 2
    )
    names = [*goal.probe(model).names, *scheme.precursors]
    tables = []
    for run in run_scenarios(scheme, scenarios, names, RUNS.rtol, progress=progress, cache=True):
        if run.ppb is None:
            raise ComputationError(run.error)
        tables.append(run.ppb)
    return list(zip(scenarios, tables, strict=True))
