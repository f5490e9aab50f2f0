"""One run with its budgets: ``simulate --budgets``."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from boxmodel import Scenario, run_scenarios
from boxmodel.conditions.ambient import columns, mean_air
from boxmodel.run import result_table
from compare.budgets.families import family_budgets
from compare.budgets.organics import OrganicBudgets
from compare.budgets.species import species_budgets
from scheme import ComputationError, Scheme
from scheme.support.output import atomic_folder, stale_outputs
from scheme.support.progress import Progress, silent
from scheme.support.tables import write_csv

MAX_SPECIES_BUDGETS = 10_000


@dataclass(frozen=True)
class Budgets:
    """The result of ``simulate_budgets``. ``write(folder)`` makes a page and a CSV file for each table.

    Attributes
    ----------
    series : DataFrame
        What ``simulate`` gives.
    tables : dict of DataFrame
        The budgets by name, most in ppb. docs/budgets.md lists them with their units.
    notes : list of str

    Examples
    --------
    >>> "carbon" in simulate_budgets(scheme, scenario).tables
    True
    """

    title: str
    series: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    notes: Sequence[str]

    def write(self, folder: str | Path, inputs: Iterable[str | Path] = ()) -> list[str]:
        """A CSV file per table and ``budgets.html``, all or none, and never in place of one of ``inputs``.

        Returns a note on any tables that an earlier run left.
        """
        from compare.report.budget_page import FIGURES, render
        from compare.report.figures import saved_in

        with atomic_folder(folder, inputs) as stage, saved_in(stage):
            page = render(self.title, self.tables, [*self.series.attrs.get("warnings", ()), *self.notes])
            (stage / "budgets.html").write_text(page, encoding="utf-8", errors="replace")
            for name, table in self.tables.items():
                write_csv(table.reset_index() if table.index.name else table, stage / f"{name}.csv", digits=9)
        organic = [f"{name}.csv" for name in (*FIGURES, "closure", "leading_species")]
        return stale_outputs(Path(folder), organic, [f"{name}.csv" for name in self.tables], inputs)


def simulate_budgets(
    scheme: Scheme,
    scenario: Scenario,
    species: Iterable[str] | None = None,
    rtol: float | None = None,
    progress: Progress = silent,
) -> Budgets:
    """Run a scenario, and account for each of some species by reaction, and for carbon and nitrogen by class.

    The budgets are integrals along the solver's own steps, so the run is the same as without them.

    Parameters
    ----------
    scheme, scenario, species, rtol
        As in ``simulate``.

    Returns
    -------
    Budgets

    Examples
    --------
    >>> ozone = simulate_budgets(scheme, scenario, ["O3"]).tables["species_budgets"]
    """
    wanted = columns(scheme, scenario, species)
    names = list(dict.fromkeys(name for parts in wanted.values() for name in parts))
    (whole,) = run_scenarios(
        scheme, [scenario], [*scheme.species.names, *names], rtol, True, progress=progress
    )
    run = whole if whole.ppb is None else replace(whole, ppb=whole.ppb.iloc[:, : scheme.n_species])
    names = [name for name in names if name in scheme.species]  # SOA has no budget of its own
    if run.ppb is None or run.fluxes is None:
        raise ComputationError(run.error)
    progress("budgets", 0, None)
    tables = {
        "species_budgets": species_budgets(scheme, run, names[:MAX_SPECIES_BUDGETS]),
        "family_budgets": family_budgets(scheme, run.fluxes),
    }
    notes = []
    if len(names) > MAX_SPECIES_BUDGETS:
        notes.append(f"Only the first {MAX_SPECIES_BUDGETS:,} species have budgets.")
    unknown = np.isnan(scheme.species.count("C")) | np.isnan(scheme.species.count("N"))
    peak = run.ppb.to_numpy().max(axis=0) * unknown
    named = f"{(peak > 0).sum():,} species of unknown formula, led by {scheme.species.names[peak.argmax()]}"
    if peak[scheme.species.mask(scheme.precursors)].any() or (peak > 0).mean() > 0.5:
        notes.append(f"There are no carbon and nitrogen budgets, because of {named}: give a species table.")
    else:
        temperature = float(mean_air(scenario).temperature)
        tables |= _organic_tables(OrganicBudgets(scheme, run, temperature))
        if peak.any():
            notes.append(f"Carbon and nitrogen leave out {named}.")
        if "CO2" not in scheme.species:
            notes.append("The scheme does not count CO2, so its carbon cannot close.")
    progress("budgets", 1, 1)
    series = result_table(scheme, scenario, whole, wanted)
    return Budgets(f"Budgets of {scheme.name} in {scenario.name}", series, tables, notes)


def _organic_tables(organics: OrganicBudgets) -> dict[str, pd.DataFrame]:
    return {
        "closure": organics.closure(),
        "carbon": organics.carbon_table(),
        "chain_length": organics.chain_length(),
        "group_number": organics.group_number(organics.secondary),
        "parent_group_number": organics.group_number(organics.parent_sized),
        "groups_per_carbon": organics.groups_per_carbon(),
        "nitrogen": organics.nitrogen_table(),
        "volatility": organics.volatility(),
        "solubility": organics.solubility(),
        "leading_species": organics.leading_species(),
    }
