"""GEOS-Chem's first-order uptake on aerosol, from the formulas of version 14.7 (fullchem_RateLawFuncs.F90).

Their terms for dust, soot, sea salt, cloud and the stratosphere are left out.
"""

import re
from collections.abc import Callable, Mapping

from scheme.expression import H2O, TEMP, Expr, M, call, named, number
from scheme.formats.rates.parser import Functions
from scheme.hosts.common import uptake as aerosol
from scheme.hosts.common.uptake import SULFATE_SHARE, molecular_speed, typical_rate
from scheme.model import Reaction

CRITICAL_HUMIDITY = 35.0  # %: organics are taken up only by particles that are wet
HO2_GAMMA = 0.2  # gamma_HO2 in the stock geoschem_config.yml
GLYOXAL_GAMMA = (4.4e-3 + 8e-6) / 2  # the mean of day and night
METHYLGLYOXAL_GAMMA = 3.6e-7
ORGANIC, EPOXIDE = "VOCuptk1stOrd", "IEPOXuptk1stOrd"
# g mol-1 in the stock database, so that a copy of the mechanism alone runs as it does beside that.
_STOCK_MASSES = {
    "GLYX": 58.04, "MGLY": 72.07, "PYAC": 88.07, "HMML": 102.10, "ICHE": 116.13, "LVOC": 154.19,
    "IEPOXA": 106.14, "IEPOXB": 106.14, "IEPOXD": 106.14, "R4N2": 119.10, "NPHEN": 139.11,
    "IHN1": 147.15, "IHN2": 147.15, "IHN3": 147.15, "IHN4": 147.15, "INPB": 163.15, "INPD": 163.15,
    "MVKN": 149.12, "MCRHN": 149.11, "MCRHNB": 149.11, "IDN": 192.15, "ITCN": 195.15, "ITHN": 197.17,
    "MONITS": 215.28, "MONITU": 215.28, "HONIT": 215.0,
}  # fmt: skip
_PREFIX = "BOX_"  # keeps these laws apart from a user's own, and from the Fortran beside the file


def _on_surface(gamma: Expr | float, mass: Expr | float) -> Expr:
    """Ars_L1k, for a gas of this many g mol-1."""
    diffusivity = 9.45e17 / M * call("SQRT", TEMP * (3.472e-2 + 1 / mass))  # cm2 s-1
    return aerosol.in_series(gamma, molecular_speed(mass), diffusivity)


def _by_kind(on_sulfate: float, on_organics: float, mass: float) -> Expr:
    rate = (1 - SULFATE_SHARE) * _on_surface(on_organics, mass)
    return rate + SULFATE_SHARE * _on_surface(on_sulfate, mass) if on_sulfate else rate


def _wet(name: str, share: float, gamma: Expr | float, root: Expr) -> Expr:
    """``root`` is the square root of the molar mass, as GEOS-Chem passes it."""
    return named(name, share * aerosol.wetter_than(CRITICAL_HUMIDITY) * _on_surface(gamma, root * root))


def _epoxide(root: Expr, slowed: Expr) -> Expr:
    """Ring opening by H+ in the particles' water (Gaston et al. 2014). HMML's is ``slowed`` 30 times."""
    speed = molecular_speed(root * root)
    in_water = 4 * 0.08206 * TEMP * aerosol.RADIUS / 3 * 1.7e7 * 3.6e-2 * aerosol.ACIDITY / speed
    gamma = 1 / (aerosol.RADIUS * speed / 0.4 + 1 / 0.1 + 1 / in_water)
    return _wet(EPOXIDE, SULFATE_SHARE, gamma / (1 + 29 * slowed), root)


_OF_ORGANICS: dict[str, Callable[..., Expr]] = {
    ORGANIC: lambda root, gamma: _wet(ORGANIC, 1.0, gamma, root),
    EPOXIDE: _epoxide,
    "GLYXuptk1stOrd": lambda root: _wet("GLYXuptk1stOrd", SULFATE_SHARE, GLYOXAL_GAMMA, root),
    "MGLYuptk1stOrd": lambda root: _wet("MGLYuptk1stOrd", SULFATE_SHARE, METHYLGLYOXAL_GAMMA, root),
}
_OF_INORGANICS = {
    "HO2uptk1stOrd": _on_surface(HO2_GAMMA, 33.01),
    "NO2uptk1stOrdAndCloud": _by_kind(5e-6, 1e-6, 46.01),
    "NO3uptk1stOrdAndCloud": _by_kind(0.0, 5e-3, 62.01),
    "N2O5uptkByH2O": _on_surface(aerosol.N2O5_GAMMA, 108.02) / call("MAX", H2O, 1),  # water is a reactant
}
FUNCTIONS: Functions = {_PREFIX + name.upper(): law for name, law in _OF_ORGANICS.items()}
CONSTANTS = {_PREFIX + name.upper(): named(name, law) for name, law in _OF_INORGANICS.items()}


def in_the_box(call: str, masses: Mapping[str, float]) -> str:
    """A call in upper case, as one of the laws above where it is one and its molar mass is known."""
    text = _PREFIX + "".join(call.split())
    if (name := text.removesuffix("(STATE_HET)")) in CONSTANTS:
        return name
    found = re.fullmatch(r"(\w+)\(SR_MW\(IND_(\w+)\)(.*),STATE_HET\)", text)
    if found and found[1] in FUNCTIONS and (mass := masses.get(found[2]) or _STOCK_MASSES.get(found[2])):
        return f"{found[1]}({mass**0.5:.9E}{found[3].replace('.FALSE.', '0').replace('.TRUE.', '1')})"
    return call


def uptake_rate(reaction: Reaction, mass: float) -> str:
    """The host's function, with the uptake coefficient or the factor that gives the reaction's rate."""
    name, root = reaction.terms[0].law.uptake, number(mass**0.5)
    rate, more = sum(map(typical_rate, reaction.terms)), ""
    if name == ORGANIC:  # the time that uptake takes is linear in 1/gamma
        one, two = (1 / typical_rate(_OF_ORGANICS[name](root, 1 / n)) for n in (1, 2))
        gamma = 1 / (1 + max(1 / rate - one, 0) / (two - one))
        law, more = _OF_ORGANICS[name](root, gamma), f" {gamma:.2E}_dp,"
    elif name == EPOXIDE:
        law, more = _epoxide(root, number(0)), " .FALSE.,"
    else:
        law = _OF_ORGANICS[name](root)
    factor = f"{rate / typical_rate(law):.2E}_dp*".removeprefix("1.00E+00_dp*")
    return f"{factor}{name}( SR_MW(ind_{reaction.reactants[0]}),{more} State_Het )"
