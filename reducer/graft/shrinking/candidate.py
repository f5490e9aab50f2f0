"""A host's mechanism on its way down: the stock reactions, some of them cut and some with other products."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from boxmodel.solver.operations import Savings, SolverStep
from reducer.graft.cost import step_of, transported
from reducer.graft.shrinking.roles import Roles
from reducer.graft.shrinking.settings import SHRINKING
from reducer.reference.model import Model
from scheme.edit import reachable, select

DECIMALS = 3  # of a yield that is not the stock one


class Stock:
    """What all candidates share. Rows and columns are those of the host's scheme."""

    def __init__(self, roles: Roles) -> None:
        self.roles, scheme, host = roles, roles.scheme, roles.host
        self.yields, self.consumed = scheme.products.toarray(), scheme.consumed().toarray()
        written = [host.mechanism.names[name] for name in scheme.species.names]
        self.transported = np.isin(written, list(moved := transported(host)))
        self.step, names = step_of(host.mechanism)
        self.per_transported = SHRINKING.transport / len(moved)
        # The place of each species and reaction in that step, which has all of the file's; or -1.
        columns = {name: column for column, name in enumerate(names)}
        rows = {id(equation): row for row, equation in enumerate(host.mechanism.reactions)}
        self.column = np.array([columns.get(name.upper(), -1) for name in written])
        self.row = np.array([rows.get(id(equation), -1) for equation in roles.equations])
        traits, counter = roles.traits, roles.aerosol & np.isnan(scheme.species.count("C"))
        self.nitrogen, self.radicals = traits.nitrogen, 1.0 * traits.radical
        self.carbon = np.where(counter, 0, traits.carbon)


@dataclass(frozen=True, eq=False)
class Candidate:
    stock: Stock
    yields: np.ndarray  # (reactions, species)
    uncut: np.ndarray  # reactions. Those of a species with no source do not run either
    stand_ins: Mapping[int, Mapping[int, float]] = field(default_factory=dict)  # moles, for each that went

    @classmethod
    def of(cls, roles: Roles) -> Candidate:
        stock = Stock(roles)
        return cls(stock, stock.yields, np.ones(len(stock.yields), bool))

    @cached_property
    def active(self) -> np.ndarray:
        roles = self.stock.roles
        scheme = replace(roles.scheme, products=csr_array(self.yields))
        return reachable(scheme, scheme.species.names_of(roles.staying), self.uncut)

    @cached_property
    def alive(self) -> np.ndarray:
        return self.stock.roles.staying | self.yields[self.active].any(axis=0)

    @cached_property
    def changed(self) -> np.ndarray:
        """Reactions that stay, with other products."""
        return self.active & (self.yields != self.stock.yields).any(axis=1)

    @cached_property
    def model(self) -> Model:
        roles = self.stock.roles
        names = roles.scheme.species.names_of(self.alive)
        scheme = select(replace(roles.scheme, products=csr_array(self.yields)), self.active, names)
        return Model(scheme, roles.traits.take(np.flatnonzero(self.alive)), {name: [name] for name in names})

    @property
    def cost(self) -> float:
        """The operations of a solver step, as a share of the stock ones."""
        return self._step.operations / self.stock.step.operations

    def savings(self) -> Savings:
        """As shares of the stock operations, with transport. ``products`` is dense."""
        stock, (rows, columns), own = self.stock, self._kept, self._step.savings()
        products, species = np.zeros(np.add(stock.step.net.shape, 1)), np.zeros(len(columns) + 1)
        products[np.ix_(np.flatnonzero(rows), np.flatnonzero(columns))] = own.products.toarray()
        species[:-1][columns] = own.species
        reactions = np.zeros(len(rows) + 1)
        reactions[:-1][rows] = own.reactions
        whole = stock.step.operations
        return Savings(
            products[np.ix_(stock.row, stock.column)] / whole,
            reactions[stock.row] / whole,
            species[stock.column] / whole + stock.per_transported * stock.transported,
        )

    @cached_property
    def _kept(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the stock step that stay."""
        stock = self.stock
        rows, columns = (np.ones(size, bool) for size in stock.step.net.shape)
        rows[stock.row[~self.active]] = columns[stock.column[~self.alive]] = False
        return rows, columns

    @cached_property
    def _step(self) -> SolverStep:
        stock, (rows, columns) = self.stock, self._kept
        reactions, species = np.nonzero((self.yields - stock.yields) * self.active[:, None])
        change = (self.yields - stock.yields)[reactions, species]
        net = stock.step.net + csr_array(
            (change, (stock.row[reactions], stock.column[species])), stock.step.net.shape
        )
        return SolverStep(stock.step.consumed[rows][:, columns], net[rows][:, columns])

    def rounded(self) -> Candidate:
        """With yields as a chemist would write them, and nitrogen balanced as in the stock reaction."""
        stock, yields = self.stock, self.yields.copy()
        for row in np.flatnonzero(self.changed).tolist():
            own, old = yields[row], stock.yields[row]
            same = abs(own - old) <= SHRINKING.unchanged * abs(old)
            whole = abs(own - 1) <= SHRINKING.unchanged  # a yield of one needs no multiplication
            own[:] = np.select([same, whole], [old, 1.0], own.round(DECIMALS))
            self._balance(row, own)
        return replace(self, yields=yields)

    def _balance(self, row: int, own: np.ndarray) -> None:
        stock, old = self.stock, self.stock.yields[row]
        free = (own > 0) & (stock.roles.adjustable | (own != old))
        if len(carriers := np.flatnonzero(free & (stock.nitrogen > 0))):
            lacking = (old - own) @ stock.nitrogen
            main = max(carriers, key=lambda s: (own[s] > -lacking, own[s] != old[s], own[s]))
            own[main] = max(round(own[main] + lacking / stock.nitrogen[main], DECIMALS + 1), 0)
        others = free & (stock.nitrogen == 0) & (stock.carbon > 0)
        if (excess := own @ stock.carbon - self.most_carbon[row]) > 1e-9 and others.any():
            share = max(1 - excess / (own[others] @ stock.carbon[others]), 0)
            own[others] = np.floor(own[others] * share * 10**DECIMALS) / 10**DECIMALS

    @cached_property
    def most_carbon(self) -> np.ndarray:
        """That each reaction may make: what it takes, or what the stock reaction makes."""
        return np.maximum(self.stock.yields @ self.stock.carbon, self.stock.consumed @ self.stock.carbon)
