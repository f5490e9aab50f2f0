import numpy as np
import pytest
from scipy.sparse import csr_array

from boxmodel import simulate
from reducer import reduce_scheme
from reducer.reference.fluxes import measure_fluxes
from reducer.settings import PRUNING, SEARCH
from reducer.skeleton.prune import pruned
from reducer.skeleton.ranking import Ranking
from reference_mechs import load_scheme
from scheme.edit import select


def test_a_growing_core_ranks_species_as_runs_of_the_whole_do(propane, days, model_of):
    model = model_of(propane)
    made = measure_fluxes(propane, model.traits, days).production()
    busy = (made / made[~model.traits.base].max(axis=0)).max(axis=1)
    ranking = Ranking(model, days)
    ranking.widen(60)
    assert not ranking.core.all()
    first = np.argsort(-busy * model.traits.free)[:15]
    assert ranking.busy[first] == pytest.approx(busy[first], rel=0.15)


def test_a_skeleton_conserves_nitrogen_and_radicals(propane, days, model_of, goal_of):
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


def test_a_lumped_mixture_is_fitted_and_judged_on_its_whole_scheme(days, settle):
    settle(PRUNING, large=100, start=25)
    settle(SEARCH, updates=1, attempts=1)
    scheme = load_scheme("mcm-like:butane+isobutane")
    result = reduce_scheme(scheme, days[:2], lump_precursors=True, max_species=50)
    stages = result.stages.set_index("stage").species
    assert stages["skeleton, by flux"] < result.reference.n_species == result.source.n_species
    run = simulate(scheme, result.verdict.scenarios[0], ["PAN"])
    assert result.verdict.reference[days[0].name].PAN.to_numpy() == pytest.approx(run.PAN, rel=1e-2, abs=1e-6)
