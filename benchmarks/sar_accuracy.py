"""Set the generator's estimates beside measured rate constants, yields and lifetimes.

    python benchmarks/sar_accuracy.py DATA [PROTOCOL]

DATA holds what sar_fit.py reads, chemistry/measured_yields.csv and papers/atkinson2000_review.txt.
No measured value of the built-in tables is used.
"""

import json
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import pandas as pd
from sar_fit import measurements

from generator import rate_constants
from generator.channels import ALONE
from generator.chemistry import reactions
from generator.molecules.molecule import NITRATE, OH, OXO, OXY, PEROXY, Molecule
from generator.molecules.smiles import read_smiles
from generator.names import read_voc
from generator.options import make_protocol

PROTOCOL = make_protocol(*sys.argv[2:], estimates_only=True)

# Atkinson 2000, Table 1: molecule cm-3, and the hours of a day for which each oxidant is there.
AMBIENT = {"k_oh": (2e6, 12), "k_no3": (5e8, 12), "k_o3": (7e11, 24)}
SECONDS = {"min": 60, "h": 3600, "day": 86400, "yr": 365 * 86400}
# Its compounds that the table of names lacks, or that the transcription garbles.
STRUCTURES = {
    "Formaldehvde": "formaldehyde",
    "Acetaldehvde": "acetaldehyde",
    "tert-Butyl formate": "CC(C)(C)OC=O",
    "6-Methyl-5-hepten-2-one": "CC(=O)CCC=C(C)C",
    "3-Methyl-2-buten-3-ol": "MBO",
}


def within_two(ratios: pd.Series) -> str:
    close = ratios.between(0.5, 2)
    return f"{close.sum()} of {len(close)} ({close.mean():.0%}) within a factor 2"


def rates(data: Path) -> None:
    """A covered compound to which the rules give no such reaction counts as a miss."""
    table = measurements(data)
    for oxidant, rows in table[~table.smiles.str.contains("[Nn]")].groupby("oxidant"):
        vocs = [f"smiles={text}" for text in rows.smiles]
        command = [sys.executable, "-m", "tropomech", "explain", *vocs, "--protocol", PROTOCOL.name]
        said = subprocess.run(
            [*command, "--json", "--estimates-only"], capture_output=True, check=True
        ).stdout
        estimates = pd.DataFrame(json.loads(said), rows.index)[f"k_{str(oxidant).lower()}"].astype(float)
        ratios = (estimates / rows.k298).dropna()
        print(
            f"{oxidant}: {len(ratios)} of {len(rows)} C/H/O compounds covered, median {ratios.median():.2f}"
        )
        print(
            "  held out:",
            within_two(ratios[rows.held_out]),
            "\n  the rest:",
            within_two(ratios[~rows.held_out]),
        )


@cache
def first_generation(mol: Molecule, partner: str) -> Counter:
    """Yields at 298 K when every peroxy radical reacts with NO; with ozone, the prompt products only."""
    channels = [channel for channel in reactions(mol, PROTOCOL) if channel.rate.partner == partner]
    total, found = sum(channel.k298 for channel in channels), Counter()
    for channel in channels:
        for made, count in channel.products if channel.k298 > 1e-5 * total else ():
            onward = {made: 1.0}
            if partner != "O3" and not isinstance(made, str) and made.bearing(PEROXY | OXY):
                onward = first_generation(made, "NO" if made.bearing(PEROXY) else ALONE)
            found.update({name: y * count * channel.k298 / total for name, y in onward.items()})
    return found


def is_product(row: tuple, parent: Molecule, made: Molecule | str) -> bool:
    if isinstance(made, str):
        return made == row.product
    if isinstance(row.product_smiles, str):
        return row.product != "OH" and made == read_smiles(row.product_smiles)
    groups = sorted(own for own in made.groups if own)
    if made.carbons != parent.carbons:
        return False
    if row.product.startswith("alkyl nitrates"):
        return groups == [NITRATE]
    other, bonds = OXO if "carbonyls" in row.product else NITRATE, 1 if row.product.startswith("beta") else 3
    paths = (path for atom in made.bearing(OH) for path in made.skeleton.chains(atom, bonds))
    return groups == sorted([OH, other]) and any(made.groups[path[-1]] == other for path in paths)


def yields(path: Path) -> None:
    table = pd.read_csv(path)
    estimates = []
    for row in table.itertuples():
        parent = read_smiles(row.smiles)
        found = first_generation(parent, row.oxidant)
        estimates.append(sum(y for made, y in found.items() if is_product(row, parent, made)))
    table = table.assign(estimate=estimates, product=table["product"].str.replace(r" \(.*", "", regex=True))
    print(table[["name", "oxidant", "product", "molar_yield", "estimate"]].round(3).to_string(index=False))
    print("yields:", within_two(table.estimate / table.molar_yield))


def lifetimes(path: Path) -> None:
    """Only the cells that are a plain number and unit, in rows whose name can be read."""
    text = path.read_text(encoding="utf-8")
    lines = text[text.index("Organic\tLifetime due to") :].split("\n\n")[0].splitlines()[2:]
    ratios: dict[str, list[float]] = {column: [] for column in AMBIENT}
    for line in lines:
        name, *cells = re.sub(r"</?i>", "", line).split("\t")
        try:
            read_voc(voc := STRUCTURES.get(name, name))
        except ValueError:
            continue
        constants = rate_constants(voc, PROTOCOL.name, estimates_only=True).iloc[0]
        for (column, (amount, hours)), cell in zip(AMBIENT.items(), cells, strict=False):
            if (match := re.fullmatch(r"([\d.]+) (min|h|day|yr)", cell.strip())) and constants[column] > 0:
                published = float(match[1]) * SECONDS[match[2]]
                duty = hours / 24 if match[2] in ("day", "yr") else 1.0
                ratios[column].append(1 / (constants[column] * amount * duty) / published)
    for column, own in ratios.items():
        print(f"lifetimes with {column[2:].upper()}, where there is a reaction:", within_two(pd.Series(own)))


if __name__ == "__main__":
    data = Path(sys.argv[1])
    rates(data)
    yields(data / "chemistry" / "measured_yields.csv")
    lifetimes(data / "papers" / "atkinson2000_review.txt")
