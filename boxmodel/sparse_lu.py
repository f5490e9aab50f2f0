"""The elimination order and the pattern of the LU factors, found once per scheme."""

import heapq

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from boxmodel.lanes import kernel

MARKOWITZ_LIMIT = 10_000  # unknowns; above it the search costs more than it saves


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


def hubs_last_order(pattern: csr_array, hubs: np.ndarray) -> np.ndarray:
    """Parents before their products, and the hubs that everything reacts with at the end.

    Without the hubs an oxidation scheme has only small cycles, so fill stays in the hubs' columns.
    """
    others = np.flatnonzero(~hubs)
    graph = pattern[others][:, others]
    # The search numbers a component after all that it depends on. Only the speed relies on that.
    _, component = connected_components(graph, connection="strong")
    return np.concatenate([others[np.argsort(component, kind="stable")], np.flatnonzero(hubs)])


@kernel
def fill_pattern(starts: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Row starts, diagonal positions and sorted columns of L + U, for a matrix in elimination order."""
    n = len(starts) - 1
    lu_starts, diagonal = np.zeros(n + 1, np.uint32), np.zeros(n, np.uint32)
    lu_columns = np.empty(2 * len(columns) + n, np.uint32)
    seen, row = np.full(n, -1, np.int32), np.empty(n, np.uint32)
    used = 0
    for i in range(n):
        seen[i], row[0], count = i, i, 1
        for j in columns[starts[i] : starts[i + 1]]:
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
        lu_starts[i + 1] = used
    return lu_starts, diagonal, lu_columns[:used].copy()
