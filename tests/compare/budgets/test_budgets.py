import pandas as pd
import pytest

from boxmodel import Scenario, simulate
from compare import simulate_budgets
from scheme import read_scheme, restrict


@pytest.fixture
def scheme(toy):
    return restrict(read_scheme(toy()), ["A", "B"])


@pytest.fixture
def open_box(aumont):
    tables = {"emissions": {"NO": 0.2, "precursor": 0.1}, "deposition": {"O3": 0.5, "HNO3": 2.0}}
    tables |= {"background": {"O3": 30.0}, "held": {"CO": 100.0}, "dilution_per_day": 0.3}
    tables["photolysis"] = [{"reaction": "ANO3 = ALD + HO2 + NO2", "fraction_of_jno2": 0.001}]
    return Scenario.model_validate(aumont.model_dump(exclude_unset=True) | tables)


def test_budgets_add_up_to_each_change_and_leave_the_run_alone(scheme, open_box):
    found = simulate_budgets(scheme, open_box, scheme.species.names)
    plain = simulate(scheme, open_box, scheme.species.names)
    assert found.series.equals(plain)
    rows = found.tables["species_budgets"]
    terms = rows[rows.kind.isin(["production", "loss"])].groupby("species").ppb
    change = (plain.iloc[-1] - plain.iloc[0]).drop("hour")
    assert ((terms.sum() - change).abs() < 1e-6 * terms.max().abs() + 1e-9).all()
    by_process = rows.set_index(["species", "process"]).ppb
    assert by_process["NO", "emissions"].item() == pytest.approx(0.2 * 72)
    assert by_process["ANO3", "added photolysis"].item() < 0
    assert found.tables["closure"].relative.abs().max() < 1e-6


def test_the_classes_partition_the_carbon_and_the_nitrogen(scheme, aumont, tmp_path):
    found = simulate_budgets(scheme, aumont, scheme.species.names)
    tables, ppb = found.tables, found.series.set_index("hour")
    assert tables["carbon"].sum(axis=1).to_numpy() == pytest.approx(10 * 2 + 10 * 3)
    assert tables["nitrogen"].sum(axis=1).to_numpy() == pytest.approx(10)
    for name in ("chain_length", "group_number", "volatility", "solubility"):
        assert tables[name].sum(axis=1).to_numpy() == pytest.approx(tables["carbon"].secondary)
    assert tables["nitrogen"].nitrates.to_numpy() == pytest.approx(ppb.ANO3)
    assert tables["chain_length"].C3.to_numpy() == pytest.approx(3 * ppb.BO2)
    organic = tables["carbon"].primary + tables["carbon"].secondary
    assert tables["groups_per_carbon"].aldehyde.to_numpy() == pytest.approx((ppb.HCHO + ppb.ALD) / organic)
    found.write(tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/carbon.csv").primary[0] == 50
    assert (tmp_path / "out/budgets.html").read_text(encoding="utf-8").count("<figure>") >= 7


def test_a_reaction_that_loses_atoms_shows_in_the_closure(toy, aumont):
    leaky = restrict(read_scheme(toy("leaky", ("AO2 + NO = ANO3", "AO2 + NO = "))), ["A"])
    closure = simulate_budgets(leaky, aumont).tables["closure"].set_index("element").imbalance_ppb
    assert closure["carbon"] == pytest.approx(2 * closure["nitrogen"])
    assert closure["nitrogen"] < -0.1


def test_without_structures_the_carbon_budget_is_left_out_and_says_why(toy, aumont, tmp_path):
    found = simulate_budgets(restrict(read_scheme(toy("bare", structures=None)), ["A"]), aumont)
    assert "carbon" not in found.tables
    assert "species table" in found.notes[0]
    found.write(tmp_path / "out")
