"""Reactions as CHEMMECH reads them."""

import re
from collections.abc import Mapping, Sequence

from scheme.expression import O2_FRACTION
from scheme.formats.rates.forms import FitLog, Form
from scheme.formats.rates.printer import signed_yield
from scheme.model import MAX_REACTANTS, Reaction
from scheme.rates import Photolysis

CONSTANTS = ("H2", "CH4")  # CHEMMECH takes these two names for constants
MOST_PRODUCTS = 40
WIDTH = 78  # CHEMMECH reads 80 characters of a line
BALANCE = "DELTA_"  # of the dummies by which CRACMM notes the atoms that a reaction loses


def imbalance(reactants: Sequence[str], products: Mapping[str, float], atoms: Mapping[str, float]) -> float:
    """The atoms of one element that a reaction loses, to CHEMMECH's four decimals."""
    made = sum(moles * atoms.get(name.upper(), 0) for name, moles in products.items())
    return round(sum(atoms.get(name.upper(), 0) for name in reactants) - made, 4)


def equation_lines(tag: str, reactants: Sequence[str], products: Mapping[str, float], rate: str) -> list[str]:
    """A line is broken between terms, and goes on under the first product."""
    terms = [signed_yield(*product) for product in products.items()]
    terms[:1] = [first.removeprefix("+ ") for first in terms[:1]]
    lines = [start := f"<{tag}> {' + '.join(reactants)} ="]
    for term in (*terms, *re.split(r" (?=&)", f"{rate};")):
        if len(lines[-1]) + len(term) < WIDTH:
            lines[-1] += f" {term}"
        else:
            lines.append(" " * min(len(start) - 1, WIDTH - len(term)) + term)
    return lines


def _number(value: float) -> str:
    """To eight digits, without the zeros at their end."""
    return re.sub(r"(?<=\.\d)(\d*?)0*E", r"\1E", f"{value:.7E}")


def _arrhenius(a: float, n: float, b: float) -> str:
    return _number(a) + f"^{n:.8g}".upper() * (n != 0) + f"@{b:.8g}".upper() * (b != 0)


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
        return reactants, f"# {_number(form.a * lights[light][1])}/<{lights[light][0]}>"
    if high := form.falloff:
        broadening = f"{round(high.centre, 7)} & {round(high.width, 7)}"
        return reactants, f"# {_arrhenius(*form[:3])} & {_arrhenius(*high[:3])} & {broadening}"
    if form.air <= min(free, 2):
        gases = ["O2", "M"][2 - form.air :]
        return reactants + gases, f"# {_arrhenius(form.a / O2_FRACTION ** ('O2' in gases), form.n, form.b)}"
    if form.air == 1 and form.n == 0:
        return reactants, f"%3 # 0.0@0.0 & {_number(form.a)}@{form.b:.8g}"
    raise fits.refusal(reaction, "with its factors of air it has more than three reactants")
