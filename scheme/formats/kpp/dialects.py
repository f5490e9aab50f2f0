"""What the KPP files of MECCA and of Caltech's isoprene leave to their own programs to define."""

import re
from collections.abc import Callable
from pathlib import Path

from scheme.expression import TEMP, Expr, M, number
from scheme.formats.drafts.draft import Draft, Place
from scheme.formats.drafts.foreign import use_mcm_names
from scheme.formats.drafts.host import UPTAKE, Frequencies, set_aside
from scheme.formats.kpp.functions import KPP_FUNCTIONS
from scheme.formats.rates.caltech import CALTECH
from scheme.formats.rates.mcm import mcm_coefficients
from scheme.photolysis import LATEST_MCM, built_in_relations
from scheme.rates import BOLTZMANN

_MECCA = re.compile(r"\bJX *\( *IP_|\bK_3RD(_IUPAC)? *\( *TEMP *, *CAIR\b")
_CALTECH = re.compile(r"\b(ALK|NIT) *\(([^(),]+,){5}[^(),]+\)")
_MESSY = {"R_GAS": 8.314409, "N_A": 6.022045e23, "ATM2PA": 101325.0}  # in SI units, as MECCA has them
_MECCA_AEROSOL = re.compile(r"\b(KHET_ST|KHET_TR|XAER|K_EX[FB]\w*) *\(", re.IGNORECASE)


def read_dialect(draft: Draft) -> None:
    """A name means what its program means by it only in a file that shows itself to be that program's."""
    code = ";".join([*(a.text for a in draft.assignments), *(str(e.rate) for e in draft.equations)]).upper()
    if _MECCA.search(code):
        _read_mecca(draft, code)
    elif _CALTECH.search(code):
        _read_caltech(draft, code)


def _read_mecca(draft: Draft, code: str) -> None:
    def without_temperature(name: str) -> Callable[..., Expr]:
        return lambda _, air, k0, n, kinf, m, centre: KPP_FUNCTIONS[name](air, k0, n, kinf, m, centre)

    set_aside(draft, lambda equation: UPTAKE if _MECCA_AEROSOL.search(str(equation.rate)) else "")
    frequencies = Frequencies(draft, built_in_relations(Path(__file__).with_name("mecca_photolysis.csv")))
    for name in dict.fromkeys(re.findall(r"\bJX *\( *(IP_\w+) *\)", code)):
        draft.constants[name] = frequencies(name)
    frequencies.record()
    draft.comments.insert(0, (f"MCM v{LATEST_MCM}", Place(draft.path, 0)))  # which the table is for
    draft.constants |= {"CAIR": M, "PRESS": M * TEMP * (BOLTZMANN * 1e6)}  # Pa
    draft.constants |= {name: number(value) for name, value in _MESSY.items()}
    draft.functions = {
        **draft.functions,
        "JX": lambda frequency: frequency,
        "MCEXP": lambda _: number(0),  # the random exponents of a Monte Carlo run
        "K_3RD": without_temperature("K3RD_JPL"),
        "K_3RD_IUPAC": without_temperature("K3RD_IUPAC"),
    }
    use_mcm_names(draft)


def _read_caltech(draft: Draft, code: str) -> None:
    """AMORE's edition calls the MCM's coefficients as functions of the air, as in KFPAN(TEMP,M)."""

    def coefficient(value: Expr) -> Callable[..., Expr]:
        return lambda *air: value

    called = set(re.findall(r"\b(\w+) *\(", code))
    mcm = {name: coefficient(value) for name, value in mcm_coefficients().items() if name in called}
    draft.functions = {**draft.functions, **CALTECH, **mcm}
    draft.note_all("taken as Caltech's rate laws", sorted(called & CALTECH.keys() - draft.routines.keys()))
    draft.note_all("taken as the coefficients of MCM v3.3.1", sorted(mcm.keys() - draft.routines.keys()))
    use_mcm_names(draft)
