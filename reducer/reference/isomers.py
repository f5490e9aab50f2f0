"""Radicals that turn into each other, as by a reversible H shift.

That flux can be a thousand times what passes through them, and would make each seem a main species.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from reducer.reference.fluxes import group_sums, membership
from reducer.reference.model import Model


class Isomers(NamedTuple):
    group: np.ndarray  # for each species, a label that it shares with those that it turns into and back
    shifts: np.ndarray  # True for the reactions within a group

    @classmethod
    def of(cls, model: Model) -> Self:
        """Only those of a mixture, where there are hundreds. Otherwise each species is a group."""
        scheme, traits, _ = model
        radicals = traits.radical & traits.free & traits.mixed
        alone = (scheme.reactants[:, 1] < 0) & scheme.using(radicals)
        alone &= ~scheme.with_term((scheme.terms.pool >= 0) | (scheme.terms.light >= 0))
        first = np.where(alone, scheme.reactants[:, 0], -1)
        graph = membership(first, scheme.n_species) @ scheme.products
        group = connected_components(graph, connection="strong")[1]
        made = scheme.products.tocoo()
        within = alone[made.row] & (group[made.col] == group[first[made.row]])
        return cls(group, np.bincount(made.row, within, scheme.n_reactions) > 0)

    def shared(self, made: np.ndarray) -> np.ndarray:
        """For each species, what all of its group ``made``."""
        return group_sums(self.group, made, len(self.group))[self.group]
