"""A skeleton of a very large scheme: its busiest species with their own reactions, checked against the whole.

Thousands of reference runs are then affordable.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from boxmodel.run import run_scenarios
from boxmodel.scenario import Scenario
from compare.score import denominator
from reducer.cases import Case, Goal
from reducer.lump import Model, without_orphans
from reducer.usage import group_sums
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
    cases: list[Case]  # of the whole scheme; they played no part in ranking the species


def skeleton_of(model: Model, goal: Goal, scenarios: Sequence[Scenario], progress: Progress) -> Skeleton:
    """The first half of the scenarios ranks the species and the second half checks the result."""
    scheme, probe = model.scheme, goal.probe(model)
    names = scheme.species.names_of(probe.species)
    busy, cases = np.zeros(scheme.n_species), []
    half = (len(scenarios) + 1) // 2
    for i, run in enumerate(
        run_scenarios(scheme, scenarios, names, RTOL, True, progress=progress, cache=True)
    ):
        if run.ppb is None or run.fluxes is None:
            raise ComputationError(run.error)
        if i < half:
            made = scheme.products.T @ group_sums(scheme.terms.reaction, run.fluxes, scheme.n_reactions)
            busy = np.maximum(busy, made / (made[~model.traits.base].max(initial=0) + 1e-300))
        values = run.ppb.to_numpy() @ probe.weights.T
        cases.append(Case(scenarios[i], values, denominator(values, goal.targets) * goal.bands))
    cases, size = cases[half:] or cases, FIRST_SIZE
    while True:
        progress(f"checking a skeleton of {size:,} species", 0, None)
        smaller = pruned(model, busy, size)
        error = float(goal.errors(smaller, cases, RTOL).max())
        if error <= TOLERANCE or size >= scheme.n_species:
            return Skeleton(smaller, error, cases)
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
