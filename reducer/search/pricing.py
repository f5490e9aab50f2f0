"""What the search minimises. For a scheme that stands alone that is its count of species."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from reducer.reference.model import Model


class Prices(NamedTuple):
    """What a model would save without each of its parts, in the unit of ``Pricing.cost``."""

    species: np.ndarray
    reactions: np.ndarray
    products: csr_array  # (reactions, species)
    in_pool: np.ndarray  # of each species: its place in the pool of peroxy radicals
    new_product: np.ndarray  # of each reaction: what one more product would cost


class Pricing:
    """A cost is in species: a dearer or cheaper one counts for more or less than 1."""

    def __init__(self, budget: float | None = None) -> None:
        self.budget = budget

    def cost(self, model: Model) -> float:
        return model.scheme.n_species + 1  # the counter of carbon is added at the end

    def removable(self, model: Model) -> float:
        """The part of its cost that the lumps cause."""
        return float(model.traits.free.sum())

    def prices(self, model: Model) -> Prices:
        reactions, species = model.scheme.products.shape
        nothing = np.zeros(reactions)
        return Prices(np.ones(species), nothing, csr_array((reactions, species)), np.zeros(species), nothing)

    def figures(self, model: Model) -> dict[str, float]:
        """For the table of the schemes that were tried."""
        return {"species": model.scheme.n_species + 1}

    def describe(self, model: Model) -> str:
        return f"{model.scheme.n_species + 1} species"

    def __repr__(self) -> str:
        return f"--max-species {self.budget}"
