"""Grid cells in the scenario's units, whatever file they came from, and the sun above each."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel.conditions.scenario import declination_on
from boxmodel.conditions.series import FREQUENCY, HELD, JNO2
from boxmodel.conditions.series_titles import IGNORED, TIME, Title, read_title
from boxmodel.conditions.units import RANGES, Range, Unit
from scheme import InputError
from scheme.rates import air_density, saturation_pressure
from scheme.support.notes import listing

SITE = "site"
TROPOPAUSE = 7000.0  # Pa, where it is highest
NOISE = 1e-3  # ppb, or a hundredth of a column's largest value: what a model's transport leaves below zero
# By a title in lower case, with _ for blanks.
_TITLES = {
    "x?lat(itude)?s?(_.*)?": "latitude",
    "x?lon(g|gitude)?s?(_.*)?": "longitude",
    "cos(ine)?_?(sza|zen(ith)?(_angle)?|z)|suncos": "cos_zenith",
    "utc|gmt|date_?time_utc": TIME,
    "site|station|name|label|location": SITE,
    "lev(el)?|layer|index|id|cell|row|col(umn)?|(air|cloud)_(cm3|fraction|density)": IGNORED,
    "(altitude|height)(_.*)?": IGNORED,
}
_RANGES = RANGES | {
    "latitude": Range(-90, 90, "degrees"),
    "longitude": Range(-360, 360, "degrees"),
    "cos_zenith": Range(-1.001, 1.001, ""),
}
_WEATHER = ("temperature", "pressure", "water", "relative_humidity")
USED = (*_WEATHER, "latitude", "longitude", "cos_zenith", "zenith")


class Given(NamedTuple):
    """A column as its file has it."""

    text: str  # its title there
    title: Title
    values: np.ndarray  # NaN in the gaps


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
    for pattern, name in _TITLES.items():
        if re.fullmatch(pattern, key):
            return Title(name, None)
    title = read_title(text, stated)
    if number := re.fullmatch(r"\w+\.photol[\s_(]*(\d+)\)?", title.name, re.IGNORECASE):
        return title._replace(name=f"{FREQUENCY}.PHOTOL{int(number[1])}")
    return title._replace(name=f"{FREQUENCY}.J4") if title.name == JNO2 else title


def is_used(title: Title) -> bool:
    return title.name in USED or title.name.startswith((f"{HELD}.", f"{FREQUENCY}."))


def cell_table(
    source: str,
    given: list[Given],
    clock: tuple[np.ndarray, np.ndarray] | None,
    name_of: Callable[[int], str],
    where: Callable[[int], str],
    notes: Mapping[str, list[str]],
) -> CellTable:
    """``clock`` is each cell's day of the year and hour in UTC. ``where`` starts an error about a cell."""
    notes = {**notes, "left out, as they hold no number": [g.text for g in given if np.isnan(g.values).all()]}
    columns = {g.title.name: g for g in given if not np.isnan(g.values).all()}
    for choices in (["temperature"], ["pressure"], ["water", "relative_humidity"]):
        if not set(choices) & set(columns):
            raise InputError(f"{source}: the cells have no {' or '.join(choices)}")
    cells = _converted(columns)
    if clock:
        cells = cells.assign(day=clock[0], hour=clock[1])
    high, gaps = cells.pressure.between(0, TROPOPAUSE, "neither"), cells.isna().any(axis=1)
    high &= cells.pressure.max() >= TROPOPAUSE  # or else the unit is wrong, and the check says so
    notes[f"{gaps.sum():,} of {len(cells):,} cells are left out for gaps in"] = [
        columns[name].text if name in columns else TIME for name in cells.columns[cells.isna().any()]
    ]
    notes["left out as stratospheric"] = [f"{high.sum():,} cells above {TROPOPAUSE / 100:g} hPa"] * bool(
        high.any()
    )
    if (cells := cells[~gaps & ~high]).empty:
        raise InputError(f"{source}: no cell has a number in every column")
    checked = {name: _checked(cells[name], own, where, notes) for name, own in columns.items()}
    cells = pd.DataFrame({**cells, **checked})
    ppb, light = (
        cells.filter(regex=rf"^{kind}\.").rename(columns=lambda name: name.partition(".")[2])
        for kind in (HELD, FREQUENCY)
    )
    if ppb.empty:
        raise InputError(f"{source}: the cells have no species")
    if 0 < (most := ppb.max().max()) < 1e-4:
        raise InputError(
            f"{source}: no species is above {most:.2g} ppb; give their unit, as in {ppb.columns[0]} (mol/mol)"
        )
    if "water" not in cells:
        cells["water"] = (
            cells.relative_humidity / 100 * saturation_pressure(cells.temperature) / cells.pressure
        )
    air = cells[["temperature", "pressure", "water"]].assign(**_sun(source, cells, notes))
    said = [f"{source}: {remark}: {listing(items)}" for remark, items in notes.items() if items]
    return CellTable(source, air, ppb, light, name_of, said)


def _converted(columns: Mapping[str, Given]) -> pd.DataFrame:
    units = {name: own.title.unit or Unit() for name, own in columns.items()}
    values = {name: columns[name].values * unit.factor + unit.offset for name, unit in units.items()}
    for name, unit in units.items():
        if unit.per == "grams":
            raise InputError(f"{columns[name].text}: units of mass are not read for cells; convert it to ppb")
        if unit.per:
            with np.errstate(all="ignore"):
                values[name] = values[name] / air_density(values["temperature"], values["pressure"])
    return pd.DataFrame(values)


def _checked(
    values: pd.Series, own: Given, where: Callable[[int], str], notes: dict[str, list[str]]
) -> pd.Series:
    quantity = own.title.quantity
    if quantity in ("amount", "frequency", "water"):
        least = -max(values.max() / 100, NOISE * (quantity == "amount"))
        if (noise := values.between(least, 0, "left")).any():
            notes.setdefault("values below zero are taken as zero in", []).append(own.text)
            values = values.mask(noise, 0.0)
    if quantity == "relative_humidity":
        if 0 < values.max() < 1 and not own.title.unit:
            raise InputError(
                f"{where(values.index[0])}: {own.text} is in percent, and these look like fractions"
            )
        if (wet := values.between(100, 200, "right")).any():  # models give it over ice too
            notes["values above 100% are taken as 100% in"] = [own.text]
            values = values.mask(wet, 100.0)
    limits = _RANGES[quantity]._replace(slip="")
    if (outside := ~values.between(limits.low, limits.high)).any():
        try:
            limits.check(values[outside.idxmax()])
        except ValueError as error:
            advice = "; give its unit in the title, in brackets" * (quantity in RANGES and not own.title.unit)
            raise InputError(f"{where(outside.idxmax())}: {own.text}: {error}{advice}") from None
    return values


def _sun(source: str, cells: pd.DataFrame, notes: dict[str, list[str]]) -> dict[str, pd.Series]:
    """``hour`` is local solar time. The cell's own zenith angle wins over the one that its time gives."""
    zero = 0 * cells.pressure
    own = np.cos(np.radians(cells.zenith)) if "zenith" in cells else cells.get("cos_zenith")
    latitude, longitude = cells.get("latitude", zero), cells.get("longitude", zero)
    timed = "hour" in cells and "latitude" in cells
    if own is None and not timed:
        raise InputError(f"{source}: the cells have no sun: give latitude, longitude and time, or zenith")
    declination = declination_on(cells.day) if timed else zero
    mean, swing = (f(np.radians(latitude)) * f(np.radians(declination)) for f in (np.sin, np.cos))
    if not timed:
        hour = np.arccos(((mean - own) / swing).clip(-1, 1)) * 12 / np.pi
        place = "" if "latitude" in cells else " on the equator"
        notes["for want of a latitude and a time, each cell is put"] = [
            f"in the morning of an equinox{place}"
        ]
    elif "longitude" in cells:
        hour = (cells.hour + longitude / 15 + _equation_of_time(cells.day) / 60) % 24
    else:
        hour = cells.hour
        notes["for want of a longitude, times are taken as"] = ["local solar time"]
    by_clock = mean - swing * np.cos(np.pi * hour / 12)
    if timed and own is not None and (apart := (by_clock - own).abs() > 0.3).any():
        notes["the zenith angle is far from that of the time and place (are the times UTC?) in"] = [
            f"{apart.sum():,} cells"
        ]
    sun = {"declination": declination, "hour": hour, "cos_zenith": by_clock if own is None else own}
    return {"latitude": latitude, "longitude": longitude, **sun}


def _equation_of_time(day_of_year: pd.Series) -> pd.Series:
    """Minutes by which the sun is ahead of the mean sun, to about one."""
    angle = 2 * np.pi * (day_of_year - 81) / 364
    return 9.87 * np.sin(2 * angle) - 7.53 * np.cos(angle) - 1.5 * np.sin(angle)
