"""The envelope: ranges of conditions, sampled by Latin hypercube."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from boxmodel.conditions import units
from boxmodel.conditions.plausible import too_little
from boxmodel.conditions.scenario import PRECURSOR, Area, Record, Scenario
from boxmodel.conditions.units import bounded

NO_SHARE = 0.2  # of the initial NOx
LOGARITHMIC = ("nox", "precursor", "organic_aerosol", "aerosol_area")
SEEDS = (0.5, 20.0)  # µg m-3, where SOA is a target and the envelope gives no range
# µm2 cm-3. The model aerosols of Seinfeld and Pandis (2006, Table 8.3) have 8 in polar air, 220 in remote
# continental air and 1130 in cities.
AREAS = (10.0, 1200.0)


class Envelope(Record):
    """Ranges of conditions, from which scenarios are drawn. Each range is a pair, (lowest, highest).

    Parameters
    ----------
    temperature, pressure, relative_humidity : pair
        K, Pa and %.
    latitude, declination, start_hour : pair
        Degrees, degrees and local solar time.
    nox, precursor, o3, co, ch4 : pair
        ppb at the start. The first two are sampled on a log scale.
    nox_emission, precursor_emission : pair
        Daily emissions, as a fraction of the initial amount.
    dilution_per_day : pair
    organic_aerosol, aerosol_area : pair, optional
        The absorbing seed in µg m-3, and the wet surface in µm2 cm-3.
    duration_hours : float
    count, seed : int
        The size and the seed of the sample, where the envelope stands for a list of scenarios.

    Examples
    --------
    >>> Envelope(temperature=(255, 280), latitude=(45, 65)).ranges["nox"]
    (0.05, 30.0)
    """

    temperature: tuple[units.Kelvin, units.Kelvin] = (275.0, 310.0)
    pressure: tuple[units.Pascal, units.Pascal] = (85_000.0, 102_000.0)
    relative_humidity: tuple[units.Humidity, units.Humidity] = (20.0, 90.0)
    latitude: tuple[units.Latitude, units.Latitude] = (0.0, 55.0)
    declination: tuple[units.Declination, units.Declination] = (-10.0, 23.0)
    start_hour: tuple[units.Hour, units.Hour] = (0.0, 23.0)
    nox: tuple[units.Ppb, units.Ppb] = (0.05, 30.0)
    precursor: tuple[units.Ppb, units.Ppb] = (0.5, 20.0)
    o3: tuple[units.Ppb, units.Ppb] = (20.0, 80.0)
    co: tuple[units.Ppb, units.Ppb] = (80.0, 300.0)
    ch4: tuple[units.Ppb, units.Ppb] = (1800.0, 1800.0)
    nox_emission: tuple[units.Factor, units.Factor] = (0.0, 1.0)  # of the initial amount, per day
    precursor_emission: tuple[units.Factor, units.Factor] = (0.0, 1.0)
    dilution_per_day: tuple[units.PerDay, units.PerDay] = (0.0, 0.5)
    organic_aerosol: tuple[units.Micrograms, units.Micrograms] | None = None
    aerosol_area: tuple[Area, Area] | None = None
    duration_hours: units.Duration = 72
    count: Annotated[int, bounded(1, 100_000, "scenarios")] = 64  # when used as a list of scenarios
    seed: Annotated[int, bounded(0, 2**32, "")] = 0

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {key: value for key, value in self if isinstance(value, tuple)}

    @property
    def axes(self) -> int:
        """Of the unit cube that is sampled."""
        return len(self.ranges)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for key, (low, high) in self.ranges.items():
            if low > high:
                raise ValueError(f"{key} must be [lowest, highest]")
            if unit := too_little(key, high):
                raise ValueError(f"{key} is in ppb, and {high:g} looks like {unit}")
            if key in LOGARITHMIC and low <= 0:
                raise ValueError(f"{key} is sampled on a log scale, so it must be above zero")
        if self.relative_humidity[0] < 1:
            raise ValueError("relative_humidity is in percent and must be at least 1")
        return self

    def seeded(self) -> Self:
        return self.model_copy(update={"organic_aerosol": self.organic_aerosol or SEEDS})

    def scenario(self, point: np.ndarray, name: str) -> Scenario:
        """The scenario at a point of the unit cube."""
        value = {}
        for (key, (low, high)), u in zip(self.ranges.items(), point.tolist(), strict=True):
            if key == "start_hour":
                value[key] = float(min(int(low + u * (high - low + 1)), high))
            else:
                value[key] = low * (high / low) ** u if key in LOGARITHMIC else low + u * (high - low)
        keys = {key: number for key, number in value.items() if key in Scenario.model_fields}
        run = {"name": name, "duration_hours": self.duration_hours}
        return Scenario.model_validate(run | keys | amounts(value))


def amounts(value: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """A scenario's tables of species, from one value of each of an envelope's ranges."""
    nox, precursor = value["nox"], value["precursor"]
    background = {key.upper(): value[key] for key in ("o3", "co", "ch4")}
    emissions = {
        PRECURSOR: precursor * value["precursor_emission"] / 24,
        "NO": nox * value["nox_emission"] / 24,
    }
    initial = {PRECURSOR: precursor, "NO": NO_SHARE * nox, "NO2": (1 - NO_SHARE) * nox, **background}
    return {"initial": initial, "emissions": emissions, "background": background}


def latin_hypercube(count: int, axes: int, random: np.random.Generator) -> np.ndarray:
    from scipy.stats import qmc  # takes a second to import

    return qmc.LatinHypercube(axes, rng=random).random(count)


def sample_envelope(count: int, seed: int = 0, envelope: Envelope | None = None) -> list[Scenario]:
    """Draw scenarios that span an envelope, as a Latin hypercube.

    Parameters
    ----------
    count : int
    seed : int
        The same seed gives the same scenarios.
    envelope : Envelope, optional
        The default is the built-in ``envelope``.

    Returns
    -------
    list of Scenario

    Examples
    --------
    >>> cold = sample_envelope(4, envelope=Envelope(temperature=(255, 280)))
    >>> len(cold), all(case.temperature <= 280 for case in cold)
    (4, True)
    """
    envelope = envelope or Envelope()
    points = latin_hypercube(count, envelope.axes, np.random.default_rng(seed))
    return [envelope.scenario(point, f"envelope-{i + 1:02d}") for i, point in enumerate(points)]
