"""Runs that follow a series, against solutions by hand and against another solver."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad, solve_ivp

from boxmodel import reaction_rates, run_scenarios, simulate
from boxmodel.cantera_solver import simulate_with_cantera
from scheme import InputError, Law, Photolysis, Reaction, Scheme, Term, write_scheme
from scheme.photolysis import mcm_photolysis
from scheme.species import Species

J = mcm_photolysis()
CLOSE = 1e-3


def scheme_of(*reactions, **options):
    rows = [
        Reaction(tuple(left.split()), dict.fromkeys(right.split(), 1.0), (term,))
        for left, right, term in reactions
    ]
    return Scheme.from_reactions("toy", rows, **options)


def table(hour, **columns):
    return pd.DataFrame(
        {"hour": hour, **{name.replace("__", "."): values for name, values in columns.items()}}
    )


def integral(function, hours, kinks=()):
    """From hour 0 to each of ``hours``, in units of the function times seconds."""
    return np.array(
        [3600 * quad(function, 0, h, points=[k for k in kinks if k < h] or None)[0] for h in hours]
    )


def density(kelvin, pascal):
    return pascal / (1.380649e-23 * kelvin) * 1e-6


DECAY = scheme_of(("A", "B", Term(1e-4)))


def test_a_held_species_follows_its_lines_across_a_gap(scenario):
    hours, ppb = [0, 1, 2.5, 6], [2.0, 10.0, 0.0, 7.0]
    series = table([0, 1, 2, 2.5, 6], A=[2, 10, np.nan, 0, 7])
    found = simulate(DECAY, scenario(series=series, duration_hours=6, output_seconds=900), ["A", "B"])
    np.testing.assert_allclose(found.A, np.interp(found.hour, hours, ppb), atol=1e-10)
    expected = 1e-4 * integral(lambda h: np.interp(h, hours, ppb), found.hour, hours)
    np.testing.assert_allclose(found.B, expected, rtol=CLOSE)


def test_a_held_member_counts_in_its_pool(toy, scenario):
    case = scenario(series=table([0, 2], Q=[0, 2]), duration_hours=2, initial={"P": 1e-3})
    k = 1e-14 * density(298, 101325) * 1e-9
    assert simulate(toy, case, ["P"]).P.iloc[-1] == pytest.approx(1e-3 * np.exp(-k * 7200), rel=5e-3)


def test_an_emission_that_ramps(scenario):
    case = scenario(series=table([0, 10], emissions__A=[0, 5]), duration_hours=10)
    found, k = simulate(DECAY, case, ["A"]), 0.36  # per hour
    expected = 0.5 / k * (found.hour - (1 - np.exp(-k * found.hour)) / k)
    np.testing.assert_allclose(found.A, expected, rtol=CLOSE)


def test_no_step_passes_over_a_short_pulse(scenario):
    seconds = np.array([0, 50_000, 50_001, 50_002, 86_400])
    case = scenario(series=table(seconds / 3600, emissions__A=[0, 0, 3600, 0, 0]))
    assert simulate(DECAY, case, ["A+B"]).iloc[-1, 1] == pytest.approx(1.0, rel=1e-6)


def test_a_parcel_that_rises_and_cools_keeps_its_mixing_ratios(scenario):
    scheme = scheme_of(
        ("A", "B", Term(1e16, Law(b=13500))), ("C C", "D", Term(2e-17, Law(n=-2))), ("X", "X", Term(0.0))
    )
    series = table([0, 8], temperature=[295, 220], pressure=[1e5, 2.5e4])
    case = scenario(
        series=series, duration_hours=8, temperature=None, pressure=None, initial=dict.fromkeys("ACX", 50.0)
    )
    found = simulate(scheme, case, ["A", "C", "X"])

    def kelvin(h):
        return 295 - 75 * h / 8

    first = integral(lambda h: 1e16 * np.exp(-13500 / kelvin(h)), found.hour)
    second = integral(
        lambda h: 2e-26 * (kelvin(h) / 300) ** -2 * density(kelvin(h), 1e5 - 7.5e4 * h / 8), found.hour
    )
    np.testing.assert_allclose(found.A, 50 * np.exp(-first), rtol=CLOSE)
    np.testing.assert_allclose(found.C, 1 / (1 / 50 + 2 * second), rtol=CLOSE)
    assert (found.X == 50).all() and found.A.iloc[-1] < 40 and found.C.iloc[-1] < 40


LIT = scheme_of(("A", "P", Term(0.02, light=J["J4"])), ("B", "P", Term(1.0, light=J["J12"])))


@pytest.mark.parametrize("scale", [1.0, 0.3])
def test_a_frequency_follows_its_column_by_night_too(scenario, scale):
    case = scenario(
        series=table([0, 2, 4], J4=[0, 8e-3, 2e-3]),
        duration_hours=4,
        initial={"A": 9, "B": 9},
        light_scale=scale,
    )
    found = simulate(LIT, case, ["A", "B"])
    expected = 0.02 * integral(lambda h: np.interp(h, [0, 2, 4], [0, 8e-3, 2e-3]), found.hour, [2])
    np.testing.assert_allclose(found.A, 9 * np.exp(-expected), rtol=CLOSE)
    assert (found.B == 9).all()


def test_jno2_scales_all_light_by_the_suns_own_ratios(scenario):
    hours, jno2 = [0, 3, 6], [2e-3, 9e-3, 1e-3]
    case = scenario(
        series=table(hours, JNO2=jno2), start_hour=9.0, duration_hours=6, initial={"A": 9, "B": 9}
    )
    found = simulate(LIT, case, ["A", "B"])

    def j12(h):
        cosine = -np.cos(np.radians(40)) * np.cos(np.pi * (9 + h) / 12)
        return np.interp(h, hours, jno2) * J["J12"].by_day(cosine) / J["J4"].by_day(cosine)

    np.testing.assert_allclose(found.B, 9 * np.exp(-integral(j12, found.hour, hours)), rtol=CLOSE)
    j4 = integral(lambda h: np.interp(h, hours, jno2), found.hour, hours)
    np.testing.assert_allclose(found.A, 9 * np.exp(-0.02 * j4), rtol=CLOSE)


def test_jno2_at_dusk_gives_no_wild_frequency(scenario):
    scheme = scheme_of(("A", "P", Term(1.0, light=J["J6"])))
    case = scenario(
        series=table([0, 2], JNO2=[1e-6, 1e-6]),
        start_hour=17.0,
        duration_hours=2,
        held={"A": 1},
        output_seconds=60,
    )
    assert reaction_rates(scheme, case).iloc[:, 1].max() / 3600 < 1e-6 * 150


def test_a_hosts_frequency_is_found_by_its_bare_name(scenario):
    scheme = scheme_of(("A", "B", Term(1.0, light=Photolysis("jhono", 0, 0, 0))))
    found = simulate(
        scheme, scenario(series=table([0, 1], JHONO=[1e-4] * 2), duration_hours=1, initial={"A": 1}), ["A"]
    )
    assert found.A.iloc[-1] == pytest.approx(np.exp(-0.36), rel=CLOSE) and not found.attrs["warnings"]


def test_a_rising_layer_takes_in_background_air(scenario):
    series = table([0, 3, 6], mixing_height=[100, 1500, 300])
    case = scenario(series=series, duration_hours=6, initial={"B": 50}, background={"B": 20})
    found = simulate(DECAY, case, ["B"])
    highest = np.interp(found.hour, [0, 3], [100, 1500])
    np.testing.assert_allclose(found.B, 20 + 30 * 100 / highest, rtol=CLOSE)


def test_held_nox_follows_its_column(toy, scenario):
    found = simulate(toy, scenario(series=table([0, 12, 24], NOx=[1, 20, 0.5]), initial={"O3": 30}), ["NOx"])
    np.testing.assert_allclose(found.NOx, np.interp(found.hour, [0, 12, 24], [1, 20, 0.5]), rtol=CLOSE)


@pytest.mark.parametrize("seed", range(3))
def test_everything_at_once_matches_radau(toy, scenario, seed):
    random = np.random.default_rng(seed)
    hours = np.sort([0, 5, *random.uniform(0, 5, 10).round(3)])
    ranges = {
        "temperature": (250, 310),
        "pressure": (5e4, 1e5),
        "O3": (5, 80),
        "emissions__NO": (0, 4),
        "J4": (0, 9e-3),
    }
    given = {name: random.uniform(*span, len(hours)) for name, span in ranges.items()}
    case = scenario(
        series=table(hours, **given),
        duration_hours=5,
        initial={"NO2": 3},
        dilution_per_day=2.0,
        output_seconds=1000,
    )

    def tendency(seconds, y):
        kelvin, pascal, o3, emission, j4 = (np.interp(seconds / 3600, hours, v) for v in given.values())
        net = j4 * y[1] - 1.4e-21 * np.exp(-1310 / kelvin) * density(kelvin, pascal) * y[0] * o3
        return np.array([net + emission / 3600, -net - 2e-5 * y[1]]) - 2 / 86400 * y

    found = simulate(toy, case, ["NO", "NO2"])
    expected = solve_ivp(
        tendency, (0, 18000), [0, 3], "Radau", 3600 * found.hour.round(9).clip(0, 5), rtol=1e-8, max_step=30
    ).y
    np.testing.assert_allclose(found[["NO", "NO2"]].T, expected, rtol=3e-3, atol=1e-4)


@pytest.mark.parametrize(
    "changes", [{}, {"series": table([0, 7.3, 30], O3=[20, 60, 30], temperature=[280, 300, 290])}]
)
def test_the_spacing_of_the_output_changes_no_digit(toy, scenario, changes):
    def run(seconds):
        case = scenario(initial={"A": 5, "NO2": 8}, duration_hours=12.25, output_seconds=seconds, **changes)
        return simulate(toy, case, ["NO", "A", "B"]).set_index("hour")

    fine = run(60)
    for seconds, rows in ((900, 50), (3600, 14), (1e6, 2)):
        coarse = run(seconds)
        assert len(coarse) == rows and coarse.index[-1] == 12.25
        assert (coarse.to_numpy() == fine.loc[coarse.index].to_numpy()).all()


def test_outputs_within_a_step_are_as_exact_as_the_steps(scenario):
    found = simulate(DECAY, scenario(initial={"A": 1}, duration_hours=5.5, output_seconds=7), ["A"])
    np.testing.assert_allclose(found.A, np.exp(-0.36 * found.hour), rtol=CLOSE)


def test_a_run_may_last_seconds_or_years(scenario):
    short = simulate(DECAY, scenario(initial={"A": 1}, duration_hours=0.001), ["B"])
    assert short.hour.tolist() == [0, 0.001] and short.B[1] == pytest.approx(3.6e-4, rel=CLOSE)
    long = simulate(
        DECAY, scenario(emissions={"A": 0.36}, duration_hours=3 * 8760, output_seconds=86400), ["A"]
    )
    assert len(long) == 3 * 365 + 1 and long.A.iloc[-1] == pytest.approx(1)


def test_series_run_together_as_they_do_alone(toy, scenario):
    cases = [
        scenario(
            series=table([0, 5, 24], O3=[i, 40, 9], temperature=[280, 300, 290 + i % 2]), initial={"NO": 3}
        )
        for i in range(10)
    ]
    for case, run in zip(cases, run_scenarios(toy, cases, ["NO"]), strict=True):
        assert run.ppb.equals(run_scenarios(toy, [case], ["NO"])[0].ppb)


def test_rates_add_up_to_the_fluxes_and_budgets_close(toy, scenario):
    series = table([0, 9, 24], O3=[20, 60, 30], temperature=[280, 305, 290], emissions__A=[0, 1, 0])
    case = scenario(
        series=series, initial={"NO2": 8}, output_seconds=60, dilution_per_day=1.0, chamber={"no2_loss": 1e-5}
    )
    rates, (run,) = reaction_rates(toy, case), run_scenarios(toy, [case], toy.species.names, fluxes=True)
    assert list(rates)[:3] == ["hour", "R1: NO2 + hv = NO + O3", "R2: NO + O3 = NO2"]
    np.testing.assert_allclose(np.trapezoid(rates.iloc[:, 1:], rates.hour, axis=0), run.fluxes, rtol=3e-3)
    change = toy.stoichiometry().T @ run.fluxes + run.exchange.sum(axis=1)
    np.testing.assert_allclose(change, run.ppb.iloc[-1] - run.ppb.iloc[0], atol=1e-8)


def test_deposition_follows_the_exported_henry_constants(scenario, tmp_path):
    smiles = {
        "HNO3": "",
        "H2O2": "",
        "CO": "",
        "GLYC": "OCC=O",
        "BUTANE": "CCCC",
        "DIOL": "OCCO",
        "UNKNOWN": "",
    }
    structures = {name: (text, [2, 4, 0, 2, 0, 0, 0]) for name, text in smiles.items() if text}
    reactions = [Reaction((name, "OH"), {"OH": 1}, (Term(1e-30),)) for name in smiles]
    scheme = Scheme.from_reactions("soluble", reactions, Species.from_names([*smiles, "OH"], structures))
    write_scheme(scheme, tmp_path, "kpp")
    henry = pd.read_csv(tmp_path / "species.csv", index_col="name").henry_M_atm.fillna(0)[list(smiles)]
    case = scenario(initial=dict.fromkeys(smiles, 1.0), deposition_per_day=2.0, deposition={"DIOL": 0.1})
    found = simulate(scheme, case, smiles)
    rate = (2 * henry / (henry + 1e5)).to_dict() | {"DIOL": 0.1}
    np.testing.assert_allclose(found.iloc[-1, 1:], np.exp(-np.array(list(rate.values()))), rtol=2e-3)
    assert (rate["HNO3"], rate["CO"]) == (pytest.approx(2), 0) and 0.5 < rate["GLYC"] < 1
    assert any("Henry" in text and text.endswith("UNKNOWN") for text in found.attrs["warnings"])


WALLS = scheme_of(
    *((name, name, Term(0.0)) for name in ("NO2", "HONO", "O3", "N2O5", "HCHO", "OH", "HO2", "HNO3"))
)


def test_each_wall_reaction(scenario):
    walls = {"hono_source": 0.1, "hcho_source": 0.2, "no2_loss": 1e-5, "hono_yield": 0.3, "o3_loss": 2e-5}
    walls |= {"hno3_loss": 3e-5, "n2o5_loss": 1e-5, "n2o5_loss_per_ppm_water": 4e-9, "oh_to_ho2": 6e-5}
    initial = dict.fromkeys(("NO2", "O3", "N2O5", "HNO3", "OH"), 10.0)
    case = scenario(zenith=None, chamber={"jno2": 5e-3, **walls}, initial=initial, duration_hours=5)
    found, t = simulate(WALLS, case, WALLS.species.names).iloc[-1], 18000
    expected = {
        name: 10 * np.exp(-k * 1e-5 * t)
        for name, k in {"NO2": 1, "O3": 2, "HNO3": 3, "N2O5": 5, "OH": 6}.items()
    }
    expected |= {
        "HONO": 0.1 * 5e-3 * t + 0.3 * (10 - expected["NO2"]),
        "HCHO": 0.2 * 5e-3 * t,
        "HO2": 10 - expected["OH"],
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=CLOSE)


def test_the_walls_give_off_nothing_in_the_dark(scenario):
    series = table([0, 1, 1.001, 2], JNO2=[4e-3, 4e-3, 0, 0])
    chamber = {"no2_source": 0.5, "ratios": {"J1": 1e-3}}
    found = simulate(WALLS, scenario(zenith=None, series=series, chamber=chamber, duration_hours=2), ["NO2"])
    assert found.NO2.tolist() == pytest.approx([0, 7.2, 7.2], rel=CLOSE)


def test_cantera_agrees_on_a_chamber(toy, scenario):
    chamber = {"jno2": 4e-3, "no2_source": 0.1, "no2_loss": 1e-5, "o3_loss": 1e-4}
    case = scenario(
        zenith=None,
        chamber=chamber,
        initial={"NO2": 20},
        duration_hours=2.5,
        output_seconds=1500,
        deposition_per_day=9.0,
    )
    ours, theirs = (run(toy, case, ["NO", "O3", "HNO3"]) for run in (simulate, simulate_with_cantera))
    np.testing.assert_allclose(ours, theirs, rtol=3e-3)
    with pytest.raises(InputError, match="native solver"):
        simulate_with_cantera(toy, scenario(series=table([0, 24], O3=[1, 2])))


def test_what_a_series_replaces_or_cannot_drive_is_named(toy, scenario):
    series = table([0, 24], temperature=[280, 290], o3=[1, 2], J41=[0, 1e-6], emissions__A=[1, 1])
    found = simulate(toy, scenario(series=series, held={"O3": 99}), ["O3"])
    said = "\n".join(found.attrs["warnings"])
    assert "these keys: held.O3, temperature" in said and "frequencies of the scenario: J41" in said
    assert found.O3.iloc[-1] == pytest.approx(2)
    with pytest.raises(InputError, match=r"no species NOO2 \(did you mean NO2"):
        simulate(toy, scenario(series=table([0, 24], NOO2=[1, 2])))
