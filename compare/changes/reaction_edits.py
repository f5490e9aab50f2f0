"""Pair the written reactions of two versions, and name the edit within each pair."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from compare.changes import phrases
from compare.changes.change import Change
from compare.changes.diff import first_difference
from compare.changes.version import Version
from reference_mechs.contents import Written
from reference_mechs.contents.words import form, symbols, words
from scheme.formats.drafts.names import BATH_GASES
from scheme.support.notes import listing

ROUNDING = 2e-9  # relative; the writers give a yield to ten digits
UNFELT = "the box model's equations are the same with it"


class Pair(NamedTuple):
    old: Written | None
    new: Written | None

    @property
    def written(self) -> Written:
        """The later one, unless it was removed."""
        found = self.new or self.old
        assert found
        return found


def _counts(side: Sequence[tuple[float, str]]) -> dict[str, float]:
    total: dict[str, float] = defaultdict(float)
    for count, name in side:
        total[name.upper()] += count
    return {name: float(f"{count:.13g}") for name, count in total.items() if count and name != "PROD"}


def _reactants(written: Written) -> Hashable:
    return frozenset(_counts(written.reactants).items())


def _products(written: Written) -> Hashable:
    return frozenset(_counts(written.products).items())


def _match(old: list[Written], new: list[Written], key: Callable[[Written], Hashable]) -> list[Pair]:
    """Take those of equal key out of both lists. A key of None matches nothing."""
    waiting: dict[Hashable, list[int]] = defaultdict(list)
    for i in reversed(range(len(old))):
        waiting[key(old[i])].append(i)
    waiting.pop(None, None)
    taken = {j: waiting[k].pop() for j, k in enumerate(map(key, new)) if waiting.get(k)}
    pairs, gone = [Pair(old[i], new[j]) for j, i in taken.items()], set(taken.values())
    old[:] = [written for i, written in enumerate(old) if i not in gone]
    new[:] = [written for j, written in enumerate(new) if j not in taken]
    return pairs


def paired(before: Version, after: Version) -> tuple[list[Pair], list[Pair]]:
    """The reactions that read the same, and those that were edited, added or removed."""
    old, new = list(before.contents.reactions), list(after.contents.reactions)
    same = _match(old, new, lambda w: (_reactants(w), _products(w), words(w.rate), bool(w.left_out)))
    channels: dict[Hashable, tuple[list[Written], list[Written]]] = defaultdict(lambda: ([], []))
    for side, reactions in enumerate((old, new)):
        for written in reactions:
            channels[_reactants(written)][side].append(written)
    respelt = {key for key, sides in channels.items() if _equivalent(before, after, *sides)}
    old, new = ([w for w in reactions if _reactants(w) not in respelt] for reactions in (old, new))
    edited = [
        *_match(old, new, lambda w: (_reactants(w), _products(w), bool(w.left_out))),
        *_match(old, new, lambda w: (_reactants(w), words(w.rate))),
        *_match(old, new, lambda w: (_products(w), words(w.rate)) if w.products or w.tag else None),
        *_match(old, new, lambda w: (_reactants(w), w.tag) if w.tag else None),
        *_match(old, new, lambda w: (_reactants(w), bool(w.left_out))),
    ]
    edited = [p for p in edited if not (p.old and p.new and _equivalent(before, after, [p.old], [p.new]))]
    return same, [*edited, *(Pair(None, w) for w in new), *(Pair(w, None) for w in old)]


def close(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((abs(first - second) <= ROUNDING * np.maximum(abs(first), abs(second))).all())


def _equivalent(before: Version, after: Version, old: list[Written], new: list[Written]) -> bool:
    """Whether channels were only split, joined or given another spelling of their rate law."""
    if not (old and new) or any(w.left_out for w in (*old, *new)) or _reactants(old[0]) != _reactants(new[0]):
        return False
    if len(old) == len(new) == 1 and form(old[0].rate) == form(new[0].rate):
        return False
    k = before.k(*old)
    if not (k.all() and close(k, after.k(*new))) or before.drivers(*old) != after.drivers(*new):
        return False
    if before.scheme.provenance.host and before.lights(before.rows(*old)):
        # Several of a host's frequencies have the same stand-in.
        named = [frozenset().union(*(symbols(w.rate) for w in reactions)) for reactions in (old, new)]
        if named[0] != named[1]:
            return False
    made: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, len(k))))
    for side, (version, reactions) in enumerate(((before, old), (after, new))):
        for written in reactions:
            for name, count in _counts(written.products).items():
                made[name][side] += count * version.k(written)
    return all(close(*rates) for rates in made.values())


def moved(before: Version, after: Version, pair: Pair) -> bool:
    """Whether the numbers that a box runs with differ."""
    if not (pair.old and pair.new):
        return bool(before.rows(pair.old) or after.rows(pair.new))
    same_k = close(before.k(pair.old), after.k(pair.new))
    return not same_k or before.yields(pair.old) != after.yields(pair.new)


def k_edit(before: Version, after: Version, pair: Pair) -> str:
    k = np.array([before.k(pair.old), after.k(pair.new)])
    if not (pair.old and pair.new) or pair.old.left_out or pair.new.left_out or close(*k):
        return ""
    air = "".join(f"[{name}]" for _, name in pair.new.reactants if name.upper() in BATH_GASES)
    return f"{'J' if after.lights(after.rows(pair.new)) else 'k'}{air} {first_difference(k)}"


def described(before: Version, after: Version, pair: Pair) -> Change:
    old, new = pair
    version, written = after if new else before, pair.written
    rows = before.rows(old), after.rows(new)
    if old and new:
        kind, detail = _edit(before, after, old, new)
        runs = [
            [r[:3] for r in v.scheme.reactions(found)] for v, found in zip((before, after), rows, strict=True)
        ]
        felt = runs[0] != runs[1]
    else:
        kind, felt = "added" if new else "removed", any(rows)
        detail = f"{kind}: makes {phrases.side(written.products)} at {phrases.shortened(written.rate)}"
    cause = next((w.left_out for w in pair if w and w.left_out), "")
    obstacle = f"the reaction is left out of a box run, {cause}" if cause else "" if felt else UNFELT
    return Change(
        "left out" if cause else kind,
        version.title(written),
        detail,
        written.source if new else f"the reference's {written.source}",
        "" if obstacle else "reactions",
        obstacle,
        tuple(rows[0]),
        tuple(rows[1]),
        tuple(dict.fromkeys(version.species(name for _, name in written.reactants))),
    )


def _edit(before: Version, after: Version, old: Written, new: Written) -> tuple[str, str]:
    parts = {}
    if _reactants(old) != _reactants(new):
        parts["reactants"] = f"reactants {phrases.side(old.reactants)} → {phrases.side(new.reactants)}"
    numbers = k_edit(before, after, Pair(old, new))
    if words(old.rate) != words(new.rate):
        parts["rate"] = ", so ".join(filter(None, [f"rate {phrases.text_edit(old.rate, new.rate)}", numbers]))
    if _products(old) != _products(new):
        spelling = {name.upper(): name for _, name in (*old.products, *new.products)}
        first, second = _counts(old.products), _counts(new.products)
        edits = [
            f"{name} {first.get(key, 0):.13g} → {second.get(key, 0):.13g}"
            for key, name in spelling.items()
            if first.get(key) != second.get(key)
        ]
        parts["yields"] = f"yields: {listing(edits, 12)}"
    if not parts:  # the text is the same, and what it refers to is not
        parts["rate"] = numbers or "read differently"
    return "reactants" if "reactants" in parts else " and ".join(parts), "; ".join(parts.values())
