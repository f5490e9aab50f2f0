"""NO3 with double bonds, C-H and phenols, in the form of Kerdouci et al. 2010 and 2014."""

import math
from collections.abc import Iterator

from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.rules.alkenes import End, ends, furan_ring, is_chlorinated, pattern
from generator.rules.sar.oh import SITE_NAMES, alkyl_places, own_groups
from generator.rules.sar.sites import Site, acyl_kind, beyond, entries, oxygen_kind, ring_substituents


def _size(name: str, carbons: int, smallest: int) -> Site:
    """Rates level off as a chain grows: the entry is the factor for a very long one."""
    return entries(name, power=round(1 - math.exp(-0.3 * max(0, carbons - smallest)), 3))


def alkene(mol: Molecule, less: End, more: End) -> Site:
    """Empty for a chloroalkene, which is left to OH."""
    if is_chlorinated(mol, less, more):
        return ()
    if furan_ring(mol, less.atom):  # one with C=O on it, which is no plain diene
        return entries("diene", "furan", "furan_acyl")
    kind = pattern(less.hydrogens, more.hydrogens)
    site = entries(kind, *_substituents(mol, less), *_substituents(mol, more))
    if kind.startswith("CH2") and not more.hetero:
        site += _size("long_alkene", mol.carbons, 3 + (kind == "CH2=C"))
    if ring := mol.skeleton.detour(less.atom, more.atom):
        return site + entries(f"ring_{min(max(len(ring), 5), 7)}")
    on_ring = any(less.atom in atoms or more.atom in atoms for atoms in mol.skeleton.rings)
    return site + entries("exocyclic") if on_ring else site


def _substituents(mol: Molecule, end: End) -> Iterator[str]:
    skeleton = mol.skeleton
    yield from ("enol" if name == "hydroxy" else "nitro" for name in own_groups(mol, end.atom))
    for atom in end.neighbours:
        further = beyond(mol, atom, end.atom)
        if skeleton.oxygen[atom]:
            acyl = oxygen_kind(mol, atom, end.atom) == "acyloxy"
            yield "acyloxy" if acyl else f"ether_{mol.hydrogens(further[0])}H"
        elif atom in end.acyls:
            yield "ester" if (kind := acyl_kind(mol, atom)) == "acid" else kind
        elif not skeleton.tetrahedral[atom]:
            yield from ["phenyl"] * skeleton.aromatic[atom]
        elif mol.groups[atom]:
            yield "allylic_nitrooxy" if mol.groups[atom] & m.NITROGEN else "allylic_hydroxy"
        elif oxygens := [n for n in further if skeleton.oxygen[n]]:
            yield "allylic_acyloxy" if oxygen_kind(mol, oxygens[0], atom) == "acyloxy" else "allylic_ether"
        elif any(mol.groups[n] for n in further):
            yield "allylic_acyl" if any(mol.groups[n] & m.OXO for n in further) else "remote_hydroxy"
        elif further:
            yield ("CH2", "CH", "C")[len(further) - 1]


def diene(mol: Molecule, chain: tuple[int, int, int, int]) -> Site:
    """Of both double bonds together: butadiene's rate, and a factor for each alkyl group."""
    skeleton = mol.skeleton
    first, inner, other, last = (2 - mol.hydrogens(a) - (i in (1, 2)) for i, a in enumerate(chain))
    if furan_ring(mol, chain[0]):
        alkyls = first + inner + other + last - 2
        return entries("diene", "furan") + entries("furan_alkyl", power=round(alkyls**0.5, 3))
    # Each further group adds less, as the rate nears that of collisions.
    share = 1 / max(1, first + inner + other + last) ** 0.25
    site = entries("diene") + entries("diene_end", power=round(share * (first + last), 3))
    site += entries("diene_inside", power=round(share * (inner + other), 3))
    polar = (
        name for bond in (chain[:2], chain[2:]) for end in ends(mol, bond) for name in _substituents(mol, end)
    )
    site += entries(*(name for name in polar if name.startswith(("allylic", "nitro"))), power=0.5)
    return site + entries(*["diene_ring_7"] * (len(skeleton.detour(*chain[1:3])) > 6))


def abstraction(mol: Molecule, atom: int) -> Site:
    """Empty for a carbon with no H that NO3 can take."""
    skeleton, hydrogens = mol.skeleton, mol.hydrogens(atom)
    if hydrogens not in SITE_NAMES or not skeleton.tetrahedral[atom]:
        return ()
    links = skeleton.links[atom]
    if mol.groups[atom] & m.OXO:
        return _aldehyde(mol, atom) if mol.is_carbonyl(atom) else ()
    names = [SITE_NAMES[hydrogens]]
    names += ["hydroxy" if name == "hydroxy" else "nitrooxy" for name in own_groups(mol, atom)]
    ethers = [n for n in links if skeleton.oxygen[n] and oxygen_kind(mol, n, atom) == "ether"]
    if ethers:
        names.append(f"ether_{SITE_NAMES[hydrogens]}")
        names += ["aryl_ether"] * skeleton.aromatic[beyond(mol, ethers[0], atom)[0]]
    for other in links:
        if skeleton.aromatic[other]:
            places = alkyl_places(mol, other)
            if hydrogens == 3:
                names += [
                    "benzylic_CH3",
                    *("benzylic_ortho_para" if at % 2 else "benzylic_meta" for at in places),
                ]
            else:
                names += ["benzylic", *["benzylic_more"] * len(places)]
            names += ["benzylic_in_ring"] * bool(skeleton.detour(atom, other))
        elif skeleton.oxygen[other]:
            names += ["acyloxy"] * (other not in ethers)
        elif mol.groups[other] & m.OXO:
            names.append("acyl")
        elif skeleton.tetrahedral[other] and len(skeleton.links[other]) > 1:
            names.append(("beside_CH2", "beside_CH", "beside_C")[len(skeleton.links[other]) - 2])
    names += ["strained"] * any(
        atom in ring and (len(ring) < 5 or skeleton.bridgeheads) for ring in skeleton.rings
    )
    return entries(*names)


def _aldehyde(mol: Molecule, atom: int) -> Site:
    skeleton = mol.skeleton
    other = next(iter(skeleton.links[atom]), atom)
    if other == atom or mol.groups[other] & m.OXO:
        return entries("CHO", *["CHO_beside_CHO"] * mol.is_aldehyde(other))
    if skeleton.aromatic[other]:
        return entries("CHO") + _size("long_aryl_aldehyde", mol.carbons, 7)
    if not skeleton.tetrahedral[other]:
        return entries("CHO") + _size("long_enal", mol.carbons, 3)
    if mol.groups[other] or skeleton.beside_oxygen[other]:
        return entries("CHO")
    branch = entries(*["branched_aldehyde"] * (len(skeleton.links[other]) > 2))
    polar = entries(*["polar_aldehyde"] * any(mol.groups[path[-1]] for path in skeleton.chains(atom, 3)))
    return entries("CHO") + _size("long_aldehyde", mol.carbons, 2) + branch + polar


def phenol(mol: Molecule, ring: tuple[int, ...]) -> Site:
    """Empty for a ring with no OH."""
    hydroxyls = [atom for atom in ring if mol.groups[atom] & m.OH]
    if not hydroxyls:
        return ()
    kinds = {"hydroxy": "hydroxy", "ether": "ether", "nitro": "nitro", "carbonyl": "acyl", "ester": "acyl"}
    others = ring_substituents(mol, ring, hydroxyls[0])
    names = [kinds.get(kind, "alkyl") for steps, kind in others if steps and kind != "chloro"]
    activating = [name for name in names if name in ("hydroxy", "ether", "alkyl")]
    share = round(1 / max(1, len(activating)) ** 0.25, 3)  # as for dienes
    return entries("phenol", *(n for n in names if n not in activating)) + entries(*activating, power=share)
