"""Equilibrium with an absorbing organic phase (Pankow 1994), as mass-action terms beside the chemistry.

A condensable species' own unknown y is its total. It has a second, its gas g, which is what reacts:

    0 = y - g - g (SOA + seed) / C*          0 = sum of (y - g) M n - SOA

with n the air's moles. Each relaxes to that at once, which the stiffly accurate Rodas3 treats
as an algebraic equation. No total takes part in a fast term, so mass is conserved to rounding.
"""

from collections.abc import Sequence

import numpy as np
from scipy.constants import Avogadro

from boxmodel.conditions import ambient
from boxmodel.conditions.scenario import Scenario
from boxmodel.solver.processes import Process
from scheme import InputError, Scheme
from scheme.roles import radicals_and_molecules
from scheme.species import COUNTERS, SOA
from scheme.support.notes import listing

RELAXATION = (
    1e13  # s-1: the lag of a gas behind a falling total counts against SOA, and must not undo the seed
)
LEAST_SEED = 1e-6  # µg m-3: with none at all, no SOA would be a solution even in supersaturated air
SMALL_SEED = 0.1  # µg m-3: below it, the first traces of SOA must be followed closely
CONDENSING, MOLES = "1 / C*", "µg m-3 per ppb and g mol-1"  # drivers, where the air varies


def unit_mass(air: ambient.Air) -> np.ndarray:
    """µg m-3 for 1 ppb of 1 g mol-1."""
    return air.density * 1e3 / Avogadro


def unestimated(scheme: Scheme) -> list[str]:
    """The organic molecules that cannot condense for want of a vapour pressure, C1 apart."""
    from scheme.volatility import volatility  # RDKit is slow to import

    known = np.isfinite(volatility(scheme).saturation()[:, 0]) | (scheme.species.count("C") < 1.5)
    end_products = ~scheme.species.inorganic & ~scheme.reacting(np.arange(scheme.n_reactions))
    radicals, molecules = radicals_and_molecules(scheme)
    organic = (molecules | (end_products & ~radicals)) & ~scheme.species.mask([*COUNTERS, *scheme.precursors])
    drawn = np.array([bool(text) for text in scheme.species.smiles]) & radicals
    return scheme.species.names_of(organic & ~known & ~drawn)


def check_aerosol(scheme: Scheme, scenarios: Sequence[Scenario]) -> None:
    """Refuse to give an SOA that could only be zero."""
    from scheme.volatility import volatility

    if bare := [scenario.name for scenario in scenarios if scenario.organic_aerosol is None]:
        raise InputError(f"SOA needs the key organic_aerosol, the seed in µg m-3, in: {listing(bare)}")
    if not volatility(scheme).condensable.any() and (unknown := unestimated(scheme)):
        raise InputError(
            f"{scheme.name}: it can make no SOA, as none of its products has a structure that gives a vapour "
            f"pressure ({listing(unknown, 3)}); give --species-table or --vapour-pressures FILE"
        )


class Partitioning:
    """The unknowns after the pools: the gas of each of the species in ``rows``, and SOA in µg m-3."""

    def __init__(self, scheme: Scheme, scenarios: Sequence[Scenario], held: np.ndarray) -> None:
        """What is held is a measured gas, and stays one."""
        from scheme.volatility import volatility

        if SOA in scheme.species:
            raise InputError(
                f"{scheme.name}: has a species named SOA, which organic_aerosol needs for its own"
            )
        own, first = volatility(scheme), scheme.n_species + len(scheme.pools)
        self.rows = np.flatnonzero(own.condensable & ~held)
        self.volatility = own.take(self.rows)
        self.gas, self.soa = first + np.arange(len(self.rows)), first + len(self.rows)
        self.seed = np.array([max(scenario.organic_aerosol or 0.0, LEAST_SEED) for scenario in scenarios])
        self.floor = 10 * LEAST_SEED if self.seed[0] < SMALL_SEED else 0.01  # µg m-3, for the error of SOA

    def processes(self, air: ambient.Air, varying: bool) -> list[Process]:
        """``air`` is each scenario's at its start."""
        total, gas, soa, none = (
            self.rows,
            self.gas,
            np.full(len(self.rows), self.soa),
            -np.ones_like(self.gas),
        )
        condensing = 1.0 if varying else 1 / self.volatility.saturation(air.temperature)
        mass = self.volatility.mass[:, None] * (1.0 if varying else unit_mass(air))
        terms: list[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | float, str]] = [
            (gas, total, none, 1.0, ""),
            (gas, gas, none, -1.0, ""),
            (gas, gas, none, -condensing * self.seed, CONDENSING),
            (gas, gas, soa, -condensing, CONDENSING),
            (soa, total, none, mass, MOLES),
            (soa, gas, none, -mass, MOLES),
            (np.array([self.soa]), np.array([self.soa]), np.array([-1]), -1.0, ""),
        ]
        return [
            Process(
                "partitioning",
                changed,
                np.column_stack([first, second]).astype(np.int32),
                np.broadcast_to(RELAXATION * rate, (len(changed), len(self.seed))),
                driver * varying,
                each=driver == CONDENSING,
            )
            for changed, first, second, rate, driver in terms
        ]

    def driver_values(self, air: ambient.Air) -> dict[str, np.ndarray]:
        return {CONDENSING: 1 / self.volatility.saturation(air.temperature), MOLES: unit_mass(air)}

    def equilibrium(self, ppb: np.ndarray, air: ambient.Air, members: Sequence[int]) -> np.ndarray:
        """(gases and SOA, lanes) from each species' total. Newton's steps come down on the one root."""
        saturation, seed = self.volatility.saturation(air.temperature), self.seed[members]
        mass = ppb[self.rows] * self.volatility.mass[:, None] * unit_mass(air)
        phase = seed + mass.sum(axis=0)
        for _ in range(200):
            share = phase / (phase + saturation)
            slope = (mass * share * (1 - share)).sum(axis=0) / phase
            step = (phase - seed - (mass * share).sum(axis=0)) / (1 - slope)
            if not (moving := np.abs(step) > 1e-13 * phase).any():
                break
            phase = np.maximum(phase - step * moving, seed)
        return np.vstack([ppb[self.rows] * saturation / (phase + saturation), (mass * share).sum(axis=0)])
