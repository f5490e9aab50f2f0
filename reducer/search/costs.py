"""What each removal would cost, from one adjoint sweep.

A removal is a source of some species and a sink of others. Its effect on the sketch's rows is set against the
effects of the parameters that outlive it, and what they cannot cancel is its cost.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from boxmodel.adjoint import contract
from boxmodel.solver import lanes
from boxmodel.solver.system import Batch, System
from boxmodel.trajectory import Trajectory
from reducer.lumping.removals import (
    Removal,
    going,
    loop_gains,
    openings,
    possible_removals,
    replacing,
    without_catalysts,
)
from reducer.reference.bounds import Bounds
from reducer.reference.fluxes import NOTHING, TINY, Fluxes, group_sums, membership
from reducer.reference.turnover import exchange_series, turnover
from reducer.search.cuts import Cut, Cuts
from reducer.search.pricing import Prices
from reducer.search.stand_ins import best_blends
from reducer.settings import SEARCH, TUNING
from reducer.tuning.curvature import Curvature
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.training import Minibatch
from scheme import Scheme


class Option(NamedTuple):
    """A removal or a cut, with the rise in ln(loss) that is expected of it, to second order."""

    change: Removal | Cut
    name: str  # by which it is blamed
    saving: float
    before: float  # tuning
    after: float


def options(
    fit: Fit,
    bounds: Bounds,
    fluxes: Fluxes,
    prices: Prices,
    minibatch: Minibatch,
    loss: Loss,
    random: np.random.Generator,
) -> list[Option]:
    """All merges, replacements and cuts, and some replacements with fitted stand-ins."""
    parameters, model = fit.parameters, fit.parameters.model
    untunable = SEARCH.untunable_aerosol if len(parameters.condensing) else SEARCH.untunable
    removals, opened = possible_removals(model, fluxes, bounds), openings(model, fluxes, bounds)
    trials = [[replacing(o, {}), *(replacing(o, {j: 1.0}) for j, _ in o.stand_ins)] for o in opened]
    of_removals = _Effects(model.scheme, fluxes, [*removals, *chain(*trials)]) if opened else None
    cuts = Cuts(parameters, fluxes, prices)

    def effects(system: System, batch: Batch, run: Trajectory, effect: np.ndarray, slopes: np.ndarray) -> Any:
        found = cuts.effects(system, batch, run, effect, slopes)
        return np.concatenate([found, of_removals(system, batch, run, effect)]) if of_removals else found

    sketch = fit.sketch(parameters.values(), minibatch, loss, SEARCH.sums, random, effects)
    size = np.float32(np.sqrt(sketch.loss + TUNING.small_loss))
    curvature = Curvature(sketch.slopes / size, SEARCH.pull)
    counts = [len(cuts.cuts) + len(removals), *map(len, trials)]
    given, *tried = np.split(sketch.extra / size, np.cumsum(counts)[:-1])
    carbon = bounds.least_carbon(model)
    blends = [
        blend
        for opening, rows in zip(opened, tried, strict=True)
        for blend in best_blends(opening, rows, curvature, model, carbon[opening.species], untunable)
    ]
    removals = [*removals, *(removal for removal, _ in blends)]
    extra = np.vstack([given, *(effect for _, effect in blends)], dtype=np.float32)
    extra[len(cuts.cuts) :] *= loop_gains(model, fluxes, removals)[:, None]
    before = (extra**2).sum(axis=1, dtype=float) / 2
    alike, gone = defaultdict(list), going(model, removals)
    for i, species in enumerate(gone, len(cuts.cuts)):
        alike[species].append(i)
    held = [(np.array([i]), cut.lost(parameters)) for i, cut in enumerate(cuts.cuts)]
    held += [(np.array(rows), parameters.of_species(removed)) for removed, rows in alike.items()]
    after = curvature.unexplained(extra, held) if held else before
    # Tuning can always cancel an effect on one case alone, which says nothing of the like cases not drawn.
    by_case = group_sums(sketch.case, (extra.T.astype(float)) ** 2 / 2, len(fit.cases))
    after += untunable * before + SEARCH.rare * (by_case**2).sum(axis=0) / (before + TINY)
    names = [cut.name(parameters) for cut in cuts.cuts]
    names += [model.scheme.species.names[removal.species] for removal in removals]
    savings = [*cuts.savings.tolist(), *_savings(model.scheme, removals, gone, prices)]
    changes: list[Removal | Cut] = [*cuts.cuts, *removals]
    found = map(Option, changes, names, savings, before.tolist(), after.tolist())
    return list(compress(found, [*[True] * len(cuts.cuts), *without_catalysts(model, removals)]))


def _savings(
    scheme: Scheme, removals: list[Removal], gone: list[tuple[int, ...]], prices: Prices
) -> Iterator[float]:
    """That of the species, less the products that other reactions gain. Later cuts take many of those."""
    made, lumps = scheme.products.toarray() > 0, scheme.reactants[:, 0]
    added = (made * prices.new_product[:, None]).T @ ~made  # (species, stand-in)
    makes = membership(lumps, scheme.n_species) @ made > 0
    usual = prices.new_product.sum() / max((prices.new_product > 0).sum(), 1)
    for removal, species in zip(removals, gone, strict=True):
        whole = prices.species[list(species)].sum()
        spent = sum(
            usual * (makes[part.species] & ~makes[part.into]).sum()
            if part.into >= 0
            else sum(added[part.species, j] for j, _ in part.stand_ins)
            for part in removal.parts
        )
        yield float(max(whole - spent, whole / 4))


class _Effects:
    """A merge is a flow between two species. Any other removal sends one species' production to others.

    A radical that goes with its reservoir counts only what does not come back from there.
    """

    def __init__(self, scheme: Scheme, fluxes: Fluxes, removals: list[Removal]) -> None:
        self.scheme = scheme
        self.flows = [i for i, removal in enumerate(removals) if removal.into >= 0 and not removal.reservoir]
        self.merges = np.array([removals[i][:2] for i in self.flows], int).reshape(-1, 2)
        amount = fluxes.exposure[:, NOTHING].sum(axis=1) + TINY
        self.share = amount[self.merges[:, 0]] / amount[self.merges].sum(axis=1)
        self.reservoirs = sorted(
            {i for removal in removals if removal.reservoir for i in removal.reservoir.changed()}
        )
        flux = fluxes.flux.sum(axis=1) * ~np.isin(fluxes.channels.species, self.reservoirs)
        fresh = flux @ fluxes.channels.products + TINY
        swaps = [(i, *swap) for i, removal in enumerate(removals) for swap in self._swaps(removal, fresh)]
        row, made, source, count = np.array(swaps).reshape(-1, 4).T
        self.pairs, column = np.unique(
            np.column_stack([made, source]).astype(int), axis=0, return_inverse=True
        )
        self.combine = csr_array((count, (row.astype(int), column.ravel())), (len(removals), len(self.pairs)))

    def _swaps(self, removal: Removal, fresh: np.ndarray) -> Iterator[tuple[int, int, float]]:
        """(made, source, count). Sources past the last species leave out what reservoirs give."""
        a, b, offset = removal.species, removal.into, self.scheme.n_species * bool(removal.reservoir)
        if b < 0:
            yield from ((made, offset + a, count) for made, count in ((a, -1.0), *removal.stand_ins))
        elif removal.reservoir:
            for one, other in ((a, b), (b, a)):
                moved = fresh[other] / (fresh[a] + fresh[b])
                yield from ((one, offset + one, -moved), (other, offset + one, moved))

    def __call__(self, system: System, batch: Batch, run: Trajectory, effect: np.ndarray) -> np.ndarray:
        place, count = system.position, self.scheme.n_species
        production, destruction = turnover(system, batch.c, run)
        returning = np.isin(system.monomials[system.monomial_of_entry], place[self.reservoirs]).sum(axis=1)
        fresh = turnover(system, lanes.view(batch.c["lane"] * (returning == 0)[:, None]), run)[0]
        sources = lanes.view(np.hstack([production["lane"], fresh["lane"]]))
        made, columns = self.pairs[:, 0], np.append(place[:count], system.n + place[:count])[self.pairs[:, 1]]
        swapped = contract(effect, sources, place[made], columns)
        # Making a peroxy radical also raises its pool's counter.
        for counter, members in zip(place[count:], self.scheme.pools.values(), strict=False):
            in_pool = np.isin(made, members)
            swapped[in_pool] += contract(effect, sources, np.full(in_pool.sum(), counter), columns[in_pool])
        found = (self.combine @ swapped.reshape(len(made), -1)).reshape(-1, *swapped.shape[1:])
        flow = exchange_series(run, production, destruction, place[self.merges], self.share)
        ends = contract(effect, flow, place[self.merges].ravel(), np.arange(self.merges.size) // 2)
        found[self.flows] = ends[1::2] - ends[::2]
        return found
