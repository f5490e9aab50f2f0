"""Figs. 7 and 8 of Aumont et al. 2005: explicit against MCM-like, SAPRC-like, the MCM and SAPRC-99.

Usage: python benchmarks/compare_published.py heptane|isoprene MCM.fac saprc99.def FOLDER [REFERENCE]
"""

import sys
import time

from compare import compare_schemes

TARGETS = ["O3", "NO", "NO2", "OH", "HO2", "H2O2", "HNO3", "CO", "HCHO", "PAN", "MGLYOX"]


def main(voc, mcm, saprc, folder, reference=None):
    start = time.process_time()
    found = compare_schemes(
        reference or f"explicit:{voc}",
        [f"mcm-like:{voc}", f"saprc-like:{voc}", mcm, saprc],
        targets=[*TARGETS, voc],
        lumps={"heptane": "ALK5"},
    )
    found.write(folder)
    print(f"{found.reference}: {time.process_time() - start:.0f} s of CPU time")
    print(found.summary.round(3).to_string())
    for verdict in found.verdicts:
        rows = verdict.by_target.itertuples()
        print(verdict.name, ", ".join(f"{row.target} {row.deviation:+.0%} (h {row.hour})" for row in rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
