"""A user's file with edits laid over it. Every byte of the lines that are not edited stays as it is."""

import difflib
import os
import re
from codecs import BOM_UTF8
from collections import defaultdict
from collections.abc import Iterable
from io import BytesIO
from pathlib import Path

from scheme.support.errors import InputError
from scheme.support.text import read_bytes

_BYTES = "latin-1"  # a character per byte, whatever the file's encoding
_LINE = re.compile(r"[^\r\n]*(?:\r\r\n|\r\n?|\n)|[^\r\n]+")  # as read_text counts them


class Document:
    """Rows count from 0, and always refer to the file as it was read."""

    def __init__(self, path: Path, data: bytes | None = None) -> None:
        self.path, data = path, read_bytes(path) if data is None else data
        if b"\0" in data:
            raise InputError(f"{path}: is not in ASCII or UTF-8, so its host could not read it either")
        self._mark = BOM_UTF8 if data.startswith(BOM_UTF8) else b""
        self._whole = _LINE.findall(data.removeprefix(self._mark).decode(_BYTES))
        self.lines = [line.rstrip("\r\n") for line in self._whole]
        self._newline = "".join(self._whole[:1]).removeprefix("".join(self.lines[:1])) or "\n"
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

    def _encoded(self, lines: Iterable[str]) -> bytes:
        return self._mark + "".join(lines).encode(_BYTES, "replace")

    def original(self) -> bytes:
        return self._encoded(self._whole)

    def content(self) -> bytes:
        return self._encoded(self._edited())

    def diff(self) -> bytes:
        """As ``patch -p1`` takes it, for which only a line feed ends a line. Empty if nothing changed."""
        before, after = (BytesIO(self._encoded(lines)).readlines() for lines in (self._whole, self._edited()))
        old, new = (os.fsencode(f"{side}/{self.path.name}") for side in "ab")
        lines = difflib.diff_bytes(difflib.unified_diff, before, after, old, new)
        return b"".join(
            line if line.endswith(b"\n") else line + b"\n\\ No newline at end of file\n" for line in lines
        )
