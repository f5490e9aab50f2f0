"""All that a search is given."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from boxmodel import cache
from reducer.lumping.cluster import Tree
from reducer.reference.cases import Case, Goal
from reducer.reference.model import Model
from reducer.reference.sampling import Sampler
from reducer.request import Request
from reducer.search.pricing import Pricing


@dataclass(frozen=True)
class Problem:
    reference: Model  # that is lumped
    exact: Model  # that gives the cases: the same, unless precursors are lumped
    goal: Goal
    sampler: Sampler
    tree: Tree
    training: list[Case]
    survey: list[Case]  # on which each scheme is accepted or not
    request: Request
    pricing: Pricing

    @cached_property
    def key(self) -> str:
        """Of its checkpoints."""
        kept, program = self.reference.traits.kept.tolist(), cache.source_hash(Path(__file__).parents[1])
        request = self.request
        options = (
            self.goal,
            kept,
            self.tree.owner.tolist(),
            (request.tune, request.coverage, repr(self.pricing)),
            self.sampler.seed,
        )
        return cache.key(self.reference.scheme, [case.scenario for case in self.training], options, program)
