"""Peak ozone over a grid of NOx and VOC."""

from collections.abc import Collection, Sequence
from itertools import product

import numpy as np
import pandas as pd

from boxmodel import Scenario
from compare import results
from scheme import InputError, Scheme
from scheme.support.progress import Progress, silent

FACTORS = 2.0 ** np.arange(-4, 4)  # times the scenario's amounts
NOX = ("NO", "NO2", "NOx")


def richest_in_nox(scenarios: Sequence[Scenario]) -> Scenario:
    """The scenario to draw isopleths for: with little NOx, ozone never rises above its initial value."""

    def nox(scenario: Scenario) -> float:
        given = scenario.mean_tables
        tables = ((given["initial"], 1), (given["held"], 1), (given["emissions"], scenario.duration_hours))
        return sum(table.get(name, 0.0) * hours for table, hours in tables for name in NOX)

    return max(scenarios, key=nox)


def scenario_vocs(scheme: Scheme, scenario: Scenario) -> list[str]:
    """The keys of a scenario's sources that are organic, but for methane."""
    others = {*scheme.species.inorganic_names, "CH4", *NOX}
    keys = [key for title in ("initial", "emissions", "held") for key in scenario.mean_tables[title]]
    return [key for key in dict.fromkeys(keys) if scheme.spelt(key) not in others]


def isopleths(
    scheme: Scheme, scenario: Scenario, vocs: Collection[str], progress: Progress = silent
) -> pd.DataFrame:
    """ppb of ozone at its highest hour, with a row per amount of NOx and a column per amount of ``vocs``.

    Initial, emitted and held amounts are scaled together, and the background stays. A failed run is NaN.
    """
    if "O3" in map(scheme.spelt, scenario.mean_tables["held"]):
        raise InputError(f"{scenario.name}: holds O3, so it has no isopleths")
    oxides = [key for table in scenario.mean_tables.values() for key in table if scheme.spelt(key) in NOX]
    rows, columns = _axis(scenario, oxides, "NOx"), _axis(scenario, vocs, "VOC")
    grid = []
    for nox, voc in product(FACTORS.tolist(), repeat=2):
        case = scaled(scaled(scenario, oxides, nox), vocs, voc)
        grid.append(case.model_copy(update={"name": f"NOx x{nox:g}, VOC x{voc:g}"}))
    found = results.run(scheme, grid, ["O3"], progress=progress).ppb
    peaks = [found[case.name].O3.max() if case.name in found else np.nan for case in grid]
    return pd.DataFrame(np.reshape(peaks, (len(FACTORS), -1)), rows, columns)


def scaled(scenario: Scenario, names: Collection[str], factor: float) -> Scenario:
    tables = {title: getattr(scenario, title) for title in ("initial", "emissions", "held")}
    update = {
        t: {k: v * factor if k in names else v for k, v in table.items()} for t, table in tables.items()
    }
    return scenario.model_copy(update={**update, "series": scenario.series.scaled(list(names), factor)})


def _axis(scenario: Scenario, names: Collection[str], what: str) -> pd.Index:
    labels = {"held": "held {}, ppb", "initial": "initial {}, ppb", "emissions": "{} emissions, ppb/h"}
    for title, label in labels.items():
        if total := sum(value for key, value in scenario.mean_tables[title].items() if key in names):
            return pd.Index(total * FACTORS, name=label.format(what))
    raise InputError(f"{scenario.name}: isopleths need a scenario with some {what}")
