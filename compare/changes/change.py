"""The record of one edit between two versions of a mechanism."""

from dataclasses import dataclass
from typing import Literal

Route = Literal["reactions", "amount", "deposition", "partitioning", ""]


@dataclass(frozen=True)
class Change:
    """One edit. An edited coefficient or table is one change, with all the reactions that it reaches.

    ``kind`` is ``added``, ``removed``, ``rate``, ``yields``, ``rate and yields`` or ``reactants`` for a
    reaction; ``left out`` for one that a box cannot run; or ``coefficient``, ``frequency``, ``pool``,
    ``fixed``, ``species``, ``family``, ``list`` or ``setting``.

    ``felt_through`` is how a box run can feel it: the ``reactions`` in the rows, the ``amount`` of a species
    that is held or pooled, a species' ``deposition`` or its ``partitioning`` into aerosol. It is empty for
    what only a 3-D model can feel, and ``obstacle`` then says why.
    """

    kind: str
    what: str  # in the files' names: "MVK + OH", "H2O2 Henry_K0"
    detail: str  # the values before and after
    source: str  # file:line in the candidate, or "the reference's file:line" for what is gone
    felt_through: Route = ""
    obstacle: str = ""
    reference_rows: tuple[int, ...] = ()  # the reactions that it reaches
    candidate_rows: tuple[int, ...] = ()
    species: tuple[str, ...] = ()  # by the schemes' names: a reaction's reactants, or those that it describes
    steps: tuple[int, ...] = ()  # of the Difference: those of the rows
    lights: tuple[str, ...] = ()  # frequencies whose parameters differ
    member: tuple[str, str] | None = None  # (pool, species)

    def __str__(self) -> str:
        return f"{self.what}: {self.detail}"
