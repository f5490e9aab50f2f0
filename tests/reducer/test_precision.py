"""The runs that steer a reduction, in single precision, against the box model's own."""

from dataclasses import replace

from boxmodel import sample_envelope
from boxmodel.conditions.troposphere import Troposphere
from reducer.reference.cases import with_precision
from scheme import Reaction, Scheme, Term, restrict
from scheme.edit import join


def test_rough_runs_follow_exact_ones_through_the_troposphere(propane, model_of, goal_of):
    model, goal, scenarios = model_of(propane), goal_of(propane), sample_envelope(24, 1, Troposphere())
    assert any(scenario.series for scenario in scenarios)
    assert goal.errors(model, goal.exact_cases(model, scenarios)).max() < 0.1  # bands
    assert not with_precision(model, goal, scenarios[:8]).traits.stiff


def test_a_very_fast_equilibrium_is_run_in_double_precision(propane, model_of, goal_of, days):
    reactions = [
        Reaction(("VOC", "OH"), {"A": 1, "HO2": 1}, (Term(1e-11),)),
        Reaction(("A",), {"B": 1}, (Term(1e5),)),
        Reaction(("B",), {"A": 1}, (Term(1e5),)),
        Reaction(("B",), {"HCHO": 3}, (Term(1e-4),)),
    ]
    whole = join(restrict(propane, []), Scheme.from_reactions("fast", reactions))
    model = model_of(replace(whole, precursors=("VOC",)))
    goal = goal_of(model.scheme)
    exact = goal.exact_cases(model, days[:2])
    assert goal.errors(model, exact).max() > 1
    assert goal.errors(with_precision(model, goal, days[:2]), exact).max() < 0.01
