"""The end of a search: a scheme that fails its verdict is grown, and judged again on new scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from boxmodel import Scenario
from compare.coverage import DEFAULT_COVERAGE, runs_needed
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

    def grown(found: Judgement) -> bool:
        """A few runs too many, or one that flips between high and low NOx, say little about the size."""
        narrow = number == 1 and _outside(found) <= 1 - coverage
        strides = 0.4 if narrow else 2 if number == SEARCH.attempts - 1 else 1
        if number == attempts or not search.grow(found.hardest(RUNS.minibatch), strides):
            return False
        size = problem.pricing.describe(rung.model)
        failures.append(f"attempt {number} failed, with {size}: {_cause(found)}")
        progress(failures[-1], 0, None)
        return True

    while True:
        number += 1
        rung = search.polished()
        reduced, begun = deliver(rung.model), None
        progress(f"judging {problem.pricing.describe(rung.model)}", 0, None)
        scenarios = sampler.draw(Purpose.VERDICT, runs_needed(coverage, RUNS.verdict), number)
        # Where runs are dear, a quarter of them may show that the rest, or another attempt, would be wasted.
        if slow and sampler.endless and number < attempts:
            begun = _judged(problem, judge, reduced, scenarios[: len(scenarios) // 4], progress)
            if _outside(begun) > SEARCH.beyond_help * max(1 - coverage, 1 - DEFAULT_COVERAGE):
                attempts = number
            elif (_outside(begun) > 1 - coverage or begun.counted().far_outside) and grown(begun):
                continue
        found = _judged(problem, judge, reduced, scenarios, progress, begun)
        attempt = Attempt(
            number,
            rung,
            reduced,
            found.covering(coverage if sampler.endless else 1.0),
            against_whole(problem, reduced.scheme, whole) if whole else None,
            tuple(failures),
        )
        if attempt.passed or not grown(found):
            return attempt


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


def _outside(found: Judgement) -> float:
    """The share of the runs."""
    counted = found.counted()
    return counted.outside / counted.runs


def _cause(found: Judgement) -> str:
    rows = pd.concat([verdict.by_target for verdict in found if verdict]).sort_values("of_band").tail(1)
    worst = (f"{row.target} was furthest off, by {abs(row.deviation):.0%}" for row in rows.itertuples())
    outside = f"{found.row()['runs_outside']:,} of {len(found.errors):,} runs were outside the band"
    return ", and ".join([outside, *worst])
