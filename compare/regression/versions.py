"""Whether two schemes are versions of one mechanism, or two mechanisms."""

from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from compare.changes.diff import Difference, difference
from compare.matching import names
from compare.matching.prepare import Prepared
from reference_mechs.contents import Contents
from scheme import Scheme

# Shares of the steps, which are the reactions by their reactants and driver:
NEARLY_ALL, HALF = 0.9, 0.5
LEAST_SIZE = 1 / 3  # of the larger version; anything smaller is an extract or a reduction
SMALL = 200  # reactions; a file this small can triple in one edit


class Versions(NamedTuple):
    diff: Difference  # of the whole schemes, under the reference's names
    contents: tuple[Contents | None, Contents | None] = (None, None)  # of their files
    partial: bool = False  # one is an extract, so both are cut down to what its precursors reach


def as_versions(reference: Prepared, candidate: Prepared) -> Versions | None:
    """None for two different mechanisms."""
    old, new = reference.uncut or reference.scheme, candidate.uncut or candidate.scheme
    lumps = reference.scheme.metadata.get("emission_map", {})
    partial = not reference.whole and (reference.uncut is None or bool(old.emitted) != bool(new.emitted))
    if partial:
        old, new = reference.scheme, candidate.scheme
    if lumps != candidate.scheme.metadata.get("emission_map", {}) or not _may_be_versions(old, new):
        return None
    if reference.whole:
        old, new = reference.scheme, candidate.scheme
    elif not partial:
        mapped = {m.reference: m.species for m in candidate.matches if m.basis == "map" and not m.detail}
        same = names.namesakes(old, new, reference.scheme.emitted)
        new, *_ = names.align(old, new, mapped, reference.scheme.emitted, same)
        if lumps:  # the given scenarios emit into them
            lumps = {**old.metadata.get("emission_map", {}), **lumps}
            old, new = (replace(s, metadata={**s.metadata, "emission_map": lumps}) for s in (old, new))
    diff = difference(old, new)
    return Versions(diff, partial=partial) if _are_versions(diff) else None


def _may_be_versions(reference: Scheme, candidate: Scheme) -> bool:
    """By what is known without comparing reactions. A reduction is no version of its source."""
    ours, theirs = reference.metadata, candidate.metadata
    protocols = {known["protocol"] for known in (ours, theirs) if "protocol" in known}
    fewer, more = sorted((reference.n_reactions, candidate.n_reactions))
    return (
        len(protocols) < 2
        and ("made_for" in ours) == ("made_for" in theirs)
        and (fewer >= LEAST_SIZE * more or more <= SMALL or _same_name(reference, candidate))
    )


def _are_versions(diff: Difference) -> bool:
    """By how much of the chemistry the two have in common, under the same names."""
    schemes = (diff.reference, diff.candidate)
    fewer, more = np.sort(diff.present.sum(axis=1))
    common = diff.present.all(axis=0)
    unchanged = (common & ~diff.rate_changed & ~diff.yields_changed).sum()
    if sum("protocol" in scheme.metadata for scheme in schemes) == 1:
        # A generated scheme can have the very steps of the mechanism that it imitates.
        return bool(unchanged >= NEARLY_ALL * more)
    return bool(
        unchanged >= HALF * more
        or common.sum() >= NEARLY_ALL * more
        or unchanged >= NEARLY_ALL * fewer
        or (_same_name(*schemes) and common.sum() >= HALF * fewer)
    )


def _same_name(reference: Scheme, candidate: Scheme) -> bool:
    return PurePath(reference.name).stem == PurePath(candidate.name).stem
