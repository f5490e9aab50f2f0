"""The reducer's verdict is honest: from unseen scenarios, on every target, in the band that was asked for."""

import json
from dataclasses import replace

import numpy as np
import pytest

from boxmodel import Envelope, Run, run_scenarios
from compare import compare_schemes
from reducer import reduce_scheme
from reducer.reference.cases import Goal
from reducer.search.descent import Search

SHORT = Envelope(duration_hours=6)
TARGETS = ["O3", "NO", "NO2", "OH", "HO2", "H2O2", "HNO3", "CO", "HCHO", "PAN", "C3H8"]


def prints(scenarios):
    return {scenario.fingerprint for scenario in scenarios}


@pytest.fixture
def scored(monkeypatch):
    """The scenarios of each run that scores the delivered scheme."""
    lists = []

    def spy(scheme, scenarios, species, *arguments, **options):
        lists.extend([scenarios] * bool(scheme.name == "reduced" and species))
        return run_scenarios(scheme, scenarios, species, *arguments, **options)

    monkeypatch.setattr("reducer.validation.run_scenarios", spy)
    return lists


def test_the_verdict_and_each_validation_come_from_unseen_scenarios(
    propane, small_samples, scored, monkeypatch
):
    seen, validations, inside = set(), [], []
    deviations, validate = Goal.deviations, Search._validate

    def noting(goal, model, cases):
        (inside[-1] if inside else seen).update(prints(case.scenario for case in cases))
        return deviations(goal, model, cases)

    def validating(search, rung):
        inside.append(set())
        result = validate(search, rung)
        validations.append((fresh := inside.pop(), fresh & seen))
        seen.update(fresh)
        return result

    def run(search, original=Search.run):
        best = original(search)
        inside.append(set())  # what comes after the search steers nothing
        return best

    monkeypatch.setattr(Goal, "deviations", noting)
    monkeypatch.setattr(Search, "_validate", validating)
    monkeypatch.setattr(Search, "run", run)
    result = reduce_scheme(propane, SHORT, band=0.4)
    assert validations and all(fresh and not old for fresh, old in validations)
    assert len(scored[0]) == 16 and not prints(scored[0]) & seen
    assert "unseen" in result.headline


def test_the_verdict_is_compares_on_every_target(propane, small_samples, scored):
    result = reduce_scheme(propane, SHORT, max_species=36, tune=False, bands={"CO": 0.05})
    theirs = compare_schemes(propane, result.scheme, scenarios=scored[0], bands={"CO": 0.05}, attribute=False)
    ours, theirs = (
        v.by_target.set_index("target").loc[TARGETS] for v in (result.verdict, theirs.verdicts[0])
    )
    assert ours.band.tolist() == theirs.band.tolist() == [0.05 if t == "CO" else 0.2 for t in TARGETS]
    np.testing.assert_allclose(ours.deviation.abs(), theirs.deviation.abs(), atol=0.01)


@pytest.mark.parametrize("target", ["O3", "C3H8"])
def test_one_target_just_outside_its_band_fails_the_whole(propane, days, monkeypatch, target):
    def biased(scheme, *arguments, **options):
        runs = run_scenarios(scheme if options.get("fluxes") else propane, *arguments, **options)
        for run in runs if scheme.name == "reduced" and target in runs[0].ppb else ():
            run.ppb[target] *= 1.21
        return runs

    monkeypatch.setattr("reducer.validation.run_scenarios", biased)
    result = reduce_scheme(propane, days, max_species=60, tune=False)
    assert not result.within_band and result.verdict.outside == [target]


def test_a_failed_run_is_no_pass(propane, days, monkeypatch, tmp_path):
    def failing(scheme, *arguments, **options):
        runs = run_scenarios(scheme, *arguments, **options)
        return [Run(error="stalled"), *runs[1:]] if scheme.name == "reduced" else runs

    assert reduce_scheme(propane, days, max_species=60, band=0.5, tune=False).within_band
    monkeypatch.setattr("reducer.validation.run_scenarios", failing)
    result = reduce_scheme(propane, days, max_species=60, band=0.5, tune=False)
    result.write(tmp_path)
    (candidate,) = json.loads((tmp_path / "report.json").read_text())["candidates"]
    assert not (result.within_band or candidate["within_band"])
    assert candidate["failed_runs"] == {days[0].name: "stalled"} and days[0].name in result.headline


def test_a_pass_against_the_skeleton_alone_is_no_pass(propane, days):
    result = reduce_scheme(propane, days, max_species=60, band=0.5, tune=False)
    doubled = {name: 2 * table for name, table in result.verdict.candidate.items()}
    both = replace(result, against_whole=replace(result.verdict, candidate=doubled))
    assert result.within_band and not both.within_band and "outside the band" in both.headline
