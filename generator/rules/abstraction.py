"""Abstraction of hydrogen by OH and NO3: Kwok and Atkinson 1995 here, and the modern rates in sar/."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from generator.channels import Channel, Products, Rate, activated, by_site
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule, each_group
from generator.protocol import Protocol
from generator.rules.radicals import alkyl_fate, settle
from generator.rules.sar import no3, oh
from generator.rules.sar.oh import SITE_NAMES
from generator.rules.sar.sites import site_rate

GROUP_NAMES = {
    m.OXO: "oxo",
    m.OH: "hydroxy",
    m.OOH: "hydroperoxy",
    m.NITRATE: "nitrooxy",
    m.PEROXYNITRATE: "nitrooxy",
    m.NITRO: "nitro",
    m.CL: "chloro",
}


class _Site(NamedTuple):
    """One kind of H: its rate, and the carbon's group before and after."""

    rate: Rate
    old: int
    new: int
    expelled: Products | None = None  # where the swap gives the final product, what comes with it


def by_oh(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    for atom in mol.skeleton.carbons:
        for rate, old, new, expelled in _sites(mol, atom, protocol):
            made = mol.swap(atom, old, new)
            yield Channel(rate, settle(protocol, made) if expelled is None else ((made, 1.0), *expelled))


@by_site
def _sites(mol: Molecule, atom: int, protocol: Protocol) -> list[_Site]:
    numbers, groups, found = protocol.numbers["abstraction"], mol.groups[atom], []
    if rate := carbon_hydrogen_rate(mol, atom, protocol):
        skeleton = mol.skeleton
        plain = not groups & (m.OXO | m.NITRO) and all(skeleton.tetrahedral[n] for n in skeleton.links[atom])
        found.append(_Site(rate, *alkyl_fate(groups)) if plain else _Site(rate, 0, m.RADICAL))
    if groups & m.OH and not mol.skeleton.aromatic[atom]:  # phenols are with the aromatics
        kind = "acid" if groups & m.OXO else "OH"
        rate = protocol.rate("abstraction", "OH", f"OH abstraction from {kind}", numbers[kind])
        found.append(_Site(rate, m.OH, m.OXY))
    if groups & m.OOH:
        rate = protocol.rate("abstraction", "OH", "OH abstraction from OOH", numbers["OOH"])
        found.append(_Site(rate, m.OOH, m.PEROXY, ()))
    return found


def carbon_hydrogen_rate(mol: Molecule, atom: int, protocol: Protocol) -> Rate | None:
    if protocol.modern:
        entries = oh.abstraction(mol, atom)
        what = f"OH abstraction from {_site_name(mol, atom)}" if entries else ""
        return site_rate(entries, "oh_hydrogens", "OH", what, protocol) if entries else None
    numbers, hydrogens = protocol.numbers["abstraction"], mol.hydrogens(atom)
    if hydrogens not in SITE_NAMES or not mol.skeleton.tetrahedral[atom]:
        return None
    if mol.groups[atom] & m.OXO and not mol.is_carbonyl(atom):
        return protocol.rate("abstraction", "OH", "OH abstraction from formate H", numbers["formate"])
    factor = substituent_factor(mol, atom, protocol)
    for ring in mol.skeleton.rings:
        if atom in ring and len(ring) < 6:
            factor *= numbers["factors"]["rings"][len(ring) - 3]
    if not factor:
        return None
    term = activated(numbers[SITE_NAMES[hydrogens]], factor)
    return protocol.rate("abstraction", "OH", f"OH abstraction from {_site_name(mol, atom)}", term)


def _site_name(mol: Molecule, atom: int) -> str:
    if mol.groups[atom] & m.OXO:
        return "CHO" if mol.is_carbonyl(atom) else "formate H"
    return SITE_NAMES[mol.hydrogens(atom)]


def substituent_factor(mol: Molecule, atom: int, protocol: Protocol) -> float:
    """The product of F(298 K) over a carbon's own groups and its neighbours."""
    factors = protocol.numbers["abstraction"]["factors"]
    names = [GROUP_NAMES[group] for group in each_group(mol.groups[atom]) if group in GROUP_NAMES]
    names += [_neighbour(mol, other, atom) for other in mol.skeleton.links[atom]]
    return math.prod(factors[name] for name in names)


def _neighbour(mol: Molecule, atom: int, site: int) -> str:
    skeleton, groups = mol.skeleton, mol.groups[atom]
    beyond = [other for other in skeleton.links[atom] if other != site]
    if skeleton.oxygen[atom]:
        if skeleton.oxygen[beyond[0]]:
            return "hydroperoxy"
        return "acyloxy" if mol.groups[beyond[0]] & m.OXO else "ether"
    if not skeleton.tetrahedral[atom]:
        return "unsaturated"
    if groups & m.OXO:
        return "pan" if groups & m.PEROXYNITRATE else "carbonyl" if mol.is_carbonyl(atom) else "carboxyl"
    if groups & (m.NITRATE | m.PEROXYNITRATE):
        return "beside_nitrooxy"
    if groups & m.NITRO:
        return "beside_nitro"
    if groups >= m.CL:
        return "trichloromethyl" if groups // m.CL == 3 else "beside_chloro"
    if any(mol.is_carbonyl(other) for other in beyond):
        return "beside_carbonyl"
    if groups & m.OH and not skeleton.beside_oxygen[site]:
        return "beside_hydroxy"
    return "alkyl" if beyond or groups else "methyl"


def by_no3(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    rule = _modern_no3_rate if protocol.modern else _aldehyde_rate
    for atom in mol.skeleton.carbons if protocol.modern else mol.bearing(m.OXO):
        if rate := rule(mol, atom, protocol):
            yield Channel(rate, settle(protocol, mol.swap(atom, 0, m.RADICAL), "HNO3"))


@by_site
def _modern_no3_rate(mol: Molecule, atom: int, protocol: Protocol) -> Rate | None:
    if entries := no3.abstraction(mol, atom):
        what = f"NO3 abstraction from {_site_name(mol, atom)}"
        return site_rate(entries, "no3_hydrogens", "NO3", what, protocol)
    return None


@by_site
def _aldehyde_rate(mol: Molecule, atom: int, protocol: Protocol) -> Rate | None:
    if not mol.is_aldehyde(atom):
        return None
    numbers, skeleton = protocol.numbers["no3_abstraction"], mol.skeleton
    other = next(iter(skeleton.links[atom]), atom)
    if other != atom and mol.groups[other] & m.OXO:
        term = numbers["glyoxal" if mol.is_aldehyde(other) else "keto_aldehyde"]
    elif not skeleton.tetrahedral[other]:
        term = numbers["unsaturated_aldehyde"]
    else:
        branched = any(len(links) > 2 for links in skeleton.links)
        term = numbers["branched_aldehyde" if branched else "aldehyde"][: mol.carbons][-1]
    return protocol.rate("no3_abstraction", "NO3", "NO3 abstraction from CHO", term)
