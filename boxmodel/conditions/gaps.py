"""Gaps in a series. A straight line from one afternoon to the next morning keeps the sun up all night."""

from collections.abc import Callable
from functools import partial

import numpy as np

from boxmodel.conditions.plausible import clear_sky_of
from boxmodel.conditions.series import DAY, HELD, HOUR, Column
from scheme import Photolysis

LONGEST_LINE = 3 * HOUR  # s, over which a straight line follows the sun well enough
STEP = 600.0  # s, at which light is filled in
WELL_LIT = 0.2  # of the brightest; in dimmer light a ratio of two values is mostly noise
NIGHT = -0.2  # a cosine of the zenith angle at which twilight is over

Sun = Callable[[np.ndarray], np.ndarray]
"""The cosine of the zenith angle at seconds since the start."""


def long_gaps(seconds: np.ndarray, rows: np.ndarray, longest: float = np.inf) -> np.ndarray:
    """(gaps, 2): the start and end of each, for a column with values at ``seconds`` of a table's ``rows``.

    A gap is long if it lasts over an hour and takes the place of two rows, or lasts over ``longest``.
    """
    usual = np.median(np.diff(rows)) if len(rows) > 1 else np.inf
    long = np.diff(seconds) > min(max(HOUR, 2.5 * usual), longest)
    return np.column_stack([seconds[:-1], seconds[1:]])[long]


def in_words(title: str, gaps: np.ndarray) -> list[str]:
    return [f"{title} (hour {start / HOUR:.4g} to {end / HOUR:.4g})" for start, end in gaps]


def bridged(
    name: str, title: str, column: Column, rows: np.ndarray, sun: Sun | None, notes: dict[str, list[str]]
) -> Column:
    """A driving column of a table with these ``rows``, with light filled in and other long gaps noted.

    ``sun`` is None under lamps.
    """
    light = clear_sky_of(name)
    if light and sun and _shines_at_night(column, sun):
        if not name.startswith(HELD):  # a bare name may yet be a species
            notes["there is light at night (is the time zone right?) in"].append(title)
    elif light and sun and column.values.any():
        gaps = long_gaps(np.union1d(column.seconds, rows[[0, -1]]), rows, LONGEST_LINE)
        if len(gaps) and (filled := _filled_light(column, gaps, light, sun)):
            notes["light keeps its daily course across gaps in"] += in_words(title, gaps)
            return filled
    gaps = long_gaps(column.seconds, rows)
    within = (gaps[:, 0] < rows[-1]) & (gaps[:, 1] > rows[0])
    notes["a straight line crosses long gaps in"] += in_words(title, gaps[within])
    return column


def _shines_at_night(column: Column, sun: Sun) -> bool:
    return bool(column.values[sun(column.seconds) < NIGHT].max(initial=0) > 0.1 * column.values.max())


def _filled_light(column: Column, gaps: np.ndarray, light: Photolysis, sun: Sun) -> Column | None:
    """In its gaps a frequency follows its mean course on other days or, failing that, the clear sky's.

    Either is scaled to the well-lit values on both sides. None if there are no such values.
    """

    def clear_sky(seconds: np.ndarray) -> np.ndarray:
        cosine = sun(seconds)
        return np.where(cosine > 0, light.by_day(cosine.clip(1e-3)), 0.0)

    def scaled(course: Sun, seconds: np.ndarray) -> np.ndarray | None:
        expected, wanted = course(seconds), course(times)
        lit = expected > WELL_LIT * np.nanmax([0, *expected, *wanted])
        if not lit.any():
            return None
        return wanted * np.interp(times, seconds[lit], column.at(seconds[lit]) / expected[lit])

    times, other_days = _times_in(gaps, column), partial(_mean_day, column, gaps)
    if (by_sky := scaled(clear_sky, column.seconds)) is None:
        return None
    if (by_days := scaled(other_days, np.intersect1d(gaps, column.seconds))) is None:
        by_days = other_days(times)
    return _with(column, times, np.where(np.isnan(by_days), by_sky, by_days))


def filled_zenith(column: Column, gaps: np.ndarray, sun: Sun | None) -> Column | None:
    """By the sun's place or, if that is not known, by other days. None if no other day has those hours."""
    times = _times_in(gaps, column)
    degrees = np.degrees(np.arccos(sun(times).clip(-1, 1))) if sun else _mean_day(column, gaps, times)
    return None if np.isnan(degrees).any() else _with(column, times, degrees)


def _times_in(gaps: np.ndarray, column: Column) -> np.ndarray:
    steps = [STEP * np.arange(np.ceil(start / STEP), np.ceil(end / STEP)) for start, end in gaps]
    return np.setdiff1d(np.concatenate([gaps.ravel(), *steps]), column.seconds)


def _mean_day(column: Column, gaps: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The mean at the same time of day within a week either side, outside the gaps. NaN if there is none."""
    others = seconds[:, None] + DAY * np.array([*range(-7, 0), *range(1, 8)])
    in_gap = np.searchsorted(gaps[:, 0], others, "left") > np.searchsorted(gaps[:, 1], others, "right")
    known = ~in_gap & (others >= column.seconds[0]) & (others <= column.seconds[-1])
    with np.errstate(invalid="ignore"):
        return column.at(others).sum(axis=1, where=known) / known.sum(axis=1)


def _with(column: Column, seconds: np.ndarray, values: np.ndarray) -> Column:
    order = np.argsort(times := np.append(column.seconds, seconds))
    return Column(times[order], np.append(column.values, values)[order])
