"""Emission, dilution, deposition, walls and holding, as mass-action terms beside the chemistry."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from boxmodel.conditions.ambient import air, course, followed, held_nox
from boxmodel.conditions.scenario import DAY, HOUR, NOX, Chamber, Scenario
from boxmodel.conditions.series import EMISSIONS, HELD
from scheme import InputError, Scheme

Tables = Mapping[str, Mapping[str, float]]

KINDS = ("emissions", "dilution", "deposition", "holding", "walls")
NOX_RELAXATION = 100.0  # s-1: fast enough to hold NO + NO2 within 1e-5 of its value
HALF_DEPOSITED = 1e5  # M atm-1: the Henry's law constant at which a species takes half of deposition_per_day
# Drivers other than a kind, and than a species after "emissions." or "held.".
JNO2, WATER = "J(NO2)", "ppm of water"


class Process(NamedTuple):
    """Terms that change each of ``species`` at rate x driver x (product of ``factors``), in ppb and s."""

    kind: str
    species: np.ndarray
    factors: np.ndarray  # (terms, 2) species, or -1
    rates: np.ndarray  # (terms, scenarios), signed
    driver: str = ""  # a function of time: see ``driver_values``
    each: bool = False  # that is another function for each term

    @property
    def stepped(self) -> bool:
        """Its driver is constant from one stop to the next."""
        return self.driver == "dilution" or self.driver.startswith(f"{HELD}.")


def processes(scheme: Scheme, scenarios: Sequence[Scenario], tables: Sequence[Tables]) -> list[Process]:
    """Of scenarios that are alike. The first is the dilution of every species."""
    species, first = scheme.species, scenarios[0]
    varying = bool(first.daily.emissions or first.varying_mixing)

    def listed(title: str) -> tuple[np.ndarray, np.ndarray]:
        names = sorted({name for table in tables for name in table[title]})
        values = np.array([[table[title].get(name, 0.0) for table in tables] for name in names])
        return np.array([species.index(name) for name in names], int), values.reshape(-1, len(tables))

    def process(
        kind: str, rows: np.ndarray, rates: np.ndarray | float, first_order: bool, driver: str = ""
    ) -> Process:
        factors = np.full((len(rows), 2), -1, np.int32)
        factors[:, 0] = rows if first_order else -1
        driver = driver or (kind if varying else "")
        return Process(kind, rows, factors, np.broadcast_to(rates, (len(rows), len(tables))), driver)

    dilution = np.array([1.0 if varying else s.dilution_per_day for s in scenarios]) / DAY
    (emitted, emission), (mixed_in, background), (deposited, deposition) = (
        listed(title) for title in ("emissions", "background", "deposition")
    )
    if any(scenario.deposition_per_day for scenario in scenarios):
        deposited, deposition = _by_solubility(scheme, scenarios, tables)
    found = [
        process("dilution", np.arange(len(species)), -dilution, first_order=True),
        process("dilution", mixed_in, background * dilution, first_order=False),
        process("emissions", emitted, emission / HOUR, first_order=False),
        process("deposition", deposited, -deposition / DAY, first_order=True),
    ]
    for title, kind, rate in ((EMISSIONS, "emissions", 1 / HOUR), (HELD, "holding", 1.0)):
        for name in followed(scheme, first, title):
            found.append(process(kind, np.array([species.index(name)]), rate, False, f"{title}.{name}"))
    return found + _nox_holding(scheme, scenarios) + _walls(scheme, [s.chamber for s in scenarios])


def deposited_share(scheme: Scheme) -> np.ndarray:
    """Of ``deposition_per_day``, by species. NaN where no Henry's law constant is known."""
    from scheme.properties import scheme_henry  # RDKit is slow to import

    henry = scheme_henry(scheme)
    return henry / (henry + HALF_DEPOSITED)


def _by_solubility(
    scheme: Scheme, scenarios: Sequence[Scenario], tables: Sequence[Tables]
) -> tuple[np.ndarray, np.ndarray]:
    rates = np.outer(np.nan_to_num(deposited_share(scheme)), [s.deposition_per_day for s in scenarios])
    for column, table in enumerate(tables):
        for name, rate in table["deposition"].items():
            rates[scheme.species.index(name), column] = rate
    return np.flatnonzero(rates.any(axis=1)), rates[rates.any(axis=1)]


def _nox_holding(scheme: Scheme, scenarios: Sequence[Scenario]) -> list[Process]:
    """Each of NO and NO2 grows in proportion to total - (NO + NO2), which leaves their ratio alone."""
    if held_nox(scenarios[0]) is None:
        return []
    totals = [column.values for column in filter(None, map(held_nox, scenarios))]
    no, no2 = scheme.species.index("NO"), scheme.species.index("NO2")
    speed = NOX_RELAXATION / np.array([max(total.min(), 1e-3 * total.max()) for total in totals])
    growing = np.array([(no, -1), (no2, -1)], np.int32)
    crowded = np.array([(changed, other) for changed in (no, no2) for other in (no, no2)], np.int32)
    return [
        Process("holding", growing[:, 0], growing, np.array([speed] * 2), NOX),
        Process("holding", crowded[:, 0], crowded, np.array([-speed] * 4)),
    ]


def _walls(scheme: Scheme, chambers: Sequence[Chamber]) -> list[Process]:
    def key(name: str) -> np.ndarray:
        return np.array([getattr(chamber, name) for chamber in chambers])

    # (the species that changes, the one that it is first order in, the rate, the driver)
    terms = [
        ("HONO", "", key("hono_source"), JNO2),
        ("NO2", "", key("no2_source"), JNO2),
        ("HCHO", "", key("hcho_source"), JNO2),
        ("OH", "NO2", key("oh_per_no2"), JNO2),
        ("NO2", "NO2", -key("no2_loss"), ""),
        ("HONO", "NO2", key("no2_loss") * key("hono_yield"), ""),
        ("O3", "O3", -key("o3_loss"), ""),
        ("HNO3", "HNO3", -key("hno3_loss"), ""),
        ("N2O5", "N2O5", -key("n2o5_loss"), ""),
        ("N2O5", "N2O5", -key("n2o5_loss_per_ppm_water"), WATER),
        ("OH", "OH", -key("oh_to_ho2"), ""),
        ("HO2", "OH", key("oh_to_ho2"), ""),
    ]
    found = []
    for changed, factor, rates, driver in terms:
        row, other = (scheme.species.position.get(scheme.spelt(name), -1) for name in (changed, factor))
        if not rates.any() or (factor and other < 0):
            continue
        if row < 0:
            raise InputError(f"[chamber]: the walls make {changed}, which {scheme.name} does not have")
        found.append(
            Process("walls", np.array([row]), np.array([(other, -1)], np.int32), rates[None], driver)
        )
    return found


def driver_values(scheme: Scheme, scenario: Scenario, seconds: np.ndarray) -> dict[str, np.ndarray]:
    """Each driver but J(NO2), at some stops. One that is stepped has its mean up to the next.

    Surface fluxes are spread over the mixed layer, and are as the file gives them at its mean height.
    A rising layer takes in background air at the rate (dH/dt) / H; a sinking one leaves the rest as it is.
    """

    def slope(values: np.ndarray) -> np.ndarray:
        return np.append(np.diff(values) / np.diff(seconds), 0.0)

    def total(parts: list) -> np.ndarray:
        return np.sum([weight * column.at(seconds) for column, weight in parts], axis=0)

    series, height, now = (
        scenario.series,
        course(scenario, "mixing_height", seconds, 1.0),
        air(scenario, seconds),
    )
    usual = (
        series["mixing_height"].mean()
        if "mixing_height" in series
        else np.mean(scenario.daily.mixing_height or 1.0)
    )
    dilution, nox = course(scenario, "dilution_per_day", seconds), held_nox(scenario)
    return {
        "emissions": course(scenario, "emissions", seconds, 1.0) * usual / height,
        "dilution": dilution + np.append(np.diff(dilution) / 2, 0) + DAY * slope(np.log(height)).clip(0),
        "deposition": usual / height,
        WATER: 1e6 * now.water / now.density,
        NOX: nox.at(seconds) if nox else 0 * seconds,
        **{
            f"{EMISSIONS}.{n}": total(parts) * usual / height
            for n, parts in followed(scheme, scenario, EMISSIONS).items()
        },
        **{f"{HELD}.{n}": slope(total(parts)) for n, parts in followed(scheme, scenario, HELD).items()},
    }
