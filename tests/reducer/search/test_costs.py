from dataclasses import replace

import numpy as np
import pytest

from reducer.lumping.lump import lump
from reducer.lumping.removals import plan_of, possible_removals
from reducer.reference.fluxes import measure_fluxes
from reducer.search.costs import removal_costs
from reducer.settings import TUNING
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.training import Minibatch, TrainingSet
from scheme import Law, Reaction, Scheme, Term, restrict
from scheme.edit import join


@pytest.fixture(scope="module")
def twins(propane, model_of):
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


def test_a_radical_goes_with_its_reservoir_at_the_cost_that_a_run_shows(twins, days, goal_of):
    goal, count = goal_of(twins.scheme), twins.scheme.n_species
    model = lump(twins, measure_fluxes(twins.scheme, twins.traits, days), plan_of([], count))
    cases, fluxes = goal.cases(model, days), measure_fluxes(model.scheme, model.traits, days)
    row, loss = model.scheme.species.index, Loss(1e3)
    pairs = [removal for removal in possible_removals(model, fluxes, goal.bounds) if removal.reservoir]
    minibatch = Minibatch(np.arange(len(cases)), np.full(len(cases), 1 / len(cases)))
    removals, before, _ = removal_costs(
        Fit(model, goal, TrainingSet(cases)),
        goal.bounds,
        fluxes,
        pairs,
        minibatch,
        loss,
        np.random.default_rng(0),
    )
    assert removals[: len(pairs)] == pairs
    assert {removal.into >= 0 for removal in pairs if removal.species == row("B")} == {True, False}
    for removal, foreseen in zip(pairs, before, strict=False):
        smaller = lump(model, fluxes, plan_of([removal], count))
        assert smaller.scheme.n_species <= count - 2
        assert np.abs(smaller.scheme.stoichiometry() @ smaller.traits.nitrogen).max() < 1e-9
        caused = np.mean([loss(u)[0].sum() for u in goal.deviations(smaller, cases)]) / TUNING.small_loss
        if removal.into >= 0:
            assert smaller.members["APAN"] == ["APAN", "BPAN"]
            assert max(foreseen, caused) < 1e-3  # this lump is exact
        elif removal.species == row("B"):
            assert foreseen == pytest.approx(caused, rel=0.35)  # the estimate is of first order


def test_a_species_that_does_what_two_others_do_is_replaced_by_their_blend(propane, model_of, days, goal_of):
    k = (Term(1e-11),)
    reactions = [
        Reaction(("VOC", "OH"), {"A": 0.3, "B": 0.3, "MIXED": 0.4, "HO2": 1}, k),
        Reaction(("A", "OH"), {"HCHO": 2, "HO2": 1}, k),
        Reaction(("B", "OH"), {"CO": 2, "OH": 1}, k),
        Reaction(("MIXED", "OH"), {"HCHO": 1.4, "HO2": 0.7, "CO": 0.6, "OH": 0.3}, k),
    ]
    whole = join(restrict(propane, []), Scheme.from_reactions("blend", reactions))
    model = model_of(replace(whole, precursors=("VOC",)))
    goal, row = goal_of(model.scheme), model.scheme.species.index
    fit, fluxes = (
        Fit(model, goal, TrainingSet(goal.cases(model, days))),
        measure_fluxes(model.scheme, model.traits, days),
    )
    minibatch = Minibatch(np.arange(len(days)), np.full(len(days), 1 / len(days)))
    removals, _, _ = removal_costs(
        fit, goal.bounds, fluxes, [], minibatch, Loss(1e3), np.random.default_rng(0)
    )
    blend = next(dict(removal.stand_ins) for removal in removals if removal.species == row("MIXED"))
    assert blend == pytest.approx({row("A"): 0.7, row("B"): 0.3}, abs=0.02)
