"""The stock mechanisms of GEOS-Chem, CMAQ, WRF-Chem and CAM-chem."""

import json
import math
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from boxmodel import load_scenarios, simulate
from boxmodel.cautions import setup_warnings
from reference_mechs import find_voc
from scheme import InputError, restrict, write_scheme
from scheme.checks import rate_warnings
from scheme.rates import air_density
from scheme.reading import read_host

STATES = [(298, 101325, 0.02), (310, 95000, 0.03), (255, 50000, 0.001), (220, 20000, 5e-5)]  # K, Pa, water
GEOS_CHEM, CRACMM, T1, TS1 = ONE_EACH = (
    "geos-chem/fullchem.eqn",
    "cmaq/mech_cracmm2.def",
    "wrf-chem/t1_mozcart.eqn",
    "cam-chem/chem_mech.in",
)
REACTIONS = {
    GEOS_CHEM: 1058,
    "cmaq/mech_cb6r5_ae7_aq.def": 349,
    "cmaq/mech_cracmm1_aq.def": 508,
    "cmaq/mech_cracmm1amore_aq.def": 516,
    CRACMM: 531,
    "wrf-chem/racm_mim.eqn": 245,
    T1: 344,
    TS1: 541,
}


@pytest.fixture(scope="module")
def stock(shared):
    return cache(lambda name: read_host(shared / "hosts" / name))


def by_line(scheme, temperature, pressure, water):
    air = air_density(temperature, pressure)
    return np.bincount(
        scheme.line[scheme.terms.reaction], scheme.thermal_factors(temperature, air, water * air)
    )


def test_every_thermal_rate_of_geos_chem(stock, shared):
    host, table = stock(GEOS_CHEM), pd.read_csv(shared / "hosts/geos-chem/fullchem_rate_constants.csv")
    equations = [host.reactions[number - 1] for number in table.reaction]
    assert len(equations) == 768
    for column, (temperature, pressure, water) in zip(table.columns[2:], STATES, strict=True):
        air = air_density(temperature, pressure)
        bath = {"H2O": water * air, "O2": 0.2095 * air, "N2": 0.7809 * air}
        factors = [math.prod(bath.get(name, 1) for _, name in e.reactants) for e in equations]
        ours = by_line(host.scheme, temperature, pressure, water)[[e.place.line for e in equations]]
        np.testing.assert_allclose(ours, table[column] * factors, rtol=1e-6)


def test_each_form_of_rate_against_the_hosts_fortran(stock):
    table = pd.read_csv(Path(__file__).with_name("host_rate_constants.csv"), comment="#")
    assert table.file.nunique() == 5
    for name, rows in table.groupby("file"):
        ours = [by_line(stock(name).scheme, *state)[rows.line] for state in STATES]
        np.testing.assert_allclose(np.transpose(ours), rows.iloc[:, 2:], rtol=3e-5, err_msg=name)


@pytest.mark.parametrize("name", REACTIONS)
def test_reactions_keep_their_order_and_lines(stock, name):
    host = stock(name)
    lines = host.files[0].read_text(errors="replace").split("\n")
    assert len(host.reactions) == REACTIONS[name]
    assert host.scheme.line.tolist() == [e.place.line for e in host.reactions if not e.left_out]
    assert host.scheme.n_reactions >= 0.85 * REACTIONS[name]
    for equation in host.reactions:
        text = " ".join(lines[equation.place.line - 1 : equation.last_line])
        assert equation.tag in text.replace(" ", "")
        assert all(species in text for _, species in (*equation.reactants, *equation.products))


def test_comments_stay_with_their_reactions(stock):
    host = stock(GEOS_CHEM)
    uptake = next(e for e in host.reactions if "HO2uptk" in e.rate)
    assert "Paulot2009" in uptake.comment and not uptake.left_out
    assert "cloud" in next(e for e in host.reactions if "N2O5uptkByCloud" in e.rate).left_out
    assert host.names["HCHO"] == "CH2O"


@pytest.mark.parametrize("name", REACTIONS)
def test_isoprene_makes_about_the_mcms_ozone(stock, shared, name):
    scheme, (case,) = stock(name).scheme, load_scenarios("aumont2005")
    voc = find_voc(scheme, "isoprene")
    assert stock(name).names[voc] == ("ISO" if re.search("racm", name) else "ISOP")
    assert not [light.name for light in scheme.photolyses if light.unknown]
    run = simulate(restrict(scheme, [voc], case.species_names()), case)
    mcm = pd.read_csv(shared / "expected/mcm_3.3.1_isoprene.csv", comment="#")
    assert run.O3.max() == pytest.approx(mcm.O3.max(), rel=0.15)
    assert {"O3", "NO", "NO2", "OH", "HO2", "H2O2", "HNO3", "CO", "HCHO", "PAN", voc} <= set(run)


@pytest.mark.parametrize("name", ONE_EACH)
def test_info_accounts_for_every_reaction(tropomech, stock, tmp_path, name):
    write_scheme(stock(name).scheme, path := tmp_path / "host.mech")
    facts = json.loads(tropomech("info", path, "--json").out)
    assert facts["reactions"] + len(facts["left_out"]) == REACTIONS[name]
    told = re.search(r"left out +(\d+) more reactions", tropomech("info", path).out)
    assert (int(told[1]) if told else 0) == len(facts["left_out"])


@pytest.mark.parametrize(
    ("name", "missing"),
    [
        (GEOS_CHEM, ["species_database.yml"]),
        (CRACMM, ["GC_cracmm2.nml", "CSQY_DATA_cracmm2"]),
        (T1, ["t1_mozcart.spc", "t1_mozcart.def"]),
    ],
)
def test_missing_companions_are_named(stock, parse, name, missing):
    host = stock(name)
    alone = parse(host.files[0].read_text(errors="replace"), host.files[0].name)
    assert all(file in "\n".join(alone.provenance.notes) for file in missing)
    ours, whole = (s.room_factors()[s.terms.light < 0] for s in (alone, host.scheme))
    np.testing.assert_array_equal(ours, whole)


SMALL = {
    "geos.eqn": """#DEFVAR
NO = IGNORE; NO2 = IGNORE; O3 = IGNORE; N2O5 = IGNORE; HNO3 = IGNORE; MVK = IGNORE;
#EQUATIONS
O3 + NO = NO2 : GCARR_ac(3.0d-12, -1500.0d0); {JPL}
NO2 + hv = NO + O3 : PHOTOL(11);
MVK + hv = NO : PHOTOL(63);
N2O5 = 2HNO3 : VOCuptk1stOrd( SR_MW(ind_N2O5), 2.0E-2_dp, State_Het );
""",
    "mech_cmaq.def": """TEST
REACTIONS[CM] =
<R1> O3 + NO = NO2 # 3.0E-12@1500;
<R2> NO2 = NO + O3 # 1.0/<NO2_IUPAC10>;
<R3> MVK = NO # 1.0/<MVK_06>;
<H1> N2O5 = 2*HNO3 # 2.0~<HETERO_N2O5IJ>;
END MECH
""",
    "wrf.eqn": """#EQUATIONS
{001:J01} O3 + NO = NO2 : ARR2(3.0D-12, 1500.0_dp, TEMP);
{002:J02} NO2 + hv = NO + O3 : j(Pj_no2);
{003:J03} MVK + hv = NO : j(Pj_mvk);
{004:J04} N2O5 = 2 HNO3 : usr_N2O5_aer( aer_srf_area, aer_diam, temp );
""",
    "cam.in": """SPECIES
 Solution
  NO, NO2, O3, N2O5, HNO3,
  MVK -> CH2CHCOCH3
 End Solution
END SPECIES
CHEMISTRY
 Photolysis
  [jno2] NO2 + hv -> NO
     + O3
  [jmine->,0.5*jmvk] MVK + hv -> NO
 End Photolysis
 Reactions
  [NO_O3] O3 + NO -> NO2 ; 3e-12, -1500
  [usr_N2O5_aer] N2O5 -> 2*HNO3
 End Reactions
END CHEMISTRY
""",
}


@pytest.fixture
def small(parse, tmp_path):
    """One of SMALL, after a replacement, with ``rates`` and ``frequencies`` as the user's files beside it."""

    def read(name, old="", new="", rates="", frequencies=""):
        (tmp_path / "species_database.yml").write_text("N2O5:\n  MW_g: '108.0'\n")
        for ending, text in {"_rates.f90": rates, "_frequencies.csv": frequencies}.items():
            if text:
                (tmp_path / (Path(name).stem + ending)).write_text(text)
        assert old in SMALL[name]
        return parse(SMALL[name].replace(old, new), name)

    return read


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("geos.eqn", "VOCuptk1stOrd(ROOT, GAMMA) = UPTAKE(GAMMA, ROOT**2)"),
        ("mech_cmaq.def", "HETERO_N2O5IJ = UPTAKE(0.01, 108.0)"),
        ("wrf.eqn", "usr_N2O5_aer = UPTAKE(0.02, 108.0)"),
        ("cam.in", "usr_N2O5_aer = UPTAKE(0.02, 108.0)"),
    ],
)
def test_a_users_law_of_uptake_takes_the_place_of_the_built_in_one(small, name, rates):
    (case,) = load_scenarios("aumont2005")
    case = case.model_copy(update={"initial": {"N2O5": 1.0}, "variables": {"ASA": 1e-6}, "duration_hours": 1})
    case = case.model_copy(update={"emissions": {}, "background": {}, "held": {}, "dilution_per_day": 0.0})
    without = small(name)
    assert [r.equation() for r in without.reactions() if r.uptake] == ["N2O5 = 2 HNO3"]
    said = setup_warnings(without, [case.model_copy(update={"initial": {}})])
    assert any("ASA has no effect" in text for text in said)
    speed = 1.40e3 * math.sqrt(case.temperature)  # cm s-1, as CAM and WRF-Chem have it
    left = simulate(small(name, rates=rates), case, ["N2O5"]).N2O5.iloc[-1]
    assert left == pytest.approx(math.exp(-0.02 * speed / 4 * 1e-6 * 3600), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "light", "times"),
    [
        ("geos.eqn", "PHOTOL63", 1),
        ("mech_cmaq.def", "MVK_06", 1),
        ("wrf.eqn", "PJ_MVK", 1),
        ("cam.in", "jmvk", 0.5),
    ],
)
def test_a_users_table_changes_a_frequency(small, name, light, times):
    scheme = small(name, frequencies=f"name,factor,frequencies\n{light},0.25,J4\nslip,1,J1\n")
    no2, mvk = (next(r for r in scheme.reactions() if r.reactants == (n,)).terms for n in ("NO2", "MVK"))
    ours = sum(term.scale * term.light.by_day(0.6) for term in mvk)
    assert ours == pytest.approx(times * 0.25 * no2[0].light.by_day(0.6))
    assert any("used by no reaction: slip" in note for note in scheme.provenance.notes)


@pytest.mark.parametrize(("name", "old"), [("geos.eqn", "GCARR_ac("), ("wrf.eqn", "ARR2(")])
def test_an_unknown_function_is_named_and_can_be_defined(small, name, old):
    with pytest.raises(InputError, match=rf"{name}:\d: .*MINE.* define it in {name[:-4]}_rates.f90"):
        small(name, old, "MINE(")
    arguments = "A, B" + ", T" * (name == "wrf.eqn")
    rates = f"""REAL(dp) FUNCTION MINE({arguments}) ! cm3 s-1
      REAL(dp), PARAMETER :: HALF = 0.5_dp
      MINE = HALF * A * &
        EXP(-ABS(B)/TEMP)
      IF (MINE < 0.0) MINE = 0.0
    END FUNCTION"""
    k = small(name, old, "MINE(", rates).thermal_factors(250.0, 2e19, 0.0)[0]
    assert k == pytest.approx(1.5e-12 * math.exp(-6), rel=1e-9, abs=0)


def test_a_gas_phase_rate_in_cams_fortran_is_named_and_can_be_defined(small):
    change = ("[NO_O3] O3 + NO -> NO2 ; 3e-12, -1500", "[usr_new] O3 + NO -> NO2")
    notes = "\n".join(rate_warnings(small("cam.in", *change)))
    assert re.search(r"1 gas-phase reaction is LEFT OUT, .*cam_rates.f90: O3 \+ NO \(usr_new\)", notes)
    scheme = small("cam.in", *change, rates="usr_new = 1.0E-14*TEMP/250")
    assert scheme.thermal_factors(250.0, 2e19, 0.0)[-2] == pytest.approx(1e-14, rel=1e-9, abs=0)


def test_wrfs_own_files_give_functions_and_the_sum_of_radicals(small, tmp_path):
    (tmp_path / "wrf.def").write_text(
        "#include wrf.eqn\n#INLINE F90_RATES\nREAL(KIND=dp) FUNCTION k46(T, C_M)\n"
        "k46 = 1.D-15*T\nEND FUNCTION\n#ENDINLINE\n"
    )
    change = (
        "ARR2(3.0D-12, 1500.0_dp, TEMP);",
        "k46(TEMP, C_M);\nAO2 = NO : 1.D-12*RO2;\nBO2 = NO : 1.D-12*RO2;",
    )
    assert small("wrf.eqn", *change).pool_members() == {"RO2": ["AO2", "BO2"]}
    (tmp_path / "kpp_mechd_ibu_wrf.inc").write_text("RO2 = &\n REAL(var(ind_AO2), KIND=dp)\n")
    scheme = small("wrf.eqn", *change)
    assert scheme.pool_members() == {"RO2": ["AO2"]}
    assert scheme.thermal_factors(250.0, 2e19, 0.0)[0] == pytest.approx(2.5e-13, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("geos.eqn", {"old": "PHOTOL(63)", "new": "PHOTOL(6.5)"}, ":6: PHOTOL takes a whole number"),
        ("geos.eqn", {"old": ", -1500.0d0", "new": ""}, ":4: GCARR_AC takes 2"),
        ("geos.eqn", {"frequencies": "name,frequencies\nPHOTOL63,J1+J2"}, "a multiple of one frequency"),
        ("wrf.eqn", {"frequencies": "name,frequencies\nPj_mvk,J99"}, "csv:2: 'J99' is no frequency"),
        ("wrf.eqn", {"frequencies": "name,factor,frequencies\nPj_mvk,-1,J4"}, "csv:2: .*not negative"),
        ("wrf.eqn", {"rates": "ARR2(A, B, T) = ARR2(A, B, T)"}, "calls itself"),
        ("wrf.eqn", {"rates": "\nCALL SYSTEM('ls')"}, "wrf_rates.f90:2: .* is neither"),
        ("cam.in", {"old": "3e-12, -1500", "new": "3e-12, -1500, 2"}, ":14: a rate is 1, 2 or 5 numbers"),
        ("cam.in", {"old": "O3 + NO ->", "new": "O3 + NOO ->"}, ":14: the species NOO is not declared"),
        ("cam.in", {"old": " End Reactions\nEND CHEMISTRY", "new": ""}, ":13: .*cut off"),
        ("cam.in", {"old": " Reactions\n  [NO", "new": "  [NO"}, ":13: .* is in no section"),
        ("cam.in", {"old": "0.5*jmvk", "new": "0.5**jmvk"}, ":11: an alias is"),
    ],
)
def test_slips_are_named(small, name, keys, message):
    with pytest.raises(InputError, match=message):
        small(name, **keys)


@pytest.mark.parametrize(
    ("name", "file", "text", "message"),
    [
        ("geos.eqn", "species_database.yml", "A:\n  MW_g: 1: 2", "species_database.yml:2: "),
        ("mech_cmaq.def", "GC_cmaq.nml", "&GC_nml\n/", "GC_cmaq.nml: lists no species"),
    ],
)
def test_a_damaged_companion_is_named(parse, tmp_path, name, file, text, message):
    (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match=message):
        parse(SMALL[name], name)


@pytest.mark.parametrize("name", SMALL)
def test_fuzzed_files(fuzz, tmp_path, name):
    (tmp_path / name).write_text(SMALL[name])
    fuzz(tmp_path / name, tmp_path / name)


def test_fuzzed_rates(fuzz, tmp_path):
    (tmp_path / "wrf.eqn").write_text(SMALL["wrf.eqn"])
    (rates := tmp_path / "wrf_rates.f90").write_text(
        "usr_N2O5_aer = UPTAKE(0.02, 108.0)\nFUNCTION ARR2(A, B, T)\nREAL :: K = 2.0\nIF (B > 0.0) THEN\n"
        "K = A*EXP(-B/T)\nELSE\nK = A\nENDIF\nIF (K < 0.0) K = 0.0\nARR2 = K\nEND FUNCTION\n"
    )
    fuzz(rates, tmp_path / "wrf.eqn")
