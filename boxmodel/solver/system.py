"""A scheme and a set of like scenarios as the polynomial system that the kernels integrate.

Concentrations are in ppb and time in seconds. Each pool is an unknown of its own, a counter that every
reaction changes by the net number of members it makes, so all terms are mass action and the Jacobian
is exact.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from boxmodel.conditions import ambient
from boxmodel.conditions.scenario import Scenario
from boxmodel.solver import lanes
from boxmodel.solver.assembly import add_coefficients, distinct_monomials, find_entries
from boxmodel.solver.kinetics import Forcing, Pattern
from boxmodel.solver.processes import CYCLED, cycles, has_cycles, processes
from boxmodel.solver.sparse_lu import elimination_order, fill_pattern
from scheme import InputError, Scheme
from scheme.rates import evaluate_laws

COSINES = np.linspace(0, 1, 4097)  # of the zenith angle, at which J is tabulated
DAY_HOURS = np.linspace(0, 24, 289)  # at which daily cycles are tabulated

# Errors are measured against a concentration plus this floor, in ppb.
ERROR_FLOOR = 1e-4
OH_ERROR_FLOOR = 1e-6


class Batch(NamedTuple):
    """The numbers of as many scenarios as there are lanes."""

    k: np.ndarray  # (terms of the scheme, then of the processes; lanes), in ppb and s
    c: np.ndarray  # lanes
    forcing: Forcing
    initial: np.ndarray  # (unknowns, lanes)


def varying_air(scenario: Scenario) -> bool:
    return bool(scenario.daily.temperature or scenario.daily.water or scenario.daily.relative_humidity)


def alike(scenarios: Sequence[Scenario], wanted: Iterable[int]) -> list[list[int]]:
    """The ``wanted`` scenarios, in groups that can each share a System."""
    groups: dict[Hashable, list[int]] = {}
    for i in wanted:
        scenario = scenarios[i]
        timing = (scenario.duration_hours, varying_air(scenario), has_cycles(scenario))
        groups.setdefault((timing, frozenset(scenario.held), scenario.photolysis), []).append(i)
    return list(groups.values())


class System:
    def __init__(self, scheme: Scheme, scenarios: Sequence[Scenario]) -> None:
        self.scheme, self.scenarios = scheme, scenarios
        self.tables = [ambient.amounts(scheme, scenario) for scenario in scenarios]
        self.processes = processes(scheme.species, scenarios, self.tables)
        self.n = scheme.n_species + len(scheme.pools)
        self.hours = scenarios[0].duration_hours
        self.held = scheme.species.mask(self.tables[0]["held"])
        self.longest_step = 900.0 if varying_air(scenarios[0]) or has_cycles(scenarios[0]) else 3600.0

        factors = self._factors()
        n_physical = len(factors) - len(scheme.terms.scale)
        self.term_starts = np.append(scheme.term_starts, len(scheme.terms.scale) + 1 + np.arange(n_physical))
        counted = self._counters()
        self.stoichiometry = self._stoichiometry(counted, n_physical)
        jacobian = self._jacobian_pattern(factors)
        order, dense = elimination_order(
            jacobian, self._uses(factors), np.flatnonzero(scheme.species.inorganic)
        )
        self.position = np.argsort(order).astype(np.int32)  # of each species, then of each pool, in z
        self.spread = counted[order]  # (unknowns, species)
        self.stoichiometry = self.stoichiometry[order]
        self.floor = np.full(self.n, ERROR_FLOOR)
        self.floor[self.position[: scheme.n_species][scheme.species.mask(["OH"])]] = OH_ERROR_FLOOR

        self.size = self.n + 1 + len(self.driver_light)
        in_z = np.concatenate([self.position, np.arange(self.n, self.size), [-1]]).astype(np.int32)
        self.monomials, self.monomial_of_term = distinct_monomials(in_z[factors], self.n)
        del factors
        jacobian = jacobian[order]
        lu = fill_pattern(jacobian.indptr.astype(np.int64), self.position[jacobian.indices], dense)
        self.pattern = Pattern(*self._entries(), *lu)

    def _factors(self) -> np.ndarray:
        """Each term's factors, numbered as species, pools, the number 1 and drivers. Sets up the drivers."""
        scheme, terms, first = self.scheme, self.scheme.terms, self.n + 1
        factors = np.full((len(terms.scale), 5), -1, np.int32)
        factors[:, :3] = scheme.reactants[terms.reaction]
        factors[:, 3] = np.where(terms.pool >= 0, terms.pool.astype(np.int32) + scheme.n_species, -1)
        self.order = (factors >= 0).sum(axis=1, dtype=np.int8)
        # A driver is a light and, where the air varies, also a law at one order of reaction.
        varying = varying_air(self.scenarios[0])
        key = terms.light.astype(np.int64) + 1
        if varying:
            key += (terms.law.astype(np.int64) * 4 + self.order) << 16
        driven = (terms.light >= 0) | varying
        keys, factors[driven, 4] = np.unique(key[driven], return_inverse=True)
        factors[driven, 4] += first
        self.driver_light, self.driver_law, self.driver_order = (
            (keys & 0xFFFF) - 1,
            keys >> 18,
            keys >> 16 & 3,
        )
        physical = [np.pad(p.factors, ((0, 0), (0, 3)), constant_values=-1) for p in self.processes]
        if has_cycles(self.scenarios[0]):
            for process, rows in zip(self.processes, physical, strict=True):
                if process.kind in CYCLED:
                    rows[:, 4] = first + len(keys) + CYCLED.index(process.kind)
            self.driver_light = np.append(self.driver_light, [-1] * len(CYCLED))
        return np.concatenate([factors, *physical])

    def _counters(self) -> csr_array:
        """(species and pools, species): what each unknown counts."""
        members = [np.arange(self.scheme.n_species), *self.scheme.pools.values()]
        starts = np.append(members[0], np.cumsum([len(rows) for rows in members])).astype(np.int32)
        columns = np.concatenate(members).astype(np.int32)
        return csr_array((np.ones(len(columns)), columns, starts), shape=(self.n, self.scheme.n_species))

    def _stoichiometry(self, counted: csr_array, n_physical: int) -> csr_array:
        """(unknowns, reactions and physical terms). Nothing changes a held species."""
        changed = np.concatenate([process.species for process in self.processes]).astype(np.int32)
        places = (changed, np.arange(n_physical, dtype=np.int32))
        physical = csr_array((np.ones(n_physical), places), shape=(self.scheme.n_species, n_physical))
        free = counted.copy()
        free.data[self.held[free.indices]] = 0.0
        return free @ hstack([self.scheme.stoichiometry().T.tocsr(), physical], format="csr")

    def _jacobian_pattern(self, factors: np.ndarray) -> csr_array:
        unknown = (factors >= 0) & (factors < self.n)
        starts = np.append(0, np.cumsum(unknown.sum(axis=1)))[self.term_starts].astype(np.int32)
        depends = csr_array((np.ones(starts[-1], bool), factors[unknown], starts), (len(starts) - 1, self.n))
        return self.stoichiometry.astype(bool) @ depends

    def _uses(self, factors: np.ndarray) -> np.ndarray:
        """In how many terms each unknown meets another."""
        meeting = factors[factors[:, 1] >= 0, :2].ravel(), factors[factors[:, 3] >= 0, 3]
        return np.bincount(np.concatenate(meeting), minlength=self.n)

    def _entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        is_wide = self.monomials[:, 2] != self.n
        rows = (
            self.stoichiometry.indptr,
            self.stoichiometry.indices,
            self.term_starts,
            self.monomial_of_term,
        )
        (pair_starts, pairs), (wide_starts, wide) = (find_entries(*rows, x) for x in (~is_wide, is_wide))
        self.monomial_of_entry = np.concatenate([pairs, wide])
        return pair_starts, np.sort(self.monomials[:, :2], axis=1)[pairs], wide_starts, self.monomials[wide]

    def batch(self, members: Sequence[int]) -> Batch:
        """A lane for each of these scenarios."""
        physical = (process.rates[:, members] for process in self.processes)
        k = np.concatenate([self._rate_constants(members), *physical])
        initial = np.zeros((self.scheme.n_species, len(members)))
        for lane, i in enumerate(members):
            for name, value in self.tables[i]["initial"].items():
                initial[self.scheme.species.index(name), lane] = value
        forcing = self._forcing([self.scenarios[i] for i in members])
        return Batch(k, self.coefficients(k), forcing, self.spread @ initial)

    def coefficients(self, k: np.ndarray) -> np.ndarray:
        """The entries' lanes, from rate constants (terms, lanes)."""
        c = lanes.zeros(len(self.monomial_of_entry), k.shape[1])
        matrix = (self.stoichiometry.indptr, self.stoichiometry.indices, self.stoichiometry.data)
        starts = (self.pattern.pair_starts, self.pattern.wide_starts)
        terms = (self.term_starts, self.monomial_of_term)
        add_coefficients(matrix, *terms, starts, self.monomial_of_entry, lanes.view(k), c)
        return c

    def _laws(self, air: ambient.Air, scenarios: Sequence[Scenario]) -> np.ndarray:
        scheme = self.scheme
        given = [ambient.variables(scheme, scenario) for scenario in scenarios]
        variables = {name: np.array([own[name] for own in given]) for name in scheme.variables}
        values = evaluate_laws(scheme.laws, *air, variables)
        if (bad := ~np.isfinite(values).all(axis=1)[scheme.terms.law]).any():
            term = bad.argmax()
            kelvin = air.temperature[np.isfinite(values[scheme.terms.law[term]]).argmin()]
            reaction = scheme.reaction(scheme.terms.reaction[term])
            raise InputError(f"{reaction.source()}: {reaction.equation()} has no finite rate at {kelvin:g} K")
        return values

    @cached_property
    def air(self) -> ambient.Air:
        """Each scenario's air at midnight."""
        return ambient.Air(*np.array([ambient.air(scenario) for scenario in self.scenarios]).T)

    @cached_property
    def _law_values(self) -> np.ndarray:
        return self._laws(self.air, self.scenarios)

    def _rate_constants(self, members: Sequence[int]) -> np.ndarray:
        terms = self.scheme.terms
        k = np.repeat(terms.scale[:, None], len(members), axis=1)
        k[terms.light >= 0] *= [self.scenarios[i].light_scale for i in members]
        if not varying_air(self.scenarios[0]):
            k *= self._law_values[:, members][terms.law]
            k *= ((self.air.density[members] * 1e-9) ** np.arange(-1.0, 3)[:, None])[self.order]
        return k

    def _forcing(self, scenarios: Sequence[Scenario]) -> Forcing:
        powers = np.array([*(light.sun_power for light in self.scheme.photolyses), 0])[self.driver_light]
        sunlit = powers > 0
        profiled = sunlit | (self.driver_light < 0) | varying_air(scenarios[0])
        profiles = np.empty((len(scenarios), len(DAY_HOURS), profiled.sum()))
        chemical = len(self.driver_law)
        for lane, scenario in enumerate(scenarios if profiled.any() else ()):
            values = np.ones((len(DAY_HOURS), len(profiled)))
            if varying_air(scenario):
                air = ambient.air(scenario, DAY_HOURS)
                laws, ppb = self._laws(air, [scenario]), air.density * 1e-9
                values[:, :chemical] = laws[self.driver_law].T * np.power.outer(ppb, self.driver_order - 1.0)
            if has_cycles(scenario):
                values[:, chemical:] = cycles(scenario, DAY_HOURS)
            values[:, sunlit] *= ambient.kpp_sun(scenario, DAY_HOURS)[:, None] ** powers[sunlit]
            profiles[lane] = values[:, profiled]
        return Forcing(
            light=np.where(sunlit, -1, self.driver_light),
            profile=np.where(profiled, np.cumsum(profiled) - 1, -1),
            light_table=self.light_table,
            profile_table=profiles,
            sun_path=np.array([ambient.sun_path(scenario) for scenario in scenarios]),
            start=np.array([scenario.start_hour * 3600 for scenario in scenarios]),
        )

    @cached_property
    def light_table(self) -> np.ndarray:
        frequencies = ambient.frequencies(self.scheme.photolyses, self.scenarios[0].photolysis, COSINES)
        return np.ascontiguousarray(frequencies.T)
