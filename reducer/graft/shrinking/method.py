"""Shrinking a host, from top to bottom. Each step's numbers are in settings.py."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from threadpoolctl import threadpool_limits

from boxmodel import Envelope, Scenario, default_targets
from boxmodel.cautions import supplied
from boxmodel.conditions.cells.around import CellEnvelope
from boxmodel.conditions.scenario import PRECURSOR
from boxmodel.conditions.scenario_files import Part, for_reducing, open_conditions, without_cells
from boxmodel.conditions.usual_vocs import hydrocarbons, usual_mixtures
from boxmodel.conditions.validity import ranges_of
from boxmodel.run import WIDTH
from compare.coverage import DEFAULT_COVERAGE, runs_needed
from compare.matching.prepare import named_species
from compare.score import DEFAULT_BAND
from compare.targets import USUAL, held_targets, resolved, target_weights, with_usual
from compare.verdict import Bands, Gaps, Verdict
from reducer.graft.shrinking.balance import with_fates
from reducer.graft.shrinking.candidate import Candidate
from reducer.graft.shrinking.result import Point, Shrinking, species_map
from reducer.graft.shrinking.roles import TOTALS, Roles, emitted_vocs, find_roles
from reducer.graft.shrinking.search import Descent, Rung
from reducer.graft.shrinking.settings import SHRINKING
from reducer.graft.shrinking.writing import Shrunk, written
from reducer.reference.cases import Goal, with_class_weights, with_precision
from reducer.reference.sampling import Purpose, Sampler
from reducer.request import Request
from reducer.settings import RUNS
from reducer.validation import Judgement, Tables, input_warnings, judgement, reference_tables
from scheme import InputError, Scheme
from scheme.edit import reachable
from scheme.hosts.common.host import Host
from scheme.reading import open_host
from scheme.support.errors import did_you_mean
from scheme.support.progress import Progress, silent


def shrink_host(
    host: str | PathLike[str] | Host,
    scenarios: str | Path | Envelope | Sequence[Part] = "troposphere",
    *,
    max_cost: float | None = None,
    keep: Iterable[str] = (),
    band: float = DEFAULT_BAND,
    bands: Mapping[str, float] | None = None,
    targets: Sequence[str] | None = None,
    coverage: float = DEFAULT_COVERAGE,
    tune: bool = True,
    seed: int = 0,
    progress: Progress = silent,
) -> Shrinking:
    """Make a 3-D model's whole organic chemistry cheaper to solve, with itself as the reference.

    Parameters
    ----------
    host : path
        A 3-D model's mechanism, with its other files beside it.
    scenarios : str, path, Envelope or list of Scenario
        The air to fit and judge in: an envelope, the model's grid cells, or scenarios.
    max_cost : float, optional
        The operations of a solver step, as a fraction of the stock ones. By default the result is the
        cheapest that stays within the band.
    keep : list of str
        Species that stay with all of their reactions, and are held within 50%.
    band, bands, targets, coverage, tune, seed
        As for ``reduce_scheme``. A target is a species or a sum of species.

    Returns
    -------
    Shrinking
        It has ``scheme``, ``cost``, ``within_band``, ``headline`` and ``species_map``, and ``write(folder)``
        makes the host's files and the reports.

    Examples
    --------
    >>> result = shrink_host("mechanism.eqn", "cells.csv", max_cost=0.7)  # doctest: +SKIP
    >>> result.write("out")  # doctest: +SKIP
    """
    started, host = time.perf_counter(), host if isinstance(host, Host) else open_host(host)
    if max_cost is not None and not 0 < max_cost < 1:
        raise InputError(f"--max-cost is a fraction of the stock cost, between 0 and 1; not {max_cost:g}")
    stock, given = host.scheme, open_conditions(scenarios) if isinstance(scenarios, str | Path) else scenarios

    # 1. Find what must stay, and what the result is held to.
    limits = Bands(band, {resolved(target, [stock]): width for target, width in (bands or {}).items()})
    wanted = _targets(host, targets or (), limits)
    request = Request(targets=wanted, bands=limits, keep=tuple(keep), coverage=coverage, tune=tune)
    listed = [] if isinstance(given, Envelope) else named_species(without_cells(given))
    asked = [*request.keep, *(part for target in wanted for part in target.split("+"))]
    roles = find_roles(host, [*(_species(host, name) for name in asked), *map(stock.spelt, listed)])
    goal, sampler = _goal(roles, request), _sampler(roles, given, seed)
    start = Candidate.of(roles)
    written(start)  # what would be refused is refused before the work

    with threadpool_limits(1, "blas"):  # so that results do not depend on the number of cores
        # 2. Run the stock mechanism.
        reference = with_precision(start.model, goal, sampler.draw(Purpose.SKELETON, WIDTH))
        roles = with_fates(replace(roles, traits=reference.traits), sampler.draw(Purpose.FLUXES, RUNS.fluxes))
        start = Candidate.of(roles)
        survey = training = goal.cases(
            reference, sampler.draw(Purpose.TRAINING, SHRINKING.training), progress
        )
        if sampler.endless:
            survey = goal.cases(reference, sampler.draw(Purpose.SURVEY, SHRINKING.survey))

        # 3. Remove species, reactions and products, and tune the yields that this changes.
        descent = Descent(goal, training, survey, tune, sampler.random(Purpose.SEARCH), progress)
        descent.descend(start, max_cost)
        if max_cost and (least := descent.ladder[-1].candidate.cost) > max_cost:
            raise InputError(
                f"--max-cost {max_cost:g}: what cannot be removed from {host.path} costs {least:.2f}"
            )

        # 4. Judge the files as they read back, on runs that steered nothing. If they fail, go back up.
        rung, truths = descent.ladder[-1], with_class_weights(reference, goal.totals)
        for attempt in range(1, SHRINKING.attempts + 1):
            shrunk = written((best := descent.polished(rung, max_cost)).candidate)
            progress(f"judging {shrunk.cost.solver:.2f} of the stock operations", 0, None)
            runs = sampler.draw(Purpose.VERDICT, runs_needed(coverage, RUNS.verdict), attempt)
            truth = reference_tables(truths, target_weights(truths, goal.columns), runs, progress)
            found = _judged(shrunk, goal, request, runs, truth).covering(coverage if sampler.endless else 1.0)
            least = rung.candidate.cost + SHRINKING.retreat * attempt**2
            safer = [own for own in descent.ladder if own.candidate.cost > least] or descent.ladder[:1]
            if found.verdict.in_band_where_scored or max_cost or attempt == SHRINKING.attempts:
                break
            if tune and sampler.learns_from_verdicts:
                descent.learn(goal.cases(reference, found.hardest(RUNS.minibatch)), shrunk.candidate)
            rung = safer[-1]

        few = runs[: RUNS.described]
        some = {scenario.name: truth[scenario.name] for scenario in few}
        others = [written(own.candidate) for own in _other_points(descent, rung)]
        curve = [Point(own, _judged(own, goal, request, few, some)) for own in others]

    # 5. Write: the result's `write` makes the files.
    made_for = ranges_of(
        sampler.conditions if not sampler.endless else [c.scenario for c in training], goal.vocs
    )
    return Shrinking(
        shrunk=shrunk,
        judgement=found,
        sampler=sampler,
        attempts=attempt,
        steps=best.steps,
        history=[(own.candidate.cost, own.error, own.largest) for own in descent.tried],
        others=curve,
        species_map=species_map(shrunk, few[: 4 * WIDTH]),
        run_warnings=input_warnings(roles.scheme, few),
        made_for=made_for,
        seconds=time.perf_counter() - started,
    )


def _species(host: Host, name: str) -> str:
    if (own := host.scheme.spelt(name.strip())) not in host.scheme.species:
        raise InputError(f"{host.path}: has no species {name}{did_you_mean(name, host.spelling)}")
    return own


def _targets(host: Host, targets: Sequence[str], bands: Bands) -> tuple[str, ...]:
    named = [target if target.lower() == USUAL else resolved(target, [host.scheme]) for target in targets]
    wanted = tuple(dict.fromkeys(with_usual(named, default_targets(host.scheme))))
    if stray := [name for name in bands.by_target if name not in wanted]:
        raise InputError(f"{stray[0]} has a band but is no target{did_you_mean(stray[0], wanted)}")
    return wanted


def _goal(roles: Roles, request: Request) -> Goal:
    """The floor of the held species goes with the hydrocarbons, as it goes with a graft's precursor."""
    species, targets = roles.scheme.species, request.targets
    totals = [name for name, weights in zip(TOTALS, roles.traits.totals.T, strict=True) if weights.any()]
    held = [name for name in (*species.names_of(roles.held), *totals) if name not in targets]
    vocs = species.names_of(hydrocarbons(roles.scheme) & roles.held)
    return Goal(targets, tuple(map(request.bands.of, targets)), tuple(TOTALS), tuple(held), tuple(vocs))


def _sampler(roles: Roles, given: Envelope | Sequence[Part], seed: int) -> Sampler:
    """A ``precursor`` is a blend of the usual mixtures. Grid cells have their own VOCs."""
    scheme, vocs = roles.scheme, emitted_vocs(roles.host)
    if not vocs:
        raise InputError(f"{roles.host.path}: has no emitted VOC whose chemistry could be shrunk")
    if not isinstance(given, Envelope):
        removable = scheme.species.names_of(~roles.staying)
        given = [part if isinstance(part, Scenario) else replace(part, removable=removable) for part in given]
    conditions, airs = for_reducing(given, [scheme], emitted=vocs), usual_mixtures(scheme, vocs)
    if isinstance(conditions, CellEnvelope) or (
        isinstance(conditions, list)
        and not any(PRECURSOR in t for s in conditions for t in s.mean_tables.values())
    ):
        return Sampler(conditions, {}, seed)
    return Sampler(conditions, airs.mean(axis=1).to_dict(), seed, airs=airs.T.to_numpy().tolist())


def _judged(
    shrunk: Shrunk, goal: Goal, request: Request, runs: Sequence[Scenario], truth: Tables
) -> Judgement:
    scheme, stock = shrunk.scheme, shrunk.host.scheme
    weights = target_weights(with_class_weights(shrunk.candidate.model, goal.totals), goal.columns)
    held = held_targets(stock, runs, target_weights(stock, goal.targets))
    gaps = Gaps(_absent_vocs(shrunk.host, stock, runs), held=held)
    sizes = scheme.n_species, scheme.n_reactions
    like = Verdict("shrunk", *sizes, goal.targets, {}, {}, request.bands, {}, gaps, runs, goal.vocs)
    return judgement(goal, like, scheme, weights, truth)


def _absent_vocs(host: Host, stock: Scheme, runs: Sequence[Scenario]) -> list[str]:
    reacting = stock.reacting(reachable(stock, supplied(stock, runs[: RUNS.described])))
    return [name for name in emitted_vocs(host) if not reacting[stock.species.index(name)]]


def _other_points(descent: Descent, result: Rung) -> list[Rung]:
    """The cheapest candidate that was tried, and safer ones from the way down."""
    cost = result.candidate.cost
    cheaper = [own for own in descent.tried if own.candidate.cost < cost - SHRINKING.least_stride]
    safer = [own for own in descent.ladder[1:] if own.candidate.cost > cost + 2 * SHRINKING.least_stride]
    chosen = sorted(cheaper, key=lambda own: own.candidate.cost)[:1] + safer[::-2]
    return chosen[: SHRINKING.other_costs]
