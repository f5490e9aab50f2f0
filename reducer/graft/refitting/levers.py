"""The numbers of a host's reactions that a refit may change, and how far."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from compare.sensitivity.levers import RATE
from reducer.graft.refitting.balances import CARBON, balances, operators
from reducer.graft.refitting.settings import REFITTING
from reducer.reference.model import Model
from reducer.reference.traits import Kind, Traits
from scheme import Scheme
from scheme.edit import reachable, select

UNIT = 1e-3  # moles: written yields change by multiples of this


class Freedom(NamedTuple):
    """Masks of a scheme's reactions and species."""

    reactions: np.ndarray  # whose products may change
    rates: np.ndarray  # whose rate constants may change too
    adjustable: np.ndarray  # species whose yields may change
    offered: np.ndarray  # those that any of the reactions may gain
    intermediates: np.ndarray  # those that must keep a source


class Levers:
    """A lever is the ln k of a reaction, or its yield of one species. A setting holds the change in each."""

    def __init__(self, scheme: Scheme, traits: Traits, freedom: Freedom, present: Collection[str]) -> None:
        """``present`` are the species that the runs start with or are scored on."""
        self.scheme, self.traits, self.yields = scheme, traits, scheme.products.toarray()
        self.counts, self.least, self.most = balances(scheme, traits)
        offered = freedom.offered | freedom.adjustable & operators(scheme, traits)
        present = [*present, *scheme.species.names_of(offered)]
        self.running = running = reachable(scheme, present)
        self.rows = np.flatnonzero(running)  # of a ``model``, in the scheme; and then its species
        self.columns = np.flatnonzero(scheme.species.mask(select(scheme, running, present).species.names))

        free = (running & freedom.reactions)[:, None] & freedom.adjustable & (self.yields >= 0)
        rows, products = np.nonzero(free & ((self.yields > 0) | self._gained(freedom, offered)))
        rates, stock = np.flatnonzero(running & freedom.rates), self.yields[rows, products]
        self.reaction, self.product = np.append(rates, rows), np.append(np.full(len(rates), RATE), products)
        self.stock = np.append(np.full(len(rates), np.inf), stock)
        self.is_new = self.stock == 0

        alone = scheme.reactants[rates, 1] < 0
        reach = np.log(np.where(alone, REFITTING.unimolecular_factor, REFITTING.rate_factor))
        least = REFITTING.least_source * stock * freedom.intermediates[products]
        self.lowest = np.append(-reach, np.maximum(least - stock, -REFITTING.yield_change))
        self.highest = np.append(reach, np.full(len(stock), REFITTING.yield_change))

    def _gained(self, freedom: Freedom, offered: np.ndarray) -> np.ndarray:
        """(reactions, species): the new products that each may have. None is larger than its reactant."""
        scheme, carbon, taken = self.scheme, self.counts[CARBON], self.scheme.consumed().toarray() > 0
        mask, nitrates = scheme.species.mask, freedom.adjustable & (self.traits.kind == Kind.NITRATE)
        # Ozonolysis may give H2O2, and the VOC's own nitrate may take the place of a general one.
        gained = offered | np.outer(scheme.using(mask(["O3"])), mask(["H2O2"]))
        gained |= np.outer(scheme.making(nitrates & ~freedom.intermediates), nitrates & freedom.intermediates)
        return (gained & ~taken | mask(["OH"])) & (carbon <= (carbon * taken).max(axis=1, keepdims=True))

    def constraints(self, levers: np.ndarray) -> LinearConstraint:
        """The balances of the reactions that these levers belong to."""
        rows, product = np.unique(self.reaction[levers]), self.product[levers]
        counts = self.counts[:, product] * (product != RATE)
        matrix = ((self.reaction[levers] == rows[:, None])[:, None] * counts).reshape(-1, len(levers))
        return LinearConstraint(matrix, self.least[rows].ravel(), self.most[rows].ravel())

    def tidied(self, setting: np.ndarray) -> np.ndarray:
        """No change in place of a small one, no yield in place of a small one, and otherwise NaN."""
        small = [abs(setting) < REFITTING.least_change, self.stock + setting < REFITTING.least_change]
        return np.select(small, [0.0, -self.stock], np.nan)

    def rounded(self, setting: np.ndarray) -> np.ndarray:
        """The nearest setting with round numbers that keeps the balances. What has not moved stays."""
        result, rates = np.zeros(len(setting)), self.product == RATE
        result[rates] = np.log([float(f"{factor:.2g}") for factor in np.exp(setting[rates])])
        moved, tidy = ~rates & (abs(setting) > UNIT / 10), self.tidied(setting)
        for row in np.unique(self.reaction[moved]).tolist():
            own = np.flatnonzero((self.reaction == row) & moved)
            bound, one = self.constraints(own), np.eye(len(own))
            wanted = (np.where(np.isnan(tidy), setting, tidy)[own] / UNIT).round()
            lowest, least = (np.ceil(moles / UNIT - 1e-3) for moles in (self.lowest[own], bound.lb))
            highest, most = (np.floor(moles / UNIT + 1e-3) for moles in (self.highest[own], bound.ub))
            # The unknowns are the changes in whole units, and then their distances from the wanted ones.
            # A product that has gone comes back only if nothing else keeps the balance.
            found = milp(
                np.append(0 * wanted, np.where(tidy[own] == -self.stock[own], 100, 1)),
                integrality=1,
                bounds=Bounds(np.append(lowest, 0 * wanted), np.append(highest, highest - lowest + 1)),
                constraints=[
                    (np.hstack([bound.A, 0 * bound.A]), least, most),
                    (np.block([[one, one], [-one, one]]), np.append(wanted, -wanted), np.inf),
                ],
                options={"presolve": False},  # which can print to the user's terminal
            )
            result[own] = found.x[: len(own)].round() * UNIT
        return result

    def factors(self, setting: np.ndarray) -> np.ndarray:
        """On each reaction's rate constant."""
        return np.exp(np.bincount(self.reaction, setting * (self.product == RATE), len(self.yields)))

    def products(self, setting: np.ndarray) -> np.ndarray:
        """(reactions, species)."""
        yields, own = self.yields.copy(), self.product != RATE
        yields[self.reaction[own], self.product[own]] += setting[own]
        return yields.round(9)

    def applied(self, setting: np.ndarray) -> Scheme:
        terms = self.scheme.terms
        terms = terms._replace(scale=terms.scale * self.factors(setting)[terms.reaction])
        return replace(self.scheme, products=csr_array(self.products(setting)), terms=terms)

    def model(self, setting: np.ndarray) -> Model:
        """The part that can run."""
        scheme = self.applied(setting)
        part = select(scheme, self.running, scheme.species.names_of(self.columns))
        return Model(part, self.traits.take(self.columns), {name: [name] for name in part.species.names})
