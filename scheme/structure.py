"""Facts about a structure, from its SMILES. Importing this module imports RDKit."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from rdkit import Chem, rdBase

from scheme.species import ELEMENTS, Species
from scheme.support import limits
from scheme.support.errors import InputError

# Each match is one group. Nitro groups are matched with ~, since SMILES spell them in two ways.
_ALKYL = "[#6;!$(C=O)]"
GROUPS = {
    "alkene": "C=C",
    "ring_enone": "[C;$(C-;@C=O)]=;@C",
    "alcohol": "[OH1;D1]-[C;!$(C=O)]",
    "phenol": "[OH1;D1]-c",
    "aldehyde": "[O;D1]=[C;X3;!H0;!$(C-[O,N])]",
    "ketone": "[O;D1]=[#6;D3](~[#6])~[#6]",
    "acid": "[OH1;D1]-C=O",
    "ester": "O=[#6]-,:[#8;D2]-,:[#6]",
    "ether": "[O;D2;!R](-[C;!$(C=O)])-[C;!$(C=O)]",
    "ring_ether": "[O;D2;R](-[C;!$(C=O)])-[C;!$(C=O)]",
    "aromatic_ether": f"[#8;D2](-,:c)-,:{_ALKYL}",
    "nitrate": "[N;D3](~[O;D1])(~[O;D1])-O-[#6]",
    "nitro": "[N;D3](~[O;D1])(~[O;D1])-[#6]",
    "pan": "[N;D3](~[O;D1])(~[O;D1])-O-O-C=O",
    "peroxynitrate": f"[N;D3](~[O;D1])(~[O;D1])-O-O-{_ALKYL}",
    "peroxide": "[O;D2](-[O;D2]-[#6])-[#6]",
    "hydroperoxide": f"[OH1;D1]-O-{_ALKYL}",
    "peracid": "[OH1;D1]-O-C=O",
    "peroxy": "[O;X1;+0]-O-[#6;!$(C=O);!$([C;v3])]",
    "acyl_peroxy": "[O;X1;+0]-O-C=O",
    "oxy": "[O;X1;+0]-[#6]",
    "criegee": "[O;X1]-[O;D2]~[C;$(C=[O+]),v3&!$(C=O)]",
    "halogen": "[F,Cl,Br,I]",
    "sulfur": "[#16]",
}
"""SMARTS by functional group. ``peroxy``, ``acyl_peroxy``, ``oxy`` and ``criegee`` are the reactive ones."""

RING_GROUPS = ("aromatic_ring", "other_ring")
_BATCH = 64  # molecules searched as one, which spreads the cost of calling RDKit


def molecule(smiles: str) -> Chem.Mol:
    if len(smiles) > limits.SMILES_CHARACTERS:
        raise InputError(f"a SMILES string is longer than the limit of {limits.SMILES_CHARACTERS} characters")
    with rdBase.BlockLogs():
        mol = Chem.MolFromSmiles(smiles) if smiles.isascii() and len(smiles.split()) == 1 else None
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


def has_unpaired_electron(smiles: str) -> bool:
    return any(atom.GetNumRadicalElectrons() for atom in molecule(smiles).GetAtoms())


def molar_mass(atoms: np.ndarray) -> np.ndarray:
    """g mol-1 from counts in the order of ``ELEMENTS``, such as ``Species.atoms``."""
    return np.asarray(atoms) @ [Chem.GetPeriodicTable().GetAtomicWeight(element) for element in ELEMENTS]


def unlisted_mass(species: Species) -> np.ndarray:
    """g mol-1 of the F and Si in each structure, which ``Species.atoms`` has no column for."""
    weights = {element: Chem.GetPeriodicTable().GetAtomicWeight(element) for element in ("F", "Si")}

    def mass(smiles: str) -> float:
        return sum(weights[element] for element in re.findall(r"Si|F(?![elmr])", smiles))

    found = np.array([mass(text) if "F" in text or "Si" in text else 0.0 for text in species.smiles])
    for name, members in species.by_name(species.member_smiles).items():
        found[species.index(name)] = np.mean(list(map(mass, members)))
    return found


@cache
def pattern(smarts: str) -> Chem.Mol:
    return Chem.MolFromSmarts(smarts)


def matches(mol: Chem.Mol, smarts: str) -> tuple[tuple[int, ...], ...]:
    """The atoms of each occurrence, in the pattern's order."""
    return mol.GetSubstructMatches(pattern(smarts), maxMatches=1_000_000)


def group_counts(smiles: Sequence[str]) -> pd.DataFrame:
    """A row per SMILES, and a column for each of ``GROUPS`` and ``RING_GROUPS``. Empty SMILES give NaN."""
    counts = np.zeros((len(smiles), len(GROUPS) + len(RING_GROUPS)), np.float32)
    plain = []
    for row, text in enumerate(smiles):
        if not text:
            counts[row] = np.nan
        elif _is_plain(text):
            plain.append(row)
        else:
            counts[row] = _count_one(molecule(text))
    for start in range(0, len(plain), _BATCH):
        rows = plain[start : start + _BATCH]
        counts[rows] = _count_plain([smiles[row] for row in rows])
    return pd.DataFrame(counts, columns=[*GROUPS, *RING_GROUPS])


def _is_plain(smiles: str) -> bool:
    """Whether it holds only C, N and O, and no ring that could be aromatic."""
    if len(smiles) > limits.SMILES_CHARACTERS or re.search(r"[^CNO1-9()=#\[\]+-]|\[[^\]]*\d", smiles):
        return False
    return not re.search(r"\d", smiles) or len(re.findall(r"(?<!^O)=(?!O)", smiles)) < 2


def _count_one(mol: Chem.Mol) -> list[int]:
    rings = [all(mol.GetAtomWithIdx(i).GetIsAromatic() for i in ring) for ring in Chem.GetSSSR(mol)]
    return [*(len(matches(mol, smarts)) for smarts in GROUPS.values()), sum(rings), len(rings) - sum(rings)]


def _count_plain(smiles: list[str]) -> np.ndarray:
    """Plain structures need none of RDKit's perception of aromaticity, which takes most of its time."""
    with rdBase.BlockLogs():
        mol = Chem.MolFromSmiles(".".join(smiles), sanitize=False)
    closures = np.array([sum(map(str.isdigit, text)) for text in smiles])
    if mol is None or (closures % 2).any():
        return np.array([_count_one(molecule(text)) for text in smiles])
    mol.UpdatePropertyCache(strict=False)
    Chem.FastFindRings(mol)
    owner = np.repeat(np.arange(len(smiles)), [sum(map(text.count, "CNO")) for text in smiles])
    first_atoms = ([match[0] for match in matches(mol, smarts)] for smarts in GROUPS.values())
    groups = [np.bincount(owner[atoms], minlength=len(smiles)) for atoms in first_atoms]
    return np.column_stack([*groups, 0 * closures, closures // 2])
