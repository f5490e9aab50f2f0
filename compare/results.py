"""What a comparison keeps of one scheme's runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from boxmodel import Scenario, cache, run_scenarios
from boxmodel.run import run_warnings
from compare.budgets.families import family_budgets
from compare.targets import Weights, target_table
from scheme import ComputationError, Scheme
from scheme.support.progress import Progress, silent

LARGE = 10_000  # reactions


@dataclass(frozen=True)
class Results:
    ppb: Mapping[str, pd.DataFrame]  # by scenario: hours by species
    failures: Mapping[str, str]  # by scenario
    fluxes: np.ndarray | None = None  # ppb through each term, the mean over the scenarios that ran
    budgets: pd.DataFrame | None = None
    warnings: Sequence[str] = ()  # of runs that kept their fluxes, which are those that get reported
    key: str = ""  # a hash of all that decided them; stored results have none

    def targets(self, weights: Weights) -> dict[str, pd.DataFrame]:
        return {scenario: target_table(table, weights) for scenario, table in self.ppb.items()}

    def complete(self) -> "Results":
        """Itself, if every run succeeded: nothing can be judged against a reference with gaps."""
        if self.failures:
            raise ComputationError(next(iter(self.failures.values())))
        return self


def tolerance(scheme: Scheme) -> float | None:
    """Where it is cheap, tighter than by default: attribution divides up deviations of 1%."""
    return None if scheme.n_reactions > LARGE else 1e-4


def run(
    scheme: Scheme,
    scenarios: Sequence[Scenario],
    species: Iterable[str],
    fluxes: bool = False,
    progress: Progress = silent,
) -> Results:
    runs = run_scenarios(scheme, scenarios, species, tolerance(scheme), fluxes, progress=progress, cache=True)
    named = list(zip((scenario.name for scenario in scenarios), runs, strict=True))
    ppb = {name: result.ppb for name, result in named if result.ppb is not None}
    failures = {name: result.error for name, result in named if result.error is not None}
    found = [result.fluxes for result in runs if result.fluxes is not None]
    if not found:
        return Results(ppb, failures)
    mean = sum(found, np.zeros(1)) / len(found)
    budgets = None if failures else family_budgets(scheme, mean)
    warnings = run_warnings(scheme, scenarios, runs)
    return Results(ppb, failures, mean, budgets, warnings, cache.key(scheme, list(scenarios)))
