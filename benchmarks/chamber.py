"""Modelled over measured change in O3 - NO for the toluene chamber runs that Carter compiled for SAPRC.

python benchmarks/chamber.py MEASURED SCHEME...

MEASURED is a folder with chamber_runs.csv, chamber_series.csv and chamber_light.csv. Each run becomes a
scenario file, with its lamp's spectrum and Carter's wall parameters, which were tuned with SAPRC-07.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tropomech import load_scenarios, load_scheme, simulate

PER_MINUTE = 1 / 60
GASES = {"NO": "no", "NO2": "no2", "HONO": "hono", "CO": "co", "CH4": "ch4", "HCHO": "hcho"}
TRACERS = {"NC4H10": "n_butane", "NC8H18": "n_octane"}
# The key in [chamber]: Carter's name, and the factor from his ppm and minutes.
WALLS = {
    "hono_source": ("RN-I", 1000),
    "no2_source": ("E-NO2/K1", 1000),
    "hcho_source": ("E-ALD/K1", 1000),
    "oh_per_no2": ("RS-S", 1),
    "no2_loss": ("K(NO2W)", PER_MINUTE),
    "hono_yield": ("YHONO", 1),
    "o3_loss": ("K(O3W)", PER_MINUTE),
    "hno3_loss": ("K(NAW)", PER_MINUTE),
    "n2o5_loss": ("K(N25I)", PER_MINUTE),
    "n2o5_loss_per_ppm_water": ("K(N25S)", PER_MINUTE),
    "oh_to_ho2": ("K(XSHC)", PER_MINUTE),
}
DARK = {"EPA072B": (119, 146)}  # minutes with the lights off
# The outdoor run has no light on record. It gets a clear summer morning at Riverside, and is in no mean.
OUTDOORS = "latitude = 34\ndeclination = 20\nstart_hour = 9"


def write_scenario(run, measured, spectra, folder):
    if run.jno2_per_min:
        spectra.loc[run.spectrum].to_csv(folder / "lamp.csv", index=False)
    end, jno2 = run.duration_min, run.jno2_per_min * PER_MINUTE
    light = {0: jno2, end: jno2}
    if run.name in DARK:
        off, on = DARK[run.name]
        light |= {off: jno2, off + 0.01: 0.0, on: 0.0, on + 0.01: jno2}
    kelvin = measured[measured.quantity == "temperature"].groupby("minute").value.mean()
    minutes = np.union1d(list(light), kelvin.index)
    series = {"minute": minutes, "JNO2": np.interp(minutes, *zip(*sorted(light.items()), strict=True))}
    series["temperature"] = np.interp(minutes, kelvin.index, kelvin) if len(kelvin) else run.temperature_K
    pd.DataFrame(series).drop(columns=[] if jno2 else ["JNO2"]).to_csv(folder / "series.csv", index=False)
    initial = {name: run[f"{column}_ppb"] for name, column in (GASES | TRACERS).items()}
    from_no2 = run["HONO-F"] * initial["NO2"]
    initial |= {"NO2": initial["NO2"] - from_no2, "HONO": initial["HONO"] + from_no2 + 1000 * run["HONO-I"]}
    lines = [
        'series = "series.csv"',
        f"duration_hours = {end / 60}\npressure = 101325\nwater = {run.h2o_ppm * 1e-6}",
        f"dilution_per_day = {run.dilution_per_min * 1440}",
        '[chamber]\nspectrum = "lamp.csv"' if jno2 else f"{OUTDOORS}\n[chamber]",
        *(f"{key} = {run[name] * factor}" for key, (name, factor) in WALLS.items()),
        f"[initial]\nTOLUENE = {run.voc_ppb}",
        *(f"{name} = {ppb}" for name, ppb in initial.items() if ppb),
    ]
    (folder / "run.toml").write_text("\n".join(lines))
    return load_scenarios(folder / "run.toml")[0]


def ratios(scheme, case, measured):
    """At 2 h, and at the last measurement within the run."""
    change = measured[(measured.quantity == "d_o3_no") & (measured.minute <= 60 * case.duration_hours + 1e-6)]
    hours = (2.0, min(change.minute.max() / 60, case.duration_hours))
    table = simulate(scheme, case.model_copy(update={"output_hours": hours}), ["O3", "NO"])
    modelled = table.O3 - table.NO - (table.O3[0] - table.NO[0])
    return np.interp(hours, table.hour, modelled) / np.interp(hours, change.minute / 60, change.value)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measured", type=Path)
    parser.add_argument("schemes", nargs="+")
    parser.add_argument("--min-yield", type=float, help="for explicit: and modern: schemes")
    arguments = parser.parse_args()
    runs = pd.read_csv(arguments.measured / "chamber_runs.csv", index_col="run").query("voc == 'toluene'")
    series = pd.read_csv(arguments.measured / "chamber_series.csv")
    spectra = pd.read_csv(arguments.measured / "chamber_light.csv", index_col="spectrum")
    runs = runs.fillna(dict.fromkeys(runs.select_dtypes("number"), 0))
    with tempfile.TemporaryDirectory() as folder:
        cases = {
            n: write_scenario(r, series[series.run == n], spectra, Path(folder)) for n, r in runs.iterrows()
        }
    for spec in arguments.schemes:
        schemes, rows = {}, {}
        cut = {"min_yield": arguments.min_yield} if spec.startswith(("explicit:", "modern:")) else {}
        for name, case in cases.items():
            others = tuple(tracer for tracer in TRACERS if tracer in case.initial)
            if others not in schemes:
                schemes[others] = load_scheme(spec, ["TOLUENE"], others, **cut)
            rows[name] = ratios(schemes[others], case, series[series.run == name])
        table = pd.DataFrame(rows, ["at 2 h", "at the end"]).T
        print(f"\n{spec}\n{table.round(2)}\n{table[runs.jno2_per_min > 0].describe().round(2)}", flush=True)


if __name__ == "__main__":
    main()
