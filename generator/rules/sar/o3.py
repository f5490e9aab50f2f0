"""O3 with double bonds (Jenkin et al. 2020)."""

import math
from collections.abc import Iterator

from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.rules.alkenes import End, ends, furan_ring, is_chlorinated, pattern
from generator.rules.sar.oh import own_groups
from generator.rules.sar.sites import Site, acyl_kind, beyond, entries, oxygen_kind


def alkene(mol: Molecule, less: End, more: End) -> Site:
    """Empty for a chloroalkene, which is left to OH."""
    skeleton, pair = mol.skeleton, (less, more)
    if is_chlorinated(mol, *pair):
        return ()
    if furan_ring(mol, less.atom):  # one with C=O on it, which is no plain diene
        return entries("diene_2_ends", "furan", "ring_acyl")
    ring = skeleton.detour(less.atom, more.atom)
    oxygens = [(end, n) for end in pair for n in end.neighbours if skeleton.oxygen[n]]
    nitro = entries(*("nitro" for end in pair if mol.groups[end.atom] & m.NITROGEN))
    if not ring and (less.acyls or more.acyls or oxygens):
        return entries(_oxygenated(mol, less, more, oxygens)) + _side_chains(mol, pair) + nitro
    names = [pattern(less.hydrogens, more.hydrogens)]
    if ring:
        names = ["cis" if names == ["CH=CH"] else names[0], *_rings(mol, less.atom, more.atom)]
        names += ["ring_acyl"] * len(less.acyls + more.acyls)
        names += ["ring_ether" for end, n in oxygens if oxygen_kind(mol, n, end.atom) == "ether"]
        names += ["ring_diene"] * (sum(atom in skeleton.doubled for atom in ring) > 2 and len(ring) < 9)
        inside = (n for end in pair for n in end.neighbours if n in ring and not mol.groups[n] & m.OXO)
        beside_oxygen = (n for n in inside if any(skeleton.oxygen[o] for o in skeleton.links[n] if o in ring))
        names += ["ring_allylic_oxygen" for _ in beside_oxygen]
    elif less.hydrogens == 2 and any(more.atom in own for own in skeleton.rings):
        names += ["exocyclic", *("exocyclic_bridged" for n in more.neighbours if n in skeleton.bridgeheads)]
    names += ["phenyl" for end in pair for n in end.neighbours if skeleton.aromatic[n]]
    outer = (skeleton.doubled[n] for end in pair for n in end.vinyls)
    names += ["conjugated_acyl" for atom in outer if any(mol.groups[n] & m.OXO for n in skeleton.links[atom])]
    return entries(*names, *_allylic(mol, pair)) + nitro


def _rings(mol: Molecule, a: int, b: int) -> list[str]:
    """A factor for every ring of up to 11 atoms through the bond: alpha-pinene has two of six."""
    skeleton = mol.skeleton
    paths = (path for bonds in range(2, 11) for path in skeleton.chains(a, bonds) if path[-1] == b)
    plain = (path for path in paths if sum(skeleton.aromatic[atom] for atom in path) < 3)
    return [f"ring_{max(len(path), 5)}" for path in plain] if skeleton.detour(a, b) else []


def _oxygenated(mol: Molecule, less: End, more: End, oxygens: list[tuple[End, int]]) -> str:
    """The class of an open chain with C=O or O on its double bond."""
    if less.acyls and more.acyls:
        return "dicarbonyl"
    if less.acyls or more.acyls:
        alpha, beta = (more, less) if more.acyls else (less, more)
        kind = acyl_kind(mol, alpha.acyls[0])
        if kind == "aldehyde" and alpha.hydrogens:
            return "aldehyde_CH=CH" if beta.hydrogens == 1 else "aldehyde_alpha_H"
        if kind == "aldehyde":
            return "aldehyde_CH2=C" if beta.hydrogens == 2 else "aldehyde_alpha_alkyl"
        if kind == "ketone" and beta.hydrogens == 2:
            return f"ketone_{pattern(2, alpha.hydrogens)}"
        if kind == "ketone":
            return "ketone_CH=" if beta.hydrogens else "ketone_C="
        return "acid" if kind == "acid" else "acrylate" if alpha.hydrogens + beta.hydrogens == 3 else "ester"
    (end, oxygen), *others = oxygens
    if oxygen_kind(mol, oxygen, end.atom) == "acyloxy":
        return "vinyl_ester" if end.hydrogens else "vinyl_ester_alpha_alkyl"
    if others or not end.hydrogens:
        return "diether" if others else "ether_alpha_alkyl"
    return "ether_CH2=CH" if less.hydrogens == 2 else "ether_=CH"


def _side_chains(mol: Molecule, pair: tuple[End, End]) -> Site:
    """A chain of m carbons multiplies by 1 + 0.19 (m - 1), which is a power of the entry for m = 2."""
    skeleton, power = mol.skeleton, 0.0
    for end in pair:
        for atom in end.neighbours:
            links = skeleton.oxygen[atom] + bool(mol.groups[atom] & m.OXO)
            links += skeleton.beside_oxygen[atom] + any(
                mol.groups[n] & m.OXO for n in beyond(mol, atom, end.atom)
            )
            carbons = skeleton.branch_size(atom, end.atom) - links
            power += math.log(1 + 0.19 * max(0, carbons - 1)) / math.log(1.19)
    return entries("side_chain", power=round(power, 3))


def _allylic(mol: Molecule, pair: tuple[End, ...]) -> Iterator[str]:
    skeleton = mol.skeleton
    for end in pair:
        for atom in end.neighbours:
            if not skeleton.tetrahedral[atom] or atom in end.acyls:
                continue
            yield from (
                f"allylic_{name}" for name in own_groups(mol, atom) if name in ("hydroxy", "nitrooxy")
            )
            carbons = 0
            for other in beyond(mol, atom, end.atom):
                if skeleton.oxygen[other]:
                    yield "allylic_acyloxy" if oxygen_kind(mol, other, atom) == "acyloxy" else "allylic_ether"
                elif mol.groups[other] & m.OXO:
                    yield "allylic_acyl"
                else:
                    carbons += 1
                    onward = (n for n in beyond(mol, other, atom) if skeleton.oxygen[n])
                    yield from ("remote_acyloxy" for n in onward if oxygen_kind(mol, n, other) == "acyloxy")
            yield from ["branch"] * (carbons - 1)


def diene(mol: Molecule, chain: tuple[int, int, int, int]) -> Site:
    """Of both double bonds together."""
    skeleton = mol.skeleton
    first, inner, other, last = (2 - mol.hydrogens(a) - (i in (1, 2)) for i, a in enumerate(chain))
    alkyls = first + inner + other + last
    if alkyls in (1, 2):
        where = (
            "inside" if not first + last else "ends" if first and last else "end" if alkyls == 1 else "other"
        )
        name = f"diene_{alkyls}_{where}"
    else:
        name = f"diene_{alkyls}" + "_CH2" * (alkyls in (3, 4) and not (first and last))
    if furan_ring(mol, chain[0]):
        return entries("diene_2_ends", "furan") + entries("furan_alkyl", power=alkyls - 2)
    site = entries(name) + entries(*_allylic(mol, (*ends(mol, chain[:2]), *ends(mol, chain[2:]))), power=0.5)
    if set(chain) <= set(ring := skeleton.detour(*chain[:2])):
        return site + entries(f"diene_ring_{min(max(len(ring), 6), 8)}")
    return site + entries(*_rings(mol, *chain[:2]), *_rings(mol, *chain[2:]))
