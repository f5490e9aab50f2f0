"""How an ozonide splits, and what its Criegee intermediate does (Newland et al. 2022).

An intermediate has two forms, by the group on the side of its outer oxygen. Where that group lets it
rearrange at over 100 s-1, it does so at once, hot or not. Only the other forms can become species.
"""

import math
from collections.abc import Iterator

from generator.channels import ALONE, Channel, Products, mix, times
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.protocol import Protocol
from generator.rules.alkenes import End
from generator.rules.criegee import joined, loses_co2
from generator.rules.radicals import expel, settle
from generator.rules.sar.ro2 import heavy_atoms
from generator.rules.sar.sites import beyond
from scheme import Term
from scheme.expression import H2O, Expr


def criegee_share(mol: Molecule, end: End, other: End, protocol: Protocol) -> float:
    """How often ``end`` becomes the intermediate, and ``other`` the carbonyl."""
    table = protocol.numbers["ozonides"]["substituents"]
    own, rival = (sum(table[name] for name in _substituents(mol, e)) for e in (end, other))
    return min(1.0, max(0.0, (1 + own - rival) / 2))


def _substituents(mol: Molecule, end: End) -> Iterator[str]:
    skeleton = mol.skeleton
    if len(end.neighbours) == 2 and all(skeleton.detour(end.atom, n) for n in end.neighbours):
        yield "exocyclic"
        return
    yield from ["oxygen"] * bool(mol.groups[end.atom])
    for atom in end.neighbours:
        further = [n for n in beyond(mol, atom, end.atom) if not skeleton.oxygen[n]]
        if skeleton.oxygen[atom]:
            yield "oxygen"
        elif atom in end.acyls:
            yield "carbonyl" if mol.is_carbonyl(atom) else "carboxyl"
        elif not skeleton.tetrahedral[atom]:
            yield "vinyl" if atom in skeleton.doubled else "phenyl"
        elif len(further) == 1:
            yield "ethyl" if mol.hydrogens(further[0]) == 3 else "longer"
        else:
            yield ("methyl", "", "CHR2", "CR3")[len(further)]


def excited(mol: Molecule, ozonide_atoms: int, protocol: Protocol) -> Products:
    """The products of a fresh intermediate. One from a ring holds all of the ozonide's heavy atoms."""
    (atom,) = mol.bearing(m.CRIEGEE)
    numbers, skeleton = protocol.numbers["ozonides"], mol.skeleton
    if mol.groups[atom] != m.CRIEGEE or skeleton.beside_oxygen[atom]:
        return settle(protocol, mol.swap(atom, m.CRIEGEE, m.OXO))  # no source covers one that bears O or N
    size = heavy_atoms(mol)
    if size == ozonide_atoms:
        stable = 1 / (1 + numbers["from_ring"] * math.exp(-(size - 3) / 2))
    else:
        stable = max(0.0, 1 - numbers["dioxirane"] * size / ((size + 2) * ozonide_atoms))
    slow = mix([(stable, ((mol, 1.0),)), (1 - stable, _dioxirane(mol, atom, protocol))])
    sides = list(skeleton.links[atom])
    first = numbers["Z_vinyl"] if len(sides) == 1 and sides[0] in skeleton.doubled else 0.5
    fates = [_rearranged(mol, atom, side, protocol) or slow for side in sides] + [slow] * (2 - len(sides))
    return mix(zip((first, 1 - first), fates, strict=True))


def _rearranged(mol: Molecule, atom: int, side: int, protocol: Protocol) -> Products:
    """With the outer oxygen toward ``side``; empty if that group gives it no quick way out."""
    skeleton = mol.skeleton
    if skeleton.tetrahedral[side]:
        if not mol.hydrogens(side) or mol.groups[side] & m.OXO or side in skeleton.bridgeheads:
            return ()
        return settle(protocol, *mol.edit([(atom, m.CRIEGEE, m.OXO), (side, 0, m.RADICAL)]), "OH")
    if side not in skeleton.doubled:
        return ()
    far = skeleton.doubled[side]
    for donor in beyond(mol, far, side):
        if skeleton.tetrahedral[donor] and mol.hydrogens(donor) and not mol.groups[donor] & m.OXO:
            return settle(protocol, *mol.edit([(atom, m.CRIEGEE, m.OXO), (donor, 0, m.RADICAL)]), "OH")
    oxygen, single = len(mol.groups), (side, far, 1)
    epoxide = mol.edit([(atom, m.CRIEGEE, m.OXO)], single, (side, oxygen, 1), (far, oxygen, 1))
    if not mol.hydrogens(far) or mol.groups[far]:
        return settle(protocol, *epoxide)
    dicarbonyl = mol.edit([(atom, m.CRIEGEE, m.OXO), (far, 0, m.OXO)], single)
    return mix([(0.5, settle(protocol, *epoxide)), (0.5, settle(protocol, *dicarbonyl))])


def _dioxirane(mol: Molecule, atom: int, protocol: Protocol) -> Products:
    """It opens to a hot acid or ester, which survives if it is large."""
    numbers, skeleton = protocol.numbers["ozonides"], mol.skeleton
    sides = list(skeleton.links[atom])
    if not sides:
        fates = [settle(protocol, *made) for made in (("HO2", "CO", "OH"), ("CO2", "H2"), ("CO",))]
        return mix(zip(_normalised(numbers["CH2OO"]), fates, strict=True))
    polar = any(mol.groups[n] or skeleton.beside_oxygen[n] for n in sides)
    survives = len(skeleton.atoms) > numbers["largest_to_split"] and not polar
    if len(sides) == 2:
        if not (survives or skeleton.detour(atom, sides[0])) or polar:
            return loses_co2(mol, atom, protocol)
        oxygen, side = len(mol.groups), min(sides, key=mol.hydrogens)
        bonds = (atom, side, 0), (atom, oxygen, 1), (side, oxygen, 1)
        return settle(protocol, *mol.edit([(atom, m.CRIEGEE, m.OXO)], *bonds))
    if survives:
        return settle(protocol, mol.swap(atom, m.CRIEGEE, m.OXO | m.OH))
    with_oh = settle(protocol, *expel(mol, atom), "CO", "OH")
    fates = [loses_co2(mol, atom, protocol), joined(mol, atom, protocol), with_oh]
    return mix(zip(_normalised(numbers["RCHOO"]), fates, strict=True))


def _normalised(shares: list[float]) -> list[float]:
    return [share / sum(shares) for share in shares]


def stabilised(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    """Of the slow form, with the rates of Vereecken et al. 2017."""
    numbers, links = protocol.numbers["slow_criegee"], mol.skeleton.links[atom]
    conjugated = any(not mol.skeleton.tetrahedral[n] or mol.groups[n] & m.OXO for n in links)
    row = numbers[("CH2OO", "conjugated_RCHOO" if conjugated else "RCHOO", "R2COO")[len(links)]]
    carbonyl = mol.swap(atom, m.CRIEGEE, m.OXO)

    def channel(partner: str, what: str, term: Term, products: Products, gas: Expr | None = None) -> Channel:
        term = term._replace(law=term.law._replace(factor=gas))
        return Channel(protocol.rate("slow_criegee", partner, f"Criegee intermediate {what}", term), products)

    yield channel(ALONE, "closes to a dioxirane", row["decay"], _dioxirane(mol, atom, protocol))
    yield channel("SO2", "+ SO2", row["SO2"], settle(protocol, carbonyl, "SO3"))
    yield channel("NO2", "+ NO2", numbers["NO2"], settle(protocol, carbonyl, "NO3"))
    hydrate, peroxide, acid = _normalised(numbers["water_products"])
    fates = [(hydrate, settle(protocol, mol.swap(atom, m.CRIEGEE, m.OH | m.OOH)))]
    if mol.hydrogens(atom):
        fates.append((acid, settle(protocol, mol.swap(atom, m.CRIEGEE, m.OXO | m.OH))))
    products = mix(
        [*fates, (peroxide + acid * (not mol.hydrogens(atom)), settle(protocol, carbonyl, "H2O2"))]
    )
    yield channel(ALONE, "+ H2O", row["H2O"], products, H2O)
    dimer, constant = row["dimer"], numbers["dimer_constant"]
    law = dimer.law._replace(n=dimer.law.n + constant.law.n, b=dimer.law.b + constant.law.b)
    yield channel(ALONE, "+ (H2O)2", times(dimer._replace(law=law), constant.scale), products, H2O * H2O)
