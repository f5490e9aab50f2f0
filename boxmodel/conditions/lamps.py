"""A chamber's lamps as ratios J / J(NO2): from a table of them, or from the lamps' spectrum."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from boxmodel.conditions.columns import split_units
from boxmodel.conditions.plausible import stray_mark
from scheme import InputError
from scheme.photolysis import KPP_NAMES, mcm_photolysis
from scheme.support.errors import did_you_mean
from scheme.support.text import Row, read_cells, read_table, read_text

ACTION_SPECTRA = Path(__file__).parents[1] / "data" / "action_spectra.csv"
MOST_RATIO = 900.0  # J(NO3) is about 20 times J(NO2) in sunlight, and more under red lamps
_PHOTONS = re.compile(r"photon|quant|mol\b|einstein|[µμu]E\b", re.IGNORECASE)
_WATTS = re.compile(
    r"(?<![a-z])([mµμunk]?w(atts?)?|joules?|ergs?)(?![a-z])|(?<![a-z])[mµμu]?wc?m|energy|power", re.I
)
_NANOMETRES = {r"[µμu]m\b|micro": 1e3, r"å|angstr": 0.1}
_MCM_NAMES = {*mcm_photolysis(), *mcm_photolysis("3.2")}


def _mcm_name(text: str) -> str:
    return KPP_NAMES.get(text.upper()) or re.sub(r"^J?_?[<(]?(\d+)[>)]?$", r"J\1", text.upper())


def by_mcm_name(ratios: Mapping[str, float]) -> dict[str, float]:
    """``j1``, ``J<1>`` and ``J_O3_O1D`` are all ``J1``."""
    found = {}
    for text, ratio in ratios.items():
        if (name := _mcm_name(text)) not in _MCM_NAMES:
            raise ValueError(f"{text} is none of the MCM's frequencies{did_you_mean(text, KPP_NAMES)}")
        if name in found:
            raise ValueError(f"{name} is given twice")
        found[name] = ratio
    if found.get("J4", 1) != 1:
        raise ValueError("J4 is J(NO2), so its ratio is 1")
    return found


def _two_columns(path: Path, first: str, what: str) -> tuple[list[Row], list[str]]:
    """The rows, with the keys ``key`` and ``value``; and each column's title with its unit."""
    text = read_text(path)
    table = read_cells(path, text, lambda t: len(t) > 1 and any(re.match(first, x, re.I) for x in t))
    if not table or len(table.titles) != 2:
        raise InputError(f"{path}: expected a header line and two columns: {what}")
    units, rest = split_units(table, text)
    keys = ("key", "value") if re.match(first, table.titles[0], re.IGNORECASE) else ("value", "key")
    first_row = table.rows[0][1] if table.rows else []
    if any(_mcm_name(cell) in _MCM_NAMES for cell in first_row if not cell.isdigit()):
        rest = table  # that row is a name with no ratio, and not one of units
    rows = [
        Row(path, line, dict(zip(keys, row, strict=False)), table.decimal_mark) for line, row in rest.rows
    ]
    titles = [f"{title} {unit}".strip() for title, unit in zip(table.titles, units, strict=True)]
    return rows, titles if keys[0] == "key" else titles[::-1]


def read_ratios(path: Path) -> dict[str, float]:
    """The title of the second column may say that it holds percentages, or the frequencies themselves."""
    rows, (_, title) = _two_columns(path, r"(j|name|frequency)\b", "name, and ratio to J(NO2)")
    for i, row in enumerate(rows):
        if any(row["key"] == other["key"] for other in rows[:i]):
            raise InputError(f"{row.where}: {row['key']} is given twice")
    rows, whole = [row for row in rows if row["value"]], 100.0 if re.search("%|percent", title) else 1.0
    if re.search(r"(\b|_)(s|sec|min)[\^ ]?(-1|⁻¹)|(/|per.)\s?(s|sec|min)\b", title, re.IGNORECASE):
        no2 = [row.number("value") for row in rows if _mcm_name(row["key"]) == "J4"]
        if not no2 or (whole := no2[0]) <= 0:
            raise InputError(
                f"{path}: {title} holds frequencies, so it needs a row J4 above zero to give ratios"
            )
    for row in rows:
        if not 0 <= row.number("value") / whole < MOST_RATIO:
            raise InputError(
                f"{row.where}: {row['value']} is no ratio to J(NO2); leave a missing value empty"
            )
    return {row["key"]: row.number("value") / whole for row in rows}


@cache
def _action_spectra() -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The bins' edges in nm, and cross section times quantum yield in each."""
    rows = read_table(ACTION_SPECTRA, ("from_nm", "to_nm"))
    columns = {title.upper(): np.array([row.number(title) for row in rows]) for title in rows[0].cells}
    return np.append(columns.pop("FROM_NM"), columns.pop("TO_NM")[-1]), columns


def _is_energy(path: Path, title: str) -> bool:
    """Whether a spectrum's title says so, by its unit or by the word irradiance."""
    if _PHOTONS.search(title) and _WATTS.search(title):
        raise InputError(
            f"{path}: {title} speaks of both photons and energy; keep the one that the column holds"
        )
    per_second = re.search(r"actinic|s\^?-1|/s\b", title, re.IGNORECASE)
    irradiance = "radian" in title.lower() and not _PHOTONS.search(title) and not per_second
    return bool(_WATTS.search(title)) or irradiance


def spectrum_ratios(path: Path) -> dict[str, float]:
    """From photons or energy per nm, on any scale. The lamps give no light outside the table."""
    rows, titles = _two_columns(path, r"wave|lambda|nm\b", "wavelength in nm, and photon flux or irradiance")
    nm, flux = (np.array([row.number(key) for row in rows]) for key in ("key", "value"))
    nm *= next((factor for unit, factor in _NANOMETRES.items() if re.search(unit, titles[0], re.I)), 1.0)
    if (mark := stray_mark(flux, signed=True)) is not None:
        raise InputError(
            f"{rows[mark].where}: {flux[mark]:g} looks like a mark for a missing value; delete the row"
        )
    for row, wavelength, value in zip(rows, nm, flux, strict=True):
        if not 100 <= wavelength <= 3000 or value < -0.02 * flux.max():
            raise InputError(f"{row.where}: expected 100 to 3000 nm and a flux that is not negative")
    if _is_energy(path, titles[1]):
        flux = flux * nm  # a photon's energy is h c over its wavelength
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
