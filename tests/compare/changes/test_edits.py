"""One edit to any of a mechanism's files gives one change, and a matter of spelling gives none."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

from compare import compare_schemes
from compare.changes.diff import difference
from compare.changes.edits import find_changes, unmatched_files
from reference_mechs.contents import read_contents
from scheme import InputError, read_scheme, write_scheme

MAKER = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/edit_maker.py"))

FACSIMILE = """VARIABLE A AO2 BO2 ALD OH NO NO2 HO2 ;
KNO = 2.7D-12*EXP(360/TEMP) ;
KALL = KNO*2 ;
KIDLE = 1.0 ;
RO2 = AO2 + BO2 ;
J<41> = 7.649D-06*COSX@0.682*EXP(-0.279*SECX) ;
% 1.0D-11 : A + OH = AO2 ; % 1.0D-19 : A + OH = BO2 ;
% KNO : AO2 + NO = ALD + NO2 + HO2 ;
% KALL : BO2 + NO = ALD + NO2 ;
% 1.0D-13*RO2 : AO2 = ALD ;
% J<41> : ALD = HO2 ;
"""
KPP = """#INTEGRATOR rosenbrock
#DEFVAR
A = 2C + 6H; B = IGNORE; OH = IGNORE;
#DEFFIX
CH4 = IGNORE;
#INLINE F90_RATES
FUNCTION LAW(X)
  REAL :: X
  LAW = X*EXP(100.0/TEMP)
END FUNCTION
#ENDINLINE
#FAMILIES
PX : A + 2B;
#EQUATIONS
<1> A + OH = B : LAW(1.0D-12);
<2> CH4 + OH = B + H2O : 6.0D-15;
"""
GEOS_CHEM = """#DEFVAR
NO2 = IGNORE; NO = IGNORE; O3 = IGNORE; N2O5 = IGNORE; HNO3 = IGNORE; LUMP = IGNORE; MP = IGNORE;
#EQUATIONS
NO2 + hv = NO + O3 : PHOTOL(11);
MP + hv = LUMP : PHOTOL(172);
N2O5 = 2HNO3 : Uptake(0.1_dp, State_Het);
"""
TOYS = {
    "a.fac": FACSIMILE,
    "a_species.tsv": "Name\tSmiles\nALD\tCC=O\n",
    "b.kpp": KPP,
    "c.eqn": GEOS_CHEM,
    "species_database.yml": "N_PROP: &n\n  MW_g: 46.0\nNO2:\n  <<: *n\nLUMP:\n  Henry_K0: 1.0e+3\n",
    "FJX_j2j.dat": "  11 NO2       PHOTON    NO        O           1.000 /NO2   /\n",
    "c_frequencies.csv": "name,factor,frequencies\nPHOTOL11,1,J4\n",
    "c_RateLawFuncs.F90": "FUNCTION Uptake(g, H) RESULT(k)\n  k = g * 2.0_dp ! s-1\nEND FUNCTION Uptake\n",
}
CB6, CAM, WRF = "mech_cb6r5_ae7_aq.def", "chem_mech.in", "t1_mozcart.eqn"
STOCK = {CB6: "cmaq/*cb6r5*", CAM: "cam-chem/*", WRF: "wrf-chem/t1*"}


def between(old, new):
    return find_changes(
        difference(read_scheme(old), read_scheme(new)), read_contents(old), read_contents(new)
    )


@pytest.fixture
def changes(tmp_path, request):
    """Those that follow from replacing a pattern, once, in a file beside a mechanism or in itself."""

    def find(mechanism, file, pattern, replacement):
        for folder in (tmp_path / "old", tmp_path / "new"):
            folder.mkdir(exist_ok=True)
            if mechanism in STOCK:
                for path in request.getfixturevalue("shared").glob(f"hosts/{STOCK[mechanism]}"):
                    shutil.copyfile(path, folder / path.name)
            for name, text in TOYS.items():
                (folder / name).write_text(text)
        (path,) = (tmp_path / "new").glob(file or mechanism)
        text, count = re.subn(pattern, replacement, path.read_text(), count=1)
        assert count
        path.write_text(text)
        return between(tmp_path / "old" / mechanism, tmp_path / "new" / mechanism)

    return find


# fmt: off
@pytest.mark.parametrize(("mechanism", "file", "pattern", "replacement", "line", "route", "rows"), [
    ("a.fac", "", "1.0D-19", "1.0000001D-19", "A + OH: rate 1.0D-19 → 1.0000001D-19", "reactions", 1),
    ("a.fac", "", "2.7D-12", "5.4D-12", "KNO: 2.7D-12 → 5.4D-12; it reaches AO2 + NO (k", "reactions", 2),
    ("a.fac", "", "KIDLE = 1.0", "KIDLE = 2.0", "KIDLE: 1.0 → 2.0", "", 0),
    ("a.fac", "", "0.682", "0.7", "J<41>: 0.682 → 0.7; it reaches ALD + hv", "reactions", 1),
    ("a.fac", "", r"AO2 \+ BO2", "AO2", "BO2 in RO2: left the pool", "amount", 1),
    ("a.fac", "", r"BO2 \+ NO =", "BO2 + HO2 =", "reactants BO2 + NO → BO2 + HO2", "reactions", 1),
    ("a.fac", "", r"\Z", "% 1D-11 : ALD + OH = HO2 ;", "ALD + OH: added: makes HO2 at 1D-11", "reactions", 1),
    ("a.fac", "a_species.tsv", "CC=O", "OCC=O", "ALD: SMILES CC=O → OCC=O", "deposition", 0),
    ("b.kpp", "", "100.0", "200.0", "LAW: 100.0 → 200.0; it reaches A + OH", "reactions", 1),
    ("b.kpp", "", "6H", "4H", "A: declaration 2 C + 6 H → 2 C + 4 H", "", 0),
    ("b.kpp", "", "#DEFFIX", "", "CH4: held constant → variable", "amount", 1),
    ("b.kpp", "", "2B", "3B", "PX: B 2 → 3", "", 0),
    ("b.kpp", "", "rosenbrock", "radau5", "#INTEGRATOR: rosenbrock → radau5", "", 0),
    ("b.kpp", "", r" \+ H2O", "", "CH4 + OH: yields: H2O 1 → 0", "", 1),
    ("c.eqn", "", "0.1_dp", "0.2_dp", "N2O5 (left out): rate 0.1_dp → 0.2_dp", "", 0),
    ("c.eqn", "", "172", "173", "MP + hv: rate PHOTOL(172) → PHOTOL(173)", None, 1),
    ("c.eqn", "*Funcs.F90", "2.0", "3.0", "UPTAKE: 2.0_DP → 3.0_DP; used by N2O5 (left out)", "", 0),
    ("c.eqn", "*.yml", "1.0e.3", "1.0e+5", "LUMP: Henry_K0 1.0e+3 → 1.0e+5", "deposition", 0),
    ("c.eqn", "*.yml", "46.0", "47.0", "N_PROP: MW_g 46.0 → 47.0", "", 0),
    ("c.eqn", "*.dat", "1.000", "0.500", "PHOTOL(11): factor 1.000 → 0.500", "", 0),
    ("c.eqn", "*.csv", ",1,", ",2,", "PHOTOL11: factor 1 → 2; it reaches NO2 + hv", "reactions", 1),
    (CB6, "", r"(<R54>[^#]*# *)", r"\g<1>1", "it reaches CXO3 + NO2", "reactions", 3),
    (CB6, "", "= 1.85", "= 1.9", "ATM_CH4: 1.85 → 1.9", "", 0),
    (CB6, "AE*", "96.00", "98.00", "ASO4: MOLWT 96.00 → 98.00", "", 0),
    (CB6, "*DESID*", r"('HONO' *,'GAS' *,)1\.", r"\g<1>2.", "emission of HONO as HONO", "", 0),
    (WRF, "*.jmap", r"j_no3_a \+ ", "", "Pj_no3o: in TUV j_no3_a + j_no3_b → j_no3_b", "reactions", 1),
    (WRF, "*.equiv", "ACETP ", "ACETQ ", "ROOH: name in WRF ACETP → ACETQ", "", 0),
    (CAM, "", r"\.10\*jno2", ".20*jno2", "BEPOMUC + hv: rate .10 → .20", "reactions", 1),
    (CAM, "", "7.3e-29, 4.1", "9.3e-29, 4.1", "it reaches ", "reactions", None),
    (CAM, "", " ACBZO2,\n", "", "Not-Transported: loses ACBZO2", "", 0),
    (CAM, "", r"(?s)\n NDEP\n(.*?Implicit\n)", r"\n\1 NDEP\n", "solver class Explicit → Implicit", "", 0),
    (CAM, "", "-> C5H12O2", "-> C5H12O3", "ALKOOH: declaration C5H12O2 → C5H12O3", "", 0),
    (CAM, "*drydep*", " BIGALD1\n", "", "dry deposition (gas_phase): loses BIGALD1", "", 0),
])
def test_one_edit_is_one_change(changes, mechanism, file, pattern, replacement, line, route, rows):
    (change,) = changes(mechanism, file, pattern, replacement)
    assert line in str(change)
    assert route in (None, change.felt_through) and bool(change.obstacle) != bool(change.felt_through)
    assert rows in (None, len(change.candidate_rows))


@pytest.mark.parametrize(("mechanism", "file", "pattern", "replacement"), [
    ("a.fac", "", "1.0D-11 : A . OH", "10E-12:OH+A"),
    ("a.fac", "", r"(% KNO.*\n)(.*\n)", r"\2* a remark ;\n\1"),
    ("a.fac", "", r"% KNO( :.*\n)", r"% KNO*0.3\1% KNO*0.7\1"),
    ("a.fac", "", r"KNO\*2", "KNO + KNO"),
    ("a.fac", "", r"% 1.0D-11", "KA = 1.0D-11 ;\n% KA"),
    ("b.kpp", "", r"A \+ 2B", "2 B {both} + A"),
    ("b.kpp", "", "<2>", "<7>"),
    ("c.eqn", "", "2HNO3 : Uptake.0.1_dp", "HNO3 + HNO3 : uptake( 1.0d-1"),
    ("c.eqn", "*.yml", "1.0e.3", "'1000' # M/atm"),
    ("c.eqn", "*Funcs.F90", r"\* 2.0_dp ! s-1", "* &\n 2.d0"),
    (CB6, "GC*", r"(\n'NO2'.*)(\n.*)", r"\2\1"),
])
def test_spelling_is_no_change(changes, mechanism, file, pattern, replacement):
    assert changes(mechanism, file, pattern, replacement) == []
# fmt: on


def test_a_coefficient_that_gains_a_pool_is_not_taken_for_a_respelling(changes):
    assert changes("a.fac", "", r"KNO\*2", "KNO*2*RO2")


def test_brackets_are_not_blamed_for_an_edit_beside_them(changes):
    (change,) = changes("a.fac", "", r"360(.*\n)KALL = KNO\*2", r"365\1KALL = (2)*KNO")
    assert change.what == "KNO"


def test_an_edit_in_a_script_of_f0am_is_one_change(tmp_path):
    (tmp_path / "a.fac").write_text(FACSIMILE)
    (tmp_path / "b.fac").write_text(FACSIMILE.replace("1.0D-13", "2.0D-13"))
    for name in "ab":
        write_scheme(read_scheme(tmp_path / f"{name}.fac"), tmp_path / f"{name}.m")
    (change,) = between(tmp_path / "a.m", tmp_path / "b.m")
    assert "k 1e-13 → 2e-13" in change.detail and change.what.startswith("AO2")
    assert between(tmp_path / "a.fac", tmp_path / "a.m") == []


def test_an_export_is_no_edit_of_its_source(changes, tmp_path):
    changes("a.fac", "", "VARIABLE.*", "")
    write_scheme(read_scheme(tmp_path / "new/a.fac"), tmp_path / "export.fac")
    assert between(tmp_path / "new/a.fac", tmp_path / "export.fac") == []


def test_a_renamed_species_is_no_edit(toy):
    structures = {"Z" if name == "BO2" else name: smiles for name, smiles in toy.structures.items()}
    renamed = toy("renamed", ("BO2", "Z"), ("2.0D-12 : B", "4.0D-12 : B"), structures=structures)
    assert compare_schemes(toy(), renamed, attribute=False).changes.what.tolist() == ["B + OH"]


def test_a_file_beside_only_one_version_is_told_of_and_is_no_change(changes, tmp_path):
    changes("c.eqn", "", "^", "")
    (tmp_path / "new/species_database.yml").unlink()
    old, new = tmp_path / "old/c.eqn", tmp_path / "new/c.eqn"
    assert between(old, new) == []
    assert unmatched_files(read_contents(old), read_contents(new)) == ["species_database.yml"]


def test_a_broken_side_file_is_refused_with_its_line(changes, tmp_path):
    changes("c.eqn", "", "^", "")
    (tmp_path / "new/geoschem_config.yml").write_text("# run\noperations:\n  a: [1\n  b: 2\n")
    with pytest.raises(InputError, match=r"geoschem_config\.yml:4"):
        read_contents(tmp_path / "new/c.eqn")


@pytest.mark.parametrize(("mechanism", "count"), [(MAKER["GEOS_CHEM"], 7), (MAKER["CB6"], 14)])
def test_random_edits_are_each_named_alone(shared, tmp_path, mechanism, count):
    folder = tmp_path / "stock"
    MAKER["copy_stock"](shared / "hosts", folder)
    scheme, contents = read_scheme(folder / mechanism), read_contents(folder / mechanism)
    for edit in MAKER["random_edits"](folder, count, 28, [mechanism]):
        with MAKER["applied"](edit, folder) as path:
            found = find_changes(difference(scheme, read_scheme(path)), contents, read_contents(path))
        assert edit.named_by([f"{change} {change.source}" for change in found]), (edit, found)
