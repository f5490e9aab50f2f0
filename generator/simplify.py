"""What keeps the MCM small (Jenkin et al. 1997; Saunders et al. 2003, section 4.9)."""

from collections.abc import Collection
from typing import NamedTuple

from generator.channels import (
    ALONE,
    LIGHT,
    POOL,
    Channel,
    Products,
    Rate,
    above,
    by_partner,
    merged,
    rate,
    rescaled,
    total_k298,
)
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.protocol import Protocol
from generator.rules import alkoxy
from generator.rules.aromatics import RING_RULE, bicyclic_ketone
from generator.rules.radicals import expel, settle
from scheme import Term


class Standing(NamedTuple):
    """How a species comes about in its scheme."""

    psi: float  # its yield from an emitted VOC by day at high NOx, nitrates ignored
    detours: int  # the fewest steps on the way to it through a nitrate, a PAN, RO2 + HO2 or RO2 + RO2
    emitted: bool = False


EMITTED = Standing(1.0, 0, True)
BYPASS = "bypass"  # the partner of the one channel of a radical that is to be replaced by its products


def simplified(
    mol: Molecule, channels: list[Channel], settled: Collection[str], standing: Standing, protocol: Protocol
) -> list[Channel]:
    """The products with the partners in ``settled`` are measured, and stay."""
    found, numbers = by_partner(channels), protocol.numbers["simplifications"]
    if _is_faint(mol, standing, protocol) and (main := found.get("NO" if mol.bearing(m.PEROXY) else ALONE)):
        products = max(main, key=lambda channel: channel.k298).products
        for atom in mol.bearing(m.PEROXY):
            products = settle(protocol, mol.swap(atom, m.PEROXY, m.OXY))
        return [Channel(rate(BYPASS, "", *main[0].rate.terms), products)]
    kept = {partner: own for partner, own in found.items() if partner in settled}
    aryl = any(mol.skeleton.aromatic[atom] for atom in mol.bearing(m.PEROXY))
    large = mol.carbons > numbers["one_radical_above"] and not any(mol.skeleton.oxygen)
    if mol.bearing(m.PEROXY) and (standing.detours or aryl) and mol.carbons > 1:
        found = {partner: _minor_peroxy(own) for partner, own in found.items()}
    elif mol.bearing(m.OXY) and ALONE in found and large:
        found[ALONE] = above(found[ALONE], numbers["least_alkoxy_fate"] / max(standing.psi, 1e-9))
    elif not mol.bearing(m.UNPAIRED):
        found = _stable(mol, found, standing, protocol)
    return [channel for own in (found | kept).values() for channel in own]


def _is_faint(mol: Molecule, standing: Standing, protocol: Protocol) -> bool:
    """The MCM's authors led the last traces of a large scheme to species that they had already."""
    numbers = protocol.numbers["simplifications"]
    # Not on a benzene ring: without its peroxy radical, phenoxy would destroy ozone in a closed cycle.
    radical = any(not mol.skeleton.aromatic[atom] for atom in mol.bearing(m.UNPAIRED))
    small = standing.psi < numbers["bypass_below"] and not standing.emitted
    return radical and small and mol.carbons >= numbers["bypass_carbons"]


def _minor_peroxy(channels: list[Channel]) -> list[Channel]:
    """From minor products, or aryl: no nitrate, only ROOH with HO2, and only RO with the pool."""
    if channels[0].rate.partner in ("NO", "HO2", POOL):
        return rescaled(channels[:1], total_k298(channels))
    return channels


def _stable(
    mol: Molecule, found: dict[str, list[Channel]], standing: Standing, protocol: Protocol
) -> dict[str, list[Channel]]:
    numbers, with_oh = protocol.numbers["simplifications"], found.get("OH", [])
    major = standing.emitted or (not standing.detours and standing.psi >= numbers["least_channel"])
    minor = None if standing.emitted else _minor_group(mol)
    for oxidant in ("O3", "NO3"):
        own = found.get(oxidant, [])
        least = max(numbers[f"least_{oxidant}"], numbers[f"least_{oxidant}_ratio"] * total_k298(with_oh))
        phenolic = [channel for channel in own if channel.rate.rule.startswith("NO3 + phenol")]
        if phenolic or minor or total_k298(own) <= least or (mol.skeleton.doubled and not major):
            own = [] if minor else phenolic
        elif own[0].rate.rule.startswith("NO3 abstraction, branching"):
            own = above(own, 1.0 if mol.skeleton.benzene_rings else numbers["least_channel"], 2)
        elif oxidant == "NO3" and not standing.emitted:
            own = above(own, 1.0)
        found[oxidant] = own
    if with_oh and minor:
        found["OH"] = _minor_with_oh(mol, *minor, with_oh, standing, protocol)
    elif with_oh and (pieces := bicyclic_ketone(mol, protocol)):
        found["OH"] = _to_products(with_oh, pieces, "the fragments of the ring", protocol)
    elif with_oh:
        found["OH"] = _main_channels(mol, with_oh, standing, protocol)
    if light := found.get(LIGHT):
        if minor and minor[1] != m.OH | m.OXO:
            found[LIGHT] = _minor_in_light(mol, *minor, light, protocol)
        elif not major:
            found[LIGHT] = _to_products(light, above(light, 1.0)[0].products, "the main products", protocol)
    return found


def _is_phenol(mol: Molecule) -> bool:
    return any(mol.skeleton.aromatic[atom] for atom in mol.bearing(m.OH))


def _main_channels(
    mol: Molecule, channels: list[Channel], standing: Standing, protocol: Protocol
) -> list[Channel]:
    numbers = protocol.numbers["simplifications"]
    ring = [channel for channel in channels if channel.rate.rule.startswith(RING_RULE)]
    if ring and (standing.emitted or _is_phenol(mol)):  # every route, and one radical for the side chains
        rest = [channel for channel in channels if channel not in ring]
        return ring + above(rest, 1.0) if rest and standing.emitted else rescaled(ring, total_k298(channels))
    if not standing.emitted:
        least = 1.0 if standing.detours else numbers["least_channel"] / max(standing.psi, 1e-9)
        return above(channels, least, int(numbers["most_channels"]))
    if mol.is_hydrocarbon() and mol.carbons > numbers["one_radical_above"]:
        kinds: dict[str, list[Channel]] = {}
        for i, channel in enumerate(channels):
            rule = channel.rate.rule
            kinds.setdefault(rule if rule.startswith("OH abstraction") else str(i), []).append(channel)
        channels = [above(own, 1.0)[0] for own in kinds.values()]
        if mol.skeleton.doubled:  # as for the pinenes: abstraction is left out
            channels = rescaled(
                [c for c in channels if c.rate.rule.startswith("OH addition")], total_k298(channels)
            )
    return above(channels, numbers["least_channel"], int(numbers["most_channels"]))


def _minor_group(mol: Molecule) -> tuple[int, int] | None:
    """The carbon and the group that make a product a minor one, with fixed chemistry."""
    carbonyls = [atom for atom in mol.bearing(m.OXO) if mol.is_carbonyl(atom)]
    plain = [atom for atom in mol.skeleton.carbons if mol.skeleton.tetrahedral[atom]]
    plain.sort(key=lambda atom: (mol.hydrogens(atom) != 1, -mol.hydrogens(atom)))
    candidates = {
        m.OXO | m.PEROXYNITRATE: plain if mol.carbons > 1 else [],
        m.OOH: mol.skeleton.carbons,
        m.NITRATE: []
        if any(map(mol.hydrogens, carbonyls))
        else [a for a in plain if mol.groups[a] == m.NITRATE],
        m.OXO | m.OH: plain,
        m.OH: [] if carbonyls or _is_phenol(mol) else plain,
    }
    found = (
        (a, group) for group, atoms in candidates.items() for a in atoms if mol.groups[a] & group == group
    )
    return next(found, None)


def _to_products(channels: list[Channel], products: Products, what: str, protocol: Protocol) -> list[Channel]:
    """The channels keep their rates, and so their dependence on temperature and light."""

    def changed(old: Rate) -> Rate:
        rule = f"{'photolysis' if old.partner == LIGHT else old.partner}, all to {what}"
        return protocol.rate("simplifications", old.partner, rule, *old.terms)

    return [c if c.products == products else Channel(changed(c.rate), products, c.share) for c in channels]


def _minor_with_oh(
    mol: Molecule, atom: int, group: int, channels: list[Channel], standing: Standing, protocol: Protocol
) -> list[Channel]:
    kept: list[Channel] = []
    if group & m.PEROXYNITRATE:
        products = _to_carbonyls(expel(mol, atom)[0], protocol) + settle(protocol, "CO", "NO2")
    elif group == m.NITRATE:
        products = _to_carbonyls(mol.swap(atom, m.NITRATE, m.RADICAL), protocol) + settle(protocol, "NO2")
    elif group & m.OH:
        old, new = (0, m.RADICAL) if mol.hydrogens(atom) else (m.OH, m.OXY)
        products = settle(protocol, mol.swap(atom, old, new))
    elif (
        standing.detours < 2
        and mol.groups[atom] == m.OOH
        and mol.hydrogens(atom)
        and mol.skeleton.tetrahedral[atom]
    ):
        kept = [channel for channel in channels if channel.rate.rule.startswith("OH abstraction from OOH")]
        products = settle(protocol, mol.swap(atom, m.OOH, m.OXO), "OH")
    else:
        products = settle(protocol, mol.swap(atom, m.OOH, m.PEROXY))
    rest = [channel for channel in channels if channel not in kept]
    return kept + _to_products(rest, products, "the fixed products of a minor species", protocol)


def _minor_in_light(
    mol: Molecule, atom: int, group: int, channels: list[Channel], protocol: Protocol
) -> list[Channel]:
    """PANs do not photolyse. In the others every chromophore breaks the minor group, as in MCM v3.1."""
    if group & m.PEROXYNITRATE:
        return []
    expelled = {m.OOH: "OH", m.NITRATE: "NO2", m.OH: "HO2"}[group]
    products = settle(protocol, mol.swap(atom, group, m.OXY), expelled)
    return _to_products(channels, products, "the alkoxy radical of a minor species", protocol)


def _to_carbonyls(radical: Molecule, protocol: Protocol) -> Products:
    """A carbon radical ends as a carbonyl or, if tertiary, as two; other kinds stay radicals."""
    (atom,), skeleton = radical.bearing(m.UNPAIRED), radical.skeleton

    def oxidised(carbon: int, own: int) -> tuple[int, int, int] | None:
        if skeleton.tetrahedral[carbon] and (own == m.OH or (not own % m.CL and radical.hydrogens(carbon))):
            return carbon, radical.groups[carbon] % m.CL, m.OXO
        return None

    own = radical.groups[atom] - m.RADICAL
    other = skeleton.doubled.get(atom, atom)
    if radical.groups[atom] == m.RADICAL and not radical.groups[other]:
        return settle(protocol, *radical.edit([(atom, m.RADICAL, m.OXO), (other, 0, m.OH)], (atom, other, 1)))
    if radical.groups[atom] & m.RADICAL and (change := oxidised(atom, own)):
        return settle(protocol, *radical.edit([change]))
    if radical.groups[atom] == m.RADICAL and skeleton.tetrahedral[atom]:
        leaving = [change for n in skeleton.links[atom] if (change := oxidised(n, radical.groups[n]))]
        if leaving:
            change = max(leaving, key=lambda change: (change[1], skeleton.branch_size(change[0], atom)))
            return settle(protocol, *radical.edit([(atom, m.RADICAL, m.OXO), change], (atom, change[0], 0)))
    return settle(protocol, radical)


def strong_chromophores(chromophores: list[list[Channel]], protocol: Protocol) -> list[list[Channel]]:
    strongest = max(map(total_k298, chromophores), default=0)
    least = protocol.numbers["simplifications"]["least_chromophore"] * strongest
    return [channels for channels in chromophores if total_k298(channels) >= least]


def aldehyde_shift(mol: Molecule, atom: int, protocol: Protocol) -> list[Channel]:
    """The MCM's one general H shift of a peroxy radical: between CHO and C-OH it loses CO and OH."""
    neighbours = mol.skeleton.links[atom]
    aldehydes = [n for n in neighbours if mol.is_aldehyde(n)]
    if not aldehydes or mol.groups[atom] != m.PEROXY or not any(mol.groups[n] == m.OH for n in neighbours):
        return []
    term = protocol.numbers["simplifications"]["aldehyde_shift"]
    pieces = mol.edit([(atom, m.PEROXY, m.OXO)], drop=(aldehydes[0],))
    shift = rate(ALONE, "RO2 1,4 H shift from CHO (MCM v3.3.1)", term)
    return [Channel(shift, settle(protocol, *pieces, "CO", "OH"))]


def alkoxy_fates(mol: Molecule, atom: int, protocol: Protocol) -> list[Channel]:
    """Fixed by rule for some structures; else the estimated fates of at least 10%."""
    skeleton, groups, numbers = mol.skeleton, mol.groups, protocol.numbers["simplifications"]
    carbons = [n for n in skeleton.links[atom] if skeleton.tetrahedral[n]]
    oxygen = list(alkoxy.with_oxygen(mol, atom, protocol))

    def fixed(what: str, products: Products, term: Term | None = None) -> list[Channel]:
        term = term or protocol.numbers["alkoxy"]["nominal"]
        return [Channel(protocol.rate("simplifications", ALONE, f"{what} RO splits", term), products)]

    def estimated() -> list[Channel]:
        return above(merged(alkoxy.reactions(mol, atom, protocol)), numbers["least_alkoxy_fate"])

    for _, bridge, acyl in alkoxy.ester_chains(mol, atom):
        if not groups[acyl] & m.OXY:
            pieces = mol.edit([(atom, m.OXY, m.OXO), (acyl, 0, m.OXY)], drop=(bridge,))
            return fixed("alpha-ester", settle(protocol, *pieces))
    if any(atom in ring and len(ring) < 5 for ring in skeleton.rings):  # strain decides
        return estimated()
    hydroxy = sorted((n for n in carbons if groups[n] & m.OH and not groups[n] & m.OXO), key=mol.hydrogens)
    acyls = [n for n in carbons if mol.is_carbonyl(n)]
    # The schemes of alkanes, alkenes and alcohols estimate the fates of their beta-hydroxy radicals.
    plain = set(groups) <= {0, m.OH, m.OXY} and not any(skeleton.oxygen)
    if hydroxy and not plain and not (acyls and mol.hydrogens(hydroxy[0]) == 2):
        return fixed("beta-hydroxy", alkoxy.split(mol, atom, hydroxy[0], protocol))
    if acyls:
        return fixed("alpha-carbonyl", alkoxy.split(mol, atom, acyls[0], protocol))
    if carbons and skeleton.beside_oxygen[atom]:
        leaving = max(carbons, key=lambda n: (-mol.hydrogens(n), skeleton.branch_size(n, atom)))
        return fixed("alpha-ether", alkoxy.split(mol, atom, leaving, protocol))
    if (nitrooxy := [n for n in carbons if groups[n] & m.NITRATE]) and not hydroxy:
        inner = max(mol.hydrogens(atom), mol.hydrogens(nitrooxy[0])) < 2
        products = alkoxy.split(mol, atom, nitrooxy[0], protocol)
        return fixed("beta-nitrooxy", products, numbers["nitrooxy_split"][inner]) + oxygen
    allylic = any(n in skeleton.doubled for n in skeleton.links[atom])
    if oxygen and allylic and any(groups[path[3]] & m.NITRATE for path in skeleton.chains(atom, 3)):
        return oxygen
    return estimated()
