"""Species are matched by what they are, and a counter makes no reaction organic."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

ETHANE = "% 2.5D-13 : ETH + OH = ETHP ;\n% 9.0D-12 : ETHP + NO = CH3CHO + HO2 + NO2 ;\n% J<4>"


def test_c1_a_namelist_tells_isoprene_from_its_radical(compared, shared):
    files = f"{shared}/mechanisms/mcm_3.3.1_isoprene.eqn {shared}/hosts/cmaq/mech_cracmm2.def"
    found = compared(f"{files} --voc C5H8")
    assert tuple(found.ppb("O3").max()) == pytest.approx((133.5, 134.2), rel=1e-3)
    assert "ISO as C5H8" in found.err


@pytest.mark.parametrize("namelist", [True, False])
def test_c1_in_a_single_run(simulated, shared, namelist):
    for name in ("mech_cracmm2.def", "GC_cracmm2.nml")[: 1 + namelist]:
        shutil.copy(shared / "hosts/cmaq" / name, ".")
    last = simulated("mech_cracmm2.def --voc isoprene --scenario day.toml")
    assert "took: ISO for isoprene" in last.attrs["err"]
    assert pd.read_csv("run.csv").ISO[0] == 10


def test_c1_in_a_micm_file(run, simulated):
    run("convert isoprene_racm.fac -o racm.json")
    assert pytest.approx(72.47, rel=1e-3) == simulated("racm.json --voc C5H8 --scenario day.toml").O3


@pytest.mark.parametrize("option", ["--map C5H8=ISO", "--map isoprene=iso", ""])
@pytest.mark.parametrize("files", ["isoprene.fac isoprene_racm.fac", "isoprene_racm.fac isoprene.fac"])
def test_c2_files_that_differ_only_in_names(compared, files, option):
    found = compared(f"{files} --voc C5H8 {option} --scenarios day.toml")
    assert found.status == 0 and found.candidate["worst"] < 1e-6
    assert found.last("O3") == pytest.approx((72.47, 72.47), rel=1e-3)


def test_c2_every_match_without_a_structure_is_listed(compared):
    found = compared("isoprene.fac isoprene_racm.fac --voc C5H8 --map C5H8=ISO --scenarios day.toml")
    matches = pd.read_csv("out/matches.csv").set_index("species")
    assert matches.basis.to_dict() == {"ISO": "map", "ISOP": "role", "MVK": "name", "ISHP": "name"}
    assert (matches.reference["ISOP"], len(found.candidate["matches"])) == ("ISOPO2", 4)
    assert all("ISOPO2" in Path("out", name).read_text() for name in ("report.html", "report.md"))


@pytest.mark.parametrize("vocs", ["--voc C2H4", "--voc C2H4,C3H6", ""])
def test_c2_the_map_wins_over_a_name(compared, vocs):
    found = compared(f"two_vocs.fac two_vocs.fac {vocs} --map C2H4=C3H6 --targets HCHO --scenarios day.toml")
    assert found.status == 1


def test_c2_a_map_that_does_nothing_is_named(compared):
    assert (
        "C2H4=OLE" in compared("two_vocs.fac two_vocs.fac --voc C2H4 --map C2H4=OLE --scenarios day.toml").err
    )


@pytest.mark.parametrize("namelists", [True, False])
def test_c3_ethene_is_not_ethane(compared, shared, namelists):
    for file in (shared / "hosts/cmaq").iterdir():
        if namelists or file.suffix != ".nml":
            shutil.copy(file, ".")
    found = compared("mech_cb6r5_ae7_aq.def mech_cracmm2.def --voc ETH --scenarios day.toml")
    assert (found.last("O3")[1], found.last("ETH")[1]) == pytest.approx((63.24, 1.955), rel=1e-3)
    assert "ETE as ETH" in found.err


def test_c3_unknown_names_are_told_apart_by_their_reactions(compared, edited):
    edited("propene_deleted.fac", "ours.fac", ("C2H4", "VOC"))
    edited(
        "propene_deleted.fac", "theirs.fac", ("C2H4", "OLEFIN"), ("% J<4>", ETHANE.replace("ETH ", "VOC "))
    )
    found = compared("ours.fac theirs.fac --voc VOC --scenarios day.toml")
    assert found.status == 0 and "OLEFIN as VOC" in found.err


def test_c3_a_namesake_of_another_structure_is_refused(run, edited):
    for name, smiles in (("ours", "C=C"), ("theirs", "CC")):
        edited("propene_deleted.fac", f"{name}.fac", ("C2H4", "VOC"))
        Path(f"{name}_species.tsv").write_text(f"Name\tSmiles\nVOC\t{smiles}\n")
    outcome = run("compare ours.fac theirs.fac --voc VOC --scenarios day.toml -o out")
    assert outcome.status == 2 and "it is CC against C=C" in outcome.err
    assert run("compare ours.fac theirs.fac --voc VOC --map VOC=VOC --scenarios day.toml -o out").status == 0


def test_c3_a_radical_is_never_matched_to_a_molecule(run, edited):
    edited("propene_deleted.fac", "ours.fac", ("C2H4", "VOC"))
    edited("propene_deleted.fac", "theirs.fac", ("8.0D-12 : C2H4 + OH", "8.0D-12 : VOC + NO"))
    outcome = run("compare ours.fac theirs.fac --voc VOC --scenarios day.toml -o out")
    assert outcome.status == 2 and "one is a radical" in outcome.err


@pytest.mark.parametrize("suffix", [".def", ".fac", ".eqn", ".json"])
@pytest.mark.parametrize("files", ["no_counter{0} counter{0}", "counter{0} no_counter{0}"])
def test_d_a_counter_neither_doubles_nor_drops_a_reaction(run, compared, files, suffix):
    for name in ("counter", "no_counter") * (suffix != ".def"):
        run(f"convert {name}.def -o {name}{suffix}")
    found = compared(f"{files.format(suffix)} --voc C2H4 --scenarios sulfur.toml --targets SO2,SA")
    assert found.status == 0
    assert found.last("SO2") + found.last("SA") == pytest.approx((3.799, 3.799, 1.201, 1.201), rel=1e-3)
