"""The descent: remove what costs most for least error, tune, and go on for as long as the error allows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reducer.graft.shrinking.candidate import Candidate
from reducer.graft.shrinking.removals import Removal, ranked_removals, without
from reducer.graft.shrinking.settings import SHRINKING
from reducer.graft.shrinking.tuning import Tuner
from reducer.reference.cases import FAILED, Case, Goal, by_effort
from reducer.reference.trajectories import batches, outcomes
from reducer.search.descent import tail_error
from reducer.tuning.training import TrainingSet
from scheme.support.progress import Progress

REMEMBERED = 0.5  # of a removal's harm in the last ranking, which may have met air that this one missed
BLAME = 2.0  # times their harm, for the removals of a candidate that was refused


class Rung(NamedTuple):
    """A candidate, with its deviations in bands on the survey's scenarios."""

    candidate: Candidate
    error: float  # the mean of the worst runs
    largest: float
    steps: float = 1.0  # of the solver, against the stock mechanism's


class Descent:
    def __init__(
        self,
        goal: Goal,
        training: Sequence[Case],
        survey: Sequence[Case],
        tune: bool,
        random: np.random.Generator,
        progress: Progress,
    ) -> None:
        self.goal, self.tune, self.random, self.progress = goal, tune, random, progress
        self.training, self.survey = (
            TrainingSet([_minding_co(goal, case) for case in training]),
            TrainingSet(survey),
        )
        self.tuner = Tuner(goal, self.training, random)
        self.tried: list[Rung] = []
        self.ladder: list[Rung] = []  # those that were accepted, from the stock mechanism down
        self._prices: dict[tuple[int, int], float] = {}  # harm for each saving

    def descend(self, stock: Candidate, max_cost: float | None) -> None:
        """To ``max_cost`` if there is one, and else until no cheaper candidate is accepted."""
        self.ladder, setbacks = [rung := Rung(stock, 0.0, 0.0)], 0
        while rung.candidate.cost > max_cost if max_cost else setbacks < SHRINKING.setbacks:
            aim = max(SHRINKING.aim, 1.5 * rung.error) if max_cost else SHRINKING.aim
            stride = SHRINKING.stride * (1 - rung.error / aim) * rung.candidate.cost
            stride = max(stride * 0.5**setbacks, SHRINKING.least_stride)
            cost = max(rung.candidate.cost - stride, (max_cost or 0) - SHRINKING.least_stride / 4)
            smaller, made = without(rung.candidate, self._ranked(rung.candidate), cost)
            if not made:
                break
            smaller = self.tuner.tuned(smaller, SHRINKING.updates * self.tune)
            if self.tune and rung.error > SHRINKING.aim / 2:  # near the aim, the few hard cases decide
                smaller = self._tuned_on_hard(smaller, SHRINKING.updates)
            found = self._surveyed(smaller)
            acceptable = found.error <= aim and found.steps <= SHRINKING.stiffer
            if acceptable or (max_cost and setbacks == SHRINKING.setbacks - 1):
                self.ladder.append(rung := found)
                setbacks = 0 if max_cost else setbacks
            else:
                self._prices |= {own.key: BLAME / REMEMBERED * self._prices[own.key] for own in made}
                setbacks += 1

    def polished(self, rung: Rung, max_cost: float | None) -> Rung:
        """Tuned further, unless that gains nothing or takes it over its budget."""
        if not self.tune or not rung.candidate.changed.any():
            return rung
        found = self._surveyed(self._tuned_on_hard(rung.candidate, SHRINKING.polish))
        affordable = found.candidate.cost <= max(max_cost or np.inf, rung.candidate.cost)
        return found if found.error < rung.error and affordable else rung

    def _ranked(self, candidate: Candidate) -> list[Removal]:
        removals = ranked_removals(candidate, self.goal, self.training, self.random)
        self._prices = {
            own.key: max(own.harm / own.saving, REMEMBERED * self._prices.get(own.key, 0)) for own in removals
        }
        return sorted(removals, key=lambda own: self._prices[own.key])

    def learn(self, cases: Sequence[Case], candidate: Candidate) -> None:
        """Add the hard runs of a failed verdict to the training."""
        self.training.add(
            [_minding_co(self.goal, c) for c in cases], self.goal.errors(candidate.model, cases)
        )

    def _tuned_on_hard(self, candidate: Candidate, updates: int) -> Candidate:
        """All of the training is run first, so that tuning meets the rare air in which the candidate errs."""
        self.training.note(np.arange(len(self.training.cases)), self._errors(candidate, self.training)[0])
        return self.tuner.tuned(candidate, updates)

    def _errors(self, candidate: Candidate, runs: TrainingSet) -> tuple[np.ndarray, float]:
        """Each case's worst deviation, in bands, and the solver's steps against the stock mechanism's."""
        model, cases, errors = candidate.model, runs.cases, np.full(len(runs.cases), FAILED)
        prepared = batches(
            runs.systems(model.scheme), by_effort(cases, range(len(cases))), model.traits.stiff
        )
        steps = 0
        for i, values, effort in outcomes(prepared, self.goal.probe(model), True):
            steps += effort
            if values is not None:
                errors[i] = np.abs((values - cases[i].reference) / cases[i].tolerance).max()
        return errors, steps / max(sum(case.effort for case in cases), 1)

    def _surveyed(self, candidate: Candidate) -> Rung:
        errors, steps = self._errors(candidate, self.survey)
        rung = Rung(candidate, tail_error(errors, SHRINKING.tail), float(errors.max()), steps)
        self.tried.append(rung)
        text = f"cost {candidate.cost:.2f} of stock, with the worst runs at {rung.error:.0%} of the band"
        self.progress(text, len(self.tried), None)
        return rung


def _minding_co(goal: Goal, case: Case) -> Case:
    """A run's CO is mostly background, but a whole model's is made. So the band is taken of what is made."""
    if not {"CO", "HCHO"} <= set(goal.targets):
        return case
    co, hcho = (goal.targets.index(name) for name in ("CO", "HCHO"))
    tolerance = case.tolerance.copy()
    tolerance[:, co] = tolerance[:, co].clip(max=SHRINKING.co_made * tolerance[:, hcho].mean())
    return case._replace(tolerance=tolerance.clip(SHRINKING.co_noise * case.tolerance))
