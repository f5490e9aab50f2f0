"""What a scenario means for a scheme: the air, the light and the amounts, as numbers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from boxmodel.conditions.scenario import NOX, PRECURSOR, Light, Scenario
from scheme import InputError, Photolysis, Scheme
from scheme.edit import variable_values
from scheme.rates import air_density, saturation_pressure
from scheme.species import FAMILIES
from scheme.support.errors import did_you_mean

DEFAULT_TARGETS = ("O3", "NO", "NO2", "OH", "HO2", "H2O2", "HNO3", "CO", "HCHO", "PAN")
_PART_OF_AIR = {"M": "pressure", "O2": "pressure", "N2": "pressure", "H2O": "water"}


class Air(NamedTuple):
    temperature: np.ndarray  # K
    density: np.ndarray  # molecule cm-3
    water: np.ndarray  # molecule cm-3


def default_targets(scheme: Scheme) -> list[str]:
    """Those of the score's default targets that the scheme has, and its precursors."""
    return [name for name in dict.fromkeys([*DEFAULT_TARGETS, *scheme.precursors]) if name in scheme.species]


def columns(scheme: Scheme, species: Iterable[str] | None) -> dict[str, list[str]]:
    """Each name that is asked for, with the species that it adds up: ``ozone``, ``NOx`` or ``MVK+MACR``."""
    found = {}
    for name in default_targets(scheme) if species is None else species:
        text = scheme.spelt(name)
        parts = [text] if scheme.holds(text) else FAMILIES.get(text.upper(), text).split("+")
        found[name] = [scheme.spelt(part.strip()) for part in parts]
        for part in found[name]:
            if part not in scheme.species and scheme.holds(part):
                lump = " and ".join(scheme.metadata["emission_map"][part])
                raise InputError(f"{scheme.name}: {part} is no species of its own; ask for its lump, {lump}")
            scheme.species.index(part)
    return found


def summed(ppb: pd.DataFrame, wanted: Mapping[str, list[str]]) -> pd.DataFrame:
    """``hour``, then the ``columns``, from a table by hour with each of their species."""
    if any(parts != [name] for name, parts in wanted.items()):
        ppb = pd.DataFrame({name: ppb[parts].sum(axis=1) for name, parts in wanted.items()})
    return ppb[list(wanted)].reset_index(allow_duplicates=True)


def variables(scheme: Scheme, scenario: Scenario) -> dict[str, float]:
    """The values of those of AtChem2's variables that the scheme's rates use."""
    return variable_values(scheme, scenario.variables, f"put it in [variables] of {scenario.name}")


def daily_value(cycle: Sequence[float] | None, constant: float | None, hours: np.ndarray) -> np.ndarray:
    """A daily cycle at local solar hours, or the constant if there is no cycle."""
    if cycle is None:
        return np.full(np.shape(hours), constant, float)
    return np.interp(hours, np.arange(len(cycle)) * 24 / len(cycle), cycle, period=24)


def air(scenario: Scenario, hours: np.ndarray | float = 0.0) -> Air:
    """The air at local solar hours."""
    hours, daily = np.asarray(hours), scenario.daily
    temperature = daily_value(daily.temperature, scenario.temperature, hours)
    density = air_density(temperature, scenario.pressure)
    if scenario.water is not None or daily.water is not None:
        fraction = daily_value(daily.water, scenario.water, hours)
    else:
        humidity = daily_value(daily.relative_humidity, scenario.relative_humidity, hours)
        fraction = humidity / 100 * saturation_pressure(temperature) / scenario.pressure
    return Air(temperature, density, fraction * density)


def sun_path(scenario: Scenario) -> tuple[float, float]:
    """(a, b) such that cos z = a - b cos(2 pi hour / 24)."""
    if scenario.latitude is None:
        return float(np.cos(np.radians(scenario.zenith or 0.0))), 0.0
    latitude, declination = np.radians([scenario.latitude, scenario.solar_declination()])
    return float(np.sin(latitude) * np.sin(declination)), float(np.cos(latitude) * np.cos(declination))


def kpp_sun(scenario: Scenario, hours: np.ndarray) -> np.ndarray:
    """KPP's SUN, lit from 04:30 to 19:30. In a chamber it is 1 while the lamps are on."""
    if scenario.zenith is not None:
        return np.full(np.shape(hours), float(scenario.zenith < 90))
    from_noon = np.minimum(np.abs(hours % 24 - 12) / 7.5, 1)
    return (1 + np.cos(np.pi * from_noon**2)) / 2


def frequencies(lights: Sequence[Photolysis], given: Sequence[Light], cos_zenith: np.ndarray) -> np.ndarray:
    """s-1, (lights, angles), with the scenario's own frequencies in place of those that it names."""
    lit = cos_zenith > 0
    cosine = np.where(lit, cos_zenith, 1.0)
    values = {light.name: light.by_day(cosine) for light in lights}
    by_case = {name.upper(): name for name in values}
    # Tables first, so that a fraction of J(NO2) follows a J(NO2) that was itself replaced.
    for entry in sorted(given, key=lambda entry: (entry.frequency is None, entry.name not in ("J4", "j4"))):
        name = entry.name or entry.reaction or ""
        name = name if name in values else by_case.get(name.upper(), name)
        if name not in values or any(light.sun_power for light in lights if light.name == name):
            raise InputError(
                f"[[photolysis]]: the scheme uses no frequency {name}{did_you_mean(name, values)}"
            )
        if entry.zenith and entry.frequency:
            dusk = entry.zenith[-1] < 90  # a table that stops short falls to zero at the horizon
            angles, table = [*entry.zenith, *[90] * dusk], [*entry.frequency, *[0] * dusk]
            values[name] = np.interp(np.degrees(np.arccos(cosine)), angles, table)
        elif "J4" in values:
            values[name] = values["J4"] * (entry.fraction_of_jno2 or 0.0)
        else:
            raise InputError("[[photolysis]]: fraction_of_jno2 needs a scheme that uses J4, the MCM's J(NO2)")
    return np.array([values[light.name] * lit for light in lights]).reshape(len(lights), *lit.shape)


def amounts(scheme: Scheme, scenario: Scenario) -> dict[str, dict[str, float]]:
    """The scenario's tables by the scheme's own species: ``precursor`` shared out, lumped VOCs mapped."""
    mapping = scheme.metadata.get("emission_map", {})
    tables = {}
    for title, table in scenario.tables.items():
        where = f"{scenario.name}: [{title}]"
        resolved: dict[str, float] = {}
        for key, value in table.items():
            if key == NOX and title == "held":
                continue
            shares = _shares(scheme, scenario) if key == PRECURSOR else {_spelt(scheme, key, where): 1.0}
            for name, share in shares.items():
                for species, moles in mapping.get(name, {name: 1.0}).items():
                    if title == "deposition":  # a rate, which is not shared out
                        resolved[species] = value
                    else:
                        resolved[species] = resolved.get(species, 0.0) + value * share * moles
        tables[title] = resolved
    tables["held"] = {name: tables["initial"].get(name, 0.0) for name in scheme.fixed} | tables["held"]
    tables["initial"] |= tables["held"]
    if NOX in scenario.held:
        no, no2 = (tables["initial"].get(_spelt(scheme, n, scenario.name), 0.0) for n in ("NO", "NO2"))
        share = no / (no + no2) if no + no2 else 0.2
        tables["initial"] |= {"NO": share * scenario.held[NOX], "NO2": (1 - share) * scenario.held[NOX]}
    return tables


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
    mapping, own = scheme.metadata.get("emission_map", {}), scheme.spelt(name)
    if scheme.holds(own):
        return own
    hint = did_you_mean(name, [PRECURSOR, *mapping, *scheme.species.names])
    if name == NOX:
        hint = " (give NO and NO2; only [held] takes their sum)"
    if name in _PART_OF_AIR:
        hint = f" (it is set by the key {_PART_OF_AIR[name]})"
    raise InputError(f"{where}: {scheme.name} has no species {name}{hint}")
