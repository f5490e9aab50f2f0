"""Radical, NOx and ozone budgets in terms that every scheme has, however it names its organics."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from scheme import Scheme

# Each family takes in its short-lived reservoirs, so that fast cycles within it cancel.
FAMILIES = {
    "HOx": {"OH": 1, "HO2": 1, "HONO": 1, "HO2NO2": 1},
    "NOx": {"NO": 1, "NO2": 1, "NO3": 1, "N2O5": 2, "HONO": 1, "HO2NO2": 1},
    "Ox": {"O3": 1, "O": 1, "O1D": 1, "NO2": 1, "NO3": 2, "N2O5": 3, "HO2NO2": 1},
}
PARTNERS = ("OH", "HO2", "NO", "NO3", "O3", "O", "CL", "SO2")
# Peroxy nitrates form and fall apart many times over, so only the two directions' sum means anything.
_NO_PARTNER = "organics + NO2, or alone"
MAX_CHAIN = 30  # of intermediates that turn into one another


def family_budgets(scheme: Scheme, fluxes: np.ndarray) -> pd.DataFrame:
    """``family``, ``process`` and net ``ppb`` made, from ppb through each term."""
    labels, of_term = _processes(scheme)
    stoichiometry, parts = scheme.stoichiometry(), []
    pass_back = _passing_back(scheme, np.bincount(scheme.terms.reaction, fluxes, scheme.n_reactions))
    for family, members in FAMILIES.items():
        weights = np.zeros(scheme.n_species)
        for name in members.keys() & scheme.species.position.keys():
            weights[scheme.species.position[name]] = members[name]
        per_term = pass_back(stoichiometry @ weights)[scheme.terms.reaction]
        made = np.bincount(of_term, fluxes * per_term, len(labels))
        net = pd.Series(made, labels).groupby(level=0).sum()
        parts.append(pd.DataFrame({"family": family, "process": net.index, "ppb": net.to_numpy()}))
    table = pd.concat(parts)
    return table[table.ppb != 0].reset_index(drop=True)


def _passing_back(scheme: Scheme, flux: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Credit what an intermediate makes to the reactions that made it, without changing any total.

    An intermediate, such as an alkoxy radical, reacts with no partner. One scheme spells it out where
    another writes its products at once, and their budgets should not differ for that.
    """
    partnered = scheme.reactants[:, 1] >= 0
    partnered[scheme.terms.reaction[(scheme.terms.light >= 0) | (scheme.terms.pool >= 0)]] = True
    made = scheme.products.T @ flux
    intermediate = np.append(~scheme.species.inorganic & (made > 0), False)
    intermediate[scheme.reactants[partnered]] = False
    rows = np.flatnonzero(intermediate[scheme.reactants[:, 0]])
    reactant, onward = scheme.reactants[rows, 0], scheme.products[rows]

    def pass_back(change: np.ndarray) -> np.ndarray:
        worth: np.ndarray = np.zeros(scheme.n_species)  # per molecule made
        for _ in range(MAX_CHAIN):
            worth = np.bincount(
                reactant, flux[rows] / made[reactant] * (change[rows] + onward @ worth), len(worth)
            )
        credited = change + scheme.products @ worth
        credited[rows] = 0
        return credited

    return pass_back


def _processes(scheme: Scheme) -> tuple[list[str], np.ndarray]:
    """An inorganic reaction is a process of its own, and organic reactions are grouped by their partner."""
    labels = [_NO_PARTNER, *(f"organics + {partner}" for partner in ("hv", "RO2", *PARTNERS))]
    process = np.zeros(scheme.n_reactions, np.int32)
    process[np.append(~scheme.species.inorganic, False)[scheme.reactants].sum(axis=1) > 1] = 2
    for label, partner in enumerate(PARTNERS, start=3):
        process[(scheme.reactants == scheme.species.position.get(partner, -2)).any(axis=1)] = label
    of_term = np.select(
        [scheme.terms.light >= 0, scheme.terms.pool >= 0], [1, 2], process[scheme.terms.reaction]
    )
    for row in np.flatnonzero(scheme.inorganic_reactions()).tolist():
        reaction = scheme.reaction(row)
        for term, found in enumerate(reaction.terms, start=scheme.term_starts[row]):
            of_term[term] = len(labels)
            labels.append(" + ".join([*sorted(reaction.reactants), *["hv"] * (found.light is not None)]))
    return labels, of_term


def side_by_side(budgets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """``family``, ``process`` and a column of ppb per scheme, with sources before sinks."""
    columns = {name: table.set_index(["family", "process"]).ppb for name, table in budgets.items()}
    table = pd.concat(columns, axis=1).fillna(0.0)
    order = pd.DataFrame({"family": table.index.get_level_values(0), "size": -table.mean(axis=1).to_numpy()})
    return table.iloc[order.sort_values(["family", "size"]).index].reset_index(allow_duplicates=True)
