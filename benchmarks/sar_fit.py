"""Fit the ``fitted`` factors of generator/data/modern.toml to measured rate constants, and print them.

    python benchmarks/sar_fit.py DATA [--write] [--misses]

DATA holds chemistry/measured_rate_constants.csv and chemistry/modern/heteroatom_rate_constants.csv, of
which the furans are used. One compound in four, by a hash of its structure, is held out of the fit.
Errors are taken in the logarithm, with a loss that lets outliers be, and each factor is drawn weakly to 1.
"""

import argparse
import hashlib
import re
from pathlib import Path

import numpy as np
import pandas as pd
from rdkit import Chem
from scipy.optimize import least_squares

from generator import rate_constants
from generator.channels import at_room
from generator.molecules.smiles import read_smiles
from generator.options import make_protocol
from generator.parameters import DATA
from generator.rules.alkenes import dienes, ends, lone_double_bonds
from generator.rules.sar import no3, o3, oh
from generator.rules.sar.sites import site_term

OXIDANTS = ["OH", "O3", "NO3"]
PULL = 0.1  # of each factor's logarithm, beside a weight of 1 for a measurement's


def held_out(smiles: str) -> bool:
    return hashlib.sha256(smiles.encode()).digest()[0] % 4 == 0


def measurements(data: Path) -> pd.DataFrame:
    """smiles, oxidant, k298, held_out and fitted. No stereoisomer of a held-out compound is fitted."""
    table = pd.read_csv(data / "chemistry" / "measured_rate_constants.csv")
    more = pd.read_csv(data / "chemistry" / "modern" / "heteroatom_rate_constants.csv")
    more = more[more.smiles.str.fullmatch(r"[CcOo\d()=]*o[CcOo\d()=]*")]
    more = more.assign(smiles=more.smiles.map(Chem.CanonSmiles))
    more = more.rename(columns={f"k_{name.lower()}": name for name in OXIDANTS})
    more = more.melt("smiles", OXIDANTS, "oxidant", "k298").dropna()
    table = pd.concat([table, more]).drop_duplicates(["smiles", "oxidant"], ignore_index=True)
    table = table[["smiles", "oxidant", "k298"]].assign(held_out=table.smiles.map(held_out))
    flat = table.smiles.map(lambda text: Chem.CanonSmiles(text, useChiral=0))
    return table.assign(fitted=~table.held_out.groupby(flat).transform("any"))


def estimates(rows: pd.DataFrame, protocol: str) -> np.ndarray:
    """For the rows of one oxidant."""
    table = rate_constants([f"smiles={text}" for text in rows.smiles], protocol, estimates_only=True)
    return table[f"k_{rows.oxidant.iloc[0].lower()}"].to_numpy()


def sites_of(mol, oxidant: str):
    """Each section and site whose factors are fitted."""
    skeleton = mol.skeleton
    if oxidant == "OH":
        yield from (("oh_hydrogens", oh.abstraction(mol, atom)) for atom in skeleton.carbons)
        for bond in skeleton.double_bonds:
            pair = ends(mol, bond)
            yield from (("oh_alkenes", oh.addition(mol, *turned)) for turned in (pair, pair[::-1]))
        for ring in skeleton.benzene_rings:
            yield from (("oh_rings", oh.ring_addition(mol, ring, atom)) for atom in ring)
        return
    section, rules = ("o3_alkenes", o3) if oxidant == "O3" else ("no3_alkenes", no3)
    yield from ((section, rules.diene(mol, chain)) for chain in dienes(mol))
    yield from ((section, rules.alkene(mol, *pair)) for pair in lone_double_bonds(mol))
    if oxidant == "NO3":
        yield from (("no3_hydrogens", no3.abstraction(mol, atom)) for atom in skeleton.carbons)
        yield from (("no3_phenols", no3.phenol(mol, ring)) for ring in skeleton.benzene_rings)


def fit(rows: pd.DataFrame, oxidant: str) -> tuple[dict[tuple[str, str], float], pd.DataFrame]:
    """The factors, by section and name; and the rows with their ratios of estimate to measurement."""
    protocol = make_protocol("modern", estimates_only=True)
    rows = rows.assign(estimate=estimates(rows, "modern")).query("estimate > 0")
    sections = [name for name in protocol.numbers if name.startswith(f"{oxidant.lower()}_")]
    now = {(own, n): f for own in sections for n, f in protocol.numbers[own].get("fitted", {}).items()}
    sites = [
        (i, *own)
        for i, text in enumerate(rows.smiles)
        for own in sites_of(read_smiles(text), oxidant)
        if own[1]
    ]
    row = np.array([i for i, _, _ in sites])
    k = np.array([at_room(site_term(site, section, protocol)) for _, section, site in sites])
    powers = np.array([[sum(p for n, p in site if (own, n) == key) for key in now] for _, own, site in sites])
    rest = (rows.estimate - np.bincount(row, k, len(rows))).clip(0).to_numpy()  # from other rules
    start = np.log(list(now.values()))

    def errors(x):
        total = rest + np.bincount(row, k * np.exp(powers @ (x - start)), len(rows))
        return np.log(total / rows.k298.to_numpy())

    best = least_squares(lambda x: np.append(errors(x), PULL * x), 0 * start, loss="soft_l1", f_scale=0.3).x
    return dict(zip(now, np.exp(best), strict=True)), rows.assign(ratio=np.exp(errors(best)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--write", action="store_true", help="put the factors into modern.toml")
    parser.add_argument("--misses", action="store_true", help="list the fitted compounds beyond a factor 2")
    arguments = parser.parse_args()
    text = (DATA / "modern.toml").read_text(encoding="utf-8")
    for oxidant, rows in measurements(arguments.data).query("fitted").groupby("oxidant"):
        factors, rows = fit(rows, oxidant)
        close = rows.ratio.between(0.5, 2)
        print(f"{oxidant}: {len(factors)} factors; {close.sum()} of {len(rows)} within a factor 2")
        print(", ".join(f"{name} {value:.3g}" for (_, name), value in factors.items()))
        if arguments.misses:
            print("; ".join(f"{row.smiles} {row.ratio:.2g}" for row in rows[~close].itertuples()))
        for (section, name), value in factors.items():
            entry = rf"(\[{section}\.fitted\][^[]*?\n{name} = )\S+"
            text = re.sub(entry, rf"\g<1>{float(f'{value:.3g}')}", text, count=1)
    if arguments.write:
        (DATA / "modern.toml").write_text(text, encoding="utf-8")
