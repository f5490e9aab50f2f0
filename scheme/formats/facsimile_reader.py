"""FACSIMILE: the MCM's exports, AtChem2's mechanism files and the chemistry of whole box models."""

import re
from collections.abc import Iterator
from pathlib import Path

from scheme.errors import InputError
from scheme.expression import call
from scheme.formats.draft import (
    NAME,
    Assignment,
    Draft,
    Equation,
    Place,
    check_stated_count,
    excerpt,
    listing,
    parse_equation,
)
from scheme.formats.rate_parser import INTRINSICS

_FUNCTIONS = {**INTRINSICS, "SIGN": lambda x: call("SIGN", x)}
_ASSIGNMENT = re.compile(rf"({NAME}(?:\s*<\s*\d+\s*>)?)\s*=(.*)", re.DOTALL | re.ASCII)
# Statements that run a FACSIMILE model or print from it, and say nothing about its chemistry.
_PROGRAM = re.compile(
    r"(EXECUTE|EXEC|PERMIT|PARAMETER|INTEGER|COMPILE|SETPSTREAM|PSTREAM|WHENEVER|WHEN|BEGIN|STOP|CALL|WRITE)\b",
    re.IGNORECASE,
)
_OUTPUT_BLOCKS = ("SETPSTREAM", "WHENEVER", "WHEN")


def read_facsimile(path: Path, text: str) -> Draft:
    draft = Draft(path, _FUNCTIONS)
    program: dict[str, Place] = {}
    in_output_block = False
    for statement, place in _statements(draft, text):
        if statement == "**":
            in_output_block = False
            continue
        try:
            if statement[0] == "%":
                draft.equations += _equations(statement[1:], place)
            elif (command := _PROGRAM.match(statement)) and not _ASSIGNMENT.match(statement):
                program.setdefault(command[1].upper(), place)
                in_output_block = command[1].upper() in _OUTPUT_BLOCKS or (
                    in_output_block and command[1].upper() != "COMPILE"
                )
            elif not in_output_block:
                _declaration(draft, statement, place)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if program:
        first = (f"{command} (from line {place.line})" for command, place in program.items())
        draft.notes.append(f"{path}: only the chemistry is read, not the statements {listing(first, 12)}")
    _check_order(draft)
    check_stated_count(draft)
    return draft


def _statements(draft: Draft, text: str) -> Iterator[tuple[str, Place]]:
    """Statements end at a semicolon. A comment starts with * and ends with its line or a semicolon."""
    pending: list[str] = []
    start = 0
    for number, line in enumerate(text.split("\n"), 1):
        pieces = line.split(";")
        for index, piece in enumerate(pieces):
            piece, closed = piece.strip(), index < len(pieces) - 1
            if not pending and piece == "**":
                yield piece, Place(draft.path, number)
            elif piece.startswith(("!", "//")) or (piece.startswith("*") and not _continues(pending, piece)):
                # Prose in a comment may hold semicolons; code after one is still code.
                rest = ";".join(pieces[index + 1 :]).strip()
                if piece[0] == "*" and (rest.startswith("%") or (_ASSIGNMENT.match(rest) and ";" in rest)):
                    draft.comments.append((piece.lstrip("*"), Place(draft.path, number)))
                    continue
                draft.comments.append((f"{piece.lstrip('*!/')} {rest}", Place(draft.path, number)))
                break
            else:
                if piece:
                    start = start if pending else number
                    pending.append(piece)
                if closed and pending:
                    yield " ".join(pending), Place(draft.path, start)
                    pending = []
    if pending:
        raise InputError(
            f"{draft.path}:{start}: {excerpt(pending[0])} has no closing semicolon; is the file cut off?"
        )


def _continues(pending: list[str], piece: str) -> bool:
    """Whether a line that starts with * carries on a product rather than being a comment."""
    return (
        bool(pending)
        and not pending[-1].endswith("+")
        and bool(re.match(r"\*{1,2}\s*[\w(.]", piece))
        and (
            (pending[0][0] == "%" and not any(":" in earlier for earlier in pending))
            or (bool(_ASSIGNMENT.match(pending[0])) and not pending[0].upper().startswith("RO2"))
        )
    )


def _equations(statement: str, place: Place) -> list[Equation]:
    rates, colon, equation = statement.partition(":")
    if not colon:
        raise InputError(f"a reaction is '% rate : reactants = products ;', not {excerpt(statement)}")
    if "%" in equation:
        raise InputError("the reaction has no closing semicolon")
    reactants, products = parse_equation(equation)
    forward, reversible, backward = rates.partition("%")
    equations = [Equation(reactants, products, forward.strip(), place)]
    return equations + [Equation(products, reactants, backward.strip(), place)] * bool(reversible)


def _declaration(draft: Draft, statement: str, place: Place) -> None:
    words = statement.replace(",", " ").split()
    if assignment := _ASSIGNMENT.fullmatch(statement):
        if re.search(r"[=%:]", assignment[2]):
            raise InputError(f"the definition of {assignment[1]} has no closing semicolon")
        draft.assignments.append(Assignment("".join(assignment[1].upper().split()), assignment[2], place))
    elif (
        words and words[0].upper() == "VARIABLE" and all(re.fullmatch(NAME, word, re.ASCII) for word in words)
    ):
        draft.declared += words[1:]
    else:
        hint = (
            "; a reaction starts with %"
            if ":" in statement and "=" in statement
            else "; a comment starts with *"
        )
        raise InputError(f"cannot read the statement {excerpt(statement)}{hint}")


def _check_order(draft: Draft) -> None:
    """Programs differ on which value a reaction takes when a coefficient changes below it."""
    seen: dict[str, str] = {}
    for name, text, place in draft.assignments:
        text = "".join(text.upper().split())
        if seen.setdefault(name, text) != text and name != "RO2":
            word = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)", re.IGNORECASE)
            above = (e for e in draft.equations if e.place.line < place.line)
            if (
                draft.equations
                and draft.equations[0].place.line < place.line
                and (user := next((e for e in above if word.search(str(e.rate))), None))
            ):
                raise InputError(
                    f"{place}: {name} gets a second value below line {user.place.line}, which uses it"
                )
