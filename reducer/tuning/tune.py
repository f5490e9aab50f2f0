"""Tuning: stochastic Gauss-Newton steps on the loss, with a pull toward the untuned values.

Each step learns from another minibatch, so that no few scenarios are overfitted. The sketches of the last
few give the step its shape: it mends this one's deviations and spares what the others depend on.
"""

import numpy as np

from reducer.reference.cases import FAILED, Goal
from reducer.reference.model import Model, without_orphans
from reducer.settings import RULES, RUNS, TUNING
from reducer.tuning.curvature import Memory
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.parameters import Parameters
from reducer.tuning.training import TrainingSet


def tune(model: Model, goal: Goal, training: TrainingSet, steps: int, random: np.random.Generator) -> Model:
    """Minimise ln(loss) plus the pull, so that each move must pay for itself by a share of the loss."""
    fit = Fit(model, goal, training)
    parameters, first = fit.parameters, training.draw(RUNS.minibatch // 2, random).rows
    errors = goal.errors(model, [training.cases[i] for i in first])
    x, step = np.zeros((2, parameters.size))
    # Each parameter of a large mixture moves the loss so little that the full pull would hold it still.
    stiffness = TUNING.pull * min(TUNING.few / max(parameters.size, 1), 1) ** 2
    memory = Memory(parameters.size, 2 * stiffness)  # as much again keeps the updates short
    for left in range(steps, 0, -1):
        values, minibatch = parameters.values(x), training.draw(RUNS.minibatch, random)
        sketch = fit.sketch(values, minibatch, Loss.below(errors), TUNING.sums, random)
        training.note(minibatch.rows, sketch.errors)
        if (sketch.errors == FAILED).mean() > (errors == FAILED).mean() + 0.05:
            x, step = x - step, 0 * step  # the last step made runs fail
            continue
        errors, size = sketch.errors, np.sqrt(sketch.loss + TUNING.small_loss)
        pull = stiffness * x
        length = min(left / (TUNING.settling * steps + 1), 1)
        step = -length * memory.step(sketch.slopes / np.float32(size), sketch.residuals / size, pull)
        step /= max(np.abs(step).max(initial=0) / TUNING.longest_update, 1)
        x = x + step
    return parameters.tuned(parameters.values(x))


def bounded(model: Model, goal: Goal) -> Model:
    """With any rate that lumping took beyond its members' range brought back to it."""
    parameters = Parameters(model, goal.bounds)
    return parameters.tuned(parameters.values())


def _limits(parameters: Parameters, most: int) -> np.ndarray:
    free = parameters.model.traits.free[parameters.reactants[:, 0]]
    return np.where(free, most, max(most, RULES.first_products))


def has_surplus(parameters: Parameters, most: int) -> bool:
    """Whether any reaction has more products than it may."""
    return bool(parameters.yields.surplus(parameters.yields.start, _limits(parameters, most)).any())


def trimmed(model: Model, goal: Goal, training: TrainingSet, most: int, random: np.random.Generator) -> Model:
    """Where a lump's reaction has over ``most`` products, without those that move the targets least."""
    parameters = Parameters(model, goal.bounds)
    yields, values = parameters.yields, parameters.values()
    if has_surplus(parameters, most):
        minibatch = training.draw(2 * RUNS.minibatch, random)
        sketch = Fit(model, goal, training).sketch(values, minibatch, Loss(0.5, 1.0), TUNING.sums, random)
        worth = np.linalg.norm(parameters.split(sketch.slopes)[2], axis=1) * np.sqrt(yields.start)
        values = values._replace(yields=yields.without(yields.surplus(worth, _limits(parameters, most))))
    return without_orphans(parameters.tuned(values))
