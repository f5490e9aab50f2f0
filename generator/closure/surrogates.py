"""Products below the cut-off, each sent to the nearest species that the scheme keeps.

Nearness is in the counts of carbons, functional groups, double bonds and rings. A surrogate is smaller than
the product, or has at least as many bonds from carbon to oxygen, so that no carbon goes round in a circle.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from generator.closure.keys import skeleton_of
from generator.molecules import molecule as m
from generator.molecules.skeleton import Skeleton
from scheme import Scheme
from scheme.checks import equation_keys
from scheme.edit import select
from scheme.model import Terms

# Trait: what a difference of one adds to the distance. Those that decide a lifetime or hold NOx weigh most.
WEIGHTS = {
    **{"carbons": 1.0, "nitrates": 6.0, "pans": 10.0, "nitro": 6.0, "chlorines": 3.0},
    **{"aldehydes": 2.0, "oxo": 1.0, "hydroxy": 1.0, "hydroperoxy": 1.5, "acyl": 1.0},
    **{"double_bonds": 4.0, "aromatic": 1.0, "rings": 0.5, "bridges": 0.5},
}
COLUMNS = (*WEIGHTS, "nitrogens", "oxidation", "radical")
_CARBONS, _CHLORINES, _NITROGENS, _OXIDATION, _RADICAL = (
    COLUMNS.index(name) for name in ("carbons", "chlorines", "nitrogens", "oxidation", "radical")
)
LEAST_SIZE = 0.5  # of a surrogate, as a share of the product's carbons
_CHUNK = 100_000  # molecules


class Surrogates(NamedTuple):
    """Per product, indices into the kept molecules, or -1."""

    like: np.ndarray  # takes the product's place one for one: the same kind of radical, and no more nitrogen
    rest: np.ndarray  # a molecule without nitrogen, for the carbon that is left


@cache
def _outline(skeleton: Skeleton) -> tuple[bytes, bytes]:
    """Each atom's free valences; and the carbons, double bonds, aromatic atoms, rings and oxygen bridges."""
    rings, bridges = len(skeleton.bonds) - len(skeleton.atoms) + 1, sum(skeleton.oxygen)
    counts = len(skeleton.carbons), len(skeleton.double_bonds), sum(skeleton.aromatic), rings, bridges
    return bytes(skeleton.free), bytes(counts)


def traits(keys: Sequence[bytes]) -> np.ndarray:
    """A row per molecule, with the ``COLUMNS``."""
    outlines = [_outline(skeleton_of(key)) for key in keys]
    free = np.frombuffer(b"".join([own for own, _ in outlines]), np.uint8)
    counts = np.frombuffer(b"".join([own for _, own in outlines]), np.uint8).reshape(len(keys), -1)
    groups = np.frombuffer(b"".join([key[2 : 2 + 2 * key[1]] for key in keys]), "<u2")
    sizes = np.array([key[1] for key in keys])
    oxo = groups & m.OXO
    by_atom = {
        "nitrates": groups & m.NITRATE > 0,
        "pans": groups & m.PEROXYNITRATE > 0,
        "nitro": groups & m.NITRO > 0,
        "chlorines": groups // m.CL,
        "aldehydes": (groups == m.OXO) & (free > 2),
        "oxo": oxo,
        "hydroxy": groups & m.OH > 0,
        "hydroperoxy": groups & m.OOH > 0,
        "acyl": oxo * (groups != m.OXO),
        "nitrogens": np.bitwise_count(groups & m.NITROGEN),
        "oxidation": np.bitwise_count(groups % m.CL) + oxo + (groups & m.CRIEGEE > 0),
        "radical": (groups & m.UNPAIRED) // m.PEROXY * 2 + oxo * (groups & m.UNPAIRED > 0),
    }
    found = {
        name: np.add.reduceat(own.astype(np.uint8), np.cumsum(sizes) - sizes) for name, own in by_atom.items()
    }
    found |= dict(zip(("carbons", "double_bonds", "aromatic", "rings", "bridges"), counts.T, strict=True))
    found["oxidation"] = found["oxidation"] + found["bridges"]
    return np.column_stack([found[name] for name in COLUMNS]).astype(np.uint8)


def _distinct(keys: Sequence[bytes]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct rows of traits, the first molecule with each, and each molecule's row."""
    rows = np.concatenate([traits(keys[start : start + _CHUNK]) for start in range(0, len(keys), _CHUNK)])
    _, first, inverse = np.unique(
        rows.view(f"V{len(COLUMNS)}").ravel(), return_index=True, return_inverse=True
    )
    return rows[first].astype(np.int16), first, inverse


def nearest(cut: Sequence[bytes], kept: Sequence[bytes]) -> Surrogates:
    """Of equally near molecules, the earliest in ``kept`` is taken."""
    (wanted, _, inverse), (offered, first, _) = _distinct(cut), _distinct(kept)
    offered, first = offered[np.argsort(first)], np.sort(first)
    weights = np.array(list(WEIGHTS.values()))
    like: list[np.ndarray] = []
    rest: list[np.ndarray] = []
    for start in range(0, len(wanted), 500):
        own = wanted[start : start + 500]
        distance = cdist(own[:, : len(weights)] * weights, offered[:, : len(weights)] * weights, "cityblock")
        ordered = (_CARBONS, _CHLORINES, _NITROGENS, _OXIDATION, _RADICAL)
        excess = {i: offered[:, i] - own[:, i, None] for i in ordered}
        onward = (excess[_CARBONS] < 0) | ((excess[_CARBONS] == 0) & (excess[_OXIDATION] >= 0))
        onward &= (offered[:, _CARBONS] >= LEAST_SIZE * own[:, _CARBONS, None]) & (excess[_CHLORINES] <= 0)
        same = (excess[_RADICAL] == 0) & (excess[_NITROGENS] <= 0)
        plain = (offered[:, _RADICAL] == 0) & (offered[:, _NITROGENS] == 0)
        for chosen, allowed in ((like, onward & same), (rest, onward & plain)):
            best = np.where(allowed, distance, np.inf).argmin(axis=1)
            chosen.append(np.where(allowed.any(axis=1), first[best], -1))
    return Surrogates(np.concatenate(like)[inverse], np.concatenate(rest)[inverse])


def without_repeats(scheme: Scheme) -> Scheme:
    """Channels that surrogates made alike become one, under the first's rule. Idle ones go."""
    driver = scheme.with_term(scheme.terms.light >= 0) + 2 * scheme.with_term(scheme.terms.pool >= 0)
    keys = equation_keys(scheme) + driver.astype(np.uint64)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    terms = scheme.terms._replace(reaction=first[group].astype(np.int32)[scheme.terms.reaction])
    shape = terms.pool, terms.light, terms.law, terms.reaction
    order = np.lexsort(shape)
    starts = np.flatnonzero(np.any([np.diff(column[order], prepend=-2) != 0 for column in shape], axis=0))
    summed = Terms(*(column[order[starts]] for column in terms))
    summed = summed._replace(scale=np.add.reduceat(terms.scale[order], starts))
    products, reactants = scheme.products, scheme.reactants
    only = products.indices[products.indptr[:-1].clip(max=products.nnz - 1)]
    idle = (reactants[:, 1] < 0) & (np.diff(products.indptr) == 1) & (only == reactants[:, 0])
    kept = (first[group] == np.arange(len(group))) & ~idle
    return select(replace(scheme, terms=summed), kept, scheme.species.names)
