"""What peroxy radicals do alone: H shifts, closing a ring onto C=C, and losing the O2 of an allyl radical.

The rules are this project's, from the rates that data/modern.toml cites. They are not the relation of
Vereecken and Nozière 2020.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from generator.channels import ALONE, REVERSIBLE, Channel, activated, at_room
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.molecules.skeleton import Skeleton
from generator.protocol import Protocol
from generator.rules.radicals import settle


def reactions(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    skeleton = mol.skeleton
    if skeleton.tetrahedral[atom] and mol.groups[atom] in (m.PEROXY, m.PEROXY | m.OXO):
        yield from _carbon_shifts(mol, atom, protocol)
        yield from _hydroperoxide_shifts(mol, atom, protocol)
        if skeleton.doubled and not any(atom in ring for ring in skeleton.rings):
            yield from _ring_closures(mol, atom, protocol)
        if skeleton.doubled and mol.groups[atom] == m.PEROXY:
            yield from _allylic(mol, atom, protocol)


@lru_cache(maxsize=100_000)
def _reach(skeleton: Skeleton, atom: int, bonds: int) -> list[tuple[int, ...]]:
    """Chains that can bend back to the peroxy group: one ring bond at most, and none from a ring atom."""
    stiff = {end for bond in skeleton.triple_bonds for end in bond}
    stiff |= {n for n in skeleton.atoms if skeleton.aromatic[n]}
    most = 0 if any(atom in ring for ring in skeleton.rings) else 1
    return [
        path
        for path in skeleton.chains(atom, bonds)
        if stiff.isdisjoint(path) and sum(bool(skeleton.detour(*bond)) for bond in pairwise(path)) <= most
    ]


def _carbon_shifts(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    numbers = protocol.numbers["ro2_shifts"]
    for bonds in range(1, 5):
        for path in _reach(mol.skeleton, atom, bonds):
            kind = _donor(mol, path)
            if not kind or not at_room(term := numbers[kind][bonds - 1]):
                continue
            if mol.groups[atom] & m.OXO and kind != "aldehyde":
                term = activated(term, numbers["acyl_peroxy"])
            if at_room(term) >= numbers["least"]:
                what = f"RO2 1,{bonds + 3} H shift from {kind.replace('_', ' ')}"
                shifted = mol.edit([(atom, m.PEROXY, m.OOH), (path[-1], 0, m.RADICAL)])
                yield Channel(protocol.rate("ro2_shifts", ALONE, what, term), settle(protocol, *shifted))


def _donor(mol: Molecule, path: tuple[int, ...]) -> str:
    """The row of ro2_shifts for the H on the chain's last carbon; empty if it cannot move."""
    skeleton, donor = mol.skeleton, path[-1]
    groups, hydrogens = mol.groups[donor], mol.hydrogens(donor)
    if not hydrogens or not skeleton.tetrahedral[donor] or donor in skeleton.bridgeheads:
        return ""
    if groups & m.OXO:
        return "aldehyde" if mol.is_carbonyl(donor) else ""
    if groups & m.NITROGEN or groups >= m.CL or any(donor in r and len(r) < 5 for r in skeleton.rings):
        return ""
    inside = [i for i, (a, b) in enumerate(pairwise(path)) if skeleton.doubled.get(a) == b]
    if inside:  # only the Z form of C(OO)-C=C-CH can bend so far
        return "Z_allylic" + "_hydroxy" * bool(groups) if inside == [1] and len(path) == 4 else ""
    if path[-2] in skeleton.doubled:
        return ""
    outside = [n for n in skeleton.links[donor] if n != path[-2]]
    if any(n in skeleton.doubled for n in outside):
        return "allylic"
    if groups:
        return "hydroxy" if groups & m.OH else "hydroperoxy"
    if any(skeleton.oxygen[n] for n in skeleton.links[donor]):
        acyl = any(mol.groups[p[2]] & m.OXO for p in skeleton.chains(donor, 2) if skeleton.oxygen[p[1]])
        if not acyl and hydrogens < 3:
            return "ether"
    elif any(mol.is_carbonyl(n) for n in outside):
        return "beside_carbonyl"
    return ("CH", "CH2", "CH3")[hydrogens - 1]


def _hydroperoxide_shifts(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    """The H of an OOH group moves to the peroxy group. It stays there only if that makes a peracid."""
    numbers, acyl = protocol.numbers["ro2_shifts"], bool(mol.groups[atom] & m.OXO)
    donors = {path[-1] for bonds in range(1, 4) for path in _reach(mol.skeleton, atom, bonds)}
    for donor in sorted(donors):
        if mol.groups[donor] == m.OOH:
            (shifted,) = mol.edit([(atom, m.PEROXY, m.OOH), (donor, m.OOH, m.PEROXY)])
            what = "acyl peroxy takes the H of OOH" if acyl else f"RO2 takes the H of OOH, {REVERSIBLE}"
            term = numbers["OOH_to_acyl" if acyl else "OOH"]
            if shifted != mol:
                yield Channel(protocol.rate("ro2_shifts", ALONE, what, term), ((shifted, 1.0),))


def _ring_closures(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    """To a peroxide ring of five or six atoms, at a rate that follows the radical left."""
    skeleton, first = mol.skeleton, len(mol.groups)
    for path in (*skeleton.chains(atom, 2), *skeleton.chains(atom, 3)):
        target, left = path[-1], skeleton.doubled.get(path[-1])
        conjugated = path[1] in skeleton.doubled
        small = any(len(skeleton.detour(*bond)) in (3, 4, 5) for bond in pairwise(path))
        if left is None or conjugated or small or any(skeleton.aromatic[n] for n in path):
            continue
        if left not in path and skeleton.doubled.get(path[-2]) in path:
            continue
        term = protocol.numbers["ro2_ring_closure"]["k"][2 - mol.hydrogens(left)]
        bonds = (atom, first, 1), (first, first + 1, 1), (first + 1, target, 1), (target, left, 1)
        closed = mol.edit([(atom, m.PEROXY, 0), (left, 0, m.RADICAL)], *bonds)
        rate = protocol.rate("ro2_ring_closure", ALONE, "RO2 closes a ring onto C=C", term)
        yield Channel(rate, settle(protocol, *closed))


def _allylic(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    """O2 leaves, and comes back at the other end. Beside OH, the H of that group moves too."""
    skeleton, numbers = mol.skeleton, protocol.numbers["ro2_allylic"]
    if not any(n in skeleton.doubled for n in skeleton.links[atom]) or mol.bearing(m.NITRATE):
        return  # the first products of NO3 and dienes keep their measured distribution
    if skeleton.bridgeheads and any(skeleton.oxygen):
        return  # nor is any O2 loss known for the bicyclic radicals of benzene rings
    term = numbers["O2_loss"][2 - mol.hydrogens(atom)]
    again = settle(protocol, mol.swap(atom, m.PEROXY, m.RADICAL))
    others = tuple((made, count) for made, count in again if made != mol)
    if (share := 1 - sum(count for made, count in again if made == mol)) > 1e-9:
        rate = protocol.rate("ro2_allylic", ALONE, f"allylic RO2 moves its O2, {REVERSIBLE}", term)
        yield Channel(rate, tuple((made, count / share) for made, count in others), share)
    for other in skeleton.links[atom]:
        if mol.groups[other] == m.OH and skeleton.tetrahedral[other] and not skeleton.detour(atom, other):
            pieces = mol.edit([(atom, m.PEROXY, m.OXO), (other, m.OH, m.OXO)], (atom, other, 0))
            rate = protocol.rate("ro2_allylic", ALONE, "RO2 1,5 H shift from O-H", numbers["OH_shift"])
            yield Channel(rate, settle(protocol, *pieces, "OH"))
