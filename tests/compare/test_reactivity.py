import pandas as pd
import pytest

from boxmodel import Scenario, load_scenarios, simulate
from compare import reactivity
from scheme import InputError, read_scheme, restrict


@pytest.fixture
def scheme(toy):
    """The toy's B plays ethene (28.05 g/mol); A is ethane (30.07)."""
    structures = {name: smiles for name, smiles in toy.structures.items() if name != "B"} | {"C2H4": "C=C"}
    return read_scheme(toy("toy", (": B + OH", ": C2H4 + OH"), structures=structures))


def changed(scenario, **values):
    return Scenario.model_validate(scenario.model_dump(exclude_unset=True) | values)


@pytest.mark.parametrize("title", ["emissions", "initial"])
def test_against_separate_runs_with_equal_masses(scheme, aumont, title):
    initial = {name: ppb for name, ppb in aumont.initial.items() if name != "precursor"}
    base = changed(aumont, initial=initial, emissions={"NO": 0.05} if title == "emissions" else {})
    litres_per_mole, hours = 24.453, 24 if title == "emissions" else 1  # at 298 K and 1 atm

    def ozone(**more):
        case = changed(base, **{title: getattr(base, title) | more})
        return simulate(restrict(scheme, ["A", "C2H4"]), case, rtol=1e-7).O3

    plain = ozone()
    ethane = ozone(A=litres_per_mole / 30.07 / hours) - plain
    ethene = ozone(C2H4=litres_per_mole / 28.05 / hours) - plain
    added = plain.idxmax() / 24 if title == "emissions" else 1  # ug m-3
    found = reactivity(scheme, ["A", "ethene"], base).set_index("voc")
    assert found.pocp["ethene"] == 100
    assert found.pocp["A"] == pytest.approx(100 * ethane.sum() / ethene.sum(), rel=0.005)
    expected = ethane[plain.idxmax()] * 48 / litres_per_mole / added
    assert found.incremental_reactivity["A"] == pytest.approx(expected, rel=0.005)


def test_an_emission_cycle_counts_towards_the_mass_added(scheme, aumont):
    steady = changed(aumont, emissions={"NO": 0.1})
    doubled = changed(aumont, emissions={"NO": 0.05}, daily={"emissions": [2.0, 2.0]})
    first, second = (
        reactivity(scheme, ["A"], case, increment=x) for case, x in ((steady, 1), (doubled, 0.5))
    )
    assert second.incremental_reactivity[0] == pytest.approx(first.incremental_reactivity[0], rel=0.01)


def test_what_has_no_pocp_is_refused(toy, scheme, aumont):
    with pytest.raises(InputError, match="no ethene"):
        reactivity(toy(), ["A"], aumont)
    with pytest.raises(InputError, match="held constant"):
        reactivity(scheme, ["A"], changed(aumont, held={"A": 1.0}))
    with pytest.raises(InputError, match="one scenario"):
        reactivity(scheme, ["A"], load_scenarios("envelope", 2))


def test_the_mcm_ranks_a_spread_of_vocs_like_the_published_table(shared, mcm):
    published = pd.read_csv(shared / "expected/pocp_mcm3.csv").sort_values("pocp")[::10]
    found = reactivity(mcm, list(published.mcm)).pocp
    assert found.corr(published.pocp.reset_index(drop=True), method="spearman") > 0.93
    assert published.name.iloc[0] == "benzaldehyde" and found[0] < 0


def test_benzaldehyde_lowers_ozone_once_nox_is_lost_to_aerosol_as_in_the_mcm():
    found = reactivity("mcm-like:", ["benzaldehyde"])
    assert found.pocp[0] < 0
    assert "aerosol" in found.attrs["notes"][-1]


def test_a_chamber_and_own_inorganic_get_no_aerosol(aumont):
    lamps = aumont.model_dump(exclude={"latitude", "declination"}, exclude_unset=True) | {"zenith": 30.0}
    chamber = Scenario.model_validate(lamps | {"duration_hours": 6})
    assert not reactivity("mcm-like:ethane", scenario=chamber).attrs["notes"]
    assert not reactivity("mcm-like:ethane", scenario=aumont, own_inorganic=True).attrs["notes"]
