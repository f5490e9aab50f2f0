"""Branching that shifts with temperature, such as an alkoxy radical's between O2 and decomposition.

Fixed yields cannot follow it, so where it matters a lump gets two parallel reactions with one partner:
one for the channels that gain on the others with heat, and one for the rest.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.csgraph import connected_components

from boxmodel.conditions.ambient import Air
from reducer.reference.fluxes import NOTHING, TINY, Channels, Fluxes, group_sums, membership
from reducer.settings import LUMPING


def warming(fluxes: Fluxes, groups: np.ndarray) -> np.ndarray:
    """How much faster than its group each channel's ln k rises, per standard deviation of 1/T."""
    coldness = 1 / fluxes.air.temperature - np.mean(1 / fluxes.air.temperature)
    if coldness.std() < 1e-9 or not (groups >= 0).any():
        return np.zeros(len(groups))
    rise = -np.log(np.abs(fluxes.k) + TINY) @ coldness / (len(coldness) * coldness.std())
    flux = fluxes.flux.sum(axis=1) + TINY
    sums = group_sums(groups, np.column_stack([flux * rise, flux]), groups.max() + 1)
    return np.where(groups >= 0, rise - (sums[:, 0] / (sums[:, 1] + TINY))[groups], 0.0)


def pressure_order(k: np.ndarray, weight: np.ndarray, air: Air) -> float:
    """d ln k / d ln M at a fixed temperature: the weighted mean for ``k`` of shape (channels, scenarios).

    It is zero where the scenarios' densities vary too little, but with their temperatures, to show it.
    """
    trend = np.vander(300 / air.temperature - 1, 4)
    density = np.log(air.density / air.density.mean())
    density = density - trend @ np.linalg.lstsq(trend, density)[0]
    if density.std() < LUMPING.thin_air:
        return 0.0
    return float(np.average(np.log(np.abs(k) + TINY) @ density, weights=weight) / (density @ density))


def _warm_exits(fluxes: Fluxes, fast: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By channel, the ``fast`` species that it ends or -1 and whether it is warm; then each one's warm share.

    The shares are (species, scenarios).
    """
    channels, count = fluxes.channels, len(fast)
    exits = np.where(fast[channels.species] & (channels.partner == NOTHING), channels.species, -1)
    is_warm = warming(fluxes, exits) > 1e-6
    warm, whole = (group_sums(rows, fluxes.k, count) for rows in (np.where(is_warm, exits, -1), exits))
    return exits, is_warm, warm / (whole + TINY)


def misrouted(fluxes: Fluxes, fast: np.ndarray) -> np.ndarray:
    """For each ``fast`` species, the flux that a warm and a cold Arrhenius reaction would send astray.

    They cannot follow a share that levels off with heat, or one that O2 takes in proportion to the pressure.
    """
    share, loss = _warm_exits(fluxes, fast)[2], fluxes.loss()
    trend = np.vander(300 / fluxes.air.temperature - 1, 2)
    astray = np.zeros(len(fast))
    for i in np.flatnonzero(share.max(axis=1) > 0).tolist():
        for own in (share[i], 1 - share[i]):
            weight = np.sqrt(np.maximum(loss[i], 0)) * own
            line = np.linalg.lstsq(trend * weight[:, None], np.log(np.maximum(own, 1e-9)) * weight)[0]
            astray[i] += loss[i] @ np.abs(np.exp(np.minimum(trend @ line, 1)) - own) / 2
    return astray


def through_fast(fluxes: Fluxes, fast: np.ndarray, ends: csr_array, fixed: np.ndarray) -> Fluxes:
    """Divide each channel that makes a ``fast`` species into that species' warm and cold fates.

    ``ends`` is what fast species end as on average. Channels of the ``fixed`` species stay whole.
    """
    channels, count = fluxes.channels, len(fast)
    exits, is_warm, warm_share = _warm_exits(fluxes, fast)
    made = csr_array(channels.products @ diags_array(1.0 * (warm_share.max(axis=1) > 0)))
    dark = channels.partners[channels.partner, 3] < 0
    rows = np.flatnonzero((made.sum(axis=1) > 0) & dark & ~(fast | fixed)[channels.species])
    if not len(rows):
        return fluxes
    main = made[rows].argmax(axis=1)
    picked = csr_array((made[rows, main], (np.arange(len(rows)), main)), shape=(len(rows), count))
    final = channels.products @ (diags_array(1.0 * ~fast) + ends)
    sides = []
    for side in (is_warm, ~is_warm):
        weights = membership(np.where(side, exits, -1), count, fluxes.flux.sum(axis=1) + TINY)
        fates = diags_array(1 / np.maximum(weights.sum(axis=1), TINY)) @ weights @ final
        sides.append(channels.products[rows] - picked + picked @ fates)
    whole = np.setdiff1d(np.arange(len(exits)), rows)
    order = np.concatenate([whole, rows, rows])
    columns = {name: getattr(channels, name)[order] for name in ("term", "species", "partner", "wet")}
    shares = np.vstack([np.ones((len(whole), fluxes.k.shape[1])), warm_share[main], 1 - warm_share[main]])
    products = vstack([channels.products[whole], *sides], format="csr")
    return replace(
        fluxes, channels=channels._replace(products=products, **columns), k=fluxes.k[order] * shares
    )


def reversible_shifts(channels: Channels, owner: np.ndarray, becomes: csr_array) -> np.ndarray:
    """The channels by which a lump turns into an isomer that can turn back, as by losing and regaining O2.

    They can be a thousand times as fast as the exits that decide its fate, so they get their own reaction.
    """
    lump = np.where(channels.partner == NOTHING, owner[channels.species], -1)
    made = (channels.products @ becomes).tocoo()
    _, cycle = connected_components(membership(lump, becomes.shape[1]) @ made, connection="strong")
    back = np.bincount(made.row, made.data * (cycle[made.col] == cycle[lump[made.row]]), len(lump))
    return (lump >= 0) & (back > 0.5)


def warm_sides(
    fluxes: Fluxes, groups: np.ndarray, products: csr_array, scale: float, lumps: int
) -> np.ndarray:
    """The channels that are to form a parallel reaction beside the rest of their group (-1: none).

    ``products`` is by channel, and ``scale`` is the flux of the precursors.
    """
    if not (groups >= 0).any():
        return groups >= 0
    _, own = np.unique(np.column_stack([groups, fluxes.channels.species]), axis=0, return_inverse=True)
    rise = warming(fluxes, np.where(groups >= 0, own.ravel(), -1))
    shifted = membership(groups, groups.max() + 1, fluxes.flux.sum(axis=1) * rise) @ products
    matters = np.abs(shifted).sum(axis=1) / scale
    chosen = np.argsort(-matters, kind="stable")[
        : min(int(LUMPING.parallel * lumps), (matters > LUMPING.branching).sum())
    ]
    return np.isin(groups, chosen) & (rise > 1e-6)
