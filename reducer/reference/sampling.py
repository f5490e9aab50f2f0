"""The scenarios of a reduction: drawn afresh from an envelope for each purpose, or the user's own list."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from boxmodel import Envelope, Scenario
from boxmodel.conditions.cells.around import CellEnvelope
from boxmodel.conditions.envelope import latin_hypercube
from boxmodel.solver.timeline import stops
from compare.targets import wants_aerosol
from reducer.settings import RUNS
from scheme import InputError

ABSENT = 1e-12  # the share of a species that is emitted only so that its chemistry runs
BLENDING = 0.25  # Dirichlet's alpha: one kind of air makes over half of the VOCs in nine runs of ten


class Purpose(IntEnum):
    """Each has its own stream of random numbers, so no two share a scenario."""

    FLUXES = 1
    TRAINING = 2
    SURVEY = 3
    VERDICT = 4
    SKELETON = 5
    SEARCH = 6


def for_targets(
    conditions: Envelope | Sequence[Scenario], targets: Sequence[str] | None
) -> Envelope | Sequence[Scenario]:
    """An envelope samples the seed aerosol where SOA is a target."""
    return conditions.seeded() if isinstance(conditions, Envelope) and wants_aerosol(targets) else conditions


@dataclass(frozen=True)
class Sampler:
    conditions: Envelope | Sequence[Scenario]
    mixture: Mapping[str, float]  # the precursors' mean shares
    seed: int
    # Precursors with the same entry keep their proportions: one species could not follow a change in those.
    groups: Mapping[str, int] = field(default_factory=dict)
    # Kinds of air, each with a share for every precursor. Each run blends them, and is mostly of one.
    airs: Sequence[Sequence[float]] = ()

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError("the seed cannot be negative")
        for given in [self.conditions] if isinstance(self.conditions, Envelope) else self.conditions:
            if given.duration_hours > RUNS.longest:
                name = getattr(given, "name", "the envelope")
                raise InputError(
                    f"{name}: reduce trains on runs of at most {RUNS.longest} h, "
                    f"not {given.duration_hours}; reduce on shorter ones, then compare on these"
                )
            if isinstance(given, Scenario) and any(light.reaction for light in given.photolysis):
                raise InputError(
                    f"{given.name}: reduce cannot train on added photolysis reactions; put them in the scheme"
                )
            if (
                isinstance(given, Scenario)
                and (rows := len(np.union1d(stops([given]), given.output_times()))) > RUNS.most_rows
            ):
                raise InputError(
                    f"{given.name}: reduce trains on runs of at most {RUNS.most_rows:,} rows of series "
                    f"and output, not {rows:,}; reduce on means over longer times, then compare on these"
                )

    @property
    def endless(self) -> bool:
        return isinstance(self.conditions, Envelope)

    @property
    def learns_from_verdicts(self) -> bool:
        """Whether a failed verdict's runs may join the training. Held-out cells must stay unseen."""
        return self.endless and not isinstance(self.conditions, CellEnvelope)

    def random(self, purpose: Purpose, *numbers: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose, *numbers])

    def draw(self, purpose: Purpose, count: int, number: int = 0) -> list[Scenario]:
        """From a list of scenarios: all of them for training, and otherwise ``count`` at most."""
        if not isinstance(self.conditions, Envelope):
            given = [s if s.mixture else self._mixed(s, np.zeros(len(self.mixture))) for s in self.conditions]
            given = [scenario.at_least_hourly() for scenario in given]
            whole = purpose in (Purpose.TRAINING, Purpose.VERDICT)
            return given if whole else given[:: -(-len(given) // count)]
        random = self.random(purpose, number)
        points = latin_hypercube(count, self.conditions.axes, random)
        if purpose in (Purpose.TRAINING, Purpose.SURVEY, Purpose.SKELETON):
            # The worst deviations lie near the envelope's faces, so these samples crowd toward them.
            points = (1 - RUNS.crowding) * points + RUNS.crowding * np.sin(points * np.pi / 2) ** 2
        if purpose in (Purpose.TRAINING, Purpose.SURVEY):
            points = np.clip((points - RUNS.overhang) / (1 - 2 * RUNS.overhang), 0, 1)
        shifts = random.normal(0, RUNS.mixture_spread, (count, len(self.mixture)))
        if self.groups:
            labels = [self.groups[name] for name in self.mixture]
            shifts = shifts[:, [labels.index(label) for label in labels]]
        if self.airs:
            blends = random.dirichlet([BLENDING] * len(self.airs), count) @ np.array(self.airs)
            shifts += np.log(blends / list(self.mixture.values()) + 1e-12)
        envelope = self.conditions
        if purpose == Purpose.VERDICT and isinstance(envelope, CellEnvelope):
            envelope = envelope.unseen()
        names = (f"{purpose.name.lower()}-{i + 1:04d}" for i in range(count))
        return list(map(self._mixed, map(envelope.scenario, points, names), shifts))

    def _mixed(self, scenario: Scenario, shifts: np.ndarray) -> Scenario:
        if len(self.mixture) < 2:
            return scenario
        own = scenario.mixture or self.mixture  # a grid cell has its own proportions
        shares = np.array([own.get(name, 0.0) for name in self.mixture]) * np.exp(shifts)
        return scenario.model_copy(update={"mixture": dict(zip(self.mixture, shares.tolist(), strict=True))})
