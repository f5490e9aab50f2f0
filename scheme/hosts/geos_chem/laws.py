"""GEOS-Chem's gas-phase rate laws, from version 12.9 to 14.7, in molecule, cm and s.

Its Arrhenius form is a (300/T)^b exp(c/T). From 13.2, a name's suffix lists the parameters that it takes.
"""

from collections.abc import Callable

from scheme.expression import H2O, O2_FRACTION, TEMP, Expr, M, call, number
from scheme.formats.rates.mcm import adduct, falloff, iupac_width, nitrate_branch
from scheme.formats.rates.parser import Functions
from scheme.support.errors import InputError

Value = Expr | float
_ZERO = number(0)


def _arr(a: Value, b: Value = 0.0, c: Value = 0.0) -> Expr:
    k = a if isinstance(a, Expr) else number(a)
    k = k if b in (0.0, _ZERO) else k * (300 / TEMP) ** b
    return k if c in (0.0, _ZERO) else k * call("EXP", c / TEMP)


def _positive(value: Expr) -> Expr:
    return call("MAX", value, 0)


def _jpl(a0: Value, b0: Value, c0: Value, a1: Value, b1: Value, c1: Value, centre: Value) -> Expr:
    return falloff(_arr(a0, b0, c0) * M, _arr(a1, b1, c1), centre)


def _jpl_12(a0: Expr, b0: Expr, c0: Expr, a1: Expr, b1: Expr, c1: Expr, f: Expr, t1: Expr, t2: Expr) -> Expr:
    if (t1, t2) != (_ZERO, _ZERO):
        f = call("EXP", -TEMP / t1) + (call("EXP", -t2 / TEMP) if t2 is not _ZERO else 0)
    return _jpl(a0, b0, c0, a1, b1, c1, f)


def _equilibrium_12(a: Expr, b: Expr, c: Expr, *forward: Expr) -> Expr:
    if len(forward) not in (3, 9):
        raise InputError(f"GCJPLEQ takes 6 or 12 arguments, not {len(forward) + 3}")
    return (_arr(*forward) if len(forward) == 3 else _jpl_12(*forward)) / _arr(a, b, c)


def _activation(a0: Expr, b0: Expr, a1: Expr, b1: Expr, a: Expr, c: Expr, centre: Expr) -> Expr:
    """The channel that competes with an association (JPL 19-5)."""
    return _arr(a, c=c) * (1 - _jpl(a0, b0, 0, a1, b1, 0, centre) / _arr(a1, b1))


def _pan(a0: Expr, b0: Value, n0: Value, a1: Expr, b1: Value, n1: Value, centre: Expr) -> Expr:
    """IUPAC's falloff, with limits a exp(b/T) (T/300)^n."""
    return falloff(_arr(a0, -n0, b0) * M, _arr(a1, -n1, b1), centre, iupac_width(centre))


def _oh_co() -> Expr:
    high = _arr(2.1e9, -6.1) / M
    return _jpl(5.9e-33, 1, 0, 1.1e-12, -1.3, 0, 0.6) + falloff(number(1.5e-13), high, 0.6)


def _oh_hno3(k0: Expr, k2: Expr, k3: Expr) -> Expr:
    return adduct(k0, k2, k3 * M)


def _ho2_ho2(k0: Expr, k1: Expr) -> Expr:
    return (k0 + k1 * M) * (1 + _arr(1.4e-21, c=2200) * H2O)


def _dms_oh(k0: Expr, k1: Expr) -> Expr:
    return k0 * O2_FRACTION * M / (1 + k1 * O2_FRACTION)


def _glyoxal_no3(k: Expr) -> Expr:
    return k * (O2_FRACTION * M + 3.5e18) / (2 * O2_FRACTION * M + 3.5e18)


def _ro2_ho2(k: Expr, carbon: Expr) -> Expr:
    return k * (1 - call("EXP", -0.245 * carbon))


def _alkyl_nitrate(carbon: Expr) -> Expr:
    return number(_METHYL_NITRATE) if carbon is number(1) else _nitrate_share(carbon)


def _nitrate_share(carbon: Expr) -> Expr:
    """Of RO2 + NO, by the radical's carbon atoms."""
    ratio = falloff(1.94e-22 * call("EXP", 0.97 * carbon) * M, _arr(0.826, 8.1), 0.411)
    return ratio / (1 + ratio)


def _isoprene_no(nitrate: bool) -> Callable[..., Expr]:
    """A branch of RO2 + NO. n counts heavy atoms, and x - y T is the isomer's share."""

    def law(a: Expr, b: Expr, z: Expr, n: Expr, x: Expr, y: Expr) -> Expr:
        branch = nitrate_branch(n)
        return _arr(a, c=b) * _positive(x - y * TEMP) * ((branch if nitrate else z) / (branch + z))

    return law


def _tunnelling(a: Expr, b: Expr, c: Value) -> Expr:
    return _arr(a, c=b) * call("EXP", c / TEMP**3)


def _isoprene_oh(shifted: bool) -> Callable[..., Expr]:
    """The part of isoprene + OH whose peroxy radical shifts an H atom at once, or the rest."""

    def law(a: Expr, b: Expr, c: Expr, d: Expr, e: Expr, f: Expr, g: Expr) -> Expr:
        shift = _tunnelling(d, e, 1e8)
        share = c * shift / (shift + _arr(f, c=g))
        return _arr(a, c=b) * (share if shifted else 1 - share)

    return law


def _epoxide(a: Expr, c: Expr, quenching: Expr) -> Expr:
    return _arr(a, c=c) / (quenching * M + 1)


_METHYL_NITRATE = 3e-4
# The main channels' shares of OH + glycolaldehyde and OH + hydroxyacetone.
_GLYC = _positive(1 - 11.0729 * call("EXP", -TEMP / 73))
_HAC = _positive(1 - 23.7 * call("EXP", -TEMP / 60))

_FROM_13_2: Functions = {
    "GCARR_AB": lambda a, b: _arr(a, b),
    "GCARR_AC": lambda a, c: _arr(a, c=c),
    "GCARR_ABC": lambda a, b, c: _arr(a, b, c),
    "GCJPLPR_AA": lambda a0, a1, f: _jpl(a0, 0, 0, a1, 0, 0, f),
    "GCJPLPR_ABA": lambda a0, b0, a1, f: _jpl(a0, b0, 0, a1, 0, 0, f),
    "GCJPLPR_ABAB": lambda a0, b0, a1, b1, f: _jpl(a0, b0, 0, a1, b1, 0, f),
    "GCJPLPR_ABCABC": _jpl,
    "GCJPLEQ_ACABAB": lambda a, c, a0, b0, a1, b1, f: _jpl(a0, b0, 0, a1, b1, 0, f) / _arr(a, c=c),
    "GCJPLAC_ABABAC": _activation,
    "GC_PAN_ABAB": lambda a0, b0, a1, b1, f: _pan(a0, b0, 0, a1, b1, 0, f),
    "GC_PAN_ACAC": lambda a0, n0, a1, n1, f: _pan(a0, 0, n0, a1, 0, n1, f),
    "GC_OHCO_A": lambda a: _oh_co(),
    "GC_OHHNO3_ACACAC": lambda a0, c0, a1, c1, a2, c2: _oh_hno3(
        _arr(a0, c=c0), _arr(a1, c=c1), _arr(a2, c=c2)
    ),
    "GC_HO2HO2_ACAC": lambda a0, c0, a1, c1: _ho2_ho2(_arr(a0, c=c0), _arr(a1, c=c1)),
    "GC_DMSOH_ACAC": lambda a0, c0, a1, c1: _dms_oh(_arr(a0, c=c0), _arr(a1, c=c1)),
    "GC_TBRANCH_1_ACAC": lambda a0, c0, a1, c1: _arr(a0, c=c0) / (1 + _arr(a1, c=c1)),
    "GC_TBRANCH_2_ACABC": lambda a0, c0, a1, b1, c1: _arr(a0, c=c0) / (1 + _arr(a1, b1, c1)),
    "GC_RO2HO2_ACA": lambda a, c, carbon: _ro2_ho2(_arr(a, c=c), carbon),
    "GC_RO2NO_A1_AC": lambda a, c: _arr(a, c=c) * _METHYL_NITRATE,
    "GC_RO2NO_B1_AC": lambda a, c: _arr(a, c=c) * (1 - _METHYL_NITRATE),
    "GC_RO2NO_A2_ACA": lambda a, c, carbon: _arr(a, c=c) * _nitrate_share(carbon),
    "GC_RO2NO_B2_ACA": lambda a, c, carbon: _arr(a, c=c) * (1 - _nitrate_share(carbon)),
    "GC_GLYXNO3_AC": lambda a, c: _glyoxal_no3(_arr(a, c=c)),
    "GC_GLYCOH_A_A": lambda a: a * _GLYC,
    "GC_GLYCOH_B_A": lambda a: a * (1 - _GLYC),
    "GC_HACOH_A_AC": lambda a, c: _arr(a, c=c) * _HAC,
    "GC_HACOH_B_AC": lambda a, c: _arr(a, c=c) * (1 - _HAC),
    "GC_ISO1": _isoprene_oh(shifted=False),
    "GC_ISO2": _isoprene_oh(shifted=True),
    "GC_NIT": _isoprene_no(nitrate=True),
    "GC_ALK": _isoprene_no(nitrate=False),
    "GC_EPO_A": _epoxide,
    "ARRPLUS_ADE": lambda a, d, e: a * _positive(d + e * TEMP),
    "ARRPLUS_ABDE": lambda a, b, d, e: _arr(a, c=-b) * _positive(d + e * TEMP),
    "TUNPLUS_ABCDE": lambda a, b, c, d, e: _tunnelling(a, b, c) * _positive(d + e * TEMP),
}
_BEFORE_13_2: Functions = {
    "GCARR": _FROM_13_2["GCARR_ABC"],
    "GCJPLPR": _jpl_12,
    "GCJPLEQ": _equilibrium_12,
    **dict.fromkeys(("GC_PAN", "PAN"), _pan),
    **dict.fromkeys(("GC_EPO", "EPO"), _epoxide),
    "GC_OHCO": lambda a, b, c: _oh_co(),
    "GC_OHHNO3": lambda a0, b0, c0, a1, b1, c1, a2, b2, c2: _oh_hno3(
        _arr(a0, b0, c0), _arr(a1, b1, c1), _arr(a2, b2, c2)
    ),
    **dict.fromkeys(
        ("GC_HO2HO2", "GC_HO2NO3"),  # the second is its name in 12.0
        lambda a0, b0, c0, a1, b1, c1: _ho2_ho2(_arr(a0, b0, c0), _arr(a1, b1, c1)),
    ),
    "GC_DMSOH": lambda a0, b0, c0, a1, b1, c1: _dms_oh(_arr(a0, b0, c0), _arr(a1, b1, c1)),
    "GC_TBRANCH": lambda a0, b0, c0, a1, b1, c1: _arr(a0, b0, c0) / (1 + _arr(a1, b1, c1)),
    "GC_RO2HO2": lambda a0, b0, c0, a1, b1, c1: _ro2_ho2(_arr(a0, b0, c0), _arr(a1, b1, c1)),
    # The file writes these two as GC_RO2NO('A', ...) and GC_RO2NO('B', ...).
    "GC_RO2NO_A": lambda a0, b0, c0, a1, b1, c1: _arr(a0, b0, c0) * _alkyl_nitrate(_arr(a1, b1, c1)),
    "GC_RO2NO_B": lambda a0, b0, c0, a1, b1, c1: _arr(a0, b0, c0) * (1 - _alkyl_nitrate(_arr(a1, b1, c1))),
    "GC_GLYXNO3": lambda a, b, c: _glyoxal_no3(_arr(a, b, c)),
    "GC_GLYCOHA": lambda a, b, c: _arr(a, b, c) * _GLYC,
    "GC_GLYCOHB": lambda a, b, c: _arr(a, b, c) * (1 - _GLYC),
    "GC_HACOHA": lambda a, b, c: _arr(a, b, c) * _HAC,
    "GC_HACOHB": lambda a, b, c: _arr(a, b, c) * (1 - _HAC),
    "ARRPLUS": lambda a, b, n, d, e: _arr(a, -n, -b) * _positive(d + e * TEMP),
    **{name: _FROM_13_2[f"GC_{name}"] for name in ("ISO1", "ISO2", "NIT", "ALK")},
    "TUNPLUS": _FROM_13_2["TUNPLUS_ABCDE"],
}
FUNCTIONS: Functions = {**_BEFORE_13_2, **_FROM_13_2}
VARIABLES = {
    "NUMDEN": M,
    "INV_TEMP": 1 / TEMP,
    "TEMP_OVER_K300": TEMP / 300,
    "K300_OVER_TEMP": 300 / TEMP,
    "SR_TEMP": call("SQRT", TEMP),
}
