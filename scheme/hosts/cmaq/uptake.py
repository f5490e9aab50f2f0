"""CMAQ's first-order uptake on fine aerosol, from the formulas of version 5.5 (AEROSOL_CHEMISTRY.F)."""

from scheme.expression import AREA, HUMIDITY, TEMP, Expr, M, call, named
from scheme.hosts.common import uptake as aerosol
from scheme.hosts.common.uptake import molecular_speed, typical_rate
from scheme.model import Reaction
from scheme.rates import BOLTZMANN

GLYOXAL_GAMMA = 2.9e-3
WATER, SULFATE = 40.0, 2.0  # M in the box's particles
ORGANIC_MASS = 0.02 * AREA  # µg m-3: two fifths of the particles' volume, at 1 g cm-3
# s-1, for what the particles finish in a nanosecond. A faster rate would change nothing but the stiffness.
_AT_ONCE = 0.1 * call("SIGN", AREA)
# cm2 s-1: that of N2O5, which CMAQ takes for all of these.
_DIFFUSIVITY = 0.0855 * (TEMP / 273.15) ** 1.75 * 101325 / (M * TEMP * (BOLTZMANN * 1e6))


def _on_surface(gamma: Expr | float, mass: float) -> Expr:
    return aerosol.in_series(gamma, molecular_speed(mass), _DIFFUSIVITY)


def _epoxide() -> Expr:
    """Ring opening by H+ with water and sulfate (Pye et al. 2013), too slow for diffusion within to limit."""
    opening = aerosol.ACIDITY * (9e-4 * WATER + 8.83e-3 * SULFATE)  # s-1
    in_water = 4 * 3e7 * 0.08206 * TEMP * aerosol.RADIUS / 3 * opening / molecular_speed(118.1)
    return _on_surface(1 / (1 / 0.02 + 1 / in_water), 118.1)


def _hydrolysis() -> Expr:
    """Of the nitrate in the particles (Rollins et al. 2013), which sets in from 20% to 40% humidity."""
    condensed = ORGANIC_MASS * (0.34 / (ORGANIC_MASS + 0.73) + 0.66 / (ORGANIC_MASS + 1000))
    return 2.7778e-3 / 60 * condensed * call("MIN", call("MAX", HUMIDITY / 20 - 1, 0), 1)


_LAWS = {
    "N2O5IJ": _on_surface(aerosol.N2O5_GAMMA, 108.0),
    "NO2": 1e-2 * aerosol.SURFACE,  # 1e-4 m s-1
    "NO3": _on_surface(1e-3, 62.01),
    "HO2": _on_surface(0.2, 33.0),
    "GLY": _on_surface(GLYOXAL_GAMMA, 58.04),
    "MGLY": _on_surface(0.09 * GLYOXAL_GAMMA, 72.07),
    "IEPOX": _epoxide(),
    "NTR2": _hydrolysis(),
    # The box has no chloride or sulfate to use up, so these take all of N2O5's and the epoxides' products.
    **dict.fromkeys(("H2NO3PAIJ", "TETROL", "ISO3NOSJ"), _AT_ONCE),
}
UPTAKE = {f"HETERO_{name}": named(f"HETERO_{name}", law) for name, law in _LAWS.items()}


def uptake_rate(reaction: Reaction) -> str:
    name = reaction.terms[0].law.uptake
    return f"# {sum(map(typical_rate, reaction.terms)) / typical_rate(UPTAKE[name]):.3E}~<{name}>"
