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
from reducer.reference.traits import Kind, base_species, classified
from reducer.settings import GRAFTING, PRUNING, RULES, RUNS
from scheme import ComputationError, Scheme
from scheme.edit import reachable, select

NITRATES = "organic nitrates"
RARELY = 0.9  # the quantile of the scenarios at which a yield is taken


def running(scheme: Scheme, scenarios: Sequence[Scenario], keep: Collection[str] = ()) -> Scheme:
    """Without the species that these scenarios leave at zero, which changes no result."""
    named = {scheme.spelt(name) for scenario in scenarios for name in scenario.species_names()}
    return select(scheme, reachable(scheme, supplied(scheme, scenarios)), {*keep, *named})


class Part(NamedTuple):
    scheme: Scheme
    made: list[str]  # all of the host's species that the VOC's chemistry makes, and the nitrates' total
    held: list[str]  # those of them that come near their floor, which the fit must therefore follow


def for_fitting(
    site: Site, chemistry: Chemistry, scenarios: Sequence[Scenario], keep: Collection[str]
) -> Part:
    """``keep`` stay in any case."""
    scheme = running(chemistry.scheme, scenarios, keep)
    species, new = scheme.species, scheme.species.mask(chemistry.new)
    ours = scheme.using(new)
    first = ours @ scheme.products > 0
    if len(scheme.terms.scale) > PRUNING.large:  # too slow to run here, and its skeleton is run instead
        direct, whole, peak = 1.0 * first, np.ones(len(species)), 1.0 * first
    else:
        direct, whole, peak = amounts(scheme, ours, scenarios)
    methane = species.mask(site.host.scheme.species.names_of(base_species(site.host.scheme)))
    seen = peak > GRAFTING.seen * RULES.held_floor
    minor = (direct < GRAFTING.made) & (whole < GRAFTING.onward) & ~(seen & (first | ~methane))
    named = [scheme.spelt(name) for scenario in scenarios for name in scenario.species_names()]
    needed = species.mask([*keep, *named, *DEFAULT_TARGETS, *site.aerosol_precursors, "O1D"])
    needed |= (ours & scheme.uptake_reactions()) @ scheme.products > 0
    co2 = species.mask(["CO2"])
    out = (minor & ~(methane & (whole > 0.01 * GRAFTING.made)) | co2) & ~new & ~needed
    made = (first | ~out & ~species.inorganic) & ~new & ~co2 & ~species.mask(scheme.fixed)
    products = csr_array(scheme.products @ diags_array(1.0 * ~out))
    products.eliminate_zeros()
    products.sort_indices()
    part = select(replace(scheme, products=products), ~scheme.using(out), species.names_of(needed))
    part = running(part, scenarios, [*keep, *site.aerosol_precursors])
    nitrates = {name: n for name, n in organic_nitrates(chemistry.scheme).items() if name in part.species}
    always = [*scheme.precursors, *site.aerosol_precursors, *([NITRATES] if nitrates else [])]
    held = [name for name in species.names_of(made & seen) if name in part.species]
    return Part(
        replace(part, class_weights={NITRATES: nitrates}),
        list(dict.fromkeys([*always, *species.names_of(made), *sorted(site.fed)])),
        [*always, *held],
    )


def organic_nitrates(scheme: Scheme) -> dict[str, float]:
    """The nitrogen in each closed shell that is no peroxy nitrate. A host seldom gives structures."""
    traits = classified(scheme)
    return scheme.species.by_name(np.where(traits.kind == Kind.NITRATE, traits.nitrogen, np.nan))


def amounts(scheme: Scheme, ours: np.ndarray, scenarios: Sequence[Scenario]) -> tuple[np.ndarray, ...]:
    """For each species: its moles per mole of VOC that reacts, from the reactions ``ours`` and from all;
    and its highest mixing ratio as a share of the precursors' peak.
    """
    names = list(scheme.species.names)
    runs = run_scenarios(scheme, scenarios, names, RUNS.rtol, fluxes=True)
    ended = [(run.ppb[names], run.fluxes) for run in runs if run.ppb is not None and run.fluxes is not None]
    if not ended:
        raise ComputationError(f"{scheme.name}: {runs[0].error}")
    fluxes = np.array([np.bincount(scheme.terms.reaction, by_term) for _, by_term in ended])
    reacted = fluxes @ scheme.using(scheme.species.mask(scheme.precursors))
    fluxes = fluxes[reacted > 0] / reacted[reacted > 0, None] if reacted.any() else 0 * fluxes
    gains = scheme.stoichiometry().maximum(0)
    direct, whole = (np.quantile(part @ gains, RARELY, axis=0) for part in (fluxes * ours, fluxes))
    peaks = [(ppb.max().to_numpy(), ppb[list(scheme.precursors)].sum(axis=1).max()) for ppb, _ in ended]
    return direct, whole, np.max([ppb / vocs if vocs > 0 else 0 * ppb for ppb, vocs in peaks], axis=0)
