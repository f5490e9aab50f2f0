"""How many random single edits to GEOS-Chem and CB6r5 a plain comparison names, and how many it runs.

python benchmarks/edits.py ../shared/hosts [--count 200] [--seed 1]

The exit status is 1 unless every edit is named alone, 95% of those to gas-phase reactions are run, and
no edit that was not run passes.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from edit_maker import Edit, applied, copy_stock, random_edits

from compare import compare_schemes
from scheme import InputError


def outcome(edit: Edit, stock: Path, copy: Path) -> dict:
    row = {"mechanism": edit.mechanism, "kind": edit.kind, "edits": 1, "gas phase": edit.gas_phase}
    try:
        with applied(edit, copy) as edited:
            found = compare_schemes(stock / edit.mechanism, edited, attribute=False)
    except InputError as error:
        print(f"REFUSED {edit.file}:{edit.line}: {error}", flush=True)
        return row | {"named": False, "run": False, "gas phase run": False, "passed unrun": False}
    changes = found.changes
    lines = [f"{change.what}: {change.detail} {change.source}" for change in changes.itertuples()]
    named, run = edit.named_by(lines), len(lines) > 0 and (changes.result != "untested").all()
    if not named:
        print(f"NOT NAMED ALONE {edit}: {lines[:3]}", flush=True)
    elif edit.gas_phase and not run:
        print(f"not run: {lines[0]}: {changes.not_tested[0]}", flush=True)
    passed = found.within_band and not run
    return row | {"named": named, "run": run, "gas phase run": run and edit.gas_phase, "passed unrun": passed}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("hosts", type=Path, help="the folder with geos-chem/ and cmaq/")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options, start = parser.parse_args(), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        stock, copy = Path(folder, "stock"), Path(folder, "edited")
        for place in (stock, copy):
            copy_stock(options.hosts, place)
        edits = random_edits(stock, options.count, options.seed)
        table = pd.DataFrame([outcome(edit, stock, copy) for edit in edits])
    print(table.groupby(["mechanism", "kind"]).sum().to_string())
    total = table.sum(numeric_only=True)
    print(
        f"{total['named']} of {total['edits']} edits named; {total['gas phase run']} of {total['gas phase']} "
        f"to gas-phase reactions run; {total['passed unrun']} passed without being run; "
        f"{time.perf_counter() - start:.0f} s"
    )
    enough = total["gas phase run"] >= 0.95 * total["gas phase"]
    return total["named"] == total["edits"] and enough and not total["passed unrun"]


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
