"""The few changes to a candidate's rates and yields that close most of its gap to a reference.

Only the targets are compared, so the schemes need share no other species. The gap is the root mean square
of their deviations. The adjoint gives the slope of the deviations along every lever, a beam search on those
slopes proposes sets of levers, and real runs fit and judge each set. The slopes are taken anew at the best
set, and the next may have one lever more. Since any of its levers may be replaced, an early choice that only
looked like the cause does not stay.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from boxmodel.run import RTOL, WIDTH
from compare.score import denominator
from compare.sensitivity.levers import RATE, Levers, Setting, equation
from compare.sensitivity.reactions import agreeing
from compare.sensitivity.response import Response
from compare.targets import Weights
from compare.verdict import Verdict
from scheme import Scheme
from scheme.support.progress import Progress, silent

MOST_CHANGES, MOST_SCENARIOS = 8, 3
CLOSED = 5e-4  # a gap that the error of a run could account for
WORTH = 0.05  # the share of what is left of the gap that one more change must close
WINDOWS = 12  # slopes are of each target's mean in so many spans of time
BEAM = 48  # sets that are kept at each size
HEATS, ITERATIONS = 2, 7  # runs that every proposed set gets, and that the best get
# A change of 1 in ln k, or of 0.5 in a yield, counts as this share more of the squared gap that it leaves.
# So of two remedies the smaller is taken, and one that closes the gap is taken whatever its size.
RELUCTANCE = 0.02
AGREED = 1.0  # the same, for a total rate constant that the reference has too
NEW_PRODUCT = 0.3  # the same, for giving a reaction a product that it did not have
LONGEST_MOVE = 1.5  # in ln k or a yield, from one run to the next
AS_GOOD = 0.9  # an alternative closes at least this share of what the change that it replaces does
COLUMNS = ["rank", "instead_of", "reaction", "source", "what", "now", "suggested", "gap_left", "helps"]


@dataclass(frozen=True)
class Remedies:
    """``changes`` has a row for each change, the most useful first, and then for alternatives to them.

    For a rate, ``now`` is 1 and ``suggested`` the factor. For the yield of one product against another, the
    other loses what the first gains. ``gap_left`` holds with the changes down to that row or, for an
    alternative, with all changes but the one that it stands in for.
    """

    changes: pd.DataFrame
    by_target: pd.DataFrame  # target, gap, gap_left, worst and worst_left
    gap: float
    gap_left: float
    scenarios: Sequence[str]  # those that were fitted
    scheme: Scheme  # with all of the changes

    @property
    def chosen(self) -> pd.DataFrame:
        return self.changes[self.changes.instead_of.isna()]

    @property
    def sentence(self) -> str:
        if not (count := len(self.chosen)):
            outcome = "is nothing to mend" if self.gap < CLOSED else "no change of a rate or a yield narrows"
            return f"The gap is {self.gap:.1%}, which {outcome}."
        changes = "One change takes" if count == 1 else f"{count} changes take"
        return f"{changes} the gap from {self.gap:.1%} to {self.gap_left:.1%}."

    def summary(self) -> dict[str, Any]:
        """Its entry in ``report.json``."""
        return {
            "gap": self.gap,
            "gap_left": self.gap_left,
            "scenarios": list(self.scenarios),
            "changes": self.changes.to_dict("records"),
            "targets": self.by_target.to_dict("records"),
        }


class _Fit(NamedTuple):
    setting: Setting
    deviations: np.ndarray  # (hours of all scenarios, targets)
    cost: float  # the gap, raised by the reluctance


def _gap(deviations: np.ndarray) -> float:
    return float(np.nan_to_num(np.sqrt(np.mean(deviations**2)), nan=np.inf))


def _lowest(values: np.ndarray, count: int) -> list[int]:
    """The places of the lowest finite ones."""
    return np.argsort(values, kind="stable")[: min(count, np.isfinite(values).sum())].tolist()


class _Problem:
    def __init__(self, levers: Levers, reference: Scheme, verdict: Verdict, weights: Weights) -> None:
        self.levers, self.weights, targets = levers, weights, list(weights)
        named = {scenario.name: scenario for scenario in verdict.scenarios}
        worst = dict.fromkeys(verdict.by_target.scenario)
        self.scenarios = [named[name] for name in worst][:MOST_SCENARIOS]
        tables = [verdict.reference[scenario.name][targets] for scenario in self.scenarios]
        self.reference = np.vstack(tables)
        self.scales = [denominator(table.to_numpy(), targets, table.index) for table in tables]
        self.windows = [_windows(len(table)) for table in tables]
        self.reluctance = RELUCTANCE * np.where(levers.product == RATE, 1.0, 4.0)
        agreed = levers.is_total & (levers.rates @ ~agreeing(levers.scheme, reference) == 0)
        self.reluctance[np.flatnonzero(agreed)] = AGREED
        self.novelty = NEW_PRODUCT * (levers.now == 0)

    def runner(self, settings: Sequence[Setting]) -> "_Runner":
        yields = self.levers.of_yields(lever for setting in settings for lever in setting)
        scheme = self.levers.with_sources(yields)
        return _Runner(self, yields, [Response(scheme, s, self.weights) for s in self.scenarios])

    def in_windows(self, deviations: np.ndarray) -> np.ndarray:
        parts = np.split(deviations, np.cumsum([len(scale) for scale in self.scales[:-1]], dtype=int))
        return np.concatenate([(w @ part).ravel() for w, part in zip(self.windows, parts, strict=True)])

    def slopes(self, setting: Setting) -> np.ndarray:
        """(levers, ``in_windows``)."""
        scheme, found = self.levers.applied(setting), []
        for scenario, windows, scale in zip(self.scenarios, self.windows, self.scales, strict=True):
            seeds = np.einsum("wh,ht,st->wsht", windows, 1 / scale, np.eye(scale.shape[1]))
            response = Response(scheme, scenario, self.weights)
            found.append(response.slopes(seeds.reshape(-1, *scale.shape), self.levers.yields, rough=True))
        return self.levers.slopes(np.hstack(found))


class _Runner(NamedTuple):
    problem: _Problem
    yields: list[int]
    responses: list[Response]

    def run(self, settings: Sequence[Setting]) -> list[_Fit]:
        problem, fits = self.problem, []
        factors = np.column_stack([problem.levers.factors(setting, self.yields) for setting in settings])
        ppb = np.concatenate([response.runs(factors, RTOL) for response in self.responses], axis=1)
        for setting, own in zip(settings, (ppb - problem.reference) / np.vstack(problem.scales), strict=True):
            size = sum(
                problem.reluctance[i] * change**2 + problem.novelty[i] for i, change in setting.items()
            )
            fits.append(_Fit(setting, own, _gap(own) * np.sqrt(1 + size)))
        return fits


def _windows(hours: int) -> np.ndarray:
    """(windows, hours), orthonormal. The early ones are short, since the precursor may soon be gone."""
    edges = np.unique(np.ceil(np.linspace(0, 1, WINDOWS + 1) ** 1.5 * (hours - 1)))
    inside = (np.arange(hours) > edges[:-1, None]) & (np.arange(hours) <= edges[1:, None])
    return inside / np.sqrt(inside.sum(axis=1, keepdims=True))


class _Linear:
    """The deviations in the windows as straight lines through one fit."""

    def __init__(self, problem: _Problem, fit: _Fit) -> None:
        self.problem, self.fit, self.slopes = problem, fit, problem.slopes(fit.setting)
        self.here = problem.in_windows(fit.deviations)
        self.start = self.here - np.array(list(fit.setting.values())) @ self.slopes[list(fit.setting)]
        self.ridge = problem.reluctance * (self.here @ self.here) / 4
        self.norms = np.einsum("lw,lw->l", self.slopes, self.slopes) + self.ridge

    def extensions(self, chosen: tuple[int, ...]) -> np.ndarray:
        """For each lever, the squared gap that is left with it and the ``chosen`` ones."""
        levers, own = self.problem.levers, self.slopes[list(chosen)]
        root = np.linalg.cholesky(own @ own.T + np.diag(self.ridge[list(chosen)]))
        basis = np.linalg.solve(root, own)
        shared, done = self.slopes @ basis.T, basis @ self.start
        pull = shared @ done - self.slopes @ self.start
        stiffness = np.maximum(self.norms - np.einsum("lc,lc->l", shared, shared), self.ridge)
        change = np.clip(pull / stiffness, levers.lowest, levers.highest)
        left = self.start @ self.start - done @ done - change * (2 * pull - stiffness * change)
        left *= 1 + self.problem.novelty + self.problem.novelty[list(chosen)].sum()
        left[levers.clashing(chosen)] = np.inf
        return left

    def best(self, smaller: Sequence[tuple[int, ...]], count: int) -> list[tuple[int, ...]]:
        """The best sets that have one lever more than one of the ``smaller`` ones."""
        found: dict[tuple[int, ...], float] = {}
        for chosen in smaller:
            left = self.extensions(chosen)
            for lever in _lowest(left, count):
                key = tuple(sorted((*chosen, lever)))
                found[key] = max(found.get(key, -np.inf), left[lever])
        return sorted(found, key=found.__getitem__)[:count]

    def proposals(self, size: int) -> list[tuple[int, ...]]:
        """Some sets that are built up from nothing, and some from the fit's own."""
        own = tuple(sorted(self.fit.setting))
        beam: list[tuple[int, ...]] = [()]
        for _ in range(size - 1):
            beam = self.best(beam, BEAM)
        near = [own] if size > len(own) else []
        near += [own[:i] + own[i + 1 :] for i in range(len(own)) if size == len(own)]
        both = zip(self.best(near, WIDTH), self.best(beam, WIDTH), strict=False)
        return list(dict.fromkeys(chosen for pair in both for chosen in pair))[:WIDTH]

    def outsiders(self) -> list[tuple[int, ...]]:
        """The fit's levers and one more, each of another reaction. The best few are often all alike."""
        own = tuple(self.fit.setting)
        found: dict[int, tuple[int, ...]] = {}
        for lever in _lowest(self.extensions(own), 50 * WIDTH):
            found.setdefault(self.problem.levers.reactions(lever)[0], tuple(sorted((*own, lever))))
        return list(found.values())[: 3 * WIDTH]

    def fitted(self, sets: Sequence[tuple[int, ...]]) -> list[_Fit]:
        """Each set at its best. Only as many as run side by side are followed to the end."""
        runner = self.problem.runner([dict.fromkeys(chosen, 0.0) for chosen in sets])
        moving = descents = [_Descent(self, list(chosen)) for chosen in sets]
        for iteration in range(ITERATIONS):
            if iteration >= HEATS:
                moving = sorted(descents, key=lambda descent: descent.best.cost)[:WIDTH]
                if all(descent.settled for descent in moving[: WIDTH // 2]):
                    break
            for descent, fit in zip(moving, runner.run([d.next() for d in moving]), strict=True):
                descent.learn(fit)
        return [descent.best for descent in descents]


class _Descent:
    """The fit of one set of levers, by Gauss-Newton steps whose slopes follow the runs (Broyden's update)."""

    def __init__(self, linear: _Linear, chosen: list[int]) -> None:
        self.linear, self.chosen, self.slopes = linear, chosen, linear.slopes[chosen]
        self.values = np.array([linear.fit.setting.get(lever, 0.0) for lever in chosen])
        self.left = linear.start + self.values @ self.slopes
        self.best, self.reach, self.settled = _Fit({}, linear.fit.deviations, np.inf), LONGEST_MOVE, False

    def next(self) -> Setting:
        from scipy.optimize import lsq_linear  # slow to import

        problem, here, chosen = self.linear.problem, self.linear.here, self.chosen
        ridge = np.sqrt(problem.reluctance[chosen] * min(self.left @ self.left, here @ here))
        low = np.maximum(problem.levers.lowest[chosen] - self.values, -self.reach)
        high = np.minimum(problem.levers.highest[chosen] - self.values, self.reach)
        matrix, wanted = np.vstack([self.slopes.T, np.diag(ridge)]), np.append(self.left, ridge * self.values)
        step = lsq_linear(matrix, -wanted, (low, np.maximum(high, low + 1e-12)), "bvls").x
        return dict(zip(chosen, (self.values + step).tolist(), strict=True))

    def learn(self, fit: _Fit) -> None:
        values, left = np.array(list(fit.setting.values())), self.linear.problem.in_windows(fit.deviations)
        moved = values - self.values
        if np.isfinite(fit.cost + self.best.cost) and moved @ moved > 1e-4:
            self.slopes = self.slopes + np.outer(moved, left - self.left - moved @ self.slopes) / (
                moved @ moved
            )
        self.settled = 0.99 * self.best.cost < fit.cost < 1.01 * self.best.cost
        if fit.cost < self.best.cost:
            self.best, self.values, self.left = fit, values, left
        else:
            self.reach = max(np.abs(moved).max() / 2, 1e-6)


def _search(problem: _Problem, first: _Fit, progress: Progress) -> _Linear:
    def cost(fit: _Fit) -> float:
        """Once the gap is closed, the fewest changes win."""
        return max(fit.cost, CLOSED) / (1 - WORTH) ** len(fit.setting)

    def better(linear: _Linear, sets: Sequence[tuple[int, ...]]) -> _Fit | None:
        now = linear.fit
        best = min(linear.fitted(sets) if sets else [now], key=lambda fit: (cost(fit), fit.cost))
        closer = len(best.setting) == len(now.setting) and best.cost < now.cost / 2
        return best if closer or cost(best) < (1 - WORTH / 5) * cost(now) else None

    linear = _Linear(problem, first)
    for _ in range(MOST_CHANGES + 2):
        own, closed = tuple(sorted(linear.fit.setting)), linear.fit.cost < CLOSED
        progress("looking for remedies", len(own), None)
        sets = linear.proposals(len(own) + 1) if len(own) < MOST_CHANGES and not closed else []
        if own:  # one of its levers may be the wrong one, or no longer needed
            fewer = [own[:i] + own[i + 1 :] for i in range(len(own)) if own[1:]]
            sets += list(dict.fromkeys([own, *linear.proposals(len(own))[:5], *fewer]))
        best = better(linear, sets)
        if not best and len(own) < MOST_CHANGES and not closed:
            best = better(linear, linear.outsiders())
        if not best:
            break
        linear = _Linear(problem, best)
    return linear


def remedies(
    scheme: Scheme,
    movable: np.ndarray,
    reference: Scheme,
    verdict: Verdict,
    weights: Weights,
    own_names: Mapping[str, str],
    progress: Progress = silent,
) -> Remedies:
    """``scheme`` is the candidate as it was run for the ``verdict``, and ``movable`` a mask of its reactions.

    ``own_names`` are what its file calls the species that took the reference's names.
    """
    problem = _Problem(Levers(scheme, movable), reference, verdict, weights)
    (first,) = problem.runner([]).run([{}])
    with threadpool_limits(1, "blas"):  # so that results do not depend on the number of cores
        linear = _search(problem, first, progress)
    last, before, runner = linear.fit, first, problem.runner([linear.fit.setting])
    order: list[int] = []
    rows: list[tuple] = []
    while waiting := [lever for lever in last.setting if lever not in order]:
        fits = runner.run([{own: last.setting[own] for own in (*order, lever)} for lever in waiting])
        fit, lever = min(zip(fits, waiting, strict=True), key=lambda pair: _gap(pair[0].deviations))
        order.append(lever)
        rows.append((None, *_described(problem, lever, fit, before, own_names)))
        before = fit
    for rank, lever, fit, without in _alternatives(linear, order):
        rows.append((rank, *_described(problem, lever, fit, without, own_names)))
    changes = pd.DataFrame([(rank, *row) for rank, row in enumerate(rows, 1)], columns=COLUMNS)
    by_target: dict[str, Any] = {"target": list(weights)}
    for suffix, fit in (("", first), ("_left", last)):
        by_target[f"gap{suffix}"] = np.sqrt(np.mean(fit.deviations**2, axis=0))
        by_target[f"worst{suffix}"] = np.abs(fit.deviations).max(axis=0)
    return Remedies(
        changes.astype({"instead_of": "Int64"}),
        pd.DataFrame(by_target),
        _gap(first.deviations),
        _gap(last.deviations),
        [scenario.name for scenario in problem.scenarios],
        problem.levers.applied(last.setting),
    )


def _alternatives(linear: _Linear, order: Sequence[int]) -> list[tuple[int, int, _Fit, _Fit]]:
    """The rank of a change, a lever that can take its place, the fit with that, and the fit with neither."""
    last, swaps = linear.fit, []
    rests = [tuple(lever for lever in order if lever != gone) for gone in order]
    for i, rest in enumerate(rests):
        others = [lever for lever in _lowest(linear.extensions(rest), 4) if lever not in order]
        swaps += [(i, lever) for lever in others[: max(WIDTH // len(order), 1)]]
    if not swaps:
        return []
    neither = linear.problem.runner([last.setting]).run(
        [{k: last.setting[k] for k in rest} for rest in rests]
    )
    found = []
    for (i, lever), fit in zip(swaps, linear.fitted([(*rests[i], lever) for i, lever in swaps]), strict=True):
        without, closes = _gap(neither[i].deviations), _gap(neither[i].deviations) - _gap(last.deviations)
        if fit.setting and closes > 0 and without - _gap(fit.deviations) >= AS_GOOD * closes:
            found.append((i + 1, lever, fit, neither[i]))
    return sorted(found, key=lambda entry: entry[2].cost)


def _described(problem: _Problem, lever: int, fit: _Fit, before: _Fit, own_names: Mapping[str, str]) -> tuple:
    """The row of ``COLUMNS``, from ``reaction`` on."""
    levers, change = problem.levers, fit.setting[lever]
    channels = list(levers.scheme.reactions(levers.reactions(lever)))
    text, now = equation(channels[0], own_names), levers.now[lever]
    sources = ", ".join(dict.fromkeys(reaction.source() for reaction in channels))
    if levers.product[lever] != RATE:
        rows = [row for row in (levers.product[lever], levers.taken_from[lever]) if row >= 0]
        product, *other = (
            own_names.get(name, name) for name in levers.scheme.species.names_of(np.array(rows))
        )
        what, suggested = f"yield of {product}" + "".join(f" against {name}" for name in other), now + change
    elif channels[1:]:
        text, what, suggested = (
            text.partition(" =")[0],
            f"rate of all {len(channels)} channels",
            np.exp(change),
        )
    else:
        what, suggested = "rate", np.exp(change)
    gain = (before.deviations**2 - fit.deviations**2).sum(axis=0)
    return text, sources, what, now, suggested, _gap(fit.deviations), list(problem.weights)[gain.argmax()]
