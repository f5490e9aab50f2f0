"""The box model: scenarios, and a stiff integrator that runs many of them at once."""

from boxmodel.conditions import default_targets
from boxmodel.envelope import Envelope, sample_envelope
from boxmodel.mixture import read_mixture
from boxmodel.run import Run, run_scenarios, simulate
from boxmodel.scenario import Scenario
from boxmodel.scenario_files import load_scenarios
from scheme.jobs import workers

__all__ = [
    "Envelope",
    "Run",
    "Scenario",
    "default_targets",
    "load_scenarios",
    "read_mixture",
    "run_scenarios",
    "sample_envelope",
    "simulate",
    "workers",
]
