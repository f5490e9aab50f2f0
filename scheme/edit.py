"""New schemes from old ones. All work on columns, so they suit millions of reactions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array, vstack

from scheme.errors import InputError
from scheme.model import Scheme, Terms
from scheme.species import Species

Item = TypeVar("Item")


def select(scheme: Scheme, reactions: np.ndarray, keep: Iterable[str] = ()) -> Scheme:
    """The reactions in a mask, with the species that they, the precursors and ``keep`` name."""
    reactants, products = scheme.reactants[reactions], scheme.products[np.flatnonzero(reactions)]
    used = scheme.species.mask([*keep, *scheme.precursors])
    used[reactants[reactants >= 0]] = True
    used[products.indices] = True
    row = _renumbering(used)
    terms = Terms(*(column[reactions[scheme.terms.reaction]] for column in scheme.terms))
    law, laws = _compact(terms.law, scheme.laws)
    light, photolyses = _compact(terms.light, scheme.photolyses)
    origin, origins = _compact(scheme.origin[reactions], scheme.origins)
    species = scheme.species.take(np.flatnonzero(used))
    return replace(
        scheme,
        species=species,
        reactants=row[reactants],
        products=_relabel(products, row, len(species)),
        terms=terms._replace(reaction=_renumbering(reactions)[terms.reaction], law=law, light=light),
        laws=laws,
        photolyses=photolyses,
        pools={name: row[members[used[members]]] for name, members in scheme.pools.items()},
        origins=origins,
        origin=origin,
        line=scheme.line[reactions],
        fixed=tuple(name for name in scheme.fixed if name in species),
    )


def reachable(scheme: Scheme, present: Iterable[str]) -> np.ndarray:
    """A mask of the reactions that can ever run, starting from those of ``present`` that exist."""
    found = np.append(scheme.species.mask(present), True)  # the last entry answers for the padding
    active = np.zeros(scheme.n_reactions, bool)
    waiting = np.arange(scheme.n_reactions)
    while (ready := found[scheme.reactants[waiting]].all(axis=1)).any():
        active[waiting[ready]] = True
        found[scheme.products[waiting[ready]].indices] = True
        waiting = waiting[~ready]
    return active


def restrict(scheme: Scheme, precursors: Sequence[str], others: Iterable[str] = ()) -> Scheme:
    """What ``precursors``, methane, ozone, NOx, CO and ``others`` (a scenario's species) can reach."""
    for name in precursors:
        scheme.species.index(name)
    others = list(others)
    active = reachable(scheme, [*precursors, *others, "CH4", "O3", "NO", "NO2", "CO"])
    return select(replace(scheme, precursors=tuple(dict.fromkeys(precursors))), active, others)


def join(first: Scheme, *rest: Scheme) -> Scheme:
    """All reactions of all schemes, matching species and pools by name. Nothing is de-duplicated.

    The first scheme's name and metadata are kept, and so is the first known value of each property.
    """
    parts = (first, *rest)
    species, species_rows = _join_species([part.species for part in parts])
    laws, law_rows = _union([part.laws for part in parts])
    lights, light_rows = _union([part.photolyses for part in parts])
    pools, pool_rows = _union([list(part.pools) for part in parts])
    origins, origin_rows = _union([part.origins for part in parts])
    names = [light.name for light in lights]
    if clashes := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"the schemes give {', '.join(clashes)} different parameters")
    offsets = np.cumsum([0, *(part.n_reactions for part in parts)]).tolist()
    terms = [
        Terms(
            part.terms.reaction + offsets[i],
            part.terms.scale,
            law_rows[i][part.terms.law],
            light_rows[i].astype(np.int16)[part.terms.light],
            pool_rows[i].astype(np.int16)[part.terms.pool],
        )
        for i, part in enumerate(parts)
    ]
    placed = list(zip(parts, species_rows, strict=True))
    return replace(
        first,
        species=species,
        reactants=np.concatenate([row[part.reactants] for part, row in placed]),
        products=vstack([_relabel(part.products, row, len(species)) for part, row in placed], format="csr"),
        terms=Terms(*map(np.concatenate, zip(*terms, strict=True))),
        laws=laws,
        photolyses=lights,
        pools={
            name: np.unique(np.concatenate([row[p.pools[name]] for p, row in placed if name in p.pools]))
            for name in pools
        },
        origins=origins,
        origin=np.concatenate([row[part.origin] for part, row in zip(parts, origin_rows, strict=True)]),
        line=np.concatenate([part.line for part in parts]),
        precursors=tuple(dict.fromkeys(name for part in parts for name in part.precursors)),
        fixed=tuple(dict.fromkeys(name for part in parts for name in part.fixed)),
    )


def rename(scheme: Scheme, new_names: Mapping[str, str]) -> Scheme:
    """Give species other names. Two species may not end up with one name."""
    names = [new_names.get(name, name) for name in scheme.species.names]
    species = replace(scheme.species, names=names)
    if len(species.position) < len(names):
        twice = next(name for row, name in enumerate(names) if species.position[name] != row)
        raise InputError(f"{scheme.name}: two species would both be named {twice}")
    return replace(
        scheme,
        species=species,
        precursors=tuple(new_names.get(name, name) for name in scheme.precursors),
        fixed=tuple(new_names.get(name, name) for name in scheme.fixed),
    )


def _renumbering(kept: np.ndarray) -> np.ndarray:
    """New rows for old ones, with an extra entry that sends the padding -1 to itself."""
    return np.append(np.cumsum(kept, dtype=np.int32) - 1, np.int32(-1))


def _compact(rows: np.ndarray, table: Sequence[Item]) -> tuple[np.ndarray, tuple[Item, ...]]:
    used = np.zeros(len(table) + 1, bool)
    used[rows] = True
    used = used[:-1]
    return _renumbering(used).astype(rows.dtype)[rows], tuple(compress(table, used))


def _relabel(products: csr_array, row: np.ndarray, count: int) -> csr_array:
    columns = (products.data.copy(), row[products.indices], products.indptr.copy())
    matrix = csr_array(columns, shape=(products.shape[0], count))
    matrix.sort_indices()
    return matrix


def _union(tables: Sequence[Sequence[Item]]) -> tuple[tuple[Item, ...], list[np.ndarray]]:
    """The distinct items, and for each table the new row of each item followed by -1."""
    merged: dict[Item, int] = {}
    rows = [np.array([*(merged.setdefault(x, len(merged)) for x in table), -1], np.int32) for table in tables]
    return tuple(merged), rows


def _join_species(tables: Sequence[Species]) -> tuple[Species, list[np.ndarray]]:
    names, rows = _union([table.names for table in tables])
    smiles = np.full(len(names), "", object)
    atoms = np.full((len(names), tables[0].atoms.shape[1]), np.nan)
    for table, padded in zip(tables, rows, strict=True):
        row = padded[:-1]
        smiles[row] = np.where(smiles[row] == "", np.array(table.smiles, object), smiles[row])
        atoms[row] = np.where(np.isnan(atoms[row]), table.atoms, atoms[row])
    return Species(names, smiles.tolist(), atoms), rows
