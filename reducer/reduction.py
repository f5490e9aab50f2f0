"""Reduce a scheme: set the problem, search, and score the result on scenarios that steered nothing."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from boxmodel import Envelope, Run, Scenario, run_scenarios
from boxmodel.cautions import absent_precursors, at_risk, supplied
from boxmodel.run import run_warnings
from boxmodel.scenario_files import load_conditions
from boxmodel.validity import ranges_of
from compare.score import DEFAULT_BAND
from compare.targets import CLASSES, resolved, species_of, target_table, target_weights
from compare.verdict import Bands, Gaps, Verdict
from reducer import skeleton
from reducer.cases import REFERENCE_RTOL, Case, Goal, with_class_weights
from reducer.finish import finished, named
from reducer.lump import Model
from reducer.outcome import Reduction, fates
from reducer.problem import Problem, least_size, pose, source_of
from reducer.sampling import Purpose, Sampler
from reducer.search import Rung, Search
from reducer.usage import NOTHING, TINY
from reference_mechs import find_voc
from scheme import InputError, Scheme
from scheme.edit import reachable
from scheme.jobs import run_jobs
from scheme.progress import Progress, silent

TEST_SCENARIOS = 128
TIMED_SCENARIOS = 8

Conditions = str | Path | Envelope | Sequence[Scenario]


def reduce_scheme(
    scheme: Scheme,
    scenarios: Conditions = "envelope",
    *,
    band: float = DEFAULT_BAND,
    bands: Mapping[str, float] | None = None,
    targets: Sequence[str] | None = None,
    max_species: int | None = None,
    keep: Iterable[str] = (),
    mixture: Mapping[str, float] | None = None,
    lump_precursors: bool = False,
    tune: bool = True,
    seed: int = 0,
    trials: int = 1,
    progress: Progress = silent,
) -> Reduction:
    """The smallest scheme found that stays within the band, or the best one of ``max_species``.

    ``scheme.precursors`` (or the keys of ``mixture``, with their shares by moles) are the VOCs. ``bands``
    holds exceptions to ``band`` by target. Species in ``keep`` stay unlumped, with their rate constants.
    ``trials`` independent searches are run, on a cluster if there is one, and the best is taken.
    """
    started = time.perf_counter()
    if seed < 0 or trials < 1:
        raise InputError("the seed cannot be negative, and there must be at least one trial")
    conditions = load_conditions(scenarios) if isinstance(scenarios, str | Path) else scenarios
    shares = {find_voc(scheme, voc): share for voc, share in (mixture or {}).items()}
    sampler = Sampler(conditions, shares or dict.fromkeys(scheme.precursors, 1.0), seed)
    limits = Bands(band, {resolved(target, [scheme]): own for target, own in (bands or {}).items()})
    targets = list(dict.fromkeys(resolved(target, [scheme]) for target in targets or ()))
    source, goal, alone = source_of(scheme, sampler, targets, limits, [_kept(scheme, name) for name in keep])
    if max_species is not None and max_species < (least := least_size(source, lump_precursors)):
        raise InputError(f"--max-species {max_species}: at least {least} species cannot be lumped")
    # Linear algebra on one thread: the results then do not depend on the number of cores.
    with threadpool_limits(1, "blas"):
        reference, pruning = source, None
        if len(source.scheme.terms.scale) > skeleton.LARGE:
            steady = replace(sampler, groups=dict.fromkeys(sampler.mixture, 0))
            pruning = skeleton.skeleton_of(source, goal, steady if lump_precursors else sampler, progress)
            reference = pruning.model
        room, ungrouped = pruning.room if pruning else 1.0, alone if lump_precursors else None
        problem = pose(reference, goal, sampler, limits, room, ungrouped, tune, max_species, progress)
        if trials == 1:
            searches = [_search(problem, 0, progress)]
        else:
            searches = list(run_jobs(_search, range(trials), problem))
        best, rungs = min(
            searches, key=lambda found: (not found[0].passed, found[0].size * found[0].passed, found[0].worst)
        )
        if max_species is not None and best.size > max_species:
            raise InputError(
                f"--max-species {max_species}: the smallest scheme that lumping gives has {best.size}"
            )
        reduced = _delivered(best.model, problem, source.scheme, limits)
        test = problem.goal.cases(reference, problem.sampler.draw(Purpose.TEST, TEST_SCENARIOS), progress)
        verdict = _verdict(reduced, problem.goal, test, limits)
        verdict = replace(verdict, gaps=_gaps(problem, [case.scenario for case in test]))
        whole = skeleton.whole_cases(source, problem.goal, pruning.runs) if pruning else []
        against_whole = _verdict(reduced, problem.goal, whole, limits) if whole else None
        timed = [case.scenario for case in test[:TIMED_SCENARIOS]]
        speed_up = _seconds(reference.scheme, timed) / _seconds(reduced.scheme, timed)
    for trial in range(trials):
        Search(problem, trial, progress).checkpoints.clear()
    return Reduction(
        scheme=reduced.scheme,
        verdict=verdict,
        species_map=fates(source, problem, reduced),
        source=source.scheme,
        stages=_stages(scheme, source, problem, rungs, reduced),
        history=pd.DataFrame(
            [(r.stage, r.size, room * r.typical, room * r.largest) for r in rungs],
            columns=["stage", "species", "typical", "worst"],
        ),
        model=reduced,
        sampler=problem.sampler,
        skeleton_error=pruning.error if pruning else None,
        against_whole=against_whole,
        training_error=room * best.largest,
        speed_up=speed_up,
        seconds=time.perf_counter() - started,
        notes=list(scheme.metadata.get("notes", ())),
        run_warnings=_run_warnings(reference.scheme, [case.scenario for case in test]),
    )


def _kept(scheme: Scheme, name: str) -> str:
    try:
        return find_voc(scheme, name)
    except InputError:
        return name  # which is refused with the nearest name of what the precursors make


def _gaps(problem: Problem, scenarios: Sequence[Scenario]) -> Gaps:
    """Precursors that the scenarios lack, and reactions that were dropped since they could never run."""
    scheme, traits, _ = problem.reference
    absent = absent_precursors(scheme, scenarios)
    runs = reachable(scheme, supplied(scheme, scenarios))
    rows = np.flatnonzero(~runs & scheme.using(traits.free))
    idle = list(dict.fromkeys(" + ".join(reaction.reactants) for reaction in scheme.reactions(rows.tolist())))
    return Gaps(absent, idle=idle, idle_count=len(idle), fatal=bool(absent))


def _run_warnings(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[str]:
    """Those of the input. It is run again only if it can go negative."""
    runs = run_scenarios(scheme, scenarios, []) if at_risk(scheme, scenarios) else [Run()] * len(scenarios)
    return run_warnings(scheme, scenarios, runs)


def _search(problem: Problem, trial: int, progress: Progress = silent) -> tuple[Rung, list[Rung]]:
    search = Search(problem, trial, progress)
    return search.run(), search.rungs


def _delivered(model: Model, problem: Problem, source: Scheme, limits: Bands) -> Model:
    usage, reference = problem.usage, problem.reference.scheme
    turnover = (usage.production() + usage.loss()).sum(axis=1)
    # Class totals that were no targets get weights too, so that `compare` can score them later.
    amount = dict(zip(reference.species.names, usage.exposure[:, NOTHING].sum(axis=1) + TINY, strict=True))
    classes = target_weights(reference, [name for name in CLASSES if name not in problem.goal.totals])
    means = [
        [
            np.average([weights.get(m, 0) for m in group], weights=[amount[m] for m in group])
            for weights in classes.values()
        ]
        for group in map(model.members.__getitem__, model.scheme.species.names)
    ]
    model = model._replace(traits=replace(model.traits, totals=np.column_stack([model.traits.totals, means])))
    model = finished(model._replace(scheme=with_class_weights(model, [*problem.goal.totals, *classes])))
    model = named(model, reference, dict(zip(reference.species.names, turnover.tolist(), strict=True)))
    about = {
        "reduced_from": {
            "name": source.name,
            "fingerprint": source.fingerprint,
            "program": version("tropomech"),
        },
        "made_for": ranges_of(problem.sampler.conditions, source.precursors),
        "options": {
            "bands": {target: limits.of(target) for target in problem.goal.targets},
            "seed": problem.sampler.seed,
            "tune": problem.tuning,
        },
    }
    return model._replace(
        scheme=replace(model.scheme, name="reduced", metadata={**model.scheme.metadata, **about})
    )


def _verdict(model: Model, goal: Goal, cases: Sequence[Case], limits: Bands) -> Verdict:
    """Scored as any other scheme would be, from the scheme alone."""
    scheme, weights = model.scheme, target_weights(model.scheme, goal.targets)
    runs = run_scenarios(scheme, [case.scenario for case in cases], species_of(weights), REFERENCE_RTOL)
    reference, candidate, failures = {}, {}, {}
    for case, run in zip(cases, runs, strict=True):
        reference[case.scenario.name] = pd.DataFrame(case.reference, columns=list(goal.targets))
        if run.ppb is None:
            failures[case.scenario.name] = run.error or ""
        else:
            candidate[case.scenario.name] = target_table(run.ppb, weights)
    return Verdict(
        scheme.name,
        scheme.n_species,
        scheme.n_reactions,
        goal.targets,
        reference,
        candidate,
        limits,
        failures,
    )


def _seconds(scheme: Scheme, scenarios: Sequence[Scenario]) -> float:
    start = time.thread_time()
    run_scenarios(scheme, scenarios, [], jobs=1)
    return time.thread_time() - start + 1e-6


def _stages(
    given: Scheme, source: Model, problem: Problem, rungs: Sequence[Rung], reduced: Model
) -> pd.DataFrame:
    reference, tree = problem.reference.scheme, problem.tree
    lumped = max(rungs, key=lambda rung: rung.size).model.scheme
    rows = [
        ("input", given.n_species, given.n_reactions),
        ("reached from the precursors", source.scheme.n_species, source.scheme.n_reactions),
        *[("skeleton, by flux", reference.n_species, reference.n_reactions)]
        * (reference is not source.scheme),
        (
            "short-lived species bypassed, end products dropped",
            reference.n_species - int((tree.fast | tree.unused).sum()),
            int((~tree.fast[reference.reactants[:, 0]]).sum()),
        ),
        ("lumped by class, minor channels dropped", lumped.n_species, lumped.n_reactions),
        ("merged and tuned, carbon counters added", reduced.scheme.n_species, reduced.scheme.n_reactions),
    ]
    table = pd.DataFrame(rows, columns=["stage", "species", "reactions"])
    return table.assign(removed=-table.species.diff().fillna(0).astype(int))
