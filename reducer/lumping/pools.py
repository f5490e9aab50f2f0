"""Several pools of peroxy radicals become one, and a proxy stands for a pool that reacts far faster.

Acyl peroxy radicals are a small and changing share of the whole, but meet the others ten times as fast. So
their main member becomes a partner of its own, as acetyl peroxy is in RACM2 (Goliff et al. 2013,
Atmos. Environ. 68, 174). While a scheme is tuned that partner is a pool with one member.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reducer.reference.fluxes import ALL_PEROXY, NOTHING, TINY, Fluxes
from reducer.reference.model import POOL, PROXY_POOL
from reducer.reference.traits import Traits
from reducer.settings import LUMPING
from scheme import Reaction, Scheme
from scheme.rates import added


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


def base_reactions(scheme: Scheme, traits: Traits, fluxes: Fluxes, proxy: Proxy | None) -> list[Reaction]:
    """As they are, but that each of several pools counts by its mean share of the whole, or of the proxy."""
    names, reactions = list(scheme.pools), []
    for reaction in scheme.reactions(np.flatnonzero(scheme.among(traits.base))):
        terms = list(reaction.terms)
        for i, term in enumerate(terms):
            if term.pool is None:
                continue
            met = fluxes.exposure[scheme.species.index(reaction.reactants[0])]
            own = met[ALL_PEROXY + 1 + names.index(term.pool)]
            name, instead = POOL, met[ALL_PEROXY]
            if proxy and term.pool == names[proxy.pool]:
                name, instead = PROXY_POOL, own * proxy.share
            elif len(scheme.pools[term.pool]) == traits.pooled.sum():
                instead = own
            terms[i] = term._replace(
                pool=name, scale=term.scale * float((own.sum() + TINY) / (instead.sum() + TINY))
            )
        reactions.append(reaction._replace(terms=added(terms) if len(names) > 1 else tuple(terms)))
    return reactions


def with_one_pool(scheme: Scheme) -> tuple[Iterator[Reaction], dict[str, list[str]]]:
    """The reactions and the pool. The proxy is given back, since its own losses are to the pool."""
    pools = scheme.pool_members()
    proxies = pools.pop(PROXY_POOL, [])

    def parts(reaction: Reaction) -> Iterator[Reaction]:
        if rest := tuple(term for term in reaction.terms if term.pool != PROXY_POOL):
            yield reaction._replace(terms=rest)
        terms = tuple(term._replace(pool=None) for term in reaction.terms if term.pool == PROXY_POOL)
        for name in proxies if terms else ():
            products = {**reaction.products, name: reaction.products.get(name, 0) + 1}
            yield reaction._replace(reactants=(*reaction.reactants, name), products=products, terms=terms)

    return (part for reaction in scheme.reactions() for part in parts(reaction)), pools
