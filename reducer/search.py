"""The search for the smallest scheme that stays within the band.

It comes down in size with brief tuning, then polishes the smallest promising scheme until it passes on
all training scenarios and on fresh ones. If it cannot, the last merges are undone and chosen again by
their effect on the scenarios that failed, which splits the lumps behind the worst deviations.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from boxmodel.run import WIDTH
from reducer.cases import REFERENCE_RTOL
from reducer.checkpoint import Checkpoints, Outcome
from reducer.finish import COUNTERS, finished
from reducer.fit import Fit
from reducer.lump import Model, lump
from reducer.problem import Problem
from reducer.sampling import Purpose
from reducer.shrink import shrink
from reducer.tracks import RTOL
from reducer.tune import tune
from scheme.progress import Progress

VALIDATION = 256  # fresh scenarios for each scheme that passes in training
SURVEY = 128  # scenarios on which a briefly tuned scheme is judged

# In bands, so that 1 is the edge:
MARGIN = 0.88  # for the worst deviation in training
VALIDATION_MARGIN = 0.92
PROMISING = 0.55  # the worst deviation of nine scenarios in ten, from which polishing usually gets there
HOPELESS = 0.68
NEAR = 1.0  # the same for the first lumps, before any tuning
OUT_OF_REACH = 1.05  # for the worst deviation after three rounds of polishing

FIRST_LUMPS = 70  # for one precursor
MOST_LUMPS = 400  # beyond which tuning gets too slow to start with more
USUAL_YIELDS = 1000  # in a scheme that 64 scenarios are enough to tune
MEMORY = 0.93  # of a scenario's past error, so that a hard one stays in the lesson after it is mended
POLISHES = 8  # rounds at one size, at most
RETRIES = 3  # at growing sizes, before the steps get long


class Rung(NamedTuple):
    """A scheme on the way, with deviations in bands on the scenarios that it was last surveyed on."""

    model: Model
    stage: str
    typical: float  # the worst deviation of nine scenarios in ten
    worst: float
    passed: bool = False

    @property
    def size(self) -> int:
        return self.model.scheme.n_species + len(COUNTERS)


def _unchanged(model: Model, random: np.random.Generator) -> Model:
    return model


class Search:
    def __init__(self, problem: Problem, trial: int, progress: Progress) -> None:
        self.problem, self.trial, self.progress = problem, trial, progress
        self.cases = list(problem.training)
        self.hardness = np.zeros(len(self.cases))
        self.checkpoints = Checkpoints(f"{problem.key}-{trial}")
        self.rungs: list[Rung] = []
        self.steps = self.validations = 0

    def run(self) -> Rung:
        """The smallest scheme that passed; failing that, or at a set size, the one with the least error."""
        limit = self.problem.max_species
        count = int(FIRST_LUMPS * max(len(self.problem.reference.scheme.precursors), 1) ** 0.35)
        ladder = self._descend(self._start(max(count, limit or 0)))
        if limit is not None:
            return self._polish(ladder[-1])
        start = next((rung for rung in reversed(ladder) if rung.typical <= PROMISING), ladder[0])
        best = self._polish(start)
        while best.passed:
            count = 1 + int(max((MARGIN - best.worst) / 2, 0.03) * best.model.traits.free.sum())
            smaller = self._shrink(best, count)
            if smaller.size == best.size or not (tried := self._polish(smaller)).passed:
                return best
            best = tried
        return self._climb(best, ladder)

    def _start(self, count: int) -> Rung:
        """At least ``count`` lumps, and enough to be near the band: later merges are chosen better."""
        problem = self.problem
        while True:
            model = lump(problem.reference, problem.tree.usage, problem.tree.plan(count, problem.owner))
            rung = self._step("lumped", partial(_unchanged, model), SURVEY)
            if rung.typical <= NEAR or count >= min(problem.tree.count, MOST_LUMPS):
                break
            count = int(1.35 * count)
        return self._improve("tuned", model, 10) if problem.tuning else rung

    def _descend(self, rung: Rung) -> list[Rung]:
        ladder, limit = [rung], self.problem.max_species
        while rung.size > limit if limit else rung.typical <= HOPELESS or len(ladder) == 1:
            share = 0.18 if rung.typical < 0.42 else 0.08 if rung.typical < PROMISING else 0.05
            free = int(rung.model.traits.free.sum())
            count = max(round(share * free), 1)
            room = rung.size - (limit or 0)
            smaller = self._shrink(rung, min(count, room), min(3 * count, free // 3, room))
            if smaller.size == rung.size:
                break
            if smaller.typical > PROMISING and self.problem.tuning:
                smaller = self._improve("tuned", smaller.model, 10)
            ladder.append(rung := smaller)
        return ladder

    def _climb(self, failed: Rung, ladder: list[Rung]) -> Rung:
        """Come down again from a larger scheme, each time less far."""
        best, attempt = failed, 0
        while failed.size < ladder[0].size:
            attempt += 1
            free = failed.model.traits.free.sum()
            excess = min(max(failed.worst - MARGIN, 0.1), 0.5) * (1 if attempt <= RETRIES else attempt)
            size = failed.size + max(round(0.4 * excess * free), 1)
            rung = next((r for r in reversed(ladder) if r.size >= size + 0.05 * free), ladder[0])
            while rung.size > size and (smaller := self._shrink(rung, rung.size - size)).size < rung.size:
                rung = smaller
            size, failed = max(size, rung.size), self._polish(rung)
            if failed.passed:
                return failed
            best = min(best, failed, key=lambda rung: rung.worst)
            if size >= ladder[0].size:
                break
        count = int(ladder[0].model.traits.free.sum())
        while count < self.problem.tree.count and count < MOST_LUMPS and not best.passed:
            count *= 2
            best = min(best, self._polish(self._start(count)), key=lambda r: (not r.passed, r.worst))
        return best

    def _polish(self, rung: Rung) -> Rung:
        """Tune on the worst of all training scenarios until fresh ones pass too, or progress stalls."""
        best = rung = self._step("checked", partial(_unchanged, rung.model), len(self.cases))
        set_size, idle = self.problem.max_species is not None, 0
        for done in range(POLISHES):
            if rung.worst <= MARGIN and not set_size:
                best = rung = self._validate(rung)
                if rung.passed:
                    return rung
                idle = 0
            elif idle == 2 or (done == 3 and best.worst > OUT_OF_REACH and not set_size):
                break
            if not self.problem.tuning:
                break
            rung = self._improve("polished", rung.model, 10, final=True)
            idle = 0 if rung.worst < 0.97 * best.worst else idle + 1
            best = min(best, rung, key=lambda rung: rung.worst)
        return best

    def _validate(self, rung: Rung) -> Rung:
        """Fresh scenarios, which then join the training set: the failed ones as the hardest."""
        problem = self.problem
        if not problem.sampler.endless:
            return rung._replace(passed=True)
        self.validations += 1
        scenarios = problem.sampler.draw(Purpose.VALIDATION, VALIDATION, self.validations)
        fresh = problem.goal.cases(problem.reference, scenarios, self.progress)
        errors = problem.goal.errors(finished(rung.model), fresh, REFERENCE_RTOL)
        self.cases += fresh
        self.hardness = np.concatenate([self.hardness, errors])
        worst = max(rung.worst, float(errors.max()))
        self.rungs.append(
            rung._replace(stage="validated", worst=worst, passed=errors.max() <= VALIDATION_MARGIN)
        )
        return self.rungs[-1]

    def _lesson(self, random: np.random.Generator, hard: float = 40, other: float = 24) -> np.ndarray:
        """The hardest scenarios, and some of the rest so that those are not forgotten."""
        order = np.argsort(-self.hardness, kind="stable")
        hard, other = (WIDTH * round(count / WIDTH) for count in (hard, other))  # whole batches
        return np.concatenate([order[:hard], random.permutation(order[hard:])[:other]])

    def _tuned(
        self, model: Model, iterations: int, random: np.random.Generator, final: bool = False
    ) -> Model:
        """More parameters would overfit the usual lesson, so they get more scenarios and fewer steps."""
        if not self.problem.tuning:
            return model
        scale = float(np.clip(model.scheme.products.nnz / USUAL_YIELDS, 1, 3))
        sizes = (48 * scale + 48, 48 * scale - 16) if final else (24 * scale + 16, 40 * scale - 16)
        lesson = self._lesson(random, *sizes)
        fit = Fit(model, self.problem.goal, [self.cases[i] for i in lesson])
        tuned = tune(fit, round(iterations / scale**0.6), random)
        self._note(lesson, tuned.errors)
        return tuned.model

    def _improve(self, stage: str, model: Model, iterations: int, final: bool = False) -> Rung:
        survey = len(self.cases) if final else SURVEY
        return self._step(stage, lambda random: self._tuned(model, iterations, random, final), survey)

    def _shrink(self, rung: Rung, count: int, most: int = 0) -> Rung:
        def change(random: np.random.Generator) -> Model:
            cases, counts = [self.cases[i] for i in self._lesson(random)], range(count, max(count, most) + 1)
            smaller = shrink(rung.model, self.problem.goal, cases, counts, self.problem.tuning, random)
            return self._tuned(smaller, 8, random)

        return self._step("merged", change, SURVEY)

    def _note(self, cases: np.ndarray, errors: np.ndarray) -> None:
        self.hardness[cases] = np.maximum(errors, MEMORY * np.minimum(self.hardness[cases], 1.0))

    def _step(self, stage: str, change: Callable[[np.random.Generator], Model], survey: int) -> Rung:
        """Make a model and survey it on the next scenarios in turn."""
        self.steps += 1

        def compute() -> Outcome:
            model = change(self.problem.sampler.random(Purpose.SEARCH, self.trial, self.steps))
            rows = (self.steps * SURVEY + np.arange(min(survey, len(self.cases)))) % len(self.cases)
            errors = self.problem.goal.errors(model, [self.cases[i] for i in rows], RTOL)
            self._note(rows, errors)
            typical, worst = np.quantile(errors, [0.9, 1]).tolist()
            return model, {"typical": typical, "worst": worst, "hardness": self.hardness.tolist()}

        model, figures = self.checkpoints.step(self.steps, compute)
        self.hardness = np.array(figures["hardness"])
        self.rungs.append(rung := Rung(model, stage, figures["typical"], figures["worst"]))
        self.progress(
            f"{stage}: {rung.size} species, {rung.typical:.0%} of the band, at worst {rung.worst:.0%}",
            self.steps,
            None,
        )
        return rung
