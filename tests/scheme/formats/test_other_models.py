"""The readers of MICM and CMAQ files."""

import json
import math
from pathlib import Path

import musica
import numpy as np
import pytest
from musica.micm.solver_parameters import RosenbrockSolverParameters

from scheme import InputError, read_scheme
from scheme.formats.micm.writer import PER_MOLE
from scheme.rates import air_density

T, P = 270.0, 8e4
AIR = air_density(T, P)
LIMITS = {
    "k0_A": 3e-4,
    "k0_B": -2.0,
    "k0_C": 50.0,
    "kinf_A": 2e-3,
    "kinf_B": 0.5,
    "kinf_C": -20.0,
    "Fc": 0.4,
    "N": 1.7,
}


def side(*names):
    return [{"species name": name} for name in names]


def configuration(*reactions):
    species = [{"name": name} for name in "ABCD"] + [{"name": "third", "is third body": True}]
    phases = [{"name": "gas", "species": [{"name": entry["name"]} for entry in species]}]
    reactions = [{"gas phase": "gas", "reactants": side("A", "B")} | entry for entry in reactions]
    return json.dumps(
        {"version": "1.4.0", "name": "x", "species": species, "phases": phases, "reactions": reactions}
    )


@pytest.mark.parametrize(
    "entry",
    [
        {"type": "ARRHENIUS", "A": 1e-3, "B": 1.5, "C": -100.0, "D": 250.0, "E": 1e-5},
        {"type": "ARRHENIUS", "A": 1e-4, "Ea": 2e-21, "reactants": side("A", "B", "third")},
        {"type": "TROE", **LIMITS},
        {"type": "TROE", **LIMITS, "N": -0.1},
        {"type": "TERNARY_CHEMICAL_ACTIVATION", **LIMITS},
        {"type": "TERNARY_CHEMICAL_ACTIVATION_JPL19", **LIMITS, "kint_A": 2e-3, "kint_B": 1.0, "k0_D": 250.0},
        {"type": "TUNNELING", "A": 1e-2, "B": 800.0, "C": 1e7},
        {"type": "BRANCHED_NO_RO2", "X": 1e-3, "Y": -350.0, "a0": 0.1, "n": 6},
    ],
    ids=lambda entry: entry["type"],
)
def test_each_rate_type_against_micm_itself(parse, tmp_path, entry):
    branched = {"nitrate products": side("C"), "alkoxy products": side("D")}
    scheme = parse(configuration(entry | (branched if "X" in entry else {"products": side("C")})), "a.json")
    solver = musica.MICM(config_path=str(tmp_path / "a.json"))
    solver.set_solver_parameters(RosenbrockSolverParameters(1e-9, [1e-20] * 4))
    state = solver.create_state()
    state.set_conditions(T, P)
    state.set_concentrations({"A": 1e-3, "B": 1e-3})
    solver.solve(state, 1.0)
    theirs = [state.get_concentrations()[name][0] / 1e-6 for name in "CD"]
    k = np.bincount(scheme.terms.reaction, scheme.thermal_factors(T, AIR, 0.0), 2)
    np.testing.assert_allclose(k * PER_MOLE, theirs, rtol=1e-4)


def test_a_taylor_series_by_its_documented_formula(parse):
    # Not against MICM, since musica 0.17.2 reads the coefficients and then solves without them.
    scheme = parse(
        configuration({"type": "TAYLOR_SERIES", "A": 1e-3, "taylor coefficients": [1, 0.01, -1e-5]})
    )
    k = scheme.thermal_factors(T, AIR, 0.0).sum()
    assert k * PER_MOLE == pytest.approx(1e-3 * (1 + 0.01 * T - 1e-5 * T**2))


def test_the_mechanisms_that_come_with_musica():
    folder = Path(musica.__file__).parent / "configs/v1"
    assert read_scheme(folder / "chapman/config.yaml").n_reactions == 7
    assert read_scheme(folder / "ts1/t1s2.json").n_reactions == 528
    scheme = read_scheme(folder / "ts1/ts1.json")
    assert {"HCHO", "C5H8"} <= set(scheme.species.names)
    no2 = [r.terms[0].light.name for r in scheme.reactions() if r.reactants == ("NO2",) and r.terms[0].light]
    assert no2 == ["J4"]
    notes = "\n".join(scheme.provenance.notes)
    assert "LEFT OUT" in notes and "ZERO" in notes


CMAQ = """\
! A few reactions of each type
SMALL
ELIMINATE =
XC;
END ELIMINATE
REACTIONS[CM] =
<R1> NO2 = NO + O3P # 1.0/<NO2_06>;
<R2> O3P + O2 + M = O3 + M # 6.00E-34^-2.6;
<R3> O3 + NO = NO2 {a comment} # 2.07-12@1400;
<R4> O3P + NO = NO2 # 1.00E-31^-1.6 & 5.00E-11^0.30
                    &0.85 &0.84;
<R5> HO + HNO3 = NO3 %2 # 2.40E-14@-460 & 2.70E-17@-2199 & 6.50E-34@-1335;
<R6> HO2 + HO2 = H2O2 %3 # 2.20E-13@-600 & 1.90E-33@-980;
<R7> HO + CH4 = 0.5*FORM - 0.1*PAR + XC %1 # 1.5E-13;
<R8> NO2 = O3 + NO # 2.0E-20@-1000*E<R3>;
<R9> PAR + NO = NO2 # 0.5*K<R3>;
<R10> PAR + O3 = %4 # KMINE*PRES;
<R11> O3 = O3P # 1.0/<O3_O3P>;
<R12> PAR = # 0.5/<MINE>;
<HET> NO3 = HNO3 # 1.0~<HETERO_NO3>;
END MECH
CONSTANTS
<C5> ATM_CH4 = 1.85
END CONSTANTS
FUNCTIONS
 KMINE = 1.0D-17*EXP(100/TEMP);
END FUNCTIONS
"""
SPECTRA = """\
  1,  291.000,  300.000,  320.000,  1.0000E+15,
  2,  320.000,  380.000,  412.500,  2.0000E+16,
NO2_06   CS  290.000 1.000000E-19  5.000000E-19
NO2_06  EQY  290.000 1.000000E+00  1.000000E+00
O3_O3P   CS  290.000 1.000000E-19  0.000000E+00
O3_O3P  EQY  290.000 1.000000E+00  1.000000E+00
MINE     CS  290.000 1.000000E-20  5.000000E-20
MINE    EQY  290.000 2.000000E-01  2.000000E-01
"""


def test_each_rate_type_of_cmaq(parse):
    scheme = parse(CMAQ)
    low, high = 1e-31 * (T / 300) ** -1.6 * AIR, 5e-11 * (T / 300) ** 0.3
    k3, k2, ozone = (
        6.5e-34 * math.exp(1335 / T) * AIR,
        2.7e-17 * math.exp(2199 / T),
        2.07e-12 * math.exp(-1400 / T),
    )
    expected = [
        1,
        6e-34 * (T / 300) ** -2.6 * 0.2095 * AIR**2,
        ozone,
        low / (1 + low / high) * 0.85 ** (1 / (1 + (math.log10(low / high) / 0.84) ** 2)),
        2.4e-14 * math.exp(460 / T) + k3 / (1 + k3 / k2),
        2.2e-13 * math.exp(600 / T) + 1.9e-33 * math.exp(980 / T) * AIR,
        1.5e-13 * (1 + 0.6 * P / 101325),
        ozone / (2e-20 * math.exp(1000 / T)),
        0.5 * ozone,
        1e-17 * math.exp(100 / T) * P / 101325,
        1,
        0.5,
    ]
    found = np.bincount(scheme.terms.reaction, scheme.thermal_factors(T, AIR, 0))
    np.testing.assert_allclose(found[~scheme.uptake_reactions()], expected)
    assert scheme.reaction(6).equation() == "OH + CH4 = 0.5 HCHO + -0.1 PAR"
    assert (scheme.fixed, scheme.metadata["initial_ppb"]) == (("CH4",), {"CH4": 1850})
    assert [(light.name, light.l > 0) for light in scheme.photolyses] == [
        ("J4", True),
        ("J2", True),
        ("MINE", False),
    ]
    assert scheme.uptake_reactions().sum() == 1


def test_cmaqs_spectra_give_its_other_frequencies(parse, tmp_path):
    (tmp_path / "CSQY_DATA_small").write_text(SPECTRA)
    (term,) = parse(CMAQ).reaction(11).terms
    assert (term.light.name, term.scale) == ("J4", pytest.approx(0.5 * 0.02, rel=0.1))  # 2% of NO2's


def test_cmaq_in_ppm_and_minutes(parse):
    scheme = parse("REAC[PP]=\nO3 + NO = NO2 # 26.64;\nend")
    assert scheme.thermal_factors(298.0, 2.46e19, 0)[0] == pytest.approx(26.64 / 60 / 2.46e13, abs=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            configuration({"type": "ARRHENIUS", "a": 1.0}),
            r"reaction 1: ARRHENIUS has no key a \(did you mean A",
        ),
        (configuration({"type": "TROE", "products": side("E")}), "E is not declared"),
        (configuration({"type": "LAMBDA"}), "type LAMBDA is not read"),
        ('{"camp-files": []}', "version 0"),
        (configuration()[:-5], ":1: not valid JSON"),
        (CMAQ.replace("0.5*K<R3>", "0.5*K<R99>"), ":16: .*labels no reaction"),
        (CMAQ.replace("0.5*K<R3>", "0.5?RKA"), "SPECIAL"),
        (CMAQ.replace("@1400;", "@1400"), ":9: a reaction is"),
        (CMAQ[: CMAQ.index("END MECH")], "cut off"),
    ],
)
def test_slips_are_named(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
