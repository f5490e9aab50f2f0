"""Generate, reduce and compare gas-phase oxidation schemes. Every public name is here.

Each is loaded on first use, so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tropomech.hiding import hidden_package

if TYPE_CHECKING:
    from boxmodel import *  # noqa: F403
    from compare import *  # noqa: F403
    from generator import *  # noqa: F403
    from reducer import *  # noqa: F403
    from reference_mechs import *  # noqa: F403
    from scheme import *  # type: ignore[assignment]  # noqa: F403  (its lint gives way to the one above)

    __version__: str

_NAMES = {
    "scheme": "ComputationError InputError Law Photolysis Reaction Scheme Term describe read_scheme "
    "restrict write_scheme",
    "boxmodel": "Envelope Run Scenario default_targets load_scenarios read_mixture run_scenarios "
    "reaction_rates sample_envelope simulate workers",
    "generator": "explain generate rate_constants",
    "reference_mechs": "find_voc generate_scheme lint load_scheme voc_name",
    "reference_mechs.mixtures": "Mixture load_mixture",
    "compare": "Agreement Budgets Comparison Sensitivity analyse_sensitivity compare_schemes "
    "compare_with_measurements reactivity read_config save_baseline simulate_budgets",
    "reducer": "Graft GraftReduction InventoryGraft InventoryMapping Reduction Refit Shrinking apply_graft "
    "graft_scheme reduce_for_host reduce_inventory reduce_scheme refit_host shrink_host",
}
_PACKAGES = {name: package for package, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_PACKAGES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("tropomech")
    if name not in _PACKAGES:
        raise AttributeError(f"module 'tropomech' has no attribute {name!r}")
    if problem := hidden_package(package for package in _NAMES if "." not in package):
        raise ImportError(problem)
    globals()[name] = getattr(import_module(_PACKAGES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
