"""Vapour pressures of closed-shell organics as pure liquids, estimated from their SMILES.

The coefficients were checked against other programs' transcriptions, not against the papers' tables.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scheme.properties import covered
from scheme.structure import group_counts, matches, molecule

ATMOSPHERE = 101325.0  # Pa

# SIMPOL.1: Pankow and Asher 2008 (Atmos. Chem. Phys. 8, 2773), Table 5.
# log10(p / atm) is the sum over groups of count x (B1/T + B2 + B3 T + B4 ln T).
SIMPOL = {
    "constant": (-426.938, 0.289223, 4.42057e-3, 0.292846),
    "carbon": (-411.248, 0.896919, -2.48607e-3, 0.140312),
    "aromatic_ring": (35.0262, -0.920839, 2.24399e-3, -0.0936300),
    "other_ring": (-87.2770, 1.78059, -3.07187e-3, -0.104341),
    "alkene": (5.73335, 0.0169764, -6.28957e-4, 0.00755434),
    "ring_enone": (-261.268, -0.763282, -1.68213e-3, 0.289038),
    "alcohol": (-725.373, 0.826326, 2.50957e-3, -0.232304),
    "aldehyde": (-729.501, 0.986017, -2.92664e-3, 0.178077),
    "ketone": (-13.7456, 0.523486, 5.50298e-4, -0.276950),
    "acid": (-798.796, -1.09436, 5.24132e-3, -0.228040),
    "ester": (-393.345, -0.951778, -2.19071e-3, 0.305843),
    "ether": (-144.334, -1.85617, -2.37491e-5, 0.288290),
    "ring_ether": (40.5265, -2.43780, 3.60133e-3, 0.0986422),
    "aromatic_ether": (-70.7406, -1.06674, 3.73104e-3, -0.144003),
    "nitrate": (-783.648, -1.03439, -1.07148e-3, 0.315535),
    "nitro": (-563.872, -0.718416, 2.63016e-3, -0.0499470),
    "phenol": (-453.961, -0.326105, -1.39780e-4, -0.0393916),
    "pan": (-284.042, -0.625424, -8.22474e-4, -0.0880549),
    "peroxide": (150.093, 0.0239875, -3.37969e-3, 0.0152789),
    "hydroperoxide": (-20.3387, -5.48718, 8.39075e-3, 0.107884),
    "peracid": (-838.064, -1.09600, -4.24385e-4, 0.281812),
    "nitrophenol": (-52.7934, -0.463689, -5.11647e-3, 0.384965),  # in place of phenol
}

# EVAPORATION: Compernolle et al. 2011 (Atmos. Chem. Phys. 11, 9431). log10(p / atm) = A + B / T^1.5.
# Descriptor: (A, B, class). Groups of the classes "carbonyl" and "bonding" count for less as they add up.
EVAPORATION = {
    "constant": (2.62550, -1986.56, "linear"),
    "chain": (0.06298, -2821.46, "linear"),  # carbons, and the oxygens between them
    "topology": (-0.00293, 1040.69, "linear"),  # branches less rings
    "nitrate": (0.71114, -15841.13, "linear"),
    "carbonyl": (0.19747, -7163.72, "carbonyl"),
    "ester": (0.32257, -5208.53, "carbonyl"),
    "pan": (0.29030, -15011.33, "carbonyl"),
    "alcohol": (0.95537, -16699.73, "bonding"),
    "acid": (0.98567, -23671.00, "bonding"),
    "hydroperoxide": (0.78348, -18583.48, "bonding"),
    "peracid": (0.81498, -18071.50, "bonding"),
    "linear_on_ring": (0.18704, -2509.37, "linear"),
    "carbonyl_on_ring": (0.18704, -2509.37, "carbonyl"),
    "bonding_on_ring": (0.18704, -2509.37, "bonding"),
    "enone": (-0.18596, 14.21, "carbonyl"),
    "degree": (-0.28012, 4201.34, "bonding"),  # 1 for a secondary alcohol, and 2 for a tertiary
    "allylic_alcohol": (-0.34191, 2961.95, "bonding"),
    "alpha_dicarbonyl": (0.26830, 1602.62, "carbonyl"),
    "beta_dicarbonyl": (0.11716, 939.71, "carbonyl"),
    "group_beside_carbonyl": (-0.30373, 3769.87, "carbonyl"),
    "group_beside_alcohol": (-0.04143, 800.12, "bonding"),
    "carbonyl_beside_acid": (0.46023, 1817.60, "bonding"),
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
