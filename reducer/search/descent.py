"""The search: remove species and tune, for as long as one rule accepts the result.

A scheme's error is the mean of its worst runs, on scenarios that tuning never sees. A smaller scheme is
accepted if it leaves half of the room between the last one's error and the aim. If not, its removals are
blamed, and fewer are tried, which need leave only half as much. The accepted schemes form a ladder, which a
failed verdict climbs again.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from boxmodel import Scenario
from compare.coverage import FAR_OUTSIDE
from reducer.lumping.lump import lump
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose
from reducer.search.checkpoint import Checkpoints, Outcome
from reducer.search.pricing import Pricing
from reducer.search.problem import Problem
from reducer.search.shrink import Blame, shrink
from reducer.settings import RULES, SEARCH
from reducer.tuning.parameters import Parameters
from reducer.tuning.training import TrainingSet
from reducer.tuning.tune import bounded, has_surplus, trimmed, tune
from scheme.support.progress import Progress, silent


class Rung(NamedTuple):
    """A scheme on the way, with its deviations in bands on the survey's scenarios."""

    model: Model
    stage: str
    cost: float  # that the search minimises
    error: float  # the mean of the worst runs
    typical: float  # the median run
    largest: float
    removed: Blame  # the shares of the species that its last merges removed

    @property
    def size(self) -> int:
        return self.model.scheme.n_species + 1  # the counter of carbon is added at the end

    @property
    def lumps(self) -> int:
        return int(self.model.traits.free.sum())


def tail_error(errors: np.ndarray, tail: float) -> float:
    """Each run counts for at most twice the band: one that flips between high and low NOx is far beyond."""
    count = max(round(tail * len(errors)), 1)
    return float(np.sort(np.minimum(errors, FAR_OUTSIDE))[-count:].mean())


def _most_products(model: Model) -> int:
    """A scheme of many lumps may keep more products in a reaction, which its merges will join."""
    return max(RULES.products, int(model.traits.free.sum()) // 4)


class Search:
    seeks_before_tuning = False  # for the hard runs of each smaller scheme; or else after a refusal

    def __init__(self, problem: Problem, trial: int, progress: Progress = silent) -> None:
        self.problem, self.request, self.trial, self.progress = problem, problem.request, trial, progress
        self.pricing = problem.pricing
        self.training = TrainingSet(problem.training)
        self.checkpoints = Checkpoints(problem.key, trial)
        self.tried: list[Rung] = []
        self.ladder: list[Rung] = []
        self.blame: Blame = {}
        # Many precursors need more lumps, and more tuning to match.
        self.breadth = max(len(problem.reference.scheme.precursors), 1) ** SEARCH.breadth
        self.updates = round(SEARCH.updates * self.breadth**0.5)

    def descend(self) -> None:
        """To the budget if there is one, and else until no cheaper scheme is accepted."""
        problem, budget, setbacks = self.problem, self.pricing.budget, 0
        asked = (self.request.max_species or 0) - int(problem.reference.traits.base.sum())
        first = min(int(SEARCH.first_lumps * self.breadth), SEARCH.most_lumps)
        self.ladder = [rung := self._start(max(first, asked))]
        most = math.inf
        while rung.cost > budget if budget else setbacks < SEARCH.setbacks:
            aim, pricing = self._aim(), self._steering()
            cost = pricing.cost(rung.model)
            excess = cost - (budget or 0)
            room, removable = max(1 - rung.error / aim, SEARCH.stride), pricing.removable(rung.model)
            stride = SEARCH.stride * max(room * removable, excess / 2 if budget else 0)
            stride = max(round(stride * 0.6**setbacks), 1)
            further = stride if setbacks else max(stride, min(3 * stride, SEARCH.stride * removable))
            smaller = self._shrunk(rung, pricing, (min(stride, excess, most), min(further, excess, most)))
            gain, last = cost - pricing.cost(smaller.model), setbacks == SEARCH.setbacks
            if not smaller.removed or (last and gain <= 0):
                break
            if gain > 0 and (last or self._accepts(smaller, setbacks, gain / removable)):
                if budget or gain >= 2:
                    setbacks = max(setbacks - 1, 0)
                self.ladder.append(rung := smaller)
                most = math.inf
            else:
                harm = 2 * np.log(max(smaller.error / (rung.error + 1e-9), 1.1))
                for name, share in smaller.removed.items():
                    self.blame[name] = self.blame.get(name, 0.0) + share * harm
                if not self.seeks_before_tuning:
                    self._find_hard(smaller.model)
                if (
                    setbacks + 1 == SEARCH.setbacks
                    and gain > max(SEARCH.last_try * removable, 2)
                    and not budget
                ):
                    most = gain // 2
                else:
                    setbacks += 1
        if not budget:  # no room need be left any more
            fit = [own for own in self.tried if own.removed and own.error <= SEARCH.final * SEARCH.aim]
            if (cheapest := min([rung, *fit], key=lambda own: own.cost)) is not rung:
                self.ladder.append(cheapest)

    def polished(self) -> Rung:
        """The lowest rung, cut to the rules and tuned on the hardest training scenarios, if that helps."""
        rung = self.ladder[-1]
        best = self._tuned(rung, "polished")
        optional = not (
            self.pricing.budget
            or has_surplus(Parameters(rung.model, self.problem.goal.bounds), RULES.products)
        )
        if optional and best.error > rung.error:
            return rung
        # It keeps its error from before, as the rungs that it may be compared with were not polished.
        self.ladder[-1] = rung._replace(model=best.model)
        return best

    def grow(self, hard: Sequence[Scenario], strides: float = 1) -> bool:
        """After a failed verdict: learn its hard runs, and climb to a rung with less error.

        It must be clearly better for each of the ``strides``.
        A scheme of a set size can only learn. Returns whether there is anything new to try.
        """
        problem, failed = self.problem, self.ladder[-1]
        learns = self.request.tune and problem.sampler.learns_from_verdicts
        if learns:
            cases = problem.goal.cases(problem.exact, hard)
            self.training.add(cases, problem.goal.errors(failed.model, cases))
        if self.pricing.budget:
            return learns
        first = self.ladder[0]
        better = [rung for rung in self.ladder[:-1] if rung.error < SEARCH.better**strides * failed.error]
        if failed is not first:
            best = better[-1] if better else min(self.ladder, key=lambda rung: rung.error)
            if best is failed and learns:
                return True
            self.ladder = [first] if best is failed else self.ladder[: self.ladder.index(best) + 1]
        elif first.lumps < min(problem.tree.count, SEARCH.most_lumps):
            self.ladder = [self._start(2 * first.lumps + 1)]
        else:
            return False
        return True

    def other_sizes(self) -> list[Model]:
        """A smaller scheme and two safer ones from the way down, cut to the rules but not polished."""
        result, tuned = self.ladder[-1], [rung for rung in self.tried if rung.stage != "lumped"]
        smaller = [rung for rung in tuned if rung.cost < result.cost and rung.error < FAR_OUTSIDE]
        safer = [rung for rung in self.ladder[:-1] if rung.error < SEARCH.better * result.error]
        chosen = [*sorted(smaller, key=lambda rung: rung.cost)[:1], *safer[::-2][:2]]
        goal, random = self.problem.goal, self.problem.sampler.random(Purpose.SEARCH, self.trial, 0)
        return [trimmed(rung.model, goal, self.training, RULES.products, random) for rung in chosen]

    def _aim(self) -> float:
        """The error that the next scheme may approach."""
        return max(SEARCH.aim, 1.6 * self.ladder[-1].error) if self.pricing.budget else SEARCH.aim

    def _accepts(self, smaller: Rung, setbacks: int, share: float) -> bool:
        """``share`` is the part of the lumps' cost that it saves."""
        aim = self._aim()
        return smaller.error <= aim - (aim - self.ladder[-1].error) / 2 ** (1 + setbacks)

    def _steering(self) -> Pricing:
        """The cost in which the next stride is measured."""
        return self.pricing

    def _start(self, count: int) -> Rung:
        """At least ``count`` lumps, and enough to leave room: later merges are chosen better."""
        problem, tree, tuning = self.problem, self.problem.tree, self.request.tune

        def lumped(_: np.random.Generator) -> tuple[Model, Blame]:
            return bounded(lump(problem.reference, tree.fluxes, tree.plan(count)), problem.goal), {}

        while True:
            rung, last = self._step("lumped", lumped), count >= min(tree.count, SEARCH.most_lumps)
            # Tuning takes the worst runs to about six times where the typical one was. An error that
            # hundreds of lumps leave is seldom one of lumping, and tuning mends it at any size.
            near = 6 * rung.typical < SEARCH.aim or 2 * count > SEARCH.most_lumps
            if last or (near if tuning else rung.error < SEARCH.aim):
                rung = self._tuned(rung, "tuned")
                # The error of so many goes on falling in the descent, so a few more earn no new start.
                if last or rung.error < SEARCH.aim or 1.5 * count > SEARCH.most_lumps:
                    return rung
            count = min(int(1.5 * max(count, rung.lumps)), SEARCH.most_lumps)

    def _shrunk(self, rung: Rung, pricing: Pricing, saving: tuple[float, float]) -> Rung:
        def change(random: np.random.Generator) -> tuple[Model, Blame]:
            goal, tuning = self.problem.goal, self.request.tune
            prices = pricing.prices(rung.model)
            smaller, removed = shrink(
                rung.model, goal, self.training, prices, saving, tuning, self.blame, random
            )
            smaller = trimmed(smaller, goal, self.training, _most_products(smaller), random)
            if tuning and self.seeks_before_tuning:
                self._find_hard(smaller)
            return tune(smaller, goal, self.training, self.updates, random) if tuning else smaller, removed

        return self._step("merged", change)

    def _tuned(self, rung: Rung, stage: str) -> Rung:
        goal, training = self.problem.goal, self.training

        def change(random: np.random.Generator) -> tuple[Model, Blame]:
            most = RULES.products if stage == "polished" else _most_products(rung.model)
            model = trimmed(rung.model, goal, training, most, random)
            if self.request.tune:
                self._find_hard(model)
                model = tune(model, goal, training, self.updates * (2 if stage == "polished" else 1), random)
            return model, {}

        return self._step(stage, change)

    def _find_hard(self, model: Model) -> None:
        """Run all of the training, so that tuning and the next ranking meet the rare air it errs in."""
        cases = self.training.cases
        self.training.note(np.arange(len(cases)), self.problem.goal.errors(model, cases))

    def _step(self, stage: str, change: Callable[[np.random.Generator], tuple[Model, Blame]]) -> Rung:
        """Make a model and survey it, unless an interrupted search has done so."""
        problem, number = self.problem, len(self.tried) + 1

        def compute() -> Outcome:
            model, removed = change(problem.sampler.random(Purpose.SEARCH, self.trial, number))
            errors = problem.goal.errors(model, problem.survey)
            levels = tail_error(errors, SEARCH.tail), float(np.median(errors)), float(errors.max())
            return model, {"levels": levels, "removed": removed, "hardness": self.training.hardness.tolist()}

        model, figures = self.checkpoints.step(number, compute)
        self.training.hardness = np.array(figures["hardness"])
        error, typical, largest = figures["levels"]
        cost = self.pricing.cost(model)
        self.tried.append(rung := Rung(model, stage, cost, error, typical, largest, figures["removed"]))
        self.progress(
            f"{stage}: {self.pricing.describe(model)}, with the worst runs at {error:.0%} of the band",
            number,
            None,
        )
        return rung
