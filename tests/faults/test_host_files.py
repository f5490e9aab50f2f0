"""A host's files mean what they mean to the host: its tables, its code, and any spelling that it accepts."""

import json
import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from scheme import read_scheme
from scheme.rates import air_density

CB6 = "mech_cb6r5_ae7_aq.def"
CSQY = "CSQY_DATA_cb6r5_ae7_aq"
COSINE = math.cos(math.radians(30))


@pytest.fixture
def copied(shared):
    """Copy a host's files to a folder, each passed through ``change(bytes, name)``."""

    def copy(pattern, folder, change=lambda data, name: data):
        Path(folder).mkdir()
        for file in (shared / "hosts").glob(pattern):
            Path(folder, file.name).write_bytes(change(file.read_bytes(), file.name))
        return Path(folder)

    return copy


def frequencies(path, temperature=290.0):
    """s-1 of each photolysis under a sun at 30 degrees, by its line."""
    scheme = read_scheme(path)
    air = air_density(temperature, 101325)
    light = np.array([*(j.by_day(COSINE) for j in scheme.photolyses), 0.0])[scheme.terms.light]
    rates = scheme.thermal_factors(temperature, air, 0.0156 * air) * light
    by_line = np.bincount(scheme.line[scheme.terms.reaction], rates)
    return {line: by_line[line] for line in np.flatnonzero(by_line).tolist()}


def changed(old, new, temperature=290.0):
    """The factor on each photolysis that changed, by its text in the file."""
    before, after = frequencies(old, temperature), frequencies(new, temperature)
    lines = Path(old).read_text().split("\n")
    ratios = {lines[line - 1]: after.get(line, 0) / before[line] for line in before}
    return {text: ratio for text, ratio in ratios.items() if abs(ratio - 1) > 1e-9}


def halved(row_start):
    def halve(row):
        return row[1] + b" ".join(b"%.6E" % (float(value) / 2) for value in row[2].split())

    return lambda data, name: re.sub(rb"(?m)^(%b +)(.*)" % row_start, halve, data)


@pytest.mark.parametrize(
    ("name", "kind", "reactions"),
    [("FORM_R_IUPAC13", "CS", 2), ("O3_O1D_IUPAC10", "CS", 1), ("ALDX_R_IUPAC13", "EQY", 1)],
)
def test_f6_an_edited_spectrum_changes_its_frequency_alone(copied, name, kind, reactions):
    old = copied("cmaq/*cb6r5*", "old")
    new = copied("cmaq/*cb6r5*", "new", halved(rf"{name} +{kind} +\S+".encode()))
    found = changed(old / CB6, new / CB6)
    assert list(found.values()) == pytest.approx([0.5] * reactions, rel=1e-4)
    assert all(name in text for text in found)


def test_f6_through_the_command(copied, run):
    copied("cmaq/*cb6r5*", "old"), copied("cmaq/*cb6r5*", "new", halved(rb"FORM_R_IUPAC13 +CS +\S+"))
    old, new = (
        json.loads(run(f"info {side}/{CB6} --json").out)["host_frequencies"] for side in ("old", "new")
    )
    assert new == old | {"FORM_R_IUPAC13": {"J11": 0.5}}


def test_f6_a_spectrum_edited_at_one_temperature_changes_there(copied):
    old = copied("cmaq/*cb6r5*", "old")
    new = copied("cmaq/*cb6r5*", "new", halved(rb"NO3NO_06 +CS +230.000"))
    for temperature, factors in {230.0: [0.5], 240.0: [0.75], 298.0: []}.items():
        assert list(changed(old / CB6, new / CB6, temperature).values()) == pytest.approx(factors, rel=1e-4)


def test_f6_a_spectrum_with_a_new_name_changes_in_proportion(copied):
    def renamed(data, name):
        return data.replace(b"ALDX_R_IUPAC13", b"ALDX_R_MINE123")

    old = copied("cmaq/*cb6r5*", "old", renamed)
    new = copied("cmaq/*cb6r5*", "new", lambda *file: renamed(halved(rb"ALDX_R\w+ +CS +\S+")(*file), ""))
    assert list(changed(old / CB6, new / CB6).values()) == pytest.approx([0.5], rel=1e-4)
    stock = copied("cmaq/*cb6r5*", "stock")
    assert list(changed(stock / CB6, old / CB6).values()) == pytest.approx([1], rel=0.1)


def test_f6_a_damaged_spectrum_is_named(copied, run):
    copied("cmaq/*cb6r5*", "new", lambda data, name: data.replace(b"3.183341E-20", b"3,183341E-20"))
    outcome = run(f"info new/{CB6}")
    assert outcome.status == 2 and re.search(rf"{CSQY}:\d+: a row needs", outcome.err)


def test_f6_wrfs_map_of_tuvs_channels_sets_its_frequencies(copied):
    def without_channels(data, name):
        return data.replace(b" + j_glyald_b + j_glyald_c", b"").replace(b" + j_hyac_b", b"")

    old, new = copied("wrf-chem/t1*", "old"), copied("wrf-chem/t1*", "new", without_channels)
    found = changed(old / "t1_mozcart.eqn", new / "t1_mozcart.eqn")
    assert {re.search(r"Pj_\w+", text)[0]: round(ratio, 3) for text, ratio in found.items()} == {
        "Pj_glyald": 0.83,
        "Pj_hyac": 0.5,
    }
    (new / "t1_mozcart.tuv.jmap").unlink()
    assert not changed(old / "t1_mozcart.eqn", new / "t1_mozcart.eqn")


@pytest.mark.parametrize(
    ("pattern", "main", "mass", "name"),
    [
        ("geos-chem/*", "fullchem.eqn", rb"(MW_g: +)([1-9]\d)", "MVK"),
        ("cmaq/*cb6r5*", CB6, rb"(?m)(^'\w+' *, *)([1-9]\d)", "HCHO"),
    ],
)
def test_f5_molar_masses_change_nothing_else(copied, pattern, main, mass, name):
    old = read_scheme(copied(pattern, "old") / main)
    new = read_scheme(copied(pattern, "new", lambda data, _: re.sub(mass, rb"\g<1>1\2", data)) / main)
    assert masses(new)[name] == pytest.approx(masses(old)[name] + 100)
    assert (new.species.names, new.species.smiles) == (old.species.names, old.species.smiles)
    np.testing.assert_array_equal(new.species.atoms, old.species.atoms)
    assert [r for r in new.reactions() if not r.uptake] == [r for r in old.reactions() if not r.uptake]


@pytest.mark.parametrize(("scenario", "trapped"), [("noon", 0.68), ("dry", 0.005)])
def test_b9_ozone_gives_oh_by_the_share_of_o1d_that_meets_water(simulated, scenario, trapped):
    row = simulated(f"tropchem/Tropchem.eqn --scenario tropchem/{scenario}.toml --species TRAP")
    assert row["TRAP"] == pytest.approx(trapped, rel=0.1)


def o1d_losses(temperature):
    """With water at 1.56%, H2, and N2 and O2, over the density of air: GEOS-Chem 12.9's PHOTRATE_ADJ."""
    air = 2.15e-11 * math.exp(110 / temperature) * 0.7808 + 3.3e-11 * math.exp(55 / temperature) * 0.2095
    return np.array([1.63e-10 * math.exp(60 / temperature) * 0.0156, 1.2e-10 * 0.5e-6, air])


def geos_chem(*photolyses):
    lines = ["#EQUATIONS", *(f"{equation} : PHOTOL({number});" for equation, number in photolyses)]
    Path("small.eqn").write_text("\n".join(lines))
    return list(frequencies("small.eqn").values())


def test_b9_the_channel_with_hydrogen_has_its_share_too():
    whole, _ = geos_chem(("O3 + hv = O1D", 3), ("O1D + hv = O", 11))
    losses = o1d_losses(290)
    scaled = geos_chem(("O3 + hv = OH + OH", 3), ("O3 + hv = HO2 + OH", 102))
    assert scaled == pytest.approx(whole * losses[:2] / losses.sum(), rel=1e-3, abs=0)


def test_b9_earlier_versions_number_their_frequencies_otherwise():
    equations = ["INPN + hv = OH", "MRP + hv = OH", "MPN + hv = NO2", "I2 + hv = 2I"]
    in_14_7 = geos_chem(*zip(equations, (10, 10, 104, 114), strict=True))
    assert geos_chem(*zip(equations, (78, 90, 105, 115), strict=True)) == in_14_7  # 12.3
    assert geos_chem(*zip(equations, (78, 90, 104, 114), strict=True)) == in_14_7  # 12.7


def test_b9_cam_adjusts_two_frequencies_by_their_tags():
    Path("cam.in").write_text(
        "Solution\n O3, OH, HO2NO2, HO2, NO2\nEnd Solution\nPhotolysis\n"
        "[j2oh->,jo3_a] O3 + hv -> 2*OH\n[jplain->,jo3_a] O3 + hv -> OH\n"
        "[jho2no2_b] HO2NO2 + hv -> HO2 + NO2\n[jlike->,jho2no2_b] HO2NO2 + hv -> OH\nEnd Photolysis\n"
    )
    scaled, whole, with_infrared, without = frequencies("cam.in").values()
    water, _, air = o1d_losses(290)
    assert scaled / whole == pytest.approx(water / (water + air), rel=1e-3)
    assert with_infrared - without == pytest.approx(1e-5, rel=0.01)


def test_b9_radm2_hydrolyses_n2o5_by_humidity(simulated):
    Path("radm.eqn").write_text(
        "#EQUATIONS\nN2O5 = 2.00 HNO3 : rc_n2o5;\nO3 + NO = NO2 : ARR2(2.0D-12, 1400.0_dp, TEMP);\n"
    )
    Path("damp.toml").write_text(
        "temperature = 298.0\npressure = 101325.0\nrelative_humidity = 60\nzenith = 30.0\n"
        "duration_hours = 1\n[initial]\nN2O5 = 1.0\n"
    )
    humidity = 0.622 * 0.6 * (101325 - 3139) / (101325 - 0.6 * 3139)  # as WRF-Chem computes it
    lifetime = 3.6e4 * math.exp(-((humidity / 0.28) ** 2.8)) + 300
    left = simulated("radm.eqn --scenario damp.toml --species N2O5").N2O5
    assert left == pytest.approx(math.exp(-3600 / lifetime), rel=0.03)
    Path("radm_rates.f90").write_text("rc_n2o5 = 1.0E-4")
    left = simulated("radm.eqn --scenario damp.toml --species N2O5").N2O5
    assert left == pytest.approx(math.exp(-0.36), rel=1e-3)


def test_b9_geos_chem_holds_hydrogen_at_its_background(simulated):
    Path("h2.eqn").write_text(
        "#DEFVAR\nTRAP = IGNORE; O3 = IGNORE;\n#DEFFIX\nH2 = IGNORE;\n"
        "#EQUATIONS\nH2 = TRAP : GCARR_ac(1.0d-6, 0.0d0);\n"
    )
    row = simulated("h2.eqn --scenario tropchem/noon.toml --species TRAP")
    assert row["TRAP"] == pytest.approx(500 * 1e-6 * 3600, rel=1e-3)


HOSTS = {
    "fullchem.eqn": "geos-chem/*[nlt]",
    CB6: "cmaq/*cb6r5*",
    "racm_mim.eqn": "wrf-chem/racm*",
    "chem_mech.in": "cam-chem/*",
}


def retyped(data, name):
    """With a byte-order mark, CRLF, tabs, trailing blanks, double quotes and lower case, all at once."""
    if name.endswith((".eqn", ".spc", ".def", ".in", ".nml")):
        data = re.sub(rb"  +", b"\t", data.lower())
    if name.endswith(".nml"):
        data = data.replace(b"'", b'"')
    return b"\xef\xbb\xbf" + data.replace(b"\n", b" \t\r\n").rstrip()


def words(path):
    text = path.read_text("utf-8-sig").lower().replace('"', "'")
    return ["".join(line.split()) for line in text.splitlines() if line.strip()]


@pytest.mark.parametrize("main", HOSTS)
def test_d5_what_the_host_accepts_gives_the_same_graft(copied, run, main):
    copied(HOSTS[main], "clean")
    names = [file.name for file in copied(HOSTS[main], "typed", retyped).iterdir()]
    for side in ("clean", "typed"):
        outcome = run(f"convert mcm-like:propene --host {side}/{main} -o {side}_out")
        assert outcome.status == 0, outcome.err
    assert words(Path("typed_out/host", main)) != words(Path("typed", main))
    for name in names:
        written = Path("typed_out/host", name)
        assert words(written) == words(Path("clean_out/host", name))
        assert written.read_bytes().startswith(b"\xef\xbb\xbf")
        assert not re.search(rb"(?<!\r)\n", written.read_bytes())
    if shutil.which("patch"):
        subprocess.run(["patch", "-s", "-p1", "-i", "../typed_out/host/graft.diff"], cwd="typed", check=True)
        assert all(Path("typed", n).read_bytes() == Path("typed_out/host", n).read_bytes() for n in names)


def test_d5_a_namelist_may_be_laid_out_as_fortran_allows(copied, run):
    def laid_out(data, name):
        if not name.startswith("GC"):
            return data
        data = re.sub(rb"(?m)^('(?:[^,]*,){6})", rb"\1\n", data)  # each row on two lines
        data = re.sub(rb"'Yes' *,'Yes' *,'Yes' *,'Yes'", b"4*'Yes'", data).replace(b",", b" ")
        return re.sub(rb"\s*\n/", b" /", re.sub(rb"(?s)= *\n.*?\n'", b"= '", data, count=1))

    copied(HOSTS[CB6], "clean"), copied(HOSTS[CB6], "typed", laid_out)
    for side in ("clean", "typed"):
        assert run(f"convert mcm-like:propene --host {side}/{CB6} -o {side}_out").status == 0
    clean, typed = (Path(f"{side}_out/host/{CB6}") for side in ("clean", "typed"))
    assert typed.read_text() == clean.read_text()
    assert masses(read_scheme(typed)) == masses(read_scheme(clean))
    clean_rows, typed_rows = (words(path.with_name("GC_cb6r5_ae7_aq.nml")) for path in (clean, typed))
    new = [row for row in clean_rows if row not in words(Path("clean/GC_cb6r5_ae7_aq.nml"))]
    assert new and set(new) <= set(typed_rows) and "".join(typed_rows).count("/") == 1


def masses(scheme):
    return scheme.species.by_name(scheme.species.molar_mass)
