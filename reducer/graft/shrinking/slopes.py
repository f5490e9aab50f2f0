"""How a source of any species, in step with any reaction, moves a candidate's deviations."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from boxmodel.adjoint import contract, influence, monomial_series
from boxmodel.solver import lanes
from boxmodel.trajectory import follow
from reducer.graft.shrinking.candidate import Candidate
from reducer.graft.shrinking.settings import SHRINKING
from reducer.reference.cases import FAILED, Goal, by_effort
from reducer.reference.trajectories import Lanes, batches
from reducer.settings import RUNS, TUNING
from reducer.tuning.fit import Loss, sketched_sums, tame
from reducer.tuning.training import TrainingSet
from scheme.support.jobs import run_jobs


class Slopes(NamedTuple):
    """A sketch, as in tuning: the first sum of each case lies along its deviations, and the others across."""

    values: np.ndarray  # (pairs, cases, sums), per mole of the species for each mole of the source
    residuals: np.ndarray  # (cases, sums)
    weights: np.ndarray  # of the cases, which add up to 1
    fluxes: np.ndarray  # (reactions, cases) ppb over the run


def measure_slopes(
    candidate: Candidate,
    goal: Goal,
    training: TrainingSet,
    count: int,
    sources: csr_array,
    pairs: np.ndarray,
    random: np.random.Generator,
) -> Slopes:
    """On ``count`` cases. ``sources`` are sums of the reactions' rates, and ``pairs`` (source, species)."""
    model, minibatch = candidate.model, training.draw(count, random)
    probe, scheme = goal.probe(model), model.scheme
    loss, species = Loss(0.5, 1.2), (np.cumsum(candidate.alive) - 1)[pairs[:, 1]]
    reaction_of_term = np.flatnonzero(candidate.active)[scheme.terms.reaction]
    by_term = sources[:, reaction_of_term].astype(np.float32)

    def one(_: None, job: tuple[Lanes, np.random.Generator]) -> tuple[np.ndarray, ...]:
        (batch, system, used), own = (job[0].batch, job[0].system, len(job[0].members)), job[1]
        cases, run = job[0].each(training.cases), follow(system, batch, probe, RUNS.rtol, TUNING.gap)
        per_band = ~run.failed[:, None, None] / np.array([case.tolerance for case in cases])
        deviations = np.nan_to_num(run.targets - np.array([case.reference for case in cases])) * per_band
        seeds, size = sketched_sums(deviations, np.sqrt(loss(deviations)[1]), SHRINKING.sums, own)
        effect = influence(system, batch.c, run, probe, seeds * per_band)

        terms = len(reaction_of_term)
        rates = monomial_series(run, system.monomials[system.monomial_of_term[:terms]])["lane"]
        rates *= batch.k[:terms].astype(rates.dtype)
        series = by_term @ rates.swapaxes(0, 1).reshape(terms, -1)
        series = lanes.view(series.reshape(len(series), len(rates), -1).swapaxes(0, 1))
        values = contract(effect, series, system.position[species], pairs[:, 0])
        fluxes = np.zeros((len(candidate.yields), used))
        np.add.at(fluxes, reaction_of_term, np.einsum("srl,sl->rl", rates, run.step)[:, :used])
        errors = np.where(run.failed, FAILED, np.abs(deviations).max(axis=(1, 2)))
        return tame(values[..., :used].swapaxes(1, 2)), fluxes, size[None, :used], errors[None, :used]

    rows = by_effort(training.cases, minibatch.rows.tolist())
    prepared = batches(training.systems(scheme), rows, model.traits.stiff)
    found = run_jobs(one, list(zip(prepared, random.spawn(len(prepared)), strict=True)), local=True)
    values, fluxes, sizes, errors = (np.concatenate(part, axis=1) for part in zip(*found, strict=True))
    members, weights = np.concatenate([job.members for job in prepared]), np.zeros(len(training.cases))
    weights[minibatch.rows] = minibatch.weights
    training.note(members, errors[0])
    return Slopes(values, np.pad(sizes.T, ((0, 0), (0, SHRINKING.sums - 1))), weights[members], fluxes)
