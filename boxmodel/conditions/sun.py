"""Where the sun is, by the date, the place and the clock. Angles are in degrees."""

from typing import Any

import numpy as np


def declination_on(day_of_year: Any) -> Any:
    """The declination by Cooper 1969 (Solar Energy 12, 333), which is good to about 1 degree."""
    return 23.45 * np.sin(2 * np.pi * (284 + day_of_year) / 365)


def solar_hour(hour: Any, day_of_year: Any, longitude: Any = 0.0) -> Any:
    """Local solar time from UTC, or from local mean time with no longitude. It may lie outside 0 to 24."""
    angle = 2 * np.pi * (day_of_year - 81) / 364
    equation_of_time = 9.87 * np.sin(2 * angle) - 7.53 * np.cos(angle) - 1.5 * np.sin(angle)  # minutes
    return hour + ((longitude + 180) % 360 - 180) / 15 + equation_of_time / 60


def cos_zenith(latitude: Any, declination: Any, hour: Any) -> Any:
    """At an hour of local solar time."""
    mean, swing = (f(np.radians(latitude)) * f(np.radians(declination)) for f in (np.sin, np.cos))
    return mean - swing * np.cos(np.pi * hour / 12)
