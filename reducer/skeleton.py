"""A skeleton of a very large scheme: its busiest species with their own reactions, checked against the whole.

Thousands of reference runs are then affordable.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from boxmodel.run import run_scenarios
from boxmodel.scenario import Scenario
from reducer.cases import Case, Goal
from reducer.lump import Model, without_orphans
from reducer.usage import TINY, group_sums
from scheme.errors import ComputationError
from scheme.progress import Progress

LARGE = 15_000  # terms, above which a scheme is reduced by way of a skeleton
RUNS = 8  # of the whole scheme to rank its species, and as many again to check the skeleton
RTOL = 1e-2
FIRST_SIZE = 400  # species
TOLERANCE = 0.1  # of the band


class Skeleton(NamedTuple):
    model: Model
    error: float  # its worst deviation from the whole scheme, in bands
    runs: list[tuple[Scenario, pd.DataFrame]]  # of the whole scheme; they played no part in the ranking


def whole_cases(whole: Model, goal: Goal, runs: list[tuple[Scenario, pd.DataFrame]]) -> list[Case]:
    probe = goal.probe(whole)
    names = whole.scheme.species.names_of(probe.species)
    return [goal.case(scenario, ppb[names].to_numpy() @ probe.weights.T) for scenario, ppb in runs]


def skeleton_of(model: Model, goal: Goal, scenarios: Sequence[Scenario], progress: Progress) -> Skeleton:
    """The first half of the scenarios ranks the species and the second half checks the result."""
    scheme, half = model.scheme, (len(scenarios) + 1) // 2
    names = [*scheme.species.names_of(goal.probe(model).species), *scheme.precursors]
    busy, runs = np.zeros(scheme.n_species), []
    for scenario, run in zip(
        scenarios,
        run_scenarios(scheme, scenarios, names, RTOL, True, progress=progress, cache=True),
        strict=True,
    ):
        if run.ppb is None or run.fluxes is None:
            raise ComputationError(run.error)
        runs.append((scenario, run.ppb))
        if len(runs) <= half:
            made = scheme.products.T @ group_sums(scheme.terms.reaction, run.fluxes, scheme.n_reactions)
            busy = np.maximum(busy, made / (made[~model.traits.base].max(initial=0) + TINY))
    runs, size = runs[half:] or runs, FIRST_SIZE
    cases = whole_cases(model, goal, runs)
    while True:
        progress(f"checking a skeleton of {size:,} species", 0, None)
        smaller = pruned(model, busy, size)
        error = float(goal.errors(smaller, cases, RTOL).max())
        if error <= TOLERANCE or size >= scheme.n_species:
            return Skeleton(smaller, error, runs)
        size = int(1.5 * size)


def pruned(model: Model, busy: np.ndarray, size: int) -> Model:
    """The ``size`` busiest species. Any other product becomes the busiest of its class and chain length.

    So pruning conserves radicals and nitrogen, and gives a minor channel's share to a sibling.
    """
    scheme, traits, _ = model
    order = np.argsort(-busy, kind="stable")
    stays = ~traits.free
    stays[order[:size]] = True
    classes, carbon = traits.classes(), traits.carbon.round()
    stays[order[np.unique(classes[order], return_index=True)[1]]] = True
    becomes = np.arange(scheme.n_species, dtype=np.int32)
    for label in np.unique(classes[~stays]):
        offered = order[(stays & (classes == label))[order]]
        for length in np.unique(carbon[~stays & (classes == label)]):
            becomes[~stays & (classes == label) & (carbon == length)] = offered[
                np.abs(carbon[offered] - length).argmin()
            ]
    products = scheme.products
    moved = csr_array(
        (products.data.copy(), becomes[products.indices], products.indptr.copy()), products.shape
    )
    moved.sum_duplicates()
    # What is pruned is no longer made.
    return without_orphans(model._replace(scheme=replace(scheme, products=moved)))
