"""CMAQ's photolysis frequencies in terms of the MCM's, by way of the spectra in its CSQY_DATA file.

A frequency depends on its own spectrum and on no other in the file. That spectrum is measured against those
of CMAQ 5.5, under one fixed sky, so an edit to it changes that frequency alone, and in proportion.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scheme.expression import TEMP, Expr, call, number
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.hosts.cmaq.namelist import mechanism_name
from scheme.photolysis import Relation, built_in_relations, mcm_photolysis
from scheme.support.errors import InputError
from scheme.support.text import read_table, read_text

TABLE = Path(__file__).with_name("photolysis.csv")
RELEASED = TABLE.with_name("spectra.csv")
TEMPERATURES = (210, 230, 250, 270, 290, 310)  # K
_USUAL = TEMPERATURES.index(290)
_COSINE = np.cos(np.radians(30))
_OZONE_PATH = 300 * 2.687e16 / _COSINE  # molecule cm-2: 300 DU
# The wavebands of CMAQ 5.5 (nm), and its cross sections of ozone at 290 K (cm2).
_WAVELENGTHS = (294.59, 303.151, 310.007, 316.434, 333.076, 381.997, 607.723)
_OZONE = (8.77e-19, 2.72e-19, 1.07e-19, 4.54e-20, 6.47e-21, 4.62e-23, 1.52e-21)
_BAND = re.compile(rf"^ *\d+[, ]+{NUMBER}[, ]+({NUMBER})[, ]+{NUMBER}[, ]+({NUMBER})[, ]*$", re.MULTILINE)
_ROW = re.compile(r"(\w+) +(CS|EQY) +(.*)")


class Spectrum(NamedTuple):
    """What a table gives at the ground, with the ozone layer as the only absorber."""

    frequencies: np.ndarray  # s-1 at TEMPERATURES
    wavelength: float  # nm: the mean of the light that it draws on


def spectra_beside(path: Path) -> Path | None:
    tables = sorted(table for table in path.parent.glob("CSQY_DATA*") if table.is_file())
    wanted = f"CSQY_DATA_{mechanism_name(path)}"
    return next((table for table in tables if table.name == wanted), tables[0] if len(tables) == 1 else None)


def read_spectra(path: Path) -> dict[str, Spectrum]:
    """By upper-case name."""
    text = read_text(path).upper().replace("\t", " ")
    if not (bands := [[to_float(cell) for cell in band] for band in _BAND.findall(text)]):
        raise InputError(f"{path}: is no CSQY_DATA table, since it lists no wavebands")
    wavelengths, flux = np.transpose(bands)
    flux = flux * np.exp(-np.interp(wavelengths, _WAVELENGTHS, _OZONE) * _OZONE_PATH)
    tables: dict[str, dict[str, dict[float, np.ndarray]]] = defaultdict(lambda: {"CS": {}, "EQY": {}})
    for line, content in enumerate(text.split("\n"), 1):
        if row := _ROW.match(content):
            cells = row[3].split()
            if len(cells) != len(flux) + 1 or not all(re.fullmatch(NUMBER, cell) for cell in cells):
                raise InputError(
                    f"{path}:{line}: a row needs a temperature and {len(flux)} numbers, none of them negative"
                )
            temperature, *values = map(to_float, cells)
            tables[row[1]][row[2]][temperature] = np.array(values)
    spectra = {}
    for name, table in tables.items():
        if table["EQY"]:  # the cross sections of ozone for the stratosphere have none
            if table["CS"].keys() != table["EQY"].keys():
                raise InputError(f"{path}: {name} needs a CS and an EQY row for each temperature")
            given = sorted(table["CS"])
            by_band = np.array([flux * table["CS"][t] * table["EQY"][t] for t in given])
            mean = by_band.sum(axis=0) @ wavelengths / (by_band.sum() or 1)
            spectra[name] = Spectrum(np.interp(TEMPERATURES, given, by_band.sum(axis=1)), float(mean))
    return spectra


@cache
def _released() -> Mapping[str, Spectrum]:
    return {
        row["name"]: Spectrum(np.array([row.number(f"{t} K") for t in TEMPERATURES]), row.number("nm"))
        for row in read_table(RELEASED, ("name", "nm"))
    }


def relation_of(name: str, spectrum: Spectrum, equivalent: str) -> tuple[Relation, Expr]:
    """The frequency at 290 K, and what temperature does to it beyond what it does in CMAQ 5.5.

    ``equivalent`` is the MCM's frequency for the same molecule and channel, if there is one.
    """
    released, built_in = _released(), built_in_relations(TABLE)
    same = {row.frequencies[0]: key for key, row in built_in.items() if row.basis == "same"}
    model = name.upper() if name.upper() in released else same.get(equivalent)
    if model is None:
        return _by_wavelength(name, spectrum, {j: released[key] for j, key in same.items()}), number(1)
    ratios = spectrum.frequencies / released[model].frequencies
    usual = float(f"{ratios[_USUAL] or ratios.max():.5g}")
    relation = Relation(name, usual * built_in[model].factor, built_in[model].frequencies)
    if np.ptp(ratios) <= 0.01 * usual or model != name.upper():  # releases differ by that much
        return relation, number(1)
    return relation, _interpolated((ratios / usual).round(5))


def _by_wavelength(name: str, spectrum: Spectrum, known: Mapping[str, Spectrum]) -> Relation:
    """It follows the sun as the MCM's frequency that draws on the most similar light."""
    clear_sky = {j: mcm_photolysis()[j].by_day(_COSINE) for j in known}
    scale = np.median([clear_sky[j] / known[j].frequencies[_USUAL] for j in known])
    like = min(known, key=lambda j: abs(known[j].wavelength - spectrum.wavelength))
    return Relation(name, float(f"{scale * spectrum.frequencies[_USUAL] / clear_sky[like]:.5g}"), (like,))


def _interpolated(values: np.ndarray) -> Expr:
    """Straight lines between TEMPERATURES, and level beyond them."""
    total = number(float(values[0]))
    for (low, high), step in zip(pairwise(TEMPERATURES), np.diff(values).tolist(), strict=True):
        if step:
            total += step * call("MIN", call("MAX", (TEMP - low) / (high - low), 0), 1)
    return total
