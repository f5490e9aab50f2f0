"""Which reactions move together, and by how much."""

import numpy as np
import pandas as pd
import pytest

from compare.sensitivity.constants import DATA, constants
from compare.sensitivity.reactions import Reactions
from reference_mechs import load_scheme
from scheme import read_scheme


def factors_of(scheme):
    """A function from a reaction's text to the constants, with their factors, of all its channels."""
    found, reactions = constants(scheme), Reactions(scheme)
    assert found.table.constant.is_unique

    def of(text):
        rows = found.table.iloc[np.unique(found.members[reactions.find(text)].indices)]
        return dict(zip(rows.constant, rows.factor, strict=True))

    return of


def test_the_mcms_coefficients_and_channels_move_together(shared):
    of = factors_of(read_scheme(shared / "mechanisms/mcm_3.3.1_isoprene.eqn"))
    assert of("C5H8 + OH") == {"C5H8 + OH": 1.15}  # seven channels
    assert of("ISOPBO2 + NO") == of("MACRO2 + NO") == {"X + NO at exp(360/T)": 1.5}  # KRO2NO
    assert of("ISOPBO2 + NO3") == of("MACRO2 + NO3") != of("MACO3 + NO3")  # KRO2NO3, and 1.74 times that
    assert of("MACO3 + NO2") == {"CH3CO3 + NO2": 1.2}  # KFPAN
    assert of("CH3OOH + hv") == of("MACROOH + hv = OH + MACRO") == {"J41": 1.5}
    assert of("N2O5 = NO2 + NO3") == {"NO2 + NO3 = N2O5": 1.1, "N2O5 = NO2 + NO3": 1.2}
    assert of("OH + NO2") == {"NO2 + OH = HNO3": 1.25}  # not evaluated


def test_an_estimate_has_the_scatter_of_its_rule_even_where_a_measurement_exists():
    measured, estimated = (
        factors_of(load_scheme("mcm-like:propane", estimates_only=only)) for only in (False, True)
    )
    assert list(measured("C3H8 + OH")) == ["C3H8 + OH"]
    assert set(estimated("C3H8 + OH").values()) == {1.51}
    assert all(name.startswith("OH abstraction") for name in estimated("C3H8 + OH"))


def test_an_evaluation_is_not_lent_to_another_rate_constant(toy):
    of = factors_of(load_scheme(str(toy())))
    assert of("ALD + OH") == {"ALD + OH": 1.1}  # acetaldehyde, at its measured 1.5e-11
    assert of("A + OH") == {"A + OH": 1.5}  # drawn as ethane, but twenty times as fast


def test_the_evaluated_factors_are_the_published_ones(shared):
    published = pd.read_csv(shared / "chemistry/rate_uncertainty_inorganic_and_small.csv")
    spelt = {"O3P": "O", "HNO4": "HO2NO2"}

    def key(side):
        names = side.split("{")[0].upper().split("+")
        return frozenset(
            {spelt.get(name.strip(), name.strip()) for name in names} - {"O2", "N2", "H2O", "RO2"}
        )

    by_reactants = published.groupby(published.reactants.map(key), sort=False).factor.agg(list).to_dict()
    for row in pd.read_csv(DATA / "evaluated.csv", comment="#").itertuples():
        factors = by_reactants[key(row.reaction.partition("=")[0])]
        assert any(row.factor == pytest.approx(factor, abs=0.006) for factor in factors), row.reaction
