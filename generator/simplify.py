"""What keeps the MCM small (Jenkin et al. 1997; Saunders et al. 2003, section 4.9)."""

from collections.abc import Collection
from typing import NamedTuple

from generator.channels import ALONE, POOL, Channel, Products, above, by_partner, rescaled, total_k298
from generator.molecule import (
    CL,
    NITRATE,
    OH,
    OOH,
    OXO,
    OXY,
    PEROXY,
    PEROXYNITRATE,
    RADICAL,
    UNPAIRED,
    Molecule,
)
from generator.protocol import Protocol
from generator.rules import alkoxy
from generator.rules.aromatics import RING_RULE
from generator.rules.radicals import expel, settle
from scheme.rates import Term


class Standing(NamedTuple):
    """How a species comes about in its scheme."""

    psi: float  # its yield from an emitted VOC by day at high NOx, nitrates ignored
    detours: int  # the fewest RO2 + HO2 and RO2 + RO2 steps on the way to it
    emitted: bool = False


EMITTED = Standing(1.0, 0, True)


def simplified(
    mol: Molecule, channels: list[Channel], settled: Collection[str], standing: Standing, protocol: Protocol
) -> list[Channel]:
    """The products with the partners in ``settled`` are measured, and stay."""
    found = by_partner(channels)
    kept = {partner: own for partner, own in found.items() if partner in settled}
    if mol.bearing(PEROXY) and standing.detours and mol.carbons > 1:
        found = {partner: _minor_peroxy(own) for partner, own in found.items()}
    elif not mol.bearing(UNPAIRED):
        found = _stable(mol, found, standing, protocol)
    return [channel for own in (found | kept).values() for channel in own]


def _minor_peroxy(channels: list[Channel]) -> list[Channel]:
    """From minor products only: no nitrate, only ROOH with HO2, and only RO with the pool."""
    if channels[0].rate.partner in ("NO", "HO2", POOL):
        return rescaled(channels[:1], total_k298(channels))
    return channels


def _stable(
    mol: Molecule, found: dict[str, list[Channel]], standing: Standing, protocol: Protocol
) -> dict[str, list[Channel]]:
    numbers, with_oh = protocol.numbers["simplifications"], found.get("OH", [])
    fixed = [] if standing.emitted or not with_oh else _minor_product(mol, with_oh, standing, protocol)
    k_oh = total_k298(with_oh)
    for oxidant in ("O3", "NO3"):
        own = found.get(oxidant, [])
        fast = total_k298(own) > max(numbers[f"least_{oxidant}"], numbers[f"least_{oxidant}_ratio"] * k_oh)
        if fixed or not fast or (standing.detours and not standing.emitted and mol.skeleton.doubled):
            own = [channel for channel in own if channel.rate.rule.startswith("NO3 + phenol")]
        elif own[0].rate.rule.startswith("NO3 abstraction, branching"):
            own = above(own, 1.0 if mol.skeleton.benzene_rings else numbers["least_channel"], 2)
        elif oxidant == "NO3" and not standing.emitted and not _is_phenol(mol):
            own = above(own, 1.0)
        found[oxidant] = own
    if with_oh:
        found["OH"] = fixed or _main_channels(mol, with_oh, standing, protocol)
    return found


def _is_phenol(mol: Molecule) -> bool:
    return any(mol.skeleton.aromatic[atom] for atom in mol.bearing(OH))


def _main_channels(
    mol: Molecule, channels: list[Channel], standing: Standing, protocol: Protocol
) -> list[Channel]:
    numbers = protocol.numbers["simplifications"]
    ring = [channel for channel in channels if channel.rate.rule.startswith(RING_RULE)]
    if ring and (standing.emitted or _is_phenol(mol)):  # every route, and one radical for the side chains
        rest = [channel for channel in channels if channel not in ring]
        return ring + above(rest, 1.0) if rest and standing.emitted else rescaled(ring, total_k298(channels))
    if not standing.emitted:
        least = numbers["least_channel"] / standing.psi if standing.psi and not standing.detours else 1.0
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


def _minor_product(
    mol: Molecule, channels: list[Channel], standing: Standing, protocol: Protocol
) -> list[Channel]:
    """The whole rate with OH goes to fixed products. Empty for species that keep their channels."""
    carbonyls = [atom for atom in mol.bearing(OXO) if mol.is_carbonyl(atom)]
    acids = [atom for atom in mol.bearing(OH) if mol.groups[atom] & OXO]
    alcohols = [atom for atom in mol.bearing(OH) if mol.skeleton.tetrahedral[atom]]

    def whole(what: str, products: Products, own: list[Channel] = channels) -> list[Channel]:
        """Keeps each site's temperature dependence."""
        rule = f"OH + {what}, with the fixed products of a minor species"
        return [
            Channel(protocol.rate("simplifications", "OH", rule, *c.rate.terms), products, c.share)
            for c in own
        ]

    for atom in mol.bearing(PEROXYNITRATE):
        if mol.groups[atom] & OXO and mol.carbons > 1:
            return whole(
                "PAN", (*_to_carbonyls(expel(mol, atom)[0], protocol), *settle(protocol, "CO", "NO2"))
            )
    for atom in mol.bearing(OOH):
        peroxy = settle(protocol, mol.swap(atom, OOH, PEROXY))
        if (
            standing.detours > 1
            or not mol.hydrogens(atom)
            or mol.groups[atom] != OOH
            or atom in mol.skeleton.doubled
        ):
            return whole("hydroperoxide", peroxy)
        back = [channel for channel in channels if channel.rate.rule.startswith("OH abstraction from OOH")]
        carbonyl = settle(protocol, mol.swap(atom, OOH, OXO), "OH")
        rest = [channel for channel in channels if channel not in back]
        return whole("hydroperoxide", peroxy, back) + whole("hydroperoxide", carbonyl, rest)
    for atom in mol.bearing(NITRATE):
        if (
            mol.groups[atom] == NITRATE
            and mol.skeleton.tetrahedral[atom]
            and not any(map(mol.hydrogens, carbonyls))
        ):
            radical = mol.swap(atom, NITRATE, RADICAL)
            return whole("nitrate", (*_to_carbonyls(radical, protocol), ("NO2", 1.0)))
    if acids:
        return whole("acid", settle(protocol, mol.swap(acids[0], OH, OXY)))
    if alcohols and not carbonyls and not _is_phenol(mol):
        atom = max(alcohols, key=lambda atom: (mol.hydrogens(atom) == 1, mol.hydrogens(atom)))
        change = (0, RADICAL) if mol.hydrogens(atom) else (OH, OXY)
        return whole("alcohol", settle(protocol, mol.swap(atom, *change)))
    return []


def _to_carbonyls(radical: Molecule, protocol: Protocol) -> Products:
    """A carbon radical ends as a carbonyl or, if tertiary, as two; other kinds stay radicals."""
    (atom,), skeleton = radical.bearing(UNPAIRED), radical.skeleton

    def oxidised(carbon: int, own: int) -> tuple[int, int, int] | None:
        if skeleton.tetrahedral[carbon] and (own == OH or (not own % CL and radical.hydrogens(carbon))):
            return carbon, radical.groups[carbon] % CL, OXO
        return None

    own = radical.groups[atom] - RADICAL
    if (
        radical.groups[atom] & RADICAL
        and not own
        and not radical.groups[other := skeleton.doubled.get(atom, atom)]
    ):
        return settle(protocol, *radical.edit([(atom, RADICAL, OXO), (other, 0, OH)], (atom, other, 1)))
    if radical.groups[atom] & RADICAL and (change := oxidised(atom, own)):
        return settle(protocol, *radical.edit([change]))
    if radical.groups[atom] == RADICAL and skeleton.tetrahedral[atom]:
        leaving = [change for n in skeleton.links[atom] if (change := oxidised(n, radical.groups[n]))]
        if leaving:
            change = max(leaving, key=lambda change: (change[1], skeleton.branch_size(change[0], atom)))
            return settle(protocol, *radical.edit([(atom, RADICAL, OXO), change], (atom, change[0], 0)))
    return settle(protocol, radical)


def strong_chromophores(chromophores: list[list[Channel]], protocol: Protocol) -> list[list[Channel]]:
    least = protocol.numbers["simplifications"]["least_chromophore"] * max(
        map(total_k298, chromophores), default=0
    )
    return [channels for channels in chromophores if total_k298(channels) >= least]


def alkoxy_fates(mol: Molecule, atom: int, protocol: Protocol) -> list[Channel]:
    """Fixed by rule for some structures; else the estimated fates of at least 10%."""
    skeleton, groups, numbers = mol.skeleton, mol.groups, protocol.numbers["simplifications"]
    carbons = [n for n in skeleton.links[atom] if skeleton.tetrahedral[n]]
    oxygen = list(alkoxy.with_oxygen(mol, atom, protocol))

    def fixed(what: str, products: Products, term: Term | None = None) -> list[Channel]:
        rate = protocol.rate(
            "simplifications", ALONE, f"{what} RO splits", term or protocol.numbers["alkoxy"]["nominal"]
        )
        return [Channel(rate, products)]

    for _, bridge, acyl in alkoxy.ester_chains(mol, atom):
        if not groups[acyl] & OXY:
            pieces = mol.edit([(atom, OXY, OXO), (acyl, 0, OXY)], drop=(bridge,))
            return fixed("alpha-ester", settle(protocol, *pieces))
    if acyls := [n for n in carbons if mol.is_carbonyl(n)]:
        return fixed("alpha-carbonyl", alkoxy.split(mol, atom, acyls[0], protocol))
    if carbons and any(skeleton.oxygen[n] for n in skeleton.links[atom]):
        leaving = max(carbons, key=lambda n: (-mol.hydrogens(n), skeleton.branch_size(n, atom)))
        return fixed("alpha-ether", alkoxy.split(mol, atom, leaving, protocol))
    hydroxy = [n for n in carbons if groups[n] & OH]
    if hydroxy and groups[atom] >= CL:
        return fixed("beta-hydroxy", alkoxy.split(mol, atom, hydroxy[0], protocol))
    if (nitrooxy := [n for n in carbons if groups[n] & NITRATE]) and not hydroxy:
        inner = max(mol.hydrogens(atom), mol.hydrogens(nitrooxy[0])) < 2
        split = fixed(
            "beta-nitrooxy", alkoxy.split(mol, atom, nitrooxy[0], protocol), numbers["nitrooxy_split"][inner]
        )
        return split + oxygen
    allylic = any(n in skeleton.doubled for n in skeleton.links[atom])
    if oxygen and allylic and any(groups[path[3]] & NITRATE for path in skeleton.chains(atom, 3)):
        return oxygen
    return above(alkoxy.reactions(mol, atom, protocol), numbers["least_alkoxy_fate"])
