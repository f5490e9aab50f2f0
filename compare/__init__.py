"""Comparing schemes: the score, diffs, attribution, baselines, budgets and reactivity."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from compare.budgets import Budgets, simulate_budgets
    from compare.comparison import compare_schemes, save_baseline
    from compare.config import read_config
    from compare.outcome import Comparison
    from compare.ozone_potential import reactivity

# Loaded on first use, so that importing the score alone stays light.
_MODULES = {
    "Budgets": "budgets",
    "Comparison": "outcome",
    "compare_schemes": "comparison",
    "reactivity": "ozone_potential",
    "read_config": "config",
    "save_baseline": "comparison",
    "simulate_budgets": "budgets",
}
__all__ = [
    "Budgets",
    "Comparison",
    "compare_schemes",
    "reactivity",
    "read_config",
    "save_baseline",
    "simulate_budgets",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'compare' has no attribute {name!r}")
    return getattr(import_module(f"compare.{_MODULES[name]}"), name)
