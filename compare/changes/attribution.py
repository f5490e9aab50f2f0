"""Which changes moved a target: found by running schemes that lie between the two.

A group of changes is applied alone to the reference, and reverted alone from the candidate. The mean of
the two effects gives each partner half of any interplay between two groups, so that only interplay among
three or more is left in the remainder. A share is that effect's projection on the whole deviation, over
the hours of the scenario in which the target moved most.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Scenario
from compare import results
from compare.changes.diff import Difference
from compare.matching.rate_table import photolysis_by_name
from compare.matching.shared_chemistry import with_photolysis
from compare.score import denominator
from compare.targets import Weights, species_of
from compare.verdict import Verdict
from scheme import Scheme, edit
from scheme.support.jobs import run_jobs
from scheme.support.progress import Progress, silent

MOVED = 0.01  # the |deviation| from which a target counts as moved, unless its band is narrower
MIN_SHARED = 0.4  # of the larger scheme's species; with fewer, a scheme in between means little
FIRST_SINGLES = 6
WORTH_SPLITTING = 0.1  # a group's |share|
MAX_TARGETS = 16
MAX_REACTIONS = 100_000
REMAINDER = "unexplained remainder"
COLUMNS = ["target", "scenario", "deviation", "what", "share", "changes", "detail", "source"]


class Lever(NamedTuple):
    """One change that can be made alone: to a step, to a frequency, or to a pool's members."""

    step: int = -1
    light: str = ""
    member: tuple[str, str] | None = None


Group = tuple[Lever, ...]


def obstacle(diff: Difference) -> str:
    """Why changes cannot be reverted one by one, or nothing."""
    schemes = (diff.reference, diff.candidate)
    if diff.shared.sum() < MIN_SHARED * max(scheme.n_species for scheme in schemes):
        return "the schemes share too few species"
    if max(scheme.n_reactions for scheme in schemes) > MAX_REACTIONS:
        return f"a scheme has more than {MAX_REACTIONS:,} reactions"
    if diff.reference.emission_map != diff.candidate.emission_map:
        return "the schemes lump their precursors differently"
    return ""


def levers(diff: Difference) -> Group:
    """The changes, likeliest cause first.

    The reactions of a species that only one scheme has are no levers: they always stay in, and so count
    towards the change that makes the species.
    """
    rows = diff.changed[np.append(diff.shared, True)[diff.steps.reactants[diff.changed]].all(axis=1)]
    return (
        *(Lever(step=row) for row in rows.tolist()),
        *(Lever(light=name) for name in diff.photolysis_changes()),
        *(Lever(member=change) for change in diff.pool_changes()),
    )


def between(diff: Difference, everything: Group, applied: set[Lever]) -> Scheme:
    """The reference with the changes ``applied``, and with both schemes' species."""
    union, step_of_term = diff.union, diff.steps.of_term
    theirs = ~diff.present[0]
    for lever in everything:
        if lever.step >= 0:
            theirs[lever.step] = lever in applied
    used = diff.from_candidate == theirs[step_of_term]
    pools = {name: set(rows.tolist()) for name, rows in union.pools.items()}
    for lever in everything:
        if lever.member:
            pool, name = lever.member
            owner = diff.candidate if lever in applied else diff.reference
            if owner.species.position[name] not in owner.pools[pool]:
                pools[pool].remove(union.species.position[name])
    scheme = replace(
        union,
        terms=union.terms._replace(scale=union.terms.scale * used),
        pools={name: np.array(sorted(rows), np.int32) for name, rows in pools.items()},
        fixed=diff.reference.fixed,
    )
    lights = {
        j: light for j, light in photolysis_by_name(diff.candidate).items() if Lever(light=j) in applied
    }
    needed = np.bincount(union.terms.reaction, used, union.n_reactions) > 0
    return edit.select(with_photolysis(scheme, lights), needed, union.species.names)


@dataclass(frozen=True)
class _Experiment:
    diff: Difference
    levers: Group
    scenarios: Sequence[Scenario]
    weights: Weights
    cases: Sequence[tuple[str, str, np.ndarray, np.ndarray]]  # target, scenario, reference, candidate

    def progress_towards_candidate(self, applied: set[Lever]) -> np.ndarray:
        """For each case: 0 if the scheme in between is like the reference, and 1 if like the candidate."""
        scheme = between(self.diff, self.levers, applied)
        tables = results.run(scheme, self.scenarios, species_of(self.weights)).targets(self.weights)
        found = np.full(len(self.cases), np.nan)
        for i, (target, scenario, reference, candidate) in enumerate(self.cases):
            if scenario in tables:
                scale = denominator(reference[:, None], [target], tables[scenario].index)[:, 0]
                whole = (candidate - reference) / scale
                found[i] = (tables[scenario][target].to_numpy() - reference) / scale @ whole / (whole @ whole)
        return found

    def shares(self, groups: Sequence[Group]) -> dict[Group, np.ndarray]:
        states = [state for group in groups for state in (set(group), set(self.levers) - set(group))]
        found = np.array(list(run_jobs(_Experiment.progress_towards_candidate, states, self)))
        return dict(zip(groups, (found[0::2] + 1 - found[1::2]) / 2, strict=True))


def moved_targets(verdict: Verdict) -> pd.DataFrame:
    rows = verdict.by_target
    return rows[rows.deviation.abs() > np.minimum(MOVED, rows.band)].head(MAX_TARGETS)


def attribute(
    diff: Difference,
    verdict: Verdict,
    scenarios: Sequence[Scenario],
    weights: Weights,
    progress: Progress = silent,
) -> pd.DataFrame:
    """For each moved target, each group of changes with its share, largest first, then the remainder."""
    moved, everything = moved_targets(verdict), levers(diff)
    if moved.empty:
        return pd.DataFrame(columns=COLUMNS)
    cases = [
        (t, s, verdict.reference[s][t].to_numpy(), verdict.candidate[s][t].to_numpy())
        for t, s in zip(moved.target, moved.scenario, strict=True)
    ]
    needed = [scenario for scenario in scenarios if scenario.name in set(moved.scenario)]
    experiment = _Experiment(diff, everything, needed, {t: weights[t] for t in moved.target}, cases)
    # Each group costs two sets of runs, so large schemes and many scenarios get fewer.
    most_groups = int(np.clip(300_000 / (diff.union.n_reactions * len(needed) ** 0.5), 11, 60))
    shares = _search(experiment, most_groups, progress)
    described = {group: _describe(diff, group) for group in shares}
    rows = []
    for i, case in enumerate(moved.itertuples()):
        where = (case.target, case.scenario, case.deviation)
        for group in sorted(shares, key=lambda group: -np.nan_to_num(abs(shares[group][i]))):
            what, detail, source = described[group]
            rows.append((*where, what, shares[group][i], len(group), detail, source))
        rows.append((*where, REMAINDER, 1 - np.nansum([share[i] for share in shares.values()]), 0, "", ""))
    return pd.DataFrame(rows, columns=COLUMNS)


def _search(experiment: _Experiment, most: int, progress: Progress) -> dict[Group, np.ndarray]:
    """Try the likeliest changes alone and the rest together, then split the groups that matter."""
    everything = experiment.levers
    waiting = [(lever,) for lever in everything[:FIRST_SINGLES]] + [everything[FIRST_SINGLES:]]
    shares: dict[Group, np.ndarray] = {}
    tried = 0
    while waiting := [group for group in waiting if group]:
        progress("attributing", tried, None)
        shares |= experiment.shares(waiting)
        tried += len(waiting)
        sizes = {group: np.nan_to_num(np.abs(share)).max() for group, share in shares.items()}
        splittable = [group for group in shares if len(group) > 1 and sizes[group] > WORTH_SPLITTING]
        largest = max(splittable, key=lambda group: sizes[group] ** 2 / len(group) ** 0.5, default=())
        if not largest or tried + 2 > most:
            break
        del shares[largest]
        cut = max(1, round(len(largest) ** 0.6) - 1)  # the likelier part is kept small
        waiting = [largest[:cut], largest[cut:]]
    progress("attributing", tried, tried)
    return shares


def _describe(diff: Difference, group: Group) -> tuple[str, str, str]:
    described = [_describe_one(diff, lever) for lever in group[:50]]
    if len(group) == 1:
        return described[0]
    sources = Counter(source for _, _, source in described if source)
    common = [source for source, count in sources.most_common(2) if count > 1]
    names = [what for what, _, _ in described]
    title = f"{names[0]} and {names[1] if len(group) == 2 else f'{len(group) - 1} others'}"
    return title, f"tried together: {', '.join(names[:6])}{', …' * (len(group) > 6)}", "; ".join(common)


def _describe_one(diff: Difference, lever: Lever) -> tuple[str, str, str]:
    if lever.member:
        return diff.describe_pool(*lever.member)
    return diff.describe_photolysis(lever.light) if lever.light else diff.describe_with_kind(lever.step)
