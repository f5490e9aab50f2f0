"""The hourly course of emitted VOCs, and how well one species can follow their sum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from boxmodel import Scenario
from boxmodel.trajectory import Probe, follow
from compare.score import DEFAULT_FLOOR, denominator
from reducer.reference.model import Model
from reducer.reference.trajectories import Lanes, prepare
from reducer.reference.turnover import turnover
from reducer.settings import LUMPING, RULES, RUNS
from scheme.support.jobs import run_jobs

TRACE = 1e-30  # ppb


class Group(NamedTuple):
    """Precursors that one species stands for."""

    rows: list[int]  # the main one first
    total: np.ndarray  # (hours, runs) ppb
    gain: np.ndarray  # (hours - 1, runs): ppb emitted or made within each hour
    decay: np.ndarray  # the same shape: the hour's length in lifetimes, of the one species for the group

    @property
    def lifetimes(self) -> np.ndarray:
        """ln(1 + those that pass) in each run, so that all which hardly react are alike."""
        return np.log1p(self.decay.sum(axis=0))

    def taking(self, other: "Group") -> "Group":
        """With the sources of both, so that a ketone that alkanes make can join one that is only emitted."""
        return Group(self.rows + other.rows, self.total + other.total, self.gain + other.gain, self.decay)


class Tolerance(NamedTuple):
    band: float
    floors: np.ndarray | float = DEFAULT_FLOOR  # ppb, in each run
    most: float = LUMPING.alike  # bands, for one species to stand for a group

    @classmethod
    def held(cls, precursors: Sequence[Group], floor: float = RULES.held_floor) -> "Tolerance":
        """For sums that are no targets. The ``floor`` is a share of the peak of all ``precursors``."""
        peaks = np.sum([group.total for group in precursors], axis=0).max(axis=0)
        return cls(RULES.held_band, floor * peaks + TRACE)

    def error(self, group: Group) -> float:
        """In bands, of the one species for the group."""
        return float(self.errors(group, group.decay[None])[0])

    def errors(self, group: Group, decays: np.ndarray) -> np.ndarray:
        """In bands, the worst deviation from the group's sum of a species with each of these ``decays``."""
        total = group.total
        left, added = np.exp(-decays), group.gain * exprel(-decays)
        lump = np.repeat(total[None], len(decays), axis=0)
        for hour in range(len(group.gain)):
            lump[:, hour + 1] = left[:, hour] * lump[:, hour] + added[:, hour]
        scale = np.maximum(denominator(total, [""] * total.shape[1], floor=TRACE), self.floors)
        return (np.abs(lump - total) / scale).max(axis=(1, 2)) / self.band


def courses(model: Model, rows: np.ndarray, scenarios: Sequence[Scenario]) -> list[Group]:
    """A group for each of these species alone. Runs that end early stay as they ended."""

    def one(_: None, job: Lanes) -> tuple[np.ndarray, np.ndarray]:
        system, own = job.system, job.system.position[rows]
        run = follow(system, job.batch, Probe([], rows, np.eye(len(rows))), RUNS.rtol, system.stops[-1])
        run.path["lane"][:, own] = 1.0  # so that each one's loss is its frequency, even where it is spent
        frequency = turnover(system, job.batch.c, run)[1]["lane"][:, own]
        decay = (frequency + np.concatenate([frequency[:1], frequency[:-1]])) / 2 * run.step[:, None]
        good = np.flatnonzero(~run.failed[: len(job.members)])
        ppb, decay = run.targets[good].T, decay.swapaxes(0, 1)[..., good]
        hours = min(decay.shape[1], ppb.shape[1] - 1)
        return ppb[:, : hours + 1], decay[:, :hours]

    prepared = prepare(model.scheme, scenarios, model.traits.stiff)
    found = [part for part in run_jobs(one, prepared, local=True) if part[0].size]
    hours = max(decay.shape[1] for _, decay in found)
    ends = [((0, 0), (0, hours - decay.shape[1]), (0, 0)) for _, decay in found]
    ppb = np.dstack([np.pad(own, end, "edge") for (own, _), end in zip(found, ends, strict=True)])
    decay = np.dstack([np.pad(own, end) for (_, own), end in zip(found, ends, strict=True)])
    gain = (ppb[:, 1:] - ppb[:, :-1] * np.exp(-decay)) / exprel(-decay)
    return [Group([row], *each) for row, *each in zip(rows.tolist(), ppb, gain, decay, strict=True)]
