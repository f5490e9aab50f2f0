"""The loss of a lumped scheme on training cases, and a sketch of its Jacobian."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from boxmodel.adjoint import contract, influence, monomial_series
from boxmodel.conditions.ambient import course
from boxmodel.solver import lanes
from boxmodel.solver.system import Batch, System
from boxmodel.trajectory import Trajectory, follow
from reducer.reference.cases import FAILED, Goal, by_effort
from reducer.reference.fluxes import group_sums
from reducer.reference.model import Model
from reducer.reference.trajectories import Lanes, batches
from reducer.settings import RUNS, TUNING
from reducer.tuning import condensation
from reducer.tuning.parameters import Parameters, Values
from reducer.tuning.rates import PIVOT
from reducer.tuning.training import Minibatch, TrainingSet
from scheme import Law, Scheme
from scheme.formats.rates.mcm import law_expression
from scheme.support.jobs import run_jobs

Extra = Callable[[System, Batch, Trajectory, np.ndarray, np.ndarray], np.ndarray]
"""More columns for the sketch, (columns, sums, lanes), from a run, its ``influence`` and its plain slopes."""


class Loss(NamedTuple):
    """u^2 for deviations u (in bands) below the ``knee``, steep above it, and straight past the ``cap``.

    The steep part stresses the worst deviations. The verdict counts runs, however long each stays outside,
    so a run's large total grows only as its square root. One that flips between high and low NOx can be off
    by thousands of bands, with slopes to match, so it is first scaled down to the cap.
    """

    knee: float
    cap: float = np.inf

    @classmethod
    def below(cls, errors: np.ndarray) -> Loss:
        """A loss whose steep part begins below the worst of these errors, wherever those are."""
        finite = errors[errors < FAILED]
        usual, worst = np.quantile(finite, [0.85, 1]).tolist() if len(finite) else (1.0, 1.0)
        high = max(usual, 0.8 * min(worst, 1.0), 0.3)
        return cls(0.6 * high, 1.5 * high)

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its value for (..., hours, targets), and its slope over u: the curvature of a parabola as steep.

        Steps on the true curvature would take only a fifth off a large deviation.
        """
        calm = np.minimum(self.cap / (np.abs(u).max(axis=(-2, -1), keepdims=True) + 1e-30), 1)
        u = calm * u
        inside = np.clip(u, -self.cap, self.cap)
        square = (inside / self.knee) ** 2
        stiffness = 2 + 4 * square + 6 * square**2
        value = inside**2 * (1 + square + square**2) + inside * stiffness * (u - inside)
        slope = calm**2 * stiffness * np.minimum(self.cap / (np.abs(u) + 1e-30), 1)
        root = np.sqrt(1 + value.sum(axis=(-2, -1), keepdims=True) / TUNING.large_loss)
        return value * 2 / (root + 1), slope / root


class Sketch(NamedTuple):
    """``slopes @ residuals`` is the loss's gradient, and ``slopes @ slopes.T`` on average its curvature."""

    loss: float
    slopes: np.ndarray  # (parameters, sums of deviations)
    residuals: np.ndarray
    extra: np.ndarray  # (extra columns, the same sums)
    case: np.ndarray  # that each of the sums belongs to
    errors: np.ndarray  # each case's worst deviation, in bands


class _Wiring(NamedTuple):
    """From net yields (the slots, then each reaction's reactants) to a System's entries, and back."""

    matrix: csr_array  # (entries that tuning touches, net yields)
    entries: np.ndarray
    rows: np.ndarray  # of each of those entries
    columns: np.ndarray  # its monomial, among ``monomials``
    monomials: np.ndarray


class _Part(NamedTuple):
    lanes: Lanes
    wiring: _Wiring
    fixed: np.ndarray  # (entries, lanes) from the chemistry that is not tuned
    k: np.ndarray  # (reactions, lanes) before tuning
    coldness: np.ndarray  # (lanes) 1/T - 1/pivot. Where the air varies, the drivers take the 1/T
    reference: np.ndarray  # (lanes, hours, targets)
    weight: np.ndarray  # 1 / tolerance, and zero in spare lanes


class Fit:
    def __init__(self, model: Model, goal: Goal, training: TrainingSet) -> None:
        self.parameters = parameters = Parameters(model, goal.bounds)
        self.cases, self.probe = training.cases, goal.probe(model)
        taken, slot = np.nonzero(parameters.reactants >= 0)
        self.reaction = np.concatenate([parameters.yields.reaction, taken])
        self.species = np.concatenate([parameters.yields.species, parameters.reactants[taken, slot]])
        # Yields that happen to cancel now must still have a place in the pattern.
        products = model.scheme.products.copy()
        tuned = np.isin(np.repeat(np.arange(products.shape[0]), np.diff(products.indptr)), parameters.rows)
        products.data[tuned] = 0.1 + np.random.default_rng(0).random(tuned.sum())
        scheme = replace(model.scheme, products=products)
        if any(scenario.varying_air for scenario in training.scenarios):
            scheme = _with_own_laws(scheme, parameters.rows)
        self.groups, self.stiff = training.systems(scheme), model.traits.stiff
        self.wirings = {system: self._wiring(system) for system in self.groups}

    def _wiring(self, system: System) -> _Wiring:
        pattern, count = system.pattern, len(system.monomials)
        unknowns = np.arange(system.n)
        row = np.concatenate(
            [np.repeat(unknowns, np.diff(s)) for s in (pattern.pair_starts, pattern.wide_starts)]
        )
        keys = row * count + system.monomial_of_entry
        real = np.flatnonzero((self.species >= 0) & ~system.held[self.species])
        touched = system.spread[:, self.species[real]].tocoo()
        monomial = system.monomial_of_term[self.parameters.terms[self.reaction[real[touched.col]]]]
        sorter = np.argsort(keys)
        entry = sorter[np.searchsorted(keys, touched.row.astype(np.int64) * count + monomial, sorter=sorter)]
        entries, local = np.unique(entry, return_inverse=True)
        matrix = csr_array(
            (touched.data, (local, real[touched.col])), shape=(len(entries), len(self.species))
        )
        monomials, columns = np.unique(system.monomial_of_entry[entries], return_inverse=True)
        return _Wiring(matrix, entries, row[entries], columns, system.monomials[monomials])

    def _part(self, job: Lanes, values: Values) -> _Part:
        scheme, k, cases = job.system.scheme, job.batch.k.copy(), job.each(self.cases)
        coldness = (not cases[0].scenario.varying_air) / job.system.air.temperature[job.places] - 1 / PIVOT
        for terms in condensation.terms(job.system, self.parameters.condensing):
            k[terms] *= np.exp(np.outer(values.heat, coldness) - values.log_pressure[:, None])
        by_reaction = group_sums(scheme.terms.reaction, k[: len(scheme.terms.scale)], scheme.n_reactions)
        k[np.flatnonzero(np.isin(scheme.terms.reaction, self.parameters.rows))] = 0.0
        in_use = (np.arange(len(cases)) < len(job.members))[:, None, None]
        return _Part(
            job,
            self.wirings[job.system],
            job.system.coefficients(k)["lane"],
            by_reaction[self.parameters.rows],
            coldness,
            np.array([case.reference for case in cases]),
            in_use / np.array([case.tolerance for case in cases]),
        )

    def _run(self, part: _Part, values: Values) -> tuple[Batch, np.ndarray, Trajectory, np.ndarray]:
        """The batch with these values, its rate constants, its run and its deviations in bands."""
        k = part.k * np.exp(values.log_rate[:, None] - np.outer(values.activation, part.coldness))
        c = lanes.zeros(*part.fixed.shape)
        c["lane"] = part.fixed
        c["lane"][part.wiring.entries] += part.wiring.matrix @ (self._net(values)[:, None] * k[self.reaction])
        batch, drivers = part.lanes.batch._replace(c=c), part.lanes.system.drivers
        if drivers.scenario.varying_air:
            own = drivers.of_driven[self.parameters.terms]
            activation = np.bincount(own, values.activation, len(drivers))
            if part.lanes.system.particles:
                activation[condensation.drivers(part.lanes.system, self.parameters.condensing)] = -values.heat
            batch = batch._replace(activation=activation)
        run = follow(part.lanes.system, batch, self.probe, RUNS.rtol, TUNING.gap)
        deviations = np.where(run.failed[:, None, None], 0.0, (run.targets - part.reference) * part.weight)
        return batch, k, run, deviations

    def _net(self, values: Values) -> np.ndarray:
        return np.concatenate([values.yields, -np.ones(len(self.species) - len(values.yields))])

    def _slopes(
        self, part: _Part, values: Values, k: np.ndarray, run: Trajectory, effect: np.ndarray
    ) -> np.ndarray:
        """(ln k, E/R, yields, ln p and heats; sums, lanes): each sum's slope against them."""
        wiring, series = part.wiring, monomial_series(run, part.wiring.monomials)

        def against_rates() -> tuple[np.ndarray, np.ndarray]:
            by_entry = contract(effect, series, wiring.rows, wiring.columns)
            by_net = (wiring.matrix.T @ by_entry.reshape(len(by_entry), -1)).reshape(-1, *by_entry.shape[1:])
            by_net *= k[self.reaction, None]
            weighted = self._net(values)[:, None] * by_net.reshape(len(by_net), -1)
            return group_sums(self.reaction, weighted, len(k)).reshape(-1, *by_entry.shape[1:]), by_net

        by_rate, by_net = against_rates()
        by_activation, scenarios = -by_rate * part.coldness, part.lanes.batch.scenarios
        against_pressures = partial(
            condensation.slopes, part.lanes.system, self.parameters.condensing, run, effect
        )
        by_pressure = against_pressures(1.0)
        by_heat = -by_pressure * part.coldness
        if scenarios[0].varying_air:
            times = zip(scenarios, run.step.cumsum(axis=0).T, strict=True)
            kelvin = np.column_stack([course(s, "temperature", t) for s, t in times])[:, None]
            series["lane"] /= kelvin
            by_activation -= against_rates()[0]
            by_heat -= against_pressures(1 / kelvin)
        return np.concatenate([by_rate, by_activation, by_net[: len(values.yields)], by_pressure, by_heat])

    def _by_parameter(self, values: Values, slopes: np.ndarray) -> np.ndarray:
        by_rate, by_activation, by_yield, by_pressure, by_heat = self.parameters.split(slopes)
        return np.concatenate(
            [
                values.rate_slopes.T @ np.concatenate([by_rate, by_activation]),
                values.yield_slopes.T @ by_yield,
                by_pressure * TUNING.pressure_step,
                by_heat * TUNING.heat_step,
            ]
        )

    def sketch(
        self,
        values: Values,
        minibatch: Minibatch,
        loss: Loss,
        sums: int,
        random: np.random.Generator,
        extra: Extra | None = None,
    ) -> Sketch:
        """The slopes of ``sums`` weighted sums of each case's deviations, from one backward sweep.

        The first sum lies along the deviations, so it gives the exact gradient. The rest are randomly
        signed, and stand for all that a step should leave alone. A failed run has no slopes.
        """
        share, errors = np.zeros((2, len(self.cases)))
        share[minibatch.rows] = minibatch.weights

        def one(_: None, job: tuple[Lanes, np.random.Generator]) -> tuple[np.ndarray, ...]:
            system, members, own = job[0].system, job[0].members, job[1]
            part, used = self._part(job[0], values), len(members)
            batch, k, run, deviations = self._run(part, values)
            errors[members] = np.where(run.failed, FAILED, np.abs(deviations).max(axis=(1, 2)))[:used]
            weight = np.pad(share[members], (0, len(deviations) - used))[:, None, None]
            value, curvature = loss(deviations)
            root = np.sqrt(curvature * weight)
            seeds, size = sketched_sums(deviations, root, sums, own)
            effect = influence(system, batch.c, run, self.probe, seeds * part.weight)
            slopes = self._slopes(part, values, k, run, effect)
            more = (extra(system, batch, run, effect, slopes) if extra else slopes[:0])[..., :used]
            slopes = slopes[..., :used]
            return (
                (value * weight).sum(keepdims=True).ravel(),
                tame(self._by_parameter(values, slopes.reshape(len(slopes), -1))),
                np.pad(size[:used], (0, (sums - 1) * used)),
                tame(more.reshape(len(more), sums * used)),
                np.tile(members, sums),
            )

        prepared = batches(self.groups, by_effort(self.cases, minibatch.rows.tolist()), self.stiff)
        jobs = list(zip(prepared, random.spawn(len(prepared)), strict=True))
        parts = zip(*run_jobs(one, jobs, local=True), strict=True)
        losses, slopes, residuals, more, case = (np.concatenate(column, axis=-1) for column in parts)
        return Sketch(float(losses.sum()), slopes, residuals, more, case, errors[minibatch.rows])


def _with_own_laws(scheme: Scheme, rows: np.ndarray) -> Scheme:
    """Each of these reactions with one law that no other has, so that it gets a driver of its own."""
    laws, law, scale = list(scheme.laws), scheme.terms.law.copy(), scheme.terms.scale.copy()
    for row in rows.tolist():
        first, *rest = range(*scheme.term_starts[row : row + 2])
        parts = [law_expression(float(scale[t] / (scale[first] or 1)), laws[law[t]]) for t in (first, *rest)]
        laws.append(Law(factor=sum(parts[1:], parts[0])) if rest else laws[law[first]])
        law[first], scale[rest] = len(laws) - 1, 0.0
    return replace(scheme, laws=tuple(laws), terms=scheme.terms._replace(law=law, scale=scale))


def sketched_sums(
    deviations: np.ndarray, root: np.ndarray, sums: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Weights (sums, lanes, hours, targets) on the deviations, and the value of each lane's first sum.

    ``root`` is the square root of the loss's curvature. The other sums are zero.
    """
    size = np.linalg.norm(root * deviations, axis=(1, 2), keepdims=True)
    along = root * deviations / (size + 1e-30)
    across = random.choice([-1.0, 1.0], (sums - 1, *along.shape)) / np.sqrt(sums - 1)
    across -= along * (across * along).sum(axis=(2, 3), keepdims=True)
    return np.concatenate([along[None], across]) * root, size.ravel()


def tame(slopes: np.ndarray) -> np.ndarray:
    """In single precision, with room left for squares."""
    return np.nan_to_num(slopes, nan=1e9).clip(-1e9, 1e9).astype(np.float32)
