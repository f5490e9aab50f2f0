"""Where the vapour pressures of some species enter a System, and what changing them would do."""

import numpy as np

from boxmodel.adjoint import contract
from boxmodel.solver import lanes
from boxmodel.solver.partitioning import RELAXATION
from boxmodel.solver.system import System
from boxmodel.trajectory import Trajectory


def _places(system: System, species: np.ndarray) -> np.ndarray:
    return np.searchsorted(system.particles.rows if system.particles else [], species)


def terms(system: System, species: np.ndarray) -> list[np.ndarray]:
    """Rows of a batch's k that go as 1 / C*: an array for each kind of term."""
    starts = len(system.scheme.terms.scale) + np.cumsum([0, *(len(p.species) for p in system.processes)])
    return [
        start + _places(system, species) for start, p in zip(starts, system.processes, strict=False) if p.each
    ]


def drivers(system: System, species: np.ndarray) -> np.ndarray:
    """Those that go as 1 / C*, where the air varies."""
    return system.drivers.index(next(p for p in system.processes if p.each))[_places(system, species)]


def slopes(
    system: System, species: np.ndarray, run: Trajectory, effect: np.ndarray, weight: np.ndarray | float
) -> np.ndarray:
    """(species, sums, lanes) against ln C*, with each step's part times ``weight``."""
    if not system.particles or not len(species):
        return np.zeros((len(species), *effect["lane"].shape[1::2]))
    gas, path = system.observed[species], run.path["lane"]
    evaporating = RELAXATION * weight * (path[:, system.position[species]] - path[:, gas])
    return contract(effect, lanes.view(evaporating), gas, np.arange(len(species)))
