"""The air in which a scheme errs most, as the worst leaf of a small regression tree (Breiman et al. 1984).

The tree is fitted to the ranks of the errors, so that one wild run does not steer it. It is pruned as hard
as it takes to leave no split in any of ``SHUFFLES`` trees of shuffled errors: a permutation test.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from boxmodel.conditions.validity import QUANTITIES

ENOUGH = 16  # runs
DEPTH = 4
SMALLEST_LEAF, SMALLEST_SHARE = 4, 0.03  # runs, and as a share of all
SHUFFLES = 99  # so errors that owe nothing to the air get some air named once in 100 times
SHUFFLED_RUNS = 400  # at most; what chance explains per run falls as one over their number
ROUNDING = 0.01  # the share of the runs that may change sides when a limit is rounded


class Limit(NamedTuple):
    quantity: str
    value: float
    lower: bool  # the air lies above it

    def holds(self, conditions: pd.DataFrame) -> np.ndarray:
        return (conditions[self.quantity].to_numpy() > self.value) == self.lower


class Region(NamedTuple):
    """Errors are medians of each run's worst deviation, in bands. An open end of a range is None."""

    ranges: dict[str, tuple[float | None, float | None]]
    runs: int
    of_runs: int
    typical: float
    elsewhere: float

    def __str__(self) -> str:
        air = " and ".join(range_in_words(name, *ends) for name, ends in self.ranges.items())
        return (
            f"{air}: {self.runs:,} of {self.of_runs:,} runs, typically at {_percent(self.typical)} of the "
            f"band, against {_percent(self.elsewhere)} elsewhere"
        )


def range_in_words(quantity: str, low: float | None, high: float | None) -> str:
    label, unit, _ = QUANTITIES[quantity]
    if low is None:
        return f"{label} below {high:g} {unit}"
    if high is None:
        return f"{label} above {low:g} {unit}"
    return f"{label} from {low:g} to {high:g} {unit}"


def _percent(fraction: float) -> str:
    return f"{fraction:.0%}" if fraction >= 0.1 else f"{100 * fraction:.2g}%"


def worst_region(conditions: pd.DataFrame, errors: pd.Series) -> Region | None:
    """``conditions`` has a row per run and a column per quantity. None if no air stands out from chance."""
    if len(errors) < ENOUGH or conditions.empty or errors.nunique() < 2:
        return None
    values, ranks = conditions.to_numpy(float), errors.rank(pct=True).to_numpy()
    chance = _chance_gain(values, ranks)
    tree = _tree(len(ranks), chance).fit(values, ranks).tree_
    _, path = max(_leaves(tree, list(conditions)), key=lambda leaf: leaf[0])
    limits = _telling([_rounded(limit, conditions) for limit in path], conditions, ranks, chance)
    if not limits:
        return None
    ranges: dict[str, tuple[float | None, float | None]] = {}
    for quantity, value, lower in limits:
        low, high = ranges.get(quantity, (None, None))
        ranges[quantity] = (value, high) if lower else (low, value)
    inside = _within(limits, conditions)
    typical, elsewhere = float(errors[inside].median()), float(errors[~inside].median())
    return Region(ranges, int(inside.sum()), len(errors), typical, elsewhere)


def _tree(runs: int, least_gain: float = 0.0) -> Any:
    from sklearn.tree import DecisionTreeRegressor  # slow to import

    leaf = max(SMALLEST_LEAF, math.ceil(SMALLEST_SHARE * runs))
    return DecisionTreeRegressor(max_depth=DEPTH, min_samples_leaf=leaf, ccp_alpha=least_gain, random_state=0)


def _chance_gain(values: np.ndarray, ranks: np.ndarray) -> float:
    """The most variance per split that a tree explains when the errors are dealt to the runs at random."""
    random, count = np.random.default_rng(0), min(len(ranks), SHUFFLED_RUNS)
    gains = []
    for _ in range(SHUFFLES):
        air, dealt = random.permutation(values)[:count], random.permutation(ranks)[:count]
        gains.append(_tree(count).cost_complexity_pruning_path(air, dealt).ccp_alphas[-1])
    return 1.001 * max(gains) * count / len(ranks)  # a tie with chance is no finding


def _leaves(
    tree: Any, quantities: Sequence[str], node: int = 0, path: Sequence[Limit] = ()
) -> Iterator[tuple[float, Sequence[Limit]]]:
    """Each leaf's mean rank, and the limits on the way to it."""
    if tree.children_left[node] < 0:
        yield tree.value[node].item(), path
        return
    for child, lower in ((tree.children_left[node], False), (tree.children_right[node], True)):
        limit = Limit(quantities[tree.feature[node]], float(tree.threshold[node]), lower)
        yield from _leaves(tree, quantities, child, [*path, limit])


def _rounded(limit: Limit, conditions: pd.DataFrame) -> Limit:
    """With the fewest digits that part the runs nearly as before."""
    for digits in range(1, 7):
        short = limit._replace(value=float(f"{limit.value:.{digits}g}"))
        on_a_run = (conditions[limit.quantity] == short.value).any()  # "below" would leave its side open
        if not on_a_run and (short.holds(conditions) != limit.holds(conditions)).mean() <= ROUNDING:
            return short
    return limit


def _within(limits: Sequence[Limit], conditions: pd.DataFrame) -> np.ndarray:
    return np.all([np.ones(len(conditions), bool), *(limit.holds(conditions) for limit in limits)], axis=0)


def _telling(limits: list[Limit], conditions: pd.DataFrame, ranks: np.ndarray, chance: float) -> list[Limit]:
    """Without the limits that shut out runs just as bad: an early split may serve other leaves."""

    def gain(row: int) -> float:
        others = _within(limits[:row] + limits[row + 1 :], conditions)
        holds = limits[row].holds(conditions)
        inside, outside = ranks[others & holds], ranks[others & ~holds]
        if not len(inside) or not len(outside) or inside.mean() < outside.mean():
            return 0.0
        weight = len(inside) * len(outside) / others.sum() / len(ranks)
        return weight * (inside.mean() - outside.mean()) ** 2

    while limits and gain(weakest := min(range(len(limits)), key=gain)) <= chance:
        limits = limits[:weakest] + limits[weakest + 1 :]
    return limits
