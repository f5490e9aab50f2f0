"""What the cut reactions did that the new chemistry does not: count for the aerosol, and meet rare oxidants.

A counter gets the yield that it had. Where a first radical makes it, that radical stays as a shadow: it
reacts at its stock rates but gives its partners back, so the yield still follows NOx. Any longer path is
folded into one yield, in typical air.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from reducer.graft.chemistry import Chemistry
from reducer.graft.site import Site, partner
from reducer.graft.stock import Fates, Yields, averaged, constant, cut_reactions, rounded, summed
from scheme import Reaction
from scheme.roles import radicals_and_molecules


def carried(site: Site, chemistry: Chemistry) -> list[Reaction]:
    """The new reactions with the carried yields, and the stock ones that go on in another form."""
    stock, reactions = _Stock(site), list(chemistry.reactions())
    first = {voc: stock.first_yields(voc) for voc in site.replaced}
    found = []
    for reaction in reactions:
        for voc in first.keys() & set(reaction.reactants):
            more = first[voc].get(partner(reaction, voc), {})
            reaction = reaction._replace(products=summed([(1, reaction.products), (1, rounded(more))]))
        found.append(reaction)
    members = chemistry.scheme.species.by_name(chemistry.scheme.species.members)
    now = {member: name for name in chemistry.new for member in members.get(name, [name])}
    successors = {row.succeeds: now[row.working] for row in chemistry.names.successors if row.working in now}
    return [*found, *stock.shadows(), *(r for voc in first for r in stock.rare(voc, reactions, successors))]


class _Stock:
    """The cut reactions, and what each removed species would have given the aerosol in the end."""

    def __init__(self, site: Site) -> None:
        self.site, self.reactions = site, cut_reactions(site)
        self.yields = Fates(self.reactions, site.fed | site.shadows, site.removed).yields

    def first_yields(self, voc: str) -> dict[tuple[str, ...], Yields]:
        """By partner."""
        channels = defaultdict(list)
        for reaction in (r for r in self.reactions if voc in r.reactants):
            channels[partner(reaction, voc)].append((constant(reaction), self.yields(reaction)))
        return {met: averaged(own) for met, own in channels.items()}

    def shadows(self) -> Iterator[Reaction]:
        gone = {*self.site.removed, *self.site.replaced}
        for reaction in self.reactions:
            if self.site.shadows.intersection(reaction.reactants) and gone.isdisjoint(reaction.reactants):
                made = rounded(self.yields(reaction))
                yield reaction._replace(products=summed([(1, self._beside(reaction, made)), (1, made)]))

    def _beside(self, reaction: Reaction, made: Yields) -> Yields:
        """What a shadow's reaction gives with the aerosol that it has ``made``: as a rule, its partners back.

        Aerosol with more carbon than the shadow is made of the partner, such as a terpene's radical. That is
        then used up, and leaves its inorganic products. The HO2 among them is the shadow's own.
        """
        species, shadows = self.site.host.scheme.species, self.site.shadows
        carbon = species.by_name(species.count("C"))
        partners = [name for name in reaction.reactants if name not in shadows]
        own = sum(carbon.get(name, math.inf) for name in reaction.reactants if name in shadows)
        in_aerosol = sum(moles * carbon.get(name, 0) for name, moles in made.items())
        if in_aerosol > own and any(carbon.get(name, 0) > 1 for name in partners):
            inorganic = set(species.inorganic_names) - {"HO2"}
            return {name: moles for name, moles in reaction.products.items() if name in inorganic}
        return summed((1.0, {name: 1.0}) for name in partners)

    def rare(self, voc: str, new: Sequence[Reaction], successors: Mapping[str, str]) -> Iterator[Reaction]:
        """The losses that ``new`` lacks: with Cl, O and the like.

        OH's products stand for the removed radicals, and its successor for a removed molecule.
        """
        own = [reaction for reaction in new if voc in reaction.reactants]
        covered = {partner(r, voc) for r in own}
        with_oh = averaged([(constant(r), r.products) for r in own if partner(r, voc) == ("OH",)])
        gone, scheme = self.site.removed | self.site.shadows, self.site.host.scheme
        radicals = set(scheme.species.names_of(radicals_and_molecules(scheme)[0]))
        for reaction in (r for r in self.reactions if voc in r.reactants and gone.isdisjoint(r.reactants)):
            if partner(reaction, voc) not in covered:
                kept = {name: moles for name, moles in reaction.products.items() if name not in gone}
                lost = {name: moles for name, moles in reaction.products.items() if name in gone}
                share = min(sum(moles for name, moles in lost.items() if name in radicals), 1)
                more = summed([(share, with_oh), (1, self.yields(reaction._replace(products=lost)))])
                molecules = [name for name in lost if name in successors and name not in radicals]
                more = summed([(1, more), *((lost[name], {successors[name]: 1.0}) for name in molecules)])
                yield reaction._replace(products=summed([(1, kept), (1, rounded(more))]))
