"""The flux through each channel, and how much of each partner each species meets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from boxmodel import Scenario
from boxmodel.conditions.ambient import Air, mean_air
from boxmodel.solver.drivers import steady_strength
from boxmodel.solver.system import System
from reducer.reference.traits import Traits
from reducer.reference.trajectories import Lanes, Probe, follow, prepare, trapezium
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
    """Scenarios in which the scheme fails are left out."""
    channels = Channels.of(scheme, traits)
    parts = list(run_jobs(_measure_batch, prepare(scheme, scenarios), (channels, traits), local=True))
    members, k, exposure = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
    total = (k * exposure[channels.species, channels.partner]).sum(axis=0)
    if not (total > 0).any():
        raise ComputationError(f"{scheme.name}: no organic chemistry ran in any training scenario")
    exposure *= np.divide(1, total, out=np.zeros_like(total), where=total > 0)
    used = [scenarios[i] for i in members]
    conditions = Air(*np.array([mean_air(scenario) for scenario in used]).T)
    scales = [1.0 if (own := steady_strength(scheme, scenario)) is None else own for scenario in used]
    return Fluxes(channels, k, exposure, conditions, np.array(scales))


def _measure_batch(shared: tuple[Channels, Traits], job: Lanes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    channels, traits = shared
    system, n_species = job.system, len(traits.kind)
    run = follow(system, job.batch, Probe(np.zeros(0, int), np.zeros((0, 0))))
    good = np.flatnonzero(~run.failed[: len(job.members)])
    seconds = trapezium(run)
    species_rows = np.append(system.position[:n_species], system.n)
    pool_rows = np.append(system.position[n_species:], [system.n, system.n])
    light_rows = np.full(len(system.scheme.photolyses) + 1, system.n)
    # Where the air varies, a driver holds a law too, and the light itself is the one with the plainest.
    drivers = system.drivers
    plain = np.array([law == Law() for law in system.scheme.laws])[drivers.law] & (drivers.order == 1)
    for lit in (np.flatnonzero((drivers.light >= 0) & among) for among in (True, plain)):
        light_rows[drivers.light[lit]] = system.n + 1 + lit
    k = job.batch.k[channels.term][:, good]
    first, second, pool, light = channels.partners.T
    exposure = np.empty((n_species, len(channels.partners), len(good)))
    for column, lane in enumerate(good):
        z = np.maximum(run.path["lane"][:, :, lane], 0.0)
        met = (
            z[:, species_rows[first]]
            * z[:, species_rows[second]]
            * z[:, pool_rows[pool]]
            * z[:, light_rows[light]]
        )
        amounts = z[:, species_rows[:-1]]
        met[:, ALL_PEROXY] = amounts @ traits.pooled
        exposure[:, :, column] = amounts.T @ (met * seconds[:, lane, None])
        if system.scenarios[0].varying_air:
            met = exposure[channels.species, channels.partner, column]
            k[:, column] *= _mean_laws(system, channels.term, z, seconds[:, lane], met)
    return np.array(job.members)[good], k, exposure


def _mean_laws(
    system: System, terms: np.ndarray, z: np.ndarray, seconds: np.ndarray, exposure: np.ndarray
) -> np.ndarray:
    """The constant that would carry each term's flux. A term without any gets its driver's mean over time."""
    monomials, own = np.unique(system.monomial_of_term[terms], return_inverse=True)
    flux = np.array([z[:, factors].prod(axis=1) @ seconds for factors in system.monomials[monomials]])[own]
    usual = np.average(z, axis=0, weights=seconds)[system.n + 1 + system.drivers.of_driven[terms]]
    return np.divide(flux, exposure, out=usual, where=exposure > 1e-100)
