"""A reference that is too slow for a thousand exact runs."""

import numpy as np
import pytest

from boxmodel import Envelope, run_scenarios
from compare.verdict import Verdict
from reducer import reduce_scheme, validation
from reducer.reference import large
from reducer.reference.cases import Goal
from reducer.reference.sampling import Purpose, Sampler
from reducer.settings import PRUNING, RUNS, SEARCH
from scheme.support.progress import silent

SHORT = Envelope(duration_hours=12)


@pytest.fixture
def slow(settle, tmp_path, monkeypatch):
    monkeypatch.setenv("TROPOMECH_CACHE", str(tmp_path))
    settle(PRUNING, slow=0)
    settle(RUNS, training=32, verdict=48, fluxes=16, survey=16)
    settle(SEARCH, first_lumps=16, updates=1, setbacks=0)


def furthest_from_exact(result):
    verdict = result.verdict
    runs = run_scenarios(result.source, verdict.scenarios, ["O3"])
    tables = (verdict.reference[scenario.name] for scenario in verdict.scenarios)
    return {
        scenario.name: np.abs(table.O3 / run.ppb.O3 - 1).max()
        for scenario, table, run in zip(verdict.scenarios, tables, runs, strict=True)
    }


def test_stored_runs_serve_other_sums_of_the_same_species(propane, days, slow, monkeypatch):
    def runs(columns):
        found = large.rough_runs(propane, columns, ["NO", "NO2"], days, False, lambda *_: None)
        return np.array([ppb for ppb, _ in found])

    apart = runs(["NO", "NO2"])
    exact = np.array([run.ppb for run in run_scenarios(propane, days, ["NO", "NO2"])])
    assert apart == pytest.approx(exact, rel=0.05, abs=1e-3)
    monkeypatch.setattr("reducer.reference.trajectories.integrate", None)
    assert runs(["NO+NO2"])[..., 0] == pytest.approx(apart.sum(axis=2))


def test_the_worst_runs_of_a_rough_verdict_are_exact(propane, slow):
    result = reduce_scheme(propane, SHORT, max_species=45, band=0.05)
    apart = furthest_from_exact(result)
    assert 0 < max(apart.values()) < 0.01
    assert sum(value < 1e-12 for value in apart.values()) == len(result.verdict.rounding) == 1
    assert any("single precision" in note for note in result.notes)


def test_rough_runs_that_are_wrong_are_all_repeated(propane, slow, monkeypatch):
    monkeypatch.setattr(
        validation, "rough_runs", lambda *args: [(1.2 * ppb, steps) for ppb, steps in large.rough_runs(*args)]
    )
    result = reduce_scheme(propane, SHORT, max_species=45)
    assert max(furthest_from_exact(result).values()) < 1e-12 and not result.verdict.rounding


def test_a_rough_run_that_hides_a_miss_near_the_edge_is_repeated(propane, slow, settle, monkeypatch):
    """The second run is 20.5% off, which its rough reference makes 19.3%."""
    settle(RUNS, verdict=1000)
    scenarios = Sampler(SHORT, {"C3H8": 1.0}, 0).draw(Purpose.VERDICT, 12)
    exact = validation.reference_tables(propane, {"O3": {"O3": 1.0}}, scenarios)
    off = dict(zip(exact, [1.3, 1.205, *[1.05] * 10], strict=True))
    candidate = {name: table * off[name] for name, table in exact.items()}
    rough = [(table.to_numpy() * (1.01 if off[name] == 1.205 else 1), 0) for name, table in exact.items()]
    run_tables = validation.run_tables
    monkeypatch.setattr(validation, "rough_runs", lambda *_: rough)
    monkeypatch.setattr(
        validation, "run_tables", lambda s, *args: run_tables(s, *args) if s else (candidate, {})
    )
    like = Verdict("candidate", 1, 1, ["O3"], {}, {}, scenarios=scenarios)
    found = validation.scored(Goal(("O3",), (0.2,), ()), like, propane, None, {"O3": {"O3": 1.0}}, silent)
    assert found.counted().outside == 2 and len(found.verdict.rounding) == 2


@pytest.mark.parametrize(("beyond_help", "attempts"), [(1e3, 2), (5.0, 1)])
def test_a_hopeless_attempt_ends_early_but_the_last_has_all_its_runs(
    propane, slow, settle, beyond_help, attempts
):
    settle(SEARCH, attempts=2, first_lumps=4, aim=1e3, beyond_help=beyond_help)
    result = reduce_scheme(propane, SHORT, band=0.001)
    assert sum("of 12 runs were outside the band" in note for note in result.notes) == attempts - 1
    assert (result.attempts, result.coverage.runs, result.within_band) == (attempts, 48, False)
