"""The nearest compound that has chemistry, for one that has none or whose structure is not known."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from generator import rate_constants
from reference_mechs.mixtures.identity import Identity
from scheme.structure import matches, molecule

# What a difference of one adds to the distance. They are round figures, and were not fitted.
LN_CARBONS = 4.0
UNSATURATION = 1.0  # rings and double bonds
ELEMENTS = {"O": 0.7, "N": 0.7, "S": 0.7}
HALOGENS = 0.3
LN_RATE = 1.0  # with OH
GROUPS = {"[$(C=[#6])]": 0.5, "a": 0.3, "[CX3;!H0;!$(C[OX2,N])]=O": 1.0, "[OH1]": 0.5}
OUTSIDER = 0.5  # for a compound that the inventory does not hold, since it makes the scheme larger
_SLOWEST = 1e-13  # cm3 molecule-1 s-1; below this, all are as good as inert


def nearest(wanted: Identity, offered: Sequence[Identity], outsiders: Sequence[bool]) -> int:
    """The place of the nearest in ``offered``, and of equals the first. Only what is known counts."""
    if wanted.atoms:
        distance = np.nansum(np.abs([_traits(other) for other in offered] - _traits(wanted)), axis=1)
    else:
        distance = LN_CARBONS * np.abs(np.log([other.molar_mass / wanted.molar_mass for other in offered]))
    return int(np.argmin(distance.round(6) + OUTSIDER * np.array(outsiders)))


def _traits(identity: Identity) -> np.ndarray:
    return _weighted(identity.smiles, tuple(identity.atoms.items()))


@cache
def _weighted(smiles: str, formula: tuple[tuple[str, float], ...]) -> np.ndarray:
    """NaN for what a formula does not tell, and for the rate of a compound that has no rules."""

    def count(*elements: str) -> float:
        return sum(number for element, number in formula if element in elements)

    halogens = count("F", "Cl", "Br", "I")
    unsaturation = 1 + count("C", "Si") + (count("N", "P") - count("H") - halogens) / 2
    traits = [LN_CARBONS * math.log(count("C")), UNSATURATION * max(unsaturation, 0), HALOGENS * halogens]
    traits += [weight * count(element) for element, weight in ELEMENTS.items()]
    if not smiles:
        return np.array([*traits, *[np.nan] * (len(GROUPS) + 1)])
    mol = molecule(smiles)
    traits += [weight * len(matches(mol, smarts)) for smarts, weight in GROUPS.items()]
    k_oh = rate_constants(f"smiles={smiles}", "modern").k_oh[0]
    return np.array([*traits, LN_RATE * np.log(np.maximum(k_oh, _SLOWEST))])
