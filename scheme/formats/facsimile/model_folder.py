"""The mechanism in an AtChem2 model folder, and the rate functions that its user wrote in Fortran."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from scheme.expression import Expr
from scheme.formats.drafts.draft import Draft, excerpt
from scheme.formats.rates.parser import INTRINSICS, parse_rate
from scheme.support.errors import InputError
from scheme.support.notes import listing
from scheme.support.text import read_text

_FUNCTION = re.compile(
    r"^[\w*() =]*?FUNCTION +(\w+) *\(([\w, ]*)\)(?: *RESULT *\( *(\w+) *\))?(.*?)^ *END *FUNCTION",
    re.M | re.S,
)
_IDLE = re.compile(r"(IMPLICIT|USE|RETURN)\b.*|(REAL|DOUBLE|INTEGER)\b[^=]*(\(KIND *=[^=]*)?")
_STATEMENT = re.compile(r"(?:(?:REAL|DOUBLE)\b.*::)? *(\w+) *=(.*)")


def configuration_of(folder: Path) -> Path | None:
    """The configuration folder, from itself, from the model's folder or from the one above that."""
    places = (folder / "model" / "configuration", folder / "configuration", folder)
    return next((place for place in places if os.path.isfile(place / "model.parameters")), None)


def mechanism_of(folder: Path) -> Path | None:
    """The one FACSIMILE file of a model, or else its one KPP file."""
    configuration = configuration_of(folder)
    if configuration and configuration == folder:
        configuration = folder.resolve()
    places = dict.fromkeys([configuration.parent, configuration, folder] if configuration else [])
    for suffix in (".fac", ".kpp", ".eqn"):
        found = list({p.resolve(): p for place in places for p in sorted(place.glob(f"*{suffix}"))}.values())
        if len(found) > 1:
            raise InputError(
                f"{folder}: holds several mechanisms; name one as the scheme, with the folder as --scenario: "
                f"{listing(path.name for path in found)}"
            )
        if found:
            return found[0]
    return None


def add_custom_functions(draft: Draft) -> None:
    """Those of customRateFuncs.f90 that the model has. Each must be a run of assignments."""
    configuration = configuration_of(draft.path.parent)
    if not configuration or not (path := configuration / "customRateFuncs.f90").is_file():
        return
    text = re.sub(r"& *\n *&?", " ", re.sub(r"!.*", "", read_text(path).upper().replace("\t", " ")))
    functions = {found[1]: _function(path, found) for found in _FUNCTION.finditer(text)}
    draft.functions = {**draft.functions, **functions}
    draft.files += [path] * bool(functions)


def _function(path: Path, found: re.Match[str]) -> Callable[..., Expr]:
    name, arguments, result = found[1], re.findall(r"\w+", found[2]), found[3] or found[1]
    statements = [line.strip() for line in re.split(r"[;\n]", found[4]) if line.strip()]

    def function(*given: Expr) -> Expr:
        if len(given) != len(arguments):
            raise InputError(f"{name} takes {len(arguments)} argument(s), not {len(given)}")
        values = dict(zip(arguments, given, strict=True))

        def value_of(word: str) -> Expr:
            if word not in values:
                raise InputError(f"{path}: {name} uses {word}, which it does not set")
            return values[word]

        for statement in (s for s in statements if not _IDLE.fullmatch(s)):
            if not (parts := _STATEMENT.fullmatch(statement)):
                raise InputError(f"{path}: {name} may only assign values, not {excerpt(statement)}")
            values[parts[1]] = parse_rate(parts[2], value_of, INTRINSICS, fortran=True)
        return value_of(result)

    return function
