"""Partitioning against solutions by hand, and conservation of mass."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from boxmodel import run_scenarios, simulate
from boxmodel.aerosol import particle_phase
from scheme import InputError, Reaction, Scheme, Term

R, MASS, ENTHALPY = 8.314462618, 200.0, 100.0
PER_PPB = MASS * 101325 / (R * 298.15) * 1e-3  # µg m-3


def box(reactions, **saturation):
    """With these C* at 298.15 K. Each species gets a reaction, so that it exists."""
    idle = [Reaction((name,), {name: 1}, (Term(0.0),)) for name in saturation]
    pressures = {n: [MASS, c * R * 298.15 / (1e6 * MASS), ENTHALPY] for n, c in saturation.items()}
    scheme = Scheme.from_reactions("box", [*reactions, *idle])
    return replace(scheme, species=scheme.species.updated(volatility=pressures))


def by_hand(total, saturation, seed):
    """One species: (total - SOA) (SOA + seed) = SOA C*."""
    half = (total - seed - saturation) / 2
    return half + np.sqrt(half**2 + total * seed)


@pytest.mark.parametrize("seed", [0.0, 0.01, 10.0])
@pytest.mark.parametrize("saturation", [1e-6, 20.0, 1e3])
def test_an_emitted_species_condenses_as_the_quadratic_says(scenario, seed, saturation):
    case = scenario(temperature=298.15, organic_aerosol=seed, emissions={"X": 0.3})
    found = simulate(box([], X=saturation), case, ["X", "SOA"])
    total = 0.3 * found.hour * PER_PPB
    np.testing.assert_allclose(found.SOA, by_hand(total, saturation, seed), rtol=2e-3, atol=1e-4)
    np.testing.assert_allclose(found.SOA + found.X * PER_PPB, total, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_mixture_starts_and_stays_in_equilibrium(scenario, seed):
    random = np.random.default_rng(seed)
    names, saturation, ppb = list("ABCDEF"), 10 ** random.uniform(-1, 3, 6), random.uniform(0, 3, 6)
    case = scenario(
        temperature=298.15,
        organic_aerosol=0.0,
        initial=dict(zip(names, ppb.tolist(), strict=True)),
        dilution_per_day=1,
    )
    found = simulate(box([], **dict(zip(names, saturation, strict=True))), case, ["SOA"])
    for hour in (0, 12, 24):
        total = ppb * PER_PPB * np.exp(-hour / 24)
        expected = brentq(lambda soa, total=total: (total / (soa + saturation)).sum() - 1, 1e-9, 1e3)
        assert found.SOA[hour] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("seed", [0.0, 2.0])
def test_it_follows_the_temperature_down_and_evaporates_again(scenario, seed):
    series = pd.DataFrame({"hour": [0, 12, 24], "temperature": [310, 260, 310]})
    case = scenario(temperature=None, series=series, organic_aerosol=seed, initial={"X": 2})
    found = simulate(box([], X=30.0), case, ["SOA"])
    kelvin = np.interp(found.hour, series.hour, series.temperature)
    saturation = 30 * 298.15 / kelvin * np.exp(1e3 * ENTHALPY / R * (1 / 298.15 - 1 / kelvin))
    expected = by_hand(2 * PER_PPB * 298.15 / kelvin, saturation, seed)
    np.testing.assert_allclose(found.SOA, expected, rtol=3e-3, atol=1e-3)


def test_only_the_gas_reacts_and_is_deposited(scenario):
    scheme = box([Reaction(("X",), {"Y": 1}, (Term(1e-4),))], X=5.0)
    case = scenario(temperature=298.15, organic_aerosol=3.0, initial={"X": 6}, deposition={"X": 2})
    (run,) = run_scenarios(scheme, [case], ["X", "Y", "SOA"], fluxes=True)

    def change(_, ppb):
        gas = ppb[0] - by_hand(ppb[0] * PER_PPB, 5.0, 3.0) / PER_PPB
        return [-(1e-4 + 2 / 86400) * gas, 1e-4 * gas]

    total, made = solve_ivp(change, (0, 86400), [6, 0], t_eval=3600.0 * np.arange(25), rtol=1e-9).y
    np.testing.assert_allclose(run.ppb.Y, made, rtol=2e-3)
    np.testing.assert_allclose(run.ppb.X + run.ppb.SOA / PER_PPB, total, rtol=3e-3)
    assert run.ppb.X[24] - run.ppb.X[0] == pytest.approx(
        run.exchange.loc["X"].sum() - run.fluxes[0], abs=1e-8
    )
    particles, gases = particle_phase(scheme, case)
    np.testing.assert_allclose(particles.X, run.ppb.SOA, rtol=1e-6)
    np.testing.assert_allclose(gases.X, run.ppb.X * PER_PPB, rtol=1e-6)


def test_a_batch_gives_what_single_runs_give(scenario):
    scheme = box([Reaction(("V",), {"X": 1}, (Term(1e-4),))], X=5.0)
    cases = [scenario(organic_aerosol=seed, initial={"V": 4}) for seed in (0.0, 0.5, 1.0, 5.0, 20.0)]
    for case, run in zip(cases, run_scenarios(scheme, cases, ["SOA"]), strict=True):
        np.testing.assert_allclose(run.ppb.SOA, simulate(scheme, case, ["SOA"]).SOA, rtol=1e-9)


def test_soa_is_a_default_column_only_with_a_seed_and_refused_without(toy, scenario):
    scheme = replace(box([], X=1.0), precursors=("X",))
    assert list(simulate(scheme, scenario(organic_aerosol=0.0))) == ["hour", "X", "SOA"]
    assert list(simulate(scheme, scenario())) == ["hour", "X"]
    with pytest.raises(InputError, match="needs the key organic_aerosol"):
        simulate(scheme, scenario(), ["SOA"])
    with pytest.raises(InputError, match="none of its products has a structure"):
        simulate(toy, scenario(organic_aerosol=1.0), ["SOA"])
