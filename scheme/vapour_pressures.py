"""Vapour pressures of closed-shell organics as pure liquids, estimated from their SMILES.

The coefficients were checked against other programs' transcriptions, not against the papers' tables.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scheme.properties import covered
from scheme.structure import group_counts, matches, molecule
from scheme.support.text import read_table

ATMOSPHERE = 101325.0  # Pa

_DATA = Path(__file__).parent / "data"

# SIMPOL.1: Pankow and Asher 2008 (Atmos. Chem. Phys. 8, 2773). Group: (B1, B2, B3, B4).
SIMPOL = {
    row["group"]: tuple(map(row.number, ("B1", "B2", "B3", "B4")))
    for row in read_table(_DATA / "simpol.csv", ["group"])
}
# EVAPORATION: Compernolle et al. 2011 (Atmos. Chem. Phys. 11, 9431). Descriptor: (A, B, class).
EVAPORATION = {
    row["descriptor"]: (row.number("A"), row.number("B"), row["class"])
    for row in read_table(_DATA / "evaporation.csv", ["descriptor"])
}
DIACID = 2.6  # groups: a diacid with more counts as if it had this many
_OXO = "$([C;!$(C-O)]=O)"  # the carbon of an aldehyde or a ketone
_LIKE_OXO = "[$(C=O);!$(C-[OH1]);!$(C-O-[OH1])]"  # or of an ester or a PAN
# Each atom that matches counts once.
_DESCRIPTORS = {
    "carbon": "[#6]",
    "branch": "[C;X4;$(C(-[#6])(-[#6,$(O(-[#6])-[#6])])-[#6,$(O(-[#6])-[#6])])]",
    "second_branch": "[C;X4;$(C(-[#6])(-[#6])(-[#6,$(O(-[#6])-[#6])])-[#6,$(O(-[#6])-[#6])])]",
    "linear_on_ring": "[$([O;R;!$(O-C=O);!$(O-O)]),$(O(-[C;R])-N)]",
    "ring_peroxide": "[O;R;$(O-O)]",
    "carbonyl_on_ring": "[C;R;$(C=O)]",
    "bonding_on_ring": "[O;$([OH1]-[C;R]),$(O(-[OH1])-[C;R])]",
    "enone": f"[{_OXO};$(C-C=C)]",
    "secondary": "[OH1;$(O-[C;X4](-[#6])-[#6])]",
    "tertiary": "[OH1;$(O-C(-[#6])(-[#6])-[#6])]",
    "allylic_alcohol": "[OH1;$(O-[C;X4]-C=C)]",
    "alpha_dicarbonyl": f"[{_OXO};$(C-{_LIKE_OXO})]",
    "beta_dicarbonyl": f"[{_OXO};$(C-[C;X4]-{_LIKE_OXO})]",
    "group_beside_carbonyl": f"[{_OXO};$(C-[C;X4]-[$([OH1]),$(O-N),$(O-[OH1])])]",
    "group_beside_alcohol": "[OH1;$(O-[C;X4]-[$(C=O),$(C-[OH1]),$(C-O-N),$(C-O-[OH1])])]",
    "carbonyl_beside_acid": f"[OH1;$(O-C(=O)-{_LIKE_OXO})]",
}


def _counts(smiles: Sequence[str], descriptors: Sequence[str]) -> pd.DataFrame:
    """The groups of each, and a ``constant`` that is NaN where no method applies."""
    counts = group_counts(smiles).astype(float)
    mols = [molecule(text) if text else None for text in smiles]
    mols = [mol if mol and covered(mol, ["halogen"]) else None for mol in mols]
    counts["constant"] = [1.0 if mol else np.nan for mol in mols]
    for name in descriptors:
        counts[name] = [float(len(matches(mol, _DESCRIPTORS[name]))) if mol else np.nan for mol in mols]
    return counts


def _simpol(counts: pd.DataFrame, kelvin: np.ndarray) -> np.ndarray:
    nitrophenol = counts["phenol"] * (counts["nitro"] > 0)
    counts = counts.assign(nitrophenol=nitrophenol, phenol=counts["phenol"] - nitrophenol)
    terms = counts[list(SIMPOL)].to_numpy() @ np.array(list(SIMPOL.values()))
    return terms[:, :1] / kelvin + terms[:, 1:2] + terms[:, 2:3] * kelvin + terms[:, 3:] * np.log(kelvin)


def _evaporation(counts: pd.DataFrame, kelvin: np.ndarray) -> np.ndarray:
    """It has no terms for aromatic rings or nitro groups, and leaves those to SIMPOL.1."""
    own = counts.assign(
        chain=counts.carbon + counts.ether + counts.ring_ether + counts.ester + 2 * counts.peroxide,
        topology=counts.branch + counts.second_branch - counts.other_ring,
        carbonyl=counts.aldehyde + counts.ketone,
        linear_on_ring=counts.linear_on_ring + counts.ring_peroxide / 2,
        degree=counts.secondary + counts.tertiary,
        allylic_alcohol=counts.allylic_alcohol.clip(upper=1),
    )
    groups = {
        "carbonyl": own.carbonyl + own.ester + own.pan,
        "bonding": own.alcohol + own.acid + own.hydroperoxide + own.peracid,
    }
    polar = sum(groups.values())
    diacid = np.where((own.acid > 1) & (polar > 2), DIACID / np.maximum(polar, 1), 1.0)
    a, b = np.zeros((2, len(own)))
    for name, (own_a, own_b, kind) in EVAPORATION.items():
        count = own[name].to_numpy() * (1.0 if kind == "linear" else diacid)
        a, b = a + own_a * count / np.sqrt(np.maximum(np.asarray(groups.get(kind, 1)), 1)), b + own_b * count
    outside = (own.aromatic_ring + own.nitro > 0).to_numpy()[:, None]
    return np.where(outside, _simpol(counts, kelvin), a[:, None] + b[:, None] / kelvin**1.5)


METHODS = {"simpol": (_simpol, ["carbon"]), "evaporation": (_evaporation, list(_DESCRIPTORS))}


def vapour_pressures(smiles: Sequence[str], kelvin: ArrayLike, method: str = "simpol") -> np.ndarray:
    """(species, temperatures) in Pa. NaN for radicals, halogens and others that no method covers.

    ``kelvin`` is a row for all, or a column with one for each. SIMPOL.1 was fitted from 273 to 393 K.
    """
    log_atmospheres, descriptors = METHODS[method]
    return ATMOSPHERE * 10 ** log_atmospheres(_counts(smiles, descriptors), np.atleast_2d(kelvin))


def vapour_pressure(smiles: Sequence[str], temperature: float = 298.15) -> np.ndarray:
    return vapour_pressures(smiles, temperature)[:, 0]
