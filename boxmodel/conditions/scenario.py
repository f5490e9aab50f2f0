"""A scenario: the conditions of one run. The keys are those of the scenario file."""

import datetime
import hashlib
import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from scheme.expression import SCENARIO_VARIABLES

PRECURSOR = "precursor"
NOX = "NOx"
MAX_HOURS = 24 * 366


def bounded(low: float, high: float, unit: str, slip: str = "") -> AfterValidator:
    """A range check whose message gives the unit and, for a low value, the usual slip."""

    def check(value: float) -> float:
        if not low <= value <= high:
            hint = f" ({slip})" if slip and value < low else ""
            raise ValueError(f"{value:g} is outside {low:g} to {high:g} {unit}".strip() + hint)
        return value

    return AfterValidator(check)


Number = Annotated[float, Field(strict=True)]
Kelvin = Annotated[Number, bounded(180, 350, "K", "if this is in Celsius, add 273.15")]
Pascal = Annotated[Number, bounded(2000, 200_000, "Pa", "if this is in hPa, multiply by 100")]
Water = Annotated[Number, bounded(0, 0.2, "as a mole fraction")]
Humidity = Annotated[Number, bounded(0, 100, "%")]
Latitude = Annotated[Number, bounded(-90, 90, "degrees")]
Declination = Annotated[Number, bounded(-23.5, 23.5, "degrees")]
Zenith = Annotated[Number, bounded(0, 180, "degrees")]
Hour = Annotated[Number, bounded(0, 24, "h")]
Duration = Annotated[int, bounded(1, MAX_HOURS, "h")]
Ppb = Annotated[Number, bounded(0, 1e9, "ppb")]
PerDay = Annotated[Number, bounded(0, 1e6, "per day")]
Factor = Annotated[Number, bounded(0, 1e6, "")]
Metres = Annotated[Number, bounded(10, 20_000, "m", "if this is in km, multiply by 1000")]
Cycle = Field(default=None, min_length=2, max_length=96)


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Daily(Record):
    """Values at equal steps from local midnight, joined by straight lines and repeated every day."""

    temperature: tuple[Kelvin, ...] | None = Cycle
    water: tuple[Water, ...] | None = Cycle
    relative_humidity: tuple[Humidity, ...] | None = Cycle
    emissions: tuple[Factor, ...] | None = Cycle  # multiplies all of [emissions]
    mixing_height: tuple[Metres, ...] | None = Cycle


class Light(Record):
    """A frequency that replaces the scheme's own of that ``name``, or drives an added ``reaction``."""

    name: str | None = None
    reaction: str | None = None
    fraction_of_jno2: Factor | None = None
    zenith: tuple[Zenith, ...] | None = None
    frequency: tuple[Annotated[Number, bounded(0, 10, "s-1")], ...] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _one_of(name=self.name, reaction=self.reaction)
        _one_of(fraction_of_jno2=self.fraction_of_jno2, frequency=self.frequency)
        zenith = self.zenith or ()
        if len(zenith) != len(self.frequency or ()):
            raise ValueError("zenith and frequency must be lists of one length")
        if self.frequency is not None and (len(zenith) < 2 or zenith[0] != 0 or min(np.diff(zenith)) <= 0):
            raise ValueError("zenith must start at 0 and rise")
        if zenith and zenith[-1] > 90:
            raise ValueError("zenith must end at 90 degrees or before: there is no twilight")
        return self


class Scenario(Record):
    """Amounts are in ppb, emissions in ppb per hour, and deposition and dilution per day."""

    name: str = "scenario"
    temperature: Kelvin | None = None
    pressure: Pascal
    water: Water | None = None
    relative_humidity: Humidity | None = None
    latitude: Latitude | None = None
    declination: Declination | None = None
    date: datetime.date | None = None
    zenith: Zenith | None = None  # a chamber: the light of a sun that stays at this angle
    light_scale: Factor = 1.0
    start_hour: Hour = 0.0
    duration_hours: Duration
    dilution_per_day: PerDay = 0.0
    initial: dict[str, Ppb] = {}
    emissions: dict[str, Ppb] = {}
    background: dict[str, Ppb] = {}
    held: dict[str, Ppb] = {}
    deposition: dict[str, PerDay] = {}
    mixture: dict[str, Factor] = {}  # relative shares of `precursor`, by moles
    daily: Daily = Daily()
    photolysis: tuple[Light, ...] = ()
    variables: dict[str, Annotated[Number, Field(allow_inf_nan=False)]] = {}  # AtChem2's, such as BLHEIGHT

    @field_validator("variables")
    @classmethod
    def _known_variables(cls, values: dict[str, float]) -> dict[str, float]:
        if unknown := [name for name in values if name.upper() not in SCENARIO_VARIABLES]:
            raise ValueError(f"{unknown[0]} is none of {', '.join(SCENARIO_VARIABLES)}")
        return {name.upper(): value for name, value in values.items()}

    @field_validator("duration_hours", "date", mode="before")
    @classmethod
    def _not_a_truth_value(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("true and false are no values here")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        daily = self.daily
        _one_of(**{"temperature": self.temperature, "daily.temperature": daily.temperature})
        cycles = {"daily.water": daily.water, "daily.relative_humidity": daily.relative_humidity}
        _one_of(water=self.water, relative_humidity=self.relative_humidity, **cycles)
        _one_of(latitude=self.latitude, zenith=self.zenith)
        _one_of(declination=self.declination, date=self.date, zenith=self.zenith)
        if self.zenith is None and "start_hour" not in self.model_fields_set:
            raise ValueError("start_hour is missing")
        if 0 < max(daily.relative_humidity or [self.relative_humidity or 0]) < 1:
            raise ValueError("relative_humidity is in percent, and a value below 1 looks like a fraction")
        if self.mixture and not any(self.mixture.values()):
            raise ValueError("every share in [mixture] is zero")
        if NOX in self.held and {"NO", "NO2"} & set(self.held):
            raise ValueError("[held] takes NOx, or NO and NO2, but not both")
        if self.held.get(NOX) == 0:
            raise ValueError("to hold NOx at zero, hold NO and NO2 at zero")
        return self

    @property
    def tables(self) -> dict[str, dict[str, float]]:
        """The tables that are keyed by species."""
        names = ("initial", "emissions", "background", "held", "deposition")
        return {name: getattr(self, name) for name in names}

    def species_names(self) -> list[str]:
        """Every species that the scenario names."""
        names = [name for table in (*self.tables.values(), self.mixture) for name in table]
        return [name for name in dict.fromkeys(names) if name not in (PRECURSOR, NOX)]

    @property
    def fingerprint(self) -> str:
        """SHA-256 of all but the name. Defaults are left out, so that later keys do not change it."""
        values = self.model_dump(mode="json", exclude={"name"}, exclude_defaults=True)
        ordered = {key: sorted(v.items()) if isinstance(v, dict) else v for key, v in sorted(values.items())}
        return hashlib.sha256(repr(ordered).encode()).hexdigest()

    def solar_declination(self) -> float:
        """Degrees. From a date by Cooper 1969 (Solar Energy 12, 333), which is good to about 1 degree."""
        if self.date is None:
            return self.declination or 0.0
        return 23.45 * math.sin(2 * math.pi * (284 + self.date.timetuple().tm_yday) / 365)


def _one_of(**values: object) -> None:
    given = [key for key, value in values.items() if value is not None]
    if not given:
        raise ValueError(f"{' or '.join(values)} is missing")
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} are both given: keep one")
