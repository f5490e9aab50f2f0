"""Other reactions with the same tendencies, for targets that cannot hold the original ones."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from scheme.formats.exports.export import Export
from scheme.model import Reaction
from scheme.rates import Term
from scheme.support.notes import listing

Reactions = Iterable[Reaction]

MOST_POOL_PAIRS = 5000
"""Beyond this many reactions, a pool is no longer written out member by member."""


def scaled(terms: Iterable[Term], factor: float) -> tuple[Term, ...]:
    return tuple(term._replace(scale=term.scale * factor) for term in terms)


def with_catalysts(reaction: Reaction, names: Iterable[str]) -> Reaction:
    """The reaction with ``names`` on both sides, so that its rate is multiplied by their concentrations."""
    reactants, products = list(reaction.reactants), dict(reaction.products)
    for name in names:
        reactants.append(name)
        products[name] = products.get(name, 0.0) + 1
    return reaction._replace(reactants=tuple(reactants), products=products)


def one_per_term(reactions: Reactions) -> Iterator[Reaction]:
    for reaction in reactions:
        yield from (reaction._replace(terms=(term,)) for term in reaction.terms)


def hold_fixed(reactions: Reactions, fixed: Collection[str]) -> Iterator[Reaction]:
    """Each reaction gives back just what it takes of a fixed species."""
    for reaction in reactions:
        if fixed:
            products = {name: count for name, count in reaction.products.items() if name not in fixed}
            products |= {name: reaction.reactants.count(name) for name in reaction.reactants if name in fixed}
            reaction = reaction._replace(products=products)
        yield reaction


def without_negative_yields(reactions: Reactions) -> Iterator[Reaction]:
    """A negative yield becomes a twin reaction that makes the species, at minus the rate."""
    for reaction in reactions:
        taken = {name: -count for name, count in reaction.products.items() if count < 0}
        if not taken:
            yield reaction
            continue
        yield reaction._replace(products={n: count for n, count in reaction.products.items() if count > 0})
        twin = reaction._replace(reactants=(), products=taken, terms=scaled(reaction.terms, -1))
        yield with_catalysts(twin, reaction.reactants)


def within_width(reactions: Reactions, room: int, width: Callable[[str], int]) -> Iterator[Reaction]:
    """Too many products are shared among n reactions, each with 1/n of the rate and n times the yields."""
    for reaction in reactions:
        groups: list[list[str]] = [[]]
        used = 0
        for name in reaction.products:
            if used + width(name) > room:
                groups.append([])
                used = 0
            groups[-1].append(name)
            used += width(name)
        terms = scaled(reaction.terms, 1 / len(groups))
        for group in groups:
            yield reaction._replace(
                products={n: reaction.products[n] * len(groups) for n in group}, terms=terms
            )


def pools_as_pairs(reactions: Reactions, pools: Mapping[str, Sequence[str]]) -> Iterator[Reaction]:
    """A term in one of ``pools`` becomes a reaction with each member, which is given back."""
    for reaction in reactions:
        others = tuple(term for term in reaction.terms if term.pool not in pools)
        if others:
            yield reaction._replace(terms=others)
        partners: dict[str, list[Term]] = {}
        for term in reaction.terms:
            for member in pools.get(term.pool or "", ()):
                partners.setdefault(member, []).append(term._replace(pool=None))
        for member, terms in partners.items():
            yield with_catalysts(reaction._replace(terms=tuple(terms)), [member])


def with_ro2_only(export: Export) -> tuple[Reactions, dict[str, list[str]]]:
    """The reactions, and the pools that they still need. The MCM's dialects know one pool, RO2."""
    export.name_single_pool_ro2()
    scheme, pools = export.scheme, export.pools()
    others = {pool: members for pool, members in pools.items() if pool != "RO2"}
    sizes = np.array([*(len(others.get(pool, ())) for pool in pools), 0])
    if pairs := int(sizes[scheme.terms.pool].sum()):
        if pairs > MOST_POOL_PAIRS:
            export.notes.append(
                f"the pools {listing(others)} are named sums, which AtChem2 refuses; reduce the scheme first"
            )
            return scheme.reactions(), {"RO2": []} | pools
        export.notes.append(f"reactions with the pools {listing(others)} are written once for each member")
    return pools_as_pairs(scheme.reactions(), others), {"RO2": pools.get("RO2", [])}


def with_counters(export: Export, pools: Iterable[str]) -> Iterator[Reaction]:
    """Reactions of one term each, in which each of ``pools`` is a species that is kept equal to the sum."""
    scheme = export.scheme
    driving = {list(scheme.pools)[row] for row in np.unique(scheme.terms.pool) if row >= 0}
    counters = {pool: export.namer(f"SUM_{pool}") for pool in pools if pool in driving}
    export.added_species |= {name: f"the sum of the pool {pool}" for pool, name in counters.items()}
    if counters:
        export.notes.append(
            f"each pool is carried as a species ({listing(counters.values())}): start it at the sum of its "
            "members, which the species table marks, and dilute and transport it as you do them"
        )
    free = {pool: set(names) - set(scheme.fixed) for pool, names in scheme.pool_members().items()}
    members = {counter: free[pool] for pool, counter in counters.items()}
    return (_counted(reaction, counters, members) for reaction in one_per_term(scheme.reactions()))


def _counted(reaction: Reaction, counters: Mapping[str, str], members: Mapping[str, set[str]]) -> Reaction:
    changes = {
        counter: sum(count for name, count in reaction.products.items() if name in names)
        - sum(name in names for name in reaction.reactants)
        for counter, names in members.items()
    }
    reaction, (term,) = reaction._replace(products={**reaction.products, **changes}), reaction.terms
    if term.pool and term.pool in counters:
        reaction = with_catalysts(reaction._replace(terms=(term._replace(pool=None),)), [counters[term.pool]])
    kept = {
        name: count for name, count in reaction.products.items() if name not in changes or abs(count) > 1e-12
    }
    return reaction._replace(products=kept)
