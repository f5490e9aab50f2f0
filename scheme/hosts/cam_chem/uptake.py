"""CAM's first-order uptake on aerosol. Its Fortran goes by a reaction's tag, whatever the reactant.

A new species gets a tag of its own, whose rate is a factor times that of a stock tag. A comment in the
mechanism says so, and ``apply`` writes the same into the case's copy of the Fortran.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from scheme.expression import TEMP, Expr, call, named
from scheme.formats.drafts.draft import Draft, excerpt
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.hosts.common.uptake import SURFACE, in_series, molecular_speed, typical_rate
from scheme.model import Reaction
from scheme.support.errors import InputError
from scheme.support.text import read_table

DIFFUSIVITY = 0.1  # cm2 s-1
GLYOXAL_GAMMA = 2e-4  # with no limit by diffusion
MARK = "tropomech uptake"


class Uptake(NamedTuple):
    """The rate of a graft's ``tag`` is ``factor`` times that of the tag ``stock``."""

    tag: str
    factor: float
    stock: str

    def comment(self) -> str:
        return f"{MARK} {self.tag} = {self.factor:g}*{self.stock}"


@cache
def uptake_laws() -> dict[str, Expr]:
    """By tag."""
    laws = {"GLYOXAL": GLYOXAL_GAMMA * molecular_speed(58.0) / 4 * SURFACE}
    for row in read_table(Path(__file__).with_name("uptake.csv"), ("gamma", "speed")):
        speed = row.number("speed") * call("SQRT", TEMP)
        laws[row["name"]] = in_series(row.number("gamma"), speed, DIFFUSIVITY)
    return {f"usr_{name}_aer": named(f"usr_{name}_aer", law) for name, law in laws.items()}


def new_uptake(reactions: Sequence[Reaction], tags: Iterable[str]) -> Iterator[Uptake]:
    """One for each reaction. ``tags`` are those of the mechanism.

    A law that is the user's own, and not CAM's, is put in terms of the stock one of the nearest rate.
    """
    rates = {tag: typical_rate(law) for tag, law in uptake_laws().items()}
    taken = {tag.upper() for tag in (*tags, *rates)}
    for reaction in reactions:
        rate, stock = sum(map(typical_rate, reaction.terms)), reaction.terms[0].law.uptake
        if stock not in rates:
            stock = min(rates, key=lambda tag: abs(math.log(rates[tag] / rate)))
        names = (f"usr_{reaction.reactants[0]}{f'_{n + 1}' if n else ''}_aer" for n in range(len(taken) + 1))
        tag = next(name for name in names if name.upper() not in taken)
        taken.add(tag.upper())
        yield Uptake(tag, float(f"{rate / rates[stock]:.3g}"), stock)


def grafted_laws(draft: Draft) -> dict[str, Expr]:
    """By tag, from the comments that grafts left in a mechanism."""
    laws = {}
    for text, place in draft.comments:
        if text.strip().startswith(MARK):
            found = re.fullmatch(rf"(?i)\s*{MARK}\s+(\w+)\s*=\s*({NUMBER})\s*\*\s*(\w+)\s*", text)
            stock = {tag.upper(): law for tag, law in uptake_laws().items()}
            if not found or found[3].upper() not in stock:
                raise InputError(f"{place}: cannot read {excerpt(text)} as a factor on one of CAM's own tags")
            laws[found[1]] = to_float(found[2]) * stock[found[3].upper()]
    return laws
