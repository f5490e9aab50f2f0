"""The columns of a CSV file as people save it: a row of units, gaps, and marks in place of numbers."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from boxmodel.conditions.plausible import stray_mark
from boxmodel.conditions.series_titles import DATE, IGNORED, TIME, Title, read_title, with_unit
from boxmodel.conditions.units import UNITS, unit_key, unit_of
from scheme import InputError
from scheme.support.notes import listing
from scheme.support.text import SPREADSHEET_ERROR, Cells, Row, column_key

_GAP = re.compile(r"|n\.?/?[ad]\.?|-?nan|null|none|missing|[-\N{EN DASH}\N{EM DASH}]+|[?.]", re.IGNORECASE)
_BELOW = re.compile(r"<.*|b\.?d\.?l?\.?|bl[dq]|l?lo[dq]|below .*|not detected", re.IGNORECASE)
# ICARTT's marks for a missing value, and for one beyond the lower or the upper limit of detection.
_MISSING = re.compile(r"-9{2,}\.(0|9+)|9{4,}\.(0|9+)")
_TOO_LOW, _TOO_HIGH = re.compile(r"-8{3,}\.(0|8+)"), re.compile(r"-7{3,}\.(0|7+)")
# With separators of thousands that leave no doubt, as in 1,250.5
_GROUPED = re.compile(r"[+-]?\d{1,3}(?=([ ',.]))(?:\1\d{3})+(?:(?!\1)[.,]\d+|(?<=[ ']\d{3}))", re.ASCII)
_PLAIN = re.compile(r"[\d\n.eE+-]*", re.ASCII)
_LABEL = re.compile(r"^\s*units?\b\s*[:=]?", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"\bunits?\b.*(pp[mt]|cm.?-?3|mol/mol|g/m)|\b(are|is|all) in (pp[mt]|molec)", re.I)
# Those of clocks, spectra and mixtures.
_MORE_UNITS = re.compile(
    r"(?i)(utc|gmt)\S*|[nµu]m|(photons?|quanta|[mµu]?w|[µu]mol)\b.*|[km]?g|mass.*|pp[mbt]c"
)
_DETECTED = ("amount", "frequency", "emission")  # quantities that are zero below an instrument's limit


def _is_unit(text: str) -> bool:
    return any(unit_of(quantity, text) for quantity in UNITS) or bool(_MORE_UNITS.fullmatch(text.strip()))


def split_units(table: Cells, text: str) -> tuple[list[str], Cells]:
    """Each column's unit by a row of them, and the table without that row.

    The row may be the first, or a comment or any other line next to the header.
    """
    count, first = len(table.titles), table.rows[0][1] if table.rows else []
    numbers = [cell for cell in first if re.search(r"^[<>+-]?[.,]?\d|\d:\d", cell)]
    if first and all(map(_is_unit, numbers)) and (not numbers or re.search("[a-z%]", "".join(first))):
        return _bare(first, count), table._replace(rows=table.rows[1:])
    lines = text.split("\n")
    end = table.rows[0][0] - 1 if table.rows else table.header_line
    for line in [*lines[table.header_line : end], *lines[: table.header_line - 1][-1:]]:
        line = line[:50_000].replace('"', "").lstrip("# ")
        delimiter = max("\t;,|", key=line.count)
        cells = line.split(delimiter) if delimiter in line else re.findall(r"[(\[].*?[)\]]|\S+", line)
        if len(cells) > count and not _LABEL.sub("", cells[0]).strip() and cells[count].strip():
            cells = cells[1:]  # a label before the units, and not in place of the first
        units = _bare(cells, len(cells))
        known = [unit for unit in units if _is_unit(unit)]
        # A title such as "Site C" or "Run 1, day" is no row of units.
        sure = _LABEL.match(line) or any(not re.fullmatch(r"[1CFa-z]|days?|hours?", unit) for unit in known)
        fits = not any(units[count:]) and (len(cells) >= count or delimiter in line)
        if fits and known and sure and 2 * len(known) >= sum(map(bool, units)):
            return _bare(cells, count), table
    return [""] * count, table


def _bare(cells: list[str], count: int) -> list[str]:
    units = (re.sub(r"^[(\[](.*)[)\]]$", r"\1", _LABEL.sub("", cell).strip()) for cell in cells[:count])
    return [unit if unit.strip("-") else "" for unit in units] + [""] * (count - len(cells))


def read_titles(
    table: Cells,
    text: str,
    other_titles: Mapping[str, str],
    stated: Collection[str],
    read: Callable[[str, Collection[str]], Title] = read_title,
) -> tuple[list[Title], Cells]:
    """What each column of the table in ``text`` holds, and the table without its row of units."""
    where = f"{table.path}:{table.header_line}"
    if unused := sorted(set(other_titles) - set(map(column_key, table.titles))):
        raise InputError(f"{where}: [columns] names what is no title here: {listing(unused)}")
    units, table = split_units(table, text)
    try:
        titles = [
            _title(title, unit, other_titles.get(column_key(title)), lambda text: read(text, stated))
            for title, unit in zip(table.titles, units, strict=True)
        ]
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    for i, title in enumerate(table.titles):
        filled = [line for line, row in table.rows if any(row[i : i + 1])] if not title else []
        if i and filled:  # the first may be a table's row numbers
            raise InputError(f"{table.path}:{filled[0]}: column {i + 1} has a value and no title")
    names = [title.name.upper() for title in titles if title.name != IGNORED]
    if twice := [name for name in names if names.count(name) > 1]:
        both = [
            given for given, title in zip(table.titles, titles, strict=True) if title.name.upper() == twice[0]
        ]
        raise InputError(f"{where}: two columns say the same: {' and '.join(both[:2])}")
    if any(title.quantity == "amount" and not title.unit for title in titles) and not any(units):
        above = text.split("\n")[: table.rows[0][0] - 1] if table.rows else []
        for line, remark in enumerate(above, 1):
            in_column = line == table.header_line and {"HELD.UNIT", "HELD.UNITS"} & set(names)
            if in_column or (line != table.header_line and _OTHER_UNIT.search(remark[:1000])):
                raise InputError(
                    f"{table.path}:{line}: units cannot be given in this way; "
                    "put one in each species' title, as in O3 (ppb)"
                )
    return titles, table


def _title(text: str, unit: str, renamed: str | None, read: Callable[[str], Title]) -> Title:
    """A column that [columns] renames keeps the file's unit, unless it is given another."""
    if not text:
        return Title(IGNORED, None)
    if renamed is None:
        return with_unit(text, unit, read)
    title = read(renamed)
    if title.name == IGNORED or title.unit or title.zone:
        return title
    bracketed = re.search(r"[(\[]([^(\[]+)[)\]]$", text)
    if bracketed and (_is_unit(bracketed[1]) or title.name in (TIME, DATE)):
        return with_unit(renamed, unit or bracketed[1], read)
    ending = re.split(r"[\s_(\[]", text, maxsplit=1)[1:] + re.split(r"[\s_]", text)[1:][-1:]
    if title.name in (TIME, DATE):
        ending = [end for end in ending if unit_key(end) in (*UNITS["time"], "utc", "gmt", "local")]
    else:
        ending = [end for end in ending if unit_of(title.quantity, end)]
    return with_unit(renamed, unit or next(iter(ending), ""), read)


class TextColumn(NamedTuple):
    """One column's cells."""

    table: Cells
    rows: list[tuple[int, list[str]]]
    title: str
    cells: tuple[str, ...]

    @classmethod
    def all_of(cls, table: Cells, rows: list[tuple[int, list[str]]]) -> list["TextColumn"]:
        columns = zip(*(row + [""] * (len(table.titles) - len(row)) for _, row in rows), strict=False)
        return [cls(table, rows, title, cells) for title, cells in zip(table.titles, columns, strict=False)]

    def where(self, row: int | np.integer) -> str:
        return f"{self.table.path}:{self.rows[row][0]}"

    def holds_values(self) -> bool:
        return any(re.match(r"[+>-]?[.,]?\d", cell) or _BELOW.fullmatch(cell) for cell in self.cells)

    def numbers(self) -> np.ndarray:
        """NaN in the gaps."""
        mark, text = self.table.decimal_mark, "\n".join(self.cells)
        if mark == "," and "." not in text:
            mark, text = ".", text.replace(",", ".")
        if mark == "." and _PLAIN.fullmatch(text):
            with suppress(ValueError):
                values = np.array([cell or "nan" for cell in text.split("\n")], float)
                if len(values) == len(self.cells) and not np.isinf(values).any():
                    return values
        return np.array([self._number(row) for row in range(len(self.cells))])

    def values(self, quantity: str, notes: dict[str, list[str]]) -> np.ndarray:
        """The numbers, with each mark such as -999 or <0.1 read as what it means."""
        cells = self.cells
        if quantity in _DETECTED and not _PLAIN.fullmatch("\n".join(cells)):
            below = [cell for cell in set(cells) if _BELOW.fullmatch(cell)]
            above = [cell for cell in set(cells) if re.match(r">=?\s*\d", cell)]
            plain = dict.fromkeys(below, "0") | {cell: cell.lstrip(">= ") for cell in above}
            notes[BELOW_LIMIT] += [f"{cell[:20]} in {self.title}" for cell in sorted(below)]
            notes[ABOVE_LIMIT] += [f"{cell[:20]} in {self.title}" for cell in sorted(above)]
            cells = tuple(plain.get(cell, cell) for cell in cells)
        return without_marks(self._replace(cells=cells).numbers(), quantity, self.title, self.where, notes)

    def _number(self, row: int) -> float:
        if _GAP.fullmatch(cell := self.cells[row]) or SPREADSHEET_ERROR.fullmatch(cell):
            return np.nan
        if grouped := _GROUPED.fullmatch(cell):
            return float(cell.replace(grouped[1], "").replace(",", "."))
        cells = {column_key(self.title): cell.removesuffix("%").strip() if "%" in self.title else cell}
        return Row(self.table.path, self.rows[row][0], cells, self.table.decimal_mark).number(self.title)


BELOW_LIMIT = "below the limit of detection, and so taken as zero"
ABOVE_LIMIT = "above the instrument's range, and so taken as the highest value known"


def without_marks(
    values: np.ndarray, quantity: str, title: str, where: Callable[[int], str], notes: dict[str, list[str]]
) -> np.ndarray:
    """A missing value becomes NaN, one below detection zero, and one above the range the column's highest."""
    odd = np.unique(values[(values <= -99) | (values >= 9999)]).tolist()
    missing, low, high = (
        [v for v in odd if form.fullmatch(repr(v))] for form in (_MISSING, _TOO_LOW, _TOO_HIGH)
    )
    real = values[~np.isin(values, [*missing, *low, *high]) & ~np.isnan(values)]
    # 99999 Pa is a pressure, and -99 a longitude.
    usual = np.median(np.abs(real)) if len(real) else 1e4 if quantity == "pressure" else 0.0
    missing = [
        v for v in missing if (v < 0 or v >= 20 * usual) and not (quantity == "longitude" and v > -360)
    ]
    if quantity not in _DETECTED:
        missing, low, high = missing + low + high, [], []
    if not len(real):
        missing, high = missing + high, []
    values = values.copy()
    meanings = (("taken for gaps", missing, np.nan), (BELOW_LIMIT, low, 0.0), (ABOVE_LIMIT, high, None))
    for remark, marks, meaning in meanings:
        if marks:
            notes[remark] += [f"{mark:g} in {title}" for mark in marks]
            values[np.isin(values, marks)] = real.max() if meaning is None else meaning
    placed = quantity in ("pressure", "latitude", "longitude")  # these vary widely, and pass through 999.9
    if not placed and (row := stray_mark(values, quantity not in _DETECTED)) is not None:
        raise InputError(
            f"{where(row)}: {title}: {values[row]:g} is far from the other values, and looks like "
            "a mark for a missing one; leave the cell empty or, if the value is real, change its last digit"
        )
    return values
