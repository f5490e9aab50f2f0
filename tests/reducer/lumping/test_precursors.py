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
from reducer.reference.traits import base_species, describe, unoxidised_nitrogen
from reducer.request import Request
from reducer.settings import PRUNING, RUNS, SEARCH
from reference_mechs import load_scheme
from scheme import InputError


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


def test_groups_widen_to_leave_room_for_products_at_a_set_size(model_of, goal_of, grouped):
    scheme = load_scheme("mcm-like:propane+butane+hexane+acetone")
    model, goal, mixture = model_of(scheme), goal_of(scheme), dict.fromkeys(scheme.precursors, 1.0)
    fixed = int((~model.traits.free).sum()) - len(mixture) + 1
    roomy = grouped(model, mixture, goal, max_species=fixed + 8).goal
    assert roomy == grouped(model, mixture, goal).goal and "NC6H14" in roomy.targets and not roomy.leeway

    tight = grouped(model, mixture, goal, max_species=fixed + 4).goal
    assert {"C3H8+NC4H10+NC6H14", "CH3COCH3"} <= set(tight.targets)
    assert list(tight.leeway) == ["C3H8+NC4H10+NC6H14"] and tight.bands == goal.bands
    with pytest.raises(InputError, match=r"at least 1 too few: .* the precursors alone need 2"):
        grouped(model, mixture, goal, max_species=fixed + 1)


def test_leeway_widens_only_its_own_column(days):
    goal = Goal(("O3", "A+B"), (0.2, 0.2), (), ("C",), leeway={"A+B": 3.0})
    ppb = np.full((len(days[0].output_times()), 3), 10.0)
    assert goal.case(days[0], ppb).tolerance == pytest.approx(ppb * [0.2, 0.6, 0.5])


def test_the_nitrogen_of_an_amine_is_not_balanced_as_nox(model_of):
    scheme = load_scheme("modern:ethanolamine+ethane")
    nitrogen = dict(zip(scheme.species.names, model_of(scheme).traits.nitrogen, strict=True))
    assert (nitrogen["ETHANOLAMINE"], nitrogen["PAN"], nitrogen["NO2"]) == (0, 1, 1)


def test_no_reaction_makes_an_amide_or_a_nitrile_from_nothing(days, settle):
    """Through the skeleton's stand-ins, the first lumps and the removals."""
    settle(PRUNING, large=0, start=70)
    settle(SEARCH, first_lumps=8, updates=1)
    scheme = load_scheme("modern:smiles=CN1CCCC1=O+smiles=CCCC#N+butane")
    size = base_species(scheme).sum() + 16
    result = reduce_scheme(scheme, days[:2], lump_precursors=True, max_species=size, tune=False)
    reduced, source = result.scheme, scheme.species
    holding = set(source.names_of(unoxidised_nitrogen(source) > 0))
    members = {name: set(result.model.members.get(name, [name])) for name in reduced.species.names}
    assert all(own <= holding or not own & holding for own in members.values())
    marked = reduced.species.mask(name for name, own in members.items() if own & holding)
    assert reduced.making(marked).any() and not (reduced.making(marked) & ~reduced.using(marked)).any()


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
