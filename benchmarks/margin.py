"""How often a reduced scheme leaves the band, on a large sample of the envelope that it never saw.

python benchmarks/margin.py SOURCE REDUCED VOC... [--count N] [--faces] [--envelope NAME]
"""

import argparse

import numpy as np

from boxmodel import default_targets, run_scenarios
from boxmodel.conditions.envelope import latin_hypercube
from boxmodel.conditions.scenario_files import load_conditions
from compare.score import DEFAULT_BAND, deviation
from reference_mechs import load_scheme

SEED = 4242
FAR = 0.35


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("reduced")
    parser.add_argument("vocs", nargs="+")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--faces", action="store_true", help="put a third of all values on a range's ends")
    parser.add_argument("--envelope", default="envelope", help="or troposphere")
    arguments = parser.parse_args()
    schemes = [load_scheme(path, arguments.vocs) for path in (arguments.source, arguments.reduced)]
    envelope, targets = load_conditions(arguments.envelope), default_targets(schemes[0])
    points = latin_hypercube(arguments.count, envelope.axes, np.random.default_rng(SEED))
    points = np.clip(1.5 * points - 0.25, 0, 1) if arguments.faces else points
    scenarios = [envelope.scenario(point, str(i)) for i, point in enumerate(points)]
    pairs = zip(*(run_scenarios(scheme, scenarios, targets) for scheme in schemes), strict=True)
    worst = np.array(
        [
            np.inf
            if a.error or b.error
            else abs(deviation(a.ppb.to_numpy(), b.ppb.to_numpy(), targets)).max()
            for a, b in pairs
        ]
    )
    print(
        f"{'+'.join(arguments.vocs)}: {(worst > DEFAULT_BAND).sum()} of {len(worst)} outside the band, "
        f"{(worst > FAR).sum()} past {FAR:.0%}; "
        f"nine in ten within {np.quantile(worst, 0.9):.1%}, the worst at {worst.max():.1%}"
    )


if __name__ == "__main__":
    main()
