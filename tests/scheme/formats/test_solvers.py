"""Exports run in other people's solvers, against the native one."""

import os
import shutil
import subprocess
from pathlib import Path

import musica
import numpy as np
import pandas as pd
import pytest
from musica.micm.solver_parameters import RosenbrockSolverParameters
from musica.micm.solver_result import SolverState

from boxmodel import Scenario, default_targets, simulate
from boxmodel.cantera_solver import simulate_with_cantera
from boxmodel.conditions.ambient import air, amounts
from boxmodel.conditions.light import sun_path
from compare.score import deviation
from scheme import InputError, write_scheme

AIRS = pytest.mark.parametrize(("temperature", "pressure"), [(303.0, 101325.0), (270.0, 70000.0)])
EXCHANGE = {
    "emissions": {"NO": 0.1, "precursor": 0.1},
    "dilution_per_day": 0.3,
    "background": {"O3": 40.0, "CO": 120.0},
    "deposition": {"HNO3": 1.0},
}


def scenario_for(scheme, temperature, pressure, **more):
    initial = {"NO": 1.0, "NO2": 4.0, "O3": 40.0, "CO": 120.0, "CH4": 1850.0, "H2": 560.0}
    return Scenario(
        temperature=temperature,
        pressure=pressure,
        relative_humidity=60.0,
        latitude=40.0,
        declination=10.0,
        start_hour=6.0,
        duration_hours=24,
        initial={"precursor": 10.0} | {name: ppb for name, ppb in initial.items() if name in scheme.species},
        **more,
    )


def worst(scheme, scenario, theirs):
    targets = default_targets(scheme)
    ours = simulate(scheme, scenario, rtol=1e-5)
    error = abs(deviation(ours[targets].to_numpy(), theirs[targets].to_numpy(), targets)).max()
    print(f"{scheme!r} at {scenario.temperature} K: {error:.2e}")
    return error


def run_musica(scheme, scenario, folder, step=30):
    """Uses nothing but the exported files."""
    write_scheme(scheme, folder, "micm")
    solver = musica.MICM(config_path=str(folder / "mechanism.json"))
    state = solver.create_state()
    tolerances = [1e-17] * len(state.get_species_ordering())
    solver.set_solver_parameters(RosenbrockSolverParameters(1e-5, tolerances, max_number_of_steps=100_000))
    state.set_conditions(scenario.temperature, scenario.pressure)
    ppb = state.get_conditions()["air_density"][0] * 1e-9
    state.set_concentrations({name: x * ppb for name, x in amounts(scheme, scenario)["initial"].items()})
    state.set_concentrations({"H2O": water_fraction(scenario) * 1e9 * ppb})
    lights, (mean, swing) = pd.read_csv(folder / "photolysis.csv"), sun_path(scenario, np.zeros(1))[0]
    names, size, m, n = list(lights["name"]), *(lights[column].to_numpy() for column in "lmn")
    hourly = [state.get_concentrations()]
    for seconds in range(0, scenario.duration_hours * 3600, step):
        cosine = max(
            mean - swing * np.cos(np.pi * (scenario.start_hour + (seconds + step / 2) / 3600) / 12), 1e-9
        )
        state.set_user_defined_rate_parameters(
            dict(zip(names, size * cosine**m * np.exp(-n / cosine), strict=True))
        )
        assert solver.solve(state, step).state == SolverState.Converged
        hourly += [state.get_concentrations()] if (seconds + step) % 3600 == 0 else []
    return pd.concat(map(pd.DataFrame, hourly)) / ppb


def water_fraction(scenario):
    return float(air(scenario).water / air(scenario).density)


def build_kpp(scheme, folder):
    if not (kpp := shutil.which("kpp")) or not shutil.which("gfortran"):
        pytest.skip("needs kpp and gfortran on the PATH")
    write_scheme(scheme, folder, "kpp")
    environment = {"KPP_HOME": str(Path(kpp).resolve().parents[1])} | os.environ
    for command in (
        ["kpp", "box_model.kpp"],
        ["make", "-f", "Makefile_box_model", "COMPILER=GFORTRAN"],
        ["./box_model.exe"],
    ):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]


def run_kpp(scheme, scenario, folder):
    tables = amounts(scheme, scenario)
    columns = [tables[title] for title in ("initial", "background", "emissions", "deposition")]
    names = sorted({name for column in columns for name in column})
    keys = (
        "temperature",
        "pressure",
        "latitude",
        "declination",
        "start_hour",
        "duration_hours",
        "dilution_per_day",
    )
    lines = [f"{key} = {getattr(scenario, key)}" for key in keys] + [f"water = {water_fraction(scenario)}"]
    for row, name in enumerate(names, 1):
        lines.append(
            f"species({row}) = '{name}', " + ", ".join(str(column.get(name, 0)) for column in columns)
        )
    (folder / "scenario.nml").write_text("\n".join(["&scenario", *lines, "/\n"]))
    subprocess.run(["./box_model.exe"], cwd=folder, check=True)
    return pd.read_csv(folder / "results.csv")


@AIRS
def test_reduced_schemes_in_cantera(reduced, temperature, pressure):
    scenario = scenario_for(reduced, temperature, pressure, **EXCHANGE)
    assert worst(reduced, scenario, simulate_with_cantera(reduced, scenario)) < 0.02


@AIRS
def test_reduced_schemes_in_musica(reduced, temperature, pressure, tmp_path):
    scenario = scenario_for(reduced, temperature, pressure)
    assert worst(reduced, scenario, run_musica(reduced, scenario, tmp_path)) < 0.02


def test_reduced_schemes_in_kpp(reduced, tmp_path):
    build_kpp(reduced, tmp_path)
    for conditions in AIRS.args[1]:
        scenario = scenario_for(reduced, *conditions, **EXCHANGE)
        assert worst(reduced, scenario, run_kpp(reduced, scenario, tmp_path)) < 0.01


def test_rewritten_reactions_in_cantera(awkward):
    scenario = scenario_for(awkward, 280.0, 80000.0, **EXCHANGE)
    assert worst(awkward, scenario, simulate_with_cantera(awkward, scenario)) < 0.01


def test_rewritten_reactions_in_musica(awkward, tmp_path):
    scenario = scenario_for(awkward, 280.0, 80000.0)
    assert worst(awkward, scenario, run_musica(awkward, scenario, tmp_path)) < 0.02


def test_rewritten_reactions_in_kpp(awkward, tmp_path):
    build_kpp(awkward, tmp_path)
    scenario = scenario_for(awkward, 280.0, 80000.0, **EXCHANGE)
    assert worst(awkward, scenario, run_kpp(awkward, scenario, tmp_path)) < 0.01


def test_cantera_follows_the_rest_of_a_scenario(awkward):
    lights = [
        {"name": "J11", "fraction_of_jno2": 0.01},
        {"reaction": "H2O2 = 2 OH", "fraction_of_jno2": 0.001},
    ]
    scenario = scenario_for(
        awkward, 290.0, 1e5, held={"NOx": 3.0, "CO": 100.0}, light_scale=0.7, photolysis=lights
    )
    assert worst(awkward, scenario, simulate_with_cantera(awkward, scenario)) < 0.01
    with pytest.raises(InputError, match="native solver"):
        simulate_with_cantera(awkward, scenario_for(awkward, 290.0, 1e5, daily={"emissions": [1.0, 2.0]}))


def test_cantera_runs_saprc99_by_the_clock(published):
    scheme = published("saprc99.def")
    scenario = Scenario(
        temperature=300.0,
        pressure=101325.0,
        water=0.02,
        latitude=0.0,
        declination=0.0,
        start_hour=12.0,
        duration_hours=10,
        initial=scheme.metadata["initial_ppb"],
    )
    assert worst(scheme, scenario, simulate_with_cantera(scheme, scenario)) < 0.01
