"""The rate of each reaction through a run: ``simulate --rates``."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from boxmodel.conditions.added_photolysis import with_added_photolysis
from boxmodel.conditions.scenario import HOUR, Scenario
from boxmodel.run import MAX_VALUES, RTOL, integrate, stalled
from boxmodel.solver.system import System
from scheme import ComputationError, InputError, Scheme
from scheme.support.progress import Progress, silent


def reaction_rates(scheme: Scheme, scenario: Scenario, progress: Progress = silent) -> pd.DataFrame:
    """Run a scenario, and give the rate of every reaction at each output time.

    Parameters
    ----------
    scheme : Scheme
    scenario : Scenario

    Returns
    -------
    DataFrame
        ``hour``, then a column of ppb per hour for each reaction, under its number and equation.

    Examples
    --------
    >>> ethane_losses = reaction_rates(scheme, scenario).filter(like="C2H6")
    """
    whole, hours = with_added_photolysis(scheme, scenario), scenario.output_index()
    if (terms := len(whole.terms.scale)) * len(hours) > MAX_VALUES / 10:
        raise InputError(
            f"rates are kept for {MAX_VALUES // 10:,} values at most: name a VOC, or ask for fewer rows"
        )
    system = System(whole, [scenario])
    batch = system.batch([0])
    record, clock, work = integrate(system, batch, np.arange(system.size), RTOL, progress=progress)
    if clock.failed[0]:
        raise ComputationError(f"{scheme.name}, scenario {scenario.name}: {stalled(system, clock, work, 0)}")
    z, rates = record.values[0].T, np.repeat(HOUR * batch.k[:terms], len(hours), axis=1)
    z[(z < 0) & (z > -np.pad(system.floor, (0, system.size - system.n))[:, None] * RTOL)] = 0.0
    for factor in system.monomials[system.monomial_of_term[:terms]].T:
        rates *= z[factor]
    summed = csr_array((np.ones(terms), (whole.terms.reaction, np.arange(terms)))) @ rates
    titles = [f"R{i}: {reaction.driven_equation()}" for i, reaction in enumerate(whole.reactions(), 1)]
    return pd.DataFrame(summed.T, hours, titles).reset_index()
