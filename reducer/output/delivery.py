"""From a tuned model to the scheme that users get."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boxmodel.conditions.validity import ranges_of
from compare.targets import CLASSES, target_weights
from reducer.lumping.rounding import finished
from reducer.output.names import lump_names
from reducer.reference.cases import with_class_weights
from reducer.reference.fluxes import NOTHING, TINY, Fluxes
from reducer.reference.model import Model
from reducer.search.problem import Problem
from reducer.settings import LUMPING
from scheme import Scheme
from scheme.edit import rename
from scheme.properties import henry_constant, scheme_estimates
from scheme.provenance import ReducedFrom
from scheme.species import ELEMENTS, LUMP_PREFIX
from scheme.support.output import program_version


def delivered(model: Model, problem: Problem, fluxes: Fluxes, source: Scheme) -> Model:
    """With round numbers, names for its lumps, and a record of what it was made from and for."""
    reference = problem.reference.scheme
    turnover = (fluxes.production() + fluxes.loss()).sum(axis=1)
    # Class totals that were no targets get weights too, so that `compare` can score them later.
    amount = dict(zip(reference.species.names, fluxes.exposure[:, NOTHING].sum(axis=1) + TINY, strict=True))
    classes = target_weights(reference, [name for name in CLASSES if name not in problem.goal.totals])
    means = [
        [
            np.average([weights.get(m, 0) for m in group], weights=[amount[m] for m in group])
            for weights in classes.values()
        ]
        for group in map(model.members.__getitem__, model.scheme.species.names)
    ]
    model = model._replace(traits=replace(model.traits, totals=np.column_stack([model.traits.totals, means])))
    model = finished(model._replace(scheme=with_class_weights(model, [*problem.goal.totals, *classes])))
    weight = dict(zip(reference.species.names, turnover.tolist(), strict=True))
    model = _named(model, reference, weight, problem.request.names)
    bands = {target: problem.request.bands.of(target) for target in problem.goal.targets}
    options = {"bands": bands, "seed": problem.sampler.seed, "tune": problem.request.tune}
    scheme = replace(model.scheme, name="reduced", metadata={"options": options}).with_provenance(
        reduced_from=ReducedFrom(name=source.name, fingerprint=source.fingerprint, program=program_version()),
        made_for=ranges_of(problem.sampler.conditions, source.precursors),
    )
    return model._replace(scheme=scheme)


def _named(model: Model, source: Scheme, weight: Mapping[str, float], chosen: Mapping[str, str]) -> Model:
    """A lump takes a name of its own, its members' mean composition and no structure.

    So does one with a single member: its sources and sinks are fitted, and it stands in for others.
    """
    scheme, traits, members = model
    free = set(scheme.species.names_of(np.flatnonzero(traits.free)))
    groups = {
        name: sorted(group, key=lambda m: -weight[m])
        for name, group in members.items()
        if len(group) > 1 or (name in free and not name.startswith(LUMP_PREFIX))
    }
    atoms, smiles = scheme.species.atoms.copy(), list(scheme.species.smiles)
    new_names = lump_names(model, groups, source.species, chosen)
    others = [i for i, element in enumerate(ELEMENTS) if element not in ("C", "N")]
    structures = {}
    for name, group in groups.items():
        row, rows = scheme.species.index(name), [source.species.index(member) for member in group]
        mean = np.average(source.species.atoms[rows], axis=0, weights=[weight[m] + 1e-300 for m in group])
        atoms[row, others], smiles[row] = mean[others].round(2), ""
        # Drawn in proportion to flux, so that a plain mean over them is the lump's property.
        share = np.cumsum([weight[member] + 1e-300 for member in group])
        drawn = np.searchsorted(share / share[-1], (np.arange(LUMPING.structures) + 0.5) / LUMPING.structures)
        structures[name] = [text for i in drawn if (text := source.species.smiles[rows[i]])]
    species = replace(scheme.species, smiles=smiles, atoms=atoms).updated(
        members=groups,
        member_smiles=structures,
        molar_mass={
            name: source.species.molar_mass[source.species.index(g[0])] for name, g in groups.items()
        },
        representative=dict.fromkeys(groups, False),
        presumed=dict.fromkeys(groups, False),
        mcm_name=dict.fromkeys(groups, ""),
    )
    estimated = species.by_name(scheme_estimates(replace(scheme, species=species), henry_constant))
    henry = {name: float(f"{estimated[name]:.4g}") for name in groups if estimated.get(name, 0) > 0}
    species = species.updated(henry=henry | species.by_name(species.henry))  # a fitted one goes first
    listed = {new_names.get(name, name): groups.get(name, group) for name, group in members.items()}
    return Model(rename(replace(scheme, species=species), new_names), model.traits, listed)
