"""The cheapest route from a precursor to each species: its generation, largest yield and MCM standing."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from generator.channels import ALONE, LIGHT, POOL, REVERSIBLE, Rate, at_room, frequency
from generator.closure.keys import Key, is_compound, pack, unpack
from generator.molecules.compound import Organic
from generator.molecules.molecule import OOH, UNPAIRED
from generator.protocol import Protocol


class Steps(NamedTuple):
    """The reactions of some molecules."""

    molecules: list[Organic]
    emitted: list[bool]  # per molecule
    rates: list[Rate]
    parent: np.ndarray  # per reaction: its molecule, its rate, and its share of that rate
    rate: np.ndarray
    share: np.ndarray


Cost = Callable[[Steps, Protocol], np.ndarray]
"""What each reaction adds to the cost of a route."""

TRACE = 1e-9  # the share given to channels that count for nothing


@lru_cache(maxsize=100_000)
def speeds(rate: Rate, protocol: Protocol) -> tuple[float, ...]:
    """The first-order rate in each of the protocol's atmospheres, in s-1."""

    def speed(air: dict[str, float]) -> float:
        if rate.partner == LIGHT:
            return sum(at_room(term) * frequency(term.light, air["zenith"]) for term in rate.terms)
        return rate.k298 * (1.0 if rate.partner == ALONE else air.get(rate.partner, 0.0))

    return tuple(map(speed, protocol.numbers["atmospheres"].values()))


def branching(steps: Steps, protocol: Protocol) -> Iterator[np.ndarray]:
    """For each atmosphere, each reaction's share of its molecule's loss.

    Steps that are quickly undone get half at most, since what they take comes back.
    """
    undone = np.array([REVERSIBLE in rate.rule for rate in steps.rates], bool)[steps.rate]
    table = np.array([speeds(rate, protocol) for rate in steps.rates])
    for column in table.reshape(len(steps.rates), len(protocol.numbers["atmospheres"])).T:
        flow = column[steps.rate] * steps.share
        if undone.any():
            away, onward = (
                np.bincount(steps.parent, flow * own)[steps.parent[undone]] for own in (undone, ~undone)
            )
            flow[undone] *= np.minimum(1.0, onward / away)
        total = np.bincount(steps.parent, flow)[steps.parent]
        yield flow / np.where(total, total, 1)


def generation_cost(steps: Steps, protocol: Protocol) -> np.ndarray:
    """A generation begins with the reaction of a species that is not a radical."""
    return np.array([not mol.bearing(UNPAIRED) for mol in steps.molecules], float)[steps.parent]


def starts_generation(key: Key) -> bool:
    """Of a short scheme. Its hydroperoxides do not, since they only return to their radicals."""
    return isinstance(key, bytes) and is_compound(key) and not unpack(key).bearing(UNPAIRED | OOH)


def short_cost(steps: Steps, protocol: Protocol) -> np.ndarray:
    return np.array([starts_generation(pack(mol)) for mol in steps.molecules], float)[steps.parent]


def yield_cost(steps: Steps, protocol: Protocol) -> np.ndarray:
    """Minus the logarithm of each reaction's share in the atmosphere that favours it most."""
    return -np.log(np.max(list(branching(steps, protocol)), axis=0).clip(1e-300))


def detour_cost(steps: Steps, protocol: Protocol) -> np.ndarray:
    """1 for a step to one of the MCM's minor products."""
    minor = ("RO2 + NO to the nitrate", "PAN formation")
    detours = [rate.rule.startswith(minor) or rate.partner in ("HO2", POOL) for rate in steps.rates]
    return np.array(detours, float)[steps.rate]


def psi_cost(steps: Steps, protocol: Protocol) -> np.ndarray:
    """Minus the logarithm of the share in the first (polluted) atmosphere, with nitrates ignored.

    O3 and NO3 matter more at night, so with an emitted VOC each counts for at least a minor step.
    """
    partner = np.array([rate.partner for rate in steps.rates], str)[steps.rate]
    shares = np.where(partner == "NO", 1.0, next(branching(steps, protocol)))
    minor = protocol.numbers["simplifications"]["detour_yield"]
    for oxidant in ("O3", "NO3"):
        own = (partner == oxidant) & np.array(steps.emitted)[steps.parent]
        shares[own] /= (np.bincount(steps.parent, shares * own)[steps.parent[own]] / minor).clip(1e-300, 1)
    return -np.log(np.where(detour_cost(steps, protocol), minor, shares).clip(TRACE))


class Routes:
    """The least cost of each species, kept up to date as reactions arrive."""

    def __init__(self, seeds: np.ndarray) -> None:
        self.cost = seeds
        self._blocks: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, parents: np.ndarray, products: np.ndarray, costs: np.ndarray, expanded: np.ndarray) -> None:
        """One step from a parent to a product per entry. ``expanded`` marks the species that have steps."""
        self.cost = np.append(self.cost, np.full(len(expanded) - len(self.cost), np.inf))
        self._blocks.append((parents, products, costs.astype(np.float32)))
        blocks, changed = self._blocks[-1:], expanded
        while changed.any():
            before = self.cost.copy()
            for starts, ends, steps in blocks:
                live = changed[starts] | (self.cost[starts] < before[starts])
                np.minimum.at(self.cost, ends[live], self.cost[starts[live]] + steps[live])
            blocks, changed = self._blocks, expanded & (self.cost < before)
