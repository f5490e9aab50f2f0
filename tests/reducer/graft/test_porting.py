"""A reduced graft, carried to another release of a small made-up host."""

import json
import re
import shutil
from pathlib import Path

import pytest

from boxmodel import load_scenarios, simulate
from compare.score import deviation
from reducer import graft_scheme
from reducer.graft.readback import first_difference
from scheme import read_scheme
from scheme.reading import read_host

RELEASED = Path(__file__).parents[2] / "released/cecf00e"
AIR = """
temperature = 298
pressure = 1e5
water = 0.01
latitude = 30
declination = 10
start_hour = 6
duration_hours = 12
[initial]
precursor = 500
O3 = 40
CO = 100
NO2 = {}
"""
TARGETS = ["O3", "HCHO"]
SCORE = ("--scenarios", "air", "--targets", ",".join(TARGETS))


def worst_in(text):
    return float(re.search(r"worst deviation in 2 runs is ([\d.]+)%", text)[1]) / 100


def test_it_is_carried_and_scored_against_the_full_chemistry_there(tropomech, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("air").mkdir()
    for nox in (0.5, 10):
        Path(f"air/{nox}.toml").write_text(AIR.format(nox))
    for release in ("old", "new"):
        shutil.copytree(RELEASED / "toy/geos-chem", release)
    newer = Path("new/fullchem.eqn")
    newer.write_text(newer.read_text().replace("HNO3 : GCARR_ac(1.0d-11", "HNO3 : GCARR_ac(2.5d-11"))
    tropomech(
        "reduce", "mcm-like:ethane", "--host", "old/fullchem.eqn", "--max-species", 3, *SCORE, "-o", "a"
    )
    reported = json.loads(Path("a/report.json").read_text())["candidates"][0]["worst"]

    same = tropomech("convert", "a/reduced.mech", "--host", "old/fullchem.eqn", *SCORE, "-o", "same")
    one, other = (read_host(Path(name, "host/fullchem.eqn")) for name in ("a", "same"))
    assert not first_difference((one.scheme, one.names), (other.scheme, other.names), 1e-3)
    assert worst_in(same.out) == pytest.approx(reported, abs=1e-3)

    moved = tropomech("convert", "a/reduced.mech", "--host", newer, *SCORE, "--band", 1e-4, "-o", "b")
    assert moved.status == 1 and "not within the band" in Path("b/host/README.md").read_text()
    assert "GCARR_ac(2.5d-11" in Path("b/host/fullchem.eqn").read_text()
    tropomech("convert", "mcm-like:ethane", "--host", newer, "-o", "full")
    full, small = (read_scheme(f"{name}/host/fullchem.eqn") for name in ("full", "b"))
    runs = (
        [simulate(s, air, TARGETS)[TARGETS].to_numpy() for s in (full, small)]
        for air in load_scenarios("air")
    )
    assert worst_in(moved.out) == pytest.approx(
        max(abs(deviation(*r, TARGETS)).max() for r in runs), abs=1e-3
    )

    shutil.rmtree("a/worst")
    alone = ("convert", "a/reduced.mech", "--host", newer, "-o", "c")
    assert "NOT SCORED" in tropomech(*alone).out and "with --reference" in tropomech(*alone, *SCORE).err
    assert worst_in(tropomech(*alone, *SCORE, "--reference", "mcm-like:ethane").out) == worst_in(moved.out)
    assert "is the chemistry of" in tropomech(*alone, "--reference", "mcm-like:C=C").err


def test_a_graft_of_the_first_release_is_not_applied(tropomech, tmp_path):
    status, _, err = tropomech("apply", RELEASED / "grafted/geos-chem", "--source", tmp_path)
    assert status == 2 and "made by tropomech 0.1" in err and not list(tmp_path.iterdir())


def test_a_species_that_was_only_declared_keeps_no_stock_chemistry_alive(tmp_path):
    shutil.copytree(RELEASED / "grafted/geos-chem", tmp_path, dirs_exist_ok=True)
    earlier = tmp_path / "fullchem.eqn"
    earlier.write_text(earlier.read_text().replace("#DEFVAR\n", "#DEFVAR\nETO2 = IGNORE;\n"))
    graft = graft_scheme(read_scheme(earlier), RELEASED / "toy/geos-chem/fullchem.eqn")
    assert graft.removed_species == ["ETO2"]
