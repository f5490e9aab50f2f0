"""Rate constants that tuning may change, within the range of each lump's members."""

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from reducer.reference.bounds import AEROSOL, ANY_RATE, KELVIN, Bounds, constants, partner_of
from reducer.reference.fluxes import TINY, membership
from reducer.reference.model import PROXY_POOL, Model
from reducer.settings import TUNING

PIVOT = float(KELVIN[0])  # K, at which a change of E/R leaves the rate alone
COLDNESS = float(1 / KELVIN[1] - 1 / PIVOT)  # K-1
COLLISION_LIMIT = 3e-10  # cm3 molecule-1 s-1


class Rates:
    """Two parameters a reaction: the change in ln k at the pivot, and that in E/R.

    Parallel reactions of a lump with one partner are bounded together, by their sum.
    """

    def __init__(self, model: Model, rows: np.ndarray, bounds: Bounds) -> None:
        scheme, traits, members = model
        reactants, terms = scheme.reactants[rows], scheme.term_starts[rows]
        uptake = scheme.uptake_terms()[terms]
        self.athermal = (scheme.terms.light[terms] >= 0) | uptake  # no E/R is fitted to these
        self.free = (np.diff(scheme.term_starts)[rows] == 1) & ~traits.kept[reactants[:, 0]]
        self.k = constants(scheme)[terms]
        proxy = scheme.terms.pool[terms] == [*scheme.pools, PROXY_POOL].index(PROXY_POOL)
        groups: dict[tuple, int] = {}
        labels = np.full(len(rows), -1)
        for i in np.flatnonzero(self.free).tolist():
            lump, *others = reactants[i].tolist()
            partner = partner_of(model, others, scheme.terms.pool[terms[i]], scheme.terms.light[terms[i]])
            partner = (AEROSOL,) if uptake[i] else partner
            labels[i] = groups.setdefault((lump, partner, bool(proxy[i])), len(groups))
        self.sums = membership(labels, len(groups))
        self.low, self.high = np.zeros((2, len(groups), 2))
        for ((lump, partner, by_proxy), i), now in zip(groups.items(), self.sums @ self.k, strict=True):
            group = members[scheme.species.names[lump]]
            low, high, cooling = bounds.rate_range(group, partner)
            if by_proxy:  # one radical stands for its whole class, so it reacts faster than that does
                low, high = ANY_RATE.low, np.full(2, COLLISION_LIMIT)
            elif not partner and traits.radical[lump] and len(group) > 1:  # shifts within it have cancelled
                low = ANY_RATE.low
            cold = np.clip(now[0], low[0] + TINY, high[0]) * cooling
            self.low[i], self.high[i] = low, high
            self.low[i, 1], self.high[i, 1] = np.clip(cold, low[1], high[1])

    def changes(self, rate: np.ndarray, activation: np.ndarray) -> tuple[np.ndarray, np.ndarray, csr_array]:
        """ln of the factor on each rate at the pivot, the K added to its E/R, and the slopes of both.

        A sum at its limit does not move, so the slopes there are only those of its parts' shares.
        """
        rate_step, athermal = TUNING.rate_step * self.free, self.athermal
        heat_step = TUNING.activation_step * (self.free & ~athermal)
        warm = rate * rate_step
        wanted = np.column_stack([warm, warm - activation * heat_step * COLDNESS])
        k = self.k * np.exp(np.clip(wanted, -50, 50)) + TINY
        total = self.sums @ k
        cut = self.sums.T @ np.log(np.clip(total, self.low, self.high) / total)
        share = k / (self.sums.T @ total + TINY)
        cut[athermal, 1], share[athermal, 1] = cut[athermal, 0], share[athermal, 0]
        siblings = self.sums.T @ self.sums
        by_warm, by_cold = (
            eye_array(len(k)) - siblings * (np.abs(cut[:, [t]]) > 1e-6) * share[:, t] for t in (0, 1)
        )
        slopes = [
            [by_warm @ diags_array(rate_step), None],
            [(by_warm - by_cold) @ diags_array(rate_step / COLDNESS), by_cold @ diags_array(heat_step)],
        ]
        warm, cold = (wanted + cut).T
        return warm, (warm - cold) / COLDNESS, csr_array(block_array(slopes))
