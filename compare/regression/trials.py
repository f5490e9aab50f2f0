"""Put each change between two versions to the test: find a scenario that runs it, and measure its effect."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from boxmodel import Run, Scenario, run_scenarios
from compare.changes.attribution import Lever, between, levers
from compare.changes.change import Change
from compare.changes.diff import TOLERANCE, Difference, by_scheme
from compare.matching import rate_table
from compare.regression.scenarios import ScenarioMaker, coefficients, within_reach
from compare.results import tolerance
from compare.score import deviation
from compare.targets import Weights, species_of, target_table
from scheme import Scheme, edit
from scheme.species import COUNTERS, SOA
from scheme.support.progress import Progress, silent

LEAST_FLUX = 1e-4  # ppb over a run; less is no test
AMPLE_FLUX = 0.01  # ppb; with less, a better scenario is looked for
AMPLE_SHARE = 0.05  # of the loss of one of its reactants; likewise
# How much of a change a scenario feels, as a share of the most that any air does. A rate that was only
# changed in the cold is not tested at 298 K.
LEAST_FELT, AMPLE_FELT = 0.1, 0.5
MOST_GIVEN = 8  # of the given scenarios are looked at
MOST_ALONE = 20  # changes are also run one by one, if there are no more
WORK = 400_000  # scenarios times reactions, in one round
NO_PROCESS = {
    "deposition": "no given scenario deposits it (deposition_per_day)",
    "partitioning": "no given scenario condenses it (organic_aerosol)",
}


class Outcome(NamedTuple):
    """Both versions' runs of one scenario."""

    scenario: Scenario
    reference: pd.DataFrame  # ppb by hour
    candidate: pd.DataFrame | None  # None if the run failed
    error: str
    flux: np.ndarray  # ppb through each step, the larger of the two versions'


@dataclass(frozen=True)
class Trial:
    """How one change was tested, and what it did. Changes are fractions of the reference."""

    change: Change
    scenario: str = ""  # empty if it was not tested
    obstacle: str = ""  # and then why
    flux: float = 0.0  # ppb through its reactions in that scenario
    size: float = 0.0  # the relative change in k, or the change in a yield, at most 1
    targets: Mapping[str, float] = field(default_factory=dict)  # the furthest deviations, largest first
    together: Mapping[str, float] = field(default_factory=dict)  # the same, with all changes
    species: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # mean ppb before and after
    moved: Mapping[str, float] = field(default_factory=dict)  # of those species that both versions have
    failed: bool = False  # the candidate's run
    alone: bool = True  # the effects are of this change only, and not of all changes together


@dataclass(frozen=True)
class Trials:
    """Two whole versions under the same names, their changes, and each version's targets."""

    diff: Difference
    changes: Sequence[Change]
    given: Sequence[Scenario]
    weights: tuple[Weights, Weights]
    progress: Progress = silent
    _felt_in: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    def run(self) -> tuple[list[Trial], list[Outcome]]:
        """A trial for each change, and the runs of the scenarios that were made for them."""
        outcomes, best = self.search()
        trials = [
            self._trial(i, outcomes[best[i]]) if best[i] >= 0 else Trial(change, obstacle=self._obstacle(i))
            for i, change in enumerate(self.changes)
        ]
        names = {scenario.name for scenario in self.given}
        made = [o for i, o in enumerate(outcomes) if o.scenario.name not in names and (i in best or o.error)]
        return trials, made

    def search(self) -> tuple[list[Outcome], np.ndarray]:
        """All that was run, and for each change the position of the outcome that tests it, or -1."""
        outcomes: list[Outcome] = []
        best, score = np.full(len(self.changes), -1), np.zeros(len(self.changes))
        waiting = (np.diff(self._steps.indptr) > 0) & (self._largest > TOLERANCE)
        for scenarios in self._rounds(waiting, score):
            taken = {scenario.name for scenario in self.given} | {o.scenario.name for o in outcomes}
            named = scenarios if scenarios[0] in self.given else _apart(scenarios, taken)
            for outcome in self._run_both(named):
                flux, felt, ample = self._evidence(outcome)
                real = (flux >= LEAST_FLUX) & (felt >= LEAST_FELT)
                better = waiting & real & (ample | (flux * felt > 2 * score))
                best[better], score[better] = len(outcomes), (flux * felt)[better]
                waiting &= ~ample
                outcomes.append(outcome)
        return outcomes, best

    def _rounds(self, waiting: np.ndarray, score: np.ndarray) -> Iterator[list[Scenario]]:
        """The given scenarios; then emitted species in the best air; then the reactants, in three airs.

        ``waiting`` and ``score`` are by change, and the caller updates them between rounds.
        """
        if not waiting.any():
            return
        yield list(self.given[:MOST_GIVEN])
        maker, tried = self._maker, np.zeros((len(self._maker.airs), len(self.changes)), bool)
        most = int(np.clip(WORK // self.diff.reference.n_reactions, 1, 24))
        for attempt in range(4):
            # An emitted species at a realistic amount is the better test, even with a small flux.
            good_enough = [np.inf, 10 * LEAST_FLUX, LEAST_FLUX, LEAST_FLUX][attempt]
            rows = np.flatnonzero(waiting & (score < good_enough))
            if not len(rows):
                return
            steps, wanted = self._steps[rows], []
            estimates = [maker.estimate(air, directly=attempt > 0) for air in range(len(maker.airs))]
            fluxes = np.array([estimate.flux for estimate in estimates])
            fit = np.array([maker.fitness(air) for air in range(len(maker.airs))])
            # Halogens stay in marine air if that will do, though polar air has more of them.
            enough = np.where(maker.halogen_steps, 2 * AMPLE_FLUX, np.inf)
            felt = np.array([self._felt(air.scenario) for air in maker.airs])
            for i, row in enumerate(rows.tolist()):
                among = steps.indices[steps.indptr[i] : steps.indptr[i + 1]]
                usable = (felt[:, row] >= LEAST_FELT) & ~tried[:, row]
                flux = fluxes[:, among] * (felt[:, row] * usable)[:, None]
                worth = np.minimum(flux, enough[among]) * np.where(flux >= LEAST_FLUX, fit[:, among], 1e-9)
                # The airs come in the order of how common they are, so a later one must be clearly better.
                air = int(np.argmax(worth.max(axis=1) >= 0.5 * worth.max()))
                if flux[air].max() > max(2 * score[row], LEAST_FLUX / (10 if attempt else 1)):
                    wanted.append((air, int(among[worth[air].argmax()])))
                    tried[air, row] = attempt > 0
            if wanted:
                yield maker.scenarios(wanted, estimates, most)

    @cached_property
    def _maker(self) -> ScenarioMaker:
        return ScenarioMaker(self.diff, self._versions[0], self.given[0])

    @cached_property
    def _versions(self) -> list[Scheme]:
        """Each with the other's species too, so that one scenario suits both."""
        names = self.diff.union.species
        everything = Scheme.from_reactions("species", [], names)
        return [edit.join(scheme, everything) for scheme in (self.diff.reference, self.diff.candidate)]

    @cached_property
    def _steps(self) -> csr_array:
        """(changes, steps): those whose flux shows that a run has met a change."""
        table, species = self.diff.steps, self.diff.union.species
        found = []
        for change in self.changes:
            steps = np.array(change.steps if change.felt_through == "reactions" else (), int)
            if change.felt_through not in ("reactions", ""):
                mask = species.mask(change.species)
                using = np.append(mask, False)[table.reactants].any(axis=1)
                pooled = using & (table.driver >= rate_table.FIRST_POOL) & (change.member is not None)
                making = self.diff.any_term(self.diff.union.making(mask)[self.diff.union.terms.reaction])
                steps = np.flatnonzero(pooled if pooled.any() else using if using.any() else making)
            found.append(steps)
        starts = np.cumsum([0, *map(len, found)])
        columns = np.concatenate([np.zeros(0, int), *found])
        return csr_array((np.ones(len(columns)), columns, starts), shape=(len(found), len(table.driver)))

    def _yields(self, scenario: Scenario) -> tuple[np.ndarray, csr_array, csr_array]:
        """In a scenario's air: each step's k, (2, steps), and each version's yields, (steps, species)."""
        k = np.nan_to_num(coefficients(self.diff.union, scenario))
        return by_scheme(self.diff.union, self.diff.steps, self.diff.from_candidate, k)

    def _sizes(self, scenario: Scenario) -> np.ndarray:
        """By change: the largest relative change in k, or change in a yield, in a scenario's air."""
        totals, before, after = self._yields(scenario)
        size = np.abs(totals[1] - totals[0]) / np.maximum(np.abs(totals).max(axis=0), 1e-300)
        size = np.clip(abs(after - before).max(axis=1).toarray().ravel(), size, 1)
        found = csr_array(self._steps.multiply(size)).max(axis=1).toarray().ravel()
        processes = {
            "amount": True,
            "deposition": bool(scenario.deposition_per_day),
            "partitioning": scenario.organic_aerosol is not None,
        }
        for i, change in enumerate(self.changes):
            found[i] = processes.get(change.felt_through, bool(change.lights) or found[i])
        return found

    @cached_property
    def _largest(self) -> np.ndarray:
        scenarios = [*self.given[:MOST_GIVEN], *(air.scenario for air in self._maker.airs)]
        return np.max([self._sizes(scenario) for scenario in scenarios], axis=0)

    def _felt(self, scenario: Scenario) -> np.ndarray:
        """By change: its size in a scenario's air, as a share of its largest."""
        air = scenario.model_copy(update={"initial": {}, "emissions": {}}).fingerprint
        if air not in self._felt_in:
            self._felt_in[air] = self._sizes(scenario) / np.maximum(self._largest, TOLERANCE)
        return self._felt_in[air]

    def _evidence(self, outcome: Outcome) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By change: the ppb through it, how much of it was felt, and whether that is ample."""
        reactants, count = self.diff.steps.reactants, self.diff.union.n_species
        lost = np.bincount(
            reactants.ravel() % (count + 1), outcome.flux.repeat(reactants.shape[1]), count + 1
        )
        lost[count] = np.inf
        matters = (outcome.flux >= AMPLE_SHARE * lost[reactants].min(axis=1)) | (reactants[:, 0] < 0)
        flux, felt = self._steps @ outcome.flux, self._felt(outcome.scenario)
        return flux, felt, (self._steps @ (outcome.flux * matters) >= AMPLE_FLUX) & (felt >= AMPLE_FELT)

    @cached_property
    def _edited_products(self) -> csr_array:
        """(steps, species): where a yield differs between the versions, in any air."""
        found = csr_array((len(self.diff.steps.driver), self.diff.union.n_species))
        for air in self._maker.airs:
            _, before, after = self._yields(air.scenario)
            found += abs(after - before) > TOLERANCE
        return found

    @cached_property
    def _products(self) -> csr_array:
        union = self.diff.union
        return abs(rate_table.production(union, self.diff.steps, np.ones(len(union.terms.scale))))

    def _species_of(self, change: int, steps: np.ndarray) -> list[str]:
        """The products whose yields were edited; where a rate was, all products and the reactants."""
        diff, edited = self.diff, self.changes[change]
        if edited.felt_through != "reactions":
            names = [name for name in edited.species if name in diff.union.species]
        elif edited.kind == "yields" and (rows := self._edited_products[steps].indices).size:
            names = diff.union.species.names_of(rows)
        else:
            reactants = diff.steps.reactants[steps]
            rows = np.append(self._products[steps].indices, reactants[reactants >= 0])
            names = diff.union.species.names_of(rows)
        return [name for name in dict.fromkeys(names) if name not in COUNTERS]

    @cached_property
    def _recorded(self) -> list[str]:
        names = [
            name for i in range(len(self.changes)) for name in self._species_of(i, self._steps[[i]].indices)
        ]
        return list(dict.fromkeys([*species_of(self.weights[0]), *species_of(self.weights[1]), *names]))

    def _run(self, scheme: Scheme, scenarios: Sequence[Scenario]) -> Iterator[tuple[Run, np.ndarray]]:
        """Each scenario's run, and the ppb through each of the whole scheme's terms."""
        part, kept = within_reach(scheme, scenarios, self._recorded)
        seeded = all(scenario.organic_aerosol is not None for scenario in scenarios)
        names = [name for name in self._recorded if name in part.species or (name == SOA and seeded)]
        unreached = {n: 0.0 for weights in self.weights for n in species_of(weights) if n not in names}
        for run in run_scenarios(part, scenarios, names, tolerance(part), True, progress=self.progress):
            fluxes = np.zeros(len(kept))
            if run.fluxes is not None:
                fluxes[kept] = run.fluxes
            yield run if run.ppb is None else replace(run, ppb=run.ppb.assign(**unreached)), fluxes

    def _run_both(self, scenarios: Sequence[Scenario]) -> Iterator[Outcome]:
        """A scenario that the reference cannot run says nothing of the candidate, and is passed over."""
        diff, count = self.diff, len(self.diff.steps.driver)
        steps = (diff.steps.of_term[~diff.from_candidate], diff.steps.of_term[diff.from_candidate])
        runs = (self._run(scheme, scenarios) for scheme in self._versions)
        for scenario, (before, old), (after, new) in zip(scenarios, *runs, strict=True):
            flux = np.abs([np.bincount(steps[0], old, count), np.bincount(steps[1], new, count)]).max(axis=0)
            if before.ppb is not None:
                yield Outcome(scenario, before.ppb, after.ppb, after.error or "", flux)

    def _obstacle(self, i: int) -> str:
        change = self.changes[i]
        if not change.felt_through:
            return change.obstacle
        if change.felt_through in NO_PROCESS:
            return NO_PROCESS[change.felt_through]
        if self._largest[i] <= TOLERANCE:
            return "the box model has the same rates for both versions"
        return f"no scenario was found that puts {LEAST_FLUX:g} ppb through it"

    def _trial(self, i: int, outcome: Outcome) -> Trial:
        steps = self._steps[[i]].indices
        flux = outcome.flux[steps]
        size = float(self._largest[i])
        trial = Trial(self.changes[i], outcome.scenario.name, "", float(flux.sum()), size)
        if outcome.candidate is None:
            return replace(trial, failed=True)
        alone = self._alone(self.changes[i], outcome)
        shown = outcome.candidate if alone is None else alone
        species, moved = {}, {}
        for name in self._species_of(i, steps[flux >= min(LEAST_FLUX, flux.max())]):
            old, new, together = (
                float(t[name].mean()) if name in t else 0.0
                for t in (outcome.reference, shown, outcome.candidate)
            )
            species[name] = (old, new)
            if name in self.diff.reference.species and name in self.diff.candidate.species:
                # Neither another change's doing, nor what another change makes up for, is held against it.
                moved[name] = min(new - old, together - old, key=abs) / max(abs(old), 1e-30)
        joint = self._deviations(outcome.reference, outcome.candidate)
        targets = joint if alone is None else self._deviations(outcome.reference, alone)
        return replace(
            trial, targets=targets, together=joint, species=species, moved=moved, alone=alone is not None
        )

    def _deviations(self, reference: pd.DataFrame, candidate: pd.DataFrame) -> dict[str, float]:
        before, after = target_table(reference, self.weights[0]), target_table(candidate, self.weights[1])
        targets = [target for target in after if target in before]
        found = deviation(before[targets].to_numpy(), after[targets].to_numpy(), targets, before.index)
        furthest = found[np.abs(found).argmax(axis=0), np.arange(len(targets))].tolist()
        return dict(sorted(zip(targets, furthest, strict=True), key=lambda item: -abs(item[1])))

    @cached_property
    def _runnable(self) -> int:
        return sum(bool(change.felt_through) for change in self.changes)

    def _alone(self, change: Change, outcome: Outcome) -> pd.DataFrame | None:
        """The run of the reference with this change only, where that can be had."""
        runnable = self._runnable
        if runnable == 1:
            return outcome.candidate
        if runnable > MOST_ALONE or self.diff.union.n_reactions * runnable > WORK:
            return None
        if any(other is not change and set(other.steps) & set(change.steps) for other in self.changes):
            return None  # a step is exchanged as a whole
        applied = {Lever(member=change.member)} if change.member else {Lever(light=j) for j in change.lights}
        everything = levers(self.diff)
        applied = (applied or {Lever(step=step) for step in change.steps}) & set(everything)
        if not applied or (change.felt_through != "reactions" and not change.member):
            return None
        ((run, _),) = self._run(between(self.diff, everything, applied), [outcome.scenario])
        return run.ppb


def _apart(scenarios: Sequence[Scenario], taken: set[str]) -> list[Scenario]:
    """Each with a name that no other has."""
    found = []
    for scenario in scenarios:
        names = (f"{scenario.name} ({i})" if i > 1 else scenario.name for i in range(1, len(taken) + 2))
        name = next(name for name in names if name not in taken)
        taken.add(name)
        found.append(scenario.model_copy(update={"name": name}))
    return found
