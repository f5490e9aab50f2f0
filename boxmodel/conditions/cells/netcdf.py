"""Grid cells from a model's NetCDF output, through xarray."""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from boxmodel.conditions.cells.table import USED, CellTable, Clock, Given, cell_table, cell_title, is_used
from boxmodel.conditions.series import FREQUENCY, HELD
from boxmodel.conditions.series_titles import Title
from boxmodel.conditions.units import UNITS, Unit, unit_key
from scheme import InputError
from scheme.hosts import MODELS
from scheme.support.notes import listing
from scheme.support.text import read_bytes

MOST_CELLS = 50_000  # are read, at random
AIR_PER_WATER = 28.9647 / 18.01528  # their molar masses
_BY_MASS = {"kg/kg": 1.0, "g/kg": 1e-3}
LARGEST = 1e30  # the fill values of NetCDF and of the models lie beyond this
_PLACE = ("latitude", "longitude")


def is_netcdf(path: Path) -> bool:
    return read_bytes(path, 4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def read_netcdf_cells(
    paths: Sequence[Path], columns: Mapping[str, str]
) -> tuple[list[CellTable], list[Path]]:
    """A table for each file of species, and the files that were read. ``columns`` retitles a variable.

    The other files give the weather, light and place of the cells at the same times on the same grid.
    """
    try:
        import xarray
    except ImportError:
        raise InputError(f"{paths[0]}: NetCDF needs xarray: pip install 'tropomech[netcdf]'") from None
    pairs = [pair for model in MODELS for pair in product(model.output.COLLECTIONS, repeat=2)]
    companions = [path.with_name(path.name.replace(f".{a}.", f".{b}.")) for path in paths for a, b in pairs]
    paths = list(dict.fromkeys([*paths, *filter(Path.is_file, companions)]))
    path, files = paths[0], []
    try:
        with ExitStack() as stack:
            for path in paths:
                dataset = stack.enter_context(xarray.open_dataset(path, decode_timedelta=False, cache=False))
                files.append(_File(path, dataset, columns))
            if unknown := sorted(set(columns).difference(*(file.variables for file in files))):
                raise InputError(f"{paths[0]}: [columns] names what is no variable here: {listing(unknown)}")
            groups, tables = _groups(files), []
            sizes = [math.prod(lead.sizes.values()) for lead, _ in groups]
            rows = np.sort(
                np.random.default_rng(0).choice(sum(sizes), min(sum(sizes), MOST_CELLS), replace=False)
            )
            for (lead, partners), end, size in zip(groups, np.cumsum(sizes), sizes, strict=True):
                path, chosen = lead.path, rows[(rows >= end - size) & (rows < end)] - (end - size)
                if len(chosen):
                    tables.append(_table(_Grid(lead, partners, chosen), columns))
            if len(rows) < sum(sizes):
                share = f"{len(rows):,} of {sum(sizes):,} cells"
                tables[0].notes.append(f"{tables[0].source}: read at random: {share}")
            return tables, paths
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, OverflowError, ImportError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {str(error).splitlines()[0][:200]}") from None


def _usual_name(name: str) -> str:
    """The title that a model's variable is read under."""
    for output in (model.output for model in MODELS):
        for pattern, title in output.VARIABLES.items():
            if re.fullmatch(pattern, name.lower()):
                return title
    for model in MODELS:
        name = re.sub(f"^{model.output.SPECIES_PREFIX}", "", name)
    return name


def _title(name: str, variable: Any, columns: Mapping[str, str]) -> Title | None:
    """None for what is of no use, or is in no unit of what its name says."""
    try:
        title = cell_title(columns.get(name) or _usual_name(name))
    except InputError:
        if name in columns:
            raise
        return None
    if not is_used(title) or variable.dtype.kind not in "fiu":
        return None
    unit = unit_key(re.sub(r"\bdry( air)?|H2O|air", "", str(variable.attrs.get("units", ""))))
    unit = re.sub(r"^(k?g)kg-1$", r"\1/kg", unit).replace("/sec", "/s")
    unit = re.sub("vol(vol-1|/vol)", "v/v", unit)
    if title.name.startswith(HELD) and unit in ("", "-"):
        unit = next(filter(None, (model.output.unstated_unit(name, variable.dims) for model in MODELS)), unit)
    if title.unit or title.quantity not in UNITS:
        return title
    if title.name == "water" and unit in _BY_MASS:
        return title._replace(unit=Unit(_BY_MASS[unit] * AIR_PER_WATER, per="kg"))
    if title.name.startswith(HELD) and unit in UNITS["frequency"] and re.match("j|phot", name, re.IGNORECASE):
        title = Title(f"{FREQUENCY}.{name}", None)
    found = UNITS[title.quantity].get(unit)
    if title.name.startswith(HELD) and found and (found.per == "grams" or unit in ("%", "percent")):
        return None  # aerosol, or a share of something else
    return title._replace(unit=found) if found or (not unit and name in columns) else None


class _File:
    def __init__(self, path: Path, dataset: Any, columns: Mapping[str, str]) -> None:
        self.path, self.attributes = path, dataset.attrs
        self.variables = {str(name): variable for name, variable in dataset.variables.items()}
        self.axes = dict(dataset.sizes)
        self.layers = {axis: levels for model in MODELS for axis, levels in model.output.LAYERS.items()}
        self.titles = {n: title for n, v in self.variables.items() if (title := _title(n, v, columns))}
        self.species = [name for name, title in self.titles.items() if title.name.startswith(HELD)]
        self.sizes = dict(max((self.variables[name].sizes for name in self.species), key=len, default={}))
        self.time_axis, self.times = _times(self.variables)
        self.is_map = all(title.name in _PLACE for title in self.titles.values()) and bool(self.titles)

    def points(self, axis: str) -> list[Any] | None:
        """What tells the points along an axis apart: times, coordinates, or the bottoms of layers."""
        if axis == self.time_axis:
            return None if self.is_map else self.times
        if self.layers.get(axis) in self.attributes:
            levels = np.ravel(self.attributes[self.layers[axis]])
            return levels[: self.axes[axis]].astype(float).round(4).tolist()
        if axis in self.variables and self.variables[axis].dtype.kind in "fiu":
            return self.variables[axis].values.astype(float).round(4).tolist()
        return None

    def period(self) -> str:
        first, last = ("{:04}-{:02}-{:02} {:02}:{:02}".format(*self.times[i]) for i in (0, -1))
        return first if first == last else f"{first} to {last}"

    def positions(self, lead: "_File") -> dict[str, np.ndarray] | None:
        """Along each axis, where the points of ``lead`` are in this file, or -1. None on another grid."""
        grid = {key for model in MODELS for key in model.output.GRID}
        if any(self.attributes.get(k, v) != v for k, v in lead.attributes.items() if k in grid):
            return None
        found, steps = {}, [axis for model in MODELS for axis in model.output.STEPS]
        for axis, size in lead.sizes.items():
            if axis not in self.axes:
                continue
            here, wanted = self.points(axis), lead.points(axis)
            if self.axes[axis] == 1 and self.is_map and axis in (*self.layers, lead.time_axis, *steps):
                found[axis] = np.zeros(size, int)
            elif here and wanted:
                row_of = {point: row for row, point in enumerate(here)}
                found[axis] = np.array([row_of.get(point, -1) for point in wanted])
            elif self.axes[axis] == size or (axis in self.layers and self.axes[axis] > size):
                found[axis] = np.arange(size)
            else:
                return None
        in_space = all(rows.min() >= 0 for axis, rows in found.items() if axis != lead.time_axis)
        return found if in_space and any(axis != lead.time_axis for axis in found) else None


class _Partner(NamedTuple):
    file: _File
    positions: dict[str, np.ndarray]


def _groups(files: Sequence[_File]) -> list[tuple[_File, list[_Partner]]]:
    """Each file of species with the files that complete it. Every file must be in a group."""
    if not any(file.species for file in files):
        raise InputError(
            f"{files[0].path}: no variable is in a unit of a mixing ratio, such as mol mol-1 or ppmv"
        )
    groups, taken = [], set()
    for lead in sorted((file for file in files if file.species), key=lambda file: -len(file.species)):
        if lead in taken:
            continue
        partners = []
        for file in sorted(files, key=lambda file: file.path.parent != lead.path.parent):
            positions = None if set(file.species) & set(lead.species) else file.positions(lead)
            if positions and all(rows.max() >= 0 for rows in positions.values()):
                partners.append(_Partner(file, positions))
        groups.append((lead, partners))
        taken |= {lead, *(partner.file for partner in partners)}
    for file in files:
        if file not in taken:
            leads = [lead for lead, _ in groups if file.positions(lead)]
            if not leads:
                raise InputError(f"{file.path}: its grid or its layers are not those of {groups[0][0].path}")
            raise InputError(
                f"{file.path}: its times ({file.period()}) are not those of "
                f"{leads[0].path} ({leads[0].period()})"
            )
    return sorted(groups, key=lambda group: files.index(group[0]))


def _table(grid: "_Grid", columns: Mapping[str, str]) -> CellTable:
    lead, notes = grid.lead, defaultdict[str, list[str]](list)
    titles = {name: title for file, _ in grid.sources for name, title in file.titles.items()}
    on_the_grid = (name for name, variable in lead.variables.items() if variable.sizes == lead.sizes)
    notes["not used"] += [name for name in on_the_grid if name not in titles]
    retitled = {titles[name].name for name in columns if name in titles}
    given = {column.title.name: column for column in grid.derived() if column.title.name not in retitled}
    for name in sorted(titles, key=lambda name: name not in columns):
        title = titles[name]
        if title.name in given or not grid.has(name, whole=title.name not in USED):
            notes["not used"].append(name)
            continue
        values = grid.at_cells(name)
        if title.unit and title.unit.per == "kg":  # per kg of dry air or, within 3%, of moist air
            values, title = values * title.unit.factor, title._replace(unit=Unit())
            values /= 1 + values
        given[title.name] = Given(name, title, values)
    if "water" in given:
        given.pop("relative_humidity", None)
    index = grid.index  # and not the grid, whose files will be closed

    def place(cell: int) -> str:
        return " ".join(f"{axis} {points[cell]}" for axis, points in index.items())

    path = lead.path
    return cell_table(
        str(path),
        list(given.values()),
        grid.clock(),
        lambda cell: f"{path.stem[:60]}: {place(cell)}",
        lambda cell: f"{path}: at {place(cell)}",
        notes,
    )


class _Grid:
    """The variables of a file of species and of its partners, at the cells that are read."""

    def __init__(self, lead: _File, partners: Sequence[_Partner], rows: np.ndarray) -> None:
        self.lead, self.count = lead, len(rows)
        every_point = {axis: np.arange(size) for axis, size in lead.sizes.items()}
        self.sources = [_Partner(lead, every_point), *partners]
        self.index = dict(zip(lead.sizes, np.unravel_index(rows, list(lead.sizes.values())), strict=True))

    def _holding(self, name: str) -> list[_Partner]:
        """An axis of one point that the species lack holds for all cells."""
        found = []
        for source in (source for source in self.sources if name in source.file.variables):
            sizes = source.file.variables[name].sizes
            if all(axis in self.index or size == 1 for axis, size in sizes.items()):
                found.append(source)
        return found

    def has(self, *names: str, whole: bool = False) -> bool:
        """Whether all are on the grid and, if ``whole``, have all of its axes."""
        least = len(self.index) if whole else 0
        return all(
            any(file.variables[name].ndim >= least for file, _ in self._holding(name)) for name in names
        )

    def at_cells(self, name: str) -> np.ndarray:
        """From the first file that has each cell's time. NaN if none has."""
        values = np.full(self.count, np.nan)
        for file, positions in self._holding(name):
            variable = file.variables[name]
            places = np.zeros((variable.ndim, self.count), int)
            for row, axis in enumerate(variable.dims):
                if axis in self.index:
                    places[row] = positions[axis][self.index[axis]]
            wanted = np.isnan(values) & (places >= 0).all(axis=0)
            if variable.ndim < 4:
                values[wanted] = variable.values[tuple(places[:, wanted])]
                continue
            # One time at a time, as a variable may not fit in memory.
            for step in np.unique(places[0, wanted]):
                now = wanted & (places[0] == step)
                values[now] = variable[step].values[tuple(places[1:, now])]
        return np.where(np.abs(values) < LARGEST, values, np.nan)

    def derived(self) -> list[Given]:
        """The weather of models that do not write it as it is."""
        for model in MODELS:
            if weather := model.output.weather(self.has, self.at_cells):
                return [Given(text, Title(name, Unit()), values) for name, (text, values) in weather.items()]
        return []

    def clock(self) -> Clock | None:
        lead = self.lead
        if not lead.times or (lead.time_axis not in self.index and len(lead.times) > 1):
            return None
        steps = self.index.get(lead.time_axis, np.zeros(self.count, int))
        moments = np.array([(time.day_of_year, time.hour + time.minute / 60) for time in lead.times])
        day, hour = moments[steps].T
        return Clock(day, hour, "UTC")


class _Time(NamedTuple):
    """In UTC, in any model's calendar."""

    year: int
    month: int
    day: int
    hour: int
    minute: int
    day_of_year: int


def _times(variables: Mapping[str, Any]) -> tuple[str, list[_Time]]:
    """A file's axis of time, and the times along it."""
    for model in MODELS:
        if coded := model.output.times(variables):
            return coded[0], list(map(_time, coded[1]))
    for name in ("time", *(name for model in MODELS for name in model.output.TIMES), "valid_time"):
        if name in variables and variables[name].dtype.kind in "MSO" and variables[name].ndim < 2:
            return next(iter(variables[name].dims), ""), list(map(_time, np.ravel(variables[name].values)))
    return "", []


def _time(moment: Any) -> _Time:
    """From NumPy's time, text, or a time of datetime or cftime."""
    if isinstance(moment, np.datetime64):
        moment = moment.astype("datetime64[s]").item()
    elif isinstance(moment, bytes | str):
        moment = datetime.datetime.fromisoformat(moment.decode() if isinstance(moment, bytes) else moment)
    if not hasattr(moment, "timetuple"):
        raise ValueError("a time is missing")
    parts = (moment + datetime.timedelta(seconds=30)).timetuple()  # to the nearest minute
    return _Time(parts.tm_year, parts.tm_mon, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_yday)
