"""What a graft writes into CMAQ's files. The mechanisms are the model's own, and the rest are stand-ins."""

import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from reducer.graft.grafting import graft_scheme
from scheme import InputError, read_scheme
from scheme.hosts.applying import apply_graft
from scheme.hosts.cmaq.combine import edit_definitions
from scheme.hosts.cmaq.namelist import cells
from scheme.hosts.cmaq.sizes import Written, needed_sizes
from scheme.hosts.cmaq.writer import imbalance
from scheme.hosts.common.document import Document
from scheme.hosts.common.record import read_record
from scheme.reading import open_host

CB6 = "cb6r5_ae7_aq"
MECHS = f"CCTM/src/MECHS/{CB6}"
RULES = f"{MECHS}/CMAQ_Control_DESID_{CB6}.nml"
RUN = "CCTM/scripts/run_cctm_july.csh"
ISOPRENE = """
* tropomech species C5H8 C5H8 C=CC(=C)C ;
* tropomech species AO2 C5H9O3 C=CC(C)(CO)O[O] ;
* tropomech species ANO3 C5H9NO4 C=CC(C)(CO)ON(=O)=O ;
* tropomech species AOOH C5H10O3 C=CC(C)(CO)OO ;
* tropomech species BCO3 C4H5O3 C=C(C)C(=O)O[O] ;
* tropomech species BPAN C4H5NO5 C=C(C)C(=O)OON(=O)=O ;
% 1D-10 : C5H8 + OH = AO2 ;
% 1D-17 : C5H8 + O3 = BCO3 + HCHO ;
% 7D-13 : C5H8 + NO3 = ANO3 ;
% 1D-12 : AO2 + NO = ANO3 ;
% 1D-11 : AO2 + HO2 = AOOH ;
% 3D-11 : ANO3 + OH = HCHO + NO2 ;
% 5D-11 : AOOH + OH = HCHO + OH ;
% 1D-11 : BCO3 + NO2 = BPAN ;
% 4D-4 : BPAN = BCO3 + NO2 ;
"""
MBO = """
* tropomech species MBO C5H10O C=CC(C)(C)O ;
* tropomech species MBOO2 C5H11O4 OCC(O[O])C(C)(C)O ;
* tropomech species RING C7H7NO3 c1ccccc1CON(=O)=O ;
% 6D-11 : MBO + OH = MBOO2 ;
% 8D-12 : MBOO2 + NO = 0.9 HCHO + 0.9 HO2 + 0.8 NO2 + 0.1 RING ;
% 8D-12 : RING + OH = NO2 + CO ;
"""
STAND_INS = {
    "CCTM/scripts/bldit_cctm.csh": " setenv Mechanism cracmm2   #> which\n   setenv ChemSolver ebi  #> ebi\n",
    RUN: f" set MECH = {CB6}\n  setenv N_EMIS_GR 1\n  setenv GR_EMIS_001 all.nc\n",
    "CCTM/scripts/run_cctm_other.csh": " set MECH = cracmm2\n  setenv N_EMIS_GR 1\n",
    "CCTM/src/gas/ros3/rbdata_mod.F": (
        "C     INTEGER, PARAMETER :: MXARRAY = 10\n      INTEGER, PARAMETER :: MXARRAY = 100  ! terms\n"
        "      INTEGER, PARAMETER :: MAXGL3  = 100\n"
    ),
    "CCTM/src/procan/pa/budget_defn.F": "      CHARACTER( 16 ) :: BDGSPEC_TMP( 50 ), OTHER( 5 )\n",
    "CCTM/src/emis/emis/CMAQ_Control_DESID.nml": "&Vars\n Desid_N_Diag_Rules = 2\n/\n&Desid_Diag\n/\n",
    "CCTM/src/isam/SA_DEFN.F": "        ISAM_MECHLIST = (/'OTHER       ',\n     &     'CB6R5_AE7_AQ'/ )\n"
    + "".join(
        f"        ALLOCATE( {name}( {number} )%LIST( 3 ) )\n"
        f"        {name}( {number} )%LIST = (/'PAN ',\n     &      'INTR','ISO2'/ )\n"
        for name in ("ISAM_SPEC_VOC", "ISAM_SPEC_NO3", "ISAM_BIAS_VOC")
        for number in (1, 2)
    ),
    f"{MECHS}/SpecDef_{CB6}.txt": (
        "#layer 1\n/ INTR[1] in a comment\nO3  ,ppbV ,1000.0*O3[1]\n"
        "NTR ,ppbV ,1000.0*(INTR[1]+NTR1[1] \\\n   +NTR2[1]), nitrates\nPANS ,ppbV ,1000.0*(PAN[1]+PANX[1])\n"
        "NOY ,ppbV ,1000.0*(NO[1]+2*INTR[1])+NTR[0]\nONLY ,ppbV ,1000.0*ISPX[1]\nRATIO ,1 ,ONLY[0]/O3[0]\n"
    ),
    f"{MECHS}/SpecDef_Dep_{CB6}.txt": "WD_N ,kgN ha-1 ,0.1*(NTR1[2]+INTR[2])\n",
    f"{MECHS}/pa_{CB6}.ctl": (
        "! INTR in a comment\nIRRTYPE = PARTIAL;\nDEFINE FAMILY NTR = NTR1 +INTR;\n"
        "DEFINE FAMILY RO2s = XO2\n +ISO2;\nDEFINE FAMILY aVOC = TOL +NTR1;\n"
        "DEFINE FAMILY bVOC = ISOP +HPLD;\n"
        "DEFINE FAMILY OLD = ISPX;\nIPR_OUTPUT INTR = CHEM;\nIRR_OUTPUT OLDloss = LOSS[OLD] AND [OH];\n"
        "IRR_OUTPUT HOx = 0.44*<R139> + 0.332*<R156> - <R12>;\nENDPA;\n"
    ),
}


def graft(text, voc, host, folder):
    (folder / "new.fac").write_text(text)
    made = graft_scheme(replace(read_scheme(folder / "new.fac"), precursors=(voc,)), host)
    made.write(folder)
    return made


@pytest.fixture(scope="module")
def grafts(shared, tmp_path_factory):
    """By VOC, in CB6: the graft, and its folder."""
    host, found = open_host(shared / f"hosts/cmaq/mech_{CB6}.def"), {}
    for voc, text in (("C5H8", ISOPRENE), ("MBO", MBO)):
        folder = tmp_path_factory.mktemp(voc)
        found[voc] = graft(text, voc, host, folder), folder
    return found


@pytest.fixture
def model(shared, tmp_path):
    root = tmp_path / "model"
    for name, text in STAND_INS.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    for path in (shared / "hosts/cmaq").glob(f"*{CB6}*"):
        shutil.copyfile(path, root / MECHS / path.name)
    return root


def files(root):
    return {path.relative_to(root).as_posix(): path.read_text() for path in root.rglob("*") if path.is_file()}


def gases(path):
    return {row[0]: row for row in map(cells, path.read_text().splitlines()) if len(row) == 16}


def test_the_solvers_arrays_are_those_that_the_model_counts(shared):
    """IARRAY2, ICNT and the count of species, as rbsparse.F of CMAQ 5.5 printed them for stock CB6r5."""
    reactions = open_host(shared / f"hosts/cmaq/mech_{CB6}.def").mechanism.reactions
    sides = [([n for _, n in e.reactants], [n for _, n in e.products], str(e.rate)) for e in reactions]
    sizes = needed_sizes([Written(*own) for own in sides], 0)
    assert (sizes["MXARRAY"], sizes["MAXGL3"]) == (1689, math.ceil(10061 / (3 * 149)))


def test_the_mechanism_is_chosen_and_the_limits_are_raised(grafts, model):
    stock, folder = files(model), grafts["C5H8"][1]
    apply_graft(folder, model, model)
    now = files(model)
    assert now[f"{MECHS}/mech_{CB6}.def"] == (folder / f"host/mech_{CB6}.def").read_text()
    assert now["CCTM/scripts/bldit_cctm.csh"] == (
        f" setenv Mechanism {CB6}   #> which\n   setenv ChemSolver ros3  #> ebi\n"
    )
    needed = read_record(folder)[1].facts["sizes"]["MXARRAY"]
    comment, terms, others = map(int, re.findall(r"= (\d+)", now["CCTM/src/gas/ros3/rbdata_mod.F"]))
    assert (comment, others) == (10, 100) and 1000 < needed <= terms < needed + 100
    assert "BDGSPEC_TMP( 400 ), OTHER( 5 )" in now["CCTM/src/procan/pa/budget_defn.F"]
    assert not apply_graft(folder, model, model).changed
    apply_graft(folder, model, model, undo=True)
    assert files(model) == stock


def test_a_build_with_isam_is_told_that_it_needs_an_ebi_solver(grafts, model):
    script, folder = model / "CCTM/scripts/bldit_cctm.csh", grafts["MBO"][1]
    for line, told in (("#set ISAM_CCTM\n", False), ("set ISAM_CCTM\n", True)):
        script.write_text(line + script.read_text())
        assert any("create_ebi" in note for note in apply_graft(folder, model, dry_run=True).notes) == told


def test_a_surrogate_has_about_the_species_own_solubility(grafts):
    made, folder = grafts["C5H8"]
    host, rows = made.site.host, gases(folder / f"host/GC_{CB6}.nml")
    nitrate = next(new for new in made.change.species if new.members[0] == "ANO3")
    assert rows[nitrate.name][6:10:2] in (["VD_NTROH", "NTR_OH"], ["VD_NTRM", "HYDROXY_NITRATES"])
    assert rows["BPAN"][8] in ("MPAN", "PPN") and rows["AO2"][6:10:2] == ["", ""]
    for new in made.change.species:
        for henry in (10 ** (step / 4) for step in range(6, 37)):
            used = host.deposited_henry(new._replace(henry=henry))
            assert henry / 7 < used < henry * 7 if new.transported else used == 0


def test_stage_still_takes_each_surrogates_mass_and_solubility_from_a_stock_gas(grafts, shared):
    """It takes them from the last gas in the namelist that names the surrogate."""
    stock = gases(shared / f"hosts/cmaq/GC_{CB6}.nml")
    rows = gases(grafts["C5H8"][1] / f"host/GC_{CB6}.nml")
    last = {row[6]: row for row in rows.values() if row[6]}
    assert {row[6] for name, row in rows.items() if name not in stock} & {row[6] for row in stock.values()}
    assert all(last[row[6]][0] in stock for name, row in rows.items() if name in stock and row[6])
    assert all(last[row[6]][8] == row[8] for name, row in rows.items() if name not in stock and row[6])


def test_sums_and_lists_lose_the_removed_species_and_gain_the_new(grafts, model):
    made, folder = grafts["C5H8"]
    nitrate = next(new.name for new in made.change.species if new.members[0] == "ANO3")
    notes = "\n".join(apply_graft(folder, model).notes)
    now = {name: "".join(text.replace(nitrate, "N5").split(" ")) for name, text in files(model).items()}
    assert now[f"{MECHS}/SpecDef_{CB6}.txt"].replace("\\\n", "").splitlines()[1:] == [
        "/INTR[1]inacomment",
        "O3,ppbV,1000.0*O3[1]",
        "NTR,ppbV,1000.0*(NTR1[1]+NTR2[1])+1000.0*(N5[1]),nitrates",
        "PANS,ppbV,1000.0*(PAN[1]+PANX[1])+1000.0*(BPAN[1])",
        "NOY,ppbV,1000.0*(NO[1])+NTR[0]",
        "!ONLY,ppbV,1000.0*ISPX[1]",
        "!RATIO,1,ONLY[0]/O3[0]",
    ]
    assert (
        now[f"{MECHS}/SpecDef_Dep_{CB6}.txt"]
        == f"WD_N,kgNha-1,0.1*(NTR1[2])\\\n+{14.007 / 147.13:.4g}*N5[2]\n"
    )
    assert now[f"{MECHS}/pa_{CB6}.ctl"].splitlines()[2:] == [
        "DEFINEFAMILYNTR=NTR1+N5;",
        "DEFINEFAMILYRO2s=XO2+AO2;",
        "DEFINEFAMILYaVOC=TOL+NTR1;",
        "DEFINEFAMILYbVOC=ISOP+N5+AOOH+BPAN;",
        "!DEFINEFAMILYOLD=ISPX;",
        "!IPR_OUTPUTINTR=CHEM;",
        "!IRR_OUTPUTOLDloss=LOSS[OLD]AND[OH];",
        "IRR_OUTPUTHOx=0.44*<R139>-<R12>;",
        "ENDPA;",
    ]
    assert all(names in notes for names in ("ONLY, RATIO", "OLD, INTR, OLDloss", "omit the graft's: HOx"))
    lists = now["CCTM/src/isam/SA_DEFN.F"]
    assert lists.count("'INTR'") == 3  # those of the other mechanism
    members = re.search(r"NO3\(2\)%LIST\(5\)\)\nISAM_SPEC_NO3\(2\)%LIST=\(/\n&'(.*)'/\)", lists)[1]
    assert sorted(members.split("','")) == ["AO2", "BCO3", "BPAN", "N5", "PAN"]


def test_a_long_sum_is_defined_in_parts_that_combine_can_hold(grafts):
    record = read_record(grafts["C5H8"][1])[1]
    nitrate = next(new for new in record.species if new.members[0] == "ANO3")
    many = [nitrate._replace(name=f"LONGNITRATE{number:05}") for number in range(150)]
    document = Document(Path("SpecDef.txt"), b"NTR ,ppbV ,1000.0*NTR1[1]\n")
    edit_definitions(document, record.model_copy(update={"species": many}))
    values = {f"{name}[1]": 0.001 for name in ("NTR1", *(new.name for new in many))}
    for line in re.sub(r"\\\s+", "", document.content().decode()).splitlines():
        name, _, expression = line.split(",")
        terms = re.findall(r"\w+\[\d\]", expression)
        values[f"{name.strip()}[0]"] = sum(values[term] * (1000 if "[1]" in term else 1) for term in terms)
        assert len(expression) <= 1024
    assert values["NTR[0]"] == pytest.approx(151)


def own_rules(model):
    return [row[1:] for row in map(cells, (model / RULES).read_text().splitlines()) if "MBO" in "".join(row)]


def test_an_added_voc_gets_a_rule_and_diagnostics(grafts, model):
    folder = grafts["MBO"][1]
    apply_graft(folder, model)
    assert own_rules(model) == [["ALL", "MBO", "MBO", "GAS", "1.", "UNIT", "a"]]
    now = files(model)
    assert now[RULES] == (folder / "host" / Path(RULES).name).read_text()
    assert re.search(r"(?m)^MBO +,ppbV ,1000.0\*MBO\[1\]$", now[f"{MECHS}/SpecDef_{CB6}.txt"])
    control = "".join(now["CCTM/src/emis/emis/CMAQ_Control_DESID.nml"].split(" "))
    assert "Desid_N_Diag_Rules=3\n" in control and "Desid_Diag_Spec_Nml(3,:)='MBO'\n/" in control


def test_a_share_follows_the_users_own_rules_for_the_stock_species(grafts, model):
    more = (
        " 'WEST','BIOG','ALL','ISOP','GAS',2.,'UNIT','m',\n 'EAST','FIRE','PM','ISOP','GAS',.5,'MASS','a' /"
    )
    (model / RULES).write_text(re.sub(r"\n/\s*$", f"\n{more}\n", (model / RULES).read_text()))
    apply_graft(grafts["MBO"][1], model, emissions={"MBO": "0.1*isop"})
    assert [(stream, variable, float(k), how) for stream, variable, _, _, k, _, how in own_rules(model)] == [
        ("ALL", "ISOP", 0.1, "a"),
        ("BIOG", "ALL", 2, "m"),
        ("FIRE", "PM", pytest.approx(0.05 * 86.13 / 68.1, rel=1e-3), "a"),
    ]
    assert (model / RULES).read_text().endswith("'MASS','a',\n/\n")


def test_the_users_file_becomes_a_stream_of_that_voc_alone(grafts, model, tmp_path):
    (field := tmp_path / "my field.nc").write_bytes(b"CDF\x02VAR-LIST\0\0NO              MBO             ")
    apply_graft(grafts["MBO"][1], model, emissions={"MBO": str(field)})
    assert own_rules(model) == [
        ["GR_MBO", "ALL", "ALL", "ALL", "0.", "UNIT", "m"],
        ["GR_MBO", "MBO", "MBO", "GAS", "1.", "UNIT", "a"],
    ]
    now = files(model)
    assert f"N_EMIS_GR 2\n  setenv GR_EMIS_002 '{field}'\n  setenv GR_EMIS_LAB_002 GR_MBO\n" in now[RUN]
    assert now["CCTM/scripts/run_cctm_other.csh"] == STAND_INS["CCTM/scripts/run_cctm_other.csh"]


@pytest.mark.parametrize(
    ("voc", "name", "old", "new", "emissions", "cause"),
    [
        ("C5H8", RULES, "'ISOP'        ,", "'ISPD' ,", {}, r"nml:\d+: emits ISPD.*--keep ISPD"),
        ("C5H8", f"{MECHS}/GC_{CB6}.nml", "46.0", "46.1", {}, "is not the GC_cb6r5_ae7_aq.nml"),
        ("C5H8", "CCTM/scripts/bldit_cctm.csh", "Mechanism", "Other", {}, "does not set Mechanism"),
        ("MBO", RUN, "", "", {"MBO": "0.1*ISOPR"}, r"no rule that emits the gas ISOPR \(did you mean ISOP"),
        ("MBO", RUN, "", "", {"MBO": __file__.replace("cmaq.py", "registry.py")}, "with a variable MBO"),
    ],
)
def test_what_would_not_run_is_refused_with_nothing_changed(
    grafts, model, voc, name, old, new, emissions, cause
):
    (model / name).write_text((model / name).read_text().replace(old, new))
    before = files(model)
    with pytest.raises(InputError, match=cause):
        apply_graft(grafts[voc][1], model, emissions=emissions)
    assert files(model) == before


def test_imbalances_are_written_as_cracmm_writes_its_own(shared, tmp_path):
    host = open_host(shared / "hosts/cmaq/mech_cracmm2.def")
    statements = re.findall(r"(?m)^<(\w+)>([^;]*)", host.path.read_text())
    stated = {tag: "".join(text.split()) for tag, text in statements}
    differing = []
    for dummy, atoms in host._atoms([]).items():
        for equation in host.mechanism.reactions:
            products = {}
            for moles, name in equation.products:
                products[name] = products.get(name, 0) + moles
            found = re.search(rf"([-+]?[\d.]+)\*{dummy}", stated[equation.tag])
            lost = imbalance([name for _, name in equation.reactants], products, atoms)
            if abs(lost - float(found[1] if found else 0)) > 2e-4:
                differing.append(equation.tag)
    assert set(differing) == {"TRP58", "TRP59"}  # of two aerosols that have no SMILES
    graft(MBO, "MBO", host, tmp_path)
    text = " ".join((tmp_path / "host/mech_cracmm2.def").read_text().split())
    assert "MBO + HO = MBOO2 # 6.0E-11;" in text
    assert "0.1*RING + 0.1*DELTA_N + 3.4*DELTA_C # 8.0E-12;" in text
    assert re.search(r"!RING,E,NA,[^cn]+\n", (tmp_path / "host/GC_cracmm2.nml").read_text())
