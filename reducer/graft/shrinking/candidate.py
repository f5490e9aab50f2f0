"""A host's mechanism on its way down: the stock reactions, some of them cut and some with other products."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from boxmodel.solver.operations import Savings, SolverStep
from reducer.graft.cost import TRANSPORT, step_of, transported
from reducer.graft.shrinking.balance import Balance
from reducer.graft.shrinking.roles import Roles
from reducer.reference.model import Model
from scheme.edit import reachable, select


class Stock:
    """What all candidates share. Rows and columns are those of the host's scheme."""

    def __init__(self, roles: Roles) -> None:
        self.roles, scheme, host = roles, roles.scheme, roles.host
        self.yields, self.consumed = scheme.products.toarray(), scheme.consumed().toarray()
        written = [host.mechanism.names[name] for name in scheme.species.names]
        self.transported = np.isin(written, list(moved := transported(host)))
        self.step, names = step_of(host.mechanism)
        self.per_transported = TRANSPORT / len(moved)
        # The place of each species and reaction in that step, which has all of the file's; or -1.
        columns = {name: column for column, name in enumerate(names)}
        rows = {id(equation): row for row, equation in enumerate(host.mechanism.reactions)}
        self.column = np.array([columns.get(name.upper(), -1) for name in written])
        self.row = np.array([rows.get(id(equation), -1) for equation in roles.equations])
        self.balance = Balance(roles)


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

    def rounded(self, before: Candidate) -> Candidate:
        """With its yields balanced and rounded. A reaction that cannot be keeps those from ``before``."""
        yields = self.yields.copy()
        for row in np.flatnonzero((yields != before.yields).any(axis=1)).tolist():
            found = self.stock.balance.rounded(row, yields[row])
            yields[row] = before.yields[row] if found is None else found
        return replace(self, yields=yields)
