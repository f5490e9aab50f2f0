"""The loss of a lumped scheme on training cases, its gradient, and a sketch of its Jacobian."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from boxmodel import lanes
from boxmodel.system import Batch, System
from reducer.adjoint import contract, influence, monomial_series
from reducer.cases import FAILED, Case, Goal
from reducer.lump import Model
from reducer.parameters import ACTIVATION_STEP, PIVOT, RATE_STEP, Parameters, Values
from reducer.tracks import Lanes, Track, follow, prepare
from reducer.usage import group_sums
from scheme.jobs import run_jobs

Extra = Callable[[System, Batch, Track, np.ndarray], np.ndarray]
"""More columns for the sketch, (columns, sums, lanes), from a track and its ``influence``."""


class Loss(NamedTuple):
    """u^2 for deviations u (in bands) below the ``knee``, steep above it, and straight past the ``cap``.

    The steep part stresses the worst deviations; the cap keeps one wild run from taking over.
    """

    knee: float
    cap: float = np.inf

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its value, slope and curvature."""
        inside = np.clip(u, -self.cap, self.cap)
        square = (inside / self.knee) ** 2
        slope = inside * (2 + 4 * square + 6 * square**2)
        value = inside**2 * (1 + square + square**2) + slope * (u - inside)
        curvature = (2 + 12 * square + 30 * square**2) * np.minimum(self.cap / (np.abs(u) + 1e-30), 1)
        return value, slope, curvature


class Point(NamedTuple):
    loss: float
    gradient: np.ndarray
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
    coldness: np.ndarray  # (lanes) 1/T - 1/pivot
    reference: np.ndarray  # (lanes, hours, targets)
    weight: np.ndarray  # 1 / tolerance, and zero in spare lanes


class Fit:
    def __init__(self, model: Model, goal: Goal, cases: Sequence[Case]) -> None:
        self.parameters = parameters = Parameters(model)
        self.cases, self.probe = cases, goal.probe(model)
        taken, slot = np.nonzero(parameters.reactants >= 0)
        self.reaction = np.concatenate([parameters.reaction, taken])
        self.species = np.concatenate([parameters.species, parameters.reactants[taken, slot]])
        # Yields that happen to cancel now must still have a place in the pattern.
        products = model.scheme.products.copy()
        tuned = np.isin(np.repeat(np.arange(products.shape[0]), np.diff(products.indptr)), parameters.rows)
        products.data[tuned] = 0.1 + np.random.default_rng(0).random(tuned.sum())
        prepared = prepare(replace(model.scheme, products=products), [case.scenario for case in cases])
        wirings = {job.system: self._wiring(job.system) for job in {j.system: j for j in prepared}.values()}
        self.parts = [self._part(job, wirings[job.system]) for job in prepared]
        self.order = np.argsort(np.concatenate([job.members for job in prepared]))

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

    def _part(self, job: Lanes, wiring: _Wiring) -> _Part:
        scheme, k = job.system.scheme, job.batch.k.copy()
        by_reaction = group_sums(scheme.terms.reaction, k[: len(scheme.terms.scale)], scheme.n_reactions)
        k[np.flatnonzero(np.isin(scheme.terms.reaction, self.parameters.rows))] = 0.0
        width = k.shape[1]
        cases = [self.cases[job.members[min(lane, len(job.members) - 1)]] for lane in range(width)]
        in_use = (np.arange(width) < len(job.members))[:, None, None]
        return _Part(
            job,
            wiring,
            job.system.coefficients(k)["lane"],
            by_reaction[self.parameters.rows],
            np.array([1 / (case.scenario.temperature or PIVOT) - 1 / PIVOT for case in cases]),
            np.array([case.reference for case in cases]),
            in_use / np.array([case.tolerance for case in cases]),
        )

    def _run(self, part: _Part, values: Values) -> tuple[Batch, np.ndarray, Track, np.ndarray]:
        """The batch with these values, its rate constants, its track and its deviations in bands."""
        k = part.k * np.exp(values.log_rate[:, None] - np.outer(values.activation, part.coldness))
        c = lanes.zeros(*part.fixed.shape)
        c["lane"] = part.fixed
        c["lane"][part.wiring.entries] += part.wiring.matrix @ (self._net(values)[:, None] * k[self.reaction])
        batch = part.lanes.batch._replace(c=c)
        track = follow(part.lanes.system, batch, self.probe)
        deviations = np.where(
            track.failed[:, None, None], 0.0, (track.targets - part.reference) * part.weight
        )
        return batch, k, track, deviations

    def _net(self, values: Values) -> np.ndarray:
        return np.concatenate([values.yields, -np.ones(len(self.species) - len(values.yields))])

    def _slopes(
        self, part: _Part, values: Values, k: np.ndarray, track: Track, effect: np.ndarray
    ) -> np.ndarray:
        """(ln k, E/R and yields; sums, lanes): each sum's slope against them."""
        wiring = part.wiring
        by_entry = contract(effect, monomial_series(track, wiring.monomials), wiring.rows, wiring.columns)
        by_net = (wiring.matrix.T @ by_entry.reshape(len(by_entry), -1)).reshape(-1, *by_entry.shape[1:])
        by_net *= k[self.reaction, None]
        weighted = self._net(values)[:, None] * by_net.reshape(len(by_net), -1)
        by_rate = group_sums(self.reaction, weighted, len(k)).reshape(-1, *by_entry.shape[1:])
        return np.concatenate([by_rate, -by_rate * part.coldness, by_net[: len(values.yields)]])

    def _by_parameter(self, values: Values, slopes: np.ndarray) -> np.ndarray:
        parameters = self.parameters
        by_rate, by_activation, by_yield = parameters.split(slopes)
        return np.concatenate(
            [
                by_rate * (RATE_STEP * parameters.free_rate[:, None]),
                by_activation * (ACTIVATION_STEP * parameters.free_activation[:, None]),
                values.slopes.T @ by_yield,
            ]
        )

    def at(self, values: Values, loss: Loss, gradient: bool = True) -> Point:
        """The mean loss per case. A failed run counts for much, so a step that causes one is refused."""

        def one(_: None, part: _Part) -> tuple[float, np.ndarray, np.ndarray]:
            batch, k, track, deviations = self._run(part, values)
            value, slope = loss(deviations)[:2]
            used = len(part.lanes.members)
            errors = np.where(track.failed, FAILED, np.abs(deviations).max(axis=(1, 2)))[:used]
            total = value.sum() + track.failed[:used].sum() * FAILED**2
            if not gradient:
                return total, np.zeros((self.parameters.size, 1)), errors
            effect = influence(part.lanes.system, batch.c, track, self.probe, (slope * part.weight)[None])
            return total, self._slopes(part, values, k, track, effect).sum(axis=2), errors

        totals, slopes, errors = zip(*run_jobs(one, self.parts, local=True), strict=True)
        by_parameter = self._by_parameter(values, np.sum(slopes, axis=0))[:, 0]
        return Point(
            sum(totals) / len(self.cases), by_parameter / len(self.cases), np.concatenate(errors)[self.order]
        )

    def sketch(
        self, values: Values, loss: Loss, sums: int, random: np.random.Generator, extra: Extra | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """(parameters, rows) and (extra columns, rows): slopes of randomly signed sums of the deviations.

        On average the first times its transpose is the Gauss-Newton matrix of the loss, and one backward
        sweep gives a row for all parameters at once.
        """

        def one(_: None, job: tuple[_Part, np.random.Generator]) -> tuple[np.ndarray, np.ndarray]:
            part, own = job
            batch, k, track, deviations = self._run(part, values)
            size = np.sqrt(loss(deviations)[2] / (sums * len(self.cases))) * part.weight
            seeds = size * own.choice([-1.0, 1.0], (sums, *size.shape))
            effect = influence(part.lanes.system, batch.c, track, self.probe, seeds)
            used = len(part.lanes.members)
            slopes = self._slopes(part, values, k, track, effect)[..., :used]
            more = (extra(part.lanes.system, batch, track, effect) if extra else slopes[:0])[..., :used]
            rows = self._by_parameter(values, slopes.reshape(len(slopes), -1))
            return rows.astype(np.float32), more.reshape(len(more), sums * used).astype(np.float32)

        jobs = list(zip(self.parts, random.spawn(len(self.parts)), strict=True))
        rows, more = zip(*run_jobs(one, jobs, local=True), strict=True)
        return np.concatenate(rows, axis=1), np.concatenate(more, axis=1)
