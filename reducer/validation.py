"""The verdict on a reduced scheme, from scenarios that steered no choice."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Run, Scenario, run_scenarios
from boxmodel.cautions import absent_precursors, at_risk, supplied
from boxmodel.run import RTOL, WIDTH, run_warnings
from compare.aerosol import Composition, compositions
from compare.targets import held_targets, species_of, target_table, target_weights
from compare.verdict import Bands, Gaps, Verdict
from reducer.lumping.rounding import COUNTERS
from reducer.reference.cases import Case, Goal
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose
from reducer.reference.traits import Kind
from reducer.search.problem import Problem
from reducer.settings import RULES, RUNS
from scheme import Scheme
from scheme.edit import reachable
from scheme.support.progress import Progress


class Validation(NamedTuple):
    verdict: Verdict
    against_whole: Verdict | None  # where ``verdict`` is against a skeleton
    named: Verdict | None  # on the stable species that keep their names and are no targets
    speed_up: float  # of the box model, against the input or its skeleton
    run_warnings: list[str]
    carbon: dict[str, dict[str, float]]
    aerosol: list[Composition]
    reference: Scheme  # of ``verdict``
    alternatives: list[Verdict]


def validate(
    reduced: Model,
    others: Sequence[Model],
    problem: Problem,
    whole: list[Case],
    limits: Bands,
    progress: Progress,
) -> Validation:
    """``whole`` holds runs of the whole input, if the problem's reference is its skeleton.

    ``others`` are schemes of other sizes, which are scored on the same scenarios.
    """
    reference, scenarios = problem.reference, problem.sampler.draw(Purpose.TEST, RUNS.test)
    goal, cases = problem.goal, problem.goal.exact_cases(reference, scenarios, progress, RTOL)
    verdict = _verdict(reduced, goal, goal.targets, cases, limits)
    own = {name: b for name, b in zip(goal.named, goal.named_bands, strict=True) if b != RULES.named_band}
    timed = scenarios[:WIDTH]
    return Validation(
        replace(verdict, gaps=_gaps(problem, scenarios)),
        _verdict(reduced, goal, goal.targets, whole, limits) if whole else None,
        _verdict(reduced, goal, goal.named, cases, Bands(RULES.named_band, own)) if goal.named else None,
        solver_seconds(reference.scheme, timed) / solver_seconds(reduced.scheme, timed),
        _run_warnings(reference.scheme, scenarios),
        _carbon(reduced, scenarios),
        compositions([reference.scheme, reduced.scheme], scenarios, [verdict]),
        reference.scheme,
        [_verdict(other, goal, goal.targets, cases, limits) for other in others],
    )


def _verdict(
    model: Model, goal: Goal, targets: tuple[str, ...], cases: Sequence[Case], limits: Bands
) -> Verdict:
    """Scored as any other scheme would be, from the scheme alone."""
    scheme, weights = model.scheme, target_weights(model.scheme, targets)
    scenarios = [case.scenario for case in cases]
    runs = run_scenarios(scheme, scenarios, species_of(weights))
    reference, candidate, failures = {}, {}, {}
    for case, run in zip(cases, runs, strict=True):
        values = pd.DataFrame(case.reference, case.scenario.output_index(), list(goal.columns))
        reference[case.scenario.name] = values[list(targets)]
        if run.ppb is None:
            failures[case.scenario.name] = run.error or ""
        else:
            candidate[case.scenario.name] = target_table(run.ppb, weights)
    sizes = scheme.n_species, scheme.n_reactions
    return Verdict(
        scheme.name,
        *sizes,
        targets,
        reference,
        candidate,
        limits,
        failures,
        Gaps(),
        scenarios,
        scheme.emitted,
    )


def _carbon(model: Model, scenarios: Sequence[Scenario]) -> dict[str, dict[str, float]]:
    """What each counter takes in a run, as a share of the precursors' carbon that reacts in it."""
    scheme, traits, _ = model
    first, emitted = scheme.reactants[:, 0], traits.kind == Kind.PRECURSOR
    taken = np.pad(traits.carbon * (emitted if emitted.any() else traits.kept), (0, len(COUNTERS) + 1))
    counted = [scheme.products @ (1.0 * scheme.species.mask([name])) for name in COUNTERS]
    per_term = np.column_stack([taken[first], *counted])[scheme.terms.reaction]
    runs = run_scenarios(scheme, scenarios, [], RUNS.rtol, fluxes=True)
    totals = [run.fluxes @ per_term for run in runs if run.fluxes is not None]
    shares = np.array([total[1:] / total[0] for total in totals if total[0] > 0])
    return {
        kind: {"median": float(np.median(column)), "largest": float(column.max())}
        for kind, column in zip(("lost", "gained"), shares.T, strict=False)
    }


def solver_seconds(scheme: Scheme, scenarios: Sequence[Scenario]) -> float:
    start = time.thread_time()
    run_scenarios(scheme, scenarios, [], jobs=1)
    return time.thread_time() - start + 1e-6


def _gaps(problem: Problem, scenarios: Sequence[Scenario]) -> Gaps:
    """Precursors that the scenarios lack, and reactions that were dropped since they could never run."""
    scheme, traits, _ = problem.reference
    absent = absent_precursors(scheme, scenarios)
    runs = reachable(scheme, supplied(scheme, scenarios))
    rows = np.flatnonzero(~runs & scheme.using(traits.free))
    idle = list(dict.fromkeys(" + ".join(reaction.reactants) for reaction in scheme.reactions(rows.tolist())))
    held = held_targets(scheme, scenarios, target_weights(scheme, problem.goal.targets))
    return Gaps(absent, held=held, idle=idle, idle_count=len(idle), fatal=bool(absent))


def _run_warnings(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[str]:
    """Those of the input. It is run again only if it can go negative."""
    runs = run_scenarios(scheme, scenarios, []) if at_risk(scheme, scenarios) else [Run()] * len(scenarios)
    return run_warnings(scheme, scenarios, runs)
