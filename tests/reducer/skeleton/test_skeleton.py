import numpy as np
import pytest
from scipy.sparse import csr_array

from reducer.reference.fluxes import measure_fluxes
from reducer.skeleton.prune import pruned
from reducer.skeleton.ranking import Ranking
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
