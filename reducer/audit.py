"""The balances of a reduced scheme, counted afresh from its reactions."""

import numpy as np
import pandas as pd

from reducer.finish import GAINED, LOST
from reducer.lump import Model


def balances(model: Model) -> pd.DataFrame:
    """A row per organic reaction: k at 298 K and 1 atm, and the net atoms and radicals that it makes.

    ``carbon`` leaves out the two counters, so it is what they carry.
    """
    scheme, traits, _ = model
    counters = scheme.n_species - len(traits.kind)
    rows = np.flatnonzero(np.append(~traits.base, [False] * (counters + 1))[scheme.reactants[:, 0]])
    net = scheme.stoichiometry()[rows]
    k = np.bincount(scheme.terms.reaction, scheme.room_factors())
    reactions = list(scheme.reactions(rows))
    real = ~scheme.species.mask([LOST, GAINED])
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
