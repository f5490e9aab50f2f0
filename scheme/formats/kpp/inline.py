"""The Fortran in KPP's #INLINE blocks, as far as it defines pools, coefficients and frequencies."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from pathlib import Path

from scheme.formats.drafts import fortran
from scheme.formats.drafts.draft import NAME, Assignment, Draft, Place, Statements, excerpt
from scheme.formats.drafts.fortran import DECLARATION
from scheme.formats.kpp.scanner import Section
from scheme.support.errors import InputError
from scheme.support.notes import listing
from scheme.support.text import read_bytes, read_text

_ASSIGNMENT = re.compile(rf"({NAME}|J ?\( ?\w+ ?\)) ?=(?!=)(.+)", re.ASCII)
_CALL = re.compile(rf"CALL ({NAME}) ?(\(.*\))?")
_DARK_AT_NIGHT = re.compile(r"IF \(COS\(ZENITH\) <= 0\.0D0\) J = 0\.0D0")  # as every frequency is here
_IF_PRESENT = re.compile(r"IF ?\( ?IND_(\w+) ?(?:>|/=) ?0 ?\) ?(.+)")  # an unused species has the index 0
_BRACED = re.compile(r"\{[^{}\n]*\}")  # MECCA's notes, which its script removes
# The MCM's exports call these for the coefficients and frequencies that are built in here.
_MCM_ROUTINES = ("DEFINE_CONSTANTS_MCM", "MCM_CONSTANTS")


def read_inline(draft: Draft, blocks: Sequence[Section]) -> list[Assignment]:
    """Add what runs before the rates to the draft, and return the assignments of F90_INIT."""
    code: dict[str, Statements] = {}
    for block in blocks:
        kind = block.command.removeprefix("INLINE ")
        code.setdefault(kind, []).extend(fortran.statements(_BRACED.sub("", block.text), block.place))
    for kind, statements in code.items():
        if kind.endswith("_RCONST") and statements and "F90_RCONST" not in code:
            raise InputError(f"{statements[0][1]}: cannot interpret #INLINE {kind}; only F90_RCONST is read")
    before_rates = code.pop("F90_RCONST_USE", []) + code.pop("F90_RCONST", [])
    shared = code.pop("F90_GLOBAL", []) + code.pop("F90_RATES", []) + _modules(draft, before_rates)
    initial = code.pop("F90_INIT", [])
    functions, shared = fortran.functions(shared)
    draft.routines = functions | draft.routines
    routines, outside = _routines(shared)
    draft.assignments += [a for text, place in outside for a in _parameters(text, place)]
    draft.assignments += _run(list(_of_present_species(draft, before_rates)), routines)
    unread = [
        str(place) for text, place in initial if not (_ASSIGNMENT.fullmatch(text) or DECLARATION.match(text))
    ]
    if unread:
        draft.notes.append(f"these statements of #INLINE F90_INIT are not run: {listing(unread)}")
    if code:
        draft.note(f"not read, as they set no Fortran 90 rate: #INLINE {listing(code)}")
    return [_assignment(m, place) for text, place in initial if (m := _ASSIGNMENT.fullmatch(text))]


def _of_present_species(draft: Draft, statements: Statements) -> Iterator[tuple[str, Place]]:
    """With each ``IF (ind_X>0)`` decided."""
    present = {name.upper() for e in draft.equations for _, name in (*e.reactants, *e.products)}
    for text, place in statements:
        if not (guarded := _IF_PRESENT.fullmatch(text)) or guarded[2] == "THEN":
            yield text, place
        elif guarded[1] in present:
            yield guarded[2], place


def _modules(draft: Draft, statements: Statements) -> Statements:
    """The source of each module in a USE that lies beside the file: users edit the MCM's."""
    found: Statements = []
    for text, place in statements:
        used = re.match(rf"USE ({NAME})", text)
        if used and (path := _module_file(used[1], place)) and path not in draft.files:
            draft.files.append(path)
            draft.note(f"the module is read from {path}", place)
            found += fortran.statements(read_text(path), Place(path, 1))
    return found


def _module_file(name: str, place: Place) -> Path | None:
    """The file of that name, or else the one that defines it: downloads have a prefix."""
    files = sorted(path for path in place.path.parent.glob("[!.]*.[fF]90") if path.is_file())
    if named := [path for path in files if path.stem.upper() == name]:
        return named[0]
    opening = re.compile(rf"^\s*MODULE\s+{name}\b".encode(), re.IGNORECASE | re.MULTILINE)
    likeness = {
        path: SequenceMatcher(None, path.name, place.path.name).find_longest_match().size
        for path in files
        if opening.search(read_bytes(path, 100_000))
    }
    best = [path for path in likeness if likeness[path] == max(likeness.values())]
    if len(best) > 1:
        raise InputError(f"{place}: {listing(p.name for p in best)} all define the module {name}; keep one")
    return best[0] if best else None


def _routines(statements: Statements) -> tuple[dict[str, Statements], Statements]:
    """The body of each subroutine, and the statements outside any subroutine or function."""
    routines: dict[str, Statements] = {}
    outside: Statements = []
    current = outside
    for text, place in statements:
        if re.match(r"END ?(SUBROUTINE|FUNCTION)\b", text):
            current = outside
        elif opening := re.search(rf"\b(SUBROUTINE|FUNCTION) ({NAME})", text):
            current = routines[opening[2]] = []
        else:
            current.append((text, place))
    return routines, outside


def _parameters(text: str, place: Place) -> Iterator[Assignment]:
    if DECLARATION.match(text) and not text.startswith("INTEGER"):
        for entry in fortran.initial_values(text):
            if match := _ASSIGNMENT.fullmatch(entry):
                yield _assignment(match, place)


def _assignment(match: re.Match[str], place: Place) -> Assignment:
    return Assignment(match[1].replace(" ", ""), match[2], place)


def _run(
    statements: Statements, routines: Mapping[str, Statements], nested: bool = False
) -> Iterator[Assignment]:
    for text, place in statements:
        if match := _ASSIGNMENT.fullmatch(text):
            yield _assignment(match, place)
        elif DECLARATION.match(text):
            yield from _parameters(text, place)
        elif (
            (called := _CALL.fullmatch(text))
            and called[1] in routines
            and not nested
            and (called[2] in (None, "()") or called[1] in _MCM_ROUTINES)
        ):
            yield from _run(routines[called[1]], routines, nested=True)
        elif not (called and called[1] in _MCM_ROUTINES) and not _DARK_AT_NIGHT.fullmatch(text):
            raise InputError(
                f"{place}: cannot interpret {excerpt(text)} in #INLINE; only assignments are read"
            )
