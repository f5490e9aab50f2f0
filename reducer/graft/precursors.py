"""The host's precursors of aerosol that the new chemistry does not make, taken out of its products.

The stock chemistry makes them some steps from the VOC: an epoxide comes from the hydroperoxide of a first
peroxy radical. The new species at the same step get that step's yield, so the source follows NOx as it did,
and their own products give way by as much carbon. A path of more than three steps is folded into the third.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reducer.graft.site import Site, partner
from reducer.graft.stock import Fates, Yields, averaged, constant, cut_reactions, rounded, summed
from reducer.reference.traits import Traits, classified
from scheme import Reaction, Scheme

# A product of several belongs to the first.
PARTNERS = (("HO2",), ("NO",), ("OH",), ("O3",), ("NO3",), ("hv",))
STEPS = 3  # the VOC, its first radicals, and their products
MINOR = 0.003  # of a reaction's precursors: a smaller yield is left out
FLEETING = 4  # adducts and the like, at most, between a VOC and its first radicals


class Stage(NamedTuple):
    """The species that the same partners lead to from a VOC."""

    stock: Yields  # with their shares
    new: list[str]


def with_precursors(site: Site, scheme: Scheme, traits: Traits) -> Scheme:
    """``scheme`` is the host's remainder with the new chemistry, and ``traits`` are its own."""
    if not site.diverted:
        return scheme
    cut, species = cut_reactions(site), scheme.species
    stages = list(_stages(site, cut, scheme, traits))
    placed = {name for stage in stages for name in stage.stock}
    fates = Fates(cut, site.diverted, (site.removed | site.shadows) - placed)
    products, carbon = scheme.products.tolil(), species.count("C")
    for stage in stages:
        for met in PARTNERS:
            channels = _channels(cut, stage.stock, met)
            found = averaged([(share, fates.yields(reaction)) for share, reaction in channels])
            made = rounded(summed((moles, {site.diverted[name]: 1.0}) for name, moles in found.items()))
            made = {name: moles for name, moles in made.items() if moles > MINOR * sum(made.values())}
            for row, name in _rows(scheme, stage.new, met) if made else ():
                reactants = scheme.reactants[row][scheme.reactants[row] >= 0]
                sizes = carbon[list(map(species.index, made))] / carbon[species.index(name)]
                share = float(np.nan_to_num(sizes, nan=1) @ list(made.values()))
                beside = _radicals(channels, fates) | {"NO2": float(traits.nitrogen[reactants].sum())}
                parts = [(1 / max(share, 1), made), (min(share, 1), beside)]
                mixed = summed([(max(1 - share, 0), scheme.reaction(row).products), *parts])
                kept = sorted((species.index(n), round(moles, 6)) for n, moles in mixed.items() if moles)
                products.rows[row], products.data[row] = ([*column] for column in zip(*kept, strict=True))
    return replace(scheme, products=products.tocsr())


def _channels(
    cut: Sequence[Reaction], shares: Mapping[str, float], met: tuple[str, ...]
) -> list[tuple[float, Reaction]]:
    """The stock reactions of these species with a partner, each with its share of their flux."""
    found = []
    for name, share in shares.items():
        channels = [(constant(r), r) for r in cut if name in r.reactants and partner(r, name) == met]
        total = sum(k for k, _ in channels)
        found += [(share * k / total, reaction) for k, reaction in channels if k > 0]
    return found


def _rows(scheme: Scheme, names: Collection[str], met: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    """The reactions of these species with a partner, each with its species."""
    for row in np.flatnonzero(scheme.using(scheme.species.mask(names))).tolist():
        reaction = scheme.reaction(row)
        name = next(name for name in reaction.reactants if name in names)
        if partner(reaction, name) == met:
            yield row, name


def _radicals(channels: Sequence[tuple[float, Reaction]], fates: Fates) -> Yields:
    """The OH or HO2, whichever is more, that comes with a mole of precursor in the stock reactions."""
    parts = []
    for share, reaction in channels:
        if moles := sum(fates.yields(reaction).values()):
            hox = {name: max(reaction.products.get(name, 0.0), 0.0) for name in ("OH", "HO2")}
            parts.append((share * moles, summed([(1 / max(moles, sum(hox.values())), hox)])))
    found = averaged(parts)
    return {max(found, key=found.__getitem__): round(sum(found.values()), 1)} if found else {}


def _kinds(scheme: Scheme, traits: Traits) -> dict[str, tuple[bool, bool]]:
    """Whether each species is a radical, and whether it holds nitrogen."""
    return {n: (traits.radical[i], traits.nitrogen[i] > 0) for i, n in enumerate(scheme.species.names)}


def _stages(site: Site, cut: Sequence[Reaction], scheme: Scheme, traits: Traits) -> Iterator[Stage]:
    host, species = site.host.scheme, scheme.species
    theirs, ours = _kinds(host, classified(host)), _kinds(scheme, traits)
    alone = (scheme.reactants[:, 1] < 0) & ~scheme.with_term(scheme.terms.light >= 0)
    lasting = scheme.reacting(~alone)
    stock = {n for r in cut for n in r.reactants if partner(r, n) in PARTNERS} & (site.removed | site.shadows)
    stock -= site.diverted.keys()
    new = set(species.names_of(~traits.base & lasting)) - set(scheme.precursors)
    level = [Stage({voc: 1.0}, [voc]) for voc in site.replaced]
    for step in range(STEPS):
        yield from level
        following = []
        for stage, met in ((stage, met) for stage in level for met in PARTNERS if step + 1 < STEPS):
            rows = [row for row, _ in _rows(scheme, stage.new, met)]
            made = scheme.products[rows].sum(axis=0) > 0
            for _ in range(FLEETING if step == 0 else 0):
                made |= scheme.using(made & ~lasting) @ scheme.products > 0
            kinds: dict[tuple[bool, bool], Stage] = defaultdict(lambda: Stage({}, []))
            yields = summed((share, r.products) for share, r in _channels(cut, stage.stock, met))
            for name in (name for name, moles in yields.items() if name in stock and moles > 0):
                kinds[theirs[name]].stock[name] = yields[name]
            for name in filter(new.__contains__, species.names_of(made)):
                kinds[ours[name]].new.append(name)
            for found in (found for found in kinds.values() if found.stock and found.new):
                stock -= found.stock.keys()
                new -= set(found.new)
                following.append(found)
        level = following
