"""CAM's first-order uptake on aerosol. Its Fortran goes by a reaction's tag, whatever the reactant."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from scheme.expression import TEMP, Expr, call, named
from scheme.formats.drafts.draft import Equation
from scheme.hosts.common.host import Host
from scheme.hosts.common.uptake import SURFACE, in_series, molecular_speed, typical_rate
from scheme.model import Reaction
from scheme.support.text import read_table

DIFFUSIVITY = 0.1  # cm2 s-1
GLYOXAL_GAMMA = 2e-4  # with no limit by diffusion
_INORGANIC = ("usr_N2O5_aer", "usr_NO2_aer", "usr_NO3_aer", "usr_HO2_aer")


@cache
def uptake_laws() -> dict[str, Expr]:
    """By tag."""
    laws = {"GLYOXAL": GLYOXAL_GAMMA * molecular_speed(58.0) / 4 * SURFACE}
    for row in read_table(Path(__file__).with_name("uptake.csv"), ("gamma", "speed")):
        speed = row.number("speed") * call("SQRT", TEMP)
        laws[row["name"]] = in_series(row.number("gamma"), speed, DIFFUSIVITY)
    return {f"usr_{name}_aer": named(f"usr_{name}_aer", law) for name, law in laws.items()}


def with_tags(
    host: Host,
    reactions: Sequence[Reaction],
    cut: Iterable[Equation],
) -> Iterator[tuple[str, Reaction]]:
    """Each with a tag that is free, or with none when those run out.

    A tag's rate takes no factor. So a reaction gets the next faster one, and gives the surplus back.
    """
    taken = {*_INORGANIC, *(e.tag for e in host.mechanism.reactions)} - {e.tag for e in cut}
    free = {tag: typical_rate(law) for tag, law in uptake_laws().items() if tag not in taken}
    for reaction in reactions:
        rate, own = sum(map(typical_rate, reaction.terms)), reaction.terms[0].law.uptake
        fast = [tag for tag in free if free[tag] > 0.999 * rate]
        if not fast:
            yield "", reaction
            continue
        tag = min(fast, key=lambda tag: (free[tag], tag != own))
        share = min(float(f"{rate / free.pop(tag):.3g}"), 1)
        products = {name: share * moles for name, moles in reaction.products.items()}
        if share < 1:
            products[reaction.reactants[0]] = products.get(reaction.reactants[0], 0) + 1 - share
        yield tag, reaction._replace(products=products)
