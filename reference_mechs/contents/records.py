"""What the files of a mechanism say, in their own words and without comments, order or spacing."""

from typing import NamedTuple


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

    kind: str  # species, coefficient, frequency, family, list or setting
    name: str
    field: str  # the property of ``name``, a member of the list ``name``, or ""
    value: str
    source: str  # file:line


class Contents(NamedTuple):
    """It holds only JSON values, so that a baseline can store it."""

    reactions: tuple[Written, ...] = ()
    entries: tuple[Entry, ...] = ()
