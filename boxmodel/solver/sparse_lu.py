"""The elimination order and the pattern of the LU factors, found once per scheme."""

import heapq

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
    rows, columns = (
        [set(m.indices[m.indptr[i] : m.indptr[i + 1]].tolist()) - {i} for i in range(m.shape[0])]
        for m in (pattern, pattern.tocsc())
    )
    costs = [len(row) * len(column) for row, column in zip(rows, columns, strict=True)]
    heap = sorted((cost, i) for i, cost in enumerate(costs))
    order = []
    while heap:
        cost, k = heapq.heappop(heap)
        if cost != costs[k]:
            continue
        order.append(k)
        costs[k] = -1
        for sets, others, added in ((rows, columns[k], rows[k]), (columns, rows[k], columns[k])):
            for i in others:
                sets[i] |= added
                sets[i] -= {i, k}
        for i in rows[k] | columns[k]:
            if (cost := len(rows[i]) * len(columns[i])) != costs[i]:
                costs[i] = cost
                heapq.heappush(heap, (cost, i))
    return np.array(order)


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
