"""The stock reactions that a graft cuts, and what they would have made in the end."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from reducer.graft.site import Site, partner
from scheme import Reaction
from scheme.rates import air_density, evaluate_laws

# A forest by day, in ppb.
TYPICAL = {"OH": 1e-4, "HO2": 0.02, "NO": 0.05, "NO2": 0.2, "O3": 30.0, "NO3": 1e-4, "CH3O2": 0.01}
TYPICAL_SUN = 0.7  # cos z
DEPTH = 30  # reactions in a row that a yield is followed through
DIGITS = 4  # significant, of a carried yield

Yields = dict[str, float]


def summed(parts: Iterable[tuple[float, Mapping[str, float]]]) -> Yields:
    total: Yields = defaultdict(float)
    for weight, yields in parts:
        for name, moles in yields.items():
            total[name] += weight * moles
    return dict(total)


def averaged(parts: Sequence[tuple[float, Mapping[str, float]]]) -> Yields:
    total = sum(weight for weight, _ in parts)
    return summed((weight / total, yields) for weight, yields in parts) if total > 0 else {}


def rounded(yields: Mapping[str, float]) -> Yields:
    return {name: float(f"{moles:.{DIGITS}g}") for name, moles in yields.items() if moles > 1e-5}


def constant(reaction: Reaction) -> float:
    """At 298 K and 1 atm, under the typical sun."""
    air = air_density(298.0, 101325.0)
    thermal = evaluate_laws([term.law for term in reaction.terms], 298.0, air, 0.01 * air)
    return float(
        thermal @ [t.scale * (t.light.by_day(TYPICAL_SUN) if t.light else 1) for t in reaction.terms]
    )


def cut_reactions(site: Site) -> list[Reaction]:
    """Those of the gas phase."""
    return list(site.host.scheme.reactions(sorted({row for step in site.cut for row in step.rows})))


class Fates:
    """The yields of the ``ends``, where each species of ``through`` goes on to react in typical air."""

    def __init__(self, reactions: Sequence[Reaction], ends: Collection[str], through: frozenset[str]) -> None:
        self.ends, ppb, losses = ends, air_density(298.0, 101325.0) * 1e-9, defaultdict(list)
        for reaction in reactions:
            for name in through.intersection(reaction.reactants):
                met = [ppb * TYPICAL.get(other, 0.0) for other in partner(reaction, name) if other != "hv"]
                losses[name].append((constant(reaction) * float(np.prod(met)), reaction))
        self.eventual: dict[str, Yields] = {}
        for _ in range(DEPTH if ends else 0):
            self.eventual = {
                name: averaged([(rate, self.yields(reaction)) for rate, reaction in channels])
                for name, channels in losses.items()
            }

    def yields(self, reaction: Reaction) -> Yields:
        made = reaction.products.items()
        return summed((moles, {n: 1.0} if n in self.ends else self.eventual.get(n, {})) for n, moles in made)
