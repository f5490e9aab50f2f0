"""The last small changes that close a reaction's atoms."""

import numpy as np

from reducer.reference.traits import Traits
from scheme.species import Species


def without_gain(
    yields: np.ndarray, carbon: float, traits: Traits, species: Species, digit: float = 0.0
) -> np.ndarray:
    """Yields of all species that hold no more than ``carbon`` atoms, and as much nitrogen as before.

    Plain closed shells give way first. Radicals and nitrogen that must go too come back as HO2 and NO2.
    Yields that are multiples of ``digit`` stay so.
    """
    yields, plain = yields.copy(), traits.nitrogen == 0
    for group in (plain & ~traits.radical, plain, ~plain):
        group = group & (traits.carbon > 0) & (yields > 0)
        excess, held = yields @ traits.carbon - carbon, yields[group] @ traits.carbon[group]
        if excess > 1e-12 and held:
            taken = yields * group * min(excess / held, 1)
            taken = np.minimum(np.ceil(taken / digit - 1e-9) * digit, yields) if digit else taken
            yields -= taken
            yields += species.mask(["HO2"]) * (taken @ traits.radical)
            yields += species.mask(["NO2"]) * (taken @ traits.nitrogen)
    return yields
