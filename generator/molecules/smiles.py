"""Molecules from SMILES strings (read with RDKit) and back (written from a template per skeleton)."""

from functools import cache
from typing import Any

from generator.molecules import molecule as m
from generator.molecules.compound import Compound, Organic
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
# A Compound has one of the first of these, and none of the second.
_SHORT_SCHEME = "[#16,Si,F,Br,#7&!$([N+](=O)[O-]),$([c;R2](:c)(:c):c)]"
_NO_SHORT_SCHEME = {
    "[!+0;!$([N+](=O)[O-]);!$([O-][N+]=O)]": "charged groups other than nitro and nitrate",
    "[NX2]=[O,N,S]": "nitrites and nitroso, azo and sulfinyl compounds",
    "[#6]=[#6]=*": "cumulated double bonds (allenes and ketenes)",
    "[Si;!H0]": "hydrogen on silicon",
    "[#7,#8,#16][F,Cl,Br]": "halogens on nitrogen, oxygen or sulfur",
    "C#C": "its other groups together with a C#C bond",
    "[#8]~[#8]": "its other groups together with a peroxide",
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
        _check_coverage(mol, {"C", "H", "N", "O", "Cl"}, _NOT_COVERED)
        return _convert(mol)._replace(geometry=_geometry(Chem.Mol(mol)))
    except InputError as cause:
        raise NotCovered(f"{smiles[:80]} is not covered: {cause}") from None


def read_organic(smiles: str) -> Organic:
    """A ``Molecule`` for the full rules, or a ``Compound`` for the short ones."""
    from rdkit import Chem

    from scheme.structure import canonical, has_unpaired_electron, molecule

    mol = molecule(smiles)
    if not mol.HasSubstructMatch(_query(_SHORT_SCHEME)):
        return read_smiles(smiles)
    try:
        _check_coverage(mol, {"C", "H", "N", "O", "Cl", "S", "Si", "F", "Br"}, _NO_SHORT_SCHEME)
        if has_unpaired_electron(smiles):
            raise InputError("there are no rules for such a radical on its own")
    except InputError as cause:
        raise NotCovered(f"{smiles[:80]} is not covered: {cause}") from None
    for atom in mol.GetAtoms():
        atom.SetAtomMapNum(0)
    return Compound(canonical(Chem.MolToSmiles(mol)))


@cache
def _query(smarts: str) -> Any:
    from rdkit import Chem

    return Chem.MolFromSmarts(smarts)


def _check_coverage(mol: Any, elements: set[str], refused: dict[str, str]) -> None:
    from rdkit import Chem

    symbols = [atom.GetSymbol() for atom in mol.GetAtoms()]
    if others := sorted(set(symbols) - elements):
        raise InputError(f"there are no rules for the element {others[0]}")
    if len(Chem.GetMolFrags(mol)) > 1:
        raise InputError("it is a salt or a mixture; give one molecule at a time")
    if Chem.GetFormalCharge(mol):
        raise InputError("there are no rules for ions")
    if any(atom.GetIsotope() for atom in mol.GetAtoms()):
        raise InputError("there are no rules for isotopes")
    if not 0 < symbols.count("C") <= MAX_CARBONS:
        raise InputError(f"it must have 1 to {MAX_CARBONS} carbon atoms")
    for smarts, what in refused.items():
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


def write_smiles(mol: Organic) -> str:
    """One spelling per structure, though for a ``Molecule`` not RDKit's."""
    if isinstance(mol, Compound):
        return mol.smiles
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
