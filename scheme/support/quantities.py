"""Tables whose titles, or a row of units below them, say what each column holds and in which unit."""

import re
import unicodedata
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from scheme.support.errors import InputError
from scheme.support.text import Row, column_key, read_cells, read_text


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
    where, keys = f"{path}:{table.header_line}", list(map(column_key, table.titles))
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise InputError(f"{where}: two columns are titled {twice[0]}")
    rows = [Row(path, n, dict(zip(keys, cells, strict=False)), table.decimal_mark) for n, cells in table.rows]
    units = rows.pop(0) if rows and _plain(rows[0][subject]) in ("", "unit", "units") else None
    columns: dict[str, Column] = {}
    others = []
    for title in (title for title in table.titles if title and column_key(title) != subject):
        if not (found := _column(where, title, units[title] if units else "", quantities)):
            others.append(title)
        elif columns.setdefault(*found) != found[1]:
            raise InputError(f"{where}: {columns[found[0]].title} and {title} give the same quantity")
    return rows, columns, others


def _plain(text: str) -> str:
    """Letters and digits, so that kJ/mol, kJ mol-1 and kJ_mol are alike. Case tells only mega from milli."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("MPa", "megaPa")
    return re.sub(r"\^?\{?-1\b|\b(per|in)\b|[\W_]", "", text).lower()


def _column(
    where: str, title: str, below: str, quantities: Mapping[str, Quantity]
) -> tuple[str, Column] | None:
    logarithm, rest = re.fullmatch(r"(?is)(log[ _]?(?:10)?)?(.*)", title).groups()  # type: ignore[union-attr]
    words = [_plain(rest[: gap.start()]) for gap in re.finditer(r"[\W_]|$", rest)]
    names = {_plain(name): key for key, quantity in quantities.items() for name in quantity.names}
    name = next((word for word in reversed(words) if word in names), "")
    if not name:
        if near := [n for word in words for n in get_close_matches(word, names, 1, 0.85) if len(n) > 5]:
            meant = quantities[names[near[0]]].names[0]
            raise InputError(f"{where}: cannot read the title {title} (did you mean {meant}?)")
        return None
    quantity = quantities[names[name]]
    factors = {_plain(unit): factor for unit, factor in quantity.units.items()}
    given = {unit for unit in (_plain(rest)[len(name) :], _plain(below)) if unit} or {""}
    if not given <= set(factors):
        known = ", ".join(unit for unit in quantity.units if unit)
        raise InputError(f"{where}: {title} needs one of these units, and nothing else, after it: {known}")
    if len({factors[unit] for unit in given}) > 1:
        raise InputError(f"{where}: the title {title} and the unit {below} below it disagree")
    return names[name], Column(title, factors[given.pop()], bool(logarithm))
