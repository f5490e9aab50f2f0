"""The drivers of a system: the given functions of time that multiply its terms."""

from collections.abc import Sequence

import numpy as np

from boxmodel.conditions import ambient, light
from boxmodel.conditions.scenario import HOUR, Scenario
from boxmodel.solver import lanes
from boxmodel.solver.forcing import Forcing
from boxmodel.solver.partitioning import Partitioning
from boxmodel.solver.processes import JNO2, Process, driver_values
from scheme import InputError, Scheme
from scheme.rates import evaluate_laws

COSINES = np.linspace(0, 1, 4097)  # of the zenith angle, at which J is tabulated


def law_values(scheme: Scheme, air: ambient.Air, variables: dict[str, np.ndarray]) -> np.ndarray:
    """(laws, conditions)."""
    values = evaluate_laws(scheme.laws, *air, variables)
    if (bad := ~np.isfinite(values).all(axis=1)[scheme.terms.law]).any():
        term = bad.argmax()
        kelvin = air.temperature[np.isfinite(values[scheme.terms.law[term]]).argmin()]
        reaction = scheme.reaction(scheme.terms.reaction[term])
        raise InputError(f"{reaction.source()}: {reaction.equation()} has no finite rate at {kelvin:g} K")
    return values


def steady_strength(scheme: Scheme, scenario: Scenario) -> float | None:
    """``light_scale``, where nothing else sets the light's strength. It then joins the rate constants."""
    given = "light_scale" in scenario.series or (
        scenario.series and light.measured_frequencies(scheme, scenario)
    )
    return None if given or scenario.light_factors or light.follows_jno2(scenario) else scenario.light_scale


class Drivers:
    """A driver of the chemistry is a light and, where the air varies, also a law at one order of reaction.

    Those of the processes follow.
    """

    def __init__(
        self,
        scheme: Scheme,
        scenario: Scenario,
        order: np.ndarray,
        processes: Sequence[Process],
        particles: Partitioning | None,
    ) -> None:
        """``scenario`` is one of several that are alike, and ``order`` that of each term."""
        self.scheme, self.scenario, terms = scheme, scenario, scheme.terms
        key = terms.light.astype(np.int64) + 1
        if scenario.varying_air:
            key += (terms.law.astype(np.int64) * 4 + order) << 16
        self.driven = (terms.light >= 0) | scenario.varying_air
        keys, self.of_driven = np.unique(key[self.driven], return_inverse=True)
        self.light, self.law, self.order = (keys & 0xFFFF) - 1, keys >> 18, keys >> 16 & 3
        self.particles, self.physical = particles, {p.driver: p for p in processes if p.driver}
        self.counts = [len(p.species) if p.each else 1 for p in self.physical.values()]
        self.steady = steady_strength(scheme, scenario) is not None
        lights, known = scheme.photolyses, tuple(scenario.light_factors)
        self._factor_names = [light.factor_name(own, known) if known else "" for own in lights]
        self._by_jno2 = [i for i, own in enumerate(lights) if own.sun_power and light.follows_jno2(scenario)]
        # In ppb and s. Being powers of two, these change no digit, and keep single precision in range.
        self.unit = np.ones(len(keys))
        if scenario.varying_air:
            first = self.laws_at(ambient.air(scenario, np.zeros(1)), ambient.variables(scheme, scenario))
            self.unit = np.ldexp(1.0, np.frexp(first[:, 0])[1] - 1)
        self._fixed_parts = self._tabulated()  # now, as TUV-x must not run in several threads

    def __len__(self) -> int:
        return len(self.light) + sum(self.counts)

    def index(self, process: Process) -> np.ndarray:
        """Of its driver, or of that of each of its terms."""
        place = list(self.physical).index(process.driver)
        return len(self.light) + sum(self.counts[:place]) + np.arange(self.counts[place])

    def _tabulated(self) -> dict[str, np.ndarray]:
        scheme, scenario = self.scheme, self.scenario
        lights = light.ending_with_no2(scheme.photolyses)
        physical = [
            process for process, n in zip(self.physical.values(), self.counts, strict=True) for _ in range(n)
        ]
        rows = np.array([*self.light, *(len(lights) - 1 if p.driver == JNO2 else -1 for p in physical)], int)
        measured = light.measured_frequencies(scheme, scenario)
        # Under lamps or a measured J(NO2), SUN does not follow the clock.
        by_profile = [
            j.name.upper() in measured or (j.sun_power > 0 and light.follows_jno2(scenario)) for j in lights
        ]
        by_clock = [
            j.sun_power * (scenario.zenith is None and not own)
            for j, own in zip(lights, by_profile, strict=True)
        ]
        profiled = np.arange(len(rows)) >= len(self.light) * (not scenario.varying_air)
        profiled |= (rows >= 0) & (not self.steady)
        rows = np.where(np.array([*by_profile, True])[rows], len(lights), rows)
        used = np.unique(rows[rows < len(lights)])
        return {
            "light": np.searchsorted(used, rows),
            "profiled": np.flatnonzero(profiled),
            "stepped": np.array([*[False] * len(self.light), *(p.stepped for p in physical)], bool)[profiled],
            "sun_power": np.array(by_clock, float)[used],
            "light_table": np.ascontiguousarray(light.frequencies(lights, scenario, COSINES)[used].T),
        }

    def laws_at(self, air: ambient.Air, variables: dict[str, np.ndarray]) -> np.ndarray:
        """(drivers of the chemistry, conditions): their thermal parts over ``unit``, where the air varies."""
        per_order = (air.density * 1e-9) ** np.arange(-1.0, 3)[:, None]
        return law_values(self.scheme, air, variables)[self.law] * per_order[self.order] / self.unit[:, None]

    def forcing(
        self, scenarios: Sequence[Scenario], stops: np.ndarray, activation: np.ndarray | None
    ) -> Forcing:
        """With a lane for each scenario."""
        profiled = self._fixed_parts["profiled"]
        profiles = np.empty((len(scenarios), len(stops), len(profiled)))
        thermal = self._thermal(scenarios, stops, activation) if self.scenario.varying_air else None
        for lane, scenario in enumerate(scenarios if len(profiled) else ()):
            values = self._profiles(scenario, stops)
            if thermal is not None:
                values *= thermal[lane]
            profiles[lane] = values[profiled].T
        moving = "zenith" in self.scenario.series or "declination" in self.scenario.series
        lights, level, rise = (
            lanes.zeros(count, len(scenarios))
            for count in (len(self._fixed_parts["sun_power"]) + 2, len(self), len(self))
        )
        lights["lane"] = level["lane"] = 1.0
        return Forcing(
            stops=stops,
            profile_table=profiles,
            sun_path=np.array(
                [light.sun_path(scenario, stops if moving else stops[:1]) for scenario in scenarios]
            ),
            start=np.array([scenario.start_hour * HOUR for scenario in scenarios], float),
            lights=lights,
            level=level,
            rise=rise,
            **self._fixed_parts,
        )

    def _thermal(
        self, scenarios: Sequence[Scenario], stops: np.ndarray, activation: np.ndarray | None
    ) -> np.ndarray:
        """(lanes, drivers, stops). The laws are evaluated once for each air that any lane meets."""
        air = ambient.Air(
            *np.hstack([np.broadcast_arrays(*ambient.air(s, stops), stops)[:-1] for s in scenarios])
        )
        given = [ambient.variables(self.scheme, scenario, stops) for scenario in scenarios]
        variables = {
            name: np.hstack([np.broadcast_to(v[name], stops.shape) for v in given]) for name in given[0]
        }
        states = np.vstack([*air, *variables.values()])
        _, first, state = np.unique(states, axis=1, return_index=True, return_inverse=True)
        air = ambient.Air(*(column[first] for column in air))
        laws = np.ones((len(self), len(first)))
        laws[: len(self.light)] = self.laws_at(air, {name: x[first] for name, x in variables.items()})
        if activation is not None:
            laws *= np.exp(-np.outer(activation, 1 / air.temperature))
        return laws[:, state.reshape(len(scenarios), -1)].swapaxes(0, 1)

    def _profiles(self, scenario: Scenario, stops: np.ndarray) -> np.ndarray:
        """(drivers, stops), but for the thermal laws."""
        scheme, values = self.scheme, np.ones((len(self), len(stops)))
        chemical, strength = values[: len(self.light)], light.strength(scenario, stops)
        measured = {name: c.at(stops) for name, c in light.measured_frequencies(scheme, scenario).items()}
        if not self.steady:
            factors = np.array([scenario.light_factors.get(name, 1.0) for name in self._factor_names])
            levels = np.vstack([factors[:, None] * strength * np.ones(len(stops)), np.ones(len(stops))])
            for row in self._by_jno2:
                level = (strength * light.sun_per_jno2(scheme)) ** scheme.photolyses[row].sun_power
                levels[row] = level * factors[row]
            for row, own in enumerate(scheme.photolyses if measured else ()):
                levels[row] = measured.get(own.name.upper(), levels[row])
            chemical *= levels[self.light]
        if self.physical:
            physical = driver_values(scheme, scenario, stops) | {
                JNO2: measured.get("J4", strength * scenario.light_factors.get("J4", 1.0))
            }
            physical |= self.particles.driver_values(ambient.air(scenario, stops)) if self.particles else {}
            values[len(self.light) :] = np.vstack([physical[name] for name in self.physical])
        return values
