"""Slips that a maintainer would see in a mechanism's lines, and no others."""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

import tropomech as package


@pytest.fixture
def found(run):
    def findings(path):
        outcome = run(f"info {path} --json")
        assert outcome.status == 0, outcome.err
        return [(f["check"], f["subject"], f["detail"]) for f in json.loads(outcome.out)["findings"]]

    return findings


def test_f7_each_wrong_line_is_found(found):
    findings = found("lint/missed.eqn")
    assert {check: detail for check, _, detail in findings if check != "no sink"} == {
        "carbon imbalance": "+1 C",
        "bromine imbalance": "-1 Br",
        "sulfur imbalance": "-1 S",
        "hydrogen imbalance": "+1 H",
        "repeated tag": "also at missed.eqn:11",
        "far from measured": "k = 2e-10 at 298 K is 2e+07 times the measured 1e-17 (MCM v3.3.1)",
    }
    in_a_script = package.lint(package.read_scheme("lint/missed.eqn"))
    assert list(in_a_script.check) == [check for check, *_ in findings]


@pytest.mark.parametrize(
    ("line", "check", "detail"),
    [
        ("IO + IO = I : 1e-11", "iodine imbalance", "-1 I"),
        ("ClO + NO = NO2 : 1.7e-11", "chlorine imbalance", "-1 Cl"),
        ("F + H2O = 2 HF + OH : 1.4e-11", "fluorine imbalance", "+1 F"),
        ("N2O + O1D = N2 + NO : 5e-11", "nitrogen imbalance", "+1 N"),
        ("NO + O3 = NO2 : 1.4e-12*EXP(1310/TEMP)", "far from measured", "6.58e+03 times"),
        ("NO + O3 = NO2 : 1.4e-13*EXP(-1310/TEMP)", "far from measured", "0.1 times"),
        ("IO + NO = I + NO2 : 2e-8", "impossible rate", "collision limit"),
        ("IO + NO = I + NO2 : 2e-11; NO + IO = NO2 + I : 1e-11", "duplicate", "the two add up"),
    ],
)
def test_f7_other_slips_of_the_kind(found, line, check, detail):
    declared = "IO = I + O; I = I; ClO = Cl + O; F = F; HF = H + F; "
    declared += "".join(f"{name} = IGNORE; " for name in ["NO", "NO2", "N2O", "O1D", "O3", "OH", "N2", "H2O"])
    Path("slip.eqn").write_text(f"#DEFVAR\n{declared}\n#EQUATIONS\n{line};\n")
    ((named, _, said),) = found("slip.eqn")
    assert named == check and detail in said


def test_f7_an_uptake_a_formula_and_the_families_of_geos_chem(found, shared, edited):
    stock = shared / "hosts/geos-chem"
    shutil.copy(stock / "species_database.yml", ".")
    edits = [("IONO2 = ISALA + HNO3 ", "IONO2 = ISALA "), ("MO2 + NO = CH2O", "MO2 + NO = 2CH2O")]
    edited(stock / "fullchem.eqn", "fullchem.eqn", *edits)
    families = (stock / "families.txt").read_text().replace(" + NITs", " + NITX", 1)
    Path("fullchem.kpp").write_text(f"#INCLUDE fullchem.eqn\n{families}")
    assert set(found("fullchem.eqn")) - set(found(stock / "fullchem.eqn")) == {
        ("nitrogen imbalance", "IONO2 = ISALA", "-1 N"),
        ("carbon imbalance", "CH3O2 + NO = 2 HCHO + HO2 + NO2", "+1 C"),
        ("gone from a family", "NITX", "POx names it, but no reaction has it"),
        ("missing from a family", "NITs", "it is not in POx, though LOx has it"),
    }


def test_f7_a_sum_of_peroxy_radicals_that_names_a_species_that_is_gone(found):
    Path("sum.fac").write_text("RO2 = CH3O2 + OLDO2 ;\n% 1D-13*RO2 : CH3O2 = HCHO + HO2 ;\n")
    assert found("sum.fac") == [("gone from a family", "OLDO2", "RO2 names it, but no reaction has it")]


@pytest.mark.parametrize("name", ["noise.eqn", "noise_counter.def", "empty_pool.m"])
def test_f8_right_lines_have_no_findings(found, name):
    assert found(f"lint/{name}") == []


def test_f8_a_counter_counts_in_a_saved_scheme_too(found, run, edited):
    edited("lint/noise_counter.def", "wrong.def", ("0.1*DELTA_N", "0.3*DELTA_N"))
    assert run("convert wrong.def -o wrong.mech").status == 0
    expected = [("nitrogen imbalance", "NO2 + OH = 0.9 HNO3 + 0.3 DELTA_N", "+0.2 N")]
    assert found("wrong.def") == found("wrong.mech") == expected


# Each of these was read in its file, and is true of it.
STOCK = {
    "hosts/geos-chem/fullchem.eqn": {"nitrogen": 3, "chlorine": 1, "hydrogen": 3, "no sink": 1},
    "hosts/cmaq/mech_cb6r5_ae7_aq.def": {},
    "hosts/cmaq/mech_cracmm2.def": {"far from measured": 1},
    "hosts/cam-chem/chem_mech.in": {"nitrogen": 3, "sulfur": 1},
    "hosts/wrf-chem/racm_mim.eqn": {"nitrogen": 1, "far from measured": 1},
    "mechanisms/cri_2.2.fac": {},
}


@pytest.mark.parametrize("name", STOCK)
def test_f8_stock_files_have_only_their_true_slips(found, shared, name):
    assert Counter(check.removesuffix(" imbalance") for check, *_ in found(shared / name)) == STOCK[name]


@pytest.mark.parametrize("protocol", ["mcm-like", "saprc-like", "explicit"])
def test_f8_built_in_schemes_have_no_findings(found, protocol):
    assert found(f"{protocol}:propene") == []
