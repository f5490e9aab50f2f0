"""What tuning may change, and the chemistry that it may not break.

The parameters are offsets from the untuned scheme, each in units of how far it is expected to move:
the logarithm of a rate, its E/R, the square root of each yield (so no yield turns negative), and the
logarithm and the enthalpy of each condensable lump's vapour pressure.
Yields are then scaled so that nitrogen balances and no reaction makes more radicals than it could before.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from reducer.reference.fluxes import membership
from reducer.reference.model import PROXY_POOL, Model
from reducer.settings import RULES, TUNING
from scheme import Term
from scheme.rates import air_density, evaluate_laws
from scheme.volatility import GAS_CONSTANT, ROOM, Volatility, records, volatility


class Values(NamedTuple):
    log_rate: np.ndarray  # per reaction: ln of the factor on its rate at the pivot
    activation: np.ndarray  # per reaction: K added to E/R
    yields: np.ndarray  # per slot
    slopes: csr_array  # (slots, slots): d yields / d parameters
    log_pressure: np.ndarray  # per condensable lump: ln of the factor on its vapour pressure at the pivot
    heat: np.ndarray  # per condensable lump: K added to its enthalpy over R
    # Per reaction. A parameter at its limit has no effect, and a rate at its limit moves with E/R.
    rate_moves: np.ndarray
    activation_moves: np.ndarray
    rate_by_activation: np.ndarray  # K-1


class Parameters:
    """A slot is one product of one organic reaction, or the radicals that the reaction loses."""

    def __init__(self, model: Model) -> None:
        self.model = model
        scheme, traits, _ = model
        self.rows = np.flatnonzero(np.append(~traits.base, False)[scheme.reactants[:, 0]])
        self.reactants = scheme.reactants[self.rows]
        self.terms = scheme.term_starts[self.rows]  # the first, which is the only one where the rate is free
        lit = scheme.terms.light[self.terms] >= 0
        single = np.diff(scheme.term_starts)[self.rows] == 1
        self.free_rate = single & ~traits.kept[self.reactants[:, 0]]
        self.headroom = self._headroom()
        partnered = (self.reactants[:, 1] >= 0) | (scheme.terms.pool[self.terms] >= 0)
        # The fastest first-order losses matter only by their ratios, which their limit would upset.
        self.free_rate &= partnered | lit | (self.headroom.min(axis=1) > TUNING.least_headroom)
        self.free_activation = self.free_rate & ~lit

        def taken(counts: np.ndarray) -> np.ndarray:
            return np.append(counts, 0)[self.reactants].sum(axis=1)

        products = scheme.products[self.rows].tocoo()
        made = products @ traits.radical.astype(float)
        # NO3 mostly hands on an oxygen atom, so it is no licence for one more chain.
        allowed = np.maximum(taken(traits.radical & ~scheme.species.mask(["NO3"])), made)
        allowed = np.where(lit & (made > 0), np.maximum(allowed, 2.0), allowed)
        spare = np.flatnonzero((allowed - made > 1e-6) & (made > 0))
        self.reaction = np.concatenate([products.row, spare])
        self.species = np.concatenate([products.col, np.full(len(spare), -1)])
        self.start = np.concatenate([products.data, (allowed - made)[spare]])
        self.counts = np.array([np.append(traits.nitrogen, 0), np.append(traits.radical, 1)])[:, self.species]
        self.sums = membership(self.reaction, len(self.rows))
        self.totals = np.array([taken(traits.nitrogen), self.sums @ (self.start * self.counts[1])])
        self.carbon = np.append(traits.carbon, 0)[self.species]
        self.carbon_taken = np.maximum(taken(traits.carbon), 1.0)
        b = np.array([law.b for law in scheme.laws])[scheme.terms.law[self.terms]]
        most = np.where(partnered, np.maximum(np.abs(b), TUNING.most_activation), np.inf)
        self.leeway = (-most - b, most - b)  # K, for E/R
        self.condensing = np.flatnonzero(traits.free & (traits.volatility > 0))
        self.size = 2 * len(self.rows) + len(self.start) + 2 * len(self.condensing)

    def _headroom(self) -> np.ndarray:
        """(reactions, limit temperatures): how far ln k may rise."""
        scheme = self.model.scheme
        air = air_density(kelvin := np.array(TUNING.limit_temperatures), 101325.0)
        k = evaluate_laws(scheme.laws, kelvin, air, 0.02 * air)[scheme.terms.law]
        k = np.abs(k * scheme.terms.scale[:, None])
        single = (scheme.reactants[scheme.terms.reaction, 1] < 0) & (scheme.terms.pool < 0)
        lit = scheme.terms.light >= 0
        # No first-order loss may outrun the scheme's fastest, so tuning adds no stiffness.
        limit = np.where(single, k[single & ~lit].max(initial=1.0), TUNING.collision_limit)
        return np.log(limit[self.terms, None]) - np.log(k[self.terms] + 1e-300)

    def split(self, x: np.ndarray) -> list[np.ndarray]:
        """Those of rates, of E/R, of yields, of vapour pressures and of enthalpies."""
        return np.split(x, np.cumsum([len(self.rows), len(self.rows), len(self.start), len(self.condensing)]))

    def of_species(self, species: Sequence[int]) -> np.ndarray:
        """The parameters that would go with these species: their reactions', and their yields anywhere."""
        own = np.isin(self.reactants[:, 0], species)
        yields, condensing = (
            own[self.reaction] | np.isin(self.species, species),
            np.isin(self.condensing, species),
        )
        return np.flatnonzero(np.concatenate([own, own, yields, condensing, condensing]))

    def values(self, x: np.ndarray) -> Values:
        rate, activation, roots, pressure, heat = self.split(x)
        wanted = activation * TUNING.activation_step
        activation = np.clip(wanted, *self.leeway) * self.free_activation
        coldness = 1 / np.array(TUNING.limit_temperatures) - 1 / TUNING.pivot
        room = self.headroom + np.outer(activation, coldness)
        log_rate = np.minimum(rate * TUNING.rate_step, room.min(axis=1)) * self.free_rate
        limited = self.free_rate & (log_rate < rate * TUNING.rate_step)
        moves = (
            self.free_rate & ~limited,
            self.free_activation & (activation == wanted),
            limited * coldness[room.argmin(axis=1)],
        )
        roots = np.sqrt(self.start) + roots * TUNING.yield_step
        factor, inverse = self._balance(roots**2 + 1e-30)
        yields = roots**2 * factor
        # Balancing projects a change onto the plane of constant totals.
        weighted = [csr_array(self.sums * (yields * counts)) for counts in self.counts]
        plain = [csr_array(self.sums * counts) for counts in self.counts]
        shift = sum(weighted[i].T @ diags_array(inverse[:, i, j]) @ plain[j] for i in (0, 1) for j in (0, 1))
        own = diags_array(2 * TUNING.yield_step * roots * factor)
        volatile = pressure * TUNING.pressure_step, heat * TUNING.heat_step
        return Values(log_rate, activation, yields, csr_array(own - shift @ own), *volatile, *moves)

    def _balance(self, raw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Factors exp(a N + b radical) that meet both totals of each reaction, by Newton's method."""
        exponents = np.zeros_like(self.totals)
        crossed = (self.counts[:, None] * self.counts[None]).reshape(4, -1)
        for _ in range(60):
            factor = np.exp((exponents[:, self.reaction] * self.counts).sum(axis=0))
            excess = (self.sums @ (raw * factor * self.counts).T) - self.totals.T
            slope = (self.sums @ (raw * factor * crossed).T).reshape(-1, 2, 2)
            inverse = np.linalg.inv(slope + 1e-9 * np.eye(2))
            if np.abs(excess).max(initial=0) < 1e-10:
                break
            change = np.einsum("rij,rj->ir", inverse, excess)
            exponents -= change / np.maximum(np.abs(change).max(axis=0) / 2, 1)
        return factor, inverse

    def carbon_gain(self, values: Values) -> tuple[np.ndarray, csr_array]:
        """Each reaction's gain of carbon in steps, and its slope against the yields' parameters."""
        per_yield = csr_array(self.sums * self.carbon / (TUNING.carbon_step * self.carbon_taken[:, None]))
        gain = np.maximum(per_yield @ values.yields - 1 / TUNING.carbon_step, 0)
        return gain, csr_array((per_yield * (gain > 0)[:, None]) @ values.slopes)

    def surplus(self, worth: np.ndarray) -> np.ndarray:
        """The slots of least ``worth`` in reactions with too many products.

        The main carriers of nitrogen, of radicals and of both stay, so that the totals can still be met.
        """
        scheme, worth = self.model.scheme, worth.astype(float)
        proxy = scheme.terms.pool[self.terms] == [*scheme.pools, PROXY_POOL].index(PROXY_POOL)
        room, real = RULES.products - proxy, self.species >= 0  # the proxy is given back as a product
        carried = (self.counts[0] > 0) + 2 * self.counts[1]
        dropped = np.zeros(len(worth), bool)
        for row in np.flatnonzero(self.sums @ real > room).tolist():
            own = np.flatnonzero((self.reaction == row) & real)
            for kind in set(carried[own].tolist()) - {0}:
                worth[own[np.argmax(self.start[own] * (carried[own] == kind))]] = np.inf
            dropped[own[np.argsort(-worth[own], kind="stable")[room[row] :]]] = True
        return dropped

    def without(self, x: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """``x`` with no yield in these slots."""
        x = x.copy()
        self.split(x)[2][slots] = -np.sqrt(self.start[slots]) / TUNING.yield_step
        return x

    def tuned(self, x: np.ndarray) -> Model:
        scheme, values = self.model.scheme, self.values(x)
        terms = {}
        for i in np.flatnonzero(self.free_rate):
            row, law = self.terms[i], scheme.laws[scheme.terms.law[self.terms[i]]]
            scale = scheme.terms.scale[row] * np.exp(values.log_rate[i] + values.activation[i] / TUNING.pivot)
            terms[row] = Term(scale, law._replace(b=float(law.b + values.activation[i])))
        products = scheme.products.copy()
        tunable = np.isin(np.repeat(np.arange(scheme.n_reactions), np.diff(products.indptr)), self.rows)
        products.data[tunable] = np.where(values.yields > 1e-20, values.yields, 0.0)[self.species >= 0]
        products.eliminate_zeros()
        return _rescaled(self._with_volatility(values), terms, products)

    def _with_volatility(self, values: Values) -> Model:
        scheme, traits, members = self.model
        if not len(self.condensing):
            return self.model
        mass, pressure, enthalpy = volatility(scheme).take(self.condensing)
        pressure = pressure * np.exp(values.log_pressure - values.heat * (1 / ROOM - 1 / TUNING.pivot))
        fitted = Volatility(mass, pressure, np.maximum(enthalpy + values.heat * GAS_CONSTANT / 1e3, 0))
        species = scheme.species.updated(volatility=records(scheme.species.names_of(self.condensing), fitted))
        return Model(replace(scheme, species=species), traits, members)


def _rescaled(model: Model, terms: dict[int, Term], products: csr_array) -> Model:
    """The same reactions with other products, and with other terms where given by row."""
    scheme = model.scheme
    laws = {law: i for i, law in enumerate(scheme.laws)}
    scale, law = scheme.terms.scale.copy(), scheme.terms.law.copy()
    for row, term in terms.items():
        scale[row], law[row] = term.scale, laws.setdefault(term.law, len(laws))
    used, law = np.unique(law, return_inverse=True)
    table = list(laws)
    changed = scheme.terms._replace(scale=scale, law=law.astype(np.int32))
    return model._replace(
        scheme=replace(scheme, terms=changed, laws=tuple(table[i] for i in used), products=products)
    )
