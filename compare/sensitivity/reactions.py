"""A scheme's reactions, found by their reactants."""

from collections import defaultdict

import numpy as np

from scheme import Scheme
from scheme.edit import select

AGREEING = 1.25  # the largest ratio of two total rate constants


class Reactions:
    """``channels`` are the reactions with the same reactants, among which light and a pool count."""

    def __init__(self, scheme: Scheme) -> None:
        self.scheme, self.all = scheme, list(scheme.reactions())
        by_term, starts = np.abs(scheme.room_factors()), scheme.term_starts
        by_term = by_term * np.array([*(j.l for j in scheme.photolyses), 1.0])[scheme.terms.light]
        self.k298 = np.bincount(scheme.terms.reaction, by_term, scheme.n_reactions)
        self.leading = [r.terms[by_term[starts[i] : starts[i + 1]].argmax()] for i, r in enumerate(self.all)]
        self.reactants = [
            tuple(sorted([*r.reactants, *filter(None, ["hv" if term.light else term.pool])]))
            for r, term in zip(self.all, self.leading, strict=True)
        ]
        self.channels: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for row, reactants in enumerate(self.reactants):
            self.channels[reactants].append(row)

    def find(self, text: str) -> list[int]:
        """All channels of ``A + B``. With ``A + B = C``, those that make just C, or else C among others."""
        left, equals, right = text.replace("->", "=").partition("=")
        rows = self.channels.get(tuple(sorted(self._names(left))), [])
        made = set(self._names(right))
        exact = [row for row in rows if equals and made == set(self.all[row].products)]
        return exact or [row for row in rows if made <= set(self.all[row].products)]

    def _names(self, side: str) -> list[str]:
        words = [part.split()[-1] for part in side.split("+") if part.strip()]
        return ["hv" if word.lower() == "hv" else self.scheme.spelt(word) for word in words]


def agreeing(scheme: Scheme, reference: Scheme) -> np.ndarray:
    """True for reactions whose reactants the reference has too, with about the same total k at 298 K."""
    shared = reference.among(reference.species.mask(scheme.species.names))
    found = np.zeros(scheme.n_reactions, bool)
    ours, theirs = Reactions(scheme), Reactions(select(reference, shared))
    for reactants, rows in ours.channels.items():
        own, other = ours.k298[rows].sum(), theirs.k298[theirs.channels.get(reactants, [])].sum()
        found[rows] = other / AGREEING <= own <= other * AGREEING
    return found
