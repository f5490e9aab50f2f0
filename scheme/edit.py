"""New schemes from old ones. All work on columns, so they suit millions of reactions."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import TypeVar

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from scheme.expression import SCENARIO_VARIABLES, scenario_variables, substituted
from scheme.model import Scheme, Terms
from scheme.roles import is_submechanism
from scheme.species import SMALL_SPECIES, Species
from scheme.support.errors import InputError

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


def reachable(scheme: Scheme, present: Iterable[str], among: np.ndarray | None = None) -> np.ndarray:
    """A mask of the reactions, ``among`` all by default, that can ever run once ``present`` are there.

    Each reaction counts down the reactants that it waits for, so the work is linear in the scheme's size.
    """
    found, products, uses = scheme.species.mask(present), scheme.products, scheme.consumed()
    waiting = np.diff(uses.indptr) + (0 if among is None else ~among)
    users, new = uses.tocsc(), np.flatnonzero(found)
    made = _entries(products, np.flatnonzero(waiting == 0))
    while True:
        reactions = _entries(users, new)
        np.subtract.at(waiting, reactions, 1)
        made = np.append(made, _entries(products, reactions[waiting[reactions] == 0]))
        new, made = np.unique(made[~found[made]]), made[:0]
        if not len(new):
            return waiting == 0
        found[new] = True


def _entries(matrix: csr_array | csc_array, rows: np.ndarray) -> np.ndarray:
    """The indices in some rows of a sparse matrix, without the cost of slicing it."""
    starts, counts = matrix.indptr[rows], matrix.indptr[rows + 1] - matrix.indptr[rows]
    return matrix.indices[np.repeat(starts - counts.cumsum() + counts, counts) + np.arange(counts.sum())]


def restrict(scheme: Scheme, precursors: Sequence[str], others: Iterable[str] = ()) -> Scheme:
    """Cut a scheme to its inorganic chemistry and what methane and some VOCs can reach.

    Parameters
    ----------
    scheme : Scheme
    precursors : list of str
        The VOCs, by the scheme's own names. One that it holds in a lump stays emitted as that lump.
    others : list of str
        Further species that will be in the air, such as those of a scenario.

    Returns
    -------
    Scheme

    Examples
    --------
    >>> "C3H8" in restrict(load_scheme("mcm-like:ethane+propane"), ["C2H6"]).species
    False
    """
    lumps, others = scheme.emission_map, [scheme.spelt(name) for name in others]
    emitted, present = (
        [species for name in names for species in lumps.get(name, [name])] for names in (precursors, others)
    )
    for name in emitted:
        scheme.species.index(name)
    if lumps:
        # A lump that is also emitted in its own right is one of its own members.
        shared = {species for shares in lumps.values() for species in shares}
        kept = [*precursors, *(name for name in others if name in lumps or name in shared)]
        emission_map = {voc: lumps.get(voc, {voc: 1.0}) for voc in kept}
        scheme = replace(scheme, emission_map=emission_map, chosen_vocs=tuple(precursors))
    active = reachable(scheme, [*emitted, *present, *_in_the_air(scheme)])
    return select(
        replace(scheme, precursors=tuple(dict.fromkeys(emitted))), active, [*present, *scheme.constants]
    )


def _in_the_air(scheme: Scheme) -> list[str]:
    """The species that are there whichever VOC is emitted, whether or not the scheme makes them."""
    species = scheme.species
    found = species.mask(["CH4", "CO", "O3", "NO", "NO2", "NO3", "OH", "HO", "HO2"])
    found |= scheme.reacting(scheme.inorganic_reactions())
    if is_submechanism(scheme):
        # The mechanism that it joins supplies the small species, and radicals such as acetyl peroxy.
        organic = ~species.inorganic
        partners = scheme.reacting(scheme.among(organic) & (scheme.reactants[:, 1] >= 0))
        change = scheme.stoichiometry()
        partners[change.indices[change.data > 0]] = False
        found |= species.inorganic_molecules | species.mask(SMALL_SPECIES)
        found |= partners & ~scheme.meeting("OH", "HO")
    return species.names_of(found)


def with_inorganic_products(scheme: Scheme) -> Scheme:
    """What inorganic species alone can make holds no carbon, though it has no formula, such as a counter."""
    species = scheme.species
    unknown = np.isnan(species.count("C"))
    if not unknown.any():
        return scheme
    organic = ~unknown & ~species.inorganic_molecules
    # A scheme that leaves methane unspoken has OH make a radical, which gives itself away by its products.
    alone = np.append(unknown | organic, False)[scheme.reactants].sum(axis=1) == 1
    organic |= unknown & (scheme.pooled() | scheme.reacting(alone & scheme.making(organic)))
    among = (scheme.reactants[:, 0] >= 0) & ~scheme.involves(organic)
    active = reachable(scheme, species.names_of(species.inorganic_molecules), among)
    made, atoms = scheme.products[np.flatnonzero(active)].indices, species.atoms.copy()
    atoms[made[unknown[made]], 0] = 0.0
    return replace(scheme, species=replace(species, atoms=atoms))


def with_variables(scheme: Scheme, values: Mapping[str, float], advice: str) -> Scheme:
    """The scheme with numbers in place of AtChem2's variables. ``advice`` is for one that is missing."""
    if not (given := variable_values(scheme, values, advice)):
        return scheme
    laws = (law._replace(factor=law.factor and substituted(law.factor, given)) for law in scheme.laws)
    return replace(scheme, laws=tuple(laws))


def variable_values(scheme: Scheme, values: Mapping[str, Item], advice: str) -> dict[str, Item | float]:
    """The value of each of AtChem2's variables that the rates use. JFAC is 1 unless it is given."""
    known: dict[str, Item | float] = {"JFAC": 1.0, **values}
    for name in (names := scheme.variables):
        if name not in known:
            uses = np.array([name in scenario_variables(law.factor) for law in scheme.laws])
            reaction = scheme.reaction(int(scheme.with_term(uses[scheme.terms.law]).argmax()))
            where = f"{scheme.name}_rates.f90" if scheme.provenance.host else "the mechanism"
            raise InputError(
                f"{reaction.source()}: the rate of {reaction.equation()} needs a value for {name} "
                f"({SCENARIO_VARIABLES[name][0]}); {advice}, or add '{name} = value ;' to {where}"
            )
    return {name: known[name] for name in names}


def join(first: Scheme, *rest: Scheme) -> Scheme:
    """All reactions of all schemes, matching species and pools by name. Nothing is de-duplicated.

    The first scheme's name and provenance are kept, and so is the first known value of each property.
    """
    parts = (first, *rest)
    species, species_rows = Species.merged([part.species for part in parts])
    laws, law_rows = _union([part.laws for part in parts])
    lights, light_rows = _union([part.photolyses for part in parts])
    pools, pool_rows = _union([list(part.pools) for part in parts])
    origins, origin_rows = _union([part.origins for part in parts])
    if clashes := sorted(name for name, count in Counter(j.name for j in lights).items() if count > 1):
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
    placed = [(part, np.append(row, np.int32(-1))) for part, row in zip(parts, species_rows, strict=True)]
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

    def renamed(table: Mapping[str, Mapping[str, float]]) -> dict[str, dict[str, float]]:
        return {key: {new_names.get(name, name): x for name, x in row.items()} for key, row in table.items()}

    return replace(
        scheme,
        species=species,
        emission_map=renamed(scheme.emission_map),
        class_weights=renamed(scheme.class_weights),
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
