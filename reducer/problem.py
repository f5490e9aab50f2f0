"""Setting up a reduction: what to reduce, toward which goal, and the reference's runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from boxmodel import Envelope, Scenario, cache, default_targets
from boxmodel.cautions import supplied
from boxmodel.conditions import DEFAULT_TARGETS, variables
from compare.targets import scored_targets, target_weights
from compare.verdict import Bands
from reducer.cases import Case, Goal
from reducer.cluster import Tree
from reducer.finish import COUNTERS
from reducer.lump import Model, emission_map
from reducer.precursors import precursor_groups
from reducer.sampling import Purpose, Sampler
from reducer.traits import describe
from reducer.usage import Usage, measure
from scheme import InputError, Scheme, restrict
from scheme.edit import with_variables
from scheme.errors import did_you_mean
from scheme.identity import Dossier, built_in_aliases, meaning
from scheme.notes import listing
from scheme.progress import Progress

FLUX_SCENARIOS = 64
GROUPING_SCENARIOS = 96
TRAINING = 2048  # scenarios


@dataclass(frozen=True)
class Problem:
    reference: Model
    goal: Goal
    sampler: Sampler
    usage: Usage
    tree: Tree
    owner: np.ndarray  # the precursors' groups
    training: list[Case]
    tuning: bool
    max_species: int | None
    key: str


def source_of(
    scheme: Scheme, sampler: Sampler, targets: Sequence[str] | None, limits: Bands, keep: list[str]
) -> tuple[Model, Goal, list[str]]:
    """The part of the scheme that the scenarios reach, the goal, and the species that the user named."""
    scenarios = [] if isinstance(sampler.conditions, Envelope) else sampler.conditions
    present = {scheme.spelt(name) for scenario in scenarios for name in scenario.species_names()}
    listed = [name for name in scheme.species.names if name in present]
    if not sampler.mixture and not listed:
        raise InputError(f"{scheme.name}: name the VOC to reduce the scheme for with --voc")
    if "emission_map" in scheme.metadata:
        raise InputError(f"{scheme.name}: its precursors are lumped already; reduce the scheme it came from")
    scheme = restrict(scheme, list(sampler.mixture), listed)
    wanted = list(targets or _usual_targets(scheme))
    weights = target_weights(scheme, wanted)
    for target in wanted:
        if not weights.get(target):
            hint = did_you_mean(target, scheme.species.names)
            raise InputError(
                f"{scheme.name}: the target {target} is not among what the precursors make{hint}"
            )
    if stray := [name for name in limits.by_target if name not in wanted]:
        raise InputError(f"{stray[0]} has a band but is no target{did_you_mean(stray[0], wanted)}")
    parts = list(dict.fromkeys(part for target in wanted for part in target.split("+")))
    classes = [part for part in parts if part not in scheme.species]
    totals = np.zeros((scheme.n_species, len(classes)))
    for column, members in enumerate(target_weights(scheme, classes).values()):
        totals[[scheme.species.index(name) for name in members], column] = list(members.values())
    for name in keep:
        scheme.species.index(name)
    sources = scheme.species.names_of(scheme.products[np.flatnonzero(scheme.reactants[:, 0] < 0)].indices)
    asked = [*keep, *listed, *sources, *(parts if targets else ())]
    traits = describe(scheme, [*asked, *parts, *scheme.precursors, *scheme.fixed], totals)
    if traits.base.all():
        raise InputError(
            f"{scheme.name}: there is only inorganic and methane chemistry, which is never reduced"
        )
    if not supplied(scheme, sampler.draw(Purpose.TEST, 1)) & set(scheme.species.names_of(~traits.base)):
        raise InputError(f"{scheme.name}: no scenario holds {listing(scheme.precursors, 8) or 'a VOC'}")
    scheme = _with_fixed_variables(scheme, scenarios)
    inherited = ("inputs", "mcm_version", "photolysis_version", "tags", "renamed")
    scheme = replace(scheme, metadata={k: v for k, v in scheme.metadata.items() if k in inherited})
    goal = Goal(tuple(wanted), tuple(map(limits.of, wanted)), tuple(classes))
    return (
        Model(scheme, traits, {name: [name] for name in scheme.species.names}),
        goal,
        asked,
    )


def _usual_targets(scheme: Scheme) -> list[str]:
    """The score's, also where the scheme calls them otherwise, as SAPRC-99 calls H2O2 HO2H."""
    others = (name for name in scheme.species.names if name in built_in_aliases())
    dossier, absent = Dossier(scheme), set(DEFAULT_TARGETS) - set(scheme.species.names)
    return [
        *default_targets(scheme),
        *(n for n in others if (m := meaning(n, dossier[n])) and m.name in absent),
    ]


def _with_fixed_variables(scheme: Scheme, scenarios: Sequence[Scenario]) -> Scheme:
    """Lumps have plain rates, so AtChem2's variables become numbers."""
    values = [variables(scheme, scenario) for scenario in scenarios]
    if any(own != values[0] for own in values):
        raise InputError(f"reduce needs the same [variables] in every scenario: {listing(scheme.variables)}")
    return with_variables(scheme, values[0] if values else {}, "give scenarios with [variables]")


def least_size(source: Model, lump_precursors: bool) -> int:
    fixed = source.traits.base if lump_precursors else ~source.traits.free
    return int(fixed.sum()) + len(COUNTERS)


def pose(
    reference: Model,
    goal: Goal,
    sampler: Sampler,
    limits: Bands,
    room: float,
    alone: list[str] | None,
    tuning: bool,
    max_species: int | None,
    progress: Progress,
) -> Problem:
    """``room`` is the share of each band that the search may use.

    ``alone`` names the precursors that may not be grouped, and is None if none may.
    """
    scheme, scenarios = reference.scheme, sampler.draw(Purpose.FLUXES, FLUX_SCENARIOS)
    progress("measuring fluxes", 0, None)
    usage = measure(scheme, reference.traits, scenarios)
    owner = np.arange(scheme.n_species)
    if alone is not None:
        varied = sampler.draw(Purpose.TRAINING, GROUPING_SCENARIOS, 1)
        owner = precursor_groups(reference, usage, scheme.species.mask(alone), varied, limits.default)
        sampler = replace(sampler, groups={n: int(owner[scheme.species.index(n)]) for n in sampler.mixture})
        targets = scored_targets(replace(scheme, metadata=emission_map(scheme, owner)), goal.targets)
        goal = replace(goal, targets=tuple(targets))
    goal = replace(goal, bands=tuple(room * limits.of(target) for target in goal.targets))
    progress("clustering", 0, None)
    tree = Tree(reference, usage, goal, goal.cases(reference, scenarios), sampler.random(Purpose.SEARCH))
    training = goal.cases(reference, sampler.draw(Purpose.TRAINING, TRAINING), progress)
    settings = (
        goal,
        reference.traits.kept.nonzero()[0].tolist(),
        alone is None,
        tuning,
        max_species,
        sampler.seed,
    )
    key = cache.key(
        scheme, [case.scenario for case in training], settings, cache.source_hash(Path(__file__).parent)
    )
    return Problem(reference, goal, sampler, usage, tree, owner, training, tuning, max_species, key)
