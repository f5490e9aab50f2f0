"""Rates in GEOS-Chem's functions."""

import math

from scheme.formats.rates.forms import Falloff, Form
from scheme.hosts.common.kpp import double
from scheme.rates import Law


def _arrhenius(a: float, law: Law) -> str:
    """GCARR_abc(a, b, c) is a (300/T)^b exp(c/T)."""
    arguments = {
        letter: double(value)
        for letter, value in zip("abc", (a, -law.n, -law.b), strict=True)
        if value or letter == "a"
    }
    return f"GCARR_{''.join(arguments)}({','.join(arguments.values())})" if len(arguments) > 1 else double(a)


def geos_chem_rate(form: Form) -> str:
    """With the functions that GEOS-Chem has had since 13.2."""
    form = form.rounded()
    plain = _arrhenius(form.a, Law(form.n, form.b)) + "*NUMDEN" * form.air
    return (_falloff(form, form.falloff) if form.falloff else plain) + "*H2O" * form.water


def _falloff(low: Form, high: Falloff) -> str:
    def call(name: str, *numbers: float) -> str:
        return f"{name}({','.join(map(double, (*numbers, high.centre)))})"

    def times(law: Law) -> str:
        return f"*{_arrhenius(1.0, law)}" * (law != Law())

    if abs(high.width - 1) < 1e-4:
        return call("GCJPLPR_abcabc", low.a, -low.n, -low.b, high.a, -high.n, -high.b)
    if abs(high.width - (0.75 - 1.27 * math.log10(high.centre))) < 1e-4:  # IUPAC's
        if abs(low.n - high.n) < 1e-4:
            return call("GC_PAN_abab", low.a, -low.b, high.a, -high.b) + times(Law(n=low.n))
        if abs(low.b - high.b) < 1e-2:
            return call("GC_PAN_acac", low.a, low.n, high.a, high.n) + times(Law(b=low.b))
    x = f"{_arrhenius(low.a / high.a, Law(low.n - high.n, low.b - high.b))}*NUMDEN"
    broadening = f"{double(high.centre)}**(1/(1+(LOG10({x})/{double(high.width)})**2))"
    return f"{_arrhenius(low.a, Law(low.n, low.b))}*NUMDEN/(1+{x})*{broadening}"
