"""The rate laws of Caltech's isoprene mechanism (Wennberg et al. 2018, Chem. Rev. 118, 3337).

Its files, and AMORE's reductions of them, call these functions without defining them. The forms are
those of the supplement to Wiser et al. 2023 (github.com/fcw2110/AMORE_supplementary_files).
"""

from scheme.expression import TEMP, Expr, M, call
from scheme.formats.rates.mcm import falloff, iupac_width, nitrate_branch
from scheme.formats.rates.parser import Functions


def _rising(a: Expr, b: Expr) -> Expr:
    return a * call("EXP", b / TEMP)


def _with_no(a: Expr, b: Expr, x: Expr, y: Expr) -> Expr:
    """RO2 + NO, for an isomer whose share of the radical is x - y T."""
    return _rising(a, b) * (x - y * TEMP if y.value or y.args else x)


def _alkoxy(a: Expr, b: Expr, z: Expr, heavy_atoms: Expr, x: Expr, y: Expr) -> Expr:
    return _with_no(a, b, x, y) * (z / (nitrate_branch(heavy_atoms) + z))


def _nitrate(a: Expr, b: Expr, z: Expr, heavy_atoms: Expr, x: Expr, y: Expr) -> Expr:
    branch = nitrate_branch(heavy_atoms)
    return _with_no(a, b, x, y) * (branch / (branch + z))


def _tunnelling(a: Expr, b: Expr, c: Expr | float) -> Expr:
    return _rising(a, -b) * call("EXP", c / TEMP**3)


def _shifted(c: Expr, d: Expr, e: Expr, f: Expr, g: Expr) -> Expr:
    """The share of isoprene + OH whose peroxy radical shifts an H atom at once."""
    shift = _tunnelling(d, -e, 1e8)
    return c * shift / (shift + _rising(f, g))


def _troe(a0: Expr, b0: Expr, n0: Expr, a1: Expr, b1: Expr, n1: Expr, centre: Expr) -> Expr:
    low, high = _rising(a0, b0) * (TEMP / 300) ** n0 * M, _rising(a1, b1) * (TEMP / 300) ** n1
    return falloff(low, high, centre, iupac_width(centre))


CALTECH: Functions = {
    "ALK": _alkoxy,
    "NIT": _nitrate,
    "TUN": _tunnelling,
    "TROE": _troe,
    "EPO": lambda a, b, quenching: _rising(a, b) / (quenching * M + 1),
    "ISO1": lambda a, b, c, d, e, f, g: _rising(a, b) * (1 - _shifted(c, d, e, f, g)),
    "ISO2": lambda a, b, c, d, e, f, g: _rising(a, b) * _shifted(c, d, e, f, g),
}
