"""A protocol: the record of choices under which the one engine writes a scheme."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from generator.channels import Products, Rate, rate
from generator.molecules.compound import Organic
from generator.parameters import Numbers
from scheme import Photolysis, Term


class Measurement(NamedTuple):
    term: Term | None  # None: the estimated total rate stays
    fraction: float
    products: Products  # not yet settled; empty: the estimated branching stays
    source: str


@dataclass(frozen=True, eq=False)
class Protocol:
    """Compared by identity, so that it is cheap to use in the keys of caches."""

    name: str
    numbers: Numbers
    lights: Mapping[str, Photolysis]
    measured: Mapping[Organic, Mapping[str, list[Measurement]]] = field(default_factory=dict)  # by partner
    min_branch: float = 0.0
    inputs: Mapping[str, str] = field(default_factory=dict)  # SHA-256 of the user's files
    notes: tuple[str, ...] = ()

    @property
    def simplified(self) -> bool:
        """True under the MCM's rules for keeping a scheme small."""
        return "simplifications" in self.numbers

    @cached_property
    def modern(self) -> bool:
        """True under the relations of 2014 to 2022."""
        return "ro2_shifts" in self.numbers

    @cached_property
    def reach(self) -> int:
        """How many bonds away a group can change the rate of a site."""
        return 3 if self.modern else 2

    def rate(self, section: str, partner: str, what: str, *terms: Term) -> Rate:
        """A rate whose rule is ``what``, with the reference that a section of the numbers gives."""
        return rate(partner, f"{what} ({self.numbers[section]['source']})", *terms)
