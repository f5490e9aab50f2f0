"""What a scenario means for a scheme: the air and the amounts, as numbers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from boxmodel.conditions.scenario import HOUR, NOX, PRECURSOR, Scenario
from boxmodel.conditions.series import HELD, VARIABLES, Column
from scheme import InputError, Scheme
from scheme.edit import variable_values
from scheme.rates import air_density, saturation_pressure
from scheme.species import BACKGROUND_GASES, FAMILIES, SOA
from scheme.support.errors import did_you_mean

DEFAULT_TARGETS = ("O3", "NO", "NO2", "OH", "HO2", "H2O2", "HNO3", "CO", "HCHO", "PAN")
LEAST_NOX = 1e-4  # ppb; NOx that is held in proportion could not come back from zero
_PART_OF_AIR = {"M": "pressure", "O2": "pressure", "N2": "pressure", "H2O": "water"}


class Air(NamedTuple):
    temperature: np.ndarray  # K
    density: np.ndarray  # molecule cm-3
    water: np.ndarray  # molecule cm-3
    area: np.ndarray  # µm2 cm-3 of aerosol


def default_targets(scheme: Scheme) -> list[str]:
    """Name the species that are scored unless others are asked for.

    Parameters
    ----------
    scheme : Scheme

    Returns
    -------
    list of str
        Those of the score's default targets that the scheme has, and its precursors.

    Examples
    --------
    >>> default_targets(scheme)
    ['O3', 'NO', 'NO2', 'OH', 'HO2', 'H2O2', 'HNO3', 'CO', 'HCHO', 'PAN', 'C2H6']
    """
    return [name for name in dict.fromkeys([*DEFAULT_TARGETS, *scheme.precursors]) if name in scheme.species]


def default_columns(scheme: Scheme, scenario: Scenario) -> list[str]:
    return [*default_targets(scheme), *[SOA] * (scenario.organic_aerosol is not None)]


def columns(scheme: Scheme, scenario: Scenario, species: Iterable[str] | None) -> dict[str, list[str]]:
    """Each name that is asked for, with the species that it adds up: ``ozone``, ``NOx`` or ``MVK+MACR``."""
    found = {}
    for name in default_columns(scheme, scenario) if species is None else species:
        text = scheme.spelt(name)
        if text.upper() == SOA and text not in scheme.species:
            found[name] = [SOA]
            continue
        parts = [text] if scheme.holds(text) else FAMILIES.get(text.upper(), text).split("+")
        found[name] = [scheme.spelt(part.strip()) for part in parts]
        for part in found[name]:
            if part not in scheme.species and scheme.holds(part):
                lump = " and ".join(scheme.emission_map[part])
                raise InputError(f"{scheme.name}: {part} is no species of its own; ask for its lump, {lump}")
            scheme.species.index(part)
    return found


def summed(ppb: pd.DataFrame, wanted: Mapping[str, list[str]]) -> pd.DataFrame:
    """``hour``, then the ``columns``, from a table by hour with each of their species."""
    if any(parts != [name] for name, parts in wanted.items()):
        ppb = pd.DataFrame({name: ppb[parts].sum(axis=1) for name, parts in wanted.items()})
    return ppb[list(wanted)].reset_index(allow_duplicates=True)


def variables(scheme: Scheme, scenario: Scenario, seconds: np.ndarray | float = 0.0) -> dict[str, Any]:
    """The values of those of AtChem2's variables that the scheme's rates use."""
    given = scenario.variables | {name: c.at(seconds) for name, c in scenario.series.of(VARIABLES).items()}
    if scenario.aerosol_area:
        given = {"ASA": 1e-8 * scenario.aerosol_area} | given
    return variable_values(scheme, given, f"put it in [variables] of {scenario.name}")


def course(scenario: Scenario, key: str, seconds: np.ndarray | float, default: float = np.nan) -> np.ndarray:
    """A key's value at seconds since the start: by the series, or its daily cycle, or as a constant."""
    if key in scenario.series:
        return scenario.series[key].at(seconds)
    if cycle := getattr(scenario.daily, key, None):
        hours = scenario.start_hour + np.asarray(seconds) / HOUR
        return np.interp(hours, np.arange(len(cycle)) * 24 / len(cycle), cycle, period=24)
    constant = getattr(scenario, key, None)
    return np.full(np.shape(seconds), constant if isinstance(constant, int | float) else default, float)


def air(scenario: Scenario, seconds: np.ndarray | float = 0.0) -> Air:
    temperature, pressure = (course(scenario, key, seconds) for key in ("temperature", "pressure"))
    density, series = air_density(temperature, pressure), scenario.series
    as_fraction = scenario.water is not None or scenario.daily.water
    if "water" in series or (as_fraction and "relative_humidity" not in series):
        fraction = course(scenario, "water", seconds)
    else:
        humidity = course(scenario, "relative_humidity", seconds)
        fraction = humidity / 100 * saturation_pressure(temperature) / pressure
    return Air(temperature, density, fraction * density, course(scenario, "aerosol_area", seconds))


def sampled_times(scenario: Scenario) -> np.ndarray:
    """Seconds that stand for the run in a mean or a range."""
    varies = scenario.varying_air or scenario.series
    return np.linspace(0, scenario.duration_hours * HOUR, 1001 if varies else 1)


def mean_air(scenario: Scenario) -> Air:
    if scenario.varying_air:
        return Air(*np.mean(air(scenario, sampled_times(scenario)), axis=1))
    return air(scenario)


def is_folded(scheme: Scheme, name: str) -> bool:
    """Whether it is a background gas that the scheme has no species for, so its amount has no effect."""
    return name.upper() in BACKGROUND_GASES and not scheme.holds(scheme.spelt(name))


def _parts(scheme: Scheme, scenario: Scenario, key: str, where: str) -> Iterator[tuple[str, float, float]]:
    """The species that a key stands for, each with its share of ``precursor``, and its moles in a lump."""
    if is_folded(scheme, key):
        return
    shares = _shares(scheme, scenario) if key == PRECURSOR else {_spelt(scheme, key, where): 1.0}
    for name, share in shares.items():
        for species, moles in scheme.emission_map.get(name, {name: 1.0}).items():
            yield species, share, moles


def followed(scheme: Scheme, scenario: Scenario, kind: str) -> dict[str, list[tuple[Column, float]]]:
    """The species whose amounts or emissions follow the series, each as a weighted sum of its columns."""
    found: dict[str, list[tuple[Column, float]]] = {}
    lights = {light.name.upper() for light in scheme.photolyses}
    for key, column in scenario.series.of(kind).items():
        if kind != HELD or (key != NOX and (scheme.holds(key) or key.upper() not in lights)):
            try:
                for species, share, moles in _parts(scheme, scenario, key, scenario.series.source):
                    found.setdefault(species, []).append((column, share * moles))
            except InputError as error:
                raise InputError(f'{error}; [columns] can rename a column, or mark it "ignore"') from None
    return found


def overridden(scheme: Scheme, scenario: Scenario, title: str) -> list[str]:
    """The keys of a table that the series gives too."""
    given = set(map(scheme.spelt, scenario.series.of(title)))
    return [key for key in getattr(scenario, title) if scheme.spelt(key) in given] if given else []


def amounts(scheme: Scheme, scenario: Scenario) -> dict[str, dict[str, float]]:
    """The scenario's tables by the scheme's own species: ``precursor`` shared out, lumped VOCs mapped.

    Amounts that the series holds are those of the start. Its emissions are not among these.
    """
    tables = {}
    for title, table in scenario.tables.items():
        resolved: dict[str, float] = {}
        skipped = [*overridden(scheme, scenario, title), *[NOX] * (title == "held")]
        for key, value in table.items():
            parts = () if key in skipped else _parts(scheme, scenario, key, f"{scenario.name}: [{title}]")
            for species, share, moles in parts:  # a rate of deposition is not shared out
                resolved[species] = (
                    value if title == "deposition" else resolved.get(species, 0.0) + value * share * moles
                )
        tables[title] = resolved
    for species, columns in followed(scheme, scenario, HELD).items():
        start = sum(weight * float(column.at(0.0)) for column, weight in columns)
        tables["held"][species] = tables["held"].get(species, 0.0) + start
    given = scheme.constants | tables["initial"]
    tables["held"] = {name: given.get(name, 0.0) for name in scheme.fixed} | tables["held"]
    tables["initial"] |= tables["held"]
    if (nox := held_nox(scenario)) is not None:
        no, no2 = (tables["initial"].get(_spelt(scheme, n, scenario.name), 0.0) for n in ("NO", "NO2"))
        share, total = no / (no + no2) if no + no2 else 0.2, float(nox.at(0.0))
        tables["initial"] |= {"NO": share * total, "NO2": (1 - share) * total}
    return tables


def held_nox(scenario: Scenario) -> Column | None:
    if column := scenario.series.of(HELD).get(NOX):
        return column._replace(values=np.maximum(column.values, LEAST_NOX))
    return Column(np.zeros(1), np.array([scenario.held[NOX]])) if NOX in scenario.held else None


def _shares(scheme: Scheme, scenario: Scenario) -> dict[str, float]:
    where = f"{scenario.name}: [mixture]"
    shares = {_spelt(scheme, name, where): share for name, share in scenario.mixture.items()}
    shares = shares or dict.fromkeys(scheme.emitted, 1.0)
    if not shares:
        raise InputError(f"{scheme.name}: scenario {scenario.name} has a precursor: name it with --voc")
    total = sum(shares.values())
    return {name: share / total for name, share in shares.items()}


def _spelt(scheme: Scheme, name: str, where: str) -> str:
    """The scheme's spelling of a name that may be in other letter case. ``where`` starts an error."""
    mapping, own = scheme.emission_map, scheme.spelt(name)
    if scheme.holds(own):
        return own
    hint = did_you_mean(name, [PRECURSOR, *mapping, *scheme.species.names])
    if name == NOX:
        hint = " (give NO and NO2; only [held] takes their sum)"
    if name.upper() in ("T", "P", "RH"):
        hint = " (for the weather, give a column its unit, as in T (K), P (hPa) or RH (%))"
    if name in _PART_OF_AIR:
        hint = f" (it is set by the key {_PART_OF_AIR[name]})"
    raise InputError(f"{where}: {scheme.name} has no species {name}{hint}")
