"""The rates in a host's KPP file, before parsing: those that a box model cannot have are set aside."""

import re
from collections.abc import Callable, Mapping

from scheme.formats.drafts.draft import Draft, Equation
from scheme.formats.drafts.host import set_aside

_CALL = re.compile(r"\b(\w+) *\((?:[^()]|\([^()]*\))*\)")


def set_aside_by_name(
    draft: Draft, causes: Mapping[str, re.Pattern[str]], in_the_box: Callable[[str], str], state: str = ""
) -> None:
    """``causes`` finds the upper-case names that only the host has a value for, unless the user gives one.

    Where the user's definition of a function takes no arguments, the file's are dropped. So is a last
    one named ``state``, that of the aerosol, from a call of any function of theirs.
    ``in_the_box`` rewrites any other call for which the box has a law.
    """
    own = {name for name, routine in draft.routines.items() if routine.place.path == draft.own_rates}
    plain = {name for name in own if not draft.routines[name].arguments}

    def shortened(call: re.Match[str]) -> str:
        if call[1] in plain:
            return call[1]
        if call[1] not in own:
            return in_the_box(call[0])
        return re.sub(rf",\s*{state}\s*\)$", ")", call[0]) if state else call[0]

    def rate(equation: Equation) -> str:
        return _CALL.sub(shortened, str(equation.rate).upper())

    def cause_of(equation: Equation) -> str:
        return next((cause for cause, names in causes.items() if {*names.findall(rate(equation))} - own), "")

    set_aside(draft, cause_of)
    draft.equations = [equation._replace(rate=rate(equation)) for equation in draft.equations]


def rewrite(draft: Draft, pattern: str, replacement: str | Callable[[re.Match[str]], str]) -> None:
    draft.equations = [e._replace(rate=re.sub(pattern, replacement, str(e.rate))) for e in draft.equations]
