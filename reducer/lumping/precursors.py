"""Grouping emitted VOCs by structure and reactivity."""

import heapq
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fclusterdata
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from compare.targets import scored_targets
from reducer.lumping.compounds import compound_class
from reducer.lumping.courses import Group, Tolerance, courses
from reducer.lumping.fixed_lumps import placed, without_placed
from reducer.lumping.lump import emission_map
from reducer.reference.cases import Goal
from reducer.reference.fluxes import NOTHING, TINY, Fluxes, group_sums, membership
from reducer.reference.model import Model
from reducer.reference.sampling import ABSENT, Purpose, Sampler
from reducer.reference.traits import Kind
from reducer.request import Request
from reducer.settings import LUMPING, RULES, RUNS
from scheme import InputError

ODDS = np.array([0.4, 0.7, 1.0, 1.4, 2.5])  # of two groups' rates in a blend, against those of their amounts
NEIGHBOURS = 6  # the groups nearest in lifetime, with which each is tried
RARE = 2.5  # standard deviations of the shares, which a group must bear
MINOR = 0.005  # moles per mole of the mixture: the source of a product is set against at least this

Spread = Callable[[list[int]], float]
"""In bands, how far a group's products stray when the shares of these members vary apart."""
Error = Callable[[Group, Group], float]


class Grouping(NamedTuple):
    model: Model  # without the precursors that went to fixed lumps, nor what only they make
    owner: np.ndarray  # for each of its species, the precursor whose group it joins, or itself
    sampler: Sampler
    goal: Goal  # it scores or holds each group's sum


def precursor_groups(
    model: Model, fluxes: Fluxes, sampler: Sampler, goal: Goal, alone: list[str], request: Request
) -> Grouping:
    """Those in ``alone`` join no group. Groups are wider if their sums are only held, and no targets."""
    scheme, traits, _ = model
    runs = 2 * RUNS.grouping if request.free_shares else RUNS.grouping
    scenarios = sampler.draw(Purpose.TRAINING, runs, 1)
    each = courses(model, np.flatnonzero(scheme.species.mask(scheme.precursors)), scenarios)
    alone_rows = scheme.species.mask(alone)
    scored = any(name in goal.targets and name not in alone for name in scheme.precursors)
    tolerance = Tolerance(request.bands.default) if scored else Tolerance.held(each)
    if request.free_shares:
        tolerance = tolerance._replace(most=LUMPING.alike_apart)
    joining = [own for own in each if traits.kind[own.rows[0]] == Kind.PRECURSOR]
    joining = [own for own in joining if not alone_rows[own.rows[0]]]
    spread = _spread(model, fluxes, sampler.mixture) if request.free_shares else lambda _: 0.0
    error = partial(_error, traits.carbon, spread, LUMPING.size_ratio, tolerance)
    groups = _grouped(joining, _families(model, fluxes, joining, scored), error, tolerance)

    # A group that one of the fixed lumps can stand for needs no species of its own.
    lumps = [own for own in each if scheme.species.names[own.rows[0]] in request.fixed_lumps]
    moved = placed(model, goal, groups, lumps, tolerance, scenarios)
    groups = [group for group in groups if scheme.species.names[group.rows[0]] not in moved]

    # A set size must leave room for the products, even if the groups' sums then leave the band.
    if request.max_species is not None:
        room = _room(model, request.max_species) - int((alone_rows & (traits.kind == Kind.PRECURSOR)).sum())
        if len(groups) > (most := int(LUMPING.emitted * room)):
            wide = Tolerance.held(each, LUMPING.wide_floor)._replace(most=0.0)
            error = partial(_error, traits.carbon, spread, LUMPING.wide_size_ratio, wide)
            groups = _grouped(groups, _families(model, fluxes, groups, False), error, wide, most)
        if len(groups) > room:
            raise InputError(
                f"--max-species is at least {len(groups) - room} too few: a lump holds only like compounds, "
                f"so the precursors alone need {len(groups)}"
            )
    leeway = {scheme.species.names[own.rows[0]]: tolerance.error(own) / tolerance.most for own in groups}

    idle = {name for name in request.fixed_lumps if sampler.mixture.get(name, 0.0) <= ABSENT}
    mixture = {name: share for name, share in sampler.mixture.items() if name not in idle}
    idle -= set(moved.values())
    sampler = replace(sampler, mixture=mixture)
    if moved or idle:
        model = without_placed(model, moved, idle, sampler.draw(Purpose.TRAINING, runs, 1))

    species, owner = model.scheme.species, np.arange(model.scheme.n_species)
    for names in (scheme.species.names_of(np.array(group.rows)) for group in groups):
        owner[species.mask(names)] = species.index(names[0])
    if not request.free_shares:
        sampler = replace(sampler, groups={name: int(owner[species.index(name)]) for name in mixture})
    lumped = replace(
        model.scheme, emission_map=emission_map(model.scheme, owner) or model.scheme.emission_map
    )
    targets = scored_targets(lumped, [name for name in goal.targets if name not in idle or name in alone])
    held = scored_targets(lumped, [name for name in goal.held if name not in idle])
    goal = replace(goal, targets=tuple(targets), held=tuple(name for name in held if name not in targets))
    leeway = {column: max(leeway.get(name, 1.0) for name in column.split("+")) for column in goal.columns}
    goal = replace(goal, leeway={column: times for column, times in leeway.items() if times > 1})
    return Grouping(model, owner, sampler, goal)


def _room(model: Model, max_species: int) -> int:
    """The species that are left for groups and lumps. One is the counter."""
    traits = model.traits
    return max_species - int((~traits.free & (traits.kind != Kind.PRECURSOR)).sum()) - 1


def _grouped(
    groups: list[Group], labels: np.ndarray, error: Error, tolerance: Tolerance, most: int = sys.maxsize
) -> list[Group]:
    """Within each label, groups join while one species follows them, and then until ``most`` are left."""
    families = [[groups[i] for i in np.flatnonzero(labels == label)] for label in np.unique(labels)]
    steps = [zip(_joins(own, error, tolerance), repeat(i)) for i, own in enumerate(families)]
    for (off, fewer), i in heapq.merge(*steps, key=lambda step: step[0][0]):
        if off > tolerance.most and sum(map(len, families)) <= most:
            break
        families[i] = fewer
    return list(chain(*families))


def _joins(groups: list[Group], error: Error, tolerance: Tolerance) -> Iterator[tuple[float, list[Group]]]:
    """The two that one species follows best, again and again: its error, and the groups that are left."""
    alive = dict(enumerate(groups))
    lifetimes = {i: group.lifetimes for i, group in alive.items()}
    errors: dict[tuple[int, int], float] = {}
    while len(alive) > 1:
        numbers, table = list(alive), np.array([lifetimes[i] for i in alive])
        order = np.abs(table[:, None] - table).sum(axis=2).argsort(axis=1, kind="stable")
        nearest = (
            (i, numbers[j]) for i, own in zip(numbers, order, strict=True) for j in own[: NEIGHBOURS + 1]
        )
        pairs = sorted({(min(pair), max(pair)) for pair in nearest if pair[0] != pair[1]})
        errors |= {(i, j): error(alive[i], alive[j]) for i, j in pairs if (i, j) not in errors}
        i, j = min(pairs, key=errors.__getitem__)
        if errors[i, j] == np.inf:
            return
        alive[len(lifetimes)] = both = _joined(alive.pop(i), alive.pop(j), tolerance)[1]
        lifetimes[len(lifetimes)] = both.lifetimes
        yield errors[i, j], list(alive.values())


def _error(
    carbon: np.ndarray, spread: Spread, ratio: float, tolerance: Tolerance, first: Group, second: Group
) -> float:
    """In bands, of one species for both. They cannot join if their sizes differ by more than ``ratio``."""
    small, large = sorted(carbon[own.rows[0]] for own in (first, second))
    if large > ratio * small:
        return np.inf
    return max(spread(first.rows + second.rows), _joined(first, second, tolerance)[0])


def _joined(first: Group, second: Group, tolerance: Tolerance) -> tuple[float, Group]:
    """The error of one species for both, at the best blend of their rates."""
    first, second = sorted((first, second), key=lambda group: -group.total.sum())
    odds = ODDS * second.total.sum() / (first.total.sum() + TINY)
    decays = first.decay + np.multiply.outer(odds / (1 + odds), second.decay - first.decay)
    both = first.taking(second)
    errors = tolerance.errors(both, decays)
    return float(errors.min()), both._replace(decay=decays[errors.argmin()])


def _spread(model: Model, fluxes: Fluxes, mixture: Mapping[str, float]) -> Spread:
    """A lump has its members' mean yields, so butane cannot join propane if it is the only source of MEK.

    The yields are those of the fixed organics and of the class totals, once all that is new has reacted.
    """
    (scheme, traits, _), channels = model, fluxes.channels
    weights = membership(channels.species, scheme.n_species, np.abs(fluxes.flux).sum(axis=1) + TINY)
    step = (weights @ channels.products) / np.maximum(weights.sum(axis=1), TINY)[:, None]
    organic = np.flatnonzero(traits.base & ~scheme.species.inorganic)
    direct = np.column_stack([csc_array(step)[:, organic].toarray(), step @ traits.totals])
    onward = csc_array((1 + 1e-9) * eye_array(scheme.n_species) - step * ~traits.base)
    yields = splu(onward).solve(direct)
    shares = np.array([mixture.get(name, 0.0) for name in scheme.species.names]) / sum(mixture.values())
    sources = shares @ np.abs(yields) + np.pad(shares[organic], (0, traits.totals.shape[1])) + MINOR

    def spread(rows: list[int]) -> float:
        own = shares[rows, None] * (yields[rows] - np.average(yields[rows], axis=0, weights=shares[rows]))
        return (
            float(RARE * RUNS.mixture_spread * (np.linalg.norm(own, axis=0) / sources).max())
            / RULES.held_band
        )

    return spread


def _families(model: Model, fluxes: Fluxes, groups: list[Group], by_rate: bool) -> np.ndarray:
    """Equal labels for those of one class, and ``by_rate`` only if they react alike with each partner.

    With no structure, the formula and the reactions tell the class.
    """
    if len(groups) < 2:
        return np.zeros(len(groups), int)
    (scheme, traits, _), rows = model, np.array([group.rows[0] for group in groups])
    channels, flux = fluxes.channels, fluxes.flux.sum(axis=1)
    first, *_, light = channels.partners[channels.partner].T
    routes = [first == scheme.species.position.get(name, -2) for name in ("OH", "O3", "NO3")] + [light >= 0]
    amount = fluxes.exposure[:, NOTHING].sum(axis=1, keepdims=True) + TINY
    losses = group_sums(channels.species, flux[:, None] * np.column_stack(routes), len(amount)) / amount
    carbon, hydrogen, oxygen = (scheme.species.count(element) for element in "CHO")
    saturated, aromatic = hydrogen >= 2 * carbon + 2, (carbon >= 6) & (hydrogen <= 2 * carbon - 6)
    classes = np.array([compound_class(scheme.species.smiles[row]) for row in rows.tolist()])
    signs = np.column_stack([oxygen > 0, saturated, aromatic, losses[:, [1, 3]] > 0])[rows]
    features = [np.unique(classes, return_inverse=True)[1], signs & (classes == "")[:, None]]
    features += [traits.nitrogen[rows], traits.totals[rows]]
    if by_rate:
        features.append(np.log1p(LUMPING.residence * losses[rows]))
    table = np.column_stack(features).astype(float)
    return fclusterdata(table, np.log(LUMPING.rate_ratio), "distance", "chebyshev", method="complete")
