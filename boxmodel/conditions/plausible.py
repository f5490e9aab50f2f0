"""The values that a column can have, and what a value outside them is likely to be."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np

from boxmodel.conditions.series import FREQUENCY, HELD, JNO2, MEASURED
from boxmodel.conditions.units import RANGES, Range
from scheme import InputError, Photolysis
from scheme.hosts import MODELS
from scheme.photolysis import mcm_photolysis

MOST_JNO2 = 0.1  # s-1: ten suns overhead
MOST_SUNS = 50  # times its value under an overhead sun, for another frequency; the stratosphere has that
# The most ppb of a radical outdoors, and in any reactor. Outdoors, OH is 5e8 cm-3 at this limit.
RADICALS = {"OH": (0.02, 1e3), "HO": (0.02, 1e3), "HO2": (5.0, 1e4), "NO3": (20.0, 1e5)}
MOST_OUTDOORS = 1e6  # ppb, of a trace gas
MAJOR_GASES = ("M", "AIR", "N2", "O2", "H2O", "CO2")
# ppb that outdoor air always exceeds. A column that stays below is in ppm or mol/mol.
LEAST = {"CH4": 10.0, "CO": 1.0, "O3": 0.2}
_NINES = re.compile(r"9{3,}\.(0|9+)|99\.9+|-9\.(0|9+)|-1\.0")
_TOO_LOW = {"temperature": "°C", "pressure": "hPa", "mixing_height": "km"}
_TOO_HIGH = {
    "frequency": "min-1 or 1e-3 s-1",
    "water": "%, ppm or cm-3",
    "light_scale": "percent",
    "emission": "cm-3 s-1",
    "mixing_height": "cm",
}


@cache
def clear_sky_of(name: str) -> Photolysis | None:
    """For a column of light, the MCM's frequency with its daily course. A host's name may stand bare."""
    kind, _, key = name.upper().partition(".")
    known = mcm_photolysis()
    if name == JNO2:
        return known["J4"]
    if kind not in (FREQUENCY.upper(), HELD.upper()):
        return None
    related = [model.frequencies[key].frequencies[0] for model in MODELS if key in model.frequencies]
    prefixes = ("J", *(model.frequency_prefix for model in MODELS if model.frequency_prefix))
    # Some hosts name a frequency as its species, so a bare name needs more than that to be light.
    if kind == FREQUENCY.upper() or key.startswith(prefixes) or (related and "_" in key):
        return known.get(related[0] if related else key, known["J4"])
    return None


def limits(name: str, quantity: str, outdoors: bool) -> Range:
    """Of a column with that name in a ``Series``."""
    general, key = RANGES[quantity]._replace(slip=""), name.rpartition(".")[2].upper()
    if key in (JNO2, "J4"):
        return general._replace(high=MOST_JNO2)
    if quantity == "frequency" and outdoors and key in mcm_photolysis():
        most = float(f"{MOST_SUNS * mcm_photolysis()[key].by_day(1.0):.1g}")
        return general._replace(high=min(most, general.high))
    if name.startswith(HELD) and clear_sky_of(name):
        return RANGES["frequency"]
    if quantity == "light_scale":
        return general._replace(high=MOST_JNO2 / 0.01)
    if quantity == "amount" and key not in MAJOR_GASES:
        outside, anywhere = RADICALS.get(key, (MOST_OUTDOORS, general.high))
        general = general._replace(high=outside if outdoors else anywhere)
    # Noise below zero is part of a measurement.
    return general._replace(low=-general.high) if name.startswith(f"{MEASURED}.") else general


def fault(value: float, allowed: Range, quantity: str) -> str:
    """What is wrong with a value outside its range, with the likely cause."""
    unit = _TOO_LOW.get(quantity) if value < allowed.low else _TOO_HIGH.get(quantity)
    if allowed.unit == "ppb" and value > allowed.high:
        unit = "molecule cm-3" if value > 1e4 else "ppt"
    elif allowed.unit == "s-1" and value > allowed.high:
        unit = _TOO_HIGH["frequency"]
    cause = f"it may be in {unit}" if unit and value < 1e19 else "it may mark a missing value"
    return f"{value:g} is outside {allowed.low:g} to {allowed.high:g} {allowed.unit}".strip() + f": {cause}"


def check(
    name: str, quantity: str, values: np.ndarray, where: Callable[[int], str], outdoors: bool, has_unit: bool
) -> None:
    """Refuse a column, in the scenario's units, that no air has. ``where`` starts an error about a row."""
    allowed = limits(name, quantity, outdoors and not (has_unit and quantity == "amount"))
    advice = "" if has_unit else "; give its unit in the title, in brackets, or leave a missing one empty"
    if (outside := (values < allowed.low) | (values > allowed.high)).any():
        row = int(outside.argmax())
        raise InputError(f"{where(row)}: {fault(values[row], allowed, quantity)}{advice}")
    most, row = np.nanmax(values), int(np.nanargmax(values))
    if has_unit:
        return
    if quantity == "relative_humidity" and 0 < most < 1.1:
        raise InputError(
            f"{where(int(np.isnan(values).argmin()))} is in percent, and these look like fractions"
        )
    if quantity == "amount" and outdoors and (unit := too_little(name.partition(".")[2], most)):
        raise InputError(
            f"{where(row)}: it is at most {most:g} ppb, so it may be in {unit}; "
            "give its unit in the title, in brackets"
        )


def without_noise(values: np.ndarray, quantity: str, title: str, notes: dict[str, list[str]]) -> np.ndarray:
    """With zero for what an instrument reads below zero: a tenth of the highest value, or up to 1 ppb."""
    most = np.nanmax(values)
    least = -max(most / 10, min(most, 1.0) if quantity == "amount" else 0.0)
    if (noise := (values < 0) & (values >= least)).any():
        notes["values below zero are taken as zero in"].append(title)
    return np.where(noise, 0.0, values)


def too_little(species: str, ppb: float) -> str:
    """The likely unit of an amount that outdoor air never falls to, or nothing."""
    if not 0 < ppb < LEAST.get(species.upper(), 0):
        return ""
    return "ppm" if ppb > 1e-4 else "mol/mol"


def stray_mark(values: np.ndarray, signed: bool) -> int | None:
    """The first row with a value such as 999.9 or -9 that lies far from the column's others."""
    distinct = np.unique(values[~np.isnan(values)])
    near = distinct[(distinct >= 99.9) | np.isin(distinct.round(), (-1, -9, -10))]
    marks = [value for value in near.tolist() if _NINES.fullmatch(repr(value))]
    others = distinct[~np.isin(distinct, marks)]
    for mark in marks:
        if not len(others):
            apart = mark > 999 and bool(mark % 1)
        elif mark < 0:
            apart = not signed and others[0] > mark / 2
        else:
            apart = mark > 2 * others[-1] or (len(others) > 1 and mark < others[0] / 1.5)
        if apart:
            return int((values == mark).argmax())
    return None
