"""The rate functions that KPP 2 and KPP 3 supply (their util/UserRateLaws.f90).

Host models reuse such names with other signs, so no other function is guessed at.
"""

from scheme.expression import TEMP, Expr, M, call
from scheme.formats.rates.mcm import adduct, falloff, iupac_width
from scheme.formats.rates.parser import INTRINSICS, Functions

Value = Expr | float


def arr_ab(a: Value, b: Value, t: Expr = TEMP) -> Expr:
    return a * call("EXP", -b / t)


def arr_ac(a: Value, c: Value, t: Expr = TEMP) -> Expr:
    return a * (t / 300) ** c


def arr_abc(a: Expr, b: Expr, c: Expr, t: Expr = TEMP) -> Expr:
    return arr_ac(arr_ab(a, b, t), c, t)


def _jpl(air: Expr, k0: Expr, n: Expr, kinf: Expr, m: Expr, centre: Expr) -> Expr:
    return falloff(arr_ac(k0, -n) * air, arr_ac(kinf, -m), centre)


def _iupac(air: Expr, k0: Expr, n: Expr, kinf: Expr, m: Expr, centre: Expr) -> Expr:
    return falloff(arr_ac(k0, -n) * air, arr_ac(kinf, -m), centre, iupac_width(centre))


KPP_FUNCTIONS: Functions = {
    **INTRINSICS,
    **dict.fromkeys(("SIGN", "DSIGN"), lambda size, sign: call("ABS", size) * call("SIGN", sign)),
    "ARR": lambda a, b, c: arr_abc(a, b, c),
    "ARR2": lambda a, b: arr_ab(a, -b),  # a host's of this name may have the other sign
    "ARR_AB": lambda a, b: arr_ab(a, b),
    "ARR_AC": lambda a, c: arr_ac(a, c),
    "ARR_ABC": lambda a, b, c: arr_abc(a, b, c),
    "EP2": lambda a0, c0, a2, c2, a3, c3: adduct(arr_ab(a0, c0), arr_ab(a2, c2), arr_ab(a3, c3) * M),
    "EP3": lambda a1, c1, a2, c2: arr_ab(a1, c1) + arr_ab(a2, c2) * M,
    "FALL": lambda a0, b0, c0, a1, b1, c1, f: falloff(arr_abc(a0, b0, c0) * M, arr_abc(a1, b1, c1), f),
    "K3RD_JPL": _jpl,
    "K3RD_IUPAC": _iupac,
}
