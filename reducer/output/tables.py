"""The tables of a reduction: its stages, each species' fate, and each reaction's balance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from reducer.lumping.rounding import LOST
from reducer.reference.model import Model
from reducer.reference.traits import LABELS
from reducer.search.descent import Rung
from reducer.search.pricing import Pricing
from reducer.search.problem import Problem
from scheme import Scheme


def stages(
    given: Scheme, source: Model, problem: Problem, rungs: Sequence[Rung], reduced: Model
) -> pd.DataFrame:
    reference, tree = problem.reference.scheme, problem.tree
    lumped = max(rungs, key=lambda rung: rung.size).model.scheme
    pruned = (
        reference.n_species - int((tree.fast | tree.unused).sum()),
        int((~tree.fast[reference.reactants[:, 0]]).sum()),
    )
    rows = [
        ("input", given.n_species, given.n_reactions),
        ("reached from the precursors", source.scheme.n_species, source.scheme.n_reactions),
        *[("skeleton, by flux", reference.n_species, reference.n_reactions)]
        * (reference is not source.scheme),
        ("short-lived species bypassed, end products dropped", *pruned),
        ("lumped by class, minor channels dropped", lumped.n_species, lumped.n_reactions),
        ("merged and tuned, carbon counter added", reduced.scheme.n_species, reduced.scheme.n_reactions),
    ]
    table = pd.DataFrame(rows, columns=["stage", "species", "reactions"])
    return table.assign(removed=-table.species.diff().fillna(0).astype(int))


def history(rungs: Sequence[Rung], pricing: Pricing, room: float) -> pd.DataFrame:
    return pd.DataFrame(
        {"stage": rung.stage, **pricing.figures(rung.model)}
        | {"typical": room * rung.error, "worst": room * rung.largest}
        for rung in rungs
    )


def fates(source: Model, problem: Problem, reduced: Model) -> pd.DataFrame:
    """A row per species of the input. ``reduced_species`` is empty where nothing stands for it alone."""
    species, lumps = source.scheme.species, reduced.members
    lump_of = {member: name for name, members in lumps.items() for member in members}
    into = [lump_of.get(name, "") for name in species.names]
    reference = problem.reference.scheme.species
    tests = {
        "kept": np.array([old == new for old, new in zip(species.names, into, strict=True)]),
        "lumped": np.array([bool(name) for name in into]),
        "pruned": ~species.mask(reference.names),
        "bypassed": species.mask(reference.names_of(problem.tree.fast)),
    }
    columns = {
        "species": species.names,
        "reduced_species": into,
        "fate": np.select(list(tests.values()), list(tests), "removed"),
        "class": [LABELS[kind] for kind in source.traits.kind.tolist()],
        "smiles": species.smiles,
    }
    return pd.DataFrame(columns)


def balances(model: Model) -> pd.DataFrame:
    """A row per organic reaction: k at 298 K and 1 atm, and the net atoms and radicals that it makes.

    ``carbon`` leaves out the counter, so it is what that carries.
    """
    scheme, traits, _ = model
    counters = scheme.n_species - len(traits.kind)
    rows = np.flatnonzero(np.append(~traits.base, [False] * (counters + 1))[scheme.reactants[:, 0]])
    net = scheme.stoichiometry()[rows]
    k = np.bincount(scheme.terms.reaction, scheme.room_factors())
    reactions = list(scheme.reactions(rows))
    real = ~scheme.species.mask([LOST])
    columns = {
        "reaction": [reaction.equation() for reaction in reactions],
        "driver": [
            term.light.name if term.light else term.pool or "" for term in (r.terms[0] for r in reactions)
        ],
        "k298": k[rows],
        "carbon": net @ np.where(real, scheme.species.count("C"), 0),
        "nitrogen": net @ scheme.species.count("N"),
        "radicals": net @ np.pad(traits.radical, (0, counters)),
    }
    return pd.DataFrame(columns).round({"carbon": 9, "nitrogen": 9, "radicals": 9})
