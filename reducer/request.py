"""What a reduction is asked to do. It is built once, and no step below it knows of a host."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from compare.verdict import Bands
from reducer.settings import ALOFT, RUNS, SEARCH, Allowance
from scheme import InputError


@dataclass(frozen=True, kw_only=True)
class Request:
    """The defaults are those of a scheme that stands alone."""

    # The user's choices.
    targets: tuple[str, ...] = ()  # none means the usual ones
    bands: Bands = field(default_factory=Bands)
    keep: tuple[str, ...] = ()  # species that stay unlumped, with their rate constants
    max_species: int | None = None
    lump_precursors: bool = False
    tune: bool = True
    trials: int = 1

    # The chemistry around that which is reduced.
    fixed: frozenset[str] | None = None  # species whose reactions stay; by default inorganics and methane's
    held: Mapping[str, float] = field(default_factory=dict)  # fixed species: the band that each is held in
    offered: frozenset[str] = frozenset()  # fixed closed shells that may stand in for a removed species
    soluble_lumps: bool = False  # fit each lump's Henry's law constant, though no scenario deposits

    # The search.
    training_runs: int = field(default_factory=lambda: RUNS.training)
    first_lumps: int = field(default_factory=lambda: SEARCH.first_lumps)
    aloft: Allowance = ALOFT  # for odd runs, in the troposphere envelope
    trim_each_merge: bool = False  # where no merge shortens the lists of fixed products
    other_sizes: bool = True  # also deliver a smaller scheme and larger ones

    def __post_init__(self) -> None:
        if self.trials < 1:
            raise InputError("there must be at least one trial")
