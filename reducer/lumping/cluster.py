"""The first plan: bypass short-lived species, and cluster the rest by what becomes of them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from boxmodel.adjoint import contract, influence
from boxmodel.solver import lanes
from boxmodel.trajectory import follow, trapezium
from reducer.lumping.branching import misrouted, through_fast
from reducer.lumping.lump import Plan
from reducer.reference.cases import Case, Goal
from reducer.reference.fluxes import NOTHING, TINY, Fluxes, group_sums, membership
from reducer.reference.isomers import Isomers
from reducer.reference.model import Model
from reducer.reference.traits import Kind
from reducer.reference.trajectories import Lanes, prepare
from reducer.reference.turnover import turnover
from reducer.settings import LUMPING, RUNS
from scheme.species import is_known
from scheme.support.jobs import run_jobs
from scheme.volatility import volatility


def short_lived(model: Model, fluxes: Fluxes) -> np.ndarray:
    """Species, such as alkoxy radicals, that fall apart at once and use up no partner in doing so.

    A busy one is not among them if its parents' reactions could not follow its branching.
    """
    channels, count = fluxes.channels, model.scheme.n_species
    alone = np.where(channels.partner == NOTHING, channels.species, -1)
    rate, flux = (group_sums(alone, values, count) for values in (fluxes.k, fluxes.flux))
    dominant = flux.sum(axis=1) >= LUMPING.dominant * fluxes.loss().sum(axis=1)
    fast = model.traits.free & dominant & (rate.min(axis=1) > LUMPING.fast)
    # In a fast equilibrium most of the flux comes back, and the slow channels decide the outcome.
    graph = membership(np.where(fast[channels.species], alone, -1), count) @ channels.products
    _, component = connected_components(graph, connection="strong")
    has_others = np.bincount(channels.species, channels.partner != NOTHING, count) > 0
    fast &= ~(has_others & (np.bincount(component)[component] > 1))
    primary = model.traits.kind == Kind.PRECURSOR
    emitted = fluxes.loss()[primary if primary.any() else model.traits.kept].sum()
    return fast & (misrouted(fluxes, fast) <= LUMPING.astray * emitted)


def without_effect(model: Model) -> np.ndarray:
    """End products that hold no nitrogen, and count toward no pool, class total or aerosol."""
    scheme, traits, _ = model
    matters = scheme.reacting(np.arange(scheme.n_reactions)) | scheme.pooled()
    matters |= (traits.nitrogen > 0) | traits.scored
    if is_known(scheme.species.volatility).any():
        matters |= np.isfinite(volatility(scheme).saturation()[:, 0])
    return ~matters


def bypass(fluxes: Fluxes, fast: np.ndarray) -> csr_array:
    """(species, species): what each of the ``fast`` ones ends as, once all of them have reacted."""
    channels = fluxes.channels
    own = np.where(fast[channels.species] & (channels.partner == NOTHING), channels.species, -1)
    weights = membership(own, len(fast), fluxes.flux.sum(axis=1) + TINY * fluxes.k.mean(axis=1))
    step = csr_array(diags_array(1 / (weights.sum(axis=1) + TINY * ~fast)) @ weights @ channels.products)
    onward, final = (csr_array(step @ diags_array(mask.astype(float))) for mask in (fast, ~fast))
    for _ in range(30):  # each pass doubles the length of the chains that are followed
        if not onward.nnz:
            break
        final, onward = final + onward @ final, onward @ onward
        onward.data[onward.data < 1e-14] = 0.0
        onward.eliminate_zeros()
    return final


def _fresh(model: Model, fluxes: Fluxes) -> np.ndarray:
    """The share of each species' production that is not passed back and forth between isomers."""
    isomers, channels, flux = Isomers.of(model), fluxes.channels, fluxes.flux.sum(axis=1)
    outer = flux * ~isomers.shifts[model.scheme.terms.reaction[channels.term]]
    return (isomers.shared(outer @ channels.products) + TINY) / (flux @ channels.products + TINY)


def futures(
    model: Model,
    goal: Goal,
    cases: Sequence[Case],
    labels: np.ndarray,
    fresh: np.ndarray,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Features (species, many) and weights: making one species for another costs weight x distance^2.

    A feature is what a randomly signed sum of the deviations would gain if all production of the species'
    class went to that species. The weight is its squared share of that production. Only the share
    ``fresh`` of each one's production counts.
    """
    probe, count = goal.probe(model), labels.max() + 1

    def one(_: None, job: tuple[Lanes, np.random.Generator]) -> tuple[np.ndarray, np.ndarray]:
        system, batch, members, own = job[0].system, job[0].batch, job[0].members, job[1]
        run = follow(system, batch, probe, RUNS.rtol)
        tolerance = np.array([case.tolerance for case in job[0].each(cases)])
        effect = influence(
            system,
            batch.c,
            run,
            probe,
            own.choice([-1.0, 1.0], (LUMPING.features, *tolerance.shape)) / tolerance,
        )
        rows = system.position[: len(labels)]
        made = np.maximum(turnover(system, batch.c, run)[0]["lane"], 0, dtype=float)
        made[:, rows] *= fresh[:, None]
        in_class = membership(labels, count)
        by_class = np.stack([in_class @ at_step[rows] for at_step in made])
        features = contract(effect, lanes.view(by_class), rows, np.maximum(labels, 0))[..., : len(members)]
        total = np.einsum("til,tl->il", made, trapezium(run))[rows, : len(members)]
        share = total * (labels >= 0)[:, None] / (group_sums(labels, total, count)[labels] + TINY)
        return features.reshape(len(labels), -1), share

    prepared = prepare(model.scheme, [case.scenario for case in cases], model.traits.stiff)
    jobs = list(zip(prepared, random.spawn(len(prepared)), strict=True))
    features, shares = (np.hstack(column) for column in zip(*run_jobs(one, jobs, local=True), strict=True))
    return np.nan_to_num(features), np.sqrt((shares**2).mean(axis=1))


def ward_merges(features: np.ndarray, shares: np.ndarray) -> list[tuple[float, int, int]]:
    """(cost, absorbed, absorbing) in Ward's order. Costs are made to rise, so any cut is a valid tree."""
    order = np.argsort(-shares, kind="stable")
    centres, light = order[: LUMPING.centres], order[LUMPING.centres :]
    means, weights, merges = features[centres], shares[centres] + 1e-12, []
    if len(light):
        nearest = cdist(features[light], means).argmin(axis=1)
        merges = [(0.0, int(a), int(centres[b])) for a, b in zip(light, nearest, strict=True)]
        weights = weights + np.bincount(nearest, shares[light], len(centres))
    distances, alive, highest = cdist(means, means) ** 2, np.ones(len(centres), bool), 0.0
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
        self,
        model: Model,
        fluxes: Fluxes,
        goal: Goal,
        cases: Sequence[Case],
        random: np.random.Generator,
        owner: np.ndarray,
    ) -> None:
        """``owner`` holds the merges of precursors."""
        self.fast, self.owner = short_lived(model, fluxes), owner
        self.stand_in = bypass(fluxes, self.fast)
        self.fluxes = through_fast(fluxes, self.fast, self.stand_in, model.traits.kept)
        free = model.traits.free & ~self.fast
        self.unused = free & ((fluxes.production().sum(axis=1) <= 0) | without_effect(model))
        labels = np.where(free & ~self.unused, model.traits.classes(), -1)
        self.count = int((labels >= 0).sum())
        self.merges: list[tuple[float, int, int]] = []
        if self.count:
            features, shares = futures(model, goal, cases, labels, _fresh(model, fluxes), random)
            for label in np.unique(labels[labels >= 0]):
                rows = np.flatnonzero(labels == label)
                self.merges += [
                    (cost, rows[a], rows[b]) for cost, a, b in ward_merges(features[rows], shares[rows])
                ]
        self.merges.sort(key=lambda merge: merge[0])

    def plan(self, lumps: int) -> Plan:
        owner = self.owner.copy()
        for _, absorbed, absorbing in reversed(self.merges[: max(self.count - lumps, 0)]):
            owner[absorbed] = owner[absorbing]
        return Plan(np.where(self.fast | self.unused, -1, owner), self.stand_in)
