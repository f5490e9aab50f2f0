from dataclasses import replace

import numpy as np
import pytest

from reducer.lumping.lump import lump
from reducer.lumping.removals import plan_of, possible_removals
from reducer.reference.fluxes import measure_fluxes
from reducer.search.costs import removal_costs
from reducer.settings import TUNING
from reducer.tuning.fit import Fit, Loss, Minibatch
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
    pairs = [removal for removal in possible_removals(model, fluxes) if removal.reservoir]
    minibatch = Minibatch(np.arange(len(cases)), np.full(len(cases), 1 / len(cases)))
    before, _ = removal_costs(
        Fit(model, goal, cases), fluxes, pairs, minibatch, loss, np.random.default_rng(0)
    )
    assert {removal.into >= 0 for removal in pairs if removal.species == row("B")} == {True, False}
    for removal, foreseen in zip(pairs, before, strict=True):
        smaller = lump(model, fluxes, plan_of([removal], count))
        assert smaller.scheme.n_species <= count - 2
        assert np.abs(smaller.scheme.stoichiometry() @ smaller.traits.nitrogen).max() < 1e-9
        caused = (
            np.mean([loss(u)[0].sum() for u in goal.deviations(smaller, cases, 3e-3)]) / TUNING.small_loss
        )
        if removal.into >= 0:
            assert smaller.members["APAN"] == ["APAN", "BPAN"]
            assert max(foreseen, caused) < 1e-3  # this lump is exact
        elif removal.species == row("B"):
            assert foreseen == pytest.approx(caused, rel=0.25)
