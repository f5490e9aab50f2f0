"""Making a scheme smaller by the removals whose error tuning can best take back."""

from collections import defaultdict

import numpy as np

from reducer.lumping.lump import lump
from reducer.lumping.removals import Removal, plan_of
from reducer.reference.cases import Goal, by_effort
from reducer.reference.fluxes import TINY, measure_fluxes
from reducer.reference.model import Model
from reducer.search.costs import Option, options
from reducer.search.cuts import Cut, after
from reducer.search.pricing import Prices
from reducer.settings import RUNS, SEARCH, TUNING
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.training import Minibatch, TrainingSet
from reducer.tuning.tune import bounded

Blame = dict[str, float]
"""By species: the rise in ln(loss) that removing it seemed to cause."""


def choose(found: list[Option], costs: np.ndarray, saving: float) -> list[int]:
    """Those with the least cost for what they save, that do not touch each other's species."""
    chosen: list[int] = []
    changed: set[int] = set()
    needed: set[int] = set()
    for i in np.argsort(costs / [option.saving for option in found], kind="stable").tolist():
        change = found[i].change
        if saving <= 0 or not np.isfinite(costs[i]):
            break
        own = change.changed() if isinstance(change, Removal) else set()
        involved = change.involved() if isinstance(change, Removal) else {change.species}
        if not (involved & changed or own & needed) and found[i].saving <= max(saving + 1, 3 * (not chosen)):
            chosen.append(i)
            saving -= found[i].saving
            changed |= own
            needed |= involved if own else set()
    return chosen


def shrink(
    model: Model,
    goal: Goal,
    training: TrainingSet,
    prices: Prices,
    saving: tuple[float, float],
    tuning: bool,
    blame: Blame,
    random: np.random.Generator,
) -> tuple[Model, Blame]:
    """The model after the cheapest removals: the least ``saving``, and up to the most if next to free.

    ``blame`` is added to the costs. With the model comes each removed species' share of the disturbance.

    The costs are linear estimates, which miss such things as a radical cycle that a removal would close.
    So the chosen removals are run, and any that does much more than was foreseen is charged for it.
    """
    rows, weights = training.draw(2 * RUNS.minibatch, random)  # fewer miss the rare air that a species is for
    order = by_effort([training.cases[i] for i in rows], range(len(rows)))
    cases, weights = [training.cases[i] for i in rows[order]], weights[order]
    fluxes = measure_fluxes(model.scheme, model.traits, [case.scenario for case in cases])
    few, shares = training.draw(RUNS.minibatch, random)
    probes = [training.cases[i] for i in few]
    now = goal.deviations(model, probes)
    loss = Loss.below(np.array([np.abs(u).max() for u in now]))
    level = shares @ [loss(u)[0].sum() for u in now] + TUNING.small_loss
    minibatch = Minibatch(np.arange(len(cases)), weights)
    fit = Fit(model, goal, TrainingSet(cases))
    found = options(fit, goal.bounds, fluxes, prices, minibatch, loss, random)
    if not found:
        return model, {}
    before, names = np.array([option.before for option in found]), np.array([option.name for option in found])
    costs = np.array([(o.after if tuning else o.before) + blame.get(o.name, 0.0) for o in found])

    def tried(chosen: list[int]) -> tuple[Model, float]:
        changes = [found[i].change for i in chosen]
        thinned = after([own for own in changes if isinstance(own, Cut)], fit.parameters, fluxes)
        plan = plan_of([own for own in changes if isinstance(own, Removal)], model.scheme.n_species)
        smaller = bounded(lump(*thinned, plan), goal)
        then = goal.deviations(smaller, probes)
        rise = shares @ [(loss(u)[1] * (v - u) ** 2).sum() / 2 for u, v in zip(now, then, strict=True)]
        return smaller, max(float(rise / level) - SEARCH.foreseen * before[chosen].sum() - 0.1, 0.0)

    checked: set[int] = set()

    def charge(suspects: list[int], surprise: float, whole: float) -> None:
        """Find by halving the removals behind a good part of the ``whole`` surprise."""
        if len(suspects) == 1:
            costs[names == names[suspects[0]]] += SEARCH.surprise * surprise  # and its near twins
        elif surprise > whole / 3:
            for half in (suspects[::2], suspects[1::2]):
                charge(half, tried(half)[1], whole)

    for checks in range(SEARCH.setbacks, -1, -1):
        chosen = choose(found, costs, saving[1])
        fewest = len(choose(found, costs, saving[0]))
        chosen = chosen[: max(fewest, int((np.cumsum(costs[chosen]) < SEARCH.slack).sum()))]
        if not checks:  # there is no time to check more, so only those that stood the last check are made
            chosen = [i for i in chosen if i in checked] or chosen
        smaller, surprise = tried(chosen)
        suspects = [i for i in chosen if i not in checked]
        if not surprise or not suspects or not checks:
            break
        charge(suspects, surprise if suspects == chosen else tried(suspects)[1], surprise)
        checked.update(suspects)
    blamed = before[chosen] / (before[chosen].sum() + TINY)
    shares_by_name: Blame = defaultdict(float)
    for i, share in zip(chosen, blamed.tolist(), strict=True):
        shares_by_name[found[i].name] += share
    return smaller, dict(shares_by_name)
