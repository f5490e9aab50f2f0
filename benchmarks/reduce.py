"""Reduce with default options, then score the written FACSIMILE file on scenarios that it never saw.

python benchmarks/reduce.py MECHANISMS CHECK [CASE ...] [--out FOLDER] [--jobs N]

MECHANISMS is a folder with mcm_3.3.1.fac, its species table and cri_2.2.fac; CHECK is a folder of scenarios.
A CASE is MCM names joined by +, `bare:NAME` for no species table, `urban`, or any other SCHEME argument.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MAIN = [
    "C5H8",
    "NC7H16",
    "TOLUENE",
    "APINENE",
    "C5H8+NC7H16+TOLUENE+APINENE+C3H6",
    "explicit:heptane",
    "urban",
]
OTHERS = [
    "IC4H10",
    "TBUT2ENE",
    "C4H6",
    "C2H2",
    "BENZENE",
    "NPROPOL",
    "C2H5CHO",
    "bare:MEK",
    "DIETETHER",
    "ETHACET",
]
URBAN = Path(__file__).parents[1] / "examples" / "urban_mixture.csv"


def tropomech(*arguments, folder):
    """The candidates of its report, its wall and CPU seconds, and its memory in GB."""
    start = time.perf_counter()
    command = [Path(sys.executable).with_name("tropomech"), *arguments, "-o", folder]
    environment = os.environ | {"TROPOMECH_CACHE": str(folder.parent / "cache")}
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr, env=environment).pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        sys.exit(f"failed: {command}")
    report = json.loads((folder / "report.json").read_text())
    return report, time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def run(case, mechanisms, check, folder, jobs):
    source, options, peers, extra = mechanisms / "mcm_3.3.1.fac", ["--jobs", jobs], [], []
    folder.mkdir(parents=True, exist_ok=True)
    if case == "urban":
        options, extra, peers = (
            [*options, "--mixture", URBAN],
            ["--lump-precursors"],
            [mechanisms / "cri_2.2.fac"],
        )
    elif case.startswith("bare:"):
        source, options = shutil.copy(source, folder), [*options, "--voc", case.removeprefix("bare:")]
    elif ":" in case or "." in case:
        source = case
    else:
        options += [word for voc in case.split("+") for word in ("--voc", voc)]
    own, wall, cpu, memory = tropomech("reduce", source, *options, *extra, folder=folder / "reduced")
    candidates = [folder / "reduced" / "reduced.fac", *peers]
    options += ["--scenarios", check, "--no-attribution"]
    scored = tropomech("compare", source, *candidates, *options, folder=folder / "check")[0]["candidates"]
    result = own["candidates"][0]
    print(
        f"| {case} | {own['reference']['species']:,} | {result['species']} | {result['reactions']} "
        f"| {scored[0]['worst']:.1%} | {result['worst']:.1%} | {wall:.0f} | {cpu:.0f} | {memory:.1f} |",
        flush=True,
    )
    for peer in scored[1:]:
        print(
            f"{peer['name']}: {peer['species']} species, worst {peer['worst']:.1%}, mean {peer['mean']:.1%}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mechanisms", type=Path)
    parser.add_argument("check", type=Path)
    parser.add_argument("cases", nargs="*", default=[*MAIN, *OTHERS])
    parser.add_argument("--out", type=Path, help="keep the schemes and reports here")
    parser.add_argument("--jobs", default="2")
    arguments = parser.parse_args()
    print("| Input | Species | Reduced | Reactions | Worst, check | Worst, own test | Wall s | CPU s | GB |")
    with tempfile.TemporaryDirectory() as temporary:
        for case in arguments.cases:
            folder = (arguments.out or Path(temporary)) / Path(case).name.replace(":", "_")
            run(case, arguments.mechanisms, arguments.check, folder, arguments.jobs)


if __name__ == "__main__":
    main()
