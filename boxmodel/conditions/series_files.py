"""Reading a scenario's series from a CSV file, as people save it."""

import datetime
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from boxmodel.conditions import gaps, plausible
from boxmodel.conditions.columns import TextColumn, read_titles
from boxmodel.conditions.series import DAY, HELD, HOUR, MEASURED, Column, Series
from boxmodel.conditions.series_titles import DATE, IGNORED, TIME, Title, read_title
from boxmodel.conditions.sun import cos_zenith, declination_on, solar_hour
from boxmodel.conditions.times import Times, hours_ahead, is_local, read_times
from boxmodel.conditions.units import Unit
from scheme import InputError
from scheme.rates import BOLTZMANN, air_density
from scheme.species import Species
from scheme.support.notes import listing
from scheme.support.text import Cells, column_key, read_cells, read_text

GAS_CONSTANT = 8.314462618  # J mol-1 K-1
LONGEST_EXTENSION = HOUR  # s, or one row, for which a column's first or last value may stand in for a gap
FOG = 105.0  # % of humidity that sensors read in saturated air
_EMPTY = "left out, as they hold no number"
_WORD = re.compile(r"\S+(?: \d+:\d\d\S*(?: [AP]M)?(?<=\S))?(?: [(\[][^)\]]*[)\]])?")


def read_series(path: Path, keys: Mapping[str, Any], text: str | None = None) -> dict[str, Any]:
    """The scenario's keys that a series gives: ``series``, ``notes``, and a missing duration or start.

    ``keys`` are the scenario's others, with ``columns``, ``date_order`` and ``longitude``.
    """
    text = read_text(path) if text is None else text
    other_titles = {column_key(given): title for given, title in keys.get("columns", {}).items()}
    titles, table = read_titles(_table(path, text, other_titles), text, other_titles, keys)
    if len(table.rows) < 2:
        raise InputError(f"{path}: a series needs at least two rows below its titles")
    rows = [row for i, row in enumerate(table.rows) if not i or row[1] != table.rows[i - 1][1]]
    places, header = [f"{path}:{line}" for line, _ in rows], f"{path}:{table.header_line}"
    cells = {title.name: column for title, column in zip(titles, TextColumn.all_of(table, rows), strict=True)}
    times = _times(cells, {title.name: title for title in titles}, places, keys)
    end = HOUR * keys["duration_hours"] if _is_number(keys.get("duration_hours")) else times.seconds[-1]
    if times.seconds[-1] < end - 0.5:
        raise InputError(
            f"{places[-1]}: the series ends early, at hour {times.seconds[-1] / HOUR:.6g} of "
            f"{end / HOUR:.6g}; add rows, or shorten duration_hours"
        )
    columns: dict[str, Column] = {}
    notes: dict[str, list[str]] = defaultdict(list)
    outdoors = keys.get("latitude") is not None or "zenith" in cells
    # Temperature and pressure come first, since other units may need the air's density.
    for title in sorted(titles, key=lambda title: title.name not in ("temperature", "pressure")):
        given = cells[title.name]
        if title.name.startswith(HELD) and not given.holds_values():
            notes[_EMPTY].append(given.title)
        elif title.name not in (TIME, DATE, IGNORED):
            values = given.values(title.quantity, notes)
            values = _converted(values, title, given, times.seconds, columns, keys)
            columns |= _column(title, given, times.seconds, values, end, outdoors, notes)
    if "water" in columns and "relative_humidity" in columns:
        raise InputError(f"{header}: water and relative_humidity are both given: keep one")
    found = {"duration_hours": float(times.seconds[-1] / HOUR)} | _start(times, keys, columns, header, notes)
    columns = _bridged(columns, cells, times, {**keys, **found}, end, notes)
    said = [f"{path}: {remark}: {listing(items)}" for remark, items in notes.items() if items]
    return found | {"series": Series(columns, str(path)), "notes": said}


def _start(
    times: Times,
    keys: Mapping[str, Any],
    columns: Mapping[str, Column],
    where: str,
    notes: dict[str, list[str]],
) -> dict[str, Any]:
    """``start_hour`` in local solar time, if the scenario lacks it and the first row has a time of day."""
    longitude = keys.get("longitude")
    by_latitude = keys.get("latitude") is not None and "zenith" not in columns
    if longitude is not None and keys.get("start_hour") is not None:
        raise InputError(
            f"{where}: start_hour and longitude both set the solar time of the first row: keep one"
        )
    if longitude is not None and (not times.zone or np.isnan(times.hour)):
        raise InputError(
            f"{where}: longitude needs times in a stated zone; title the column as in time (UTC) or "
            "time (UTC+8), or leave longitude out if the times are local solar time"
        )
    if keys.get("start_hour") is not None or np.isnan(times.hour):
        return {}
    if not times.zone or is_local(times.zone):
        if by_latitude and "solar" not in times.zone.lower():
            advice = "for a clock, state its zone as in time (UTC+8) and give longitude"
            notes["its times are taken as local solar time"].append(advice)
        return {"start_hour": times.hour % 24} if by_latitude or "zenith" in columns else {}
    if longitude is None:
        if by_latitude or ("zenith" in columns and keys.get("daily")):
            raise InputError(
                f"{where}: the times are in {times.zone} and start_hour is missing, so the sun's place is "
                "not known: give the scenario a longitude, in degrees east"
            )
        return {}
    date, hour = times.date or keys.get("date"), times.hour - hours_ahead(times.zone, where)
    solar = solar_hour(hour, _day_of_year(date), longitude) if date else hour + longitude / 15
    return {"start_hour": round(float(solar), 6) % 24}


def _day_of_year(date: datetime.date) -> int:
    return date.timetuple().tm_yday


def _bridged(
    columns: Mapping[str, Column],
    cells: Mapping[str, TextColumn],
    times: Times,
    keys: Mapping[str, Any],
    end: float,
    notes: dict[str, list[str]],
) -> dict[str, Column]:
    """With light filled in across its gaps, and with a declination from the dates if the sun needs one."""
    latitude, start, date = (keys.get(key) for key in ("latitude", "start_hour", "date"))
    found, declination = dict(columns), columns.get("declination")
    if not declination and (date or keys.get("declination") is not None):
        degrees = declination_on(_day_of_year(date)) if date else keys["declination"]
        declination = Column(np.zeros(1), np.array([degrees]))
    elif not declination and times.date and latitude is not None:
        days = np.arange(times.seconds[-1] // DAY + 3) - 1
        noons = DAY * (days + 0.5) - HOUR * times.hour
        declination = Column(noons, declination_on(_day_of_year(times.date) + days))
        found |= {} if "zenith" in columns else {"declination": declination}
    sun: gaps.Sun | None = None
    if latitude is not None and start is not None and declination:
        sun = lambda t: cos_zenith(latitude, declination.at(t), start + t / HOUR)  # noqa: E731
    if zenith := columns.get("zenith"):
        missing = gaps.long_gaps(zenith.seconds, times.seconds)
        missing = missing[(np.diff(missing)[:, 0] > gaps.LONGEST_LINE) & (missing[:, 0] < end)]
        if len(missing):
            said = gaps.in_words(cells["zenith"].title, missing)
            if not (filled := gaps.filled_zenith(zenith, missing, sun)):
                where = cells["zenith"].where(np.searchsorted(times.seconds, missing[0, 0]))
                raise InputError(f"{where}: a gap follows in {said[0]}; fill it, or give latitude and dates")
            found["zenith"] = filled
            notes["light keeps its daily course across gaps in"] += said
        sun = lambda t: np.cos(np.radians(found["zenith"].at(t)))  # noqa: E731
    rows = times.seconds[: np.searchsorted(times.seconds, end - 0.5) + 1]
    for name in columns:
        if not name.startswith(f"{MEASURED}."):
            found[name] = gaps.bridged(name, cells[name].title, found[name], rows, sun, notes)
    return found


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _table(path: Path, text: str, other_titles: Mapping[str, str]) -> Cells:
    def is_header(titles: list[str]) -> bool:
        if len(titles) < 2 or any(re.fullmatch(r"[\d\s:./-]+", title) for title in titles):
            return False
        for title in titles:
            with suppress(InputError):
                if read_title(other_titles.get(column_key(title), title)).name in (TIME, DATE):
                    return True
        return False

    if table := read_cells(path, text, is_header):
        return table
    # Columns that blanks part: a date keeps its time, and a title its unit.
    tabbed = "\n".join(
        ("#" if line.startswith("#") else "") + "\t".join(_WORD.findall(line.lstrip("# ")))
        for line in text.split("\n")
    )
    if table := read_cells(path, tabbed, is_header):
        return table
    raise InputError(f"{path}: no header line with a column hour (since the start) or time (dates and times)")


def _times(
    cells: Mapping[str, TextColumn], titles: Mapping[str, Title], places: list[str], keys: Mapping[str, Any]
) -> Times:
    column, unit = cells.get(TIME) or cells[DATE], titles[TIME].unit if TIME in titles else None
    if unit and DATE in cells:
        raise InputError(f"{places[0]}: {column.title} counts from the start, so it cannot go with a date")
    if unit and ":" not in column.cells[0]:
        times = Times(column.numbers() * unit.factor, None, np.nan)
        if np.isnan(times.seconds).any():
            raise InputError(f"{places[np.isnan(times.seconds).argmax()]}: the row has no {column.title}")
    elif re.fullmatch(r"[+-]?\d{0,7}([.,]\d+)?", column.cells[0]) and column.cells[0]:
        raise InputError(
            f"{places[0]}: {column.title} {column.cells[0]} is no date; for the time since the start, "
            "title the column hour, or give a unit as in time (s)"
        )
    else:
        parts = zip(*(cells[name].cells for name in (DATE, TIME) if name in cells), strict=True)
        times = read_times(
            [" ".join(part).strip() for part in parts], places, keys.get("date_order"), keys.get("date")
        )
        times = Times(times.seconds + HOUR * times.hour, None, np.nan) if unit else times
    seconds = times.seconds.round(3)
    if (late := np.diff(seconds) <= 0).any():
        row = int(late.argmax()) + 1
        cause = (
            "runs backwards" if seconds[row] < seconds[row - 1] else "stands still (for a jump, add a second)"
        )
        raise InputError(f"{places[row]}: time {cause}, from {column.cells[row - 1]} to {column.cells[row]}")
    if seconds[0] > 0:
        raise InputError(
            f"{places[0]}: the series starts late, at {column.title} {column.cells[0]}; the run starts at 0"
        )
    zone = times.zone or max(titles[name].zone for name in (TIME, DATE) if name in titles)
    return times._replace(seconds=seconds, zone=zone)


def _converted(
    values: np.ndarray,
    title: Title,
    cells: TextColumn,
    seconds: np.ndarray,
    columns: Mapping[str, Column],
    keys: Mapping[str, Any],
) -> np.ndarray:
    unit, where = title.unit or Unit(), f"{cells.table.path}:{cells.table.header_line}: {cells.title}"
    values = values * unit.factor + unit.offset
    if not unit.per:
        return values
    air = [
        columns[key].at(seconds) if key in columns else keys.get(key) for key in ("temperature", "pressure")
    ]
    if not all(isinstance(value, np.ndarray) or (_is_number(value) and value) for value in air):
        raise InputError(f"{where}: its unit needs a temperature and a pressure, as keys or as columns")
    density = air_density(*air)
    if unit.per == "molecules":
        return values / density
    from scheme.structure import molar_mass  # RDKit is slow to import

    if np.isnan(mass := molar_mass(Species.from_names([title.name.partition(".")[2].upper()]).atoms[0])):
        raise InputError(
            f"{where}: units of mass are read for small species such as O3 only; convert it to ppb"
        )
    return values / mass * GAS_CONSTANT / BOLTZMANN / density


def _column(
    title: Title,
    cells: TextColumn,
    seconds: np.ndarray,
    values: np.ndarray,
    end: float,
    outdoors: bool,
    notes: dict[str, list[str]],
) -> dict[str, Column]:
    """Without its gaps, and checked."""
    if not len(rows := np.flatnonzero(~np.isnan(values))):
        notes[_EMPTY].append(cells.title)
        return {}
    if title.quantity in ("amount", "frequency") and not title.name.startswith(f"{MEASURED}."):
        values = plausible.without_noise(values, title.quantity, cells.title, notes)
    if title.name == "relative_humidity" and (fog := (values > 100) & (values <= FOG)).any():
        values = np.where(fog, 100.0, values)
        notes["values above 100% are taken as 100% in"].append(cells.title)

    def where(row: int) -> str:
        return f"{cells.where(row)}: {cells.title}"

    plausible.check(title.name, title.quantity, values, where, outdoors, bool(title.unit))
    last = min(np.searchsorted(seconds, end - 0.5), len(seconds) - 1)
    for row, edge, side, open_ in (
        (rows[0], 0, "starts late", seconds[rows[0]]),
        (rows[-1], last, "ends early", end - seconds[rows[-1]]),
    ):
        if open_ > 0.5 and not title.name.startswith(f"{MEASURED}."):
            if open_ > LONGEST_EXTENSION and abs(row - edge) > 1:
                raise InputError(f"{where(row)} {side}, at hour {seconds[row] / HOUR:.6g}; fill its gap")
            notes["the nearest value fills a gap at the run's start or end in"].append(
                f"{cells.title} (line {cells.rows[row][0]})"
            )
    return {title.name: Column(seconds[rows], values[rows])}
