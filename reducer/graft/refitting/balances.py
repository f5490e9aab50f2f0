"""The totals of a reaction that a refit may not unbalance: nitrogen, carbon and radicals."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import eye_array, hstack

from reducer.graft.carbon_bond import PARAFFIN
from reducer.reference.traits import Kind, Traits
from scheme import Scheme

NITROGEN, CARBON, RADICALS, TALLY, FATES = range(5)


def balances(scheme: Scheme, traits: Traits) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ``_counts``, and (reactions, totals): the least and the most by which each total may change.

    A total may move from the stock one toward balance, and never away from it.
    """
    counts, taken = _counts(scheme, traits), scheme.consumed()
    used = taken @ counts.T
    lacking = used - scheme.products @ counts.T
    lacking[:, RADICALS] += 2 * scheme.with_term(scheme.terms.light >= 0)
    lacking[:, TALLY] = 0.0
    least, most = np.minimum(lacking, 0), np.maximum(lacking, 0)
    # Radicals may end, as in a peroxide or a nitrate, but only where there are two, or nitrogen.
    least[(used[:, RADICALS] != 1) | (used[:, NITROGEN] > 0), RADICALS] = -np.inf
    # With NO or NO3, a peroxy radical has two fates: another radical, or a nitrate.
    peroxy = traits.radical & (traits.nitrogen == 0) & ~scheme.species.inorganic_molecules
    others = ~(scheme.using(peroxy) & scheme.using(scheme.species.mask(["NO", "NO3"])))
    least[others, FATES], most[others, FATES] = -np.inf, np.inf
    return counts, least, most


def _counts(scheme: Scheme, traits: Traits) -> np.ndarray:
    """(totals, species): what a mole of each species adds to each total of a reaction.

    An operator stands for what a peroxy radical does to NO, and holds no carbon. Of Carbon Bond's, XO2 only
    turns NO into NO2, so it carries no chain either. Its RO2 gives the NO back: that is a tally of the peroxy
    radicals that meet it, and a reaction must make as much of it as of those.
    """
    species = scheme.species
    tally, idle = (_giving_only(scheme, traits, species.mask(names)) for names in (["NO"], ["NO", "NO2"]))
    counted = scheme.reacting(scheme.using(tally)) & traits.radical & ~species.inorganic_molecules
    counted &= ~tally & (traits.kind != Kind.ACYL_PEROXY)
    carbon = _carbon(scheme, traits)
    radicals, holding = traits.radical & ~idle, traits.nitrogen > 0
    fates = np.where(holding, ~species.inorganic_molecules, radicals)
    return np.array([traits.nitrogen, carbon, radicals, 1.0 * counted - tally, fates])


def operators(scheme: Scheme, traits: Traits) -> np.ndarray:
    inorganic = scheme.species.inorganic_molecules
    return _giving_only(scheme, traits, inorganic | (traits.nitrogen > 0)) & (traits.nitrogen == 0)


def _giving_only(scheme: Scheme, traits: Traits, products: np.ndarray) -> np.ndarray:
    """The radicals with no formula that give nothing else with NO."""
    others = scheme.reacting(scheme.using(scheme.species.mask(["NO"])) & scheme.making(~products))
    return traits.radical & np.isnan(scheme.species.count("C")) & scheme.meeting("NO") & ~others


def _carbon(scheme: Scheme, traits: Traits) -> np.ndarray:
    """Where a formula is missing, the whole number that best balances the reactions.

    A molar mass, less 45 for each nitrate, bounds it: a carbon comes with 13 (CH) to 30 g mol-1 (CH2O).
    """
    carbon = np.where(np.isnan(scheme.species.count("C")), np.nan, traits.carbon)
    if "PAR" in scheme.species:  # a group holds less than the molecule that stands for it
        carbon -= [PARAFFIN.get(name, 0.0) for name in scheme.species.names]
    counters = np.isnan(carbon) & ~scheme.reacting(np.ones(scheme.n_reactions, bool))
    carbon = np.where(operators(scheme, traits) | counters, 0, carbon)
    missing, counts = np.flatnonzero(np.isnan(carbon)), np.nan_to_num(carbon)
    mass = (scheme.species.molar_mass - 45 * traits.nitrogen)[missing].clip(0)
    least = np.nan_to_num(np.ceil(mass / 30 - 0.1))
    most = np.maximum(np.nan_to_num(np.floor(mass / 13), nan=np.inf), least)
    net = scheme.stoichiometry()[np.flatnonzero(~scheme.uptake_reactions())]
    one, imbalances = eye_array(net.shape[0]), 2 * net.shape[0]
    found = linprog(
        np.repeat([1e-3, 1], [len(missing), imbalances]),
        A_eq=hstack([net[:, missing], one, -one]),
        b_eq=-(net @ counts),
        bounds=[*zip(least, most, strict=True), *[(0, np.inf)] * imbalances],
    )
    counts[missing] = found.x[: len(missing)].round()
    return counts
