"""Making a scheme smaller by the removals whose error tuning can best take back."""

import numpy as np

from reducer.lumping.lump import lump
from reducer.lumping.removals import Removal, plan_of, possible_removals
from reducer.reference.cases import Goal, by_effort
from reducer.reference.fluxes import TINY, measure_fluxes
from reducer.reference.model import Model
from reducer.search.costs import removal_costs
from reducer.settings import RUNS, SEARCH, TUNING
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.training import Minibatch, TrainingSet
from reducer.tuning.tune import bounded

Blame = dict[str, float]
"""By species: the rise in ln(loss) that removing it seemed to cause."""


def choose(removals: list[Removal], costs: np.ndarray, count: int) -> list[int]:
    """The cheapest removals that do not touch each other's species."""
    chosen: list[int] = []
    changed: set[int] = set()
    needed: set[int] = set()
    for i in np.argsort(costs / [len(removal.parts) for removal in removals], kind="stable").tolist():
        removal = removals[i]
        own = removal.changed()
        if count <= 0 or not np.isfinite(costs[i]):
            break
        if not (removal.involved() & changed or own & needed):
            chosen.append(i)
            count -= len(removal.parts)
            changed |= own
            needed |= removal.involved()
    return chosen


def shrink(
    model: Model,
    goal: Goal,
    training: TrainingSet,
    count: range,
    tuning: bool,
    blame: Blame,
    random: np.random.Generator,
) -> tuple[Model, Blame]:
    """The model after the cheapest removals: the fewest in ``count``, and more if next to free.

    ``blame`` is added to the costs. With the model comes each removed species' share of the disturbance.

    The costs are linear estimates, which miss such things as a radical cycle that a removal would close.
    So the chosen removals are run, and any that does much more than was foreseen is charged for it.
    """
    rows, weights = training.draw(2 * RUNS.minibatch, random)  # fewer miss the rare air that a species is for
    order = by_effort([training.cases[i] for i in rows], range(len(rows)))
    cases, weights = [training.cases[i] for i in rows[order]], weights[order]
    fluxes = measure_fluxes(model.scheme, model.traits, [case.scenario for case in cases])
    removals = possible_removals(model, fluxes, goal.bounds)
    if not removals:
        return model, {}
    few, shares = training.draw(RUNS.minibatch, random)
    probes = [training.cases[i] for i in few]
    now = goal.deviations(model, probes)
    loss = Loss.below(np.array([np.abs(u).max() for u in now]))
    level = shares @ [loss(u)[0].sum() for u in now] + TUNING.small_loss
    minibatch = Minibatch(np.arange(len(cases)), weights)
    fit = Fit(model, goal, TrainingSet(cases))
    removals, before, costs = removal_costs(fit, goal.bounds, fluxes, removals, minibatch, loss, random)
    names = model.scheme.species.names
    costs = (costs if tuning else before) + [blame.get(names[removal.species], 0.0) for removal in removals]

    def tried(chosen: list[int]) -> tuple[Model, float]:
        smaller = bounded(lump(model, fluxes, plan_of([removals[i] for i in chosen], len(names))), goal)
        then = goal.deviations(smaller, probes)
        rise = shares @ [(loss(u)[1] * (v - u) ** 2).sum() / 2 for u, v in zip(now, then, strict=True)]
        return smaller, max(float(rise / level) - SEARCH.foreseen * before[chosen].sum() - 0.1, 0.0)

    checked: set[int] = set()

    def charge(suspects: list[int], surprise: float, whole: float) -> None:
        """Find by halving the removals behind a good part of the ``whole`` surprise."""
        if len(suspects) == 1:
            costs[suspects] += SEARCH.surprise * surprise
        elif surprise > whole / 3:
            for half in (suspects[::2], suspects[1::2]):
                charge(half, tried(half)[1], whole)

    for _ in range(SEARCH.setbacks + 1):
        chosen = choose(removals, costs, count[-1])
        fewest = len(choose(removals, costs, count[0]))
        chosen = chosen[: max(fewest, int((np.cumsum(costs[chosen]) < SEARCH.slack).sum()))]
        smaller, surprise = tried(chosen)
        suspects = [i for i in chosen if i not in checked]
        if not surprise or not suspects:
            break
        charge(suspects, surprise if suspects == chosen else tried(suspects)[1], surprise)
        checked.update(suspects)
    blamed = before[chosen] / (before[chosen].sum() + TINY)
    return smaller, {names[removals[i].species]: float(x) for i, x in zip(chosen, blamed, strict=True)}
