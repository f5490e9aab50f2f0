"""The 3-D models' mechanisms against the MCM, and against their own other versions."""

import json

import pytest

from compare import compare_schemes

FOUR = ("geos-chem/fullchem.eqn", "cmaq/mech_cracmm2.def", "wrf-chem/t1_mozcart.eqn", "cam-chem/chem_mech.in")


def test_four_hosts_against_the_mcm_on_grid_cells(tropomech, shared, tmp_path):
    hosts, cells = shared / "hosts", tmp_path / "cells.toml"
    cells.write_text(f"[cells]\nfile = '{hosts}/geos-chem/grid_cells.csv'\ncount = 4")
    schemes = [shared / "mechanisms/mcm_3.3.1_isoprene.eqn", *(hosts / name for name in FOUR)]
    assert (
        tropomech(
            "compare", *schemes, "--voc", "isoprene", "--scenarios", cells, "-o", tmp_path / "out"
        ).status
        == 1
    )
    candidates = json.loads((tmp_path / "out/report.json").read_text())["candidates"]
    assert len(candidates) == 4
    for candidate in candidates:
        assert not candidate["missing_targets"] and not candidate["failed_runs"]
        worst = {row["target"]: abs(row["deviation"]) for row in candidate["targets"]}
        assert len(worst) == 11 and 0 < worst["O3"] < 0.2 and candidate["mean"] < 0.2


def test_amore_changes_isoprenes_reactions_alone(shared):
    base, amore = (shared / f"hosts/cmaq/mech_{name}_aq.def" for name in ("cracmm1", "cracmm1amore"))
    found = compare_schemes(base, [amore], vocs=["isoprene"])
    assert {what.split()[0] for what in found.changes.what} == {
        "ISO",
        "ISOP",
        "ISON",
        "ISHP",
        "NALD",
        "INO2",
        "IPN",
        "IPC",
    }
    assert "HCHO 0.2 → 0.7" in found.changes.set_index("what").detail["ISOP + NO"]
    assert found.attribution.query("target == 'HCHO'").what.iloc[0] == "ISOP + NO"


@pytest.fixture
def edited(shared, tmp_path):
    """Compares fullchem.eqn with an edited copy that has no species database beside it."""

    def compare(old, new):
        stock = shared / "hosts" / FOUR[0]
        assert stock.read_text().count(old) == 1
        (tmp_path / stock.name).write_text(stock.read_text().replace(old, new))
        return compare_schemes(stock, [tmp_path / stock.name], vocs=["isoprene"])

    return compare


def test_an_edit_to_fullchem_is_traced_to_its_line(edited):
    found = edited("GC_ISO1(1.7d-11", "GC_ISO1(3.4d-11")
    (change,) = found.changes.itertuples()
    assert (change.what, change.source) == ("ISOP + OH", "fullchem.eqn:1182")
    assert found.attribution.query("target == 'C5H8'").share.iloc[0] == pytest.approx(1)


def test_an_edit_to_uptake_is_tested_in_air_with_aerosol(edited):
    found = edited("SR_MW(ind_IHN2), 5.0E-2", "SR_MW(ind_IHN2), 5.0E-4")
    (change,) = found.changes.itertuples()
    assert (change.what, change.source, found.within_band) == ("IHN2 + aerosol", "fullchem.eqn:1783", False)
    assert "untested" not in found.headline


def test_an_edit_in_cloud_alone_is_no_pass(edited):
    found = edited("N2O5uptkByCloud(", "2*N2O5uptkByCloud(")
    (change,) = found.changes.itertuples()
    assert (change.what, change.source, found.within_band) == ("N2O5 (left out)", "fullchem.eqn:1701", False)
    assert "1 untested change" in found.headline
