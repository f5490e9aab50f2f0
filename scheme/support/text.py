"""The one place that decodes users' text files and reads their tables."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import charset_normalizer

from scheme.support import limits
from scheme.support.authorship import sha256 as sha256
from scheme.support.errors import InputError, did_you_mean
from scheme.support.output import note_input

# Names and numbers are ASCII in every single-byte code page, so taking one for another harms only comments.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
# What word processors and web pages put in place of plain characters.
_LOOKALIKES = {
    **dict.fromkeys("\u00a0\u2009\u202f\f\v", " "),
    **dict.fromkeys(["\ufeff", "\xef\xbb\xbf", "\u200b", "\x1a"], ""),
    "\u2212": "-",
}
_DELIMITERS = "\t;,|"
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z]+(/0)?[!?])", re.IGNORECASE)
_HEADER_SEARCH_LINES = 1000
_LOCANT_AT_END = re.compile(r"(^|[-\s(+=:])(\d{1,2}[EZRS]?|N)'?$")
_LOCANT_AT_START = re.compile(r"((\d{1,2}[EZRS]?|N)'?,)*(\d{1,2}[EZRS]?|N)'?\)?[-\s]")


def file_size(path: Path) -> int:
    """Bytes in an ordinary file, or an ``InputError`` that says why it is none."""
    try:
        if path.is_file():
            return path.stat().st_size
        if path.exists():
            raise InputError(f"{path}: is {'a folder, ' if path.is_dir() else ''}not an ordinary file")
        siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    raise InputError(f"{path}: no such file{did_you_mean(path.name, siblings)}")


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The first ``count`` bytes, or all of a file within the size limit, which makes it an input."""
    if count < 0:
        note_input(path)
    if file_size(path) > limits.TEXT_BYTES and count < 0:
        raise InputError(f"{path}: larger than the limit of {limits.TEXT_BYTES / 1e6:g} MB for a text file")
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as a newline."""
    data = read_bytes(Path(path))
    # Equations look garbled to a judge of prose. With a sample of one character, it goes by what decodes.
    matches = charset_normalizer.from_bytes(
        data, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    )
    text = str(matches.best())
    if "\0" in text:
        raise InputError(
            f"{path}: not a text file; unpack an archive first (as with gunzip), save a workbook as CSV, "
            "and save as UTF-8 any UTF-16 that is cut off or has no byte-order mark"
        )
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text


@lru_cache(1000)
def column_key(title: str) -> str:
    """A column's title without regard to case, blanks and hyphens: ``Molar Mass`` is ``molar_mass``."""
    return re.sub(r"[\s_-]+", "_", title.strip().lower())


@dataclass(frozen=True)
class Row:
    """One row of a table. ``cells`` is keyed by ``column_key``; a missing cell reads as ""."""

    path: Path
    line: int
    cells: Mapping[str, str]
    decimal_mark: str  # of the table; empty if it uses both

    @property
    def where(self) -> str:
        return f"{self.path}:{self.line}"

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column_key(column), "")

    def number(self, column: str) -> float:
        """A finite number. Either decimal mark will do, unless it could as well separate thousands."""
        cell = self[column]
        if (grouped := _THOUSANDS.fullmatch(cell)) and grouped[1] != self.decimal_mark:
            raise InputError(
                f"{self.where}: {column} {cell} is ambiguous; use one decimal mark, and none for thousands"
            )
        plain = cell.replace(",", ".").upper().replace("D", "E")
        if re.fullmatch(r"[+-]?(\d++\.?\d*+|\.\d+)(E[+-]?\d+)?", plain) and math.isfinite(float(plain)):
            return float(plain)
        raise InputError(f"{self.where}: {column} must be a number, not {cell[:40]!r}")


class Cells(NamedTuple):
    """A table as it stands in its file."""

    path: Path
    header_line: int
    titles: list[str]
    rows: list[tuple[int, list[str]]]  # each with its line
    decimal_mark: str

    def keyed_rows(self) -> list[Row]:
        keys = list(map(column_key, self.titles))
        if twice := [key for key in keys if key and keys.count(key) > 1]:
            raise InputError(f"{self.path}:{self.header_line}: two columns are titled {twice[0]}")
        return [
            Row(self.path, n, dict(zip(keys, row, strict=False)), self.decimal_mark) for n, row in self.rows
        ]


def read_table(
    path: str | PathLike[str], required_columns: Iterable[str], optional: Iterable[str] = ()
) -> list[Row]:
    """The rows of a CSV or TSV file below the first line that names all of ``required_columns``.

    The title of an ``optional`` column is refused with a unit after it, since the column would be overlooked.
    """
    path, required = Path(path), [column_key(column) for column in required_columns]
    seen: list[str] = []

    def is_header(titles: list[str]) -> bool:
        seen.extend(map(column_key, titles if len(titles) > 1 else ()))
        return set(required) <= set(map(column_key, titles))

    if table := read_cells(path, read_text(path), is_header):
        for column in optional:
            if odd := [t for t in table.titles if re.match(rf"(?i){re.escape(column)}\s*[(\[/]", t)]:
                raise InputError(
                    f"{path}:{table.header_line}: no unit is read from the title {odd[0]}; "
                    f"title it {column}, and give its values in the manual's unit"
                )
        return table.keyed_rows()
    missing = next((column for column in required if column not in seen), None)
    near = did_you_mean(missing, seen).replace("did you mean", "the file has") if missing else ""
    raise InputError(f"{path}: no header line with the columns {', '.join(required)}{near.replace('?', '')}")


def read_cells(path: Path, text: str, is_header: Callable[[list[str]], bool]) -> Cells | None:
    """The table below the first line that is a header, if there is one.

    Titles above that line, blank rows, repeats of the header and lines that start with ``#`` hold no data.
    """
    lines = text.split("\n")
    if not (found := _find_header(lines, is_header)):
        return None
    start, delimiter, header = found
    titles = next(_records(path, lines[start : start + 1], 0, delimiter))[1]
    rows = []
    for line, cells in _records(path, lines, start + 1, delimiter):
        is_comment = any(cells) and cells[0].startswith("#") and not SPREADSHEET_ERROR.fullmatch(cells[0])
        if not any(cells) or is_comment or cells == titles:
            continue
        if any(cells[len(header) :]):
            hint = " (a decimal comma needs quotes or semicolons)" if delimiter == "," else ""
            raise InputError(f"{path}:{line}: {len(cells)} cells under {len(header)} column titles{hint}")
        rows.append((line, cells))
    mark = _decimal_mark("\n".join("\n".join(cells) for _, cells in rows), delimiter)
    return Cells(path, start + 1, header, rows, mark)


def _decimal_mark(cells: str, delimiter: str) -> str:
    """That of the numbers, one to a line, which leave no doubt. Without any, semicolons imply commas."""
    sure = (rf"^(?!{_THOUSANDS.pattern}$)[+-]?\d*+\{mark}\d++(?:[DEde][+-]?\d+)?$" for mark in ".,")
    marks = [
        m for m, pattern in zip(".,", sure, strict=True) if m in cells and re.search(pattern, cells, re.M)
    ]
    return "" if len(marks) > 1 else next(iter(marks), "," if delimiter == ";" else ".")


def _records(path: Path, lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    text = io.StringIO("\n".join(line.rstrip(" ") for line in lines[start:]))
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=delimiter != "\t")
    line = start + 1
    try:
        for cells in reader:
            if delimiter == "\t" and any("\t" in cell and "\n" in cell for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            yield line, [cell.strip() for cell in cells]
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}:{line}: cannot read the row: {error}") from None


def _find_header(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str, list[str]] | None:
    for index, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for delimiter in sorted(_DELIMITERS, key=lambda d: (-line.count(d), d != ",")):
            cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True), [])
            header = [cell.lstrip("#").strip() for cell in cells]
            while header and not header[-1]:
                header.pop()
            if header and is_header(header):
                return index, delimiter, header
    return None


def split_list(text: str) -> list[str]:
    """The items between commas. Those within a name, as in 1,3-butadiene, part nothing."""
    items: list[str] = []
    pieces = text.split(",")
    for i, piece in enumerate(pieces):
        rest = ",".join(pieces[i : i + 9])
        if i and _LOCANT_AT_END.search(pieces[i - 1]) and _LOCANT_AT_START.match(rest):
            items[-1] += f",{piece}"
        else:
            items.append(piece)
    return [item.strip() for item in items if item.strip()]
