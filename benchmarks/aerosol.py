"""Set the vapour pressure methods beside measurements, and schemes' aerosol yields beside chambers'.

    python benchmarks/aerosol.py MEASURED [SCHEME...] [--vapour-pressures METHOD] [--min-yield Y]

MEASURED holds vapour_pressures.csv and soa_yields.csv. A SCHEME is a file, or a protocol such as modern.
Each yield comes from an idealised chamber without seed or walls, run for 8 h with a range of amounts of the
VOC, and is read off where the aerosol is 10 µg m-3. Nothing was tuned to these data.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from reference_mechs import find_voc
from scheme.structure import atom_counts, molar_mass
from scheme.vapour_pressures import METHODS, vapour_pressures
from tropomech import ComputationError, InputError, Scenario, load_scheme, restrict, run_scenarios

LOADING = 10.0  # µg m-3
AMOUNTS = np.geomspace(0.5, 5000, 24).tolist()  # ppb
# What is held, in ppb. CO scavenges the OH of ozonolysis, and OH is 5e6 molecule cm-3.
OXIDANTS = {"O3": {"O3": 200.0, "CO": 5e5}, "NO3": {"NO3": 0.05}, "OH": {"OH": 2e-4}}
HIGH_NOX, LOW_NOX = {"NO": 50.0, "NO2": 50.0}, {"HO2": 0.2}


def pressures(path):
    table = pd.read_csv(path)
    for method in METHODS:
        error = np.log10(vapour_pressures(list(table.smiles), table[["T_K"]], method)[:, 0] / table.p_Pa)
        for label, own in (
            ("all", error.dropna()),
            ("two or more groups", error[table.n_groups > 1].dropna()),
        ):
            size, bias = own.abs().median(), own.median()
            print(f"{method}, {label}: {len(own)}, median |log10 error| {size:.2f}, bias {bias:+.2f}")


def chamber_yield(scheme, row):
    voc, oxidant = find_voc(scheme, f"smiles={row.smiles}"), row.oxidant if row.oxidant in OXIDANTS else "OH"
    polluted = row.nox in ("high", "NOx present")
    held = OXIDANTS[oxidant] | (HIGH_NOX if polluted else LOW_NOX if oxidant == "OH" else {})
    kelvin = 298.0 if np.isnan(row.temperature_K) else row.temperature_K
    common = {"temperature": kelvin, "pressure": 101325.0, "water": 0.002, "duration_hours": 8, "held": held}
    common |= {"zenith": 60.0, "light_scale": float(oxidant == "OH"), "organic_aerosol": 0.0}
    runs = run_scenarios(scheme, [Scenario(initial={voc: ppb}, **common) for ppb in AMOUNTS], [voc, "SOA"])
    if failed := [run.error for run in runs if run.error]:
        raise ComputationError(failed[0])
    left, soa = np.array([run.ppb.iloc[-1] for run in runs]).T
    reacted = (AMOUNTS - left) * molar_mass(atom_counts(row.smiles)) * 101.325 / (8.314 * kelvin)
    return np.interp(np.log(LOADING), np.log(soa + 1e-9), soa / reacted, np.nan, np.nan)


def yields(table, spec, arguments):
    whole = None if "." not in spec else load_scheme(spec, vapour_pressures=arguments.vapour_pressures)
    found = pd.Series(np.nan, table.index)
    for smiles, rows in table.groupby("smiles"):
        try:
            scheme = (
                restrict(whole, [find_voc(whole, f"smiles={smiles}")])
                if whole
                else load_scheme(
                    f"{spec}:smiles={smiles}",
                    min_yield=arguments.min_yield,
                    vapour_pressures=arguments.vapour_pressures,
                )
            )
        except InputError:  # it has no such VOC
            continue
        found[rows.index] = [chamber_yield(scheme, row) for row in rows.itertuples()]
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measured", type=Path)
    parser.add_argument("schemes", nargs="*")
    parser.add_argument("--vapour-pressures")
    parser.add_argument("--min-yield", type=float, help="for generated schemes")
    arguments = parser.parse_args()
    pressures(arguments.measured / "vapour_pressures.csv")
    table = pd.read_csv(arguments.measured / "soa_yields.csv").dropna(subset="alpha")
    modelled = {Path(spec).name: yields(table, spec, arguments) for spec in arguments.schemes}
    print(
        table[["voc", "oxidant", "nox", "temperature_K", "yield_10"]]
        .assign(**modelled)
        .round(3)
        .to_string(index=False)
    )
