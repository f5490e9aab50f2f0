"""A second, independent solver: Cantera's CVODES on the scheme's Cantera export."""

from collections.abc import Iterable, Mapping

import cantera as ct
import numpy as np
import pandas as pd

from boxmodel import cautions
from boxmodel.conditions import ambient, light
from boxmodel.conditions.added_photolysis import with_added_photolysis
from boxmodel.conditions.scenario import Daily, Scenario
from boxmodel.run import Run, result_table
from boxmodel.solver.drivers import COSINES
from boxmodel.solver.forcing import kpp_sun
from boxmodel.solver.processes import JNO2, driver_values, processes
from scheme import ComputationError, InputError, Photolysis, Scheme
from scheme.edit import with_variables
from scheme.formats.cantera import BATH_GAS, WATER, cantera_files, overhead
from scheme.support.progress import Progress, silent

MAX_SPECIES = 2000  # Cantera's Jacobian is dense and made by differences
RTOL = 1e-6
_ATOL = 1e-26  # kmol in 1 m3, or 6 molecule cm-3
_LONGEST_STEP = 600.0  # s, so that no step jumps over sunrise


def simulate_with_cantera(
    scheme: Scheme, scenario: Scenario, species: Iterable[str] | None = None, progress: Progress = silent
) -> pd.DataFrame:
    """As ``simulate``: ``hour``, then a column of ppb per species."""
    wanted, own = ambient.columns(scheme, scenario, species), scheme
    if scheme.n_species > MAX_SPECIES:
        raise InputError(
            f"{scheme.name}: Cantera is given at most {MAX_SPECIES} species, not {scheme.n_species}; name "
            "a VOC"
        )
    all_gases = all(name in scheme.species for parts in wanted.values() for name in parts)
    aerosol = scenario.organic_aerosol is not None or not all_gases
    if scenario.aerosol_area and scheme.uptake_terms().any():
        raise InputError(f"{scenario.name}: uptake on its aerosol_area needs the native solver")
    if scenario.daily != Daily() or scenario.series.driving() or aerosol:
        raise InputError(
            f"{scenario.name}: a series, [daily] cycles or organic aerosol need the native solver"
        )
    scheme = with_variables(with_added_photolysis(scheme, scenario), ambient.variables(scheme, scenario), "")
    export, files = cantera_files(scheme, "")
    gas = ct.Solution(yaml="\n".join(files[""]))
    rows_in_gas = np.array([gas.species_index(name) for name in export.scheme.species.names])
    _fill(gas, rows_in_gas, scheme, scenario)
    box = _Box(gas, energy="off", clone=False)
    box.connect(rows_in_gas, scheme, scenario, export.numbers)
    network = ct.ReactorNet([box])
    network.rtol, network.atol, network.max_time_step, network.max_steps = RTOL, _ATOL, _LONGEST_STEP, 100_000
    rows, hours = [box.ppb()], scenario.output_index()
    for hour in hours[1:].tolist():
        try:
            network.advance(3600.0 * hour)
        except ct.CanteraError as error:
            cause = " ".join(str(error).replace("*", "").split())[:200]
            raise ComputationError(
                f"{scheme.name}, scenario {scenario.name}: Cantera stopped before hour {hour:g}: {cause}"
            ) from None
        rows.append(box.ppb())
        progress("hours", int(hour), int(scenario.duration_hours))
    table = np.array(rows)
    table[(table < 0) & (table > -1e-8)] = 0.0  # undershoots within the tolerance
    ppb = pd.DataFrame(table, hours, own.species.names)
    watched = cautions.at_risk(own, [scenario])
    lowest = cautions.lowest_values(watched, ppb.index.to_numpy(), ppb[watched].to_numpy())
    return result_table(own, scenario, Run(ppb, lowest=lowest), wanted)


def _fill(gas: ct.Solution, rows: np.ndarray, scheme: Scheme, scenario: Scenario) -> None:
    air = ambient.air(scenario)
    fractions = np.zeros(gas.n_species)
    fractions[gas.species_index(WATER)] = air.water / air.density
    for name, ppb in ambient.amounts(scheme, scenario)["initial"].items():
        fractions[rows[scheme.species.index(name)]] = ppb * 1e-9
    fractions[gas.species_index(BATH_GAS)] = 1 - fractions.sum()
    gas.TPX = float(air.temperature), scenario.pressure, fractions


class _Box(ct.ExtensibleIdealGasMoleReactor):
    """1 m3 of air. Cantera has the chemistry; this adds the sun and the exchange with the outside."""

    def connect(
        self, rows: np.ndarray, scheme: Scheme, scenario: Scenario, numbers: Mapping[Photolysis, int]
    ) -> None:
        """``rows`` are those of the scheme's species in Cantera, and ``numbers`` label its frequencies."""
        gas, tables = self.phase, ambient.amounts(scheme, scenario)
        self.volume = 1.0
        self.gas, self.scenario, self.rows = gas, scenario, rows
        self.kmol_per_ppb = gas.density_mole * 1e-9
        self.first_state = self.component_index(gas.species_name(0))
        self.states = rows + self.first_state
        self.held = self.states[scheme.species.mask(tables["held"])]
        self.exchange = [p for p in processes(scheme, [scenario], [tables]) if p.rates.any()]
        drivers = driver_values(scheme, scenario, np.arange(2.0))
        self.drivers = {name: values[0] for name, values in drivers.items()} | {"": 1.0}
        self.lights = light.ending_with_no2(numbers)
        self.table = light.frequencies(self.lights, scenario, COSINES)
        self.sun_per_jno2 = light.sun_per_jno2(scheme)
        light_rows = {f"J{number}": row for row, number in enumerate(numbers.values())}
        named = (reaction.input_data.get("photolysis") for reaction in gas.reactions())
        self.photolyses = [(reaction, light_rows[name]) for reaction, name in enumerate(named) if name]
        self.set_sun(0.0)

    def ppb(self) -> np.ndarray:
        return self.gas.concentrations[self.rows] / self.kmol_per_ppb

    def set_sun(self, seconds: float) -> None:
        scenario, now = self.scenario, np.array([seconds])
        hour, ((mean, swing),) = scenario.start_hour + seconds / 3600, light.sun_path(scenario, now)
        cosine, (strength,) = mean - swing * np.cos(np.pi * hour / 12), light.strength(scenario, now)
        values = strength * np.array([np.interp(cosine, COSINES, own) for own in self.table])
        for row, own in enumerate(self.lights):
            if own.sun_power and light.follows_jno2(scenario):
                values[row] = (strength * self.sun_per_jno2) ** own.sun_power
            elif own.sun_power and scenario.zenith is None:
                values[row] = strength * kpp_sun(hour) ** own.sun_power
        values *= [light.own_factor(own, scenario) for own in self.lights]
        for reaction, row in self.photolyses:
            self.gas.set_multiplier(values[row] / overhead(self.lights[row]), reaction)
        self.drivers[JNO2] = values[-1]
        self.lit_at = seconds

    def after_eval(self, seconds: float, lhs: memoryview, changes: memoryview) -> None:
        rhs = np.asarray(changes)
        if seconds != self.lit_at:  # Cantera has just used the sun of its previous call
            self.set_sun(seconds)
            rhs[self.first_state :] = self.gas.net_production_rates * self.volume
        ppb = np.append(self.ppb(), 1.0)  # the last entry answers for an absent factor
        for process in self.exchange:
            change = process.rates[:, 0] * ppb[process.factors].prod(axis=1) * self.kmol_per_ppb
            np.add.at(rhs, self.states[process.species], change * self.drivers[process.driver])
        rhs[self.held] = 0.0
