from dataclasses import replace

import numpy as np
import pytest

from reducer.lumping.cluster import Tree
from reducer.lumping.lump import lump
from reducer.reference.bounds import Bounds
from reducer.reference.fluxes import measure_fluxes
from reducer.settings import TUNING
from reducer.tuning.curvature import Curvature, Memory
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.training import Minibatch, TrainingSet
from reducer.tuning.tune import bounded, tune
from scheme.rates import air_density


@pytest.fixture(scope="module")
def rough(propane, days, model_of, goal_of):
    reference, goal = model_of(propane), goal_of(propane)
    cases, fluxes = goal.cases(reference, days), measure_fluxes(propane, reference.traits, days)
    plan = Tree(reference, fluxes, goal, cases, np.random.default_rng(0), np.arange(propane.n_species)).plan(
        12
    )
    goal = replace(goal, bounds=Bounds.of(reference, fluxes))
    return Fit(bounded(lump(reference, fluxes, plan), goal), goal, TrainingSet(cases))


def sketch_at(fit, x, seed=0, sums=3):
    count = len(fit.cases)
    minibatch = Minibatch(np.arange(count)[::-1], np.arange(1, count + 1) / sum(range(count + 1)))
    return fit.sketch(fit.parameters.values(x), minibatch, Loss(1.0), sums, np.random.default_rng(seed))


def test_the_adjoint_gradient_matches_finite_differences(rough):
    sketch = sketch_at(rough, np.zeros(rough.parameters.size))
    gradient, random = sketch.slopes @ sketch.residuals, np.random.default_rng(1)
    for _ in range(3):
        step = 0.02 * np.sign(gradient) * random.random(len(gradient))
        up, down = (sketch_at(rough, sign * step).loss for sign in (1, -1))
        assert gradient @ step == pytest.approx((up - down) / 2, rel=0.15)


def test_rates_at_their_bounds_have_the_slopes_that_differences_show(rough):
    """Or tuning counts on a change that does not happen, and upsets a branching ratio."""
    rates, random = rough.parameters.rates, np.random.default_rng(0)
    x, step = random.normal(0, 8, (2, len(rates.free))), random.normal(0, 1e-6, (2, len(rates.free)))
    *here, slopes = rates.changes(*x)
    assert (here[0] != x[0] * TUNING.rate_step)[rates.free].mean() > 0.3  # many are at a bound
    moved = np.concatenate(rates.changes(*(x + step))[:2]) - np.concatenate(here)
    assert moved == pytest.approx(slopes @ step.ravel(), rel=1e-3, abs=1e-9)


def test_yields_have_the_slopes_that_differences_show(rough):
    yields, random = rough.parameters.yields, np.random.default_rng(0)
    x, step = (random.normal(0, size, len(yields.start)) for size in (1, 1e-4))
    here, slopes = yields.changed(x)
    assert yields.changed(x + step)[0] - here == pytest.approx(slopes @ step, rel=0.02, abs=2e-7)


@pytest.mark.parametrize("shape", [(20, 50), (50, 20)])
def test_both_sides_of_a_sketch_solve_the_damped_normal_equations(shape):
    random = np.random.default_rng(0)
    sketch, residuals, pull = (random.normal(size=size) for size in (shape, shape[1], shape[0]))
    matrix = sketch @ sketch.T + np.diag(0.5 + TUNING.caution * (sketch**2).sum(axis=1))
    curvature = Curvature(sketch.astype(np.float32), 0.5)
    step = np.linalg.solve(matrix, sketch @ residuals + pull)
    assert curvature(residuals, pull) == pytest.approx(step, rel=5e-3, abs=5e-3)
    left = residuals @ residuals - residuals @ sketch.T @ np.linalg.solve(matrix, sketch @ residuals)
    assert curvature.unexplained(residuals[None].astype(np.float32))[0] == pytest.approx(left / 2, rel=1e-2)


@pytest.mark.parametrize("as_sum", [True, False])
def test_the_memory_of_curvature_fades(as_sum):
    random, memory = np.random.default_rng(0), Memory(20, 0.5)
    memory.gram = memory.gram if as_sum else None
    sketches, residuals, pull = random.normal(size=(3, 20, 8)), random.normal(size=8), random.normal(size=20)
    for sketch in sketches:
        found = memory.step(sketch.astype(np.float32), residuals, pull)
    weights = TUNING.fading ** np.array([2, 1, 0])
    matrix = np.einsum("s,sik,sjk->ij", weights, sketches, sketches)
    matrix += np.diag(0.5 * weights.sum() + TUNING.caution * matrix.diagonal())
    assert found == pytest.approx(
        np.linalg.solve(matrix, sketches[-1] @ residuals + pull), rel=5e-3, abs=1e-3
    )


@pytest.mark.parametrize("shape", [(20, 50), (50, 20)])
def test_holding_parameters_costs_as_much_as_fitting_without_them(shape):
    random = np.random.default_rng(0)
    sketch, columns = (random.normal(size=size).astype(np.float32) for size in (shape, (3, shape[1])))
    rows, held = np.array([0, 2]), np.array([1, 4, 5, 11])
    found = Curvature(sketch, 0.5).unexplained(columns, [(rows, held)])
    without = Curvature(np.delete(sketch, held, axis=0), 0.5).unexplained(columns)
    assert found[rows] == pytest.approx(without[rows], rel=1e-2)
    assert found[1] == pytest.approx(Curvature(sketch, 0.5).unexplained(columns)[1])


def test_hard_cases_are_taught_most_and_easy_ones_are_not_forgotten(rough):
    training, random = TrainingSet(rough.cases * 25), np.random.default_rng(0)
    training.hardness = np.where(np.arange(200) < 5, 2.0, 0.2)
    minibatches = [training.draw(32, random) for _ in range(100)]
    counts = np.bincount(np.concatenate([minibatch.rows for minibatch in minibatches]))
    assert counts[:5].tolist() == [100] * 5
    assert 0 < counts[5:].min() <= counts[5:].max() < 35
    assert minibatches[0].weights.sum() == pytest.approx(1)


def test_tuning_lowers_the_error_of_the_scheme_it_returns(rough, propane, goal_of):
    goal, model = goal_of(propane), rough.parameters.model
    tuned = tune(model, goal, TrainingSet(rough.cases), 12, np.random.default_rng(0))
    before, after = (goal.errors(each, rough.cases) for each in (model, tuned))
    assert after.max() < 0.5 * before.max()


@pytest.mark.parametrize("seed", range(5))
def test_no_parameters_break_the_chemistry(rough, seed):
    before, traits, _ = rough.parameters.model
    x = np.random.default_rng(seed).normal(0, 4, rough.parameters.size)
    after = rough.parameters.tuned(rough.parameters.values(x)).scheme
    assert after.products.data.min() >= 0
    assert np.abs(after.stoichiometry() @ traits.nitrogen).max() < 1e-6
    carbon = [scheme.stoichiometry() @ traits.carbon for scheme in (before, after)]
    assert carbon[1] == pytest.approx(carbon[0], abs=1e-6) and carbon[0].max() < 1e-6
    dark = np.bincount(after.terms.reaction, after.terms.light >= 0) == 0
    made_before, made_after = (s.stoichiometry() @ traits.radical.astype(float) for s in (before, after))
    assert (made_after <= np.maximum(made_before, 0) + 1e-6)[dark].all()
    k_before, k_after = (s.thermal_factors(298, air_density(298, 101325), 0) for s in (before, after))
    reactants = after.reactants[after.terms.reaction]
    assert k_after[reactants[:, 1] >= 0].max() <= 3e-10
    untouched = (traits.kept | traits.base)[reactants[:, 0]]
    assert (k_after == k_before)[untouched].all()


def test_one_run_that_stays_outside_weighs_less_than_many_that_leave_briefly():
    loss, deviations = Loss(0.5, 1.5), np.zeros((11, 240, 3))
    deviations[0, :, 0] = deviations[1:, :4, 0] = 1.2
    by_run = loss(deviations)[0].sum(axis=(1, 2))
    assert by_run[1] < by_run[0] < by_run[1:].sum()
