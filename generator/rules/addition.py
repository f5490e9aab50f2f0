"""Addition of OH and NO3 to double bonds, and the reactions of triple bonds."""

import math
from collections.abc import Iterator

from generator.channels import Channel, Products, at_room, mix, times
from generator.molecules.molecule import CL, NITRATE, NITROGEN, OH, OOH, OXO, PEROXYNITRATE, RADICAL, Molecule
from generator.protocol import Protocol
from generator.rules.alkenes import End, dienes, ends, furan_ring, is_chlorinated, lone_double_bonds, pattern
from generator.rules.radicals import settle
from generator.rules.sar import no3, oh
from generator.rules.sar.sites import beyond, site_term
from scheme import Term


def _adduct(mol: Molecule, atom: int, group: int, protocol: Protocol) -> Products:
    other = mol.skeleton.doubled[atom]
    adduct = settle(protocol, *mol.edit([(atom, 0, group), (other, 0, RADICAL)], (atom, other, 1)))
    if protocol.modern and group == OH:
        for share, products in _hot_adduct(mol, atom, other, protocol):
            return mix([(share, products), (1 - share, adduct)])
    return adduct


def _hot_adduct(
    mol: Molecule, atom: int, radical: int, protocol: Protocol
) -> Iterator[tuple[float, Products]]:
    """The ways in which an OH adduct rearranges before O2 reaches it, the likeliest first."""
    numbers, skeleton, added = protocol.numbers["adducts"], mol.skeleton, (atom, 0, OH)
    ring = furan_ring(mol, atom)
    if ring and atom in (ring[0], ring[3]) and not mol.groups[ring[0]] | mol.groups[ring[3]]:
        a, b, c, d = ring
        oxygen = next(n for n in skeleton.links[a] if skeleton.oxygen[n] and n in skeleton.links[d])
        opened = mol.edit([(a, 0, OXO), (d, 0, OXO)], (a, b, 1), (b, c, 2), (c, d, 1), drop=(oxygen,))
        alkyls = sum(not mol.hydrogens(n) for n in ring)
        yield numbers["furan_opening"][: alkyls + 1][-1], settle(protocol, *opened, "HO2")
    neighbours = [
        n for n in beyond(mol, radical, atom) if skeleton.tetrahedral[n] and not mol.groups[radical]
    ]
    for other in (n for n in neighbours if mol.groups[n] == OXO | PEROXYNITRATE):
        pieces = mol.edit([added, (radical, 0, OXO)], (atom, radical, 1), drop=(other,))
        yield numbers["pan_lactone"], settle(protocol, *pieces, "CO", "NO3")
    for name, group, expelled in (("epoxide", OOH, "OH"), ("nitrate_epoxide", NITRATE, "NO2")):
        for other in (n for n in neighbours if mol.groups[n] == group):
            bridge = (radical, len(mol.groups), 1), (other, len(mol.groups), 1)
            pieces = mol.edit([added, (other, group, 0)], (atom, radical, 1), *bridge)
            yield numbers[name], settle(protocol, *pieces, expelled)


def by_oh(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    for bond in mol.skeleton.double_bonds:
        pair = ends(mol, bond)
        section, terms = _oh_terms(mol, pair, protocol)
        total = sum(map(at_room, terms))
        for (end, radical), term in zip((pair, pair[::-1]), terms, strict=True):
            rate = protocol.rate(section, "OH", "OH addition to C=C", term)
            opened, share = _open_four_ring(mol, end, radical), 0.0
            if opened and at_room(term):
                share = min(1.0, protocol.numbers["oh_addition"]["four_ring_opening"] * total / at_room(term))
                what = "OH addition to C=C, opening the four-membered ring"
                what += f" after {protocol.numbers['oh_addition']['four_ring_source']}"
                yield Channel(protocol.rate(section, "OH", what, term), settle(protocol, *opened), share)
            yield Channel(rate, _adduct(mol, end.atom, OH, protocol), 1 - share)
    for bond in mol.skeleton.triple_bonds:
        yield _alkyne(mol, bond, protocol)


def _oh_terms(mol: Molecule, pair: tuple[End, End], protocol: Protocol) -> tuple[str, list[Term]]:
    """The section that gives the rates of addition to the two carbons, and those rates."""
    if protocol.modern:
        sites = (oh.addition(mol, *turned) for turned in (pair, pair[::-1]))
        return "oh_alkenes", [site_term(site, "oh_alkenes", protocol) for site in sites]
    terms = [_peeters(mol, radical, protocol) for radical in pair[::-1]]
    if any(end.acyls or end.hetero for end in pair):
        return "oh_addition_substituted", _kwok_atkinson(mol, pair, terms, protocol)
    return "oh_addition", terms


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
        yield from ["chloro"] * (own // CL + (own & NITROGEN).bit_count())
        if own & (OH | OOH):
            yield "oxygen"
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


def slow_alkyne(mol: Molecule, partner: str, protocol: Protocol) -> Iterator[Channel]:
    """O3 and NO3 with triple bonds, where the protocol has rates for them. Both give the dicarbonyl."""
    for a, b in mol.skeleton.triple_bonds if partner in protocol.numbers["alkynes"] else ():
        term = protocol.numbers["alkynes"][partner][2 - mol.hydrogens(a) - mol.hydrogens(b)]
        pieces = mol.edit([(a, 0, OXO), (b, 0, OXO)], (a, b, 1))
        rate = protocol.rate("alkynes", partner, f"{partner} addition to a triple bond", term)
        yield Channel(rate, settle(protocol, *pieces, *["NO"] * (partner == "NO3")))


def by_no3(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    yield from slow_alkyne(mol, "NO3", protocol)
    section = "no3_alkenes" if protocol.modern else "no3_addition"
    for atom, term, share in (_modern_no3_sites if protocol.modern else _no3_sites)(mol, protocol):
        if mol.groups[atom] & NITRATE:  # no carbon takes two nitrate groups
            atom = mol.skeleton.doubled[atom]
        if share and not mol.groups[atom] & NITRATE:
            rate = protocol.rate(section, "NO3", "NO3 addition to C=C", term)
            yield Channel(rate, _adduct(mol, atom, NITRATE, protocol), share)


def _diene_ends(mol: Molecule, chain: tuple[int, ...]) -> list[tuple[int, float]]:
    """NO3 adds at the less substituted end; between equal ends, to leave the more substituted radical."""
    hydrogens = [mol.hydrogens(atom) for atom in chain]
    ranks = {chain[0]: (hydrogens[0], -hydrogens[1]), chain[3]: (hydrogens[3], -hydrogens[2])}
    best = [atom for atom, rank in ranks.items() if rank == max(ranks.values())]
    return [(atom, 1 / len(best)) for atom in best]


def _modern_no3_sites(mol: Molecule, protocol: Protocol) -> Iterator[tuple[int, Term, float]]:
    """A lone double bond takes NO3 where it takes OH."""
    for chain in dienes(mol):
        term = site_term(no3.diene(mol, chain), "no3_alkenes", protocol)
        yield from ((atom, term, share) for atom, share in _diene_ends(mol, chain))
    for pair in lone_double_bonds(mol):
        if site := no3.alkene(mol, *pair):
            term = site_term(site, "no3_alkenes", protocol)
            with_oh = list(map(at_room, _oh_terms(mol, pair, protocol)[1]))
            yield from ((end.atom, term, k / sum(with_oh)) for end, k in zip(pair, with_oh, strict=True) if k)


def _no3_sites(mol: Molecule, protocol: Protocol) -> Iterator[tuple[int, Term, float]]:
    numbers = protocol.numbers["no3_addition"]
    for chain in dienes(mol):
        hydrogens = [mol.hydrogens(atom) for atom in chain]
        term = numbers["diene"][(hydrogens[0] < 2) + (hydrogens[3] < 2)]
        term = times(term, numbers["diene_inner_alkyl"][hydrogens[1:3].count(0)])
        yield from ((atom, term, share) for atom, share in _diene_ends(mol, chain))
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
