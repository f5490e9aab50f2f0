"""Notes name all that they are about, in a list at their end. A terminal shows the start of that list."""

import re
from collections.abc import Iterable

SHOWN = 8  # items of a long list


def listing(names: Iterable[object], most: int | None = None, separator: str = ", ") -> str:
    """All of ``names``, or the first ``most`` and how many more there are."""
    words = [str(name) for name in names]
    more = len(words) - len(words[:most])
    return separator.join(words[:most]) + (f" and {more:,} more" if more else "")


def brief(note: str) -> str:
    """The note with its closing list cut short."""
    start, colon, end = note.rpartition(": ")
    items = re.split(r", (?![^()]{0,200}(?:\([^()]{0,200}\)[^()]{0,200}){0,3}\))", end)  # not within brackets
    return start + colon + listing(items, SHOWN) if len(items) > SHOWN + 4 else note


def cut_short(notes: Iterable[str]) -> list[str]:
    """Those of the notes that ``brief`` does not show whole."""
    return [note for note in notes if brief(note) != note]
