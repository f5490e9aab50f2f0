"""The verdict on a reduced graft that was carried to another release of its host.

The full chemistry is grafted into that release too, so the verdict is on the reduction, and not on what the
host's own reactions have changed.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from boxmodel import default_targets
from boxmodel.cautions import absent_precursors
from compare.coverage import DEFAULT_COVERAGE
from compare.report.page import percent
from compare.score import DEFAULT_BAND
from compare.targets import held_targets, resolved, species_of, target_weights, with_usual
from compare.verdict import Bands, Gaps, Verdict
from reducer.graft.chemistry import adapted
from reducer.graft.fitting import conditions_in
from reducer.graft.grafting import Graft, without_idle_species
from reducer.graft.scoring import HostJudge, in_fitted_names
from reducer.graft.site import find_site
from reducer.graft.species import as_deposited
from reducer.graft.trimming import NITRATES, for_fitting, organic_nitrates, running
from reducer.graft.uptake import with_aerosol
from reducer.reference.cases import Goal
from reducer.reference.sampling import Purpose, Sampler, for_targets
from reducer.settings import RUNS
from reducer.validation import judgement, reference_tables
from scheme import InputError, Scheme
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent


class Rescored(NamedTuple):
    verdict: Verdict  # on the targets; its coverage counts the held species too
    held: Verdict | None
    endless: bool  # the scenarios were drawn from an envelope

    @property
    def sentence(self) -> str:
        verdict, coverage = self.verdict, self.verdict.coverage
        text = (
            f"In this host it is {verdict.sentence(f'the band of {verdict.bands}')}. The worst deviation in "
            f"{len(verdict.scenarios):,} runs is {percent(verdict.worst)}."
        )
        if self.held:
            astray = [*self.held.missing, *self.held.outside]
            text += f" Held species are off by at most {percent(self.held.worst)}"
            text += f" (outside their band: {listing(astray)})." if astray else "."
        if coverage and self.endless:
            text += f" {coverage.sentence}"
        return text


def rescored(
    graft: Graft,
    reference: Scheme,
    keep: Sequence[str] = (),
    scenarios: str = "troposphere",
    targets: Sequence[str] = (),
    band: float = DEFAULT_BAND,
    progress: Progress = silent,
) -> Rescored:
    """``reference`` holds the full chemistry of the graft's VOCs, alone or within the earlier host."""
    reference = without_idle_species(reference)
    site = find_site(graft.site.host, reference, keep)
    full = as_deposited(site, adapted(reference, site))
    vocs, candidate = full.scheme.precursors, in_fitted_names(graft)
    if set(vocs) != set(candidate.precursors):
        raise InputError(
            f"{reference.name}: is the chemistry of {listing(vocs)}, but the graft is that of "
            f"{listing(candidate.precursors)}"
        )
    conditions = with_aerosol(conditions_in(scenarios, site, full, {}), full.scheme, full.new)
    sampler = Sampler(for_targets(conditions, targets), dict.fromkeys(vocs, 1.0), seed=0)
    names = [resolved(target, [full.scheme]) for target in with_usual(targets, default_targets(full.scheme))]
    made = for_fitting(site, full, sampler.draw(Purpose.FLUXES, RUNS.fluxes // 2, 1), ()).made
    runs, whole = sampler.draw(Purpose.VERDICT, RUNS.verdict), HostJudge(site, full, made).reference
    candidate = replace(candidate, class_weights={NITRATES: organic_nitrates(graft.chemistry.scheme)})

    goal = Goal(tuple(names), (), (), tuple(name for name in made if name not in names), vocs)
    exact, reduced = (target_weights(scheme, goal.columns) for scheme in (whole, candidate))
    if lacking := [name for name in names if name not in exact]:
        raise InputError(f"{reference.name}: has no target {listing(lacking)} in this host")
    truth = reference_tables(running(whole, runs, species_of(exact)), exact, runs, progress)
    absent = absent_precursors(whole, runs)
    gaps = Gaps(absent, held=held_targets(whole, runs, exact), fatal=bool(absent))
    sizes = graft.scheme.n_species, graft.scheme.n_reactions
    blank = Verdict("graft", *sizes, names, {}, {}, Bands(band), {}, gaps, runs, vocs)
    found = judgement(goal, blank, running(candidate, runs, species_of(reduced)), reduced, truth)
    return Rescored(*found.covering(DEFAULT_COVERAGE if sampler.endless else 1.0), sampler.endless)
