"""Running a scheme through scenarios."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel import cache as run_cache
from boxmodel import cautions
from boxmodel.conditions.added_photolysis import with_added_photolysis
from boxmodel.conditions.ambient import columns, default_targets, summed
from boxmodel.conditions.scenario import HOUR, Scenario
from boxmodel.solver import lanes, rodas3
from boxmodel.solver.partitioning import check_aerosol
from boxmodel.solver.processes import KINDS
from boxmodel.solver.system import Batch, System, alike, slowest_first
from scheme import ComputationError, InputError, Scheme
from scheme.species import SOA
from scheme.support.jobs import local_jobs, run_jobs
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent

RTOL = 1e-3  # at any size: with 1e-2, a step across sunrise or sunset can be 3% out
HUGE = 1_000_000  # terms; larger schemes wait on memory, not arithmetic, so their scenarios run one by one
WIDTH = 8
STOPS_AT_ONCE = 1024
SLOW = 100_000  # terms; from here on a run shows its hours
TERMS_AT_ONCE = 16_000_000  # in all batches that run together, which take about 700 bytes a term
MAX_VALUES = 1_000_000_000  # in one run's table


@dataclass(frozen=True)
class Run:
    """One scenario's result from ``run_scenarios``. If it failed, it has only ``error``.

    Attributes
    ----------
    ppb : DataFrame
        Mixing ratios, indexed by hour.
    error : str or None
    fluxes : array or None
        ppb through each of the scheme's rate terms over the run, if ``fluxes`` was asked for.

    Examples
    --------
    >>> (run,) = run_scenarios(scheme, [scenario])
    >>> run.error is None and float(run.ppb.C2H6[0])
    20.0
    """

    ppb: pd.DataFrame | None = None  # by hour
    error: str | None = None
    fluxes: np.ndarray | None = None  # ppb through each of the scheme's terms over the run
    exchange: pd.DataFrame | None = None  # ppb that each species gained by all that is not its chemistry
    mean: np.ndarray | None = None  # each species' mean ppb over the run; NaN where the mixing varies
    lowest: cautions.Lowest = field(default_factory=dict)  # of the species that went negative


class _Job(NamedTuple):
    system: System
    scheme: Scheme  # without the scenario's added reactions
    species: list[str]
    rtol: float
    fluxes: bool


def simulate(
    scheme: Scheme,
    scenario: Scenario,
    species: Iterable[str] | None = None,
    rtol: float | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Run a scheme through one scenario.

    Parameters
    ----------
    scheme : Scheme
    scenario : Scenario
    species : list of str, optional
        Species, sums such as ``NO+NO2``, or ``SOA``. The default is the targets.
    rtol : float, optional
        The relative error that a step may have in its worst species, 1e-3 by default.

    Returns
    -------
    DataFrame
        ``hour``, then a column of ppb for each of ``species``. SOA is in µg m-3. The table's
        ``attrs["warnings"]`` say what makes the run doubtful.

    Raises
    ------
    ComputationError
        If the integration fails.

    Examples
    --------
    >>> simulate(scheme, scenario, ["O3", "NO+NO2"]).columns.tolist()
    ['hour', 'O3', 'NO+NO2']
    """
    wanted = columns(scheme, scenario, species)
    (run,) = run_scenarios(scheme, [scenario], chain(*wanted.values()), rtol, progress=progress)
    return result_table(scheme, scenario, run, wanted)


def result_table(
    scheme: Scheme, scenario: Scenario, run: Run, wanted: Mapping[str, list[str]]
) -> pd.DataFrame:
    """What ``simulate`` gives, from a run that kept the species of the ``wanted`` columns."""
    if run.ppb is None:
        raise ComputationError(run.error)
    table, absent = summed(run.ppb, wanted), cautions.absent_precursors(scheme, [scenario])
    warnings = run_warnings(scheme, [scenario], [run])
    if absent:
        warnings.insert(0, f"{scheme.name}: the scenario holds none of these precursors: {listing(absent)}")
    table.attrs["warnings"] = warnings
    return table


def run_warnings(scheme: Scheme, scenarios: Sequence[Scenario], runs: Sequence[Run]) -> list[str]:
    """Species that went negative, rates that ``lint`` flags, and conditions that a reduction never met."""
    negative = cautions.negative_warnings(scheme, scenarios, [run.lowest for run in runs])
    return [*negative, *cautions.setup_warnings(scheme, scenarios)]


def run_scenarios(
    scheme: Scheme,
    scenarios: Sequence[Scenario],
    species: Iterable[str] | None = None,
    rtol: float | None = None,
    fluxes: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
    cache: bool = False,
) -> list[Run]:
    """Run a scheme through many scenarios, which is faster than one at a time.

    Parameters
    ----------
    scheme : Scheme
    scenarios : list of Scenario
    species : list of str, optional
        The species to record. The default is the targets.
    rtol : float, optional
        As in ``simulate``.
    fluxes : bool
        Also integrate the flux through each rate term, in ppb.
    jobs : int, optional
        The local cores to use. The default is that of ``workers``.
    cache : bool
        Keep on disk the results that were slow to get, and reuse them.

    Returns
    -------
    list of Run
        One for each scenario. A failed run raises nothing, and has its cause in ``error``.

    Examples
    --------
    >>> [run.ppb.shape for run in run_scenarios(scheme, sample_envelope(2), ["O3"])]
    [(73, 1), (73, 1)]
    """
    names = default_targets(scheme) if species is None else list(dict.fromkeys(species))
    for name in names:
        if name == SOA and name not in scheme.species:
            check_aerosol(scheme, scenarios)
        else:
            scheme.species.index(name)
    rtol = RTOL if rtol is None else rtol
    if not 1e-10 <= rtol <= 0.1:
        raise InputError(f"the tolerance must be from 1e-10 to 0.1, not {rtol:g}")
    rows = max((s.duration_hours * HOUR / s.output_seconds for s in scenarios), default=0)
    if len(names) * rows > MAX_VALUES:
        raise InputError(f"a run may write {MAX_VALUES:,} values at most: ask for fewer species or rows")
    cache = cache and len(scheme.terms.scale) >= run_cache.SMALLEST_SCHEME
    watched = cautions.at_risk(scheme, scenarios)
    keys = [""] * len(scenarios)
    if cache:
        keys = run_cache.keys(scheme, [[s] for s in scenarios], names, watched, rtol, fluxes)
    as_run = partial(_from_arrays, scheme=scheme, species=names, watched=watched)
    runs = {i: as_run(found, scenarios[i]) for i, key in enumerate(keys) if (found := run_cache.get(key))}
    stage = f"running {scheme.name}"
    progress(stage, len(runs), len(scenarios))
    room = TERMS_AT_ONCE // (len(scheme.terms.scale) + 1)
    for group in alike(scenarios, [i for i in range(len(scenarios)) if i not in runs]):
        system = System(with_added_photolysis(scheme, scenarios[group[0]]), [scenarios[i] for i in group])
        job = _Job(system, scheme, names + watched, rtol, fluxes)
        batches = split(slowest_first(system.scenarios), WIDTH if len(scheme.terms.scale) <= HUGE else 1)
        if len(batches) == 1:
            results: Iterable[list[dict | str]] = [_run_batch(job, batches[0], progress)]
        else:
            results = run_jobs(_run_batch, batches, job, min(local_jobs(jobs), max(room, 1)))
        for members, batch_results in zip(batches, results, strict=True):
            for i, result in zip((group[m] for m in members), batch_results, strict=True):
                if isinstance(result, str):
                    runs[i] = Run(error=f"{scheme.name}, scenario {scenarios[i].name}: {result}")
                else:
                    run_cache.put(keys[i], result)
                    runs[i] = as_run(result, scenarios[i])
            progress(stage, len(runs), len(scenarios))
    if cache:
        run_cache.trim()
    return [runs[i] for i in range(len(scenarios))]


def split(members: list[int], width: int) -> list[list[int]]:
    """Batches of ``width``. Two runs or fewer are quicker alone than in a batch of empty lanes."""
    batches = [members[start : start + width] for start in range(0, len(members), width)]
    return batches[:-1] + [[i] for i in batches[-1]] if len(batches[-1]) <= 2 else batches


def padded(members: list[int]) -> list[int]:
    """Kernels are compiled for one lane and for ``WIDTH``; spare lanes repeat the last scenario."""
    return members if len(members) == 1 else members + members[-1:] * (WIDTH - len(members))


def integrate(
    system: System,
    batch: Batch,
    rows: np.ndarray,
    rtol: float,
    fluxes: bool = False,
    path_steps: int = 0,
    progress: Progress = silent,
    path_gap: float = 0.0,
) -> tuple[rodas3.Record, rodas3.Clock, rodas3.Work]:
    """Integrate a batch to the end, keeping ``rows`` of z at each output. A path has a step to each."""
    width = batch.initial.shape[1]
    work, clock = rodas3.new_work(system.pattern, system.size, width), rodas3.new_clock(width)
    monomials = system.monomials if fluxes else system.monomials[:0]
    record = rodas3.Record(
        rows=rows.astype(np.int64),
        times=np.append(system.outputs, np.inf),
        values=np.zeros((width, len(system.outputs), len(rows))),
        monomials=monomials,
        integrals=lanes.zeros(len(monomials), width),
        path=lanes.zeros((path_steps, system.size), width),
        path_time=np.zeros((path_steps, width)),
        path_gap=path_gap,
    )
    work.z["lane"][: system.n] = batch.initial
    stops = np.union1d(system.stops, system.outputs) if path_steps else system.stops
    # Coming back to Python now and then keeps the tables small, and lets a long run be interrupted.
    # Lanes wait for each other there, and each has its dawn at another hour, so a batch does days at once.
    stride = STOPS_AT_ONCE if len(system.scheme.terms.scale) <= SLOW else 1 if width == 1 else 72
    for start in range(0, len(stops) - 1, stride):
        forcing = system.drivers.forcing(batch.scenarios, stops[start : start + stride + 1], batch.activation)
        rodas3.advance(system.pattern, batch.c, forcing, work, clock, record, system.floor, rtol)
        if len(stops) > stride + 1:
            progress("hours", int(forcing.stops[-1] // HOUR), int(stops[-1] // HOUR))
    return record, clock, work


def _run_batch(job: _Job, members: list[int], progress: Progress = silent) -> list[dict | str]:
    """For each member its arrays, or why it failed."""
    system, species = job.system, job.scheme.species
    batch = system.batch(padded(members))
    if not job.fluxes:
        batch = batch._replace(k=batch.k[:0].copy())
    rows = system.observed[[species.position.get(name, -1) for name in job.species]]

    record, clock, work = integrate(system, batch, rows, job.rtol, job.fluxes, 0, progress)
    results: list[dict | str] = []
    for lane in range(len(members)):
        if clock.failed[lane]:
            results.append(stalled(system, clock, work, lane))
            continue
        ppb = record.values[lane]
        # Undershoots within the tolerance are noise; larger negatives come from negative yields and stay.
        ppb[(ppb < 0) & (ppb > -job.rtol * system.floor[rows])] = 0.0
        result = {"ppb": ppb}
        if job.fluxes:
            change = work.z["lane"][: system.n, lane] - batch.initial[:, lane]
            result |= _budget(job, batch.k[:, lane], record.integrals["lane"][:, lane], change)
        results.append(result)
    return results


def stalled(system: System, clock: rodas3.Clock, work: rodas3.Work, lane: int) -> str:
    ppb = work.z["lane"][system.position[: system.scheme.n_species], lane]
    largest = np.abs(ppb).argmax()
    state = f"with {system.scheme.species.names[largest]} at {ppb[largest]:.3g} ppb"
    return f"the integration stalled at hour {clock.time[lane] / HOUR:.2f}, {state}"


def _budget(job: _Job, k: np.ndarray, integrals: np.ndarray, change: np.ndarray) -> dict[str, np.ndarray]:
    system, n_species = job.system, job.scheme.n_species
    whole, n_terms = system.scheme, len(job.scheme.terms.scale)
    fluxes = k * integrals[system.monomial_of_term]
    exchange = np.zeros((n_species, len(KINDS) + 1))
    start = len(whole.terms.scale)
    # The first process is dilution, whose monomials are the species themselves.
    mean = integrals[system.monomial_of_term[start : start + n_species]] / system.stops[-1]
    outside = [process for process in system.processes if process.kind in KINDS]
    for process in outside:
        gained = fluxes[start : start + len(process.species)]
        exchange[:, KINDS.index(process.kind)] += np.bincount(process.species, gained, n_species)
        start += len(process.species)
    held = system.held.copy()
    for process in outside:
        held[process.species] |= process.kind == "holding"
    if held.any() or whole is not job.scheme:
        net = whole.stoichiometry().T
        by_reaction = np.bincount(whole.terms.reaction, fluxes[: len(whole.terms.scale)], whole.n_reactions)
        added = np.arange(whole.n_reactions) >= job.scheme.n_reactions
        exchange[:, -1] = net @ (by_reaction * added)
        # Holding is by definition whatever it takes to undo the rest.
        rest = net @ by_reaction + np.delete(exchange, [KINDS.index("holding"), -1], axis=1).sum(axis=1)
        exchange[held, KINDS.index("holding")] = (change[system.position[:n_species]] - rest)[held]
    if system.particles:  # a run gives the gas, which also changes by what condenses
        condensed = change[system.position[:n_species]] - change[system.observed[:-1]]
        exchange = np.column_stack([exchange, -condensed])
    unweighted = system.monomials[system.monomial_of_term[len(whole.terms.scale)], 1] == system.n
    return {"fluxes": fluxes[:n_terms], "exchange": exchange, "mean": mean if unweighted else mean * np.nan}


def _from_arrays(
    arrays: dict[str, np.ndarray], scenario: Scenario, scheme: Scheme, species: list[str], watched: list[str]
) -> Run:
    hours = scenario.output_index()
    asked, extra = np.split(arrays["ppb"], [len(species)], axis=1)
    ppb = pd.DataFrame(asked, index=hours, columns=species, copy=False)
    lowest = cautions.lowest_values(watched, hours.to_numpy(), extra)
    if "fluxes" not in arrays:
        return Run(ppb, lowest=lowest)
    titles = [*KINDS, "added photolysis", "particles"][: arrays["exchange"].shape[1]]
    exchange = pd.DataFrame(arrays["exchange"], scheme.species.names, titles)
    return Run(ppb, None, arrays["fluxes"], exchange, arrays["mean"], lowest)
