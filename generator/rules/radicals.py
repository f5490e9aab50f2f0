"""Radicals too short-lived to be species, replaced by their products (Aumont et al. 2005, Table 1)."""

from functools import lru_cache

from generator.channels import Product, Products, mix
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.protocol import Protocol

# What leaves a carbon radical that bears the group, as its C=O bond forms.
_EXPELLED = {m.OOH: "OH", m.NITRATE: "NO2", m.PEROXYNITRATE: "NO3", m.OH: "HO2"}
_EXPELLABLE = sum(_EXPELLED)
# What is left of X when X-C(O) or X-C(O)O loses its CO or CO2.
_FREED = {
    0: "HO2",
    m.OH: "OH",
    m.OOH: "HO2",
    m.NITRATE: "NO3",
    m.PEROXYNITRATE: "NO2",
    m.NITRO: "NO2",
    m.CL: "CL",
}


def settle(protocol: Protocol, *items: Product) -> Products:
    """The species that ``items`` become in air."""
    products: Products = ()
    for item in items:
        if isinstance(item, str) or max(item.groups) < m.NITRO:  # stable: the radical groups have higher bits
            products += ((item, 1.0),)
        else:
            products += _settle(item, protocol)
    return products


@lru_cache(maxsize=1 << 16)
def _settle(mol: Molecule, protocol: Protocol) -> Products:
    centres = mol.bearing(m.UNPAIRED)
    if not centres:
        for atom in mol.bearing(m.NITRO):
            if mol.groups[atom] & m.OXO:  # RC(O)NO2, which no source covers, is taken to fall apart
                return settle(protocol, mol.swap(atom, m.NITRO, m.RADICAL), "NO2")
    for atom in centres:
        if mol.groups[atom] & m.RADICAL:
            return _carbon_radical(mol, atom, protocol)
    for atom in centres:
        if mol.groups[atom] & m.OXY and mol.groups[atom] & m.OXO and mol not in protocol.measured:
            return acyloxy(mol, atom, protocol)
        if mol.groups[atom] & m.OXY and atom in mol.skeleton.doubled:
            other = mol.skeleton.doubled[atom]
            pieces = mol.edit([(atom, m.OXY, m.OXO), (other, 0, m.RADICAL)], (atom, other, 1))
            return settle(protocol, *pieces)
    if len(centres) > 1:
        return _close_one_centre(mol, centres, protocol)
    return ((mol, 1.0),)


def _carbon_radical(mol: Molecule, atom: int, protocol: Protocol, resonance: bool = True) -> Products:
    skeleton, groups = mol.skeleton, mol.groups[atom]
    if centre := groups & m.OXY or groups & m.PEROXY:  # both ends of an opened ring on one carbon
        return settle(protocol, "CO2" if groups & m.OXO else mol.swap(atom, m.RADICAL | centre, m.OXO))
    if groups & m.OXO:
        return _acyl(mol, atom, protocol)
    if not skeleton.tetrahedral[atom]:
        return _unsaturated_radical(mol, atom, protocol)
    if groups & _EXPELLABLE:
        old, new, expelled = alkyl_fate(groups)
        return settle(protocol, mol.swap(atom, m.RADICAL | old, new)) + expelled
    if len(skeleton.carbons) < len(skeleton.atoms):
        for ring in skeleton.rings if protocol.simplified else ():  # the MCM opens a radical's epoxide ring
            if len(ring) == 3 and atom in ring and sum(skeleton.oxygen[n] for n in ring) == 1:
                other, oxygen = sorted(set(ring) - {atom}, key=skeleton.oxygen.__getitem__)
                changes = [(atom, m.RADICAL, m.OXO), _gain(mol, other, m.RADICAL)]
                return settle(protocol, *mol.edit(changes, drop=(oxygen,)))
        for _, first, second, far in skeleton.chains(atom, 3):
            if skeleton.oxygen[first] and skeleton.oxygen[second] and not mol.groups[far] & m.OXY:
                changes = [(atom, m.RADICAL, m.OXO), (far, 0, m.OXY)]
                return settle(protocol, *mol.edit(changes, drop=(first, second)))
    if resonance and skeleton.doubled:
        for near in skeleton.links[atom]:
            if near in skeleton.doubled and skeleton.doubled[near] not in skeleton.links[atom]:
                return _allyl(mol, atom, near, protocol)
    return settle(protocol, mol.swap(atom, m.RADICAL, m.PEROXY))


def alkyl_fate(groups: int) -> tuple[int, int, Products]:
    """For a plain carbon radical with these groups: the group that goes, the one that comes, what leaves."""
    for group, expelled in _EXPELLED.items():
        if groups & group:
            return group, m.OXO, ((expelled, 1.0),)
    return 0, m.PEROXY, ()


def _unsaturated_radical(mol: Molecule, atom: int, protocol: Protocol) -> Products:
    if mol.skeleton.aromatic[atom]:
        return settle(protocol, mol.swap(atom, m.RADICAL, m.PEROXY))
    other = next(n for n, order in mol.skeleton.links[atom].items() if order > 1)
    if atom not in mol.skeleton.doubled:  # RC#C + O2 = RC(O) + CO
        return settle(protocol, *mol.edit([(other, 0, m.OXO | m.RADICAL)], drop=(atom,)), "CO")
    added = 0 if mol.groups[other] & m.OXY else m.OXY
    whole = settle(protocol, *mol.edit([(atom, m.RADICAL, m.OXO), (other, 0, added)], (atom, other, 1)))
    share = protocol.numbers["radicals"]["vinyl_loses_CO"]
    alkyls = [n for n in mol.skeleton.links[atom] if n != other and mol.skeleton.tetrahedral[n]]
    if not (share and alkyls and mol.groups[atom] == m.RADICAL) or mol.groups[other]:
        return whole
    pieces = mol.edit([(other, 0, m.OXO), _gain(mol, alkyls[0], m.RADICAL)], drop=(atom,))
    return mix([(1 - share, whole), (share, settle(protocol, *pieces, "CO"))])


def _allyl(mol: Molecule, atom: int, middle: int, protocol: Protocol) -> Products:
    """O2 adds at either end, mostly the more substituted one."""
    far = mol.skeleton.doubled[middle]
    here = settle(protocol, mol.swap(atom, m.RADICAL, m.PEROXY))
    if mol.groups[far] & m.UNPAIRED or not mol.skeleton.bridgeheads.isdisjoint((atom, middle)):
        return here
    (shifted,) = mol.edit([(atom, m.RADICAL, 0), (far, 0, m.RADICAL)], (atom, middle, 2), (middle, far, 1))
    there = _carbon_radical(shifted, shifted.bearing(m.RADICAL)[0], protocol, resonance=False)
    if protocol.modern:
        near, away = (
            protocol.numbers["ro2_allylic"]["O2_addition"][2 - mol.hydrogens(n)] for n in (atom, far)
        )
        return mix([(near / (near + away), here), (away / (near + away), there)])
    nitrooxy = any(mol.groups[n] & m.NITRATE for n in mol.skeleton.links[atom])
    favoured = protocol.numbers["radicals"][f"{'nitrooxy_' * nitrooxy}allyl_more_substituted"]
    excess = mol.hydrogens(far) - mol.hydrogens(atom)
    share = 0.5 if excess == 0 else favoured if excess > 0 else 1 - favoured
    return mix([(share, here), (1 - share, there)])


def _acyl(mol: Molecule, atom: int, protocol: Protocol) -> Products:
    skeleton = mol.skeleton
    if not skeleton.links[atom]:
        return settle(protocol, "CO", _FREED[mol.groups[atom] & ~(m.OXO | m.RADICAL)])
    (other,) = skeleton.links[atom]
    if skeleton.oxygen[other]:  # RO-C(O) = R + CO2
        return settle(protocol, *_unbridge(mol, other, atom, m.RADICAL, m.OXY, drop=(atom,)), "CO2")
    peroxy = mol.swap(atom, m.RADICAL, m.PEROXY)
    if protocol.modern and mol.groups[other] == m.OOH:  # as after the 1,4 H shift of methacrolein's RO2
        return settle(protocol, *expel(mol, atom), "CO")
    if not mol.groups[other] & m.OXO:
        return settle(protocol, peroxy)
    split = settle(protocol, *expel(mol, atom), "CO")
    if not mol.is_aldehyde(other):
        return split
    share = protocol.numbers["radicals"]["glyoxyl_decomposition"]
    return mix([(share, split), (1 - share, settle(protocol, peroxy))])


def expel(mol: Molecule, atom: int) -> list[Molecule]:
    """The radical left when an end carbon goes as CO or CO2."""
    (other,) = mol.skeleton.links[atom]
    if mol.skeleton.oxygen[other]:
        return _unbridge(mol, other, atom, m.OXY, m.PEROXY, drop=(atom,))
    return mol.edit([_gain(mol, other, m.RADICAL)], drop=(atom,))


def break_ether(mol: Molecule, atom: int, oxygen: int, old: int, new: int) -> list[Molecule]:
    """Break a C-O bond of the skeleton, with a swap at the carbon. The oxygen leaves as RO or RO2."""
    return _unbridge(mol, oxygen, atom, m.OXY, m.PEROXY, change=(atom, old, new))


def _unbridge(
    mol: Molecule,
    oxygen: int,
    atom: int,
    ether: int,
    peroxide: int,
    drop: tuple[int, ...] = (),
    change: tuple[int, int, int] | None = None,
) -> list[Molecule]:
    """Remove the bridge that leads on from ``atom``. Its far carbon gains ``ether`` or ``peroxide``."""
    bridge = [atom, oxygen]
    while mol.skeleton.oxygen[bridge[-1]]:
        bridge.append(next(n for n in mol.skeleton.links[bridge[-1]] if n != bridge[-2]))
    gained = _gain(mol, bridge[-1], ether if len(bridge) == 3 else peroxide)
    return mol.edit([gained, *filter(None, [change])], drop=(*drop, *bridge[1:-1]))


def _gain(mol: Molecule, atom: int, group: int) -> tuple[int, int, int]:
    """Add a radical centre, or hydrogen where the carbon has that centre already."""
    return atom, 0, 0 if mol.groups[atom] & group else group


def acyloxy(mol: Molecule, atom: int, protocol: Protocol) -> Products:
    """RC(O)O loses CO2, or closes a furandione ring (Jenkin et al. 2003, section 4.6.3)."""
    skeleton = mol.skeleton
    if not skeleton.links[atom]:
        return settle(protocol, "CO2", _FREED[mol.groups[atom] & ~(m.OXO | m.OXY)])
    split = settle(protocol, *expel(mol, atom), "CO2")
    for _, first, second, far in skeleton.chains(atom, 3) if skeleton.doubled else ():
        if skeleton.doubled.get(first) == second and mol.is_carbonyl(far):
            bridge, leaving = len(skeleton.atoms), [n for n in skeleton.links[far] if n != second]
            changes = [(atom, m.OXY, 0), *(_gain(mol, n, m.RADICAL) for n in leaving)]
            closed = mol.edit(changes, (atom, bridge, 1), (far, bridge, 1), *((far, n, 0) for n in leaving))
            share = protocol.numbers["radicals"]["furandione"]
            return mix([(1 - share, split), (share, settle(protocol, *closed, *["HO2"] * (not leaving)))])
    return split


def _close_one_centre(mol: Molecule, centres: list[int], protocol: Protocol) -> Products:
    """A ring that opens can leave two radical centres. All but one end as a carbonyl or an alcohol."""
    atom = max(
        centres, key=lambda a: (not mol.groups[a] & m.CRIEGEE, mol.hydrogens(a), not mol.groups[a] & m.OXO)
    )
    centre = mol.groups[atom] & m.UNPAIRED
    if centre == m.CRIEGEE or (
        mol.hydrogens(atom) and mol.skeleton.tetrahedral[atom] and not mol.groups[atom] & m.OXO
    ):
        return settle(protocol, mol.swap(atom, centre, m.OXO), "HO2")
    return settle(protocol, mol.swap(atom, centre, 0 if mol.groups[atom] & m.OH else m.OH))
