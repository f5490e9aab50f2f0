"""The end of a search: a scheme that fails its verdict is grown, and judged again on new scenarios."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from compare.coverage import runs_needed
from compare.verdict import Verdict
from reducer.reference.cases import Case
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose
from reducer.search.descent import Rung, Search
from reducer.settings import RUNS, SEARCH
from reducer.validation import Judge, Judgement, against_whole, blank
from scheme.support.progress import Progress


class Attempt(NamedTuple):
    number: int
    rung: Rung
    reduced: Model  # as it is delivered
    judgement: Judgement
    against_whole: Verdict | None  # where the judgement is against a skeleton

    @property
    def passed(self) -> bool:
        verdicts = (self.judgement.verdict, self.against_whole)
        return all(verdict.in_band_where_scored for verdict in verdicts if verdict)


def last_attempt(
    search: Search, deliver: Callable[[Model], Model], judge: Judge, whole: Sequence[Case], progress: Progress
) -> Attempt:
    """The first that passes, or else the last. ``whole`` are runs of an input that has a skeleton."""
    problem, number = search.problem, 0
    sampler, coverage = problem.sampler, problem.request.coverage
    while True:
        number += 1
        rung = search.polished()
        reduced = deliver(rung.model)
        progress(f"judging {problem.pricing.describe(rung.model)}", 0, None)
        scenarios = sampler.draw(Purpose.VERDICT, runs_needed(coverage, RUNS.verdict), number)
        found = judge(problem.goal, blank(problem, reduced.scheme, scenarios), reduced.scheme, progress)
        attempt = Attempt(
            number,
            rung,
            reduced,
            found.covering(coverage if sampler.endless else 1.0),
            against_whole(problem, reduced.scheme, whole) if whole else None,
        )
        if attempt.passed or number == SEARCH.attempts or not search.grow(found.hardest(RUNS.minibatch)):
            return attempt
        errors = found.errors
        outside, worst = int((~(errors <= 1)).sum()), errors.max()
        progress(f"growing: {outside} runs were outside, the worst at {worst:.0%} of the band", 0, None)
