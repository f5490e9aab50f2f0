"""The mean day of SOAS (Centreville, Alabama, summer 2013) with the MCM, against its OH and HO2.

python examples/soas.py mcm_3.3.1.fac soas_diel.csv soas.png

The data are the SOAS teams', as J. Kaiser averaged them for F0AM (Obs_SOAS_CampaignAvg_60min.mat): a row per
hour, with T_K, P_torr, RH_percent, SZA_deg, and species in ppb under the MCM's names.
"""

import subprocess
import sys
from pathlib import Path

import pandas as pd

DAYS = 3  # the first two build up the products that were not measured
SCENARIO = """\
series = "soas_series.csv"
output_seconds = 900
light_scale = 0.5      # clouds; this and the dilution are as in F0AM's example
dilution_per_day = 1.0

[held]
CH4 = 1770.0
H2 = 550.0

[columns]
OH = "measured.OH"
HO2 = "measured.HO2"
M_per_cm3 = "ignore"
kOH_per_s = "ignore"
BLheight_m = "ignore"  # the dilution stands for the mixing
IEPOX = "ignore"       # sums of isomers, which the MCM keeps apart
ISOPOOH = "ignore"
"""

mechanism, data, figure = map(Path, sys.argv[1:])
day = pd.read_csv(data)
days = pd.concat([day.assign(hour=day.hour + 24 * i) for i in range(DAYS + 1)]).query(f"hour <= {24 * DAYS}")
days.loc[days.hour < 24 * (DAYS - 1), ["OH", "HO2"]] = None  # so that only the last day is scored
days.to_csv(figure.with_name("soas_series.csv"), index=False)
(scenario := figure.with_name("soas.toml")).write_text(SCENARIO)

tropomech, common = [sys.executable, "-m", "tropomech"], [mechanism, "--voc", "C5H8", "--scenario", scenario]
run = ["--species", "OH,HO2", "-o", figure.with_suffix(".csv"), "--plot", figure]
subprocess.run([*tropomech, "simulate", *common, *run], check=True)
# Status 1 says that some hour is more than 20% off, which is a finding and no failure.
report = subprocess.run(
    [*tropomech, "compare", "measurements", *common, "-o", figure.with_name("soas_report")]
)
sys.exit(report.returncode if report.returncode > 1 else 0)
