"""What the rates of WRF-Chem's and GEOS-Chem's KPP files mean, as far as tropomech's exports use them."""

import re

from scheme.expression import H2O, TEMP, Expr, M, call, number
from scheme.formats import annotations
from scheme.formats.drafts.draft import Draft
from scheme.formats.drafts.foreign import dark_frequency, use_mcm_names
from scheme.formats.exports import hosts
from scheme.formats.rates.terms import driver
from scheme.support.errors import InputError

_SIGNATURES = {
    hosts.GEOS_CHEM: re.compile(r"\b(PHOTOL|GCARR_[ABC]+) *\(|\bNUMDEN\b", re.IGNORECASE),
    hosts.WRF_CHEM: re.compile(r"\bJ *\( *PJ_|\bC_M\b|\bC_H2O\b|\bARR2 *\([^()]*, *TEMP *\)", re.IGNORECASE),
}


def host_of(draft: Draft) -> int | None:
    rates = ";".join({str(equation.rate) for equation in draft.equations})
    return next((host for host, signature in _SIGNATURES.items() if signature.search(rates)), None)


def _geos_arrhenius(a: Expr, b: Expr, c: Expr) -> Expr:
    return a * (300 / TEMP) ** b * call("EXP", c / TEMP)


def speak_as(draft: Draft, host: int) -> None:
    """Give the draft the host's functions, variables and frequencies, and the MCM's names."""
    ours = {theirs.upper(): name for name, theirs in hosts.frequency_names(host).items()}
    draft.notes.append(f"{draft.path}: the MCM's frequencies stand in for the host's")
    if host == hosts.WRF_CHEM:
        draft.constants |= {"C_M": M, "C_H2O": H2O} | {f"PJ_{n}": driver("light", j) for n, j in ours.items()}
        draft.functions = {**draft.functions, "ARR2": lambda a, b, t: a * call("EXP", -b / t)}
        return

    def frequency(index: Expr) -> Expr:
        if index.op != "number":
            raise InputError("PHOTOL takes a number")
        name = f"{index.value:g}"
        return driver("light", ours[name]) if name in ours else dark_frequency(draft, f"PHOTOL{name}")

    draft.constants["NUMDEN"] = M
    draft.functions = {
        **draft.functions,
        "PHOTOL": frequency,
        "GCARR_AB": lambda a, b: _geos_arrhenius(a, b, number(0)),
        "GCARR_AC": lambda a, c: _geos_arrhenius(a, number(0), c),
        "GCARR_ABC": _geos_arrhenius,
    }
    annotations.read(draft)
    draft.comments = []
    use_mcm_names(draft, {theirs: name for name, theirs in hosts.species_names(host).items()})
