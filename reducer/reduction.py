"""The method, from top to bottom. Each step's numbers are in settings.py."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from boxmodel import Envelope, Scenario, sample_envelope
from boxmodel.conditions.scenario_files import load_conditions
from boxmodel.run import WIDTH
from compare.aerosol import compositions
from compare.coverage import DEFAULT_COVERAGE
from compare.matching.prepare import named_species
from compare.score import DEFAULT_BAND
from compare.targets import resolved
from compare.verdict import Bands
from reducer.judging import last_attempt
from reducer.lumping.cluster import Tree
from reducer.lumping.precursors import precursor_groups
from reducer.output import tables
from reducer.output.delivery import delivered
from reducer.output.files import Reduction
from reducer.output.names import check_chosen
from reducer.reference.bounds import Bounds
from reducer.reference.cases import with_precision
from reducer.reference.fluxes import measure_fluxes
from reducer.reference.sampling import Purpose, Sampler, for_targets
from reducer.reference.source import source_of, unreached_vocs
from reducer.request import Request
from reducer.search.checkpoint import clear_checkpoints
from reducer.search.pricing import Pricing
from reducer.search.problem import Problem
from reducer.search.trials import searched
from reducer.settings import RUNS
from reducer.skeleton.sizing import affordable_runs, skeleton_of, whole_cases
from reducer.validation import (
    Judge,
    against,
    carbon_balance,
    input_warnings,
    rescored,
    solver_seconds,
    timed,
)
from reference_mechs import find_voc
from reference_mechs.lending import with_lent_chemistry
from scheme import InputError, Scheme
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent


def reduce_scheme(
    scheme: Scheme,
    scenarios: str | Path | Envelope | Sequence[Scenario] = "envelope",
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
    own_inorganic: bool = False,
    coverage: float = DEFAULT_COVERAGE,
    rename: Mapping[str, str] | None = None,
    progress: Progress = silent,
) -> Reduction:
    """The smallest scheme found that stays within the band, or the best one of ``max_species``.

    Parameters
    ----------
    scheme : Scheme
        Its ``precursors`` are the VOCs, unless ``mixture`` names them.
    scenarios : str, path, Envelope or list of Scenario
        The air in which the result must hold. On an envelope, the verdict comes from unseen runs.
    band : float
        The largest allowed deviation of a target, as a fraction.
    bands : dict, optional
        Exceptions to ``band``, by target.
    targets : list of str, optional
        Species, sums or class totals. By default they are the usual ten and the VOCs.
    max_species : int, optional
        Give the best scheme of this size, within the band or not.
    keep : list of str
        Species that stay unlumped, with their rate constants.
    mixture : dict, optional
        The VOCs, with their shares by moles.
    lump_precursors : bool
        Group like VOCs too.
    tune : bool
        Fit rates and yields. If false they stay flux-weighted means, and the scheme is larger.
    seed, trials : int
        The seed of the scenarios and the search, and the number of searches of which the best is taken.
    own_inorganic : bool
        Do not lend the built-in inorganic and methane chemistry to a scheme that lacks it.
    coverage : float
        The share of an envelope that must be shown to be within the band.
    rename : dict, optional
        Other names for lumps, each under its usual name or that of a member.

    Returns
    -------
    Reduction
        It has ``scheme``, ``within_band``, ``headline`` and ``species_map``, and ``write(folder)`` makes the
        files and the reports.

    Examples
    --------
    >>> result = reduce_scheme(load_scheme("mcm-like:propane"), band=0.1)  # doctest: +SKIP
    >>> result.write("out")  # doctest: +SKIP
    """
    conditions = load_conditions(scenarios) if isinstance(scenarios, str | Path) else scenarios
    conditions = for_targets(conditions, targets)
    if not own_inorganic:
        given = sample_envelope(1, 0, conditions) if isinstance(conditions, Envelope) else conditions
        scheme = with_lent_chemistry(scheme, named_species(given))
    shares = {find_voc(scheme, voc): share for voc, share in (mixture or {}).items()}
    sampler = Sampler(conditions, shares or dict.fromkeys(scheme.precursors, 1.0), seed)
    request = Request(
        targets=tuple(targets or ()),
        bands=Bands(band, {resolved(target, [scheme]): width for target, width in (bands or {}).items()}),
        keep=tuple(keep),
        max_species=max_species,
        lump_precursors=lump_precursors,
        tune=tune,
        trials=trials,
        coverage=coverage,
        names=rename or {},
    )
    return run_reduction(scheme, sampler, request, progress)


def run_reduction(
    scheme: Scheme,
    sampler: Sampler,
    request: Request,
    progress: Progress,
    judge: Judge | None = None,
    pricing: Pricing | None = None,
) -> Reduction:
    """``judge`` gives the verdict where the scheme is not run as it is. With a skeleton it is passed over.

    The search minimises the cost of ``pricing``, which by default is the count of species.
    """
    started, limits = time.perf_counter(), request.bands

    # 1. Take the part of the scheme that the scenarios reach.
    check_chosen(request.names, scheme.species)
    source, goal, named = source_of(scheme, sampler, request)
    notes = list(scheme.provenance.notes)
    if not sampler.mixture and (unreached := unreached_vocs(scheme, source.scheme)):
        notes.append(f"{scheme.name}: left out, as no scenario holds them: {listing(unreached)}")
    least = (source.traits.base if request.lump_precursors else ~source.traits.free).sum() + 1  # the counter
    if request.max_species is not None and request.max_species < least:
        raise InputError(f"--max-species {request.max_species}: at least {least} species cannot be lumped")

    with threadpool_limits(1, "blas"):  # so that results do not depend on the number of cores
        # 2. Prune an input that is too large to run thousands of times. Its skeleton is then the reference.
        skeleton = skeleton_of(source, goal, sampler, request.lump_precursors, progress)
        reference = with_precision(skeleton.model, goal, sampler.draw(Purpose.SKELETON, WIDTH, 3))
        exact, runs = reference, (request.training_runs, RUNS.survey)
        if skeleton.only_start:
            exact = source._replace(traits=replace(source.traits, stiff=reference.traits.stiff))
            runs = affordable_runs(source, *runs)

        # 3. Run the reference, for the flux through each of its reactions.
        progress("measuring fluxes", 0, None)
        sample = sampler.draw(Purpose.FLUXES, RUNS.fluxes)
        fluxes = measure_fluxes(reference.scheme, reference.traits, sample)

        # 4. Lump: bypass the short-lived, and within each class join what does the same to the targets.
        progress("clustering", 0, None)
        start, groups = reference, np.arange(reference.scheme.n_species)
        if request.lump_precursors:
            start, groups, sampler, goal = precursor_groups(reference, fluxes, sampler, goal, named, request)
        if start is not reference:  # some precursors have left it, for a host's lumps
            fluxes = measure_fluxes(start.scheme, start.traits, sample)
        bands = tuple(skeleton.room * limits.of(target) for target in goal.targets)
        goal = replace(goal, bands=bands, bounds=Bounds.of(start, fluxes))
        tree = Tree(
            start, fluxes, goal, goal.cases(reference, sample), sampler.random(Purpose.SEARCH), groups
        )

        # 5. Tune rates and yields to the reference, and remove species for as long as the band holds.
        training = goal.cases(exact, sampler.draw(Purpose.TRAINING, runs[0]), progress)
        survey = training
        if sampler.endless:
            survey = goal.cases(exact, sampler.draw(Purpose.SURVEY, runs[1]))
        pricing = pricing or Pricing(request.max_species)
        problem = Problem(start, exact, goal, sampler, tree, training, survey, request, pricing)
        search = searched(problem, progress)

        # 6. Judge it on scenarios that steered nothing. A scheme that fails is grown, and judged on new ones.
        whole = whole_cases(source, goal, skeleton.runs)
        if whole or not judge:
            judge = partial(against, exact.scheme)
        deliver = partial(delivered, problem=problem, fluxes=fluxes, source=source.scheme)
        attempt = last_attempt(search, deliver, judge, whole, progress)
        others = [deliver(model).scheme for model in search.other_sizes()]
    clear_checkpoints(problem.key)

    # 7. Write: the result's `write` makes the files.
    reduced, verdict = attempt.reduced, attempt.judgement.verdict
    if unused := [old for old, new in request.names.items() if new not in reduced.scheme.species]:
        notes.append(f"{scheme.name}: not renamed, as the result has no such lump: {listing(unused)}")
    scenarios, few = verdict.scenarios, verdict.scenarios[: RUNS.described]
    clocked = timed(exact.scheme, scenarios)
    return Reduction(
        scheme=reduced.scheme,
        species_map=tables.fates(source, problem, reduced),
        stages=tables.stages(scheme, source, problem, search.tried, reduced),
        history=tables.history(search.tried, problem.pricing, skeleton.room),
        training_error=skeleton.room * attempt.rung.largest,
        speed_up=solver_seconds(exact.scheme, clocked) / solver_seconds(reduced.scheme, clocked),
        verdict=verdict,
        source=source.scheme,
        model=reduced,
        sampler=sampler,
        request=request,
        skeleton_error=skeleton.error,
        against_whole=attempt.against_whole,
        held=attempt.judgement.held,
        attempts=attempt.number,
        notes=[*notes, *attempt.failures, *attempt.judgement.notes()],
        run_warnings=input_warnings(reference.scheme, few),
        carbon=carbon_balance(reduced, few),
        aerosol=compositions([exact.scheme, reduced.scheme], scenarios, [verdict]),
        reference=exact.scheme,
        other_sizes=others,
        alternatives=[rescored(problem, judge, other, verdict) for other in others],
        seconds=time.perf_counter() - started,
    )
