"""What the title of a series' column means: a quantity, and perhaps a unit."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from boxmodel.conditions.series import EMISSIONS, FREQUENCY, HELD, JNO2, KINDS, MEASURED, VARIABLES
from boxmodel.conditions.units import UNITS, Unit, unit_key
from scheme import InputError
from scheme.expression import SCENARIO_VARIABLES
from scheme.photolysis import KPP_NAMES

TIME, DATE, IGNORED = "time", "date", "ignore"
_ELAPSED = {"hours?|hr": "h", "minutes?": "min", "seconds?": "s"}
# By a title in lower case, with _ for blanks.
_NAMES = {
    "times?|time_?stamp|date[_/]?(and_)?time|(local|utc|start|elapsed)_time|time_(utc|local)": TIME,
    "date": DATE,
    "(air_)?temperature|temp": "temperature",
    "(air_)?pressure|press?": "pressure",
    "water|h2o": "water",
    "relative_humidity|humidity": "relative_humidity",
    "(mixing|boundary_layer|mixed_layer|mixing_layer|bl)_?height|p?blh": "mixing_height",
    "(solar_)?zenith(_angle)?|sza": "zenith",
    "declination": "declination",
    "dilution_per_day": "dilution_per_day",
    "light_scale": "light_scale",
    r"j_?\(?no2\)?": JNO2,
    r"j_?\(?o\(?1d\)*": f"{FREQUENCY}.J1",
    "ignored?": IGNORED,
}
# These are as often the names of species. With no unit, they are the weather unless the scenario gives that.
_LETTERS = {"T": "temperature", "P": "pressure", "RH": "relative_humidity"}
_PREFIXES = {"emissions?": EMISSIONS, "measured|observed": MEASURED, "held": HELD, "variables": VARIABLES}


class Title(NamedTuple):
    name: str  # as ``Series`` has it, or TIME, DATE or IGNORED
    unit: Unit | None  # None: the scenario's own

    @property
    def quantity(self) -> str:
        """Its key in ``UNITS``."""
        return "frequency" if self.name == JNO2 else KINDS.get(self.name.partition(".")[0], self.name)


def _named(text: str) -> Title:
    key = re.sub(r"[\s_-]+", "_", text.lower())
    for pattern, unit in _ELAPSED.items():
        if re.fullmatch(pattern, key):
            return Title(TIME, UNITS["time"][unit])
    for pattern, name in _NAMES.items():
        if re.fullmatch(pattern, key):
            return Title(name, None)
    for pattern, kind in _PREFIXES.items():
        if found := re.fullmatch(rf"(?:{pattern})[\s._:]+(.+)", text, re.IGNORECASE):
            if kind == VARIABLES and found[1].upper() not in SCENARIO_VARIABLES:
                raise InputError(f"{found[1]} is none of {', '.join(SCENARIO_VARIABLES)}")
            return Title(f"{kind}.{found[1].upper() if kind == VARIABLES else _special(found[1])}", None)
    if number := re.fullmatch(r"j_?[<(]?(\d+)[>)]?", key):
        return Title(f"{FREQUENCY}.J{int(number[1])}", None)
    if text.upper() in KPP_NAMES:
        return Title(f"{FREQUENCY}.{KPP_NAMES[text.upper()]}", None)
    return Title(f"{HELD}.{_special(text)}", None)


def _special(name: str) -> str:
    return {"nox": "NOx", "precursor": "precursor"}.get(name.lower(), name)


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way of parting a name from a unit, the longest unit first."""
    for mark in re.finditer(r"\s+in\s+|[\s_,/]+|(?=[(\[])", text):
        if mark.start():
            yield text[: mark.start()], text[mark.end() :]


def read_title(text: str, stated: Collection[str] = ()) -> Title:
    """As in ``O3 (ppb)``, ``T_K`` or ``emissions.NO [ppb/h]``. ``stated`` are the scenario's own keys."""
    whole, stated = (
        _named(text := text.strip()[:200]),
        {*stated, *["relative_humidity"] * ("water" in stated)},
    )
    if text.upper() in _LETTERS and _LETTERS[text.upper()] not in stated:
        return Title(_LETTERS[text.upper()], None)
    if "." not in whole.name or whole.name.startswith(FREQUENCY):
        return whole
    for name, unit in _splits(text):
        title, key = _named(name), unit_key(unit)
        if (weather := _LETTERS.get(name.upper())) and key in UNITS[weather]:
            return Title(weather, UNITS[weather][key])
        if title.name in (TIME, DATE) and key not in UNITS["time"] and unit[:1] in "([":
            return title  # a time zone or a format
        if found := UNITS.get(title.quantity, {}).get(key):
            return title._replace(unit=found)
        if title.name.startswith(HELD) and (found := UNITS["frequency"].get(key)):
            return Title(f"{FREQUENCY}.{name}", found)
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]", text):
        title = _named(bracketed[1])
        if title.quantity in ("variable", "light_scale") or bracketed[2] in "-1":
            return title
        if " " in text or not title.name.startswith(HELD):
            known = ", ".join(list(UNITS.get(title.quantity, ()))[:12])
            raise InputError(f"{text}: the unit {bracketed[2]} is not known; some that are: {known}")
    return whole
