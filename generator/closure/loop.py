"""The closure loop: expand every species that the limits allow, a wave at a time, until none is new."""

import math
import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from generator.channels import Rate
from generator.closure import routes
from generator.closure.expansion import Batch, expand, expand_packed
from generator.closure.keys import Key, carbon_count, is_compound, pack
from generator.closure.routes import Routes
from generator.closure.size import too_large
from generator.molecules.compound import Organic
from generator.names import emitted
from generator.protocol import Protocol
from generator.simplify import EMITTED, Standing
from scheme.support.jobs import local_jobs
from scheme.support.progress import Progress

BATCH = 1000  # species
PARALLEL_FROM = 6000  # species in a wave; for fewer, starting the workers costs more than it saves


class Limits(NamedTuple):
    min_yield: float
    generations: int | None
    max_species: int


@dataclass
class Closure:
    """What the loop found. In its batches, rates and products have their overall numbers."""

    index: dict[Key, int]  # every species and product, cut or not, in order of discovery
    rates: dict[Rate, int] = field(default_factory=dict)
    batches: list[Batch] = field(default_factory=list)
    rows: list[np.ndarray] = field(default_factory=list)  # the species of each batch
    # With a least yield, each one's -ln(yield); NaN past the last generation.
    rarity: np.ndarray | None = None

    def add(self, rows: np.ndarray, batch: Batch, species: list[Key]) -> None:
        index, rates = self.index, self.rates
        products = np.array([index.setdefault(product, len(index)) for product in batch.products], np.int32)
        species += [batch.products[i] for i in np.flatnonzero(products >= len(species)).tolist()]
        numbers = np.array([rates.setdefault(rate, len(rates)) for rate in batch.rates], np.int32)
        renumbered = {"rate": numbers[batch.rate], "product": products[batch.product]}
        self.batches.append(batch._replace(rates=[], products=[], **renumbered))
        self.rows.append(rows)


def close(
    seeds: Mapping[Organic, float], protocol: Protocol, limits: Limits, jobs: int | None, progress: Progress
) -> Closure:
    """Each seed has the yield that its routes start from. The number of workers changes nothing."""
    species: list[Key] = list(map(pack, seeds))
    closure, count = Closure({key: row for row, key in enumerate(species)}), len(species)
    in_full = set(map(pack, emitted()))
    budgets = _budgets(protocol, limits)
    if any(map(is_compound, species)):
        budgets[routes.short_cost] = math.inf
    starts: dict[routes.Cost, np.ndarray] = {routes.yield_cost: -np.log(list(seeds.values()))}
    paths = {cost: Routes(starts.get(cost, np.zeros(count))) for cost in budgets}
    carbons, expanded = np.zeros(0, np.int8), np.zeros(0, bool)
    first = 0  # batch whose steps the routes do not have yet
    while True:
        new = list(map(carbon_count, species[len(carbons) :]))
        carbons = np.append(carbons, np.array(new, np.int8))
        expanded = np.append(expanded, np.zeros(len(new), bool))
        if first < len(closure.batches):
            _extend(paths, closure.rows[first:], closure.batches[first:], expanded)
            first = len(closure.batches)
        allowed = np.ones(len(species), bool)
        for cost, budget in budgets.items():
            allowed &= paths[cost].cost <= budget
        if routes.short_cost in paths:
            last = np.flatnonzero(paths[routes.short_cost].cost >= protocol.numbers["short"]["generations"])
            allowed[[row for row in last.tolist() if routes.starts_generation(species[row])]] = False
        wave = np.flatnonzero(~expanded & (carbons > 0) & (allowed | (carbons == 1))).astype(np.int32)
        done = int(expanded.sum())
        if not len(wave):
            if limits.min_yield:
                closure.rarity = paths[routes.yield_cost].cost
                if limits.generations is not None:
                    closure.rarity[paths[routes.generation_cost].cost > limits.generations] = np.nan
            return closure
        if done + len(wave) > limits.max_species:
            raise too_large(f"has reached {done + len(wave):,} species", limits.max_species, limits.min_yield)
        standings: Sequence[Standing] = [EMITTED] * len(wave)
        if protocol.simplified:  # the highest yields first, so that each is final when it is used
            psi, detours = paths[routes.psi_cost].cost, paths[routes.detour_cost].cost
            wave = wave[psi[wave] == psi[wave].min()]
            standings = [
                Standing(math.exp(-psi[row]), int(detours[row]), row < count or species[row] in in_full)
                for row in wave
            ]
        work = list(zip([species[row] for row in wave.tolist()], standings, strict=True))
        batches = _batches(work, protocol, list(budgets), jobs)
        for start, batch in zip(range(0, len(wave), BATCH), batches, strict=True):
            closure.add(wave[start : start + BATCH], batch, species)
            progress("Generating species", done + start + len(batch.names), None)
        expanded[wave] = True


def _budgets(protocol: Protocol, limits: Limits) -> dict[routes.Cost, float]:
    """The kinds of cost to follow, and the most that a species' route may cost."""
    budgets: dict[routes.Cost, float] = {}
    if limits.min_yield:
        budgets[routes.yield_cost] = -math.log(limits.min_yield)
    if limits.generations is not None:
        budgets[routes.generation_cost] = limits.generations
    if protocol.simplified:
        budgets |= {routes.psi_cost: math.inf, routes.detour_cost: math.inf}
    return budgets


def _batches(work: list, protocol: Protocol, costs: list[routes.Cost], jobs: int | None) -> Iterator[Batch]:
    parts = (work[start : start + BATCH] for start in range(0, len(work), BATCH))
    if len(work) < PARALLEL_FROM or local_jobs(jobs) == 1:
        return (expand(protocol, costs, part) for part in parts)
    from joblib import Parallel, delayed  # its workers need no main guard in the user's script

    packed = pickle.dumps(protocol)
    run = Parallel(local_jobs(jobs), return_as="generator", batch_size=1, max_nbytes=None)
    return run(delayed(expand_packed)(packed, costs, part) for part in parts)


def _extend(
    paths: dict[routes.Cost, Routes], rows: list[np.ndarray], batches: list[Batch], expanded: np.ndarray
) -> None:
    if not paths:
        return
    counts = np.concatenate([batch.product_counts for batch in batches])
    parents = np.repeat(np.concatenate(rows), np.concatenate([batch.reaction_counts for batch in batches]))
    products = np.concatenate([batch.product for batch in batches])
    fractions = -np.log(np.minimum(1.0, np.concatenate([batch.yields for batch in batches])))
    for i, (cost, own) in enumerate(paths.items()):
        steps = np.repeat(np.concatenate([batch.costs[i] for batch in batches]), counts)
        steps += fractions if cost in (routes.yield_cost, routes.psi_cost) else 0
        own.add(np.repeat(parents, counts), products, steps, expanded)
