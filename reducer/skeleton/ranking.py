"""How much of each species a very large scheme makes, and what becomes of it, without running all of it.

A core of species is run, and takes in those that it makes most of, as in the rate-based construction of
Susnow et al. 1997 (J. Phys. Chem. A 101, 3731).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from boxmodel import Scenario, run_scenarios
from boxmodel.conditions.ambient import mean_air
from reducer.reference.cases import Goal
from reducer.reference.fluxes import TINY, group_sums, membership
from reducer.reference.isomers import Isomers
from reducer.reference.model import Model
from reducer.settings import PRUNING, RUNS
from scheme import ComputationError
from scheme.edit import select
from scheme.volatility import volatility


class Ranking:
    """``busy`` is each species' production over the busiest one's, in the scenario where that is largest."""

    def __init__(self, model: Model, scenarios: Sequence[Scenario]) -> None:
        self.model, self.scenarios = model, scenarios
        self.core, self.isomers = ~model.traits.free, Isomers.of(model)
        self._run()

    def widen(self, size: int) -> None:
        """Grow the core until it holds the ``size`` busiest."""
        while True:
            order = np.argsort(-self.busy, kind="stable")[:size]
            wanted = order[~self.core[order] & (self.busy[order] > 0)]
            if len(wanted) <= PRUNING.settled * size * (self.core.sum() >= size):
                return
            self.core[wanted[: max(self.core.sum() // 2, 50)]] = True
            self._run()

    def _run(self) -> None:
        scheme, traits, _ = self.model
        active, names = scheme.among(self.core), scheme.species.names_of(self.core)
        part = select(scheme, active, names)
        inside = csr_array(part.products * part.species.mask(names))
        inside.eliminate_zeros()
        closed = select(replace(part, products=inside), np.ones(part.n_reactions, bool), names)
        products = scheme.products[np.flatnonzero(active)]
        self.busy, self.mean = np.zeros(scheme.n_species), np.zeros((len(self.scenarios), scheme.n_species))
        for i, run in enumerate(run_scenarios(closed, self.scenarios, [], RUNS.rtol, fluxes=True)):
            if run.fluxes is None or run.mean is None:
                raise ComputationError(run.error)
            flux = group_sums(closed.terms.reaction, run.fluxes, closed.n_reactions)
            made = self.isomers.shared(products.T @ (flux * ~self.isomers.shifts[active]))
            self.busy = np.maximum(self.busy, made / (made[~traits.base].max(initial=0) + TINY))
            self.mean[i, self.core] = np.nan_to_num(run.mean, nan=1e-3)

    def futures(self, goal: Goal, horizons: Sequence[float] = PRUNING.horizons) -> np.ndarray:
        """(species, features): what one molecule adds to each target within each horizon, in s.

        In the mean air of a run the organics are a linear system. It is solved at the lowest, the middle
        and the highest NO.
        """
        scheme, traits, _ = self.model
        probe = goal.probe(self.model)
        weights = np.zeros((scheme.n_species, len(probe.weights)), np.float32)
        gases = probe.species >= 0
        weights[probe.species[gases]] = probe.weights.T[gases]
        particles = np.zeros_like(weights)  # SOA, which a molecule also adds to as it is
        if not gases.all():
            found = volatility(scheme)
            condensed = np.nan_to_num(found.mass / (1 + found.saturation()[:, 0] / PRUNING.absorbing))
            weights += (particles := np.outer(condensed, probe.weights[:, ~gases]).astype(np.float32))
        effects = scheme.products @ weights - scheme.consumed() @ weights
        slot = np.append(traits.free, False)[scheme.reactants].argmax(axis=1)
        own = scheme.reactants[np.arange(scheme.n_reactions), slot]
        own = np.where(np.append(traits.free, False)[own], own, -1)
        by_no = np.argsort(self.mean[:, scheme.species.mask(["NO"])].sum(axis=1))
        features = []
        for i in by_no[[0, len(by_no) // 2, -1]]:
            rates = membership(own, scheme.n_species, self._frequencies(i, slot))
            onward, direct = rates @ scheme.products, rates @ effects
            for horizon in horizons:
                lifetime = 1 / (rates.sum(axis=1) + 1 / horizon)
                step = (diags_array(lifetime) @ onward).astype(np.float32)
                future = first = (lifetime[:, None] * direct).astype(np.float32)
                for _ in range(PRUNING.depth):
                    future = first + step @ future
                future = future + particles
                typical = np.sqrt(np.average(future**2, axis=0, weights=self.busy * traits.free + TINY))
                features.append((future / (typical + 1e-20)).astype(np.float32))
        return np.hstack(features)

    def _frequencies(self, scenario: int, slot: np.ndarray) -> np.ndarray:
        """s-1 at which each reaction takes the reactant in its ``slot``."""
        scheme, conditions = self.model.scheme, mean_air(self.scenarios[scenario])
        amounts = self.mean[scenario] * conditions.density * 1e-9
        met = np.append(amounts, 1.0)[scheme.reactants]
        met[np.arange(len(slot)), slot] = 1.0
        pools = np.array([*(amounts[members].sum() for members in scheme.pools.values()), 1.0])
        lights = np.array(
            [*(light.by_day(PRUNING.mean_sun[0]) * PRUNING.mean_sun[1] for light in scheme.photolyses), 1.0]
        )
        k = (
            scheme.thermal_factors(*map(float, conditions))
            * pools[scheme.terms.pool]
            * lights[scheme.terms.light]
        )
        return np.maximum(np.bincount(scheme.terms.reaction, k, scheme.n_reactions) * met.prod(axis=1), 0)
