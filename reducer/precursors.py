"""Grouping emitted VOCs by structure and reactivity."""

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from reducer.lump import Model
from reducer.traits import Kind
from reducer.usage import NOTHING, TINY, Usage, group_sums

RATIO = 1.7  # between the fastest and the slowest member of a group, with any one partner
RESIDENCE = 2 * 86400.0  # s; losses much slower than this need not be alike


def precursor_groups(model: Model, usage: Usage, alone: np.ndarray) -> np.ndarray:
    """For each species the precursor whose group it joins, or itself. Those in ``alone`` join none."""
    scheme, traits, _ = model
    owner = np.arange(scheme.n_species)
    rows = np.flatnonzero((traits.kind == Kind.PRECURSOR) & ~alone)
    channels, flux = usage.channels, usage.flux.sum(axis=1)
    first, *_, light = channels.partners[channels.partner].T
    routes = [first == scheme.species.position.get(name, -2) for name in ("OH", "O3", "NO3")] + [light >= 0]
    amount = usage.exposure[:, NOTHING].sum(axis=1) + TINY
    losses = (
        group_sums(channels.species, flux[:, None] * np.column_stack(routes), len(owner)) / amount[:, None]
    )
    carbon, hydrogen, oxygen = (scheme.species.count(element) for element in "CHO")
    aromatic = (carbon >= 6) & (hydrogen <= 2 * carbon - 6)
    structure = np.column_stack(
        [oxygen > 0, aromatic, losses[:, 1] > 0, losses[:, 3] > 0, traits.nitrogen, traits.totals]
    )
    labels = np.unique(structure[rows], axis=0, return_inverse=True)[1].ravel()
    for alike in (rows[labels == label] for label in np.unique(labels)):
        if len(alike) > 1:
            features = np.log1p(RESIDENCE * losses[alike])
            groups = fclusterdata(features, np.log(RATIO), "distance", "chebyshev", method="complete")
            for group in (alike[groups == label] for label in np.unique(groups)):
                owner[group] = group[amount[group].argmax()]
    return owner
