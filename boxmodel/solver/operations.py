"""The arithmetic of one step of a 3-D model's solver, which its time follows.

A step is that of Rodas3 in KPP's generated code (Sandu and Sander 2006, Atmos. Chem. Phys. 6, 187):
three tendencies, one Jacobian, one sparse factorisation in Markowitz order, and four solutions.
An operation is one addition, multiplication or division.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from boxmodel.solver.sparse_lu import fill_pattern, markowitz_order
from scheme import Scheme

TENDENCIES, SOLUTIONS = 3, 4  # in a step


class Savings(NamedTuple):
    """The operations of a step that one removal would save, with the order of elimination as it is.

    They are estimates: an entry of the factors that several reactions need is shared among them, so that
    the reactions' savings add up to the whole step, less the diagonal.
    """

    products: csr_array  # (reactions, species): without that net change
    reactions: np.ndarray
    species: np.ndarray  # without its reactions, and with nothing in its place where it is a product


@dataclass(frozen=True, eq=False)
class SolverStep:
    """``consumed`` and ``net`` are (reactions, species): the reactants, and each species' net change."""

    consumed: csr_array
    net: csr_array

    @classmethod
    def of(cls, scheme: Scheme) -> Self:
        """Fixed species are not solved for, and a pool is a sum that is frozen over the step."""
        variable = diags_array((~scheme.species.mask(scheme.fixed)).astype(float))
        return cls(csr_array(scheme.consumed() @ variable), csr_array(scheme.stoichiometry() @ variable))

    @property
    def operations(self) -> int:
        return TENDENCIES * self.tendency + self.jacobian + self.factorisation + SOLUTIONS * self.solution

    @property
    def tendency(self) -> int:
        return int(self.consumed.sum() + self._terms.sum())

    @property
    def jacobian(self) -> int:
        partners = self.consumed.sum(axis=1) - 1
        return int(np.diff(self.consumed.indptr) @ (partners + self._terms.sum(axis=1)))

    @property
    def factorisation(self) -> int:
        below, right = self._pivots
        return int(below @ (1 + 2 * right))

    @property
    def solution(self) -> int:
        return 2 * self.factor_entries - self.net.shape[1]

    @property
    def jacobian_entries(self) -> int:
        """KPP's NONZERO."""
        return self._needs.nnz

    @property
    def factor_entries(self) -> int:
        """With fill: KPP's LU_NONZERO."""
        return self._factors.nnz

    def savings(self) -> Savings:
        """It takes memory for the square of the number of species."""
        place, n = np.argsort(self._order), len(self._order)
        needs = self._needs[self._order][:, self._order].toarray()
        factors, by_column = self._factors, self._factors.tocsc()
        below, right = (
            [own[own > k] for k, own in enumerate(np.split(m.indices, m.indptr[1:-1]))]
            for m in (by_column, factors)
        )
        for k in range(n):
            needs[below[k][:, None], right[k]] += 1
        # An entry costs its own arithmetic, and half of each update that it makes, with any fill from that.
        share, pivots = np.zeros((n, n)), np.zeros(n)
        for k in reversed(range(n)):
            updates = 2 + share[below[k][:, None], right[k]]
            share[below[k], k] = (2 * SOLUTIONS + 1 + updates.sum(axis=1) / 2) / needs[below[k], k]
            share[k, right[k]] = (2 * SOLUTIONS + updates.sum(axis=0) / 2) / needs[k, right[k]]
            pivots[k] = SOLUTIONS + 2 * SOLUTIONS * (len(below[k]) + len(right[k])) + updates.sum()
        share = share[place][:, place]

        terms, reactants = self._terms.tocoo(), self.consumed.astype(bool).astype(float)
        uses = np.diff(reactants.indptr)
        arithmetic = terms.data * (TENDENCIES + uses[terms.row])
        in_factors = (reactants @ share.T)[terms.row, terms.col]
        products = csr_array((arithmetic + in_factors, (terms.row, terms.col)), terms.shape)
        order = self.consumed.sum(axis=1)
        rates = TENDENCIES * order + uses * (order - 1)

        # As a pivot it is charged for the entries after it, and here for those before it.
        made = arithmetic + (reactants @ (share * (place[:, None] > place)).T)[terms.row, terms.col]
        as_product = np.bincount(terms.col, made * (reactants[terms.row, terms.col] == 0), n)
        as_reactant = reactants.T @ (rates + np.bincount(terms.row, arithmetic, len(rates)))
        return Savings(products, rates + products.sum(axis=1), pivots[place] + as_product + as_reactant)

    @cached_property
    def _terms(self) -> csr_array:
        """The operations that add a rate to a tendency. A yield of one needs no multiplication."""
        terms = self.net.copy()
        terms.data = np.where(abs(terms.data) < 1e-12, 0.0, 2.0 - (abs(terms.data) == 1))
        terms.eliminate_zeros()
        return terms

    @cached_property
    def _needs(self) -> csr_array:
        """(species, species): how many reactions need each entry of the Jacobian."""
        changes, reactants = (m.astype(bool).astype(float) for m in (self._terms, self.consumed))
        return csr_array(changes.T @ reactants + eye_array(self.net.shape[1]))

    @cached_property
    def _order(self) -> np.ndarray:
        return markowitz_order(self._needs)

    @cached_property
    def _factors(self) -> csr_array:
        """The pattern of L and U, in the order of elimination."""
        rows, place = self._needs[self._order], np.argsort(self._order).astype(np.int32)
        starts, _, columns, _ = fill_pattern(rows.indptr.astype(np.int64), place[rows.indices], 0)
        entries = np.ones(len(columns), bool), columns.astype(np.int64), starts.astype(np.int64)
        return csr_array(entries, rows.shape)

    @cached_property
    def _pivots(self) -> tuple[np.ndarray, np.ndarray]:
        """The entries below each pivot, and to the right of it."""
        entries, n = self._factors.tocoo(), len(self._order)
        lower, upper = entries.row > entries.col, entries.row < entries.col
        return np.bincount(entries.col[lower], minlength=n), np.bincount(entries.row[upper], minlength=n)
