"""Time whole commands in this checkout and in another, turn about, with default options.

    python benchmarks/commands.py MCM.fac OTHER_CHECKOUT [JOB ...]

Each run has an empty cache of results. The demo has no compiled kernels either; the other jobs have them.
Use an idle machine.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
Command = list[str]


def jobs(mcm: str, work: Path) -> dict[str, tuple[int, list[Command]]]:
    """Each job's commands, and the number of tries of which the best is taken."""
    (work / "ensemble.toml").write_text("[envelope]\ncount = 264\n")
    # With no --voc nothing is cut away, so the scenario names its VOCs itself.
    europe = (HERE / "boxmodel/data/northwest_europe.toml").read_text()
    (work / "europe.toml").write_text(europe.replace("hours = 108", "hours = 72"))
    lines = {
        "simulate": (3, ["simulate MCM --scenario @/europe.toml -o @/run.csv"]),
        "compare": (2, ["compare MCM MCM --voc C5H8 --scenarios @/ensemble.toml -o @/same"]),
        "reduce": (1, ["reduce MCM --voc C5H8 -o @/isoprene"]),
        "demo": (
            1,
            [
                "generate butane -o @/butane.mech",
                "reduce @/butane.mech -o @/butane",
                "compare @/butane.mech @/butane/reduced.mech mcm-like:butane saprc-like:butane -o @/demo",
            ],
        ),
        "warm up": (1, ["reduce mcm-like:ethane -o @/ethane"]),
    }
    return {
        name: (tries, [[mcm if w == "MCM" else w.replace("@", str(work)) for w in c.split()] for c in text])
        for name, (tries, text) in lines.items()
    }


def seconds(checkout: Path, commands: list[Command], cold: bool = False) -> tuple[float, str]:
    """The wall time, and the first line that the last command printed."""
    # In a checkout with no such package, -m would find the installed one and time that.
    program = ["-m", "tropomech"] if (checkout / "tropomech").is_dir() else ["cli.py"]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"TROPOMECH_CACHE": cache} | ({"NUMBA_CACHE_DIR": cache} if cold else {})
        start = time.perf_counter()
        for command in commands:
            whole = [sys.executable, *program, *command]
            done = subprocess.run(whole, cwd=checkout, env=environment, capture_output=True, text=True)
            if done.returncode not in (0, 1):
                sys.exit(f"failed in {checkout}: {command}\n{done.stderr}")
        return time.perf_counter() - start, done.stdout.partition("\n")[0]


def main(mcm: str, other: str, *names: str) -> None:
    checkouts = (HERE, Path(other))
    with tempfile.TemporaryDirectory() as work:
        known = jobs(str(Path(mcm).resolve()), Path(work))
        warm_up = known.pop("warm up")[1]
        for name in names or known:
            tries, commands = known[name]
            if name == "reduce":
                for checkout in checkouts:
                    seconds(checkout, warm_up)
            rounds = [[seconds(c, commands, name == "demo") for c in checkouts] for _ in range(tries)]
            (own, said), (theirs, they_said) = (min(times) for times in zip(*rounds, strict=True))
            print(f"{name}: {own:.1f} s against {theirs:.1f} s, {theirs / own:.2f} times as fast")
            print(f"  here: {said}\n  there: {they_said}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
