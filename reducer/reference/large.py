"""Runs of a reference that takes a second or so for each, such as that of an emission inventory.

They are kept on disk, so that a reduction with another size or other targets need not repeat them.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from boxmodel import Scenario, cache
from boxmodel.trajectory import Probe
from compare.targets import target_weights
from reducer.reference.trajectories import outcomes, prepare
from reducer.settings import PRUNING, RUNS
from scheme import Scheme
from scheme.support.progress import Progress


def is_slow(scheme: Scheme) -> bool:
    return len(scheme.terms.scale) > PRUNING.slow


def rough_runs(
    scheme: Scheme,
    columns: Sequence[str],
    others: Iterable[str],
    scenarios: Sequence[Scenario],
    stiff: bool,
    progress: Progress,
) -> list[tuple[np.ndarray | None, int]]:
    """For each scenario its (hours, columns) in ppb, unless it failed, and the steps that it took.

    A column is a species, a class total or a sum of those. What is stored are its parts, the precursors and
    the species in ``others``.
    """
    parts = [column.split("+") for column in columns]
    stored = sorted({*scheme.precursors, *others, *(part for own in parts for part in own)})
    weights = target_weights(scheme, stored)
    sums = np.array([np.isin(stored, own) for own in parts], float).T
    keys = cache.keys(scheme, [[scenario] for scenario in scenarios], weights, stiff, RUNS.rtol, RUNS.stride)
    found: dict[int, tuple[np.ndarray | None, int]] = {
        i: (arrays["ppb"] @ sums, int(arrays["steps"]))
        for i, key in enumerate(keys)
        if (arrays := cache.get(key))
    }
    missing = [i for i in range(len(scenarios)) if i not in found]
    prepared = prepare(scheme, [scenarios[i] for i in missing], stiff)
    for own, ppb, steps in outcomes(prepared, Probe.of(scheme, weights), False):
        if ppb is not None:
            ppb = ppb.astype(np.float32)
            cache.put(keys[missing[own]], {"ppb": ppb, "steps": np.array(steps)})
        found[missing[own]] = None if ppb is None else ppb @ sums, steps
        progress(f"running {scheme.name}", len(found), len(scenarios))
    cache.trim()
    return [found[i] for i in range(len(scenarios))]
