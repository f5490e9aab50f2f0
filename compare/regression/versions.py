"""Whether two schemes are versions of one mechanism, or two mechanisms."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from compare.changes.diff import Difference, difference
from compare.matching import names
from compare.matching.prepare import Prepared, primary_vocs
from reference_mechs.contents import Contents
from scheme import Scheme
from scheme.edit import reachable

# Shares of the steps, which are the reactions by their reactants and driver:
NEARLY_ALL, HALF = 0.9, 0.5
LEAST_SIZE = 1 / 3  # of the larger version; anything smaller is an extract or a reduction
SMALL = 200  # reactions; a file this small can triple in one edit


class Versions(NamedTuple):
    diff: Difference  # of the whole schemes, under the reference's names
    partial: bool = False  # one is an extract, so both are cut down to what its precursors reach
    renamed: Mapping[str, str] = {}  # names in the candidate's file to the reference's, where they differ
    contents: tuple[Contents | None, Contents | None] = (None, None)  # of their files

    def with_contents(self, before: Contents | None, after: Contents | None) -> "Versions":
        """Another name for a species is no change, except in a 3-D model, which knows it by its name."""
        if self.partial or not after:
            return self
        new = {} if self.diff.candidate.provenance.host else self.renamed

        def respelt(side: Iterable[tuple[float, str]]) -> tuple[tuple[float, str], ...]:
            return tuple((count, new.get(name, name)) for count, name in side)

        reactions = tuple(
            r._replace(reactants=respelt(r.reactants), products=respelt(r.products)) for r in after.reactions
        )
        entries = tuple(
            e._replace(name=new.get(e.name, e.name)) if e.kind == "species" else e for e in after.entries
        )
        return self._replace(contents=(before, after._replace(reactions=reactions, entries=entries)))


def as_versions(reference: Prepared, candidate: Prepared) -> Versions | None:
    """None for two different mechanisms."""
    whole_old, whole_new = reference.uncut or reference.scheme, candidate.uncut or candidate.scheme
    hosts = whole_old.provenance.host and whole_new.provenance.host  # their precursors are of grafts
    extract = reference.uncut is None or (bool(whole_old.emitted) != bool(whole_new.emitted) and not hosts)
    partial = extract and not reference.whole
    old, new = (reference.scheme, candidate.scheme) if partial else (whole_old, whole_new)
    lumps, vocs = reference.scheme.emission_map, reference.scheme.emitted
    if lumps != candidate.scheme.emission_map or not _may_be_versions(old, new):
        return None
    mapped = {m.reference: m.species for m in candidate.matches if m.basis == "map" and not m.detail}
    # A user's map, or a precursor's name that means something else, tells of another family of names.
    if (mapped or any(candidate.renamed.get(voc, voc) != voc for voc in vocs)) and not _same_name(old, new):
        return None
    if reference.whole:
        old, new = reference.scheme, candidate.scheme
    elif not partial:
        new, *_ = names.align(old, new, mapped, vocs, names.namesakes(old, new, vocs))
        if lumps:  # the given scenarios emit into them
            lumps = {**old.emission_map, **lumps}
            old, new = (replace(s, emission_map=lumps) for s in (old, new))
    diff = difference(old, new)
    if not _are_versions(diff) or (hosts and _is_regrafted(diff, {*whole_old.emitted, *whole_new.emitted})):
        return None
    if partial:
        return Versions(diff, partial=True)
    in_file = {species: name for name, species in names.by_file_name(whole_old).items()}
    pairs = zip(names.by_file_name(whole_new), new.species.names, strict=False)
    return Versions(diff, renamed={name: in_file[s] for name, s in pairs if in_file.get(s, name) != name})


def _may_be_versions(reference: Scheme, candidate: Scheme) -> bool:
    """By what is known without comparing reactions. A reduction is no version of its source."""
    ours, theirs = reference.provenance, candidate.provenance
    protocols = {ours.protocol, theirs.protocol} - {""}
    fewer, more = sorted((reference.n_reactions, candidate.n_reactions))
    return (
        len(protocols) < 2
        and bool(ours.made_for) == bool(theirs.made_for)
        and _is_lent(reference) == _is_lent(candidate)
        and (fewer >= LEAST_SIZE * more or more <= SMALL or _same_name(reference, candidate))
    )


def _are_versions(diff: Difference) -> bool:
    """By how much of the chemistry the two have in common, under the same names."""
    schemes = (diff.reference, diff.candidate)
    fewer, more = np.sort(diff.present.sum(axis=1))
    common = diff.present.all(axis=0)
    unchanged = (common & ~diff.rate_changed & ~diff.yields_changed).sum()
    if sum(bool(scheme.provenance.protocol) for scheme in schemes) == 1:
        # A generated scheme can have the very steps of the mechanism that it imitates.
        return bool(unchanged >= NEARLY_ALL * more)
    return bool(
        unchanged >= HALF * more
        or common.sum() >= NEARLY_ALL * more
        or unchanged >= NEARLY_ALL * fewer
        or (_same_name(*schemes) and common.sum() >= HALF * fewer)
    )


def _is_regrafted(diff: Difference, vocs: Collection[str]) -> bool:
    """Whether a graft replaced most of the chemistry that only its VOCs lead to, as a reduced one does."""
    if not vocs:
        return False
    union = diff.union
    others = {*primary_vocs(union), *union.species.inorganic_names, "CH4"}.difference(vocs)
    grafted = reachable(union, [*others, *vocs]) & ~reachable(union, others)
    steps = diff.any_term(grafted[union.terms.reaction]) & diff.present[0]
    return bool((steps & (diff.rate_changed | diff.yields_changed)).sum() > HALF * steps.sum() > 1)


def _is_lent(scheme: Scheme) -> bool:
    """Whether it is from a file, and most of its inorganic reactions are not."""
    lines = scheme.line[scheme.inorganic_reactions()]
    return bool(scheme.line.any() and np.count_nonzero(lines) < HALF * len(lines))


def _same_name(reference: Scheme, candidate: Scheme) -> bool:
    return PurePath(reference.name).stem == PurePath(candidate.name).stem
