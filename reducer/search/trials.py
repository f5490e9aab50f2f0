"""Independent descents, of which the best is taken."""

from reducer.search.descent import Rung, Search
from reducer.search.mixture import MixtureSearch
from reducer.search.problem import Problem
from reducer.settings import SEARCH
from scheme import InputError
from scheme.support.jobs import run_jobs
from scheme.support.progress import Progress, silent


def searched(problem: Problem, progress: Progress) -> Search:
    """The one that ends smallest; at a set size, the one with the least error."""
    trials, size = problem.request.trials, problem.pricing.budget
    found = (
        [_descent(problem, 0, progress)] if trials == 1 else list(run_jobs(_descent, range(trials), problem))
    )

    def merit(trial: int) -> tuple[bool, float, float]:
        last = found[trial][0][-1]
        usable = last.error <= SEARCH.aim and not size
        return not usable, last.cost if usable else 0, last.error

    search = _search(problem, best := min(range(trials), key=merit), progress)
    search.ladder, search.tried = found[best]
    if size is not None and (last := search.ladder[-1]).cost > size:
        raise InputError(
            f"{problem.pricing!r}: the least that lumping gives is {problem.pricing.describe(last.model)}"
        )
    return search


def _search(problem: Problem, trial: int, progress: Progress = silent) -> Search:
    return (MixtureSearch if problem.request.lump_precursors else Search)(problem, trial, progress)


def _descent(problem: Problem, trial: int, progress: Progress = silent) -> tuple[list[Rung], list[Rung]]:
    search = _search(problem, trial, progress)
    search.descend()
    return search.ladder, search.tried
