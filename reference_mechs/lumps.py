"""The lumped species of SAPRC-99 (Carter 2000), and which of them stands for a structure."""

from functools import cache
from typing import cast

from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.names import read_voc, species_name

REACTIVE = 5e-12  # k(OH) above which an oxygenate is PROD2 rather than MEK
UNREACTIVE = 5e-13  # and below which it is only carbon

# Species that are themselves, beside the one-carbon chemistry.
EXPLICIT = ("CH3CHO", "CH3COCH3", "CH3CO2H", "CH3CO3", "CH3CO3H", "PAN", "GLYOX")
ONE_CARBON = ("CH4", "CH3O2", "CH3OH", "CH3OOH", "CH3NO3", "HCHO", "HCOOH")

# Lump: the molecules whose mean chemistry it takes, and whose carbon number it has.
SURROGATES = {
    "RCHO": ("propanal",),
    "MEK": ("butanone",),
    "PROD2": ("CC(=O)CCC(C)O", "CCC(=O)CCCO"),
    "RNO3": ("CCCC(CC)ON(=O)=O", "CC(O)CCC(C)ON(=O)=O"),
    "ROOH": ("CCCOO",),
    "MGLYOX": ("methylglyoxal",),
    "BIACET": ("biacetyl",),
    "MACR": ("methacrolein",),
    "MVK": ("methyl vinyl ketone",),
    "ISOPROD": ("HC4ACHO", "HC4CCHO"),
    "DCB_AL": ("4-oxo-2-pentenal", "C4MDIAL"),
    "DCB_ONE": ("3-hexene-2,5-dione",),
    "RCO_O2": ("C2H5CO3",),
    "PAN2": ("PPN",),
    "RCO_OH": ("propanoic acid",),
    "RCO_OOH": ("PERPROACID",),
    "MA_RCO3": ("MACO3",),
    "MA_PAN": ("MPAN",),
    "BZCO_O2": ("C6H5CO3",),
    "PBZN": ("PBZN",),
    "BALD": ("benzaldehyde",),
    "PHEN": ("phenol",),
    "CRES": ("o-cresol",),
    "NPHE": ("2-nitrophenol",),
    "BZ_O": ("C6H5O",),
}


# By formula. XC and XN take up what lumping loses or, with a negative yield, gains.
OPERATORS = {"RO2_R": "C0", "R2O2": "C0", "RO2_N": "C6", "XC": "C", "XN": "N"}


@cache
def molecules(name: str) -> list[Molecule]:
    return [cast(Molecule, read_voc(text)) for text in SURROGATES.get(name, (name,))]


def lump_of(mol: Molecule, k_oh: float) -> str:
    """For a stable molecule, or for an acyl peroxy or phenoxy radical. The first match wins."""
    if (name := species_name(mol)) in (*EXPLICIT, *ONE_CARBON):
        return name
    skeleton = mol.skeleton
    for atom in mol.bearing(m.PEROXY | m.PEROXYNITRATE):
        neighbours, radical = skeleton.links[atom], mol.groups[atom] & m.PEROXY
        if any(skeleton.aromatic[n] for n in neighbours):
            return "BZCO_O2" if radical else "PBZN"
        if any(n in skeleton.doubled for n in neighbours):
            return "MA_RCO3" if radical else "MA_PAN"
        return "RCO_O2" if radical else "PAN2"
    if mol.bearing(m.OXY):
        return "BZ_O"
    if mol.bearing(m.NITRATE):
        return "RNO3"
    if any(skeleton.aromatic[atom] for atom in mol.bearing(m.OH)):
        return "NPHE" if mol.bearing(m.NITRO) else "PHEN" if mol.carbons == 6 else "CRES"
    if carbonyl := _carbonyl_lump(mol):
        return carbonyl
    for group, name in ((m.OOH, "RCO_OOH"), (m.OH, "RCO_OH")):
        if any(groups == m.OXO | group for groups in mol.groups):
            return name
    return "PROD2" if k_oh > REACTIVE else "MEK" if k_oh > UNREACTIVE else "XC"


def _carbonyl_lump(mol: Molecule) -> str:
    skeleton = mol.skeleton
    carbonyls = [atom for atom in mol.bearing(m.OXO) if mol.is_carbonyl(atom)]
    aldehydes = [atom for atom in carbonyls if mol.hydrogens(atom)]
    paired = [atom for atom in carbonyls if any(n in carbonyls for n in skeleton.links[atom])]
    conjugated = [atom for atom in carbonyls if any(n in skeleton.doubled for n in skeleton.links[atom])]
    if paired:
        return "MGLYOX" if set(paired) & set(aldehydes) else "BIACET"
    if any(skeleton.aromatic[n] for atom in aldehydes for n in skeleton.links[atom]):
        return "BALD"
    if conjugated and len(carbonyls) > 1 and (len(conjugated) > 1 or skeleton.rings):
        return "DCB_AL" if aldehydes else "DCB_ONE"
    if conjugated:
        name = species_name(mol)
        return name if name in ("MACR", "MVK") else "MACR" if name == "ACR" else "ISOPROD"
    return "" if not aldehydes else "RCHO" if mol.carbons > 2 else "CH3CHO"  # glycolaldehyde, as in SAPRC-99
