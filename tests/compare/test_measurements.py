"""Scenarios with a series through the commands: figures, comparisons, baselines and scores by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from compare.score import denominator

DECAY = "% {} : A = B ;\n% 1D-30 : B + O3 = C ;\n"
KEYS = 'temperature = 298\npressure = 101325\nwater = 0.01\nzenith = 90\nseries = "data.csv"\n'
KEYS += "[initial]\nA = 10\n"
HOURS = np.array([0, 0.2, 0.75, 1.3, 2.5])
TRUE = 10 * np.exp(-0.36 * HOURS)


@pytest.fixture(autouse=True)
def campaign(tmp_path, monkeypatch):
    """A is measured 10% too low, and B has a gap."""
    monkeypatch.chdir(tmp_path)
    columns = {
        "hour": HOURS,
        "O3": 30 + HOURS,
        "measured.A": TRUE / 1.1,
        "measured.B": np.where(HOURS == 0.75, np.nan, 10 - TRUE),
    }
    pd.DataFrame(columns).to_csv("data.csv", index=False)
    Path("case.toml").write_text(KEYS)
    Path("right.fac").write_text(DECAY.format("1D-4"))
    Path("fast.fac").write_text(DECAY.format("2D-4"))


@pytest.fixture
def run(tropomech):
    return lambda line: tropomech(*line.split())


def report():
    return json.loads(Path("out/report.json").read_text())


def test_bias_and_error_at_the_measurements_own_times(run):
    outcome = run("compare measurements right.fac fast.fac --scenarios case.toml -o out")
    assert outcome.status == 1 and "+10.0%" in outcome.out
    found = pd.read_csv("out/measurements.csv").set_index(["scheme", "species"])
    right, fast, seen = found.loc["right.fac"], found.loc["fast.fac", "A"], TRUE[1:] / 1.1
    assert right.points.to_dict() == {"A": 4, "B": 3}
    assert right.normalised_bias.tolist() == pytest.approx([0.1, 0], abs=1e-4)
    error = 10 * np.exp(-0.72 * HOURS[1:]) - seen
    expected = (error.mean(), np.abs(error).mean() / seen.mean(), np.sqrt((error**2).mean()))
    assert (fast.bias_ppb, fast.normalised_error, fast.rmse_ppb) == pytest.approx(expected, rel=1e-3)
    assert [(c["name"], c["within_band"]) for c in report()["candidates"]] == [
        ("right.fac", True),
        ("fast.fac", False),
    ]
    assert report()["candidates"][0]["worst"] == pytest.approx(0.1, abs=1e-3)
    assert "Against the measurements" in Path("out/report.html").read_text()


def test_no_pass_on_a_species_that_is_lacking_or_held(run):
    Path("data.csv").write_text("hour,A,measured.A,measured.MVK\n0,1,1,1\n1,2,2,1\n")
    line = "compare measurements right.fac --scenarios case.toml -o out"
    assert run(line).status == 1 and report()["candidates"][0]["missing_targets"] == ["MVK"]
    held = run(f"{line} --targets A")
    assert held.status == 1 and "which the scenarios hold: A" in held.out
    Path("data.csv").write_text("hour,A\n0,1\n1,2\n")
    assert "no scenario has measurements" in run(line).err


def test_a_comparison_scores_its_schemes_against_the_measurements_too(run):
    assert run("baseline right.fac --scenarios case.toml --targets A,O3 -o a.baseline").status == 0
    Path("data.csv").unlink()
    outcome = run("compare a.baseline fast.fac -o out")
    assert outcome.status == 1 and "which the scenarios hold: O3" in outcome.out
    assert report()["candidates"][0]["worst"] == pytest.approx(1 - np.exp(-0.9), rel=1e-3)
    assert pd.read_csv("out/deviations.csv").hour.unique().tolist() == [0, 1, 2, 2.5]
    assert [row["normalised_bias"] for row in report()["measurements"]][:2] == pytest.approx(
        [0.1, 0], abs=1e-4
    )
    assert "+10.0%" in Path("out/report.md").read_text()


def test_sparse_output_is_still_scored_at_every_hour(run):
    Path("case.toml").write_text("output_seconds = 8100\n" + KEYS)
    run("compare right.fac fast.fac --scenarios case.toml --targets A -o out")
    assert pd.read_csv("out/deviations.csv").hour.tolist() == [0, 1, 2, 2.25, 2.5]


def test_the_peak_is_sought_within_twelve_hours_at_any_spacing():
    hours = np.arange(0, 30.1, 0.25)
    scale = denominator(100.0 * (hours == 15)[:, None], ["O3"], hours)[:, 0]
    assert ((scale >= 10) == (np.abs(hours - 15) <= 12)).all()


def test_a_figure_has_the_run_and_the_measurements(run):
    outcome = run("simulate right.fac --scenario case.toml -o run.csv --plot run.svg --rates rates.csv")
    figure = Path("run.svg").read_text()
    assert outcome.status == 0 and figure.count(">measured<") == 2 and figure.count(">held<") == 1
    assert list(pd.read_csv("run.csv")) == ["hour", "O3"]
    rates = pd.read_csv("rates.csv")
    np.testing.assert_allclose(rates["R1: A = B"], 3.6 * np.exp(-0.36 * rates.hour), rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o data.csv", "is an input"),
        ("-o run.csv --rates data.csv", "is an input"),
        ("-o run.csv --rates run.csv", "different files"),
        ("-o run.csv --plot run.bmp", "must end in .png"),
    ],
)
def test_outputs_are_checked_before_the_run(run, options, message):
    outcome = run(f"simulate right.fac --scenario case.toml {options}")
    assert outcome.status == 2 and message in outcome.err and not Path("run.csv").exists()


@pytest.mark.parametrize(
    "command", ["reactivity mcm-like:propene", "compare mcm-like:ethene mcm-like:ethene --isopleths"]
)
def test_held_ozone_has_no_reactivity(run, command):
    Path("case.toml").write_text(KEYS.replace("A = 10", "precursor = 1\nNO = 1"))
    outcome = run(f"{command} --scenario case.toml -o out")
    assert outcome.status == 2 and "holds O3" in outcome.err
