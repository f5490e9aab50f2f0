import pytest

from boxmodel import Envelope, sample_envelope
from reference_mechs import load_scheme


@pytest.fixture(scope="session")
def propane():
    return load_scheme("mcm-like:propane")


@pytest.fixture(scope="session")
def days():
    """Short scenarios that span the envelope."""
    return sample_envelope(8, seed=11, envelope=Envelope(duration_hours=24))


@pytest.fixture
def small_samples(monkeypatch):
    """The whole search on an envelope, with fewer scenarios at each stage."""
    sizes = {"problem.TRAINING": 96, "reduction.TEST_SCENARIOS": 16, "problem.FLUX_SCENARIOS": 16}
    for name, size in (
        sizes | {"search.SURVEY": 32, "search.VALIDATION": 32, "search.FIRST_LUMPS": 16}
    ).items():
        monkeypatch.setattr(f"reducer.{name}", size)
