"""What a reduction is asked to do. It is built once, and no step below it knows of a host."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from compare.coverage import DEFAULT_COVERAGE, MOST_COVERAGE
from compare.verdict import Bands
from reducer.settings import RUNS
from scheme import InputError


@dataclass(frozen=True, kw_only=True)
class Request:
    """The defaults are those of a scheme that stands alone."""

    # The user's choices.
    targets: tuple[str, ...] = ()  # none means the usual ones
    bands: Bands = field(default_factory=Bands)
    keep: tuple[str, ...] = ()  # species that stay unlumped, with their rate constants
    coverage: float = DEFAULT_COVERAGE  # the share of an envelope that must be within the band
    max_species: int | None = None
    lump_precursors: bool = False
    tune: bool = True
    trials: int = 1
    names: Mapping[str, str] = field(default_factory=dict)  # for lumps, by usual name or by a member

    # The chemistry around that which is reduced.
    fixed: frozenset[str] | None = None  # species whose reactions stay; by default inorganics and methane's
    held: tuple[str, ...] = ()  # fixed species and class totals that are held, and may stand in for lumps
    fixed_lumps: frozenset[str] = frozenset()  # fixed species of the mixture that may take other precursors
    free_shares: bool = False  # the members of a lumped precursor vary apart, and not only together
    soluble_lumps: bool = False  # fit each lump's Henry's law constant, though no scenario deposits

    # The search.
    training_runs: int = field(default_factory=lambda: RUNS.training)

    def __post_init__(self) -> None:
        if not (0 < self.coverage <= MOST_COVERAGE or self.coverage == 1):
            raise InputError(
                f"--coverage is a fraction up to {MOST_COVERAGE}, or 1 for all runs; not {self.coverage:g}"
            )
        if self.trials < 1:
            raise InputError("there must be at least one trial")
