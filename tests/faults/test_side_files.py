"""Edits to the files beside a host's mechanism, through the command."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

OPTIONS = "--voc isoprene --scenarios isoprene_day.toml --own-inorganic"


@pytest.fixture
def versions(shared):
    """Copy stock files into old/ and new/, and edit one in new/."""

    def write(patterns, name, edit):
        for folder in (Path("old"), Path("new")):
            folder.mkdir()
            for path in (path for pattern in patterns for path in shared.glob(f"hosts/{pattern}")):
                shutil.copyfile(path, folder / path.name)
            if (families := folder / "families.txt").exists():
                (folder / "fullchem.kpp").write_text(f"#INCLUDE fullchem.eqn\n{families.read_text()}")
                families.unlink()
        path = Path("new", name)
        path.write_text(edit(path.read_text()))

    return write


def lines():
    return [f"{row.what}: {row.detail}" for row in pd.read_csv("out/changes.csv").itertuples()]


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "line"),
    [
        (
            "species_database.yml",
            r"(?s)(\nH2O2:.*?Henry_K0: )\S+",
            r"\g<1>8.3e+2",
            "H2O2: Henry_K0 8.3e+4 → 8.3e+2",
        ),
        ("species_database.yml", r"(?s)(\nMVK:.*?MW_g: )\S+", r"\g<1>100.09", "MVK: MW_g 70.09 → 100.09"),
        ("fullchem.kpp", r" \+ NIT \+ NITs", "", "POx, LOx: loses NIT, NITs"),
    ],
)
def test_f5_an_edit_beside_geos_chem_is_one_line(versions, compared, name, pattern, replacement, line):
    stock = ["geos-chem/fullchem.eqn", "geos-chem/species_database.yml", "geos-chem/families.txt"]
    versions(stock, name, lambda text: re.sub(pattern, replacement, text))
    assert compared(f"old/fullchem.eqn new/fullchem.eqn {OPTIONS}").status == 1
    assert lines() == [line]


def test_f6_a_halved_cross_section_is_that_channel_alone(versions, compared):
    def halved(row):
        return row[1] + "".join(f" {float(cell) / 2:.6E}" for cell in row[2].split())

    pattern = r"(?m)^(FORM_R_IUPAC13 +CS +\S+)(.*)"
    versions(["cmaq/*cb6r5*"], "CSQY_DATA_cb6r5_ae7_aq", lambda text: re.sub(pattern, halved, text))
    compared(f"old/mech_cb6r5_ae7_aq.def new/mech_cb6r5_ae7_aq.def {OPTIONS}")
    (line,) = lines()
    assert re.fullmatch(
        r"FORM_R_IUPAC13: CS .*0\.5; it reaches FORM \+ hv \(J .*0\.5\)\), FORM_PRIMARY \+ hv", line
    )
    assert pd.read_csv("out/changes.csv").result[0] != "untested"


def test_a_baseline_keeps_the_files_beside_its_mechanism(versions, run, compared):
    versions(["cmaq/*cb6r5*"], "GC_cb6r5_ae7_aq.nml", lambda text: text.replace("'VD_NO2'", "'VD_NO'"))
    options = OPTIONS.removesuffix(" --own-inorganic")
    assert run(f"baseline old/mech_cb6r5_ae7_aq.def {options} -o stock.baseline").status == 0
    shutil.rmtree("old")
    assert compared("stock.baseline new/mech_cb6r5_ae7_aq.def").status == 1
    assert lines() == ["NO2: DRYDEP SURR VD_NO2 → VD_NO"]
