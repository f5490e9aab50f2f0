"""All that a search is given."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from boxmodel import cache
from reducer.lumping.cluster import Tree
from reducer.reference.cases import Case, Goal
from reducer.reference.model import Model
from reducer.reference.sampling import Sampler


@dataclass(frozen=True)
class Problem:
    reference: Model
    goal: Goal
    sampler: Sampler
    tree: Tree
    training: list[Case]
    tuning: bool
    max_species: int | None

    @cached_property
    def key(self) -> str:
        """Of its checkpoints."""
        kept, program = self.reference.traits.kept.tolist(), cache.source_hash(Path(__file__).parents[1])
        options = (
            self.goal,
            kept,
            self.tree.owner.tolist(),
            self.tuning,
            self.max_species,
            self.sampler.seed,
        )
        return cache.key(self.reference.scheme, [case.scenario for case in self.training], options, program)
