from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from boxmodel import Envelope, sample_envelope
from reducer.lumping.cluster import bypass, short_lived
from reducer.lumping.lump import Plan, lump
from reducer.lumping.removals import plan_of
from reducer.reference.fluxes import measure_fluxes
from scheme import Law, Reaction, Scheme, Term, read_scheme, restrict
from scheme.edit import join
from scheme.expression import M


@pytest.fixture(scope="module")
def forked(propane, model_of):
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


def test_bypassing_and_lumping_weight_by_flux(forked, days, goal_of):
    scheme, row = forked.scheme, forked.scheme.species.index
    fluxes = measure_fluxes(scheme, forked.traits, days)
    fast = short_lived(forked, fluxes)
    assert scheme.species.names_of(fast) == ["AO"]
    owner = np.where(fast, -1, np.arange(scheme.n_species))
    owner[row("A")] = row("B")
    lumped = lump(forked, fluxes, Plan(owner, bypass(fluxes, fast)))
    (reaction,) = (r for r in lumped.scheme.reactions() if r.reactants[0] == "B")
    assert reaction.products == pytest.approx({"HCHO": 0.25 * 1.5, "CO": 0.25 * 0.5 + 0.75 * 2, "HO2": 1})
    assert (reaction.terms[0].scale, reaction.terms[0].law.b) == pytest.approx((5e-12, -300), rel=1e-6, abs=0)
    assert lumped.members["B"] == ["B", "A"]
    goal = goal_of(scheme)
    assert goal.errors(lumped, goal.cases(forked, days)).max() < 0.03  # this lump is exact


def test_peroxy_radicals_in_a_fast_equilibrium_are_not_bypassed(shared, days, model_of):
    """Isoprene's adducts lose O2 again at once, yet their slow reaction with NO decides their fate."""
    model = model_of(restrict(read_scheme(shared / "mechanisms" / "mcm_3.3.1.fac"), ["C5H8"]))
    fast = model.scheme.species.names_of(short_lived(model, measure_fluxes(model.scheme, model.traits, days)))
    assert {"ISOPBO", "CISOPA"} <= set(fast)
    assert not {"CISOPAO2", "CISOPCO2", "ISOPAO2"} & set(fast)


def test_a_lump_keeps_its_members_rise_with_pressure(propane, model_of):
    """Two nitrate channels that go as M, in forms that share no law."""
    thin = [Term(2e-32, Law(factor=M)), Term(1e-32, Law(factor=2 * M))]
    reactions = [Reaction(("VOC", "OH"), {"A": 0.5, "B": 0.5, "HO2": 1}, (Term(1e-11),))]
    for name, term in zip("AB", thin, strict=True):
        reactions.append(Reaction((name, "OH"), {"CO": 1, "HO2": 1}, (term,)))
    whole = join(restrict(propane, []), Scheme.from_reactions("falloff", reactions))
    model = model_of(replace(whole, precursors=("VOC",)))
    air = sample_envelope(16, seed=2, envelope=Envelope(duration_hours=12, pressure=(2e4, 1e5)))
    owner = np.arange(whole.n_species)
    owner[whole.species.index("A")] = whole.species.index("B")
    fluxes = measure_fluxes(model.scheme, model.traits, air)
    lumped = lump(model, fluxes, Plan(owner, csr_array((len(owner),) * 2))).scheme
    own = lumped.reactants[lumped.terms.reaction, 0] == lumped.species.index("B")
    for density in (6e18, 2.5e19):
        k = lumped.thermal_factors(290.0, density, 0.0)[own].sum()
        assert k == pytest.approx(2e-32 * density, rel=0.01, abs=0)


def test_an_alkoxy_radical_stays_where_heat_and_pressure_decide_its_fate(shared, days, model_of):
    """O2 and decomposition take like shares of 2-butoxy, while ethoxy has only one fate."""
    model = model_of(restrict(read_scheme(shared / "mechanisms" / "mcm_3.3.1.fac"), ["NC4H10"]))
    fast = model.scheme.species.names_of(short_lived(model, measure_fluxes(model.scheme, model.traits, days)))
    assert "C2H5O" in fast
    assert "SC4H9O" not in fast


def test_a_slow_exit_from_a_fast_equilibrium_keeps_its_own_rate(propane, days, model_of):
    """A's shift to B is 10,000 times as fast as its exit, which is all that the VOC leads to."""
    leaving = Term(1e-4 * np.exp(5000 / 298), Law(b=5000))
    reactions = [
        Reaction(("VOC", "OH"), {"A": 1}, (Term(1e-11),)),
        Reaction(("A",), {"B": 1}, (Term(np.exp(5000 / 298), Law(b=5000)),)),
        Reaction(("B",), {"A": 1}, (Term(1.0),)),
        Reaction(("A",), {"HCHO": 1, "OH": 1}, (leaving,)),
    ]
    scheme = join(restrict(propane, []), Scheme.from_reactions("shift", reactions))
    model, count = model_of(replace(scheme, precursors=("VOC",))), scheme.n_species
    fluxes = measure_fluxes(model.scheme, model.traits, days)
    lumped = lump(model, fluxes, Plan(np.arange(count), csr_array((count, count))))
    (way_out,) = (r for r in lumped.scheme.reactions() if r.reactants == ("A",) and "HCHO" in r.products)
    assert way_out.products == pytest.approx({"HCHO": 1, "OH": 1})
    assert (way_out.terms[0].scale, way_out.terms[0].law.b) == pytest.approx((leaving.scale, 5000), rel=1e-3)


def test_the_main_sink_of_a_scarce_fixed_radical_stays_however_minor_for_the_lump(propane, model_of, days):
    reactions = [Reaction(("VOC", "OH"), {"MAIN": 0.999, "TRACE": 0.001}, (Term(1e-11),))]
    for name in ("MAIN", "TRACE"):
        reactions += [
            Reaction((name, "NO"), {"NO2": 1, "HO2": 1, "HCHO": 2}, (Term(1e-11),)),
            Reaction((name, "HO2"), {"HCHO": 2}, (Term(1e-11),)),
            Reaction((name, "CH3O2"), {"HO2": 2, "HCHO": 3}, (Term(1e-15),)),
        ]
    whole = join(restrict(propane, []), Scheme.from_reactions("scarce", reactions))
    model = model_of(replace(whole, precursors=("VOC",)))
    fluxes = measure_fluxes(model.scheme, model.traits, days)
    lumped = lump(model, fluxes, plan_of([], model.scheme.n_species))
    left = {reaction.reactants for reaction in lumped.scheme.reactions()}
    assert ("MAIN", "CH3O2") in left and ("TRACE", "CH3O2") not in left
