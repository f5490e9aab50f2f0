"""How the targets of one scenario respond to a scheme's numbers: by the adjoint, or by many runs."""

from collections.abc import Iterator
from copy import copy

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack

from boxmodel import Scenario, adjoint
from boxmodel.conditions.added_photolysis import with_added_photolysis
from boxmodel.run import RTOL, WIDTH, integrate
from boxmodel.solver import lanes
from boxmodel.solver.system import Batch, System
from boxmodel.trajectory import Probe, Trajectory, follow
from compare.targets import Weights
from scheme import ComputationError, Scheme

# The run's own steps follow the concentrations. They are too long for the perturbations by night, and just
# before an output, where a radical only remembers its last seconds or minutes.
PATH_RTOL, LONGEST_STEP = 1e-4, 300.0  # s
BEFORE_OUTPUTS = np.array([1.0, 4.0, 10.0, 20.0, 35.0, 60.0, 100.0, 160.0, 240.0, 350.0, 500.0])  # s
VALUES_AT_ONCE = 500_000  # lanes of the adjoint that are held before they are summed: 32 MB
SUMS_AT_ONCE = 3 * WIDTH


class Response:
    """One scheme in one scenario."""

    def __init__(self, scheme: Scheme, scenario: Scenario, weights: Weights) -> None:
        self.scheme, self.scenario, self.probe = scheme, scenario, Probe.of(scheme, weights)
        self.system = System(with_added_photolysis(scheme, scenario), [scenario])
        self._plain = self.system.batch([0])

    def _batch(self, factors: np.ndarray) -> Batch:
        """A lane for each column of (reactions, lanes)."""
        width, reaction = factors.shape[1], self.scheme.terms.reaction
        k = np.repeat(self._plain.k, width, axis=1)
        k[: len(reaction)] *= factors[reaction]
        initial = np.repeat(self._plain.initial, width, axis=1)
        return Batch(k, self.system.coefficients(k), [self.scenario] * width, initial)

    def runs(self, factors: np.ndarray, rtol: float) -> np.ndarray:
        """(runs, hours, targets) for factors on k, which are (reactions, runs). A failed run is NaN."""
        found, rows = [], self.system.observed[self.probe.species]
        for start in range(0, factors.shape[1], WIDTH):
            some = factors[:, start : start + WIDTH]
            batch = self._batch(np.pad(some, ((0, 0), (0, WIDTH - some.shape[1])), "edge"))
            record, clock, _ = integrate(self.system, batch, rows, rtol)
            record.values[clock.failed] = np.nan
            found.append(record.values[: some.shape[1]] @ self.probe.weights.T)
        return np.concatenate(found)

    def slopes(
        self,
        seeds: np.ndarray,
        yields: np.ndarray | None = None,
        rough: bool = False,
    ) -> np.ndarray:
        """The derivatives of sums of the targets, whose weights ``seeds`` are (sums, hours, targets).

        The result has a column for each sum. It has a row for the logarithm of each rate constant, and then
        one for each yield in ``yields``, which has rows of (reaction, species). ``rough`` slopes are only
        good to steer by, and take a fraction of the time.
        """
        system, batch = self.system, self._plain
        run = self._path(RTOL, system.stops) if rough else self._path(PATH_RTOL, self._fine_stops())
        pairs, of_pairs = self._pairs(batch.k[:, 0], np.zeros((0, 2), int) if yields is None else yields)
        c = _in_every_lane(batch.c)
        totals = []
        # All lanes follow the one run, and each takes other sums.
        for start in range(0, len(seeds), SUMS_AT_ONCE):
            some = seeds[start : start + SUMS_AT_ONCE]
            filled = np.pad(some, ((0, SUMS_AT_ONCE - len(some)), (0, 0), (0, 0)))
            filled = filled.reshape(3, WIDTH, *seeds.shape[1:])
            carried, total = lanes.zeros((3, system.n), WIDTH), np.zeros((len(pairs), 3, WIDTH))
            last = np.flatnonzero(some.any(axis=(0, 2))).max(initial=0)
            for piece in _backwards(run, last, max(VALUES_AT_ONCE // (3 * system.n), adjoint.BLOCK)):
                effect = adjoint.influence(
                    system, c, piece, self.probe, filled, adjoint.SECOND_ORDER, carried
                )
                total += adjoint.contract(effect, adjoint.monomial_series(piece, system.monomials), *pairs.T)
            totals.append(of_pairs @ total.reshape(len(pairs), SUMS_AT_ONCE)[:, : len(some)])
        return np.hstack(totals)

    def _fine_stops(self) -> np.ndarray:
        outputs = self.system.outputs
        close = (outputs[1:, None] - BEFORE_OUTPUTS)[np.diff(outputs)[:, None] > BEFORE_OUTPUTS]
        stops = np.union1d(self.system.stops, outputs)
        after = np.searchsorted(stops, close)
        stops = np.union1d(stops, close[np.minimum(stops[after] - close, close - stops[after - 1]) > 0.1])
        pieces = np.append(0, np.cumsum(np.ceil(np.diff(stops) / LONGEST_STEP)))
        return np.interp(np.arange(pieces[-1] + 1), pieces, stops)

    def _path(self, rtol: float, stops: np.ndarray) -> Trajectory:
        system = copy(self.system)
        system.stops = stops
        run = follow(system, self._plain, self.probe, rtol)
        if run.failed[0]:
            raise ComputationError(f"{self.scheme.name}, scenario {self.scenario.name}: the run stalled")
        return run

    def _pairs(self, k: np.ndarray, yields: np.ndarray) -> tuple[np.ndarray, csr_array]:
        """The (unknown, monomial) whose products are integrated, and each slope's weights on those."""
        system, count = self.system, self.scheme.n_reactions
        made = system.spread[:, yields[:, 1]].multiply(~system.held[yields[:, 1]])
        changes = coo_array(hstack([system.stoichiometry[:, :count], made]))
        reaction = np.append(np.arange(count), yields[:, 0])[changes.col]
        first, sizes = system.term_starts[reaction], np.diff(system.term_starts)[reaction]
        entry = np.repeat(np.arange(len(reaction)), sizes)
        term = first[entry] + np.arange(len(entry)) - (np.cumsum(sizes) - sizes)[entry]
        keys = changes.row[entry].astype(np.int64) * len(system.monomials) + system.monomial_of_term[term]
        keys, pair = np.unique(keys, return_inverse=True)
        weights = (changes.data[entry] * k[term], (changes.col[entry], pair))
        pairs = np.column_stack(np.divmod(keys, len(system.monomials)))
        return pairs, csr_array(weights, shape=(changes.shape[1], len(pairs)))


def _in_every_lane(single: np.ndarray) -> np.ndarray:
    wide = lanes.zeros(single.shape, WIDTH)
    wide["lane"] = single["lane"]
    return wide


def _backwards(run: Trajectory, last: int, length: int) -> Iterator[Trajectory]:
    """The path up to the output ``last``, in pieces from the end, with each point amid its step.

    A point then stands for half of the steps on either side, as in the trapezium rule, which makes the
    sweep second order. One at an output is taken twice, for the time before and the time after.
    """
    step, hour = run.step[:, 0], run.hour[:, 0]
    before, after = np.append(step[0], step[1:] / 2), np.append(step[1:] / 2, 0.0)
    steps = np.column_stack([before + after * (hour == 0), after * (hour > 0)]).ravel()
    hours = np.column_stack([hour, 0 * hour]).ravel()
    kept = np.flatnonzero(steps[: np.flatnonzero(hours == last).max() + 1 if last else 0] > 0)
    for end in range(len(kept), 0, -length):
        some = kept[max(end - length, 0) : end]
        length_of, output_of = (np.repeat(column[some, None], WIDTH, axis=1) for column in (steps, hours))
        yield Trajectory(_in_every_lane(run.path[some // 2]), length_of, output_of, run.targets, run.failed)
