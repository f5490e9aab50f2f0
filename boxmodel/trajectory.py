"""Runs that keep every step, for integrals and sensitivities."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from boxmodel.run import integrate
from boxmodel.solver.system import Batch, System
from scheme import Scheme

STEPS_PER_HOUR = 12  # room for the path; the mean is about 4


class Trajectory(NamedTuple):
    """A batch after its run. A lane that ended early, or failed, has steps of length zero."""

    path: np.ndarray  # lanes (steps, z), at the end of each step
    step: np.ndarray  # (steps, lanes) s
    hour: np.ndarray  # (steps, lanes): the output that the step ends on, or 0
    targets: np.ndarray  # (lanes, hours, targets) ppb
    failed: np.ndarray


class Probe(NamedTuple):
    """The targets as weighted sums of species."""

    names: list[str]
    species: np.ndarray  # their rows, and -1 for SOA
    weights: np.ndarray  # (targets, those species)

    @classmethod
    def of(cls, scheme: Scheme, weights: Mapping[str, Mapping[str, float]]) -> "Probe":
        names = list(dict.fromkeys(name for members in weights.values() for name in members))
        matrix = [[members.get(name, 0.0) for name in names] for members in weights.values()]
        return cls(
            names, np.array([scheme.species.position.get(name, -1) for name in names], int), np.array(matrix)
        )


def follow(system: System, batch: Batch, probe: Probe, rtol: float, gap: float = 0.0) -> Trajectory:
    """The path keeps a step about every ``gap`` seconds."""
    rows, hours = system.observed[probe.species], int(system.stops[-1] // 3600)
    for room in (1, 4, 16):
        capacity = room * (
            STEPS_PER_HOUR * hours + 3 * (len(system.stops) + len(system.outputs) - 2 * hours) + 100
        )
        capacity = min(capacity, int(system.stops[-1] / gap) + len(system.outputs)) if gap else capacity
        record, clock, _ = integrate(system, batch, rows, rtol, path_steps=capacity, path_gap=gap)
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
