"""Making a scheme smaller by the moves whose error tuning can best take back."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from boxmodel.system import Batch, System
from reducer.adjoint import contract, exchange_series, turnover
from reducer.cases import Case, Goal
from reducer.fit import Fit, Loss
from reducer.lump import Model, lump
from reducer.moves import Move, plan_of, possible_moves
from reducer.tracks import RTOL, Track
from reducer.tune import PULL, SMALL_LOSS, Curvature, loss_for, sketch_sums
from reducer.usage import NOTHING, TINY, Usage, measure

UNTUNABLE = 0.003  # of any move's effect, since tuning is not as linear as the estimate
FORESEEN = 2.5  # times its estimate, a move's effect is no surprise
SURPRISE = 0.1  # of what was not foreseen is taken to survive tuning
SLACK = 0.06  # of the loss
MAX_CHECKS = 6


def move_costs(
    fit: Fit, usage: Usage, moves: list[Move], loss: Loss, level: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The rise in the loss that each move is expected to cause, before and after tuning, to second order.

    A move is a source of some species and a sink of another. Its effect on the sketch's rows is set against
    the parameters' effects on the same rows, and what they cannot cancel is its cost.
    """
    merges = np.array([(move.species, move.into) for move in moves if move.into >= 0], int).reshape(-1, 2)
    amount = usage.exposure[:, NOTHING].sum(axis=1) + TINY
    share = amount[merges[:, 0]] / amount[merges].sum(axis=1)
    swaps = [
        (i, made, move.species, count)
        for i, move in enumerate(moves[len(merges) :])
        for made, count in ((move.species, -1.0), *move.stand_ins)
    ]
    row, made, lost, count = np.array(swaps).reshape(-1, 4).T
    pairs, column = np.unique(np.column_stack([made, lost]).astype(int), axis=0, return_inverse=True)
    combine = csr_array(
        (count, (row.astype(int), column.ravel())), shape=(len(moves) - len(merges), len(pairs))
    )
    pooled = fit.parameters.model.traits.pooled

    def effects(system: System, batch: Batch, track: Track, effect: np.ndarray) -> np.ndarray:
        place = system.position
        production, destruction = turnover(system, batch.c, track)
        flow = exchange_series(track, production, destruction, place[merges], share)
        ends = contract(effect, flow, place[merges].ravel(), np.arange(merges.size) // 2)
        swapped = contract(effect, production, *place[pairs].T)
        if pooled.any():  # making a peroxy radical also raises the pool's counter
            in_pool = pooled[pairs[:, 0]]
            swapped[in_pool] += contract(
                effect, production, np.full(in_pool.sum(), place[-1]), place[pairs[in_pool, 1]]
            )
        replaced = (combine @ swapped.reshape(len(pairs), -1)).reshape(-1, *swapped.shape[1:])
        return np.concatenate([ends[1::2] - ends[::2], replaced])

    values = fit.parameters.values(np.zeros(fit.parameters.size))
    sketch, columns = fit.sketch(values, loss, 2 * sketch_sums(fit), random, effects)
    columns = np.nan_to_num(columns, nan=1e9, posinf=1e9, neginf=-1e9).clip(-1e9, 1e9)
    before = (columns.astype(float) ** 2).sum(axis=1) / 2
    after = Curvature(sketch, PULL / 2 * (level + SMALL_LOSS)).unexplained(columns)
    return before, after + UNTUNABLE * before


def choose(moves: list[Move], costs: np.ndarray, count: int) -> list[int]:
    """The cheapest moves that do not touch each other's species."""
    chosen: list[int] = []
    changed: set[int] = set()
    needed: set[int] = set()
    for i in np.argsort(costs, kind="stable").tolist():
        move = moves[i]
        own = {move.species, move.into} - {-1}
        if len(chosen) == count or not np.isfinite(costs[i]):
            break
        if not (move.involved() & changed or own & needed):
            chosen.append(i)
            changed |= own
            needed |= move.involved()
    return chosen


def shrink(
    model: Model, goal: Goal, cases: Sequence[Case], count: range, tuning: bool, random: np.random.Generator
) -> Model:
    """The model after the cheapest moves: the fewest in ``count``, and more while they cost next to nothing.

    The costs are linear estimates, which miss such things as a radical cycle that a move would close.
    So the chosen moves are run, and any that does much more than was foreseen is charged for it.
    """
    scenarios, names = [case.scenario for case in cases], model.scheme.species.names
    usage, fit = measure(model.scheme, model.traits, scenarios), Fit(model, goal, cases)
    moves = possible_moves(model, usage)
    if not moves:
        return model
    now = goal.deviations(model, cases, RTOL)
    loss = loss_for(np.array([np.abs(u).max() for u in now]))
    level = float(np.mean([loss(u)[0].sum() for u in now]))
    before, costs = move_costs(fit, usage, moves, loss, level, random)
    costs = costs if tuning else before.copy()

    def tried(chosen: list[int]) -> tuple[Model, float]:
        smaller = lump(model, usage, plan_of([moves[i] for i in chosen], len(names)))
        then = goal.deviations(smaller, cases, RTOL)
        rise = np.mean([(loss(u)[2] * (v - u) ** 2).sum() / 2 for u, v in zip(now, then, strict=True)])
        return smaller, max(float(rise) - FORESEEN * before[chosen].sum() - 0.1 * level, 0.0)

    checked: set[int] = set()

    def charge(suspects: list[int], surprise: float) -> None:
        """Find the moves behind a surprise by halving."""
        if len(suspects) == 1:
            costs[suspects] += SURPRISE * surprise
        elif surprise:
            for half in (suspects[::2], suspects[1::2]):
                charge(half, tried(half)[1])

    for _ in range(MAX_CHECKS):
        chosen = choose(moves, costs, count[-1])
        chosen = chosen[: max(count[0], int((np.cumsum(costs[chosen]) < SLACK * level).sum()))]
        smaller, surprise = tried(chosen)
        suspects = [i for i in chosen if i not in checked]
        if not surprise or not suspects:
            break
        charge(suspects, surprise if suspects == chosen else tried(suspects)[1])
        checked.update(suspects)
    return smaller
