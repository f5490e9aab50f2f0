"""The MCM's named rate coefficients, for files that use them without defining them.

Values are those of each version's own export (mcm.york.ac.uk), in molecule, cm and s.
"""

import re
from functools import cache

from scheme.expression import H2O, O2, TEMP, Expr, M, call, named, number
from scheme.photolysis import LATEST_MCM
from scheme.rates import Law

Limit = tuple[float, float, float]  # (a, n, b) of a (T/300)^n exp(-b/T)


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


# Name: (a, b) of a exp(-b/T). Each older version lists only where it differs from the next.
_SIMPLE = {
    "3.3.1": {
        "KRO2NO": (2.7e-12, -360),
        "KRO2HO2": (2.91e-13, -1300),
        "KAPHO2": (5.2e-13, -980),
        "KAPNO": (7.5e-12, -290),
        "KRO2NO3": (2.3e-12, 0),
        "KNO3AL": (1.44e-12, 1862),
        "KDEC": (1e6, 0),
        "KROPRIM": (2.5e-14, 300),
        "KROSEC": (2.5e-14, 300),
        "KCH3O2": (1.03e-13, -365),
        "K298CH3O2": (3.5e-13, 0),
        "K14ISOM1": (3e7, 5300),
    },
    "3.2": {"KNO3AL": (1.4e-12, 1860)},
    "3.1": {
        "KRO2NO": (2.54e-12, -360),
        "KAPHO2": (4.3e-13, -1040),
        "KAPNO": (8.1e-12, -270),
        "KRO2NO3": (2.5e-12, 0),
        "KNO3AL": (1.44e-12, 1862),
        "KROPRIM": (3.7e-14, 460),
        "KROSEC": (1.8e-14, 260),
    },
}

# Name: (low-pressure limit without M, high-pressure limit, Fc).
_FALLOFF: dict[str, dict[str, tuple[Limit, Limit, Expr | float]]] = {
    "3.3.1": {
        "KFPAN": ((3.28e-28, -6.87, 0), (1.125e-11, -1.105, 0), 0.3),
        "KBPAN": ((1.1e-5, 0, 10100), (1.9e17, 0, 14100), 0.3),
        "KBPPN": ((1.7e-3, 0, 11280), (8.3e16, 0, 13940), 0.36),
        "KMT01": ((1e-31, -1.6, 0), (5e-11, -0.3, 0), 0.85),
        "KMT02": ((1.3e-31, -1.5, 0), (2.3e-11, 0.24, 0), 0.6),
        "KMT03": ((3.6e-30, -4.1, 0), (1.9e-12, 0.2, 0), 0.35),
        "KMT04": ((1.3e-3, -3.5, 11000), (9.7e14, 0.1, 11080), 0.35),
        "KMT07": ((7.4e-31, -2.4, 0), (3.3e-11, -0.3, 0), 0.81),
        "KMT08": ((3.2e-30, -4.5, 0), (3e-11, 0, 0), 0.41),
        "KMT09": ((1.4e-31, -3.1, 0), (4e-12, 0, 0), 0.4),
        "KMT10": ((4.1e-5, 0, 10650), (6e15, 0, 11170), 0.4),
        "KMT12": ((2.5e-31, -2.6, 0), (2e-12, 0, 0), 0.53),
        "KMT13": ((2.5e-30, -5.5, 0), (1.8e-11, 0, 0), 0.36),
        "KMT14": ((9e-5, 0, 9690), (1.1e16, 0, 10560), 0.36),
        "KMT15": ((8.6e-29, -3.1, 0), (9e-12, -0.85, 0), 0.48),
        "KMT16": ((8e-27, -3.5, 0), (3e-11, -1, 0), 0.5),
        "KMT17": ((5e-30, -1.5, 0), (1e-12, 0, 0), arrhenius(0.17, b=51) + call("EXP", -TEMP / 204)),
    },
    "3.2": {
        "KFPAN": ((2.7e-28, -7.1, 0), (1.2e-11, -0.9, 0), 0.3),
        "KBPAN": ((4.9e-3, 0, 12100), (5.4e16, 0, 13830), 0.3),
        "KMT01": ((1e-31, -1.6, 0), (3e-11, 0.3, 0), 0.85),
        "KMT07": ((7.4e-31, -2.4, 0), (3.3e-11, -0.3, 0), call("EXP", -TEMP / 1420)),
        "KMT08": ((3.3e-30, -3, 0), (4.1e-11, 0, 0), 0.4),
        "KMT09": ((1.8e-31, -3.2, 0), (4.7e-12, 0, 0), 0.6),
        "KMT10": ((4.1e-5, 0, 10650), (4.8e15, 0, 11170), 0.6),
        "KMT12": ((4.5e-31, -3.9, 0), (1.3e-12, -0.7, 0), 0.525),
        "KMT14": ((9e-5, 0, 9690), (1.1e16, 0, 10560), 0.4),
    },
    "3.1": {
        "KMT02": ((1.3e-31, -1.5, 0), (2.3e-11 * 1.5**0.24, 0.24, 0), 0.6),  # published with T/200
        "KMT04": ((1e-3, -3.5, 11000), (9.7e14, 0.1, 11080), 0.35),
        "KMT12": ((4e-31, -3.3, 0), (2e-12, 0, 0), 0.45),
        "KMT13": ((2.5e-30, -5.5, 0), (7.5e-12, 0, 0), 0.36),
        "KMT14": ((9e-5, 0, 9690), (1.1e16, 0, 10560), 0.36),
        "KMT15": ((7e-29, -3.1, 0), (9e-12, 0, 0), 0.48),
        "KMT16": ((8e-27, -3.5, 0), (3e-11, 0, 0), 0.5),
    },
}
_NOT_IN = {"3.2": {"K14ISOM1"}, "3.1": {"K14ISOM1", "KCH3O2", "K298CH3O2", "KBPPN", "KMT17", "KMT18"}}


@cache
def mcm_coefficients(version: str = LATEST_MCM) -> dict[str, Expr]:
    """KMT01, KRO2NO and the rest, as one version published them."""
    history = list(_SIMPLE)[: list(_SIMPLE).index(version) + 1]
    trees = {name: arrhenius(a, b=b) for v in history for name, (a, b) in _SIMPLE[v].items()}
    for name, parameters in {name: p for v in history for name, p in _FALLOFF[v].items()}.items():
        trees[name] = _falloff_of(version, name, *parameters)
    low = named("KMT11L", arrhenius(6.5e-34, b=-1335) * M)
    trees["KMT11"] = adduct(arrhenius(2.4e-14, b=-460), arrhenius(2.7e-17, b=-2199), low)
    trees["KMT06"] = 1 + arrhenius(1.4e-21, b=-2200) * H2O
    trees["KMT18"] = arrhenius(9.5e-39, b=-5270) * O2 / (1 + arrhenius(7.5e-29, b=-5610) * O2)
    if version == "3.1":
        trees["KMT05"] = 1 + 0.6 * M / (2.652e19 * (300 / TEMP))
    else:
        trees["KMT05"] = 1.44e-13 * (1 + M / 4.2e19)
    return {name: named(name, tree) for name, tree in trees.items() if name not in _NOT_IN.get(version, ())}


def _falloff_of(version: str, name: str, k0: Limit, kinf: Limit, centre: Expr | float) -> Expr:
    low, high = named(f"{name}L", arrhenius(*k0) * M), named(f"{name}H", arrhenius(*kinf))
    if isinstance(centre, Expr):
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
