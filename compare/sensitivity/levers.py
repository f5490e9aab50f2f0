"""The numbers of a scheme that could be changed to mend it: rate constants and yields."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, dok_array, vstack

from scheme import Reaction, Scheme
from scheme.edit import join

RATE = -1  # in place of a product
LARGEST_FACTOR = 1000.0  # on a rate constant
LARGEST_CHANGE = 2.0  # of a yield
# A reaction may also gain one of these. Other products can only have their yields changed.
COMMON_PRODUCTS = ("OH", "HO2", "NO2", "CO", "HCHO", "CH3O2", "CH3CO3")

Setting = Mapping[int, float]
"""By lever, the change in ln k or in the yield."""


def equation(reaction: Reaction, own_names: Mapping[str, str]) -> str:
    """In a candidate's own names, where some of its species took the reference's."""
    return " ".join(own_names.get(word, word) for word in reaction.driven_equation().split(" "))


class Levers:
    """Each reaction's rate, the total rate of each set of channels, each yield, and each shift of yield.

    A shift gives one product of a reaction what it takes from another, mole for mole.
    """

    def __init__(self, scheme: Scheme, movable: np.ndarray) -> None:
        """``movable`` is a mask of the reactions that may change."""
        self.scheme, rows = scheme, np.flatnonzero(movable)
        first = scheme.term_starts[rows]
        drivers = [scheme.terms.light[first] >= 0, scheme.terms.pool[first]]
        kinds = np.column_stack([np.sort(scheme.reactants[rows]), *drivers])
        _, kind, sizes = np.unique(kinds, axis=0, return_inverse=True, return_counts=True)
        one_each = csr_array((np.ones(len(rows)), (np.arange(len(rows)), rows)), (len(rows), len(movable)))
        channels = csr_array((np.ones(len(rows)), (kind, rows)), (len(sizes), len(movable)))
        self.rates = vstack([one_each, channels[np.flatnonzero(sizes > 1)]], format="csr")
        count = self.rates.shape[0]
        self.is_total = np.append(sizes[kind] == 1, np.ones(count - len(rows), bool))  # of the rates

        self.yields, now = _yields(scheme, rows)  # rows of (reaction, product)
        down, up = _room(scheme, self.yields, now)
        alone, (gains, loses) = np.flatnonzero(up > down), _shifts(scheme, self.yields, now)
        self._gains, self._loses = np.append(alone, gains), np.append(np.full(len(alone), -1), loses)
        self.product = np.append(np.full(count, RATE), self.yields[self._gains, 1])
        self.taken_from = np.append(np.full(count + len(alone), -1), self.yields[loses, 1])
        self.now = np.append(np.ones(count), now[self._gains])
        limit = np.full(count, np.log(LARGEST_FACTOR))
        self.lowest = np.concatenate([-limit, down[alone], -now[gains]])
        self.highest = np.concatenate([limit, up[alone], now[loses]])

    def reactions(self, lever: int) -> list[int]:
        if self.product[lever] == RATE:
            return self.rates.indices[self.rates.indptr[lever] : self.rates.indptr[lever + 1]].tolist()
        return [int(self.yields[self._gains[lever - self.rates.shape[0]], 0])]

    def clashing(self, chosen: Sequence[int]) -> np.ndarray:
        """True for these levers, and for all that move one of their yields: two could take it below zero."""
        count = self.rates.shape[0]
        own = [lever - count for lever in self.of_yields(chosen)]
        moved = np.setdiff1d([self._gains[own], self._loses[own]], [-1])
        found = np.append(np.zeros(count, bool), np.isin(self._gains, moved) | np.isin(self._loses, moved))
        found[list(chosen)] = True
        return found

    def _moles(self, lever: int) -> dict[int, float]:
        """By product, the change in its yield for each unit that a lever of yields moves."""
        moles = {int(self.product[lever]): 1.0, int(self.taken_from[lever]): -1.0}
        return {product: sign for product, sign in moles.items() if product >= 0}

    def slopes(self, by_reaction_and_yield: np.ndarray) -> np.ndarray:
        """From the rows of ``Response.slopes`` to a row for each lever."""
        by_reaction, by_yield = np.split(by_reaction_and_yield, [self.scheme.n_reactions])
        by_yield = np.pad(by_yield, ((0, 1), (0, 0)))
        return np.vstack([self.rates @ by_reaction, by_yield[self._gains] - by_yield[self._loses]])

    def _rate_factors(self, setting: Setting) -> np.ndarray:
        factors = np.ones(self.scheme.n_reactions)
        for lever in (lever for lever in setting if self.product[lever] == RATE):
            factors[self.reactions(lever)] *= np.exp(setting[lever])
        return factors

    def applied(self, setting: Setting) -> Scheme:
        scheme, more = self.scheme, dok_array(self.scheme.products.shape)
        for lever in self.of_yields(setting):
            for product, sign in self._moles(lever).items():
                more[self.reactions(lever)[0], product] += sign * setting[lever]
        scale = scheme.terms.scale * self._rate_factors(setting)[scheme.terms.reaction]
        products = scheme.products + more.tocsr()
        return replace(scheme, products=products, terms=scheme.terms._replace(scale=scale))

    def of_yields(self, levers: Iterable[int]) -> list[int]:
        return sorted({lever for lever in levers if self.product[lever] != RATE})

    def with_sources(self, yields: list[int]) -> Scheme:
        """The scheme, and for each of these levers a twin of its reaction that only changes those products.

        A change of yield is then a rate constant, and settings can run side by side.
        """
        scheme, twins = self.scheme, []
        for lever in yields:
            reaction = scheme.reaction(self.reactions(lever)[0])
            products = {name: float(count) for name, count in Counter(reaction.reactants).items()}
            for product, sign in self._moles(lever).items():
                name = scheme.species.names[product]
                products[name] = products.get(name, 0.0) + sign
            twins.append(reaction._replace(products=products))
        return join(scheme, scheme.with_reactions(twins)) if twins else scheme

    def factors(self, setting: Setting, yields: list[int]) -> np.ndarray:
        """On each reaction of ``with_sources(yields)``."""
        own = self._rate_factors(setting)
        return np.append(own, [setting.get(lever, 0.0) * own[self.reactions(lever)[0]] for lever in yields])


def _yields(scheme: Scheme, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (reaction, product), and their yields."""
    made, common = scheme.products[rows].tocoo(), np.flatnonzero(scheme.species.mask(COMMON_PRODUCTS))
    gained = np.column_stack([np.repeat(rows, len(common)), np.tile(common, len(rows))])
    pairs = np.unique(np.vstack([np.column_stack([rows[made.row], made.col]), gained]), axis=0)
    return pairs, scheme.products[pairs[:, 0], pairs[:, 1]] if len(pairs) else np.zeros(0)


def _room(scheme: Scheme, pairs: np.ndarray, now: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each yield may fall and rise alone: it may create no carbon, and create or lose no nitrogen.

    A fit would gladly make NOx from nothing. Where a formula is not known the yields are free, unless the
    known species balance their nitrogen among themselves, or only one product can hold the rest. A reactant
    of unknown formula gives one atom of nitrogen at most.
    """
    down, up = np.where(now < 0, -LARGEST_CHANGE, -now), np.full(len(now), LARGEST_CHANGE)
    reaction, product = pairs.T
    for element in ("C", "N"):
        atoms = scheme.species.count(element)
        used, made = (side @ np.nan_to_num(atoms) for side in (scheme.consumed(), scheme.products))
        lost, bound = np.round(used - made, 6)[reaction], ~scheme.involves(np.isnan(atoms))[reaction]
        if element == "N":
            bound |= (now == 0) | ((used[reaction] > 0) & (lost == 0))
        bound &= atoms[product] > 0
        balancing = lost[bound] / atoms[product[bound]]
        up[bound] = np.minimum(up[bound], np.maximum(balancing, 0))
        if element == "N":
            down[bound] = np.maximum(down[bound], np.minimum(balancing, 0))
            at_most = np.maximum(lost + (scheme.consumed() @ np.isnan(atoms))[reaction], 0)
            up = np.where(atoms[product] > 0, np.minimum(up, at_most), up)
            unknown = np.isnan(atoms[product]) & (now != 0)
            carrier = unknown & (np.bincount(reaction, unknown)[reaction] == 1) & (lost > 0)
            up[carrier] = np.maximum(lost - now, 0)[carrier]
    return down, up


def _shifts(scheme: Scheme, pairs: np.ndarray, now: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two rows of ``pairs`` for each: products of one reaction with as much nitrogen, or else with carbon."""
    carbon, nitrogen = (scheme.species.count(element)[pairs[:, 1]] for element in ("C", "N"))
    made = pd.DataFrame({"reaction": pairs[:, 0], "nitrogen": np.nan_to_num(nitrogen)}).reset_index()
    made = made[(now > 0) & ((carbon != 0) | (nitrogen > 0))]
    both = made.merge(made, on=["reaction", "nitrogen"])
    both = both[both.index_x < both.index_y]
    return both.index_x.to_numpy(), both.index_y.to_numpy()
