"""The quantities of a scenario: their ranges, and the units that a column's title may give them in."""

import math
import re
import unicodedata
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

MAX_HOURS = 1_000_000


class Range(NamedTuple):
    low: float
    high: float
    unit: str
    slip: str = ""  # the usual cause of a value that is too low

    def check(self, value: float) -> float:
        if not self.low <= value <= self.high:
            hint = f" ({self.slip})" if self.slip and value < self.low else ""
            raise ValueError(f"{value:g} is outside {self.low:g} to {self.high:g} {self.unit}".strip() + hint)
        return value


RANGES = {
    "temperature": Range(180, 350, "K", "if this is in Celsius, add 273.15"),
    "pressure": Range(2000, 200_000, "Pa", "if this is in hPa, multiply by 100"),
    "water": Range(0, 0.2, "as a mole fraction"),
    "relative_humidity": Range(0, 100, "%"),
    "mixing_height": Range(10, 20_000, "m", "if this is in km, multiply by 1000"),
    "zenith": Range(0, 180, "degrees"),
    "declination": Range(-23.5, 23.5, "degrees"),
    "dilution_per_day": Range(0, 1e6, "per day"),
    "light_scale": Range(0, 1e6, ""),
    "amount": Range(0, 1e9, "ppb"),
    "emission": Range(0, 1e9, "ppb per hour"),
    "frequency": Range(0, 3, "s-1"),
    "latitude": Range(-90, 90, "degrees"),
    "longitude": Range(-360, 360, "degrees"),
    "cos_zenith": Range(-1.001, 1.001, ""),
    "variable": Range(-math.inf, math.inf, ""),
}


def bounded(low: float, high: float, unit: str) -> AfterValidator:
    return AfterValidator(Range(low, high, unit).check)


def _whole_if_so(hours: float) -> float:
    return int(hours) if hours == int(hours) else hours


Number = Annotated[float, Field(strict=True)]
Kelvin = Annotated[Number, AfterValidator(RANGES["temperature"].check)]
Pascal = Annotated[Number, AfterValidator(RANGES["pressure"].check)]
Water = Annotated[Number, AfterValidator(RANGES["water"].check)]
Humidity = Annotated[Number, AfterValidator(RANGES["relative_humidity"].check)]
Metres = Annotated[Number, AfterValidator(RANGES["mixing_height"].check)]
Zenith = Annotated[Number, AfterValidator(RANGES["zenith"].check)]
Declination = Annotated[Number, AfterValidator(RANGES["declination"].check)]
PerDay = Annotated[Number, AfterValidator(RANGES["dilution_per_day"].check)]
Micrograms = Annotated[Number, bounded(0, 1e5, "µg m-3")]
Factor = Annotated[Number, AfterValidator(RANGES["light_scale"].check)]
Ppb = Annotated[Number, AfterValidator(RANGES["amount"].check)]
PerSecond = Annotated[Number, bounded(0, 10, "s-1")]
Latitude = Annotated[Number, AfterValidator(RANGES["latitude"].check)]
Longitude = Annotated[Number, AfterValidator(RANGES["longitude"].check)]
Hour = Annotated[Number, bounded(0, 24, "h")]
Duration = Annotated[int | float, bounded(1e-6, MAX_HOURS, "h"), AfterValidator(_whole_if_so)]


class Unit(NamedTuple):
    """A value times ``factor``, plus ``offset``, is in the scenario's unit."""

    factor: float = 1.0
    offset: float = 0.0
    per: str = ""  # "molecules" or "grams" in 1 cm3, which the air's density turns into a mole fraction


def _spellings(units: dict[str, Unit | float]) -> dict[str, Unit]:
    return {n: u if isinstance(u, Unit) else Unit(u) for names, u in units.items() for n in names.split()}


_FRACTIONS = _spellings(
    {
        "mol/mol v/v molefraction": 1.0,
        "% percent": 1e-2,
        "mmol/mol ppth": 1e-3,
        "ppm ppmv umol/mol": 1e-6,
        "ppb ppbv nmol/mol": 1e-9,
        "ppt pptv pmol/mol": 1e-12,
        "/cm3 molec/cm3 molecule/cm3 molecules/cm3 #/cm3": Unit(per="molecules"),
    }
)
_AMOUNTS = {name: unit._replace(factor=unit.factor * 1e9) for name, unit in _FRACTIONS.items()}
_SECONDS = _spellings(
    {"s sec second seconds": 1, "min minute minutes": 60, "h hr hour hours": 3600, "d day days": 86400}
)
_ANGLES = _spellings({"deg degree degrees": 1, "rad radians": 180 / math.pi})
UNITS = {
    "time": _SECONDS,
    "temperature": _spellings(
        {"k degk kelvin": 1, "c degc celsius": Unit(1, 273.15), "f degf": Unit(5 / 9, 273.15 - 160 / 9)}
    ),
    "pressure": _spellings(
        {"pa": 1, "hpa mbar mb": 100, "kpa": 1e3, "bar": 1e5, "atm": 101325, "torr mmhg": 101325 / 760}
    ),
    "water": _FRACTIONS,
    "relative_humidity": _spellings({"% percent pct": 1, "fraction 1 0-1": 100}),
    "mixing_height": _spellings({"m": 1, "km": 1e3, "cm": 1e-2}),
    "zenith": _ANGLES,
    "declination": _ANGLES,
    "dilution_per_day": {f"/{name}": Unit(86400 / unit.factor) for name, unit in _SECONDS.items()},
    "light_scale": {},
    "amount": _AMOUNTS | _spellings({"ug/m3": Unit(1e-3, per="grams"), "mg/m3": Unit(1, per="grams")}),
    "emission": {
        f"{amount}/{time}": unit._replace(factor=unit.factor * 3600 / step.factor)
        for amount, unit in _AMOUNTS.items()
        for time, step in _SECONDS.items()
    },
    "frequency": {f"/{name}": Unit(1 / unit.factor) for name, unit in _SECONDS.items()},
    "variable": {},
}


def unit_of(quantity: str, text: str) -> Unit | None:
    """The unit that a text such as ``ppt`` or ``10^6 cm-3`` is, if the quantity has it."""
    known, text = UNITS.get(quantity, {}), unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    scale = re.match(
        r"[(\[]?[x\N{MULTIPLICATION SIGN}*]?\s*(?:1[eE]|10\^|10\*\*|10(?=-|[3-9]\s))([+-]?\d\d?)[\s*]+", text
    )
    unit = known.get(unit_key(text[scale.end() :] if scale else text))
    return unit._replace(factor=unit.factor * 10.0 ** int(scale[1])) if unit and scale else unit


def unit_key(text: str) -> str:
    """One spelling of a unit: ``molec. cm^-3`` and ``molec per cm³`` are both ``molec/cm3``."""
    text = unicodedata.normalize("NFKC", text).lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    text = re.sub(r"[\N{DEGREE SIGN}\N{MASCULINE ORDINAL INDICATOR}]", "deg", text)
    text = text.replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"\^|\*\*|[(){}\[\]]", "", text).replace("_", " ")
    text = re.sub(r"\bper\b|^1\s*/", "/", text)
    text = re.sub(r"(cm|mol|min|m|s|hr|h|day|d)-([13])", lambda m: f"/{m[1]}{m[2].strip('1')}", text)
    return re.sub(r"[\s.*\N{MIDDLE DOT}]", "", text)
