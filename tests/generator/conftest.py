import random

import pytest
from rdkit import Chem, rdBase

from generator import explain
from generator.molecules.smiles import NotCovered, read_smiles

CORES = [
    "C",
    "C",
    "CC=C",
    "C=CC=C",
    "c1ccccc1",
    "C1CCC1",
    "C1=CCCCC1",
    "C#C",
    "C1OC1",
    "O=CC=CC=O",
    "c1ccoc1",
]
GROUPS = [
    *"CCCCCCOO",
    "=O",
    "=C",
    "OO",
    "ON(=O)=O",
    "Cl",
    "[N+](=O)[O-]",
    "C(=O)OON(=O)=O",
    "C(=O)O",
    "OC",
    "OC(C)=O",
]


def _grown(smiles, chance):
    mol, group = Chem.RWMol(Chem.MolFromSmiles(smiles)), chance.choice(GROUPS)
    atom, first = chance.randrange(mol.GetNumAtoms()), mol.GetNumAtoms()
    mol.InsertMol(Chem.MolFromSmiles(group.lstrip("=")))
    mol.AddBond(atom, first, Chem.BondType.DOUBLE if group[0] == "=" else Chem.BondType.SINGLE)
    try:
        with rdBase.BlockLogs():
            Chem.SanitizeMol(mol)
        read_smiles(grown := Chem.MolToSmiles(mol))
    except (Chem.MolSanitizeException, NotCovered):
        return smiles
    return grown


@pytest.fixture
def random_smiles():
    """A covered structure for each seed: a core with up to ``steps`` groups added."""

    def make(seed, steps=5):
        chance = random.Random(seed)
        smiles = chance.choice(CORES)
        for _ in range(steps):
            smiles = _grown(smiles, chance)
        return smiles

    return make


@pytest.fixture
def first_step():
    """{products: k298} of a molecule with one partner. Products are sorted, and in RDKit's spelling."""

    def spelled(item):
        *count, text = item.split()
        with rdBase.BlockLogs():
            mol = Chem.MolFromSmiles(text) if text != "CO" else None
        return " ".join([*count, Chem.MolToSmiles(mol) if mol else text])

    def channels(voc, partner, **options):
        table = explain(voc, **options)
        rows = table[table.partner == partner]
        return {" + ".join(sorted(map(spelled, r.products.split(" + ")))): r.k298 for r in rows.itertuples()}

    return channels
