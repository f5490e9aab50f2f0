"""The search for a mixture whose precursors are lumped.

It has dozens of targets, thousands of numbers to tune and few runs to tune them on. Its error therefore
scatters from step to step, hardly changes over the first hundreds of removals, and may lie above the aim.
"""

import numpy as np

from reducer.search.descent import Rung, Search
from reducer.search.pricing import Pricing
from reducer.settings import SEARCH


class MixtureSearch(Search):
    seeks_before_tuning = True

    def polished(self) -> Rung:
        """The survey has nothing more to decide, so its runs join the training."""
        problem = self.problem
        if problem.sampler.endless and len(self.training.cases) == len(problem.training):
            self.training.add(problem.survey, np.ones(len(problem.survey)))
        return super().polished()

    def _aim(self) -> float:
        """The descent goes on for as long as the error falls, or stays near the least so far."""
        if self.pricing.budget:
            return super()._aim()
        least = min(rung.error for rung in self.ladder)
        return max(SEARCH.aim, min(SEARCH.plateau * least, SEARCH.plateau**2 * SEARCH.aim), least)

    def _accepts(self, smaller: Rung, setbacks: int, share: float) -> bool:
        """Where the worst runs are all far outside, only the median run tells a good step from a bad one."""
        if self.pricing.budget and self.ladder[-1].error > SEARCH.aim:
            return smaller.typical <= SEARCH.plateau**2 * self.ladder[-1].typical
        if min(rung.error for rung in self.ladder) > SEARCH.far:
            return smaller.typical <= SEARCH.plateau * min(rung.typical for rung in self.ladder)
        if share > 2 * SEARCH.last_try and smaller.error <= self._aim():
            return True  # the error scatters by more than so long a stride adds
        return super()._accepts(smaller, setbacks, share)

    def _steering(self) -> Pricing:
        """A solver's cost grows as the cube of so many lumps, and a stride in that would remove few."""
        many = self.ladder[-1].lumps > SEARCH.many_lumps and not self.pricing.budget
        return Pricing() if many else self.pricing
