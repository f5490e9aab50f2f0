"""What the input allows a lump to do: how fast it may react, and what it may make.

These are measured once from the input, so that no number of merges and rounds of tuning can drift from them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spsolve

from reducer.reference.fluxes import TINY, Fluxes, membership
from reducer.reference.model import Model
from reducer.settings import RULES
from scheme import Scheme
from scheme.rates import air_density, evaluate_laws

KELVIN = np.array([298.0, 230.0])  # at which rates are bounded, at 1 atm
WATER = np.array([1e-2, 1e-4])  # mole fractions there
COS_ZENITH = 0.7  # at which frequencies are compared
LIGHT, PEROXY, AEROSOL = "hv", "RO2", "aerosol surface"

Partner = tuple[str, ...]
"""The fixed species that a lump meets, and then LIGHT or PEROXY if either drives the reaction; or AEROSOL."""


class RateRange(NamedTuple):
    """For the sum of a lump's reactions with one partner."""

    low: np.ndarray  # at each of KELVIN
    high: np.ndarray
    cooling: np.ndarray  # the least and the most of k(230 K) / k(298 K)


ANY_RATE = RateRange(np.zeros(2), np.full(2, np.inf), np.array([0, np.inf]))


def constants(scheme: Scheme) -> np.ndarray:
    """(terms, KELVIN): each rate constant, or frequency under the sun of COS_ZENITH."""
    air = air_density(KELVIN, 101325.0)
    k = evaluate_laws(scheme.laws, KELVIN, air, WATER * air)[scheme.terms.law]
    lights = np.array([*(light.by_day(COS_ZENITH) for light in scheme.photolyses), 1.0])
    return np.abs(k * (scheme.terms.scale * lights[scheme.terms.light])[:, None])


def partner_of(model: Model, others: Sequence[int], pool: int, light: int) -> Partner:
    """``others`` are rows of species, and each is -1 where absent. Any organic partner counts as PEROXY."""
    present = [row for row in others if row >= 0]
    fixed = sorted(model.scheme.species.names[row] for row in present if model.traits.base[row])
    if light >= 0:
        return (*fixed, LIGHT)
    return (*fixed, PEROXY) if pool >= 0 or len(fixed) < len(present) else tuple(fixed)


@dataclass(frozen=True)
class Bounds:
    """With a row for each species of the input. An empty one allows everything."""

    row: Mapping[str, int] = field(default_factory=dict)
    rates: Mapping[Partner, np.ndarray] = field(default_factory=dict)  # (species, least and most, KELVIN)
    leads: csr_array | None = None  # (species, species): the first's chemistry makes the second in the end
    burnt: np.ndarray | None = None  # the share of its carbon that ends as CO2 or in inert products

    @classmethod
    def of(cls, model: Model, fluxes: Fluxes) -> Bounds:
        row = model.scheme.species.position
        return cls(row, _rates(model, fluxes), _descendants(model, fluxes), _burnt(model, fluxes))

    def rate_range(self, members: Sequence[str], partner: Partner) -> RateRange:
        """That of the members, widened. One that lacks the reaction has the rate zero."""
        if partner not in self.rates:
            return ANY_RATE
        least, most = self.rates[partner][[self.row[name] for name in members]].swapaxes(0, 1)
        if not (reacting := most[:, 0] > 0).any():
            return ANY_RATE
        wider, cooling = np.array(RULES.rate_margins), most[reacting, 1] / most[reacting, 0]
        spread = np.array([cooling.min() / wider[1], cooling.max() * wider[1]])
        return RateRange(least.min(axis=0) / wider, most.max(axis=0) * wider, spread)

    def leads_to(self, model: Model) -> np.ndarray:
        """(species, species) of a lumped scheme: a member of the first leads to a member of the second."""
        if self.leads is None:
            return np.ones((model.scheme.n_species,) * 2, bool)
        members = self._members(model)
        return (members @ self.leads @ members.T).toarray() > 0

    def least_carbon(self, model: Model) -> np.ndarray:
        """For each species, the atoms that must be found in whatever stands in for it."""
        if self.burnt is None:
            return np.zeros(model.scheme.n_species)
        return model.traits.carbon * (1 - (self._members(model) * self.burnt).max(axis=1).toarray())

    def _members(self, model: Model) -> csr_array:
        lump = np.full(len(self.row), -1)
        for i, name in enumerate(model.scheme.species.names):
            lump[[self.row[member] for member in model.members[name]]] = i
        return membership(lump, model.scheme.n_species)


def _rates(model: Model, fluxes: Fluxes) -> dict[Partner, np.ndarray]:
    """Where there are several pools, or pairs of radicals, the rate with all lies between those with each."""
    channels, count = fluxes.channels, model.scheme.n_species
    k = constants(model.scheme)[channels.term]
    found: dict[Partner, list[np.ndarray]] = defaultdict(list)
    if (uptake := model.scheme.uptake_terms()[channels.term]).any():
        found[AEROSOL,].append(membership(np.where(uptake, channels.species, -1), count) @ k)
        k = k * ~uptake[:, None]
    for i in np.unique(channels.partner).tolist():
        *others, pool, light = channels.partners[i].tolist()
        with_it = membership(np.where(channels.partner == i, channels.species, -1), count) @ k
        found[partner_of(model, others, pool, light)].append(with_it)
    return {
        partner: np.stack([np.min(each, 0), np.max(each, 0)] if PEROXY in partner else [sum(each)] * 2, 1)
        for partner, each in found.items()
    }


def _descendants(model: Model, fluxes: Fluxes) -> csr_array:
    """The chain ends at the fixed chemistry, through which everything would lead to everything."""
    count, channels = model.scheme.n_species, fluxes.channels
    graph = csr_array(membership(channels.species, count) @ abs(channels.products))
    leads = np.zeros((count, count), bool)
    for row in range(count):
        leads[row, breadth_first_order(graph, row, return_predecessors=False)] = True
    for made, follows in (("NO2", "HNO3"), ("HO2", "H2O2")):
        first, second = (model.scheme.species.mask([name]) for name in (made, follows))
        leads[:, second] |= leads[:, first].any(axis=1, keepdims=True)
    return csr_array(leads, dtype=np.float32)


def _burnt(model: Model, fluxes: Fluxes) -> np.ndarray:
    """One less the share of each species' carbon that reaches the fixed species other than CO2."""
    (scheme, traits, _), channels = model, fluxes.channels
    weights = membership(channels.species, scheme.n_species, np.abs(fluxes.flux).sum(axis=1) + TINY)
    per_loss = 1 / np.maximum(weights.sum(axis=1), TINY)[:, None]
    carbon = np.where(scheme.species.mask(["CO2"]), 0.0, traits.carbon * traits.base)
    given_back = np.append(carbon, 0)[channels.partners[channels.partner, :2]].sum(axis=1)
    direct = (weights @ (channels.products @ carbon - given_back)) * per_loss[:, 0]
    onward = (weights @ channels.products) * per_loss * ~traits.base
    saved = spsolve(csc_array((1 + 1e-9) * eye_array(scheme.n_species) - onward), direct)
    return np.clip(1 - np.nan_to_num(saved) / np.maximum(traits.carbon, 1e-9), 0, 1)
