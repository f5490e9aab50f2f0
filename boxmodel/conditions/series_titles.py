"""What the title of a series' column means: a quantity, and perhaps a unit."""

import re
import tomllib
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from boxmodel.conditions.series import EMISSIONS, FREQUENCY, HELD, JNO2, KINDS, MEASURED, VARIABLES
from boxmodel.conditions.times import ZONE, is_local
from boxmodel.conditions.units import UNITS, Unit, unit_key, unit_of
from scheme import InputError
from scheme.expression import SCENARIO_VARIABLES
from scheme.photolysis import KPP_NAMES

TIME, DATE, IGNORED = "time", "date", "ignore"
_WIDE_BRACKETS = {0xFF08: "(", 0xFF09: ")"}  # as keyboards for Chinese and Japanese type them
_ELAPSED = {"hours?|hr": "h", "minutes?": "min", "seconds?": "s"}
TITLES = tomllib.loads(Path(__file__).with_name("titles.toml").read_text("utf-8"))
# These are as often the names of species. With no unit, they are the weather unless the scenario gives that.
_LETTERS = {"T": "temperature", "P": "pressure", "RH": "relative_humidity"}
_PREFIXES = {"emissions?": EMISSIONS, "measured|observed": MEASURED, "held": HELD, "variables": VARIABLES}


class Title(NamedTuple):
    name: str  # as ``Series`` has it, or TIME, DATE or IGNORED
    unit: Unit | None  # None: the scenario's own
    zone: str = ""  # of a time, as the title has it

    @property
    def quantity(self) -> str:
        """Its key in ``UNITS``."""
        return "frequency" if self.name == JNO2 else KINDS.get(self.name.partition(".")[0], self.name)


def _named(text: str) -> Title:
    key = re.sub(r"[\s_-]+", "_", text.lower())
    for pattern, unit in _ELAPSED.items():
        if re.fullmatch(pattern, key):
            return Title(TIME, UNITS["time"][unit])
    for pattern, name in TITLES["series"].items():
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


def _zoned(text: str) -> Title | None:
    """For a time with its zone, as in ``time (UTC+8)``, ``local_time`` or ``UTC``."""
    if not (zone := ZONE.search(text)):
        return None
    rest = f"{text[: zone.start()]} {text[zone.end() :]}"
    rest = re.sub(
        r"\b(mean|standard|in)\b|[(\[][\s,]*(time)?\s*[)\]]|,", " ", rest.replace("_", " "), flags=re.I
    )
    if not rest.strip():
        return Title(TIME, None, zone[0]) if re.match("utc|gmt|lst", zone[0], re.IGNORECASE) else None
    if not re.match(r"\s*(start.?)?(time|date|hour|hr|minute|second)", rest, re.IGNORECASE):
        return None
    title = read_title(" ".join(rest.split()))
    if title.zone and not is_local(title.zone):  # as in local time (UTC+8)
        return title
    return title._replace(zone=zone[0]) if title.name in (TIME, DATE) else None


def read_title(text: str, stated: Collection[str] = ()) -> Title:
    """As in ``O3 (ppb)``, ``T_K`` or ``emissions.NO [ppb/h]``. ``stated`` are the scenario's own keys."""
    if zoned := _zoned(text := text.translate(_WIDE_BRACKETS).strip()[:200]):
        return zoned
    whole = _named(text)
    stated = {*stated, "relative_humidity"} if "water" in stated else stated
    if text.upper() in _LETTERS and _LETTERS[text.upper()] not in stated:
        return Title(_LETTERS[text.upper()], None)
    if "." not in whole.name or whole.name.startswith(FREQUENCY):
        return whole
    for name, unit in _splits(text):
        title = _named(name)
        if (weather := _LETTERS.get(name.upper())) and (found := unit_of(weather, unit)):
            return Title(weather, found)
        if title.name in (TIME, DATE) and unit_key(unit) not in UNITS["time"] and unit[:1] in "([":
            return title  # a format
        if found := unit_of(title.quantity, unit):
            return title._replace(unit=found)
        if title.name.startswith(HELD) and (found := unit_of("frequency", unit)):
            return Title(f"{FREQUENCY}.{name}", found)
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]", text):
        title = _named(bracketed[1])
        if title.quantity in ("variable", "light_scale") or bracketed[2] in "-1":
            return title
        if " " in text or not title.name.startswith(HELD) or re.match("pp[mbt]", bracketed[2], re.IGNORECASE):
            known = ", ".join(list(UNITS.get(title.quantity, ()))[:12])
            raise InputError(f"{text}: the unit {bracketed[2]} is not known; some that are: {known}")
    return whole


def with_unit(text: str, unit: str, read: Callable[[str], Title]) -> Title:
    """A title, with the unit that a row of them gives it."""
    title = read(text)
    if not unit or title.name == IGNORED:
        return title
    if title.name in (TIME, DATE):
        below = read(f"time ({unit})")
        found, zone = below.unit, title.zone or below.zone
    elif title.unit:
        found, zone = unit_of(title.quantity, unit), ""
    else:
        return read(f"{text} ({unit})")
    if found and title.unit and found != title.unit:
        raise InputError(f"{text}: the row of units says {unit}; keep one unit")
    return title._replace(unit=title.unit or found, zone=zone)
