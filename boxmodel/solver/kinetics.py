"""Compiled tendencies, Jacobians and sparse solves, driven by index arrays.

The kernels see a polynomial: dy_i/dt = sum over the entries e of row i of c[e] z[a] z[b] ...
The vector z holds the unknowns y (species and pool counters, in elimination order), then the number 1,
then the drivers, which are given functions of time such as photolysis frequencies.
"""

from typing import NamedTuple

import numpy as np

from boxmodel.solver.lanes import fma, inner, load, prefetch, splat, store

PREFETCH_FROM = 6_000_000  # bytes of the factors, which then outgrow the processor's caches
AHEAD = 16  # rows
SHORT = 48  # entries; a longer row is a hub's, which is sent for on the way


class Pattern(NamedTuple):
    """Nearly all entries have two factors. The rest, ``wide``, have four, and come last in ``c``."""

    pair_starts: np.ndarray
    pairs: np.ndarray  # (entries, 2)
    wide_starts: np.ndarray
    wide: np.ndarray  # (entries, 4)
    lu_starts: np.ndarray
    lu_diagonal: np.ndarray
    lu_columns: np.ndarray
    lu_tail: np.ndarray  # where each row's columns start to run without a gap to the last


@inner
def _send_for(lu: np.ndarray, start: int, end: int) -> None:
    """Have these entries brought into the cache, a line of 64 bytes at a time."""
    for p in range(np.int64(start), np.int64(end), max(64 // lu.itemsize, 1)):
        prefetch(lu, p)


@inner
def tendency(pattern: Pattern, c: np.ndarray, z: np.ndarray, f: np.ndarray) -> None:
    starts, pairs, wide_starts, wide = pattern[:4]
    for i in range(len(starts) - 1):
        total = splat(z, 0.0)
        for e in range(starts[i], starts[i + 1]):
            total = fma(load(c, e) * load(z, pairs[e, 0]), load(z, pairs[e, 1]), total)
        for e in range(wide_starts[i], wide_starts[i + 1]):
            left, right = load(z, wide[e, 0]) * load(z, wide[e, 1]), load(z, wide[e, 2]) * load(z, wide[e, 3])
            total = fma(load(c, len(pairs) + e) * left, right, total)
        store(f, i, total)


@inner
def factorise(
    pattern: Pattern,
    c: np.ndarray,
    z: np.ndarray,
    z_rate: np.ndarray,
    shift: np.ndarray,
    row: np.ndarray,
    lu: np.ndarray,
    f: np.ndarray,
    f_rate: np.ndarray,
) -> None:
    """LU of (J - shift), with f and its explicit time derivative, in one pass over the entries.

    Each row of the Jacobian is gathered in ``row``, which starts and ends as zeros, and eliminated at once.
    ``lu`` holds -L, 1 / diagonal and U. ``z_rate`` is the drivers' rate of change.
    """
    starts, pairs, wide_starts, wide, lu_starts, diagonal, columns, tail = pattern
    n, zero, large = len(diagonal), splat(z, 0.0), len(lu) * lu.itemsize > PREFETCH_FROM
    for i in range(n):
        if large and i + 2 < n:
            # A row's parents lie anywhere in memory, so they are sent for while the row before is worked on.
            for p in range(lu_starts[i + 2], min(diagonal[i + 2], lu_starts[i + 2] + SHORT)):
                prefetch(diagonal, columns[p])
                prefetch(lu_starts, columns[p])
            for p in range(lu_starts[i + 1], min(diagonal[i + 1], lu_starts[i + 1] + SHORT)):
                k = columns[p]
                _send_for(lu, diagonal[k], lu_starts[k + 1])
                prefetch(tail, k)
                prefetch(row, k)
                prefetch(z, k)
        total, total_rate = zero, zero
        for e in range(starts[i], starts[i + 1]):
            a, b = pairs[e, 0], pairs[e, 1]  # a < b, so only b can be a driver
            by_a, by_b = load(c, e) * load(z, b), load(c, e) * load(z, a)
            total = fma(by_a, load(z, a), total)
            store(row, a, load(row, a) + by_a)
            if b < n:
                store(row, b, load(row, b) + by_b)
            else:
                total_rate = fma(by_b, load(z_rate, b), total_rate)
        for e in range(wide_starts[i], wide_starts[i + 1]):
            for k in range(4):
                others = load(z, wide[e, (k + 1) & 3]) * load(z, wide[e, (k + 2) & 3])
                slope = load(c, len(pairs) + e) * others * load(z, wide[e, (k + 3) & 3])
                a = wide[e, k]
                if k == 0:
                    total = fma(slope, load(z, a), total)
                if a < n:
                    store(row, a, load(row, a) + slope)
                else:
                    total_rate = fma(slope, load(z_rate, a), total_rate)
        store(f, i, total)
        store(f_rate, i, total_rate)
        store(row, i, load(row, i) - load(shift, 0))
        for p in range(lu_starts[i], diagonal[i]):
            k = columns[p]
            if large and p + AHEAD < diagonal[i]:
                _send_for(lu, diagonal[columns[p + AHEAD]], lu_starts[columns[p + AHEAD] + 1])
            multiplier = (zero - load(row, k)) * load(lu, diagonal[k])
            store(lu, p, multiplier)
            store(row, k, zero)
            for q in range(diagonal[k] + 1, tail[k]):
                store(row, columns[q], fma(multiplier, load(lu, q), load(row, columns[q])))
            offset = n - np.int64(lu_starts[k + 1])
            for q in range(tail[k], lu_starts[k + 1]):
                store(row, offset + q, fma(multiplier, load(lu, q), load(row, offset + q)))
        for p in range(diagonal[i], lu_starts[i + 1]):
            store(lu, p, load(row, columns[p]))
            store(row, columns[p], zero)
        store(lu, diagonal[i], splat(z, 1.0) / load(lu, diagonal[i]))
    store(row, n, zero)  # sources that depend on nothing were added here


@inner
def solve(pattern: Pattern, lu: np.ndarray, x: np.ndarray) -> None:
    """Replace x by (shift - J)^-1 x."""
    starts, diagonal, columns = pattern[4:7]
    zero, large = splat(x, 0.0), len(lu) * lu.itemsize > PREFETCH_FROM
    for i in range(len(diagonal)):
        if large and i + AHEAD < len(diagonal):
            _send_for(lu, starts[i + AHEAD], min(diagonal[i + AHEAD], starts[i + AHEAD] + SHORT))
        total = load(x, i)
        for p in range(starts[i], diagonal[i]):
            total = fma(load(lu, p), load(x, columns[p]), total)
        store(x, i, total)
    for i in range(len(diagonal) - 1, -1, -1):
        if large and i >= AHEAD:
            _send_for(lu, diagonal[i - AHEAD], starts[i - AHEAD + 1])
        total = load(x, i)
        for p in range(diagonal[i] + 1, starts[i + 1]):
            total = fma(load(lu, p), load(x, columns[p]), total)
        store(x, i, (zero - total) * load(lu, diagonal[i]))
