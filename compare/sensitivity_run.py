"""``sensitivity``: which reactions matter, how sure the results are, and what would mend a scheme."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from compare import results
from compare.comparison import compare_schemes
from compare.experiment import opened
from compare.loading import (
    DEFAULT_SCENARIOS,
    alone,
    existing_files,
    loader_for,
)
from compare.matching.prepare import ScenarioSpec, SchemeSpec, files_of
from compare.report import sensitivity as report
from compare.report.files import provenance, records, write_folder
from compare.report.page import in_notebook
from compare.score import floor_of
from compare.sensitivity.analysis import analyse
from compare.sensitivity.constants import constants
from compare.sensitivity.monte_carlo import check_runs, usual_runs
from compare.sensitivity.tables import Tables
from compare.targets import held_targets, species_of, target_weights
from scheme import ComputationError, InputError
from scheme.support.notes import listing
from scheme.support.progress import Progress, silent
from scheme.support.text import sha256

_TABLES = ("sensitivities", "uncertainty", "shares", "constants")
FILES = ("report.html", "report.json", "remedies.csv", *(f"{name}.csv" for name in _TABLES))
MOST_ROWS = 20_000_000  # of sensitivities.csv
JSON_PRIORITIES = 50


class Sensitivity(Tables):
    """The result of ``analyse_sensitivity``. ``write(folder)`` makes its report.

    Attributes
    ----------
    sensitivities : DataFrame
        d ln(a target's mean over the hours) / d ln k, by scenario, target and reaction.
    uncertainty, means : DataFrame
        The median and the central 95% of each target by hour, and the range of its mean, in ppb.
    constants, shares, priorities : DataFrame
        Each constant's uncertainty, its share of the targets' variance, and those most worth measuring.
    remedies : Remedies or None
        With ``against``, the changes of rates and yields that would close the gap.

    Examples
    --------
    >>> largest = analyse_sensitivity(scheme, targets=["O3"], runs=0).sensitivities.head(3)
    """

    def write(self, folder: str | Path, command: str = "") -> list[str]:
        """Write the report and the tables into a folder, all or none. ``command`` is recorded in them.

        Returns a note on what an earlier analysis left there.
        """
        hashes = {str(path): sha256(path) for path in self.inputs if path.is_file()}
        hashes[f"{self.scheme.name} as it was run"] = self.scheme.fingerprint
        tables = {name: getattr(self, name) for name in _TABLES}
        if self.remedies:
            tables["remedies"] = self.remedies.changes
        content = {
            "command": command,
            "headline": self.headline,
            "runs": self.runs,
            "means": records(self.means),
            "priorities": records(self.priorities.head(JSON_PRIORITIES)),
            "remedies": self.remedies and self.remedies.summary(),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "inputs": hashes,
        }

        def page(_: Path) -> str:
            return report.render(self, provenance(command, hashes))

        return write_folder(folder, page, {}, content, tables, ["remedies.csv"], self.inputs)

    def _repr_html_(self) -> str:
        return in_notebook(self.headline, self.warnings, report.priority_table(self))


def analyse_sensitivity(
    scheme: SchemeSpec,
    *,
    vocs: Sequence[str] = (),
    against: SchemeSpec | None = None,
    scenarios: ScenarioSpec | None = None,
    targets: Sequence[str] | None = None,
    factors: str | Path | None = None,
    runs: int | None = None,
    seed: int = 0,
    own_inorganic: bool = False,
    aliases: str | Path | None = None,
    lumps: Mapping[str, str] | None = None,
    progress: Progress = silent,
    **load_options: Any,
) -> Sensitivity:
    """Each target's sensitivity to every rate constant, and the range that their uncertainty gives it.

    Parameters
    ----------
    scheme : Scheme, path or str
        A scheme, a file, or a built-in such as ``mcm-like:isoprene``.
    vocs, scenarios, targets, aliases, lumps, load_options
        As in ``compare_schemes``.
    against : Scheme, path or str, optional
        A reference. The scheme is then run as ``compare_schemes`` runs a candidate, with the reference's
        inorganic chemistry unless ``own_inorganic``, and ``remedies`` says what would close the gap.
    factors : path, optional
        A CSV file with the columns ``constant`` and ``factor``, which go before the built-in factors.
        A factor is one standard deviation of a log-normal.
    runs : int, optional
        Monte Carlo runs in each scenario: 500, or 200 above 10,000 reactions. With 0 there are no ranges.
    seed : int
        Of the Monte Carlo runs.

    Returns
    -------
    Sensitivity
        Its ``sensitivities`` are d ln(a target's mean over the hours) / d ln k, and its ``uncertainty`` is
        in ppb (SOA in µg m-3). It also has ``means``, ``shares``, ``priorities`` and ``constants``.

    Examples
    --------
    >>> found = analyse_sensitivity("mcm-like:ethane", targets=["HNO3"], runs=0)
    >>> list(found.sensitivities.columns)
    ['scenario', 'target', 'reaction', 'source', 'sensitivity']
    """
    if runs:
        check_runs(runs)
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    more: dict[str, Any]
    if against is None:
        if own_inorganic:
            raise InputError("--own-inorganic needs --against: without it, nothing is replaced")
        parts = opened(DEFAULT_SCENARIOS if scenarios is None else scenarios, targets)
        loader = loader_for([scheme], vocs, parts, aliases, lumps, load_options, progress)
        _, _, experiment = alone(scheme, loader, parts, targets, usual_air=scenarios is None)
        run, cases, names, notes = (
            experiment.reference,
            experiment.scenarios,
            experiment.targets,
            [*experiment.notes],
        )
        warnings = (
            [f"no scenario holds these precursors: {listing(experiment.absent)}"] if experiment.absent else []
        )
        tables = map(load_options.get, ("species_table", "vapour_pressures"))
        inputs, more = (
            existing_files(scheme, scenarios, aliases, *tables, *files_of(cases)),
            {"own_names": {}},
        )
    else:
        comparison = compare_schemes(
            against,
            scheme,
            vocs=vocs,
            scenarios=scenarios,
            targets=targets,
            own_inorganic=own_inorganic,
            aliases=aliases,
            lumps=lumps,
            attribute=False,
            mend=True,
            progress=progress,
            **load_options,
        )
        (candidate,) = comparison.candidates
        if candidate.verdict.failures:
            raise ComputationError(next(iter(candidate.verdict.failures.values())))
        run, names, inputs = candidate.scheme, list(candidate.verdict.targets), list(comparison.inputs)
        asked = {case.name for case in comparison.scenarios}  # and not those made to test changes
        cases = [case for case in candidate.verdict.scenarios if case.name in asked]
        notes, warnings = list(comparison.notes), comparison.warnings
        if candidate.verdict.missing:
            warnings.append(f"Missing in {run.name}, and so left out: {listing(candidate.verdict.missing)}")
        if len(candidate.masked):
            notes.append(
                f"{run.name}: all results are with the inorganic chemistry of {comparison.reference.name}"
            )
        more = {
            "own_names": candidate.own_names,
            "reference": comparison.reference.name,
            "remedies": candidate.remedies,
        }
    if not (weights := target_weights(run, names)):
        raise InputError(f"{run.name}: has none of the targets")
    if run.n_reactions * len(weights) * len(cases) > MOST_ROWS:
        raise InputError(
            f"there may be {MOST_ROWS:,} sensitivities at most: ask for fewer targets or scenarios"
        )
    uncertain, runs = constants(run, factors), usual_runs(run) if runs is None else runs
    found = results.run(run, cases, species_of(weights), True, progress).complete()
    ppb = found.targets(weights)
    analyses = {c.name: analyse(run, c, weights, ppb[c.name], uncertain, runs, seed, progress) for c in cases}
    warnings += [*found.warnings, *(text for analysis in analyses.values() for text in analysis.warnings)]
    faint = [t for t in weights if any(table[t].max() < floor_of(t) for table in ppb.values())]
    doubts = {
        "held by the scenarios, so that no reaction moves them": held_targets(run, cases, weights),
        "under their floors all through a scenario, so that their sensitivities there mean little": faint,
    }
    warnings += [f"targets that are {doubt}: {listing(some)}" for doubt, some in doubts.items() if some]
    return Sensitivity(
        scheme=run,
        uncertain=uncertain,
        analyses=analyses,
        runs=runs,
        notes=notes,
        warnings=list(dict.fromkeys(warnings)),
        inputs=[*inputs, *existing_files(factors)],
        **more,
    )
