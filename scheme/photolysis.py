"""The MCM's clear-sky photolysis frequencies, J = l cos(z)^m exp(-n / cos z) in s-1.

The form is that of Saunders et al. 2003 (Atmos. Chem. Phys. 3, 161). The parameters are those
published with each version of the Master Chemical Mechanism (mcm.york.ac.uk).
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from scheme.rates import Photolysis
from scheme.support.errors import InputError
from scheme.support.text import read_table

MCM_VERSIONS = ("3.1", "3.2", "3.3.1")
LATEST_MCM = MCM_VERSIONS[-1]

# MCM number: (its name in the MCM's KPP export, l, m, n) in v3.3.1.
_CURRENT = {
    1: ("O3_O1D", 6.073e-5, 1.743, 0.474),
    2: ("O3_O3P", 4.775e-4, 0.298, 0.08),
    3: ("H2O2", 1.041e-5, 0.723, 0.279),
    4: ("NO2", 1.165e-2, 0.244, 0.267),
    5: ("NO3_NO", 2.485e-2, 0.168, 0.108),
    6: ("NO3_NO2", 1.747e-1, 0.155, 0.125),
    7: ("HONO", 2.644e-3, 0.261, 0.288),
    8: ("HNO3", 9.312e-7, 1.23, 0.307),
    11: ("HCHO_H", 4.642e-5, 0.762, 0.353),
    12: ("HCHO_H2", 6.853e-5, 0.477, 0.323),
    13: ("CH3CHO", 7.344e-6, 1.202, 0.417),
    14: ("C2H5CHO", 2.879e-5, 1.067, 0.358),
    15: ("C3H7CHO_HCO", 2.792e-5, 0.805, 0.338),
    16: ("C3H7CHO_C2H4", 1.675e-5, 0.805, 0.338),
    17: ("IPRCHO", 7.914e-5, 0.764, 0.364),
    18: ("MACR_HCO", 1.482e-6, 0.396, 0.298),
    19: ("MACR_H", 1.482e-6, 0.396, 0.298),
    20: ("C5HPALD1", 7.600e-4, 0.396, 0.298),
    21: ("CH3COCH3", 7.992e-7, 1.578, 0.271),
    22: ("MEK", 5.804e-6, 1.092, 0.377),
    23: ("MVK_CO", 2.4246e-6, 0.395, 0.296),
    24: ("MVK_C2H3", 2.424e-6, 0.395, 0.296),
    31: ("GLYOX_H2", 6.845e-5, 0.13, 0.201),
    32: ("GLYOX_HCHO", 1.032e-5, 0.13, 0.201),
    33: ("GLYOX_HCO", 3.802e-5, 0.644, 0.312),
    34: ("MGLYOX", 1.537e-4, 0.17, 0.208),
    35: ("BIACET", 3.326e-4, 0.148, 0.215),
    41: ("CH3OOH", 7.649e-6, 0.682, 0.279),
    51: ("CH3NO3", 1.588e-6, 1.154, 0.318),
    52: ("C2H5NO3", 1.907e-6, 1.244, 0.335),
    53: ("NC3H7NO3", 2.485e-6, 1.196, 0.328),
    54: ("IC3H7NO3", 4.095e-6, 1.111, 0.316),
    55: ("TC4H9NO3", 1.135e-5, 0.974, 0.309),
    56: ("NOA", 4.365e-5, 1.089, 0.323),
    61: ("", 7.537e-4, 0.499, 0.266),
}

# Where v3.1 and v3.2 differ. They have no J20.
_EARLIER = {
    18: (1.140e-5, 0.396, 0.298),
    19: (1.140e-5, 0.396, 0.298),
    23: (1.836e-5, 0.395, 0.296),
    24: (1.836e-5, 0.395, 0.296),
    56: (7.549e-6, 1.015, 0.324),
    57: (3.363e-6, 1.296, 0.322),
}

KPP_NAMES = {f"J_{label}": f"J{number}" for number, (label, *_) in _CURRENT.items() if label}
"""``J_NO2`` is ``J4``. The values that the MCM's Fortran module gives these names are not MCM numbers."""


def known_version(version: str) -> str:
    """One of ``MCM_VERSIONS``, from a spelling such as ``v3.2``."""
    plain = version.strip().lower().removeprefix("v")
    if plain not in MCM_VERSIONS:
        raise InputError(f"MCM version {version} is not known; the versions are {', '.join(MCM_VERSIONS)}")
    return plain


def mcm_photolysis(version: str = LATEST_MCM) -> dict[str, Photolysis]:
    """The frequencies of one MCM version, keyed "J1" to "J61"."""
    table = {number: row[1:] for number, row in _CURRENT.items()}
    if known_version(version) != LATEST_MCM:
        table |= _EARLIER
        del table[20]
    return {f"J{number}": Photolysis(f"J{number}", *table[number]) for number in sorted(table)}


class Relation(NamedTuple):
    """A 3-D model's frequency, as ``factor`` times the sum of some of the MCM's."""

    name: str
    factor: float
    frequencies: tuple[str, ...]
    basis: str = ""

    def __str__(self) -> str:
        return f"{self.factor:g} " * (self.factor != 1) + "+".join(self.frequencies) if self.factor else "0"


def read_relations(path: Path, host: str) -> dict[str, Relation]:
    """By upper-case name, the rows that are for ``host`` or for none in particular."""
    found: dict[str, Relation] = {}
    known = mcm_photolysis()
    for row in read_table(path, ("name", "frequencies")):
        if row["host"].lower() not in ("", host):
            continue
        factor = row.number("factor") if row["factor"] else 1.0
        frequencies = tuple(name.strip().upper() for name in row["frequencies"].split("+"))
        if stray := [name for name in frequencies if name not in known]:
            raise InputError(f"{row.where}: {stray[0][:40]!r} is no frequency of the MCM, such as J4")
        if factor < 0 or not row["name"]:
            raise InputError(f"{row.where}: a row needs a name, and a factor that is not negative")
        if row["name"].upper() in found:
            raise InputError(f"{row.where}: {row['name']} is listed twice")
        found[row["name"].upper()] = Relation(row["name"], factor, frequencies, row["basis"])
    return found


Relations = Mapping[str, Relation]
"""By upper-case name."""


@cache
def built_in_relations(path: Path) -> Relations:
    return read_relations(path, "")


def multiple_of(light: Photolysis, tied: Relations) -> tuple[str, float] | None:
    """The MCM's frequency that one of those in ``tied`` is a multiple of, and the factor."""
    if not (usual := tied.get(light.name)):
        return None
    tables = [mcm_photolysis(version) for version in reversed(MCM_VERSIONS)]
    alike = [j for table in tables for j in table.values() if (j.m, j.n) == (light.m, light.n)]
    # A user's table may have tied it to another.
    own = min(
        alike, key=lambda j: (j.name not in usual.frequencies, j.l * usual.factor != light.l), default=None
    )
    return (own.name, light.l / own.l) if own else None


def following(light: Photolysis, lights: Mapping[str, Photolysis], tied: Relations) -> Photolysis:
    """A frequency of ``tied`` on the MCM's that ``lights`` holds. Any other is left as it is."""
    name, factor = multiple_of(light, tied) or ("", 1.0)
    if name not in lights or lights[name] == mcm_photolysis().get(name):
        return light
    return lights[name]._replace(name=light.name, l=factor * lights[name].l)
