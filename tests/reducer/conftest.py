import numpy as np
import pytest

from boxmodel import Envelope, default_targets, sample_envelope
from reducer.reference.cases import Goal
from reducer.reference.model import Model
from reducer.reference.traits import describe
from reducer.settings import RUNS, SEARCH
from reference_mechs import load_scheme


@pytest.fixture(scope="session")
def propane():
    return load_scheme("mcm-like:propane")


@pytest.fixture(scope="session")
def days():
    """Short scenarios that span the envelope."""
    return sample_envelope(8, seed=11, envelope=Envelope(duration_hours=24))


@pytest.fixture
def settle(monkeypatch):
    """Other values in one of the frozen settings, for this test."""

    def change(settings, **values):
        for name, value in values.items():
            assert name in vars(settings)
            monkeypatch.setitem(vars(settings), name, value)

    return change


@pytest.fixture
def small_samples(settle):
    """The whole search on an envelope, with fewer scenarios at each stage."""
    settle(RUNS, training=96, verdict=16, fluxes=16, survey=32)
    settle(SEARCH, first_lumps=16)


@pytest.fixture(scope="session")
def model_of():
    def make(scheme):
        traits = describe(scheme, default_targets(scheme), np.zeros((scheme.n_species, 0)))
        return Model(scheme, traits, {name: [name] for name in scheme.species.names})

    return make


@pytest.fixture(scope="session")
def goal_of():
    def make(scheme):
        targets = tuple(default_targets(scheme))
        return Goal(targets, (0.2,) * len(targets), ())

    return make
