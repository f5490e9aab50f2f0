"""SOA as a target: slopes against vapour pressures, and the written scheme scored afresh."""

import json

import numpy as np
import pandas as pd
import pytest

from boxmodel import Scenario
from compare import compare_schemes
from reducer.lumping.cluster import Tree
from reducer.lumping.lump import lump
from reducer.reference.fluxes import measure_fluxes
from reducer.reference.sampling import Sampler
from reducer.reference.source import source_of
from reducer.request import Request
from reducer.settings import SEARCH
from reducer.tuning.fit import Fit, Loss
from reducer.tuning.training import Minibatch, TrainingSet
from reference_mechs import load_scheme
from scheme import read_scheme
from scheme.volatility import COLUMNS, volatility

AIR = {"O3": 50.0, "CO": 100.0, "CH4": 1800.0, "NO2": 1.0, "precursor": 20.0}
DAY = {"latitude": 30.0, "declination": 10.0, "start_hour": 6.0, "duration_hours": 24, "pressure": 1e5}
DAY |= {"water": 0.005, "initial": AIR, "organic_aerosol": 3.0}
COOLING = pd.DataFrame({"hour": [0, 24], "temperature": [295, 270]})


@pytest.mark.parametrize("air", [{"temperature": 280.0}, {"series": COOLING}])
def test_slopes_against_volatility_match_finite_differences(air):
    days = [Scenario(**DAY, **air)]
    sampler = Sampler(days, {"APINENE": 1.0}, 0)
    reference, goal, _ = source_of(load_scheme("mcm-like:alpha-pinene"), sampler, Request(targets=("SOA",)))
    cases, fluxes = goal.cases(reference, days), measure_fluxes(reference.scheme, reference.traits, days)
    tree = Tree(reference, fluxes, goal, cases, np.random.default_rng(0), np.arange(len(fluxes.exposure)))
    fit = Fit(lump(reference, fluxes, tree.plan(40)), goal, TrainingSet(cases))

    def sketch(x):
        whole = Minibatch(np.zeros(1, int), np.ones(1))
        return fit.sketch(fit.parameters.values(x), whole, Loss(1e3), 3, np.random.default_rng(0))

    x = np.zeros(fit.parameters.size)
    for part in fit.parameters.split(x)[3:]:
        part[:] = -0.7
    found = sketch(x)
    assert found.errors[0] == pytest.approx(
        goal.errors(fit.parameters.tuned(fit.parameters.values(x)), cases)[0], rel=0.02
    )
    gradient = found.slopes @ found.residuals
    for kind in (3, 4):
        step = np.zeros_like(x)
        fit.parameters.split(step)[kind][:] = 0.05 * np.sign(fit.parameters.split(gradient)[kind])
        assert (sketch(x + step).loss - sketch(x - step).loss) / 2 == pytest.approx(step @ gradient, rel=0.15)


def test_the_written_lumps_have_the_properties_that_were_fitted(tropomech, small_samples, settle, tmp_path):
    settle(SEARCH, updates=3, attempts=1)
    options = [
        "--targets",
        "SOA,O3",
        "--max-species",
        75,
        "--format",
        "micm",
        "--vapour-pressures",
        "evaporation",
    ]
    assert tropomech("reduce", "mcm-like:decane", *options, "-o", tmp_path).status in (0, 1)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["envelope"]["organic_aerosol"] == [0.5, 20.0]
    assert [own["peak_ug_m3"] > 0.5 for own in report["aerosol"]] == [True, True]
    assert "Volatility in reduced" in (tmp_path / "report.html").read_text()

    reduced = read_scheme(tmp_path / "reduced.mech")
    fitted = pd.DataFrame(dict(zip(COLUMNS, volatility(reduced), strict=True)), reduced.species.names)
    lumps = fitted[fitted.index.str.startswith("L_") & volatility(reduced).condensable]
    exported = pd.read_csv(tmp_path / "micm" / "species.csv", index_col="original_name")
    assert len(lumps) > 5
    np.testing.assert_allclose(exported.loc[lumps.index, list(COLUMNS)], lumps, rtol=1e-5)
    assert "absorptive partitioning" in (tmp_path / "micm" / "README.md").read_text()

    files, day = (
        [tmp_path / f"reduced.{end}" for end in ("mech", "fac", "eqn")],
        Scenario(**DAY, temperature=280.0),
    )
    again = compare_schemes(
        "mcm-like:decane",
        files,
        scenarios=day,
        targets=["SOA"],
        vapour_pressures="evaporation",
        attribute=False,
    )
    assert again.aerosol[0].mass.sum(axis=1).max() > 0.2
    assert again.summary.worst.tolist() == pytest.approx([again.summary.worst[0]] * 3, abs=1e-3)
    assert again.summary.worst[0] < 0.3
