"""Rank the POCPs of 124 VOCs against the published table, with the MCM v3.3.1 and with ``mcm-like:``.

Usage: python benchmarks/compare_pocp.py MCM.fac POCP.csv [mcm] [mcm-like]

POCP.csv has the columns name, smiles, mcm and pocp, from Table 5 of Saunders et al. 2003 and of
Jenkin et al. 2003.
"""

import sys
import time

import pandas as pd

from compare import reactivity


def main(mechanism, table, *which):
    published = pd.read_csv(table).set_index("name")
    cases = {"mcm": (mechanism, published.mcm), "mcm-like": ("mcm-like:", "smiles=" + published.smiles)}
    for name in which or cases:
        start = time.process_time()
        found = reactivity(cases[name][0], list(cases[name][1])).set_index(published.index)
        error = (found.pocp - published.pocp).sort_values(key=abs, ascending=False)
        print(f"{name}: {len(found)} VOCs in {time.process_time() - start:.0f} s of CPU time")
        print(f"  Spearman {found.pocp.corr(published.pocp, method='spearman'):.3f}")
        print(
            f"  median difference {error.abs().median():.1f}, benzaldehyde {found.pocp['benzaldehyde']:.1f}"
        )
        print(found.assign(published=published.pocp).loc[error.index[:12]].round(1).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
