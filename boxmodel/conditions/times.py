"""The dates and times of a series, in the spellings that people and spreadsheets give them."""

import calendar
import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel.conditions.series import DAY, HOUR
from scheme import InputError

_CLOCK = re.compile(
    r"(?:^|(?<=[\sT_,]))(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT)?"
    r"\s*(?:([+-])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[\sT_]?(\d\d)(\d\d)(\d\d)?(Z?))?$")
_WEEKDAY = r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_ORDERS = ("dmy", "mdy", "ymd")

# Hours ahead of UTC, for the abbreviations that mean one zone. CST, IST and BST each mean several.
_ZONES = {"UTC": 0, "GMT": 0, "UT": 0, "Z": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_OFFSET = r"\s*([+-])\s*(\d\d?)(?::?(\d\d)|(\.\d+))?"
ZONE = re.compile(
    rf"(?i:(?:utc|gmt)(?:{_OFFSET})?|(?:(?:local|true|apparent)[\s_]*)*solar|local|(?<![a-z])(?:lst|lt)\b)"
    rf"|(?<=[(\[_\s])(?:[A-Z]{{1,3}}T|Z|[A-Z][a-z]{{3,}}/[A-Z][a-z]\w+)\b|(?<=[(\[]){_OFFSET}(?=[)\]])"
)
"""What a title may say of its clock."""


def is_local(zone: str) -> bool:
    """Whether the clock goes by the sun of its place."""
    return bool(re.search("local|solar|^ls?t$", zone, re.IGNORECASE))


def hours_ahead(zone: str, where: str) -> float:
    """Of UTC, for a ``ZONE`` that is not local."""
    if offset := re.search(_OFFSET, zone):
        hours = int(offset[2]) + int(offset[3] or 0) / 60 + float(offset[4] or 0)
        if hours <= 14:
            return -hours if offset[1] == "-" else hours
    if zone.upper() not in _ZONES:
        raise InputError(f"{where}: the time zone {zone} is not known; give its offset, as in time (UTC+8)")
    return _ZONES[zone.upper()]


class Times(NamedTuple):
    seconds: np.ndarray  # since the first
    date: datetime.date | None  # of the first
    hour: float  # of the first, by the clock
    zone: str = ""  # of that clock, where the times or their title state it


@lru_cache(1000)
def _dates(text: str) -> dict[str, int]:
    """Each reading of a date, as a day number by the order of its parts. A plain one has all orders."""
    if not (words := re.sub(rf"(?i){_WEEKDAY}|[\W_]|(?<=\d)T$", " ", text).strip()):
        return dict.fromkeys(_ORDERS, 0)
    numbers = re.findall(r"\d+", words)
    named_month = len(numbers) == 2
    if numbers and len(numbers[0]) == 4:
        orders = ["ymd"]
    elif named_month or "." in text:  # neither is used with a short year first
        orders = ["dmy"]
    else:
        orders = ["dmy", "mdy"] if "/" in text else list(_ORDERS)
    found = {}
    for order in orders:
        date = pd.to_datetime(
            words, format="mixed", dayfirst=order == "dmy", yearfirst=order == "ymd", errors="coerce"
        )
        # pandas swaps or fills in parts to make a date of them, so they must be those that were written.
        parts = {"d": date.day, "m": date.month, "y": date.year % 100}
        if [parts[key] for key in order if key != "m" or not named_month] == [int(n[-2:]) for n in numbers]:
            found[order] = date.toordinal()
    return dict.fromkeys(_ORDERS, *found.values()) if found and len(orders) == 1 else found


def _parts(text: str) -> tuple[dict[str, int], float, float | None]:
    """The readings of its date, the seconds since midnight, and the zone's seconds ahead of UTC."""
    if compact := _COMPACT.match(text):
        text = "{}-{}-{} {}:{}:{}".format(*(part or "00" for part in compact.groups())) + (compact[7] or "")
    if not (clock := _CLOCK.search(text)):
        return _dates(text) if re.search(r"\d", text) else {}, 0.0, None
    hour, minute, second = int(clock[1][:9]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    date = text[: clock.start()]
    if minute > 59 or second >= 61 or hour > (12 if clock[4] else 24 if date else hour):
        return {}, 0.0, None
    hour = hour % 12 + 12 * (clock[4].lower() == "p") if clock[4] else hour
    ahead = (HOUR * int(clock[7] or 0) + 60 * int(clock[8] or 0)) * (-1 if clock[6] == "-" else 1)
    return _dates(date), HOUR * hour + 60 * minute + second, ahead if clock[5] or clock[6] else None


def read_times(cells: Sequence[str], places: Sequence[str], order: str | None, start: object) -> Times:
    """``order`` is the user's order of day, month and year. A ``start`` date can settle it too."""
    parts, orders = list(map(_parts, cells)), [order] if order else list(_ORDERS)
    for cell, place, (dates, _, zone) in zip(cells, places, parts, strict=True):
        if not (orders := [reading for reading in orders if reading in dates]):
            cause = "is not in the same order as the other dates" if dates else "is no date or time"
            raise InputError(f"{place}: {cell[:40]!r} {cause}; write it as in 2024-06-21 14:30")
        if (zone is None) != (parts[0][2] is None) or (0 in dates.values()) != (0 in parts[0][0].values()):
            raise InputError(
                f"{place}: {cell[:40]!r} and the first row must both have a date and a zone, or not"
            )
    days = {reading: np.array([dates[reading] for dates, _, _ in parts]) for reading in orders}
    if isinstance(start, datetime.date):
        orders = [reading for reading in orders if days[reading][0] == start.toordinal()] or orders
    for other in orders[1:]:
        if (differs := days[other] != days[orders[0]]).any():
            row = int(differs.argmax())
            first, second = (datetime.date.fromordinal(days[reading][row]) for reading in (orders[0], other))
            raise InputError(
                f"{places[row]}: the date in {cells[row][:40]!r} is ambiguous: {_in_words(first)} or "
                f'{_in_words(second)}; put date_order = "{orders[0]}" or "{other}" in the scenario'
            )
    day = days[orders[0]]
    seconds = float(DAY) * (day - day[0]) + [clock - (zone or 0) for _, clock, zone in parts]
    date = datetime.date.fromordinal(day[0]) if day[0] else None
    _, clock, zone = parts[0]
    return Times(seconds - seconds[0], date, clock / HOUR, "" if zone is None else f"UTC{zone / HOUR:+g}")


def _in_words(date: datetime.date) -> str:
    return f"{date.day} {calendar.month_name[date.month]} {date.year}"
