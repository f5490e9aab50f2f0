"""The isoprene product ratios of Saunders et al. 2003 (ACP 3, 161), section 5.1 and Table 4.

Usage: python benchmarks/compare_isoprene_ratios.py SCHEME...
"""

import datetime
import sys

import numpy as np
import pandas as pd

from boxmodel import Scenario, simulate
from boxmodel.conditions.ambient import air
from boxmodel.conditions.light import sun_path
from reference_mechs import load_scheme

DEPTH = 1000.0  # m
EXCHANGE_DAYS = 3.0
ISOPRENE_FLUX, NOX_FLUX = 3e15, 1e15  # molecule m-2 s-1, daily means
FREE_TROPOSPHERE = {"NO2": 0.1, "O3": 30.0, "H2": 500.0, "CO": 100.0, "HCHO": 0.2, "CH4": 1800.0}
SPECIES = ["C5H8", "HOCH2CHO", "GLYOX", "MGLYOX", "HCHO", "PAN", "MPAN", "NO", "NO2"]
RATIOS = [("HOCH2CHO", "HCHO"), ("MGLYOX", "HCHO"), ("GLYOX", "MGLYOX"), ("PAN", "MPAN")]


def southern_oxidants_study():
    """The paper gives no temperature, humidity or shape of the isoprene cycle: those are assumed."""
    site = {"temperature": 298.0, "relative_humidity": 60.0, "pressure": 101325.0, "latitude": 36.0}
    site |= {"date": datetime.date(1995, 7, 10), "start_hour": 0.0, "duration_hours": 11 * 24}
    ppb_per_hour = 3600 / DEPTH / 1e6 / float(air(Scenario(**site)).density) * 1e9
    a, b = sun_path(Scenario(**site), np.zeros(1))[0]
    sun = np.maximum(a - b * np.cos(np.arange(24) * np.pi / 12), 0)
    # A daily cycle scales all emissions, so the steady NO source comes in with the exchanged air.
    steady_no = NOX_FLUX * ppb_per_hour * 24 * EXCHANGE_DAYS
    return Scenario(
        **site,
        dilution_per_day=1 / EXCHANGE_DAYS,
        initial=FREE_TROPOSPHERE,
        background=FREE_TROPOSPHERE | {"NO": steady_no},
        emissions={"C5H8": ISOPRENE_FLUX * ppb_per_hour},
        daily={"emissions": (sun / sun.mean()).tolist()},
    )


def main(*specs):
    scenario, columns = southern_oxidants_study(), {}
    for spec in specs:
        scheme = load_scheme(spec, ["C5H8"], scenario.species_names())
        mean = simulate(scheme, scenario, SPECIES)[SPECIES].tail(24).mean()
        columns[scheme.name] = {**mean, **{f"{a}/{b}": mean[a] / mean[b] for a, b in RATIOS}}
    print(pd.DataFrame(columns).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main(*sys.argv[1:])
