"""What to reduce, and toward which goal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boxmodel import Envelope, Scenario, default_targets
from boxmodel.cautions import supplied
from boxmodel.conditions.ambient import DEFAULT_TARGETS, variables
from boxmodel.conditions.cells.around import CellEnvelope
from boxmodel.conditions.series import VARIABLES
from boxmodel.solver.partitioning import check_aerosol
from compare.matching.prepare import primary_vocs
from compare.targets import USUAL, resolved, target_weights, with_usual
from reducer.reference.cases import Goal
from reducer.reference.model import Model
from reducer.reference.sampling import Purpose, Sampler
from reducer.reference.traits import base_species, describe, stable
from reducer.request import Request
from reducer.settings import RUNS
from reference_mechs import find_voc
from scheme import InputError, Scheme, restrict
from scheme.edit import with_variables
from scheme.identity import Dossier, built_in_aliases, meaning
from scheme.species import COUNTERS, SOA, is_known
from scheme.support.errors import did_you_mean
from scheme.support.notes import listing
from scheme.volatility import records, volatility


def source_of(scheme: Scheme, sampler: Sampler, request: Request) -> tuple[Model, Goal, list[str]]:
    """The part of the scheme that the scenarios reach, the goal, and the species that the user named."""
    scenarios = [] if isinstance(sampler.conditions, Envelope) else sampler.conditions
    present = {scheme.spelt(name) for scenario in scenarios for name in scenario.species_names()}
    if isinstance(sampler.conditions, CellEnvelope):  # its runs all start with the same species
        present = set(sampler.draw(Purpose.FLUXES, 1)[0].species_names()) - set(sampler.mixture)
    listed = [name for name in scheme.species.names if name in present]
    keep, limits = [_kept(scheme, name) for name in request.keep], request.bands
    if not sampler.mixture and not listed:
        raise InputError(f"{scheme.name}: name the VOC to reduce the scheme for with --voc")
    if scheme.emission_map:
        raise InputError(f"{scheme.name}: its precursors are lumped already; reduce the scheme it came from")
    targets = [t if t.lower() == USUAL else resolved(t, [scheme]) for t in request.targets]
    whole, scheme = scheme, restrict(scheme, list(sampler.mixture), listed)
    if not sampler.mixture:
        _check_reached(whole, scheme)
    wanted = list(dict.fromkeys(with_usual(targets, _usual_targets(scheme))))
    sample = scenarios or sampler.draw(Purpose.FLUXES, RUNS.fluxes)
    if SOA in wanted and SOA not in scheme.species:
        check_aerosol(scheme, sample)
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
    classes = [
        part for part in dict.fromkeys([*parts, *request.held]) if part not in scheme.species and part != SOA
    ]
    totals = np.zeros((scheme.n_species, len(classes)))
    for column, members in enumerate(target_weights(scheme, classes).values()):
        totals[[scheme.species.index(name) for name in members], column] = list(members.values())
    for name in keep:
        scheme.species.index(name)
    sources = scheme.species.names_of(scheme.products[np.flatnonzero(scheme.reactants[:, 0] < 0)].indices)
    asked = [*keep, *listed, *sources, *(part for target in targets for part in target.split("+"))]
    scheme = _with_fixed_variables(scheme, scenarios)
    scheme = _as_reference(scheme, sample)
    deposits = any(scenario.deposition_per_day for scenario in sample) or is_known(scheme.species.henry).any()
    kept = [*asked, *parts, *scheme.precursors, *scheme.fixed]
    traits = describe(
        scheme, kept, totals, request.fixed, request.held, request.soluble_lumps or bool(deposits)
    )
    traits = replace(traits, mixed=request.lump_precursors)
    if traits.base.all():
        raise InputError(
            f"{scheme.name}: there is only inorganic and methane chemistry, which is never reduced"
        )
    if not supplied(scheme, sampler.draw(Purpose.VERDICT, 1)) & set(scheme.species.names_of(~traits.base)):
        raise InputError(f"{scheme.name}: no scenario holds {listing(scheme.precursors, 8) or 'a VOC'}")
    named = stable(scheme, traits) & ~traits.free & ~scheme.species.mask([*wanted, *scheme.precursors])
    named &= ~scheme.species.mask(["CO2", *COUNTERS])  # the counter takes a part of CO2
    if request.fixed is not None:  # of those many species, only the ones that were asked for
        named &= ~traits.base
    held = [name for name in (*scheme.species.names_of(named), *request.held) if name not in wanted]
    goal = Goal(
        tuple(wanted),
        tuple(map(limits.of, wanted)),
        tuple(classes),
        tuple(dict.fromkeys(held)),
        scheme.precursors,
        request.coverage,
    )
    return Model(scheme, traits, {name: [name] for name in scheme.species.names}), goal, asked


def with_one_sum(goal: Goal) -> Goal:
    """The sum of all precursors in place of each, for the steps that come before they are grouped."""
    total, vocs = "+".join(goal.vocs), set(goal.vocs)
    bands = {name: band for name, band in zip(goal.targets, goal.bands, strict=True) if name not in vocs}
    held = tuple(name for name in goal.held if name not in vocs)
    if own := [band for name, band in zip(goal.targets, goal.bands, strict=True) if name in vocs]:
        return replace(goal, targets=(*bands, total), bands=(*bands.values(), min(own)), held=held)
    return replace(goal, held=(*held, total))


def _check_reached(whole: Scheme, part: Scheme) -> None:
    """With no VOC named, the user expects all of the input back, and not just what the scenarios reach."""
    total, left = (int(scheme.using(~base_species(scheme)).sum()) for scheme in (whole, part))
    vocs = unreached_vocs(whole, part)
    if left < total / 2 or (vocs and whole.provenance.host):
        those = f", with those of {listing(vocs, 8)}" if vocs else ""
        raise InputError(
            f"{whole.name}: the scenarios reach only {left:,} of its {total:,} reactions of VOCs and their "
            f"products, and the rest would be lost{those}; name its VOCs with --voc or --mixture"
        )


def unreached_vocs(whole: Scheme, part: Scheme) -> list[str]:
    return [voc for voc in primary_vocs(whole) if voc not in part.species]


def _as_reference(scheme: Scheme, scenarios: Sequence[Scenario]) -> Scheme:
    """Without what will not be true of a lumped scheme. Only with aerosol has it volatilities to fit."""
    species = scheme.species.without("volatility", "initial_ppb").updated(initial_ppb=scheme.constants)
    if any(scenario.organic_aerosol is not None for scenario in scenarios):
        species = species.updated(volatility=records(species.names, volatility(scheme)))
    scheme = replace(scheme, species=species, class_weights={}, metadata={})
    return scheme.with_provenance(
        notes=(),
        incomplete=(),
        stray_members=(),
        comments={},
        host="",
        left_out=(),
        host_frequencies={},
        reduced_from=None,
        made_for={},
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
    varying = any(
        name in scenario.series.of(VARIABLES) for scenario in scenarios for name in scheme.variables
    )
    if varying or any(own != values[0] for own in values):
        raise InputError(
            f"reduce needs the same constant [variables] in every scenario: {listing(scheme.variables)}"
        )
    return with_variables(scheme, values[0] if values else {}, "give scenarios with [variables]")


def _kept(scheme: Scheme, name: str) -> str:
    try:
        return find_voc(scheme, name)
    except InputError:
        return name  # which is refused with the nearest name of what the precursors make
