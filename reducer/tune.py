"""Tuning: quasi-Newton steps on the loss, with a pull toward the untuned values.

The gradient comes from one backward sweep, whatever the number of parameters. A sketch of the Gauss-Newton
matrix gives the steps their shape, as in Levenberg-Marquardt, and L-BFGS corrects it as the point moves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.linalg.blas import ssyrk

from reducer.cases import FAILED
from reducer.fit import Fit, Loss, Point
from reducer.lump import Model

PULL = 0.04  # moving one parameter by one step must lower ln(loss) by half of this
CARBON_PULL = 0.002  # the same for a step of carbon that a reaction gains
DAMPING = 0.01  # added to the pull when shaping steps
SMALL_LOSS = 0.1  # per case; there is nothing to gain below it
LONGEST_STEP = 1.5  # in any one parameter
KNEE = 0.6  # of the typical worst deviation


class Tuned(NamedTuple):
    model: Model
    errors: np.ndarray  # each training case's worst deviation, in bands


def sketch_sums(fit: Fit) -> int:
    """Rows of the sketch per case. More than this did not speed convergence."""
    return int(np.clip(0.3 * fit.parameters.size / len(fit.cases), 8, 16))


def loss_for(errors: np.ndarray) -> Loss:
    """A loss whose steep part begins below the worst deviations, wherever those are."""
    finite = errors[errors < FAILED]
    high = max(float(np.quantile(finite, 0.85)) if len(finite) else 1.0, 0.3)
    return Loss(KNEE * high, 1.5 * high)


class Curvature:
    """(S S^T + damping)^-1 for a sketch S of shape (parameters, rows), through its smaller side."""

    def __init__(self, sketch: np.ndarray, damping: float) -> None:
        self.sketch = np.nan_to_num(sketch, posinf=0.0, neginf=0.0)
        self.wide = sketch.shape[0] <= sketch.shape[1]
        gram = ssyrk(1.0, self.sketch.T, trans=int(self.wide)).astype(float)
        # Single precision blurs the matrix at about 1e-7 of its size.
        self.damping = damping + 2e-7 * np.trace(gram)
        gram[np.diag_indices_from(gram)] += self.damping
        self.factor = cho_factor(gram, overwrite_a=True, check_finite=False)

    def _solve(self, x: np.ndarray) -> np.ndarray:
        return cho_solve(self.factor, x, check_finite=False)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if self.wide:
            return self._solve(x)
        explained = self.sketch @ self._solve(self.sketch.T @ x.astype(np.float32)).astype(np.float32)
        return (x - explained) / self.damping

    def unexplained(self, columns: np.ndarray) -> np.ndarray:
        """For each disturbance (a row of ``columns``), the loss that is left after tuning against it."""
        upper, whole = self.factor[0].astype(np.float32), (columns**2).sum(axis=1)
        moved = self.sketch @ columns.T if self.wide else columns.T
        reach = (solve_triangular(upper, moved, trans="T", check_finite=False) ** 2).sum(axis=0)
        left = np.maximum(whole - reach, 0) if self.wide else self.damping * reach
        return left / 2


def tune(fit: Fit, iterations: int, random: np.random.Generator) -> Tuned:
    """Minimise ln(loss) plus the pull, so that each move must pay for itself by a share of the loss."""
    parameters = fit.parameters
    x = np.zeros(parameters.size)
    loss = loss_for(fit.at(parameters.values(x), Loss(1.0), gradient=False).errors)

    def objective(x: np.ndarray) -> Point:
        values = parameters.values(x)
        point = fit.at(values, loss)
        gain, slope = parameters.carbon_gain(values)
        pull = PULL * x
        parameters.split(pull)[2][:] += CARBON_PULL * slope.T @ gain
        level = point.loss + SMALL_LOSS
        value = np.log(level) + (PULL * x @ x + CARBON_PULL * gain @ gain) / 2
        return Point(value, point.gradient / level + pull, point.errors)

    point = objective(x)
    sketch = fit.sketch(parameters.values(x), loss, sketch_sums(fit), random)[0]
    gain = parameters.carbon_gain(parameters.values(x))[0]
    level = np.exp(point.loss - CARBON_PULL * gain @ gain / 2)
    shape = Curvature(sketch / np.float32(np.sqrt(level)), PULL + DAMPING)
    history: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(iterations):
        found = _line_search(objective, x, point, _direction(point.gradient, history, shape))
        if found is None and not history:
            break
        if found is None:
            history = []
            continue
        step, change = found[0] - x, found[1].gradient - point.gradient
        if step @ change > 0:
            history.append((step, change))
        x, point = found
    return Tuned(parameters.tuned(x), point.errors)


def _direction(
    gradient: np.ndarray, history: list[tuple[np.ndarray, np.ndarray]], shape: Curvature
) -> np.ndarray:
    """The two-loop recursion of L-BFGS (Nocedal and Wright 2006, algorithm 7.4)."""
    direction, weights = -gradient, []
    for step, change in reversed(history):
        weights.append(step @ direction / (step @ change))
        direction = direction - weights[-1] * change
    direction = shape(direction)
    if history:
        step, change = history[-1]
        direction *= np.clip(step @ change / (change @ shape(change)), 0.01, 100)
    for (step, change), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - change @ direction / (step @ change)) * step
    return direction


def _line_search(
    objective: Callable[[np.ndarray], Point], x: np.ndarray, point: Point, direction: np.ndarray
) -> tuple[np.ndarray, Point] | None:
    length = min(1.0, LONGEST_STEP / (np.abs(direction).max() + 1e-30))
    for _ in range(3):
        trial = objective(x + length * direction)
        if trial.loss < point.loss:
            return x + length * direction, trial
        slope = length * point.gradient @ direction
        length *= np.clip(-slope / (2 * (trial.loss - point.loss - slope) + 1e-30), 0.1, 0.5)
    return None
