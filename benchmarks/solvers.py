"""The native solver against KPP's Fortran, Cantera and MUSICA, on one core and at equal accuracy.

python benchmarks/solvers.py SCHEME VOC [--scenarios 64] [--work FOLDER]

Each solver gets the loosest of its settings that keeps every target of every scenario within ACCURACY of a
tight native run. Times are CPU seconds of integration; set-up is apart. --work keeps KPP's build.
"""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from boxmodel import cantera_solver, default_targets, run_scenarios, sample_envelope
from boxmodel.conditions.ambient import air, amounts
from boxmodel.conditions.light import sun_path
from compare.score import deviation
from reference_mechs import load_scheme
from scheme import ComputationError, write_scheme

AIR = ("M", "O2", "N2", "H2O")
ACCURACY = 0.02
TOLERANCES = (3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4)


class Native:
    settings = TOLERANCES

    def __init__(self, scheme, folder):
        self.scheme = scheme
        for count in (1, 8):  # loads the compiled kernels
            self.run(sample_envelope(count), 0.1)

    def run(self, scenarios, rtol):
        start = time.process_time()
        runs = run_scenarios(self.scheme, scenarios, rtol=rtol, jobs=1)
        return [run.ppb for run in runs], time.process_time() - start


class NativeSingly(Native):
    def run(self, scenarios, rtol):
        tables, seconds = zip(*(Native.run(self, [scenario], rtol) for scenario in scenarios), strict=True)
        return [table for (table,) in tables], sum(seconds)


class Kpp:
    """The exported box model, set for speed: long steps, kept from hour to hour, and output not timed."""

    settings = TOLERANCES
    EDITS = (
        ("controls(2) = 300 ", "controls(2) = 3600 "),
        ("ATOL = 1\n", "ATOL = tolerance*1D-4*ppb\n  ATOL(ind_OH) = tolerance*1D-6*ppb\n"),
        ("REAL(dp) :: ppb,", "REAL(dp) :: before, after, spent = 0, last(20), ppb,"),
        ("    CALL INTEGRATE(", "    CALL CPU_TIME(before)\n    CALL INTEGRATE(RSTATUS_U=last, "),
        (
            "    IF (status < 0)",
            "    CALL CPU_TIME(after)\n    spent = spent + after - before\n"
            "    controls(3) = last(3)\n    IF (status < 0)",
        ),
        ("  CLOSE(11)", "  CLOSE(11)\n  PRINT *, spent"),
    )

    def __init__(self, scheme, folder):
        self.scheme, self.folder = scheme, folder / f"kpp-{scheme.fingerprint[:8]}"
        if (self.folder / "box_model.exe").exists():
            print("KPP: using the build in", self.folder)
            return
        write_scheme(scheme, self.folder, "kpp")
        driver = (self.folder / "driver.f90").read_text()
        for old, new in self.EDITS:
            assert old in driver, old
            driver = driver.replace(old, new)
        (self.folder / "driver.f90").write_text(driver)
        environment = {"KPP_HOME": str(Path(shutil.which("kpp")).resolve().parents[1])} | os.environ
        build = [
            "make",
            "-f",
            "Makefile_box_model",
            "COMPILER=GFORTRAN",
            "FOPT_GFORTRAN=-cpp -O2 -frecursive",
        ]
        for command in (["kpp", "box_model.kpp"], build):
            subprocess.run(command, cwd=self.folder, env=environment, check=True, capture_output=True)

    def run(self, scenarios, rtol):
        tables, seconds = [], 0.0
        for scenario in scenarios:
            given, conditions = amounts(self.scheme, scenario), air(scenario)
            keys = "temperature pressure latitude declination start_hour duration_hours dilution_per_day"
            lines = [f"{key} = {getattr(scenario, key)}" for key in keys.split()]
            lines += [f"water = {conditions.water / conditions.density}", f"tolerance = {rtol}"]
            for row, name in enumerate(given["initial"], 1):
                values = (given[title].get(name, 0) for title in ("initial", "background", "emissions"))
                lines.append(f"species({row}) = '{name}', {', '.join(map(str, values))}, 0")
            (self.folder / "scenario.nml").write_text("\n".join(["&scenario", *lines, "/\n"]))
            done = subprocess.run(["./box_model.exe"], cwd=self.folder, capture_output=True, text=True)
            if done.returncode:
                return [None], 0.0
            seconds += float(done.stdout.split()[-1])
            tables.append(pd.read_csv(self.folder / "results.csv", usecols=default_targets(self.scheme)))
        return tables, seconds


class Cantera:
    settings = (1e-3, 1e-4, 1e-5)

    def __init__(self, scheme, folder):
        self.scheme = scheme

    def run(self, scenarios, rtol):
        """Timed from the end of the first hour, so that reading the mechanism does not count."""
        cantera_solver.RTOL, tables, seconds = rtol, [], 0.0
        for scenario in scenarios:
            ticks = []
            tick = lambda *_, ticks=ticks: ticks.append(time.process_time())  # noqa: E731
            try:
                tables.append(cantera_solver.simulate_with_cantera(self.scheme, scenario, progress=tick))
            except ComputationError:
                return [None], 0.0
            seconds += ticks[-1] - ticks[0]
        return tables, seconds


class Musica:
    """All scenarios as the cells of one state. The sun moves between calls, and only the calls are timed."""

    settings = ((1e-2, 300), (1e-2, 120), (1e-2, 60), (1e-3, 30))  # tolerance, seconds per call

    def __init__(self, scheme, folder):
        import musica

        write_scheme(scheme, folder / "micm", "micm")
        path = folder / "micm" / "mechanism.json"
        mechanism = json.loads(path.read_text())
        phase = mechanism["reactions"][0]["gas phase"]
        self.mixed = [entry["name"] for entry in mechanism["species"] if entry["name"] not in AIR]
        self.fed = ["NO", "O3", "CO", "CH4", *scheme.precursors]
        for kind, side, names in (
            ("FIRST_ORDER_LOSS", "reactants", self.mixed),
            ("EMISSION", "products", self.fed),
        ):
            mechanism["reactions"] += [
                {"type": kind, "name": name, "gas phase": phase, side: [{"species name": name}]}
                for name in names
            ]
        path.write_text(json.dumps(mechanism))
        self.scheme, self.lights = scheme, pd.read_csv(folder / "micm" / "photolysis.csv")
        self.solver = musica.MICM(config_path=str(path), solver_type=musica.micm.SolverType.rosenbrock)

    def run(self, scenarios, setting):
        from musica.micm.solver_parameters import RosenbrockSolverParameters

        (rtol, step), state = setting, self.solver.create_state(len(scenarios))
        tolerances = [rtol * 4e-13] * len(state.get_species_ordering())
        self.solver.set_solver_parameters(
            RosenbrockSolverParameters(rtol, tolerances, max_number_of_steps=10**5)
        )
        state.set_conditions([s.temperature for s in scenarios], [s.pressure for s in scenarios])
        ppb = np.array(state.get_conditions()["air_density"]) * 1e-9
        given = [amounts(self.scheme, scenario) for scenario in scenarios]

        def column(title, name):
            return np.array([tables[title].get(name, 0.0) for tables in given]) * ppb

        water = np.array([air(s).water / air(s).density for s in scenarios]) * 1e9 * ppb
        state.set_concentrations(
            {name: list(column("initial", name)) for name in given[0]["initial"]} | {"H2O": list(water)}
        )
        dilution = np.array([s.dilution_per_day for s in scenarios]) / 86400
        rates = {f"LOSS.{name}": dilution for name in self.mixed}
        rates |= {
            f"EMIS.{n}": column("emissions", n) / 3600 + column("background", n) * dilution for n in self.fed
        }
        state.set_user_defined_rate_parameters({name: list(values) for name, values in rates.items()})
        (mean, swing), start = (
            np.array([sun_path(s, np.zeros(1))[0] for s in scenarios]).T,
            np.array([s.start_hour for s in scenarios]),
        )
        size, m, n = (self.lights[name].to_numpy()[:, None] for name in "lmn")
        targets, seconds, hourly = default_targets(self.scheme), 0.0, [state.get_concentrations()]
        for now in range(0, scenarios[0].duration_hours * 3600, step):
            cosine = np.maximum(mean - swing * np.cos(np.pi * (start + (now + step / 2) / 3600) / 12), 1e-9)
            frequencies = (size * cosine**m * np.exp(-n / cosine)).tolist()
            state.set_user_defined_rate_parameters(dict(zip(self.lights["name"], frequencies, strict=True)))
            before = time.process_time()
            self.solver.solve(state, step)
            seconds += time.process_time() - before
            hourly += [state.get_concentrations()] if (now + step) % 3600 == 0 else []
        values = np.array([[found[name] for name in targets] for found in hourly]) / ppb
        return [pd.DataFrame(values[..., cell], columns=targets) for cell in range(len(scenarios))], seconds


def worst(exact, tables):
    if any(table is None for table in tables):
        return np.inf
    names = list(exact[0])
    return max(
        np.abs(deviation(a.to_numpy(), b[names].to_numpy(), names)).max()
        for a, b in zip(exact, tables, strict=False)
    )


def measure(solver, scenarios, exact):
    """A setting is first tried on two scenarios. If none is accurate enough, the tightest is reported."""
    for setting in solver.settings:
        if setting == solver.settings[-1] or worst(exact, solver.run(scenarios[:2], setting)[0]) <= ACCURACY:
            tables, seconds = solver.run(scenarios, setting)
            if (error := worst(exact, tables)) <= ACCURACY:
                break
    return setting, error, seconds / len(scenarios)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scheme")
    parser.add_argument("voc")
    parser.add_argument("--scenarios", type=int, default=64)
    parser.add_argument("--cantera-scenarios", type=int, default=64, help="it takes seconds for each")
    parser.add_argument("--musica-scenarios", type=int, default=64)
    parser.add_argument("--work", type=Path)
    arguments = parser.parse_args()
    scheme, scenarios = load_scheme(arguments.scheme, [arguments.voc]), sample_envelope(arguments.scenarios)
    exact = [run.ppb for run in run_scenarios(scheme, scenarios, rtol=1e-5)]
    kinds = [Native, NativeSingly, *[Kpp] * bool(shutil.which("kpp")), Cantera, Musica]
    print(scheme, f"on {len(scenarios)} envelope scenarios")
    with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
        fastest = None
        for kind in kinds:
            start = sum(os.times()[:4])
            solver = kind(scheme, arguments.work or Path(temporary))
            set_up = sum(os.times()[:4]) - start
            own = scenarios[: getattr(arguments, f"{kind.__name__.lower()}_scenarios", None)]
            setting, error, seconds = measure(solver, own, exact)
            fastest = fastest or seconds
            print(
                f"{kind.__name__:13} {len(own):3} runs, setting {setting}, worst {error:.2%}: "
                f"{1000 * seconds:8.1f} ms a run, {seconds / fastest:6.1f} x native; set-up {set_up:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
