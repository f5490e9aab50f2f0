"""The few reactions whose numbers close most of the gap, by Gauss-Newton steps within the balances."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.sparse import csr_array, eye_array

from compare.sensitivity.levers import RATE
from reducer.graft.refitting.levers import Levers
from reducer.graft.refitting.settings import REFITTING
from reducer.reference.cases import Case, Goal
from reducer.reference.traits import Kind
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.parameters import Values
from reducer.tuning.training import TrainingSet
from scheme.support.progress import Progress

STIFF = 1e4  # the pull that holds a lever to a value


class _MeanDeviation(Loss):
    """|u|, rounded off near zero. So few species cannot follow every run, and the worst are not stressed."""

    weights: np.ndarray  # of the targets and the held species

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = np.hypot(u, self.knee)
        return self.weights * (size - self.knee), self.weights / size


class Search:
    """``setting`` is where it stands."""

    def __init__(
        self, levers: Levers, goal: Goal, cases: Sequence[Case], random: np.random.Generator
    ) -> None:
        self.levers, self.goal, self.random = levers, goal, random
        self.setting, of_yield = np.zeros(len(levers.reaction)), levers.product != RATE
        # A held species counts by its deviation over the stock one, so that none is given up for another.
        stock = np.vstack(goal.deviations(levers.model(self.setting), cases[: REFITTING.survey]))
        targets, held = np.split(abs(stock).mean(axis=0), [len(goal.targets)])
        share = REFITTING.held_weight * max(targets.sum(), 0.1) / max(len(held), 1)
        self.training, self.loss = TrainingSet(cases), _MeanDeviation(REFITTING.smooth)
        self.loss.weights = np.append(np.ones(len(targets)), share / np.maximum(held, 1))

        # Tuning gives the slopes of the reactions of all species that are not base, and of their products.
        model = levers.model(1.0 * levers.is_new)
        tuned = np.isin(levers.columns, levers.scheme.reactants[levers.reaction, 0])
        traits = replace(model.traits, kind=np.where(tuned, Kind.OTHER, Kind.BASE), kept=tuned)
        self.fit = Fit(model._replace(traits=traits), goal, self.training)
        self.rows, slots = levers.rows[self.fit.parameters.rows], self.fit.parameters.yields
        rows, self.slots = (
            self.rows,
            (self.rows[slots.reaction], np.append(levers.columns, -1)[slots.species]),
        )
        place = {pair: i for i, pair in enumerate(zip(*self.slots, strict=True))}
        moved = [
            place[pair] for pair in zip(levers.reaction[of_yield], levers.product[of_yield], strict=True)
        ]
        self.rate_slopes = csr_array(eye_array(2 * len(rows)))[
            :, rows.searchsorted(levers.reaction[~of_yield])
        ]
        self.yield_slopes = csr_array(eye_array(len(slots.reaction)))[:, moved]
        self.sketches: list[np.ndarray] = []
        self.measure()

    def measure(self) -> None:
        """On a new minibatch: the gradient of ln(loss), and one more sketch of its curvature."""
        values = Values(
            log_rate=np.log(self.levers.factors(self.setting))[self.rows],
            activation=np.zeros(len(self.rows)),
            rate_slopes=self.rate_slopes,
            yield_slopes=self.yield_slopes,
            log_pressure=np.zeros(0),
            heat=np.zeros(0),
            yields=self.levers.products(self.setting)[self.slots] * (self.slots[1] >= 0),
        )
        minibatch = self.training.draw(REFITTING.minibatch, self.random)
        sketch = self.fit.sketch(values, minibatch, self.loss, REFITTING.sums, self.random)
        loss = sketch.loss + 1.0  # there is nothing to gain below one band in one hour
        self.gradient = sketch.slopes @ sketch.residuals / loss
        newest = sketch.slopes * np.sqrt((1 - REFITTING.fading * bool(self.sketches)) / loss)
        self.sketches = [*(old * np.sqrt(REFITTING.fading) for old in self.sketches[-5:]), newest]

    def best(self, free: np.ndarray) -> tuple[np.ndarray, float]:
        """The step that the slopes advise for these levers, and the share of the loss that it saves."""
        now, is_new = self.setting[free], self.levers.is_new[free]
        # Each change costs in proportion to its size, which leaves most numbers alone.
        pull = REFITTING.change_cost / np.where(is_new, 1, np.maximum(abs(now), 2 * REFITTING.least_change))
        return self._step(free, self.gradient[free] + pull * now + REFITTING.new_product_cost * is_new, pull)

    def _step(self, free: np.ndarray, gradient: np.ndarray, pull: np.ndarray) -> tuple[np.ndarray, float]:
        levers, slopes = self.levers, np.hstack([sketch[free] for sketch in self.sketches]).astype(float)
        curvature = slopes @ slopes.T + np.diag(pull)
        balances, one = levers.constraints(free), np.eye(len(free))
        matrix = np.vstack([balances.A, -balances.A, one, -one])
        least = np.concatenate([balances.lb, -balances.ub, levers.lowest[free], -levers.highest[free]])
        binding, least = np.isfinite(least) & matrix.any(axis=1), least - matrix @ self.setting[free] - 1e-7
        step = _least_within(curvature, gradient, matrix[binding], least[binding])
        return step, float(-step @ (gradient + curvature @ step / 2))

    def update(self, free: np.ndarray, length: float = 1.0) -> None:
        step = self.best(free)[0]
        self.setting[free] += step * min(length, REFITTING.longest_update / (abs(step).max() + 1e-30))
        self.measure()

    def refit(self, allowed: np.ndarray, progress: Progress) -> np.ndarray:
        """Fit the reactions that promise most, and then give back to the stock those that do least.

        ``allowed`` is a mask of the levers.
        """
        reaction = self.levers.reaction
        own = {row: np.flatnonzero(allowed & (reaction == row)) for row in np.unique(reaction[allowed])}
        chosen = sorted(own, key=lambda row: -self.best(own[row])[1])[: REFITTING.first_reactions]
        updates = REFITTING.updates
        while chosen:
            progress(f"refitting {len(chosen)} reactions", 0, None)
            for _ in range(updates):
                self.update(np.flatnonzero(allowed & np.isin(reaction, chosen)))
            slopes = np.hstack(self.sketches)
            effects = {row: np.sum((self.setting[own[row]] @ slopes[own[row]]) ** 2) / 2 for row in chosen}
            chosen.sort(key=lambda row: -effects[row])
            staying = sum(effect > REFITTING.worth for effect in effects.values())
            staying = min(staying, max(len(chosen) - REFITTING.at_once, REFITTING.most_reactions))
            if staying == len(chosen):
                break
            chosen, updates = chosen[:staying], 1
            self.setting = self.setting * np.isin(reaction, chosen)
            self.measure()
        return self.polished(np.flatnonzero(allowed & np.isin(reaction, chosen)))

    def polished(self, free: np.ndarray) -> np.ndarray:
        """The setting, after updates that shorten to take the noise out, and with small changes undone."""
        for left in range(REFITTING.polish if len(free) else 0, 0, -1):
            self.update(free, min(2 * left / REFITTING.polish, 1))
        for _ in range(3 if len(free) else 0):  # the other numbers make up for those that are tidied
            now = self.setting[free]
            tidy = self.levers.tidied(self.setting)[free]
            pull = np.where(np.isnan(tidy), REFITTING.change_cost, STIFF)
            self.setting[free] += self._step(free, pull * np.nan_to_num(now - tidy), pull)[0]
        return self.levers.rounded(self.setting)


def _least_within(
    curvature: np.ndarray, gradient: np.ndarray, matrix: np.ndarray, least: np.ndarray
) -> np.ndarray:
    """The x with matrix @ x >= least that minimises x @ gradient + x @ curvature @ x / 2.

    Lawson and Hanson (1974), Solving Least Squares Problems, chapter 23, turn this into one call of NNLS.
    """
    root = cholesky(curvature, lower=True)
    shift, rows = (solve_triangular(root, own, lower=True) for own in (gradient, matrix.T))
    system, last = np.vstack([rows, least + shift @ rows]), np.eye(len(shift) + 1)[-1]
    system /= np.linalg.norm(system, axis=0)
    left = system @ nnls(system, last, maxiter=30 * system.shape[1])[0] - last
    return solve_triangular(root.T, -left[:-1] / left[-1] - shift)
