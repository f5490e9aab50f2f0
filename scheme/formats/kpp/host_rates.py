"""The rates in a host's KPP file, before parsing: those that a box model cannot have are set aside."""

import re
from collections.abc import Mapping

from scheme.formats.drafts.draft import Draft, Equation
from scheme.formats.drafts.host import set_aside

_CALL = re.compile(r"\b(\w+) *\((?:[^()]|\([^()]*\))*\)")


def set_aside_by_name(draft: Draft, causes: Mapping[str, re.Pattern[str]]) -> None:
    """``causes`` finds the upper-case names that only the host has a value for, unless the user gives one.

    Where the user's definition of a function takes no arguments, the file's are dropped.
    """
    own = {name for name, routine in draft.routines.items() if routine.place.path == draft.own_rates}
    plain = {name for name in own if not draft.routines[name].arguments}

    def rate(equation: Equation) -> str:
        text = str(equation.rate).upper()
        return _CALL.sub(lambda call: call[1] if call[1] in plain else call[0], text) if plain else text

    def cause_of(equation: Equation) -> str:
        return next((cause for cause, names in causes.items() if {*names.findall(rate(equation))} - own), "")

    set_aside(draft, cause_of)
    draft.equations = [equation._replace(rate=rate(equation)) for equation in draft.equations]


def rewrite(draft: Draft, pattern: str, replacement: str) -> None:
    draft.equations = [e._replace(rate=re.sub(pattern, replacement, str(e.rate))) for e in draft.equations]
