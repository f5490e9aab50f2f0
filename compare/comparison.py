"""Compare candidates with a reference: load, put on common ground, run, score and explain."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from boxmodel import Scenario, cache
from compare import isopleths as ozone
from compare import results
from compare.aerosol import compositions
from compare.baseline import Baseline, is_baseline, read_baseline
from compare.changes import attribution
from compare.changes.diff import Difference, difference
from compare.experiment import Experiment, fitted, opened
from compare.findings import Candidate, Findings
from compare.loading import (
    DEFAULT_SCENARIOS,
    contents_of,
    existing_files,
    loader_for,
    named_apart,
    unused_names,
    with_ordinary_vocs,
    without_absent,
)
from compare.matching import shared_chemistry
from compare.matching.names import Match
from compare.matching.prepare import (
    Loader,
    Prepared,
    ScenarioSpec,
    SchemeSpec,
    files_of,
    protocol_of,
)
from compare.measurements import against_measurements
from compare.regression.review import review
from compare.regression.versions import Versions, as_versions
from compare.report.figures import band_grid
from compare.report.files import write_reports
from compare.report.page import in_notebook, verdict_table
from compare.score import DEFAULT_BAND
from compare.sensitivity.analysis import with_uncertainty
from compare.sensitivity.constants import constants
from compare.sensitivity.remedies import remedies
from compare.targets import held_targets, scored_targets, species_of, target_weights
from compare.verdict import Bands, Gaps, Verdict, absent_gases
from scheme import ComputationError, InputError, Scheme
from scheme.edit import reachable, select
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent

MOST_TO_MEND = 5_000  # reactions in a candidate, unless remedies are asked for
MOST_IDLE = 10_000  # changed reactions without flux that are named; all are counted


class Comparison(Findings):
    """The result of ``compare_schemes``. ``write(folder)`` makes its reports.

    Attributes
    ----------
    within_band : bool
        True if every candidate is.
    headline : str
    notes, warnings : list of str
    summary : DataFrame
        A row per candidate, with its size and its ``worst`` and ``mean`` deviation as fractions.
    deviations : DataFrame
        Both schemes' ppb and the deviation, by candidate, scenario, target and hour.
    changes, matches, attribution : DataFrame
        What differs, how the species were matched, and each change's share in the targets that moved.
    budgets : DataFrame
        Net ppb of HOx, NOx and Ox by process, with a column per scheme.

    Examples
    --------
    >>> compare_schemes(scheme, scheme).summary.worst.tolist()
    [0.0]
    """

    def write(self, folder: str | Path, command: str = "") -> list[str]:
        """Write the reports into a folder, all or none. ``command`` is recorded in them.

        Returns a note on what an earlier reduction left there.
        """
        return write_reports(self, folder, command)

    def plot(self) -> Any:
        """A matplotlib figure of each target's worst case."""
        return band_grid(self.verdicts)

    def _repr_html_(self) -> str:
        return in_notebook(self.headline, self.warnings, verdict_table(self.verdicts))


def compare_schemes(
    reference: SchemeSpec,
    candidates: SchemeSpec | Sequence[SchemeSpec],
    *,
    vocs: Sequence[str] = (),
    scenarios: ScenarioSpec | None = None,
    targets: Sequence[str] | None = None,
    band: float = DEFAULT_BAND,
    bands: Mapping[str, float] | None = None,
    own_inorganic: bool = False,
    aliases: str | Path | None = None,
    lumps: Mapping[str, str] | None = None,
    attribute: bool = True,
    isopleths: bool = False,
    mend: bool | None = None,
    uncertainty: bool = False,
    factors: str | Path | None = None,
    progress: Progress = silent,
    **load_options: Any,
) -> Comparison:
    """Score candidates against a reference, list what differs, and trace the deviations to those changes.

    Where a candidate is another version of the reference, each change in the whole mechanism is tested,
    if need be in a scenario that is made for it.

    Parameters
    ----------
    reference : Scheme, path or str
        A scheme, a file, a built-in such as ``explicit:butane``, or a baseline. The scenarios and targets
        of a baseline are the defaults.
    candidates : Scheme, path, str or a list of them
    vocs : list of str
        The precursors.
    scenarios : str, path or list of Scenario, optional
        As for ``load_scenarios``. The default is ``aumont2005``.
    targets : list of str, optional
        Species, sums, class totals or ``SOA``.
    band : float
        The largest allowed deviation, as a fraction.
    bands : dict, optional
        Exceptions to ``band``, by target.
    own_inorganic : bool
        Leave each candidate its own inorganic chemistry and light. Another version always keeps them.
    aliases : path, optional
        A CSV file of further names for species.
    lumps : dict, optional
        The species that stands for a VOC in the candidates, and in a reference that lacks it.
    attribute : bool
        Find each change's share in the deviations.
    isopleths : bool
        Also map the peak ozone over NOx and VOC.
    mend : bool, optional
        Look for the rates and yields that would close each candidate's gap. By default that is done where
        deviations were to be attributed and cannot be.
    uncertainty : bool
        Set the reference's own range beside the band. It never changes a verdict.
    factors : path, optional
        The uncertainties behind that range, as in ``analyse_sensitivity``.
    load_options
        They go to ``load_scheme``.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> compare_schemes("explicit:ethane", scheme, targets=["O3"], attribute=False).within_band
    True
    """
    Bands(band, bands or {})  # a slip is refused before anything is loaded
    specs = [candidates] if isinstance(candidates, SchemeSpec) else list(candidates)
    if not specs:
        raise InputError("name at least one candidate")
    if stored := [spec for spec in specs if _is_stored(spec)]:
        raise InputError(f"{stored[0]}: a baseline can only be the reference, which comes first")
    baseline = read_baseline(str(reference)) if _is_stored(reference) else None
    default: ScenarioSpec = baseline.scenarios if baseline else DEFAULT_SCENARIOS
    parts = opened(default if scenarios is None else scenarios, targets)
    if baseline:  # what the reference was read with holds for the candidates, unless it is given anew
        options = dict(baseline.options)
        stored_aliases, stored_lumps = options.pop("aliases", None), options.pop("lumps", None)
        aliases, lumps = aliases or stored_aliases, lumps or stored_lumps
        if all(map(protocol_of, specs)):  # built-in schemes take no options for files
            options = {key: value for key, value in options.items() if key == "vapour_pressures"}
        load_options = options | {key: value for key, value in load_options.items() if value is not None}
    loader = loader_for([reference, *specs], vocs, parts, aliases, lumps, load_options, progress)
    first = _stored_reference(baseline, loader) if baseline else loader.reference(reference)
    rest = [loader.candidate(spec, first) for spec in specs]
    if baseline and not (baseline.whole or baseline.whole_inorganic):
        # Keep what the reference's species can reach.
        names = first.scheme.species.names
        for i, prepared in enumerate(rest):
            reached = reachable(prepared.scheme, [*names, *prepared.scheme.precursors])
            rest[i] = prepared._replace(scheme=select(prepared.scheme, reached, names))
    versions = [as_versions(first, prepared) for prepared in rest]
    if any(versions):
        before = baseline.contents if baseline else contents_of(reference)
        versions = [
            v and v.with_contents(before, contents_of(s)) for v, s in zip(versions, specs, strict=True)
        ]
    if all(versions) and not baseline:
        first = with_ordinary_vocs(first)
    own_inorganic = own_inorganic or all(versions)
    first, *rest = named_apart([first, *rest], [reference, *specs])
    cases = fitted(parts, first, [] if baseline else rest)  # a baseline was run without the candidates
    if scenarios is None and not baseline:
        cases = without_absent(cases, first.scheme)
    experiment = Experiment.of(first, rest, cases, targets or (baseline.targets if baseline else None))
    experiment = experiment if own_inorganic else experiment.without_sun()
    limits = experiment.bands(band, bands or {})
    uncertain = constants(experiment.reference, factors) if uncertainty or factors else None
    if baseline:
        baseline.check(cases, experiment.wanted)
    found = _stored_results(baseline, experiment, cases) if baseline else experiment.run_reference(progress)
    judged, warnings = [], list(found.warnings)
    for scheme, prepared, pair in zip(experiment.candidates, rest, versions, strict=True):
        one = _judge(
            experiment, found, scheme, prepared.matches, pair, limits, own_inorganic, attribute, progress
        )
        one = replace(one, own_names=_own_names(prepared))
        unexplained = attribute and one.obstacle and one.scheme.n_reactions <= MOST_TO_MEND
        if mend or (mend is None and unexplained):
            try:
                one = _mended(one, experiment, own_inorganic or pair is not None, progress)
            except ComputationError as error:  # which must not cost the verdict
                warnings.append(f"No remedies were found: {error}")
        judged.append(one)
    if uncertain:
        verdicts, stalled = with_uncertainty(
            [c.verdict for c in judged], experiment.reference, uncertain, progress
        )
        judged = [replace(c, verdict=verdict) for c, verdict in zip(judged, verdicts, strict=True)]
        warnings += stalled
    schemes = [experiment.reference, *(candidate.scheme for candidate in judged)]
    measured = [against_measurements(s, experiment.scenarios, limits, progress=progress) for s in schemes]
    grids = {}
    if isopleths:
        case = ozone.richest_in_nox(experiment.scenarios)
        organics = ozone.scenario_vocs(experiment.reference, case)
        grids = {scheme.name: ozone.isopleths(scheme, case, organics, progress) for scheme in schemes}
    tables = map(load_options.get, ("species_table", "vapour_pressures"))
    inputs = existing_files(reference, *specs, aliases, scenarios, factors, *tables, *files_of(cases))
    return Comparison(
        experiment.reference,
        judged,
        cases,
        own_inorganic,
        [*unused_names(loader, first, rest), *experiment.notes, *_count_notes(experiment.reference, judged)],
        experiment.unscored(),
        inputs,
        found.budgets,
        grids,
        warnings,
        [verdict for verdict, _ in filter(None, measured)],
        compositions(schemes, experiment.scenarios, [c.verdict for c in judged]),
    )


def _own_names(prepared: Prepared) -> dict[str, str]:
    """What the species that took the reference's names were called once their file had been read."""
    as_read = (prepared.uncut or prepared.scheme).species
    return {name: own for own, name in prepared.renamed.items() if own in as_read and own != name}


def _mended(
    candidate: Candidate, experiment: Experiment, own_inorganic: bool, progress: Progress
) -> Candidate:
    """With its remedies. Inorganic reactions that it was lent are not its to change."""
    scheme, asked = candidate.scheme, experiment.scenarios  # and not those that were made to test changes
    tables = {scenario.name: candidate.verdict.reference[scenario.name] for scenario in asked}
    verdict = replace(candidate.verdict, reference=tables, scenarios=asked)
    weights = target_weights(scheme, [target for target in verdict.targets if target not in verdict.missing])
    movable = ~shared_chemistry.replaceable(experiment.reference, scheme) | own_inorganic
    if verdict.failures or not (weights and movable.any()):
        return candidate
    return replace(
        candidate,
        remedies=remedies(
            scheme, movable, experiment.reference, verdict, weights, candidate.own_names, progress
        ),
    )


def _count_notes(reference: Scheme, candidates: Sequence[Candidate]) -> list[str]:
    return [
        f"{c.name}: its {c.verdict.reactions:,} reactions are the reference's {reference.n_reactions:,}, "
        "split or joined in another way"
        for c in candidates
        if c.verdict.reactions != reference.n_reactions and not any(c.counts.values())
    ]


def _judge(
    experiment: Experiment,
    reference: results.Results,
    candidate: Scheme,
    matches: Sequence[Match],
    versions: Versions | None,
    bands: Bands,
    own_inorganic: bool,
    attribute: bool,
    progress: Progress,
) -> Candidate:
    own_inorganic = own_inorganic or versions is not None
    # An unchanged scheme, as in most regression checks, has the results of a reference that was just run.
    same = reference.key == cache.key(candidate, list(experiment.scenarios))
    same = same and target_weights(candidate, experiment.weights) == experiment.weights
    scheme, kept = candidate, np.ones(len(candidate.terms.scale), bool)
    if not (own_inorganic or same):
        # The scheme that is run starts with those of the candidate's terms that it kept.
        scheme = shared_chemistry.with_common_chemistry(experiment.reference, candidate, experiment.lights)
        kept = ~shared_chemistry.replaceable(experiment.reference, candidate)[candidate.terms.reaction]
    targets = [t for t in scored_targets(scheme, experiment.targets) if t in experiment.weights]
    targets += [t for t in experiment.targets if scored_targets(scheme, [t])[0] not in experiment.weights]
    weights = target_weights(scheme, targets)
    if same:
        found = replace(reference, warnings=())
    else:
        found = results.run(scheme, experiment.scenarios, species_of(weights), True, progress)
    tables = (reference.targets(experiment.weights), found.targets(weights))
    assert reference.fluxes is not None
    fluxes = found.fluxes if found.fluxes is not None else np.zeros(len(scheme.terms.scale))
    candidate_fluxes = np.zeros(len(kept))
    candidate_fluxes[kept] = fluxes[: kept.sum()]
    progress(f"comparing the reactions of {candidate.name}", 0, None)
    # A frequency that the reference does not use may have been replaced too, and must be listed.
    lights = dict.fromkeys([*experiment.reference.photolyses, *(() if own_inorganic else scheme.photolyses)])
    listed = replace(experiment.reference, photolyses=tuple(lights))
    diff = difference(listed, candidate, np.concatenate([reference.fluxes, candidate_fluxes]))
    gaps = _gaps(experiment, candidate, diff, not own_inorganic, bool(found.failures))
    verdict = Verdict(
        candidate.name,
        candidate.n_species,
        candidate.n_reactions,
        targets,
        *tables,
        bands,
        found.failures,
        gaps,
        experiment.scenarios,
        experiment.vocs,
    )
    moved = not attribution.moved_targets(verdict).empty
    obstacle = (attribution.obstacle(diff) if attribute else "it was not asked for") if moved else ""
    shares = pd.DataFrame(columns=attribution.COLUMNS)
    if moved and not obstacle:
        as_run = difference(experiment.reference, scheme, np.concatenate([reference.fluxes, fluxes]))
        both = {target: {**experiment.weights[target], **members} for target, members in weights.items()}
        shares = attribution.attribute(as_run, verdict, experiment.scenarios, both, progress)
    if versions:
        reviewed, verdict = review(versions, verdict, (experiment.weights, weights), progress)
        diff, counts, changes = versions.diff, reviewed.counts, reviewed.table
    else:
        reviewed, counts, changes = None, diff.counts(), diff.table(masking=not own_inorganic)
    added, removed = diff.species_only_in(diff.candidate), diff.species_only_in(diff.reference)
    matched = pd.DataFrame(matches, columns=Match._fields)
    return Candidate(
        scheme,
        verdict,
        counts,
        added,
        removed,
        changes,
        shares,
        obstacle,
        found.budgets,
        matched,
        found.warnings,
        reviewed,
    )


def _gaps(experiment: Experiment, candidate: Scheme, diff: Difference, masking: bool, failed: bool) -> Gaps:
    """It is fatal that no change was tested, or that a precursor was not which is named or has changed."""
    gaps = Gaps(
        experiment.absent,
        experiment.lacking[candidate.name],
        experiment.foreign_targets,
        held_targets(experiment.reference, experiment.scenarios, experiment.weights),
        fatal=bool(experiment.absent and not experiment.whole),
    )
    if failed:  # its fluxes are not all known
        return gaps
    steps, others, nothing = diff.idle(masking)
    if masking:  # sinks of inorganic species that the common chemistry never makes are beside the point
        steps = steps[~diff.inorganic[steps]]
        nothing = nothing and bool(len(steps) or others)
    union, inorganic = diff.union, diff.union.species.inorganic_names
    fatal = gaps.fatal or nothing
    if experiment.absent:
        theirs = reachable(union, [*inorganic, *experiment.absent]) & ~reachable(union, inorganic)
        fatal = fatal or bool(diff.any_term(theirs[union.terms.reaction])[steps].any())
    if masking and not fatal:
        absent = union.using(absent_gases(union, experiment.scenarios))
        aside = diff.any_term(absent[union.terms.reaction])[steps]
        gaps = replace(gaps, without_partner=list(map(diff.title, steps[aside][:MOST_IDLE].tolist())))
        steps = steps[~aside]
    idle = [*map(diff.title, steps[:MOST_IDLE].tolist()), *others]
    return replace(gaps, idle=idle, idle_count=len(steps) + len(others), fatal=fatal)


def _stored_results(baseline: Baseline, experiment: Experiment, cases: Sequence[Scenario]) -> results.Results:
    name = baseline.scheme.name
    if shared_chemistry.uses_sun(baseline.scheme) != shared_chemistry.uses_sun(experiment.reference):
        raise InputError(
            f"{name}: the baseline was run under KPP's SUN and a candidate is not: use --own-inorganic"
        )
    if absent := [voc for voc in baseline.scheme.emitted if voc not in experiment.vocs]:
        raise InputError(f"{name}: the baseline was run with {absent[0]}, which a candidate lacks")
    if lacking := set(species_of(experiment.weights)) - set(next(iter(baseline.results.ppb.values()))):
        raise InputError(f"{name}: the baseline holds no results for {', '.join(sorted(lacking))}")
    # The same conditions may have come from a file of another name.
    stored = {scenario.fingerprint: baseline.results.ppb[scenario.name] for scenario in baseline.scenarios}
    return replace(baseline.results, ppb={case.name: stored[case.fingerprint] for case in cases})


def _is_stored(spec: SchemeSpec) -> bool:
    return not isinstance(spec, Scheme) and is_baseline(spec)


def _stored_reference(baseline: Baseline, loader: Loader) -> Prepared:
    scheme = baseline.scheme
    if loader.vocs and {loader.find(scheme, {}, voc) for voc in loader.vocs} != set(scheme.emitted):
        raise InputError(
            f"{scheme.name}: the baseline was made for other VOCs ({listing(scheme.emitted, 8)})"
        )
    return Prepared(scheme, {}, baseline.whole, uncut=baseline.uncut)
