"""A user's file with edits laid over it. Every byte of the lines that are not edited stays as it is."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from scheme import InputError
from scheme.support.text import read_bytes

_BYTES = "latin-1"  # a character per byte, whatever the file's encoding


class Document:
    """Rows count from 0, and always refer to the file as it was read."""

    def __init__(self, path: Path) -> None:
        self.path, text = path, read_bytes(path).decode(_BYTES)
        if "\0" in text:
            raise InputError(f"{path}: is not in ASCII or UTF-8, so its host could not read it either")
        self._whole = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
        self.lines = [line.rstrip("\r\n") for line in self._whole]
        self._newline = "\r\n" if self._whole and self._whole[0].endswith("\r\n") else "\n"
        self._replaced: dict[int, str | None] = {}
        self._added: dict[int, list[str]] = defaultdict(list)

    def rows(self, pattern: str, within: Iterable[int] | None = None) -> list[int]:
        """Those that start with the pattern, in any letter case."""
        matches = re.compile(pattern, re.IGNORECASE).match
        return [i for i in (range(len(self.lines)) if within is None else within) if matches(self.lines[i])]

    def section(self, opening: str, closing: str) -> range | None:
        """The rows between the first line that starts with ``opening`` and the next with ``closing``."""
        if not (first := self.rows(opening)):
            return None
        ends = self.rows(closing, range(first[0] + 1, len(self.lines)))
        return range(first[0] + 1, ends[0] if ends else len(self.lines))

    def current(self, row: int) -> str:
        return self._replaced.get(row, self.lines[row]) or ""

    def replace(self, row: int, text: str) -> None:
        self._replaced[row] = text

    def delete(self, rows: Iterable[int]) -> None:
        self._replaced |= dict.fromkeys(rows)

    def insert(self, row: int, lines: Iterable[str]) -> None:
        """Before ``row``, and after what was put there earlier."""
        self._added[row] += lines

    def _edited(self) -> list[str]:
        edited: list[str] = []
        for row in range(len(self.lines) + 1):
            if added := self._added.get(row):
                if edited and not edited[-1].endswith(("\n", "\r")):
                    edited[-1] += self._newline
                edited += (line + self._newline for line in added)
            if row < len(self.lines) and (text := self._replaced.get(row, self.lines[row])) is not None:
                edited.append(text + self._whole[row][len(self.lines[row]) :])
        return edited

    def content(self) -> bytes:
        return "".join(self._edited()).encode(_BYTES, "replace")

    def diff(self) -> bytes:
        """As ``patch -p1`` takes it. Empty if nothing changed."""

        def lines() -> Iterator[str]:
            name = self.path.name
            for line in difflib.unified_diff(self._whole, self._edited(), f"a/{name}", f"b/{name}"):
                yield line if line.endswith("\n") else f"{line}\n\\ No newline at end of file\n"

        return "".join(lines()).encode(_BYTES, "replace")
