"""Structures that a ``Molecule`` cannot hold: fused aromatic rings, and those with S, Si, F, Br or more N.

They are kept as SMILES strings, and get the short schemes of ``rules/short.py``.
"""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from generator.molecules.molecule import OOH, PEROXY, Molecule
from scheme.species import ELEMENTS


class Compound(NamedTuple):
    """It answers the questions that the closure asks of a ``Molecule``."""

    smiles: str  # RDKit's canonical form, without stereochemistry

    @property
    def carbons(self) -> int:
        return self.formula()[0]

    @property
    def groups(self) -> tuple[int, ...]:
        """Only the two groups that the rules put on it: PEROXY and OOH."""
        return (_contents(self.smiles)[1],)

    def bearing(self, groups: int) -> list[int]:
        return [0] if self.groups[0] & groups else []

    def formula(self) -> tuple[int, ...]:
        """Counts in the order of ``ELEMENTS``, which has no F or Si."""
        return _contents(self.smiles)[0]


Organic = Molecule | Compound


@lru_cache(maxsize=100_000)
def _contents(smiles: str) -> tuple[tuple[int, ...], int]:
    from rdkit import Chem

    from scheme.structure import GROUPS, matches, molecule

    mol = molecule(smiles)
    counts = Counter(atom.GetSymbol() for atom in Chem.AddHs(mol).GetAtoms())
    peroxy = matches(mol, GROUPS["peroxy"]) or matches(mol, GROUPS["acyl_peroxy"])
    group = PEROXY if peroxy else OOH if matches(mol, "[OH1]-O") else 0
    return tuple(counts[element] for element in ELEMENTS), group
