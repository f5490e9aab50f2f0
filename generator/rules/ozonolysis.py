"""Ozone with double bonds: the rate, and the split into a carbonyl and a Criegee intermediate."""

from collections.abc import Iterator

from generator.channels import Channel, Products, times
from generator.molecules.molecule import CRIEGEE, OXO, Molecule
from generator.protocol import Protocol
from generator.rules import ozonides
from generator.rules.addition import slow_alkyne
from generator.rules.alkenes import End, dienes, ends, is_chlorinated, lone_double_bonds, pattern
from generator.rules.criegee import TERPENE, excited
from generator.rules.radicals import settle
from generator.rules.sar import o3
from generator.rules.sar.ro2 import heavy_atoms
from generator.rules.sar.sites import site_term
from scheme import Term


def by_ozone(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    yield from slow_alkyne(mol, "O3", protocol)
    section = "o3_alkenes" if protocol.modern else "ozonolysis"
    for atom, term, share, alkene in (_modern_sites if protocol.modern else _sites)(mol, protocol):
        other = mol.skeleton.doubled[atom]
        products: Products = ()
        for piece in mol.edit([(atom, 0, CRIEGEE), (other, 0, OXO)], (atom, other, 0)):
            if not piece.bearing(CRIEGEE):
                products += settle(protocol, piece)
            elif protocol.modern:
                products += ozonides.excited(piece, heavy_atoms(mol) + 3, protocol)
            else:
                products += excited(piece, alkene, protocol)
        yield Channel(protocol.rate(section, "O3", "ozonolysis", term), products, share)


def _modern_sites(mol: Molecule, protocol: Protocol) -> Iterator[tuple[int, Term, float, str]]:
    bonds = [(pair, o3.alkene(mol, *pair), 1.0) for pair in lone_double_bonds(mol)]
    for chain in dienes(mol):
        excess = sum(map(mol.hydrogens, chain[:2])) - sum(map(mol.hydrogens, chain[2:]))
        first = min(1.0, max(0.0, 0.5 + protocol.numbers["ozonides"]["diene_per_alkyl"] * excess))
        site = o3.diene(mol, chain)
        bonds += [(ends(mol, chain[:2]), site, first), (ends(mol, chain[2:]), site, 1 - first)]
    for pair, site, share in bonds:
        for end, other in (pair, pair[::-1]) if site else ():
            own = share * ozonides.criegee_share(mol, end, other, protocol)
            yield end.atom, site_term(site, "o3_alkenes", protocol), own, ""


def _sites(mol: Molecule, protocol: Protocol) -> Iterator[tuple[int, Term, float, str]]:
    """Each carbon that can become the intermediate: the bond's rate, this share, and the kind of alkene."""
    numbers, mcm = protocol.numbers["ozonolysis"], protocol.numbers.get("criegee_by_alkene")
    for chain in dienes(mol):
        hydrogens = [mol.hydrogens(atom) for atom in chain]
        term = numbers["diene"][pattern(*sorted((hydrogens[0], hydrogens[3]), reverse=True))]
        term = times(term, numbers["diene_inner_alkyl"] ** hydrogens[1:3].count(0))
        excess, first = sum(hydrogens[:2]) - sum(hydrogens[2:]), 0.5
        if mcm and excess:
            first = mcm["diene_less_substituted"] if excess > 0 else 1 - mcm["diene_less_substituted"]
        for atom, share in zip(chain, (first, first, 1 - first, 1 - first), strict=True):
            yield atom, term, share / 2, "butadiene" if sum(hydrogens) == 6 else "other_diene"
    for less, more in lone_double_bonds(mol):
        if is_chlorinated(mol, less, more) or _in_muconaldehyde(mol, less, more):
            continue
        in_dicarbonyl = less.acyls and more.acyls
        if mcm and in_dicarbonyl and mol.skeleton.beside_oxygen[less.acyls[0]] and mol.skeleton.rings:
            continue  # the MCM leaves maleic anhydrides to OH
        alkene = pattern(less.hydrogens, more.hydrogens)
        term, share = numbers["alkene"][alkene]["k"], numbers["alkene"][alkene]["share"]
        if less.acyls or more.acyls:
            term, share = _conjugated(mol, less, more, protocol)
        elif mcm and mol.is_hydrocarbon() and any(more.atom in ring for ring in mol.skeleton.rings):
            alkene = TERPENE
            share = 0.5 if less.hydrogens == more.hydrogens else mcm["terpene_more_substituted"]
        yield from ((more.atom, term, share, alkene), (less.atom, term, 1 - share, alkene))


def _conjugated(mol: Molecule, less: End, more: End, protocol: Protocol) -> tuple[Term, float]:
    numbers = protocol.numbers["ozonolysis"]
    if less.acyls and more.acyls:
        ketones = sum(not mol.is_aldehyde(end.acyls[0]) for end in (less, more))
        alkyls = 2 - less.hydrogens - more.hydrogens
        return numbers["dicarbonyl"][ketones][: alkyls + 1][-1], 0.5
    alpha, beta = (more, less) if more.acyls else (less, more)
    acyl = alpha.acyls[0]
    row = numbers["ketone" if mol.is_carbonyl(acyl) and not mol.hydrogens(acyl) else "aldehyde"]
    factor = numbers["alpha_alkyl"] ** (1 - alpha.hydrogens) * numbers["beta_alkyl"] ** (2 - beta.hydrogens)
    return times(row["k"], factor), row["share"] if beta is more else 1 - row["share"]


def _in_muconaldehyde(mol: Molecule, *pair: End) -> bool:
    """O=C-C=C-C=C-C=O is too slow with ozone to count (Aumont et al. 2005, section 3.4)."""
    skeleton = mol.skeleton
    for near, far in (pair, pair[::-1]):
        outer = [skeleton.doubled[atom] for atom in far.vinyls]
        if near.acyls and any(
            mol.groups[n] & OXO and n not in near.acyls for a in outer for n in skeleton.links[a]
        ):
            return True
    return False
