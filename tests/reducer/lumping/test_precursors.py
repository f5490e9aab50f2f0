import numpy as np
import pytest

from boxmodel import Envelope
from compare.verdict import Bands
from reducer import reduce_scheme
from reducer.lumping.compounds import compound_class
from reducer.lumping.precursors import precursor_groups
from reducer.reference.cases import Goal
from reducer.reference.fluxes import measure_fluxes
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose, Sampler
from reducer.reference.traits import base_species, describe
from reducer.request import Request
from reducer.settings import RUNS, SEARCH
from reference_mechs import load_scheme


@pytest.fixture
def grouped(settle):
    settle(RUNS, grouping=16)

    def group(model, mixture, goal, **options):
        sampler = Sampler(Envelope(), mixture, 0)
        fluxes = measure_fluxes(model.scheme, model.traits, sampler.draw(Purpose.FLUXES, 16))
        return precursor_groups(model, fluxes, sampler, goal, [], Request(**options))

    return group


def test_a_ketone_that_is_also_a_product_joins_one_that_is_only_emitted(model_of, goal_of, grouped):
    scheme, mixture = load_scheme("mcm-like:butane+MEK+MTBK"), {"NC4H10": 8.0, "MEK": 1.0, "MTBK": 1.0}
    _, owner, _, goal = grouped(model_of(scheme), mixture, goal_of(scheme))
    assert set(scheme.species.names_of(np.flatnonzero(owner != np.arange(len(owner))))) == {"MTBK"}
    assert {"MEK+MTBK", "NC4H10"} <= set(goal.targets)

    owner = grouped(model_of(scheme), mixture, goal_of(scheme), bands=Bands(0.001)).owner
    assert (owner == np.arange(len(owner))).all()


def test_groups_hold_like_compounds_with_like_products(grouped):
    """The two butanes are lost alike, but only one makes MEK. The aldehyde is too scarce to be missed."""
    scheme = load_scheme("mcm-like:butane+isobutane+acetone+acetaldehyde")
    fixed = [*scheme.species.names_of(base_species(scheme)), "MEK"]
    traits = describe(scheme, (), np.zeros((scheme.n_species, 0)), fixed)
    model = Model(scheme, traits, {name: [name] for name in scheme.species.names})
    mixture = {"NC4H10": 1.0, "IC4H10": 3.0, "CH3COCH3": 1.0, "CH3CHO": 1e-6}
    goal = Goal(("O3",), (0.2,), (), tuple(mixture), tuple(mixture))
    assert set(grouped(model, mixture, goal).goal.held) == {"IC4H10+NC4H10", "CH3COCH3", "CH3CHO"}
    apart = grouped(model, mixture, goal, free_shares=True)
    assert set(apart.goal.held) == set(mixture) and not apart.sampler.groups


def test_the_nitrogen_of_an_amine_is_not_balanced_as_nox(model_of):
    scheme = load_scheme("modern:ethanolamine+ethane")
    nitrogen = dict(zip(scheme.species.names, model_of(scheme).traits.nitrogen, strict=True))
    assert (nitrogen["ETHANOLAMINE"], nitrogen["PAN"], nitrogen["NO2"]) == (0, 1, 1)


@pytest.mark.parametrize(
    "pair", [("CC=O", "CCC(C)=O"), ("C=CC=O", "C=CC(C)=O"), ("c1ccc2ccccc2c1", "Cc1cccc(C)c1")]
)
def test_unlike_compounds_have_different_classes(pair):
    assert len(set(map(compound_class, pair))) == 2


def test_a_mixtures_lumps_span_carbon_numbers_and_still_balance(days, settle):
    settle(SEARCH, first_lumps=10, updates=1, attempts=1, aim=9.0, setbacks=0)
    scheme = load_scheme("mcm-like:pentane+hexane")
    reduced = reduce_scheme(scheme, days[:2], lump_precursors=True).scheme
    carbon = scheme.species.by_name(scheme.species.count("C"))
    sizes = [
        {carbon[name] for name in own} for own in reduced.species.by_name(reduced.species.members).values()
    ]
    assert {5, 6} in sizes and all(max(own) <= 1.5 * min(own) for own in sizes)
    organic = reduced.using(reduced.species.count("C") > 1)
    for element in "CN":
        assert np.abs(reduced.stoichiometry() @ reduced.species.count(element))[organic].max() < 1e-6
