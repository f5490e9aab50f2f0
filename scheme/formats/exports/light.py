"""Frequencies under a clear sky, for a target that must stand one in for another."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from scheme.photolysis import mcm_photolysis
from scheme.rates import Photolysis

COSINES = np.cos(np.radians(np.arange(0, 81, 5)))


def by_angle(light: Photolysis) -> Photolysis:
    """For a host without KPP's clock-driven SUN: J(NO2) as a fraction of its overhead value."""
    no2, power = mcm_photolysis()["J4"], light.sun_power
    return (
        Photolysis(light.name, float(np.exp(power * no2.n)), power * no2.m, power * no2.n) if power else light
    )


SUN_NOTE = "KPP's SUN, which follows the clock, is replaced by J(NO2) over its overhead value"


@lru_cache(1000)
def clear_sky(light: Photolysis) -> np.ndarray:
    """s-1 at ``COSINES``."""
    return by_angle(light).by_day(COSINES)


def nearest_frequency(wanted: np.ndarray, offered: Mapping[str, np.ndarray]) -> tuple[float, str, float]:
    """(worst error as a fraction of the peak, name, factor) of the best single stand-in."""
    factors = {name: float(f"{wanted @ j / (j @ j):.4g}") for name, j in offered.items()}
    peak = wanted.max() or 1.0
    return min((float(abs(f * offered[name] - wanted).max() / peak), name, f) for name, f in factors.items())
