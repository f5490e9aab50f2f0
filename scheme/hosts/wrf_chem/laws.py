"""WRF-Chem's gas-phase rate laws (version 4), in molecule, cm and s.

Most take the temperature t and the air density m as arguments. Those of single mechanisms are for a
file that comes without its .def, which otherwise defines them.
"""

from scheme.expression import Expr, number
from scheme.formats.kpp.functions import Value, arr_ab, arr_abc, arr_ac
from scheme.formats.rates.mcm import adduct, falloff
from scheme.formats.rates.parser import Functions
from scheme.support.errors import InputError


def _troe(k0: Value, n0: Value, k1: Value, n1: Value, centre: Value, t: Expr, m: Expr) -> Expr:
    return falloff(arr_ac(k0, -n0, t) * m, arr_ac(k1, -n1, t), centre)


def _reverse(a: Value, b: Value, k0: Value, n0: Value, k1: Value, n1: Value, t: Expr, m: Expr) -> Expr:
    return arr_ab(a, b, t) * _troe(k0, n0, k1, n1, 0.6, t, m)


def _oh_hno3(t: Expr, m: Expr) -> Expr:
    return adduct(arr_ab(2.4e-14, -460, t), arr_ab(2.7e-17, -2199, t), arr_ab(6.5e-34, -1335, t) * m)


def _ho2_ho2(t: Expr, m: Expr, water: Expr) -> Expr:
    return (arr_ab(2.3e-13, -600, t) + arr_ab(1.7e-33, -1000, t) * m) * (
        1 + arr_ab(1.4e-21, -2200, t) * water
    )


def _dms_oh(t: Expr, m: Expr) -> Expr:
    return arr_ab(1.7e-42, -7810, t) * 0.21 * m / (1 + arr_ab(5.5e-31, -7460, t) * 0.21 * m)


def k46(t: Expr, m: Expr) -> Expr:
    """OH + HNO3 in RADM2 and CRI. In RACM's files the third limit lacks its factor m."""
    return adduct(arr_ab(7.2e-15, -785, t), arr_ab(4.1e-16, -1440, t), arr_ab(1.9e-33, -725, t) * m)


# CBM-Z's ten peroxy radicals: (a, c) of a exp(c/T) for each one's reaction with itself.
_SELF_REACTIONS = [(2.5e-13, 190), (6.8e-14, 0), (2.9e-12, 500), (8e-12, 0), (1e-12, 0), (5.3e-16, 1980)]
_SELF_REACTIONS += [(3.1e-14, 1000)] * 4


def _peroxy(which: Expr, *arguments: Expr) -> Expr:
    """One radical's loss to all ten, at twice the geometric mean of the self-reactions."""
    if len(arguments) != 12 or which.value not in range(1, 11):
        raise InputError("PEROXY takes a number from 1 to 10, ten radicals, TEMP and C_M")
    own, total = int(which.value) - 1, []
    for other, radical in enumerate(arguments[:10]):
        (a0, c0), (a1, c1) = _SELF_REACTIONS[own], _SELF_REACTIONS[other]
        a, c = (a0 * a1) ** 0.5 * (1 + (own != other)), (c0 + c1) / 2
        if {own, other} == {0, 2}:
            a, c = 1.3e-12, 640
        total.append(arr_ab(a, -c, arguments[10]) * radical)
    return sum(total[1:], total[0])


SHARED: Functions = {
    "ARR": lambda a, b, n, t: arr_abc(a, b, n, t),
    "ARR2": lambda a, b, t: arr_ab(a, b, t),
    "THERMAL_T2": lambda a, b, t: t**2 * arr_ab(a, b, t),
    "EP2": lambda a0, c0, a2, c2, a3, c3, t, m: adduct(
        arr_ab(a0, c0, t), arr_ab(a2, c2, t), arr_ab(a3, c3, t) * m
    ),
    "EP3": lambda a1, c1, a2, c2, t, m: arr_ab(a1, c1, t) + arr_ab(a2, c2, t) * m,
    "FALL": lambda a0, b0, n0, a1, b1, n1, f, t, m: falloff(
        arr_abc(a0, b0, n0, t) * m, arr_abc(a1, b1, n1, t), f
    ),
    "F2": lambda a0, b0, n0, a1, b1, n1, f, width, t, m: falloff(
        arr_abc(a0, b0, n0, t) * m, arr_abc(a1, b1, n1, t), f, width
    ),
    "TROE": lambda k0, n0, k1, n1, t, m: _troe(k0, n0, k1, n1, 0.6, t, m),
    "TROEE": _reverse,
}
OF_MECHANISMS: Functions = {
    "K46": lambda t, m: k46(t, number(1)),
    "PEROXY": _peroxy,
    # T1. Where M is a reactant, the law is divided by it.
    "JPL_TROE": _troe,
    "USR_O_O2": lambda t: arr_ac(6e-34, -2.4, t),
    "USR_O_O_M": lambda t: arr_ab(2.76e-34, -720, t),
    "USR_HO2_HO2": _ho2_ho2,
    "USR_HNO3_OH": _oh_hno3,
    "USR_HO2NO2_M": lambda t, m: _reverse(4.76e26, 10900, 1.8e-31, 3.2, 4.7e-12, 1.4, t, m) / m,
    "USR_N2O5_M": lambda t, m: _reverse(3.333e26, 10900, 2.2e-30, 4.4, 1.4e-12, 0.7, t, m) / m,
    "USR_PAN_M": lambda t, m: _reverse(1.111e28, 14000, 8.5e-29, 6.5, 1.1e-11, 0, t, m) / m,
    "USR_PBZNIT_M": lambda t, m: _reverse(1.111e28, 14000, 9.7e-29, 5.6, 9.3e-12, 0, t, m) / m,
    "USR_MCO3_NO2": lambda t, m: arr_ac(1.1e-11, -1, t) / m,
    "USR_MPAN_M": lambda t, m: arr_ac(arr_ab(1.2221e17, 14000, t), -1, t) / m,
    "USR_CH3COCH3_OH": lambda t: arr_ab(3.82e-11, 2000, t) + 1.33e-13,
    "USR_CO_OH_A": lambda t, m: 1.5e-13 * (1 + 6e-7 * 1.38044e-16 * m * t),
    "USR_DMS_OH": _dms_oh,
    "USR_SO2_OH": lambda t, m: _troe(3e-31, 3.3, 1.5e-12, 0, 0.6, t, m),
}
