"""What the cut reactions did that the new chemistry does not: feed the aerosol, and meet rare oxidants.

A counter or a precursor of aerosol gets the yield that it had. Where a first radical makes it, that radical
stays as a shadow: it reacts at its stock rates but gives its partners back, as the hosts' counters of aerosol
do, so the yield still follows NOx. Any longer path is folded into one yield, in typical air.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from reducer.graft.chemistry import Chemistry
from reducer.graft.site import Site, partner
from scheme import Reaction
from scheme.rates import air_density, evaluate_laws
from scheme.roles import radicals_and_molecules

# A forest by day, in ppb.
TYPICAL = {"OH": 1e-4, "HO2": 0.02, "NO": 0.05, "NO2": 0.2, "O3": 30.0, "NO3": 1e-4, "CH3O2": 0.01}
TYPICAL_SUN = 0.7  # cos z
DEPTH = 30  # reactions in a row that a yield is followed through
DIGITS = 4  # significant, of a carried yield

Yields = dict[str, float]


def carried(site: Site, chemistry: Chemistry) -> list[Reaction]:
    """The new reactions with the carried yields, and the stock ones that go on in another form."""
    stock, reactions = _Stock(site), list(chemistry.reactions())
    first = {voc: stock.first_yields(voc) for voc in site.replaced}
    found = []
    for reaction in reactions:
        for voc in first.keys() & set(reaction.reactants):
            more = first[voc].get(partner(reaction, voc), {})
            reaction = reaction._replace(products=_sum([(1, reaction.products), (1, _rounded(more))]))
        found.append(reaction)
    members = chemistry.scheme.species.by_name(chemistry.scheme.species.members)
    now = {member: name for name in chemistry.new for member in members.get(name, [name])}
    successors = {row.succeeds: now[row.working] for row in chemistry.names.successors if row.working in now}
    return [*found, *stock.shadows(), *(r for voc in first for r in stock.rare(voc, reactions, successors))]


def _sum(parts: Iterable[tuple[float, Mapping[str, float]]]) -> Yields:
    total: Yields = defaultdict(float)
    for weight, yields in parts:
        for name, moles in yields.items():
            total[name] += weight * moles
    return dict(total)


def _mean(parts: Sequence[tuple[float, Mapping[str, float]]]) -> Yields:
    total = sum(weight for weight, _ in parts)
    return _sum((weight / total, yields) for weight, yields in parts) if total > 0 else {}


def _rounded(yields: Mapping[str, float]) -> Yields:
    return {name: float(f"{moles:.{DIGITS}g}") for name, moles in yields.items() if moles > 1e-5}


def _constant(reaction: Reaction) -> float:
    """At 298 K and 1 atm, under the typical sun."""
    air = air_density(298.0, 101325.0)
    thermal = evaluate_laws([term.law for term in reaction.terms], 298.0, air, 0.01 * air)
    return float(
        thermal @ [t.scale * (t.light.by_day(TYPICAL_SUN) if t.light else 1) for t in reaction.terms]
    )


class _Stock:
    """The cut reactions, and what each removed species would have given the aerosol in the end."""

    def __init__(self, site: Site) -> None:
        self.site, self.ends = site, site.fed | site.shadows
        self.reactions = list(site.host.scheme.reactions(sorted({r for step in site.cut for r in step.rows})))
        ppb = air_density(298.0, 101325.0) * 1e-9
        fates = defaultdict(list)
        for reaction in self.reactions:
            for name in site.removed.intersection(reaction.reactants):
                met = [ppb * TYPICAL.get(other, 0.0) for other in partner(reaction, name) if other != "hv"]
                fates[name].append((_constant(reaction) * float(np.prod(met)), reaction))
        self.eventual: dict[str, Yields] = {}
        for _ in range(DEPTH * bool(self.ends)):
            self.eventual = {
                name: _mean([(rate, self.yields(reaction)) for rate, reaction in own])
                for name, own in fates.items()
            }

    def yields(self, reaction: Reaction) -> Yields:
        made = reaction.products.items()
        return _sum((moles, {n: 1.0} if n in self.ends else self.eventual.get(n, {})) for n, moles in made)

    def first_yields(self, voc: str) -> dict[tuple[str, ...], Yields]:
        """By partner."""
        channels = defaultdict(list)
        for reaction in (r for r in self.reactions if voc in r.reactants):
            channels[partner(reaction, voc)].append((_constant(reaction), self.yields(reaction)))
        return {met: _mean(own) for met, own in channels.items()}

    def shadows(self) -> Iterator[Reaction]:
        gone = {*self.site.removed, *self.site.replaced}
        for reaction in self.reactions:
            if self.site.shadows.intersection(reaction.reactants) and gone.isdisjoint(reaction.reactants):
                back = [(1.0, {name: 1.0}) for name in reaction.reactants if name not in self.site.shadows]
                yield reaction._replace(products=_sum([*back, (1, _rounded(self.yields(reaction)))]))

    def rare(self, voc: str, new: Sequence[Reaction], successors: Mapping[str, str]) -> Iterator[Reaction]:
        """The losses that ``new`` lacks: with Cl, O and the like.

        OH's products stand for the removed radicals, and its successor for a removed molecule.
        """
        own = [reaction for reaction in new if voc in reaction.reactants]
        covered = {partner(r, voc) for r in own}
        with_oh = _mean([(_constant(r), r.products) for r in own if partner(r, voc) == ("OH",)])
        gone, scheme = self.site.removed | self.site.shadows, self.site.host.scheme
        radicals = set(scheme.species.names_of(radicals_and_molecules(scheme)[0]))
        for reaction in (r for r in self.reactions if voc in r.reactants and gone.isdisjoint(r.reactants)):
            if partner(reaction, voc) not in covered:
                kept = {name: moles for name, moles in reaction.products.items() if name not in gone}
                lost = {name: moles for name, moles in reaction.products.items() if name in gone}
                share = min(sum(moles for name, moles in lost.items() if name in radicals), 1)
                more = _sum([(share, with_oh), (1, self.yields(reaction._replace(products=lost)))])
                molecules = [name for name in lost if name in successors and name not in radicals]
                more = _sum([(1, more), *((lost[name], {successors[name]: 1.0}) for name in molecules)])
                yield reaction._replace(products=_sum([(1, kept), (1, _rounded(more))]))
