"""Rodas3 (Sandu et al. 1997, Atmos. Environ. 31, 3459) on a batch of scenarios, each with its own step.

With G = 2/h - J, and f_t the explicit time derivative:

    G K1 = f(t, y) + h/2 f_t
    G K2 = f(t, y) + 4 K1/h + 3h/2 f_t
    G K3 = f(t + h, y + 2 K1) + (K1 - K2)/h
    G K4 = f(t + h, y + 2 K1 + K3) + (K1 - K2 - 8/3 K3)/h

The new value is y + 2 K1 + K3 + K4, and K4 estimates its error. An output that falls within a step is
reached by a shorter step from the same start, which is then dropped: outputs never change the run.
"""

from typing import NamedTuple

import numpy as np

from boxmodel.solver import lanes
from boxmodel.solver.forcing import Forcing, leave_stop, set_drivers
from boxmodel.solver.kinetics import Pattern, factorise, solve, tendency
from boxmodel.solver.lanes import flush_to_zero, fma, inner, kernel, larger, load, magnitude, splat, store

FIRST_STEP = 1e-2  # s
SMALLEST_STEP = 1e-12  # s
LONGEST_STEP = 3600.0  # s
SAME_TIME = 1e-6  # s
# The score passes over night-time near-zeros, so rough runs need not follow a species far below its peak.
OF_PEAK, PEAK_MEMORY = 0.3, 43200.0  # share; s
MAX_TRIES = 5000  # from one stop to the next
RATE_INTERVAL = 0.5  # s, over which the drivers' rate of change is taken


class Work(NamedTuple):
    """Arrays of lanes. All but ``lu`` and ``scalars`` are as long as z."""

    z: np.ndarray
    z_rate: np.ndarray
    stage3: np.ndarray
    stage4: np.ndarray
    k1: np.ndarray
    k2: np.ndarray
    k3: np.ndarray
    k4: np.ndarray
    peak: np.ndarray  # errors are measured against this, where it is above the value
    row: np.ndarray
    lu: np.ndarray
    scalars: np.ndarray


SHIFT, STEP, ERROR, ACCEPTED = range(4)  # rows of Work.scalars


class Clock(NamedTuple):
    """Where each lane is. Integration can stop and go on from here."""

    time: np.ndarray  # s
    step: np.ndarray  # s, the next to try
    stop: np.ndarray  # the last one reached, among those of the forcing
    output: np.ndarray  # the last one written
    tries: np.ndarray  # since that stop
    steps: np.ndarray  # on the path
    effort: np.ndarray  # tries in all
    failed: np.ndarray


class Record(NamedTuple):
    """What to keep. An empty ``monomials`` or ``path`` turns that part off."""

    rows: np.ndarray  # of z
    times: np.ndarray  # s, of the outputs, and then infinity
    values: np.ndarray  # (lanes, outputs, rows)
    monomials: np.ndarray  # (monomials, 4) rows of z
    integrals: np.ndarray  # lanes: each monomial's integral over time
    path: np.ndarray  # lanes (steps, z): the state after accepted steps
    path_time: np.ndarray  # (steps, lanes)
    path_gap: float  # s: a step that ends sooner after the last one kept is left out, unless on an output


def new_work(pattern: Pattern, size: int, width: int) -> Work:
    vectors = [lanes.zeros(size, width) for _ in Work._fields[:-2]]
    work = Work._make([*vectors, lanes.zeros(len(pattern.lu_columns), width), lanes.zeros(4, width)])
    for vector in (work.z, work.stage3, work.stage4):
        vector["lane"][len(pattern.lu_diagonal)] = 1.0
    return work


def new_clock(width: int) -> Clock:
    stop, output, tries, steps, effort = np.zeros((5, width), np.int64)
    return Clock(
        np.zeros(width),
        np.full(width, FIRST_STEP),
        stop,
        output - 1,
        tries,
        steps,
        effort,
        np.zeros(width, bool),
    )


@inner
def _try_step(pattern: Pattern, c: np.ndarray, work: Work, floor: np.ndarray) -> None:
    """The four stages, and the largest error relative to (value + floor)."""
    z, z_rate, stage3, stage4, k1, k2, k3, k4, peak, row, lu, scalars = work
    n, h = len(floor), load(scalars, STEP)
    per_h, two = splat(z, 1.0) / h, splat(z, 2.0)
    store(scalars, SHIFT, two * per_h)
    factorise(pattern, c, z, z_rate, scalars, row, lu, k2, k3)
    for i in range(n):
        store(k1, i, fma(splat(z, 0.5) * h, load(k3, i), load(k2, i)))
    solve(pattern, lu, k1)
    for i in range(n):
        forced = fma(splat(z, 1.5) * h, load(k3, i), load(k2, i))
        store(k2, i, fma(splat(z, 4.0) * per_h, load(k1, i), forced))
        store(stage3, i, fma(two, load(k1, i), load(z, i)))
    solve(pattern, lu, k2)
    tendency(pattern, c, stage3, k3)
    for i in range(n):
        store(k3, i, fma(load(k1, i) - load(k2, i), per_h, load(k3, i)))
    solve(pattern, lu, k3)
    for i in range(n):
        store(stage4, i, load(stage3, i) + load(k3, i))
    tendency(pattern, c, stage4, k4)
    for i in range(n):
        carried = fma(splat(z, -8 / 3), load(k3, i), load(k1, i) - load(k2, i))
        store(k4, i, fma(carried, per_h, load(k4, i)))
    solve(pattern, lu, k4)
    # The largest error, not the mean: half a million quiet species must not hide one that is wrong.
    worst, not_finite = splat(z, 0.0), splat(z, 0.0)
    for i in range(n):
        old, new = load(z, i), load(stage4, i) + load(k4, i)
        # Turning negative counts as error: the estimate alone would let a runaway step across its pole.
        overshoot = splat(z, -1.0) * larger(new, splat(z, -1e3) * old)
        size = larger(larger(magnitude(old), magnitude(new)), load(peak, i)) + splat(z, floor[i])
        error = larger(overshoot, magnitude(load(k4, i))) / size
        worst, not_finite = larger(error, worst), fma(error, splat(z, 0.0), not_finite)
    store(scalars, ERROR, worst + not_finite)


@inner
def _add_integrals(work: Work, n: int, record: Record) -> None:
    """Integrate each monomial m as Rodas3 would if it were an unknown, so that budgets close exactly.

    For a quadrature the stages collapse to h (2/3 m(z) - 1/6 m(stage 3) + 1/2 m(stage 4) + m'(z) d).
    """
    z, z_rate, stage3, stage4, k1, k2, k3, k4, _, direction, _, scalars = work
    h, sixth, half = load(scalars, STEP), splat(z, 1 / 6), splat(z, 0.5)
    for i in range(n):
        late = half * load(k4, i) - sixth * (load(k2, i) + load(k3, i))
        store(direction, i, fma(splat(z, 5 / 6), load(k1, i), late))
    for i in range(n, len(z)):
        store(direction, i, sixth * h * load(z_rate, i))
    weight = h * load(scalars, ACCEPTED)
    for m in range(len(record.monomials)):
        start, slope, third, fourth = splat(z, 1.0), splat(z, 0.0), splat(z, 1.0), splat(z, 1.0)
        for k in range(4):
            if k == 2 and record.monomials[m, k] == n:  # the rest are the number 1
                break
            i = record.monomials[m, k]
            slope = fma(start, load(direction, i), slope * load(z, i))
            start, third, fourth = start * load(z, i), third * load(stage3, i), fourth * load(stage4, i)
        mean = splat(z, 2 / 3) * start - sixth * third + half * fourth + slope
        store(record.integrals, m, fma(weight, mean, load(record.integrals, m)))
    for i in range(len(z)):
        store(direction, i, splat(z, 0.0))


@inner
def _clear_lane(work: Work, n: int, lane: int) -> None:
    """Keep the infinities of a failed try out of the sums that it enters with weight zero."""
    for vector in (work.stage3, work.stage4, work.k1, work.k2, work.k3, work.k4):
        for i in range(n):
            vector[i].lane[lane] = 0.0


@kernel
def advance(
    pattern: Pattern,
    c: np.ndarray,
    forcing: Forcing,
    work: Work,
    clock: Clock,
    record: Record,
    floor: np.ndarray,
    rtol: float,
) -> None:
    """Integrate until every lane has reached the forcing's last stop, or failed."""
    z, scalars, n, width, stops = work.z, work.scalars, len(floor), len(clock.time), forcing.stops
    end, due = np.empty(width), np.empty(width)
    # A step that has passed, but holds outputs, waits while those are reached, and is then taken again.
    waiting, aside = np.zeros(width, np.bool_), np.zeros(width, np.bool_)
    running = np.zeros(width, np.bool_)
    for lane in range(width):
        clock.stop[lane] = 0
        leave_stop(forcing, 0, lane)
    if clock.output[0] < 0:
        set_drivers(forcing, clock.stop, clock.time, 0.0, z)
        for i in range(len(z)):
            store(work.stage4, i, load(z, i))
        for lane in range(width):
            _write_output(work, clock, record, n, lane)
    flush_to_zero(z, True)
    while True:
        for lane in range(width):
            running[lane] = not clock.failed[lane] and clock.stop[lane] < len(stops) - 1
        if not running.any():
            flush_to_zero(z, False)
            return
        for lane in range(width):
            # Equal steps to the next stop, so that no sliver is left before it.
            stop = stops[min(clock.stop[lane] + 1, len(stops) - 1)]
            left = stop - clock.time[lane]
            pieces = np.ceil(left / min(clock.step[lane], LONGEST_STEP) - 0.05)
            step = left / max(pieces, 1.0) if running[lane] else FIRST_STEP
            end[lane] = clock.time[lane] + step if pieces > 1 else stop
            due[lane] = record.times[clock.output[lane] + 1]
            aside[lane] = waiting[lane] and due[lane] < end[lane] - SAME_TIME
            if aside[lane]:
                step, end[lane] = due[lane] - clock.time[lane], due[lane]
            scalars[STEP].lane[lane] = step
        set_drivers(forcing, clock.stop, clock.time, 0.0, z)
        set_drivers(forcing, clock.stop, clock.time, RATE_INTERVAL, work.z_rate)
        set_drivers(forcing, clock.stop, end, 0.0, work.stage3)
        for i in range(n + 1, len(z)):
            store(work.z_rate, i, (load(work.z_rate, i) - load(z, i)) * splat(z, 1 / RATE_INTERVAL))
            store(work.stage4, i, load(work.stage3, i))
        _try_step(pattern, c, work, floor)
        for lane in range(width):
            error = scalars[ERROR].lane[lane] / rtol
            if not error < 1e30:
                _clear_lane(work, n, lane)
                error = 1e30
            passed = running[lane] and (error <= 1.0 or (aside[lane] and error < 1e30))
            if passed and abs(due[lane] - end[lane]) <= SAME_TIME:
                _write_output(work, clock, record, n, lane)
            waiting[lane] = passed and (aside[lane] or due[lane] < end[lane] - SAME_TIME)
            scalars[ACCEPTED].lane[lane] = passed and not waiting[lane]
            if running[lane] and not waiting[lane]:
                growth = min(max(0.85 / np.cbrt(error + 1e-12), 0.1), 6.0)
                clock.step[lane] = scalars[STEP].lane[lane] * growth
                clock.tries[lane] += 1
                clock.effort[lane] += 1
                clock.failed[lane] = clock.step[lane] < SMALLEST_STEP or clock.tries[lane] > MAX_TRIES
        if len(record.monomials):
            _add_integrals(work, n, record)
        accepted = load(scalars, ACCEPTED)
        rejected = splat(z, 1.0) - accepted
        for i in range(n):
            store(z, i, fma(accepted, load(work.stage4, i) + load(work.k4, i), rejected * load(z, i)))
        fading = splat(z, 1.0) - accepted * load(scalars, STEP) * splat(z, 1 / PEAK_MEMORY)
        for i in range(n if width == lanes.ROUGH else 0):
            store(work.peak, i, larger(splat(z, OF_PEAK) * load(z, i), fading * load(work.peak, i)))
        for lane in range(width):
            if scalars[ACCEPTED].lane[lane]:
                clock.time[lane] = end[lane]
                if len(record.path):
                    _note_step(work, clock, record, n, lane)
                if end[lane] == stops[clock.stop[lane] + 1]:
                    clock.stop[lane] += 1
                    clock.tries[lane] = 0
                    leave_stop(forcing, clock.stop[lane], lane)


@inner
def _write_output(work: Work, clock: Clock, record: Record, n: int, lane: int) -> None:
    clock.output[lane] += 1
    for column, i in enumerate(record.rows):
        change = work.k4[i].lane[lane] if i < n else 0.0
        record.values[lane, clock.output[lane], column] = work.stage4[i].lane[lane] + change


@inner
def _note_step(work: Work, clock: Clock, record: Record, n: int, lane: int) -> None:
    step, time = clock.steps[lane], clock.time[lane]
    last = record.path_time[step - 1, lane] if step else 0.0
    if time - last < record.path_gap and time - record.times[clock.output[lane]] > SAME_TIME:
        return
    clock.steps[lane] += 1
    if step < len(record.path):
        record.path_time[step, lane] = time
        for i in range(len(work.z)):
            record.path[step, i].lane[lane] = work.z[i].lane[lane] if i < n else work.stage4[i].lane[lane]
    else:
        clock.failed[lane] = True
