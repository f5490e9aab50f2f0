"""The search for the smallest scheme that stays within the band.

It comes down in size with brief tuning, then polishes the smallest promising scheme until it passes on
all training scenarios and on fresh ones. Merges that do much harm are taken back, and their species are
blamed, so that the next choice leaves the lumps behind the worst deviations apart.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from boxmodel.conditions.troposphere import Troposphere
from reducer.lumping.lump import lump
from reducer.lumping.rounding import COUNTERS, finished
from reducer.reference.cases import FAILED
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose
from reducer.search.checkpoint import Checkpoints, Outcome
from reducer.search.problem import Problem
from reducer.search.shrink import Blame, shrink
from reducer.settings import ALOFT, RUNS, SEARCH, SURFACE
from reducer.tuning.training import TrainingSet
from reducer.tuning.tune import trimmed, tune
from scheme import InputError
from scheme.support.jobs import run_jobs
from scheme.support.progress import Progress, silent


class Rung(NamedTuple):
    """A scheme on the way, with deviations in bands on the scenarios that it was last surveyed on."""

    model: Model
    stage: str
    typical: float  # the worst deviation of nine scenarios in ten
    worst: float  # but for the odd scenario
    largest: float  # of all
    removed: Blame  # the shares of the species that its last merges removed
    passed: bool = False

    @property
    def size(self) -> int:
        return self.model.scheme.n_species + len(COUNTERS)

    @property
    def lumps(self) -> int:
        return int(self.model.traits.free.sum())


Change = Callable[[np.random.Generator], tuple[Model, Blame]]


def smallest_scheme(problem: Problem, progress: Progress) -> tuple[Rung, list[Rung]]:
    """The best result of independent searches, and all that its search tried."""
    trials = problem.request.trials
    found = [_trial(problem, 0, progress)] if trials == 1 else run_jobs(_trial, range(trials), problem)
    best, tried = min(found, key=lambda own: (not own[0].passed, own[0].size * own[0].passed, own[0].worst))
    if (limit := problem.request.max_species) is not None and best.size > limit:
        raise InputError(f"--max-species {limit}: the smallest scheme that lumping gives has {best.size}")
    return best, tried


def other_sizes(problem: Problem, best: Rung, tried: list[Rung]) -> list[Model]:
    """A smaller scheme and some safer ones from the way down, made to keep the rules but not polished."""
    by_size = {
        rung.size: rung for rung in sorted(tried, key=lambda rung: -rung.typical) if rung.stage != "lumped"
    }
    smaller = [size for size, rung in by_size.items() if size < best.size and rung.typical < 1]
    larger = [
        size
        for size, rung in by_size.items()
        if size > best.size and rung.typical < SEARCH.better * best.typical
    ]
    sizes = {
        min(smaller, default=0),
        *(min(larger, key=lambda n: abs(n - f * best.size), default=0) for f in SEARCH.safer),
    }

    def kept_to_rules(_: None, size: int) -> Model:
        model, random = by_size[size].model, problem.sampler.random(Purpose.SIZES, size)
        training = TrainingSet(problem.training[: RUNS.validation])
        short = trimmed(model, problem.goal, training, random)
        return (
            tune(short, problem.goal, training, SEARCH.mending, random)
            if problem.request.tune and short is not model
            else short
        )

    return list(run_jobs(kept_to_rules, sorted(sizes - {0}), local=True))


def _trial(problem: Problem, trial: int, progress: Progress = silent) -> tuple[Rung, list[Rung]]:
    search = Search(problem, trial, progress)
    return search.run(), search.rungs


class Search:
    def __init__(self, problem: Problem, trial: int, progress: Progress) -> None:
        self.problem, self.trial, self.progress = problem, trial, progress
        self.training = TrainingSet(problem.training)
        self.checkpoints = Checkpoints(problem.key, trial)
        self.rungs: list[Rung] = []
        self.blame: Blame = {}
        self.steps = self.validations = 0
        aloft = isinstance(problem.sampler.conditions, Troposphere)
        self.allowed = problem.request.aloft if aloft else SURFACE

    def run(self) -> Rung:
        """The smallest scheme that passed; failing that, or at a set size, the one with the least error."""
        limit = self.problem.request.max_species
        scheme, traits, _ = self.problem.reference
        count = int(self.problem.request.first_lumps * max(len(scheme.precursors), 1) ** 0.28)
        start = self._start(max(count, (limit or 0) - int(traits.base.sum())))
        if start.model.scheme.emission_map:
            self._allow_for_groups(start.typical)
        ladder = self._descend(start)
        if limit is not None:
            return self._polish(ladder[-1])
        return self._refine(
            *self._climb([r for r in ladder if r.typical <= self.allowed.promising] or ladder[:1])
        )

    def _allow_for_groups(self, typical: float) -> None:
        """Lumped precursors err at any size. Where that is much, so many targets have as many odd runs."""
        allowed = ALOFT if self.allowed is SURFACE and typical > SURFACE.promising else self.allowed
        promising = min(typical + SEARCH.above_groups, SEARCH.margin / 1.3)
        self.allowed = replace(allowed, promising=max(self.allowed.promising, promising))

    def _start(self, count: int) -> Rung:
        """At least ``count`` lumps, and enough to be near the band: later merges are chosen better."""
        problem, rung = self.problem, self._lumped(count)
        near = SEARCH.near * (1 + (count > SEARCH.slow_lumps))
        while rung.typical > near and count < min(problem.tree.count, SEARCH.most_lumps):
            larger = self._lumped(count := int(1.35 * count))
            if problem.request.tune and larger.typical > 0.9 * rung.typical:
                self.rungs.pop()  # the error lies elsewhere
                break
            rung = larger
        for enough in (SEARCH.harmless, SEARCH.settled, SEARCH.settled):
            if problem.request.tune and rung.typical > enough:
                rung = self._improve("tuned", rung, SEARCH.long)
        return rung

    def _lumped(self, count: int) -> Rung:
        problem = self.problem
        model = lump(problem.reference, problem.tree.fluxes, problem.tree.plan(count))
        return self._improve("lumped", Rung(model, "", 0, 0, 0, {}), 0)

    def _descend(self, rung: Rung) -> list[Rung]:
        """A stride that does much harm for its length is taken back, and the next is shorter."""
        ladder, limit, setbacks = [rung], self.problem.request.max_species or 0, 0
        while rung.size > limit if limit else setbacks < SEARCH.setbacks:
            share = next(share for level, share in SEARCH.strides if rung.typical < level)
            excess = rung.size - limit
            stride = max(share * rung.lumps, SEARCH.toward_size * excess * bool(limit))
            count = max(round(stride * 0.6**setbacks), 1)
            smaller = self._shrink(rung, min(count, excess), min(2 * count, rung.lumps // 3, excess))
            if smaller.size == rung.size:
                break
            fair = max(rung.typical * (1.15 + 2.5 * (rung.size - smaller.size) / rung.lumps), SEARCH.harmless)
            if not limit:  # the last try need only be promising
                ceiling = max(self.allowed.promising, rung.typical)
                fair = ceiling if setbacks == SEARCH.setbacks - 1 else min(fair, ceiling)
            if smaller.typical > fair and setbacks < SEARCH.setbacks:
                self._blame(rung, smaller)
                setbacks += 1
            else:
                setbacks *= rung.size - smaller.size == 1 and not limit and self.allowed.odd == SURFACE.odd
                ladder.append(rung := smaller)
        return ladder

    def _blame(self, before: Rung, after: Rung) -> None:
        harm = 2 * np.log(max(after.typical / (before.typical + 1e-9), 1.1))
        for name, share in after.removed.items():
            self.blame[name] = self.blame.get(name, 0.0) + share * harm

    def _climb(self, ladder: list[Rung]) -> tuple[Rung, Rung | None]:
        """The lowest rung found to pass, or else the best scheme; and the last that failed."""
        tried = [self._polish(ladder[step := len(ladder) - 1])]
        while not tried[-1].passed and step:
            enough = SEARCH.better * ladder[step].typical
            step = max((i for i in range(step) if ladder[i].typical < enough), default=0)
            tried.append(self._polish(ladder[step]))
        count = ladder[0].lumps
        while not tried[-1].passed and count < min(self.problem.tree.count, SEARCH.most_lumps):
            if len(tried) > 1 and tried[-1].worst > SEARCH.better * tried[-2].worst:
                break  # the error lies elsewhere, and larger schemes tune slowly
            count = 2 * count + 1
            tried.append(self._polish(self._start(count)))
        if not tried[-1].passed:
            return min(tried, key=lambda rung: rung.worst), None
        return self._bisect(ladder, tried[-1], tried[-2]) if len(tried) > 1 else (tried[0], None)

    def _bisect(self, ladder: list[Rung], best: Rung, failed: Rung) -> tuple[Rung, Rung]:
        """Try the rungs that the climb leapt over, and blame the merges just below the last to pass."""
        while between := [rung for rung in ladder if failed.size < rung.size < best.size]:
            if best.size - failed.size < SEARCH.wide * min(best.size, 2 * best.lumps):
                break
            rung = self._polish(between[len(between) // 2])
            best, failed = (rung, failed) if rung.passed else (best, rung)
        for above, below in pairwise(ladder):
            if above.size == best.size:
                self._blame(above, below)
        return best, failed

    def _refine(self, best: Rung, failed: Rung | None) -> Rung:
        """Merge on while a scheme passes with room to spare, at most halfway to one that failed."""
        floor, level = (failed.size, failed.typical) if failed else (0, 0.0)
        while best.passed and best.typical <= self.allowed.roomy:
            count = 1 + int(max((SEARCH.margin - best.worst) / 3, 0.02) * best.lumps)
            count = min(count, (best.size - floor) // 2)
            if (
                count < SEARCH.worthwhile * best.size
                or (smaller := self._shrink(best, count)).size == best.size
            ):
                break
            if smaller.typical <= self.allowed.promising and (smaller := self._polish(smaller)).passed:
                best = smaller
                if best.size <= floor or best.typical < SEARCH.unlike * level:
                    floor = 0
            else:
                self._blame(best, smaller)
                floor, level = max(smaller.size, best.size - count), smaller.typical
        return best

    def _polish(self, rung: Rung) -> Rung:
        """Tune on the worst of all training scenarios until fresh ones pass too, or progress stalls."""
        best = rung = self._trim(rung)
        set_size, idle = self.problem.request.max_species is not None, 0
        for done in range(SEARCH.polishes):
            if rung.worst <= SEARCH.margin and not set_size:
                best = rung = self._validate(rung)
                if rung.passed and (done >= self.allowed.rounds or not self._can_learn):
                    return rung
                idle = 0
            elif idle == 2 or (done == 2 and best.worst > SEARCH.out_of_reach and not set_size):
                break
            if not self.problem.request.tune:
                break
            start = rung if rung.typical * SEARCH.better < best.typical else best  # a round can go astray
            rung = self._improve("polished", start, SEARCH.long, None)
            idle = 0 if rung.worst < 0.97 * best.worst else idle + 1
            best = min(best, rung, key=lambda rung: rung.worst)
        return best

    @property
    def _can_learn(self) -> bool:
        return self.problem.request.tune and self.problem.sampler.endless

    def _validate(self, rung: Rung) -> Rung:
        """Fresh scenarios, which then join the training set: the failed ones as the hardest."""
        problem = self.problem
        if not problem.sampler.endless:
            return rung._replace(passed=True)
        self.validations += 1
        scenarios = problem.sampler.draw(Purpose.VALIDATION, RUNS.validation, self.validations)
        fresh = problem.goal.cases(problem.reference, scenarios, self.progress)
        errors = problem.goal.errors(finished(rung.model), fresh)
        self.training.add(fresh, errors)
        worst = self._worst(errors, self.allowed.odd_fresh)
        rung = rung._replace(worst=max(rung.worst, worst), largest=max(rung.largest, float(errors.max())))
        self.rungs.append(rung._replace(stage="validated", passed=worst <= SEARCH.validation_margin))
        return self.rungs[-1]

    def _worst(self, errors: np.ndarray, odd: int) -> float:
        """In a large sample of an envelope, but for the odd run on a knife edge, which no size would mend."""
        sampler, falling = self.problem.sampler, np.sort(errors)[::-1]
        beyond = max(len(errors) - RUNS.survey, 0) * (sampler.endless and falling[0] < FAILED)
        wild = falling[math.ceil(beyond / self.allowed.wild)]
        return float(max(wild / SEARCH.excused, falling[math.ceil(beyond / odd)]))

    def _tuned(self, model: Model, steps: int, random: np.random.Generator) -> Model:
        problem = self.problem
        return (
            tune(model, problem.goal, self.training, steps, random)
            if problem.request.tune and steps
            else model
        )

    def _improve(self, stage: str, rung: Rung, steps: int, survey: int | None = RUNS.survey) -> Rung:
        return self._step(
            stage, lambda random: (self._tuned(rung.model, steps, random), rung.removed), survey
        )

    def _trim(self, rung: Rung) -> Rung:
        """Long lists of products are cut only now, since each merge on the way shortens them."""

        def change(random: np.random.Generator) -> tuple[Model, Blame]:
            model = trimmed(rung.model, self.problem.goal, self.training, random)
            return self._tuned(model, SEARCH.brief * (model is not rung.model), random), rung.removed

        return self._step("checked", change, None)

    def _shrink(self, rung: Rung, count: int, most: int = 0) -> Rung:
        problem, counts = self.problem, range(count, max(count, most) + 1)
        merged = partial(
            shrink, rung.model, problem.goal, self.training, counts, problem.request.tune, self.blame
        )

        def change(random: np.random.Generator) -> tuple[Model, Blame]:
            smaller, removed = merged(random)
            if problem.request.trim_each_merge:
                smaller = trimmed(smaller, problem.goal, self.training, random)
            return self._tuned(smaller, SEARCH.brief, random), removed

        return self._step("merged", change, RUNS.survey)

    def _step(self, stage: str, change: Change, survey: int | None) -> Rung:
        """Make a model, and survey it on the first so many cases, or on all."""
        self.steps += 1
        training = self.training

        def compute() -> Outcome:
            model, removed = change(self.problem.sampler.random(Purpose.SEARCH, self.trial, self.steps))
            errors = self.problem.goal.errors(model, training.cases[:survey])
            training.note(np.arange(len(errors)), errors)
            levels = (
                float(np.quantile(errors, 0.9)),
                self._worst(errors, self.allowed.odd),
                float(errors.max()),
            )
            return model, {"levels": levels, "removed": removed, "hardness": training.hardness.tolist()}

        started = time.perf_counter()
        model, figures = self.checkpoints.step(self.steps, compute)
        training.hardness = np.array(figures["hardness"])
        typical, worst, largest = figures["levels"]
        self.rungs.append(rung := Rung(model, stage, typical, worst, largest, figures["removed"]))
        self.progress(
            f"{stage}: {rung.size} species, {typical:.0%} of the allowed error, at worst {largest:.0%}"
            f"{self._time_left(rung, time.perf_counter() - started)}",
            self.steps,
            None,
        )
        return rung

    def _time_left(self, rung: Rung, seconds: float) -> str:
        """From the last step's time, and the steps that searches usually take from such a size and error."""
        if rung.stage == "lumped":
            return ""
        polishing = rung.stage in ("checked", "polished")
        room = max(1 - rung.typical / self.allowed.promising, 0)
        minutes = seconds / 60 * (3 if polishing else SEARCH.last_steps * (1 + room))
        return f"; about {minutes:.0f} min left" * (minutes >= 1)
