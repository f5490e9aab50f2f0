"""The blend of other species that does most nearly what a removed one did."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from reducer.lumping.removals import Removal, replacing
from reducer.reference.model import Model
from reducer.reference.traits import Kind
from reducer.settings import LUMPING, RULES
from reducer.tuning.curvature import Curvature

STRICT = 1e3  # the weight of a balance, against that of the whole effect


def best_blends(
    opening: Removal,
    effects: np.ndarray,
    curvature: Curvature,
    model: Model,
    carbon: float,
    untunable: float,
) -> Iterator[tuple[Removal, np.ndarray]]:
    """The best blend as it stands and the best after tuning, each with its effect on the sketch's rows.

    ``effects`` are those of making nothing in the species' place, and then a mole of each stand-in. The
    blend holds at least ``carbon`` atoms.
    """
    offered = np.array([j for j, _ in opening.stand_ins], int)
    plain = np.vstack([-effects[0], effects[1:] - effects[0]])
    for seen in (plain, np.hstack([curvature.left_over(plain), np.sqrt(untunable) * plain])):
        # Their triangular factor has the same lengths and angles, in far fewer columns.
        for moles in _moles(
            opening.species, offered, np.transpose(np.linalg.qr(seen.T, mode="r")), model, carbon
        ):
            blend = {int(j): float(amount) for j, amount in zip(offered, moles, strict=True) if amount}
            yield replacing(opening, blend), moles @ plain[1:] - plain[0]


def _moles(
    species: int, offered: np.ndarray, effects: np.ndarray, model: Model, least: float
) -> Iterator[np.ndarray]:
    """Ever fewer of the ``offered``, with the species' nitrogen and no more than its radicals and carbon.

    The first of the ``effects`` is that of the species itself. H2O2 counts as a radical, of which a
    hydroperoxide may give one.
    """
    effects = effects.astype(float) / (np.linalg.norm(effects[0]) + 1e-6 * abs(effects).max() + 1e-30)
    traits = model.traits
    size = max(traits.carbon[species], 1)
    carbon = traits.carbon / size
    peroxides = model.scheme.species.mask(["H2O2"]) | (np.arange(len(carbon)) == species) & (
        traits.kind == Kind.HYDROPEROXIDE
    )
    counts = np.array([traits.nitrogen, traits.radical | peroxides, carbon > 0.5, carbon, carbon])
    totals = np.append(counts[:-1, species], least / size)
    matrix = np.vstack([effects[1:].T, STRICT * counts[:, offered]])
    wanted = np.append(effects[0], STRICT * totals)
    # Radicals, large fragments and carbon may fall short of the species' own, and carbon exceed its least.
    slack = np.vstack([np.zeros((len(wanted) - 4, 4)), STRICT * np.diag([1, 1, 1, -1])])
    used, reach = np.ones(len(offered), bool), np.linalg.norm(effects[1:], axis=1)
    nitrogen, due = traits.nitrogen[offered], traits.nitrogen[species]
    while used.any():
        moles = np.zeros(len(offered))
        try:
            moles[used] = nnls(np.hstack([matrix[:, used], slack]), wanted, maxiter=10_000)[0][:-4]
        except RuntimeError:  # it did not converge, and other removals will do
            return
        if (
            abs(moles @ nitrogen - due) > 0.01
            or not totals[-1] - 0.01 < moles @ carbon[offered] < totals[-2] + 0.01
        ):
            return
        used = moles > RULES.least_yield
        if used.sum() <= LUMPING.blend and not moles[~used].any():
            yield np.where(nitrogen > 0, moles * due / (moles @ nitrogen or 1), moles)
        if not moles[~used].any():  # the one that does least goes, and what holds a balance goes last
            worth = moles * (reach + 0.1 * (nitrogen + carbon[offered]))
            used[np.where(used, worth, np.inf).argmin()] = False
