"""Compiled adjoint sensitivities along a stored path.

Perturbations are carried over a step h by two solves with one matrix, that of the step's point on the path:

    exp(h J) ~ (1 - b) S + b S S,    S = (1 - h J / (1 + b))^-1

With b = 1 these are two backward-Euler half steps, which never overshoot and are enough to steer by however
long the step. With b = 1 + sqrt(2) they are the L-stable SDIRK method of second order.
"""

from typing import NamedTuple

import numpy as np

from boxmodel.solver import lanes
from boxmodel.solver.kinetics import Pattern, factorise
from boxmodel.solver.lanes import flush_to_zero, fma, inner, kernel, load, splat, store
from boxmodel.solver.rodas3 import SHIFT, Work, new_work
from boxmodel.solver.system import System
from boxmodel.trajectory import Probe, Trajectory

BLOCK = 8  # steps that are summed at once, from the first-level cache
FIRST_ORDER, SECOND_ORDER = 1.0, 1 + 2**0.5  # b


class _Transposed(NamedTuple):
    """The LU factors by columns, so that solves with their transpose add up in registers."""

    starts: np.ndarray
    diagonal: np.ndarray
    rows: np.ndarray
    places: np.ndarray  # in ``lu``


def _transposed(pattern: Pattern) -> _Transposed:
    n, columns = len(pattern.lu_diagonal), pattern.lu_columns
    places = np.argsort(columns, kind="stable")
    rows = np.repeat(np.arange(n), np.diff(pattern.lu_starts))[places]
    starts, diagonal = np.append(0, np.cumsum(np.bincount(columns))), np.flatnonzero(rows == columns[places])
    return _Transposed._make(part.astype(np.uint32) for part in (starts, diagonal, rows, places))


def influence(
    system: System,
    c: np.ndarray,
    run: Trajectory,
    probe: Probe,
    seeds: np.ndarray,
    method: float = FIRST_ORDER,
    carried: np.ndarray | None = None,
) -> np.ndarray:
    """How a source of each unknown, lasting over each step, moves weighted sums of the hourly targets.

    ``seeds`` is (sums, lanes, hours, targets), with the sums in threes. The result is lanes (steps, sums,
    unknowns), per ppb s-1. A long path can be given in pieces, the last first, with one array of lanes
    (sums, unknowns) as ``carried``.
    """
    assert len(seeds) % 3 == 0
    width = run.step.shape[1]
    result = lanes.zeros((len(run.path), len(seeds), system.n), width)
    carried = lanes.zeros((len(seeds), system.n), width) if carried is None else carried
    work = new_work(system.pattern, system.size, width)
    rows = system.observed[probe.species].astype(np.int64)
    steps, factors = (run.path, run.step, run.hour), _transposed(system.pattern)
    _sweep(system.pattern, factors, c, work, *steps, rows, seeds @ probe.weights, method, carried, result)
    return result


@inner
def _solve_three(factors: _Transposed, lu: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> None:
    """Replace each by (shift - J)^-T times itself."""
    starts, diagonal, rows, places = factors
    for i in range(len(diagonal)):
        a, b, c = load(x, i), load(y, i), load(z, i)
        for p in range(starts[i], diagonal[i]):
            value, j = load(lu, places[p]), rows[p]
            a, b, c = fma(value, load(x, j), a), fma(value, load(y, j), b), fma(value, load(z, j), c)
        pivot = splat(lu, 0.0) - load(lu, places[diagonal[i]])
        store(x, i, a * pivot)
        store(y, i, b * pivot)
        store(z, i, c * pivot)
    for i in range(len(diagonal) - 1, -1, -1):
        a, b, c = load(x, i), load(y, i), load(z, i)
        for p in range(diagonal[i] + 1, starts[i + 1]):
            value, j = load(lu, places[p]), rows[p]
            a, b, c = fma(value, load(x, j), a), fma(value, load(y, j), b), fma(value, load(z, j), c)
        store(x, i, a)
        store(y, i, b)
        store(z, i, c)


@kernel
def _sweep(
    pattern: Pattern,
    factors: _Transposed,
    c: np.ndarray,
    work: Work,
    path: np.ndarray,
    step: np.ndarray,
    hour: np.ndarray,
    rows: np.ndarray,
    seeds: np.ndarray,
    b: float,
    carried: np.ndarray,
    result: np.ndarray,
) -> None:
    n = carried.shape[1]
    flush_to_zero(c, True)
    for t in range(len(path) - 1, -1, -1):
        for lane in range(step.shape[1]):
            work.scalars[SHIFT].lane[lane] = (1 + b) / step[t, lane] if step[t, lane] > 0 else 1.0
            for s in range(len(seeds) if hour[t, lane] > 0 else 0):
                for column, row in enumerate(rows):
                    carried[s, row].lane[lane] += seeds[s, lane, hour[t, lane], column]
        factorise(pattern, c, path[t], work.z_rate, work.scalars, work.row, work.lu, work.k1, work.k2)
        shift = load(work.scalars, SHIFT)
        onward, of_first = shift * splat(c, b), splat(c, 1 - b)
        for second in (False, True):
            for s in range(0, len(seeds), 3):
                _solve_three(factors, work.lu, carried[s], carried[s + 1], carried[s + 2])
            for s in range(len(seeds)):
                x, out = carried[s], result[t, s]
                if second:
                    for i in range(n):
                        first = load(out, i)
                        store(out, i, first + load(x, i))
                        store(x, i, shift * fma(of_first, first, load(x, i)))
                else:
                    for i in range(n):
                        store(out, i, load(x, i))
                        store(x, i, onward * load(x, i))
    flush_to_zero(c, False)


def contract(effect: np.ndarray, sources: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(pairs, sums, lanes): the sum over steps of effect[:, :, row] x sources[:, column], for each pair."""
    width = effect["lane"].shape[-1]
    total = lanes.zeros((len(rows), effect.shape[1]), width)
    blocks = [lanes.zeros(series[0].size * BLOCK, width) for series in (effect, sources)]
    pairs = np.column_stack([rows, columns]).astype(np.uint32)
    _contract(effect.reshape(len(effect), -1), sources, pairs, *blocks, total)
    return total["lane"]


@inner
def _transpose_block(series: np.ndarray, start: int, block: np.ndarray) -> None:
    for t in range(BLOCK):
        inside, row = splat(block, 1.0 * (start + t < len(series))), series[min(start + t, len(series) - 1)]
        for i in range(len(row)):
            store(block, i * BLOCK + t, inside * load(row, i))


@kernel
def _contract(
    effect: np.ndarray,
    sources: np.ndarray,
    pairs: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    total: np.ndarray,
) -> None:
    sums = total.shape[1]
    n = effect.shape[1] // sums
    flush_to_zero(total, True)
    for start in range(0, len(sources), BLOCK):
        _transpose_block(effect, start, left)
        _transpose_block(sources, start, right)
        for p in range(len(pairs)):
            b = np.int64(pairs[p, 1]) * BLOCK
            for s in range(sums):
                a, value = (s * n + pairs[p, 0]) * BLOCK, load(total, p * sums + s)
                for t in range(BLOCK):
                    value = fma(load(left, a + t), load(right, b + t), value)
                store(total, p * sums + s, value)
    flush_to_zero(total, False)


def monomial_series(run: Trajectory, monomials: np.ndarray) -> np.ndarray:
    """Lanes (steps, monomials)."""
    series = lanes.zeros((len(run.path), len(monomials)), run.step.shape[1])
    _multiply(run.path, monomials, series)
    return series


@kernel
def _multiply(path: np.ndarray, monomials: np.ndarray, series: np.ndarray) -> None:
    for t in range(len(path)):
        z, out = path[t], series[t]
        for m in range(len(monomials)):
            pair = load(z, monomials[m, 0]) * load(z, monomials[m, 1])
            store(out, m, pair * load(z, monomials[m, 2]) * load(z, monomials[m, 3]))
