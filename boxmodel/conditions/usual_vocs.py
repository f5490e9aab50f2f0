"""The usual mixtures of VOCs in forest, city, fire and marine air, in a scheme's own species."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from scheme import Scheme
from scheme.species import formula_atoms

TABLE = Path(__file__).parents[1] / "data" / "usual_vocs.csv"
UNLIKE = 2.5  # a compound that is further than this from every VOC of the scheme is left out
LEAST_SHARE = 1e-3  # of city air, for a VOC that no compound goes to: its chemistry must still be tested


def rate_constants(scheme: Scheme, oxidant: str) -> np.ndarray:
    """cm3 s-1 at 298 K, for each species' reactions with the oxidant."""
    pairs = scheme.reactants[scheme.terms.reaction, :2]
    met = pairs == scheme.species.position.get(scheme.spelt(oxidant), -2)
    rows = met.any(axis=1) & (pairs[:, 1] >= 0)
    partner = np.where(met[rows, 0], pairs[rows, 1], pairs[rows, 0])
    return np.bincount(partner, np.nan_to_num(scheme.room_factors()[rows]), scheme.n_species)


def usual_mixtures(scheme: Scheme, vocs: Sequence[str]) -> pd.DataFrame:
    """Shares by moles: a row for each of ``vocs``, and a column for each kind of air.

    Each compound of the table goes to the VOC with the most like formula, and isomers share it equally.
    """
    table = pd.read_csv(TABLE, comment="#", index_col="formula")
    compounds = _traits(np.array([formula_atoms(formula) for formula in table.index]))
    apart = np.abs(_own_traits(scheme, vocs)[:, None] - compounds).sum(axis=2).round(6)
    nearest = (apart == apart.min(axis=0)) & (apart <= UNLIKE)
    shares = pd.DataFrame(
        nearest / np.maximum(nearest.sum(axis=0), 1) @ table.to_numpy(), vocs, table.columns
    )
    shares["city"] = shares.city.clip(LEAST_SHARE * 100)
    shares = shares.loc[:, shares.any()]
    return shares / shares.sum()


def companions(scheme: Scheme, vocs: Sequence[str], given: Collection[str]) -> dict[str, tuple[str, float]]:
    """For each of ``vocs`` that is not ``given``: a hydrocarbon that is, and its moles per mole of that.

    Both come mainly from forests or both from cities, and they react most alike with OH, so they age alike.
    """
    shares = usual_mixtures(scheme, vocs).filter(["forest", "city"])
    speed = scheme.species.by_name(np.log(rate_constants(scheme, "OH") + 1e-15))
    tracers = [
        name for name in scheme.species.names_of(hydrocarbons(scheme)) if name in vocs and name in given
    ]
    source, found = shares.idxmax(axis=1), {}
    for name in (name for name in vocs if name not in given):
        if others := [other for other in tracers if source[other] == source[name]]:
            like = min(others, key=lambda other: abs(speed[other] - speed[name]))
            air = shares[source[name]]
            found[name] = like, float(f"{air[name] / air[like]:.2g}")
    return found


def hydrocarbons(scheme: Scheme) -> np.ndarray:
    """True for those beyond methane."""
    return (scheme.species.count("C") > 1) & (scheme.species.atoms[:, 2:].sum(axis=1) == 0)


def _traits(atoms: np.ndarray) -> np.ndarray:
    """Size, rings and double bonds, oxygen and nitrogen, scaled so that a step of 1 is another class."""
    carbon, hydrogen, nitrogen, oxygen = atoms[:, :4].T
    return np.column_stack(
        [1.5 * np.log(carbon), carbon + 1 - (hydrogen - nitrogen) / 2, oxygen, 2 * nitrogen]
    )


def _own_traits(scheme: Scheme, vocs: Sequence[str]) -> np.ndarray:
    """A VOC with no formula takes that of the one that reacts most alike."""
    rows = [scheme.species.index(name) for name in vocs]
    traits = _traits(scheme.species.atoms[rows])
    speeds = np.log(
        [rate_constants(scheme, "OH")[rows] + 1e-15, rate_constants(scheme, "O3")[rows] + 1e-19]
    ).T
    known = np.isfinite(traits).all(axis=1)
    for row in np.flatnonzero(~known & known.any()):
        traits[row] = traits[known][np.abs(speeds[known] - speeds[row]).sum(axis=1).argmin()]
    return np.nan_to_num(traits)
