"""The training cases, and which of them to learn from next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boxmodel.solver.lanes import ROUGH
from boxmodel.solver.system import alike
from reducer.reference.cases import Case
from reducer.reference.trajectories import Groups, systems, with_scheme
from reducer.settings import TUNING
from scheme import Scheme


class Minibatch(NamedTuple):
    """Some of the cases, with weights that add up to 1."""

    rows: np.ndarray
    weights: np.ndarray


class TrainingSet:
    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = list(cases)
        self.hardness = np.ones(len(self.cases))  # in bands; a case not yet run counts as hard
        self._group()

    def add(self, cases: Sequence[Case], errors: np.ndarray) -> None:
        self.cases += cases
        self.hardness = np.concatenate([self.hardness, errors])
        self._group()

    def _group(self) -> None:
        self.scenarios, self.group = [case.scenario for case in self.cases], np.zeros(len(self.cases), int)
        self._last: Groups = {}
        for label, rows in enumerate(alike(self.scenarios, range(len(self.cases)), exactly=False)):
            self.group[rows] = label

    def systems(self, scheme: Scheme) -> Groups:
        self._last = with_scheme(self._last, scheme) or systems(scheme, self.scenarios)
        return self._last

    def note(self, rows: np.ndarray, errors: np.ndarray) -> None:
        self.hardness[rows] = np.maximum(errors, TUNING.fading * np.minimum(self.hardness[rows], 1.0))

    def draw(self, count: int, random: np.random.Generator) -> Minibatch:
        """Hard cases more often than easy ones, by priority sampling (Duffield et al. 2007, J. ACM 54, 32).

        The weights undo only half of that bias, since it is the worst case that decides.
        """
        typical, high = np.quantile(self.hardness, [0.9, 0.98])
        need = np.minimum(self.hardness, 2 * high) ** 2 + (TUNING.easy * typical) ** 2 + 1e-12
        priority = need / (1 - random.random(len(need)))
        order = np.argsort(-priority, kind="stable")
        threshold = priority[order[count]] if count < len(order) else 0.0
        rows = self._whole_batches(order, count, random) if count < len(order) else order
        weights = np.sqrt(np.maximum(threshold / need[rows], 1))
        return Minibatch(rows, weights / weights.sum())

    def _whole_batches(self, order: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """The first ``count``, rounded at random within each group to fill the solver's lanes."""
        width = np.minimum(np.bincount(self.group), ROUGH)
        wanted = np.bincount(self.group[order[:count]], minlength=len(width)) / width
        batches = np.diff(np.floor(np.cumsum([random.random(), *wanted]))).astype(int)
        return np.concatenate([order[self.group[order] == g][:n] for g, n in enumerate(batches * width)])
