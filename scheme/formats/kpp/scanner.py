"""KPP's input language cut into sections and statements, through every #INCLUDE."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from scheme.formats.drafts.draft import Draft, Place, excerpt, located
from scheme.support import limits
from scheme.support.errors import InputError
from scheme.support.text import read_text

# CRI 2.1 spells one #ENDINLINE as #ENDLINE.
_MARKUP = re.compile(
    r"(?P<comment>\{[^}]*\}?|//[^\n]*)"
    r"|\#INLINE[ \t]+(?P<kind>\w+)(?P<code>.*?)(?:(?P<end>\#END(?:IN)?LINE)|(?=\#INLINE\s)|\Z)"
    r"|\#(?:INCLUDE|(?P<model>MODEL))[ \t]+(?P<file>[^\s{}#;]+)"
    r"|\#[ \t]*(?P<command>\w*)",
    re.DOTALL | re.IGNORECASE,
)
# CRI 2.1 has a comment of which every line ends in a brace.
_RUN_ON = re.compile(r"(?:[^{}#;=]*\})+")


_NUMBERING = re.compile(r"\{ *\d+\.? *\}")


class Section(NamedTuple):
    """The text after a command such as "EQUATIONS" or "INLINE F90_RCONST", without comments."""

    command: str
    text: str
    place: Place


def sections(
    draft: Draft, path: Path, text: str, parents: tuple[Path, ...] = (), command: str = ""
) -> Iterator[Section]:
    pieces: list[str] = []
    position, line, start = 0, 1, 1
    while match := _MARKUP.search(text, position):
        pieces.append(text[position : match.start()])
        line += pieces[-1].count("\n")
        position, lines = match.end(), match[0].count("\n")
        if comment := match["comment"]:
            if comment[0] == "{" and comment[-1] != "}":
                raise InputError(f"{path}:{line}: the comment that opens with {{ is never closed")
            if comment[0] == "{" and (more := _RUN_ON.match(text, position)):
                position, lines = more.end(), lines + more[0].count("\n")
                draft.notes.append(
                    f"{path}:{line}: the comment is closed more than once, and is taken to end on line "
                    f"{line + lines}"
                )
            if not _NUMBERING.fullmatch(comment):
                draft.comments.append((comment.strip("{}/"), Place(path, line)))
            pieces.append(" " + "\n" * lines)
        else:
            yield Section(command, "".join(pieces), Place(path, start))
            pieces, start = [], line + lines
            if match["kind"]:
                if not match["end"]:
                    raise InputError(f"{path}:{line}: #INLINE {match['kind']} has no #ENDINLINE")
                yield Section(f"INLINE {match['kind'].upper()}", match["code"], Place(path, line))
            elif match["file"]:
                name = match["file"] + ".def" * bool(match["model"])
                yield from _included(draft, name, Place(path, line), (*parents, path), command)
            else:
                command = match["command"].upper() or "#"
        line += lines
    yield Section(command, "".join(pieces) + text[position:], Place(path, start))


def _included(
    draft: Draft, name: str, place: Place, parents: tuple[Path, ...], command: str
) -> Iterator[Section]:
    if name.lower() in ("atoms", "atoms.kpp", "atoms_red"):  # KPP's own list of the elements
        return
    path = place.path.parent / name
    with located(place):
        if len(parents) > limits.INCLUDE_DEPTH:
            raise InputError(f"#INCLUDE is nested deeper than the limit of {limits.INCLUDE_DEPTH}")
        if len(draft.files) >= limits.INCLUDED_FILES:
            raise InputError(f"more than the limit of {limits.INCLUDED_FILES} files are included")
        path = _whatever_the_case(path)
        text = read_text(path)
        if any(path.samefile(parent) for parent in parents):
            raise InputError(f"#INCLUDE {name} makes the file include itself")
        if any(path.name == earlier.name and path.samefile(earlier) for earlier in draft.files):
            raise InputError(f"{name} is included twice")
    draft.files.append(path)
    yield from sections(draft, path, text, parents, command)


def _whatever_the_case(path: Path) -> Path:
    """Files written on Windows and macOS name one another in any letter case."""
    try:
        if path.exists():
            return path
        return next((p for p in sorted(path.parent.iterdir()) if p.name.lower() == path.name.lower()), path)
    except OSError:
        return path


def statements(section: Section) -> Iterator[tuple[str, Place, int]]:
    """Each with its place, and the line of its semicolon."""
    path, line, _ = section.place
    *closed, rest = section.text.split(";")
    for number, piece in enumerate([*closed, rest]):
        statement = piece.lstrip(" \t\r\n\f\v," if section.command == "EQUATIONS" else None)  # as KPP does
        if statement:
            place = Place(path, line + piece.count("\n", 0, len(piece) - len(statement)))
            if number == len(closed):
                raise InputError(
                    f"{place}: {excerpt(statement)} has no closing semicolon; is the file cut off?"
                )
            yield statement.rstrip(), place, line + piece.count("\n")
        line += piece.count("\n")
