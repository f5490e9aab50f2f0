"""The flux through each channel, and how much of each partner each species meets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from boxmodel import Scenario
from boxmodel.conditions.ambient import Air, air
from boxmodel.solver.drivers import steady_strength
from boxmodel.trajectory import Probe, follow, trapezium
from reducer.reference.traits import Traits
from reducer.reference.trajectories import Lanes, prepare
from reducer.settings import LUMPING, RUNS
from scheme import ComputationError, Law, Scheme
from scheme.expression import H2O, walk
from scheme.support.jobs import run_jobs

NOTHING, ALL_PEROXY = 0, 1  # the first two rows of Channels.partners; a row for each pool follows
_ALL_POOLS = -2
TINY = 1e-300


class Channels(NamedTuple):
    """Each rate term, seen from each of its organic reactants. Two organics share the products equally."""

    term: np.ndarray
    species: np.ndarray
    partner: np.ndarray  # a row of partners
    wet: np.ndarray  # its thermal factor depends on water
    products: csr_array  # (channels, species)
    partners: np.ndarray  # (partners, 4): two other reactants, a pool and a light, each -1 if absent

    @classmethod
    def of(cls, scheme: Scheme, traits: Traits) -> Channels:
        terms = scheme.terms
        reactants = scheme.reactants[terms.reaction]
        organic = np.append(~traits.base, False)[reactants]
        term, slot = np.nonzero(organic)
        others = np.sort(np.column_stack([reactants[term, (slot + k) % 3] for k in (1, 2)]), axis=1)[:, ::-1]
        found = np.column_stack([others, terms.pool[term], terms.light[term]])
        always = [[-1, -1, pool, -1] for pool in (-1, _ALL_POOLS, *range(len(scheme.pools)))]
        rows, first, partner = np.unique(
            np.vstack([always, found]), axis=0, return_index=True, return_inverse=True
        )
        order = np.argsort(first)
        wet = np.array([law.factor is not None and H2O in walk(law.factor) for law in scheme.laws])
        products = scheme.products[terms.reaction[term]] / organic.sum(axis=1)[term, None]
        partner = np.argsort(order)[partner.ravel()[len(always) :]]
        return cls(
            term, reactants[term, slot], partner, wet[terms.law[term]], csr_array(products), rows[order]
        )


@dataclass(frozen=True)
class Fluxes:
    """Integrals over each run in ppb and s, scaled so that all scenarios carry the same total flux."""

    channels: Channels
    k: np.ndarray  # (channels, scenarios)
    exposure: np.ndarray  # (species, partners, scenarios): the integral of species x partner
    air: Air
    light_scale: np.ndarray
    total: np.ndarray  # (species, scenarios): the integral of gas and particles together
    absorbing: np.ndarray  # µg m-3: the mean of the seed and SOA

    @property
    def flux(self) -> np.ndarray:
        return self.k * self.exposure[self.channels.species, self.channels.partner]

    def loss(self) -> np.ndarray:
        """(species, scenarios)"""
        return group_sums(self.channels.species, self.flux, len(self.exposure))

    def production(self) -> np.ndarray:
        """(species, scenarios)"""
        return self.channels.products.T @ self.flux


def membership(labels: np.ndarray, count: int, weights: np.ndarray | None = None) -> csr_array:
    """(count, rows): 1, or the row's weight, where a row has that label. Label -1 is in no group."""
    rows = np.flatnonzero(labels >= 0)
    values = np.ones(len(rows)) if weights is None else weights[rows]
    return csr_array((values, (labels[rows], rows)), shape=(count, len(labels)))


def group_sums(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    return membership(labels, count) @ values


def measure_fluxes(scheme: Scheme, traits: Traits, scenarios: Sequence[Scenario]) -> Fluxes:
    """Scenarios in which the scheme fails are left out. One whose air varies has a column per kind of air."""
    channels = Channels.of(scheme, traits)
    batches = run_jobs(
        _measure_batch, prepare(scheme, scenarios, traits.stiff), (channels, traits), local=True
    )
    if not (columns := [column for batch in batches for column in batch]):
        raise ComputationError(f"{scheme.name}: it failed in every training scenario")
    members, conditions, k, exposure, amount, absorbing = (
        np.stack(part, axis=-1) for part in zip(*columns, strict=True)
    )
    total = (k * exposure[channels.species, channels.partner]).sum(axis=0)
    if not (total > 0).any():
        raise ComputationError(f"{scheme.name}: no organic chemistry ran in any training scenario")
    total = np.bincount(members, total)[members]
    weight = np.divide(1, total, out=np.zeros_like(total), where=total > 0)
    exposure *= weight
    scales = [1.0 if (own := steady_strength(scheme, scenarios[i])) is None else own for i in members]
    return Fluxes(channels, k, exposure, Air(*conditions), np.array(scales), amount * weight, absorbing)


def _kinds_of_air(
    scenario: Scenario, time: np.ndarray, seconds: np.ndarray
) -> Iterator[tuple[Air, np.ndarray]]:
    """The mean air of each range of temperature, and the ``seconds`` that the path spends in it."""
    if not scenario.varying_air:
        yield air(scenario), seconds
        return
    now = air(scenario, time)
    label = (now.temperature - now.temperature.min()) // LUMPING.like_air
    for own in (seconds * (label == value) for value in np.unique(label[seconds > 0])):
        yield Air(*np.average(now, axis=1, weights=own)), own


def _measure_batch(
    shared: tuple[Channels, Traits], job: Lanes
) -> list[tuple[int, Air, np.ndarray, np.ndarray, np.ndarray, float]]:
    """Columns of (scenario, air, k, exposure, total, absorbing)."""
    channels, traits = shared
    system, n_species = job.system, len(traits.kind)
    run = follow(system, job.batch, Probe([], np.zeros(0, int), np.zeros((0, 0))), RUNS.rtol)
    weights, time = trapezium(run), run.step.cumsum(axis=0)
    species_rows = np.append(system.observed[:-1], system.n)
    pool_rows = np.append(system.position[n_species:][: len(system.scheme.pools)], [system.n, system.n])
    light_rows = np.full(len(system.scheme.photolyses) + 1, system.n)
    # Where the air varies, a driver holds a law too, and the light itself is the one with the plainest.
    drivers = system.drivers
    plain = np.array([law == Law() for law in system.scheme.laws])[drivers.law] & (drivers.order == 1)
    for lit in (np.flatnonzero((drivers.light >= 0) & among) for among in (True, plain)):
        light_rows[drivers.light[lit]] = system.n + 1 + lit
    first, second, pool, light = channels.partners.T
    columns = []
    for lane in np.flatnonzero(~run.failed[: len(job.members)]).tolist():
        z, scenario = np.maximum(run.path["lane"][:, :, lane], 0.0, dtype=float), job.batch.scenarios[lane]
        met = z[:, species_rows[first]] * z[:, species_rows[second]] * z[:, pool_rows[pool]]
        met *= z[:, light_rows[light]]
        amounts = z[:, species_rows[:-1]]
        met[:, ALL_PEROXY] = amounts @ traits.pooled
        for conditions, seconds in _kinds_of_air(scenario, time[:, lane], weights[:, lane]):
            k, exposure = job.batch.k[channels.term, lane], amounts.T @ (met * seconds[:, None])
            if scenario.varying_air:
                # The light's own driver may hold a law already, which is then part of the exposure.
                laws = np.append(1.0, drivers.laws_at(Air(*np.array(conditions)[:, None]), {})[:, 0])
                in_light = laws[light_rows[light[channels.partner]] - system.n]
                k *= laws[1 + drivers.of_driven[channels.term]] / np.where(in_light, in_light, 1.0)
            total, seed = seconds @ z[:, system.position[:n_species]], scenario.organic_aerosol
            absorbing = 0.0 if seed is None else seed + np.average(z[:, system.observed[-1]], weights=seconds)
            columns.append((job.members[lane], conditions, k, exposure, total, absorbing))
    return columns
