"""What a reader finds in a text mechanism, before any name or rate is resolved."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from scheme.expression import Expr
from scheme.formats.drafts.species_table import Structures
from scheme.formats.rates.parser import INTRINSICS, Functions, to_float
from scheme.photolysis import Relations
from scheme.provenance import Provenance
from scheme.rates import Photolysis
from scheme.support.errors import InputError
from scheme.support.notes import listing


class Place(NamedTuple):
    path: Path
    line: int
    entry: str = ""  # in a file whose lines are not known: " reaction 12"

    def __str__(self) -> str:
        return f"{self.path}:{self.line}" if self.line else f"{self.path}{self.entry}"

    @property
    def source(self) -> str:
        """Without the folder, as ``Reaction.source`` gives it."""
        return str(self._replace(path=Path(self.path.name)))


class Assignment(NamedTuple):
    name: str  # upper case
    text: str
    place: Place


Side = Sequence[tuple[float, str]]
"""(count, name) as a file spells them."""


class Equation(NamedTuple):
    reactants: Side
    products: Side
    rate: str | Expr
    place: Place
    tag: str = ""
    last_line: int = 0  # where the reader knows it
    comment: str = ""
    left_out: str = ""  # why a Scheme cannot have it


Statements = list[tuple[str, Place]]


class Routine(NamedTuple):
    """A Fortran function, in upper case."""

    arguments: list[str]
    result: str
    body: Statements
    place: Place


@dataclass
class Draft:
    """Names are matched without regard to case; the keys of the dictionaries are in upper case."""

    path: Path
    functions: Functions = field(default_factory=lambda: INTRINSICS)
    fortran: bool = False
    host: str = ""  # the 3-D model whose file it is
    tied_lights: Relations = field(default_factory=dict)  # its frequencies that always keep their names
    missing_function: str = ""  # its advice on a function that is not known
    routines: dict[str, Routine] = field(default_factory=dict)  # they go before ``functions``
    own_rates: Path | None = None  # where the user may define more
    files: list[Path] = field(default_factory=list)  # included files
    comments: list[tuple[str, Place]] = field(default_factory=list)
    declared: list[str] = field(default_factory=list)
    only_declared: bool = False  # whether any other species in an equation is an error
    fixed: list[str] = field(default_factory=list)
    precursors: list[str] = field(default_factory=list)
    structures: Structures = field(default_factory=dict)
    lights: dict[str, Photolysis] = field(default_factory=dict)
    pools: dict[str, list[str]] = field(default_factory=dict)
    constants: dict[str, Expr] = field(default_factory=dict)  # names that the format itself defines
    assignments: list[Assignment] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    written: list[Equation] = field(default_factory=list)  # all of a host's, as its file has them
    spellings: list[str] = field(default_factory=list)  # and its declared species
    # These become the columns of Species.
    molar_masses: dict[str, float] = field(default_factory=dict)
    henry: dict[str, float] = field(default_factory=dict)
    volatility: dict[str, list[float]] = field(default_factory=dict)
    initial_ppb: dict[str, float] = field(default_factory=dict)
    representatives: list[str] = field(default_factory=list)
    presumed: list[str] = field(default_factory=list)
    mcm_names: dict[str, str] = field(default_factory=dict)  # the MCM's name: the file's
    # And these the fields of Scheme and Provenance that have their names.
    emission_map: dict[str, dict[str, float]] = field(default_factory=dict)
    class_weights: dict[str, dict[str, float]] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)
    made_for: dict[str, list[float]] = field(default_factory=dict)
    host_frequencies: dict[str, dict[str, float]] = field(default_factory=dict)
    formulae: dict[str, dict[str, float]] = field(default_factory=dict)
    incomplete: list[str] = field(default_factory=list)
    stray_members: list[list[str]] = field(default_factory=list)
    vapour_pressures: str = Provenance.vapour_pressures
    metadata: dict[str, Any] = field(default_factory=dict)  # the settings of the file's own run
    notes: list[str] = field(default_factory=list)

    def note(self, remark: str, place: Place | Path | None = None) -> None:
        """Tell the user something about the mechanism's file, or about another ``place``."""
        self.notes.append(f"{place or self.path}: {remark}")

    def note_all(self, remark: str, items: Iterable[object], place: Place | Path | None = None) -> None:
        """A remark that ends in a list. Nothing is said of an empty one."""
        if listed := listing(items):
            self.note(f"{remark}: {listed}", place)


def with_comments(draft: Draft, equations: Sequence[Equation]) -> list[Equation]:
    """Each equation with the comments that stand on its lines."""
    by_line: dict[tuple[str, int], list[str]] = {}
    for text, place in draft.comments:
        by_line.setdefault((place.path.name, place.line), []).append(" ".join(text.split()))
    commented = {line for _, line in by_line}
    found = []
    for equation in equations:
        path, first, _ = equation.place
        lines = commented.intersection(range(first, max(first, equation.last_line) + 1))
        texts = [text for line in sorted(lines) for text in by_line.get((path.name, line), ()) if text]
        found.append(equation._replace(comment="; ".join(texts)) if texts else equation)
    return found


@contextmanager
def located(place: Place | str) -> Iterator[None]:
    """Put ``file:line`` before the message of an error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def undefined(name: str, place: Place, error: InputError) -> InputError:
    """The error for any rate that needs a definition which cannot be read. It names the first that failed."""
    if " is defined at " in str(error):
        return InputError(str(error))
    return InputError(f"{name} is defined at {place}, where {error}")


def excerpt(text: str) -> str:
    return repr(" ".join(text[:400].split())[:60])


NAME = r"[A-Za-z_]\w*"
_PLAIN = re.compile(rf"\s*+{NAME}+\s*+(?:\+\s*+{NAME}+\s*+)*+", re.ASCII)
# An exponent in a yield needs a blank after it, because 2D2O and 2E4CO are a count and a name.
_ITEM = re.compile(
    rf"\s*(?P<signs>[+-](?:\s*-)?)?\s*(?:(?P<count>(?:\d+(?:\.\d*)?|\.\d+)(?:[DEde][+-]?\d+(?=[\s*]+[A-Za-z_]))?)\s*(?:\*\s*)?)?(?P<name>{NAME})",
    re.ASCII,
)


def parse_side(text: str) -> Side:
    """One side of an equation, such as ``HO2 + 0.5 CO - 0.1 PAR``."""
    if _PLAIN.fullmatch(text):
        return [(1.0, name) for name in text.replace("+", " ").split()]
    side: list[tuple[float, str]] = []
    position, squeezed = 0, " ".join(text.split())
    while position < len(squeezed):
        item = _ITEM.match(squeezed, position)
        if not item or (side and not item["signs"]):
            rest = squeezed[position:]
            hint = " (write decimals with a point)" * bool(re.match(r"[ +-]*\d+,\d", rest))
            raise InputError(f"cannot read {excerpt(rest)} in the equation{hint}")
        sign = (-1) ** (item["signs"] or "").count("-")
        side.append((sign * to_float(item["count"] or "1"), item["name"]))
        position = item.end()
    return side


def parse_equation(text: str) -> tuple[Side, Side]:
    sides = text.split("=")
    if len(sides) != 2:
        hint = "; is a semicolon missing?" * (len(sides) > 2)
        raise InputError(f"the equation {excerpt(text)} needs exactly one ={hint}")
    return parse_side(sides[0]), parse_side(sides[1])


def check_stated_count(draft: Draft) -> None:
    """An MCM export ends by counting its reactions, which shows a download that broke off."""
    comments = "\n".join(text for text, _ in draft.comments)
    stated = re.search(r"End of Subset.{0,60}No\. of Reactions = (\d{1,9})", comments, re.IGNORECASE)
    if stated is None and re.search("A citation to", comments, re.IGNORECASE):
        draft.note("lacks the MCM export's closing 'End of Subset' line; is it cut off?")
    elif stated and int(stated[1]) != len(draft.equations):
        draft.note(f"holds {len(draft.equations)} reactions, and its last line says {stated[1]}")
