"""A stored run is handed out only for the scheme that made it."""

from dataclasses import replace
from pathlib import Path

import pytest

from boxmodel import load_scenarios, run_scenarios
from scheme import read_scheme

INPUTS = Path(__file__).parents[1] / "faults/inputs"


@pytest.mark.parametrize(
    ("column", "values", "conditions", "target"),
    [
        ("volatility", [(184.0, 1e-6, 100.0), (184.0, 1e-3, 100.0)], {"organic_aerosol": 5.0}, "SOA"),
        ("henry", [1.0, 1e7], {"deposition_per_day": 10.0}, "MID"),
    ],
)
def test_schemes_that_differ_only_in_a_property_do_not_share_a_run(
    monkeypatch, column, values, conditions, target
):
    monkeypatch.setattr("boxmodel.cache.SMALLEST_SCHEME", 0)
    scheme = read_scheme(INPUTS / "soa.fac")
    scenario = load_scenarios(INPUTS / "day.toml")[0].model_copy(update=conditions)
    ends = []
    for value in values:
        variant = replace(scheme, species=scheme.species.updated(**{column: {"MID": value}}))
        (stored,), (fresh,) = (run_scenarios(variant, [scenario], [target], cache=c) for c in (True, False))
        assert stored.ppb.equals(fresh.ppb)
        ends.append(fresh.ppb[target].iloc[-1])
    assert ends[0] > 2 * ends[1] > 0
