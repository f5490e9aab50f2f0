"""Grouping emitted VOCs by structure and reactivity."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fclusterdata
from scipy.special import exprel

from boxmodel import Scenario
from boxmodel.trajectory import Probe, follow
from compare.score import denominator
from compare.targets import scored_targets
from reducer.lumping.lump import emission_map
from reducer.reference.cases import Goal
from reducer.reference.fluxes import NOTHING, TINY, Fluxes, group_sums
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose, Sampler
from reducer.reference.traits import Kind
from reducer.reference.trajectories import Lanes, prepare
from reducer.reference.turnover import turnover
from reducer.settings import LUMPING, RUNS
from scheme.support.jobs import run_jobs

BLENDS = np.linspace(0, 1, 11)  # of two groups' rates


class _Group(NamedTuple):
    rows: list[int]
    total: np.ndarray  # (hours, runs) ppb
    gain: np.ndarray  # (hours - 1, runs): ppb emitted or made within each hour
    decay: np.ndarray  # the same shape: the hour's length in lifetimes, of the one species for the group


def precursor_groups(
    model: Model, fluxes: Fluxes, sampler: Sampler, goal: Goal, alone: list[str], band: float
) -> tuple[np.ndarray, Sampler, Goal]:
    """Each species' group, a sampler that keeps a group's proportions, and a goal that scores its sum."""
    scheme, varied = model.scheme, sampler.draw(Purpose.TRAINING, RUNS.grouping, 1)
    owner = _owners(model, fluxes, scheme.species.mask(alone), varied, band)
    groups = {name: int(owner[scheme.species.index(name)]) for name in sampler.mixture}
    targets = scored_targets(replace(scheme, emission_map=emission_map(scheme, owner)), goal.targets)
    return owner, replace(sampler, groups=groups), replace(goal, targets=tuple(targets))


def _owners(
    model: Model, fluxes: Fluxes, alone: np.ndarray, scenarios: Sequence[Scenario], band: float
) -> np.ndarray:
    """For each species the precursor whose group it joins, or itself. Those in ``alone`` join none."""
    scheme, traits, _ = model
    owner = np.arange(scheme.n_species)
    rows = np.flatnonzero((traits.kind == Kind.PRECURSOR) & ~alone)
    if len(rows) < 2:
        return owner
    ppb, decay = _courses(model, rows, scenarios)
    gain = (ppb[:, 1:] - ppb[:, :-1] * np.exp(-decay)) / exprel(-decay)
    labels = _families(model, fluxes, rows)
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        for group in _grouped([_Group([rows[i]], ppb[i], gain[i], decay[i]) for i in own], band):
            owner[group.rows] = group.rows[0]
    return owner


def _courses(model: Model, rows: np.ndarray, scenarios: Sequence[Scenario]) -> tuple[np.ndarray, np.ndarray]:
    """(species, hours, runs): ppb at each output, and the lifetimes that pass from one to the next."""

    def one(_: None, job: Lanes) -> tuple[np.ndarray, np.ndarray]:
        system, own = job.system, job.system.position[rows]
        run = follow(system, job.batch, Probe([], rows, np.eye(len(rows))), RUNS.rtol, system.stops[-1])
        run.path["lane"][:, own] = 1.0  # so that each one's loss is its frequency, even where it is spent
        frequency = turnover(system, job.batch.c, run)[1]["lane"][:, own]
        decay = (frequency + np.concatenate([frequency[:1], frequency[:-1]])) / 2 * run.step[:, None]
        good = np.flatnonzero(~run.failed[: len(job.members)])
        return run.targets[good].T, decay.swapaxes(0, 1)[..., good]

    prepared = prepare(model.scheme, scenarios, model.traits.stiff)
    found = [part for part in run_jobs(one, prepared, local=True) if part[0].size]
    hours = min(decay.shape[1] for _, decay in found)
    return np.dstack([ppb[:, : hours + 1] for ppb, _ in found]), np.dstack([d[:, :hours] for _, d in found])


def _grouped(groups: list[_Group], band: float) -> list[_Group]:
    """The two that one rate follows best are joined, for as long as it does."""
    joins = [_joined(*pair) for pair in combinations(groups, 2)]
    while joins:
        error, best = min(joins, key=lambda join: join[0])
        if error > LUMPING.alike * band:
            break
        taken = set(best.rows)
        groups = [group for group in groups if taken.isdisjoint(group.rows)]
        joins = [join for join in joins if taken.isdisjoint(join[1].rows)]
        joins += [_joined(best, group) for group in groups]
        groups.append(best)
    return groups


def _joined(first: _Group, second: _Group) -> tuple[float, _Group]:
    """The worst deviation of one species from their sum, at the best blend of their rates.

    It gets the sources of both, so a ketone that alkanes make can join one that is only emitted.
    """
    first, second = sorted((first, second), key=lambda group: -group.total.sum())
    total, gain = first.total + second.total, first.gain + second.gain
    decays = second.decay + np.multiply.outer(BLENDS, first.decay - second.decay)
    left, added = np.exp(-decays), gain * exprel(-decays)
    lump = np.repeat(total[None], len(BLENDS), axis=0)
    for hour in range(len(gain)):
        lump[:, hour + 1] = left[:, hour] * lump[:, hour] + added[:, hour]
    errors = (np.abs(lump - total) / denominator(total, ["precursor"] * total.shape[1])).max(axis=(1, 2))
    return float(errors.min()), _Group(first.rows + second.rows, total, gain, decays[errors.argmin()])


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
