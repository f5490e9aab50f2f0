"""Reduce AMORE 2.0's inputs to the sizes of its published schemes, and score both sets alike.

Usage: python benchmarks/compare_amore.py isoprene|camphene FOLDER OUT

FOLDER is the folder "Supporting Files" of github.com/fcw2110/AMORE-2.0. Our reductions go into OUT, and
those that are there already are used again. docs/validation.md explains the columns.
"""

import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

from boxmodel import Scenario, load_scenarios, run_scenarios
from compare import compare_schemes
from reducer import reduce_scheme
from reducer.reference.traits import base_species
from reference_mechs import load_scheme
from scheme import read_scheme
from scheme.edit import join, select
from scheme.species import SMALL_SPECIES

CALTECH = "Matlab Files/caltech_ref_fixes_6_1.m"
AMORE = "Reduced Isoprene Mechanisms/AMORE_with_stiffness_reduction/f0am_AMORE_newest_stuffn_{}.m"
MATCHED, UNMATCHED = (42, 60), (100, 135, 300)  # the numbers in AMORE's names of files
BY_CALTECH = ("Matlab Files/f0am_caltech_mini.m", "Matlab Files/f0am_caltech_reduced_plus.m")
ACETYL = ("CH3CO3", "PAN", "CH3CO3H", "CH3CO2H")
KEPT = ("MVK", "MACR", "MGLY", "GLYX")  # AMORE's measure looks at these
# The full GECKO-A mechanism is not published, so AMORE's largest reduction of it is the reference.
CAMPHENE = "camphene_177/camphene200.mech"
SMALLER_CAMPHENE = ("camphene_6/camphene30.mech", "camphene_30/camphene50.mech")
# These files make NO2 from nothing, so they need held oxidants: ppb, over the range of AMORE's conditions.
OXIDANTS = {
    "OH": (5e-5, 2e-4),
    "HO2": (3e-3, 7e-3),
    "NO": (0.02, 0.2),
    "NO2": (0.5, 20),
    "O3": (0, 80),
    "NO3": (0, 7e-3),
}
TALLY = re.compile(r"GY(HO|HO2|NO|NO2|NO3|O3)[CP]|LOSTC")  # species that only count, theirs and ours

# AMORE's measure, as in its script V2_algo_fitness_run.m.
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
    """(conditions, quantities) in ppb."""
    scheme = read_scheme(path)
    # The reference has no reactions among small species, so those that a reduction was lent are taken out.
    scheme = select(scheme, ~scheme.among(scheme.species.mask([*SMALL_SPECIES, *ACETYL])))
    species = scheme.species
    change = scheme.stoichiometry().toarray()[scheme.terms.reaction]
    members = [own or [name] for name, own in zip(species.names, species.members, strict=True)]
    yields = []
    for names, _, net in wanted:
        share = [np.isin(own, names).mean() for own in members]  # a lump's, by its members
        yields.append((change if net else np.maximum(change, 0)) @ share)
    runs = run_scenarios(scheme, scenarios, ["C5H8"], fluxes=True, jobs=1)
    return np.array([np.array(yields) @ run.fluxes for run in runs])


def amore_errors(folder, paths):
    scenarios, wanted = list(conditions(folder)), quantities(folder)
    weights = np.array([weight for _, weight, _ in wanted])
    reference = totals(folder.parent / CALTECH, scenarios, wanted)
    for path in paths:
        own = totals(path, scenarios, wanted)
        errors = abs(own - reference) / np.maximum(abs(own) + abs(reference), 1e-20)
        yield (errors @ weights).mean() / (weights.sum() + UNUSED_WEIGHT)


def with_acetyl_chemistry(path):
    """The files leave it to their host. Without it, CH3CO3 builds up to several ppb in a free run."""
    scheme, donor = load_scheme(path, ["isoprene"]), load_scheme("mcm-like:acetaldehyde")
    wanted = donor.using(donor.species.mask(ACETYL)) & ~donor.with_term(donor.terms.pool >= 0)
    wanted &= ~donor.making(~shared_species(donor))
    return join(scheme, replace(select(donor, wanted), precursors=(), pools={}))


def shared_species(scheme):
    """True for those of the inorganic, methane and acetyl chemistry, which no scheme reduces."""
    return base_species(scheme) | scheme.species.mask(ACETYL)


def size_of(scheme):
    return sum(not TALLY.fullmatch(name) for name in scheme.species.names_of(~shared_species(scheme)))


def beside_ours(reference, theirs, out, **options):
    """Each of their schemes, and then our reduction with as many species, by the paths of their files."""
    schemes = {}
    for path, scheme in theirs.items():
        size = size_of(scheme)
        if not (ours := out / f"{reference.name}_{size}" / "reduced.mech").exists():
            most = size + int(shared_species(reference).sum()) + 1  # the last is the counter of carbon
            reduce_scheme(reference, max_species=most, **options).write(ours.parent)
        schemes |= {path: scheme, ours: load_scheme(ours)}
    return schemes


def scores(reference, schemes, scenarios, targets=None):
    """By the score of `compare`, in scenarios that no reduction has seen."""
    found = compare_schemes(
        reference, list(schemes.values()), scenarios=scenarios, targets=targets, attribute=False
    )
    rows = []
    for (path, scheme), verdict in zip(schemes.items(), found.verdicts, strict=True):
        row = {"scheme": path.stem, "species": size_of(scheme)}
        row |= {"reactions": verdict.reactions, "mean": verdict.mean, "worst": verdict.worst}
        row |= {
            "worst in": verdict.by_target.target.iloc[0],
            "within": (verdict.by_scenario.of_band <= 1).sum(),
        }
        if len(soa := verdict.deviations.query("target == 'SOA'")):
            row["SOA error"] = (soa.candidate_ppb - soa.reference_ppb).abs().sum() / soa.reference_ppb.sum()
        rows.append(row | {"missing": " ".join(verdict.missing), "failed": len(verdict.failures)})
    return pd.DataFrame(rows)


def isoprene(folder, out):
    reference = with_acetyl_chemistry(folder / CALTECH)
    matched, others = (
        {folder / name: with_acetyl_chemistry(folder / name) for name in names}
        for names in (map(AMORE.format, MATCHED), [*map(AMORE.format, UNMATCHED), *BY_CALTECH])
    )
    schemes = beside_ours(reference, matched, out, keep=[*ACETYL, *KEPT]) | others
    table = scores(reference, schemes, load_scenarios("envelope"))
    return table.assign(amore_error=list(amore_errors(folder / "Matlab Files", schemes)))


def held_oxidants(seed):
    """64 days of 1 to 10 ppb of camphene over 1 to 10 µg m-3 of seed, in AMORE's air."""
    low, high = np.transpose([*OXIDANTS.values(), (0, 90), (1, 10), (1, 10)])
    points = qmc.scale(qmc.LatinHypercube(len(low), rng=seed).random(64), low, high).tolist()
    air = {"temperature": 295.0, "pressure": 1e5, "water": 0.0, "duration_hours": 24}
    return [
        Scenario(
            **air,
            name=f"held-{number}",
            held=dict(zip(OXIDANTS, amounts, strict=True)),
            zenith=zenith,
            initial={"precursor": voc},
            organic_aerosol=aerosol,
        )
        for number, (*amounts, zenith, voc, aerosol) in enumerate(points)
    ]


def camphene(folder, out):
    reference = load_scheme(folder / CAMPHENE, ["GCMPHEN"])
    theirs = {folder / name: load_scheme(folder / name, ["GCMPHEN"]) for name in SMALLER_CAMPHENE}
    schemes = beside_ours(reference, theirs, out, scenarios=held_oxidants(seed=1), targets=["SOA"])
    return scores(reference, schemes, held_oxidants(seed=2), ["SOA"])


if __name__ == "__main__":
    case, folder, out = sys.argv[1:]
    table = {"isoprene": isoprene, "camphene": camphene}[case](Path(folder), Path(out))
    print(table.to_string(index=False, float_format="{:.3f}".format))
