from dataclasses import replace

import numpy as np

from reducer.reference.isomers import Isomers
from reducer.skeleton.ranking import Ranking
from reference_mechs import load_scheme


def test_a_reversible_shift_does_not_make_its_radicals_the_busiest(model_of, days):
    """No product can be made much more often than the precursor reacts."""
    model = model_of(load_scheme("modern:hexane", min_yield=3e-3))
    model = model._replace(traits=replace(model.traits, mixed=True))
    isomers, species = Isomers.of(model), model.scheme.species
    paired = np.bincount(isomers.group)[isomers.group] > 1
    assert paired.any() and all("OO" in species.smiles[row] for row in np.flatnonzero(paired))
    ranking = Ranking(model, days)
    ranking.widen(model.scheme.n_species)
    first = model.scheme.using(species.mask(["NC6H14"])) @ model.scheme.products > 0
    assert 0 < ranking.busy[paired].max() < ranking.busy[first].max()
