"""What the files of a mechanism say, in their own words and without comments."""

from typing import NamedTuple

MECHANISM = "mechanism"  # the part that holds the reactions


class Written(NamedTuple):
    """A reaction as its file has it."""

    reactants: tuple[tuple[float, str], ...]  # (count, name)
    products: tuple[tuple[float, str], ...]
    rate: str
    source: str  # file:line, as in Reaction.source()
    tag: str = ""
    left_out: str = ""  # why a box run cannot have it


class Entry(NamedTuple):
    """One statement that is no reaction, such as a molar mass, a coefficient or a row of a table."""

    kind: str  # species, coefficient, function, frequency, family, list or setting
    name: str
    field: str  # a property of ``name``, a member of the family or list ``name``, or ""
    value: str
    source: str  # file:line
    part: str = MECHANISM  # which of the files it is in, under a title that all versions share


class Contents(NamedTuple):
    """It holds only JSON values, so that a baseline can store it."""

    reactions: tuple[Written, ...] = ()
    entries: tuple[Entry, ...] = ()
    parts: tuple[str, ...] = ()  # those that were found, with or without entries
    syntax: str = ""  # the host, or else the format: texts compare only within one
