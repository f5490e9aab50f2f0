"""Runs that keep every step, for the integrals and sensitivities that steer a reduction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boxmodel import Scenario
from boxmodel.run import WIDTH, integrate
from boxmodel.solver.system import Batch, System, alike
from compare.targets import Weights
from reducer.settings import RUNS
from scheme import Scheme

STEPS_PER_HOUR = 12  # room for the path; the mean is about 4


class Lanes(NamedTuple):
    """A batch of scenarios, ready to run."""

    system: System
    batch: Batch
    members: list[int]  # the scenario in each lane that is not spare


class Trajectory(NamedTuple):
    """A batch after its run. A lane that ended early, or failed, has steps of length zero."""

    path: np.ndarray  # lanes (steps, z), at the end of each step
    step: np.ndarray  # (steps, lanes) s
    hour: np.ndarray  # (steps, lanes): the output that the step ends on, or 0
    targets: np.ndarray  # (lanes, hours, targets) ppb
    failed: np.ndarray


Groups = dict[System, dict[int, int]]
"""For each System, its scenarios' places among all and in it."""


def systems(scheme: Scheme, scenarios: Sequence[Scenario]) -> Groups:
    return {
        System(scheme, [scenarios[i] for i in group], RUNS.stride): {i: own for own, i in enumerate(group)}
        for group in alike(scenarios, range(len(scenarios)))
    }


def batches(groups: Groups, wanted: Sequence[int]) -> list[Lanes]:
    prepared = []
    for system, places in groups.items():
        group = [i for i in wanted if i in places]
        for start in range(0, len(group), WIDTH):
            own = [places[group[min(start + lane, len(group) - 1)]] for lane in range(WIDTH)]
            prepared.append(Lanes(system, system.batch(own), group[start : start + WIDTH]))
    return prepared


def prepare(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[Lanes]:
    return batches(systems(scheme, scenarios), range(len(scenarios)))


class Probe(NamedTuple):
    """The targets as weighted sums of species."""

    species: np.ndarray
    weights: np.ndarray  # (targets, those species)

    @classmethod
    def of(cls, scheme: Scheme, weights: Weights) -> "Probe":
        names = list(dict.fromkeys(name for members in weights.values() for name in members))
        matrix = [[members.get(name, 0.0) for name in names] for members in weights.values()]
        return cls(np.array([scheme.species.index(name) for name in names]), np.array(matrix))


def follow(system: System, batch: Batch, probe: Probe) -> Trajectory:
    rows, hours = system.position[probe.species], int(system.stops[-1] // 3600)
    for room in (1, 4, 16):
        capacity = room * (
            STEPS_PER_HOUR * hours + 3 * (len(system.stops) + len(system.outputs) - 2 * hours) + 100
        )
        record, clock, _ = integrate(system, batch, rows, RUNS.rtol, path_steps=capacity)
        if clock.steps.max() <= capacity:
            break
    steps = max(int(clock.steps[~clock.failed].max(initial=0)), 1)
    time = record.path_time[:steps] * ~clock.failed
    path = record.path[:steps]
    path["lane"][..., clock.failed] = 0.0
    step = np.maximum(np.diff(time, axis=0, prepend=0.0), 0.0)
    output = np.searchsorted(system.outputs, time).clip(max=len(system.outputs) - 1)
    hour = np.where(system.outputs[output] == time, output, 0).astype(np.int64)
    return Trajectory(path, step, hour, record.values @ probe.weights.T, clock.failed)


def trapezium(run: Trajectory) -> np.ndarray:
    """(steps, lanes): the seconds that each point of the path stands for."""
    weights = run.step / 2
    weights[:-1] += run.step[1:] / 2
    return weights
