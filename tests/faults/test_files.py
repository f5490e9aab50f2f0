"""A file that its own model accepts is read."""

import json
import math
import re
import shutil
from pathlib import Path

import pytest

from scheme import read_scheme

AFTER_AN_HOUR = 10 * math.exp(-0.36)


def test_h1_a_comment_with_more_closing_braces(simulated):
    last = simulated("stray_brace.kpp --scenario noon.toml --species A")
    assert pytest.approx(AFTER_AN_HOUR, rel=1e-3) == last.A and "stray_brace.kpp:4" in last.attrs["err"]


@pytest.mark.parametrize("module", ["constants_mcm.f90", "cri_2-2_kpp_constants_mcm.f90"])
def test_h2_a_species_in_a_modules_coefficient(simulated, module):
    Path("module_no/constants_mcm.f90").rename(f"module_no/{module}")
    for name in ("scheme.eqn", "scheme.fac"):
        assert (
            pytest.approx(6.996, rel=1e-3)
            == simulated(f"module_no/{name} --scenario module_no/case.toml --species A").A
        )


@pytest.mark.parametrize("powers", [("SUN*SUN*SUN", "SUN*SUN*SUN"), ("SUN*SUN*SUN", "SUN**3")])
def test_h3_powers_of_sun(simulated, edited, powers):
    edited("sun_squared.eqn", "sun.eqn", powers)
    assert pytest.approx(4.869, rel=1e-3) == simulated("sun.eqn --scenario noon.toml --species A").A


@pytest.mark.parametrize(
    "name", ["sun_squared.eqn --solver cantera", "sun_squared.eqn", "a.eqn", "a.fac", "a.json"]
)
def test_h3_in_the_morning_and_through_exports(run, simulated, edited, name):
    from scipy.integrate import quad

    def loss(hour):
        sun = (1 + math.cos(math.pi * ((hour - 12) / 7.5) ** 2)) / 2
        return 0.36 * (sun**2 + sun**3)

    edited("noon.toml", "morning.toml", ("start_hour = 12.0", "start_hour = 6.0"))
    run(f"convert sun_squared.eqn -o {name}") if name.startswith("a.") else None
    expected = 10 * math.exp(-quad(loss, 6, 7)[0])
    assert pytest.approx(expected, rel=1e-3) == simulated(f"{name} --scenario morning.toml --species A").A


@pytest.mark.parametrize("name", ["j59.fac", "j59.eqn"])
def test_h4_a_frequency_that_the_scenario_defines(simulated, name):
    Path("j59.eqn").write_text("#EQUATIONS\nA + hv = B : J(59);\n")
    last = simulated(f"{name} --scenario j59.toml --species A")
    assert pytest.approx(AFTER_AN_HOUR, rel=1e-3) == last.A and "warning" not in last.attrs["err"]
    last = simulated(f"{name} --scenario noon.toml --species A")
    assert last.A == 10 and "takes them as zero: J59" in last.attrs["err"]


@pytest.mark.parametrize(("name", "left"), [("rh", 8.90), ("press", 6.944), ("jfac", 7.507)])
@pytest.mark.parametrize("solver", ["native", "cantera"])
def test_h5_atchem2s_variables_that_a_scenario_implies(simulated, name, left, solver):
    last = simulated(f"atchem/{name}.fac --scenario noon.toml --species A --solver {solver}")
    assert pytest.approx(left, rel=1e-3) == last.A


@pytest.mark.parametrize(
    ("name", "value", "left"), [("BLHEIGHT", 1e5, 9.646), ("DILUTE", 1e-4, 6.977), ("ASA", 1e-6, 6.977)]
)
def test_h5_those_that_need_a_value(run, simulated, name, value, left):
    source = f"atchem/{name.lower()}.fac"
    outcome = run(f"simulate {source} --scenario noon.toml --species A -o out.csv")
    assert outcome.status == 2 and f"needs a value for {name}" in outcome.err and "[variables]" in outcome.err
    assert f"needs a value for {name}" in run(f"convert {source} -o a.eqn").err
    for copy in ("a.mech", "a.fac"):
        assert run(f"convert {source} -o {copy}").status == 0
    Path("twice.toml").write_text(f"{Path('noon.toml').read_text()}[variables]\n{name} = {2 * value}\n")
    Path("given.toml").write_text(f"{Path('noon.toml').read_text()}[variables]\n{name} = {value}\n")
    Path("set.fac").write_text(f"{name} = {value} ;\n{Path(source).read_text()}")
    for arguments in (source, "a.mech", "a.fac", f"{source} --solver cantera"):
        assert pytest.approx(left, rel=1e-3) == simulated(f"{arguments} --scenario given.toml --species A").A
    assert pytest.approx(left, rel=1e-3) == simulated("set.fac --scenario noon.toml --species A").A
    assert pytest.approx(left, rel=1e-2) != simulated(f"{source} --scenario twice.toml --species A").A


@pytest.mark.parametrize(
    "name",
    [
        *(f"geos-chem/custom.{suffix}" for suffix in ("eqn", "kpp")),
        *(f"wrf-chem/two_vocs.{suffix}" for suffix in ("eqn", "def", "kpp")),
        "cmaq/mech.def",
    ],
)
def test_h6_stored_exports_for_hosts_open(run, simulated, name):
    """Version 0.1 wrote these from two_vocs.fac."""
    shutil.copytree(Path(__file__).parents[1] / "scheme/hosts/exports_0_1", "host")
    facts = json.loads(run(f"info host/{name} --json").out)
    assert (facts["species"], facts["reactions"]) == (21, 19)
    last = simulated(f"host/{name} --voc C2H4 --scenario day.toml")
    assert pytest.approx(71.58, rel=1e-3) == last.O3


def test_h6_cmaqs_special_block(simulated):
    Path("special.def").write_text(
        "SPECIAL =\n RKA = 0.5*K<R1>*C<NO>;\n RKB = RKA + 2.0E-5;\nEND SPECIAL\n"
        "REACTIONS[CM] =\n<R1> X + NO = NO # 4.0E-15;\n<R2> A = B # 1.0?RKB;\nEND MECH\n"
    )
    k = 2e-15 * 101325 / (1.380649e-23 * 298) * 1e-15 + 2e-5
    last = simulated("special.def --scenario module_no/case.toml --species A")
    assert pytest.approx(10 * math.exp(-3600 * k), rel=1e-3) == last.A


@pytest.mark.parametrize(
    ("output", "file"),
    [
        ("-o a.eqn", "a.eqn"),
        ("--format kpp -o a", "a/mechanism.eqn"),
    ],
)
@pytest.mark.parametrize("by_way_of", ["tags.eqn", "via/tags.mech", "via/tags.json"])
def test_h7_tags_are_kept(run, by_way_of, output, file):
    run(f"convert tags.eqn -o {by_way_of}")
    run(f"convert {by_way_of} {output}")
    assert re.findall(r"<(\w+)> ([AB]) =", Path(file).read_text()) == [("decay_A", "A"), ("G4101b", "B")]


def test_h7_numbers_never_clash_with_tags(run):
    Path("mixed.eqn").write_text("#EQUATIONS\nA = B : 1.0; <1> B = C : 1.0; <x> B = A : 2.0;\n")
    run("convert mixed.eqn -o a.eqn")
    assert re.findall(r"<(\w+)> ", Path("a.eqn").read_text()) == ["2", "1", "x"]
    assert read_scheme("a.eqn").n_reactions == 3
