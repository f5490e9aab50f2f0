"""Radical, NOx and ozone budgets in terms that every scheme has, however it names its organics."""

import numpy as np
import pandas as pd

from compare.common import inorganic_reactions
from scheme import Scheme

# Each family takes in its short-lived reservoirs, so that fast cycles within it cancel.
FAMILIES = {
    "HOx": {"OH": 1, "HO2": 1, "HONO": 1, "HO2NO2": 1},
    "NOx": {"NO": 1, "NO2": 1, "NO3": 1, "N2O5": 2, "HONO": 1, "HO2NO2": 1},
    "Ox": {"O3": 1, "O": 1, "O1D": 1, "NO2": 1, "NO3": 2, "N2O5": 3, "HO2NO2": 1},
}
PARTNERS = ("OH", "HO2", "NO", "NO3", "O3", "O", "CL", "SO2")
# Peroxy nitrates form and fall apart many times over, so only the two directions' sum means anything.
_NO_PARTNER = "organics + NO2, alone or + RO2"


def family_budgets(scheme: Scheme, fluxes: np.ndarray) -> pd.DataFrame:
    """``family``, ``process`` and net ``ppb`` made, from ppb through each term."""
    labels, of_term = _processes(scheme)
    stoichiometry, parts = scheme.stoichiometry(), []
    for family, members in FAMILIES.items():
        weights = np.zeros(scheme.n_species)
        for name in members.keys() & scheme.species.position.keys():
            weights[scheme.species.position[name]] = members[name]
        made = np.bincount(of_term, fluxes * (stoichiometry @ weights)[scheme.terms.reaction], len(labels))
        net = pd.Series(made, labels).groupby(level=0).sum()
        parts.append(pd.DataFrame({"family": family, "process": net.index, "ppb": net.to_numpy()}))
    table = pd.concat(parts)
    return table[table.ppb != 0].reset_index(drop=True)


def _processes(scheme: Scheme) -> tuple[list[str], np.ndarray]:
    """An inorganic reaction is a process of its own, and organic reactions are grouped by their partner."""
    labels = [_NO_PARTNER, "organics + hv", *(f"organics + {partner}" for partner in PARTNERS)]
    process = np.zeros(scheme.n_reactions, np.int32)
    for label, partner in enumerate(PARTNERS, start=2):
        process[(scheme.reactants == scheme.species.position.get(partner, -2)).any(axis=1)] = label
    of_term = np.where(scheme.terms.light >= 0, 1, process[scheme.terms.reaction])
    for row in np.flatnonzero(inorganic_reactions(scheme)).tolist():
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
