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

_PUBLISHED = read_table(Path(__file__).parent / "data" / "mcm_photolysis.csv", ["name"])

KPP_NAMES = {f"J_{row['label']}": row["name"] for row in _PUBLISHED if row["label"]}
"""``J_NO2`` is ``J4``. The values that the MCM's Fortran module gives these names are not MCM numbers."""


def known_version(version: str) -> str:
    """One of ``MCM_VERSIONS``, from a spelling such as ``v3.2``."""
    plain = version.strip().lower().removeprefix("v")
    if plain not in MCM_VERSIONS:
        raise InputError(f"MCM version {version} is not known; the versions are {', '.join(MCM_VERSIONS)}")
    return plain


def mcm_photolysis(version: str = LATEST_MCM) -> dict[str, Photolysis]:
    """The frequencies of one MCM version, keyed "J1" to "J61"."""
    return {light.name: light for light in _published(known_version(version))}


@cache
def _published(version: str) -> list[Photolysis]:
    rows = (row for row in _PUBLISHED if version in (row["versions"].split() or MCM_VERSIONS))
    return [Photolysis(row["name"], *map(row.number, "lmn")) for row in rows]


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
