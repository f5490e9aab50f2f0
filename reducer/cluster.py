"""The first plan: bypass short-lived species, and cluster the rest by what becomes of them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from boxmodel import lanes
from reducer.adjoint import contract, influence, turnover
from reducer.branching import through_fast
from reducer.cases import Case, Goal
from reducer.lump import Model, Plan
from reducer.tracks import Lanes, follow, prepare, trapezium
from reducer.usage import NOTHING, TINY, Usage, group_sums, membership
from scheme.jobs import run_jobs

FAST = 0.02  # s-1: a first-order loss above this, in every scenario, leaves nothing to accumulate
DOMINANT = 0.97  # of a bypassed species' loss is first order
CENTRES = 400  # per class; lighter species first join the nearest of these
SUMS = 3  # features per case


def short_lived(model: Model, usage: Usage) -> np.ndarray:
    """Species, such as alkoxy radicals, that fall apart at once and use up no partner in doing so."""
    channels, count = usage.channels, model.scheme.n_species
    alone = np.where(channels.partner == NOTHING, channels.species, -1)
    rate, flux = (group_sums(alone, values, count) for values in (usage.k, usage.flux))
    dominant = flux.sum(axis=1) >= DOMINANT * usage.loss().sum(axis=1)
    fast = model.traits.free & dominant & (rate.min(axis=1) > FAST)
    # In a fast equilibrium most of the flux comes back, and the slow channels decide the outcome.
    graph = membership(np.where(fast[channels.species], alone, -1), count) @ channels.products
    _, component = connected_components(graph, connection="strong")
    has_others = np.bincount(channels.species, channels.partner != NOTHING, count) > 0
    return fast & ~(has_others & (np.bincount(component)[component] > 1))


def bypass(usage: Usage, fast: np.ndarray) -> csr_array:
    """(species, species): what each of the ``fast`` ones ends as, once all of them have reacted."""
    channels = usage.channels
    own = np.where(fast[channels.species] & (channels.partner == NOTHING), channels.species, -1)
    weights = membership(own, len(fast), usage.flux.sum(axis=1) + TINY * usage.k.mean(axis=1))
    step = csr_array(diags_array(1 / (weights.sum(axis=1) + TINY * ~fast)) @ weights @ channels.products)
    onward, final = (csr_array(step @ diags_array(mask.astype(float))) for mask in (fast, ~fast))
    for _ in range(30):  # each pass doubles the length of the chains that are followed
        if not onward.nnz:
            break
        final, onward = final + onward @ final, onward @ onward
        onward.data[onward.data < 1e-14] = 0.0
        onward.eliminate_zeros()
    return final


def futures(
    model: Model, goal: Goal, cases: Sequence[Case], labels: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Features (species, many) and weights: making one species for another costs weight x distance^2.

    A feature is what a randomly signed sum of the deviations would gain if all production of the species'
    class went to that species. The weight is its squared share of that production.
    """
    probe, count = goal.probe(model), labels.max() + 1

    def one(_: None, job: tuple[Lanes, np.random.Generator]) -> tuple[np.ndarray, np.ndarray]:
        (system, batch, members), own = job
        track = follow(system, batch, probe)
        tolerance = np.array(
            [cases[members[min(i, len(members) - 1)]].tolerance for i in range(len(track.failed))]
        )
        effect = influence(
            system, batch.c, track, probe, own.choice([-1.0, 1.0], (SUMS, *tolerance.shape)) / tolerance
        )
        rows = system.position[: len(labels)]
        made = np.maximum(turnover(system, batch.c, track)[0]["lane"], 0)
        in_class = membership(labels, count)
        by_class = np.stack([in_class @ at_step[rows] for at_step in made])
        features = contract(effect, lanes.view(by_class), rows, np.maximum(labels, 0))[..., : len(members)]
        total = np.einsum("til,tl->il", made, trapezium(track))[rows, : len(members)]
        share = total * (labels >= 0)[:, None] / (group_sums(labels, total, count)[labels] + TINY)
        return features.reshape(len(labels), -1), share

    prepared = prepare(model.scheme, [case.scenario for case in cases])
    jobs = list(zip(prepared, random.spawn(len(prepared)), strict=True))
    features, shares = (np.hstack(column) for column in zip(*run_jobs(one, jobs, local=True), strict=True))
    return np.nan_to_num(features), np.sqrt((shares**2).mean(axis=1))


def ward_merges(features: np.ndarray, shares: np.ndarray) -> list[tuple[float, int, int]]:
    """(cost, absorbed, absorbing) in Ward's order. Costs are made to rise, so any cut is a valid tree."""
    from sklearn.metrics import pairwise_distances, pairwise_distances_argmin

    order = np.argsort(-shares, kind="stable")
    centres, light = order[:CENTRES], order[CENTRES:]
    means, weights, merges = features[centres], shares[centres] + 1e-12, []
    if len(light):
        nearest = pairwise_distances_argmin(features[light], means)
        merges = [(0.0, int(a), int(centres[b])) for a, b in zip(light, nearest, strict=True)]
        weights = weights + np.bincount(nearest, shares[light], len(centres))
    distances, alive, highest = pairwise_distances(means) ** 2, np.ones(len(centres), bool), 0.0
    for _ in range(len(centres) - 1):
        cost = (np.outer(weights, weights) / np.add.outer(weights, weights)) ** 2 * distances
        cost[~np.triu(np.outer(alive, alive), 1)] = np.inf
        big, small = np.unravel_index(cost.argmin(), cost.shape)
        highest = max(highest, cost[big, small])
        merges.append((highest, int(centres[small]), int(centres[big])))
        means[big] = np.average(means[[big, small]], axis=0, weights=weights[[big, small]])
        weights[big] += weights[small]
        alive[small] = False
        distances[big] = distances[:, big] = ((means - means[big]) ** 2).sum(axis=1)
    return merges


class Tree:
    """Plans for any number of lumps, from one clustering within each structure class."""

    def __init__(
        self, model: Model, usage: Usage, goal: Goal, cases: Sequence[Case], random: np.random.Generator
    ) -> None:
        self.fast = short_lived(model, usage)
        self.stand_in = bypass(usage, self.fast)
        self.usage = through_fast(usage, self.fast, self.stand_in, model.traits.kept)
        free = model.traits.free & ~self.fast
        inert = ~np.isin(np.arange(len(free)), model.scheme.reactants) & (model.traits.nitrogen == 0)
        self.unused = free & (
            (usage.production().sum(axis=1) <= 0) | (inert & ~model.traits.totals.any(axis=1))
        )
        labels = np.where(free & ~self.unused, model.traits.classes(), -1)
        self.count = int((labels >= 0).sum())
        self.merges: list[tuple[float, int, int]] = []
        if self.count:
            features, shares = futures(model, goal, cases, labels, random)
            for label in np.unique(labels[labels >= 0]):
                rows = np.flatnonzero(labels == label)
                self.merges += [
                    (cost, rows[a], rows[b]) for cost, a, b in ward_merges(features[rows], shares[rows])
                ]
        self.merges.sort(key=lambda merge: merge[0])

    def plan(self, lumps: int, owner: np.ndarray) -> Plan:
        """``owner`` holds the merges of precursors."""
        owner = owner.copy()
        for _, absorbed, absorbing in reversed(self.merges[: max(self.count - lumps, 0)]):
            owner[absorbed] = owner[absorbing]
        return Plan(np.where(self.fast | self.unused, -1, owner), self.stand_in)
