"""CMAQ's photolysis frequencies in terms of the MCM's, by way of the spectra in its CSQY_DATA file."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from scheme.support.errors import InputError
from scheme.support.text import read_text

_TEMPERATURE = 290.0  # K; the nearest in the table is used
_OZONE_PATH = 300 * 2.687e16 / np.cos(np.radians(30))  # molecule cm-2: 300 DU under a sun at 30 degrees
_NUMBER = r"\d+\.\d+(?:E[+-]\d\d)?"
_BAND = re.compile(rf"^ *\d+,(?: *{_NUMBER},){{3}} *({_NUMBER}),", re.MULTILINE)
_ROW = re.compile(rf"^(\w+) +(CS|EQY) +({_NUMBER})((?: +{_NUMBER})+) *$", re.MULTILINE)


def spectra_beside(path: Path) -> Path | None:
    tables = sorted(table for table in path.parent.glob("CSQY_DATA*") if table.is_file())
    own = [
        table for table in tables if table.name.removeprefix("CSQY_DATA_") == path.stem.removeprefix("mech_")
    ]
    return own[0] if own else tables[0] if len(tables) == 1 else None


def read_spectra(path: Path, ozone: str) -> dict[str, np.ndarray]:
    """By name, the frequency in each waveband at the ground, with the ozone layer as the only absorber."""
    text = read_text(path)
    flux = np.array(_BAND.findall(text), float)
    rows = sorted(_ROW.findall(text), key=lambda row: -abs(float(row[2]) - _TEMPERATURE))
    table = {(name, kind): np.array(values.split(), float) for name, kind, _, values in rows}
    if (ozone, "CS") not in table or any(len(values) != len(flux) for values in table.values()):
        raise InputError(
            f"{path}: no CSQY_DATA table with its wavebands and the cross sections of {ozone or 'ozone'}"
        )
    flux = flux * np.exp(-table[ozone, "CS"] * _OZONE_PATH)
    return {
        name: flux * table[name, "CS"] * table[name, "EQY"]
        for name, kind in table
        if kind == "CS" and (name, "EQY") in table
    }


def stand_in(spectrum: np.ndarray, known: Mapping[str, np.ndarray]) -> tuple[str, float]:
    """The known frequency that draws on the most similar wavelengths, and the ratio of this one to it."""

    def distance(name: str) -> float:
        return float(abs(np.cumsum(spectrum / (spectrum.sum() or 1) - known[name] / known[name].sum())).sum())

    nearest = min(known, key=distance)
    return nearest, float(f"{spectrum.sum() / known[nearest].sum():.4g}")
