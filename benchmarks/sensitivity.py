"""Sensitivities against finite differences, and the search for planted errors, in MCM isoprene.

    python benchmarks/sensitivity.py DATA [TRIALS]

DATA holds mechanisms/mcm_3.3.1_isoprene.eqn. Each trial changes two rate constants by a factor of 2 to 10
either way, and halves or doubles one yield. They are drawn from those that move the targets: a rate by 0.4%
and a yield by 1% for each factor of e, as a root mean square. The search is told no names but the targets'.
"""

import sys
import time
from pathlib import Path

import numpy as np

from boxmodel import default_targets, load_scenarios
from compare import results
from compare.score import denominator
from compare.sensitivity.levers import Levers
from compare.sensitivity.remedies import remedies
from compare.sensitivity.response import Response
from compare.targets import target_weights
from compare.verdict import Verdict
from reference_mechs import load_scheme
from scheme.edit import rename

STEP = 0.02  # in ln k
SCHEME = load_scheme(str(Path(sys.argv[1], "mechanisms/mcm_3.3.1_isoprene.eqn")), ["C5H8"])
SCENARIOS = load_scenarios("aumont2005")
WEIGHTS = target_weights(SCHEME, default_targets(SCHEME))
RESPONSE = Response(SCHEME, SCENARIOS[0], WEIGHTS)
REFERENCE = results.run(SCHEME, SCENARIOS, list(WEIGHTS)).targets(WEIGHTS)
PPB = REFERENCE[SCENARIOS[0].name].to_numpy()


def finite_differences() -> None:
    """For each target's six leading reactions."""
    slopes = RESPONSE.slopes(np.eye(len(WEIGHTS))[:, None, :] * np.ones_like(PPB) / PPB.sum(axis=0))
    rows = np.unique(np.argsort(-np.abs(slopes), axis=0)[:6])
    changed = np.arange(SCHEME.n_reactions)[:, None] == rows
    up, down = (RESPONSE.runs(np.exp(step * changed), 1e-5).mean(axis=1) for step in (STEP, -STEP))
    expected = np.log(up / down) / (2 * STEP)
    errors = np.abs(slopes[rows] / expected - 1)[np.abs(expected) > 0.001]
    print(f"{len(errors)} sensitivities above 0.001, of {len(rows)} reactions: worst {errors.max():.2%}")


def planted_errors(trials: int) -> None:
    organic = ~SCHEME.inorganic_reactions()
    levers = Levers(SCHEME, organic)
    by_hour = np.eye(PPB.size).reshape(-1, *PPB.shape) / denominator(PPB, list(WEIGHTS))
    seeds = by_hour.reshape(len(PPB), -1, *PPB.shape)[2::6].reshape(-1, *PPB.shape)
    sizes = np.sqrt(np.mean(levers.slopes(RESPONSE.slopes(seeds, levers.yields, rough=True)) ** 2, axis=1))
    rates = np.flatnonzero(sizes[: organic.sum()] > 0.004)
    yields = np.flatnonzero((levers.product >= 0) & (levers.taken_from < 0) & (sizes * levers.now > 0.01))
    hidden = set(SCHEME.species.names_of(~SCHEME.species.inorganic)) - set(WEIGHTS)
    stranger = rename(SCHEME, {name: f"{name}_" for name in hidden})
    for seed in range(trials):
        random = np.random.default_rng(100 + seed)
        factors = random.choice([2.0, 3, 5, 10], 2) ** random.choice([-1, 1], 2)
        setting = dict(zip(random.choice(rates, 2, replace=False), np.log(factors), strict=True))
        lever = random.choice(yields)
        candidate = levers.applied(setting := setting | {lever: levers.now[lever] * random.choice([-0.5, 1])})
        found = results.run(candidate, SCENARIOS, list(WEIGHTS)).targets(WEIGHTS)
        if not found:
            print("These errors make the run stall, which leaves nothing to mend.")
            continue
        verdict = Verdict("planted", 0, 0, list(WEIGHTS), REFERENCE, found, scenarios=SCENARIOS)
        started = time.process_time()
        mended = remedies(candidate, organic, stranger, verdict, WEIGHTS, {})
        named = {source for text in mended.changes.source[:5] for source in text.split(", ")}
        hits = sum(SCHEME.reaction(levers.reactions(own)[0]).source() in named for own in setting)
        seconds = time.process_time() - started
        print(f"{hits} of 3 among the first five, in {seconds:.0f} CPU s. {mended.sentence}", flush=True)


if __name__ == "__main__":
    finite_differences()
    planted_errors(int(sys.argv[2]) if sys.argv[2:] else 10)
