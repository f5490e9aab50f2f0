"""Repeated reactions and tags, and rates that no reaction can have."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from scheme.checks.findings import Finding
from scheme.checks.ledger import sides
from scheme.model import Reaction, Scheme

COLLISION_LIMIT = 1e-9  # cm3 molecule-1 s-1; the fastest neutral reactions are near 5e-10
VIBRATION_LIMIT = 1e14  # s-1
SAME_RATE = "the same rate"
_ANOTHER_RATE = "another rate; the two add up"


def _label_sums(labels: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.diff(np.append(np.uint64(0), np.cumsum(labels))[starts])


def equation_keys(scheme: Scheme) -> np.ndarray:
    """Sums of random labels, which are equal for reactions with one equation."""
    left, right = np.random.default_rng(0).integers(2**64, size=(2, scheme.n_species + 1), dtype=np.uint64)
    products = scheme.products
    yields = np.round(products.data * 1e9).astype(np.int64).view(np.uint64)
    return left[scheme.reactants].sum(axis=1) + _label_sums(right[products.indices] * yields, products.indptr)


def duplicates(scheme: Scheme) -> Iterator[Finding]:
    """Reactions with one equation and the same frequencies or pools."""
    rng, terms = np.random.default_rng(1), scheme.terms
    lights, pools = (
        rng.integers(2**64, size=len(drivers) + 1, dtype=np.uint64)
        for drivers in (scheme.photolyses, scheme.pools)
    )
    keys = equation_keys(scheme) + _label_sums(lights[terms.light] + pools[terms.pool], scheme.term_starts)
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    for index in repeats[np.argsort(order[repeats + 1])]:
        second = scheme.reaction(order[index + 1])
        earlier = list(
            scheme.reactions(order[np.searchsorted(keys, keys[order[index]], sorter=order) : index + 1])
        )
        first = max(earlier, key=lambda r: (r.terms == second.terms, _factors(r) == _factors(second)))
        rates = SAME_RATE if first.terms == second.terms else _ANOTHER_RATE
        # A rate that is a sum takes a line for each term in some formats.
        summed = order[index + 1] == order[index] + 1 and _laws(first) != _laws(second)
        yield Finding(
            "duplicate",
            second.equation(),
            f"also at {first.source()}, with {rates}",
            second.source(),
            usual=summed or _factors(first) != _factors(second),  # O1D = O has a line for N2 and one for O2
            about=(tuple(sorted(second.reactants)), len(earlier), rates),
        )


def _laws(reaction: Reaction) -> list[object]:
    return [term.law for term in reaction.terms]


def _factors(reaction: Reaction) -> list[object]:
    return [term.law.factor for term in reaction.terms]


def duplicates_left_out(scheme: Scheme) -> Iterator[Finding]:
    """One equation often has a line for each kind of aerosol, so only those with one rate count."""
    first: dict[tuple, str] = {}
    for entry in scheme.provenance.left_out:
        key = (*(tuple(sorted(side)) for side in sides(entry["equation"].upper())), entry["rate"].upper())
        if key in first:
            detail = f"also at {first[key]}, with {SAME_RATE}"
            yield Finding("duplicate", entry["equation"], detail, entry["source"], about=key[0])
        first.setdefault(key, entry["source"])


def repeated_tags(scheme: Scheme) -> Iterator[Finding]:
    places = defaultdict(list)
    for key, tags in scheme.provenance.tags.items():
        for tag in tags:
            places[tag].append(key.rpartition(" ")[0])
    for entry in scheme.provenance.left_out:
        places[entry["tag"]].append(entry["source"])
    for tag, (first, *others) in places.items():
        if tag:
            yield from (Finding("repeated tag", tag, f"also at {first}", source) for source in others)


def impossible_rates(scheme: Scheme) -> Iterator[Finding]:
    terms = scheme.terms
    k = scheme.room_factors() * (terms.light < 0)
    order = (scheme.reactants >= 0).sum(axis=1, dtype=np.int8)
    limits = np.array([np.inf, VIBRATION_LIMIT, COLLISION_LIMIT, np.inf, np.inf])
    for pooled in (False, True):
        total = np.bincount(terms.reaction, k * ((terms.pool >= 0) == pooled), scheme.n_reactions)
        for row in np.flatnonzero((total > limits[order + pooled]) | (total < 0)):
            limit = "collision" if order[row] + pooled == 2 else "vibration"
            fault = "negative" if total[row] < 0 else f"above the {limit} limit"
            detail = f"k = {total[row]:.3g} at 298 K is {fault}"
            yield _about("impossible rate", scheme.reaction(int(row)), detail)._replace(size=abs(total[row]))


def lit_pairs(scheme: Scheme) -> Iterator[Finding]:
    lit = scheme.with_term(scheme.terms.light >= 0)
    for reaction in scheme.reactions(np.flatnonzero(lit & (scheme.reactants[:, 1] >= 0)).tolist()):
        light = next(term.light for term in reaction.terms if term.light)
        detail = f"{light.name} is a frequency in s-1, but drives two reactants"
        yield _about("frequency with two reactants", reaction, detail)


def dark_frequencies(scheme: Scheme) -> Iterator[Finding]:
    unknown = (light for light in scheme.photolyses if light.unknown)
    return (Finding("no frequency", light.name, "it is zero in any light") for light in unknown)


def _about(check: str, reaction: Reaction, detail: str) -> Finding:
    return Finding(
        check, reaction.equation(), detail, reaction.source(), about=tuple(sorted(reaction.reactants))
    )
