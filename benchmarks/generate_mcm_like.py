"""Generate every VOC of MCM v3 under the MCM protocol, and set seven of them against MCM v3.1.

python benchmarks/generate_mcm_like.py DATA     (the folder with mechanisms/mcm_3.1_subset.fac)
"""

import sys
import time
from pathlib import Path

from compare import compare_schemes
from generator.names import emitted, species_name
from reference_mechs import load_scheme

SUBSET = ("NC4H10", "NC7H16", "C3H6", "C5H8", "TOLUENE", "PXYL", "APINENE")


def every_voc() -> None:
    results = []
    for name in sorted(map(species_name, emitted())):
        start = time.process_time()
        size = load_scheme(f"mcm-like:{name}").n_species
        results.append((time.process_time() - start, size, name))
    seconds, _, slowest = max(results)
    largest = max(results, key=lambda result: result[1])
    print(f"{len(results)} VOCs; slowest {slowest}, {seconds:.1f} s CPU; largest {largest[1:]}")


def against_mcm(path: Path) -> None:
    for name in SUBSET:
        real, built = load_scheme(path, [name]), load_scheme(f"mcm-like:{name}")
        table = compare_schemes(real, built, attribute=False).deviations
        ozone, mean = table.deviation[table.target == "O3"].abs().max(), table.deviation.abs().mean()
        print(f"{name}: {built.n_species} species against {real.n_species}; O3 {ozone:.1%}, mean {mean:.1%}")


if __name__ == "__main__":
    every_voc()
    against_mcm(Path(sys.argv[1]) / "mechanisms" / "mcm_3.1_subset.fac")
