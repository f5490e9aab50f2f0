"""A chamber's lamps as ratios J / J(NO2): from a table of them, or from the lamps' spectrum."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from scheme import InputError
from scheme.photolysis import KPP_NAMES, mcm_photolysis
from scheme.support.errors import did_you_mean
from scheme.support.text import Row, read_cells, read_table, read_text

ACTION_SPECTRA = Path(__file__).parents[1] / "data" / "action_spectra.csv"
_MCM_NAMES = {*mcm_photolysis(), *mcm_photolysis("3.2")}


def by_mcm_name(ratios: Mapping[str, float]) -> dict[str, float]:
    """``j1``, ``J<1>`` and ``J_O3_O1D`` are all ``J1``."""
    found = {}
    for text, ratio in ratios.items():
        name = KPP_NAMES.get(text.upper()) or re.sub(r"^J?_?[<(]?(\d+)[>)]?$", r"J\1", text.upper())
        if name not in _MCM_NAMES:
            raise ValueError(f"{text} is none of the MCM's frequencies{did_you_mean(text, KPP_NAMES)}")
        if name in found:
            raise ValueError(f"{name} is given twice")
        found[name] = ratio
    if found.get("J4", 1) != 1:
        raise ValueError("J4 is J(NO2), so its ratio is 1")
    return found


def _two_columns(path: Path, first: str, what: str) -> list[Row]:
    """With the keys ``key`` and ``value``."""
    table = read_cells(
        path, read_text(path), lambda t: len(t) > 1 and bool(re.match(first, t[0], re.IGNORECASE))
    )
    if not table or len(table.titles) != 2:
        raise InputError(f"{path}: expected a header line and two columns: {what}")
    keys = ("key", "value")
    return [
        Row(path, line, dict(zip(keys, row, strict=False)), table.decimal_mark) for line, row in table.rows
    ]


def read_ratios(path: Path) -> dict[str, float]:
    rows = _two_columns(path, r"(j|name|frequency)\b", "name, and ratio to J(NO2)")
    for i, row in enumerate(rows):
        if any(row["key"] == other["key"] for other in rows[:i]):
            raise InputError(f"{row.where}: {row['key']} is given twice")
    return {row["key"]: row.number("value") for row in rows if row["value"]}


@cache
def _action_spectra() -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The bins' edges in nm, and cross section times quantum yield in each."""
    rows = read_table(ACTION_SPECTRA, ("from_nm", "to_nm"))
    columns = {title.upper(): np.array([row.number(title) for row in rows]) for title in rows[0].cells}
    return np.append(columns.pop("FROM_NM"), columns.pop("TO_NM")[-1]), columns


def spectrum_ratios(path: Path) -> dict[str, float]:
    """From photon flux per nm, on any scale. The lamps give no light outside the table."""
    rows = _two_columns(path, r"wave|lambda|nm\b", "wavelength in nm, and relative photon flux")
    nm, flux = (np.array([row.number(key) for row in rows]) for key in ("key", "value"))
    for row, wavelength, value in zip(rows, nm, flux, strict=True):
        if not 100 <= wavelength <= 3000 or value < -0.02 * flux.max():
            raise InputError(f"{row.where}: expected 100 to 3000 nm and a flux that is not negative")
    edges, spectra = _action_spectra()
    order = np.argsort(nm, kind="stable")
    fine = edges[:-1, None] + np.outer(np.diff(edges), (np.arange(20) + 0.5) / 20)
    if len(rows) < 2 or flux[nm < edges[0]].max(initial=0) > 1e-3 * flux.max():
        raise InputError(
            f"{path}: a spectrum needs two rows or more, and no light below {edges[0]:.0f} nm; give ratios"
        )
    photons = np.interp(fine, nm[order], flux[order].clip(0), left=0, right=0).mean(axis=1) * np.diff(edges)
    if not (no2 := photons @ spectra["J4"]):
        raise InputError(f"{path}: the spectrum has no light that photolyses NO2")
    return {name: float(f"{photons @ spectrum / no2:.5g}") for name, spectrum in spectra.items()}
