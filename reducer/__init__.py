"""Reducing a scheme: prune, lump, tune, and search for the smallest that stays within the band."""

from reducer.output.files import Reduction
from reducer.reduction import reduce_scheme

__all__ = ["Reduction", "reduce_scheme"]
