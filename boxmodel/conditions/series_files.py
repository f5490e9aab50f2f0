"""Reading a scenario's series from a CSV file, as people save it."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from boxmodel.conditions.series import HELD, MEASURED, Column, Series
from boxmodel.conditions.series_titles import DATE, IGNORED, TIME, Title, read_title
from boxmodel.conditions.times import Times, read_times
from boxmodel.conditions.units import RANGES, Unit
from scheme import InputError
from scheme.rates import BOLTZMANN, air_density
from scheme.species import Species
from scheme.support.notes import listing
from scheme.support.text import SPREADSHEET_ERROR, Cells, Row, column_key, read_cells, read_text

GAS_CONSTANT = 8.314462618  # J mol-1 K-1
LONGEST_EXTENSION = 3600.0  # s, or one row, for which a column's first or last value may stand in for a gap
FOG = 105.0  # % of humidity that sensors read in saturated air
_GAP = re.compile(r"|n\.?/?[ad]\.?|-?nan|null|none|missing|[-\N{EN DASH}\N{EM DASH}]+|[?.]", re.IGNORECASE)
_FILL = re.compile(r"-(9{2,}|7{4,}|8{4,})(\.(0|9+|7+|8+))?|9{4,}(\.(0|9+))")  # with those of ICARTT
# With separators of thousands that leave no doubt, as in 1,250.5
_GROUPED = re.compile(r"[+-]?\d{1,3}(?=([ ',.]))(?:\1\d{3})+(?:(?!\1)[.,]\d+|(?<=[ ']\d{3}))", re.ASCII)
_EMPTY = "left out, as they hold no number"
_PLAIN = re.compile(r"[\d\n.eE+-]*", re.ASCII)
_WORD = re.compile(r"\S+(?: \d+:\d\d\S*(?: [AP]M)?(?<=\S))?(?: [(\[][^)\]]*[)\]])?")


def read_series(
    path: Path, keys: Mapping[str, Any], text: str | None = None
) -> tuple[Series, Times, list[str]]:
    """``keys`` are the scenario's others, with ``columns`` and ``date_order``. Notes come last."""
    other_titles = {column_key(own): title for own, title in keys.get("columns", {}).items()}
    table = _table(path, read_text(path) if text is None else text, other_titles)
    titles, table = read_titles(table, other_titles, keys)
    if len(table.rows) < 2:
        raise InputError(f"{path}: a series needs at least two rows below its titles")
    rows = [row for i, row in enumerate(table.rows) if not i or row[1] != table.rows[i - 1][1]]
    places = [f"{path}:{line}" for line, _ in rows]
    own = {title.name: column for title, column in zip(titles, TextColumn.all_of(table, rows), strict=True)}
    times = _times(own, {title.name: title for title in titles}, places, keys)
    end = 3600 * keys["duration_hours"] if _is_number(keys.get("duration_hours")) else times.seconds[-1]
    if times.seconds[-1] < end - 0.5:
        raise InputError(
            f"{places[-1]}: the series ends early, at hour {times.seconds[-1] / 3600:.6g} of "
            f"{end / 3600:.6g}; add rows, or shorten duration_hours"
        )
    columns: dict[str, Column] = {}
    notes: dict[str, list[str]] = defaultdict(list)
    # Temperature and pressure come first, since other units may need the air's density.
    for title in sorted(titles, key=lambda title: title.name not in ("temperature", "pressure")):
        if title.name.startswith(HELD) and not re.search(r"\d", "".join(own[title.name].cells)):
            notes[_EMPTY].append(own[title.name].title)
        elif title.name not in (TIME, DATE, IGNORED):
            values = own[title.name].numbers(notes)
            values = _converted(values, title, own[title.name], times.seconds, columns, keys)
            columns |= _column(title, own[title.name], times.seconds, values, end, notes)
    if "water" in columns and "relative_humidity" in columns:
        raise InputError(f"{path}:{table.header_line}: water and relative_humidity are both given: keep one")
    said = [f"{path}: {remark}: {listing(items)}" for remark, items in notes.items() if items]
    return Series(columns, str(path)), times, said


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _table(path: Path, text: str, other_titles: Mapping[str, str]) -> Cells:
    def is_header(titles: list[str]) -> bool:
        if len(titles) < 2 or any(re.fullmatch(r"[\d\s:./-]+", title) for title in titles):
            return False
        for title in titles:
            with suppress(InputError):
                if read_title(other_titles.get(column_key(title), title)).name in (TIME, DATE):
                    return True
        return False

    if table := read_cells(path, text, is_header):
        return table
    # Columns that blanks part: a date keeps its time, and a title its unit.
    lines = (_WORD.findall(line.lstrip("# ")) for line in text.split("\n"))
    tabbed = "\n".join(
        "#" * line.startswith("#") + "\t".join(words)
        for line, words in zip(text.split("\n"), lines, strict=True)
    )
    if table := read_cells(path, tabbed, is_header):
        return table
    raise InputError(f"{path}: no header line with a column hour (since the start) or time (dates and times)")


def read_titles(
    table: Cells,
    other_titles: Mapping[str, str],
    stated: Collection[str],
    read: Callable[[str, Collection[str]], Title] = read_title,
) -> tuple[list[Title], Cells]:
    """A first row with no numbers holds the units."""
    if unused := sorted(set(other_titles) - set(map(column_key, table.titles))):
        raise InputError(
            f"{table.path}:{table.header_line}: [columns] names what is no title here: {listing(unused)}"
        )
    texts = [other_titles.get(column_key(title), title) for title in table.titles]
    first = table.rows[0][1] if table.rows else []
    if first and not any(re.search(r"^[+-]?[.,]?\d(?!/s)|\d:\d", cell) for cell in first):
        for i, unit in enumerate(cell.strip("()[]") for cell in first[: len(texts)]):
            said = not unit.strip("-") or texts[i].rstrip(")]").endswith((f"({unit}", f"[{unit}"))
            texts[i] += f" ({unit})" * bool(texts[i] and texts[i] == table.titles[i] and not said)
        table = table._replace(rows=table.rows[1:])
    try:
        titles = [read(text, stated) if text else Title(IGNORED, None) for text in texts]
    except InputError as error:
        raise InputError(f"{table.path}:{table.header_line}: {error}") from None
    for i in (i for i, text in enumerate(texts) if i and not text):  # the first may be a table's row numbers
        if filled := [line for line, row in table.rows if any(row[i : i + 1])]:
            raise InputError(f"{table.path}:{filled[0]}: column {i + 1} has a value and no title")
    names = [title.name.upper() for title in titles if title.name != IGNORED]
    if twice := [name for name in names if names.count(name) > 1]:
        both = [
            text for text, title in zip(table.titles, titles, strict=True) if title.name.upper() == twice[0]
        ]
        raise InputError(
            f"{table.path}:{table.header_line}: two columns say the same: {' and '.join(both[:2])}"
        )
    return titles, table


class TextColumn(NamedTuple):
    """One column's cells."""

    table: Cells
    rows: list[tuple[int, list[str]]]
    title: str
    cells: tuple[str, ...]

    @classmethod
    def all_of(cls, table: Cells, rows: list[tuple[int, list[str]]]) -> list["TextColumn"]:
        cells = zip(*(row + [""] * (len(table.titles) - len(row)) for _, row in rows), strict=False)
        return [cls(table, rows, title, own) for title, own in zip(table.titles, cells, strict=False)]

    def where(self, row: int | np.integer) -> str:
        return f"{self.table.path}:{self.rows[row][0]}"

    def numbers(self, notes: dict[str, list[str]] | None = None) -> np.ndarray:
        """NaN in the gaps. With ``notes``, fill values such as -999 are gaps too."""
        values, mark, text = None, self.table.decimal_mark, "\n".join(self.cells)
        if mark == "," and "." not in text:
            mark, text = ".", text.replace(",", ".")
        if mark == "." and _PLAIN.fullmatch(text):
            with suppress(ValueError):
                values = np.array([cell or "nan" for cell in text.split("\n")], float)
        if values is None or len(values) != len(self.cells) or np.isinf(values).any():
            values = np.array([self._number(row) for row in range(len(self.cells))])
        if notes is not None:
            usual = np.median(np.abs(values[values == values])) if (values == values).any() else 0.0
            odd = np.unique(values[(values <= -99) | (values >= max(9999, 20 * usual))]).tolist()
            if marks := [value for value in odd if _FILL.fullmatch(repr(value))]:
                notes["taken for gaps"].extend(f"{value:g} in {self.title}" for value in marks)
                values[np.isin(values, marks)] = np.nan
        return values

    def _number(self, row: int) -> float:
        if _GAP.fullmatch(cell := self.cells[row]) or SPREADSHEET_ERROR.fullmatch(cell):
            return np.nan
        if grouped := _GROUPED.fullmatch(cell):
            return float(cell.replace(grouped[1], "").replace(",", "."))
        cells = {column_key(self.title): cell.removesuffix("%").strip() if "%" in self.title else cell}
        return Row(self.table.path, self.rows[row][0], cells, self.table.decimal_mark).number(self.title)


def _times(
    own: Mapping[str, TextColumn], titles: Mapping[str, Title], places: list[str], keys: Mapping[str, Any]
) -> Times:
    column, unit = own.get(TIME) or own[DATE], titles[TIME].unit if TIME in titles else None
    if unit and DATE in own:
        raise InputError(f"{places[0]}: {column.title} counts from the start, so it cannot go with a date")
    if unit and ":" not in column.cells[0]:
        times = Times(column.numbers() * unit.factor, None, np.nan, False)
        if np.isnan(times.seconds).any():
            raise InputError(f"{places[np.isnan(times.seconds).argmax()]}: the row has no {column.title}")
    elif re.fullmatch(r"[+-]?\d{0,7}([.,]\d+)?", column.cells[0]) and column.cells[0]:
        raise InputError(
            f"{places[0]}: {column.title} {column.cells[0]} is no date; for the time since the start, "
            "title the column hour, or give a unit as in time (s)"
        )
    else:
        parts = zip(*(own[name].cells for name in (DATE, TIME) if name in own), strict=True)
        times = read_times(
            [" ".join(part).strip() for part in parts], places, keys.get("date_order"), keys.get("date")
        )
        times = Times(times.seconds + 3600 * times.hour, None, np.nan, False) if unit else times
    seconds = times.seconds.round(3)
    if (late := np.diff(seconds) <= 0).any():
        row = int(late.argmax()) + 1
        cause = (
            "runs backwards" if seconds[row] < seconds[row - 1] else "stands still (for a jump, add a second)"
        )
        raise InputError(f"{places[row]}: time {cause}, from {column.cells[row - 1]} to {column.cells[row]}")
    if seconds[0] > 0:
        raise InputError(
            f"{places[0]}: the series starts late, at {column.title} {column.cells[0]}; the run starts at 0"
        )
    return times._replace(seconds=seconds)


def _converted(
    values: np.ndarray,
    title: Title,
    own: TextColumn,
    seconds: np.ndarray,
    columns: Mapping[str, Column],
    keys: Mapping[str, Any],
) -> np.ndarray:
    unit, where = title.unit or Unit(), f"{own.table.path}:{own.table.header_line}: {own.title}"
    values = values * unit.factor + unit.offset
    if not unit.per:
        return values
    air = [
        columns[key].at(seconds) if key in columns else keys.get(key) for key in ("temperature", "pressure")
    ]
    if not all(isinstance(value, np.ndarray) or (_is_number(value) and value) for value in air):
        raise InputError(f"{where}: its unit needs a temperature and a pressure, as keys or as columns")
    density = air_density(*air)
    if unit.per == "molecules":
        return values / density
    from scheme.structure import molar_mass  # RDKit is slow to import

    if np.isnan(mass := molar_mass(Species.from_names([title.name.partition(".")[2].upper()]).atoms[0])):
        raise InputError(
            f"{where}: units of mass are read for small species such as O3 only; convert it to ppb"
        )
    return values / mass * GAS_CONSTANT / BOLTZMANN / density


def _column(
    title: Title,
    own: TextColumn,
    seconds: np.ndarray,
    values: np.ndarray,
    end: float,
    notes: dict[str, list[str]],
) -> dict[str, Column]:
    """Without its gaps, and checked."""
    rows, limits = np.flatnonzero(~np.isnan(values)), RANGES[title.quantity]
    if title.name.startswith(f"{MEASURED}."):  # noise below zero is part of a measurement
        limits = limits._replace(low=-limits.high)
    if not len(rows):
        notes[_EMPTY].append(own.title)
        return {}
    if title.quantity in ("amount", "frequency") and not limits.low:
        noise = (values < 0) & (values >= -values[rows].max())
        values = np.where(noise, 0.0, values)
        notes["values below zero are taken as zero in"] += [own.title] * bool(noise.any())
    if title.name == "relative_humidity":
        if 0 < values[rows].max() < 1 and not title.unit:
            raise InputError(
                f"{own.where(rows[0])}: {own.title} is in percent, and these look like fractions"
            )
        fog = (values > 100) & (values <= FOG)
        values = np.where(fog, 100.0, values)
        notes["values above 100% are taken as 100% in"] += [own.title] * bool(fog.any())
    if (outside := (values < limits.low) | (values > limits.high)).any():
        try:
            limits._replace(slip="").check(values[outside.argmax()])
        except ValueError as error:
            advice = "" if title.unit else "; give its unit in the title, in brackets"
            raise InputError(f"{own.where(outside.argmax())}: {own.title}: {error}{advice}") from None
    last = min(np.searchsorted(seconds, end - 0.5), len(seconds) - 1)
    for row, edge, side, open_ in (
        (rows[0], 0, "starts late", seconds[rows[0]]),
        (rows[-1], last, "ends early", end - seconds[rows[-1]]),
    ):
        if open_ > 0.5 and not title.name.startswith(f"{MEASURED}."):
            if open_ > LONGEST_EXTENSION and abs(row - edge) > 1:
                raise InputError(
                    f"{own.where(row)}: {own.title} {side}, at hour {seconds[row] / 3600:.6g}; fill its gap"
                )
            notes["the nearest value fills a gap at the run's start or end in"].append(
                f"{own.title} (line {own.rows[row][0]})"
            )
    return {title.name: Column(seconds[rows], values[rows])}
