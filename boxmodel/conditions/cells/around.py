"""Grid cells as an envelope: endless runs of several days, drawn around the cells."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import ConfigDict, InstanceOf

from boxmodel.conditions import plausible, units
from boxmodel.conditions.cells.runs import Cells, Chosen
from boxmodel.conditions.envelope import AREAS, Envelope
from boxmodel.conditions.scenario import DAY, PRECURSOR, Area, Scenario
from boxmodel.conditions.troposphere import Troposphere, sampled_area
from boxmodel.conditions.usual_vocs import companions, hydrocarbons, rate_constants
from scheme import Scheme
from scheme.rates import air_density
from scheme.support.notes import listing

FEWEST = 16  # cells, below which none can be spared for a verdict
HELD_OUT = 4  # one site in this many is, and at the other sites one spell in as many
SPELL = 3.0  # h
TILES = 16  # a grid is cut into this many bands of latitude and of longitude, and each tile is a site
# A run lies within these of its cell.
KELVIN, FACTORS = 5.0, {"nox": 2.0, "vocs": 2.0, "o3": 1.25, "light": 1.3}
LIKE_KELVIN, LIKE_PRESSURE = 25.0, 0.2  # two cells within these, in K and ln p, may swap their weather
VOC_SPREAD = 0.3  # the standard deviation of ln(amount), for each VOC but the precursors
# Emissions are from none to twice what the chemistry takes. For that, the day's mean OH is
OVERHEAD_OH = 2e6  # cm-3 under an overhead sun, falling as the square of its cosine at noon,
CROWDED = 1.5  # and halved by this reactivity of the VOCs, s-1.
NO2_WITH_OH, OTHER_NOX_LOSS = 1e-11, 0.5  # cm3 s-1; per day at the surface, to nitrates and PANs
SURFACE = 1e5  # Pa
AXES = (*FACTORS, "temperature", "nox_emission", "voc_emission", "dilution", "deposition", "seed")


class Voc(NamedTuple):
    """One that is emitted."""

    with_oh: float  # cm3 s-1
    with_o3: float
    follows: tuple[str, float] | None = None  # if it has no column: another VOC, and its ratio to that


class CellEnvelope(Envelope):
    """The ranges are those of all cells. Runs are drawn around ``cells``, and ``unseen`` gives the rest."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    scenario_of: Callable[[int], Scenario]  # of a cell, by its label
    cells: InstanceOf[np.ndarray]
    held_out: InstanceOf[np.ndarray]
    crossed: bool = True  # a cell may take another's weather, so that a few sites stand for many
    vocs: Mapping[str, Voc]
    notes: InstanceOf[list]
    dilution_per_day: tuple[units.PerDay, units.PerDay] = (0.0, 1.0)
    deposition_per_day: tuple[units.PerDay, units.PerDay] = (0.0, 3.0)  # at the surface
    aerosol_area: tuple[Area, Area] = AREAS  # likewise

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        keys = ("temperature", "pressure", "latitude", "declination", "nox", "o3", "co")
        more = ("dilution_per_day", "deposition_per_day", "organic_aerosol", "aerosol_area")
        return {key: getattr(self, key) for key in (*keys, *more) if getattr(self, key)}

    @property
    def axes(self) -> int:
        return len(AXES)

    def unseen(self) -> Self:
        """Around the cells that are kept for the verdict."""
        return self.model_copy(update={"cells": self.held_out, "crossed": False})

    def scenario(self, point: np.ndarray, name: str) -> Scenario:
        u = dict(zip(AXES, point.tolist(), strict=True))
        # Samples that crowd toward the ends of each axis must not crowd into two cells.
        random = np.random.default_rng(np.round(point * 2**30).astype(int))
        cell = self.scenario_of(int(random.choice(self.cells)))
        if self.crossed:
            cell = _in_weather_of(cell, self.scenario_of(int(random.choice(self.cells))))
        factor = {key: most ** (2 * u[key] - 1) for key, most in FACTORS.items()}
        air = self._amounts(cell, factor, random)
        height = (cell.pressure or SURFACE) / SURFACE
        vocs, by_ozone, nox = self._losses(cell, air, factor["light"])
        emissions = {voc: 2 * u["voc_emission"] * loss / 24 for voc, loss in vocs.items()}
        if "NO" in air or "NO2" in air:
            emissions["NO" if "NO" in air else "NO2"] = 2 * u["nox_emission"] * nox / 24
        if "O3" in air:  # the air above makes up for what alkenes take, or a forest would run out
            emissions["O3"] = sum(emissions.get(name, 0.0) * share for name, share in by_ozone.items())
        keys = {
            "name": f"{name} near {cell.name}",
            "duration_hours": self.duration_hours,
            "temperature": (cell.temperature or 0) + KELVIN * (2 * u["temperature"] - 1),
            "light_scale": factor["light"],
            "initial": air,
            "emissions": emissions,
            "background": {species: ppb for species, ppb in air.items() if species not in plausible.RADICALS},
            "dilution_per_day": self.dilution_per_day[1] * u["dilution"],
            # Above zero, so that all runs have the same terms.
            "deposition_per_day": max(self.deposition_per_day[1] * height**2 * u["deposition"], 1e-9),
            "aerosol_area": sampled_area(self.aerosol_area, random.uniform(), height * SURFACE),
            "notes": (*cell.notes, *self.notes),
        }
        if seeds := self.organic_aerosol:
            keys["organic_aerosol"] = seeds[0] * (seeds[1] / seeds[0]) ** u["seed"]
        return cell.model_copy(update=keys)

    def _amounts(
        self, cell: Scenario, factor: Mapping[str, float], random: np.random.Generator
    ) -> dict[str, float]:
        """ppb at the start."""
        air = dict(cell.initial)
        air |= {name: voc.follows[1] * air[voc.follows[0]] for name, voc in self.vocs.items() if voc.follows}
        scales = {"NO": factor["nox"], "NO2": factor["nox"], "O3": factor["o3"], PRECURSOR: factor["vocs"]}
        for name in self.vocs:
            scales.setdefault(name, factor["vocs"] * math.exp(random.normal(0, VOC_SPREAD)))
        return {name: ppb * scales.get(name, 1.0) for name, ppb in air.items()}

    def _losses(
        self, cell: Scenario, air: Mapping[str, float], light: float
    ) -> tuple[dict[str, float], dict[str, float], float]:
        """Roughly the ppb per day that the chemistry takes of each VOC; ozone's share in that; and of NOx."""
        per_ppb = 1e-9 * air_density(cell.temperature, cell.pressure)
        vocs = {name: voc for name, voc in self.vocs.items() if name in air}
        reactivity = per_ppb * sum(air[name] * voc.with_oh for name, voc in vocs.items())
        noon = max(math.cos(math.radians((cell.latitude or 0) - cell.solar_declination())), 0)
        oh, o3 = OVERHEAD_OH * light * noon**2 / (1 + reactivity / CROWDED), per_ppb * air.get("O3", 0.0)
        nox = (air.get("NO", 0.0) + air.get("NO2", 0.0)) * ((cell.pressure or 0) / SURFACE) ** 2
        rates = {name: voc.with_oh * oh + voc.with_o3 * o3 for name, voc in vocs.items()}  # s-1
        return (
            {name: air[name] * DAY * rate for name, rate in rates.items()},
            {name: vocs[name].with_o3 * o3 / rate for name, rate in rates.items() if rate},
            nox * (DAY * NO2_WITH_OH * oh + OTHER_NOX_LOSS),
        )


def _in_weather_of(cell: Scenario, other: Scenario) -> Scenario:
    """The cell as it is, unless the two are at about one height and temperature."""
    warmer = (other.temperature or 0) - (cell.temperature or 0)
    if (
        abs(warmer) > LIKE_KELVIN
        or abs(math.log((other.pressure or 1) / (cell.pressure or 1))) > LIKE_PRESSURE
    ):
        return cell
    keys = ("temperature", "pressure", "water", "latitude", "declination", "light_factors")
    return cell.model_copy(update={key: getattr(other, key) for key in keys})


def cell_envelope(
    cells: Cells, chosen: Chosen, scheme: Scheme, emitted: Sequence[str]
) -> CellEnvelope | None:
    """None if the cells are too few or too alike to spare some. ``emitted`` VOCs need no column."""
    sites, held_out = _split(cells.table.air.loc[chosen.features.index], chosen.features)
    if len(held_out) < FEWEST or not held_out.any() or held_out.all():
        return None
    first = chosen.scenario(held_out.index[0])
    followers = companions(scheme, emitted, first.initial) if emitted else {}
    new_sites = held_out.groupby(sites).all()
    remarks = {
        "for want of a column, these follow a like VOC": [
            f"{name} as {ratio:g} {other}" for name, (other, ratio) in followers.items()
        ],
        "with no column and no like VOC to follow, these are absent": [
            name for name in emitted if name not in {*first.initial, *followers}
        ],
        "the verdict says nothing of air beyond the cells, which have no": list(_uncovered(cells, chosen)),
    }
    notes = [
        f"runs are drawn around {len(held_out):,} cells{chosen.among}. The verdict's are around "
        f"{held_out.sum():,} that training never saw: those of {new_sites.sum()} of the {len(new_sites)} "
        f"sites, and {(held_out & ~sites.map(new_sites)).sum():,} at other times of the rest",
        *(f"{remark}: {listing(items, 40)}" for remark, items in remarks.items() if items),
    ]
    given = cells.options.model_fields_set
    return CellEnvelope.model_construct(
        None,
        scenario_of=chosen.scenario,
        cells=held_out.index[~held_out].to_numpy(),
        held_out=held_out.index[held_out].to_numpy(),
        vocs=_vocs(scheme, first, followers),
        notes=[f"{cells.table.source}: {note}" for note in notes],
        **({"duration_hours": cells.options.duration_hours} if "duration_hours" in given else {}),
        **_ranges(cells, chosen),
    )


def _split(air: pd.DataFrame, features: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each cell's site, and whether it is held out. Sites are taken in turn, by their HCHO and NOx."""
    ranks = air[["latitude", "longitude"]].rank(method="dense", pct=True)
    tiles = np.ceil(TILES * ranks)
    sites = tiles.latitude * (TILES + 1) + tiles.longitude
    activity = (features.HCHO + features.NOx + features.precursor).groupby(sites).max()
    turn = sites.map(activity.rank(method="first", ascending=False))
    spell = air.declination.round(1).rank(method="dense") + air.hour // SPELL + turn
    at_new_site = (turn % HELD_OUT == 2) & (len(activity) > 2)
    at_new_time = (spell % HELD_OUT == 0) & (spell.groupby(sites).transform("nunique") > 1)
    return sites, at_new_site | at_new_time


def _vocs(scheme: Scheme, cell: Scenario, followers: Mapping[str, tuple[str, float]]) -> dict[str, Voc]:
    """The precursors, the hydrocarbons and those with no column. Chemistry and mixing sustain the others."""
    species, speeds = scheme.species, np.array([rate_constants(scheme, name) for name in ("OH", "O3")]).T
    unknown = np.isnan(species.count("C")) & ~species.inorganic
    names = [*species.names_of((hydrocarbons(scheme) | unknown) & species.mask(cell.initial)), *followers]
    vocs = {
        name: Voc(*speeds[species.index(name)].tolist())._replace(follows=followers.get(name))
        for name in names
    }
    if PRECURSOR in cell.initial and (own := species.mask(scheme.precursors)).any():
        vocs[PRECURSOR] = Voc(*np.median(speeds[own], axis=0).tolist())
    return vocs


def _ranges(cells: Cells, chosen: Chosen) -> dict[str, tuple[float, float]]:
    table = cells.table.air.loc[chosen.features.index, ["temperature", "pressure", "latitude", "declination"]]
    table = table.assign(**chosen.amounts)
    return {key: (float(f"{table[key].min():.3g}"), float(f"{table[key].max():.3g}")) for key in table}


def _uncovered(cells: Cells, chosen: Chosen) -> Iterator[str]:
    """What the envelope `troposphere` holds, well beyond any run around the cells."""
    ours, whole = _ranges(cells, chosen), Troposphere().ranges
    margins: dict[str, tuple[str, str, Callable[[float, float], bool]]] = {
        "temperature": ("air", "K", lambda low, high: high - low > KELVIN),
        "pressure": ("air", "Pa", lambda low, high: high - low > 5000),
        "nox": ("NOx", "ppb", lambda low, high: high > 2 * low),
        "o3": ("O3", "ppb", lambda low, high: high > 1.5 * low),
        "co": ("CO", "ppb", lambda low, high: high > 1.5 * low),
    }
    for key, (label, unit, apart) in margins.items():
        if key in ours and apart(whole[key][0], ours[key][0]):
            yield f"{label} below {ours[key][0]:g} {unit}"
        if key in ours and apart(ours[key][1], whole[key][1]):
            yield f"{label} above {ours[key][1]:g} {unit}"
    air = cells.table.air.loc[chosen.features.index]
    season = (air.declination * np.sign(air.latitude))[air.latitude.abs() > 23.5]
    seasons = {"summer": season > 12, "winter": season < -12, "spring or autumn": season.abs() <= 12}
    yield from (f"{name} outside the tropics" for name, found in seasons.items() if not found.any())
    if not (air.latitude.abs() <= 23.5).any():
        yield "tropical air"
