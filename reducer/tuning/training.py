"""The training cases, and which of them to learn from next."""

from collections.abc import Sequence

import numpy as np

from reducer.reference.cases import Case
from reducer.settings import TUNING
from reducer.tuning.fit import Minibatch


class TrainingSet:
    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = list(cases)
        self.hardness = np.ones(len(self.cases))  # in bands; a case not yet run counts as hard

    def add(self, cases: Sequence[Case], errors: np.ndarray) -> None:
        self.cases += cases
        self.hardness = np.concatenate([self.hardness, errors])

    def note(self, rows: np.ndarray, errors: np.ndarray) -> None:
        self.hardness[rows] = np.maximum(errors, TUNING.memory * np.minimum(self.hardness[rows], 1.0))

    def draw(self, count: int, random: np.random.Generator) -> Minibatch:
        """Hard cases more often than easy ones, by priority sampling (Duffield et al. 2007, J. ACM 54, 32).

        The weights undo only half of that bias, since it is the worst case that decides.
        """
        typical, high = np.quantile(self.hardness, [0.9, 0.98])
        need = np.minimum(self.hardness, 2 * high) ** 2 + (TUNING.easy * typical) ** 2 + 1e-12
        priority = need / (1 - random.random(len(need)))
        order = np.argsort(-priority, kind="stable")
        threshold = priority[order[count]] if count < len(order) else 0.0
        weights = np.sqrt(np.maximum(threshold / need[order[:count]], 1))
        return Minibatch(order[:count], weights / weights.sum())
