"""The MCM's named rate coefficients, for files that use them without defining them.

Values are those of each version's own export (mcm.york.ac.uk), in molecule, cm and s.
"""

import re
from functools import cache
from pathlib import Path

from scheme.expression import H2O, O2, TEMP, Expr, M, call, named, number
from scheme.formats.rates.parser import INTRINSICS, parse_rate
from scheme.photolysis import LATEST_MCM, MCM_VERSIONS
from scheme.rates import Law
from scheme.support.text import Row, read_table

_TABLE = Path(__file__).parents[2] / "data" / "mcm_coefficients.csv"


def arrhenius(a: float, n: float = 0.0, b: float = 0.0) -> Expr:
    """a (T/300)^n exp(-b/T)."""
    return law_expression(a, Law(n, b))


def law_expression(scale: float, law: Law) -> Expr:
    """scale x law as one tree."""
    factors = [number(scale)] * (scale != 1)
    factors += [(TEMP / 300) ** law.n] * (law.n != 0) + [call("EXP", -law.b / TEMP)] * (law.b != 0)
    tree, *rest = [*factors, law.factor] if law.factor else factors or [number(1)]
    for factor in rest:
        tree *= factor
    return tree


def falloff(low: Expr, high: Expr, centre: Expr | float, width: Expr | float = 1.0) -> Expr:
    """Troe's form. ``low`` holds its factor M; ``width`` is IUPAC's N, and 1 for JPL."""
    distance = call("LOG10", low / high)
    distance = distance if width == 1.0 else distance / width
    return low * high / (low + high) * call("**", centre, 1 / (1 + distance**2))


def adduct(k0: Expr, k2: Expr, k3: Expr) -> Expr:
    """The form of OH + HNO3: a direct path, and one through an adduct. ``k3`` holds its factor M."""
    return k0 + k3 / (1 + k3 / k2)


def iupac_width(centre: Expr | float) -> Expr:
    return 0.75 - 1.27 * call("LOG10", centre)


def nitrate_branch(heavy_atoms: Expr | float) -> Expr:
    """The weight of the nitrate in RO2 + NO, as 3-D models have it for isoprene's radicals."""
    return falloff(2e-22 * call("EXP", heavy_atoms) * M, 0.43 * (TEMP / 298) ** -8, 0.41)


_NOT_IN = {"3.2": {"K14ISOM1"}, "3.1": {"K14ISOM1", "KCH3O2", "K298CH3O2", "KBPPN", "KMT17", "KMT18"}}


@cache
def mcm_coefficients(version: str = LATEST_MCM) -> dict[str, Expr]:
    """KMT01, KRO2NO and the rest, as one version published them."""
    rows, later = read_table(_TABLE, ["name"]), MCM_VERSIONS[MCM_VERSIONS.index(version) :]
    nearest = {row["name"]: row for row in rows if row["version"] in later}  # the older rows come last
    trees = {name: _published(row, version) for name, row in nearest.items()}
    low = named("KMT11L", arrhenius(6.5e-34, b=-1335) * M)
    trees["KMT11"] = adduct(arrhenius(2.4e-14, b=-460), arrhenius(2.7e-17, b=-2199), low)
    trees["KMT06"] = 1 + arrhenius(1.4e-21, b=-2200) * H2O
    trees["KMT18"] = arrhenius(9.5e-39, b=-5270) * O2 / (1 + arrhenius(7.5e-29, b=-5610) * O2)
    if version == "3.1":
        trees["KMT05"] = 1 + 0.6 * M / (2.652e19 * (300 / TEMP))
    else:
        trees["KMT05"] = 1.44e-13 * (1 + M / 4.2e19)
    return {name: named(name, tree) for name, tree in trees.items() if name not in _NOT_IN.get(version, ())}


def _published(row: Row, version: str) -> Expr:
    name, k0 = row["name"], arrhenius(*map(row.number, "anb"))
    if not row["Fc"]:
        return k0
    low = named(f"{name}L", k0 * M)
    high = named(f"{name}H", arrhenius(*map(row.number, ("a_inf", "n_inf", "b_inf"))))
    centre = parse_rate(row["Fc"], {"TEMP": TEMP}.__getitem__, INTRINSICS)
    if centre.op != "number":
        centre = named(f"{name}F", centre)
    if (version, name) == ("3.2", "KBPPN"):  # published with Fc in place of the broadening factor
        return low * high * centre / (low + high)
    if version != "3.1":
        return falloff(low, high, centre, iupac_width(centre))
    if name in ("KMT12", "KMT15"):  # published with a signed square
        distance = call("SIGN", low - high) * call("ABS", call("LOG10", low / high)) ** 2
        return low * high / (low + high) * call("**", centre, 1 / (1 + distance))
    return falloff(low, high, centre)


def stated_version(comments: str) -> str | None:
    """The MCM version that a file's comments name first. CRI 2.1 goes with v3.2, CRI 2.2 with v3.3.1."""
    match = re.search(r"\bMCM[ _]?V? ?(3\.[12]|3\.3\.1)(?!\.?\d)", comments, re.IGNORECASE)
    if match:
        return match[1]
    match = re.search(r"\bCRI[ _]?V? ?(2\.[12])(?!\d)", comments, re.IGNORECASE)
    return match and {"2.1": "3.2", "2.2": "3.3.1"}[match[1]]


def inferred_version(rates: str) -> str | None:
    """The version that upper-case rates and definitions, without blanks, give away."""
    for version, pattern in (
        ("3.3.1", r"J[<(]20[>)]|J\(J_|K14ISOM1|3\.28[DE]-28"),
        ("3.1", r"2\.54[DE]-12\*EXP\(360"),
        ("3.2", r"J[<(]57[>)]|2\.70?[DE]-28"),
    ):
        if re.search(pattern, rates):
            return version
    return None
