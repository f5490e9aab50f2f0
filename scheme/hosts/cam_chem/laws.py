"""The gas-phase rates that CAM computes in Fortran and finds by their tags (its version of July 2025).

As in CAM, a rate does not hold the factor M of a reaction that lists M.
"""

from collections.abc import Mapping

from scheme.expression import H2O, TEMP, Expr, M, call, evaluate, number
from scheme.formats.rates.mcm import adduct, arrhenius, falloff, nitrate_branch


def _arr(a: float, c: float) -> Expr:
    return arrhenius(a, b=-c)


def _co_oh() -> Expr:
    """Association and chemical activation (JPL 19-5)."""
    high = 1.1e-12 * (298 / TEMP) ** -1.3
    association = falloff(6.9e-33 * (298 / TEMP) ** 2.1 * M, high, 0.6)
    return association + _arr(1.85e-13, -65) * (1 - association / high)


_TUNNELLING = call("EXP", 1e8 / TEMP**3)
_BY_TAG = {
    "usr_O_O2": arrhenius(6e-34, -2.4),
    "usr_O_O": _arr(2.76e-34, 720),
    "usr_N_O2": _arr(2e-18, -2557) * TEMP**2.15,
    "usr_N2D_O2": arrhenius(6.2e-12, 1),
    "usr_HO2_HO2": (_arr(3e-13, 460) + _arr(2.1e-33, 920) * M) * (1 + _arr(1.4e-21, 2200) * H2O),
    "usr_HNO3_OH": adduct(_arr(2.4e-14, 460), _arr(2.7e-17, 2199), _arr(6.5e-34, 1335) * M),
    "usr_CO_OH": _co_oh(),
    "usr_CO_OH_a": 1.5e-13 * (1 + 6e-7 * 1.38065e-16 * M * TEMP),
    "usr_CO_OH_b": falloff(number(1.5e-13), arrhenius(2.1e9, 6.1) / M, 0.6),
    "usr_SO2_OH": falloff(arrhenius(3e-31, -3.3) * M, number(1.5e-12), 0.6),
    "usr_SO3_H2O": _arr(8.5e-41, 6540) * H2O,
    "usr_DMS_OH": _arr(8.2e-39, 5376) * 0.21 * M / (1 + _arr(1.05e-5, 3644) * 0.21),
    "usr_MCO3_NO2": arrhenius(1.1e-11, -1) / M,
    "usr_XOOH_OH": _arr(7.69e-17, 253) * TEMP**2,
    "usr_CH3COCH3_OH": _arr(3.82e-11, -2000) + 1.33e-13,
    "usr_ISOPZD1O2": _arr(5.05e15, -12200) * _TUNNELLING,
    "usr_ISOPZD4O2": _arr(2.22e9, -7160) * _TUNNELLING,
}
# TS2's peroxy radicals: (nitrate yield at 293 K and 2.45e19 molecule cm-3, heavy atoms).
_NITRATES = {
    "ISOPB1O2": (0.14, 6),
    "ISOPB4O2": (0.13, 6),
    **dict.fromkeys(("ISOPED1O2", "ISOPED4O2", "ISOPZD1O2", "ISOPZD4O2"), (0.12, 6)),
    "ISOPNO3": (0.135, 9),
    "MVKO2": (0.04, 6),
    "MACRO2": (0.06, 6),
    "IEPOXOO": (0.025, 8),
    "ISOPN1DO2": (0.084, 11),
    "ISOPN2BO2": (0.065, 11),
    "ISOPN3BO2": (0.053, 11),
    "ISOPN4DO2": (0.165, 11),
    "ISOPNBNO3O2": (0.203, 11),
    "ISOPNOOHBO2": (0.141, 12),
    "ISOPNOOHDO2": (0.045, 12),
    "NC4CHOO2": (0.021, 11),
}
_PAN = _arr(1.111e28, -14000)
# A decomposition: (the tags that its association may have, the inverse of the equilibrium constant).
REVERSES: Mapping[str, tuple[tuple[str, ...], Expr]] = {
    "usr_N2O5_M": (("tag_NO2_NO3",), _arr(1.724138e26, -10840)),
    "usr_HO2NO2_M": (("tag_NO2_HO2",), _arr(1 / 2.1e-27, -10900)),
    "usr_CL2O2_M": (("tag_CLO_CLO_M", "tag_CLO_CLO"), _arr(1 / 2.16e-27, -8537)),
    "usr_PAN_M": (("tag_CH3CO3_NO2",), _PAN),
    "usr_MPAN_M": (("tag_MCO3_NO2", "usr_MCO3_NO2"), _PAN),
    "usr_PBZNIT_M": (("tag_ACBZO2_NO2",), _PAN),
    **{
        f"usr_{terpene}PAN_M": ((f"tag_{terpene}CO3_NO2",), _PAN) for terpene in ("TERPA", "TERPA2", "TERPA3")
    },
}


def tagged_rates() -> dict[str, Expr]:
    rates = dict(_BY_TAG)
    for radical, (share, atoms) in _NITRATES.items():
        nitrate = nitrate_branch(atoms)
        alkoxy = float(evaluate([nitrate], 293.0, 2.45e19, 0.0)[0]) * (1 - share) / share
        rates[f"usr_{radical}_NOn"] = _arr(2.7e-12, 360) * (nitrate / (nitrate + alkoxy))
        rates[f"usr_{radical}_NOa"] = _arr(2.7e-12, 360) * (alkoxy / (nitrate + alkoxy))
    return rates
