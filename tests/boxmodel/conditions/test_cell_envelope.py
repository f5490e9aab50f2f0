"""Grid cells as an envelope, and the usual mixtures of VOCs."""

import numpy as np
import pandas as pd
import pytest

from boxmodel import run_scenarios
from boxmodel.conditions.scenario_files import for_reducing, open_conditions
from boxmodel.conditions.usual_vocs import usual_mixtures
from reducer.reference.sampling import Purpose, Sampler
from scheme import read_scheme

VOCS = ["C5H8", "MTPA", "MTPO", "LIMO", "C2H6", "ALK4", "TOLU", "XYLE", "TMB", "FURA", "CH3OH"]


@pytest.fixture(scope="module")
def host(shared):
    return read_scheme(shared / "hosts/geos-chem/fullchem.eqn")


@pytest.fixture(scope="module")
def table(shared):
    return shared / "hosts/geos-chem/grid_cells.csv"


@pytest.fixture(scope="module")
def sampler(host, table):
    return Sampler(for_reducing(open_conditions(table), [host], emitted=VOCS), {}, 0)


def cells_of(scenarios):
    return {tuple(scenario.name.partition(" near ")[2].split()) for scenario in scenarios}


def test_the_verdict_is_on_sites_and_times_that_steered_nothing(sampler):
    purposes = (Purpose.TRAINING, Purpose.SURVEY, Purpose.FLUXES)
    seen = cells_of(s for purpose in purposes for s in sampler.draw(purpose, 80))
    unseen = cells_of(sampler.draw(Purpose.VERDICT, 80))
    assert sampler.endless and not sampler.learns_from_verdicts and seen.isdisjoint(unseen)
    assert len({site for _, site in unseen} - {site for _, site in seen}) == 4


def test_emissions_sustain_the_cells_air(host, sampler):
    scenarios = [s for s in sampler.draw(Purpose.VERDICT, 120) if s.initial["TOLU"] > 0.02][:16]
    runs = run_scenarios(host, scenarios, ["NO", "NO2", "TOLU"])
    start, end = (
        pd.DataFrame([run.ppb[hours].mean() for run in runs]) for hours in (slice(1), slice(-24, None))
    )
    assert {s.duration_hours for s in scenarios} == {72}
    assert 0.5 < np.median(end.TOLU / start.TOLU) < 2
    assert 0.5 < np.median((end.NO + end.NO2) / (start.NO + start.NO2)) < 2


def test_vocs_with_no_column_follow_a_like_one_and_the_notes_say_what_is_not_covered(sampler):
    scenarios = [s for s in sampler.draw(Purpose.TRAINING, 80) if s.initial["MTPA"] > 0]
    assert 0.7 < np.median([s.initial["MTPO"] / s.initial["MTPA"] for s in scenarios]) < 1.4
    notes = " ".join(scenarios[0].notes)
    assert "TMB as" in notes and "NOx above 31.8 ppb" in notes and "winter outside the tropics" in notes


def test_each_kind_of_air_has_its_vocs(host):
    shares = usual_mixtures(host, VOCS)
    assert shares.sum().tolist() == pytest.approx([1] * 4) and (shares.city > 0).all()
    assert shares.idxmax(axis=1)[["MTPO", "ALK4", "FURA", "CH3OH"]].tolist() == [
        "forest",
        "city",
        "fire",
        "marine",
    ]
