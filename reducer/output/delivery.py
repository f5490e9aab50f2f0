"""From a tuned model to the scheme that users get."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boxmodel.conditions.validity import ranges_of
from compare.targets import CLASSES, target_weights
from compare.verdict import Bands
from reducer.lumping.rounding import finished
from reducer.reference.cases import with_class_weights
from reducer.reference.fluxes import NOTHING, TINY, Fluxes
from reducer.reference.model import Model
from reducer.search.problem import Problem
from reducer.settings import LUMPING
from scheme import Scheme
from scheme.edit import rename
from scheme.naming import Namer
from scheme.properties import henry_constant, scheme_estimates
from scheme.species import ELEMENTS, LUMP_PREFIX, Species
from scheme.support.output import program_version

NAME_LENGTH = 16  # the shortest limit among the formats (CMAQ)


def delivered(model: Model, problem: Problem, fluxes: Fluxes, source: Scheme, limits: Bands) -> Model:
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
    model = _named(model, reference, dict(zip(reference.species.names, turnover.tolist(), strict=True)))
    bands = {target: limits.of(target) for target in problem.goal.targets}
    about = {
        "reduced_from": {
            "name": source.name,
            "fingerprint": source.fingerprint,
            "program": program_version(),
        },
        "made_for": ranges_of(problem.sampler.conditions, source.precursors),
        "options": {"bands": bands, "seed": problem.sampler.seed, "tune": problem.tuning},
    }
    scheme = replace(model.scheme, name="reduced", metadata={**model.scheme.metadata, **about})
    return model._replace(scheme=scheme)


def _named(model: Model, source: Scheme, weight: Mapping[str, float]) -> Model:
    """A lump takes its main member's name after ``L_``, its members' mean composition and no structure.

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
    new_names: dict[str, str] = {}
    others = [i for i, element in enumerate(ELEMENTS) if element not in ("C", "N")]
    structures, unused = {}, Namer(NAME_LENGTH, scheme.species.names, "(?!)", "_")
    for name, group in groups.items():
        row, rows = scheme.species.index(name), [source.species.index(member) for member in group]
        mean = np.average(source.species.atoms[rows], axis=0, weights=[weight[m] + 1e-300 for m in group])
        atoms[row, others], smiles[row] = mean[others].round(2), ""
        new_names[name] = unused(LUMP_PREFIX + group[0])
        # Drawn in proportion to flux, so that a plain mean over them is the lump's property.
        share = np.cumsum([weight[member] + 1e-300 for member in group])
        drawn = np.searchsorted(share / share[-1], (np.arange(LUMPING.structures) + 0.5) / LUMPING.structures)
        structures[new_names[name]] = [text for i in drawn if (text := source.species.smiles[rows[i]])]
    records: dict[str, dict] = {
        "members": {new_names[name]: group for name, group in groups.items()},
        "member_smiles": structures,
    }
    for key in {"emission_map", "class_weights"} & set(scheme.metadata):
        weights = scheme.metadata[key].items()
        records[key] = {k: {new_names.get(n, n): x for n, x in v.items()} for k, v in weights}
    if "volatility" in scheme.metadata:
        fits = scheme.metadata["volatility"].items()
        records["volatility"] = {
            new_names.get(name, name): own for name, own in fits if name in scheme.species
        }
    changed = replace(
        scheme, species=Species(scheme.species.names, smiles, atoms), metadata={**scheme.metadata, **records}
    )
    fitted = {new_names.get(name, name): value for name, value in scheme.metadata.get("henry", {}).items()}
    changed = rename(changed, new_names)
    estimated = scheme_estimates(changed, henry_constant)[changed.species.mask(new_names.values())]
    lumps = changed.species.names_of(changed.species.mask(new_names.values()))
    henry = {n: float(f"{h:.4g}") for n, h in zip(lumps, estimated.tolist(), strict=True) if h > 0} | fitted
    listed = {new_names.get(name, name): groups.get(name, group) for name, group in members.items()}
    return Model(replace(changed, metadata={**changed.metadata, "henry": henry}), model.traits, listed)
