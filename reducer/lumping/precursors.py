"""Grouping emitted VOCs by structure and reactivity."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from boxmodel import Scenario
from compare.score import denominator
from compare.targets import scored_targets
from reducer.lumping.lump import emission_map
from reducer.reference.cases import Goal
from reducer.reference.fluxes import NOTHING, TINY, Fluxes, group_sums
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose, Sampler
from reducer.reference.traits import Kind
from reducer.settings import LUMPING, RUNS

BLENDS = np.linspace(0, 1, 11)  # of two groups' rates
TRACE = 1e-12  # ppb


class _Group(NamedTuple):
    rows: list[int]
    total: np.ndarray  # (hours, runs) ppb
    start: np.ndarray  # (runs) ppb, which is in proportion to the emissions
    decay: np.ndarray  # (hours, runs): the logarithm of what one species would have of that


def precursor_groups(
    model: Model, fluxes: Fluxes, sampler: Sampler, goal: Goal, alone: list[str], band: float
) -> tuple[np.ndarray, Sampler, Goal]:
    """Each species' group, a sampler that keeps a group's proportions, and a goal that scores its sum."""
    scheme, varied = model.scheme, sampler.draw(Purpose.TRAINING, RUNS.grouping, 1)
    owner = _owners(model, fluxes, scheme.species.mask(alone), varied, band)
    groups = {name: int(owner[scheme.species.index(name)]) for name in sampler.mixture}
    targets = scored_targets(replace(scheme, metadata=emission_map(scheme, owner)), goal.targets)
    return owner, replace(sampler, groups=groups), replace(goal, targets=tuple(targets))


def _owners(
    model: Model, fluxes: Fluxes, alone: np.ndarray, scenarios: Sequence[Scenario], band: float
) -> np.ndarray:
    """For each species the precursor whose group it joins, or itself. Those in ``alone`` join none.

    Within a family, the two groups that one rate follows best are joined, for as long as it does.
    """
    scheme, traits, _ = model
    owner = np.arange(scheme.n_species)
    rows = np.flatnonzero((traits.kind == Kind.PRECURSOR) & ~alone)
    if len(rows) < 2:
        return owner
    names = tuple(scheme.species.names_of(rows))
    cases = Goal(names, (band,) * len(names), ()).cases(model, scenarios)
    hours = min(len(case.reference) for case in cases)
    ppb = np.maximum(np.stack([case.reference[:hours].T for case in cases], axis=-1), TRACE)
    start = np.where(ppb[:, 0] > TRACE, ppb[:, 0], ppb[:, 1])
    labels = _families(model, fluxes, rows)
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        groups = [_Group([rows[i]], ppb[i], start[i], np.log(ppb[i] / start[i])) for i in own]
        while len(groups) > 1:
            joins = {
                pair: _joined(*map(groups.__getitem__, pair)) for pair in combinations(range(len(groups)), 2)
            }
            pair = min(joins, key=lambda pair: joins[pair][0])
            if joins[pair][0] > LUMPING.alike * band:
                break
            groups = [joins[pair][1], *(group for i, group in enumerate(groups) if i not in pair)]
        for group in groups:
            owner[group.rows] = group.rows[0]
    return owner


def _joined(first: _Group, second: _Group) -> tuple[float, _Group]:
    """The worst deviation of one species from their sum, at the best blend of their rates."""
    first, second = sorted((first, second), key=lambda group: -group.total.sum())
    total, start = first.total + second.total, first.start + second.start
    decays = second.decay + np.multiply.outer(BLENDS, first.decay - second.decay)
    scale = denominator(total, ["precursor"] * total.shape[1])
    errors = (np.abs(start * np.exp(decays) - total) / scale).max(axis=(1, 2))
    return float(errors.min()), _Group(first.rows + second.rows, total, start, decays[errors.argmin()])


def _families(model: Model, fluxes: Fluxes, rows: np.ndarray) -> np.ndarray:
    """Equal labels for those alike in structure, and in their rates with each partner."""
    scheme, traits, _ = model
    channels, flux = fluxes.channels, fluxes.flux.sum(axis=1)
    first, *_, light = channels.partners[channels.partner].T
    routes = [first == scheme.species.position.get(name, -2) for name in ("OH", "O3", "NO3")] + [light >= 0]
    amount = fluxes.exposure[:, NOTHING].sum(axis=1, keepdims=True) + TINY
    losses = group_sums(channels.species, flux[:, None] * np.column_stack(routes), len(amount)) / amount
    carbon, hydrogen, oxygen = (scheme.species.count(element) for element in "CHO")
    saturated, aromatic = hydrogen >= 2 * carbon + 2, (carbon >= 6) & (hydrogen <= 2 * carbon - 6)
    structure = [oxygen > 0, saturated, aromatic, losses[:, [1, 3]] > 0, traits.nitrogen, traits.totals]
    features = np.column_stack([*structure, np.log1p(LUMPING.residence * losses)])[rows]
    return fclusterdata(features, np.log(LUMPING.rate_ratio), "distance", "chebyshev", method="complete")
