"""How the box model scales: with the size of the scheme, and with cores.

python benchmarks/integrate.py sizes [SCHEME ...]   five days of aumont2005 (default: explicit C4 to C7)
python benchmarks/integrate.py cores MCM_FILE       512 scenarios of isoprene on one core and on two
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from boxmodel import load_scenarios, run_scenarios, sample_envelope, simulate
from reference_mechs import load_scheme
from scheme import read_scheme, write_scheme


def five_days(path):
    (scenario,) = load_scenarios("aumont2005")
    simulate(load_scheme("mcm-like:ethane"), scenario)  # loads the compiled kernels
    scheme = read_scheme(path)
    tracemalloc.start()
    start, cpu = time.perf_counter(), time.process_time()
    simulate(scheme, scenario.model_copy(update={"duration_hours": 120}))
    wall, cpu, arrays = (
        time.perf_counter() - start,
        time.process_time() - cpu,
        tracemalloc.get_traced_memory()[1],
    )
    whole = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return (
        f"{scheme!r}: {wall:.1f} s ({cpu:.1f} s CPU), {whole:.2f} GB in all; a reaction takes "
        f"{1e6 * cpu / scheme.n_reactions:.0f} us and {arrays / scheme.n_reactions:.0f} bytes"
    )


def sizes(*specs):
    """Each in a new process, so that generating it does not count toward the memory."""
    for spec in specs or [f"explicit:{name}" for name in ("butane", "pentane", "hexane", "heptane")]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(spec) if spec.endswith(".mech") else Path(folder) / "scheme.mech"
            if not path.exists():
                write_scheme(load_scheme(spec), path)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print(pool.submit(five_days, path).result(), flush=True)


def best_of_three(work):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cores(path):
    scheme, scenarios = load_scheme(path, ["C5H8"]), sample_envelope(512)
    one, two = (
        best_of_three(lambda n=n: run_scenarios(scheme, scenarios, rtol=1e-2, jobs=n)) for n in (1, 2)
    )
    print(f"one core {one:.2f} s, two {two:.2f} s: {one / two:.2f} times as fast")


if __name__ == "__main__":
    {"sizes": sizes, "cores": cores}[sys.argv[1]](*sys.argv[2:])
