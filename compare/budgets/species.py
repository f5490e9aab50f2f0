"""Production and loss of single species, adding up to each one's change over a run."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from boxmodel import Run
from scheme import Scheme

COLUMNS = ["species", "kind", "process", "source", "ppb"]
MOST = 200  # reactions listed on each side of a species' budget; the others are summed


def species_budgets(scheme: Scheme, run: Run, species: Iterable[str]) -> pd.DataFrame:
    """Rows of kind ``production``, ``loss`` and ``residual``, which add up to the row of kind ``change``.

    The residual is the integrator's error. ``run`` must have kept its fluxes and these species.
    """
    assert run.ppb is not None and run.fluxes is not None and run.exchange is not None
    flux = np.bincount(scheme.terms.reaction, run.fluxes, scheme.n_reactions)
    stoichiometry, rows = scheme.stoichiometry(), []
    for name in species:
        made = flux * (stoichiometry @ scheme.species.mask([name]).astype(float))
        exchange = run.exchange.loc[name]
        for kind, sign in (("production", 1), ("loss", -1)):
            side = _reactions(scheme, made, sign)
            side += [(process, "scenario", ppb) for process, ppb in exchange.items() if sign * ppb > 0]
            rows += [(name, kind, *entry) for entry in sorted(side, key=lambda entry: -abs(entry[-1]))]
        change = run.ppb[name].iloc[-1] - run.ppb[name].iloc[0]
        rows.append((name, "residual", "error of the integration", "", change - made.sum() - exchange.sum()))
        rows.append((name, "change", "final minus initial", "", change))
    return pd.DataFrame(rows, columns=COLUMNS)


def _reactions(scheme: Scheme, made: np.ndarray, sign: int) -> list[tuple[str, str, float]]:
    rows = np.flatnonzero(sign * made > 0)
    rows = rows[np.argsort(-sign * made[rows], kind="stable")]
    listed = []
    for row in rows[:MOST].tolist():
        reaction = scheme.reaction(row)
        listed.append((reaction.driven_equation(), reaction.source(), float(made[row])))
    rest = [(f"{len(rows) - MOST} other reactions", "", float(made[rows[MOST:]].sum()))]
    return listed + rest * (len(rows) > MOST)
