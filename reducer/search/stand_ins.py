"""The blend of other species that does most nearly what a removed one did."""

import numpy as np
from scipy.optimize import nnls

from reducer.lumping.removals import Removal, replacing
from reducer.reference.traits import Traits
from reducer.settings import LUMPING

STRICT = 1e3  # the weight of a balance, against that of the whole effect


def fitted(
    opening: Removal, effects: np.ndarray, own: np.ndarray, traits: Traits
) -> tuple[Removal, np.ndarray] | None:
    """A removal with a few of the ``opening``'s stand-ins, and the moles of all of them.

    ``effects`` (stand-ins, rows) are those of a mole of each, and ``own`` that of the species itself.
    The blend holds the species' nitrogen, and no more than its radicals and carbon.
    """
    a, offered = opening.species, np.array([j for j, _ in opening.stand_ins])
    scale = np.linalg.norm(own) + 1e-30
    counts = np.array([traits.nitrogen, traits.radical, traits.carbon / max(traits.carbon[a], 1)])
    matrix = np.block([[effects.T / scale, np.zeros((len(own), 2))], [STRICT * counts[:, offered], STRICT * np.eye(3)[:, 1:]]])
    wanted = np.append(own / scale, STRICT * counts[:, a])
    used = np.ones(len(offered), bool)
    while True:
        moles = np.zeros(len(offered))
        moles[used] = nnls(matrix[:, np.append(used, [True, True])], wanted, maxiter=10_000)[0][:-2]
        used = moles > 0
        if used.sum() <= LUMPING.blend and (moles[used] > LUMPING.handed_on).all():
            break
        used[np.where(used, moles, np.inf).argmin()] = False
    nitrogen = traits.nitrogen[offered]
    if abs(moles @ nitrogen - traits.nitrogen[a]) > 0.01:
        return None
    if traits.nitrogen[a]:
        moles[nitrogen > 0] *= traits.nitrogen[a] / (moles @ nitrogen)
    return replacing(opening, dict(zip(offered[used].tolist(), moles[used].tolist(), strict=True))), moles
