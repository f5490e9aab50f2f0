"""Figs. 7 and 8 of Aumont et al. 2005, and experiments that trace the deviations to their chemistry.

Usage: python benchmarks/compare_published.py heptane|isoprene MCM.fac saprc99.def FOLDER [MIN_YIELD]

Each experiment edits a candidate, on top of the ones before it, and scores it again.
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from boxmodel import simulate
from compare import compare_schemes
from compare.matching.rate_table import PROBES, coefficients
from compare.targets import species_of, target_table, target_weights
from reference_mechs import load_scheme
from scheme import Reaction, Term

TARGETS = ["O3", "NO", "NO2", "OH", "HO2", "H2O2", "HNO3", "CO", "HCHO", "PAN", "MGLYOX"]


def channels(scheme, *reactants):
    """Each thermal reaction of these reactants, with its k at 298 K."""
    wanted = sorted([-1] * (3 - len(reactants)) + [scheme.species.index(name) for name in reactants])
    thermal = coefficients(scheme, PROBES[0]) * (scheme.terms.light < 0) * (scheme.terms.pool < 0)
    k = np.bincount(scheme.terms.reaction, thermal)
    rows = np.flatnonzero((np.sort(scheme.reactants, axis=1) == wanted).all(axis=1) & (k > 0))
    return [(scheme.reaction(row), k[row]) for row in rows]


def rate(scheme, *reactants):
    return sum(k for _, k in channels(scheme, *reactants))


def scaled(reaction, factor):
    return reaction._replace(terms=tuple(term._replace(scale=term.scale * factor) for term in reaction.terms))


def without(reaction, product):
    return reaction._replace(products={name: y for name, y in reaction.products.items() if name != product})


def first_nitrate_yield(reference, scheme):
    """HEPTO2 + NO gives nitrate as often as the reference's heptyl peroxy radicals do"""

    def share(source, peroxy):
        found = channels(source, peroxy, "NO")
        return sum(k * (1 - r.products.get("NO2", 0)) for r, k in found) / sum(k for _, k in found)

    first = channels(reference, "NC7H16", "OH")
    ours = sum(k * share(reference, *r.products) for r, k in first) / rate(reference, "NC7H16", "OH")
    theirs = share(scheme, "HEPTO2")
    print(f"first nitrate yield: {ours:.3f} in the reference, {theirs:.3f} in {scheme.name}")
    for r in scheme.reactions():
        factor = (1 - ours) / (1 - theirs) if "NO2" in r.products else ours / theirs
        yield scaled(r, factor) if set(r.reactants) == {"HEPTO2", "NO"} else r


def nitrates_keep_nitrogen(reference, scheme):
    """nitrates + OH give no NO2"""
    nitrates = target_weights(scheme, ["nitrates"])["nitrates"].keys()
    for r in scheme.reactions():
        yield without(r, "NO2") if "OH" in r.reactants and nitrates & set(r.reactants) else r


def pan_equilibrium(reference, scheme):
    """PANs form and decompose as fast as the reference's PAN"""
    pans = target_weights(scheme, ["PANs"])["PANs"].keys()
    made, lost = (rate(reference, *rs) / rate(scheme, *rs) for rs in (("CH3CO3", "NO2"), ("PAN",)))
    for r in scheme.reactions():
        if "NO2" in r.reactants and pans & set(r.products):
            r = scaled(r, made)
        yield scaled(r, lost) if len(r.reactants) == 1 and r.reactants[0] in pans else r


def no_h_shifts(reference, scheme):
    """no H shifts in peroxy radicals"""
    peroxy = {name for r in scheme.reactions() if "NO" in r.reactants for name in r.reactants}
    peroxy &= set(scheme.pool_members()["RO2"])
    for r in scheme.reactions():
        alone = len(r.reactants) == 1 and r.reactants[0] in peroxy and not any(t.pool for t in r.terms)
        if not alone or set(r.products) <= {"CISOPA", "CISOPC", "TISOPA", "TISOPC"}:
            yield r


def no_criegee_peroxide(reference, scheme):
    """organics give no H2O2"""
    for r, inorganic in zip(scheme.reactions(), scheme.inorganic_reactions(), strict=True):
        yield r if inorganic else without(r, "H2O2")


def heptanes_own_reaction(reference, scheme):
    """ALK5 + OH has the rate and products of saprc-like heptane + OH"""
    yield from (r for r in scheme.reactions() if "ALK5" not in r.reactants)
    for r, _ in channels(load_scheme("saprc-like:heptane"), "NC7H16", "OH"):
        yield r._replace(
            reactants=("ALK5", "OH"), products={n: y for n, y in r.products.items() if n != "XC"}
        )


def r2o2_takes_ho2(reference, scheme):
    """R2O2 + HO2 uses up the HO2"""
    for r in scheme.reactions():
        yield without(r, "HO2") if set(r.reactants) == {"R2O2", "HO2"} else r


def hydroxy_carbonyls(reference, scheme):
    """MEK reacts as hydroxyacetone, and RCHO as glycolaldehyde"""
    yield from (r for r in scheme.reactions() if not {"MEK", "RCHO"} & set(r.reactants))
    yield Reaction(("MEK", "OH"), {"MGLYOX": 1, "HO2": 1}, (Term(rate(reference, "ACETOL", "OH")),))
    yield Reaction(("RCHO", "OH"), {"HCHO": 1, "HO2": 1}, (Term(rate(reference, "HOCH2CHO", "OH")),))


# For mcm-like, saprc-like, the MCM and SAPRC-99.
EXPERIMENTS = {
    "heptane": [
        [first_nitrate_yield, nitrates_keep_nitrogen],
        [r2o2_takes_ho2],
        [first_nitrate_yield, nitrates_keep_nitrogen],
        [heptanes_own_reaction, pan_equilibrium],
    ],
    "isoprene": [
        [no_criegee_peroxide],
        [hydroxy_carbonyls],
        [no_h_shifts, no_criegee_peroxide, pan_equilibrium],
        [hydroxy_carbonyls, pan_equilibrium],
    ],
}


def worst(verdict):
    rows = verdict.by_target.itertuples()
    return {"mean": f"{verdict.mean:.1%}"} | {r.target: f"{100 * r.deviation:+.0f} ({r.hour})" for r in rows}


def main(voc, mcm, saprc, folder, min_yield=0):
    start = time.process_time()
    found = compare_schemes(
        f"explicit:{voc}",
        [f"mcm-like:{voc}", f"saprc-like:{voc}", mcm, saprc],
        targets=[*TARGETS, voc],
        lumps={"heptane": "ALK5"},
        min_yield=float(min_yield),
    )
    found.write(folder)
    print(f"{found.reference}: {time.process_time() - start:.0f} s of CPU time\n{found.summary}")
    (scenario,), rows = found.scenarios, {}
    for candidate, experiments in zip(found.candidates, EXPERIMENTS[voc], strict=True):
        scheme, verdict = candidate.scheme, candidate.verdict
        rows[candidate.name, ""] = worst(verdict)
        weights = target_weights(scheme, verdict.targets)
        for edit in experiments:
            reactions = list(edit(found.reference, scheme))
            scheme = scheme.with_reactions(reactions)
            ppb = simulate(scheme, scenario, species_of(weights)).set_index("hour")
            edited = replace(verdict, candidate={scenario.name: target_table(ppb, weights)})
            rows[candidate.name, edit.__name__] = worst(edited)
    print("Worst deviation in % (at hour)")
    print(pd.DataFrame(rows).T[["mean", *found.verdicts[0].targets]].to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
