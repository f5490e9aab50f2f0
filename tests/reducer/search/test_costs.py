from dataclasses import replace

import numpy as np
import pytest

from boxmodel import Envelope, sample_envelope
from reducer.lumping.lump import lump
from reducer.lumping.removals import Removal, going, loop_gains, plan_of, possible_removals, without_catalysts
from reducer.reference.fluxes import measure_fluxes
from reducer.search.costs import options
from reducer.search.cuts import Cut, after
from reducer.search.pricing import Pricing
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


def ranked(model, goal, cases, fluxes, pricing=None):
    minibatch = Minibatch(np.arange(len(cases)), np.full(len(cases), 1 / len(cases)))
    fit, prices = Fit(model, goal, TrainingSet(cases)), (pricing or Pricing()).prices(model)
    return fit, options(fit, goal.bounds, fluxes, prices, minibatch, Loss(1e3), np.random.default_rng(0))


def caused_by(smaller, goal, cases):
    return np.mean([Loss(1e3)(u)[0].sum() for u in goal.deviations(smaller, cases)]) / TUNING.small_loss


def test_a_radical_goes_with_its_reservoir_at_the_cost_that_a_run_shows(twins, days, goal_of):
    goal, count = goal_of(twins.scheme), twins.scheme.n_species
    model = lump(twins, measure_fluxes(twins.scheme, twins.traits, days), plan_of([], count))
    cases, fluxes = goal.cases(model, days), measure_fluxes(model.scheme, model.traits, days)
    row = model.scheme.species.index
    pairs = [removal for removal in possible_removals(model, fluxes, goal.bounds) if removal.reservoir]
    estimates = {option.change: option.before for option in ranked(model, goal, cases, fluxes)[1]}
    assert {removal.into >= 0 for removal in pairs if removal.species == row("B")} == {True, False}
    for removal in pairs:
        smaller = lump(model, fluxes, plan_of([removal], count))
        assert smaller.scheme.n_species <= count - 2
        assert np.abs(smaller.scheme.stoichiometry() @ smaller.traits.nitrogen).max() < 1e-9
        foreseen, caused = estimates[removal], caused_by(smaller, goal, cases)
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
    fluxes = measure_fluxes(model.scheme, model.traits, days)
    found = [o for o in ranked(model, goal, goal.cases(model, days), fluxes)[1] if o.name == "MIXED"]
    blend = dict(min(found, key=lambda option: option.before).change.stand_ins)
    assert blend == pytest.approx({row("A"): 0.7, row("B"): 0.3}, abs=0.02)


def test_a_radical_that_gives_way_to_its_own_source_is_known_to_close_a_cycle(propane, model_of, days):
    """The cycle's exits take 1% of PHO and 10% of PHO2, and only the first would be left."""
    reactions = [
        Reaction(("VOC", "OH"), {"PHO": 1}, (Term(1e-11),)),
        Reaction(("PHO", "NO"), {"PHO2": 1, "NO": 1}, (Term(99e-12),)),
        Reaction(("PHO", "NO"), {"CO": 1, "NO": 1}, (Term(1e-12),)),
        Reaction(("PHO2", "NO"), {"PHO": 0.9, "END": 0.1, "NO2": 1}, (Term(1e-11),)),
        Reaction(("END", "OH"), {"CO": 1}, (Term(1e-11),)),
    ]
    model = model_of(
        replace(join(restrict(propane, []), Scheme.from_reactions("", reactions)), precursors=("VOC",))
    )
    row, fluxes = model.scheme.species.index, measure_fluxes(model.scheme, model.traits, days)
    closing, opening = (Removal(row("PHO2"), -1, ((row(name), 1.0),)) for name in ("PHO", "END"))
    assert loop_gains(model, fluxes, [closing, opening]) == pytest.approx(
        [(1 - 0.99 * 0.9) / 0.01, 1], rel=1e-3
    )
    assert going(model, [closing, opening]) == [tuple(sorted([row("PHO2"), row("END")])), (row("PHO2"),)]


def test_a_molecule_does_not_come_back_whole_from_its_own_reaction(propane, model_of):
    """IC3H7OOH + OH gives IC3H7O2, and with itself in place of that it would use up OH for ever."""
    row = propane.species.index
    removals = [
        Removal(row("IC3H7O2"), -1, ((row("IC3H7OOH"), moles), (row("CH3COCH3"), 1 - moles)))
        for moles in (1, 0.3)
    ]
    assert without_catalysts(model_of(propane), removals).tolist() == [False, True]


class ByParts(Pricing):
    def prices(self, model):
        scheme, usual = model.scheme, super().prices(model)
        return usual._replace(
            reactions=np.ones(scheme.n_reactions),
            products=scheme.products.astype(bool),
            in_pool=usual.species,
        )


def test_each_kind_of_cut_costs_what_a_run_shows(propane, model_of, goal_of):
    """Only small cuts are tried, since the estimate is of first order."""
    days = sample_envelope(8, seed=3, envelope=Envelope(duration_hours=24, nox=(0.05, 1.0)))
    whole, goal = model_of(propane), goal_of(propane)
    model = lump(whole, measure_fluxes(propane, whole.traits, days), plan_of([], propane.n_species))
    cases, fluxes = goal.cases(model, days), measure_fluxes(model.scheme, model.traits, days)
    fit, found = ranked(model, goal, cases, fluxes, ByParts())
    cuts = sorted((o for o in found if isinstance(o.change, Cut) and o.before < 0.5), key=lambda o: -o.before)
    atoms = np.column_stack([model.traits.carbon, model.traits.nitrogen])
    for kind in ((False, False), (True, False), (True, True)):  # from the pool; a reaction; a product
        cut, _, _, foreseen, _ = next(o for o in cuts if (o.change.reaction >= 0, o.change.slot >= 0) == kind)
        thinned, flows = after([cut], fit.parameters, fluxes)
        assert thinned.scheme.products @ atoms == pytest.approx(model.scheme.products @ atoms, abs=2e-3)
        smaller = lump(thinned, flows, plan_of([], model.scheme.n_species))
        assert 0.3 * foreseen < caused_by(smaller, goal, cases) < 2 * foreseen, kind
