"""The integrator against closed forms, SciPy's Radau and conservation laws."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from boxmodel import run_scenarios, simulate
from boxmodel.conditions.ambient import air
from scheme import ComputationError, InputError, Reaction, Scheme, Term

PPB = 101325 / (1.380649e-23 * 298) * 1e-15  # molecule cm-3
HOURS = np.arange(25)


def test_robertson_problem(scenario):
    """Hairer and Wanner's stiff problem, slowed so that their t = 40 falls on hour 1."""
    slow = 40 / 3600
    reactions = [
        Reaction(("A",), {"B": 1}, (Term(0.04 * slow),)),
        Reaction(("B", "B"), {"B": 1, "C": 1}, (Term(3e7 * slow / (1e4 * PPB)),)),
        Reaction(("B", "C"), {"A": 1, "C": 1}, (Term(1e4 * slow / (1e4 * PPB)),)),
    ]
    found = simulate(Scheme.from_reactions("rober", reactions), scenario(initial={"A": 1e4}), "ABC", 1e-6)
    assert found.loc[1, list("ABC")].to_numpy() / 1e4 == pytest.approx(
        [0.7158271, 9.185535e-6, 0.2841637], 1e-5
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_networks_match_radau(scenario, seed):
    random, names = np.random.default_rng(seed), list("ABCDEFG")
    reactions = []
    for _ in range(20):
        taken, pool = random.choice(names, random.integers(1, 4)).tolist(), None
        if len(taken) < 3 and random.random() < 0.3:
            pool = "RO2"
        made = dict(
            zip(
                random.choice(names, 2, replace=False).tolist(),
                [0.3 * len(taken), 0.7 * len(taken)],
                strict=True,
            )
        )
        rate = 10 ** random.uniform(-6, -1) / PPB ** (len(taken) - 1 + bool(pool))
        reactions.append(Reaction(tuple(taken), made, (Term(rate, pool=pool),)))
    scheme = Scheme.from_reactions("random", reactions, pools={"RO2": ["A", "B", "C"]})
    names, net = scheme.species.names, scheme.stoichiometry().toarray()

    def tendency(_, y):
        c = dict(zip(names, y * PPB, strict=True))
        pool = {None: 1, "RO2": c["A"] + c["B"] + c["C"]}
        return [
            r.terms[0].scale * np.prod([c[n] for n in r.reactants]) * pool[r.terms[0].pool] / PPB
            for r in reactions
        ] @ net

    expected = solve_ivp(tendency, (0, 86400), np.ones(7), "Radau", HOURS * 3600, rtol=1e-8, atol=1e-12).y.T
    found = simulate(scheme, scenario(initial=dict.fromkeys(names, 1.0)), names, 1e-6)[names]
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-8)
    np.testing.assert_allclose(found.sum(axis=1), 7, rtol=1e-10)


def test_emission_dilution_and_deposition(toy, scenario):
    case = scenario(
        initial={"X": 9}, emissions={"X": 0.5}, background={"X": 4}, deposition={"X": 1}, dilution_per_day=2
    )
    steady = (0.5 * 24 + 2 * 4) / 3
    np.testing.assert_allclose(
        simulate(toy, case, ["X"]).X, steady + (9 - steady) * np.exp(-3 * HOURS / 24), 1e-4
    )


def test_a_rising_mixed_layer_dilutes_and_a_sinking_one_does_not(toy, scenario):
    case = scenario(initial={"X": 10}, background={"X": 2}, daily={"mixing_height": [250, 250, 1000, 1000]})
    found = simulate(toy, case, ["X"], 1e-5).X
    assert found[[5, 9, 13, 24]].tolist() == pytest.approx([10, 2 + 8 * 250 / 625, 4, 4], rel=2e-3)


def test_daily_emissions_follow_local_time(toy, scenario):
    case = scenario(emissions={"X": 1}, daily={"emissions": [0, 0, 4, 0]}, start_hour=6.0)
    assert simulate(toy, case, ["X"], 1e-5).X[[3, 6, 12, 24]].tolist() == pytest.approx(
        [3, 12, 24, 24], rel=1e-3
    )


def test_a_daily_temperature_drives_the_rate(toy, scenario):
    case = scenario(temperature=None, daily={"temperature": [285, 305]}, initial={"precursor": 1})
    hours = np.linspace(0, 24, 24001)
    exposure = np.trapezoid(
        1e4 * np.exp(-6000 / np.interp(hours, [0, 12, 24], [285, 305, 285])), hours * 3600
    )
    assert simulate(toy, case, ["A"], 1e-5).A[24] == pytest.approx(np.exp(-exposure), rel=1e-3)


def test_a_flat_daily_cycle_changes_nothing(toy, scenario):
    amounts = {
        "initial": {"precursor": 5, "NO2": 3, "O3": 30},
        "emissions": {"NO": 0.1},
        "dilution_per_day": 0.3,
    }
    flat = {"temperature": [298, 298], "emissions": [1, 1], "mixing_height": [800, 800]}
    steady, cycled = (
        simulate(toy, case, toy.species.names, 1e-6)
        for case in (scenario(**amounts), scenario(temperature=None, daily=flat, **amounts))
    )
    np.testing.assert_allclose(cycled, steady, rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize(
    ("light", "j"),
    [
        ({}, 1.165e-2 * 0.5**0.244 * np.exp(-0.267 / 0.5)),
        ({"light_scale": 0.5}, 0.5 * 1.165e-2 * 0.5**0.244 * np.exp(-0.267 / 0.5)),
        ({"photolysis": [{"name": "J4", "zenith": [0, 80], "frequency": [8e-3, 0]}]}, 2e-3),
    ],
)
def test_held_nox_in_a_chamber_reaches_the_leighton_state(toy, scenario, light, j):
    end = simulate(toy, scenario(zenith=60.0, held={"NOx": 4, "O3": 40}, **light), ["NO", "NO2", "O3"]).iloc[
        -1
    ]
    assert end.O3 == 40
    assert pytest.approx(4, rel=1e-5) == end.NO + end.NO2
    assert pytest.approx(j / (1.4e-12 * np.exp(-1310 / 298) * 40 * PPB), rel=2e-3) == end.NO / end.NO2


@pytest.mark.parametrize("spelt", [str.upper, str.lower])
def test_added_photolysis_is_a_fraction_of_jno2(toy, scenario, spelt):
    halved = {"name": spelt("J4"), "fraction_of_jno2": 0.5}
    added = [{"reaction": spelt("X = 2 B"), "fraction_of_jno2": 2e-3}, halved]
    end = simulate(toy, scenario(zenith=0.0, initial={"X": 1}, photolysis=added), ["X", "B"]).iloc[-1]
    left = np.exp(-1e-3 * 1.165e-2 * np.exp(-0.267) * 86400)
    assert pytest.approx([left, 2 * (1 - left)], rel=1e-3) == [end.X, end.B]


@pytest.mark.parametrize("held", [{}, {"O3": 30}, {"NOx": 2}, {"P": 0.1}])
def test_budgets_close_and_leave_the_run_alone(toy, scenario, held):
    case = scenario(
        initial={"precursor": 5, "NO2": 3, "X": 1},
        emissions={"precursor": 0.2},
        deposition={"HNO3": 2},
        dilution_per_day=0.4,
        daily={"mixing_height": [300, 1200]},
        photolysis=[{"reaction": "X = Q", "fraction_of_jno2": 0.01}],
        held=held,
    )
    (plain,), (run,) = (run_scenarios(toy, [case], toy.species.names, fluxes=f) for f in (False, True))
    assert run.ppb.equals(plain.ppb)
    chemistry = toy.stoichiometry().T @ np.bincount(toy.terms.reaction, run.fluxes)
    np.testing.assert_allclose(
        chemistry + run.exchange.sum(axis=1), run.ppb.iloc[-1] - run.ppb.iloc[0], atol=1e-7
    )
    assert (run.exchange.holding != 0).sum() == {"NOx": 2}.get(next(iter(held), ""), len(held))


def test_a_result_does_not_depend_on_its_batch_or_the_cores(toy, scenario):
    cases = [scenario(initial={"precursor": 1.0 + i, "NO2": 3}, start_hour=2.0 * i) for i in range(11)]
    cases[4] = cases[4].model_copy(update={"duration_hours": 5})
    together = run_scenarios(toy, cases, toy.species.names, jobs=2)
    for case, run in zip(cases, together, strict=True):
        assert run.ppb.equals(run_scenarios(toy, [case], toy.species.names, jobs=1)[0].ppb)


def test_a_runaway_fails_alone(scenario):
    scheme = Scheme.from_reactions("runaway", [Reaction(("A", "A"), {"A": 3}, (Term(1e-13),))])
    cases = [scenario(initial={"A": amount}) for amount in (1e-4, 1, 2e-4)]
    good, bad, other = run_scenarios(scheme, cases, ["A"], fluxes=True)
    assert bad.ppb is None
    assert "hour 0.11" in bad.error  # 1 / (k A) is 406 s
    assert good.ppb.A[24] == pytest.approx(1 / (1e4 - 1e-13 * PPB * 86400), rel=1e-3)
    assert np.isfinite(other.fluxes).all()
    with pytest.raises(ComputationError, match="runaway"):
        simulate(scheme, cases[1], ["A"])


def test_the_cache_returns_a_run_only_for_the_same_question(toy, scenario, monkeypatch):
    monkeypatch.setattr("boxmodel.cache.SMALLEST_SCHEME", 0)
    case = scenario(initial={"precursor": 1})
    (first,) = run_scenarios(toy, [case], ["A"], fluxes=True, cache=True)
    monkeypatch.setattr("boxmodel.run.System", None)
    (again,) = run_scenarios(toy, [case.model_copy(update={"name": "other"})], ["A"], fluxes=True, cache=True)
    assert again.ppb.equals(first.ppb)
    assert again.exchange.equals(first.exchange)
    for cases, rtol in (([case], 1e-4), ([scenario(initial={"precursor": 2})], 1e-3)):
        with pytest.raises(TypeError):
            run_scenarios(toy, cases, ["A"], rtol, fluxes=True, cache=True)


def test_humidity_gives_the_tabulated_vapour_pressure(scenario):
    """Water's saturation pressure at 25 C is 3169.9 Pa (IAPWS)."""
    found = air(scenario(temperature=298.15, water=None, relative_humidity=50.0))
    assert found.water / found.density * 101325 == pytest.approx(3169.9 / 2, rel=4e-3)


def test_a_species_that_the_scheme_lacks_is_refused(toy, scenario):
    with pytest.raises(InputError, match=r"\[initial\]: toy has no species HN03 \(did you mean HNO3"):
        simulate(toy, scenario(initial={"HN03": 1}))


def test_a_batch_compiles_to_vector_instructions():
    from numba import njit

    from boxmodel.solver import lanes

    @njit
    def square_and_add(x):
        lanes.store(x, 0, lanes.fma(lanes.load(x, 0), lanes.load(x, 0), lanes.splat(x, 1.0)))

    x = lanes.view(np.arange(8.0)[None])
    square_and_add(x)
    assert x["lane"][0].tolist() == [i * i + 1 for i in range(8)]
    machine_code = square_and_add.inspect_asm(square_and_add.signatures[0])
    assert re.search(r"(fmadd\d+|mul)pd|fmla.*\.2d", machine_code)  # packed doubles, on x86 or Arm
