import pytest

from boxmodel import Scenario
from scheme import Law, Photolysis, Reaction, Scheme, Term

J4 = Photolysis("J4", 1.165e-2, 0.244, 0.267)


@pytest.fixture
def scenario():
    def make(**changes):
        values = {"temperature": 298.0, "pressure": 101325.0, "water": 0.01, "duration_hours": 24}
        if "zenith" not in changes:
            values |= {"latitude": 40.0, "declination": 0.0, "start_hour": 0.0}
        return Scenario(**{key: value for key, value in (values | changes).items() if value is not None})

    return make


@pytest.fixture
def toy():
    """The NOx cycle with a sink, a decay that quickens with heat, a pool reaction, and a tracer."""
    reactions = [
        Reaction(("NO2",), {"NO": 1, "O3": 1}, (Term(1.0, light=J4),)),
        Reaction(("NO", "O3"), {"NO2": 1}, (Term(1.4e-12, Law(b=1310)),)),
        Reaction(("NO2",), {"HNO3": 1}, (Term(2e-5),)),
        Reaction(("A",), {"P": 0.5, "Q": 0.5}, (Term(1e4, Law(b=6000)),)),
        Reaction(("P",), {"B": 1}, (Term(1e-14, pool="RO2"),)),
        Reaction(("Q", "NO"), {"B": 1, "NO2": 1}, (Term(1e-15),)),
        Reaction(("X",), {"X": 1}, (Term(0.0),)),
    ]
    return Scheme.from_reactions("toy", reactions, pools={"RO2": ["P", "Q"]}, precursors=("A",))
