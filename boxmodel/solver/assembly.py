"""From reactions to the kernels' entries: all terms with the same factors become one entry per species."""

import numpy as np

from boxmodel.solver.lanes import fma, kernel, load, splat, store


def distinct_monomials(factors: np.ndarray, one: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of ``factors`` (terms, 4 or more; -1 where unused), and each term's row among them.

    A monomial lists its factors first, then ``one``.
    """
    factors = np.sort(factors, axis=1)[:, :-5:-1]
    base = int(factors.max(initial=0)) + 2
    head, tail = ((factors[:, k].astype(np.int64) + 1) * base + factors[:, k + 1] + 1 for k in (0, 2))
    tails = np.union1d(tail[tail > 0], [0])
    head *= len(tails)
    head += np.searchsorted(tails, tail)
    _, first, of_term = np.unique(head, return_index=True, return_inverse=True)
    monomials = factors[first]
    return np.where(monomials < 0, one, monomials).astype(np.uint32), of_term.astype(np.uint32)


@kernel
def find_entries(
    starts: np.ndarray,
    reactions: np.ndarray,
    term_starts: np.ndarray,
    monomial_of_term: np.ndarray,
    wanted: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Row starts and monomials of the entries, given the reactions that change each unknown."""
    entry_starts, found = np.zeros(len(starts), np.uint32), np.empty(len(reactions) + 1, np.uint32)
    seen, count = np.full(len(wanted), -1, np.int32), 0
    for i in range(len(starts) - 1):
        for reaction in reactions[starts[i] : starts[i + 1]]:
            for term in range(term_starts[reaction], term_starts[reaction + 1]):
                monomial = monomial_of_term[term]
                if wanted[monomial] and seen[monomial] != i:
                    if count == len(found):
                        found = np.concatenate((found, found))
                    seen[monomial], found[count] = i, monomial
                    count += 1
        entry_starts[i + 1] = count
    return entry_starts, found[:count].copy()


@kernel
def add_coefficients(
    stoichiometry: tuple[np.ndarray, np.ndarray, np.ndarray],
    term_starts: np.ndarray,
    monomial_of_term: np.ndarray,
    entry_starts: tuple[np.ndarray, np.ndarray],
    monomial_of_entry: np.ndarray,
    k: np.ndarray,
    c: np.ndarray,
) -> None:
    """Add to each entry's ``c`` the rate constants ``k`` of its terms, times their net yields."""
    starts, reactions, changes = stoichiometry
    pair_starts, wide_starts = entry_starts
    entry_of = np.empty(monomial_of_term.max() + 1, np.uint32)
    for i in range(len(starts) - 1):
        for e in range(pair_starts[i], pair_starts[i + 1]):
            entry_of[monomial_of_entry[e]] = e
        for e in range(pair_starts[-1] + wide_starts[i], pair_starts[-1] + wide_starts[i + 1]):
            entry_of[monomial_of_entry[e]] = e
        for p in range(starts[i], starts[i + 1]):
            for term in range(term_starts[reactions[p]], term_starts[reactions[p] + 1]):
                e = entry_of[monomial_of_term[term]]
                store(c, e, fma(splat(c, changes[p]), load(k, term), load(c, e)))
