"""An AtChem2 model folder as a scenario: its configuration, constraints and environment variables.

AtChem2 counts in seconds since midnight UTC, molecule cm-3 and mbar.
"""

import calendar
import datetime
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from boxmodel.conditions import gaps, plausible
from boxmodel.conditions.columns import without_marks
from boxmodel.conditions.light import MCM
from boxmodel.conditions.scenario import DAY, HOUR, Scenario
from boxmodel.conditions.series import FREQUENCY, HELD, VARIABLES, Column, Series
from boxmodel.conditions.units import RANGES, Range
from scheme import InputError, read_scheme
from scheme.formats.facsimile.model_folder import configuration_of, mechanism_of
from scheme.rates import air_density
from scheme.support.notes import listing
from scheme.support.text import Row, read_text

PARAMETERS = [
    "steps",
    "step",
    "species_method",
    "conditions_method",
    "_",
    "start",
    "_",
    "latitude",
    "longitude",
    "day",
    "month",
    "year",
]
DEFAULTS = {"TEMP": 298.15, "PRESS": 1013.25, "H2O": 3.91e17, "DEC": 0.41, "JFAC": 1.0}  # for NOTUSED
OTHERS = ("RH", "BLHEIGHT", "DILUTE", "ASA", "ROOF")
SUN_STEP = 120.0  # s, at which the sun's height, and a JFAC that follows a frequency, are tabulated
HORIZON = 0.01  # cos z below which AtChem2 has no light
JUMP = 1e-3  # s, that a piecewise constant value takes to change
_QUANTITIES = {"TEMP": "temperature", "PRESS": "pressure", "RH": "relative_humidity", "H2O": "water"}
_ALLOWED = {
    "temperature": (180, 350, "K"),
    "pressure": (20, 2000, "mbar"),
    "relative_humidity": (0, 105, "%"),
    "water": (0, 5e18, "molecule cm-3"),
    "amount": (0, 5e19, "molecule cm-3"),
    "DEC": (-0.42, 0.42, "radians"),
}
_SHORT = "these constraints do not span the run, and keep their nearest values"


def _rows(path: Path, *columns: str, optional: bool = False) -> list[Row]:
    """The first words of each line, which blanks or commas part as they do for Fortran."""
    if optional and not path.exists():
        return []
    lines = enumerate((re.findall(r"[^\s,]+", line) for line in read_text(path).split("\n")), 1)
    return [Row(path, i, dict(zip(columns, words, strict=False)), ".") for i, words in lines if words]


def output_species(folder: Path) -> list[str]:
    configuration = configuration_of(folder)
    path = configuration and configuration / "outputSpecies.config"
    return [row["name"] for row in _rows(path, "name", optional=True)] if path else []


def _possible(row: Row, name: str, quantity: str, value: float, highest: float) -> float:
    """Refuse a value, in AtChem2's unit, that no air has. ``highest`` is that of its constraint."""
    allowed = plausible.limits(f"{FREQUENCY}.{name}", quantity, False) if quantity == "frequency" else None
    if allowed and not 0 <= value <= allowed.high:
        raise InputError(f"{row.where}: {name}: {plausible.fault(value, allowed, quantity)}")
    low, high, unit = _ALLOWED.get(quantity, (-np.inf, np.inf, ""))
    # No instrument sees a stable gas at one part in 1e15.
    stable = quantity == "amount" and name.upper() in (*plausible.LEAST, "NO", "NO2")
    if (stable or name == "H2O") and 0 < highest < 1e4:
        raise InputError(
            f"{row.where}: {name}: AtChem2 takes molecule cm-3, and {highest:g} looks like a mixing ratio"
        )
    if quantity == "relative_humidity" and 0 < highest < 1:
        raise InputError(f"{row.where}: {name} is in percent, and {highest:g} looks like a fraction")
    if not low <= value <= high:
        raise InputError(
            f"{row.where}: {name}: {value:g} is outside {low:g} to {high:g} {unit}, "
            "which is AtChem2's unit; it may be in another, or mark a missing value"
        )
    return value


def _value(row: Row, name: str, quantity: str) -> float:
    return _possible(row, name, quantity, row.number("value"), row.number("value"))


def _constant(value: float) -> Column:
    return Column(np.zeros(1), np.array([value]))


class _Model:
    def __init__(self, folder: Path, configuration: Path) -> None:
        self.folder, self.configuration = folder, configuration
        self.files: list[Path] = []
        self.remarks: dict[str, list[str]] = defaultdict(list)
        rows = self.rows("model.parameters", "value", optional=False)
        if len(rows) < len(PARAMETERS):
            raise InputError(f"{self.files[0]}: expected {len(PARAMETERS) + 1} lines, not {len(rows)}")
        self.given = {name: row.number("value") for name, row in zip(PARAMETERS, rows, strict=False)}
        self.end = self.given["steps"] * self.given["step"]
        try:
            self.date = datetime.date(*(int(self.given[part]) for part in ("year", "month", "day")))
        except (ValueError, OverflowError):
            raise InputError(f"{rows[9].where}: the day, month and year are no date") from None
        if not 0 < self.end <= 3660 * DAY or min(self.given["steps"], self.given["step"]) <= 0:
            raise InputError(f"{rows[0].where}: the steps must add up to a time from 1 s to ten years")
        variables = self.rows("environmentVariables.config", "_", "name", "value", optional=False)
        self.environment = {row["name"]: row for row in variables}
        for name, row in self.environment.items():
            if name not in (*DEFAULTS, *OTHERS):
                raise InputError(f"{row.where}: {name[:40]} is none of AtChem2's environment variables")

    def rows(self, name: str, *columns: str, optional: bool = True) -> list[Row]:
        self.files += [self.configuration / name] * (self.configuration / name).exists()
        return _rows(self.configuration / name, *columns, optional=optional)

    def constraint(self, kind: str, name: str) -> Column:
        self.files.append(path := self.configuration.parent / "constraints" / kind / name)
        if not (rows := _rows(path, "time", "value")):
            raise InputError(f"{path}: holds no values")
        times, values = (np.array([row.number(key) for row in rows]) for key in ("time", "value"))
        times -= self.given["start"]
        if (late := np.diff(times) < 2 * JUMP).any():
            raise InputError(f"{rows[late.argmax() + 1].where}: time must rise from line to line")
        if len(rows) > 1 and (times[-1] < 0 or times[0] > self.end):
            raise InputError(
                f"{path}: its times, {rows[0]['time']} to {rows[-1]['time']} s, are all outside the run, "
                f"which starts at {self.given['start']:g} s"
            )
        quantity = "amount" if kind == "species" else _QUANTITIES.get(name, name)
        if kind == "photolysis" and name != "JFAC":
            quantity = "frequency"
        values = without_marks(values, quantity, name, lambda row: rows[row].where, self.remarks)
        if not (known := ~np.isnan(values)).any():
            raise InputError(f"{path}: holds no values but marks for missing ones")
        for row in (np.nanargmin(values), np.nanargmax(values)):
            _possible(rows[row], name, quantity, values[row], highest=np.nanmax(values))
        column = Column(times[known], values[known])
        key = f"{FREQUENCY}.{name.upper()}" if quantity == "frequency" else quantity
        # Light follows the sun to both ends of the run, and not the constraint's nearest value.
        span = np.union1d(times[(times > 0) & (times < self.end)], [0, self.end])
        sun = self.sun()[0].at if quantity == "frequency" and self.setting("ROOF") == "OPEN" else None
        seconds, values = gaps.bridged(key, name, column, span, sun, self.remarks)
        ends = {rows[-1].line: seconds[-1] < self.end, rows[0].line: seconds[0] > 0}
        self.remarks[_SHORT] += [f"{name} (line {line})" for line, short in ends.items() if short]
        if self.given["species_method" if kind == "species" else "conditions_method"] == 1:
            return Column(np.add.outer(seconds, [-JUMP, 0]).ravel()[1:], values.repeat(2)[:-1])
        return Column(seconds, values)

    def setting(self, name: str) -> str:
        return self.environment[name]["value"].upper() if name in self.environment else "NOTUSED"

    def variable(self, name: str) -> Column | None:
        if self.setting(name) == "CONSTRAINED":
            return self.constraint("photolysis" if name == "JFAC" else "environment", name)
        if self.setting(name) == "NOTUSED":
            return _constant(DEFAULTS[name]) if name in DEFAULTS else None
        return _constant(_value(self.environment[name], name, _QUANTITIES.get(name, name)))

    def needed(self, name: str) -> Column:
        if (column := self.variable(name)) is None:
            raise InputError(f"{self.environment['H2O'].where}: H2O is CALC, which needs {name}")
        return column

    def sun(self) -> tuple[Column, Column]:
        """cos z and the declination in radians, by the Fourier series that AtChem2 uses."""
        seconds = np.append(np.arange(0, self.end - 1, SUN_STEP), self.end)
        clock = self.given["start"] + seconds
        days, of_time = np.unique(clock // DAY, return_inverse=True)
        dates = [self.date + datetime.timedelta(day) for day in days.tolist()]
        parts = np.array([(d.timetuple().tm_yday - 1) / (365 + calendar.isleap(d.year)) for d in dates])
        year = parts[of_time]
        terms = np.array([year**0, *(f(2 * np.pi * k * year) for k in (1, 2, 3) for f in (np.cos, np.sin))])
        declination = [0.006918, -0.399912, 0.070257, -0.006758, 0.000907, -0.002697, 0.00148] @ terms
        if self.setting("DEC") != "CALC":
            declination = self.needed("DEC").at(seconds)
        equation_of_time = [0.000075, 0.001868, -0.032077, -0.014615, -0.040849, 0, 0] @ terms
        latitude, west = np.radians([self.given["latitude"], self.given["longitude"]])
        hour_angle = 2 * np.pi * clock / DAY - np.pi - west + equation_of_time
        mean, swing = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
        cosine = mean + swing * np.cos(hour_angle)
        return Column(seconds, cosine.clip(-1, 1)), Column(seconds, declination)

    def light(self, cosine: Column) -> tuple[dict[str, Column], Column, float]:
        """The frequencies that are given, JFAC, and 0 if no other frequency has any light."""
        if constants := self.rows("photolysisConstant.config", "number", "value"):
            named = {f"J{row.number('number'):.0f}": row for row in constants}
            return {j: _constant(_value(row, j, "frequency")) for j, row in named.items()}, _constant(1), 0
        names = [row["name"] for row in self.rows("photolysisConstrained.config", "name")]
        given = {name.upper(): self.constraint("photolysis", name) for name in names}
        if self.setting("ROOF") not in ("OPEN", "CLOSED"):
            raise InputError(
                f"{self.configuration / 'environmentVariables.config'}: ROOF must be OPEN or CLOSED"
            )
        roof_open = self.setting("ROOF") == "OPEN"
        if (base := self.setting("JFAC")) not in MCM:
            return given, self.needed("JFAC"), roof_open
        if base not in given:
            raise InputError(
                f"{self.environment['JFAC'].where}: JFAC follows {base}, which is not constrained"
            )
        seconds = _times(cosine, given[base])
        lit = (cosines := cosine.at(seconds)) > HORIZON
        factor = lit * given[base].at(seconds) / MCM[base].by_day(np.where(lit, cosines, 1.0))
        return given, Column(seconds, factor.clip(0, RANGES["light_scale"].high)), roof_open


def _times(*columns: Column) -> np.ndarray:
    return np.unique(np.concatenate([column.seconds for column in columns]))


def _air(model: _Model) -> tuple[dict[str, Column], Column]:
    """The scenario's columns, and the air's density."""
    kelvin, mbar = model.needed("TEMP"), model.needed("PRESS")
    source = model.needed("RH" if model.setting("H2O") == "CALC" else "H2O")
    columns = {"temperature": kelvin, "pressure": mbar._replace(values=100 * mbar.values)}
    _check(model, columns)
    seconds = _times(kelvin, mbar)
    density = Column(seconds, air_density(kelvin.at(seconds), 100 * mbar.at(seconds)))
    seconds = _times(density, source)
    water = source.at(seconds) / density.at(seconds)
    if model.setting("H2O") == "CALC":  # Vaisala's formula, per volume of dry air
        celsius = kelvin.at(seconds) - 273.15
        vapour = source.at(seconds) / 100 * 6.116441 * 10 ** (7.591386 * celsius / (celsius + 240.7263))
        water = vapour / (mbar.at(seconds) - vapour)
    return columns | {"water": Column(seconds, water)}, density


def _check(model: _Model, columns: Mapping[str, Column]) -> None:
    for name, column in columns.items():
        try:
            for value in (column.values.min(), column.values.max()):
                Range(*RANGES.get(name, (0, 1e9, ""))[:3]).check(abs(value) if VARIABLES in name else value)
        except ValueError as error:
            raise InputError(f"{model.folder}: {name.rpartition('.')[2]}: {error}") from None


def _amounts(model: _Model, density: Column) -> tuple[dict[str, float], dict[str, Column]]:
    """ppb at the start, and held."""
    names = [row["name"] for row in model.rows("speciesConstrained.config", "name")]
    held = {name: model.constraint("species", name) for name in names}
    for row in model.rows("speciesConstant.config", "name", "value"):
        held[row["name"]] = _constant(_value(row, row["name"], "amount"))
    for name, column in held.items():
        seconds = _times(column, density)
        held[name] = Column(seconds, 1e9 * column.at(seconds) / density.at(seconds))
    rows = model.rows("initialConcentrations.config", "name", "value")
    initial = {row["name"]: float(1e9 * _value(row, row["name"], "amount") / density.at(0.0)) for row in rows}
    return initial, held


def read_model(folder: Path) -> Scenario:
    model = _Model(folder, configuration_of(folder) or folder)
    (columns, density), (cosine, declination) = _air(model), model.sun()
    (initial, held), (frequencies, factor, roof) = _amounts(model, density), model.light(cosine)
    remarks = model.remarks
    variables = {name: model.variable(name) for name in ("BLHEIGHT", "DILUTE", "ASA")}
    variables |= {"JFAC": factor, "DEC": declination}
    if dilution := variables["DILUTE"]:
        columns["dilution_per_day"] = dilution._replace(values=DAY * dilution.values)
    mechanism = None
    with suppress(InputError):  # of several, the user names one
        mechanism = mechanism_of(folder)
    if mechanism:
        scheme = read_scheme(mechanism)
        foreign = [name for name in {**initial, **held} if not scheme.holds(scheme.spelt(name))]
        remarks["left out, as the mechanism lacks them"] = foreign
        initial = {name: ppb for name, ppb in initial.items() if name not in foreign}
        held = {name: column for name, column in held.items() if name not in foreign}
        variables = {name: column for name, column in variables.items() if name in scheme.variables}
    else:
        del variables["JFAC"], variables["DEC"]
    columns |= {"light_scale": factor._replace(values=roof * factor.values)}
    columns |= {f"{HELD}.{name}": column for name, column in held.items()}
    columns |= {f"{FREQUENCY}.{name}": column for name, column in frequencies.items()}
    columns |= {f"{VARIABLES}.{name}": column for name, column in variables.items() if column}
    _check(model, columns)
    columns["zenith"] = cosine._replace(values=np.degrees(np.arccos(cosine.values)))
    notes = [
        f"{folder}: {remark}: {listing(dict.fromkeys(names))}" for remark, names in remarks.items() if names
    ]
    if (change := np.abs(density.at(cosine.seconds) / density.at(0.0) - 1).max()) > 0.002:
        notes.append(
            f"{folder}: the air's density changes by {change:.1%}; "
            "AtChem2 keeps number densities through that, and tropomech mixing ratios"
        )
    keys: dict[str, Any] = {"initial": initial, "held": {}, "variables": {}}
    constants = [name for name, column in columns.items() if len(column.values) == 1]
    for name in (name for name in constants if FREQUENCY not in name):
        kind, _, key = name.rpartition(".")
        (keys[kind] if kind else keys)[key] = float(columns.pop(name).values[0])
    try:
        return Scenario(
            name=folder.resolve().name,
            start_hour=model.given["start"] % DAY / HOUR,
            duration_hours=model.end / HOUR,
            output_seconds=model.given["step"],
            series=Series(columns, str(folder)),
            files=tuple(map(str, model.files)),
            notes=tuple(notes),
            **keys,
        )
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(
            f"{folder}: {' '.join(map(str, error['loc']))}: {error['msg'].removeprefix('Value error, ')}"
        ) from None
