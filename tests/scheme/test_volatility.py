"""Vapour pressures against sums by hand, and the user's own table."""

import numpy as np
import pandas as pd
import pytest

from reference_mechs import load_scheme
from scheme import InputError
from scheme.vapour_pressures import vapour_pressures
from scheme.volatility import volatility


@pytest.mark.parametrize(
    ("smiles", "a", "b"),
    [
        ("CCCCCC", 2.6255 + 6 * 0.06298, -1986.56 - 6 * 2821.46),
        (  # 2,3-butanediol: two secondary alcohols, each beside a group, whose A counts over the root of 2
            "CC(O)C(C)O",
            2.6255 + 4 * 0.06298 + 2 * (0.95537 - 0.28012 - 0.04143) / 2**0.5,
            -1986.56 - 4 * 2821.46 + 2 * (-16699.73 + 4201.34 + 800.12),
        ),
    ],
)
def test_evaporation_is_the_sum_of_its_terms(smiles, a, b):
    expected = 101325 * 10 ** (a + b / 298.15**1.5)
    assert vapour_pressures([smiles], 298.15, "evaporation").item() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", ["simpol", "evaporation"])
def test_each_method_is_within_a_factor_2_of_most_measurements(shared, method):
    table = pd.read_csv(shared / "measured/vapour_pressures.csv")
    found = vapour_pressures(list(table.smiles), table[["T_K"]], method)[:, 0]
    assert np.median(np.abs(np.log10(found / table.p_Pa))) < np.log10(2)


def test_the_enthalpy_gives_the_methods_own_pressure_nearby():
    scheme = load_scheme("mcm-like:hexane")
    own = volatility(scheme)
    rows = np.flatnonzero(own.condensable)
    direct = vapour_pressures([scheme.species.smiles[row] for row in rows], 285.0)[:, 0]
    expected = 1e6 * own.mass[rows] * direct / (8.314462618 * 285)
    np.testing.assert_allclose(own.saturation([285.0])[rows, 0], expected, rtol=0.03)
    assert len(rows) > 10 and not own.condensable[scheme.pooled()].any()


def test_a_table_goes_before_the_estimates(tmp_path):
    (path := tmp_path / "mine.csv").write_text(
        "Name,vapour_pressure_Pa,enthalpy_kJ_mol\npan,1e-4,\nC9,1,50\n"
    )
    usual, own = (load_scheme("mcm-like:ethane", vapour_pressures=choice) for choice in (None, path))
    row = own.species.index("PAN")
    assert (
        volatility(own).pressure[row] == 1e-4
        and volatility(own).enthalpy[row] == volatility(usual).enthalpy[row]
    )
    assert "no such species: C9" in own.provenance.notes[-1]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("PAN,-1", "mine.csv:2: vapour_pressure_Pa must be from 0"),
        ("PAN,1\nPAN,2", "mine.csv:3: PAN is listed twice"),
        ("HNO3,1", "mine.csv:2: HNO3 has no structure to estimate from, so give its enthalpy_kJ_mol"),
        ("PAN,", "no row has"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, cause):
    (path := tmp_path / "mine.csv").write_text(f"name,vapour_pressure_Pa\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        load_scheme("mcm-like:ethane", vapour_pressures=path)
