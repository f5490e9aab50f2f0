"""A scheme and a set of like scenarios as the polynomial system that the kernels integrate.

Concentrations are in ppb and time in seconds. Each pool is an unknown of its own, a counter that every
reaction changes by the net number of members it makes, so all terms are mass action and the Jacobian
is exact.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, hstack

from boxmodel.conditions import ambient
from boxmodel.conditions.scenario import Daily, Scenario
from boxmodel.solver import lanes, timeline
from boxmodel.solver.assembly import add_coefficients, distinct_monomials, find_entries
from boxmodel.solver.drivers import Drivers, law_values
from boxmodel.solver.kinetics import Pattern
from boxmodel.solver.partitioning import SMALL_SEED, Partitioning
from boxmodel.solver.processes import processes
from boxmodel.solver.sparse_lu import elimination_order, fill_pattern
from scheme import Scheme

# Errors are measured against a concentration plus this floor, in ppb.
ERROR_FLOOR = 1e-4
OH_ERROR_FLOOR = 1e-6
_NO_CYCLES = Daily()


class Batch(NamedTuple):
    """The numbers of as many scenarios as there are lanes."""

    k: np.ndarray  # (terms of the scheme, then of the processes; lanes), in ppb and s
    c: np.ndarray  # lanes
    scenarios: list[Scenario]
    initial: np.ndarray  # (unknowns, lanes)
    activation: np.ndarray | None = None  # K, added to the E/R of each driver where the air varies


def alike(scenarios: Sequence[Scenario], wanted: Iterable[int], exactly: bool = True) -> list[list[int]]:
    """The ``wanted`` scenarios, in groups that can each share a System.

    Unless ``exactly``, their air may vary differently, and each run then depends on the others' stops.
    """
    groups: dict[Hashable, list[int]] = {}
    for i in wanted:
        s = scenarios[i]
        cycles = (s.daily, s.start_hour) if s.daily != _NO_CYCLES else None
        series = s.series.layout if exactly or s.tuvx else s.series.timing
        timing = (s.duration_hours, s.output_seconds, s.output_hours, cycles, series)
        pressure = (s.pressure, s.tuvx) if s.tuvx else None
        light = (s.photolysis, s.zenith is None, s.chamber.jno2 is None, *s.chamber.ratios.items(), pressure)
        exchange = (frozenset(s.held), tuple(s.mixture) if s.series else None)
        seed = None if s.organic_aerosol is None else s.organic_aerosol < SMALL_SEED
        groups.setdefault((timing, light, frozenset(s.light_factors), exchange, seed), []).append(i)
    return list(groups.values())


def slowest_first(scenarios: Sequence[Scenario]) -> list[int]:
    """A guess, so that the runs of a batch end together: the more NOx, the sharper is each dusk and dawn."""
    nox = [s.initial.get("NO2", 0) + s.duration_hours * s.emissions.get("NO", 0) for s in scenarios]
    return sorted(range(len(scenarios)), key=lambda i: -nox[i])


class System:
    def __init__(
        self, scheme: Scheme, scenarios: Sequence[Scenario], stride: float = 1.0, like: Self | None = None
    ) -> None:
        """``like`` is a System of the same scenarios, whose scheme has the same names for their species."""
        self.scheme, self.scenarios = scheme, scenarios
        self.tables: list[dict[str, dict[str, float]]] = (
            like.tables if like else [ambient.amounts(scheme, scenario) for scenario in scenarios]
        )
        self.air: ambient.Air = (  # at each one's start
            like.air if like else ambient.Air(*np.array([ambient.air(scenario) for scenario in scenarios]).T)
        )
        self.processes = processes(scheme, scenarios, self.tables)
        self.n = scheme.n_species + len(scheme.pools)
        self.stops: np.ndarray = like.stops if like else timeline.stops(scenarios, stride)
        self.outputs = scenarios[0].output_times()
        self.held = scheme.species.mask(self.tables[0]["held"])
        self.gas = np.append(np.arange(scheme.n_species, dtype=np.int32), -1)  # the unknown of each one's gas
        self.particles = self._partitioning() if scenarios[0].organic_aerosol is not None else None

        factors = self._factors()
        n_physical = len(factors) - len(scheme.terms.scale)
        self.term_starts = np.append(scheme.term_starts, len(scheme.terms.scale) + 1 + np.arange(n_physical))
        counted = self._counters()
        self.stoichiometry = self._stoichiometry(counted, n_physical)
        jacobian = self._jacobian_pattern(factors)
        order, dense = elimination_order(
            jacobian, self._uses(factors), np.flatnonzero(scheme.species.inorganic)
        )
        self.position = np.argsort(order).astype(np.int32)  # in z: of each species, pool, gas, and SOA
        # In z: of each species' gas, and then of SOA.
        self.observed = self.position[np.append(self.gas[:-1], self.n - 1)]
        self.spread = counted[order][:, : scheme.n_species]  # (unknowns, species)
        self.stoichiometry = self.stoichiometry[order]
        self.floor = np.full(self.n, ERROR_FLOOR)
        self.floor[self.position[: scheme.n_species][scheme.species.mask(["OH"])]] = OH_ERROR_FLOOR

        if self.particles:
            self.floor[self.observed[-1]] = self.particles.floor

        self.size = self.n + 1 + len(self.drivers)
        in_z = np.concatenate([self.position, np.arange(self.n, self.size), [-1]]).astype(np.int32)
        self.monomials, self.monomial_of_term = distinct_monomials(in_z[factors], self.n)
        del factors
        jacobian = jacobian[order]
        lu = fill_pattern(jacobian.indptr.astype(np.int64), self.position[jacobian.indices], dense)
        self.pattern = Pattern(*self._entries(), *lu)

    def _partitioning(self) -> Partitioning:
        particles = Partitioning(self.scheme, self.scenarios, self.held)
        self.n, self.gas[particles.rows] = particles.soa + 1, particles.gas
        self.processes = [  # only gases are deposited
            p._replace(factors=self.gas[p.factors]) if p.kind == "deposition" else p for p in self.processes
        ]
        self.processes += particles.processes(self.air, self.scenarios[0].varying_air)
        return particles

    def _factors(self) -> np.ndarray:
        """Each term's factors, numbered as species, pools, the number 1 and drivers. Sets up the drivers."""
        scheme, terms, first = self.scheme, self.scheme.terms, self.n + 1
        factors = np.full((len(terms.scale), 5), -1, np.int32)
        factors[:, :3] = self.gas[scheme.reactants][terms.reaction]
        factors[:, 3] = np.where(terms.pool >= 0, terms.pool.astype(np.int32) + scheme.n_species, -1)
        self.order = (factors >= 0).sum(axis=1, dtype=np.int8)
        self.drivers = Drivers(scheme, self.scenarios[0], self.order, self.processes, self.particles)
        factors[self.drivers.driven, 4] = first + self.drivers.of_driven
        physical = [np.pad(p.factors, ((0, 0), (0, 3)), constant_values=-1) for p in self.processes]
        for process, rows in zip(self.processes, physical, strict=True):
            rows[:, 4] = first + self.drivers.index(process) if process.driver else -1
        return np.concatenate([factors, *physical])

    def _counters(self) -> csr_array:
        """(unknowns, unknowns): what each counts, which is itself unless it is a pool."""
        species, pools = np.arange(self.scheme.n_species), list(self.scheme.pools.values())
        others = np.arange(len(species) + len(pools), self.n)
        sizes = np.concatenate([np.ones(len(species)), list(map(len, pools)), np.ones(len(others))])
        columns = np.concatenate([species, *pools, others]).astype(np.int32)
        starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
        return csr_array((np.ones(len(columns)), columns, starts), shape=(self.n, self.n))

    def _stoichiometry(self, counted: csr_array, n_physical: int) -> csr_array:
        """(unknowns, reactions and physical terms). Nothing but its series changes a held species."""
        changed = np.concatenate([process.species for process in self.processes]).astype(np.int32)
        places = (changed, np.arange(n_physical, dtype=np.int32))
        physical = csr_array((np.ones(n_physical), places), shape=(self.n, n_physical))
        free = counted.copy()
        free.data[np.pad(self.held, (0, self.n - len(self.held)))[free.indices]] = 0.0
        chemical = self.scheme.stoichiometry().T.tocsr()
        chemical.resize(self.n, self.scheme.n_reactions)
        whole = hstack([chemical, physical], format="csr")
        holding = np.concatenate(
            [np.full(len(p.species), p.kind == "holding" and p.stepped) for p in self.processes]
        )
        if not holding.any():
            return free @ whole
        return csr_array(
            free @ whole + counted @ whole.multiply(np.pad(holding, (self.scheme.n_reactions, 0)))
        )

    def _jacobian_pattern(self, factors: np.ndarray) -> csr_array:
        unknown = (factors >= 0) & (factors < self.n)
        starts = np.append(0, np.cumsum(unknown.sum(axis=1)))[self.term_starts].astype(np.int32)
        depends = csr_array((np.ones(starts[-1], bool), factors[unknown], starts), (len(starts) - 1, self.n))
        return self.stoichiometry.astype(bool) @ depends

    def _uses(self, factors: np.ndarray) -> np.ndarray:
        """How many others each unknown meets. A long alkane has many channels with OH, yet is no hub."""
        first, second = factors[:, 0], np.maximum(factors[:, 1], factors[:, 3])
        rows = np.flatnonzero((first >= 0) & (second >= 0))
        meeting = csr_array((np.ones(len(rows), bool), (first[rows], second[rows])), (self.n, self.n))
        return np.diff(meeting.indptr) + np.bincount(meeting.indices, minlength=self.n)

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
        start = self.spread @ initial
        if self.particles:
            air = ambient.Air(*(column[members] for column in self.air))
            rows = self.observed[np.append(self.particles.rows, -1)]
            start[rows] = self.particles.equilibrium(initial, air, members)
        return Batch(k, self.coefficients(k), [self.scenarios[i] for i in members], start)

    def coefficients(self, k: np.ndarray) -> np.ndarray:
        """The entries' lanes, from rate constants (terms, lanes)."""
        c = lanes.zeros(len(self.monomial_of_entry), k.shape[1])
        matrix = (self.stoichiometry.indptr, self.stoichiometry.indices, self.stoichiometry.data)
        starts = (self.pattern.pair_starts, self.pattern.wide_starts)
        terms = (self.term_starts, self.monomial_of_term)
        add_coefficients(matrix, *terms, starts, self.monomial_of_entry, lanes.view(k), c)
        return c

    @cached_property
    def _law_values(self) -> np.ndarray:
        given = [ambient.variables(self.scheme, s) for s in self.scenarios if self.scheme.variables]
        return law_values(
            self.scheme, self.air, {n: np.array([own[n] for own in given]) for n in self.scheme.variables}
        )

    def _rate_constants(self, members: Sequence[int]) -> np.ndarray:
        terms = self.scheme.terms
        k = np.repeat(terms.scale[:, None], len(members), axis=1)
        if self.drivers.steady:
            k[terms.light >= 0] *= [self.scenarios[i].light_scale for i in members]
        if self.scenarios[0].varying_air:
            k *= self.drivers.unit[self.drivers.of_driven, None]
        else:
            k *= self._law_values[:, members][terms.law]
            k *= ((self.air.density[members] * 1e-9) ** np.arange(-1.0, 3)[:, None])[self.order]
        return k
