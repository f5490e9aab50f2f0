"""The imbalances that an edit made, or made worse."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd

from scheme.checks.balance import TOLERANCES, Balance, kept_elements
from scheme.checks.findings import Finding
from scheme.checks.ledger import Ledger
from scheme.support.notes import listing


def new_imbalances(old: Ledger, new: Ledger) -> Iterator[Finding]:
    """Each edited reaction is weighed against its old form, and each added one against a full balance."""
    old_keys, new_keys = _keys(old), _keys(new)
    edited, gone = np.flatnonzero(~np.isin(new_keys, old_keys)), np.flatnonzero(~np.isin(old_keys, new_keys))
    if not len(edited):
        return
    before, after = (Balance(*pair) for pair in zip((old, new), _shared_atoms(old, new), strict=True))
    elements = kept_elements(new)
    doubtful = (~(abs(new.net @ after.atoms[element]) <= TOLERANCES[element]) for element in elements)
    edited = edited[reduce(np.logical_or, doubtful)[edited]]
    if not len(edited):
        return
    earlier = _earlier_forms(before, gone, after, edited)
    named = np.zeros(len(edited), bool)
    for element in elements:
        tolerance, old_gain, new_gain = TOLERANCES[element], before.gain(element), after.gain(element)
        was = np.append(before.certain(element, old_gain), 0.0)[earlier]
        gain = np.where(
            earlier < 0, after.unexplained(element)[edited], after.certain(element, new_gain)[edited]
        )
        worse = (abs(gain) > abs(was) + tolerance) | ((gain * was < 0) & (abs(gain) > tolerance))
        if element == "H":
            worse &= after.exact[edited] & (edited < new.scheme.n_reactions) & ~named
        named |= worse
        for i in np.flatnonzero(worse).tolist():
            more = f", from {was[i]:+.3g}" if abs(was[i]) > tolerance else ""
            yield after.finding(int(edited[i]), element, gain[i], more)
        # With a species of unknown composition the sum is unknown, but not what the edit did to it.
        shift = new_gain[edited] - np.append(old_gain, 0.0)[earlier]
        shifted = (earlier >= 0) & ~worse & (was == 0) & (abs(shift) > (0.5 if element == "C" else tolerance))
        for i in np.flatnonzero(shifted).tolist() if element != "H" else ():
            unknown = after.unknown_in(edited[i], element)
            if unknown and unknown == before.unknown_in(earlier[i], element):
                detail = (
                    f"{shift[i]:+.3g} {element} against the old line; no formula for {listing(unknown, 3)}"
                )
                yield after.finding(int(edited[i]), element, shift[i])._replace(detail=detail)


def _shared_atoms(old: Ledger, new: Ledger) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Both versions' counts. One that the old files do not state is the same in both.

    It is what the new files state, or else what the old reactions imply, which no edit can sway.
    """
    _, ours, theirs = np.intersect1d(old.names, new.names, assume_unique=True, return_indices=True)
    before, after = (
        {element: counts.copy() for element, counts in side.atoms.items()} for side in (old, new)
    )
    for element in before:
        unstated = np.isnan(old.stated[element][ours])
        stated = new.stated[element][theirs[unstated]]
        shared = np.where(np.isnan(stated), before[element][ours[unstated]], stated)
        before[element][ours[unstated]] = after[element][theirs[unstated]] = shared
    return before, after


def _keys(ledger: Ledger) -> np.ndarray:
    """Equal for rows with the same net yields of the same compounds, wherever they stand."""
    species = pd.DataFrame({"name": ledger.names, **ledger.stated})
    labels = pd.util.hash_pandas_object(species, index=False).to_numpy()
    yields = np.round(ledger.net.data * 1e9).astype(np.int64).view(np.uint64)
    return ledger.row_sums(pd.util.hash_array(labels[ledger.net.indices] ^ yields))


def _earlier_forms(before: Balance, gone: np.ndarray, after: Balance, edited: np.ndarray) -> np.ndarray:
    """For each edited row, the most like of the rows gone, or -1.

    It has the same reactants; or else the same products; or else the same atoms under other names.
    """

    def marks(balance: Balance, row: int) -> list[tuple]:
        ledger = balance.ledger
        line, yields = ledger.line(row), ledger.yields(row)
        atoms = sorted(f"{n:g} {balance.atoms['C'][ledger.position(name)]}" for name, n in yields.items())
        return [line.reactants, ("=", line.equation.partition("=")[2]), ("", *atoms)]

    rows: dict[tuple, list[int]] = {}
    for row in gone.tolist():
        for mark in marks(before, row):
            rows.setdefault(mark, []).append(row)
    earlier = []
    for row in edited.tolist():
        yields = after.ledger.yields(row).items()
        likes = next((rows[mark] for mark in marks(after, row) if mark in rows), [])
        earlier.append(
            max(likes, key=lambda like: len(yields & before.ledger.yields(like).items()), default=-1)
        )
    return np.array(earlier)
