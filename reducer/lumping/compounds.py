"""The classes of emitted compounds. A lump holds only one."""

from functools import cache

from scheme.structure import matches, molecule

# SMARTS by class. A compound has the first that it matches, so the group that decides its fate comes first.
CLASSES = {
    "siloxane": "[Si]",
    "halogen compound": "[F,Cl,Br,I]",
    "sulfur compound": "[#16]",
    "nitrogen compound": "[#7]",
    "peroxide": "OO",
    "furan": "[o;r5]",
    "phenol": "[OH1]c",
    "unsaturated aldehyde": "C=C[CX3H1]=O",
    "unsaturated ketone, acid or ester": "C=C[CX3]=O",
    "alkene or alkyne": "C=,#C",
    "aromatic aldehyde": "c[CX3H1]=O",
    "aldehyde": "[CX3;!H0;!$(C[OX2])]=O",
    "ketone": "[#6][CX3](=O)[#6]",
    "fused aromatic": "[aR2](:a)(:a):a",
    "aromatic": "a",
    "acid": "[OH1]C=O",
    "alcohol, ether or ester": "[#8]",
    "alkane": "C",
}


@cache
def compound_class(smiles: str) -> str:
    """One of ``CLASSES``; empty with no structure."""
    if not smiles:
        return ""
    mol = molecule(smiles)
    return next((name for name, smarts in CLASSES.items() if matches(mol, smarts)), "")
