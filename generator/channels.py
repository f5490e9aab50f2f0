"""What the rules speak in: channels, each a rate and its products."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, wraps
from typing import Any, NamedTuple, TypeVar

from generator.molecules.compound import Organic
from generator.molecules.molecule import Molecule
from scheme import Law, Photolysis, Term
from scheme.rates import air_density, evaluate_laws

ROOM = 298.0  # K, at which branching ratios are judged
AIR = air_density(ROOM, 101325.0)
WATER = 0.01 * AIR
GAS_CONSTANT = 1.987204e-3  # kcal mol-1 K-1
JUDGED_ZENITH = 65.0  # degrees, at which chromophores are compared (Jenkin et al. 1997)

# Partners that are not species.
ALONE = ""  # also for O2 and H2O, which are factors in the rate law
LIGHT = "hv"
POOL = "RO2"

REVERSIBLE = "reversible"  # in the rule of a step that is quickly undone

Product = Organic | str  # inorganic species go by name
Products = tuple[tuple[Product, float], ...]
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Rate:
    """A rate constant and the rule that it comes from. Equal rates are one object: see ``rate``."""

    partner: str
    rule: str
    terms: tuple[Term, ...]

    def __reduce__(self) -> tuple:
        return rate, (self.partner, self.rule, *self.terms)

    @cached_property
    def k298(self) -> float:
        """At 298 K and 1 atm: J with the sun at ``JUDGED_ZENITH``, and the mean over pools."""
        total = sum(at_room(term) * frequency(term.light, JUDGED_ZENITH) for term in self.terms)
        return total / (len({term.pool for term in self.terms}) or 1)


@cache
def rate(partner: str, rule: str, *terms: Term) -> Rate:
    return Rate(partner, rule, terms)


class Channel(NamedTuple):
    """One reaction of a molecule, at ``share`` times ``rate``."""

    rate: Rate
    products: Products
    share: float = 1.0

    @property
    def k298(self) -> float:
        return self.rate.k298 * self.share


@cache
def _law_at_room(law: Law) -> float:
    return float(evaluate_laws([law], ROOM, AIR, WATER)[0])


def at_room(term: Term) -> float:
    return term.scale * _law_at_room(term.law)


def frequency(light: Photolysis | None, zenith: float) -> float:
    """J in s-1 at a zenith angle in degrees, or 1 for a thermal reaction."""
    if light is None:
        return 1.0
    return float(light.by_day(math.cos(math.radians(zenith)))) if zenith < 90 else 0.0


def through_room(k298: float, n: float = 0.0, b: float = 0.0) -> Term:
    """k298 (T/298)^n exp(-b (1/T - 1/298)). b is rounded to 1 K, so that many rates share a law."""
    law = Law(float(n), float(round(b)))
    return Term(k298 / _law_at_room(law), law)


def times(term: Term, factor: float) -> Term:
    return term._replace(scale=term.scale * factor)


def activated(term: Term, factor: float) -> Term:
    """``term`` times a substituent factor that acts on the activation energy: F(T) = F(298)^(298/T)."""
    return through_room(at_room(term) * factor, term.law.n, term.law.b - ROOM * math.log(factor))


def mix(parts: Iterable[tuple[float, Products]]) -> Products:
    """The products of several outcomes, each with its fraction."""
    return tuple(
        (made, fraction * count) for fraction, products in parts if fraction for made, count in products
    )


def total_k298(channels: Iterable[Channel]) -> float:
    return sum(channel.k298 for channel in channels)


def rescaled(channels: Iterable[Channel], k298: float) -> list[Channel]:
    """The channels in the same proportions, with the total rate constant ``k298``."""
    channels = list(channels)
    factor = k298 / total_k298(channels) if channels else 0.0
    return [channel._replace(share=channel.share * factor) for channel in channels]


def by_partner(channels: Iterable[Channel]) -> dict[str, list[Channel]]:
    found: dict[str, list[Channel]] = {}
    for channel in channels:
        found.setdefault(channel.rate.partner, []).append(channel)
    return found


def above(channels: list[Channel], fraction: float, most: int | None = None) -> list[Channel]:
    """Those with at least ``fraction`` of the total, and always the largest. They share out the rest."""
    total, ranked = total_k298(channels), sorted(channels, key=lambda channel: -channel.k298)
    kept = [ranked[0], *(c for c in ranked[1:most] if c.k298 >= fraction * total * (1 - 1e-9))]
    return channels if len(kept) == len(channels) else rescaled(kept, total)


def merged(channels: Iterable[Channel]) -> list[Channel]:
    """One channel per partner and set of products; none with a rate of zero."""
    found: dict[tuple[str, frozenset, int], Channel] = {}
    for channel in channels:
        own, products, share = channel
        if not (share and own.k298):
            continue
        key = (own.partner, frozenset(products), len(products))
        first = found.setdefault(key, channel)
        if first is not channel:
            found[key] = _sum(first, channel)
    return list(found.values())


def _sum(first: Channel, second: Channel) -> Channel:
    if first.rate is second.rate:
        return first._replace(share=first.share + second.share)
    scales: dict[Term, float] = {}
    for channel in (first, second):
        for term in channel.rate.terms:
            shape = term._replace(scale=1.0)
            scales[shape] = scales.get(shape, 0.0) + term.scale * channel.share
    rule = max(first, second, key=lambda channel: channel.k298).rate.rule
    return Channel(rate(first.rate.partner, rule, *map(times, scales, scales.values())), first.products)


def by_site(rule: Callable[[Molecule, int, Any], Result]) -> Callable[[Molecule, int, Any], Result]:
    """Remember ``rule(molecule, atom, protocol)``, which sees groups only within the protocol's ``reach``."""
    known: dict[tuple, Result] = {}

    @wraps(rule)
    def cached(mol: Molecule, atom: int, protocol: Any) -> Result:
        key = (protocol, mol.skeleton, atom, mol.skeleton.surroundings[protocol.reach][atom](mol.groups))
        try:
            return known[key]
        except KeyError:
            if len(known) > 300_000:
                known.clear()
            return known.setdefault(key, rule(mol, atom, protocol))

    return cached
