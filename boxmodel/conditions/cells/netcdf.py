"""Grid cells from a model's NetCDF output, through xarray."""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from boxmodel.conditions.cells.table import USED, CellTable, Given, cell_table, cell_title, is_used
from boxmodel.conditions.series import FREQUENCY, HELD
from boxmodel.conditions.series_titles import Title
from boxmodel.conditions.units import UNITS, Unit, unit_key
from scheme import InputError
from scheme.support.notes import listing
from scheme.support.text import read_bytes

MOST_CELLS = 50_000  # are read, at random
AIR_PER_WATER = 28.9647 / 18.01528  # their molar masses
# A variable's name in lower case, in GEOS-Chem, CAM, CMAQ and WRF-Chem: the title that it is read under.
_VARIABLES = {
    "met_t|ta": "temperature",
    "met_pmid|pmid": "pressure",
    "met_avgw|met_sphu|q|qv|qvapor": "water",
    "met_rh|relhum": "relative_humidity",
    "met_suncos|coszen": "cos_zenith",
    "xlat_.*|xlong_.*|lat_.*|lon_.*|.*vmr": "ignore",
    "jval_?o3o1d|jo3_a|photr2": "J1",
    "jval_?o3o3p|jo3_b|photr3": "J2",
    "jval_h2o2|jh2o2": "J3",
    "jval_no2|photr4": "J4",
    "jval_hno2|jhono": "J7",
    "jval_hno3|jhno3": "J8",
    "jch2o_a": "J11",
    "jch2o_b": "J12",
    "jval_mgly|jmgly": "J34",
    "jval_mp|jch3ooh": "J41",
}
_PREFIX = re.compile(r"^Species(Conc(VV|MND)?|Rst)_")
_BY_MASS = {"kg/kg": 1.0, "g/kg": 1e-3}
_COLLECTIONS = ("SpeciesConc", "StateMet", "JValues")  # GEOS-Chem writes each to a file of its own


def is_netcdf(path: Path) -> bool:
    return read_bytes(path, 4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def read_netcdf_cells(paths: Sequence[Path], columns: Mapping[str, str]) -> tuple[CellTable, list[Path]]:
    """From files on one grid, with the files that were read. ``columns`` gives a variable another title."""
    try:
        import xarray
    except ImportError:
        raise InputError(f"{paths[0]}: NetCDF needs xarray: pip install 'tropomech[netcdf]'") from None
    paths = list(dict.fromkeys([*paths, *_companions(paths[0])]))
    variables: dict[str, Any] = {}
    path = paths[0]
    try:
        with ExitStack() as stack:
            for path in paths:
                dataset = stack.enter_context(xarray.open_dataset(path, decode_timedelta=False, cache=False))
                own = {str(name): variable for name, variable in dataset.variables.items()}
                for name in own.keys() & variables.keys() & dataset.sizes.keys():
                    if not own[name].equals(variables[name]):
                        raise InputError(f"{path}: its {name} is not that of {paths[0]}")
                variables = own | variables
            return _table(paths, variables, columns), paths
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, OverflowError, ImportError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {str(error).splitlines()[0][:200]}") from None


def _companions(path: Path) -> list[Path]:
    names = (path.name.replace(f".{a}.", f".{b}.") for a in _COLLECTIONS for b in _COLLECTIONS)
    return [path.with_name(name) for name in names if path.with_name(name).is_file()]


def _title(name: str, variable: Any, columns: Mapping[str, str]) -> Title | None:
    """None for what is of no use, or is in no unit of what its name says."""
    text = next((title for pattern, title in _VARIABLES.items() if re.fullmatch(pattern, name.lower())), name)
    try:
        title = cell_title(columns.get(name) or _PREFIX.sub("", text))
    except InputError:
        if name in columns:
            raise
        return None
    if not is_used(title) or variable.dtype.kind not in "fiu":
        return None
    unit = unit_key(re.sub(r"\bdry( air)?|H2O|air", "", str(variable.attrs.get("units", ""))))
    unit = re.sub(r"^(k?g)kg-1$", r"\1/kg", unit).replace("/sec", "/s")
    unit = re.sub("vol(vol-1|/vol)", "v/v", unit)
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


def _table(paths: Sequence[Path], variables: dict[str, Any], columns: Mapping[str, str]) -> CellTable:
    source = str(paths[0])
    if unknown := sorted(set(columns) - set(variables)):
        raise InputError(f"{source}: [columns] names what is no variable here: {listing(unknown)}")
    titles = {name: title for name, own in variables.items() if (title := _title(name, own, columns))}
    species = [name for name, title in titles.items() if title.name.startswith(HELD)]
    if not species:
        raise InputError(f"{source}: no variable is in a unit of a mixing ratio, such as mol mol-1 or ppmv")
    sizes = max((variables[name].sizes for name in species), key=len)
    total = math.prod(sizes.values())
    rows = np.sort(np.random.default_rng(0).choice(total, min(total, MOST_CELLS), replace=False))
    index = dict(zip(sizes, np.unravel_index(rows, list(sizes.values())), strict=True))
    grid = _Grid(variables, sizes, index)
    notes: dict[str, list[str]] = defaultdict(list)
    notes["not used"] += [
        name for name, own in variables.items() if name not in titles and own.sizes == sizes
    ]
    notes["read at random"] += [f"{len(rows):,} of {total:,} cells"] * (total > len(rows))

    given = {
        own.title.name: own
        for own in grid.derived()
        if not {own.title.name} & {titles[n].name for n in columns if n in titles}
    }
    for name in sorted(titles, key=lambda name: name not in columns):
        title, whole = titles[name], titles[name].name in USED or variables[name].ndim == len(sizes)
        if title.name in given or not grid.has(name) or not whole:
            notes["not used"].append(name)
            continue
        values = grid.at_cells(name).astype(float)
        if title.unit and title.unit.per == "kg":  # per kg of dry air or, within 3%, of moist air
            values, title = values * title.unit.factor, title._replace(unit=Unit())
            values /= 1 + values
        given[title.name] = Given(name, title, values)
    if "water" in given:
        given.pop("relative_humidity", None)

    def place(cell: int) -> str:
        return " ".join(f"{dimension} {own[cell]}" for dimension, own in index.items())

    return cell_table(
        source,
        list(given.values()),
        grid.clock(),
        lambda cell: f"{paths[0].stem[:60]}: {place(cell)}",
        lambda cell: f"{source}: at {place(cell)}",
        notes,
    )


class _Grid:
    """The variables of some files, at the cells that are read."""

    def __init__(
        self, variables: Mapping[str, Any], sizes: Mapping[str, int], index: Mapping[str, np.ndarray]
    ) -> None:
        self.variables, self.sizes, self.index = variables, sizes, index
        self.count = len(next(iter(index.values())))

    def has(self, *names: str) -> bool:
        """Whether all are on the grid. An axis of one point holds all along the grid's, as in CMAQ's maps."""
        return all(
            name in self.variables
            and all(size in (1, self.sizes.get(axis)) for axis, size in self.variables[name].sizes.items())
            for name in names
        )

    def at_cells(self, name: str) -> np.ndarray:
        variable = self.variables[name]
        places = [
            self.index[axis] if size > 1 else np.zeros(self.count, int)
            for axis, size in variable.sizes.items()
        ]
        if variable.ndim < 4:
            return np.broadcast_to(variable.values[tuple(places)], self.count)
        values = np.empty(self.count, variable.dtype)
        for step in np.unique(places[0]):  # one time at a time, as a variable may not fit in memory
            now = places[0] == step
            values[now] = variable[step].values[tuple(own[now] for own in places[1:])]
        return values

    def derived(self) -> list[Given]:
        """The weather of models that do not write it as it is."""
        value = self.at_cells
        if self.has(
            "P", "PB", "T"
        ):  # WRF: perturbations of pressure, and of potential temperature from 300 K
            pressure = value("P").astype(float) + value("PB")
            kelvin = (value("T") + 300.0) * (pressure / 1e5) ** (2 / 7)
            return [
                Given("P + PB", Title("pressure", Unit()), pressure),
                Given("T", Title("temperature", Unit()), kelvin),
            ]
        if self.has("hyam", "hybm", "PS") and "PMID" not in self.variables:  # CAM's hybrid levels
            top = value("P0") if self.has("P0") else 1e5
            pressure = value("hyam") * top + value("hybm") * value("PS")
            return [Given("hyam P0 + hybm PS", Title("pressure", Unit()), pressure)]
        return []

    def clock(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each cell's day of the year and hour."""
        flags = self.variables.get("TFLAG")
        if flags is not None and flags.dims[0] in self.index:  # CMAQ's YYYYDDD and HHMMSS
            date, time = flags.values[self.index[flags.dims[0]], 0].T
            return date % 1000, time // 10000 + time // 100 % 100 / 60
        for name in ("time", "Times", "Time", "XTIME", "valid_time"):
            if self.has(name) and self.variables[name].dtype.kind in "MSO":
                moments, rows = np.unique(self.at_cells(name), return_inverse=True)
                parts = np.array([_day_and_hour(moment) for moment in moments])
                return parts[rows, 0], parts[rows, 1]
        return None


def _day_and_hour(moment: Any) -> tuple[float, float]:
    """Of NumPy's time, WRF's text, or cftime's time in a model's calendar."""
    if isinstance(moment, np.datetime64):
        moment = moment.astype("datetime64[s]").item()
    elif isinstance(moment, bytes | str):
        moment = datetime.datetime.fromisoformat(moment.decode() if isinstance(moment, bytes) else moment)
    if not hasattr(moment, "timetuple"):
        return math.nan, math.nan
    return moment.timetuple().tm_yday, moment.hour + moment.minute / 60
