"""Set ``mcm-like:`` against the MCM for each of its primary VOCs, on the scenario ``aumont2005``.

    python benchmarks/generate_mcm_like.py MCM.fac SPECIES.tsv [--examined] [VOC ...]

The rules were mended by reading the MCM's chemistry of the examined VOCs only, two in three by a hash of
the name. The others are held out, and are scored apart.
"""

import argparse
import hashlib
from pathlib import Path

import pandas as pd

from compare import compare_schemes
from generator.names import emitted, named, species_name
from reference_mechs import load_scheme
from scheme import restrict

# The primary VOCs that came after MCM v3, but for those with S or Br.
LATER = ("ACR", "BCARY", "C4ALDB", "CCL2CH2", "CH2CLCH2CL", "CH2CLCHCL2", "CH3CH2CL", "CHCL2CH3")
LATER += ("CHCL2CHCL2", "CL12PROP", "ETHOX", "LIMONENE", "MACR", "MBO", "VINCL")
FIRST_SEEN = ("NC4H10", "NC7H16", "C3H6", "C5H8", "TOLUENE", "PXYL", "APINENE")


def held_out(name: str) -> bool:
    return name not in FIRST_SEEN and hashlib.sha256(name.encode()).digest()[0] % 3 == 0


def score(mcm, name: str) -> dict:
    voc = name if named(name) else "smiles=" + mcm.species.smiles[mcm.species.index(name)]
    real, built = restrict(mcm, [name]), load_scheme(f"mcm-like:{voc}")
    table = compare_schemes(real, built, attribute=False).deviations
    size = table.deviation.abs().groupby(table.target)
    return {
        "held_out": held_out(name),
        "species": built.n_species,
        "mcm": real.n_species,
        "mean": table.deviation.abs().mean(),
        "worst_O3": size.max()["O3"],
        "furthest": size.mean().idxmax(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mechanism", type=Path)
    parser.add_argument("species_table", type=Path)
    parser.add_argument("vocs", nargs="*")
    parser.add_argument("--examined", action="store_true", help="leave out the held-out VOCs")
    arguments = parser.parse_intermixed_args()
    mcm = load_scheme(arguments.mechanism, species_table=arguments.species_table)
    names = arguments.vocs or sorted({*map(species_name, emitted()), *LATER})
    names = [name for name in names if not (arguments.examined and held_out(name))]
    scores = pd.DataFrame({name: score(mcm, name) for name in names}).T.infer_objects().sort_values("mean")
    print(scores.round(3).to_string())
    for label, rows in (("all", scores), ("held out", scores[scores.held_out])):
        print(f"{label}: {(rows['mean'] <= 0.15).sum()} of {len(rows)} within a mean of 15%,", end=" ")
        print(f"median {rows['mean'].median():.1%}")
