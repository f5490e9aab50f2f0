"""Scenarios with the reference's answers, and a candidate's score on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from boxmodel import Scenario, run_scenarios
from compare.score import denominator
from compare.targets import target_weights
from reducer.reference.model import Model
from reducer.reference.trajectories import Probe
from reducer.settings import RUNS
from scheme import ComputationError, Scheme
from scheme.support.progress import Progress, silent

FAILED = 1e3  # the error, in bands, that a failed run counts for


class Case(NamedTuple):
    scenario: Scenario
    reference: np.ndarray  # (hours, targets) ppb
    tolerance: np.ndarray  # the band's half-width there, ppb


@dataclass(frozen=True)
class Goal:
    """The targets and the band of each; then the other species that keep their names, held less tightly."""

    targets: tuple[str, ...]
    bands: tuple[float, ...]
    totals: tuple[str, ...]  # the class totals that the targets use, in the order of Traits.totals
    named: tuple[str, ...] = ()
    named_bands: tuple[float, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.targets + self.named

    def probe(self, model: Model) -> Probe:
        return Probe.of(model.scheme, target_weights(with_class_weights(model, self.totals), self.columns))

    def series(
        self, model: Model, scenarios: Sequence[Scenario], rtol: float, progress: Progress = silent
    ) -> list[np.ndarray | str]:
        """For each scenario (hours, targets) in ppb, or why the run failed."""
        probe = self.probe(model)
        names = model.scheme.species.names_of(probe.species)
        runs = run_scenarios(model.scheme, scenarios, names, rtol, progress=progress)
        return [run.error or "" if run.ppb is None else run.ppb.to_numpy() @ probe.weights.T for run in runs]

    def case(self, scenario: Scenario, reference: np.ndarray) -> Case:
        scale = denominator(reference, self.columns, scenario.output_times() / 3600)
        return Case(scenario, reference, scale * (self.bands + self.named_bands))

    def cases(
        self, reference: Model, scenarios: Sequence[Scenario], progress: Progress = silent
    ) -> list[Case]:
        cases = []
        for scenario, values in zip(
            scenarios, self.series(reference, scenarios, RUNS.rtol, progress), strict=True
        ):
            if isinstance(values, str):
                raise ComputationError(values)
            cases.append(self.case(scenario, values))
        return cases

    def deviations(self, model: Model, cases: Sequence[Case], rtol: float) -> list[np.ndarray]:
        """For each case (hours, targets) in bands, so that 1 is the edge."""
        found = self.series(model, [case.scenario for case in cases], rtol)
        return [
            np.full_like(case.reference, FAILED)
            if isinstance(values, str)
            else (values - case.reference) / case.tolerance
            for values, case in zip(found, cases, strict=True)
        ]

    def errors(self, model: Model, cases: Sequence[Case], rtol: float) -> np.ndarray:
        """Each case's worst deviation, in bands."""
        return np.array([np.abs(deviations).max() for deviations in self.deviations(model, cases, rtol)])


def with_class_weights(model: Model, totals: Sequence[str]) -> Scheme:
    names, weights = model.scheme.species.names, model.traits.totals
    stored = {
        t: {name: weight for name, weight in zip(names, weights[:, j].tolist(), strict=True) if weight}
        for j, t in enumerate(totals)
    }
    return (
        replace(model.scheme, metadata={**model.scheme.metadata, "class_weights": stored})
        if totals
        else model.scheme
    )
