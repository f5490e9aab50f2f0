"""The first-order uptake on aerosol of WRF-Chem's T1, from the formulas of version 4.7 (t1_mozcart.def)."""

import re
from collections.abc import Iterator

from scheme.expression import TEMP, Expr, call, named
from scheme.formats.drafts.draft import Draft
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.hosts.common.host import Change, Host
from scheme.hosts.common.uptake import SURFACE, in_series, typical_rate
from scheme.rates import Term

DIFFUSIVITY = 0.1  # cm2 s-1
# The function usr_NAME_aer: gamma, and the mean speed in cm s-1 over the square root of the temperature.
_STOCK = {
    "N2O5": (0.1, 1400.0),
    "NO2": (1e-4, 2150.0),
    "NO3": (1e-3, 1850.0),
    "HO2": (0.2, 2530.0),
    "GLYOXAL": (2e-4, 1910.5),  # with no limit by diffusion
    "HONITR": (5e-3, 1260.0),
    "ISOPNIT": (5e-3, 1200.0),
    "ONITR": (5e-3, 1200.0),
    "NC4CH2OH": (5e-3, 1200.0),
    "NC4CHO": (5e-3, 1210.0),
    "TERPNIT": (1e-2, 992.0),
    "NTERPOOH": (1e-2, 957.0),
}
_PREFIX = "BOX_"  # keeps these laws apart from a user's own, and from the Fortran beside the file


def uptake_laws(draft: Draft) -> dict[str, Expr]:
    """As constants of the draft. A function of the mechanism's .def supplies its own gamma."""
    found = {}
    for species, (gamma, root_speed) in _STOCK.items():
        name, speed = f"usr_{species}_aer", root_speed * call("SQRT", TEMP)
        for text, _ in routine.body if (routine := draft.routines.get(name.upper())) else ():
            if given := re.search(rf"\bGAMMA_\w+ *= *({NUMBER})(_DP)? *$", text):
                gamma = to_float(given[1])
        law = gamma * speed / 4 * SURFACE if species == "GLYOXAL" else in_series(gamma, speed, DIFFUSIVITY)
        found[_PREFIX + name.upper()] = named(name, law)
    return found


def in_the_box(call: str) -> str:
    """A call in upper case, as one of the laws above where it is one."""
    found = re.match(r"USR_(\w+)_AER\b", call)
    return _PREFIX + found[0] if found and found[1] in _STOCK else call


def uptake_equations(host: Host, change: Change) -> Iterator[tuple[str, str, str]]:
    """Each equation, rate and comment. The rate is a factor on the host's function of that name."""
    stock, remark = {law.uptake: Term(1.0, law) for law in host.scheme.laws}, change.remarks()
    for reaction in change.uptake:
        name = reaction.terms[0].law.uptake
        factor = f"{sum(map(typical_rate, reaction.terms)) / typical_rate(stock[name]):.3E}_dp*"
        sizes = "" if name == "usr_GLYOXAL_aer" else " aer_diam,"
        rate = f"{factor.removeprefix('1.000E+00_dp*')}{name}( aer_srf_area,{sizes} temp )"
        yield reaction.equation(), rate, remark(reaction)
