"""What a run's organic aerosol is made of."""

import numpy as np
import pandas as pd

from boxmodel.conditions import ambient
from boxmodel.conditions.added_photolysis import with_added_photolysis
from boxmodel.conditions.scenario import Scenario
from boxmodel.run import RTOL, integrate, stalled
from boxmodel.solver.partitioning import check_aerosol, unit_mass
from boxmodel.solver.system import System
from scheme import ComputationError, Scheme


def particle_phase(scheme: Scheme, scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The µg m-3 of each condensable species by hour: in the particles, and in the gas."""
    check_aerosol(scheme, [scenario])
    system = System(with_added_photolysis(scheme, scenario), [scenario])
    assert system.particles
    rows, own = system.particles.rows, system.particles.volatility
    wanted = np.concatenate([system.position[rows], system.observed[rows]])
    record, clock, work = integrate(system, system.batch([0]), wanted, RTOL)
    if clock.failed[0]:
        raise ComputationError(f"{scheme.name}, scenario {scenario.name}: {stalled(system, clock, work, 0)}")
    unit = np.outer(unit_mass(ambient.air(scenario, system.outputs)), own.mass)
    total, gas = (unit * ppb for ppb in np.split(record.values[0], 2, axis=1))
    particles, gases = (
        pd.DataFrame(mass.clip(0), scenario.output_index(), scheme.species.names_of(rows))
        for mass in (total - gas, gas)
    )
    return particles, gases
