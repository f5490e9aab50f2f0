"""The end of a search: a scheme that fails its verdict is grown, and judged again on new scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from boxmodel import Scenario
from compare.coverage import Coverage, runs_needed
from compare.verdict import Verdict
from reducer.reference.cases import Case
from reducer.reference.large import is_slow
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose
from reducer.search.descent import Rung, Search
from reducer.search.problem import Problem
from reducer.settings import RUNS, SEARCH
from reducer.validation import Judge, Judgement, against_whole, blank
from scheme.support.progress import Progress


class Attempt(NamedTuple):
    number: int
    rung: Rung
    reduced: Model  # as it is delivered
    judgement: Judgement
    against_whole: Verdict | None  # where the judgement is against a skeleton
    failures: Sequence[str]  # of the attempts before it, in words

    @property
    def passed(self) -> bool:
        verdicts = (self.judgement.verdict, self.against_whole)
        return all(verdict.in_band_where_scored for verdict in verdicts if verdict)


def last_attempt(
    search: Search, deliver: Callable[[Model], Model], judge: Judge, whole: Sequence[Case], progress: Progress
) -> Attempt:
    """The first that passes, or else the last. ``whole`` are runs of an input that has a skeleton."""
    problem, number, failures = search.problem, 0, list[str]()
    sampler, coverage, slow = problem.sampler, problem.request.coverage, is_slow(problem.exact.scheme)
    attempts = SEARCH.attempts
    if slow:
        attempts = 1 if problem.pricing.budget else min(attempts, SEARCH.slow_attempts)
    while True:
        number += 1
        rung = search.polished()
        reduced = deliver(rung.model)
        progress(f"judging {problem.pricing.describe(rung.model)}", 0, None)
        scenarios = sampler.draw(Purpose.VERDICT, runs_needed(coverage, RUNS.verdict), number)
        last = number == attempts
        # Where runs are dear, the first quarter of them may show that the rest would be wasted.
        early = slow and sampler.endless and not last
        found = _judged(
            problem, judge, reduced, scenarios[: len(scenarios) // 4 if early else None], progress
        )
        if not (early and _hopeless(found, coverage) and _grown(search, found, number)):
            if early:
                found = _judged(problem, judge, reduced, scenarios, progress, found)
            attempt = Attempt(
                number,
                rung,
                reduced,
                found.covering(coverage if sampler.endless else 1.0),
                against_whole(problem, reduced.scheme, whole) if whole else None,
                tuple(failures),
            )
            if attempt.passed or last or not _grown(search, found, number):
                return attempt
        failures.append(
            f"attempt {number} failed, with {problem.pricing.describe(rung.model)}: {_cause(found)}"
        )
        progress(failures[-1], 0, None)


def _judged(
    problem: Problem,
    judge: Judge,
    reduced: Model,
    scenarios: Sequence[Scenario],
    progress: Progress,
    begun: Judgement | None = None,
) -> Judgement:
    """``begun`` has the reference's runs of the first scenarios."""
    like = blank(problem, reduced.scheme, scenarios)
    if begun:
        like = replace(like, reference=begun.verdict.reference, rounding=begun.verdict.rounding)
    return judge(problem.goal, like, reduced.scheme, progress)


def _hopeless(found: Judgement, coverage: float) -> bool:
    counted = Coverage.of(found.errors.to_numpy(), coverage)
    return counted.far_outside > 0 or counted.outside > (1 - coverage) * counted.runs


def _grown(search: Search, found: Judgement, number: int) -> bool:
    """A few runs too many, or one that flips between high and low NOx, say little about the size."""
    narrow = number == 1 and (~(found.errors <= 1)).mean() <= 1 - search.problem.request.coverage
    strides = 0.4 if narrow else 2 if number == SEARCH.attempts - 1 else 1
    return search.grow(found.hardest(RUNS.minibatch), strides)


def _cause(found: Judgement) -> str:
    rows = pd.concat([verdict.by_target for verdict in found if verdict]).sort_values("of_band").tail(1)
    worst = (f"{row.target} was furthest off, by {abs(row.deviation):.0%}" for row in rows.itertuples())
    outside = f"{found.row()['runs_outside']:,} of {len(found.errors):,} runs were outside the band"
    return ", and ".join([outside, *worst])
