"""The reducer's parts, on schemes small enough to check by hand or by finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from boxmodel import default_targets
from reducer.cases import Goal
from reducer.cluster import Tree, bypass, short_lived
from reducer.costs import move_costs
from reducer.fit import Fit, Lesson, Loss
from reducer.lump import Model, Plan, lump
from reducer.moves import plan_of, possible_moves
from reducer.parameters import COLLISION_LIMIT, Parameters
from reducer.prune import pruned
from reducer.ranking import Ranking
from reducer.syllabus import Syllabus
from reducer.traits import Kind, describe
from reducer.tune import CAUTION, SMALL_LOSS, Curvature, tune
from reducer.usage import measure
from scheme import Law, Reaction, Scheme, Term, read_scheme, restrict
from scheme.edit import join, select
from scheme.rates import air_density
from scheme.species import Species


def model_of(scheme):
    traits = describe(scheme, default_targets(scheme), np.zeros((scheme.n_species, 0)))
    return Model(scheme, traits, {name: [name] for name in scheme.species.names})


def goal_of(scheme):
    targets = tuple(default_targets(scheme))
    return Goal(targets, (0.2,) * len(targets), ())


@pytest.fixture(scope="module")
def forked(propane):
    """VOC gives A and B at 1:3; they react alike but for their products, A's by way of a fast radical."""
    k = Term(5e-12, Law(b=-300))
    reactions = [
        Reaction(("VOC", "OH"), {"A": 0.25, "B": 0.75, "HO2": 1}, (Term(1e-11),)),
        Reaction(("A", "OH"), {"AO": 1}, (k,)),
        Reaction(("AO",), {"HCHO": 2, "HO2": 1}, (Term(3e5),)),
        Reaction(("AO",), {"CO": 2, "HO2": 1}, (Term(1e5),)),
        Reaction(("B", "OH"), {"CO": 2, "HO2": 1}, (k,)),
    ]
    methane = restrict(propane, [])
    return model_of(replace(join(methane, Scheme.from_reactions("fork", reactions)), precursors=("VOC",)))


def test_bypassing_and_lumping_weight_by_flux(forked, days):
    scheme, row = forked.scheme, forked.scheme.species.index
    usage = measure(scheme, forked.traits, days)
    fast = short_lived(forked, usage)
    assert scheme.species.names_of(fast) == ["AO"]
    owner = np.where(fast, -1, np.arange(scheme.n_species))
    owner[row("A")] = row("B")
    lumped = lump(forked, usage, Plan(owner, bypass(usage, fast)))
    (reaction,) = (r for r in lumped.scheme.reactions() if r.reactants[0] == "B")
    assert reaction.products == pytest.approx({"HCHO": 0.25 * 1.5, "CO": 0.25 * 0.5 + 0.75 * 2, "HO2": 1})
    assert (reaction.terms[0].scale, reaction.terms[0].law.b) == pytest.approx((5e-12, -300), rel=1e-6, abs=0)
    assert lumped.members["B"] == ["B", "A"]
    goal = goal_of(scheme)
    assert goal.errors(lumped, goal.cases(forked, days), 3e-3).max() < 0.03  # this lump is exact


def test_peroxy_radicals_in_a_fast_equilibrium_are_not_bypassed(shared, days):
    """Isoprene's adducts lose O2 again at once, yet their slow reaction with NO decides their fate."""
    model = model_of(restrict(read_scheme(shared / "mechanisms" / "mcm_3.3.1.fac"), ["C5H8"]))
    fast = model.scheme.species.names_of(short_lived(model, measure(model.scheme, model.traits, days)))
    assert {"ISOPBO", "CISOPA"} <= set(fast)
    assert not {"CISOPAO2", "CISOPCO2", "ISOPAO2"} & set(fast)


def test_classes_and_nitrogen_are_found_without_structures(shared):
    scheme = restrict(read_scheme(shared / "mechanisms" / "mcm_3.3.1.fac"), ["NC7H16", "C5H8"])
    known = model_of(scheme).traits
    found = model_of(replace(scheme, species=Species.from_names(scheme.species.names))).traits
    assert (found.nitrogen == known.nitrogen).mean() > 0.99
    assert (found.kind == known.kind).mean() > 0.97
    expected = {"HEPTO2": Kind.PEROXY, "CH3CO3": Kind.ACYL_PEROXY, "MPAN": Kind.PAN, "HEPTNO3": Kind.NITRATE}
    expected |= {"HEPTOOH": Kind.HYDROPEROXIDE, "MVK": Kind.CARBONYL, "HCHO": Kind.BASE}
    assert {name: found.kind[scheme.species.index(name)] for name in expected} == expected
    assert known.base.sum() == 28


@pytest.fixture(scope="module")
def rough(propane, days):
    reference, goal = model_of(propane), goal_of(propane)
    cases, usage = goal.cases(reference, days), measure(propane, reference.traits, days)
    plan = Tree(reference, usage, goal, cases, np.random.default_rng(0)).plan(
        12, np.arange(propane.n_species)
    )
    return Fit(lump(reference, usage, plan), goal, cases)


def sketch_at(fit, x, seed=0, sums=4):
    count = len(fit.cases)
    lesson = Lesson(np.arange(count)[::-1], np.arange(1, count + 1) / sum(range(count + 1)))
    return fit.sketch(fit.parameters.values(x), lesson, Loss(1.0), sums, np.random.default_rng(seed))


def test_the_adjoint_gradient_matches_finite_differences(rough):
    sketch = sketch_at(rough, np.zeros(rough.parameters.size))
    gradient, random = sketch.slopes @ sketch.residuals, np.random.default_rng(1)
    for _ in range(3):
        step = 0.02 * np.sign(gradient) * random.random(len(gradient))
        up, down = (sketch_at(rough, sign * step).loss for sign in (1, -1))
        assert gradient @ step == pytest.approx((up - down) / 2, rel=0.15)


@pytest.mark.parametrize("shape", [(20, 50), (50, 20)])
def test_both_sides_of_a_sketch_solve_the_damped_normal_equations(shape):
    random = np.random.default_rng(0)
    sketch, residuals, pull = (random.normal(size=size) for size in (shape, shape[1], shape[0]))
    matrix = sketch @ sketch.T + np.diag(0.5 + CAUTION * (sketch**2).sum(axis=1))
    curvature = Curvature(sketch.astype(np.float32), 0.5)
    step = np.linalg.solve(matrix, sketch @ residuals + pull)
    assert curvature(residuals, pull) == pytest.approx(step, rel=5e-3, abs=5e-3)
    left = residuals @ residuals - residuals @ sketch.T @ np.linalg.solve(matrix, sketch @ residuals)
    assert curvature.unexplained(residuals[None].astype(np.float32))[0] == pytest.approx(left / 2, rel=1e-2)


@pytest.mark.parametrize("shape", [(20, 50), (50, 20)])
def test_holding_parameters_costs_as_much_as_fitting_without_them(shape):
    random = np.random.default_rng(0)
    sketch, columns = (random.normal(size=size).astype(np.float32) for size in (shape, (3, shape[1])))
    rows, held = np.array([0, 2]), np.array([1, 4, 5, 11])
    found = Curvature(sketch, 0.5).unexplained(columns, [(rows, held)])
    without = Curvature(np.delete(sketch, held, axis=0), 0.5).unexplained(columns)
    assert found[rows] == pytest.approx(without[rows], rel=1e-2)
    assert found[1] == pytest.approx(Curvature(sketch, 0.5).unexplained(columns)[1])


@pytest.fixture(scope="module")
def twins(propane):
    """VOC gives two acyl radicals with their PANs, alike but that B, the minor one, gives no HCHO."""
    reactions = [Reaction(("VOC", "OH"), {"A": 0.99, "B": 0.01}, (Term(1e-11),))]
    for name, carbonyl in (("A", "HCHO"), ("B", "CO")):
        reactions += [
            Reaction((name, "NO"), {"NO2": 1, "HO2": 1, carbonyl: 1}, (Term(2e-11),)),
            Reaction((name, "HO2"), {"CO": 1}, (Term(1.4e-11),)),
            Reaction((name, "NO2"), {f"{name}PAN": 1}, (Term(1e-11),)),
            Reaction((f"{name}PAN",), {name: 1, "NO2": 1}, (Term(2e16, Law(b=13500)),)),
        ]
    methane = restrict(propane, [])
    return model_of(replace(join(methane, Scheme.from_reactions("twins", reactions)), precursors=("VOC",)))


def test_a_radical_goes_with_its_reservoir_at_the_cost_that_a_run_shows(twins, days):
    goal, count = goal_of(twins.scheme), twins.scheme.n_species
    model = lump(twins, measure(twins.scheme, twins.traits, days), plan_of([], count))
    cases, usage = goal.cases(model, days), measure(model.scheme, model.traits, days)
    row, loss = model.scheme.species.index, Loss(1e3)
    pairs = [move for move in possible_moves(model, usage) if move.reservoir]
    lesson = Lesson(np.arange(len(cases)), np.full(len(cases), 1 / len(cases)))
    before, _ = move_costs(Fit(model, goal, cases), usage, pairs, lesson, loss, np.random.default_rng(0))
    assert {move.into >= 0 for move in pairs if move.species == row("B")} == {True, False}
    for move, foreseen in zip(pairs, before, strict=True):
        smaller = lump(model, usage, plan_of([move], count))
        assert smaller.scheme.n_species <= count - 2
        assert np.abs(smaller.scheme.stoichiometry() @ smaller.traits.nitrogen).max() < 1e-9
        caused = np.mean([loss(u)[0].sum() for u in goal.deviations(smaller, cases, 3e-3)]) / SMALL_LOSS
        if move.into >= 0:
            assert smaller.members["APAN"] == ["APAN", "BPAN"]
            assert max(foreseen, caused) < 1e-3  # this lump is exact
        elif move.species == row("B"):
            assert foreseen == pytest.approx(caused, rel=0.25)


def test_hard_cases_are_taught_most_and_easy_ones_are_not_forgotten():
    syllabus, random = Syllabus(range(200)), np.random.default_rng(0)
    syllabus.hardness = np.where(np.arange(200) < 5, 2.0, 0.2)
    lessons = [syllabus.lesson(32, random) for _ in range(100)]
    counts = np.bincount(np.concatenate([lesson.rows for lesson in lessons]))
    assert counts[:5].tolist() == [100] * 5
    assert 0 < counts[5:].min() <= counts[5:].max() < 35
    assert lessons[0].weights.sum() == pytest.approx(1)


def test_tuning_lowers_the_error_of_the_scheme_it_returns(rough, propane):
    goal, model = goal_of(propane), rough.parameters.model
    tuned = tune(model, goal, Syllabus(rough.cases), 12, np.random.default_rng(0))
    before, after = (goal.errors(each, rough.cases, 1e-2) for each in (model, tuned))
    assert after.max() < 0.5 * before.max()


@pytest.mark.parametrize("seed", range(5))
def test_no_parameters_break_the_chemistry(rough, seed):
    before, traits, _ = rough.parameters.model
    x = np.random.default_rng(seed).normal(0, 4, rough.parameters.size)
    after = Parameters(rough.parameters.model).tuned(x).scheme
    assert after.products.data.min() >= 0
    assert np.abs(after.stoichiometry() @ traits.nitrogen).max() < 1e-6
    dark = np.bincount(after.terms.reaction, after.terms.light >= 0) == 0
    made_before, made_after = (s.stoichiometry() @ traits.radical.astype(float) for s in (before, after))
    assert (made_after <= np.maximum(made_before, 0) + 1e-6)[dark].all()
    k_before, k_after = (s.thermal_factors(298, air_density(298, 101325), 0) for s in (before, after))
    reactants = after.reactants[after.terms.reaction]
    assert k_after[reactants[:, 1] >= 0].max() <= COLLISION_LIMIT
    untouched = (traits.kept | traits.base)[reactants[:, 0]]
    assert (k_after == k_before)[untouched].all()


def test_a_growing_core_ranks_species_as_runs_of_the_whole_do(propane, days):
    model = model_of(propane)
    made = measure(propane, model.traits, days).production()
    busy = (made / made[~model.traits.base].max(axis=0)).max(axis=1)
    ranking = Ranking(model, days)
    ranking.widen(60)
    assert not ranking.core.all()
    first = np.argsort(-busy * model.traits.free)[:15]
    assert ranking.busy[first] == pytest.approx(busy[first], rel=0.15)


def test_a_skeleton_conserves_nitrogen_and_radicals(propane, days):
    model = model_of(propane)
    ranking = Ranking(model, days)
    ranking.widen(propane.n_species)
    smaller, traits, _ = pruned(model, ranking.busy, ranking.futures(goal_of(propane)), 45)
    assert smaller.n_species < 0.75 * propane.n_species
    assert np.abs(smaller.stoichiometry() @ traits.nitrogen).max() < 1e-9
    same = select(propane, propane.among(propane.species.mask(smaller.species.names)))
    radicals = model.traits.radical[propane.species.mask(same.species.names)].astype(float)
    assert smaller.products @ traits.radical.astype(float) == pytest.approx(
        csr_array(same.products) @ radicals
    )
