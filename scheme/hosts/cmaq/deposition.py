"""CMAQ deposits a species as one of those in its own tables, its surrogate, whatever it is itself."""

import math
from collections.abc import Collection, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from scheme.hosts.common.classes import class_of
from scheme.hosts.common.host import NewSpecies
from scheme.support.text import read_table

INSOLUBLE = 10.0  # M atm-1, below which solubility hardly matters
OTHER_CLASS = 0.3  # decades of solubility, by which a surrogate of another class is taken to differ


class Surrogate(NamedTuple):
    dry: str
    wet: str
    henry: float  # M atm-1 at 298 K
    kind: str


@cache
def _surrogates() -> list[Surrogate]:
    rows = read_table(Path(__file__).with_name("surrogates.csv"), ["dry", "wet", "henry_M_atm", "class"])
    return [Surrogate(row["dry"], row["wet"], row.number("henry_M_atm"), row["class"]) for row in rows]


def usable_surrogates(stock: Collection[tuple[str, str]]) -> list[Surrogate]:
    """STAGE gives all users of a dry surrogate one wet one, so a pair must agree with the ``stock`` pairs."""
    return [own for own in _surrogates() if all(wet == own.wet for dry, wet in stock if dry == own.dry)]


def wet_constants() -> dict[str, float]:
    """M atm-1, by the wet surrogate's name."""
    return {surrogate.wet: surrogate.henry for surrogate in _surrogates()}


def surrogate_of(new: NewSpecies, usable: Sequence[Surrogate]) -> Surrogate | None:
    """The nearest in solubility. None for a species that is not deposited."""
    if not (new.transported and new.henry > 0):
        return None
    kind = class_of(new)

    def apart(surrogate: Surrogate) -> float:
        decades = math.log10((surrogate.henry + INSOLUBLE) / (new.henry + INSOLUBLE))
        return abs(decades) + OTHER_CLASS * (surrogate.kind != kind)

    return min(usable, key=apart)
