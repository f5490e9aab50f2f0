"""Rate functions written in Fortran: a host's own, and those that the user keeps beside a mechanism.

A function is read if it is a list of assignments, with IF only where the outcome is known or is a bound.
"""

import operator
import re
from collections.abc import Callable, Iterator, Sequence

from scheme.expression import Expr, call, constant_value
from scheme.formats.drafts.draft import NAME, Draft, Place, Routine, Statements, excerpt
from scheme.support.errors import InputError
from scheme.support.text import read_text

DECLARATION = re.compile(r"(USE|IMPLICIT|REAL|INTEGER|DOUBLE PRECISION|LOGICAL|KPP_REAL|INTRINSIC|SAVE)\b")
_OPENING = re.compile(
    rf"(?!END)[^=!]*?(?:\(KIND ?= ?\w+\) ?)?\bFUNCTION ({NAME}) ?\(([\w, ]*)\)(?: ?RESULT ?\( ?({NAME}) ?\))?"
)
_CLOSING = re.compile(r"END ?(FUNCTION\b.*)?")
_ASSIGNMENT = re.compile(rf"({NAME}) ?(?:\(([\w, ]*)\) ?)?=(?!=)(.+)", re.ASCII)
_BRANCH = re.compile(r"(ELSE ?)?IF ?\((.*)\) ?THEN")
_ONE_LINE_IF = re.compile(rf"IF ?\((.*)\) ?({NAME} ?=(?!=).+)")
_COMPARISONS = {
    **dict.fromkeys(("<=", ".LE."), operator.le),
    **dict.fromkeys((">=", ".GE."), operator.ge),
    **dict.fromkeys(("==", ".EQ."), operator.eq),
    **dict.fromkeys(("/=", ".NE."), operator.ne),
    **dict.fromkeys(("<", ".LT."), operator.lt),
    **dict.fromkeys((">", ".GT."), operator.gt),
}
_COMPARISON = re.compile(f"({'|'.join(map(re.escape, _COMPARISONS))})")

Parse = Callable[[str, dict[str, Expr]], Expr]
"""The tree of an expression, given a function's own variables."""


def statements(code: str, place: Place) -> Iterator[tuple[str, Place]]:
    """Free-form statements in upper case with single blanks, their continuation lines joined."""
    pending: list[str] = []
    for number, line in enumerate(code.split("\n"), place.line):
        line = line.partition("!")[0].strip()
        if not line:
            continue
        if not pending:
            start = Place(place.path, number)
        pending.append(line[1:].removesuffix("&") if line[0] == "&" else " " + line.removesuffix("&"))
        if not line.endswith("&"):
            yield from (
                (" ".join(s.split()), start) for s in "".join(pending).upper().split(";") if s.strip()
            )
            pending = []
    if pending:
        raise InputError(f"{start}: the statement ends with & and has no next line")


def initial_values(declaration: str) -> list[str]:
    """The assignments in ``REAL(dp), PARAMETER :: A = 1.0, B = 2.0``."""
    entries = re.split(rf", ?(?={NAME} ?=)", declaration.partition("::")[2].strip())
    return [entry for entry in entries if re.match(rf"{NAME} ?=", entry)]


def functions(code: Statements) -> tuple[dict[str, Routine], Statements]:
    """Each FUNCTION by its name, and the statements outside them."""
    found: dict[str, Routine] = {}
    outside: Statements = []
    current = outside
    for text, place in code:
        if current is not outside and _CLOSING.fullmatch(text):
            current = outside
        elif "FUNCTION " in text and (opening := _OPENING.fullmatch(text[:1000])):
            current = []
            found[opening[1]] = Routine(
                re.findall(NAME, opening[2]), opening[3] or opening[1], current, place
            )
        else:
            current.append((text, place))
    return found, outside


def read_own_rates(draft: Draft) -> None:
    """``<stem>_rates.f90`` holds functions, and lines such as ``F(A) = A*TEMP`` or ``K = 1.0E-11``."""
    path = draft.own_rates = draft.path.with_name(f"{draft.path.stem}_rates.f90")
    if not path.is_file() or path.name not in {entry.name for entry in path.parent.iterdir()}:
        return  # where case is ignored, KPP's own <stem>_Rates.f90 would be found
    found, outside = functions(list(statements(read_text(path), Place(path, 1))))
    for text, place in outside:
        if not (match := _ASSIGNMENT.fullmatch(text)):
            raise InputError(f"{place}: {excerpt(text)} is neither 'NAME(A, B) = rate' nor in a FUNCTION")
        body = [(f"{match[1]} = {match[3]}", place)]
        found[match[1]] = Routine(re.findall(NAME, match[2] or ""), match[1], body, place)
    draft.routines |= found
    draft.files.append(path)


def run(routine: Routine, arguments: Sequence[Expr], parse: Parse) -> Expr:
    values = dict(zip(routine.arguments, arguments, strict=True))
    branches: list[str] = []  # for each open IF: "running", "waiting" for a true test, or "done"
    for text, place in routine.body:
        try:
            _step(text, values, branches, parse)
        except InputError as error:
            cause = str(error)
            raise type(error)(cause if cause.startswith("at ") else f"at {place}, {cause}") from None
    if routine.result not in values:
        raise InputError(f"at {routine.place}, the function sets no value")
    return values[routine.result]


def _step(text: str, values: dict[str, Expr], branches: list[str], parse: Parse) -> None:
    running = all(state == "running" for state in branches)
    branch = _BRANCH.fullmatch(text)
    if branch and not branch[1]:
        branches.append(
            "done" if not running else "running" if _holds(branch[2], values, parse) else "waiting"
        )
    elif branches and (branch or text == "ELSE"):
        if branches[-1] != "waiting":
            branches[-1] = "done"
        elif not branch or _holds(branch[2], values, parse):
            branches[-1] = "running"
    elif branches and text in ("ENDIF", "END IF"):
        branches.pop()
    elif not running:
        return
    elif DECLARATION.match(text) and not text.startswith("INTEGER"):
        for entry in initial_values(text):
            _step(entry, values, branches, parse)
    elif guarded := _ONE_LINE_IF.fullmatch(text):
        if bound := _bound(guarded[1], guarded[2], values, parse):
            values |= bound
        elif _holds(guarded[1], values, parse):
            _step(guarded[2], values, branches, parse)
    elif (match := _ASSIGNMENT.fullmatch(text)) and match[2] is None:
        values[match[1]] = parse(match[3], values)
    else:
        raise InputError(f"{excerpt(text)} is no assignment to a real number")


def _sides(test: str) -> tuple[str, Callable[[float, float], bool], str]:
    pieces = _COMPARISON.split(test)
    if len(pieces) != 3:
        raise InputError(f"the test {excerpt(test)} is no plain comparison")
    return pieces[0].strip(), _COMPARISONS[pieces[1]], pieces[2]


def _bound(test: str, assignment: str, values: dict[str, Expr], parse: Parse) -> dict[str, Expr]:
    """``IF (K < 0) K = 0``."""
    (left, compare, right), (name, _, value) = _sides(test), assignment.partition("=")
    limit = parse(right, values)
    if left != name.strip() or parse(value, values) is not limit or compare in (operator.eq, operator.ne):
        return {}
    return {left: call("MAX" if compare(0, 1) else "MIN", parse(left, values), limit)}


def _holds(test: str, values: dict[str, Expr], parse: Parse) -> bool:
    left, compare, right = _sides(test)
    a, b = parse(left, values), parse(right, values)
    if a.op == "variable" and b.op == "number" and not b.value:  # a guard against air with no water
        return compare(1, 0)
    first, second = constant_value(a), constant_value(b)
    if first is None or second is None:
        raise InputError(f"the test {excerpt(test)} depends on the air, which only MIN and MAX may")
    return compare(first, second)
