"""The troposphere envelope: the air that a 3-D model carries a VOC's products through."""

import math
from functools import cache
from typing import ClassVar

import numpy as np

from boxmodel.conditions import units
from boxmodel.conditions.envelope import AREAS, Envelope, amounts
from boxmodel.conditions.scenario import HOUR, PRECURSOR, Area, Scenario
from boxmodel.conditions.series import EMISSIONS, Column, Series
from scheme.rates import saturation_pressure

# Shares of the runs. The rest stay at one height.
SURFACE_BOX, PARCELS = 0.2, 0.2  # the default envelope itself; lifted parcels
LONG_RUNS = 0.2  # of those at one height last ``duration_hours``, and the others as long as the default's
SPENT = 1 / 3  # of the range of deposition, and of the precursor's emission, stands for none at all
AGED_DILUTION = 0.2  # of the range: a long run follows one body of air, far from the precursor's sources
CLEAN = 0.15  # of the runs have no aerosol
AREA_FALLOFF = 2.0  # the most aerosol goes as p to this power
LAPSE = 0.19  # T goes as p to this power, at 6.5 K a km
MOST_WATER = 0.045  # mole fraction
# A parcel's hours: a day at the surface, a quick rise, three days aloft in all, a descent, two days below.
PARCEL_HOURS = (0, 24, 25, 94, 96, 144)
# Its K and % humidity at the surface, and its K and Pa aloft. They are few, so that runs can share a batch.
PARCEL_AIRS = (
    (302, 80, 218, 1.9e4),
    (297, 55, 232, 2.8e4),
    (288, 75, 224, 2.7e4),
    (306, 40, 250, 4e4),
    (280, 60, 244, 5e4),
)
PARCEL_SURFACE, HUMIDITY_ALOFT = 1e5, 40.0  # Pa; %
PARCEL_MIDDLE = 6e4  # Pa: a parcel keeps the aerosol of this height throughout


class Troposphere(Envelope):
    """Amounts and light are sampled on log scales. The most NOx and precursor fall off with the pressure.

    Parcels and long runs start with no more of them than the default envelope has: plumes do not last.
    """

    temperature: tuple[units.Kelvin, units.Kelvin] = (210.0, 318.0)
    pressure: tuple[units.Pascal, units.Pascal] = (15_000.0, 103_000.0)
    relative_humidity: tuple[units.Humidity, units.Humidity] = (5.0, 95.0)
    latitude: tuple[units.Latitude, units.Latitude] = (0.0, 70.0)
    declination: tuple[units.Declination, units.Declination] = (-23.4, 23.4)
    nox: tuple[units.Ppb, units.Ppb] = (0.005, 200.0)
    precursor: tuple[units.Ppb, units.Ppb] = (0.02, 50.0)
    o3: tuple[units.Ppb, units.Ppb] = (5.0, 150.0)
    co: tuple[units.Ppb, units.Ppb] = (50.0, 1500.0)
    light_scale: tuple[units.Factor, units.Factor] = (0.3, 2.5)
    deposition_per_day: tuple[units.PerDay, units.PerDay] = (0.0, 3.0)
    aerosol_area: tuple[Area, Area] = AREAS
    duration_hours: units.Duration = 240

    _FALLOFF: ClassVar = {"nox": 2.5, "precursor": 1.5, "o3": 0.0, "co": 0.0, "light_scale": 0.0}  # with p

    @property
    def axes(self) -> int:
        """The last chooses the kind of run, and the aerosol's area, which has no axis of its own."""
        return len(self.ranges)

    def scenario(self, point: np.ndarray, name: str) -> Scenario:
        run = self._without_aerosol(point, name)
        u = (61 * float(point[-1]) + 29 * float(point[:-1].sum())) % 1
        area = sampled_area(self.aerosol_area, u, run.pressure or PARCEL_MIDDLE)
        return run.model_copy(update={"aerosol_area": area})

    def _without_aerosol(self, point: np.ndarray, name: str) -> Scenario:
        u = dict(zip((key for key in self.ranges if key != "aerosol_area"), point[:-1].tolist(), strict=True))
        default = Envelope(organic_aerosol=self.organic_aerosol)
        # Samples that crowd toward the ends of each axis must not crowd into two kinds.
        kind = (97 * float(point[-1]) + 13 * sum(u.values())) % 1
        if kind < SURFACE_BOX:
            return default.scenario(np.array([u[key] for key in default.ranges]), name)
        lifted, aged = kind < SURFACE_BOX + PARCELS, kind > 1 - LONG_RUNS * (1 - SURFACE_BOX - PARCELS)
        for key in ("deposition_per_day", "precursor_emission"):
            u[key] = max(u[key] - SPENT, 0) / (1 - SPENT)
        ranges = {key: getattr(self, key) for key in u}
        if aged:
            u |= {"precursor_emission": 0.0, "dilution_per_day": AGED_DILUTION * u["dilution_per_day"]}
        if lifted:  # convection needs the sun
            ranges |= {key: default.ranges[key] for key in ("latitude", "declination")}
        if lifted or aged:
            ranges |= {key: (ranges[key][0], default.ranges[key][1]) for key in ("nox", "precursor")}
        value = {key: low + u[key] * (high - low) for key, (low, high) in ranges.items()}
        low, high = self.pressure
        pressure = PARCEL_SURFACE if lifted else high - (high - low) * u["pressure"] ** 2
        for key, power in self._FALLOFF.items():
            least, most = ranges[key]
            value[key] = least * max(most * (pressure / high) ** power / least, 1) ** u[key]
        tables = amounts(value)
        emissions = tables.pop("emissions")
        keys = {key: value[key] for key in ("latitude", "declination", "light_scale", "dilution_per_day")} | {
            "name": name,
            "start_hour": float(round(value["start_hour"])),
            "deposition_per_day": max(value["deposition_per_day"], 1e-9),  # all runs then have the same terms
            **tables,
        }
        if seeds := self.organic_aerosol:
            keys["organic_aerosol"] = seeds[0] * (seeds[1] / seeds[0]) ** u["organic_aerosol"]
        if lifted:
            series = _parcel(int((kind - SURFACE_BOX) / PARCELS * len(PARCEL_AIRS)), emissions)
            return Scenario.model_validate(keys | {"series": series, "duration_hours": PARCEL_HOURS[-1]})
        kelvin = self._temperature(value["latitude"], value["declination"], pressure, u["temperature"])
        hours = self.duration_hours if aged else default.duration_hours
        # Cold air holds no more than ice allows: about 1% less of liquid's saturation for each K.
        humidity = value["relative_humidity"] * math.exp(0.0097 * min(kelvin - 273.15, 0))
        water = min(humidity / 100 * float(saturation_pressure(kelvin)) / pressure, MOST_WATER)
        air = {"temperature": kelvin, "pressure": pressure, "water": water}
        return Scenario.model_validate(keys | air | {"emissions": emissions, "duration_hours": hours})

    def _temperature(self, latitude: float, declination: float, pressure: float, weather: float) -> float:
        """A rough climate, with the weather (0 to 1) worth 16 K either way at the surface."""
        sine = math.sin(math.radians(latitude))
        surface = 302 - 42 * sine**2 + 22 * sine * declination / 23.4 + 32 * (weather - 0.5)
        return min(max(surface * (pressure / 101325) ** LAPSE, self.temperature[0]), self.temperature[1])


def sampled_area(areas: tuple[float, float], u: float, pressure: float) -> float:
    """µm2 cm-3 at ``u`` from 0 to 1, in air of this many Pa. ``areas`` are the range at the surface."""
    least, most = areas[0], areas[1] * min(pressure / PARCEL_SURFACE, 1) ** AREA_FALLOFF
    return 0.0 if u < CLEAN else least * max(most / least, 1) ** ((u - CLEAN) / (1 - CLEAN))


@cache
def _parcel_air(number: int) -> dict[str, Column]:
    warm, humidity, cold, thin = PARCEL_AIRS[number]
    ends = {
        "temperature": (warm, cold),
        "pressure": (PARCEL_SURFACE, thin),
        "relative_humidity": (humidity, HUMIDITY_ALOFT),
    }
    seconds = HOUR * np.array(PARCEL_HOURS, float)
    return {key: Column(seconds, np.array(pair, float)[[0, 0, 1, 1, 0, 0]]) for key, pair in ends.items()}


def _parcel(number: int, emissions: dict[str, float]) -> Series:
    """It takes in emissions only at the surface, and of the precursor only on its first day."""
    air = _parcel_air(number)
    shapes = {PRECURSOR: [1, 1, 0, 0, 0, 0], "NO": [1, 1, 0, 0, 1, 1]}
    seconds = air["pressure"].seconds
    return Series(
        air | {f"{EMISSIONS}.{n}": Column(seconds, emissions[n] * np.array(shapes[n], float)) for n in shapes}
    )
