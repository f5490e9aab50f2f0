"""Alkoxy radicals: reaction with O2, decomposition, the 1,5 H shift and the ester rearrangement."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from generator.channels import ALONE, GAS_CONSTANT, Channel, Products, Rate, by_site
from generator.molecules.molecule import CL, NITRO, OH, OOH, OXO, OXY, RADICAL, Molecule, each_group
from generator.molecules.skeleton import Skeleton
from generator.protocol import Protocol
from generator.rules.abstraction import GROUP_NAMES, SITE_NAMES, substituent_factor
from generator.rules.radicals import acyloxy, break_ether, settle
from scheme import Law, Term
from scheme.expression import O2


def reactions(mol: Molecule, atom: int, protocol: Protocol) -> list[Channel]:
    splits = decompositions(mol, atom, protocol)
    found = [
        *with_oxygen(mol, atom, protocol),
        *(Channel(rate, split(mol, atom, beta, protocol)) for beta, rate in splits),
        *_hydrogen_shifts(mol, atom, protocol),
        *_ester_rearrangement(mol, atom, protocol),
        *_eliminations(mol, atom, protocol),
    ]
    return found or list(_last_resort(mol, atom, protocol))


def with_oxygen(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    if hydrogens := mol.hydrogens(atom):
        products = settle(protocol, mol.swap(atom, OXY, OXO), "HO2")
        yield Channel(_oxygen_rate(hydrogens > 1, protocol), products)


@lru_cache(maxsize=100)
def _oxygen_rate(primary: bool, protocol: Protocol) -> Rate:
    term = protocol.numbers["alkoxy"]["primary_O2" if primary else "secondary_O2"]
    return protocol.rate("alkoxy", ALONE, "RO + O2", term._replace(law=term.law._replace(factor=O2)))


def split(mol: Molecule, atom: int, beta: int, protocol: Protocol) -> Products:
    return settle(protocol, *mol.edit([(atom, OXY, OXO), (beta, 0, RADICAL)], (atom, beta, 0)))


@by_site
def decompositions(mol: Molecule, atom: int, protocol: Protocol) -> list[tuple[int, Rate]]:
    """Each carbon that can leave, with its rate. Bonds to vinyl and aromatic carbons never break."""
    numbers, found = protocol.numbers["decomposition"], []
    for beta in mol.skeleton.links[atom]:
        if mol.skeleton.tetrahedral[beta]:
            term = numbers["prefactor"]
            b = round(term.law.b + _barrier(mol, atom, beta, numbers) / GAS_CONSTANT)
            term = term._replace(law=term.law._replace(b=float(b)))
            found.append((beta, protocol.rate("decomposition", ALONE, "RO decomposition", term)))
    return found


def _barrier(mol: Molecule, alpha: int, beta: int, numbers: dict) -> float:
    """In kcal/mol (Vereecken and Peeters 2009)."""
    skeleton, barrier = mol.skeleton, numbers["barrier"]
    opened = skeleton.detour(alpha, beta)
    if opened:
        barrier += numbers["ring_opening"][: len(opened) - 2][-1]
    for side, (atom, partner) in enumerate(((alpha, beta), (beta, alpha))):
        kept = min(
            (ring for ring in skeleton.rings if atom in ring and partner not in ring), key=len, default=()
        )
        if kept:
            barrier += numbers["beta_in_ring"][: len(kept) - 2][-1] if side else numbers["alpha_in_ring"]
        others = [n for n in skeleton.links[atom] if n != partner]
        names = [GROUP_NAMES[group] for group in each_group(mol.groups[atom] & ~OXY)]
        for other in others:
            if skeleton.oxygen[other]:
                name = "peroxide" if skeleton.beside_oxygen[other] else "ether"
            else:
                name = "alkyl" if skeleton.tetrahedral[other] else "vinyl"
            if name == "alkyl" and (other in opened or other in kept):
                continue
            if name == "alkyl" and not side and len(others) == 1 and not names and _is_oxygenated(mol, other):
                barrier += numbers["lone_oxygenated"]
            else:
                names.append(name)
        barrier += sum(numbers["increments"][name][side] for name in names)
    return barrier if barrier >= 7 else 19 * math.exp(-((barrier - 22) ** 2) / 225)


def _is_oxygenated(mol: Molecule, atom: int) -> bool:
    """-CHO, -C(O)R, -CH2OR or -CH2OOH."""
    ether = mol.skeleton.beside_oxygen[atom]
    return mol.is_carbonyl(atom) or (mol.hydrogens(atom) == 2 and (ether or mol.groups[atom] == OOH))


def _hydrogen_shifts(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    skeleton, groups = mol.skeleton, mol.groups
    for _, first, second, donor in _flexible_chains(skeleton, atom):
        if protocol.simplified and skeleton.aromatic[first]:
            continue
        if rates := _shift_rates(mol, donor, protocol):
            carbonyl = (groups[first] | groups[second]) & OXO and not protocol.simplified
            strained = carbonyl or skeleton.oxygen[first] or skeleton.oxygen[second]
            products = settle(protocol, *mol.edit([(atom, OXY, OH), (donor, 0, RADICAL)]))
            yield Channel(rates[bool(strained)], products)


@lru_cache(maxsize=100_000)
def _flexible_chains(skeleton: Skeleton, atom: int) -> list[tuple[int, ...]]:
    """Four atoms that can bend into the transition state: one ring bond at most, and no triple bond."""
    straight = {end for bond in skeleton.triple_bonds for end in bond}
    return [
        path
        for path in skeleton.chains(atom, 3)
        if skeleton.tetrahedral[path[3]]
        and straight.isdisjoint(path)
        and sum(bool(skeleton.detour(a, b)) for a, b in pairwise(path)) < 2
    ]


@by_site
def _shift_rates(mol: Molecule, donor: int, protocol: Protocol) -> list[Rate]:
    """Without and with strain. Ea = E0 - 0.888 ln F: Table 6 prints + 3.72, a slip of sign and unit."""
    numbers, hydrogens = protocol.numbers["hydrogen_shift"], mol.hydrogens(donor)
    factor = substituent_factor(mol, donor, protocol)
    if not hydrogens or not factor or (mol.groups[donor] & OXO and not mol.is_carbonyl(donor)):
        return []
    site = SITE_NAMES[hydrogens]
    if mol.groups[donor] & OXO:
        site, factor = "CHO", factor / protocol.numbers["abstraction"]["factors"]["oxo"]
    barrier = numbers[site]["barrier"] - numbers["per_ln_factor"] * math.log(factor)
    laws = (Law(b=float(round((barrier + strain) / GAS_CONSTANT))) for strain in (0, numbers["strain"]))
    what = f"RO 1,5 H shift from {site}"
    return [
        protocol.rate("hydrogen_shift", ALONE, what, Term(numbers[site]["prefactor"], law)) for law in laws
    ]


def ester_chains(mol: Molecule, atom: int) -> list[tuple[int, ...]]:
    """The alkoxy carbon, the oxygen and the acyl carbon of each alpha ester group."""
    skeleton = mol.skeleton
    return [
        path for path in skeleton.chains(atom, 2) if skeleton.oxygen[path[1]] and mol.groups[path[2]] & OXO
    ]


def _ester_rearrangement(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    """RC(O)O-CH(O)R' gives RC(O)OH + R'C(O)."""
    for _, oxygen, acyl in ester_chains(mol, atom) if mol.hydrogens(atom) else ():
        if not mol.groups[acyl] & OH:
            term = protocol.numbers["ester_rearrangement"]["k"]
            pieces = mol.edit([(atom, OXY, OXO | RADICAL), (acyl, 0, OH)], drop=(oxygen,))
            rate = protocol.rate("ester_rearrangement", ALONE, "RO ester rearrangement", term)
            yield Channel(rate, settle(protocol, *pieces))


def _eliminations(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    groups = mol.groups[atom]
    if groups & NITRO or groups // CL > mol.hydrogens(atom):
        group, name = (NITRO, "NO2") if groups & NITRO else (CL, "CL")
        rate = protocol.rate("alkoxy", ALONE, f"RO loses {name}", protocol.numbers["alkoxy"]["nominal"])
        yield Channel(rate, settle(protocol, mol.swap(atom, OXY + group, OXO), name))


def _last_resort(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    """A radical with no H and no alkyl group breaks a bond that the rules would spare."""
    term = protocol.numbers["alkoxy"]["nominal"]
    rate = protocol.rate("alkoxy", ALONE, "RO with no other fate breaks a bond, at a nominal rate", term)
    for other in mol.skeleton.links[atom]:
        if mol.skeleton.oxygen[other]:
            yield Channel(rate, settle(protocol, *break_ether(mol, atom, other, OXY, OXO)))
        else:
            yield Channel(rate, split(mol, atom, other, protocol))


def decarboxylation(mol: Molecule, atom: int, protocol: Protocol) -> Channel:
    """RC(O)O is a species only where the measured table speaks of it."""
    rate = protocol.rate("alkoxy", ALONE, "RC(O)O loses CO2", protocol.numbers["alkoxy"]["nominal"])
    return Channel(rate, acyloxy(mol, atom, protocol))
