"""A scenario: the conditions of one run. The keys are those of the scenario file."""

import datetime
import hashlib
import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from boxmodel.conditions import lamps, plausible, units
from boxmodel.conditions.series import AIR, EMISSIONS, FREQUENCY, HELD, JNO2, VARIABLES, Series
from boxmodel.conditions.series import DAY as DAY
from boxmodel.conditions.series import HOUR as HOUR
from boxmodel.conditions.series_files import read_series
from boxmodel.conditions.sun import declination_on
from boxmodel.conditions.units import Factor, Humidity, Kelvin, Number, PerDay, PerSecond, Ppb, Water, bounded
from scheme.expression import SCENARIO_VARIABLES

PRECURSOR = "precursor"
NOX = "NOx"
MAX_OUTPUTS = 10_000_000  # times in one run
Cycle = Field(default=None, min_length=2, max_length=96)


def _plausible_area(area: float) -> float:
    if 0 < area < 0.01:
        raise ValueError(f"{area:g} is too little for µm2 cm-3 (if this is in cm2 cm-3, multiply by 1e8)")
    return area


Area = Annotated[Number, bounded(0, 1e6, "µm2 cm-3"), AfterValidator(_plausible_area)]


def _possible(name: str, quantity: str, value: float, start: str = "") -> float:
    """In any air, be it a reactor's. ``name`` is that of a series' column."""
    if value > (allowed := plausible.limits(name, quantity, outdoors=False)).high:
        raise ValueError(start + plausible.fault(value, allowed, quantity))
    return value


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Daily(Record):
    """Values at equal steps from local midnight, joined by straight lines and repeated every day."""

    temperature: tuple[Kelvin, ...] | None = Cycle
    water: tuple[Water, ...] | None = Cycle
    relative_humidity: tuple[Humidity, ...] | None = Cycle
    emissions: tuple[Factor, ...] | None = Cycle  # multiplies all of [emissions]
    mixing_height: tuple[units.Metres, ...] | None = Cycle


class Light(Record):
    """A frequency that replaces the scheme's own of that ``name``, or drives an added ``reaction``."""

    name: str | None = None
    reaction: str | None = None
    fraction_of_jno2: Factor | None = None
    zenith: tuple[units.Zenith, ...] | None = None
    frequency: tuple[PerSecond, ...] | None = None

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
        if zenith and zenith[-1] < 1.6:
            raise ValueError("zenith is in degrees, and these look like radians")
        _possible(f"{FREQUENCY}.{self.name}", "frequency", max(self.frequency or [0]), "frequency: ")
        return self


class Chamber(Record):
    """Its lamps, and the usual reactions of its walls, as in W. P. L. Carter's evaluations of SAPRC."""

    jno2: Annotated[PerSecond, AfterValidator(lambda j: _possible(JNO2, "frequency", j))] | None = None
    # J / J(NO2) by MCM name; the file's key `spectrum` gives them too
    ratios: Annotated[dict[str, Factor], AfterValidator(lamps.by_mcm_name)] = {}
    # ppb, which J(NO2) multiplies:
    hono_source: Ppb = 0.0
    no2_source: Ppb = 0.0
    hcho_source: Ppb = 0.0
    oh_per_no2: Factor = 0.0  # OH made at this times J(NO2) [NO2]
    no2_loss: PerSecond = 0.0
    hono_yield: Annotated[Number, bounded(0, 1, "")] = 0.0  # of that loss
    o3_loss: PerSecond = 0.0
    hno3_loss: PerSecond = 0.0
    n2o5_loss: PerSecond = 0.0  # by hydrolysis, whose acid stays on the walls
    n2o5_loss_per_ppm_water: PerSecond = 0.0
    oh_to_ho2: Annotated[Number, bounded(0, 1000, "s-1")] = 0.0  # by contaminants

    @model_validator(mode="before")
    @classmethod
    def _from_files(cls, values: Any, info: ValidationInfo) -> Any:
        if not isinstance(values, dict):
            return values
        values = dict(values)
        if (spectrum := values.pop("spectrum", None)) is not None:
            _one_of(spectrum=spectrum, ratios=values.get("ratios"))
            values["ratios"] = lamps.spectrum_ratios(_file(spectrum, info))
        elif isinstance(values.get("ratios"), str | Path):
            values["ratios"] = lamps.read_ratios(_file(values["ratios"], info))
        return values


class Tuvx(Record):
    """Clear-sky light from TUV-x."""

    height: Annotated[Number, bounded(0, 50_000, "m")] | None = None  # by default that of the pressure
    ozone_column: Annotated[Number, bounded(50, 700, "Dobson units")] = 300.0
    albedo: Annotated[Number, bounded(0, 1, "")] = 0.1


def _as_series(value: Any) -> Series:
    if isinstance(value, dict) and set(value) == {"columns", "source"}:
        return Series.restored(value)
    if not isinstance(value, Series):
        raise ValueError("give the name of a CSV file")
    return value


def _file(name: object, info: ValidationInfo) -> Path:
    """A file that a scenario names, which is noted for whoever reads it."""
    if not isinstance(name, str | Path):
        raise ValueError(f"{name!r} is not the name of a file")
    context = info.context or {}
    context.get("files", []).append(path := context.get("folder", Path()) / name)
    return path


class Scenario(Record):
    """The conditions of one run. The parameters are the keys of the file, which docs/scenarios.md lists.

    Parameters
    ----------
    temperature, pressure : float
        K and Pa.
    water, relative_humidity : float
        One of the two: a mole fraction, or %.
    latitude, declination, zenith : float
        Degrees. ``zenith`` is a sun that stays at one angle, in place of the other two.
    start_hour, duration_hours : float
        Local solar time, and hours.
    initial, held, background : dict
        ppb by species. The name ``precursor`` is shared among the scheme's VOCs.
    emissions : dict
        ppb per hour.
    dilution_per_day, deposition_per_day : float
        First-order rates.
    series : path or DataFrame, optional
        Values that change with time, as in docs/series.md.

    Examples
    --------
    >>> air = {"temperature": 298, "pressure": 101325, "relative_humidity": 50, "zenith": 30}
    >>> noon = Scenario(**air, duration_hours=2, initial={"precursor": 10, "NO2": 5, "O3": 30})
    >>> simulate(scheme, noon).hour.tolist()
    [0, 1, 2]
    """

    name: str = "scenario"
    temperature: Kelvin | None = None
    pressure: units.Pascal | None = None
    water: Water | None = None
    relative_humidity: Humidity | None = None
    latitude: units.Latitude | None = None
    declination: units.Declination | None = None
    date: datetime.date | None = None
    zenith: units.Zenith | None = None  # a chamber: the light of a sun that stays at this angle
    light_scale: Annotated[Factor, AfterValidator(lambda x: _possible("light_scale", "light_scale", x))] = 1.0
    light_factors: dict[str, Factor] = {}  # by frequency; any other takes that of the most similar
    start_hour: units.Hour = 0.0
    duration_hours: units.Duration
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
    deposition_per_day: PerDay = 0.0  # of a very soluble species
    organic_aerosol: units.Micrograms | None = None  # the absorbing seed; None turns partitioning off
    aerosol_area: Area = 0.0  # µm2 cm-3 of wet surface, for a 3-D model's uptake
    output_seconds: Annotated[Number, bounded(0.001, 1e10, "s")] = HOUR
    # In place of that spacing:
    output_hours: tuple[Annotated[Number, bounded(0, units.MAX_HOURS, "h")], ...] = ()
    series: Annotated[Series, PlainValidator(_as_series), PlainSerializer(Series.stored)] = Series()
    chamber: Chamber = Chamber()
    tuvx: Tuvx | None = None
    files: tuple[str, ...] = ()  # that it was read from
    notes: tuple[str, ...] = ()  # on what reading them assumed

    @model_validator(mode="before")
    @classmethod
    def _read_series(cls, values: Any, info: ValidationInfo) -> Any:
        """``series`` may be a file or a table. It supplies the keys that it can, where they are missing."""
        given = values.get("series") if isinstance(values, dict) else None
        if not isinstance(given, str | Path | pd.DataFrame):
            return values
        for_reading = {key: values[key] for key in _SeriesKeys.model_fields if key in values}
        keys = values | dict(_SeriesKeys.model_validate(for_reading))
        if isinstance(given, pd.DataFrame):
            found = read_series(Path("series"), keys, given.to_csv(index=bool(given.index.name)))
        else:
            found = read_series(_file(given, info), keys)
        values = {k: v for k, v in values.items() if k not in ("columns", "date_order", "longitude")}
        return {"duration_hours": found.pop("duration_hours")} | values | found

    @field_validator("initial", "held", "background")
    @classmethod
    def _possible_amounts(cls, amounts: dict[str, float]) -> dict[str, float]:
        for name, ppb in amounts.items():
            if name.upper() in plausible.RADICALS:
                _possible(f"{HELD}.{name}", "amount", ppb, f"{name}: ")
        return amounts

    @field_validator("variables")
    @classmethod
    def _known_variables(cls, values: dict[str, float]) -> dict[str, float]:
        if unknown := [name for name in values if name.upper() not in SCENARIO_VARIABLES]:
            raise ValueError(f"{unknown[0]} is none of {', '.join(SCENARIO_VARIABLES)}")
        return {name.upper(): value for name, value in values.items()}

    @field_validator("light_factors")
    @classmethod
    def _with_no2(cls, factors: dict[str, float]) -> dict[str, float]:
        factors = {name.upper(): factor for name, factor in factors.items()}
        if factors and "J4" not in factors:
            raise ValueError("give J4, that of NO2, for the other frequencies to follow")
        return factors

    @field_validator("duration_hours", "date", mode="before")
    @classmethod
    def _not_a_truth_value(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("true and false are no values here")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        daily, series, chamber = self.daily, self.series, self.chamber
        cycles = {"daily.water": daily.water, "daily.relative_humidity": daily.relative_humidity}
        if "temperature" not in series:
            _one_of(**{"temperature": self.temperature, "daily.temperature": daily.temperature})
        if "pressure" not in series:
            _one_of(pressure=self.pressure)
        if "water" not in series and "relative_humidity" not in series:
            _one_of(water=self.water, relative_humidity=self.relative_humidity, **cycles)
        lit = chamber.jno2 is not None or (JNO2 in series and bool(chamber.ratios))
        if "zenith" not in series and (self.latitude is not None or not lit):
            _one_of(latitude=self.latitude, zenith=self.zenith)
            if "declination" not in series:
                _one_of(declination=self.declination, date=self.date, zenith=self.zenith)
            if self.zenith is None and "start_hour" not in self.model_fields_set:
                raise ValueError("start_hour is missing")
        sunlit = self.latitude is not None or self.tuvx or self.zenith
        if sunlit and (chamber.jno2 is not None or chamber.ratios):
            raise ValueError("[chamber] has lamps, so leave out latitude, zenith and [tuvx]")
        if chamber.ratios and chamber.jno2 is None and JNO2 not in series:
            raise ValueError("the lamps' strength is missing: give jno2 in [chamber], or a series with JNO2")
        if self.duration_hours * HOUR / self.output_seconds > MAX_OUTPUTS:
            raise ValueError(f"output_seconds asks for more than {MAX_OUTPUTS:,} rows")
        if max(self.output_hours, default=0) > self.duration_hours:
            raise ValueError("output_hours goes past duration_hours")
        held = self.mean_tables["held"]
        if 0 < max(daily.relative_humidity or [self.relative_humidity or 0]) < 1:
            raise ValueError("relative_humidity is in percent, and a value below 1 looks like a fraction")
        if self.mixture and not any(self.mixture.values()):
            raise ValueError("every share in [mixture] is zero")
        if NOX in held and {"NO", "NO2"} & set(held):
            raise ValueError("[held] takes NOx, or NO and NO2, but not both")
        if held.get(NOX) == 0:
            raise ValueError("to hold NOx at zero, hold NO and NO2 at zero")
        return self

    @property
    def tables(self) -> dict[str, dict[str, float]]:
        """The tables that are keyed by species."""
        names = ("initial", "emissions", "background", "held", "deposition")
        return {name: getattr(self, name) for name in names}

    @property
    def mean_tables(self) -> dict[str, dict[str, float]]:
        """The same, with the mean of each amount and emission that the series gives."""
        means = {kind: {n: c.mean() for n, c in self.series.of(kind).items()} for kind in (HELD, EMISSIONS)}
        return {title: table | means.get(title, {}) for title, table in self.tables.items()}

    def species_names(self) -> list[str]:
        """Every species that the scenario puts into the air or takes out of it."""
        names = [name for table in (*self.mean_tables.values(), self.mixture) for name in table]
        return [name for name in dict.fromkeys(names) if name not in (PRECURSOR, NOX)]

    @property
    def varying_air(self) -> bool:
        """Whether the thermal rate constants change during the run."""
        cycled = self.daily.temperature or self.daily.water or self.daily.relative_humidity
        return bool(cycled or any(name in self.series for name in AIR) or self.series.of(VARIABLES))

    @property
    def varying_mixing(self) -> bool:
        return bool(
            self.daily.mixing_height or {"mixing_height", "dilution_per_day"} & {*self.series.columns}
        )

    @property
    def mixes(self) -> bool:
        """Whether background air comes in."""
        return bool(self.dilution_per_day or self.varying_mixing)

    def output_times(self) -> np.ndarray:
        """Seconds: the start, each output's, and the end."""
        end = round(self.duration_hours * HOUR, 6)
        if self.output_hours:
            times = HOUR * np.array(self.output_hours)
        else:
            times = self.output_seconds * np.arange(end // self.output_seconds + 1)
        times = np.unique(times.round(6))
        return np.concatenate([[0.0], times[(times > 0) & (times < end - 1e-4)], [end]])

    def output_index(self) -> pd.Index:
        """The same in hours, as whole numbers if all are."""
        hours = self.output_times() / HOUR
        return pd.Index(hours if (hours % 1).any() else hours.astype(int), name="hour")

    def at_least_hourly(self) -> Self:
        """As it is scored: with an output at every hour."""
        if not self.output_hours and not HOUR % self.output_seconds:
            return self
        hours = np.union1d(self.output_times() / HOUR, np.arange(math.floor(self.duration_hours) + 1))
        return self.model_copy(update={"output_hours": tuple(hours.tolist())})

    @property
    def fingerprint(self) -> str:
        """SHA-256 of all but the name. Defaults are left out, so that later keys do not change it."""
        values = self.model_dump(
            mode="json", exclude={"name", "series", "files", "notes"}, exclude_defaults=True
        )
        values |= {"series": self.series.digest} if self.series else {}
        ordered = {key: sorted(v.items()) if isinstance(v, dict) else v for key, v in sorted(values.items())}
        return hashlib.sha256(repr(ordered).encode()).hexdigest()

    def solar_declination(self) -> float:
        """Degrees."""
        if self.date is None:
            return self.declination or 0.0
        return float(declination_on(self.date.timetuple().tm_yday))


class _SeriesKeys(Record):
    """The keys that say how to read a series."""

    columns: dict[str, str] = {}  # a column's title in the file: the title that it is read under
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    longitude: units.Longitude | None = None  # degrees east, which turn a time zone into solar time
    # These stay keys of the scenario too.
    latitude: units.Latitude | None = None
    declination: units.Declination | None = None
    date: datetime.date | None = None
    start_hour: units.Hour | None = None


def _one_of(**values: object) -> None:
    given = [key for key, value in values.items() if value is not None]
    if not given:
        raise ValueError(f"{' or '.join(values)} is missing")
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} are both given: keep one")
