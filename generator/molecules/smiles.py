"""Molecules from SMILES strings (read with RDKit) and back (written from a template per skeleton)."""

from functools import cache
from typing import Any

from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.molecules.skeleton import AROMATIC, Skeleton, pieces
from scheme import InputError

MAX_CARBONS = 40

# Group: as written before its carbon, and after it. Longer groups come first, to be matched first.
_SPELLING = {
    m.PEROXYNITRATE: ("O=[N+]([O-])OO", "OO[N+](=O)[O-]"),
    m.NITRATE: ("O=[N+]([O-])O", "O[N+](=O)[O-]"),
    m.NITRO: ("O=[N+]([O-])", "[N+](=O)[O-]"),
    m.CRIEGEE: ("[O-][O+]=", "=[O+][O-]"),
    m.PEROXY: ("[O]O", "O[O]"),
    m.OOH: ("OO", "OO"),
    m.OXY: ("[O]", "[O]"),
    m.OH: ("O", "O"),
    m.OXO: ("O=", "=O"),
    m.CL: ("Cl", "Cl"),
}
_PATTERNS = {
    **{group: f"[#6]{after}" for group, (_, after) in _SPELLING.items()},
    m.PEROXY: "[#6]-[OX2]-[OX1+0]",
    m.OOH: "[#6]-[OX2]-[OX2H1]",
    m.OXY: "[#6]-[OX1+0]",
    m.OH: "[#6]-[OX2H1]",
    m.OXO: "[#6]=[OX1]",
}
_NOT_COVERED = {
    "[NX3;!$(N=O);!$(N-C=O)]": "amines",
    "[NX3]C=O": "amides",
    "N#C": "nitriles",
    "[#7;!$([N+](=O)[O-])]": "nitrogen outside nitrate, peroxy nitrate and nitro groups",
    "[#6;!$(C=O)]OO[N+]": "peroxy nitrates other than PANs",
    "*=[#6]=*": "cumulated double bonds (allenes, ketenes and CO2)",
    "C#C[!#6]": "substituents other than carbon on a triple bond",
    "[#8]~[#8]~[#8]": "chains of three oxygen atoms",
    "[$([c;R2](:c)(:c):c)]": "fused aromatic rings",
}
_BENZENE = "{0}1{0}{0}{0}{0}{0}1".format("[c;!$(c=*)]")
_BONDS = {1: "", 2: "=", 3: "#", AROMATIC: ""}


class NotCovered(InputError):
    """A valid structure for which there are no rules."""


def read_smiles(smiles: str) -> Molecule:
    from rdkit import Chem

    from scheme.structure import molecule

    mol = molecule(smiles)
    try:
        _check_coverage(mol)
        return _convert(mol)._replace(geometry=_geometry(Chem.Mol(mol)))
    except InputError as cause:
        raise NotCovered(f"{smiles[:80]} is not covered: {cause}") from None


@cache
def _query(smarts: str) -> Any:
    from rdkit import Chem

    return Chem.MolFromSmarts(smarts)


def _check_coverage(mol: Any) -> None:
    from rdkit import Chem

    symbols = [atom.GetSymbol() for atom in mol.GetAtoms()]
    if others := sorted(set(symbols) - {"C", "H", "N", "O", "Cl"}):
        raise InputError(f"there are no rules for the element {others[0]}")
    if len(Chem.GetMolFrags(mol)) > 1:
        raise InputError("it is a salt or a mixture; give one molecule at a time")
    if Chem.GetFormalCharge(mol):
        raise InputError("there are no rules for ions")
    if any(atom.GetIsotope() for atom in mol.GetAtoms()):
        raise InputError("there are no rules for isotopes")
    if not 0 < symbols.count("C") <= MAX_CARBONS:
        raise InputError(f"it must have 1 to {MAX_CARBONS} carbon atoms")
    for smarts, what in _NOT_COVERED.items():
        if mol.HasSubstructMatch(_query(smarts)):
            raise InputError(f"there are no rules for {what}")


def _convert(mol: Any) -> Molecule:
    from rdkit import Chem

    groups, taken = [0] * mol.GetNumAtoms(), set[int]()
    for group, smarts in _PATTERNS.items():
        for carbon, *atoms in mol.GetSubstructMatches(_query(smarts)):
            if taken.isdisjoint(atoms):
                if groups[carbon] & group % m.CL:
                    raise InputError("there are no rules for a carbon that bears the same group twice")
                groups[carbon] += group
                taken.update(atoms)
    benzene = {frozenset(ring) for ring in mol.GetSubstructMatches(_query(_BENZENE))}
    Chem.Kekulize(mol)  # other aromatic rings, such as furan, count as dienes
    bonds = []
    for bond in mol.GetBonds():
        ends = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
        if taken.isdisjoint(ends):
            in_benzene = any(ring.issuperset(ends) for ring in benzene)
            bonds.append((*ends, AROMATIC if in_benzene else int(bond.GetBondTypeAsDouble())))
    for atom in mol.GetAtoms():
        if atom.GetIdx() in taken:
            continue
        electrons = atom.GetNumRadicalElectrons()
        bridge = atom.GetSymbol() == "O" and sum(atom.GetIdx() in bond[:2] for bond in bonds) == 2
        if atom.GetFormalCharge() or electrons > 1 or not (atom.GetSymbol() == "C" or bridge):
            raise InputError(f"there are no rules for the group at its {atom.GetSymbol()} atom")
        groups[atom.GetIdx()] += m.RADICAL * electrons
    elements = "".join(atom.GetSymbol()[0] for atom in mol.GetAtoms())
    return m.assemble(pieces(elements, bonds, sorted(taken)), tuple(groups))[0]


def _geometry(mol: Any) -> str:
    """The canonical SMILES without chirality, if it tells cis from trans."""
    from rdkit import Chem

    for atom in mol.GetAtoms():
        atom.SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
        atom.SetAtomMapNum(0)
    text = Chem.CanonSmiles(Chem.MolToSmiles(mol))
    return text if "/" in text or "\\" in text else ""


def write_smiles(mol: Molecule) -> str:
    """One spelling per structure, though not RDKit's."""
    template, places = _template(mol.skeleton)
    return mol.geometry or template.format(*map(_atom_text, mol.groups, places))


_Place = tuple[str, str, int, bool, bool]  # symbol, ring closures, free valences, first atom, ends a branch


@cache
def _atom_text(groups: int, place: _Place) -> str:
    symbol, closures, free, first, last = place
    if groups & m.RADICAL:
        hydrogens = free - m.valence(groups)
        symbol = f"[{symbol}{('', 'H', 'H2', 'H3')[hydrogens]}]"
    spellings = [_SPELLING[group] for group in m.each_group(groups) if group != m.RADICAL]
    after = spellings.pop()[1] if spellings and last else ""
    before = spellings.pop()[0] if spellings and first else ""
    return before + symbol + closures + "".join(f"({text})" for _, text in spellings) + after


@cache
def _template(skeleton: Skeleton) -> tuple[str, list[_Place]]:
    children: dict[int, list[int]] = {}

    def visit(atom: int) -> None:
        children[atom] = []
        for other in sorted(skeleton.links[atom], key=lambda other: skeleton.branch_size(other, atom)):
            if other not in children:
                children[atom].append(other)
                visit(other)

    def bond(a: int, b: int) -> str:
        order = skeleton.links[a][b]
        return "-" if order == 1 and skeleton.aromatic[a] and skeleton.aromatic[b] else _BONDS[order]

    def text(atom: int) -> str:
        *sides, main = [bond(atom, child) + text(child) for child in children[atom]] or [""]
        return f"{{{atom}}}" + "".join(f"({side})" for side in sides) + main

    visit(0)
    closures = [""] * len(skeleton.atoms)
    ring_bonds = [(a, b) for a, b, _ in skeleton.bonds if b not in children[a] and a not in children[b]]
    for number, (a, b) in enumerate(ring_bonds, 1):
        for atom in (a, b):
            closures[atom] += bond(a, b) + "%" * (number > 9) + str(number)
    symbols = ["c" if skeleton.aromatic[atom] else skeleton.elements[atom] for atom in skeleton.atoms]
    return text(0), [
        (symbols[a], closures[a], skeleton.free[a], a == 0, not children[a]) for a in skeleton.atoms
    ]
