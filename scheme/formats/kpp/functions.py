"""The rate functions that KPP 3 supplies (its util/UserRateLaws.f90).

Host models reuse names such as ARR2 with other signs, so no other function is guessed at.
"""

from scheme.expression import TEMP, Expr, M, call
from scheme.formats.rates.mcm import falloff, iupac_width
from scheme.formats.rates.parser import INTRINSICS, Functions


def _arr_ab(a: Expr, b: Expr) -> Expr:
    return a * call("EXP", -b / TEMP)


def _arr_ac(a: Expr, c: Expr) -> Expr:
    return a * (TEMP / 300) ** c


def _arr_abc(a: Expr, b: Expr, c: Expr) -> Expr:
    return _arr_ac(_arr_ab(a, b), c)


def _ep2(a0: Expr, c0: Expr, a2: Expr, c2: Expr, a3: Expr, c3: Expr) -> Expr:
    low = _arr_ab(a3, c3) * M
    return _arr_ab(a0, c0) + low / (1 + low / _arr_ab(a2, c2))


def _fall(a0: Expr, b0: Expr, c0: Expr, a1: Expr, b1: Expr, c1: Expr, centre: Expr) -> Expr:
    return falloff(_arr_abc(a0, b0, c0) * M, _arr_abc(a1, b1, c1), centre)


def _jpl(air: Expr, k0: Expr, n: Expr, kinf: Expr, m: Expr, centre: Expr) -> Expr:
    return falloff(_arr_ac(k0, -n) * air, _arr_ac(kinf, -m), centre)


def _iupac(air: Expr, k0: Expr, n: Expr, kinf: Expr, m: Expr, centre: Expr) -> Expr:
    return falloff(_arr_ac(k0, -n) * air, _arr_ac(kinf, -m), centre, iupac_width(centre))


KPP_FUNCTIONS: Functions = {
    **INTRINSICS,
    **dict.fromkeys(("SIGN", "DSIGN"), lambda size, sign: call("ABS", size) * call("SIGN", sign)),
    "ARR_AB": _arr_ab,
    "ARR_AC": _arr_ac,
    "ARR_ABC": _arr_abc,
    "EP2": _ep2,
    "EP3": lambda a1, c1, a2, c2: _arr_ab(a1, c1) + _arr_ab(a2, c2) * M,
    "FALL": _fall,
    "K3RD_JPL": _jpl,
    "K3RD_IUPAC": _iupac,
}
