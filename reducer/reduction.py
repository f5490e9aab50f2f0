"""The method, from top to bottom. Each step's numbers are in settings.py."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from boxmodel import Envelope, Scenario, sample_envelope
from boxmodel.conditions.scenario_files import load_conditions
from boxmodel.run import WIDTH
from compare.matching.prepare import named_species
from compare.score import DEFAULT_BAND
from compare.targets import resolved
from compare.verdict import Bands
from reducer.lumping.cluster import Tree
from reducer.lumping.precursors import precursor_groups
from reducer.lumping.rounding import COUNTERS
from reducer.output import tables
from reducer.output.delivery import delivered
from reducer.output.files import Reduction
from reducer.reference.cases import with_precision
from reducer.reference.fluxes import measure_fluxes
from reducer.reference.sampling import Purpose, Sampler, for_targets
from reducer.reference.source import source_of, unreached_vocs
from reducer.request import Request
from reducer.search.checkpoint import clear_checkpoints
from reducer.search.descent import other_sizes, smallest_scheme
from reducer.search.problem import Problem
from reducer.settings import RUNS
from reducer.skeleton.sizing import skeleton_of, whole_cases
from reducer.validation import validate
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
    progress: Progress = silent,
) -> Reduction:
    """The smallest scheme found that stays within the band, or the best one of ``max_species``.

    ``scheme.precursors`` (or the keys of ``mixture``, with their shares by moles) are the VOCs. ``bands``
    holds exceptions to ``band`` by target. Species in ``keep`` stay unlumped, with their rate constants.
    ``trials`` independent searches are run, on a cluster if there is one, and the best is taken.
    An organic sub-mechanism is lent the built-in inorganic and methane chemistry, unless ``own_inorganic``.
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
    )
    return run_reduction(scheme, sampler, request, progress)


def run_reduction(scheme: Scheme, sampler: Sampler, request: Request, progress: Progress) -> Reduction:
    started, limits = time.perf_counter(), request.bands

    # 1. Take the part of the scheme that the scenarios reach.
    source, goal, named = source_of(scheme, sampler, request)
    notes = list(scheme.provenance.notes)
    if not sampler.mixture and (unreached := unreached_vocs(scheme, source.scheme)):
        notes.append(f"{scheme.name}: left out, as no scenario holds them: {listing(unreached)}")
    least = (source.traits.base if request.lump_precursors else ~source.traits.free).sum() + len(COUNTERS)
    if request.max_species is not None and request.max_species < least:
        raise InputError(f"--max-species {request.max_species}: at least {least} species cannot be lumped")

    with threadpool_limits(1, "blas"):  # so that results do not depend on the number of cores
        # 2. Prune an input that is too large to run thousands of times. Its skeleton is then the reference.
        skeleton = skeleton_of(source, goal, sampler, request.lump_precursors, progress)
        reference = with_precision(skeleton.model, goal, sampler.draw(Purpose.SKELETON, WIDTH, 3))

        # 3. Run the reference, for the flux through each of its reactions.
        progress("measuring fluxes", 0, None)
        sample = sampler.draw(Purpose.FLUXES, RUNS.fluxes)
        fluxes = measure_fluxes(reference.scheme, reference.traits, sample)

        # 4. Lump: bypass the short-lived, and within each class join what does the same to the targets.
        progress("clustering", 0, None)
        groups = np.arange(reference.scheme.n_species)
        if request.lump_precursors:
            groups, sampler, goal = precursor_groups(reference, fluxes, sampler, goal, named, limits.default)
        goal = replace(goal, bands=tuple(skeleton.room * limits.of(target) for target in goal.targets))
        tree = Tree(
            reference, fluxes, goal, goal.cases(reference, sample), sampler.random(Purpose.SEARCH), groups
        )

        # 5. Tune rates and yields to the reference, and remove species for as long as the band holds.
        training = goal.cases(reference, sampler.draw(Purpose.TRAINING, request.training_runs), progress)
        problem = Problem(reference, goal, sampler, tree, training, request)
        best, tried = smallest_scheme(problem, progress)
        reduced = delivered(best.model, problem, fluxes, source.scheme)
        more = other_sizes(problem, best, tried) if request.other_sizes else []
        by_size = {
            own.scheme.n_species: own for own in (delivered(m, problem, fluxes, source.scheme) for m in more)
        }
        others = [own for size, own in by_size.items() if size != reduced.scheme.n_species]

        # 6. Validate on scenarios that steered nothing.
        validation = validate(
            reduced, others, problem, whole_cases(source, goal, skeleton.runs), limits, progress
        )
    clear_checkpoints(problem.key)

    # 7. Write: the result's `write` makes the files.
    return Reduction(
        scheme=reduced.scheme,
        species_map=tables.fates(source, problem, reduced),
        stages=tables.stages(scheme, source, problem, tried, reduced),
        history=tables.history(tried, skeleton.room),
        training_error=skeleton.room * best.largest,
        seconds=time.perf_counter() - started,
        source=source.scheme,
        model=reduced,
        other_sizes=[own.scheme for own in others],
        sampler=sampler,
        request=request,
        skeleton_error=skeleton.error,
        notes=notes,
        **validation._asdict(),
    )
