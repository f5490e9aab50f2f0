"""Emission, dilution, deposition and the holding of NOx, as mass-action terms beside the chemistry."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from boxmodel.conditions.ambient import daily_value
from boxmodel.conditions.scenario import NOX, Scenario
from scheme.species import Species

Tables = Mapping[str, Mapping[str, float]]

KINDS = ("emissions", "dilution", "deposition", "holding")
CYCLED = KINDS[:3]  # these follow the daily cycles
NOX_RELAXATION = 100.0  # s-1: fast enough to hold NO + NO2 within 1e-5 of its value


class Process(NamedTuple):
    """Terms that change each of ``species`` at rate x (product of ``factors``), in ppb and s."""

    kind: str
    species: np.ndarray
    factors: np.ndarray  # (terms, 2) species, or -1
    rates: np.ndarray  # (terms, scenarios), signed


def processes(species: Species, scenarios: Sequence[Scenario], tables: Sequence[Tables]) -> list[Process]:
    """Under daily cycles, the rates are to be multiplied by ``cycles``."""

    def listed(title: str) -> tuple[np.ndarray, np.ndarray]:
        names = sorted({name for table in tables for name in table[title]})
        values = np.array([[table[title].get(name, 0.0) for table in tables] for name in names])
        return np.array([species.index(name) for name in names], int), values.reshape(-1, len(tables))

    def process(kind: str, rows: np.ndarray, rates: np.ndarray, first: bool) -> Process:
        factors = np.full((len(rows), 2), -1, np.int32)
        factors[:, 0] = rows if first else -1
        return Process(kind, rows, factors, np.broadcast_to(rates, (len(rows), len(tables))))

    dilution = np.array([1.0 if has_cycles(s) else s.dilution_per_day for s in scenarios]) / 86400
    (emitted, emission), (mixed_in, background), (deposited, deposition) = (
        listed(title) for title in ("emissions", "background", "deposition")
    )
    found = [
        process("dilution", np.arange(len(species)), -dilution, first=True),
        process("dilution", mixed_in, background * dilution, first=False),
        process("emissions", emitted, emission / 3600, first=False),
        process("deposition", deposited, -deposition / 86400, first=True),
    ]
    if NOX in scenarios[0].held:
        # Each of NO and NO2 grows at the rate 1 - (NO + NO2) / total, which leaves their ratio alone.
        no, no2 = species.index("NO"), species.index("NO2")
        crowding = -NOX_RELAXATION / np.array([scenario.held[NOX] for scenario in scenarios])
        rates = np.array([np.full_like(crowding, NOX_RELAXATION), crowding, crowding] * 2)
        factors = np.array([(own, other) for own in (no, no2) for other in (-1, no, no2)], np.int32)
        found.append(Process("holding", factors[:, 0], factors, rates))
    return found


def has_cycles(scenario: Scenario) -> bool:
    return scenario.daily.emissions is not None or scenario.daily.mixing_height is not None


def cycles(scenario: Scenario, hours: np.ndarray) -> np.ndarray:
    """(hours, CYCLED): the factor on emissions, dilution per day, and the factor on deposition.

    Surface fluxes are spread over the mixed layer, and are as the file gives them at its mean height.
    A rising layer takes in background air at the rate (dH/dt) / H; a sinking one leaves the rest as it is.
    """
    heights, step = scenario.daily.mixing_height, hours[1] - hours[0]
    height, before, after = (daily_value(heights, 1.0, hours + shift) for shift in (0, -step / 2, step / 2))
    thinness = np.mean(heights or 1.0) / height
    rise = np.log(np.maximum(height / before, 1)) + np.log(np.maximum(after / height, 1))
    emission = daily_value(scenario.daily.emissions, 1.0, hours) * thinness
    return np.column_stack([emission, scenario.dilution_per_day + rise / step * 24, thinness])
