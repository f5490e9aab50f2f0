"""Tables whose titles, or a row of units below them, say what each column holds and in which unit."""

import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from scheme.support.errors import InputError
from scheme.support.text import Row, column_key, read_cells, read_text

_LOGARITHM = re.compile(r"^log[ _]?(10)?", re.IGNORECASE)


class Quantity(NamedTuple):
    names: tuple[str, ...]  # that a title may start with; the first is shown in messages
    units: Mapping[str, float]  # each with its factor to the first; "" if the title may give none


class Column(NamedTuple):
    title: str
    factor: float
    logarithm: bool  # to the base 10

    def value(self, row: Row) -> float:
        """In the quantity's first unit, and NaN for a blank."""
        if not row[self.title]:
            return float("nan")
        number = row.number(self.title)
        return self.factor * (10 ** min(number, 300) if self.logarithm else number)


def read_quantities(
    path: Path, subject: str, quantities: Mapping[str, Quantity]
) -> tuple[list[Row], dict[str, Column], list[str]]:
    """The rows below the title ``subject``, the column of each quantity found, and the other titles."""
    # The row of units may be written as a comment, which would be skipped.
    text = re.sub(r"(?im)^[ \t]*#[ \t]*(units?\b|(?=[,;\t]))", r"\1", read_text(path))
    table = read_cells(path, text, lambda titles: len(titles) > 1 and subject in map(column_key, titles))
    if not table:
        raise InputError(f"{path}: no header line with the column {subject}")
    where, rows = f"{path}:{table.header_line}", table.keyed_rows()
    units = rows.pop(0) if rows and _plain(rows[0][subject]) in ("", "unit", "units") else None
    columns: dict[str, Column] = {}
    others, unclear = [], {}
    for title in (title for title in table.titles if title and column_key(title) != subject):
        key, rest = _quantity_in(where, title, quantities)
        factors = {_plain(unit): x for unit, x in quantities[key].units.items()} if key else {}
        below = units[title] if units else ""
        given = {rest, _plain(below)} - {""} or {""}
        if not given <= set(factors):
            others.append(title)
            unclear[key] = title
        elif len({factors[unit] for unit in given}) > 1:
            raise InputError(f"{where}: the title {title} and the unit {below} below it disagree")
        elif key in columns:
            raise InputError(f"{where}: {columns[key].title} and {title} give the same quantity")
        else:
            columns[key] = Column(title, factors[given.pop()], bool(_LOGARITHM.match(title)))
    for key, title in unclear.items():
        if key and key not in columns:  # beside a proper column, it is a remark such as enthalpy_source
            known = ", ".join(unit for unit in quantities[key].units if unit)
            raise InputError(
                f"{where}: {title} needs one of these units, and nothing else, after it: {known}"
            )
    return rows, columns, others


def _plain(text: str) -> str:
    """Letters and digits, so that kJ/mol, kJ mol-1 and kJ_mol are alike. Case tells only mega from milli."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("MPa", "megaPa")
    return re.sub(r"\^?\{?-1\b|\b(per|in)\b|[\W_]", "", text).lower()


def _quantity_in(where: str, title: str, quantities: Mapping[str, Quantity]) -> tuple[str, str]:
    """The quantity that a title starts with, if any, and the rest of the title."""
    text = _LOGARITHM.sub("", title)
    starts = [_plain(text[: gap.start()]) for gap in re.finditer(r"[\W_]|$", text)]
    names = {_plain(name): key for key, quantity in quantities.items() for name in quantity.names}
    if name := next((start for start in reversed(starts) if start in names), ""):
        return names[name], _plain(text)[len(name) :]
    if near := [
        name for start in starts for name in get_close_matches(start, names, 1, 0.85) if len(name) > 5
    ]:
        meant = quantities[names[near[0]]].names[0]
        raise InputError(f"{where}: cannot read the title {title} (did you mean {meant}?)")
    return "", ""
