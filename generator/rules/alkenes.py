"""The double bonds of a molecule, as the rules for OH, O3 and NO3 see them."""

from typing import NamedTuple

from generator.molecules.molecule import CL, OXO, Molecule

_ENDS = {2: "CH2", 1: "CH", 0: "C"}  # by the number of hydrogens


class End(NamedTuple):
    """One carbon of a double bond, and what it bears."""

    atom: int
    hydrogens: int
    neighbours: list[int]  # outside the bond
    acyls: list[int]  # those of them with =O
    vinyls: list[int]  # those in another double bond
    hetero: bool  # it bears O, N or Cl itself


def ends(mol: Molecule, bond: tuple[int, int]) -> tuple[End, End]:
    """The less substituted carbon first."""
    skeleton = mol.skeleton

    def end(atom: int) -> End:
        outside = [other for other in skeleton.links[atom] if other not in bond]
        acyls = [other for other in outside if mol.groups[other] & OXO]
        hetero = bool(mol.groups[atom]) or any(skeleton.oxygen[other] for other in outside)
        vinyls = [other for other in outside if other in skeleton.doubled]
        return End(atom, mol.hydrogens(atom), outside, acyls, vinyls, hetero)

    first, second = sorted(map(end, bond), key=lambda end: -end.hydrogens)
    return first, second


def pattern(*hydrogens: int) -> str:
    """The tables' key for two carbons with these numbers of hydrogens, such as ``CH2=C``."""
    return "=".join(_ENDS[count] for count in hydrogens)


def dienes(mol: Molecule) -> list[tuple[int, int, int, int]]:
    """Conjugated pairs of double bonds with no C=O or Cl on them. A double bond is in one pair at most."""
    doubled, found, used = mol.skeleton.doubled, [], set[int]()
    for a, b, order in mol.skeleton.bonds:
        if order == 1 and a in doubled and b in doubled and doubled[a] not in (b, doubled[b]):
            chain = (doubled[a], a, b, doubled[b])
            plain = not any(
                end.acyls or mol.groups[end.atom] >= CL
                for end in (*ends(mol, chain[:2]), *ends(mol, chain[2:]))
            )
            if plain and used.isdisjoint(chain):
                found.append(chain)
                used.update(chain)
    return found


def lone_double_bonds(mol: Molecule) -> list[tuple[End, End]]:
    paired = {atom for chain in dienes(mol) for atom in chain}
    return [ends(mol, bond) for bond in mol.skeleton.double_bonds if bond[0] not in paired]


def is_chlorinated(mol: Molecule, *pair: End) -> bool:
    """Chloroalkenes are left to OH alone, as in the MCM."""
    return any(mol.groups[end.atom] >= CL for end in pair)


def furan_ring(mol: Molecule, atom: int) -> tuple[int, ...]:
    """The four carbons, in order, of the furan ring that holds the atom; empty if there is none."""
    skeleton = mol.skeleton
    for ring in skeleton.rings:
        if len(ring) == 5 and atom in ring:
            for i in (i for i in range(5) if skeleton.oxygen[ring[i]]):
                a, b, c, d = carbons = ring[i + 1 :] + ring[:i]
                if skeleton.doubled.get(a) == b and skeleton.doubled.get(c) == d:
                    return carbons
    return ()
