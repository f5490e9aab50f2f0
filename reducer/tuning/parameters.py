"""All that tuning may change: rates, yields, and the vapour pressures of condensable lumps.

The parameters are offsets from the untuned scheme, each in units of how far it is expected to move.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from reducer.reference.bounds import Bounds
from reducer.reference.model import Model
from reducer.settings import TUNING
from reducer.tuning.rates import PIVOT, Rates
from reducer.tuning.yields import Yields
from scheme import Scheme
from scheme.volatility import GAS_CONSTANT, ROOM, Volatility, records, volatility


class Values(NamedTuple):
    log_rate: np.ndarray  # per reaction: ln of the factor on its rate at the pivot
    activation: np.ndarray  # per reaction: K added to E/R
    rate_slopes: csr_array  # of those two, against their parameters
    yields: np.ndarray  # per slot
    yield_slopes: csr_array
    log_pressure: np.ndarray  # per condensable lump: ln of the factor on its vapour pressure at the pivot
    heat: np.ndarray  # per condensable lump: K added to its enthalpy over R


class Parameters:
    def __init__(self, model: Model, bounds: Bounds) -> None:
        self.model = model
        scheme, traits, _ = model
        self.rows = np.flatnonzero(np.append(~traits.base, False)[scheme.reactants[:, 0]])
        self.reactants = scheme.reactants[self.rows]
        self.terms = scheme.term_starts[self.rows]  # the first, which is the only one where the rate is free
        self.rates, self.yields = Rates(model, self.rows, bounds), Yields(model, self.rows)
        self.condensing = np.flatnonzero(traits.free & (traits.volatility > 0))
        self.sizes = [len(self.rows)] * 2 + [len(self.yields.start)] + [len(self.condensing)] * 2
        self.size = sum(self.sizes)

    def split(self, x: np.ndarray) -> list[np.ndarray]:
        """Those of rates, of E/R, of yields, of vapour pressures and of enthalpies."""
        return np.split(x, np.cumsum(self.sizes[:-1]))

    def of_species(self, species: Sequence[int]) -> np.ndarray:
        """The parameters that would go with these species: their reactions', and their yields anywhere."""
        reactions = np.isin(self.reactants[:, 0], species)
        yields = reactions[self.yields.reaction] | np.isin(self.yields.species, species)
        condensing = np.isin(self.condensing, species)
        return np.flatnonzero(np.concatenate([reactions, reactions, yields, condensing, condensing]))

    def values(self, x: np.ndarray | None = None) -> Values:
        """With no ``x``, the scheme's own, but for rates that lie beyond their bounds."""
        rate, activation, roots, pressure, heat = self.split(np.zeros(self.size) if x is None else x)
        volatile = pressure * TUNING.pressure_step, heat * TUNING.heat_step
        return Values(*self.rates.changes(rate, activation), *self.yields.changed(roots), *volatile)

    def products(self, yields: np.ndarray) -> csr_array:
        """The scheme's, with these yields in the slots."""
        products = self.model.scheme.products.copy()
        tunable = np.isin(np.repeat(np.arange(products.shape[0]), np.diff(products.indptr)), self.rows)
        products.data[tunable] = np.where(yields > 1e-20, yields, 0.0)[self.yields.species >= 0]
        products.eliminate_zeros()
        return products

    def tuned(self, values: Values) -> Model:
        scheme = replace(self._with_rates(values), products=self.products(values.yields))
        if len(self.condensing):
            mass, pressure, enthalpy = volatility(scheme).take(self.condensing)
            pressure = pressure * np.exp(values.log_pressure - values.heat * (1 / ROOM - 1 / PIVOT))
            fitted = Volatility(mass, pressure, np.maximum(enthalpy + values.heat * GAS_CONSTANT / 1e3, 0))
            known = records(scheme.species.names_of(self.condensing), fitted)
            scheme = replace(scheme, species=scheme.species.updated(volatility=known))
        return self.model._replace(scheme=scheme)

    def _with_rates(self, values: Values) -> Scheme:
        scheme = self.model.scheme
        laws = {law: i for i, law in enumerate(scheme.laws)}
        scale, law = scheme.terms.scale.copy(), scheme.terms.law.copy()
        for i in np.flatnonzero(self.rates.free):
            row, before = self.terms[i], scheme.laws[scheme.terms.law[self.terms[i]]]
            scale[row] *= np.exp(values.log_rate[i] + values.activation[i] / PIVOT)
            law[row] = laws.setdefault(before._replace(b=float(before.b + values.activation[i])), len(laws))
        (used, law), table = np.unique(law, return_inverse=True), list(laws)
        terms = scheme.terms._replace(scale=scale, law=law.astype(np.int32))
        return replace(scheme, terms=terms, laws=tuple(table[i] for i in used))
