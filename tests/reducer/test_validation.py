"""The reducer's verdict is honest: from unseen scenarios, on every target, in the band that was asked for."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from boxmodel import Envelope, Run, run_scenarios
from compare import compare_schemes
from compare.coverage import Coverage
from reducer import reduce_scheme, validation
from reducer.reference.cases import Goal
from reducer.settings import SEARCH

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


def test_each_verdict_is_on_unseen_scenarios_and_a_failed_one_grows_the_scheme(
    propane, small_samples, monkeypatch
):
    seen, verdicts, deviations, judgement = set(), [], Goal.deviations, validation._judged

    def noting(goal, model, cases):
        seen.update(prints(case.scenario for case in cases))
        return deviations(goal, model, cases)

    def judging(goal, like, weights, truth):
        verdicts.append((like.species, prints(like.scenarios) & seen))
        doubled = {name: 2 * table for name, table in truth.items()}
        return judgement(goal, like, weights, doubled if len(verdicts) == 1 else truth)

    monkeypatch.setattr(Goal, "deviations", noting)
    monkeypatch.setattr(validation, "_judged", judging)
    result = reduce_scheme(propane, SHORT, band=0.4, coverage=1)
    (first, old), (last, reused) = verdicts[0], verdicts[result.attempts - 1]
    assert result.within_band and result.attempts > 1 and first < last == result.scheme.n_species
    assert not old and not reused
    assert "16 unseen" in result.headline and f"attempt {result.attempts}" in result.headline
    assert any(note.startswith(f"attempt 1 failed, with {first} species") for note in result.notes)


@pytest.mark.parametrize(
    ("errors", "wanted", "met"),
    [
        ([1.5] * 4, 0.99, True),
        ([1.5] * 5, 0.99, False),
        ([2.0], 0.99, False),
        ([np.nan], 0.99, False),
        ([], 1, True),
        ([1.01], 1, False),
    ],
)
def test_the_coverage_of_a_thousand_runs(errors, wanted, met):
    found = Coverage.of(np.array([*errors, *[0.5] * (1000 - len(errors))]), wanted)
    exact = binomtest(1000 - len(errors), 1000, alternative="greater").proportion_ci(0.95, "exact").low
    assert (found.met, found.outside) == (met, len(errors)) and found.at_least == pytest.approx(exact)


def test_too_few_runs_show_no_coverage(propane, small_samples, settle, tmp_path):
    settle(SEARCH, attempts=1)
    result = reduce_scheme(propane, SHORT, max_species=60, band=0.5, tune=False)
    result.write(tmp_path)
    coverage = json.loads((tmp_path / "report.json").read_text())["coverage"]
    assert coverage == {"runs": 16, "outside": 0, "at_least": pytest.approx(0.05 ** (1 / 16))}
    assert not result.within_band


def test_a_held_species_counts_in_the_verdict(propane, days, monkeypatch):
    def biased(scheme, *arguments, **options):
        runs = run_scenarios(scheme, *arguments, **options)
        for run in runs if scheme.name == "reduced" and "CH3OOH" in runs[0].ppb else ():
            run.ppb["CH3OOH"] *= 1.8
        return runs

    monkeypatch.setattr("reducer.validation.run_scenarios", biased)
    result = reduce_scheme(propane, days, max_species=60, band=0.5, tune=False)
    assert not result.within_band and not result.verdict.outside and result.held.outside == ["CH3OOH"]
    assert any("CH3OOH is held to" in warning for warning in result.warnings)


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
    both = replace(result, against_whole=replace(result.verdict, candidate=doubled, coverage=None))
    assert result.within_band and not both.within_band and "outside the band" in both.headline
