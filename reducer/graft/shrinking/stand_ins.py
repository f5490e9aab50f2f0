"""The species that are made in place of one that goes, and their moles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import csr_array

from reducer.graft.shrinking.balance import ROUNDING, Balance
from reducer.graft.shrinking.candidate import Candidate
from reducer.graft.shrinking.settings import SHRINKING
from reducer.reference.traits import Kind

STIFF = 1e3  # the weight of a balance in a small fit, whose largest effect is 1
RIDGE = 0.03  # of each stand-in's own effect, which keeps large opposing ones from cancelling
GENERATIONS = 12  # through which a species' products are followed


class Kinship(NamedTuple):
    """Each is (species, species): what the second is to the first."""

    makes: np.ndarray  # it is a product
    most: np.ndarray  # the most moles of it that one mole can lead to, by any choice of pathways
    like: np.ndarray  # it is of the same class and about the same size, so the two can be lumped

    @classmethod
    def of(cls, candidate: Candidate) -> "Kinship":
        roles, consumed = candidate.stock.roles, candidate.stock.consumed > 0
        traits, carbon = roles.traits, candidate.stock.balance.carbon
        # A reaction belongs to those of its reactants that may go, or else to its organic ones.
        owners = np.zeros_like(consumed)
        for kind in (~roles.staying, ~traits.base, carbon > 0):
            owners |= consumed & kind & ~owners.any(axis=1, keepdims=True)
        species, rows = np.nonzero((owners & candidate.active[:, None]).T)
        reacting, starts = np.unique(species, return_index=True)
        yields = csr_array(candidate.yields[rows].clip(0) / candidate.stock.consumed[rows, species, None])
        makes, most = np.zeros((len(carbon),) * 2, bool), np.eye(len(carbon))
        makes[reacting] = np.maximum.reduceat(yields.toarray(), starts) > 0
        for _ in range(GENERATIONS):
            most[reacting] = np.maximum.reduceat(yields @ most, starts)
            np.fill_diagonal(most, 1)
        most[:, (carbon == 0) & ~roles.aerosol | roles.scheme.species.mask(["CO"])] = np.inf

        peroxy = np.isin(traits.kind, [Kind.PEROXY, Kind.ACYL_PEROXY])
        family = np.select([peroxy, traits.radical, traits.kind == Kind.PAN], [1, 2, 3], 4 + traits.nitrogen)
        family = family + 10 * traits.nitrogen * peroxy
        apart = (
            abs(carbon[:, None] - carbon) - np.maximum(SHRINKING.like_carbon * carbon, carbon > 1)[:, None]
        )
        like = (family[:, None] == family) & (apart <= 0) & ~traits.base & ~roles.aerosol & makes.any(axis=0)
        return cls(makes, most, like)

    def limits(self, species: int, others: np.ndarray) -> np.ndarray:
        """The most moles of each that may stand in."""
        return np.where(self.like[species, others], np.inf, self.most[species, others])


def fitted(
    balance: Balance, species: int, others: np.ndarray, gram: np.ndarray, spare: float, most: np.ndarray
) -> np.ndarray | None:
    """The moles of ``others`` that do most nearly what one of ``species`` does, whose effect is the first.

    They hold its nitrogen and its carbon but for ``spare`` atoms, make its aerosol and have at most one
    radical, and none has more than its ``most`` moles. None if that cannot be.
    """
    carbon, size = balance.carbon[species], len(others)
    limited = most * balance.carbon[others].clip(1e-3) < carbon
    aerosol = balance.roles.to_aerosol
    counts = np.array([balance.nitrogen, balance.carbon, -balance.carbon, -aerosol, balance.radicals])[
        :, others
    ]
    least_aerosol = SHRINKING.aerosol_kept * aerosol[species]
    wanted = np.array([balance.nitrogen[species], carbon, spare - carbon, -least_aerosol, 1, *most[limited]])
    # All but the first are upper bounds, each with one more unknown to take up its slack.
    totals = np.hstack([np.vstack([counts, np.eye(size)[limited]]), np.eye(len(wanted))[:, 1:]])
    gram = gram / (gram[0, 0] + 1e-12 * gram.diagonal().max() + 1e-30)
    lower = np.linalg.cholesky(gram[1:, 1:] + np.diag(RIDGE**2 * (gram.diagonal()[1:] + 1e-3)))
    matrix = np.zeros((size + len(totals), totals.shape[1]))
    matrix[:size, :size], matrix[size:] = lower.T, STIFF * totals
    right = np.append(np.linalg.solve(lower, gram[1:, 0]), STIFF * wanted)
    moles = nnls(matrix, right, maxiter=30 * len(right))[0]
    return moles[:size] if abs(totals @ moles - wanted).max() < ROUNDING / 10 else None


def blends(
    balance: Balance,
    species: int,
    others: np.ndarray,
    gram: np.ndarray,
    spare: float,
    least: np.ndarray,
    most: np.ndarray,
    prices: np.ndarray,
) -> Iterator[np.ndarray]:
    """The moles of ever fewer of ``others``, each between its ``least`` and its ``most``."""

    def of(chosen: np.ndarray) -> np.ndarray | None:
        part, moles = np.append(0, 1 + chosen), np.zeros(len(others))
        found = fitted(balance, species, others[chosen], gram[np.ix_(part, part)], spare, most[chosen])
        if found is None:
            return None
        moles[chosen] = found
        return moles

    moles = of(np.arange(len(others)))
    while moles is not None:
        chosen, enough = np.flatnonzero(moles), moles >= least
        if len(chosen) <= SHRINKING.stand_ins and enough[chosen].all():
            yield moles
        # The one that does least for its price goes next, unless the balances need it.
        worth = moles**2 * gram.diagonal()[1:] / (prices + 0.1 * SHRINKING.new_product)
        fewer = (of(np.delete(chosen, i)) for i in np.lexsort([worth[chosen], enough[chosen]]))
        moles = next((found for found in fewer if found is not None), None)
