"""A scheme's chemistry in a form that ignores order, splitting and merging of reactions.

All terms with the same reactants and the same kind of driver form one *step*. A step is described by its
total rate coefficient and its product yields at a few probe conditions that span the troposphere.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from scheme import Photolysis, Scheme
from scheme.rates import air_density

THERMAL, LIGHT, AEROSOL, FIRST_POOL = 0, 1, 2, 3


class Probe(NamedTuple):
    temperature: float  # K
    pressure: float  # Pa
    water: float  # mole fraction
    cos_zenith: float


# Numbers are quoted at the first. Each variable differs between all three, so no dependence hides.
PROBES = (Probe(298.0, 101325.0, 0.015, 0.866), Probe(255.0, 5e4, 0.001, 0.3), Probe(315.0, 9e4, 0.04, 0.6))


class Steps(NamedTuple):
    reactants: np.ndarray  # (steps, 3) species rows, in descending order and so padded on the right
    driver: np.ndarray  # THERMAL, LIGHT, AEROSOL, or FIRST_POOL plus the pool's position
    of_term: np.ndarray  # each term's step


def steps(scheme: Scheme) -> Steps:
    terms = scheme.terms
    driver = np.where(terms.pool >= 0, FIRST_POOL + terms.pool, np.where(terms.light >= 0, LIGHT, THERMAL))
    driver[scheme.uptake_terms()] = AEROSOL
    keys = np.column_stack([-np.sort(-scheme.reactants, axis=1)[terms.reaction], driver])
    order = np.lexsort(keys.T[::-1])
    keys = keys[order]
    first = np.ones(len(keys), bool)
    first[1:] = (keys[1:] != keys[:-1]).any(axis=1)
    of_term = np.empty(len(keys), np.int32)
    of_term[order] = np.cumsum(first) - 1
    return Steps(keys[first, :-1], keys[first, -1], of_term)


def coefficients(scheme: Scheme, probe: Probe) -> np.ndarray:
    """Each term's k with its photolysis frequency, in molecule, cm and s units."""
    air = air_density(probe.temperature, probe.pressure)
    light = np.array([*(j.by_day(probe.cos_zenith) for j in scheme.photolyses), 1.0])
    return scheme.thermal_factors(probe.temperature, air, probe.water * air) * light[scheme.terms.light]


def production(scheme: Scheme, table: Steps, k: np.ndarray) -> csr_array:
    """The sum of k x yield over each step's terms: (steps, species)."""
    shape = (len(table.driver), scheme.n_reactions)
    return csr_array((k, (table.of_term, scheme.terms.reaction)), shape=shape) @ scheme.products


def photolysis_by_name(scheme: Scheme) -> Mapping[str, Photolysis]:
    return {light.name: light for light in scheme.photolyses}
