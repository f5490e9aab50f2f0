"""Emitted VOCs that go to a lump of the fixed chemistry, such as a 3-D model's, where that does no harm."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from boxmodel import Scenario
from boxmodel.cautions import supplied
from reducer.lumping.compounds import compound_class
from reducer.lumping.courses import Group, Tolerance
from reducer.reference.cases import Case, Goal
from reducer.reference.fluxes import TINY, membership
from reducer.reference.model import Model
from reducer.reference.source import with_one_sum
from reducer.reference.traits import Kind
from reducer.settings import LUMPING, RUNS
from scheme import InputError
from scheme.edit import reachable, select


class NothingToReduceError(InputError):
    """Every precursor is a fixed species, or went to the one that ``moved`` gives."""

    def __init__(self, name: str, moved: Mapping[str, str]) -> None:
        super().__init__(f"{name}: the host has a species for every compound, so there is nothing to reduce")
        self.moved = moved


def placed(
    model: Model,
    goal: Goal,
    groups: Sequence[Group],
    lumps: Sequence[Group],
    tolerance: Tolerance,
    scenarios: Sequence[Scenario],
) -> dict[str, str]:
    """The fixed lump of each precursor that gets one. A group goes whole, or it would save no species.

    Each group is run with its emissions moved to the lump that follows it best. The deviations of such moves
    nearly add up, so the most harmless are taken for as long as their sum leaves room for the reduction.
    """
    names = model.scheme.species.names
    options = [(group, lump) for group in groups if (lump := _best_lump(model, group, lumps, tolerance))]
    if not options:
        return {}
    moves = [{names[row]: names[lump.rows[0]] for row in group.rows} for group, lump in options]
    goal = with_one_sum(goal)
    cases = goal.cases(model, scenarios[: RUNS.placing])
    found = goal.deviations(model, [_emitted_as(case, move) for move in moves for case in cases])
    deviations = np.concatenate(found).reshape(len(moves), -1)

    moved: dict[str, str] = {}
    filled, total = {lump.rows[0]: lump for lump in lumps}, np.zeros(deviations.shape[1])
    for i in np.abs(deviations).max(axis=1).argsort(kind="stable").tolist():
        group, row = options[i][0], options[i][1].rows[0]
        both = filled[row].taking(group)
        if np.abs(total + deviations[i]).max() <= LUMPING.placed and tolerance.error(both) <= tolerance.most:
            filled[row], total = both, total + deviations[i]
            moved |= moves[i]
    return moved


def _best_lump(model: Model, group: Group, lumps: Sequence[Group], tolerance: Tolerance) -> Group | None:
    """Of those of its class whose own rates follow the sum of both, the nearest in lifetime and in size."""
    species, size = model.scheme.species, np.log(model.traits.carbon + TINY)
    main, found = group.rows[0], []
    for lump in lumps if (kind := compound_class(species.smiles[main])) else ():
        apart = abs(size[lump.rows[0]] - size[main])
        like = compound_class(species.smiles[lump.rows[0]]) == kind and apart <= np.log(LUMPING.size_ratio)
        if like and tolerance.error(lump.taking(group)) <= tolerance.most:
            found.append((apart + np.abs(lump.lifetimes - group.lifetimes).mean(), lump))
    return min(found, key=lambda pair: pair[0])[1] if found else None


def _emitted_as(case: Case, move: Mapping[str, str]) -> Case:
    mixture: dict[str, float] = {}
    for name, share in case.scenario.mixture.items():
        mixture[move.get(name, name)] = mixture.get(move.get(name, name), 0.0) + share
    return case._replace(scenario=case.scenario.model_copy(update={"mixture": mixture}))


def without_placed(
    model: Model, moved: Mapping[str, str], idle: Collection[str], scenarios: Sequence[Scenario]
) -> Model:
    """Each of ``moved`` is emitted and made as its lump. ``idle`` lumps are no longer precursors.

    The reactions that can then never run go. Every fixed species stays.
    """
    scheme, traits, members = model
    species, gone = scheme.species, scheme.species.mask(moved)
    if not ((traits.kind == Kind.PRECURSOR) & ~gone).any():
        raise NothingToReduceError(scheme.name, moved)
    into = np.array([species.index(moved.get(name, name)) for name in species.names])
    products = csr_array(scheme.products @ membership(into, len(into)).T)
    products.sort_indices()
    emitted = [name for name in scheme.precursors if name not in idle]
    scheme = replace(
        scheme,
        products=products,
        precursors=tuple(name for name in emitted if name not in moved),
        emission_map={name: {moved.get(name, name): 1.0} for name in emitted} if moved else {},
    )
    running = reachable(scheme, supplied(scheme, scenarios))
    smaller = select(scheme, running, species.names_of(~traits.free & ~gone))
    rows = np.flatnonzero(species.mask(smaller.species.names))
    return Model(smaller, traits.take(rows), {name: members[name] for name in smaller.species.names})
