"""Time the generator on the large schemes, each in a process of its own.

python benchmarks/generate_speed.py [--jobs N] [CASE ...]     (default: all but octane)
"""

import argparse
import resource
import subprocess
import sys
import time

CASES = {
    "heptane": {},
    "octane": {},
    "dodecane": {"min_yield": 1e-6},
    "alpha-pinene": {"min_yield": 1e-6},
    "toluene": {"min_yield": 1e-6},
}


def measure(voc: str, jobs: int) -> None:
    from joblib.externals.loky import get_reusable_executor

    from reference_mechs import generate_scheme

    start = time.perf_counter()
    scheme = generate_scheme([voc], jobs=jobs, **CASES[voc])
    wall = time.perf_counter() - start
    get_reusable_executor().shutdown()  # a worker's use is counted once it has ended
    own, workers = resource.getrusage(resource.RUSAGE_SELF), resource.getrusage(resource.RUSAGE_CHILDREN)
    gigabytes = (own.ru_maxrss + jobs * workers.ru_maxrss * (jobs > 1)) / 1e6
    cpu = [usage.ru_utime + usage.ru_stime for usage in (own, workers)]
    print(
        f"{voc}: {scheme.n_species:,} species, {scheme.n_reactions:,} reactions, {len(scheme.laws)} laws; "
        f"{wall:.0f} s wall, CPU {cpu[0]:.0f} s + {cpu[1]:.0f} s in workers, at most {gigabytes:.1f} GB; "
        f"lost carbon {scheme.metadata.get('lost_carbon', 0)}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[case for case in CASES if case != "octane"])
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    if len(arguments.cases) == 1:
        measure(arguments.cases[0], arguments.jobs)
    else:
        for case in arguments.cases:
            subprocess.run([sys.executable, __file__, case, "--jobs", str(arguments.jobs)], check=True)
