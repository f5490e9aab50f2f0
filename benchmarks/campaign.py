"""Time `tropomech simulate` on made-up one-minute data: 50 held species, the weather and J(NO2), with noise.

python benchmarks/campaign.py MCM_FILE [DAYS ...]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tropomech import load_scheme

HELD = {"C5H8": 3.0, "O3": 35.0, "NO": 0.1, "NO2": 0.6, "CO": 130.0, "CH4": 1850.0, "HCHO": 3.0}  # ppb
SCENARIO = 'series = "data.csv"\nlatitude = 33\nstart_hour = 0\ndilution_per_day = 1\n'


def series(scheme, days):
    random, minutes = np.random.default_rng(0), np.arange(1440 * days + 1)
    sun = -np.cos(2 * np.pi * minutes / 1440)
    molecules = scheme.species.names_of(scheme.meeting("OH") & ~scheme.species.inorganic)
    held = HELD | dict.fromkeys([name for name in molecules if name not in HELD][: 50 - len(HELD)], 0.05)

    def noisy(values, spread):
        return values * random.lognormal(0, spread, len(minutes))

    columns = {"time": pd.Timestamp("2024-06-01") + pd.to_timedelta(minutes, "min")}
    columns |= {
        "T (K)": noisy(298 + 5 * sun, 3e-4),
        "P (hPa)": noisy(1000, 1e-4),
        "RH": noisy(65 - 20 * sun, 0.01),
    }
    columns["JNO2"] = noisy(8e-3 * np.maximum(0.25 + 0.75 * sun, 0), 0.1)
    return pd.DataFrame(columns | {name: noisy(ppb * (1 + 0.4 * sun), 0.1) for name, ppb in held.items()})


def main(mechanism, *lengths):
    scheme = load_scheme(mechanism, ["C5H8"])
    command = [
        Path(sys.executable).with_name("tropomech"),
        "simulate",
        Path(mechanism).resolve(),
        "--voc",
        "C5H8",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.toml").write_text(SCENARIO + "output_seconds = 60\n")
        for days in map(int, lengths or (1, 8, 15, 30, 60)):
            series(scheme, days).to_csv(Path(folder, "data.csv"), index=False, float_format="%.5g")
            start = time.perf_counter()
            subprocess.run(
                [*command, "--scenario", "run.toml", "-o", "run.csv"],
                cwd=folder,
                check=True,
                capture_output=True,
            )
            print(f"{days} days: {time.perf_counter() - start:.1f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
