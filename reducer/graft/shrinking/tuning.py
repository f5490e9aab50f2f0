"""Tuning of yields by Gauss-Newton steps. No rate constant changes."""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.linalg import splu

from reducer.graft.shrinking.candidate import Candidate
from reducer.graft.shrinking.settings import SHRINKING
from reducer.graft.shrinking.slopes import measure_slopes
from reducer.reference.cases import Goal
from reducer.tuning.training import TrainingSet

SMALL_LOSS = 0.5  # per case; there is nothing to gain below it
STIFF = 1e3  # the weight of a balance, per atom squared


class Tuner:
    """It remembers the curvature of earlier rounds."""

    def __init__(self, goal: Goal, training: TrainingSet, random: np.random.Generator) -> None:
        self.goal, self.training, self.random = goal, training, random
        self._keys, self._curvature = np.zeros(0, int), np.zeros((0, 0))

    def tuned(self, candidate: Candidate, updates: int) -> Candidate:
        """Each update solves for all minibatches so far, with the earlier ones taken as linear."""
        entries, untuned = tunable(candidate), candidate
        if not (size := len(entries)) or not updates:
            return candidate
        (rows, species), everything = entries.T, csr_array(eye_array(len(candidate.yields)))
        start = candidate.yields[rows, species]
        unit = _unit(start)
        keys, earlier = rows * candidate.yields.shape[1] + species, np.zeros((size, size))
        _, new, old = np.intersect1d(keys, self._keys, return_indices=True)
        earlier[np.ix_(new, new)] = SHRINKING.fading * self._curvature[np.ix_(old, old)]
        earlier *= np.outer(unit, unit)
        gram, gradient, x, scale = np.zeros((size, size)), np.zeros(size), np.zeros(size), 0.0
        idle = np.zeros(size, bool)
        for number in range(1, updates + 1):
            slopes = measure_slopes(
                candidate, self.goal, self.training, SHRINKING.minibatch, everything, entries, self.random
            )
            root = np.sqrt(slopes.weights)[:, None]
            residuals = (slopes.residuals * root).ravel()
            scale += (residuals @ residuals + SMALL_LOSS - scale) / number
            sketch = (slopes.values * root).reshape(size, -1) * unit[:, None]
            gram += sketch @ sketch.T
            gradient += sketch @ (residuals - x @ sketch)
            curvature = gram + earlier
            matrix = curvature / (number * scale) + np.diag(np.full(size, SHRINKING.pull))
            matrix[np.diag_indices(size)] *= 1.003  # for what the sketches miss
            if number > 1:
                # A stock reaction whose new yields do next to nothing keeps its text, for a short diff.
                gain = np.bincount(rows, x * (curvature * (rows[:, None] == rows) @ x)) / (number * scale)
                idle |= ~untuned.changed[rows] & (gain[rows] < SHRINKING.idle)
                matrix[idle, idle] += STIFF
            step = _balanced(candidate, entries, unit, matrix, -gradient / (number * scale) - matrix @ x)
            x += step / max(np.abs(step).max() / SHRINKING.longest_update, 1)
            x = np.maximum(x, -0.98 * start / unit) * ~idle
            yields = candidate.yields.copy()
            yields[rows, species] = start + unit * x
            candidate = replace(candidate, yields=yields)
        self._keys, self._curvature = keys, curvature / np.outer(unit, unit)
        return candidate.rounded(untuned)


def tunable(candidate: Candidate) -> np.ndarray:
    """(reaction, product) in the reactions that a removal changed, and in those of species that stand in."""
    stock, roles = candidate.stock, candidate.stock.roles
    lumps = np.zeros(len(roles.staying), bool)
    lumps[[other for others in candidate.stand_ins.values() for other in others]] = True
    rows = candidate.changed | candidate.active & roles.editable & roles.scheme.using(lumps & ~roles.staying)
    free = roles.adjustable | (roles.aerosol & (candidate.yields != stock.yields))
    return np.argwhere(rows[:, None] & free & (candidate.yields > 0) & (stock.consumed == 0))


def balanced_slopes(candidate: Candidate, entries: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """(entries, sums) per mole become those of a step, with the other yields moving to keep the balances."""
    balance, unit = candidate.stock.balance, _unit(candidate.yields[*entries.T])
    nitrogen, carbon = (_per_step(candidate, entries, unit, a) for a in (balance.nitrogen, balance.carbon))
    totals = csr_array(vstack([nitrogen, carbon[balance.may_lose(candidate.yields) == 0]]))
    totals = totals[np.diff(totals.indptr) > 0]
    gram = splu((totals @ totals.T + 1e-9 * eye_array(totals.shape[0])).tocsc())
    slopes = slopes * unit[:, None]
    return slopes - totals.T @ gram.solve(totals @ slopes)


def _unit(yields: np.ndarray) -> np.ndarray:
    """The moles in a step."""
    return 2 * SHRINKING.yield_step * np.sqrt(yields + 0.01)


def _per_step(candidate: Candidate, entries: np.ndarray, unit: np.ndarray, counts: np.ndarray) -> csr_array:
    """(reactions, entries): how much of what ``counts`` counts a step adds."""
    (rows, species), size = entries.T, len(entries)
    return csr_array((counts[species] * unit, (rows, np.arange(size))), (len(candidate.yields), size))


def _balanced(
    candidate: Candidate, entries: np.ndarray, unit: np.ndarray, matrix: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """The step that keeps nitrogen, no yield below zero, and carbon and radicals within their bounds."""
    stock, yields, balance = candidate.stock, candidate.yields, candidate.stock.balance
    counts = (balance.nitrogen, balance.carbon, -balance.carbon, balance.radicals)
    per_step = [_per_step(candidate, entries, unit, own) for own in counts]
    per_step.append(csr_array(-eye_array(len(entries)) * unit))
    most_radicals = np.maximum(stock.yields @ balance.radicals, stock.consumed @ balance.radicals + 1)
    lost, may_lose = balance.lost(yields), balance.may_lose(yields)
    room = [(stock.yields - yields) @ balance.nitrogen, lost, may_lose - lost]
    room += [most_radicals - yields @ balance.radicals, 0.9 * yields[*entries.T]]
    binding = [np.full(len(own), not i) for i, own in enumerate(room)]
    binding[1] = may_lose == 0
    for _ in range(3):
        whole, right = matrix.copy(), wanted.copy()
        for own, left, bound in zip(per_step, room, binding, strict=True):
            penalty = (own[bound].T @ own[bound]).tocoo()
            whole[penalty.row, penalty.col] += STIFF * penalty.data
            right += STIFF * own[bound].T @ left[bound]
        step = cho_solve(cho_factor(whole, overwrite_a=True, check_finite=False), right, check_finite=False)
        broken = [
            ~b & (own @ step > left + 1e-3) for own, left, b in zip(per_step, room, binding, strict=True)
        ]
        if not any(own.any() for own in broken):
            break
        binding = [bound | own for bound, own in zip(binding, broken, strict=True)]
    return step
