"""Schemes against the measurements of their scenarios: the score, and bias and error by species."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from boxmodel import Scenario
from boxmodel.conditions.scenario import HOUR, PRECURSOR
from boxmodel.conditions.series import MEASURED
from compare import results
from compare.targets import held_targets, resolved, species_of, target_weights
from compare.verdict import Bands, Gaps, Verdict
from scheme import InputError, Scheme
from scheme.support.progress import Progress, silent

COLUMNS = ["scheme", "species", "points", "measured_ppb", "modelled_ppb", "bias_ppb", "rmse_ppb"]
COLUMNS += ["normalised_bias", "normalised_error", "correlation"]


def measured_table(scenario: Scenario) -> pd.DataFrame:
    """ppb by hour, with NaN in the gaps. The start is left out, since the scenario sets it."""
    columns = {n: pd.Series(c.values, c.seconds / HOUR) for n, c in scenario.series.of(MEASURED).items()}
    table = pd.DataFrame(columns).sort_index().rename_axis("hour")
    during = (table.index > 0) & (table.index <= scenario.duration_hours + 1e-9)
    return table[during].dropna(axis=1, how="all")


def as_target(name: str, scheme: Scheme) -> str:
    """A measured quantity in the scheme's own names, or as it is if the scheme lacks it."""
    with suppress(InputError):
        return "+".join(scheme.emitted) or name if name == PRECURSOR else resolved(name, [scheme])
    return name


def against_measurements(
    scheme: Scheme,
    scenarios: Sequence[Scenario],
    bands: Bands,
    only: Sequence[str] = (),
    progress: Progress = silent,
) -> tuple[Verdict, Sequence[str]] | None:
    """The verdict at the measurements' own times, and the runs' warnings. None without measurements."""
    scenarios = [
        s.model_copy(update={"series": s.series.renamed(scheme.spelt)})
        for s in scenarios
        if s.series.of(MEASURED)
    ]
    tables = {s.name: table for s in scenarios if not (table := measured_table(s)).empty}
    own = {name: as_target(name, scheme) for table in tables.values() for name in table}
    if foreign := [name for name in only if as_target(name, scheme) not in own.values()]:
        raise InputError(f"no scenario has a measurement of {foreign[0]}")
    own = {name: t for name, t in own.items() if not only or t in [as_target(n, scheme) for n in only]}
    if not own:
        return None
    cases = [
        s.model_copy(update={"output_hours": tuple(np.minimum(tables[s.name].index, s.duration_hours))})
        for s in scenarios
        if s.name in tables
    ]
    known = target_weights(scheme, own.values())
    weights = {name: known[target] for name, target in own.items() if target in known}
    found = results.run(scheme, cases, species_of(weights), True, progress)
    measured = {case: table.reindex(columns=list(own)) for case, table in tables.items()}
    modelled = {
        case: table.reindex(measured[case].index, method="nearest")
        for case, table in found.targets(weights).items()
    }
    gaps, sizes = Gaps(held=held_targets(scheme, cases, weights)), (scheme.n_species, scheme.n_reactions)
    verdict = Verdict(scheme.name, *sizes, list(own), measured, modelled, bands, found.failures, gaps)
    return verdict, found.warnings


def statistics(verdicts: Sequence[Verdict]) -> pd.DataFrame:
    """A row per scheme and species, over all scenarios that ran.

    Bias is modelled less measured. It and the mean absolute error are normalised by the measured mean.
    """
    rows = []
    for verdict in verdicts:
        for species, points in verdict.deviations.dropna().groupby("target", sort=False):
            seen, made = points.reference_ppb, points.candidate_ppb
            error, mean = made - seen, seen.mean() if seen.mean() > 0 else np.nan
            varied = len(seen) > 2 and seen.nunique() > 1 and made.nunique() > 1
            linked = seen.corr(made) if varied else np.nan
            absolute = (seen.mean(), made.mean(), error.mean(), np.sqrt((error**2).mean()))
            relative = (error.mean() / mean, error.abs().mean() / mean, linked)
            rows.append((verdict.name, species, len(points), *absolute, *relative))
    return pd.DataFrame(rows, columns=COLUMNS)
