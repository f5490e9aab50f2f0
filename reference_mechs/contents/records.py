"""What the files of a mechanism say, in their own words and without comments."""

from typing import NamedTuple

from scheme.formats.entries import Entry


class Written(NamedTuple):
    """A reaction as its file has it."""

    reactants: tuple[tuple[float, str], ...]  # (count, name)
    products: tuple[tuple[float, str], ...]
    rate: str
    source: str  # file:line, as in Reaction.source()
    tag: str = ""
    left_out: str = ""  # why a box run cannot have it


class Contents(NamedTuple):
    """It holds only JSON values, so that a baseline can store it."""

    reactions: tuple[Written, ...] = ()
    entries: tuple[Entry, ...] = ()
    parts: tuple[str, ...] = ()  # those that were found, with or without entries
    syntax: str = ""  # the host, or else the format: texts compare only within one
