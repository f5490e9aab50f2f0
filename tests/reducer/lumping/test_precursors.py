import numpy as np

from boxmodel import Envelope
from reducer.lumping.precursors import precursor_groups
from reducer.reference.fluxes import measure_fluxes
from reducer.reference.sampling import Purpose, Sampler
from reducer.settings import RUNS
from reference_mechs import load_scheme


def test_a_ketone_that_is_also_a_product_joins_one_that_is_only_emitted(model_of, goal_of, settle):
    settle(RUNS, grouping=16)
    scheme = load_scheme("mcm-like:butane+MEK+MTBK")
    model, sampler = model_of(scheme), Sampler(Envelope(), {"NC4H10": 8.0, "MEK": 1.0, "MTBK": 1.0}, 0)
    fluxes = measure_fluxes(scheme, model.traits, sampler.draw(Purpose.FLUXES, 16))
    owner, _, goal = precursor_groups(model, fluxes, sampler, goal_of(scheme), [], 0.2)
    assert set(scheme.species.names_of(np.flatnonzero(owner != np.arange(len(owner))))) == {"MTBK"}
    assert {"MEK+MTBK", "NC4H10"} <= set(goal.targets)

    owner = precursor_groups(model, fluxes, sampler, goal_of(scheme), [], 0.001)[0]
    assert (owner == np.arange(len(owner))).all()
