"""Pruning by flux: the busiest species keep their reactions, and stand in for all the rest."""

import heapq
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from reducer.reference.fluxes import membership
from reducer.reference.model import Model, without_orphans
from reducer.reference.traits import Kind
from reducer.settings import PRUNING
from scheme.edit import select

AT_ONCE = 1000  # products whose stand-ins are sought together

_Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # products, what is made for each, and how much


def pruned(model: Model, busy: np.ndarray, futures: np.ndarray, size: int) -> Model:
    """The ``size`` busiest species, with stand-ins for all other products.

    Stand-ins lie downstream of the reactant, since new cycles would fill the integrator's sparse factors.
    """
    scheme, traits, members = model
    stays = ~traits.free
    stays[np.argsort(-busy, kind="stable")[:size]] = True
    active, names = scheme.among(stays), scheme.species.names_of(stays)
    products, place = scheme.products[np.flatnonzero(active)].tocoo(), _places(model, stays, busy)
    after = np.append(place, -1)[scheme.reactants[active]].max(axis=1)[products.row]
    kept, gone = (np.flatnonzero(side) for side in (stays[products.col], ~stays[products.col]))
    entries, classes = [(kept, products.col[kept], np.ones(len(kept)))], traits.classes(by_carbon=False)
    for rows in np.array_split(gone, 1 + len(gone) // AT_ONCE):
        found = _stand_ins(model, classes, futures, place, products.col[rows], after[rows])
        entries += [(rows[own], made, amounts) for own, made, amounts in found]
    rows, made, amounts = map(np.concatenate, zip(*entries, strict=True))
    part = select(scheme, active, names)
    column = np.cumsum(scheme.species.mask(part.species.names), dtype=np.int32) - 1
    moved = csr_array(
        (products.data[rows] * amounts, (products.row[rows], column[made])), part.products.shape
    )
    moved.eliminate_zeros()
    smaller = select(replace(part, products=moved), np.ones(part.n_reactions, bool), names)
    return without_orphans(Model(smaller, traits.take(np.flatnonzero(stays)), members))


def _stand_ins(
    model: Model,
    classes: np.ndarray,
    futures: np.ndarray,
    place: np.ndarray,
    gone: np.ndarray,
    after: np.ndarray,
) -> Iterator[_Entries]:
    """For each, the species of its class with the nearest future, or else HO2 and NO2.

    That conserves radicals and nitrogen. Closed shells without nitrogen then make up what the future lacks.
    """
    scheme, traits, _ = model
    offered, rows = np.flatnonzero((place >= 0) & traits.free), np.arange(len(gone))
    theirs, lacking = futures[offered].astype(float), futures[gone].astype(float)
    squares, downstream = (theirs**2).sum(axis=1) + 1e-9, place[offered] > after[:, None]
    alike = downstream & (classes[offered] == classes[gone, None])
    nearest, found = (
        np.where(alike, squares - 2 * lacking @ theirs.T, np.inf).argmin(axis=1),
        alike.any(axis=1),
    )
    yield rows, offered[nearest], 1.0 * found
    lacking -= found[:, None] * theirs[nearest]
    for name, counts in (("HO2", traits.radical), ("NO2", traits.nitrogen)):
        if len(left := np.flatnonzero(~found & (counts[gone] > 0))):
            yield left, np.full(len(left), scheme.species.index(name)), 1.0 * counts[gone[left]]
    plain = downstream & ~(traits.radical | traits.reduced_nitrogen | (traits.nitrogen > 0))[offered]
    for _ in range(PRUNING.fragments):
        overlap = lacking @ theirs.T
        amounts = np.clip(overlap / squares, 0, 2) * plain
        best = (amounts * (2 * overlap - amounts * squares)).argmax(axis=1)
        yield rows, offered[best], PRUNING.fragment_share * amounts[rows, best]
        lacking -= amounts[rows, best, None] * theirs[best]


def _places(model: Model, stays: np.ndarray, busy: np.ndarray) -> np.ndarray:
    """An order of the precursors and the free species that stay, parents before products; -1 for the rest.

    Large and busy ones go as early as they can, which leaves them the widest choice of stand-ins.
    """
    scheme, traits, _ = model
    ordered = stays & (traits.free | (traits.kind == Kind.PRECURSOR))  # one precursor may make another
    rows, active = np.flatnonzero(ordered), np.flatnonzero(scheme.among(stays))
    graph = scheme.consumed()[active][:, rows].T @ scheme.products[active][:, rows]
    count, component = connected_components(graph, connection="strong")
    grouped = membership(component, count)
    links = csr_array(grouped @ abs(graph) @ grouped.T)
    links.setdiag(0)
    links.eliminate_zeros()
    urgency = np.full(count, np.inf)
    np.minimum.at(urgency, component, -traits.carbon[rows].round() - busy[rows] / 2)
    waiting, place = np.bincount(links.indices, minlength=count), np.zeros(count, int)
    ready = sorted((urgency[i], i) for i in np.flatnonzero(waiting == 0))
    for turn in range(count):
        _, i = heapq.heappop(ready)
        place[i] = turn
        for j in links.indices[links.indptr[i] : links.indptr[i + 1]]:
            waiting[j] -= 1
            if not waiting[j]:
                heapq.heappush(ready, (urgency[j], j))
    places = np.full(scheme.n_species, -1)
    places[rows] = place[component]
    return places
