"""Peroxy radicals with NO, HO2 and each other (Jenkin et al. 2019)."""

import math

from generator.channels import ROOM, at_room, through_room, times
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.protocol import Protocol
from generator.rules.sar.sites import beyond, oxygen_kind
from scheme import Term

ACYL, METHYL = "RO2_ACYL", "RO2_ME"
_TERTIARY = ("RO2_3", "RO2_3S", "RO2_3SA")
_NO_ALPHA_H = (ACYL, *_TERTIARY)


def heavy_atoms(mol: Molecule) -> int:
    """C, N, O and Cl."""
    carbons, _, *others = mol.formula()
    return carbons + sum(others)


def _is_allylic(mol: Molecule, atom: int) -> bool:
    return any(other in mol.skeleton.doubled for other in mol.skeleton.links[atom])


def nitrate_factor(mol: Molecule, atom: int, protocol: Protocol) -> float:
    """fa fb, which multiplies the yield of a secondary alkyl peroxy radical of the same size."""
    numbers, skeleton, groups = protocol.numbers["ro2_nitrates"], mol.skeleton, mol.groups
    neighbours = skeleton.links[atom]
    bridge = [n for n in neighbours if n in skeleton.bridgeheads and skeleton.beside_oxygen[n]]
    if bridge and _is_allylic(mol, atom):  # from a benzene ring
        row = numbers["bicyclic_secondary" if mol.hydrogens(atom) else "bicyclic_tertiary"]
        return numbers["bicyclic"] * row[not mol.hydrogens(bridge[0])]
    names = ["primary"] * (mol.hydrogens(atom) > 1)
    for other in neighbours:
        if skeleton.oxygen[other]:
            names.append("acyloxy" if oxygen_kind(mol, other, atom) == "acyloxy" else "beta_oxygen")
        elif groups[other] & m.OXO:
            names.append("carbonyl")
        elif groups[other] & (m.OH | m.OOH | m.NITRATE) or skeleton.beside_oxygen[other]:
            names.append("beta_oxygen")
    if any(groups[path[3]] == m.OH for path in skeleton.chains(atom, 3)):
        names.append("delta_hydroxy")
    return math.prod(numbers[name] for name in names)


def ho2_shares(mol: Molecule, atom: int, protocol: Protocol) -> list[float]:
    """ROOH; RO + OH; the carbonyl; the carbonyl + OH + HO2. The mean of the rows that apply."""
    skeleton, groups, hydrogens = mol.skeleton, mol.groups, mol.hydrogens(atom)
    neighbours, names = skeleton.links[atom], []
    if any(mol.is_carbonyl(n) for n in neighbours):
        names.append("primary_carbonyl" if hydrogens > 1 else "carbonyl")
    if hydrogens and skeleton.beside_oxygen[atom]:
        names.append("ether")
    if _is_allylic(mol, atom):
        names += ["allylic_nitrooxy"] * any(groups[n] & m.NITRATE for n in neighbours)
        names += ["allylic_hydroxy"] * any(groups[n] == m.OH for n in neighbours)
    rows = [protocol.numbers["ro2_ho2"][name] for name in names] or [[1.0, 0.0, 0.0, 0.0]]
    return [sum(column) / sum(map(sum, rows)) for column in zip(*rows, strict=True)]


def pool_class(mol: Molecule, atom: int) -> str:
    """A key of ``ro2_pools.classes``."""
    skeleton, groups, degree = mol.skeleton, mol.groups, 3 - mol.hydrogens(atom)
    if groups[atom] & m.OXO:
        return ACYL
    if not degree:
        return METHYL
    polar = groups[atom] != m.PEROXY or any(
        groups[n] or skeleton.oxygen[n] or skeleton.beside_oxygen[n] for n in skeleton.links[atom]
    )
    allylic = _is_allylic(mol, atom)
    if degree == 3:
        return "RO2_3SA" if polar and allylic else "RO2_3S" if polar else "RO2_3"
    if not polar and mol.carbons == degree + 1:
        return "RO2_2" if degree == 1 else "RO2_IPR"  # ethyl and isopropyl
    return ("RO2_2", "RO2_1", "RO2_1S")[(degree == 1) + polar + (polar and allylic and degree == 2)]


def self_reaction(mol: Molecule, atom: int, protocol: Protocol) -> float:
    """k at 298 K, to three figures so that radicals share their rates."""
    numbers, skeleton, groups = protocol.numbers["ro2_pools"], mol.skeleton, mol.groups
    if mol.hydrogens(atom) == 3:
        return at_room(numbers["classes"][METHYL])
    plain = at_room(numbers["tertiary"])
    if mol.hydrogens(atom):
        limit, drop, rate, start = numbers["primary" if mol.hydrogens(atom) > 1 else "secondary"]
        plain = 10 ** -(limit + drop * math.exp(-rate * (heavy_atoms(mol) - 2 - start)))
    unsaturated, polar = [1.0], [1.0]
    for other in skeleton.links[atom]:
        if not skeleton.tetrahedral[other] and not skeleton.oxygen[other]:
            unsaturated.append(numbers["benzylic" if skeleton.aromatic[other] else "allylic"] / plain**0.15)
        names = ["ether"] * skeleton.oxygen[other] + ["carbonyl"] * bool(groups[other] & m.OXO)
        names += ["hydroxy"] * bool(groups[other] & (m.OH | m.OOH | m.NITRATE))
        names += ["remote_carbonyl"] * any(mol.is_carbonyl(n) for n in beyond(mol, other, atom))
        polar += [numbers[name] / plain**0.4 for name in names]
    return float(f"{plain * max(unsaturated) * max(polar):.2e}")


def pool_terms(kind: str, k_self: float, protocol: Protocol) -> tuple[list[Term], ...]:
    """Of the channels to RO, to the carbonyl and to the alcohol or acid: a term for each pool."""
    numbers = protocol.numbers["ro2_pools"]
    radical, carbonyl, alcohol = [], [], []
    for pool, other in numbers["classes"].items():
        if ACYL in (kind, pool):
            term = times(other, 2) if kind == pool else numbers["acyl_with_alkyl"]
        else:
            k = 2 * (1 + ((kind in _TERTIARY) != (pool in _TERTIARY))) * math.sqrt(k_self * at_room(other))
            term = (
                through_room(k, b=round(-ROOM * math.log(k / numbers["prefactor"]), -1)) if k else Term(0.0)
            )
        each = numbers["methyl_molecular" if kind == pool == METHYL else "molecular"]
        gives, takes = each * (kind not in _NO_ALPHA_H), each * (pool not in _NO_ALPHA_H)
        term = term._replace(pool=pool)
        radical.append(times(term, max(0.0, 1 - gives - takes)))
        carbonyl.append(times(term, gives))
        alcohol.append(times(term, takes))
    return radical, carbonyl, alcohol
