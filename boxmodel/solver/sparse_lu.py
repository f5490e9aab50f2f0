"""The elimination order and the pattern of the LU factors, found once per scheme."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from boxmodel.solver.lanes import kernel

SMALL, HUGE = 700, 10_000  # unknowns; below the first Markowitz is best, and above the second too slow
HUB_USES = 30  # more partners than any one organic has
SMALL_CYCLE = 30  # species


def elimination_order(pattern: csr_array, uses: np.ndarray, inorganic: np.ndarray) -> tuple[np.ndarray, int]:
    """The order, and how many of its last columns to treat as full.

    Without the hubs that everything reacts with (OH, NO, the pools), a generated scheme has only small
    cycles. With parents before their products and the hubs last, fill then stays in the hubs' columns.
    """
    if len(uses) > SMALL:
        hubs = uses > max(HUB_USES, len(uses) / 5000)
        hubs[inorganic] = uses[inorganic] > 0
        others, last = np.flatnonzero(~hubs), np.flatnonzero(hubs)
        # The search numbers a component after all that it depends on. Only the speed relies on that.
        _, component = connected_components(pattern[others][:, others], connection="strong")
        if len(uses) > HUGE or np.bincount(component).max(initial=0) <= SMALL_CYCLE:
            parts = others[np.argsort(component, kind="stable")], last[np.argsort(uses[last], kind="stable")]
            return np.concatenate(parts), int((uses[last] > len(uses) / 20).sum())
    return markowitz_order(pattern), 0


def markowitz_order(pattern: csr_array) -> np.ndarray:
    """Eliminate next whichever unknown needs the fewest operations (Markowitz 1957), on the diagonal."""
    entries = pattern.tocoo()
    matrix = np.zeros(pattern.shape, bool)
    matrix[entries.row, entries.col] = True
    np.fill_diagonal(matrix, False)
    return _markowitz(matrix, matrix.sum(axis=1), matrix.sum(axis=0))


@kernel
def _markowitz(matrix: np.ndarray, in_row: np.ndarray, in_column: np.ndarray) -> np.ndarray:
    """``matrix`` has the entries off the diagonal, which the others count. All three are used up."""
    n = len(matrix)
    order, done, right = np.empty(n, np.int64), np.zeros(n, np.bool_), np.empty(n, np.int64)
    for turn in range(n):
        k, count = -1, 0
        for i in range(n):
            if not done[i] and (k < 0 or in_row[i] * in_column[i] < in_row[k] * in_column[k]):
                k = i
        order[turn], done[k] = k, True
        for j in range(n):
            if matrix[k, j] and not done[j]:
                right[count] = j
                in_column[j] -= 1
                count += 1
        for i in range(n):
            if not done[i] and matrix[i, k]:
                in_row[i] -= 1
                for j in right[:count]:
                    if j != i and not matrix[i, j]:
                        matrix[i, j] = True
                        in_row[i] += 1
                        in_column[j] += 1
    return order


@kernel
def fill_pattern(starts: np.ndarray, columns: np.ndarray, dense: int) -> tuple[np.ndarray, ...]:
    """The ``lu_`` arrays of a Pattern, for a matrix in elimination order.

    The last ``dense`` columns are stored whole: a few zeros cost less than looking up each column.
    """
    n = len(starts) - 1
    lu_starts, diagonal, tail = np.zeros(n + 1, np.uint32), np.zeros(n, np.uint32), np.zeros(n, np.uint32)
    lu_columns = np.empty(2 * len(columns) + n, np.uint32)
    seen, row = np.full(n, -1, np.int32), np.empty(n, np.uint32)
    used = 0
    for i in range(n):
        seen[i], row[0], count = i, i, 1
        for j in columns[starts[i] : starts[i + 1]]:
            if seen[j] != i:
                seen[j], row[count] = i, j
                count += 1
        for j in range(n - dense, n):
            if seen[j] != i:
                seen[j], row[count] = i, j
                count += 1
        visited = 0
        while visited < count:
            k = row[visited]
            visited += 1
            if k < i:
                for p in range(diagonal[k] + 1, lu_starts[k + 1]):
                    j = lu_columns[p]
                    if seen[j] != i:
                        seen[j], row[count] = i, j
                        count += 1
        if used + count > len(lu_columns):
            lu_columns = np.concatenate((lu_columns, np.empty(len(lu_columns) // 2 + count, np.uint32)))
        # A long row is quicker to read off the marks than to sort.
        found = np.flatnonzero(seen == i).astype(np.uint32) if 16 * count > n else np.sort(row[:count])
        for j in found:
            if j == i:
                diagonal[i] = used
            lu_columns[used] = j
            used += 1
        lu_starts[i + 1] = tail[i] = used
        while tail[i] - 1 > diagonal[i] and lu_columns[tail[i] - 1] == n - 1 - (used - tail[i]):
            tail[i] -= 1
    return lu_starts, diagonal, lu_columns[:used].copy(), tail
