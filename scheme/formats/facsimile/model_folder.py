"""The mechanism in an AtChem2 model folder, and the rate functions that its user wrote in Fortran."""

import os
import re
from functools import partial
from pathlib import Path

from scheme.expression import Expr
from scheme.formats.drafts import fortran
from scheme.formats.drafts.draft import Draft, Place, Routine, excerpt
from scheme.formats.rates.parser import INTRINSICS, parse_rate
from scheme.support.errors import InputError
from scheme.support.notes import listing
from scheme.support.text import read_text

_INTEGERS = re.compile(r"INTEGER\b[^=]*(\(KIND ?=[^=]*)?")  # declared with no value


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
    routines, _ = fortran.functions(list(fortran.statements(read_text(path), Place(path, 1))))
    draft.functions = {**draft.functions, **{name: partial(_call, name, r) for name, r in routines.items()}}
    draft.files += [path] if routines else []


def _call(name: str, routine: Routine, *arguments: Expr) -> Expr:
    """Such a function knows only its arguments, and none of the mechanism's names."""

    def parse(text: str, values: dict[str, Expr]) -> Expr:
        try:
            return parse_rate(text, values.__getitem__, INTRINSICS, fortran=True)
        except KeyError as unset:
            raise InputError(f"{name} uses {unset.args[0]}, which it does not set") from None

    if len(arguments) != len(routine.arguments):
        raise InputError(f"{name} takes {len(routine.arguments)} argument(s), not {len(arguments)}")
    body = [(text, place) for text, place in routine.body if not _INTEGERS.fullmatch(text)]
    if body and body[-1][0] == "RETURN":
        body.pop()
    for text, place in body:
        if re.match(r"IF\b", text):
            raise InputError(f"{place}: {name} may only assign values, not {excerpt(text)}")
    return fortran.run(routine._replace(body=body), arguments, parse)
