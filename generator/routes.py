"""The cheapest route from a precursor to each species: its generation, largest yield and MCM standing."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from generator.channels import ALONE, LIGHT, POOL, Channel, Rate, at_room, frequency
from generator.molecule import UNPAIRED, Molecule
from generator.protocol import Protocol

Cost = Callable[[Molecule, list[Channel], Protocol], list[float]]
"""What each channel of a molecule adds to the cost of a route."""

TRACE = 1e-9  # the share given to channels that count for nothing


@lru_cache(maxsize=100_000)
def speeds(rate: Rate, protocol: Protocol) -> tuple[float, ...]:
    """The first-order rate in each of the protocol's atmospheres, in s-1."""

    def speed(air: dict[str, float]) -> float:
        if rate.partner == LIGHT:
            return sum(at_room(term) * frequency(term.light, air["zenith"]) for term in rate.terms)
        return rate.k298 * (1.0 if rate.partner == ALONE else air.get(rate.partner, 0.0))

    return tuple(map(speed, protocol.numbers["atmospheres"].values()))


def _shares(channels: list[Channel], protocol: Protocol) -> list[list[float]]:
    """Per atmosphere, the share of each channel."""
    found = []
    for column in zip(*[speeds(channel.rate, protocol) for channel in channels], strict=True):
        rates = [speed * channel.share for speed, channel in zip(column, channels, strict=True)]
        total = sum(rates) or 1.0
        found.append([rate / total for rate in rates])
    return found


def generation_cost(mol: Molecule, channels: list[Channel], protocol: Protocol) -> list[float]:
    """A generation begins with the reaction of a species that is not a radical."""
    return [0.0 if mol.bearing(UNPAIRED) else 1.0] * len(channels)


def yield_cost(mol: Molecule, channels: list[Channel], protocol: Protocol) -> list[float]:
    """Minus the logarithm of each channel's share in the atmosphere that favours it most."""
    return [-math.log(share or 1e-300) for share in map(max, zip(*_shares(channels, protocol), strict=True))]


def detour_cost(mol: Molecule, channels: list[Channel], protocol: Protocol) -> list[float]:
    """1 for a step to one of the MCM's minor products."""
    minor = ("RO2 + NO to the nitrate", "PAN formation")
    return [float(c.rate.rule.startswith(minor) or c.rate.partner in ("HO2", POOL)) for c in channels]


def psi_cost(mol: Molecule, channels: list[Channel], protocol: Protocol) -> list[float]:
    """Minus the logarithm of the share in the first (polluted) atmosphere, with nitrates ignored."""
    shares = _shares(channels, protocol)[0] if channels else []
    minor = protocol.numbers["simplifications"]["detour_yield"]
    return [
        -math.log(max(TRACE, minor if detour else 1.0 if channel.rate.partner == "NO" else share))
        for channel, share, detour in zip(channels, shares, detour_cost(mol, channels, protocol), strict=True)
    ]


class Routes:
    """The least cost of each species, kept up to date as reactions arrive."""

    def __init__(self, seeds: int) -> None:
        self.cost = np.zeros(seeds)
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
