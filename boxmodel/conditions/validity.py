"""The conditions that a reduced scheme was made for, and whether a scenario lies within them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from boxmodel.conditions import ambient
from boxmodel.conditions.envelope import Envelope
from boxmodel.conditions.scenario import NOX, PRECURSOR, Scenario
from scheme.rates import saturation_pressure
from scheme.support.text import read_table

CORNERS = 1000  # of an envelope whose ranges depend on one another are tried
Ranges = Mapping[str, Sequence[float]]
"""By quantity: its lowest and highest value."""


class Quantity(NamedTuple):
    label: str
    unit: str
    slack: float  # beyond a range that is worth no word, in that unit


QUANTITIES = {
    row["name"]: Quantity(row["label"], row["unit"], row.number("slack"))
    for row in read_table(Path(__file__).parents[1] / "data" / "quantities.csv", Quantity._fields)
}


def _values(scenario: Scenario, vocs: Sequence[str], south: bool = False) -> dict[str, list[float]]:
    """What each quantity takes in a run. ``south`` mirrors it into the other hemisphere."""
    times, tables = ambient.sampled_times(scenario), scenario.mean_tables
    air, pressure = ambient.air(scenario, times), ambient.course(scenario, "pressure", times)
    vapour = air.water / air.density * pressure

    def total(table: Mapping[str, float], *names: str) -> float:
        return sum(value for name, value in table.items() if name.upper() in map(str.upper, names))

    start, nox, organics = scenario.initial | tables["held"], ("NO", "NO2"), (PRECURSOR, *vocs)
    values = {
        "temperature": air.temperature.tolist(),
        "pressure": pressure.tolist(),
        "relative_humidity": (100 * vapour / saturation_pressure(air.temperature)).tolist(),
        "light_scale": [float(ambient.course(scenario, "light_scale", times).mean())],
        "nox": [tables["held"].get(NOX) or total(start, *nox)],
        "precursor": [total(start, *organics)],
        **{name: [total(start, name)] for name in ("o3", "co", "ch4")},
        "nox_emitted": [24 * total(tables["emissions"], *nox)],
        "precursor_emitted": [24 * total(tables["emissions"], *organics)],
        "dilution_per_day": [float(ambient.course(scenario, "dilution_per_day", times).mean())],
        "deposition_per_day": [scenario.deposition_per_day],
        "duration_hours": [scenario.duration_hours],
    }
    if scenario.organic_aerosol is not None:
        values["organic_aerosol"] = [scenario.organic_aerosol]
    if scenario.aerosol_area:
        values["aerosol_area"] = [scenario.aerosol_area]
    if scenario.latitude is not None:
        sign, series = -1 if south else 1, scenario.series
        declination = (
            series["declination"].mean() if "declination" in series else scenario.solar_declination()
        )
        values["latitude"], values["declination"] = [sign * scenario.latitude], [sign * declination]
    return values


def ranges_of(given: Envelope | Sequence[Scenario], vocs: Sequence[str]) -> dict[str, list[float]]:
    """The ranges that an envelope or some scenarios span. A shorter run is part of a longer one."""
    if isinstance(given, Envelope):
        points = [np.zeros(given.axes), np.ones(given.axes)]
        if type(given) is not Envelope:
            points.extend(np.random.default_rng(0).uniform(-1, 2, (CORNERS, given.axes)).clip(0, 1))
        given = [given.scenario(point, "corner") for point in points]
    found: dict[str, list[float]] = {"duration_hours": [0]}
    for scenario in given:
        for name, values in _values(scenario, vocs).items():
            found.setdefault(name, []).extend(values)
    return {name: [float(f"{end(values):.7g}") for end in (min, max)] for name, values in found.items()}


def outside_ranges(ranges: Ranges, scenarios: Sequence[Scenario], vocs: Sequence[str]) -> list[str]:
    """A sentence for each quantity that some scenario takes outside its range."""

    def excesses(scenario: Scenario, south: bool) -> dict[str, tuple[float, float]]:
        found: dict[str, tuple[float, float]] = {}
        for name, values in _values(scenario, vocs, south).items():
            low, high = ranges.get(name, (-np.inf, np.inf))
            excess, value = max((max(low - value, value - high), value) for value in values)
            found |= {name: (excess, value)} if excess > QUANTITIES[name].slack else {}
        return found

    by_scenario = [min(excesses(s, False), excesses(s, True), key=len) for s in scenarios if ranges]
    warnings = []
    for name, (label, unit, _) in QUANTITIES.items():
        cases = [
            (*found[name], s.name) for s, found in zip(scenarios, by_scenario, strict=False) if name in found
        ]
        if cases:
            (_, value, scenario), (low, high) = max(cases), ranges[name]
            others = f" and {len(cases) - 1} more" if len(cases) > 1 else ""
            span = f"{low:g} to {high:g}" if high > low else f"{low:g}"
            warnings.append(
                f"{label} of {value:.6g} {unit} in {scenario}{others} "
                f"is outside the {span} {unit} of the reduction"
            )
    return warnings


def typical_values(scenario: Scenario, vocs: Sequence[str]) -> dict[str, float]:
    """One number for each quantity: the lowest, where it varies."""
    return {name: min(values) for name, values in _values(scenario, vocs).items()}


class _Words(NamedTuple):
    feel: str
    nox: str
    season: str  # empty under lamps
    lifted: bool


def _words(found: Mapping[str, list[float]]) -> _Words:
    kelvin, nox, season = max(found["temperature"]), found["nox"][0], ""
    if "latitude" in found:
        sun = np.sign(found["latitude"][0]) * found["declination"][0]
        season = "summer" if sun > 12 else "winter" if sun < -12 else "spring or autumn"
        season = "the tropics" if abs(found["latitude"][0]) < 23.5 else season
    return _Words(
        "cold" if kelvin < 265 else "cool" if kelvin < 285 else "warm" if kelvin < 305 else "hot",
        f"{'low' if nox < 0.3 else 'moderate' if nox < 10 else 'high'} NOx",
        season,
        min(found["pressure"]) < 0.8 * max(found["pressure"]),
    )


def in_brief(scenario: Scenario, vocs: Sequence[str]) -> str:
    """Its air, as in "cold, low NOx, winter, 500 hPa"."""
    found = _values(scenario, vocs)
    feel, nox, season, lifted = _words(found)
    height = f"{'lifted to ' if lifted else ''}{min(found['pressure']) / 100:.0f} hPa"
    return ", ".join(filter(None, [feel, nox, season.removeprefix("the "), height]))


def in_words(scenario: Scenario, vocs: Sequence[str]) -> str:
    """The same with numbers: "cold air (228 K) at 270 hPa, low NOx (0.03 ppb), 2 ppb of precursor, ..."."""
    found = _values(scenario, vocs)
    (feel, nox, season, lifted), light = _words(found), found["light_scale"][0]
    kelvin, pascal = found["temperature"], found["pressure"]
    air = f"{feel} air ({max(kelvin):.0f} K) at {pascal[0] / 100:.0f} hPa"
    if lifted:
        air = f"a parcel lifted to {min(pascal) / 100:.0f} hPa and {min(kelvin):.0f} K"
    words = [air, f"{nox} ({found['nox'][0]:.3g} ppb)", f"{found['precursor'][0]:.3g} ppb of precursor"]
    if season:
        latitude = abs(found["latitude"][0])
        words.append(season if "tropics" in season else f"{season} at {latitude:.0f} degrees")
    if not 0.6 <= light <= 1.6:
        words.append("dim light" if light < 0.6 else "strong light")
    if scenario.deposition_per_day > 1:
        words.append("fast deposition")
    words += [f"{seed:.2g} µg m-3 of seed" for seed in found.get("organic_aerosol", ())]
    return ", ".join(words)
