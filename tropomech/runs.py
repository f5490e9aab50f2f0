"""The box model's runs for scripts, in which a sub-mechanism is lent the built-in inorganic chemistry.

The functions of the same names in ``boxmodel`` run a scheme exactly as it is.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

import boxmodel
from boxmodel import Run, Scenario
from reference_mechs.lending import with_lent_chemistry
from scheme import Scheme
from scheme.support.progress import Progress, silent


def simulate(
    scheme: Scheme,
    scenario: Scenario,
    species: Iterable[str] | None = None,
    rtol: float | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """``hour``, then a column of ppb per species or sum; by default the targets, and SOA in µg m-3.

    The table's ``attrs["warnings"]`` say what makes the run doubtful, and ``attrs["notes"]`` what was lent.
    """
    whole, notes = _completed(scheme, [scenario])
    table = boxmodel.simulate(whole, scenario, species, rtol, progress)
    table.attrs["notes"] = notes
    return table


def reaction_rates(scheme: Scheme, scenario: Scenario, progress: Progress = silent) -> pd.DataFrame:
    """``hour``, then each reaction's rate at that moment in ppb per hour, under its number and equation."""
    whole, notes = _completed(scheme, [scenario])
    table = boxmodel.reaction_rates(whole, scenario, progress)
    table.attrs["notes"] = notes
    return table


def run_scenarios(
    scheme: Scheme,
    scenarios: Sequence[Scenario],
    species: Iterable[str] | None = None,
    rtol: float | None = None,
    fluxes: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
    cache: bool = False,
) -> list[Run]:
    """A Run for each scenario. ``rtol`` bounds each step's error in the worst species.

    With ``cache``, results that were slow to get are kept on disk and reused. The fluxes of lent reactions
    come after the scheme's own.
    """
    whole, notes = _completed(scheme, scenarios)
    runs = boxmodel.run_scenarios(whole, scenarios, species, rtol, fluxes, jobs, progress, cache)
    return [replace(run, notes=notes) for run in runs]


def _completed(scheme: Scheme, scenarios: Sequence[Scenario]) -> tuple[Scheme, list[str]]:
    """The scheme to run, and the notes that lending added."""
    whole = with_lent_chemistry(scheme, (name for scenario in scenarios for name in scenario.species_names()))
    return whole, list(whole.metadata.get("notes", ()))[len(scheme.metadata.get("notes", ())) :]
