"""What decides a species' share in the particles: its molar mass, vapour pressure and enthalpy.

A scheme may record those for some species, as a reduction does for its lumps. The rest are estimated.
"""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scheme.model import Scheme
from scheme.properties import MEMBERS_DRAWN
from scheme.species import is_known
from scheme.structure import molar_mass, unlisted_mass
from scheme.support.errors import InputError, did_you_mean
from scheme.support.notes import listing
from scheme.support.quantities import Quantity, read_quantities
from scheme.support.text import sha256
from scheme.vapour_pressures import METHODS, vapour_pressures

ROOM = 298.15  # K
GAS_CONSTANT = 8.314462618  # J mol-1 K-1
VOLATILE = 1e7  # µg m-3 at 298 K: what has a larger C* stays a gas even at 210 K, to within about 0.1%
LEAST_SATURATION = 1e-9  # µg m-3, below which C* makes no difference
COLUMNS = ("molar_mass_g_mol", "vapour_pressure_Pa", "enthalpy_kJ_mol")  # of a record, as titles
_TABLE = tomllib.loads((Path(__file__).parent / "data" / "volatility_columns.toml").read_text("utf-8"))
_QUANTITIES = {key: Quantity(column["names"], column["units"]) for key, column in _TABLE.items()}
_SLOPE_BETWEEN = (ROOM, ROOM - 5, ROOM + 5)


class Volatility(NamedTuple):
    """An entry per species, and NaN where it is not known."""

    mass: np.ndarray  # g mol-1
    pressure: np.ndarray  # Pa over the pure liquid at 298.15 K
    enthalpy: np.ndarray  # kJ mol-1 of vaporisation, taken as constant

    def take(self, rows: np.ndarray) -> "Volatility":
        return Volatility(*(column[rows] for column in self))

    def saturation(self, kelvin: ArrayLike = (ROOM,)) -> np.ndarray:
        """(species, temperatures): C* = M p / RT in µg m-3, with p by Clausius and Clapeyron."""
        kelvin = np.asarray(kelvin, float)
        rise = np.exp(np.outer(1e3 * self.enthalpy / GAS_CONSTANT, 1 / ROOM - 1 / kelvin))
        found = 1e6 * (self.mass * self.pressure)[:, None] * rise / (GAS_CONSTANT * kelvin)
        return np.maximum(found, LEAST_SATURATION)

    @property
    def condensable(self) -> np.ndarray:
        return self.saturation()[:, 0] < VOLATILE


@lru_cache(8)
def _estimates(smiles: tuple[str, ...], method: str) -> np.ndarray:
    """(species, 2): ln p at 298.15 K, and the enthalpy from its slope there."""
    logs = np.log(vapour_pressures(smiles, _SLOPE_BETWEEN, method)) if smiles else np.zeros((0, 3))
    slope = (logs[:, 2] - logs[:, 1]) / (1 / _SLOPE_BETWEEN[1] - 1 / _SLOPE_BETWEEN[2])
    return np.column_stack([logs[:, 0], slope * GAS_CONSTANT / 1e3])


def volatility(scheme: Scheme) -> Volatility:
    """A lump with no record has the geometric mean pressure, and the mean enthalpy, of its members."""
    species, method = scheme.species, scheme.provenance.vapour_pressures
    stated = is_known(species.volatility)
    rows = np.flatnonzero(~stated & ~species.inorganic)
    found = np.full((len(species), 2), np.nan)
    found[rows] = _estimates(tuple(species.smiles[row] for row in rows.tolist()), method)
    for row in np.flatnonzero(is_known(species.member_smiles) & ~stated):
        drawn = species.member_smiles[row]
        members = _estimates(drawn[:: 1 + len(drawn) // MEMBERS_DRAWN], method)
        members = members[np.isfinite(members[:, 0])]
        found[row] = members.mean(axis=0) if len(members) else np.nan
    masses = molar_mass(species.atoms) + unlisted_mass(species)
    values = np.column_stack([masses, np.exp(found[:, 0]), found[:, 1]])
    values[stated] = species.volatility[stated]
    return Volatility(*values.T)


def records(names: Sequence[str], found: Volatility) -> dict[str, list[float]]:
    """For a column of ``Species``: those that are known, to the digits that files hold."""
    rows = zip(names, np.column_stack(found).tolist(), strict=True)
    return {name: [float(f"{value:.6g}") for value in row] for name, row in rows if np.isfinite(row).all()}


def method_named(choice: str | PathLike[str]) -> str | None:
    method = str(choice).lower().removesuffix(".1")
    return method if method in METHODS else None


def with_vapour_pressures(scheme: Scheme, choice: str | PathLike[str]) -> Scheme:
    """``choice`` is a method, or a table whose values go before those of SIMPOL.1."""
    if method := method_named(choice):
        return scheme.with_provenance(vapour_pressures=method)
    if not (path := Path(choice)).exists():
        hint = did_you_mean(str(choice), METHODS) or f"; the methods are {' and '.join(METHODS)}"
        raise InputError(f"--vapour-pressures {choice}: no such method or file{hint}")
    given, notes = _read(path, scheme)
    scheme = replace(scheme, species=scheme.species.updated(volatility=given))
    return scheme.noted(notes, {path.name: sha256(path)})


def _read(path: Path, scheme: Scheme) -> tuple[dict[str, list[float]], list[str]]:
    """The records, and notes on what was not used. A blank cell takes the estimate."""
    rows, columns, others = read_quantities(path, "name", _QUANTITIES)
    if "pressure" not in columns:
        raise InputError(f"{path}: no column is titled {COLUMNS[1]}, or that with another unit")
    deciding = [columns[key].title for key in ("pressure", "enthalpy") if key in columns]
    if not (rows := [row for row in rows if any(row[title] for title in deciding)]):
        raise InputError(f"{path}: no row has a {deciding[0]}")
    known = [(row, name) for row in rows if (name := scheme.spelt(row["name"])) in scheme.species]
    species = scheme.species.take(np.array([scheme.species.index(name) for _, name in known], int))
    given: dict[str, list[float]] = {}
    titles = dict(zip(_QUANTITIES, (*COLUMNS, "temperature_K"), strict=True))
    for (row, name), *estimates in zip(known, *volatility(replace(scheme, species=species)), strict=True):
        if name in given:
            raise InputError(f"{row.where}: {name} is listed twice")
        stated = {key: column.value(row) for key, column in columns.items() if row[column.title]}
        values = dict(zip(_QUANTITIES, (*map(float, estimates), ROOM), strict=True)) | stated
        for key, title in titles.items():
            low, high = _TABLE[key]["range"]
            if np.isnan(values[key]):
                raise InputError(
                    f"{row.where}: {name} has no structure to estimate from, so give its {title}"
                )
            if key in stated and not low <= values[key] <= high:
                raise InputError(
                    f"{row.where}: {title} must be from {low:g} to {high:g}, not {values[key]:g}"
                )
        mass, pressure, enthalpy, kelvin = values.values()
        if "pressure" in stated:
            pressure *= math.exp(1e3 * enthalpy / GAS_CONSTANT * (1 / kelvin - 1 / ROOM))
        given[name] = [mass, pressure, enthalpy]
    unused = [row["name"] for row in rows if scheme.spelt(row["name"]) not in scheme.species]
    remarks = {f"{scheme.name} has no such species": unused, "columns that are not read": others}
    return given, [f"{path}: {remark}: {listing(names)}" for remark, names in remarks.items() if names]
