"""The part of a host that a fit runs with. The verdict comes from all of it.

What is left out is left out of the reference and the candidate alike, so its effect cancels.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from boxmodel import Scenario, run_scenarios
from boxmodel.cautions import supplied
from boxmodel.conditions.ambient import DEFAULT_TARGETS
from reducer.graft.chemistry import Chemistry
from reducer.graft.site import Site
from reducer.reference.traits import base_species
from reducer.settings import GRAFTING, PRUNING, RULES, RUNS
from scheme import ComputationError, Scheme
from scheme.edit import reachable, select

RARELY = 0.9  # the quantile of the scenarios at which a yield is taken


def running(scheme: Scheme, scenarios: Sequence[Scenario], keep: Collection[str] = ()) -> Scheme:
    """Without the species that these scenarios leave at zero, which changes no result."""
    named = {scheme.spelt(name) for scenario in scenarios for name in scenario.species_names()}
    return select(scheme, reachable(scheme, supplied(scheme, scenarios)), {*keep, *named})


class Part(NamedTuple):
    scheme: Scheme
    held: dict[str, float]  # the host's species that the fit must keep near the reference: their bands
    offered: list[str]  # those that may stand in for a new species


def for_fitting(
    site: Site, chemistry: Chemistry, scenarios: Sequence[Scenario], keep: Collection[str]
) -> Part:
    """``keep`` stay in any case."""
    scheme = running(chemistry.scheme, scenarios, keep)
    species, new = scheme.species, scheme.species.mask(chemistry.new)
    ours = scheme.using(new)
    if len(scheme.terms.scale) > PRUNING.large:  # too slow to run here, and its skeleton is run instead
        direct = whole = 1.0 * (ours @ scheme.products > 0)
        major, minor = np.zeros((2, scheme.n_species), bool)
    else:
        direct, whole = _yields(scheme, ours, scenarios)
        major = (direct > 0) & (whole >= GRAFTING.major)
        minor = (direct < GRAFTING.made) & (whole < GRAFTING.onward)
    methane = species.mask(site.host.scheme.species.names_of(base_species(site.host.scheme)))
    named = [scheme.spelt(name) for scenario in scenarios for name in scenario.species_names()]
    needed = species.mask([*keep, *named, *DEFAULT_TARGETS, *site.aerosol_precursors, "O1D"])
    out = (minor & ~(methane & (whole > 0.01 * GRAFTING.made)) | species.mask(["CO2"])) & ~new & ~needed
    carbon = species.count("C") > 0
    products = csr_array(scheme.products @ diags_array(1.0 * ~out))
    products.eliminate_zeros()
    products.sort_indices()
    scheme = select(replace(scheme, products=products), ~scheme.using(out), species.names_of(needed))
    offered = species.names_of((direct >= GRAFTING.offered) & ~new & ~species.inorganic & ~methane)
    held = dict.fromkeys(offered, GRAFTING.minor_band)
    held |= dict.fromkeys([*species.names_of(major & carbon), *site.aerosol_precursors], GRAFTING.major_band)
    held |= dict.fromkeys(species.names_of(methane & carbon | species.mask(["HONO"])), RULES.named_band)
    return Part(running(scheme, scenarios, keep), held, offered)


def _yields(scheme: Scheme, ours: np.ndarray, scenarios: Sequence[Scenario]) -> tuple[np.ndarray, np.ndarray]:
    """Moles of each species per mole of VOC that reacts: from the reactions ``ours``, and from all."""
    runs = run_scenarios(scheme, scenarios, [], RUNS.rtol, fluxes=True)
    fluxes = np.array(
        [np.bincount(scheme.terms.reaction, run.fluxes) for run in runs if run.fluxes is not None]
    )
    if not len(fluxes):
        raise ComputationError(f"{scheme.name}: {runs[0].error}")
    reacted = fluxes @ scheme.using(scheme.species.mask(scheme.precursors))
    fluxes = fluxes[reacted > 0] / reacted[reacted > 0, None] if reacted.any() else 0 * fluxes
    gains = scheme.stoichiometry().maximum(0)
    direct, whole = (np.quantile(own @ gains, RARELY, axis=0) for own in (fluxes * ours, fluxes))
    return direct, whole
