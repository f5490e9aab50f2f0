"""Scenarios in batches, for the runs that steer a reduction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boxmodel import Scenario
from boxmodel.run import WIDTH, integrate
from boxmodel.solver.lanes import ROUGH
from boxmodel.solver.system import Batch, System, alike, slowest_first
from boxmodel.trajectory import Probe
from reducer.settings import RUNS
from scheme import Scheme
from scheme.support.jobs import run_jobs


@dataclass
class Lanes:
    """A batch of scenarios."""

    system: System
    members: list[int]  # the scenario in each lane that is not spare
    places: list[int]  # that of every lane, among the system's

    @cached_property
    def batch(self) -> Batch:
        return self.system.batch(self.places)

    def each(self, values: Sequence) -> list:
        """For every lane, its scenario's entry."""
        return [values[self.members[min(lane, len(self.members) - 1)]] for lane in range(len(self.places))]


Groups = dict[System, dict[int, int]]
"""For each System, its scenarios' places among all and in it."""


def systems(scheme: Scheme, scenarios: Sequence[Scenario]) -> Groups:
    return {
        System(scheme, [scenarios[i] for i in group], RUNS.stride): {i: own for own, i in enumerate(group)}
        for group in alike(scenarios, range(len(scenarios)), exactly=False)
    }


def with_scheme(groups: Groups, scheme: Scheme) -> Groups:
    """The same scenarios for another scheme of the same search, which is quicker than starting anew."""
    return {System(scheme, like.scenarios, like=like): places for like, places in groups.items()}


def batches(groups: Groups, wanted: Sequence[int], stiff: bool) -> list[Lanes]:
    """Neighbours in ``wanted`` run together, and a batch takes as long as its slowest."""
    prepared, width = [], WIDTH if stiff else ROUGH  # the narrower lanes are in double precision
    for system, places in groups.items():
        group = [i for i in wanted if i in places]
        for members in (group[start : start + width] for start in range(0, len(group), width)):
            own = [places[i] for i in members]
            prepared.append(Lanes(system, members, own + own[-1:] * (width - len(own))))
    return sorted(prepared, key=lambda lanes: -lanes.system.stops[-1])  # no core is left with a long one


def prepare(scheme: Scheme, scenarios: Sequence[Scenario], stiff: bool) -> list[Lanes]:
    return batches(systems(scheme, scenarios), slowest_first(scenarios), stiff)


def outcomes(
    prepared: Sequence[Lanes], probe: Probe, local: bool
) -> Iterator[tuple[int, np.ndarray | None, int]]:
    """Each scenario, its (hours, targets) in ppb unless it failed, and the steps that it took."""
    shared = (list(dict.fromkeys(job.system for job in prepared)), probe)
    jobs = [(shared[0].index(job.system), job.places) for job in prepared]
    for job, found in zip(prepared, run_jobs(_outcome, jobs, shared, local=local), strict=True):
        for i, targets, failed, effort in zip(job.members, *found, strict=False):
            yield i, None if failed else targets, int(effort)


def _outcome(shared: tuple[list[System], Probe], job: tuple[int, list[int]]) -> tuple[np.ndarray, ...]:
    system, probe = shared[0][job[0]], shared[1]
    record, clock, _ = integrate(system, system.batch(job[1]), system.observed[probe.species], RUNS.rtol)
    return record.values @ probe.weights.T, clock.failed, clock.effort
