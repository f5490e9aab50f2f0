"""Henry's law constants of closed-shell organics, estimated from their SMILES.

The coefficients were checked against other programs' transcriptions, not against the papers' tables.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import numpy as np
from rdkit import Chem, rdBase

from scheme.model import Scheme
from scheme.structure import GROUPS, atom_counts, canonical, has_unpaired_electron, matches, molecule

MEMBERS_DRAWN = 50  # of one lump, at most
_MOST_HYDRATED = 4  # carbonyls of one molecule

# GROMHE: Raventos-Duran et al. 2010 (Atmos. Chem. Phys. 10, 7643), as GECKO-A implements it.
# Group: (term in log10 H, Taft sigma, SMARTS that starts at the atom which bears the group).
GROMHE = {
    "hydroxy": (4.566, 0.62, "[#6;!$(C=O)]-[OH1]"),
    "hydroperoxide": (4.869, 0.62, "[#6;!$(C=O)]-O-[OH1]"),
    "nitrate": (2.037, 1.38, "[#6]-O-N"),
    "nitro": (3.018, 1.47, "[#6]-N"),
    "aldehyde": (2.593, 2.15, "[C;!H0;!$(C-O)]=O"),
    "ketone": (3.165, 1.81, "[#6;D3;!$(*-,:[#8])]=O"),
    "acid": (5.093, 2.08, "C(=O)-[OH1]"),
    "peracid": (4.683, 2.08, "C(=O)-O-[OH1]"),
    "pan": (1.932, 2.00, "C(=O)-O-O-N"),
    # GROMHE has no peroxides. As in GECKO-A, each oxygen of C-O-O-C counts as an ether.
    "ether": (2.401, 1.81, "[#8;D2](-,:[#6;!$(*=O)])-,:[#6&!$(*=O),$(O(-O)-[#6;!$(*=O)])]"),
    "ester": (2.785, 2.00, "[#6;H0](=O)-,:[#8]-,:[#6]"),
    "formate": (2.357, 2.90, "[CH1](=O)-O-[#6]"),
    "chloro": (0.870, 0.94, "[#6;!$(C=O)]-Cl"),
    "bromo": (1.059, 1.00, "[#6;!$(C=O)]-Br"),
}
# Its hydration constants: log10 K, its slope with the sum of sigma, and terms for the kind of carbonyl.
HYDRATION = {"constant": 0.0818, "sigma": 1.2663, "ketone": -2.5039, "conjugated aldehyde": -1.5817}
# Effective constants in M atm-1 at 298 K, which go before any estimate. They are those of GEOS-Chem 14's
# species database: Henry_K0, and DD_Hstar for the first five, which dissociate or react in water.
KNOWN_HENRY = {
    "O=[N+]([O-])O": 1e14,
    "O=[N+]([O-])O[N+](=O)[O-]": 1e14,
    "Cl": 2e13,
    "O=S=O": 1e5,
    "N": 2e4,
    "OO": 8.3e4,
    "C=O": 3.24e3,
    "O=CC=O": 4.15e5,
    "CC(=O)C=O": 3.24e4,
    "O=CCO": 4.15e4,
    "O=CO": 8.92e3,
    "CC(=O)O": 4.05e3,
}
# GROMHE has no sulfur, so it is run with carbon in its place, and a term is added for each kind of sulfur.
# The terms are rough: they give these molecules their constants (M atm-1). Sulfones count as sulfoxides.
SULFIDE = ("CSC", 0.48)  # GEOS-Chem 14's species database
SULFOXIDE = ("CS(C)=O", 5e4)  # MECCA's, in messy_mecca_aero
_ESTER_SIGMA_ON_OXYGEN_SIDE = 2.56
_CARBONYLS = ("aldehyde", "ketone", "acid", "peracid", "pan", "ester", "formate")
_ACCEPTORS = ("hydroxy", "hydroperoxide", "nitrate", "aldehyde", "ketone", "chloro", "bromo")


def covered(mol: Chem.Mol, others: Sequence[str]) -> bool:
    """Whether this is a closed-shell organic with no group of ``others`` and no unusual nitrogen."""
    unusual = ("[#7;!$([N;D3](~[O;D1])~[O;D1])]", "[#6]#[#8]", "O=C=*", "[!#1;!#6;!#7;!#8;!Cl;!Br]")
    radical = any(atom.GetNumRadicalElectrons() for atom in mol.GetAtoms())
    excluded = (*unusual, *(GROUPS[group] for group in ("criegee", "peroxynitrate", *others)))
    return bool(matches(mol, "[#6]")) and not radical and not any(matches(mol, smarts) for smarts in excluded)


class _Group(NamedTuple):
    kind: str
    atoms: tuple[int, ...]  # the first bears it


class _Pair(NamedTuple):
    """Two groups, and the bonds between the carbons that bear them: 0 on one carbon, 1 for alpha."""

    first: _Group
    second: _Group
    bonds: int
    path: tuple[int, ...]


def henry_constant(smiles: Sequence[str]) -> np.ndarray:
    """M atm-1 at 298 K, with the hydration of carbonyls but not the dissociation of organic acids.

    NaN where it is not known and GROMHE does not apply.
    """
    return np.array([_henry(text) if text else np.nan for text in smiles])


def scheme_estimates(scheme: Scheme, estimate: Callable[[Sequence[str]], np.ndarray]) -> np.ndarray:
    """A property of each species. A lump has the geometric mean of its members'."""
    species = scheme.species
    values = estimate(species.smiles)
    for name, drawn in species.by_name(species.member_smiles).items():
        logs = np.log(estimate(drawn[:: 1 + len(drawn) // MEMBERS_DRAWN]))
        known = logs[np.isfinite(logs)]
        values[species.index(name)] = np.exp(known.mean()) if len(known) else np.nan
    return values


def scheme_henry(scheme: Scheme) -> np.ndarray:
    """Each species' Henry's law constant. One that the scheme records for a lump goes first."""
    stated = scheme.species.henry
    return np.where(np.isnan(stated), scheme_estimates(scheme, henry_constant), stated)


@lru_cache(50_000)
def _henry(smiles: str) -> float:
    known = KNOWN_HENRY.get(canonical(smiles)) if len(smiles) < 40 else None
    if known or "S" not in smiles:
        return known or 10 ** _log_henry(smiles)
    analogue, counts = _without_sulfur(smiles)
    terms = [math.log10(value) - _log_henry(_without_sulfur(s)[0]) for s, value in (SULFIDE, SULFOXIDE)]
    return float(10 ** (_log_henry(analogue) + np.dot(counts, terms))) if analogue else np.nan


def _without_sulfur(smiles: str) -> tuple[str, list[int]]:
    """The molecule with C for S and one C=O for SO2, or nothing; and whether it has S without and with =O."""
    mol, counts, spare = Chem.RWMol(molecule(smiles)), [0, 0], []
    if not matches(mol, "[#6]") or matches(mol, "[s,$(S=C)]") or has_unpaired_electron(smiles):
        return "", counts
    oxo = matches(mol, "[#16]=O")
    for (sulfur,) in matches(mol, "[#16]"):
        oxygens = [oxygen for atom, oxygen in oxo if atom == sulfur]
        counts[bool(oxygens)] = 1
        spare += oxygens[1:]
        mol.ReplaceAtom(sulfur, Chem.Atom("C"))
    for oxygen in sorted(spare, reverse=True):
        mol.RemoveAtom(oxygen)
    with rdBase.BlockLogs():
        failed = Chem.SanitizeMol(mol, catchErrors=True)
    return "" if failed else Chem.MolToSmiles(mol), counts


def _hydrates(mol: Chem.Mol, groups: Sequence[_Group], pairs: Sequence[_Pair]) -> float:
    """All hydrates over the free molecule. A hydrated carbonyl draws on the next as two OH groups do."""
    conjugated = {atom for (atom,) in matches(mol, "[C;$(C-c),$(C-C=C)]")}

    def constant(carbonyl: _Group, hydrated: Sequence[_Group]) -> float:
        sigma = sum(
            _induction(mol, p) * (2 * GROMHE["hydroxy"][1] / GROMHE[p.first.kind][1]) ** (p.first in hydrated)
            for p in pairs
            if p.second == carbonyl
        )
        own = "conjugated aldehyde" if carbonyl.kind == "aldehyde" and carbonyl.atoms[0] in conjugated else ""
        term = HYDRATION.get(own or carbonyl.kind, 0.0)
        return 10 ** (HYDRATION["constant"] + HYDRATION["sigma"] * sigma + term)

    carbonyls = [group for group in groups if group.kind in ("aldehyde", "ketone")]
    readiest = sorted(carbonyls, key=lambda carbonyl: -constant(carbonyl, ()))[:_MOST_HYDRATED]
    states = (state for count in range(len(readiest)) for state in combinations(readiest, count + 1))
    return sum(math.prod(constant(c, state[:i]) for i, c in enumerate(state)) for state in states)


def _log_henry(smiles: str) -> float:
    mol = molecule(smiles)
    if not covered(mol, []) or matches(mol, "O=C-[Cl,Br,$(O-O-[#6])]"):
        return np.nan
    groups = [_Group(kind, atoms) for kind, row in GROMHE.items() for atoms in matches(mol, row[2])]
    pairs = list(_pairs(mol, groups))
    carbon, hydrogen = atom_counts(smiles)[:2]
    alkene = {atom for bond in matches(mol, GROUPS["alkene"]) for atom in bond}
    aromatic = {atom for (atom,) in matches(mol, "c")}
    bearers = [set(group.atoms[1:] if group.kind == "ether" else group.atoms[:1]) for group in groups]
    six, five = _hydrogen_bonds(mol, pairs)
    return (
        math.log10(1 + _hydrates(mol, groups, pairs))
        - 1.518
        + 0.4998 * carbon
        - 0.3101 * hydrogen
        + sum(GROMHE[group.kind][0] for group in groups)
        - 0.276 * (not groups)
        - 0.524 * sum(bool(alkene & atoms) for atoms in bearers)
        - 1.127 * sum(bool(aromatic & atoms) for atoms in bearers)
        - 0.1376 * sum(_induction(mol, pair) for pair in pairs)
        - 1.767 * _carbonyls_near_oxygen(pairs, 1)
        - 1.095 * _carbonyls_near_oxygen(pairs, 2)
        - 1.026 * six
        - 0.597 * five
        - 2.663 * len(matches(mol, "[OH1;$(O-c:c-N)]"))  # ortho-nitrophenols
        + 0.973 * len(matches(mol, "[OH1;$(O-C(=O)-C-[Cl,Br])]"))  # alpha-halogenated acids
    )


def _pairs(mol: Chem.Mol, groups: Sequence[_Group]) -> Iterator[_Pair]:
    for first, second in permutations(groups, 2):
        ends = first.atoms[0], second.atoms[0]
        path = Chem.GetShortestPath(mol, *ends) if ends[0] != ends[1] else ends[:1]
        # An ether is counted from its nearer carbon, and so is an ester that is reached through its oxygen.
        inner = sum(
            1
            if group.kind == "ether"
            else 2 * (group.kind in ("ester", "formate") and group.atoms[2] in path)
            for group in (first, second)
        )
        if path:
            least = -1 if first.kind == second.kind == "ether" else 0  # as in a peroxide
            yield _Pair(first, second, max(len(path) - 1 - inner, least), path)


def _induction(mol: Chem.Mol, pair: _Pair) -> float:
    """Sigma falls by 0.4 for each carbon in between; a C=C on the way passes it on undiminished."""
    first = pair.first
    sigma = (
        _ESTER_SIGMA_ON_OXYGEN_SIDE
        if first.kind == "ester" and first.atoms[2] in pair.path
        else GROMHE[first.kind][1]
    )
    double = sum(
        mol.GetBondBetweenAtoms(a, b).GetBondType() == Chem.BondType.DOUBLE for a, b in pairwise(pair.path)
    )
    on_ring = mol.GetAtomWithIdx(first.atoms[0]).GetIsAromatic()
    return 0.0 if on_ring else sigma * 0.4 ** (pair.bonds - 1 - double)


def _carbonyls_near_oxygen(pairs: Sequence[_Pair], bonds: int) -> float:
    """The C=O groups with an oxygenated group this many bonds away; a dicarbonyl counts once."""
    near = [pair for pair in pairs if pair.bonds == bonds and pair.first.kind in _CARBONYLS]
    partners = ("hydroxy", "hydroperoxide", "ether", "nitro", *_CARBONYLS)
    carbonyls = {pair.first for pair in near if pair.second.kind in partners}
    return len(carbonyls) - sum(pair.second.kind in _CARBONYLS for pair in near) / 2


def _hydrogen_bonds(mol: Chem.Mol, pairs: Sequence[_Pair]) -> tuple[int, int]:
    """The OH groups that close a ring of six atoms, and those that close only one of five."""
    partners: dict[_Group, dict[int, list[str]]] = {}
    for first, second, bonds, path in pairs:
        rigid = bonds == 2 and sum(mol.GetAtomWithIdx(atom).IsInRing() for atom in path) > 2
        if first.kind == "hydroxy" and second.kind in (*_ACCEPTORS, "ether", "nitro") and not rigid:
            size = bonds + 4 + (second.kind == "nitro" or (second.kind, bonds) == ("hydroperoxide", 0))
            partners.setdefault(first, {}).setdefault(size, []).append(second.kind)
    six = [sizes[6] for sizes in partners.values() if 6 in sizes]
    five = [sizes[5] for sizes in partners.values() if 5 in sizes and 6 not in sizes]
    # Two OH groups that have only each other share one bond.
    return len(six) - six.count(["hydroxy"]) // 2, len(five) - five.count(["hydroxy"]) // 2
