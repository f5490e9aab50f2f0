"""Grouping emitted VOCs by structure and reactivity."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from boxmodel.scenario import Scenario
from compare.score import denominator
from reducer.cases import Goal
from reducer.lump import Model
from reducer.traits import Kind
from reducer.usage import Usage, group_sums

ALIKE = 0.55  # of the band: how far one species may be from the sum of a group
BLENDS = np.linspace(0, 1, 11)  # of two groups' rates
TRACE = 1e-12  # ppb


class _Group(NamedTuple):
    rows: list[int]
    total: np.ndarray  # (hours, runs) ppb
    start: np.ndarray  # (runs) ppb, which is in proportion to the emissions
    decay: np.ndarray  # (hours, runs): the logarithm of what one species would have of that


def precursor_groups(
    model: Model, usage: Usage, alone: np.ndarray, scenarios: Sequence[Scenario], band: float
) -> np.ndarray:
    """For each species the precursor whose group it joins, or itself. Those in ``alone`` join none.

    Within a structure class, the two groups that one rate follows best are joined, for as long as it does.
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
    labels = _structures(model, usage, rows)
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        groups = [_Group([rows[i]], ppb[i], start[i], np.log(ppb[i] / start[i])) for i in own]
        while len(groups) > 1:
            joins = {
                pair: _joined(*map(groups.__getitem__, pair)) for pair in combinations(range(len(groups)), 2)
            }
            pair = min(joins, key=lambda pair: joins[pair][0])
            if joins[pair][0] > ALIKE * band:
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


def _structures(model: Model, usage: Usage, rows: np.ndarray) -> np.ndarray:
    """Equal labels for those alike in oxygen, nitrogen, aromatic rings, ozonolysis and photolysis."""
    scheme, traits, _ = model
    channels = usage.channels
    first, *_, light = channels.partners[channels.partner].T
    routes = np.column_stack([first == scheme.species.position.get("O3", -2), light >= 0])
    taken = group_sums(channels.species, 1.0 * routes, scheme.n_species) > 0
    carbon, hydrogen, oxygen = (scheme.species.count(element) for element in "CHO")
    aromatic = (carbon >= 6) & (hydrogen <= 2 * carbon - 6)
    structure = np.column_stack([oxygen > 0, aromatic, taken, traits.nitrogen, traits.totals])
    return np.unique(structure[rows], axis=0, return_inverse=True)[1].ravel()
