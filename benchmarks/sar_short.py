"""Fit the short schemes' rate constants, and set them beside measurements that they were not fitted to.

    python benchmarks/sar_short.py DATA [--fit]

DATA holds chemistry/modern/heteroatom_rate_constants.csv. One compound in four is held out, by a hash of
its SMILES. --fit prints the entries of generator/data/short.toml that are marked "fitted", as the others
give them. No measured value of the built-in tables is used.
"""

import re
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from sar_fit import held_out
from scipy.optimize import least_squares

from generator import rate_constants
from generator.molecules.compound import Compound
from generator.molecules.smiles import NotCovered, read_organic
from generator.options import make_protocol
from generator.parameters import DATA
from generator.rules.short import site_rates, sites
from scheme.structure import canonical, matches, molecule

PULL = 0.1  # of each entry's logarithm, beside a weight of 1 for a measurement's
# A compound is in the first family that it matches.
FAMILIES = {
    "siloxanes and silanes": "[Si]",
    "sulfur compounds": "[#16]",
    "F and Br compounds": "[F,Br]",
    "nitriles": "C#N",
    "amides and isocyanates": "[$(NC=O),$(N=C=O)]",
    "rings with N": "n",
    "amines": "[#7;!$([N+](=O)[O-])]",
    "fused rings": "[c;R2](:c)(:c):c",
}


def measurements(data: Path) -> pd.DataFrame:
    """smiles, family, oxidant, k298 and held_out, without phosphorus and iodine, which have no rules."""
    table = pd.read_csv(data / "chemistry" / "modern" / "heteroatom_rate_constants.csv")
    table = table[~table.smiles.str.contains("[PI]")].assign(smiles=table.smiles.map(canonical))
    table["family"] = [
        next((name for name, smarts in FAMILIES.items() if matches(molecule(text), smarts)), None)
        for text in table.smiles
    ]
    table = table.rename(columns={"k_oh": "OH", "k_o3": "O3", "k_no3": "NO3"})
    table = table.melt(["smiles", "family"], ["OH", "O3", "NO3"], "oxidant", "k298").dropna()
    table = table.groupby(["smiles", "family", "oxidant"], as_index=False).k298.mean()  # of E and Z
    return table.assign(held_out=table.smiles.map(held_out))


def fit(table: pd.DataFrame) -> None:
    protocol = make_protocol("modern", estimates_only=True)
    attacks, marked, name = protocol.numbers["short"]["attacks"], [], ""
    for line in (DATA / "short.toml").read_text().splitlines():
        if heading := re.match(r'\[short\.attacks\."(.+)"', line):
            name = heading[1]
        elif line.endswith("# fitted"):
            marked.append((name, line.split()[0]))
    entries = [(attacks[name]["sites"] | attacks[name]["factors"])[entry] for name, entry in marked]
    cases = []
    for row in table[~table.held_out].itertuples():
        with suppress(NotCovered):
            if isinstance(compound := read_organic(row.smiles), Compound):
                own = [s for s in sites(compound, protocol) if attacks[s.attack]["oxidant"] == row.oxidant]
                cases += [(own, row.k298)] if own else []
    start = np.log([entry[1] for entry in entries])

    def residuals(logs: np.ndarray) -> np.ndarray:
        for entry, value in zip(entries, np.exp(logs).tolist(), strict=True):
            entry[1] = value
        ratios = [sum(k for _, k in site_rates(own, protocol)) / k298 for own, k298 in cases]
        return np.concatenate([np.log(ratios), PULL * (logs - start)])

    found = np.exp(least_squares(residuals, start, loss="soft_l1", f_scale=0.5, ftol=1e-4).x)
    for (name, entry), value in zip(marked, found, strict=True):
        print(f"{name}: {entry} = {value:.3g}")


def accuracy(table: pd.DataFrame) -> None:
    """A compound that is refused, or has no such reaction, counts as a miss."""
    structures = table.smiles.unique()
    estimates = rate_constants([f"smiles={text}" for text in structures], "modern", estimates_only=True)
    estimates = estimates.set_axis(structures)
    ratios = [estimates.loc[r.smiles, f"k_{r.oxidant.lower()}"] / r.k298 for r in table.itertuples()]
    table = table.assign(ratio=ratios, family=table.family.where(table.oxidant == "OH", "all"))
    table = table.assign(within_2=table.ratio.between(1 / 2, 2), within_5=table.ratio.between(1 / 5, 5))
    counts = table.assign(compounds=1).groupby(["held_out", "oxidant", "family"])
    print(counts[["compounds", "within_2", "within_5"]].sum().to_string())


if __name__ == "__main__":
    (fit if "--fit" in sys.argv else accuracy)(measurements(Path(sys.argv[1])))
