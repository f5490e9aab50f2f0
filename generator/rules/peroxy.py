"""Peroxy radicals with NO, NO2, NO3, HO2 and each other, and the decomposition of PANs."""

import math
from collections.abc import Iterator
from functools import lru_cache

from generator.channels import ALONE, POOL, Channel, Rate, at_room, times
from generator.molecules.compound import Compound, Organic
from generator.molecules.molecule import CL, NITRATE, OH, OOH, OXO, OXY, PEROXY, PEROXYNITRATE, Molecule
from generator.protocol import Protocol
from generator.rules.radicals import settle
from generator.rules.sar import ro2
from generator.rules.sar.ro2 import ACYL
from scheme import Law, Term
from scheme.expression import Expr, M, call, named
from scheme.formats.rates.mcm import arrhenius, falloff, iupac_width, law_expression

_NO_ALPHA_H = (ACYL, "RO2_3", "RO2_3S")
_PLAIN = "RO2_1"  # the pool of the short schemes' radicals


def reactions(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    groups, kind = mol.groups[atom], peroxy_class(mol, atom, protocol)
    oxy = settle(protocol, mol.swap(atom, PEROXY, OXY))
    with_no2 = (*oxy, ("NO2", 1.0))
    size = ro2.heavy_atoms(mol) - 2 if protocol.modern else mol.carbons

    def becoming(group: int, *others: str) -> tuple:
        """Where the carbon has that group already, the channel gives the alkoxy radical instead."""
        if groups & group & ~OH or (groups & group and groups & OXO):
            return (*oxy, *settle(protocol, *["NO2"] * (group in (NITRATE, PEROXYNITRATE))))
        made = mol.swap(atom, PEROXY, group)
        return settle(protocol, made, *others) if others or groups != PEROXY else ((made, 1.0),)

    if kind == ACYL:
        neighbour = next(iter(mol.skeleton.links[atom]), atom)
        aroyl = mol.skeleton.aromatic[neighbour]
        no, no3, peracid, acid, with_oh, no2 = _acyl_rates(size, mol.carbons, aroyl, protocol)
        splits = protocol.numbers["pan"]["oxo_splits"] and mol.is_carbonyl(neighbour)
        pan = (*oxy, ("NO3", 1.0)) if splits else becoming(PEROXYNITRATE)
        yield from (Channel(no, with_no2), Channel(no3, with_no2), Channel(no2, pan))
        yield from (Channel(peracid, becoming(OOH)), Channel(acid, becoming(OH, "O3")))
        yield Channel(with_oh, (*oxy, ("OH", 1.0)))
    else:
        no3, ho2 = _alkyl_rates(size, protocol)
        propagation, nitrate = _no_rates(*_nitrate_case(mol, atom, protocol), protocol)
        yield Channel(propagation, with_no2)
        yield Channel(nitrate, becoming(NITRATE))
        yield Channel(no3, with_no2)
        peroxide, to_oxy, to_carbonyl, with_ho2 = _ho2_shares(mol, atom, protocol)
        yield Channel(ho2, becoming(OOH), peroxide)
        if to_oxy:
            yield Channel(ho2, (*oxy, ("OH", 1.0)), to_oxy)
        if to_carbonyl or with_ho2:
            yield Channel(ho2, becoming(OXO), to_carbonyl)
            yield Channel(ho2, becoming(OXO, "OH", "HO2"), with_ho2)
    if protocol.modern:
        k_self = 0.0 if kind == ACYL else ro2.self_reaction(mol, atom, protocol)
        radical, carbonyl, alcohol = _nine_pools(kind, k_self, protocol)
    else:
        radical, carbonyl, alcohol = (_single_pool if protocol.simplified else _ten_pools)(kind, protocol)
    yield from (Channel(radical, oxy), Channel(alcohol, becoming(OH)))
    if carbonyl.terms:
        yield Channel(carbonyl, becoming(OXO))


def _ho2_shares(mol: Molecule, atom: int, protocol: Protocol) -> list[float]:
    if protocol.modern:
        return ro2.ho2_shares(mol, atom, protocol)
    ether = mol.hydrogens(atom) == 2 and mol.skeleton.beside_oxygen[atom]
    formate = protocol.numbers["peroxy"]["HO2_formate"] * ether
    return [1 - formate, 0.0, formate, 0.0]


def pool_names(protocol: Protocol) -> list[str]:
    return [POOL, *protocol.numbers["ro2_pools" if protocol.modern else "pools"]["classes"]]


def pool_of(mol: Organic, protocol: Protocol) -> str:
    """Empty for a species that is no peroxy radical."""
    for atom in mol.bearing(PEROXY):
        if isinstance(mol, Compound):
            return _PLAIN
        return POOL if protocol.simplified else peroxy_class(mol, atom, protocol)
    return ""


def peroxy_class(mol: Molecule, atom: int, protocol: Protocol) -> str:
    """A key of the ``classes`` of the protocol's pools; the explicit ones are Aumont et al. 2005, Table 5."""
    if protocol.modern:
        return ro2.pool_class(mol, atom)
    skeleton, groups, hydrogens = mol.skeleton, mol.groups, mol.hydrogens(atom)
    if groups[atom] & OXO:
        return ACYL
    if hydrogens == 3:
        return "RO2_ME"
    neighbours, ignored = skeleton.links[atom], NITRATE if protocol.simplified else 0
    degree = 3 - hydrogens
    if groups[atom] != PEROXY or any(
        groups[n] & ~ignored or skeleton.oxygen[n] or skeleton.beside_oxygen[n] for n in neighbours
    ):
        allylic = protocol.simplified and degree > 1 and _is_hydroxy_allylic(mol, atom)
        return f"{'allylic' if allylic else 'RO2'}_{degree}S"
    if degree == 1 and protocol.simplified and mol.carbons < 4:
        return "ethyl" if mol.carbons == 2 else "propyl"
    if degree == 1 and any(len(skeleton.links[n]) > 2 for n in neighbours):
        return "RO2_1B"
    return "RO2_IPR" if degree == 2 and mol.carbons == 3 else f"RO2_{degree}"


def _is_hydroxy_allylic(mol: Molecule, atom: int) -> bool:
    """From OH and a diene: C=C next to the peroxy carbon, and one OH as the only other group."""
    others = [groups for n, groups in enumerate(mol.groups) if groups and n != atom]
    return others == [OH] and any(n in mol.skeleton.doubled for n in mol.skeleton.links[atom])


@lru_cache(maxsize=1000)
def _acyl_rates(size: int, carbons: int, aroyl: bool, protocol: Protocol) -> tuple[Rate, ...]:
    numbers = protocol.numbers["peroxy"]
    total, acid, with_oh = numbers["acyl_HO2"], numbers["acyl_HO2_acid"], numbers["acyl_HO2_OH"]
    if protocol.modern:
        total = times(total, 1 - math.exp(-numbers["HO2_growth"] * size))
        acid, with_oh = protocol.numbers["ro2_ho2"]["aroyl"] if aroyl else (acid, with_oh)
    shares = {"the peracid": max(0.0, 1 - acid - with_oh), "the acid": acid, "RO + OH": with_oh}
    return (
        protocol.rate("peroxy", "NO", "acyl peroxy + NO", numbers["acyl_NO"]),
        protocol.rate("peroxy", "NO3", "acyl peroxy + NO3", numbers["acyl_NO3"]),
        *(
            protocol.rate("peroxy", "HO2", f"acyl peroxy + HO2 to {to}", times(total, y))
            for to, y in shares.items()
        ),
        _pan_rate("formation", carbons, protocol),
    )


@lru_cache(maxsize=1000)
def _alkyl_rates(size: int, protocol: Protocol) -> tuple[Rate, Rate]:
    numbers = protocol.numbers["peroxy"]
    ho2 = times(numbers["HO2"], 1 - math.exp(-numbers["HO2_growth"] * size))
    with_no3 = protocol.rate("peroxy", "NO3", "RO2 + NO3", numbers["NO3"])
    return with_no3, protocol.rate("peroxy", "HO2", "RO2 + HO2", ho2)


def plain_rates(size: int, protocol: Protocol) -> tuple[Rate, Rate, Rate, list[Rate]]:
    """With NO, NO3, HO2 and the pools, for a radical of ``size`` heavy atoms that forms no nitrate."""
    k_self = at_room(protocol.numbers["ro2_pools"]["classes"][_PLAIN])
    no3, ho2 = _alkyl_rates(size, protocol)
    return _no_rates(size, 0.0, 1.0, protocol)[0], no3, ho2, _nine_pools(_PLAIN, k_self, protocol)


def pan_decomposition(mol: Molecule, protocol: Protocol) -> Iterator[Channel]:
    for atom in mol.bearing(PEROXYNITRATE):
        products = settle(protocol, mol.swap(atom, PEROXYNITRATE, PEROXY), "NO2")
        yield Channel(_pan_rate("decomposition", mol.carbons, protocol), products)


@lru_cache(maxsize=1000)
def _pan_rate(direction: str, carbons: int, protocol: Protocol) -> Rate:
    numbers = protocol.numbers["pan"]
    if carbons > numbers["falloff_carbons"]:
        term = numbers[direction]
    else:
        low, high = (law_expression(*numbers[f"{direction}_{limit}"][:2]) for limit in ("low", "high"))
        width = iupac_width(numbers["broadening"]) if numbers["iupac_width"] else 1.0
        name = "KPANFORM" if direction == "formation" else "KPANDEC"
        term = Term(1.0, Law(factor=named(name, falloff(low * M, high, numbers["broadening"], width))))
    return protocol.rate("pan", "NO2" if direction == "formation" else ALONE, f"PAN {direction}", term)


def _nitrate_case(mol: Molecule, atom: int, protocol: Protocol) -> tuple[float, float, float]:
    """The carbon number at which to take the nitrate yield, a factor on it, and a factor on the rate."""
    numbers, skeleton, groups = protocol.numbers["nitrate_yield"], mol.skeleton, mol.groups
    if protocol.modern:
        carbons, factor = ro2.heavy_atoms(mol) - 2, ro2.nitrate_factor(mol, atom, protocol)
    else:
        plain = sum(groups) == PEROXY and mol.hydrogens(atom) == 1 and not any(skeleton.oxygen)
        carbons = mol.carbons - (0 if plain else numbers["fewer_carbons"])
        scaled = set(numbers["factors"].values()) != {1}
        factor = _nitrate_factor(mol, atom, numbers["factors"]) if scaled else 1.0
    if skeleton.aromatic[atom] or groups[atom] != PEROXY or mol.carbons == 1:
        factor = 0.0
    elif protocol.simplified and not skeleton.rings and _is_hydroxy_allylic(mol, atom):
        fixed = protocol.numbers["simplifications"]["allylic_nitrate"][mol.carbons > 4]
        factor = fixed / at_room(Term(1.0, Law(factor=nitrate_yield(carbons, protocol))))
    alpha_chloro, beta_chloro = protocol.numbers["peroxy"]["chloro_NO"]
    if groups[atom] >= CL:
        return carbons, factor, alpha_chloro
    return carbons, factor, beta_chloro if any(groups[n] >= CL for n in skeleton.links[atom]) else 1.0


def _nitrate_factor(mol: Molecule, atom: int, factors: dict[str, float]) -> float:
    skeleton, groups = mol.skeleton, mol.groups
    hydrogens, beta = mol.hydrogens(atom), [groups[n] for n in skeleton.links[atom]]
    cases = {
        "primary": hydrogens > 1,
        "tertiary": hydrogens == 0,
        "beta_hydroxy": any(own & OH for own in beta),
        "alpha_carbonyl": any(own & OXO for own in beta),
        "beta_nitrooxy": any(own & NITRATE for own in beta),
    }
    remote = any(groups[path[3]] & OH for path in skeleton.chains(atom, 3))
    cases["delta_hydroxy"] = remote and not cases["beta_hydroxy"]
    if len(skeleton.rings) > 1 and any(skeleton.oxygen):  # as MCM v3.1 has the aromatics' bicyclic radicals
        cases = {"delta_hydroxy": True}
    return math.prod([factors[name] for name, holds in cases.items() if holds])


@lru_cache(maxsize=1000)
def nitrate_yield(carbons: float, protocol: Protocol) -> Expr:
    """Of a secondary alkyl peroxy radical, in the form of Atkinson 2000, section 4."""
    numbers = protocol.numbers["nitrate_yield"]
    low = arrhenius(numbers["alpha"] * math.exp(numbers["beta"] * carbons), -numbers["m0"]) * M
    ratio = falloff(low, arrhenius(numbers["limit"], -numbers["m_limit"]), numbers["broadening"])
    return named(f"YNIT{round(10 * carbons)}".replace("-", "M"), 1 / (1 + 1 / ratio))


@lru_cache(maxsize=10000)
def _no_rates(carbons: float, factor: float, speed: float, protocol: Protocol) -> tuple[Rate, Rate]:
    """Of the channels to RO + NO2 and to the nitrate."""
    total = times(protocol.numbers["peroxy"]["NO"], speed)
    if not factor or not protocol.numbers["nitrate_yield"]["alpha"]:
        terms = total, times(total, 0.0)
    elif protocol.numbers["nitrate_yield"]["at_room"]:
        share = factor * at_room(Term(1.0, Law(factor=nitrate_yield(carbons, protocol))))
        terms = times(total, 1 - share), times(total, share)
    else:
        curve = nitrate_yield(carbons, protocol)
        curve = curve if factor == 1 else call("*", factor, curve)
        terms = (
            total._replace(law=total.law._replace(factor=1 - curve)),
            total._replace(law=total.law._replace(factor=curve)),
        )
    return (
        protocol.rate("nitrate_yield", "NO", "RO2 + NO to RO", terms[0]),
        protocol.rate("nitrate_yield", "NO", "RO2 + NO to the nitrate", terms[1]),
    )


def _pool_rates(section: str, protocol: Protocol, *terms: list[Term]) -> list[Rate]:
    names = ("RO", "the carbonyl", "the alcohol or acid")
    return [
        protocol.rate(section, POOL, f"RO2 + RO2 to {name}", *(term for term in own if term.scale))
        for name, own in zip(names, terms, strict=True)
    ]


@lru_cache(maxsize=1000)
def _ten_pools(kind: str, protocol: Protocol) -> list[Rate]:
    """A cross reaction has k = 2 (k1 k2)^0.5 and the mean of the two radical shares.

    The rest makes a carbonyl of a radical that has an alpha H, and an alcohol or an acid of its partner.
    """
    numbers = protocol.numbers["pools"]
    own = numbers["classes"][kind]
    radical, carbonyl, alcohol = [], [], []
    for pool, other in numbers["classes"].items():
        if (kind == ACYL) != (pool == ACYL):
            term = numbers["acyl_with_alkyl"]._replace(pool=pool)
        else:
            a, b = own["k"], other["k"]
            law = Law((a.law.n + b.law.n) / 2, (a.law.b + b.law.b) / 2)
            term = Term(2 * math.sqrt(a.scale * b.scale), law, pool=pool)
        gives, takes = kind not in _NO_ALPHA_H, pool not in _NO_ALPHA_H
        rest = 1 - (own["share"] + other["share"]) / 2 if gives or takes else 0.0
        radical.append(times(term, 1 - rest))
        carbonyl.append(times(term, rest * gives / (gives + takes or 1)))
        alcohol.append(times(term, rest * takes / (gives + takes or 1)))
    return _pool_rates("pools", protocol, radical, carbonyl, alcohol)


@lru_cache(maxsize=10_000)
def _nine_pools(kind: str, k_self: float, protocol: Protocol) -> list[Rate]:
    return _pool_rates("ro2_pools", protocol, *ro2.pool_terms(kind, k_self, protocol))


@lru_cache(maxsize=1000)
def _single_pool(kind: str, protocol: Protocol) -> list[Rate]:
    row = protocol.numbers["single_pool"]["classes"][kind]
    term, rest = row["k"]._replace(pool=POOL), 1 - row["share"]
    carbonyl = 0.0 if kind in (*_NO_ALPHA_H, "allylic_3S") else rest / 2
    shares = (row["share"], carbonyl, rest - carbonyl)
    return _pool_rates("single_pool", protocol, *([times(term, share)] for share in shares))
