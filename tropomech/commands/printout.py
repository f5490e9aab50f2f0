"""What a command has to say."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scheme.support.authorship import is_output
from scheme.support.notes import brief, cut_short
from scheme.support.output import atomic_file
from scheme.support.progress import Progress
from scheme.support.text import read_bytes

_HEADING = "Notes of tropomech\n"


@dataclass
class Printout:
    """Notes are told as they arise, with long lists cut short. ``text`` is the result."""

    command: str  # as it was typed, for the reports
    progress: Progress
    tell: Callable[[str], None]
    text: str = ""
    within_band: bool = True
    lines: list[str] = field(default_factory=list)

    def note(self, notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
        for line in (*(f"note: {note}" for note in notes), *(f"warning: {text}" for text in warnings)):
            if line not in self.lines:
                self.lines.append(line)
                self.tell(brief(line))

    def keep_notes(self, output: Path) -> None:
        """Put the notes in a file beside or in ``output``, if the terminal did not get them whole."""
        path = output / "notes.txt" if output.is_dir() else output.with_name(f"{output.stem}_notes.txt")
        while os.path.lexists(path) and not _is_ours(path):
            path = path.with_stem(f"{path.stem}_")
        if cut_short(self.lines):
            with atomic_file(path) as temporary:
                temporary.write_text("\n".join([_HEADING, *self.lines, ""]), "utf-8", "replace")
            self.point_to(path)
        else:
            path.unlink(missing_ok=True)

    def point_to(self, path: Path) -> None:
        if cut_short(self.lines):
            self.tell(f"note: the full lists are in {path}")

    def verdict(self, text: str, within_band: bool, folder: Path) -> None:
        self.point_to(folder / "report.json")
        self.text, self.within_band = f"{text}\nReport: {folder / 'report.html'}", within_band


def _is_ours(path: Path) -> bool:
    heading = _HEADING.strip().encode()
    return path.is_file() and is_output(path) and read_bytes(path, len(heading)) == heading


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that a function's own defaults hold for the rest."""
    return {key: value for key, value in options.items() if value or (value == 0 and value is not False)}
