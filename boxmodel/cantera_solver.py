"""A second, independent solver: Cantera's CVODES on the scheme's Cantera export."""

from collections.abc import Iterable, Mapping

import cantera as ct
import numpy as np
import pandas as pd

from boxmodel import cautions
from boxmodel.conditions import ambient
from boxmodel.conditions.added_photolysis import with_added_photolysis
from boxmodel.conditions.scenario import Daily, Scenario
from boxmodel.run import Run, result_table
from boxmodel.solver.processes import processes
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
    wanted, own = ambient.columns(scheme, species), scheme
    if scheme.n_species > MAX_SPECIES:
        raise InputError(
            f"{scheme.name}: Cantera is given at most {MAX_SPECIES} species, not {scheme.n_species}; name "
            "a VOC"
        )
    if scenario.daily != Daily():
        raise InputError(f"{scenario.name}: [daily] cycles need the native solver")
    scheme = with_variables(with_added_photolysis(scheme, scenario), ambient.variables(scheme, scenario), "")
    export, files = cantera_files(scheme, "")
    gas = ct.Solution(yaml="\n".join(files[""]))
    rows_in_gas = np.array([gas.species_index(name) for name in export.scheme.species.names])
    _fill(gas, rows_in_gas, scheme, scenario)
    box = _Box(gas, energy="off", clone=False)
    box.connect(rows_in_gas, scheme, scenario, export.numbers)
    network = ct.ReactorNet([box])
    network.rtol, network.atol, network.max_time_step, network.max_steps = RTOL, _ATOL, _LONGEST_STEP, 100_000
    hourly = [box.ppb()]
    for hour in range(1, scenario.duration_hours + 1):
        try:
            network.advance(3600.0 * hour)
        except ct.CanteraError as error:
            cause = " ".join(str(error).replace("*", "").split())[:200]
            raise ComputationError(
                f"{scheme.name}, scenario {scenario.name}: Cantera stopped before hour {hour}: {cause}"
            ) from None
        hourly.append(box.ppb())
        progress("hours", hour, scenario.duration_hours)
    table = np.array(hourly)
    table[(table < 0) & (table > -1e-8)] = 0.0  # undershoots within the tolerance
    ppb, watched = (
        pd.DataFrame(table, columns=own.species.names).rename_axis("hour"),
        cautions.at_risk(own, [scenario]),
    )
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
        self.exchange = [p for p in processes(scheme.species, [scenario], [tables]) if p.rates.any()]
        self.lights = list(numbers)
        light_rows = {f"J{number}": row for row, number in enumerate(numbers.values())}
        named = (reaction.input_data.get("photolysis") for reaction in gas.reactions())
        self.photolyses = [(reaction, light_rows[name]) for reaction, name in enumerate(named) if name]
        self.set_sun(0.0)

    def ppb(self) -> np.ndarray:
        return self.gas.concentrations[self.rows] / self.kmol_per_ppb

    def set_sun(self, seconds: float) -> None:
        hour = np.array(self.scenario.start_hour + seconds / 3600)
        mean, swing = ambient.sun_path(self.scenario)
        values = ambient.frequencies(
            self.lights, self.scenario.photolysis, mean - swing * np.cos(np.pi * hour / 12)
        )
        powers = np.array([light.sun_power for light in self.lights])
        values = np.where(powers > 0, ambient.kpp_sun(self.scenario, hour) ** powers, values)
        factors = [
            self.scenario.light_scale * j / overhead(light)
            for j, light in zip(values, self.lights, strict=True)
        ]
        for reaction, light in self.photolyses:
            self.gas.set_multiplier(factors[light], reaction)
        self.lit_at = seconds

    def after_eval(self, seconds: float, lhs: memoryview, changes: memoryview) -> None:
        rhs = np.asarray(changes)
        if seconds != self.lit_at:  # Cantera has just used the sun of its previous call
            self.set_sun(seconds)
            rhs[self.first_state :] = self.gas.net_production_rates * self.volume
        ppb = np.append(self.ppb(), 1.0)  # the last entry answers for an absent factor
        for process in self.exchange:
            change = process.rates[:, 0] * ppb[process.factors].prod(axis=1) * self.kmol_per_ppb
            np.add.at(rhs, self.states[process.species], change)
        rhs[self.held] = 0.0
