"""Whole mechanisms against time series from KPP 3.5 and from an independent Rodas3."""

import pandas as pd
import pytest

from boxmodel import Scenario, load_scenarios, simulate
from compare.score import deviation
from scheme import read_scheme, restrict
from scheme.rates import BOLTZMANN


def worst(expected, found):
    names = list(expected.columns[1:])
    return abs(deviation(expected[names].to_numpy(), found[names].to_numpy(), names)).max()


@pytest.mark.parametrize(
    ("result", "mechanism", "vocs", "scenario"),
    [
        ("mcm_3.3.1_isoprene", "mcm_3.3.1_isoprene.eqn", "C5H8", "aumont2005"),
        ("mcm_3.3.1_heptane", "mcm_3.3.1.fac", "NC7H16", "aumont2005"),
        ("mcm_3.3.1_mixture_check01", "mcm_3.3.1.fac", "C5H8 NC7H16 TOLUENE APINENE C3H6", "check/01"),
        ("mcm_3.1_heptane", "mcm_3.1_subset.fac", "NC7H16", "aumont2005"),
        ("mcm_3.1_isoprene", "mcm_3.1_subset.fac", "C5H8", "aumont2005"),
    ],
)
def test_mcm_through_the_command_line(shared, tropomech, tmp_path, result, mechanism, vocs, scenario):
    expected = pd.read_csv(shared / "expected" / f"{result}.csv")
    options = [word for voc in vocs.split() for word in ("--voc", voc)]
    options += [
        "--scenario",
        shared / "scenarios" / f"{scenario}.toml",
        "--species",
        ",".join(expected.columns[1:]),
    ]
    assert (
        tropomech("simulate", shared / "mechanisms" / mechanism, *options, "-o", tmp_path / "run.csv").status
        == 0
    )
    found = pd.read_csv(tmp_path / "run.csv")
    assert list(found) == list(expected)
    assert worst(expected, found) < 0.01


def test_saprc99_under_its_own_conditions(shared):
    scheme = read_scheme(shared / "mechanisms" / "saprc99.def")
    own = scheme.metadata
    scenario = Scenario(
        temperature=own["temperature"],
        pressure=own["air_density"] * 1e6 * BOLTZMANN * own["temperature"],
        water=own["water"],
        latitude=0.0,
        declination=0.0,
        start_hour=own["start_hour"],
        duration_hours=120,
        initial=own["initial_ppb"],
    )
    expected = pd.read_csv(shared / "expected" / "saprc99_def.csv")
    assert worst(expected, simulate(scheme, scenario, expected.columns[1:])) < 0.01


@pytest.mark.parametrize("name", ["aumont2005", "northwest_europe"])
def test_built_in_scenarios_have_the_published_values(shared, name):
    assert load_scenarios(name) == load_scenarios(shared / "scenarios" / f"{name}.toml")


def test_the_order_for_huge_schemes_gives_the_same_run(shared, monkeypatch):
    scheme = restrict(read_scheme(shared / "mechanisms" / "mcm_3.1_subset.fac"), ["NC7H16"])
    (scenario,) = load_scenarios("aumont2005")
    usual = simulate(scheme, scenario)
    for limit in ("SMALL", "HUGE"):
        monkeypatch.setattr(f"boxmodel.solver.sparse_lu.{limit}", 0)
    assert worst(usual, simulate(scheme, scenario)) < 1e-6
