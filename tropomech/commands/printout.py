"""What a command has to say, cut to one screen.

Every warning is shown. Notes are shown while there is room, and a file has all of them in full.
"""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scheme.support.authorship import is_output
from scheme.support.notes import brief
from scheme.support.output import atomic_file
from scheme.support.progress import Progress, silent
from scheme.support.text import read_bytes

WIDTH, NOTE_ROWS = 100, 8  # of a screen, and the rows of it that notes may take
_ROUTINE = (  # words of the notes that come with nearly every mechanism of a 3-D model, or every graft
    "renamed: ",
    "sets such rates",
    "the MCM's frequencies stand in",
    "dropped as products",
    "left to the host's",
    "for a pool, peroxy radicals meet",
    "rates are fitted over",
    "which splits or joins them",
)
_HEADING = "Notes of tropomech\n"


@dataclass
class Printout:
    """``text`` is the result, for standard output, and ``remarks`` are for standard error."""

    command: str  # as it was typed, for the reports
    progress: Progress = silent
    text: str = ""
    within_band: bool = True
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    record: Path | None = None  # the file that has the remarks in full
    withheld: Sequence[str] = ()  # notes that only the record has

    def note(self, notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
        self.notes = list(dict.fromkeys([*self.notes, *notes]))
        self.warnings = list(dict.fromkeys([*self.warnings, *warnings]))

    def remarks(self) -> list[str]:
        """The warnings come last, next to the result."""
        lines = [f"note: {brief(note)}" for note in self.notes if note not in self.withheld]
        if self.record and self.withheld:
            count = f"{len(self.withheld)} {'more ' if lines else ''}note{'s' if self.withheld[1:] else ''}"
            lines.append(f"note: see {self.record} for {count}")
        elif self.record and self._shortened():
            lines.append(f"note: the full lists are in {self.record}")
        return [*lines, *(f"warning: {brief(warning)}" for warning in self.warnings)]

    def keep_notes(self, output: Path) -> None:
        """Put the remarks in a file beside or in ``output``, if the terminal does not get them whole."""
        path = output / "notes.txt" if output.is_dir() else output.with_name(f"{output.stem}_notes.txt")
        while os.path.lexists(path) and not _is_ours(path):
            path = path.with_stem(f"{path.stem}_")
        withheld = _beyond_the_screen(self.notes)
        if withheld or self._shortened():
            lines = [*(f"note: {note}" for note in self.notes), *(f"warning: {w}" for w in self.warnings)]
            with atomic_file(path) as temporary:
                temporary.write_text("\n".join([_HEADING, *lines, ""]), "utf-8", "replace")
            self.record, self.withheld = path, withheld
        else:
            path.unlink(missing_ok=True)

    def verdict(self, text: str, within_band: bool, folder: Path) -> None:
        """The result of a command that wrote a report. A note that the report lacks is always shown."""
        reported = json.loads((folder / "report.json").read_text("utf-8")).get("notes", ())
        notes = [note for note in self.notes if note in reported]
        # How a format spells the scheme concerns only those who go on to use that file.
        on_files = [note for note in notes if note.startswith(("reduced.fac: ", "reduced.eqn: "))]
        on_files = [note for note in on_files if (folder / note.partition(":")[0]).exists()]
        self.withheld = [*_beyond_the_screen([note for note in notes if note not in on_files]), *on_files]
        self.record = folder / "report.html"
        self.text, self.within_band = f"{text}\nReport: {self.record}", within_band

    def _shortened(self) -> bool:
        return any(brief(text) != text for text in (*self.notes, *self.warnings))


def _beyond_the_screen(notes: list[str]) -> list[str]:
    """Where not all fit, the routine ones give way, and then the longest, which are mostly lists."""
    rows = {note: 1 + len(f"note: {brief(note)}") // WIDTH for note in notes}
    if sum(rows.values()) <= NOTE_ROWS:
        return []
    shown = sorted(
        (note for note in notes if not any(words in note for words in _ROUTINE)), key=rows.__getitem__
    )
    while sum(rows[note] for note in shown) > NOTE_ROWS:
        shown.pop()
    return [note for note in notes if note not in shown]


def _is_ours(path: Path) -> bool:
    heading = _HEADING.strip().encode()
    return path.is_file() and is_output(path) and read_bytes(path, len(heading)) == heading


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that a function's own defaults hold for the rest."""
    return {key: value for key, value in options.items() if value or (value == 0 and value is not False)}
