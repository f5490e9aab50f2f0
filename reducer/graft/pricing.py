"""What a lumped scheme will cost its host, for the search to minimise."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from boxmodel.solver.operations import SolverStep
from reducer.graft.cost import TRANSPORT, step_of, transported
from reducer.graft.grafting import Graft
from reducer.reference.fluxes import membership
from reducer.reference.model import Model
from reducer.reference.traits import classified
from reducer.search.pricing import Prices, Pricing
from reducer.settings import GRAFTING

MARGIN = 0.03  # of the new chemistry's cost: how far the files that are written may exceed the estimate


class _Grafted(NamedTuple):
    step: SolverStep  # of the whole host. The new reactions come last
    reaction: np.ndarray  # the model's, for each of those
    partner: np.ndarray  # the member of a pool that each meets, or -1
    column: np.ndarray  # of each of the model's species in the step


class HostPricing(Pricing):
    """The operations of a solver step in the whole host, and the transport of each new molecule."""

    def __init__(self, trial: Graft, max_cost: float | None = None) -> None:
        """``trial`` is any graft at the same site. With ``max_cost``, transport does not count."""
        site, full = trial.site, trial.chemistry
        host, cut = site.host, {id(step.equation) for step in site.cut}
        stock, names = step_of(host.mechanism)
        rows = np.array([id(equation) not in cut for equation in host.mechanism.reactions])
        columns = ~np.isin(names, [name.upper() for name in site.undeclared])
        self.remainder = SolverStep(stock.consumed[rows][:, columns], stock.net[rows][:, columns])
        place = {name: i for i, name in enumerate(np.array(names)[columns].tolist())}
        spelt = {name: host.mechanism.names[name].upper() for name in {*full.stock, *site.replaced}}
        self.column = {name: place.get(own, -1) for name, own in spelt.items()}
        self.stock, self.least = stock.operations, self.remainder.operations
        self.transport = 0.0 if max_cost else TRANSPORT * stock.operations / len(transported(host))
        self.max_cost = max_cost
        self.budget = (
            max_cost and ((1 - MARGIN) * max_cost * self.stock + MARGIN * self.least) / GRAFTING.operations
        )
        # What a graft carries over from the stock reactions costs about the same whatever the lumps are.
        bare = Model(full.scheme, classified(full.scheme, full.stock), {})
        self.carried = trial.cost.operations - self._grafted(bare).step.operations

    def share(self, model: Model) -> float:
        """Of the stock operations."""
        return (self._grafted(model).step.operations + self.carried) / self.stock

    def cost(self, model: Model) -> float:
        return (self.share(model) * self.stock + self._transports(model).sum()) / GRAFTING.operations

    def removable(self, model: Model) -> float:
        return self.cost(model) - (self.least + self.carried) / GRAFTING.operations

    def prices(self, model: Model) -> Prices:
        step, reaction, partner, column = self._grafted(model)
        savings, (reactions, species) = step.savings(), model.scheme.products.shape
        own, whole = slice(-len(reaction), None), membership(reaction, reactions) / GRAFTING.operations
        products = csr_array(whole @ savings.products[own] @ membership(column, step.net.shape[1]))
        return Prices(
            (savings.species[column] + self._transports(model)) / GRAFTING.operations,
            whole @ savings.reactions[own],
            products,
            membership(partner, species) @ savings.reactions[own] / GRAFTING.operations,
            products.sum(axis=1) / np.maximum(np.diff(products.indptr), 1),
        )

    def figures(self, model: Model) -> dict[str, float]:
        return super().figures(model) | {"operations": self.share(model)}

    def describe(self, model: Model) -> str:
        new = sum(name not in self.column for name in model.scheme.species.names)
        return f"{new} new species at {self.share(model):.2f} of the stock cost"

    def __repr__(self) -> str:
        return f"--max-cost {self.max_cost}"

    def _transports(self, model: Model) -> np.ndarray:
        return self.transport * (model.traits.free & ~model.traits.radical)

    def _grafted(self, model: Model) -> _Grafted:
        """A host has no pools, so a reaction with one is written once for each member."""
        scheme, traits, _ = model
        column = np.array([self.column.get(name, -1) for name in scheme.species.names])
        new, known = ~scheme.species.mask(self.column), self.remainder.net.shape[1]
        column[new] = known + np.arange(new.sum())
        pools = [*scheme.pools.values(), [-1]]
        ours = scheme.using(~traits.base)[scheme.terms.reaction]
        terms = np.unique(np.column_stack([scheme.terms.reaction, scheme.terms.pool])[ours], axis=0)
        reaction, partner = np.array([(row, member) for row, pool in terms for member in pools[pool]]).T
        to_columns = membership(column, size := known + int(new.sum())).T
        consumed = (scheme.consumed()[reaction] + membership(partner, scheme.n_species).T) @ to_columns
        net = scheme.stoichiometry()[reaction]
        to_co2 = np.where(net @ traits.carbon < -1e-4, self.column.get("CO2", -1), -1)
        net = net @ to_columns + 0.5 * membership(to_co2, size).T  # any yield but 1 costs the same
        stock = (csr_array((m.data, m.indices, m.indptr), (m.shape[0], size)) for m in self._matrices())
        whole = (csr_array(vstack(pair)) for pair in zip(stock, (consumed, net), strict=True))
        return _Grafted(SolverStep(*whole), reaction, partner, column)

    def _matrices(self) -> tuple[csr_array, csr_array]:
        return self.remainder.consumed, self.remainder.net
