"""The entries that any format can have: declarations, coefficients and rate functions."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from scheme.expression import Expr, walk
from scheme.formats.drafts import fortran
from scheme.formats.drafts.draft import NAME, Draft, Place, Statements, located, parse_side
from scheme.formats.kpp.scanner import Section, sections, statements
from scheme.species import formula_text
from scheme.support.text import read_table, read_text

MECHANISM = "mechanism"  # the part that holds the reactions
_RECORDS = {"henry": "Henry's law constant", "volatility": "volatility", "molar_masses": "molar mass"}
_SOLVER = ("INTEGRATOR", "AUTOREDUCE", "DOUBLE")
_ROUTINE = re.compile(rf"(?!END)[^=]*?\b(?:FUNCTION|SUBROUTINE) ({NAME})")


class Entry(NamedTuple):
    """One statement that is no reaction, such as a molar mass, a coefficient or a row of a table."""

    kind: str  # species, coefficient, function, frequency, family, list or setting
    name: str
    field: str  # a property of ``name``, a member of the family or list ``name``, or ""
    value: str
    source: str  # file:line
    part: str = MECHANISM  # which of the files it is in, under a title that all versions share


Parts = dict[str, list[Entry]]


def read_parts(files: Mapping[str, tuple[Path | None, Callable[[Path], Iterable[Entry]]]]) -> Parts:
    """``files`` has each part's file and its reader. One that is not there gives no part."""
    return {
        part: [entry._replace(part=part) for entry in read(path)]
        for part, (path, read) in files.items()
        if path and path.is_file()
    }


def numbered(path: Path, comment: str = "") -> Iterator[tuple[str, str]]:
    """Each line that is not blank, up to the mark ``comment``, with its file:line."""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if code := (line.partition(comment)[0] if comment else line).strip():
            yield code, f"{path.name}:{number}"


def part_of(path: Path, draft: Draft) -> str:
    """Two versions may differ in their stems."""
    if path == draft.path:
        return MECHANISM
    return re.sub(rf"^{re.escape(draft.path.stem)}(?=[._])", "*", path.name)


def coefficients(draft: Draft) -> Iterator[Entry]:
    for name, text, place in draft.assignments:
        yield Entry("coefficient", name, "", text, place.source, part_of(place.path, draft))
    for name, routine in draft.routines.items():
        part = part_of(routine.place.path, draft)
        yield _routine(name, [", ".join(routine.arguments)], routine.body, routine.place, part)
    trees = {e.rate for e in draft.equations if isinstance(e.rate, Expr) and not draft.host}
    for node in walk(*trees):  # a reader that parses as it goes keeps the definitions within the rates
        if node.op == "named":
            yield Entry("coefficient", node.name, "", repr(node.args[0]), draft.path.name)


def fortran_module(code: str, start: Place) -> Iterator[Entry]:
    """The routines and parameters of a file that the host compiles beside the mechanism."""
    opened: list[tuple[str, Place, Statements]] = []
    for text, place in fortran.statements(code, start):
        if opening := _ROUTINE.match(text):
            opened.append((opening[1], place, [(text[opening.end() :], place)]))
        elif opened and re.fullmatch(r"END ?((FUNCTION|SUBROUTINE)\b.*)?", text):
            name, first, body = opened.pop()
            yield _routine(name, [], body, first, MECHANISM)
        elif opened:
            opened[-1][2].append((text, place))
        else:
            for name, _, value in (item.partition("=") for item in fortran.initial_values(text)):
                yield Entry("coefficient", name.strip(), "", value, place.source)


def _routine(name: str, head: list[str], body: Statements, place: Place, part: str) -> Entry:
    steps = [text for text, _ in body if not fortran.DECLARATION.match(text) or fortran.initial_values(text)]
    return Entry("function", name, "", "; ".join([*head, *steps]), place.source, part)


def structures(draft: Draft) -> Iterator[Entry]:
    """What a plain format says of its species. A host says it in its other files."""
    lines: dict[str, str] = {}
    for text, where in numbered(draft.path):
        for word in re.findall(NAME, text.upper()):
            lines.setdefault(word, where)

    def entry(name: str, field: str, value: object) -> Entry:
        return Entry("species", name, field, str(value), lines.get(name.upper(), draft.path.name))

    yield from (entry(name, "declaration", "") for name in dict.fromkeys(draft.declared))
    for name, (smiles, atoms) in draft.structures.items():
        yield from [entry(name, "SMILES", smiles)] if smiles else []
        yield from [entry(name, "formula", formula_text(atoms))] if formula_text(atoms) != "?" else []
    for key, field in _RECORDS.items():
        yield from (entry(name, field, value) for name, value in getattr(draft, key).items())
    for name, lumps in draft.emission_map.items():
        yield entry(name, "emitted as", " + ".join(f"{lumps[lump]} {lump}" for lump in sorted(lumps)))


def table(path: Path, kind: str, part: str, columns: Iterable[str]) -> Iterator[Entry]:
    for row in read_table(path, ["name"]):
        for column in (column for column in columns if row[column]):
            yield Entry(kind, row["name"], column, row[column], f"{path.name}:{row.line}", part)


def kpp_sections(path: Path) -> list[Section]:
    return list(sections(Draft(path), path, read_text(path)))


def kpp_declarations(found: Iterable[Section]) -> Iterator[Entry]:
    """Whether a species is fixed is left to the schemes, since #SETFIX may overrule its section."""
    for section in (s for s in found if s.command in ("DEFVAR", "DEFRAD", "DEFFIX")):
        for text, place, _ in statements(section):
            name, _, composition = text.partition("=")
            atoms = sorted(f"{count:g} {element}" for count, element in parse_side(composition))
            value = " + ".join(atom.removeprefix("1 ") for atom in atoms)
            if name.strip():
                yield Entry("species", name.strip(), "declaration", value, place.source)


def kpp_options(found: Iterable[Section], part: str) -> Iterator[Entry]:
    for section in found:
        if section.command in _SOLVER:
            yield Entry("setting", f"#{section.command}", "", section.text, section.place.source, part)
        elif section.command in ("FAMILIES", "INITVALUES", "TRANSPORT"):
            for text, place, _ in statements(section):
                yield from _kpp_statement(section.command, text, place, part)


def _kpp_statement(command: str, text: str, place: Place, part: str) -> Iterator[Entry]:
    name, _, value = (piece.strip() for piece in text.partition(":" if command == "FAMILIES" else "="))
    if command == "FAMILIES":
        with located(place):
            members = parse_side(value)
        yield from (Entry("family", name, n, f"{count:g}", place.source, part) for count, n in members)
    elif command == "INITVALUES":
        yield Entry("setting", "#INITVALUES", name, value, place.source, part)
    else:
        yield Entry("list", "#TRANSPORT", name, "", place.source, part)
