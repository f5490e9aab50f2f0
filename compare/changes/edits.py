"""Every edit between two versions of one mechanism, each named once.

The files' words say what was edited, and the schemes' numbers say which reactions it reaches. A difference in
the numbers that no edit accounts for is a change too, so nothing that a box run can feel goes unnamed.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from compare.changes import reaction_edits
from compare.changes.change import Change, Route
from compare.changes.diff import MAX_DESCRIBED, Difference
from compare.changes.entry_edits import LISTS, Edit, entry_edits, joined
from compare.changes.left_out import left_out_changes
from compare.changes.reaction_edits import UNFELT, Pair
from compare.changes.version import Version
from reference_mechs.contents import Contents, Entry
from reference_mechs.contents.words import form, symbol, symbols
from scheme.support.notes import listing

_ONLY_THE_HOST = "a box run cannot test it"
_RECORDS: dict[str, tuple[str, Route]] = {
    "henry": ("Henry's law constant", "deposition"),
    "volatility": ("volatility", "partitioning"),
    "molar_mass": ("molar mass", ""),
}


def find_changes(
    diff: Difference, before: Contents | None = None, after: Contents | None = None
) -> list[Change]:
    """``diff`` is of the whole schemes. Without both ``Contents``, only what the schemes hold is compared."""
    if before and after and before.syntax == after.syntax and not _renamed(diff, before, after):
        found = _Edits(diff, Version(diff.reference, before), Version(diff.candidate, after)).changes()
    else:
        obstacle = "the reaction is left out of a box run"
        left_out = left_out_changes(diff.reference, diff.candidate)
        found = [Change("left out", *described, obstacle=obstacle) for described in left_out]
    found = [replace(change, steps=_steps(diff, change)) for change in found]
    steps, lights = {s for c in found for s in c.steps}, {name for c in found for name in c.lights}
    found += _step_changes(diff, diff.changed[~np.isin(diff.changed, list(steps))])
    found += _light_changes(diff, [name for name in diff.photolysis_changes() if name not in lights])
    if all(change.kind != "species" for change in found):
        found += _records(diff)
    return [*found, *_amount_changes(diff, after.entries if after else ())]


def _renamed(diff: Difference, before: Contents, after: Contents) -> bool:
    """Whether a species was matched to one of another name, which is an edit only in a 3-D model."""
    if diff.reference.provenance.host:
        return False
    old, new = (
        {name.upper() for w in side.reactions for count, name in (*w.reactants, *w.products) if count}
        for side in (before, after)
    )
    candidate = Version(diff.candidate, after)
    declared = {entry.name.upper() for entry in after.entries if entry.field == "declaration"}
    return any(candidate.species([name]) for name in old - new - declared)


def unmatched_files(before: Contents | None, after: Contents | None) -> list[str]:
    """The files beside only one version, whose edits therefore cannot be found."""
    if before and after and before.syntax == after.syntax:
        return sorted(set(before.parts) ^ set(after.parts))
    return []


class _Edits:
    def __init__(self, diff: Difference, before: Version, after: Version) -> None:
        self.diff, self.before, self.after = diff, before, after
        self.same, self.edited = reaction_edits.paired(before, after)
        # Reactions that read the same and run differently.
        self.reached = dict.fromkeys(pair for pair in self.same if reaction_edits.moved(before, after, pair))
        self.pools = {*before.scheme.pools, *after.scheme.pools}
        self.explained: set[Pair] = set()

    def changes(self) -> list[Change]:
        found = [self._reaction(pair) for pair in self.edited]
        edits = entry_edits(self.before.contents, self.after.contents)
        edits = joined(e for e in edits if not (e.kind == "coefficient" and e.name in self.pools))
        # A table that no rate names, such as the wavebands, has what the others leave.
        found += filter(None, map(self._entry, sorted(edits, key=lambda edit: not self._users(edit.name))))
        left = [pair for pair in self.reached if pair not in self.explained]
        others = (pair for pair in left if not self._lights([pair]))
        return [*found, *(reaction_edits.described(self.before, self.after, pair) for pair in others)]

    @cached_property
    def _changed_lights(self) -> set[str]:
        return set(self.diff.photolysis_changes())

    @cached_property
    def _referrers(self) -> dict[str, set[str]]:
        """For each symbol, the coefficients, functions and tagged reactions that refer to it."""
        found = defaultdict(set)
        for contents in (self.before.contents, self.after.contents):
            texts = [(e.name, e.value) for e in contents.entries if e.kind in ("coefficient", "function")]
            for name, text in [*texts, *((w.tag, w.rate) for w in contents.reactions if w.tag)]:
                for used in symbols(text) if name not in self.pools else ():
                    found[used].add(symbol(name))
        return found

    @cached_property
    def _pairs_with(self) -> dict[str, list[Pair]]:
        found = defaultdict(list)
        for pair in (*self.same, *self.edited):
            for used in {used for written in pair if written for used in symbols(written.rate)}:
                found[used].append(pair)
        return found

    def _users(self, name: str) -> list[Pair]:
        """The reactions whose rates depend on a name, at any remove."""
        names = [symbol(name)]
        for used in names:
            names += sorted(self._referrers.get(used, set()).difference(names))
        return list(dict.fromkeys(pair for used in names for pair in self._pairs_with.get(used, ())))

    def _lights(self, pairs: Sequence[Pair]) -> list[str]:
        used = self.after.lights(self.after.rows(*(pair.new for pair in pairs)))
        return sorted(used & self._changed_lights)

    def _reaching(self, change: Change, pairs: Sequence[Pair]) -> Change:
        if not pairs:
            return change
        self.explained.update(pairs)
        titles = [(self.after if p.new else self.before).title(p.written) for p in pairs]
        numbers = reaction_edits.k_edit(self.before, self.after, pairs[0])
        if numbers:
            titles[0] += f" ({numbers})"
        return replace(
            change,
            detail=f"{change.detail}; it reaches {listing(titles, 3)}",
            felt_through="reactions",
            obstacle="",
            reference_rows=(*change.reference_rows, *self.before.rows(*(pair.old for pair in pairs))),
            candidate_rows=(*change.candidate_rows, *self.after.rows(*(pair.new for pair in pairs))),
            lights=tuple(self._lights(pairs)),
        )

    def _reaction(self, pair: Pair) -> Change:
        """A rate may be defined by way of another reaction's: by its tag, or as its reverse."""
        change = reaction_edits.described(self.before, self.after, pair)
        if not (self.reached and pair.old and pair.new and "rate" in change.kind):
            return change
        followers = [p for p in self._users(pair.new.tag) if p in self.reached]
        made = _names(pair.new.products)
        coded = (p for p in self.reached if p.new and p.new.rate == p.new.tag)
        followers += [p for p in coded if _names(p.written.reactants) == made]
        return self._reaching(change, followers)

    def _entry(self, edit: Edit) -> Change | None:
        """None if the edit is a matter of spelling, or is named with the reactions that use it."""
        users = self._users(edit.name) if edit.kind not in LISTS else []
        reached = self._reached_by(edit, users)
        quiet = edit.unmatched or (edit.kind == "coefficient" and edit.state != "edited")
        if quiet and not reached:
            return None
        if edit.kind in ("coefficient", "function", "frequency") and edit.state == "edited":
            edited = set(self.edited)
            reached += [p for p in users if p in edited and reaction_edits.moved(self.before, self.after, p)]
        left_out = [w for _, w in users if w and w.left_out] if edit.kind != "species" else []
        respelt = edit.kind == "coefficient" and form(edit.values[0]) != form(edit.values[1])
        if respelt and users and not reached and not left_out:
            return None
        names = edit.fields if edit.kind in LISTS else [edit.name] if edit.kind == "species" else []
        species = tuple(dict.fromkeys([*self.before.species(names), *self.after.species(names)]))
        change = Change(edit.kind, edit.name, edit.detail, edit.source, "", _ONLY_THE_HOST, species=species)
        if edit.kind == "species" and species:
            change = self._species(edit, change)
        elif edit.kind in ("coefficient", "function", "frequency"):
            change = replace(change, obstacle=UNFELT if users else "no reaction of a box run uses it")
        change = self._reaching(change, reached)
        if left_out:
            titles = listing(dict.fromkeys(map(self.after.title, left_out)), 3)
            detail = f"{change.detail}; used by {titles}"
            obstacle = "reactions that use it are left out of a box run"
            change = replace(change, detail=detail, felt_through="", obstacle=obstacle)
        return change

    def _reached_by(self, edit: Edit, users: Sequence[Pair]) -> list[Pair]:
        if edit.kind in LISTS:  # of products that the host drops
            members = {name.upper() for name in edit.fields}
            dropping = (p for p in self.reached if members & _names(p.written.products))
            return [p for p in dropping if self.before.yields(p.old) != self.after.yields(p.new)]
        if edit.kind == "frequency" and not users and edit.state == "edited":
            lit = (pair for pair in self.reached if self.after.lights(self.after.rows(pair.new)))
            return [pair for pair in lit if pair not in self.explained]
        return [pair for pair in users if pair in self.reached]

    def _species(self, edit: Edit, change: Change) -> Change:
        schemes, name = (self.before.scheme, self.after.scheme), change.species[0]
        if not all(name in scheme.species for scheme in schemes):
            rows = [_rows(scheme.involves(scheme.species.mask([name]))) for scheme in schemes]
            if not any(rows) or not {"declaration", "SMILES", "formula"} >= set(edit.fields):
                return change
            return replace(
                change, felt_through="reactions", obstacle="", reference_rows=rows[0], candidate_rows=rows[1]
            )
        if {field.upper() for field in edit.fields} <= {"SMILES", "HENRY_K0", "HENRY'S LAW CONSTANT"}:
            from scheme.properties import scheme_henry  # RDKit is slow to import

            old, new = (scheme_henry(scheme)[scheme.species.index(name)] for scheme in schemes)
            if not np.array_equal(old, new, equal_nan=True):
                return replace(change, felt_through="deposition", obstacle="")
        if edit.fields == ("volatility",):
            return replace(change, felt_through="partitioning", obstacle="")
        return change


def _names(side: Iterable[tuple[float, str]]) -> set[str]:
    return {name.upper() for _, name in side} - {"M"}


def _rows(mask: np.ndarray) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())


def _steps(diff: Difference, change: Change) -> tuple[int, ...]:
    rows = [*change.reference_rows, *(diff.reference.n_reactions + row for row in change.candidate_rows)]
    starts = diff.union.term_starts
    return tuple(sorted({s for r in rows for s in diff.steps.of_term[starts[r] : starts[r + 1]].tolist()}))


def _step_changes(diff: Difference, steps: np.ndarray) -> Iterator[Change]:
    count, names = diff.reference.n_reactions, diff.union.species.names
    for i, (step, kind) in enumerate(zip(steps.tolist(), diff.kind(steps).tolist(), strict=True)):
        rows = np.unique(diff.union.terms.reaction[diff.terms_of(step)])
        old, new = tuple(rows[rows < count].tolist()), tuple((rows[rows >= count] - count).tolist())
        what, detail, source = (
            diff.describe_with_kind(step) if i < MAX_DESCRIBED else (diff.title(step), kind, "")
        )
        species = tuple(dict.fromkeys(names[row] for row in diff.steps.reactants[step].tolist() if row >= 0))
        yield Change(kind, what, detail, source, "reactions", "", old, new, species, (step,))


def _light_changes(diff: Difference, names: Iterable[str]) -> Iterator[Change]:
    for name in names:
        old, new = (
            _rows(s.with_term(s.terms.light == [light.name for light in s.photolyses].index(name)))
            for s in (diff.reference, diff.candidate)
        )
        change = Change("frequency", *diff.describe_photolysis(name), "reactions", "", old, new)
        yield replace(change, steps=_steps(diff, change), lights=(name,))


def _records(diff: Difference) -> Iterator[Change]:
    """The properties of species that both schemes record."""
    for key, (title, route) in _RECORDS.items():
        old, new = (s.species.by_name(getattr(s.species, key)) for s in (diff.reference, diff.candidate))
        for name in (name for name in new if name in old and not np.allclose(old[name], new[name], 2e-6, 0)):
            detail = f"{title} {old[name]} → {new[name]}"
            yield Change("species", name, detail, "", route, "" if route else _ONLY_THE_HOST, species=(name,))


def _amount_changes(diff: Difference, entries: Sequence[Entry]) -> Iterator[Change]:
    """Of the members of pools, and of the species that are held constant."""
    schemes = (diff.reference, diff.candidate)
    sources = {
        e.name.upper(): e.source for e in entries if e.kind == "coefficient" or e.field == "declaration"
    }
    for pool, name in diff.pool_changes():
        what, detail, _ = diff.describe_pool(pool, name)
        old, new = (_rows(s.with_term(s.terms.pool == list(s.pools).index(pool))) for s in schemes)
        source = sources.get(pool, "")
        yield Change("pool", what, detail, source, "amount", "", old, new, (name,), member=(pool, name))
    for name in diff.fixed_changes():
        detail = "variable → held constant" if name in diff.candidate.fixed else "held constant → variable"
        old, new = (_rows(s.involves(s.species.mask([name]))) for s in schemes)
        yield Change("fixed", name, detail, sources.get(name.upper(), ""), "amount", "", old, new, (name,))
