"""Benzene rings after Jenkin et al. 2003: OH addition, phenols, phenoxy and bicyclic radicals."""

import math
from collections.abc import Iterator, Sequence

from generator.channels import ALONE, Channel, Product, Products, at_room, rescaled, through_room, total_k298
from generator.molecules.molecule import CL, NITRATE, NITRO, NITROGEN, OH, OXO, OXY, PEROXY, Molecule
from generator.molecules.skeleton import Bond
from generator.protocol import Protocol
from generator.rules.photolysis import furanone
from generator.rules.radicals import settle
from generator.rules.sar import no3, oh
from generator.rules.sar.sites import limited, site_term
from scheme import Term

Ring = tuple[int, ...]  # six atoms in order; in a route, OH adds to the first

RING_RULE = "OH addition to the ring"
LARGEST_TABULATED = 3  # carbons in a side chain of Table 2's compounds


def by_oh(mol: Molecule, side_chains: list[Channel], protocol: Protocol) -> list[Channel]:
    """All channels with OH, given those that leave the rings alone."""
    if protocol.modern:
        return side_chains + [
            c for ring in mol.skeleton.benzene_rings for c in _site_by_site(mol, ring, protocol)
        ]
    found = []
    for ring in mol.skeleton.benzene_rings:
        if _reacts_outside(mol, ring) and side_chains:
            continue
        sigma, ring = _most_active(mol, ring, protocol)
        numbers = protocol.numbers["aromatics"]
        term = Term(10 ** (numbers["intercept"] + numbers["slope"] * sigma))
        for what, share, products in _routes(mol, ring, _row(mol, ring, protocol)["routes"][1:], protocol):
            rate = protocol.rate("aromatics", "OH", f"{RING_RULE}, {what}", term)
            found.append(Channel(rate, products, share))
        if found and _is_tabulated(mol, ring):
            share = _row(mol, ring, protocol)["routes"][0]
            side_chains = rescaled(side_chains, total_k298(found) * share / (1 - share))
    return side_chains + found


def _site_by_site(mol: Molecule, ring: Ring, protocol: Protocol) -> Iterator[Channel]:
    """Jenkin et al. 2018 give the rate and the phenol's share. One isomer stands for all of each route."""
    sites = {atom: oh.ring_addition(mol, ring, atom) for atom in ring}
    terms = {atom: site_term(site, "oh_rings", protocol) for atom, site in sites.items() if site}
    if not (total := sum(map(at_room, terms.values()))):
        return
    b = sum(at_room(own) * own.law.b for own in terms.values()) / total
    term = limited(through_room(total, b=b), protocol)
    phenol = (
        sum(at_room(own) * _phenol_share(mol, ring, atom, protocol) for atom, own in terms.items()) / total
    )
    bicyclic = (1 - phenol) * protocol.numbers["oh_rings"]["bicyclic_share"]
    shares = [0.0, phenol, bicyclic, 1 - phenol - bicyclic]
    for what, share, products in _routes(mol, _most_active(mol, ring, protocol)[1], shares, protocol):
        yield Channel(protocol.rate("oh_rings", "OH", f"{RING_RULE}, {what}", term), products, share)


def _phenol_share(mol: Molecule, ring: Ring, atom: int, protocol: Protocol) -> float:
    """At 298 K: O2 takes the H beside the new OH, or adds to either neighbouring carbon."""
    numbers, adding = protocol.numbers["oh_rings"], 0.0
    for turn in (turn for turn in _turns(ring) if turn[0] == atom):
        factors = [
            at_room(f) for f, n in zip(numbers["O2_factors"], turn[2:], strict=True) if not mol.hydrogens(n)
        ]
        adding += at_room(numbers["O2_addition"]) * math.prod(factors) / math.sqrt(len(factors) or 1)
    taking = at_room(numbers["O2_abstraction"]) * mol.hydrogens(atom)
    return taking / (taking + adding)


def _bridged_rings(mol: Molecule, atom: int) -> Iterator[tuple[Ring, Ring]]:
    """Rings from ``atom`` with O-O between their second and fourth atoms and C=C at the end; and the O-O."""
    skeleton = mol.skeleton
    for ring in skeleton.chains(atom, 5):
        _, head, _, tail, near, far = ring
        paths = (path for path in skeleton.chains(head, 3) if path[3] == tail)
        bridges = [path[1:3] for path in paths if skeleton.oxygen[path[1]] and skeleton.oxygen[path[2]]]
        if bridges and far in skeleton.links[atom] and skeleton.doubled.get(near) == far:
            yield ring, bridges[0]


def bicyclic_ketone(mol: Molecule, protocol: Protocol) -> Products:
    """With OH, the ketone of a peroxide-bicyclic radical falls apart as in the MCM; empty for any other."""
    for atom in mol.bearing(OXO) if mol.skeleton.bridgeheads and mol.skeleton.doubled else ():
        for (_, head, adduct, tail, _, _), bridge in _bridged_rings(mol, atom):
            if mol.groups[adduct] == OH and not (mol.groups[head] or mol.groups[tail]):
                changes = [(atom, 0, PEROXY), (head, 0, OXO), (adduct, OH, OXO), (tail, 0, OXO)]
                return settle(protocol, *mol.edit(changes, (atom, head, 0), (adduct, tail, 0), drop=bridge))
    return ()


def _substituents(mol: Molecule, ring: Ring) -> list[int]:
    return [other for atom in ring for other in mol.skeleton.links[atom] if other not in ring]


def _reacts_outside(mol: Molecule, ring: Ring) -> bool:
    """Styrenes and benzaldehydes react at the side chain only (section 4.1.2)."""
    outside = any(n in mol.skeleton.doubled or mol.is_aldehyde(n) for n in _substituents(mol, ring))
    return outside and not _is_phenol(mol, ring)


def _is_phenol(mol: Molecule, ring: Ring) -> bool:
    return any(mol.groups[atom] & OH for atom in ring)


def _is_tabulated(mol: Molecule, ring: Ring) -> bool:
    skeleton = mol.skeleton
    sizes = [skeleton.branch_size(n, atom) for atom in ring for n in skeleton.links[atom] if n not in ring]
    saturated = not skeleton.doubled and not skeleton.triple_bonds
    return mol.is_hydrocarbon() and saturated and max(sizes, default=0) <= LARGEST_TABULATED


def _turns(ring: Ring) -> list[Ring]:
    return [turned[i:] + turned[:i] for turned in (ring, ring[::-1]) for i in range(6)]


def _table_row(substituted: Sequence[bool], toluene: bool, protocol: Protocol) -> dict:
    """The row of Tables 2 and 3 for a ring with substituents at those places."""
    places = min(
        "".join(str(i + 1) for i, at in enumerate(turn) if substituted[at])
        for turn in _turns(tuple(range(6)))
    )
    rows = protocol.numbers["aromatics"]["rings"]
    return rows.get("toluene" if toluene and places == "1" else places or "benzene", rows["124"])


def _row(mol: Molecule, ring: Ring, protocol: Protocol) -> dict:
    return _table_row([not mol.hydrogens(atom) for atom in ring], mol.carbons == 7, protocol)


def _kind(mol: Molecule, atom: int, ring: Ring) -> str:
    """A substituted ring atom's key in aromatics.sigma."""
    groups = mol.groups[atom]
    if groups >= CL:
        return "chloro"
    if groups:
        return "nitro" if groups & NITROGEN else "hydroxy" if groups & OH else "ether"
    other = next((n for n in mol.skeleton.links[atom] if n not in ring), atom)
    if mol.skeleton.oxygen[other]:
        return "ether"
    return "carbonyl" if mol.groups[other] & OXO else "alkyl" if mol.skeleton.tetrahedral[other] else "phenyl"


def _most_active(mol: Molecule, ring: Ring, protocol: Protocol) -> tuple[float, Ring]:
    """The least sum of sigma+ over the six places, and the ring turned to start where OH adds.

    That is the most active free place, if possible next to a substituent, which then comes second.
    """
    table = protocol.numbers["aromatics"]["sigma"]
    sigmas = {atom: table[_kind(mol, atom, ring)] for atom in ring if not mol.hydrogens(atom)}
    sums = {
        turn: round(sum(sigmas[atom][i in (1, 3, 5)] for i, atom in enumerate(turn) if atom in sigmas), 6)
        for turn in _turns(ring)
    }
    chosen = min(
        sums, key=lambda t: (mol.groups[t[0]], t[0] in sigmas, sums[t], t[1] not in sigmas, mol.groups[t[4]])
    )
    return min(sums.values()), chosen


def _ring_bonds(ring: Ring, orders: Sequence[int]) -> list[Bond]:
    return [
        (atom, ring[(i + 1) % 6], order) for i, (atom, order) in enumerate(zip(ring, orders, strict=True))
    ]


def _routes(
    mol: Molecule, ring: Ring, weights: Sequence[float], protocol: Protocol
) -> list[tuple[str, float, Products]]:
    """The four routes of section 4.5, with their shares of the addition. Phenols have their own."""
    if _is_phenol(mol, ring):
        return _phenol_routes(mol, ring, OH, protocol)
    a, b, _, para, e, f = ring
    epoxide = len(mol.groups)
    pieces: dict[str, list[Product]] = {
        "1,4-addition": [*mol.edit([(a, 0, OH), (para, 0, PEROXY)], *_ring_bonds(ring, (1, 2, 1, 1, 2, 1)))],
        "phenolic route": [mol.swap(a, 0, OH), "HO2"] if mol.hydrogens(a) else [],
        "peroxide-bicyclic route": [*_bicyclic(mol, ring, OH)],
        "epoxy-oxy route": [
            *mol.edit(
                [(a, 0, OXO), (b, 0, OXO)],
                *_ring_bonds(ring, (0, 1, 2, 1, 1, 1)),
                (e, epoxide, 1),
                (f, epoxide, 1),
            ),
            "HO2",
        ],
    }
    shares = dict(zip(pieces, weights, strict=True))
    total = sum(share for what, share in shares.items() if pieces[what]) or 1
    return [(what, shares[what] / total, settle(protocol, *made)) for what, made in pieces.items() if made]


def _bicyclic(mol: Molecule, ring: Ring, group: int) -> list[Molecule]:
    """The peroxy radical with the new group between the two ends of a peroxide bridge."""
    first, second = len(mol.groups), len(mol.groups) + 1
    bridge = (ring[1], first, 1), (first, second, 1), (second, ring[5], 1)
    return mol.edit(
        [(ring[0], 0, group), (ring[4], 0, PEROXY)], *_ring_bonds(ring, (1, 1, 2, 1, 1, 1)), *bridge
    )


def _phenol_routes(
    mol: Molecule, ring: Ring, group: int, protocol: Protocol
) -> list[tuple[str, float, Products]]:
    """Section 4.6.1: to a phenoxy radical or a catechol, and the rest by the bicyclic route."""
    numbers, hydroxyls = protocol.numbers["aromatics"], [atom for atom in ring if mol.groups[atom] & OH]
    phenoxy = numbers["phenoxy_from_OH" if group == OH else "phenoxy_from_NO3"]
    catechol = numbers["catechol"] if group == OH else 0.0
    if nitro := sum(bool(mol.groups[atom] & NITRO) for atom in ring):
        phenoxy, catechol = numbers["phenoxy_from_nitrophenol"] * (nitro == len(hydroxyls) == 1), 0.0
    elif len(hydroxyls) > 1:
        phenoxy, catechol = numbers["phenoxy_from_catechol"], 0.0
    phenoxy = 1.0 if mol.groups[ring[0]] & group else phenoxy
    acid = ["HNO3"] * (group == NITRATE)
    routes = [
        ("to phenoxy", phenoxy / len(hydroxyls), settle(protocol, mol.swap(a, OH, OXY), *acid))
        for a in hydroxyls
    ]
    ortho = [atom for atom in mol.skeleton.links[hydroxyls[0]] if mol.hydrogens(atom)]
    if catechol := min(catechol, 1 - phenoxy) * bool(ortho):
        routes.append(("to the catechol", catechol, settle(protocol, mol.swap(ortho[0], 0, OH), "HO2")))
    if (rest := round(1 - phenoxy - catechol, 12)) > 0:
        routes.append(("peroxide-bicyclic route", rest, settle(protocol, *_bicyclic(mol, ring, group))))
    return routes


def by_no3(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    for ring in mol.skeleton.benzene_rings:
        hydroxy, nitro = (sum(bool(mol.groups[atom] & group) for atom in ring) for group in (OH, NITRO))
        if hydroxy and nitro < 2:
            section = "no3_phenols" if protocol.modern else "aromatics"
            if protocol.modern:
                term = site_term(no3.phenol(mol, ring), section, protocol)
            elif nitro or hydroxy > 1:
                term = protocol.numbers[section]["nitrophenol_NO3" if nitro else "catechol_NO3"]
            else:
                term = protocol.numbers[section][
                    "alkylphenol_NO3" if _substituents(mol, ring) else "phenol_NO3"
                ]
            turned = _most_active(mol, ring, protocol)[1]
            for what, share, products in _phenol_routes(mol, turned, NITRATE, protocol):
                yield Channel(protocol.rate(section, "NO3", f"NO3 + phenol, {what}", term), products, share)


def by_ozone(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    """The ring opens beside OH: a catechol's between its two, to a muconic acid."""
    numbers = protocol.numbers["aromatics"]
    for ring in () if mol.bearing(NITRO) else mol.skeleton.benzene_rings:
        turns = [t for t in _turns(ring) if mol.groups[t[0]] == OH and mol.groups[t[1]] in (0, OH)]
        if not turns:
            continue
        turn = max(turns, key=lambda t: (mol.groups[t[1]], mol.hydrogens(t[1])))
        kind, term = "phenol", numbers["phenol_O3"]
        if mol.groups[turn[1]]:
            kind, term = "catechol", numbers["catechol_O3"][bool(_substituents(mol, ring))]
        opened = mol.edit([(turn[0], 0, OXO), (turn[1], 0, OXO)], *_ring_bonds(turn, (0, 1, 2, 1, 2, 1)))
        yield Channel(protocol.rate("aromatics", "O3", f"O3 + {kind}", term), settle(protocol, *opened))


def phenoxy(mol: Molecule, atom: int, protocol: Protocol) -> list[Channel]:
    """NO2 adds ortho or para, or anywhere on a catechol; with no such place, HO2 gives the phenol back."""
    catechol = any(mol.groups[other] & OH for other in mol.skeleton.links[atom])
    paths = [path for steps in (1, 3, 2)[: 2 + catechol] for path in mol.skeleton.chains(atom, steps)]
    ring = next(ring for ring in mol.skeleton.benzene_rings if atom in ring)
    made = {"HO2": mol.swap(atom, OXY, OH)}
    if free := [path[-1] for path in paths if path[-1] in ring and mol.hydrogens(path[-1])]:
        made = {"NO2": mol.edit([(atom, OXY, OH), (free[0], 0, NITRO)])[0], "O3": mol.swap(atom, OXY, PEROXY)}
    numbers, found = protocol.numbers["aromatics"], []
    for partner, product in made.items():
        rate = protocol.rate("aromatics", partner, f"phenoxy + {partner}", numbers[f"phenoxy_{partner}"])
        found.append(Channel(rate, settle(protocol, product)))
    return found


def bicyclic_alkoxy(mol: Molecule, atom: int, protocol: Protocol) -> list[Channel]:
    """The ring falls into an alpha-dicarbonyl and an unsaturated dicarbonyl or a furanone (Table 3).

    The one radical stands for all its isomers, so any two neighbouring carbons may be the first product.
    """
    skeleton = mol.skeleton
    for ring, bridge in _bridged_rings(mol, atom) if skeleton.doubled and any(skeleton.oxygen) else ():
        adduct = ring[2]
        added = mol.groups[adduct] & NITRATE or mol.groups[adduct] & OH
        plain = not any(skeleton.oxygen[n] or mol.groups[n] & OXO for n in ring)
        if added and plain and all(skeleton.tetrahedral[n] for n in ring[:4]):
            nitro = [n for n in ring if mol.groups[n] & NITRO]  # leaves as NO2, as in MCM v3.1
            undo = [(atom, OXY, 0), (adduct, added, 0), *((n, NITRO, 0) for n in nitro)]
            term = protocol.numbers["alkoxy"]["nominal"]
            rate = protocol.rate("aromatics", ALONE, "bicyclic RO opens its ring", term)
            radical = settle(protocol, *["NO2"] * (len(nitro) + (added == NITRATE)) or ["HO2"])
            fragments = _fragments(mol, ring, undo, bridge, protocol)
            return [Channel(rate, products + radical, share) for share, products in fragments]
    return []


def _fragments(
    mol: Molecule, ring: Ring, undo: list[tuple[int, int, int]], bridge: Ring, protocol: Protocol
) -> Iterator[tuple[float, Products]]:
    groups = {atom: mol.groups[atom] - sum(old for at, old, _ in undo if at == atom) for atom in ring}
    bare = {atom: not groups[atom] and set(mol.skeleton.links[atom]) <= {*ring, *bridge} for atom in ring}
    turns = [ring[i:] + ring[:i] for i in range(6)]
    # A phenol's OH stays off the alpha-dicarbonyl, and if possible makes an acid of the other product.
    burden = {t: [sum(bool(groups[t[i]]) for i in places) for places in ((0, 1), (3, 4))] for t in turns}
    turns = [turn for turn in turns if burden[turn] == min(burden.values())]
    kinds = [2 - bare[turn[0]] - bare[turn[1]] for turn in turns]
    yields = _table_row([not bare[atom] for atom in ring], False, protocol)["dicarbonyls"]
    weights = [yields[kind] / kinds.count(kind) for kind in kinds]
    weights = weights if any(weights) else [1.0] * len(turns)
    for turn, weight in zip(turns, weights, strict=True):
        carbonyls = [(turn[i], 0, OXO) for i in (0, 1, 2, 5)]
        pieces = mol.edit([*undo, *carbonyls], *_ring_bonds(turn, (1, 0, 1, 2, 1, 0)), drop=bridge)
        closed = [_closed(piece) for piece in pieces]
        share = protocol.numbers["aromatics"]["furanone"] * (closed != pieces)
        yield weight / sum(weights) * (1 - share), settle(protocol, *pieces)
        yield weight / sum(weights) * share, settle(protocol, *closed)


def _closed(mol: Molecule) -> Molecule:
    """The furanone of a butenedial that has an aldehyde group and no other function; else the molecule."""
    for atom in mol.bearing(OXO) if set(mol.groups) <= {0, OXO} else ():
        for chain in mol.skeleton.chains(atom, 3):
            conjugated = mol.skeleton.doubled.get(chain[1]) == chain[2]
            if conjugated and mol.is_aldehyde(atom) and mol.is_carbonyl(chain[3]):
                return furanone(mol, chain)
    return mol
