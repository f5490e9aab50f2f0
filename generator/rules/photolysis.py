"""Photolysis, a chromophore at a time (Aumont et al. 2005, Table 4), with the MCM's J as surrogates."""

from collections.abc import Iterator
from functools import lru_cache

from generator.channels import LIGHT, Channel, Product, Rate
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule, valence
from generator.protocol import Protocol
from generator.rules.radicals import expel, settle
from scheme import Term

Route = tuple[str, list[Product], float]  # a key of photolysis.frequencies, the products, and their share


def chromophores(mol: Molecule, protocol: Protocol) -> Iterator[list[Channel]]:
    """The channels of each chromophore."""
    for routes in _chromophores(mol, protocol):
        yield [
            Channel(rate, settle(protocol, *pieces), share)
            for name, pieces, share in routes
            if (rate := _rate(name, protocol)).k298
        ]


@lru_cache(maxsize=1000)
def _rate(name: str, protocol: Protocol) -> Rate:
    light, multiplier = protocol.numbers["photolysis"]["frequencies"][name]
    terms = [Term(multiplier, light=protocol.lights[light])] if multiplier else []
    return protocol.rate("photolysis", LIGHT, f"photolysis as {name.replace('_', ' ')}, {light}", *terms)


def _chromophores(mol: Molecule, protocol: Protocol) -> Iterator[list[Route]]:
    skeleton, carbonyls = mol.skeleton, []
    for atom, groups in enumerate(mol.groups):
        if groups & m.OOH:
            enal = protocol.modern and _on_enal(mol, atom)
            name = ("peracid_enal" if groups & m.OXO else "hydroperoxy_enal") if enal else "peroxide"
            yield [(name, [mol.swap(atom, m.OOH, m.OXY), "OH"], 1.0)]
        if groups & m.NITRATE:
            yield _nitrate(mol, atom, protocol)
        if groups & m.PEROXYNITRATE:
            yield [("pan", [mol.swap(atom, m.PEROXYNITRATE, m.PEROXY), "NO2"], 1.0)]
        if groups == m.OXO and skeleton.links[atom] and mol.is_carbonyl(atom):
            carbonyls.append(atom)
    if len(skeleton.carbons) < len(skeleton.atoms):
        yield from _peroxide_bridges(mol)
    paired: set[int] = set()
    for pair, routes in _dicarbonyls(mol, carbonyls):
        paired.update(pair)
        yield routes
    for atom in carbonyls:
        if atom not in paired:
            yield _aldehyde(mol, atom) if mol.hydrogens(atom) else _ketone(mol, atom, protocol)


def _on_enal(mol: Molecule, atom: int) -> bool:
    """True for the first carbon of C-C=C-CHO, whose weak bond the light that the enal absorbs can break."""
    paths = mol.skeleton.chains(atom, 3) if mol.skeleton.doubled else ()
    return any(mol.skeleton.doubled.get(path[1]) == path[2] and mol.is_aldehyde(path[3]) for path in paths)


def _nitrate(mol: Molecule, atom: int, protocol: Protocol) -> list[Route]:
    """To RO + NO2: Table 4 prints the alkyl radical, which loses an oxygen atom."""
    products: list[Product] = [mol.swap(atom, m.NITRATE, m.OXY), "NO2"]
    neighbours = mol.skeleton.links[atom]
    if protocol.simplified and any(mol.groups[n] == m.OH for n in neighbours):
        return []
    if protocol.modern and (_on_enal(mol, atom) or any(map(mol.is_aldehyde, neighbours))):
        return [("nitrooxy_enal" if _on_enal(mol, atom) else "nitrooxy_aldehyde", products, 1.0)]
    if protocol.numbers["photolysis"]["nitrooxy_carbonyls"]:
        for other in neighbours:
            if mol.is_carbonyl(other) and not mol.groups[atom] & m.OXO:
                pieces = mol.edit([(atom, m.NITRATE, m.OXO), (other, 0, m.RADICAL)], (atom, other, 0))
                split: list[Route] = [("nitrooxy_ketone_split", [*pieces, "NO2"], 1.0)]
                return [("nitrooxy_ketone", products, 1.0), *split]
    degree = ("tertiary", "secondary", "primary", "primary")[mol.hydrogens(atom)]
    return [(f"{degree}_nitrate", products, 1.0)]


def _peroxide_bridges(mol: Molecule) -> Iterator[list[Route]]:
    skeleton = mol.skeleton
    for a, b, _ in skeleton.bonds:
        if skeleton.oxygen[a] and skeleton.oxygen[b]:
            first, second = (n for n in (*skeleton.links[a], *skeleton.links[b]) if n not in (a, b))
            changes = [(first, 0, m.OXY), (second, 0, m.RADICAL if first == second else m.OXY)]
            yield [("peroxide", [*mol.edit(changes, drop=(a, b))], 1.0)]


def last_resort(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    """Oxalyl chloride and its kin, which nothing else attacks, split like a diketone."""
    for a, b, _ in mol.skeleton.bonds:
        if mol.groups[a] & mol.groups[b] & m.OXO:
            yield Channel(_rate("diketone", protocol), settle(protocol, *_cleave(mol, a, b)))


def _cleave(mol: Molecule, atom: int, other: int) -> list[Product]:
    return [*mol.edit([(atom, 0, m.RADICAL), (other, 0, m.RADICAL)], (atom, other, 0))]


def _dicarbonyls(mol: Molecule, carbonyls: list[int]) -> Iterator[tuple[tuple[int, int], list[Route]]]:
    """Conjugated carbonyls absorb as one chromophore."""
    skeleton = mol.skeleton
    for atom in carbonyls:
        for other in skeleton.links[atom]:
            if other > atom and other in carbonyls:
                name = "keto_aldehyde" if mol.hydrogens(atom) or mol.hydrogens(other) else "diketone"
                yield (atom, other), [(name, _cleave(mol, atom, other), 1.0)]
            elif mol.groups[other] == m.OXO | m.OH:
                yield (atom, other), [("keto_acid", [*mol.edit([], drop=(other,)), "CO2"], 1.0)]
        for path in (*skeleton.chains(atom, 3), *skeleton.chains(atom, 5)) if skeleton.doubled else ():
            if path[-1] > atom and path[-1] in carbonyls and _is_conjugated(mol, path):
                yield (atom, path[-1]), _unsaturated_dicarbonyl(mol, path)


def _is_conjugated(mol: Molecule, path: tuple[int, ...]) -> bool:
    """An open chain O=C-C=C-C=O, or one with a second C=C or an epoxide in it (Jenkin et al. 2003)."""
    skeleton = mol.skeleton
    links = [(path[i], path[i + 1]) for i in range(1, len(path) - 1, 2)]
    double = [skeleton.doubled.get(a) == b for a, b in links]
    epoxide = [len(ring := skeleton.detour(a, b)) == 3 and skeleton.oxygen[ring[1]] for a, b in links]
    in_ring = skeleton.detour(path[0], path[1]) or skeleton.detour(path[-1], path[-2])
    return any(double) and all(map(max, double, epoxide)) and not in_ring


def _unsaturated_dicarbonyl(mol: Molecule, path: tuple[int, ...]) -> list[Route]:
    """Each C=O breaks either of its bonds, in equal shares. Butenedials also close to furanones."""
    splits: list[list[Product]] = []
    for atom in (path[0], path[-1]):
        splits += [_cleave(mol, atom, other) for other in mol.skeleton.links[atom]]
        splits += [[mol.swap(atom, 0, m.RADICAL), "HO2"]] * mol.hydrogens(atom)
    aldehydes = [chain for chain in (path, path[::-1]) if mol.hydrogens(chain[0])]
    name = "epoxy_dicarbonyl" if len(path) > 4 else "unsaturated_dial" if aldehydes else "unsaturated_dione"
    routes: list[Route] = [(name, pieces, 1 / len(splits)) for pieces in splits]
    for chain in aldehydes if len(path) == 4 else ():
        routes.append(("unsaturated_dial_furanone", [furanone(mol, chain)], 1 / len(aldehydes)))
        acyl = mol.swap(chain[0], 0, m.RADICAL)
        routes.append(("unsaturated_dial_acyl", [acyl, "HO2"], 1 / len(aldehydes)))
    return routes


def furanone(mol: Molecule, chain: tuple[int, ...]) -> Molecule:
    """The 2(5H)-furanone from the four carbons of OHC-C=C-C=O."""
    oxygen = len(mol.groups)
    return mol.edit([(chain[3], m.OXO, 0)], (chain[0], oxygen, 1), (chain[3], oxygen, 1))[0]


def _aldehyde(mol: Molecule, atom: int) -> list[Route]:
    (alpha,) = mol.skeleton.links[atom]
    radicals: list[Product] = [*expel(mol, atom), "CO", "HO2"]
    if not mol.skeleton.tetrahedral[alpha]:
        acyl: list[Product] = [mol.swap(atom, 0, m.RADICAL), "HO2"]
        return [("unsaturated_aldehyde_HCO", radicals, 1.0), ("unsaturated_aldehyde_H", acyl, 1.0)]
    if mol.groups[alpha] & m.OH:
        return [("long_aldehyde", radicals, 1.0)]
    norrish = _norrish(mol, atom)
    branched = len(mol.skeleton.links[alpha]) > 2
    name = "branched_aldehyde" if branched else "long_aldehyde" if norrish else "aldehyde"
    return [(name, radicals, 1.0), *[("aldehyde_norrish", norrish, 1.0)] * bool(norrish)]


def _ketone(mol: Molecule, atom: int, protocol: Protocol) -> list[Route]:
    skeleton = mol.skeleton
    sides = list(skeleton.links[atom])
    if vinyls := [other for other in sides if other in skeleton.doubled]:
        routes: list[Route] = [("unsaturated_ketone", _cleave(mol, atom, n), 1 / len(vinyls)) for n in vinyls]
        if not skeleton.detour(atom, sides[0]):
            joined = mol.edit([], (sides[0], sides[1], 1), drop=(atom,))
            routes.append(("unsaturated_ketone_CO", [*joined, "CO"], 1.0))
        return routes
    if protocol.simplified and (alkenes := _ring_ketone_alkenes(mol, atom)):
        return [("ketone", [*pieces, "CO"], 1 / len(alkenes)) for pieces in alkenes]
    leaving = max(sides, key=lambda other: _leaving_rank(mol, other, atom))
    norrish = [] if mol.groups[leaving] & m.OH else _norrish(mol, atom)
    if norrish:
        return [("long_ketone", _cleave(mol, atom, leaving), 1.0), ("ketone_norrish", norrish, 1.0)]
    return [("ketone", _cleave(mol, atom, leaving), 1.0)]


def _ring_ketone_alkenes(mol: Molecule, atom: int) -> list[list[Molecule]]:
    """In the MCM a plain six-ring ketone loses CO and leaves an alkene, whole or split in two."""
    skeleton = mol.skeleton
    ring = skeleton.detour(atom, next(iter(skeleton.links[atom])))
    if len(ring) != 6 or not all(mol.hydrogens(n) == 2 for n in ring[1:]):
        return []
    _, a, b, c, d, e = ring
    return [
        mol.edit([], (a, b, 2), drop=(atom,)),
        mol.edit([], (a, b, 2), (b, c, 0), (d, e, 2), drop=(atom,)),
    ]


def _leaving_rank(mol: Molecule, atom: int, carbonyl: int) -> tuple[int, ...]:
    """The weakest bond breaks: to a carbon with OH, else to the more substituted, else the larger group."""
    skeleton, groups = mol.skeleton, mol.groups[atom]
    substituents = len(skeleton.links[atom]) + valence(groups)
    return skeleton.tetrahedral[atom], groups & m.OH, substituents, skeleton.branch_size(atom, carbonyl)


def _norrish(mol: Molecule, atom: int) -> list[Product]:
    """Norrish type II: the most labile gamma H moves to C=O and an alkene leaves. Enols become carbonyls."""
    skeleton, groups = mol.skeleton, mol.groups
    paths = [
        (alpha, beta, gamma)
        for _, alpha, beta, gamma in skeleton.chains(atom, 3)
        if not (groups[beta] | groups[gamma]) & ~m.OH
        and not groups[alpha] & m.OXO
        and all(skeleton.tetrahedral[n] for n in (alpha, beta, gamma))
        and mol.hydrogens(gamma)
        and not skeleton.detour(alpha, beta)
        and skeleton.bridgeheads.isdisjoint((beta, gamma))
    ]
    if not paths:
        return []
    alpha, beta, gamma = max(paths, key=lambda path: (groups[path[2]], -mol.hydrogens(path[2])))
    for end in (gamma, beta):
        if groups[end]:
            return [*mol.edit([(end, m.OH, m.OXO)], (alpha, beta, 0))]
    return [*mol.edit([], (alpha, beta, 0), (beta, gamma, 2))]
