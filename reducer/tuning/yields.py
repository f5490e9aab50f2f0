"""Yields that tuning may change, and the totals that it may not.

A parameter moves the square root of a yield, so none turns negative. The yields of a reaction are then scaled
to meet four totals, as any mixture of real pathways does: its nitrogen and its carbon, no more radicals than
before, and at most one fragment with over half of the carbon. CO2 keeps its yield.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array

from reducer.reference.fluxes import membership
from reducer.reference.model import PROXY_POOL, Model
from reducer.settings import TUNING

NITROGEN, RADICALS, CARBON, LARGE = range(4)
GIVE = 0.02  # of carbon and large fragments, per unit of ln(factor), where products are dropped


class Yields:
    """A slot is one product of one reaction, or the radicals or large fragments that it does not make."""

    def __init__(self, model: Model, rows: np.ndarray) -> None:
        scheme, traits, _ = model
        reactants, terms = scheme.reactants[rows], scheme.term_starts[rows]

        def taken(counts: np.ndarray) -> np.ndarray:
            return np.append(counts, 0)[reactants].sum(axis=1)

        products = scheme.products[rows].tocoo()
        reaction, species, start = products.row, products.col, products.data
        large = traits.carbon[species] > taken(traits.carbon)[reaction] / 2
        moving = ~scheme.species.mask(["CO2"])[species]
        counts = moving * np.array(
            [traits.nitrogen[species], traits.radical[species], traits.carbon[species], large]
        )
        radicals, fragments = (np.bincount(reaction, start * counts[i], len(rows)) for i in (RADICALS, LARGE))
        # NO3 mostly hands on an oxygen atom, so it is no licence for one more chain.
        allowed = np.maximum(
            taken(traits.radical & ~scheme.species.mask(["NO3"])), 2 * (scheme.terms.light[terms] >= 0)
        )
        for kind, made, most in ((RADICALS, radicals, allowed), (LARGE, fragments, 1)):
            spare = np.flatnonzero((most - made > 1e-6) & (made > 0))
            reaction, species = np.append(reaction, spare), np.append(species, np.full(len(spare), -1))
            start, moving = (
                np.append(start, (most - made)[spare]),
                np.append(moving, np.ones(len(spare), bool)),
            )
            counts = np.hstack([counts, np.eye(4)[:, [kind] * len(spare)]])
        self.reaction, self.species, self.start, self.counts = reaction, species, start, counts
        self.step = TUNING.yield_step * moving
        self.sums = membership(reaction, len(rows))
        self.totals = self.sums @ (start * counts).T
        self.by_proxy = scheme.terms.pool[terms] == [*scheme.pools, PROXY_POOL].index(PROXY_POOL)
        # Each pair of slots in one reaction.
        self.pairs = (self.sums.T @ self.sums).nonzero()

    def changed(self, x: np.ndarray) -> tuple[np.ndarray, csr_array]:
        """The yields, and their slopes against the parameters."""
        roots = np.sqrt(self.start) + x * self.step
        factor, inverse = self._balance(roots**2 + 1e-30, np.zeros(4))
        yields = roots**2 * factor
        # Balancing projects a change onto the plane of constant totals.
        first, second = self.pairs
        weighted = np.einsum("is,sij->sj", yields * self.counts, inverse[self.reaction])
        shift = csr_array(((weighted[first] * self.counts.T[second]).sum(axis=1), self.pairs), (len(x),) * 2)
        alone = diags_array(2 * self.step * roots * factor)
        return yields, csr_array(alone - shift @ alone)

    def without(self, slots: np.ndarray) -> np.ndarray:
        """The yields with none in these slots. Carbon that the others cannot take up is lost."""
        raw = np.where(slots, 0.0, self.start)
        return raw * self._balance(raw + 1e-30, GIVE * np.array([0, 0, 1, 1]))[0]

    def balanced_without(self, slots: np.ndarray) -> np.ndarray:
        """The same, but a reaction whose other products cannot meet its totals stays as it is."""
        raw = np.where(slots, 0.0, self.start)
        found = raw * self._balance(raw + 1e-30, np.full(4, 1e-5))[0]
        missed = np.abs(self.sums @ (found * self.counts).T - self.totals).max(axis=1) > 1e-3
        return np.where(missed[self.reaction], self.start, found)

    def _balance(self, raw: np.ndarray, give: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Factors exp(exponents . counts) that meet the totals of each reaction, by Newton's method."""
        exponents = np.zeros_like(self.totals)
        crossed = (self.counts[:, None] * self.counts[None]).reshape(16, -1)
        for _ in range(60):
            factor = np.exp((exponents[self.reaction] * self.counts.T).sum(axis=1))
            excess = self.sums @ (raw * factor * self.counts).T - self.totals + give * exponents
            slope = (self.sums @ (raw * factor * crossed).T).reshape(-1, 4, 4)
            inverse = np.linalg.inv(slope + np.diag(give + 1e-8))
            if np.abs(excess).max(initial=0) < 1e-9:
                break
            change = np.einsum("rij,rj->ri", inverse, excess)
            largest = np.zeros(len(change))
            np.maximum.at(largest, self.reaction, np.abs((change[self.reaction] * self.counts.T).sum(axis=1)))
            exponents -= change / np.maximum(largest / 2, 1)[:, None]
        return factor, inverse

    def surplus(self, worth: np.ndarray, most: np.ndarray) -> np.ndarray:
        """The slots of least ``worth`` in reactions with more than their ``most`` products.

        The main carriers of nitrogen, of radicals and of both stay, so that the totals can still be met.
        """
        worth, real = worth.astype(float), (self.species >= 0) & (self.step > 0)
        carried = (self.counts[NITROGEN] > 0) + 2 * self.counts[RADICALS]
        room = most - self.by_proxy  # the proxy is given back as a product
        dropped = np.zeros(len(worth), bool)
        for row in np.flatnonzero(self.sums @ real > room).tolist():
            slots = np.flatnonzero((self.reaction == row) & real)
            for kind in set(carried[slots].tolist()) - {0}:
                worth[slots[np.argmax(self.start[slots] * (carried[slots] == kind))]] = np.inf
            dropped[slots[np.argsort(-worth[slots], kind="stable")[room[row] :]]] = True
        return dropped
