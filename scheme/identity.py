"""Which species a name stands for: the table of aliases, and the evidence that a match must pass."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scheme.model import Scheme
from scheme.roles import is_radical, radicals_and_molecules
from scheme.species import SMALL_SPECIES
from scheme.support.errors import InputError
from scheme.support.text import read_table

ALIASES = Path(__file__).parent / "data" / "aliases.csv"
LIKE_RATES = 3.0  # the largest ratio between two mechanisms' k(OH) for one molecule
LIKE_MASSES = 1.2  # g mol-1; namelists round to whole numbers, and two H atoms must show


class Alias(NamedTuple):
    name: str
    smiles: str = ""
    k_oh: float = math.nan  # cm3 molecule-1 s-1 at 298 K
    renamed: str = "both"  # reading, comparing, both or never

    @property
    def structure(self) -> str:
        return self.smiles or SMALL_SPECIES.get(self.name, ("", ""))[1]


class Evidence(NamedTuple):
    """What a scheme shows of one species. NaN and None say nothing."""

    smiles: str = ""
    radical: bool | None = None
    carbon: float = math.nan
    mass: float = math.nan  # g mol-1, as a file states it
    k_oh: float = math.nan

    @classmethod
    def of_structure(cls, smiles: str, k_oh: float = math.nan) -> Evidence:
        from scheme.structure import atom_counts  # RDKit is slow to import

        if not smiles:
            return cls()
        return cls(smiles, is_radical(smiles), atom_counts(smiles)[0], k_oh=k_oh)

    def molar_mass(self) -> float:
        from scheme.structure import atom_counts, molar_mass

        return float(molar_mass(np.array(atom_counts(self.smiles)))) if self.smiles else self.mass

    def conflict(self, other: Evidence) -> str:
        """Why the two cannot be one species, or nothing."""
        from scheme.structure import canonical

        if abs(self.carbon - other.carbon) > 0.5:
            return f"it has {self.carbon:g} carbon atoms against {other.carbon:g}"
        if self.carbon == 0 or other.carbon == 0:  # their charges and bonds are spelt in too many ways
            return ""
        if {self.radical, other.radical} == {True, False}:
            return "one is a radical and the other a molecule"
        if self.smiles and other.smiles:
            same = self.smiles == other.smiles or canonical(self.smiles) == canonical(other.smiles)
            return "" if same else f"it is {self.smiles} against {other.smiles}"
        if math.isnan(self.mass) and math.isnan(other.mass):
            return ""
        ours, theirs = self.molar_mass(), other.molar_mass()
        return f"it has {ours:.1f} g mol-1 against {theirs:.1f}" if abs(ours - theirs) > LIKE_MASSES else ""

    def doubt(self, other: Evidence) -> str:
        """Why the two are unlikely to be one species, or nothing. An edit to a scheme may do this too."""
        apart = self.k_oh > LIKE_RATES * other.k_oh or other.k_oh > LIKE_RATES * self.k_oh
        return f"k(OH) is {self.k_oh:.2g} against {other.k_oh:.2g}" if apart else ""


class Dossier:
    """The evidence on each species of a scheme."""

    def __init__(self, scheme: Scheme) -> None:
        self.species = species = scheme.species
        self.radical, self.molecule = radicals_and_molecules(scheme)
        self.lumps = species.lumps
        with_oh = scheme.using(self.species.mask(["OH", "HO"])) & (scheme.reactants[:, 1] >= 0)
        k = np.bincount(scheme.terms.reaction, scheme.room_factors(), scheme.n_reactions)[with_oh]
        self.k_oh = np.bincount(scheme.reactants[with_oh, :2].ravel(), k.repeat(2), scheme.n_species)

    def __getitem__(self, name: str) -> Evidence:
        row = self.species.position[name]
        smiles, k_oh = self.species.smiles[row], float(self.k_oh[row]) or math.nan
        reacts_as = True if self.radical[row] else False if self.molecule[row] else None
        radical = is_radical(smiles) if smiles else reacts_as
        if name in self.lumps:  # its structure and mass are those of one member, or of none
            return Evidence("", radical, k_oh=k_oh)
        carbon, hydrogen = self.species.atoms[row, :2].tolist()
        carbon = math.nan if carbon and math.isnan(hydrogen) else carbon  # a reduction may have guessed it
        return Evidence(smiles, radical, carbon, float(self.species.molar_mass[row]), k_oh)


@cache
def built_in_aliases() -> Mapping[str, Sequence[Alias]]:
    aliases: dict[str, list[Alias]] = {}
    for row in read_table(ALIASES, ("alias", "name")):
        k_oh = row.number("k_oh") if row["k_oh"] else math.nan
        found = Alias(row["name"], row["smiles"], k_oh, row["renamed"])
        aliases.setdefault(row["alias"], []).append(found)
    return aliases


class HostSpecies(NamedTuple):
    name: str  # the MCM's, or empty
    smiles: str
    lump: bool  # the structure only stands for it


Families = Mapping[str, Mapping[str, HostSpecies]]
"""For each family of 3-D models' mechanisms, what its upper-case names stand for."""


@cache
def read_family(path: Path, family: str) -> Mapping[str, HostSpecies]:
    """From the column ``family`` of a host's table of species."""
    return {
        name.lstrip("~").upper(): HostSpecies(row["name"], row["smiles"], name.startswith("~"))
        for row in read_table(path, ("name", "smiles", family))
        for name in row[family].split()
    }


def closest_family(families: Families, names: Collection[str]) -> str:
    """The family that has most of these upper-case names, and in a tie the fewest others."""
    return max(families, key=lambda f: (sum(name in names for name in families[f]), -len(families[f])))


def meaning(name: str, evidence: Evidence) -> Alias | None:
    """The built-in alias of that name which the evidence bears out."""
    for alias in built_in_aliases().get(name.upper(), ()):
        expected = Evidence.of_structure(alias.structure, alias.k_oh)
        weighed = bool(evidence.smiles) or not math.isnan(evidence.mass)
        if not evidence.conflict(expected) and (weighed or not evidence.doubt(expected)):
            return alias
    return None


def read_aliases(path: str | Path) -> dict[str, Alias]:
    """A user's CSV file with the columns ``alias`` and ``name``, and optionally ``smiles``."""
    aliases: dict[str, Alias] = {}
    for row in read_table(path, ("alias", "name")):
        alias = Alias(row["name"], row["smiles"])
        if not row["alias"] or not alias.name:
            raise InputError(f"{row.where}: both an alias and a name are needed")
        if aliases.setdefault(row["alias"], alias)[:2] != alias[:2]:
            raise InputError(
                f"{row.where}: {row['alias']} is already an alias of {aliases[row['alias']].name}"
            )
    return aliases
