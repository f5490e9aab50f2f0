"""The box model: scenarios, and a stiff integrator that runs many of them at once."""

from boxmodel.conditions.ambient import default_targets
from boxmodel.conditions.envelope import Envelope, sample_envelope
from boxmodel.conditions.mixture import read_mixture
from boxmodel.conditions.scenario import Scenario
from boxmodel.conditions.scenario_files import load_scenarios
from boxmodel.rates import reaction_rates
from boxmodel.run import Run, run_scenarios, simulate
from scheme.support.jobs import workers

__all__ = [
    "Envelope",
    "Run",
    "Scenario",
    "default_targets",
    "load_scenarios",
    "reaction_rates",
    "read_mixture",
    "run_scenarios",
    "sample_envelope",
    "simulate",
    "workers",
]
