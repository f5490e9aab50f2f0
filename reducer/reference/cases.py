"""Scenarios with the reference's answers, and a candidate's score on them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from boxmodel import Scenario, run_scenarios
from boxmodel.trajectory import Probe
from compare.coverage import DEFAULT_COVERAGE
from compare.score import denominator
from compare.targets import target_weights
from reducer.reference.bounds import Bounds
from reducer.reference.large import is_slow, rough_runs
from reducer.reference.model import Model
from reducer.reference.trajectories import batches, outcomes, prepare, systems
from reducer.settings import RULES, RUNS
from scheme import ComputationError, Scheme
from scheme.support.progress import Progress, silent

FAILED = 1e3  # the error, in bands, that a failed run counts for


class Case(NamedTuple):
    scenario: Scenario
    reference: np.ndarray  # (hours, targets) ppb
    tolerance: np.ndarray  # the band's half-width there, ppb
    effort: int = 0  # the solver's steps in the reference


@dataclass(frozen=True)
class Goal:
    """The targets and the band of each; then the other species that keep their names, held less tightly."""

    targets: tuple[str, ...]
    bands: tuple[float, ...]
    totals: tuple[str, ...]  # the class totals that the targets use, in the order of Traits.totals
    held: tuple[str, ...] = ()
    vocs: tuple[str, ...] = ()  # the precursors, whose peak sets the floor of those
    coverage: float = DEFAULT_COVERAGE  # the share of the runs that must be within the bands
    # By column, times its band that the search allows, where no scheme could meet it. The verdict does not.
    leeway: Mapping[str, float] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=Bounds, repr=False)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.targets + self.held

    def probe(self, model: Model) -> Probe:
        return Probe.of(model.scheme, target_weights(with_class_weights(model, self.totals), self.columns))

    def case(self, scenario: Scenario, reference: np.ndarray, effort: int = 0) -> Case:
        hours, count = scenario.output_times() / 3600, len(self.targets)
        targets = denominator(reference[:, :count], self.targets, hours) * self.bands
        held = (
            denominator(reference[:, count:], self.held, hours, self.held_floor(reference)) * RULES.held_band
        )
        leeway = [self.leeway.get(column, 1.0) for column in self.columns]
        return Case(scenario, reference, np.hstack([targets, held]) * leeway, effort)

    def held_floor(self, reference: np.ndarray) -> float:
        """ppb, for a run's (hours, columns). With no precursor among those it is 0, for the usual floor."""
        vocs = [set(self.vocs).issuperset(column.split("+")) for column in self.columns]
        return RULES.held_floor * float(reference[:, vocs].sum(axis=1).max())

    def exact_cases(
        self,
        reference: Model,
        scenarios: Sequence[Scenario],
        progress: Progress = silent,
    ) -> list[Case]:
        """In double precision."""
        probe, scheme, cases = self.probe(reference), reference.scheme, []
        for scenario, run in zip(
            scenarios,
            run_scenarios(scheme, scenarios, probe.names, RUNS.rtol, progress=progress),
            strict=True,
        ):
            if run.ppb is None:
                raise ComputationError(run.error)
            cases.append(self.case(scenario, run.ppb.to_numpy() @ probe.weights.T))
        return cases

    def cases(
        self, reference: Model, scenarios: Sequence[Scenario], progress: Progress = silent
    ) -> list[Case]:
        """To steer by."""
        scheme, traits = with_class_weights(reference, self.totals), reference.traits
        if is_slow(scheme):
            named = scheme.species.names_of(~traits.free)
            found = dict(
                enumerate(rough_runs(scheme, self.columns, named, scenarios, traits.stiff, progress))
            )
        else:
            found, prepared = {}, prepare(reference.scheme, scenarios, traits.stiff)
            for i, values, effort in outcomes(prepared, self.probe(reference), False):
                found[i] = values, effort
                progress(f"running {scheme.name}", len(found), len(scenarios))
        runs = ((scenario, *found[i]) for i, scenario in enumerate(scenarios))
        return [
            self.exact_cases(reference, [own])[0] if values is None else self.case(own, values, effort)
            for own, values, effort in runs
        ]

    def deviations(self, model: Model, cases: Sequence[Case]) -> list[np.ndarray]:
        """For each case (hours, targets) in bands, so that 1 is the edge."""
        groups = systems(model.scheme, [case.scenario for case in cases])
        prepared, found = batches(groups, by_effort(cases, range(len(cases))), model.traits.stiff), {}
        for i, values, _ in outcomes(prepared, self.probe(model), True):
            _, reference, tolerance, _ = cases[i]
            found[i] = np.full_like(reference, FAILED) if values is None else (values - reference) / tolerance
        return [found[i] for i in range(len(cases))]

    def errors(self, model: Model, cases: Sequence[Case]) -> np.ndarray:
        """Each case's worst deviation, in bands."""
        return np.array([np.abs(deviations).max() for deviations in self.deviations(model, cases)])


def by_effort(cases: Sequence[Case], rows: Iterable[int]) -> list[int]:
    return sorted(rows, key=lambda i: -cases[i].effort)


def with_precision(model: Model, goal: Goal, scenarios: Sequence[Scenario]) -> Model:
    """Marked as stiff, if runs in single precision stray from those in double."""
    stiff = model._replace(traits=replace(model.traits, stiff=True))
    allowed = RUNS.mixture_rounding if model.traits.mixed else RUNS.rounding
    return stiff if goal.errors(model, goal.cases(stiff, scenarios)).mean() > allowed else model


def with_class_weights(model: Model, totals: Sequence[str]) -> Scheme:
    names, weights = model.scheme.species.names, model.traits.totals
    stored = {
        t: {name: weight for name, weight in zip(names, weights[:, j].tolist(), strict=True) if weight}
        for j, t in enumerate(totals)
    }
    return replace(model.scheme, class_weights=stored) if totals else model.scheme
