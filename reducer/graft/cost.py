"""What a mechanism costs its host: the operations of a solver step, and the species that are transported."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from boxmodel.solver.operations import SolverStep
from scheme.formats.drafts.draft import Equation, Side
from scheme.formats.drafts.names import BATH_GASES
from scheme.hosts.common.host import Change, Host, HostMechanism
from scheme.roles import radicals_and_molecules

WHOLE_MODEL = (
    "The solver's time follows the operations of a step. The whole model saves less than its solver, since "
    "chemistry is only a part of its time."
)
TRANSPORT = 0.7  # a search takes moving all of the stock species to cost this much of the stock solver


class Cost(NamedTuple):
    """Each figure beside that of the stock files. Reactions on aerosol are counted."""

    operations: int
    stock_operations: int
    transported: int
    stock_transported: int

    @property
    def solver(self) -> float:
        """The operations of a step, as a share of the stock mechanism's."""
        return self.operations / self.stock_operations

    @property
    def folder(self) -> str:
        """For a graft of another cost than the result's."""
        return f"costs/{self.solver:.3f}"

    def __str__(self) -> str:
        return (
            f"a solver step takes {self.solver:.2f} of the stock operations, and {self.transported:,} "
            f"species are transported against {self.stock_transported:,}"
        )

    def summary(self) -> dict[str, float]:
        return {"solver": self.solver, **self._asdict()}


def cost_of(host: Host, change: Change, edited: HostMechanism) -> Cost:
    """``edited`` is the host's mechanism as it reads back with the change made."""
    stock = transported(host)
    moved = len(stock - set(change.removed)) + sum(new.transported for new in change.species)
    return Cost(solver_step(edited).operations, solver_step(host.mechanism).operations, moved, len(stock))


def transported(host: Host) -> set[str]:
    """As the files spell them. Where no file lists them, they are all but the organic radicals."""
    closed = host.scheme.species.names_of(~radicals_and_molecules(host.scheme)[0])
    return host.transported() or {host.mechanism.names[name] for name in closed}


def solver_step(mechanism: HostMechanism) -> SolverStep:
    """Of the equations as the file has them, since the host solves those that a box model cannot."""
    return step_of(mechanism)[0]


def step_of(mechanism: HostMechanism) -> tuple[SolverStep, list[str]]:
    """With the name of each column, in upper case."""
    equations, spelt = mechanism.reactions, mechanism.names

    def written(own: Iterable[Equation]) -> list[str]:
        return [name.upper() for e in own for _, name in (*e.reactants, *e.products)]

    # What the reader met and took for no species is air, light or a dummy that counts atoms.
    others = set(written(e for e in equations if not e.left_out)) - set(map(str.upper, spelt.values()))
    others |= {*BATH_GASES, *(spelt[name].upper() for name in mechanism.scheme.fixed)}
    names = [name for name in dict.fromkeys(written(equations)) if name not in others]
    columns = {name: column for column, name in enumerate(names)}

    def matrix(sides: Iterable[Side]) -> csr_array:
        entries = [
            (count, row, columns[name.upper()])
            for row, side in enumerate(sides)
            for count, name in side
            if name.upper() in columns
        ]
        counts, *places = np.array(entries).T
        return csr_array((counts, np.array(places, np.int32)), shape=(len(equations), len(names)))

    consumed = matrix(e.reactants for e in equations)
    return SolverStep(consumed, matrix(e.products for e in equations) - consumed), names
