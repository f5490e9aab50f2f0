"""A graft applied to GEOS-Chem's stock mechanism, in a tree whose other files are small stand-ins."""

import re
import shutil
from pathlib import Path

import pytest

from reducer import apply_graft, graft_scheme
from reference_mechs import load_scheme
from scheme import InputError
from scheme.hosts.common.document import Document
from scheme.hosts.common.host import NewSpecies
from scheme.hosts.geos_chem.lists import edit_families
from scheme.structure import matches, molecule

HEMCO = """\
111 GFED : on NO/ALK4
108 MEGAN : on ISOP/ACET
### BEGIN SECTION BASE EMISSIONS
(((EMISSIONS
(((CARS
0 CARS_ALK4 $ROOT/cars.nc ALK4 2019/1-12/1/0 C xy kg/m2/s ALK4 26/1007 1 50
)))CARS
0 TREES_ISOP $ROOT/trees.nc ISOP 2019/1-12/1/0 C xy kg/m2/s ISOP - 4 2
)))EMISSIONS
* SPC_ ./restart.nc4 SpeciesRst_?ALL? $YYYY/$MM/$DD/$HH EFYO xyz 1 * - 1 1
* BC_ $ROOT/edges.nc4 SpeciesBC_?ADV? 1900-2100/1-12/1-31/* EFY xyz 1 * - 1 1
### END SECTION BASE EMISSIONS ###
### BEGIN SECTION SCALE FACTORS
9001 TAKEN 2.0 - - - xy 1 1
### END SECTION SCALE FACTORS ###
"""
HISTORY = """\
  SpeciesConc.fields: 'SpeciesConcVV_PP   ', 'GCHPchem',
                      'SpeciesConcVV_O3   ', 'GCHPchem',
::
  JValues.fields: 'Jval_NO2', 'GCHPchem',
                  'Jval_PP', 'GCHPchem',
::
  RxnRates.fields: 'RxnRate_EQ0001 ',
{reactions}::
"""
FREQUENCIES = "S = State_Diag%Map_Jval%id2slot(P)\nCALL Update_RCONST()\nEND MODULE\n"
PLANE_FLIGHT = "".join(
    f"INTEGER :: MAX{total} = 1\nSUBROUTINE {total}_SETUP\nCASE ('STOCK')\nCASE DEFAULT\n"
    f"END SUBROUTINE {total}_SETUP\n"
    for total in ("RO2", "AN", "NOY")
)
ESTER = "COC(C)=O"


@pytest.fixture(scope="module")
def graft(shared, tmp_path_factory):
    """Propene is replaced, and methyl acetate is added."""
    made = graft_scheme(load_scheme(f"mcm-like:propene+{ESTER}"), shared / "hosts/geos-chem/fullchem.eqn")
    made.write(folder := tmp_path_factory.mktemp("graft"))
    return made, folder


def put(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def text(path):
    return Path(path).read_text()


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def tree(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stock = {path.name: path.read_text() for path in (shared / "hosts/geos-chem").iterdir()}
    put("code/KPP/fullchem/fullchem.eqn", stock["fullchem.eqn"])
    put(
        "code/KPP/fullchem/fullchem.kpp",
        f"#INCLUDE fullchem.eqn\n{stock['families.txt']}",
    )
    put("code/run/shared/species_database.yml", stock["species_database.yml"])
    put("code/Headers/input_opt_mod.F90", "    Input_Opt%Max_AdvectSpc = 270\n")
    put("code/GeosCore/fullchem_mod.F90", FREQUENCIES)
    put("code/GeosCore/planeflight_mod.F90", PLANE_FLIGHT)
    put("run/species_database.yml", stock["species_database.yml"] + "NK01:\n  MW_g: 1.0\n")  # as TOMAS adds
    reactions = "".join(f"      'RxnRate_EQ{number:04d}',\n" for number in range(2, 1059))
    for name, content in {
        "geoschem_config.yml": stock["geoschem_config.yml"].replace("${RUNDIR_SIM_NAME}", "fullchem"),
        "HEMCO_Config.rc": HEMCO,
        "HEMCO_Diagn.rc": "EmisNO_Total NO -1 -1 -1 3 kg/m2/s NO_flux\n",
        "HISTORY.rc": HISTORY.format(reactions=reactions),
    }.items():
        put(f"run/{name}", content)
        put(f"code/run/GCClassic/{name}.templates/{name}.fullchem", content)


def test_the_run_directory_follows_the_mechanism(graft, tropomech):
    made, folder = graft
    Path("run/setCommonRunSettings.sh").write_text("Require_Species_in_Restart=1\n")
    stock, command = files(), ("apply", folder, "--source", "code", "--run", "run")
    status, out, err = tropomech(*command)
    assert status == 0 and "KPP 3.4.0" in out and "has NO EMISSIONS" in err
    declared = set(made.mechanism.names.values())
    moving = {new.name for new in made.change.species if new.transported}
    listed = set(re.findall(r"(?m)^ +- (\w+)", text("run/geoschem_config.yml")))
    assert moving <= listed and "PP" in made.removed_species and listed.isdisjoint(made.removed_species)
    entries = set(re.findall(r"(?m)^(\w+):", text("run/species_database.yml")))
    assert {"NK01", *made.new_species} <= entries and "PP" not in entries
    family = re.search(r"POx : (.*);", text("code/KPP/fullchem/fullchem.kpp"))[1]
    assert set(re.findall(r"[A-Za-z]\w*", family)) <= declared
    fields = set(re.findall(r"'SpeciesConcVV_(\w+) *', 'GCHPchem',", text("run/HISTORY.rc")))
    assert fields == {"O3", *moving} and "Jval_PP" not in text("run/HISTORY.rc")
    assert text("run/HISTORY.rc").startswith("  SpeciesConc.fields: 'SpeciesConcVV_O3   '")
    assert text("run/setCommonRunSettings.sh") == "Require_Species_in_Restart=0\n"
    assert int(text("code/Headers/input_opt_mod.F90").split()[-1]) >= len(listed) > 270
    assert "applied already" in tropomech(*command).out
    assert tropomech(*command, "--undo").status == 0 and files() == stock


def test_files_may_lack_new_species_but_must_be_there(graft):
    apply_graft(graft[1], "code", "run")
    entries = (line.split() for line in text("run/HEMCO_Config.rc").splitlines() if line.startswith("*"))
    assert [(entry[2], entry[3], entry[5]) for entry in entries] == [
        ("./restart.nc4", "SpeciesRst_?ALL?", "EY"),
        ("./restart.nc4", "SpeciesRst_O3", "EFYO"),
        ("$ROOT/edges.nc4", "SpeciesBC_?ADV?", "RY"),
        ("$ROOT/edges.nc4", "SpeciesBC_O3", "EFY"),
    ]


def test_numbered_diagnostics_stay_with_their_reactions(graft):
    made, folder = graft
    cut = set(map(id, made.change.cut))
    kept = [e for e in made.site.host.mechanism.reactions if id(e) not in cut]
    apply_graft(folder, "code", "run")
    now = made.mechanism.reactions
    asked = [now[int(number) - 1] for number in re.findall(r"RxnRate_EQ(\d{4})", text("run/HISTORY.rc"))]
    assert [(e.reactants, e.products) for e in asked] == [(e.reactants, e.products) for e in kept]


def test_new_species_join_the_diagnostics_that_go_by_name(graft):
    made, folder = graft
    apply_graft(folder, "code", "run")
    code, lit = text("code/GeosCore/fullchem_mod.F90"), {}
    for equation in made.mechanism.reactions[
        len(made.site.host.mechanism.reactions) - len(made.change.cut) :
    ]:
        if "PHOTOL" in equation.rate:
            lit.setdefault(equation.reactants[0][1], []).append("".join(equation.rate.split()))
    archived = dict(re.findall(r"CALLArchive\('(\w+)',(.*)\)", re.sub(r" |&\n", "", code)))
    assert archived == {name: "+".join(rates) for name, rates in lit.items()} != {}
    assert "Update_RCONST()\n       CALL Diag_Grafted_Jvalues" in code and "JNoon" not in code
    entries = re.findall(r"(?m)^(\w+):\n(?:  .*\n)*  Is_Photolysis: true", text("run/species_database.yml"))
    asked = re.findall(r"'Jval_(\w+)'", text("run/HISTORY.rc"))
    assert set(entries) & {*made.new_species} == set(lit) & {*made.new_species} == set(asked) - {"NO2"}

    code = text("code/GeosCore/planeflight_mod.F90")
    for total, group in {"RO2": "[#6]O[O;X1]", "AN": "[#6]O[N+]", "NOY": "C(=O)OO[N+]"}.items():
        members = {new.name for new in made.change.species if matches(molecule(new.smiles), group)}
        if total == "AN":
            members -= {new.name for new in made.change.species if not new.transported or "PAN" in new.name}
        listed = re.findall(r"'(\w+)'", code.split(f"SUBROUTINE {total}_SETUP")[1])
        assert members and sorted(listed) == sorted({"STOCK", *members})
        assert f"MAX{total} = {1 + len(members)}\n" in code


def test_a_run_directory_made_from_the_edited_templates_is_not_edited_twice(graft):
    apply_graft(graft[1], "code", "run")
    Path("later").mkdir()
    shutil.copy("code/run/shared/species_database.yml", "later")
    for template in Path("code/run/GCClassic").glob("*/*"):
        shutil.copy(template, Path("later", template.stem))
    assert [path.name for path in apply_graft(graft[1], "code", "later").changed] == ["HEMCO_Config.rc"]
    for name in ("geoschem_config.yml", "HEMCO_Config.rc", "HEMCO_Diagn.rc", "HISTORY.rc"):
        assert text(f"later/{name}") == text(f"run/{name}")


def test_an_added_voc_gets_emissions_and_their_diagnostic(graft):
    voc = graft[0].change.vocs[1]
    notes = apply_graft(graft[1], "code", "run", {voc: "0.5*alk4"}).notes
    config = text("run/HEMCO_Config.rc")
    assert f"1 50\n0 {voc}_AS_CARS_ALK4 - - - - - - {voc} 26/1007/9002 1 50\n)))CARS" in config
    assert float(re.search(r"(?m)^9002 \w+ (\S+)", config)[1]) == pytest.approx(0.5 * 74.08 / 58.12, rel=1e-3)
    assert notes[0].endswith("from: GFED") and f"Emis{voc}_Total  {voc} " in text("run/HEMCO_Diagn.rc")
    put("mine.nc", "")
    apply_graft(graft[1], "code", "run", {voc: "mine.nc"})
    (entry,) = (line.split() for line in text("run/HEMCO_Config.rc").splitlines() if voc in line)
    assert (entry[2], entry[3], entry[7], entry[8]) == (str(Path("mine.nc").absolute()), voc, "kg/m2/s", voc)
    for share, cause in (("1*ISOP", "MEGAN extension"), ("1*O3", "no base emissions of a species O3")):
        with pytest.raises(InputError, match=cause):
            apply_graft(graft[1], "code", "run", {voc: share})


@pytest.mark.parametrize(
    ("path", "old", "new", "cause"),
    [
        ("code/KPP/fullchem/fullchem.eqn", "3.00d-12", "3.10d-12", "not the fullchem.eqn that the graft"),
        ("code/run/shared/species_database.yml", "MW_g: 68.13", "MW_g: 68", "not the species_database.yml"),
        ("run/geoschem_config.yml", "name: fullchem", "name: aerosol", "not of a fullchem simulation"),
        ("run/HEMCO_Config.rc", "kg/m2/s ALK4", "kg/m2/s PP", r"rc:6: emits PP.*--keep PP"),
        ("run/HISTORY.rc", "Jval_", "Other_PP', !", "HISTORY.rc:4: the graft removes all"),
        ("code/GeosCore/planeflight_mod.F90", "MAXAN", "MOST", "has no limit MAXAN"),
        ("run/species_database.yml", "NK01", "{voc}", "has another species"),
    ],
)
def test_what_would_run_wrongly_is_refused(graft, path, old, new, cause):
    put(path, text(path).replace(old, new.format(voc=graft[0].change.vocs[1])))
    before = files()
    with pytest.raises(InputError, match=cause):
        apply_graft(graft[1], "code", "run")
    assert files() == before


def test_a_run_that_is_built_from_other_code_is_refused(graft):
    Path("elsewhere").mkdir()
    Path("run/CodeDir").symlink_to("../elsewhere")
    with pytest.raises(InputError, match="is not built from"):
        apply_graft(graft[1], "code", "run")


def test_a_release_that_lists_its_species_elsewhere_is_refused(graft):
    shutil.rmtree("code/run/GCClassic")
    with pytest.raises(InputError, match=r"list its transported species in input\.geos"):
        apply_graft(graft[1], "code")


def test_a_family_stays_within_what_kpp_holds():
    nitrates = [NewSpecies(f"N{n}", [1, 3, 1, 3, 0, 0, 0], 77, "", [], 1, n > 9, []) for n in range(158)]
    families = Document(Path("a.kpp"), b"#FAMILIES\nPOx : O3 + PAN;\n")
    (note,) = edit_families(families, [], nitrates)
    assert families.content().count(b"+") + 1 == 150  # MAX_MEMBERS in KPP's gdata.h
    assert note.endswith("POx OMITS: " + ", ".join(f"N{n}" for n in range(10)))  # the radicals


def test_a_share_of_a_species_whose_mass_is_under_an_anchor(graft):
    put("run/HEMCO_Config.rc", HEMCO.replace("kg/m2/s ALK4", "kg/m2/s CO"))
    apply_graft(graft[1], "code", "run", {graft[0].change.vocs[1]: "0.5*CO"})
    factor = re.search(r"(?m)^9002 \w+ (\S+)", text("run/HEMCO_Config.rc"))[1]
    assert float(factor) == pytest.approx(0.5 * 74.08 / 28.01, rel=1e-3)
