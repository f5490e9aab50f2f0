"""Grid cells in the scenario's units, whatever file they came from, and the sun above each."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel.conditions import plausible
from boxmodel.conditions.series import FREQUENCY, HELD, JNO2
from boxmodel.conditions.series_titles import TIME, TITLES, Title, read_title
from boxmodel.conditions.sun import cos_zenith, declination_on, solar_hour
from boxmodel.conditions.times import is_local
from boxmodel.conditions.units import Unit
from scheme import InputError
from scheme.hosts import MODELS
from scheme.rates import air_density, saturation_pressure
from scheme.support.notes import listing

SITE = "site"
TROPOPAUSE = 7000.0  # Pa, where it is highest
NOISE = 1e-3  # ppb, or a hundredth of a column's largest value: what a model's transport leaves below zero
_WEATHER = ("temperature", "pressure", "water", "relative_humidity")
USED = (*_WEATHER, "latitude", "longitude", "cos_zenith", "zenith")


class Given(NamedTuple):
    """A column as its file has it."""

    text: str  # its title there
    title: Title
    values: np.ndarray  # NaN in the gaps


class Clock(NamedTuple):
    day: np.ndarray  # of the year, for each cell
    hour: np.ndarray | None  # in UTC, unless the zone is local or not stated
    zone: str


class CellTable(NamedTuple):
    source: str
    air: pd.DataFrame  # temperature, pressure, water, latitude, longitude, declination, hour, cos_zenith
    ppb: pd.DataFrame  # by the file's names
    light: pd.DataFrame  # s-1, by the frequency's name
    name_of: Callable[[int], str]  # of a cell, by its label in these tables
    notes: list[str]

    @property
    def noon(self) -> np.ndarray:
        """The cosine of the zenith angle then."""
        return np.cos(np.radians(self.air.latitude - self.air.declination)).to_numpy()


def cell_title(text: str, stated: Collection[str] = ()) -> Title:
    """As in a series, with a cell's place too. A species is ``held.`` and its name."""
    key = re.sub(r"[\s_(\[-]+", "_", text.strip().lower())
    for pattern, name in TITLES["cells"].items():
        if re.fullmatch(pattern, key):
            return Title(name, _angle(key) if name in ("latitude", "longitude") else None)
    title = read_title(text, stated)
    for prefix in (model.frequency_prefix for model in MODELS if model.numbered_frequencies):
        if number := re.fullmatch(rf"\w+\.{prefix}[\s_(]*(\d+)\)?", title.name, re.IGNORECASE):
            return title._replace(name=f"{FREQUENCY}.{prefix}{int(number[1])}")
    return title._replace(name=f"{FREQUENCY}.J4") if title.name == JNO2 else title


def _angle(key: str) -> Unit | None:
    """A place is in degrees north and east, unless its title says otherwise."""
    sign = -1 if re.search(r"(_|°|deg|degrees?)(w|s|west|south)[)\]]?$", key) else 1
    factor = sign * (180 / np.pi if "_rad" in key else 1)
    return None if factor == 1 else Unit(factor)


def is_used(title: Title) -> bool:
    return title.name in USED or title.name.startswith((f"{HELD}.", f"{FREQUENCY}."))


def cell_table(
    source: str,
    given: list[Given],
    clock: Clock | None,
    name_of: Callable[[int], str],
    where: Callable[[int], str],
    notes: Mapping[str, list[str]],
) -> CellTable:
    """``where`` starts an error about a cell."""
    notes = {**notes, "left out, as they hold no number": [g.text for g in given if np.isnan(g.values).all()]}
    columns = {g.title.name: g for g in given if not np.isnan(g.values).all()}
    for choices in (["temperature"], ["pressure"], ["water", "relative_humidity"]):
        if not set(choices) & set(columns):
            raise InputError(f"{source}: the cells have no {' or '.join(choices)}")
    cells = _converted(columns)
    if clock:
        cells["day"] = clock.day
        if clock.hour is not None:
            cells["hour"] = clock.hour
    high, gaps = cells.pressure.between(0, TROPOPAUSE, "neither"), cells.isna().any(axis=1)
    high &= cells.pressure.max() >= TROPOPAUSE  # or else the unit is wrong, and the check says so
    gappy = (columns[name].text if name in columns else TIME for name in cells.columns[cells.isna().any()])
    notes[f"{gaps.sum():,} of {len(cells):,} cells are left out for gaps in"] = list(dict.fromkeys(gappy))
    if high.any():
        notes["left out as stratospheric"] = [f"{high.sum():,} cells above {TROPOPAUSE / 100:g} hPa"]
    if (cells := cells[~gaps & ~high]).empty:
        raise InputError(f"{source}: no cell has a number in every column")
    species = [name for name in columns if name.startswith(f"{HELD}.")]
    if not species:
        raise InputError(f"{source}: the cells have no species")
    if 0 < (most := cells[species].max().max()) < 1e-4:
        example = f"{columns[species[0]].text} (mol/mol)"
        raise InputError(f"{source}: no species is above {most:.2g} ppb; give their unit, as in {example}")
    checked = {name: _checked(cells[name], column, where, notes) for name, column in columns.items()}
    cells = pd.DataFrame({**cells, **checked})
    ppb, light = (
        cells.filter(regex=rf"^{kind}\.").rename(columns=lambda name: name.partition(".")[2])
        for kind in (HELD, FREQUENCY)
    )
    if "water" not in cells:
        vapour = cells.relative_humidity / 100 * saturation_pressure(cells.temperature)
        cells["water"] = vapour / cells.pressure
    sun = _sun(source, cells, clock.zone if clock else "", notes)
    air = cells[["temperature", "pressure", "water"]].assign(**sun)
    said = [f"{source}: {remark}: {listing(items)}" for remark, items in notes.items() if items]
    return CellTable(source, air, ppb, light, name_of, said)


def joined(tables: Sequence[CellTable]) -> CellTable:
    """The cells of several files, with the species and frequencies that all of them have."""
    if len(tables) == 1:
        return tables[0]
    source = f"{tables[0].source} and {len(tables) - 1} more"
    air, ppb, light = (
        pd.concat([getattr(table, part) for table in tables], ignore_index=True)
        for part in ("air", "ppb", "light")
    )
    lacking = [name for frame in (ppb, light) for name in frame.columns[frame.isna().any()]]
    ppb, light = ppb.dropna(axis=1), light.dropna(axis=1)
    if ppb.empty:
        raise InputError(
            f"{source}: no species is in every file; files that share a grid must share their times"
        )
    # A remark that holds for every day's file is made once.
    notes = {note.removeprefix(table.source): note for table in reversed(tables) for note in table.notes}
    if lacking:
        notes[""] = f"{source}: not used, as some file lacks them: {listing(lacking)}"
    origins = [(number, cell) for number, table in enumerate(tables) for cell in table.air.index]
    alike = len({Path(table.source).stem[:60] for table in tables}) < len(tables)

    def name_of(row: int) -> str:
        number, cell = origins[row]
        name = tables[number].name_of(cell)
        return f"file {number + 1} {name}" if alike else name

    return CellTable(source, air, ppb, light, name_of, list(notes.values()))


def _converted(columns: Mapping[str, Given]) -> pd.DataFrame:
    units = {name: column.title.unit or Unit() for name, column in columns.items()}
    values = {name: columns[name].values * unit.factor + unit.offset for name, unit in units.items()}
    for name, unit in units.items():
        if unit.per == "grams":
            raise InputError(f"{columns[name].text}: units of mass are not read for cells; convert it to ppb")
        if unit.per:
            with np.errstate(all="ignore"):
                values[name] = values[name] / air_density(values["temperature"], values["pressure"])
    return pd.DataFrame(values)


def _checked(
    values: pd.Series, column: Given, where: Callable[[int], str], notes: dict[str, list[str]]
) -> pd.Series:
    quantity = column.title.quantity
    if quantity in ("amount", "frequency", "water"):
        least = -max(values.max() / 100, NOISE * (quantity == "amount"))
        if (noise := values.between(least, 0, "left")).any():
            notes.setdefault("values below zero are taken as zero in", []).append(column.text)
            values = values.mask(noise, 0.0)
    if quantity == "relative_humidity" and (wet := values.between(100, 200, "right")).any():
        # Models give it over ice too.
        notes["values above 100% are taken as 100% in"] = [column.text]
        values = values.mask(wet, 100.0)
    plausible.check(
        column.title.name,
        quantity,
        values.to_numpy(),
        lambda row: f"{where(values.index[row])}: {column.text}",
        outdoors=True,
        has_unit=bool(column.title.unit),
    )
    return values


def _sun(source: str, cells: pd.DataFrame, zone: str, notes: dict[str, list[str]]) -> dict[str, pd.Series]:
    """``hour`` is local solar time. Where a cell's zenith angle and its time disagree, the angle wins."""
    zero = 0 * cells.pressure
    cosine = np.cos(np.radians(cells.zenith)) if "zenith" in cells else cells.get("cos_zenith")
    latitude, longitude = cells.get("latitude", zero), cells.get("longitude", zero)
    declination = declination_on(cells.day) if "day" in cells and "latitude" in cells else zero
    hour = _solar_time(cells, zone, notes) if "hour" in cells and "latitude" in cells else None
    if cosine is None:
        if hour is None and "hour" in cells and "latitude" in cells:
            raise InputError(
                f"{source}: the times are in {zone}, so the cells need a longitude, in degrees east"
            )
        if hour is None:
            raise InputError(f"{source}: the cells have no sun: give latitude, longitude and time, or zenith")
        cosine = cos_zenith(latitude, declination, hour)
    if hour is None:
        hour, apart = zero, zero == 0
        season = "" if "day" in cells and "latitude" in cells else ", as near to an equinox as its sun allows"
        place = "" if "latitude" in cells else ", on the equator"
        notes["for want of a time and a place, each cell is put"] = [f"in the morning{season}{place}"]
        if season:
            beyond = (latitude.abs() - np.degrees(np.arccos(cosine.clip(-1, 1)))).clip(0, 23.45)
            declination = np.sign(latitude) * beyond
    elif (apart := (cos_zenith(latitude, declination, hour) - cosine).abs() > 0.3).any():
        remark = "the zenith angle sets the hour, as the time is far from it (is the zone right?), in"
        notes[remark] = [f"{apart.sum():,} cells"]
    midnight, noon = (cos_zenith(latitude, declination, time) for time in (0, 12))
    morning = np.arccos(((noon + midnight - 2 * cosine) / (noon - midnight + 1e-12)).clip(-1, 1)) * 12 / np.pi
    hour = hour.mask(apart, morning.where(hour <= 12, 24 - morning))
    return {
        "latitude": latitude,
        "longitude": longitude,
        "declination": declination,
        "hour": hour,
        "cos_zenith": cosine,
    }


def _solar_time(cells: pd.DataFrame, zone: str, notes: dict[str, list[str]]) -> pd.Series | None:
    """None if that needs a longitude, and the cells have none."""
    if not zone:
        zone = "UTC" if "longitude" in cells else "local solar time"
        notes["no title states a zone, as time (UTC+8) or local_time would, so times are taken as"] = [zone]
    if "solar" in zone.lower():
        return cells.hour
    if is_local(zone):
        return solar_hour(cells.hour, cells.day) % 24
    return solar_hour(cells.hour, cells.day, cells.longitude) % 24 if "longitude" in cells else None
