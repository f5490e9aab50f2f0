"""Comparing schemes: the score, diffs, attribution, baselines, budgets and reactivity."""

from compare.agreement import Agreement, compare_with_measurements
from compare.baseline import save_baseline
from compare.budget_run import Budgets, simulate_budgets
from compare.comparison import Comparison, compare_schemes
from compare.config import read_config
from compare.ozone_potential import reactivity
from compare.sensitivity_run import Sensitivity, analyse_sensitivity

__all__ = ["Budgets", "Comparison", "compare_schemes", "reactivity", "read_config"]
__all__ += ["Agreement", "compare_with_measurements", "save_baseline", "simulate_budgets"]
__all__ += ["Sensitivity", "analyse_sensitivity"]
