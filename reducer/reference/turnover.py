"""Production and loss along a stored path, and the flow between two species that lumping them amounts to."""

import numpy as np

from boxmodel.solver import lanes
from boxmodel.solver.kinetics import Pattern, tendency
from boxmodel.solver.lanes import kernel, larger, load, splat, store
from boxmodel.solver.system import System
from boxmodel.trajectory import Trajectory


def turnover(system: System, c: np.ndarray, run: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """Production and loss of each unknown in ppb s-1, as lanes (steps, unknowns)."""
    production, loss = (lanes.view(np.maximum(sign * c["lane"], 0)) for sign in (1, -1))
    return tendencies(system, production, run.path), tendencies(system, loss, run.path)


def tendencies(system: System, c: np.ndarray, path: np.ndarray) -> np.ndarray:
    """Of each unknown in ppb s-1, as lanes (steps, unknowns)."""
    series = lanes.zeros((len(path), system.n), path["lane"].shape[-1])
    _tendencies(system.pattern, c, path, series)
    return series


@kernel
def _tendencies(pattern: Pattern, c: np.ndarray, path: np.ndarray, series: np.ndarray) -> None:
    for t in range(len(path)):
        tendency(pattern, c, path[t], series[t])


def exchange_series(
    run: Trajectory, production: np.ndarray, loss: np.ndarray, pairs: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """The flow from the first of each pair to the second that would hold the first at its share of their sum.

    Lumping two species is the same as adding that flow. Lanes (steps, pairs), in ppb s-1.
    """
    series = lanes.zeros((len(run.path), len(pairs)), run.step.shape[1])
    _exchange(run.path, production, loss, pairs.astype(np.uint32), share, series)
    return series


@kernel
def _exchange(
    path: np.ndarray,
    production: np.ndarray,
    loss: np.ndarray,
    pairs: np.ndarray,
    share: np.ndarray,
    series: np.ndarray,
) -> None:
    for t in range(len(path)):
        z, made, rate, out = path[t], production[t], loss[t].copy(), series[t]
        for i in range(len(rate)):
            store(rate, i, load(rate, i) / larger(load(z, i), splat(z, 1e-20)))
        for p in range(len(pairs)):
            a, b = pairs[p, 0], pairs[p, 1]
            own, other = splat(z, share[p]), splat(z, 1 - share[p])
            faster = own * other * (load(z, a) + load(z, b)) * (load(rate, a) - load(rate, b))
            store(out, p, other * load(made, a) - own * load(made, b) - faster)
