"""Reduction on scenarios with a series, walls and deposition, scored afresh from the written file."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from boxmodel import Scenario, run_scenarios
from compare import compare_schemes
from reducer import reduce_scheme
from reducer.lumping.cluster import Tree
from reducer.lumping.lump import Plan, lump
from reducer.reference.fluxes import measure_fluxes
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.training import Minibatch, TrainingSet
from scheme import read_scheme

AIR = {"O3": 40.0, "CO": 100.0, "CH4": 1800.0, "NO2": 5.0, "precursor": 50.0}
SUN = {"latitude": 30.0, "declination": 10.0, "start_hour": 6.0}
LIFTED = pd.DataFrame(
    {"hour": [0, 8, 12, 30.5], "temperature": [300, 300, 235, 250], "pressure": [1e5, 1e5, 3e4, 5e4]}
)
CLOUDS = pd.DataFrame({"hour": [0, 3, 7, 10], "JNO2": [1e-3, 8e-3, 2e-3, 5e-3], "NO": [0.1, 2, 0.5, 1]})
STEADY = {"temperature": 298.0, "pressure": 1e5, "water": 0.01, "initial": AIR}
CASES = [
    Scenario(
        name="lifted", series=LIFTED, relative_humidity=60.0, initial=AIR, deposition_per_day=2.0, **SUN
    ),
    Scenario(name="clouds", series=CLOUDS, output_seconds=1000, **STEADY, **SUN),
    Scenario(
        name="chamber",
        duration_hours=5.5,
        chamber={"jno2": 5e-3, "ratios": {"J1": 2e-3}, "hono_source": 0.1},
        **STEADY,
    ),
]


def test_fluxes_in_changing_air_are_those_of_the_solver(propane, model_of):
    fluxes = measure_fluxes(propane, model_of(propane).traits, CASES[:1])
    (run,) = run_scenarios(propane, CASES[:1], fluxes=True)
    expected = run.fluxes[fluxes.channels.term]
    np.testing.assert_allclose(fluxes.flux.sum(axis=1), expected / expected.sum(), rtol=0.1, atol=1e-4)


def test_lumping_nothing_keeps_the_rates_in_changing_air(propane, model_of):
    model, count = model_of(propane), propane.n_species
    nothing = Plan(np.arange(count), csr_array((count, count)))
    same = lump(model, measure_fluxes(propane, model.traits, CASES[:1]), nothing).scheme

    def decay(scheme, kelvin):
        k = np.bincount(scheme.terms.reaction, scheme.thermal_factors(kelvin, 2e19, 0.0))
        alone = scheme.among(scheme.species.mask(["PPN"])) & ~scheme.with_term(scheme.terms.light >= 0)
        return k[alone].sum()

    for kelvin in (250, 300):
        assert decay(same, kelvin) == pytest.approx(decay(propane, kelvin), rel=0.001) != 0


def test_the_written_scheme_scores_as_the_reducer_says(propane, tmp_path):
    result = reduce_scheme(propane, CASES, max_species=36)
    result.write(tmp_path)
    untuned = reduce_scheme(propane, CASES, max_species=36, tune=False)
    assert result.within_band and result.verdict.worst < untuned.verdict.worst
    assert result.training_error * 0.2 == pytest.approx(result.verdict.worst, abs=0.01)
    again = compare_schemes(propane, tmp_path / "reduced.fac", scenarios=CASES, attribute=False)
    assert again.summary.worst[0] == pytest.approx(result.verdict.worst, abs=0.005)
    assert not any("Henry" in warning for warning in again.warnings)


def test_the_gradient_in_changing_air_matches_finite_differences(propane, model_of, goal_of):
    reference, goal = model_of(propane), goal_of(propane)
    cases, fluxes = goal.cases(reference, CASES[:1]), measure_fluxes(propane, reference.traits, CASES[:1])
    tree = Tree(reference, fluxes, goal, cases, np.random.default_rng(0), np.arange(propane.n_species))
    fit = Fit(lump(reference, fluxes, tree.plan(12)), goal, TrainingSet(cases))

    def sketch(x):
        whole = Minibatch(np.zeros(1, int), np.ones(1))
        return fit.sketch(fit.parameters.values(x), whole, Loss(1e3), 3, np.random.default_rng(0))

    x = np.zeros(fit.parameters.size)
    activation = fit.parameters.split(x)[1]
    activation[:] = 0.5
    found = sketch(x)
    assert found.errors[0] == pytest.approx(
        goal.errors(fit.parameters.tuned(fit.parameters.values(x)), cases)[0], rel=0.02
    )
    slope = fit.parameters.split(found.slopes @ found.residuals)[1]
    step = np.zeros_like(x)
    fit.parameters.split(step)[1][:] = 0.03 * slope / np.abs(slope).max()
    assert (sketch(x + step).loss - sketch(x - step).loss) / 2 == pytest.approx(
        step @ (found.slopes @ found.residuals), rel=0.15
    )


def test_the_troposphere_from_the_command_to_the_report(tropomech, small_samples, tmp_path):
    options = ["--scenarios", "troposphere", "--max-species", 40, "--no-tune"]
    assert tropomech("reduce", "mcm-like:propane", *options, "-o", tmp_path).status in (0, 1)
    report = json.loads((tmp_path / "report.json").read_text())
    worst = report["candidates"][0]["targets"][0]
    assert report["weakest"][0].startswith(f"{worst['target']} is {abs(worst['deviation']):.0%} too")
    assert read_scheme(tmp_path / "reduced.fac").provenance.made_for["pressure"] == [15_000, 103_000]
