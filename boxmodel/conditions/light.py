"""The light of a scenario: where the sun is, and each photolysis frequency at each of its heights."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np

from boxmodel.conditions import tuvx
from boxmodel.conditions.ambient import course, mean_air
from boxmodel.conditions.scenario import Scenario
from boxmodel.conditions.series import FREQUENCY, HELD, JNO2, Column
from scheme import InputError, Photolysis, Scheme
from scheme.hosts import followed
from scheme.photolysis import mcm_photolysis
from scheme.rates import BOLTZMANN
from scheme.support.errors import did_you_mean

MCM = mcm_photolysis("3.2") | mcm_photolysis()
# Toward the horizon the MCM's ratios to J(NO2) grow without bound, so they stop at those of this sun.
LOWEST_SUN = np.cos(np.radians(85))
# Frequencies whose quantum yields all sources agree on, so that they can stand in for others.
SURE = ("J1", "J3", "J4", "J6", "J7", "J8", "J11", "J12", "J41", "J51")


def sun_path(scenario: Scenario, seconds: np.ndarray) -> np.ndarray:
    """(times, 2): a and b, such that cos z = a - b cos(2 pi hour / 24)."""
    if "zenith" in scenario.series or scenario.latitude is None:
        zenith = course(scenario, "zenith", seconds, default=0.0)
        return np.cos(np.radians(zenith))[:, None] * [1.0, 0.0]
    series, latitude = scenario.series, np.radians(scenario.latitude)
    degrees = series["declination"].at(seconds) if "declination" in series else [scenario.solar_declination()]
    declination = np.radians(degrees) + 0 * seconds
    return np.column_stack([np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)])


def measured_frequencies(scheme: Scheme, scenario: Scenario) -> dict[str, Column]:
    """Those that the series gives, by their names in upper case. A bare name may be one too."""
    names = {light.name.upper() for light in scheme.photolyses}
    bare = {n: c for n, c in scenario.series.of(HELD).items() if n.upper() in names and not scheme.holds(n)}
    given = {name.upper(): column for name, column in (scenario.series.of(FREQUENCY) | bare).items()}
    for light, (name, factor) in ties(scheme.photolyses if given else ()).items():
        if name in given:
            given.setdefault(light.name.upper(), Column(given[name].seconds, factor * given[name].values))
    return given


def ties(lights: Collection[Photolysis]) -> dict[Photolysis, tuple[str, float]]:
    """A host's frequencies that are multiples of the MCM's, and so follow what a scenario sets those to."""
    return {light: tie for light in lights if light.l and (tie := followed(light))}


def follows_jno2(scenario: Scenario) -> bool:
    """Whether its frequencies are ratios, which a given J(NO2) multiplies."""
    return JNO2 in scenario.series or scenario.chamber.jno2 is not None


def strength(scenario: Scenario, seconds: np.ndarray) -> np.ndarray:
    """What multiplies the scenario's ``frequencies``."""
    if JNO2 in scenario.series:
        return scenario.series[JNO2].at(seconds)
    scale = course(scenario, "light_scale", seconds)
    return scale if scenario.chamber.jno2 is None else scale * scenario.chamber.jno2


def ending_with_no2(lights: Collection[Photolysis]) -> list[Photolysis]:
    """``lights``, then J(NO2): their own if they have it, else the MCM's."""
    return [*lights, next((light for light in lights if light.name == "J4"), MCM["J4"])]


def sun_per_jno2(scheme: Scheme) -> float:
    """KPP's SUN for each s-1 of J(NO2), by the scheme's own photolysis of NO2 if it has one."""
    sunlit = np.array([*(light.sun_power == 1 for light in scheme.photolyses), False])[scheme.terms.light]
    own = scheme.terms.scale[sunlit & scheme.using(scheme.species.mask(["NO2"]))[scheme.terms.reaction]].sum()
    return 1 / float(own or MCM["J4"].by_day(1.0))


def stand_in(light: Photolysis, known: Sequence[str]) -> str:
    """The one that falls off most alike as the sun sinks, and so takes the most similar wavelengths."""
    sure = (name for name in SURE if name in known)
    return min(sure, key=lambda name: abs(_falloff(MCM[name]) - _falloff(light)))


def _falloff(light: Photolysis) -> float:
    return light.m * np.log(0.4) - light.n * (1 / 0.4 - 1)


def own_factor(light: Photolysis, scenario: Scenario) -> float:
    """Its entry in ``light_factors``; else that of the frequency that it is a multiple of, or is like."""
    factors = scenario.light_factors
    return factors[factor_name(light, tuple(factors))] if factors else 1.0


@lru_cache(10_000)
def factor_name(light: Photolysis, known: tuple[str, ...]) -> str:
    if light.name.upper() in known:
        return light.name.upper()
    if light.sun_power or not light.l:
        return "J4"
    same = [name for name in known if name in MCM and MCM[name][2:] == light[2:]]
    if same:
        return min(same, key=lambda name: abs(np.log(MCM[name].l / abs(light.l))))
    return stand_in(light, known)


def _from_source(lights: Sequence[Photolysis], known: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Any other frequency keeps the ratio to its stand-in that it has under an overhead sun."""
    values = {}
    for light in lights:
        other = light.name if light.name in known else stand_in(light, list(known))
        ratio = 1.0 if light.name in known else light.by_day(1.0) / MCM[other].by_day(1.0)
        values[light.name] = known[other] * ratio
    return values


def frequencies(lights: Sequence[Photolysis], scenario: Scenario, cos_zenith: np.ndarray) -> np.ndarray:
    """(lights, angles), to be multiplied by ``strength`` for s-1."""
    relative = follows_jno2(scenario)
    lit = (cos_zenith > 0) | relative
    cosine = np.maximum(cos_zenith, LOWEST_SUN) if relative else np.where(lit, cos_zenith, 1.0)
    named = {(entry.name or "").upper() for entry in scenario.photolysis}
    every = bool(scenario.chamber.ratios or scenario.tuvx)
    tied = {j: tie for j, tie in ties(lights).items() if (every or tie[0] in named) and j.name not in named}
    followed_ones = [j._replace(name=name, l=j.l / factor) for j, (name, factor) in tied.items()]
    with_no2 = [MCM["J4"], *followed_ones, *lights]
    if scenario.chamber.ratios:
        no2 = next(light for light in reversed(with_no2) if light.name == "J4").by_day(1.0) + 0 * cosine
        ratios = {"J4": 1} | scenario.chamber.ratios
        values = _from_source(with_no2, {name: ratio * no2 for name, ratio in ratios.items()})
    elif scenario.tuvx:
        air = mean_air(scenario)
        pressure = float(air.density * air.temperature) * BOLTZMANN * 1e6
        values = _from_source(with_no2, tuvx.frequencies(scenario.tuvx, pressure, cosine))
    else:
        values = {light.name: light.by_day(cosine) for light in with_no2}
    values |= {j.name: values["J4"] for j in lights if not j.l and j.name.upper() in scenario.light_factors}
    _replace_named(values, lights, scenario, cosine)
    values |= {light.name: factor * values[name] for light, (name, factor) in tied.items()}
    divisor = np.maximum(values["J4"], 1e-30) if relative else 1.0
    return np.array([values[light.name] * lit / divisor for light in lights]).reshape(len(lights), *lit.shape)


def _replace_named(
    values: dict[str, np.ndarray], lights: Sequence[Photolysis], scenario: Scenario, cosine: np.ndarray
) -> None:
    """By the scenario's [[photolysis]]."""
    by_case = {name.upper(): name for name in values}
    # Tables first, so that a fraction of J(NO2) follows a J(NO2) that was itself replaced.
    for entry in sorted(scenario.photolysis, key=lambda e: (e.frequency is None, e.name not in ("J4", "j4"))):
        name = entry.name or entry.reaction or ""
        name = name if name in values else by_case.get(name.upper(), name)
        usable = name in values and not any(j.sun_power for j in lights if j.name == name)
        if name.upper() not in MCM and not usable:
            raise InputError(
                f"[[photolysis]]: the scheme uses no frequency {name}{did_you_mean(name, values)}"
            )
        if entry.zenith and entry.frequency:
            dusk = entry.zenith[-1] < 90  # a table that stops short falls to zero at the horizon
            angles, table = [*entry.zenith, *[90] * dusk], [*entry.frequency, *[0] * dusk]
            values[name] = np.interp(np.degrees(np.arccos(cosine)), angles, table)
        else:
            values[name] = values["J4"] * (entry.fraction_of_jno2 or 0.0)
