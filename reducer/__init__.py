"""Reducing a scheme: prune, lump, tune, and search for the smallest that stays within the band."""

from reducer.graft.fitting import GraftReduction, reduce_for_host
from reducer.graft.grafting import Graft, graft_scheme
from reducer.graft.inventory.mapping import InventoryMapping
from reducer.graft.inventory.method import InventoryGraft, reduce_inventory
from reducer.graft.refitting.method import refit_host
from reducer.graft.refitting.result import Refit
from reducer.graft.shrinking.method import shrink_host
from reducer.graft.shrinking.result import Shrinking
from reducer.output.files import Reduction
from reducer.reduction import reduce_scheme
from scheme.hosts.applying import apply_graft

__all__ = [
    "Graft",
    "GraftReduction",
    "InventoryGraft",
    "InventoryMapping",
    "Reduction",
    "Refit",
    "Shrinking",
    "apply_graft",
    "graft_scheme",
    "reduce_for_host",
    "reduce_inventory",
    "reduce_scheme",
    "refit_host",
    "shrink_host",
]
