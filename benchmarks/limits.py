"""Try each stated limit through the command line, under a cap on memory and CPU time.

python benchmarks/limits.py [CASE ...] [--gigabytes 4] [--seconds 60]

Input past a limit must be refused (status 2) with one line, and input at a limit must be taken (status 0).
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from boxmodel.conditions.units import MAX_HOURS
from generator.molecules.smiles import MAX_CARBONS
from reducer.settings import RUNS
from scheme.support import limits

TAKEN, REFUSED = 0, 2
SCENARIO = """temperature = 298
pressure = 101325
water = 0.01
latitude = 40
declination = 0
start_hour = 6
duration_hours = {}
[emissions]
precursor = 0.1
NO = 0.01
"""


def written(name, text):
    Path(name).write_text(text)
    return name


def rate(text, definitions=""):
    return ["info", written("rate.fac", f"{definitions}\n% {text} : A = B ;\n")]


def stacked(count):
    return rate(f"K{count}", "K0 = TEMP ;\n" + "".join(f"K{i + 1} = SQRT(K{i}+M) ;\n" for i in range(count)))


def includes(depth, files=0):
    for i in range(depth):
        written(f"{i}.kpp", f"#INCLUDE {i + 1}.kpp\n")
    others = "".join(f"#INCLUDE {written(f'empty{i}.kpp', '// nothing')}\n" for i in range(files))
    written(f"{depth}.kpp", f"{others}#EQUATIONS\nA = B : 1.0 ;\n")
    return ["info", "0.kpp"]


def long_file():
    with open(written("long.fac", "% 1.0 : A = B ;\n" * 1000), "r+") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    return ["info", "long.fac"]


def zip_bomb():
    archive = zipfile.ZipFile("bomb.mech", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("manifest.json", "w") as member:
        for _ in range(limits.MECH_MANIFEST_BYTES // 10**6 + 1):
            member.write(b" " * 10**6)
    return ["info", "bomb.mech"]


def huge_tables():
    with zipfile.ZipFile("huge.mech", "w") as archive:
        archive.writestr("manifest.json", '{"format": "tropomech scheme", "format_version": 1}')
        archive.writestr("species.parquet", "")
        archive.getinfo("species.parquet").file_size = limits.MECH_UNPACKED_BYTES + 1
    return ["info", "huge.mech"]


def alkane(carbons, *options):
    return ["generate", f"smiles={'C' * carbons}", "-o", "alkane.mech", "--jobs", "1", *options]


def run_of(hours, scheme="mcm-like:butane", *options):
    scenario = written("s.toml", SCENARIO.format(hours))
    return ["simulate", scheme, "--scenario", scenario, "-o", "s.csv", *options]


def wide_table():
    fan = "".join(f"% 1.0 : A0 = A{i + 1} ;\n" for i in range(120_000))
    scheme = written("fan.fac", f"{fan}% 1.0 : NO = NO2 ;\n")
    return run_of(8784, scheme, "--voc", "A0", "--species", "all")


def long_training():
    envelope = written("e.toml", f"[envelope]\nduration_hours = {RUNS.longest + 1}\n")
    return ["reduce", "mcm-like:butane", "--scenarios", envelope, "-o", "out"]


CASES = {
    "file size": (REFUSED, long_file),
    "rate length": (REFUSED, lambda: rate("1" + " " * limits.RATE_CHARACTERS + "*2")),
    "nesting, within": (TAKEN, lambda: rate("(" * (limits.NESTING - 1) + "1" + ")" * (limits.NESTING - 1))),
    "nesting": (REFUSED, lambda: rate("(" * 40_000 + "1" + ")" * 40_000)),
    "stacked operations, within": (TAKEN, lambda: stacked(limits.EXPRESSION_DEPTH // 3 - 2)),
    "stacked operations": (REFUSED, lambda: stacked(10_000)),
    "terms": (REFUSED, lambda: rate(f"({'+'.join(['J<4>'] * 40)})*({'+'.join(['A'] * 40)})")),
    "#INCLUDE depth, within": (TAKEN, lambda: includes(limits.INCLUDE_DEPTH)),
    "#INCLUDE depth": (REFUSED, lambda: includes(limits.INCLUDE_DEPTH + 1)),
    "#INCLUDE count": (REFUSED, lambda: includes(0, limits.INCLUDED_FILES + 1)),
    "#INCLUDE cycle": (REFUSED, lambda: ["info", written("self.kpp", "#INCLUDE self.kpp\n")]),
    ".mech manifest": (REFUSED, zip_bomb),
    ".mech tables": (REFUSED, huge_tables),
    "carbons, within": (TAKEN, lambda: alkane(MAX_CARBONS, "--generations", "1")),
    "carbons": (REFUSED, lambda: alkane(MAX_CARBONS + 1, "--generations", "1")),
    "SMILES length": (REFUSED, lambda: alkane(100_000)),
    "species, foreseen": (REFUSED, lambda: alkane(MAX_CARBONS)),
    "species, reached": (REFUSED, lambda: alkane(MAX_CARBONS, "--generations=9", "--max-species=20000")),
    "a year's run": (TAKEN, lambda: run_of(8784)),
    "run length": (REFUSED, lambda: run_of(MAX_HOURS + 1)),
    "values in a table": (REFUSED, wide_table),
    "run length in training": (REFUSED, long_training),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4, help="of address space")
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    caps = parser.parse_args()

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (int(caps.gigabytes * 1e9),) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (caps.seconds,) * 2)

    program, failures = Path(sys.executable).with_name("tropomech"), 0
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in caps.cases:
            expected, arguments = CASES[name]
            streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
            process = subprocess.Popen([program, *arguments()], text=True, preexec_fn=cap, **streams)
            said = process.stderr.read().splitlines() or [""]
            _, status, usage = os.wait4(process.pid, 0)
            good = os.waitstatus_to_exitcode(status) == expected
            failures += not good
            cost = f"{usage.ru_utime + usage.ru_stime:5.1f} s {usage.ru_maxrss / 1e3:5.0f} MB"
            print(f"{'ok' if good else 'FAILED':6} {name:27} {cost}  {said[-1][:130]}", flush=True)
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
