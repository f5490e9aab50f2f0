import tomllib
from pathlib import Path

import numpy as np
import pytest

from boxmodel import load_scenarios, sample_envelope, simulate
from boxmodel.conditions.envelope import latin_hypercube
from boxmodel.conditions.mixture import read_mixture
from reference_mechs import load_scheme
from scheme import InputError

GOOD = """# Köln, 25 °C
temperature = 298.0
pressure = 101325
water = 0.01
latitude = 50.9
date = 2024-06-21
start_hour = 6
duration_hours = 24

[initial]
precursor = 2.0
O3 = 40
"""


def load(tmp_path, content):
    (path := tmp_path / "case.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_scenarios(path)


def test_a_date_gives_the_declination(tmp_path):
    assert load(tmp_path, GOOD)[0].solar_declination() == pytest.approx(23.44, abs=0.05)


@pytest.mark.parametrize(
    "saved",
    [
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        GOOD.encode("cp1252"),
        GOOD.replace("\n", "\r\n\r\n"),
        GOOD.replace(" = ", "\t=\t"),
        GOOD.upper(),
    ],
)
def test_saved_forms_read_alike(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, GOOD)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("298.0", "25", r"case.toml:2: temperature: 25 is outside .*Celsius"),
        ("101325", "1013.25", r"case.toml:3: pressure: .*hPa"),
        ("O3 = 40", "O3 = -40", r"case.toml:12: initial.O3: -40 is outside"),
        ("O3 = 40", "O3 = nan", r"case.toml:12: initial.O3: nan"),
        ("O3 = 40", "O3 = true", r"case.toml:12: initial.O3"),
        ("latitude", "lattitude", r"case.toml:5: unknown key lattitude \(did you mean latitude"),
        ("[initial]", "[intial]", r"case.toml:10: unknown key intial \(did you mean initial"),
        ("0.01", "0,01", r"case.toml:4: not TOML.*decimals with a point"),
        ("water = 0.01", "relative_humidity = 0.6", "in percent"),
        ("water = 0.01", "water = 0.01\nrelative_humidity = 60", "both given"),
        ("water = 0.01", "water = 60", r"case.toml:4: water: 60 is outside"),
        ("start_hour = 6", "", "start_hour is missing"),
        ("pressure = 101325", "", "pressure is missing"),
        ("= 24", "= 1000000000", r"case.toml:8: duration_hours: .* outside 1e-06 to 1e\+06"),
        ("= 24", "= 0", r"case.toml:8: duration_hours"),
        ("O3 = 40", "O3 = 40\n[daily]\nemisions = [1, 2]", r"case.toml:14: unknown key daily.emisions"),
        ("O3 = 40", "O3 = " + "[" * 5000, "case.toml"),
    ],
)
def test_slips_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, GOOD.replace(old, new))


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean aumont2005"):
        load_scenarios("aumont")


def test_the_envelope_is_a_seeded_latin_hypercube():
    scenarios = sample_envelope(48, seed=3)
    assert scenarios == sample_envelope(48, seed=3) != sample_envelope(48, seed=4)
    temperature = np.array([s.temperature for s in scenarios])
    nox = np.array([s.initial["NO"] + s.initial["NO2"] for s in scenarios])
    for unit in ((temperature - 275) / 35, np.log(nox / 0.05) / np.log(30 / 0.05)):
        assert sorted((48 * unit).astype(int)) == list(range(48))
    assert {s.start_hour for s in scenarios} == set(range(24))
    assert all(0 <= 24 * s.emissions["NO"] <= total for s, total in zip(scenarios, nox, strict=True))
    assert all(s.background["O3"] == s.initial["O3"] for s in scenarios)


def test_a_seed_keeps_its_points():
    """Published reductions name their seed."""
    points = latin_hypercube(2, 2, np.random.default_rng(5))
    assert points.ravel() == pytest.approx([0.7984408, 0.1232041, 0.4840812, 0.9896243])


def test_a_users_envelope(tmp_path):
    scenarios = load(tmp_path, "[envelope]\ncount = 5\ntemperature = [250, 260]\nduration_hours = 12")
    assert [s.duration_hours for s in scenarios] == [12] * 5
    assert all(250 <= s.temperature <= 260 for s in scenarios)
    with pytest.raises(InputError, match="lowest, highest"):
        load(tmp_path, "[envelope]\nnox = [3, 1]")


@pytest.mark.parametrize(
    "saved",
    [b"voc,share\nC2H6,1.5\nC5H8,2\n", "Our mix\r\nVOC;Share\r\n\r\nC2H6;1,5\r\nC5H8;2\r\n".encode("utf-16")],
)
def test_mixture_files(tmp_path, saved):
    (path := tmp_path / "mix.csv").write_bytes(saved)
    assert read_mixture(path) == {"C2H6": 1.5, "C5H8": 2}


@pytest.mark.parametrize(("row", "message"), [("C2H6,1", "twice"), ("C5H8,-1", "negative"), ("C5H8,x", "x")])
def test_bad_mixture_rows(tmp_path, row, message):
    (path := tmp_path / "mix.csv").write_text(f"voc,share\nC2H6,1\n{row}\n")
    with pytest.raises(InputError, match=f"mix.csv:3: .*{message}"):
        read_mixture(path)


def test_a_scenario_of_the_first_format_opens_whole_and_runs():
    path = Path(__file__).parents[2] / "released" / "scenario_1.toml"
    (scenario,) = load_scenarios(path)
    stored = tomllib.loads(path.read_text()) | {"name": "scenario_1", "date": "2026-12-21"}
    assert scenario.model_dump(mode="json", exclude_unset=True) == stored
    start = simulate(load_scheme("mcm-like:ethane+ethene"), scenario).iloc[0]
    assert pytest.approx([3, 1, 2]) == [start.C2H6, start.C2H4, start.NO + start.NO2]
