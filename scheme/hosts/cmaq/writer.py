"""Reactions as CHEMMECH reads them."""

import textwrap
from collections.abc import Mapping, Sequence

from scheme.expression import O2_FRACTION
from scheme.formats.rates.forms import FitLog, Form
from scheme.formats.rates.printer import signed_yield
from scheme.model import MAX_REACTANTS, Reaction
from scheme.rates import Photolysis

CONSTANTS = ("H2", "CH4")  # CHEMMECH takes these two names for constants
MOST_PRODUCTS = 40
# CHEMMECH's defaults, in its MECHANISM_PARMS.f.
_STOCK = {"MAXRXNUM": 2000, "MAXSPEC": 700, "MAXFALLOFF": 150, "MAX3BODIES": 150, "MAXPHOTRXNS": 600}


def limit_notes(rates: Sequence[tuple[Sequence[str], str]], species: int) -> list[str]:
    """The limits that CHEMMECH must have raised, for reactions given as (reactants, rate)."""
    sizes = {
        "MAXRXNUM": len(rates),
        "MAXSPEC": species,
        "MAXFALLOFF": sum("&" in rate for _, rate in rates),
        "MAX3BODIES": sum(bool({*CONSTANTS, "M", "H2O"} & {*reactants}) for reactants, _ in rates),
        "MAXPHOTRXNS": sum("/" in rate for _, rate in rates),
    }
    exceeded = [f"{limit} to {size + 1}" for limit, size in sizes.items() if size >= _STOCK[limit]]
    return [f"in CHEMMECH's MECHANISM_PARMS.f, raise {', '.join(exceeded)}"] * bool(exceeded)


def equation_lines(tag: str, reactants: Sequence[str], products: Mapping[str, float], rate: str) -> list[str]:
    made = " ".join(signed_yield(*product) for product in products.items()).removeprefix("+ ")
    text = f"<{tag}> {' + '.join(reactants)} = {made} {rate};"
    return textwrap.wrap(text, 78, subsequent_indent=" " * 8, break_on_hyphens=False)


def _arrhenius(a: float, n: float, b: float) -> str:
    return f"{a:.7E}" + f"^{n:.8g}".upper() * (n != 0) + f"@{b:.8g}".upper() * (b != 0)


def cmaq_rate(
    reaction: Reaction, form: Form, lights: Mapping[Photolysis, tuple[str, float]], fits: FitLog
) -> tuple[list[str], str]:
    """The reactants, among which constant gases count, and the rate."""
    reactants = [*reaction.reactants, *["H2O"] * form.water]
    free = MAX_REACTANTS - len(reactants)
    if not reaction.reactants or free < 0:
        raise fits.refusal(reaction, "a reaction needs one to three reactants, water and the pool among them")
    if not all(1e-98 < abs(limit.a) < 1e98 for limit in (form, form.falloff or form)):
        raise fits.refusal(
            reaction, "CHEMMECH writes broken Fortran for a number with a three-digit exponent"
        )
    if light := reaction.terms[0].light:
        if len(reactants) != 1 or form[1:] != Form()[1:]:
            raise fits.refusal(reaction, "a photolysis must have one reactant and a constant factor")
        return reactants, f"# {form.a * lights[light][1]:.7E}/<{lights[light][0]}>"
    if high := form.falloff:
        return (
            reactants,
            f"# {_arrhenius(*form[:3])} & {_arrhenius(*high[:3])} & {high.centre:.7f} & {high.width:.7f}",
        )
    if form.air <= min(free, 2):
        gases = ["O2", "M"][2 - form.air :]
        return reactants + gases, f"# {_arrhenius(form.a / O2_FRACTION ** ('O2' in gases), form.n, form.b)}"
    if form.air == 1 and form.n == 0:
        return reactants, f"%3 # 0.0@0.0 & {form.a:.7E}@{form.b:.8g}"
    raise fits.refusal(reaction, "with its factors of air it has more than three reactants")
