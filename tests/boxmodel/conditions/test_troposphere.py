"""The troposphere envelope spans what it promises, in air that can exist."""

import numpy as np
import pytest

from boxmodel import Envelope, load_scenarios
from boxmodel.conditions.ambient import air
from boxmodel.conditions.troposphere import Troposphere
from boxmodel.conditions.validity import in_words, outside_ranges, ranges_of
from boxmodel.solver.system import alike


@pytest.fixture(scope="module")
def sample():
    return load_scenarios("troposphere", 600)


def test_it_holds_the_default_envelope_and_the_shared_examples(shared):
    ranges = ranges_of(Troposphere(), [])
    assert not outside_ranges(ranges, load_scenarios("envelope"), [])
    assert not outside_ranges(ranges, load_scenarios(shared / "scenarios/troposphere"), [])
    assert (ranges["temperature"], ranges["pressure"]) == ([210, 318], [15_000, 103_000])
    assert (ranges["nox"], ranges["deposition_per_day"], ranges["duration_hours"]) == (
        [0.005, 200],
        [0, 3],
        [0, 240],
    )


def test_temperature_and_water_go_with_height_and_season(sample):
    steady = [s for s in sample if not s.series and s.deposition_per_day]
    assert max(s.temperature for s in steady if s.pressure < 3e4) < 255
    assert min(s.temperature for s in steady if s.pressure > 9e4 and s.latitude < 20) > 265
    assert max(s.water for s in steady if s.pressure < 3e4) < 4e-3
    polar = [s for s in steady if s.pressure > 8e4 and s.latitude > 50]
    summer, winter = (np.mean([s.temperature for s in polar if sign * s.declination > 8]) for sign in (1, -1))
    assert summer > winter + 10


def test_a_parcel_spends_three_days_in_the_cold(sample):
    parcels = [s for s in sample if s.series]
    assert (
        0.15 < len(parcels) / len(sample) < 0.25
        and len(alike(sample, range(len(sample)), exactly=False)) == 3
    )
    for parcel in parcels:
        kelvin = air(parcel, 3600 * np.array([0, 24, 26, 93, 96, 144])).temperature
        assert (kelvin > 270).tolist() == [True, True, False, False, True, True]
        assert parcel.series["emissions.NO"].at(50 * 3600) == 0


def test_air_in_words(sample):
    case = Envelope(nox=(0.1, 0.1), latitude=(50.0, 50.0), declination=(-20.0, 0.0)).scenario(
        np.zeros(14), "a"
    )
    assert (
        in_words(case, [])
        == "cool air (275 K) at 850 hPa, low NOx (0.1 ppb), 0.5 ppb of precursor, winter at 50 degrees"
    )
    assert in_words(next(s for s in sample if s.series), []).startswith("a parcel lifted to")
