"""The verdict on a reduced scheme, from scenarios that steered no choice."""

import math
import time
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Run, Scenario, run_scenarios
from boxmodel.cautions import absent_precursors, at_risk, supplied
from boxmodel.run import WIDTH, run_warnings
from compare.coverage import FAR_OUTSIDE, Coverage, runs_needed
from compare.targets import Weights, held_targets, species_of, target_table, target_weights
from compare.verdict import Bands, Gaps, Verdict, absent_gases
from reducer.reference.cases import Case, Goal
from reducer.reference.large import is_slow, rough_runs
from reducer.reference.model import Model
from reducer.reference.traits import Kind
from reducer.search.problem import Problem
from reducer.settings import RULES, RUNS
from scheme import ComputationError, Scheme
from scheme.edit import reachable
from scheme.support.progress import Progress, silent

Tables = Mapping[str, pd.DataFrame]
"""By scenario: ppb by hour, with a column for each target and held species."""


class Judgement(NamedTuple):
    verdict: Verdict  # on the targets
    held: Verdict | None  # on the other species that keep their names

    @property
    def errors(self) -> pd.Series:
        """Each scenario's worst deviation in bands. NaN is a failed run."""
        each = [v.by_scenario.set_index("scenario").of_band for v in (self.verdict, self.held) if v]
        return pd.concat(each, axis=1).max(axis=1, skipna=False)

    def counted(self, wanted: float = 1.0) -> Coverage:
        return Coverage.of(self.errors.to_numpy(), wanted)

    def covering(self, wanted: float) -> "Judgement":
        """With the coverage that decides it, over the targets and the held species together."""
        return self._replace(verdict=replace(self.verdict, coverage=self.counted(wanted)))

    def row(self) -> dict[str, float]:
        """``worst`` and ``mean`` are of the targets, and ``of_band`` is the worst of the held species too."""
        verdict, errors = self.verdict, self.errors
        return {
            "species": verdict.species,
            "reactions": verdict.reactions,
            "worst": verdict.worst,
            "mean": verdict.mean,
            "runs": len(errors),
            "runs_outside": self.counted().outside,
            "of_band": float(errors.max()),
        }

    def without_verdict(self) -> str:
        row = self.row()
        return (
            f"It has no verdict: {row['runs_outside']:,} of {row['runs']:,} runs were outside the band, and "
            f"the worst deviation was {row['worst']:.1%}."
        )

    def notes(self) -> list[str]:
        if not (moves := self.verdict.rounding):
            return []
        return [
            "the reference is so large that the verdict runs it in single precision; the worst "
            f"{len(moves)} runs were repeated in double, which moved them by at most "
            f"{max(moves):.0%} of the band"
        ]

    def hardest(self, count: int) -> list[Scenario]:
        by_name = {scenario.name: scenario for scenario in self.verdict.scenarios}
        return [by_name[name] for name in self.errors.fillna(np.inf).nlargest(count).index]


Judge = Callable[[Goal, Verdict, Scheme, Progress], Judgement]
"""Scores a scheme as it is delivered. The Verdict is a ``blank`` one, but for any runs of the reference."""


def blank(problem: Problem, scheme: Scheme, scenarios: Sequence[Scenario]) -> Verdict:
    """All of a verdict that is known before anything is run."""
    sizes, bands = (scheme.n_species, scheme.n_reactions), problem.request.bands
    gaps, targets = _gaps(problem, scenarios), problem.goal.targets
    return Verdict(scheme.name, *sizes, targets, {}, {}, bands, {}, gaps, scenarios, scheme.emitted)


def against(reference: Scheme, goal: Goal, like: Verdict, reduced: Scheme, progress: Progress) -> Judgement:
    """Scored as any other scheme would be, from the scheme alone."""
    return scored(goal, like, reference, reduced, target_weights(reduced, goal.columns), progress)


def scored(
    goal: Goal,
    like: Verdict,
    reference: Scheme,
    scheme: Scheme,
    weights: Weights,
    progress: Progress,
    stored: Iterable[str] = (),
) -> Judgement:
    """The reference is run where ``like`` has no table. ``weights`` give the columns in ``scheme``.

    A slow one is run roughly, and keeps the species in ``stored`` too. Its worst runs are then repeated
    exactly, and so is every run near the edge of the band, unless the scheme fails whatever those show. All
    are repeated if the worst move by more than rounding may.
    """
    exact = target_weights(reference, weights)
    new = [scenario for scenario in like.scenarios if scenario.name not in like.reference]
    found, failures = run_tables(scheme, weights, like.scenarios)
    like = replace(like, candidate=found, failures=failures)

    def against_tables(*tables: Tables) -> Judgement:
        return _judged(goal, like, weights, ChainMap(*map(dict, (*tables, like.reference))))

    if not is_slow(reference) or len(new) <= WIDTH:
        return against_tables(reference_tables(reference, exact, new, progress))
    runs = rough_runs(reference, list(exact), stored, new, False, progress)
    rough = {
        scenario.name: pd.DataFrame(ppb, scenario.output_index(), list(exact))
        for scenario, (ppb, _) in zip(new, runs, strict=True)
        if ppb is not None
    }
    rough |= reference_tables(reference, exact, [s for s in new if s.name not in rough])
    before, again = against_tables(rough).errors[list(rough)].dropna(), dict[str, pd.DataFrame]()

    def repeated(names: pd.Index) -> tuple[Judgement, pd.Series]:
        """With these run exactly too, and the bands by which each such run has moved."""
        wanted = [scenario for scenario in new if scenario.name in names and scenario.name not in again]
        again.update(reference_tables(reference, exact, wanted, progress))
        result = against_tables(again, rough)
        return result, (result.errors - before)[list(again)].abs()

    result, moved = repeated(before.nlargest(math.ceil(RUNS.rerun * len(new))).index)
    shifts = moved / np.maximum(before[moved.index], 1)
    if shifts.median() > RUNS.mixture_rounding:
        return repeated(before.index)[0]
    margin = max(RUNS.edge, 2 * shifts[before < 2 * FAR_OUTSIDE].max())  # a run that flips moves any amount
    if Coverage(goal.coverage, runs_needed(goal.coverage, RUNS.verdict), (before > 1 + margin).sum(), 0).met:
        result, moved = repeated(before.index[before > 1 - margin])
    return result._replace(verdict=replace(result.verdict, rounding=[*like.rounding, *moved]))


def against_whole(problem: Problem, scheme: Scheme, cases: Sequence[Case]) -> Verdict:
    """The targets, on a few runs of the whole input, where the problem's reference is its skeleton."""
    goal, like = problem.goal, blank(problem, scheme, [case.scenario for case in cases])
    columns = list(goal.columns)
    truth = {c.scenario.name: pd.DataFrame(c.reference, c.scenario.output_index(), columns) for c in cases}
    return judgement(goal, like, scheme, target_weights(scheme, goal.targets), truth).verdict


def rescored(problem: Problem, judge: Judge, scheme: Scheme, verdict: Verdict) -> Judgement:
    """On the first of a verdict's scenarios."""
    few = verdict.scenarios[: RUNS.described]
    like = replace(blank(problem, scheme, few), reference={s.name: verdict.reference[s.name] for s in few})
    return judge(problem.goal, like, scheme, silent)


def run_tables(
    scheme: Scheme, weights: Weights, scenarios: Sequence[Scenario], progress: Progress = silent
) -> tuple[Tables, dict[str, str]]:
    """Those of the runs that ended, and the causes of those that failed."""
    runs = run_scenarios(scheme, scenarios, species_of(weights), progress=progress)
    pairs = list(zip(scenarios, runs, strict=True))
    return (
        {s.name: target_table(run.ppb, weights) for s, run in pairs if run.ppb is not None},
        {s.name: run.error or "" for s, run in pairs if run.ppb is None},
    )


def reference_tables(
    scheme: Scheme, weights: Weights, scenarios: Sequence[Scenario], progress: Progress = silent
) -> Tables:
    tables, failures = run_tables(scheme, weights, scenarios, progress)
    if failures:
        raise ComputationError(next(iter(failures.values())))
    return tables


def judgement(goal: Goal, like: Verdict, scheme: Scheme, weights: Weights, truth: Tables) -> Judgement:
    """``weights`` give the targets and the held species in ``scheme``, as ``truth`` has them."""
    found, failures = run_tables(scheme, weights, like.scenarios)
    return _judged(goal, replace(like, candidate=found, failures=failures), weights, truth)


def _judged(goal: Goal, like: Verdict, weights: Weights, truth: Tables) -> Judgement:
    truth = {scenario.name: truth[scenario.name] for scenario in like.scenarios}
    verdict = replace(like, reference=truth)
    if not (held := [name for name in weights if name not in goal.targets]):
        return Judgement(verdict, None)
    floors = {name: goal.held_floor(table[list(goal.columns)].to_numpy()) for name, table in truth.items()}
    return Judgement(verdict, replace(verdict, targets=held, bands=Bands(RULES.held_band), floors=floors))


def carbon_balance(model: Model, scenarios: Sequence[Scenario]) -> dict[str, dict[str, float]]:
    """What leaves as CO2 in a run, and what the input's own imbalances add, over the carbon that reacts."""
    scheme, traits, _ = model
    first, emitted = scheme.reactants[:, 0], traits.kind == Kind.PRECURSOR
    padding = (0, scheme.n_species - len(traits.kind) + 1)  # the counter, and no reactant
    carbon = np.pad(traits.carbon, padding)
    taken = carbon * np.pad(emitted if emitted.any() else traits.kept, padding)
    net = scheme.stoichiometry() @ (carbon[:-1] * ~scheme.species.mask(["CO2"]))
    net = net.round(9) * np.pad(~traits.base, padding)[first]
    per_term = np.column_stack([taken[first], np.maximum(-net, 0), np.maximum(net, 0)])[scheme.terms.reaction]
    runs = run_scenarios(scheme, scenarios, [], RUNS.rtol, fluxes=True)
    totals = [run.fluxes @ per_term for run in runs if run.fluxes is not None]
    shares = np.array([total[1:] / total[0] for total in totals if total[0] > 0])
    return {
        kind: {"median": float(np.median(column)), "largest": float(column.max())}
        for kind, column in zip(("lost", "gained"), shares.T, strict=False)
    }


def timed(reference: Scheme, scenarios: Sequence[Scenario]) -> Sequence[Scenario]:
    """The runs on which a result is timed beside this reference."""
    return scenarios[: 1 if is_slow(reference) else WIDTH]


def solver_seconds(scheme: Scheme, scenarios: Sequence[Scenario]) -> float:
    start = time.thread_time()
    run_scenarios(scheme, scenarios, [], jobs=1)
    return time.thread_time() - start + 1e-6


def _gaps(problem: Problem, scenarios: Sequence[Scenario]) -> Gaps:
    """Precursors that the scenarios lack, and reactions that were dropped since they could never run."""
    scheme, traits, _ = problem.reference
    absent = absent_precursors(scheme, scenarios)
    dropped = ~reachable(scheme, supplied(scheme, scenarios)) & scheme.using(traits.free)
    partnerless = scheme.using(absent_gases(scheme, scenarios))
    idle, aside = (
        list(dict.fromkeys(" + ".join(r.reactants) for r in scheme.reactions(np.flatnonzero(rows).tolist())))
        for rows in (dropped & ~partnerless, dropped & partnerless)
    )
    held = held_targets(scheme, scenarios, target_weights(scheme, problem.goal.targets))
    return Gaps(absent, held=held, idle=idle, idle_count=len(idle), fatal=bool(absent), without_partner=aside)


def input_warnings(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[str]:
    """The input is run again only if it can go negative."""
    runs = run_scenarios(scheme, scenarios, []) if at_risk(scheme, scenarios) else [Run()] * len(scenarios)
    return run_warnings(scheme, scenarios, runs)
