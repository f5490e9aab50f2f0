"""What GEOS-Chem's PHOTOL(n) stands for, which depends on the version and on code outside the mechanism."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from scheme.expression import Expr, M
from scheme.formats.drafts.draft import Draft
from scheme.formats.drafts.host import O1D_WITH_AIR, O1D_WITH_WATER, Frequencies, is_export
from scheme.photolysis import built_in_relations
from scheme.support.errors import InputError

_PHOTOL = re.compile(r"\bPHOTOL *\( *(\d{1,6}) *\)")
_O1D, _NO2 = 3, 11
_O1D_WITH_H2 = 1.2e-10 * 0.5e-6 * M  # s-1
# Version 12.8 gave these numbers to other products of isoprene. Each earlier one has the later number of
# the same molecule, or of one of its class.
_BEFORE_12_8 = {
    **dict.fromkeys((78, 86, 87, 88, 89, 90, 91), 10),  # hydroperoxides
    **dict.fromkeys((94, 95, 110), 146),  # hydroxy nitrates
    **{92: 109, 93: 108, 96: 89, 106: 59, 108: 71, 109: 142},  # MACRN, MVKN, PROPNN, IPMN, DHDC, HPALD
}


def photol(draft: Draft) -> Callable[[Expr], Expr]:
    """The function PHOTOL for the rates of this file."""
    draft.tied_lights = built_in_relations(Path(__file__).with_name("photolysis.csv"))
    frequencies = Frequencies(draft, draft.tied_lights)
    if not is_export(draft):
        _scale_ozone(draft)
    numbers: dict[str, set[int]] = defaultdict(set)  # by reactant
    used: dict[int, None] = {}
    for equation in draft.equations:
        for number in map(int, _PHOTOL.findall(str(equation.rate))):
            used[number] = None
            for _, name in equation.reactants:
                numbers[name.upper()].add(number)
    if numbers["NO2"] and _NO2 not in numbers["NO2"] and _O1D not in numbers["O3"] and not is_export(draft):
        frequencies.table = dict(frequencies.users)  # the mercury mechanism has numbers of its own

    def light(number: int) -> Expr:
        if 78 in numbers["INPN"] and f"PHOTOL{number}" not in frequencies.users:
            if 105 in numbers["MPN"] and number > 101:  # 12.3 and earlier have one more row above
                number -= 1
            number = _BEFORE_12_8.get(number, number)
        return frequencies(f"PHOTOL{number}")

    lights = {number: light(number) for number in used}
    frequencies.record()

    def frequency(index: Expr) -> Expr:
        if index.op != "number" or index.value % 1:
            raise InputError("PHOTOL takes a whole number")
        return lights.get(int(index.value)) or light(int(index.value))

    return frequency


def _scale_ozone(draft: Draft) -> None:
    """Where O1D is not solved for, ozone gives HOx at once, by the share of O1D that meets water or H2.

    GEOS-Chem 12.9 does this in PHOTRATE_ADJ of GeosCore/fast_jx_mod.F90.
    """
    if any(name.upper() == "O1D" for e in draft.equations for _, name in e.reactants):
        return
    total = O1D_WITH_WATER + _O1D_WITH_H2 + O1D_WITH_AIR
    draft.constants |= {"O1D_MEETS_H2O": O1D_WITH_WATER / total, "O1D_MEETS_H2": _O1D_WITH_H2 / total}
    for row, equation in enumerate(draft.equations):
        reactants, products = ({name.upper() for _, name in side} for side in equation[:2])
        rate = str(equation.rate)
        if reactants - {"HV"} == {"O3"} and "OH" in products and "H2O" not in rate and _PHOTOL.search(rate):
            partner = "H2" if "HO2" in products else "H2O"
            scaled = _PHOTOL.sub(f"(PHOTOL({_O1D})*O1D_MEETS_{partner})", rate)
            draft.equations[row] = equation._replace(rate=scaled)
            draft.note(
                f"scaled by the share of O1D that meets {partner}, as GEOS-Chem's code does", equation.place
            )
