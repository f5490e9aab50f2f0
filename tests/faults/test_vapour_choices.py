"""A choice that decides results is kept by files, and a table's titles decide how it is read."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scheme.properties import scheme_henry
from scheme.volatility import volatility
from tropomech import load_scheme, read_scheme, write_scheme

SEEDED = "--scenario seed.toml --species SOA"
READ_BACK = ("e.mech", "e.fac", "e.eqn", "e.m", "e.json")


@pytest.mark.parametrize("file", READ_BACK)
@pytest.mark.parametrize(("choice", "soa"), [("evaporation", 17.57), ("vp.csv", 78.5)])
def test_d1_an_export_keeps_the_vapour_pressures(run, simulated, file, choice, soa):
    assert run(f"convert soa.fac --vapour-pressures {choice} -o {file}").status == 0
    assert simulated(f"{file} {SEEDED}")["SOA"] == pytest.approx(soa, rel=2e-3)


@pytest.mark.parametrize("file", READ_BACK)
def test_d1_and_what_is_known_of_lumps_and_held_species(file):
    scheme = load_scheme("soa.fac")
    known = {"member_smiles": {"MID": ["OCCCCCCCCO", "OCCCCCCCCCCO"]}, "henry": {"HNO3": 0.0}}
    known["initial_ppb"] = {"CH4": 1700.0}
    scheme = replace(scheme, fixed=("CH4",), species=scheme.species.updated(**known))
    write_scheme(scheme, file)
    found = [
        [np.array([scheme_henry(s), *volatility(s)])[:, s.species.index(name)] for name in ("MID", "HNO3")]
        for s in (scheme, read_scheme(file))
    ]
    np.testing.assert_allclose(*found, rtol=1e-5)
    assert read_scheme(file).fixed == ("CH4",)
    assert read_scheme(file).constants == {"CH4": 1700.0}


@pytest.mark.parametrize("choice", ["evaporation", "vp.csv"])
def test_d1_a_baseline_passes_against_its_own_file(run, compared, choice):
    options = f"--scenarios seed.toml --targets SOA --vapour-pressures {choice}"
    assert run(f"baseline soa.fac {options} -o b.baseline").status == 0
    Path("vp.csv").unlink()
    same = compared("b.baseline soa.fac")
    assert same.status == 0 and same.candidate["worst"] < 1e-6
    assert compared("b.baseline soa.fac --vapour-pressures simpol").status == 1


@pytest.mark.parametrize(
    "table",
    [
        "name,vapour_pressure_Pa,enthalpy (kJ/mol)\nMID,1e-3,150",
        "Name;Vapor pressure [hPa];ΔHvap / J mol⁻¹\nMID;1e-5;150000",
        "name,log10 p (atm),Enthalpy of vaporisation (kcal mol-1)\nMID,-8.00572,35.851",
        "name,vapour_pressure_Pa,enthalpy_source,enthalpy_kJ_mol\nMID,1e-3,mine,150",
        "name,vapour pressure,enthalpy\n# units,mPa,kJ/mol\nMID,1,150",
        "name,vapour_pressure_Pa,enthalpy_kJ_mol,T (K)\nMID,1.97920e-5,150,280",
    ],
)
def test_d2_the_titles_decide(table):
    Path("table.csv").write_text(table, "utf-8")
    scheme = load_scheme("soa.fac", vapour_pressures="table.csv")
    assert scheme.species.volatility[scheme.species.index("MID"), 1:] == pytest.approx([1e-3, 150], rel=1e-3)


def test_d2_through_the_command(simulated):
    assert simulated(f"soa.fac --vapour-pressures vp_titles.csv {SEEDED}")["SOA"] == pytest.approx(
        78.5, abs=0.05
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("name,vapour_pressure\nMID,1e-3", "needs one of these units"),
        ("name,vapour_pressure_Pa,enthalpy (eV)\nMID,1e-3,1.5", "needs one of these units"),
        ("name,vapour_pressure_Pa,enthalphy_kJ_mol\nMID,1e-3,150", "did you mean enthalpy"),
        ("name,vapour_pressure_Pa\nunits,atm\nMID,1e-3", "disagree"),
        ("name,vapour_pressure_Pa,p (atm)\nMID,1e-3,1e-8", "the same quantity"),
        ("name,vapour_pressure_Pa\nMID,-3", "table.csv:2: vapour_pressure_Pa must be from 0"),
        ("name,vapour_pressure_Pa,enthalpy_kJ_mol\nMID,1e-3,150000", "enthalpy_kJ_mol must be from 0 to 500"),
        ("name,vapour_pressure_Pa,temperature\nMID,1e-3,25", "temperature_K must be from 150"),
    ],
)
def test_d2_what_is_doubtful_or_impossible_is_refused(run, table, cause):
    Path("table.csv").write_text(table)
    outcome = run(f"simulate soa.fac --vapour-pressures table.csv {SEEDED} -o a.csv")
    assert outcome.status == 2 and cause in outcome.err


def test_d2_a_unit_does_not_hide_a_column_of_measured_constants(run):
    Path("k.csv").write_text("smiles,oxidant,k298,b (K)\nCC,OH,2.4e-13,1000\n")
    outcome = run("explain ethane --measured k.csv")
    assert outcome.status == 2 and "k.csv:1: no unit is read from the title b (K)" in outcome.err
