"""Ways to make a scheme cheaper with the same species: without a reaction, a product or a pool's member."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from boxmodel.solver import lanes
from boxmodel.solver.system import Batch, System
from boxmodel.trajectory import Trajectory
from reducer.reference.fluxes import TINY, Channels, Fluxes, membership
from reducer.reference.model import POOL, Model
from reducer.reference.turnover import tendencies
from reducer.search.pricing import Prices
from reducer.settings import RULES
from reducer.tuning.parameters import Parameters


class Cut(NamedTuple):
    """Of one of the tuned reactions, or of the product in one ``slot`` of it.

    With no reaction, ``species`` leaves the pool of peroxy radicals.
    """

    species: int  # the reactant
    reaction: int = -1
    slot: int = -1

    def name(self, parameters: Parameters) -> str:
        """The same in the next model of the search."""
        scheme, row = parameters.model.scheme, parameters.rows[self.reaction]
        if self.reaction < 0:
            return f"{scheme.species.names[self.species]} in the pool"
        term = scheme.reaction(int(row)).terms[0]
        taken = scheme.species.names_of(scheme.reactants[row][scheme.reactants[row] >= 0])
        made = scheme.species.names[parameters.yields.species[self.slot]] if self.slot >= 0 else ""
        return f"{' + '.join(taken)} {term.light.name if term.light else term.pool} = {made}"

    def lost(self, parameters: Parameters) -> np.ndarray:
        """The parameters that would go with it."""
        count, reaction = len(parameters.rows), self.reaction
        if reaction < 0 or self.slot >= 0:
            return np.array([2 * count + self.slot] if self.slot >= 0 else [], int)
        slots = np.flatnonzero(parameters.yields.reaction == reaction)
        return np.concatenate([[reaction, count + reaction], 2 * count + slots])


class Cuts:
    """All that would save something. ``changes`` are in ln k and the yields; the pool's cuts come last."""

    def __init__(self, parameters: Parameters, fluxes: Fluxes, prices: Prices) -> None:
        self.parameters, pool = parameters, parameters.model.scheme.pools.get(POOL, np.zeros(0, int))
        found = [*self._of_reactions(fluxes, prices), *self._of_products(prices)]
        self.leaving = [int(row) for row in pool if prices.in_pool[row] > 0 and len(pool) > 1]
        self.cuts = [*(cut for cut, _, _ in found), *map(Cut, self.leaving)]
        self.savings = np.array([*(saving for _, saving, _ in found), *prices.in_pool[self.leaving]])
        self.changes = vstack([csr_array((0, parameters.size)), *(row for _, _, row in found)], format="csr")

    def _of_reactions(self, fluxes: Fluxes, prices: Prices) -> Iterator[tuple[Cut, float, csr_array]]:
        parameters, scheme = self.parameters, self.parameters.model.scheme
        lumps, rows = parameters.reactants[:, 0], parameters.rows
        flux = (membership(scheme.terms.reaction[fluxes.channels.term], scheme.n_reactions) @ fluxes.flux)[
            rows
        ]
        loss = fluxes.loss()[lumps]
        # A scenario in which the lump hardly occurs does not decide what matters for it.
        share = (flux / (loss + 0.02 * loss.max(axis=1, keepdims=True) + TINY)).max(axis=1)
        main = scheme.using(scheme.species.mask(RULES.main_partners))[rows]
        for i in np.flatnonzero(parameters.rates.free & (share < RULES.minor) & (prices.reactions[rows] > 0)):
            twins = (parameters.reactants == parameters.reactants[i]).all(axis=1)
            if not main[i] or flux[i].sum() < flux[twins].sum(axis=1).max():
                # Its reactant then lives longer, which the slope does not know.
                change = self._row(np.array([i]), np.array([-1 / (1 - share[i])]))
                yield Cut(int(lumps[i]), int(i)), float(prices.reactions[rows[i]]), change

    def _of_products(self, prices: Prices) -> Iterator[tuple[Cut, float, csr_array]]:
        """The reaction's other products take up its atoms and radicals, where they can."""
        parameters, yields = self.parameters, self.parameters.yields
        saving = prices.products.toarray()[parameters.rows[yields.reaction], yields.species]
        left = (yields.species >= 0) & (yields.step > 0) & (saving > 0)
        returned = yields.species == parameters.reactants[yields.reaction, 0]
        left &= returned | ~np.isin(yields.reaction, yields.reaction[returned])  # or a cut would add to that
        while left.any():
            slots = np.flatnonzero(left)[np.unique(yields.reaction[left], return_index=True)[1]]
            left[slots] = False
            change = yields.balanced_without(np.isin(np.arange(len(left)), slots)) - yields.start
            for slot in slots[change[slots] < 0].tolist():
                own = np.flatnonzero(yields.reaction == (reaction := int(yields.reaction[slot])))
                cut = Cut(int(parameters.reactants[reaction, 0]), reaction, slot)
                yield cut, float(saving[slot]), self._row(2 * len(parameters.rows) + own, change[own])

    def _row(self, columns: np.ndarray, values: np.ndarray) -> csr_array:
        return csr_array((values, columns, [0, len(columns)]), (1, self.parameters.size))

    def effects(
        self, system: System, batch: Batch, run: Trajectory, effect: np.ndarray, slopes: np.ndarray
    ) -> np.ndarray:
        """(cuts, sums, lanes), as an ``Extra`` of the sketch."""
        found = [(self.changes @ slopes.reshape(len(slopes), -1)).reshape(-1, *slopes.shape[1:])]
        if self.leaving:
            counter = system.position[system.scheme.n_species + list(system.scheme.pools).index(POOL)]
            path = run.path["lane"].copy()
            path[:, counter] = 0.0
            without = tendencies(system, batch.c, lanes.view(path))["lane"]
            path[:, counter] = 1e3  # ppb: so much that its reactions are not lost in the rounding of others
            per_ppb = (tendencies(system, batch.c, lanes.view(path))["lane"] - without) / np.float32(1e3)
            by_step = np.einsum("tsil,til->tsl", effect["lane"], per_ppb)
            found.append(-np.einsum("tsl,tml->msl", by_step, path[:, system.position[self.leaving]]))
        return np.concatenate(found)


def after(cuts: Sequence[Cut], parameters: Parameters, fluxes: Fluxes) -> tuple[Model, Fluxes]:
    """A reaction that is cut has no flux, so that lumping leaves it out."""
    if not cuts:
        return parameters.model, fluxes
    yields, (scheme, traits, members) = parameters.yields, parameters.model
    slots = np.isin(np.arange(len(yields.start)), [cut.slot for cut in cuts])
    scheme = replace(scheme, products=parameters.products(yields.balanced_without(slots)))
    pooled = traits.pooled.copy()
    pooled[[cut.species for cut in cuts if cut.reaction < 0][: pooled.sum() - 1]] = False
    gone = parameters.terms[[cut.reaction for cut in cuts if cut.reaction >= 0 > cut.slot]]
    k = fluxes.k * ~np.isin(fluxes.channels.term, gone)[:, None]
    model = Model(scheme, replace(traits, pooled=pooled), members)
    return model, replace(fluxes, channels=Channels.of(scheme, traits), k=k)
