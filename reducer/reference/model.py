"""A scheme on its way through the reduction."""

from typing import NamedTuple

import numpy as np

from reducer.reference.traits import Traits
from scheme import Scheme
from scheme.edit import reachable, select

POOL, PROXY_POOL = "RO2", "proxy pool"  # of a lumped scheme: see lumping/pools.py


class Model(NamedTuple):
    """A scheme with its traits, and what became of the species that it was made from."""

    scheme: Scheme
    traits: Traits
    members: dict[str, list[str]]  # species: the input's species that it stands for, the main one first


def without_orphans(model: Model) -> Model:
    """Drop the species that nothing makes any more."""
    scheme, traits, members = model
    roots = scheme.species.names_of(~traits.free)
    smaller = select(scheme, reachable(scheme, roots), roots)
    rows = np.flatnonzero(scheme.species.mask(smaller.species.names))
    return Model(smaller, traits.take(rows), {name: members[name] for name in smaller.species.names})
