"""FACSIMILE: the MCM's exports, AtChem2's mechanism files and the chemistry of whole box models."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from scheme.expression import call
from scheme.formats.drafts.draft import (
    NAME,
    Assignment,
    Draft,
    Equation,
    Place,
    check_stated_count,
    excerpt,
    located,
    parse_equation,
)
from scheme.formats.facsimile.model_folder import add_custom_functions
from scheme.formats.rates.parser import INTRINSICS
from scheme.support.errors import InputError
from scheme.support.notes import listing

_FUNCTIONS = {**INTRINSICS, "SIGN": lambda x: call("SIGN", x)}
_ASSIGNMENT = re.compile(rf"({NAME}(?:\s*<\s*\d+\s*>)?)\s*=(.*)", re.DOTALL | re.ASCII)
# Statements that run a FACSIMILE model or print from it, and say nothing about its chemistry.
_PROGRAM = re.compile(
    r"(EXECUTE|EXEC|PERMIT|PARAMETER|INTEGER|COMPILE|SETPSTREAM|PSTREAM|WHENEVER|WHEN|BEGIN|STOP|CALL|WRITE)\b",
    re.IGNORECASE,
)
_PROSE = re.compile(r"(?!VARIABLE\b)[^*!/=%;][^=%;]*;?", re.IGNORECASE)
_CODE = re.compile(rf"\s*(%|\*|{NAME}(<\d+>)?\s*=[^;]*;)")
_OUTPUT_BLOCKS = ("SETPSTREAM", "WHENEVER", "WHEN")


def read_facsimile(path: Path, text: str) -> Draft:
    draft = Draft(path, _FUNCTIONS)
    add_custom_functions(draft)
    program: dict[str, Place] = {}
    in_output_block = False
    for statement, place in _statements(draft, text):
        if statement == "**":
            in_output_block = False
            continue
        with located(place):
            if statement[0] == "%":
                draft.equations += _equations(statement[1:], place)
            elif (command := _PROGRAM.match(statement)) and not _ASSIGNMENT.match(statement):
                program.setdefault(command[1].upper(), place)
                in_output_block = command[1].upper() in _OUTPUT_BLOCKS or (
                    in_output_block and command[1].upper() != "COMPILE"
                )
            elif not in_output_block:
                _declaration(draft, statement, place)
    if program:
        first = (f"{command} (from line {place.line})" for command, place in program.items())
        draft.note(f"only the chemistry is read, not the statements: {listing(first)}")
    _check_order(draft)
    check_stated_count(draft)
    return draft


def _statements(draft: Draft, text: str) -> Iterator[tuple[str, Place]]:
    """Statements end at a semicolon, and may share a line or run over several."""
    pending: list[str] = []
    start, prose_may_follow = 0, True  # as a title does, and the rest of a comment that is not closed
    for number, line in enumerate(text.split("\n"), 1):
        line, place = line.strip(), Place(draft.path, number)
        if prose_may_follow and not pending and _PROSE.fullmatch(line) and not _PROGRAM.match(line):
            draft.note(f"taken as a comment: {excerpt(line)}", place)
            line = f"* {line}"
        position = 0
        while position < len(line):
            end = line.find(";", position)
            piece = (line[position:end] if end >= 0 else line[position:]).strip()
            prose_may_follow = False
            if not pending and piece == "**":
                yield piece, place
            elif piece.startswith(("*", "!", "//")) and not _continues(pending, piece):
                # A comment runs to the end of its line, unless a statement follows its semicolon.
                end = end if piece[0] == "*" and end >= 0 and _CODE.match(line, end + 1) else len(line)
                draft.comments.append((line[position:end].lstrip("*!/ "), place))
                prose_may_follow = ";" not in line
            else:
                start = start if pending else number
                pending += [piece] if piece else []
                if end >= 0 and pending:
                    yield " ".join(pending), Place(draft.path, start)
                    pending = []
            position = end + 1 if end >= 0 else len(line)
    if pending:
        raise InputError(
            f"{draft.path}:{start}: {excerpt(pending[0])} has no closing semicolon; is the file cut off?"
        )


def _continues(pending: list[str], piece: str) -> bool:
    """Whether a line that starts with * carries on a product, and is no comment."""
    if not pending or pending[-1].endswith("+") or not re.match(r"\*{1,2}\s*[\w(.]", piece):
        return False
    if pending[0][0] == "%":
        return ":" not in pending[0] and ":" not in pending[-1]
    return bool(_ASSIGNMENT.match(pending[0])) and not pending[0].upper().startswith("RO2")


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
    first_use: dict[str, int] = {}
    top = draft.equations[0].place.line if draft.equations else math.inf
    if any(assignment.place.line > top for assignment in draft.assignments):
        for equation in reversed(draft.equations):
            first_use |= dict.fromkeys(re.findall(NAME, str(equation.rate).upper()), equation.place.line)
    seen: dict[str, str] = {}
    for name, text, place in draft.assignments:
        text = "".join(text.upper().split())
        if (
            seen.setdefault(name, text) != text
            and name != "RO2"
            and first_use.get(name, math.inf) < place.line
        ):
            raise InputError(
                f"{place}: {name} gets a second value below line {first_use[name]}, which uses it"
            )
