"""A changed reaction keeps the nitrogen and the carbon of the stock one.

Carbon leaves only in place of a product that is no longer made, and no more than the stock mechanism would
have turned into CO2 or inert products. It is written as CO2 where the host has that species. Carbon on its
way to the aerosol does not leave, since the runs may hold too little of a VOC to show its aerosol.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boxmodel import Scenario, run_scenarios
from reducer.graft.shrinking.roles import Roles
from reducer.graft.shrinking.settings import SHRINKING
from reducer.settings import RUNS

DECIMALS = 3  # of a yield that is not the stock one
ROUNDING = 0.01  # atoms of carbon, by which yields of so few decimals may miss the balance


def with_fates(roles: Roles, scenarios: Sequence[Scenario]) -> Roles:
    """With where the carbon of each species goes in the stock mechanism, at the runs' total fluxes."""
    scheme, carbon = roles.scheme, roles.traits.carbon
    runs = run_scenarios(scheme, scenarios, [], RUNS.rtol, fluxes=True)
    by_term = np.sum([run.fluxes for run in runs if run.fluxes is not None], axis=0)
    fluxes = np.bincount(scheme.terms.reaction, by_term.clip(0), scheme.n_reactions)
    taken, made = scheme.consumed().toarray() * carbon, scheme.products.toarray().clip(0) * carbon
    made /= np.maximum(taken.sum(axis=1), made.sum(axis=1))[:, None] + 1e-30
    losses = (fluxes[:, None] * taken).T
    onward = losses / (losses.sum(axis=1, keepdims=True) + 1e-300) @ made

    def reaching(wanted: np.ndarray, ends: np.ndarray) -> np.ndarray:
        # The margin keeps a closed cycle, as of a radical and its reservoir, from making the matrix singular.
        matrix = (1 + 1e-9) * np.eye(len(carbon)) - onward * ~(wanted | ends)[:, None]
        return np.linalg.solve(matrix, 1.0 * wanted).clip(0, 1)

    as_co = reaching(scheme.species.mask(["CO"]), scheme.species.mask(["CO2"]))
    as_aerosol = reaching(roles.condensing, roles.staying)
    as_aerosol[as_aerosol < SHRINKING.to_aerosol] = 0
    return replace(roles, spent=carbon * (1 - as_co), to_aerosol=carbon * as_aerosol)


class Balance:
    """Yields are (reactions, species), or those of one ``row``."""

    def __init__(self, roles: Roles) -> None:
        species, traits = roles.scheme.species, roles.traits
        self.roles, self.stock = roles, roles.scheme.products.toarray()
        self.co, self.co2 = species.index("CO"), species.mask(["CO2"]) & ~species.mask(roles.scheme.fixed)
        self.nitrogen, self.radicals = traits.nitrogen, 1.0 * traits.radical
        self.carbon = traits.carbon * ~species.mask(["CO2"])

    def lost(self, yields: np.ndarray, row: int | slice = slice(None)) -> np.ndarray:
        """The carbon that leaves a reaction, beyond what leaves the stock one."""
        return (self.stock[row] - yields) @ self.carbon

    def may_lose(self, yields: np.ndarray, row: int | slice = slice(None)) -> np.ndarray:
        """The most that may. Where CO2 would be one more product to pay for, it is none."""
        has_outlet = (yields[..., self.co2] > 0).all(axis=-1)
        return (self.stock[row] * (yields == 0)) @ self.roles.spent * has_outlet

    def rounded(self, row: int, yields: np.ndarray) -> np.ndarray | None:
        """As a chemist would write them, and balanced. None if they hold too much carbon for that."""
        stock = self.stock[row]
        plain = yields.round(DECIMALS) * ((stock != 0) | (yields >= SHRINKING.least_yield))
        for margin in (SHRINKING.unchanged, 1e-9):
            # A yield of one needs no multiplication.
            near = [abs(yields - stock) <= margin * abs(stock), abs(yields - 1) <= margin]
            found = np.select(near, [stock, 1.0], plain)
            self._keep_nitrogen(row, found)
            self._keep_carbon(row, found)
            if (lost := float(self.lost(found, row))) > -ROUNDING:
                found[self.co2] = stock[self.co2] + (round(lost, DECIMALS) if lost > ROUNDING else 0)
                return found
        return None

    def _free(self, row: int, yields: np.ndarray) -> np.ndarray:
        return (yields > 0) & (self.roles.adjustable | (yields != self.stock[row]))

    def _keep_nitrogen(self, row: int, yields: np.ndarray) -> None:
        stock = self.stock[row]
        if len(carriers := np.flatnonzero(self._free(row, yields) & (self.nitrogen > 0))):
            lacking = (stock - yields) @ self.nitrogen
            main = max(carriers, key=lambda s: (yields[s] > -lacking, yields[s] != stock[s], yields[s]))
            yields[main] = max(round(yields[main] + lacking / self.nitrogen[main], DECIMALS + 1), 0)

    def _keep_carbon(self, row: int, yields: np.ndarray) -> None:
        """The main product takes up a small difference, and CO a large lack."""
        lost = self.lost(yields, row)
        if abs(lacking := lost - np.clip(lost, 0, self.may_lose(yields, row))) < ROUNDING / 2:
            return
        held = yields * self.carbon * (self._free(row, yields) & (self.nitrogen == 0))
        enough = held * SHRINKING.taken_up > abs(lacking)
        main = np.argmax(held * enough * (1 + 100 * (yields != self.stock[row])))
        if enough.any():
            yields[main] = round(yields[main] + lacking / self.carbon[main], DECIMALS)
        elif lacking > 0:
            yields[self.co] = round(yields[self.co] + lacking, DECIMALS)
        elif held.sum() > -lacking:
            yields[held > 0] = (yields[held > 0] * (1 + lacking / held.sum())).round(DECIMALS)
