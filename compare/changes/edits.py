"""Every edit between two versions of one mechanism, each named once."""

import numpy as np

from compare.changes.change import Change
from compare.changes.diff import Difference
from reference_mechs.contents import Contents


def find_changes(
    diff: Difference, before: Contents | None = None, after: Contents | None = None
) -> list[Change]:
    """``diff`` is of the whole schemes. Without both ``Contents``, only what the schemes hold is compared."""
    found = []
    count = diff.reference.n_reactions
    for step, kind in zip(diff.changed.tolist(), diff.kind(diff.changed).tolist(), strict=True):
        rows = np.unique(diff.union.terms.reaction[diff.steps.of_term == step])
        names = tuple(diff.union.species.names[i] for i in diff.steps.reactants[step] if i >= 0)
        old, new = tuple(rows[rows < count].tolist()), tuple((rows[rows >= count] - count).tolist())
        found.append(Change(kind, *diff.describe(step), "reactions", "", old, new, names, (step,)))
    return found
