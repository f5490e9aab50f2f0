"""OH with C-H, C=C and benzene rings (Jenkin et al. 2018)."""

from collections.abc import Iterator

from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.rules.alkenes import End, ends, furan_ring
from generator.rules.sar.sites import Site, acyl_kind, beyond, entries, oxygen_kind, ring_substituents

SITE_NAMES = {1: "CH", 2: "CH2", 3: "CH3"}  # by the number of hydrogens
_DEGREES = ("tertiary", "secondary", "primary")  # likewise
_OWN = {m.OH: "hydroxy", m.OOH: "hydroxy", m.NITRATE: "nitrooxy", m.PEROXYNITRATE: "nitrooxy"}
_OWN |= {m.NITRO: "nitro", m.CL: "chloro"}


def own_groups(mol: Molecule, atom: int) -> list[str]:
    return [_OWN[group] for group in m.each_group(mol.groups[atom]) if group in _OWN]


def abstraction(mol: Molecule, atom: int) -> Site:
    """Empty for a carbon with no H that OH can take."""
    skeleton, hydrogens = mol.skeleton, mol.hydrogens(atom)
    if hydrogens not in SITE_NAMES or not skeleton.tetrahedral[atom]:
        return ()
    if mol.groups[atom] & m.OXO:
        return _aldehyde(mol, atom) if mol.is_carbonyl(atom) else entries("formate")
    links = skeleton.links[atom]
    ethers = [n for n in links if skeleton.oxygen[n] and oxygen_kind(mol, n, atom) == "ether"]
    if ethers:
        return _beside_ether(mol, atom, ethers) + _rings(mol, atom)
    site = entries(SITE_NAMES[hydrogens], *own_groups(mol, atom)) + _allylic(mol, atom) + _rings(mol, atom)
    for other in links:
        if skeleton.aromatic[other]:
            benzylic = "benzylic_CH3" if len(links) == 1 else "benzylic"
            site += entries(benzylic, *("benzylic_ortho_para" for at in alkyl_places(mol, other) if at != 2))
        elif names := _neighbour(mol, other, atom):
            site += entries(*names, power=1 / len(names))
    return site


def _aldehyde(mol: Molecule, atom: int) -> Site:
    skeleton = mol.skeleton
    other = next(iter(skeleton.links[atom]), atom)
    if other == atom or mol.hydrogens(other) == 3:
        return entries("CH3_CHO")
    if skeleton.aromatic[other]:
        alkyls = alkyl_places(mol, other)
        return entries("aryl_CHO", *("aryl_CHO_ortho" if at == 1 else "aryl_CHO_other" for at in alkyls))
    if not skeleton.tetrahedral[other]:
        return entries("vinyl_CHO")
    if mol.groups[other] & m.OXO:
        return entries("glyoxal" if mol.is_aldehyde(other) else "keto_CHO")
    if mol.groups[other] or skeleton.beside_oxygen[other]:
        return entries("CH2X_CHO" if mol.hydrogens(other) == 2 else "CHX_CHO")
    if any(mol.groups[n] == m.OH for n in beyond(mol, other, atom)):
        return entries("beta_hydroxy_CHO")
    return entries("CH2_CHO" if mol.hydrogens(other) == 2 else "CH_CHO")


def alkyl_places(mol: Molecule, carbon: int) -> list[int]:
    """The steps from a benzene carbon to each other side chain. Side chains' groups are out of sight."""
    skeleton = mol.skeleton
    ring = next(ring for ring in skeleton.benzene_rings if carbon in ring)
    steps = ((i - ring.index(carbon)) % 6 for i, n in enumerate(ring) if len(skeleton.links[n]) > 2)
    return [min(step, 6 - step) for step in steps if step]


def _beside_ether(mol: Molecule, atom: int, ethers: list[int]) -> Site:
    """The published rates take no factors, so those here are fitted ones."""
    skeleton = mol.skeleton
    carbons = [n for n in skeleton.links[atom] if not skeleton.oxygen[n]]
    further = [oxygen_kind(mol, o, n) for n in carbons for o in skeleton.links[n] if skeleton.oxygen[o]]
    glycol = not skeleton.rings and "ether" in further and not any(mol.groups[n] & m.OXO for n in carbons)
    names = ["ether_CH3" if mol.hydrogens(atom) == 3 else "glycol_ether" if glycol else "ether_CH"]
    names += ["acetal"] * (len(skeleton.links[atom]) - len(carbons) > 1)
    names += ["ether_beside_acyloxy"] * further.count("acyloxy")
    names += ["ether_beside_acyl" for n in carbons if mol.groups[n] & m.OXO]
    names += ["unsaturated_ether" for n in ethers if not skeleton.tetrahedral[beyond(mol, n, atom)[0]]]
    return entries(*names, *(name for name in own_groups(mol, atom) if name != "hydroxy"))


def _allylic(mol: Molecule, atom: int) -> Site:
    skeleton = mol.skeleton
    far = [skeleton.doubled[n] for n in skeleton.links[atom] if n in skeleton.doubled]
    if not far or atom in skeleton.bridgeheads or furan_ring(mol, far[0]):
        return ()
    far += [
        skeleton.doubled[n] for n in beyond(mol, far[0], skeleton.doubled[far[0]]) if n in skeleton.doubled
    ]
    terminal = sum(len(skeleton.links[n]) == 1 for n in far[:2])
    return entries(f"allylic_{terminal}_CH2" if len(far) == 1 else f"diene_{terminal}_CH2")


def _rings(mol: Molecule, atom: int) -> Site:
    skeleton, names = mol.skeleton, []
    for ring in skeleton.rings:
        if atom not in ring or len(ring) > 7:
            continue
        oxygens = min(2, sum(skeleton.oxygen[n] for n in ring))
        ketone = any(mol.groups[n] & m.OXO for n in ring)  # in so small a ring, all are within three bonds
        if oxygens and not ketone:
            names.append(f"ring_{len(ring)}_{'diether' if oxygens > 1 and len(ring) > 4 else 'ether'}")
        elif len(ring) < 7:
            names.append(f"ring_{len(ring)}{'_ketone' * (ketone and len(ring) > 3)}")
    return entries(
        *names, *["bridged"] * any(set(r) & skeleton.bridgeheads for r in skeleton.rings if atom in r)
    )


def _neighbour(mol: Molecule, atom: int, site: int) -> list[str]:
    """The factors that a neighbour qualifies for."""
    skeleton, groups = mol.skeleton, mol.groups[atom]
    if skeleton.oxygen[atom]:
        (far,) = beyond(mol, atom, site)
        return ["hydroxy" if skeleton.oxygen[far] else "formyloxy" if mol.hydrogens(far) else "acyloxy"]
    if not skeleton.tetrahedral[atom]:
        return []
    if groups & m.OXO:
        kind = acyl_kind(mol, atom)
        return [] if kind == "aldehyde" else ["carboxyl" if kind in ("acid", "ester") else kind]
    names = [f"beside_{name}" for name in dict.fromkeys(own_groups(mol, atom))]
    for other in beyond(mol, atom, site):
        if skeleton.oxygen[other]:
            names += ["beside_ether"] * (oxygen_kind(mol, other, atom) == "ether")
        elif mol.groups[other] & m.OXO:
            names.append("beside_carbonyl" if mol.is_carbonyl(other) else "beside_carboxyl")
    return names or ["alkyl"] * (mol.hydrogens(atom) < 3)


def addition(mol: Molecule, end: End, radical: End) -> Site:
    """OH adds to ``end``; the rate follows the radical that this leaves on the other carbon."""
    skeleton = mol.skeleton
    site = entries(*("attacked_acyl" for _ in end.acyls))
    if mol.groups[end.atom] >= m.CL or mol.groups[end.atom] & m.NITROGEN:
        site += entries("attacked_chloro")
    if not radical.vinyls:
        return site + entries(_DEGREES[radical.hydrogens], *_on_radical(mol, radical))
    middle = radical.vinyls[0]
    far = next(own for own in ends(mol, (middle, skeleton.doubled[middle])) if own.atom != middle)
    site += entries(f"allyl_{_DEGREES[radical.hydrogens]}_{_DEGREES[far.hydrogens]}")
    if furan_ring(mol, end.atom):
        return site + entries("furan", *("furan_acyl" for _ in far.acyls + radical.acyls))
    return site + entries(*_on_radical(mol, radical), *_on_radical(mol, far), power=0.5)


def _on_radical(mol: Molecule, radical: End) -> Iterator[str]:
    skeleton = mol.skeleton
    yield from ("oxygen" if name == "hydroxy" else name for name in own_groups(mol, radical.atom))
    if furan_ring(mol, radical.atom):
        yield "furan_inner"
    for atom in radical.neighbours:
        groups, further = mol.groups[atom], beyond(mol, atom, radical.atom)
        if skeleton.oxygen[atom]:
            yield "acyloxy" if oxygen_kind(mol, atom, radical.atom) == "acyloxy" else "oxygen"
        elif groups & m.OXO:
            yield "carboxyl" if (kind := acyl_kind(mol, atom)) in ("acid", "ester") else kind
        elif skeleton.aromatic[atom]:
            yield "phenyl"
        elif groups and skeleton.tetrahedral[atom]:
            yield from ("beside_hydroperoxy",) if groups == m.OOH else ()
            yield from (f"beside_{name}" for name in own_groups(mol, atom) if groups != m.OOH)
        else:
            for other in further:
                if skeleton.oxygen[other] and oxygen_kind(mol, other, atom) == "acyloxy":
                    yield "beside_acyloxy"
                elif mol.groups[other] in (m.OH, m.NITRATE):
                    yield "beside_hydroxy" if mol.groups[other] == m.OH else "remote_nitrooxy"


def ring_addition(mol: Molecule, ring: tuple[int, ...], atom: int) -> Site:
    """Empty for a styrene, which reacts at its side chain alone."""
    others = ring_substituents(mol, ring, atom)
    if any(kind == "vinyl" for _, kind in others):
        return ()
    places = "".join(sorted("m" if steps == 2 else "a" for steps, _ in others if steps))
    names = ["CH" if mol.hydrogens(atom) else "ipso", *[f"places_{places}"] * bool(places)]
    names += [f"{kind}_{'ortho_para' if steps % 2 else 'meta'}" for steps, kind in others if kind != "methyl"]
    oxygens = sum(kind in ("hydroxy", "ether") for _, kind in others)
    return entries(*names, *["third_oxygen"] * (oxygens - 2), *["second_oxygen"] * (oxygens > 1))
