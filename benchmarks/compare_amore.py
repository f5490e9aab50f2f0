"""Score reductions of Caltech's isoprene mechanism by the measure of AMORE 2.0.

Usage: python benchmarks/compare_amore.py FOLDER SCHEME...

FOLDER is "Supporting Files/Matlab Files" of github.com/fcw2110/AMORE-2.0. It has the reference, the six
conditions, and the script V2_algo_fitness_run.m, whose classes of species and weights are used here.
Give `tropomech reduce` the option --keep CH3CO3,MVK,MACR,MGLY,GLYX, since this measure looks at those.
"""

import re
import sys
from pathlib import Path

import numpy as np

from boxmodel import Scenario, run_scenarios
from scheme import read_scheme
from scheme.edit import select
from scheme.species import SMALL_SPECIES

HOURS = 10
NET = {"OH": 1, "HO2": 1, "NO": 1, "NO2": 1, "O3": 0.5, "CH3CO3": 0.8}  # weights of production less loss
MADE = {"HCHO": 1, "MGLY": 0.5, "GLYX": 0.5, "MACR": 0.5, "MVK": 0.5}  # and of production alone
CLASSES = ("tetra_nit", "tetra", "bifunc_nit")  # each has the weight 1, as have the epoxydiols
EPOXYDIOLS = ["ISOP1OH23O4OHt", "ISOP1OH23O4OHc", "ISOP1OH2OH34O", "IEPOXt", "IEPOXc", "IEPOXD", "IEPOX"]
UNUSED_WEIGHT = 2.5  # isoprene, which nothing makes, and two weights that the script gives to no species


def conditions(folder):
    """Dry air with the oxidants held, in full light or in the dark."""
    for _, oh, ho2, _, no, o3, no3, sun, peroxy in np.loadtxt(folder / "samples8.csv", delimiter=","):
        held = {"OH": oh, "HO2": ho2, "NO": no, "O3": o3, "NO3": no3, "CH3CO3": peroxy, "CH3O2": peroxy}
        air = {"temperature": 292.0, "pressure": 1e5, "water": 0.0, "zenith": 0.0 if sun else 90.0}
        yield Scenario(**air, duration_hours=HOURS, initial={"C5H8": 1.0}, held=held)


def quantities(folder):
    """(species, weight, whether losses count)."""
    script = (folder / "V2_algo_fitness_run.m").read_text()
    classes = [
        re.findall(r"\w+", re.findall(rf"^{name} = \[(.*)\]", script, re.MULTILINE)[-1]) for name in CLASSES
    ]
    return [
        *(([name], weight, True) for name, weight in NET.items()),
        *(([name], weight, False) for name, weight in MADE.items()),
        *((names, 1, False) for names in (EPOXYDIOLS, *classes)),
    ]


def totals(path, scenarios, wanted):
    """(conditions, quantities) in ppb, and the number of reacting species that are not small ones."""
    scheme = read_scheme(path)
    # The reference has no reactions among small species, so those that a reduction was lent are taken out.
    scheme = select(scheme, ~scheme.among(scheme.species.mask(SMALL_SPECIES)))
    species = scheme.species
    change = scheme.stoichiometry().toarray()[scheme.terms.reaction]
    members = [own or [name] for name, own in zip(species.names, species.members, strict=True)]
    yields = []
    for names, _, net in wanted:
        share = [np.isin(own, names).mean() for own in members]  # a lump's, by its members
        yields.append((change if net else np.maximum(change, 0)) @ share)
    runs = run_scenarios(scheme, scenarios, ["C5H8"], fluxes=True, jobs=1)
    size = int((change.any(axis=0) & ~species.mask(SMALL_SPECIES)).sum())
    return np.array([np.array(yields) @ run.fluxes for run in runs]), size


def main(folder, *paths):
    folder = Path(folder)
    scenarios, wanted = list(conditions(folder)), quantities(folder)
    weights = np.array([weight for _, weight, _ in wanted])
    reference, _ = totals(folder / "caltech_ref_fixes_6_1.m", scenarios, wanted)
    for path in paths:
        own, size = totals(path, scenarios, wanted)
        errors = abs(own - reference) / np.maximum(abs(own) + abs(reference), 1e-20)
        errors = errors @ weights / (weights.sum() + UNUSED_WEIGHT)
        each = " ".join(f"{error:.3f}" for error in errors)
        print(f"{Path(path).stem}: {size} species, mean error {errors.mean():.3f} ({each})")


if __name__ == "__main__":
    main(*sys.argv[1:])
