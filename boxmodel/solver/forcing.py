"""The compiled side of the drivers: their values in each lane, at that lane's own time."""

from typing import NamedTuple

import numpy as np

from boxmodel.conditions.scenario import DAY
from boxmodel.solver.lanes import fma, inner, kernel, load, store


class Forcing(NamedTuple):
    """Driver d is a light, by the sun's height, times a profile, by the time.

    Tables by stop are joined by straight lines. One with a single row is constant.
    """

    stops: np.ndarray  # s; no step crosses one
    light: np.ndarray  # per driver, its row of ``lights``
    profiled: np.ndarray  # the drivers that have a profile
    stepped: np.ndarray  # per profile: it keeps each value up to the next stop
    sun_power: np.ndarray  # per light: the power of KPP's SUN that takes its place
    light_table: np.ndarray  # (equal steps of cos z from 0 to 1, lights)
    profile_table: np.ndarray  # (lanes, stops, profiles)
    sun_path: np.ndarray  # (lanes, stops, 2): cos z = a - b cos(2 pi t / day)
    start: np.ndarray  # (lanes): seconds after midnight
    # Lanes to work in:
    lights: np.ndarray  # each light, then the number 1, then the share of the way to the next stop
    level: np.ndarray  # per driver: its profile at the last stop
    rise: np.ndarray  # and the change up to the next


@kernel
def kpp_sun(hour: float) -> float:
    """KPP's SUN, lit from 04:30 to 19:30."""
    return (1 + np.cos(np.pi * min(abs(hour % 24 - 12) / 7.5, 1.0) ** 2)) / 2


@inner
def leave_stop(forcing: Forcing, stop: int, lane: int) -> None:
    """Set a lane's profiles on their way from this stop to the next."""
    table, j = forcing.profile_table, min(stop, len(forcing.stops) - 2)
    for p in range(len(forcing.profiled)):
        d, level = forcing.profiled[p], table[lane, j, p]
        forcing.level[d].lane[lane] = level
        forcing.rise[d].lane[lane] = 0.0 if forcing.stepped[p] else table[lane, j + 1, p] - level


@inner
def set_drivers(forcing: Forcing, stop: np.ndarray, time: np.ndarray, offset: float, z: np.ndarray) -> None:
    """Fill the end of z for ``offset`` seconds after each lane's time, on the line from its last ``stop``."""
    stops, table, path, lights = forcing.stops, forcing.light_table, forcing.sun_path, forcing.lights
    count, by_clock = table.shape[1], forcing.sun_power.any()
    for lane in range(len(time)):
        j = min(stop[lane], len(stops) - 2)
        along = (time[lane] + offset - stops[j]) / (stops[j + 1] - stops[j])
        lights[count + 1].lane[lane] = along
        before, after = min(j, path.shape[1] - 1), min(j + 1, path.shape[1] - 1)
        mean = path[lane, before, 0] + along * (path[lane, after, 0] - path[lane, before, 0])
        swing = path[lane, before, 1] + along * (path[lane, after, 1] - path[lane, before, 1])
        days = (forcing.start[lane] + time[lane] + offset) / DAY
        of_day = days - np.floor(days)
        height = max(mean - swing * np.cos(2 * np.pi * of_day), 0.0) * (len(table) - 1)
        i = np.uint64(min(int(height), len(table) - 2))
        below, above = table[i], table[i + np.uint64(1)]
        for k in range(count):
            lights[k].lane[lane] = below[k] + (height - i) * (above[k] - below[k])
        for k in range(count if by_clock else 0):
            if forcing.sun_power[k]:
                lights[k].lane[lane] = kpp_sun(24 * of_day) ** forcing.sun_power[k]
    first, share = len(z) - len(forcing.light), load(lights, count + 1)
    for d in range(len(forcing.light)):
        profile = fma(share, load(forcing.rise, d), load(forcing.level, d))
        store(z, first + d, load(lights, forcing.light[d]) * profile)
