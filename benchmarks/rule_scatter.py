"""The scatter of each protocol's estimates about held-out measurements, as an uncertainty factor.

    python benchmarks/rule_scatter.py DATA

DATA holds what sar_fit.py reads. The factor holds 68% of the estimates, as one standard deviation would.
A compound to which the rules give no such reaction is left out, since no scheme then has the constant.
The results are in compare/sensitivity/data/assumed.csv.
"""

import sys
from pathlib import Path

import numpy as np
from sar_fit import measurements

from generator import rate_constants
from scheme import InputError


def estimate(smiles: str, oxidant: str, protocol: str) -> float:
    try:
        table = rate_constants(f"smiles={smiles}", protocol, estimates_only=True)
    except InputError:
        return np.nan
    return table[f"k_{oxidant.lower()}"].astype(float).iloc[0]


if __name__ == "__main__":
    table = measurements(Path(sys.argv[1]))
    table = table[table.held_out & ~table.smiles.str.contains("[Nn]")]
    for protocol in ("modern", "explicit", "mcm-like"):
        for oxidant, rows in table.groupby("oxidant"):
            ratios = [estimate(smiles, str(oxidant), protocol) for smiles in rows.smiles] / rows.k298
            errors = np.abs(np.log(ratios[ratios > 0]))
            print(f"{protocol}, {oxidant}: {np.exp(errors.quantile(0.683)):.2f}, of {len(errors)} compounds")
