"""Addition of OH and NO3 to double bonds, and of OH to triple bonds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from generator.channels import Channel, Products, at_room, mix, times
from generator.molecules.molecule import CL, NITRATE, NITROGEN, OH, OOH, OXO, RADICAL, Molecule
from generator.protocol import Protocol
from generator.rules.radicals import settle
from scheme import Term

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
        return End(
            atom, mol.hydrogens(atom), outside, acyls, [n for n in outside if n in skeleton.doubled], hetero
        )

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


def _adduct(mol: Molecule, atom: int, group: int, protocol: Protocol) -> Products:
    other = mol.skeleton.doubled[atom]
    return settle(protocol, *mol.edit([(atom, 0, group), (other, 0, RADICAL)], (atom, other, 1)))


def by_oh(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    for bond in mol.skeleton.double_bonds:
        pair = ends(mol, bond)
        substituted = any(end.acyls or end.hetero for end in pair)
        terms = [_peeters(mol, radical, protocol) for radical in pair[::-1]]
        if substituted:
            terms = _kwok_atkinson(mol, pair, terms, protocol)
        section = "oh_addition_substituted" if substituted else "oh_addition"
        total = sum(map(at_room, terms))
        for (end, radical), term in zip((pair, pair[::-1]), terms, strict=True):
            rate = protocol.rate(section, "OH", "OH addition to C=C", term)
            opened, share = _open_four_ring(mol, end, radical), 0.0
            if opened and at_room(term):
                share = min(1.0, protocol.numbers["oh_addition"]["four_ring_opening"] * total / at_room(term))
                what = "OH addition to C=C, opening the four-membered ring after Saunders et al. 2003"
                yield Channel(protocol.rate(section, "OH", what, term), settle(protocol, *opened), share)
            yield Channel(rate, _adduct(mol, end.atom, OH, protocol), 1 - share)
    for bond in mol.skeleton.triple_bonds:
        yield _alkyne(mol, bond, protocol)


def _peeters(mol: Molecule, radical: End, protocol: Protocol) -> Term:
    numbers = protocol.numbers["oh_addition"]
    if not radical.vinyls:
        return numbers["alkyl"][2 - radical.hydrogens]
    far = mol.skeleton.doubled[radical.vinyls[0]]
    return numbers["allyl_secondary" if radical.hydrogens else "allyl_tertiary"][2 - mol.hydrogens(far)]


def _kwok_atkinson(mol: Molecule, pair: tuple[End, End], plain: list[Term], protocol: Protocol) -> list[Term]:
    """The bond's rate constant, split by the place of its C=O, or else as for a plain alkene."""
    numbers = protocol.numbers["oh_addition_substituted"]
    factor = math.prod(numbers["factors"][name] for end in pair for name in _substituents(mol, end))
    first, second = pair
    if bool(first.acyls) != bool(second.acyls):
        share = numbers["beta"] if second.acyls else 1 - numbers["beta"]
    else:
        share = 0.5 if first.acyls else at_room(plain[0]) / (sum(map(at_room, plain)) or 1)
    term = numbers["bonds"][pattern(first.hydrogens, second.hydrogens)]
    return [times(term, factor * share), times(term, factor * (1 - share))]


def _substituents(mol: Molecule, end: End) -> Iterator[str]:
    if own := mol.groups[end.atom]:
        yield from ["chloro"] * (own // CL + (own & NITROGEN).bit_count()) + ["oxygen"] * bool(
            own & (OH | OOH)
        )
    for atom in end.neighbours:
        if mol.skeleton.oxygen[atom]:
            yield "oxygen"
        elif atom in end.acyls:
            yield "aldehyde" if mol.is_aldehyde(atom) else "ketone" if mol.is_carbonyl(atom) else "carboxyl"
        elif mol.groups[atom] & (NITRATE | OH):
            yield "beside_nitrooxy" if mol.groups[atom] & NITRATE else "beside_hydroxy"


def _open_four_ring(mol: Molecule, end: End, radical: End) -> list[Molecule]:
    """A tertiary radical beside a four-membered ring opens it, as in the pinenes."""
    skeleton = mol.skeleton
    for ring in skeleton.rings:
        if len(ring) != 4 or radical.hydrogens or radical.atom in ring:
            continue
        if not all(skeleton.tetrahedral[atom] and not mol.groups[atom] for atom in ring):
            continue
        for head in (atom for atom in radical.neighbours if atom in ring):
            tail = min((atom for atom in skeleton.links[head] if atom in ring), key=mol.hydrogens)
            bonds = (end.atom, radical.atom, 1), (radical.atom, head, 2), (head, tail, 0)
            return mol.edit([(end.atom, 0, OH), (tail, 0, RADICAL)], *bonds)
    return []


def _alkyne(mol: Molecule, bond: tuple[int, int], protocol: Protocol) -> Channel:
    numbers = protocol.numbers["alkynes"]
    a, b = sorted(bond, key=mol.hydrogens, reverse=True)
    dicarbonyl = settle(protocol, *mol.edit([(a, 0, OXO), (b, 0, OXO)], (a, b, 1)), "OH")
    split = settle(protocol, *mol.edit([(a, 0, OXO | OH), (b, 0, OXO | RADICAL)], (a, b, 0)))
    term = numbers["OH"][2 - mol.hydrogens(a) - mol.hydrogens(b)]
    products = mix([(numbers["dicarbonyl"], dicarbonyl), (1 - numbers["dicarbonyl"], split)])
    return Channel(protocol.rate("alkynes", "OH", "OH addition to a triple bond", term), products)


def by_no3(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    for atom, term, share in _no3_sites(mol, protocol):
        if mol.groups[atom] & NITRATE:  # no carbon takes two nitrate groups
            atom = mol.skeleton.doubled[atom]
        if share and not mol.groups[atom] & NITRATE:
            rate = protocol.rate("no3_addition", "NO3", "NO3 addition to C=C", term)
            yield Channel(rate, _adduct(mol, atom, NITRATE, protocol), share)


def _no3_sites(mol: Molecule, protocol: Protocol) -> Iterator[tuple[int, Term, float]]:
    numbers = protocol.numbers["no3_addition"]
    for chain in dienes(mol):
        hydrogens = [mol.hydrogens(atom) for atom in chain]
        term = numbers["diene"][(hydrogens[0] < 2) + (hydrogens[3] < 2)]
        term = times(term, numbers["diene_inner_alkyl"][hydrogens[1:3].count(0)])
        # The less substituted end; between equal ends, the one that leaves the more substituted radical.
        ranks = {chain[0]: (hydrogens[0], -hydrogens[1]), chain[3]: (hydrogens[3], -hydrogens[2])}
        best = [atom for atom, rank in ranks.items() if rank == max(ranks.values())]
        yield from ((atom, term, 1 / len(best)) for atom in best)
    for first, second in lone_double_bonds(mol):
        row = numbers["alkene"][pattern(first.hydrogens, second.hydrogens)]
        term = row["k"]
        if is_chlorinated(mol, first, second):
            continue
        if first.acyls or second.acyls:
            beta, alpha = (first, second) if second.acyls else (second, first)
            term = numbers["carbonyl"][pattern(beta.hydrogens, alpha.hydrogens)]
            term = times(term, numbers["second_carbonyl"] ** (len(first.acyls + second.acyls) - 1))
        yield from ((first.atom, term, row["share"]), (second.atom, term, 1 - row["share"]))


def is_chlorinated(mol: Molecule, *pair: End) -> bool:
    """Chloroalkenes are left to OH alone, as in the MCM."""
    return any(mol.groups[end.atom] >= CL for end in pair)
