"""The aerosol on which the hosts' laws of uptake run in the box, and the parts that those laws share.

A scenario gives only its surface area. It is one mode of wet, acid particles, half sulfate and half organic.
"""

import math

from scheme.expression import AREA, HUMIDITY, TEMP, Expr, call
from scheme.rates import Law, Term, air_density, evaluate_laws

RADIUS = 1.5e-5  # cm, effective: an accumulation mode
SULFATE_SHARE = 0.5  # of the area; the rest is organic
ACIDITY = 0.1  # M of H+, which is pH 1
N2O5_GAMMA = 0.02  # for a host that computes it from the particles' make-up
SURFACE = 1e-8 * AREA  # cm2 cm-3
_KELVIN = 290.0  # at which two laws are compared


def molecular_speed(mass: Expr | float) -> Expr:
    """cm s-1, from g mol-1."""
    return call("SQRT", 8 * 8.314462e7 / math.pi * TEMP / mass)


def in_series(gamma: Expr | float, speed: Expr, diffusivity: Expr | float) -> Expr:
    """s-1: diffusion to the particles (cm2 s-1), and then collisions, of which the share ``gamma`` react."""
    return SURFACE / (RADIUS / diffusivity + 4 / (speed * gamma))


def wetter_than(humidity: float) -> Expr:
    """1 above this relative humidity in %, and 0 below."""
    return call("MAX", call("SIGN", HUMIDITY - humidity), 0)


def typical_rate(rate: Term | Expr) -> float:
    """s-1 near the ground on a typical aerosol, by which a fitted rate is put in terms of a host's law."""
    scale, law, *_ = rate if isinstance(rate, Term) else Term(1.0, Law(factor=rate))
    air = air_density(_KELVIN, 1e5)
    return scale * float(evaluate_laws([law], _KELVIN, air, 0.01 * air)[0])
