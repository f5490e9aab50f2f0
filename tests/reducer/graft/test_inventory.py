"""An emission inventory in a host."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from reducer.graft.chemistry import adapted
from reducer.graft.inventory.hosting import mixture_site
from reducer.graft.inventory.stock import read_mapping, stock_mapping
from reducer.settings import GRAFTING, RUNS, SEARCH
from reference_mechs import load_scheme
from scheme import InputError, Reaction, Scheme, Term
from scheme.edit import join
from scheme.hosts.cmaq.emissions import read_rules
from scheme.hosts.common.document import Document
from scheme.reading import open_host

PAGE = (Path(__file__).parents[3] / "docs/grafting-inventories.md").read_text()
MECHS = Path("CMAQ/CCTM/src/MECHS/cracmm2")


@pytest.fixture(scope="module")
def cracmm(hosts):
    return open_host(hosts["cracmm2"])


@pytest.fixture
def folder(tmp_path, monkeypatch, settle):
    monkeypatch.chdir(tmp_path)
    settle(RUNS, verdict=8, fluxes=8, survey=8, grouping=8, placing=8, minibatch=16)
    settle(GRAFTING, training=16)
    settle(SEARCH, updates=1, attempts=1, setbacks=0)


def report(folder):
    return json.loads(Path(folder, "report.json").read_text())


def test_the_page_leads_from_an_inventory_to_a_graft(tropomech, hosts, folder):
    MECHS.mkdir(parents=True)
    for path in hosts["cracmm2"].parent.glob("*cracmm2*"):
        shutil.copyfile(path, MECHS / path.name)
    Path("CMAQ/CCTM/scripts").mkdir()
    Path("CMAQ/CCTM/scripts/bldit_cctm.csh").write_text("setenv Mechanism cracmm2\n")
    for name, text in zip(("solvents", "paints"), re.findall(r"```csv\n(.*?)```", PAGE, re.S), strict=True):
        Path(f"{name}.csv").write_text(text)
    for line in re.findall(r"```sh\n(.*?)\n```", PAGE, re.S):
        outcome = tropomech(*shlex.split(line)[1:])
        assert outcome.status == (0 if " apply " in line else 1), outcome  # eight runs can show no coverage
    assert all(Path(path).exists() for path in re.findall(r"`((?:graft|paints)/.*?)`", PAGE))

    rows = pd.read_csv("graft/emission_map.csv")
    known = rows[rows.treated == "own structure"].set_index("name")
    assert known.species[["Ethanol", "Acetone"]].tolist() == ["EOH", "ACT"]
    assert known.moles_per_gram["Isopropanol"] == pytest.approx(1 / 60.096, rel=1e-4)
    assert set(known.placed[["Isopropanol", "Dimethyl ether"]]) <= {"new species", "new lump"}
    first = report("graft")
    assert first["coverage"]["outside"] == 0 and first["candidates"][0]["worst"] > 0
    pan = next(row for row in first["beside_stock"] if row["target"] == "PAN")
    assert pan["graft mean"] < pan["stock mean"]

    # The rules emit the inventory's moles, in species that the grafted model has.
    rules = read_rules(Document(MECHS / "CMAQ_Control_DESID_cracmm2.nml")).values()
    factors = {rule.species: float(rule.factor) for rule in rules if rule.variable == "CO" != rule.species}
    moles = (rows.mass * rows.moles_per_gram).groupby(rows.species).sum()
    assert factors == pytest.approx((0.5 * moles / moles.sum()).to_dict(), rel=1e-4)
    assert set(factors) <= set(open_host(MECHS / "mech_cracmm2.def").mechanism.names.values())

    second = pd.read_csv("paints/emission_map.csv").set_index("name").species
    assert second["Isopropanol"] == known.species["Isopropanol"] and second["Acetone"] == "ACT"
    assert 0 < report("paints")["candidates"][0]["worst"] < 0.5


def test_a_lump_of_the_host_takes_what_it_can_follow(tropomech, hosts, folder):
    """Butanal is lost about as fast as CRACMM's lump of aldehydes, and is too scarce to move the targets."""
    Path("few.csv").write_text("smiles,mass\nCCO,100\nCCCC=O,0.02\n")
    options = ("--mixture", "few.csv", "--lump-precursors", "--targets", "PAN", "--uncertainty", "-o", "out")
    outcome = tropomech("reduce", "mcm-like:", "--host", hosts["cracmm2"], *options)
    assert "with no new species" in outcome.out, outcome
    rows = pd.read_csv("out/emission_map.csv")
    assert rows[["species", "placed"]].values.tolist() == [
        ["EOH", "carried by the host"],
        ["ALD", "host's lump"],
    ]
    (found,) = report("out")["candidates"]
    assert 0 < found["worst"] < 0.2 and found["uncertainty"]


def test_the_stock_mapping_is_scored_on_formaldehyde_though_that_is_emitted(tropomech, hosts, folder):
    Path("few.csv").write_text("smiles,mass\nCOC,10\nC=O,1\n")
    tropomech(
        *shlex.split("reduce modern: --mixture few.csv --lump-precursors -o out --host"), hosts["cracmm2"]
    )
    row = next(row for row in report("out")["beside_stock"] if row["target"] == "HCHO")
    assert row["stock worst"] > 0


def test_a_lump_is_not_taken_for_its_structure_if_it_reacts_otherwise(cracmm):
    """CRACMM2 draws HC3 as propane, and XYL as m-xylene, but HC3 has twice the rate of propane with OH."""
    scheme = load_scheme("mcm-like:propane+m-xylene+ethanol")
    trace = Reaction(("C2H5OH",), {"C3H8": 1e-3}, (Term(1e-9),))  # as large mixtures make some propane
    site = mixture_site(cracmm, join(scheme, Scheme.from_reactions("trace", [trace], scheme.species)))
    assert list(site.vocs) == ["C3H8"] and not site.cut
    assert [cracmm.mechanism.names[site.matches[name]] for name in ("MXYL", "C2H5OH")] == ["XYL", "EOH"]
    assert "IC3H7O2" not in site.matches  # or propane would make the lump's products, and little acetone


def test_a_table_goes_before_the_nearest_species(cracmm, tmp_path):
    scheme, path = load_scheme("mcm-like:isopropanol+butanal"), tmp_path / "table.csv"
    site = mixture_site(cracmm, scheme)
    path.write_text("SMILES,CRACMM2\nOC(C)C,hc5\n[Na+](,HC3\nCCCC=O,UNKCRACMM\n")
    found = stock_mapping(site, adapted(scheme, site), read_mapping(path, cracmm))
    assert [cracmm.mechanism.names[name] for name in found.species.values()] == ["HC5", "ALD"]
    assert found.notes[0].endswith("as ALD")
    for text, cause in (
        ("smiles,cb6\nCCO,ETOH\n", "species or cracmm2"),
        ("smiles,species\nCCO,X\n", "no struc"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            read_mapping(path, cracmm)
