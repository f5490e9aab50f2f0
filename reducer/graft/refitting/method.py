"""Refitting a host's own chemistry of a VOC, from top to bottom. Each step's numbers are in settings.py."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from boxmodel import Envelope, Scenario
from boxmodel.cautions import absent_precursors, supplied
from boxmodel.conditions.scenario_files import Part, open_conditions
from boxmodel.run import WIDTH
from compare.coverage import DEFAULT_COVERAGE, runs_needed
from compare.score import DEFAULT_BAND
from compare.targets import Weights, held_targets, species_of, target_weights, wants_aerosol
from compare.verdict import Gaps, Verdict
from reducer.graft.fitting import groundwork
from reducer.graft.refitting.additions import gains, with_additions
from reducer.graft.refitting.fit import Search
from reducer.graft.refitting.levers import Freedom, Levers
from reducer.graft.refitting.result import Refit
from reducer.graft.refitting.settings import REFITTING
from reducer.graft.refitting.stock import Stock, Written
from reducer.graft.scoring import HostJudge
from reducer.graft.shrinking.roles import emitted_vocs
from reducer.graft.trimming import NITRATES, amounts, organic_nitrates, running
from reducer.reference.cases import Goal, with_class_weights, with_precision
from reducer.reference.sampling import Purpose, Sampler
from reducer.reference.source import source_of
from reducer.reference.traits import describe
from reducer.settings import RUNS
from reducer.skeleton.sizing import skeleton_of
from reducer.validation import judgement, reference_tables, run_tables
from scheme import InputError, Scheme
from scheme.edit import reachable, select
from scheme.hosts.common.host import Host
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent


def refit_host(
    scheme: Scheme,
    host: str | PathLike[str] | Host,
    scenarios: str | Path | Envelope | Sequence[Part] = "troposphere",
    *,
    band: float = DEFAULT_BAND,
    bands: Mapping[str, float] | None = None,
    targets: Sequence[str] | None = None,
    coverage: float = DEFAULT_COVERAGE,
    keep: Iterable[str] = (),
    mixture: Mapping[str, float] | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Refit:
    """Refit the yields and rate constants of a 3-D model's own chemistry of a VOC to a fuller scheme.

    No species or reaction is added or removed.

    Parameters
    ----------
    scheme : Scheme
        The chemistry to follow. Its ``precursors`` are the VOCs, which the host must have.
    host : path
        A 3-D model's mechanism, with its other files beside it.
    scenarios : str, path, Envelope or list of Scenario
        The air to fit and judge in.
    keep : list of str
        Species of the host whose reactions stay as they are.
    band, bands, targets, coverage, mixture, seed
        As for ``reduce_scheme``.

    Returns
    -------
    Refit
        It has the whole host as ``scheme``, the ``changes``, the ``errors`` before and after, and what
        ``additions`` of a species would buy. ``write(folder)`` makes the host's files and the reports.

    Examples
    --------
    >>> result = refit_host(load_scheme("mcm_3.3.1.fac", ["C5H8"]), "mechanism.eqn")  # doctest: +SKIP
    >>> result.write("out")  # doctest: +SKIP
    """
    started = time.perf_counter()
    if wants_aerosol(targets):
        raise InputError("--refit cannot follow SOA, since the host's aerosol code is not run")

    # 1. Put the full chemistry in the host, as the reference, and find the stock reactions that it replaces.
    ground = groundwork(scheme, host, scenarios, targets, band, bands, (), mixture, seed, progress)
    scheme, site, full, sampler, part, request = ground
    stock, request = Stock(site, keep), replace(request, coverage=coverage)
    few = sampler.draw(Purpose.SKELETON, 2 * WIDTH, 3)
    whole = running(HostJudge(site, full, part.made).reference, few, part.made)
    source, goal, _ = source_of(whole, sampler, request)
    if lacking := [t for t in goal.targets if not _weights(stock.scheme, [t]).get(t)]:
        raise InputError(
            f"{site.host.path}: lacks these targets, and --refit adds no species: {listing(lacking)}"
        )

    with threadpool_limits(1, "blas"):  # so that results do not depend on the number of cores
        # 2. Run the reference. Lumps and operators hold other things there, so they are not followed.
        skeleton = skeleton_of(source, goal, sampler, False, progress)
        followed = replace(goal, held=tuple(name for name in goal.held if name in {*stock.alike, NITRATES}))
        reference = with_precision(skeleton.model, followed, few[:WIDTH])
        cases = followed.cases(reference, sampler.draw(Purpose.TRAINING, REFITTING.training), progress)

        # 3. Fit a few reactions, within the balances, and write them into the host's files.
        yields = amounts(reference.scheme, reference.scheme.using(~reference.traits.base), few)[0]
        offered = reference.scheme.species.names_of(yields >= REFITTING.offered)
        extended = with_additions(stock.scheme, stock.freedom(offered), reference, few)
        levers = _levers(stock, *extended, followed, [case.scenario for case in cases])
        search = Search(levers, followed, cases, sampler.random(Purpose.SEARCH))
        count, species = stock.scheme.n_reactions, stock.scheme.species.names
        search.setting = search.refit((levers.reaction < count) & (levers.product < len(species)), progress)
        meant = select(levers.applied(search.setting), np.arange(len(levers.yields)) < count, species)
        written = stock.written(meant, levers.factors(search.setting)[:count])

        # 4. Try one more species.
        survey = followed.cases(reference, sampler.draw(Purpose.SURVEY, REFITTING.survey))
        additions = gains(search, stock.scheme, survey, progress)

        # 5. Judge the files as they read back, and the stock ones, on runs that steered nothing.
        runs = sampler.draw(Purpose.VERDICT, runs_needed(coverage, RUNS.verdict), 1)
        truths = with_class_weights(reference, goal.totals)
        columns = list(
            dict.fromkeys([*goal.columns, *(name for name in part.made if name in truths.species)])
        )
        truth = reference_tables(truths, target_weights(truths, columns), runs, progress)
        gaps = Gaps(
            absent := absent_precursors(truths, runs),
            held=held_targets(truths, runs, target_weights(truths, goal.targets)),
            fatal=bool(absent),
        )
        judged, weights = [], _weights(stock.scheme, columns)
        for name, own in (("refit", written.scheme), ("stock", stock.scheme)):
            progress(f"judging the {name} mechanism", 0, None)
            sizes = own.n_species, own.n_reactions
            like = Verdict(name, *sizes, goal.targets, {}, {}, request.bands, {}, gaps, runs, goal.vocs)
            found = judgement(goal, like, running(own, runs, species_of(weights)), weights, truth)
            judged.append(found.covering(coverage if sampler.endless else 1.0))

    return Refit(
        stock=stock,
        written=written,
        judgement=judged[0],
        stock_judgement=judged[1],
        followed=followed.columns,
        additions=additions.assign(species=additions.species.map(full.names.sources)),
        other_vocs=_other_vocs(stock, written, goal, seed),
        reference=truths,
        skeleton_error=skeleton.error,
        sampler=sampler,
        notes=[*written.edit.notes, *scheme.provenance.notes, *full.notes],
        seconds=time.perf_counter() - started,
    )


def _weights(scheme: Scheme, columns: Sequence[str]) -> Weights:
    return target_weights(replace(scheme, class_weights={NITRATES: organic_nitrates(scheme)}), columns)


def _levers(
    stock: Stock, scheme: Scheme, freedom: Freedom, goal: Goal, scenarios: Sequence[Scenario]
) -> Levers:
    weights, totals = (
        _weights(scheme, [*goal.columns, *goal.totals]),
        np.zeros((scheme.n_species, len(goal.totals))),
    )
    for column, total in enumerate(goal.totals):
        totals[:, column] = [weights[total].get(name, 0.0) for name in scheme.species.names]
    named = {scheme.spelt(name) for scenario in scenarios for name in scenario.species_names()}
    scored = species_of({name: own for name, own in weights.items() if name != NITRATES})
    traits = describe(scheme, (), totals)
    traits.carbon[: stock.scheme.n_species] = stock.roles.traits.carbon  # which mends a slip in a formula
    return Levers(scheme, traits, freedom, {*supplied(scheme, scenarios), *named, *scored})


def _other_vocs(stock: Stock, written: Written, goal: Goal, seed: int) -> dict[str, float]:
    """For each other VOC that reaches a changed reaction, the targets' mean deviation from the stock."""
    scheme, found = stock.scheme, {}
    changed = np.isin(list(map(id, stock.roles.equations)), [id(e) for e, _ in written.change.reworded])
    air = open_conditions("troposphere")
    assert isinstance(air, Envelope)
    runs = Sampler(air, {}, seed).draw(Purpose.VERDICT, 4 * WIDTH)
    weights = _weights(scheme, [target for target in goal.targets if target not in goal.vocs])
    for voc in emitted_vocs(stock.host):
        reached = reachable(scheme, [voc, *scheme.species.inorganic_names])
        if weights and voc not in goal.vocs and (reached & changed).any():
            pair = (replace(own, precursors=(voc,)) for own in (scheme, written.scheme))
            old, new = (run_tables(running(own, runs, species_of(weights)), weights, runs)[0] for own in pair)
            found[stock.host.mechanism.names[voc]] = Verdict(voc, 0, 0, list(weights), old, new).mean
    return found
