"""Several pools of peroxy radicals become one, and a proxy stands for a pool that reacts far faster.

Acyl peroxy radicals are a small and changing share of the whole, but meet the others ten times as fast. So
their main member becomes a partner of its own, as acetyl peroxy is in RACM2 (Goliff et al. 2013,
Atmos. Environ. 68, 174). While a scheme is tuned that partner is a pool with one member.

The methane chemistry keeps the input's pools, on which its yield of methanol depends. In the end every pool
but the whole is written as reactions with its members.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reducer.reference.fluxes import ALL_PEROXY, NOTHING, TINY, Fluxes
from reducer.reference.model import POOL, PROXY_POOL
from reducer.reference.traits import Traits
from reducer.settings import LUMPING
from scheme import Reaction, Scheme
from scheme.formats.exports.rewrite import pools_as_pairs, scaled

Pools = dict[str, list[str]]


class Proxy(NamedTuple):
    pool: int  # of the scheme that is being lumped
    lump: int
    share: np.ndarray  # (scenarios) the lump's amount over the pool's
    inside: np.ndarray  # the lumps that belong to the pool, and so meet all others alike

    @property
    def partner(self) -> int:
        """The pool's row among the channels' partners."""
        return ALL_PEROXY + 1 + self.pool


def proxy_of(scheme: Scheme, fluxes: Fluxes, owner: np.ndarray, stays: np.ndarray) -> Proxy | None:
    """``owner`` is each species' lump or -1, and ``stays`` each lump's main species."""
    if (pool := _fast_pool(scheme, fluxes)) is None:
        return None
    members, amount = list(scheme.pools.values())[pool], fluxes.exposure[:, NOTHING]
    lumped = members[owner[members] >= 0]
    if not len(lumped):
        return None
    lump = int(np.bincount(owner[lumped], amount[lumped].sum(axis=1)).argmax())
    share = (amount[owner == lump].sum(axis=0) + TINY) / (amount[members].sum(axis=0) + TINY)
    return Proxy(pool, lump, share, np.isin(stays, members))


def _fast_pool(scheme: Scheme, fluxes: Fluxes) -> int | None:
    if PROXY_POOL in scheme.pools:
        return list(scheme.pools).index(PROXY_POOL)
    if len(scheme.pools) < 2:
        return None
    rows = ALL_PEROXY + 1 + np.arange(len(scheme.pools))
    flux = np.bincount(fluxes.channels.partner, fluxes.flux.sum(axis=1), rows[-1] + 1)[rows]
    met = fluxes.exposure[np.unique(fluxes.channels.species[np.isin(fluxes.channels.partner, rows)])]
    met = met[:, rows].sum(axis=(0, 2)) + TINY
    speed = flux / met * (flux > LUMPING.busy_pool * flux.sum())
    return int(speed.argmax()) if speed.max() > LUMPING.fast_pool * flux.sum() / met.sum() else None


def base_reactions(scheme: Scheme, traits: Traits, stays: np.ndarray) -> tuple[list[Reaction], Pools]:
    """As they are, and the pools that they need beside the whole. A lump is where its main member was."""
    renamed, pools = {}, {}
    for name, members in scheme.pools.items():
        if len(members) == traits.pooled.sum():
            renamed[name] = POOL
        elif own := scheme.species.names_of(stays[np.isin(stays, members)]):
            renamed[name] = f"the input's {POOL}" if name == POOL else name
            pools[renamed[name]] = own
    reactions = []
    for reaction in scheme.reactions(np.flatnonzero(scheme.among(traits.base))):
        terms = (
            t._replace(pool=renamed.get(t.pool or "")) for t in reaction.terms if t.pool in (None, *renamed)
        )
        if found := tuple(terms):
            reactions.append(reaction._replace(terms=found))
    used = {term.pool for reaction in reactions for term in reaction.terms}
    return reactions, {name: members for name, members in pools.items() if name in used}


def with_one_pool(scheme: Scheme) -> tuple[Iterator[Reaction], Pools]:
    """The reactions and the pool. A member of any other is given back, as its own losses are to the pool."""
    others = scheme.pool_members()
    whole = {POOL: others.pop(POOL)} if POOL in others else {}

    def apart(reaction: Reaction) -> Iterator[Reaction]:
        if rest := tuple(term for term in reaction.terms if term.pool not in others):
            yield reaction._replace(terms=rest)
        yield from (reaction._replace(terms=(term,)) for term in reaction.terms if term.pool in others)

    return in_pairs((part for reaction in scheme.reactions() for part in apart(reaction)), others), whole


def _joined(reactions: Iterable[Reaction], pools: Collection[str]) -> Iterator[Reaction]:
    """The channels of a reaction with a pool become one, where their rates differ by a factor alone."""
    channels: dict[tuple, list[Reaction]] = defaultdict(list)
    for reaction in reactions:
        if len(reaction.terms) == 1 and reaction.terms[0].pool in pools and reaction.terms[0].scale > 0:
            channels[reaction.reactants, reaction.terms[0]._replace(scale=1.0)].append(reaction)
        else:
            yield reaction
    for (_, term), own in channels.items():
        total = sum(reaction.terms[0].scale for reaction in own)
        products: dict[str, float] = defaultdict(float)
        for reaction in own:
            for name, moles in reaction.products.items():
                products[name] += moles * reaction.terms[0].scale / total
        yield own[0]._replace(products=dict(products), terms=(term._replace(scale=total),))


def in_pairs(reactions: Iterable[Reaction], pools: Mapping[str, Sequence[str]]) -> Iterator[Reaction]:
    """A reaction with each member of a pool. The member is given back, as its own loss is written apart."""
    members = {name for names in pools.values() for name in names}
    for reaction in pools_as_pairs(_joined(reactions, pools), pools):
        name = next(iter(reaction.reactants), "")
        if name in members and reaction.reactants == (name, name) and reaction.products.get(name, 0) >= 1:
            products = {n: 2 * (moles - (n == name)) for n, moles in reaction.products.items()}
            products = {n: moles for n, moles in products.items() if moles > 1e-12}
            reaction = reaction._replace(products=products, terms=scaled(reaction.terms, 0.5))
        yield reaction
