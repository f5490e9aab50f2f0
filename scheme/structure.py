"""Facts about a structure, from its SMILES. Importing this module imports RDKit."""

from collections import Counter

import numpy as np
from rdkit import Chem, rdBase

from scheme.errors import InputError
from scheme.species import ELEMENTS


def molecule(smiles: str) -> Chem.Mol:
    with rdBase.BlockLogs():
        mol = Chem.MolFromSmiles(smiles) if smiles and len(smiles.split()) == 1 else None
    if mol is None:
        raise InputError(f"{smiles[:80]!r} is not a valid SMILES string")
    return mol


def canonical(smiles: str) -> str:
    """One spelling per structure, without stereochemistry."""
    return Chem.MolToSmiles(molecule(smiles), isomericSmiles=False)


def atom_counts(smiles: str) -> list[float]:
    """Counts in the order of ``ELEMENTS``; all NaN for a structure with other elements."""
    counts = Counter(atom.GetSymbol() for atom in Chem.AddHs(molecule(smiles)).GetAtoms())
    return [float(counts[element]) if set(counts) <= set(ELEMENTS) else np.nan for element in ELEMENTS]
