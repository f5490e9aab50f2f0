"""The times at which the integrator stops, so that it steps over no change in a scenario."""

from collections.abc import Sequence

import numpy as np

from boxmodel.conditions.ambient import course
from boxmodel.conditions.scenario import DAY, HOUR, Scenario
from boxmodel.conditions.series import VARIABLES

# Rate constants and the like are joined by straight lines between stops. These are the largest changes
# from one to the next that keep the error of that under about 0.05%.
ABSOLUTE = {"temperature": 0.25, "relative_humidity": 3.0, "zenith": 1.5}  # K, %, degrees
RELATIVE = {"pressure": 0.02, "mixing_height": 0.01, "water": 0.05, "dilution_per_day": 0.05}
MOST_PIECES = 1000  # between two rows


def stops(scenarios: Sequence[Scenario], stride: float = 1.0) -> np.ndarray:
    """Seconds: the start, each whole hour, each row of the series and of a daily cycle, and the end.

    Between rows the air may change by ``stride`` times the limits, for an error that goes as its square.
    The scenarios are alike.
    """
    scenario = scenarios[0]
    end, series = round(scenario.duration_hours * HOUR, 6), scenario.series
    rows = [column.seconds for column in series.driving()]
    for cycle in filter(None, dict(scenario.daily).values()):
        rows.append((np.arange(0, end + 2 * DAY, DAY / len(cycle)) - HOUR * scenario.start_hour).round(3))
    hours = np.arange(0.0, end - 1e-4, HOUR)
    if not rows:
        return np.append(hours, end)
    times = np.unique(np.concatenate([[0.0], *rows]))
    times = np.append(times[(times >= 0) & (times < end - 1e-4)], end)
    times = np.union1d(times, hours[np.searchsorted(times, hours - 1) == np.searchsorted(times, hours + 1)])
    changes = []
    for own in {s.series.layout: s for s in scenarios}.values():
        changes += [np.diff(course(own, key, times, 0.0)) / limit for key, limit in ABSOLUTE.items()]
        for key, limit in (RELATIVE | {f"{VARIABLES}.{name}": 0.02 for name in series.of(VARIABLES)}).items():
            values = np.abs(course(own, key, times, 0.0))
            least = np.minimum(values[1:], values[:-1]) + 0.01 * values.max() + 1e-300
            changes.append(np.diff(values) / least / limit)
    most = np.clip(np.diff(times) // 0.01, 1, MOST_PIECES)
    pieces = np.clip(np.ceil(np.abs(changes).max(axis=0) / stride), 1, most)
    counted = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(counted[-1] + 1), counted, times)
