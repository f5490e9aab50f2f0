"""What is left out is named, and a doubtful run says so."""

import json
import math
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

from scheme import lint, read_scheme

NEGATIVE = ("= CH3CHO + HCHO + HO2 + NO2", "= CH3CHO + HCHO + HO2 + NO2 - 0.5 PAR")
COMMANDS = [
    "simulate {} --voc C2H4,C3H6 --scenario day.toml -o out.csv",
    "simulate {} --voc C2H4,C3H6 --scenario day.toml --solver cantera -o out.csv",
    "simulate {} --voc C2H4,C3H6 --scenario day.toml --budgets -o out.csv",
    "compare {} two_vocs.fac --scenarios day.toml --no-attribution -o out",
    "compare two_vocs.fac {} --scenarios day.toml --no-attribution -o out",
    "baseline {} --scenarios day.toml -o out.baseline",
    "reactivity {} --voc C3H6 --scenario day.toml -o out.csv",
    "reduce {} --voc C2H4,C3H6 --scenarios day.toml --no-tune -o out",
]


def test_e1_co_plus_oh_is_supplied_and_what_is_left_out_is_in_a_file(simulated):
    ts1 = Path(find_spec("musica").origin).parent / "configs/v1/ts1/ts1.json"
    err = simulated(f"{ts1} --voc C5H8 --species OH,CO").attrs["err"]
    assert "CAM-chem's formulas give: usr_DMS_OH, usr_CO_OH" in err and "run_notes.txt" in err
    reactions = json.loads(ts1.read_text())["reactions"]
    left_out = [r["name"] for r in reactions if r["type"] in ("USER_DEFINED", "SURFACE")]
    left_out = [name for name in left_out if name not in ("usr_CO_OH", "usr_DMS_OH")]
    assert len(left_out) == 30 and all(f"({name})" in Path("run_notes.txt").read_text() for name in left_out)
    simulated("two_vocs.fac --voc C2H4 --scenario day.toml")
    assert not Path("run_notes.txt").exists()


def test_e1_a_users_file_of_that_name_stays(run, shared):
    Path("cb6_notes.txt").write_text("mine")
    outcome = run(f"convert {shared}/hosts/cmaq/mech_cb6r5_ae7_aq.def -o cb6.fac")
    assert Path("cb6_notes.txt").read_text() == "mine"
    assert "cb6_notes_.txt" in outcome.err and "RPOAGELJ" in Path("cb6_notes_.txt").read_text()


def test_e2_info_names_it(run):
    assert "CO + OH" in run("info user_defined.json").out


def test_f1_a_negative_amount(simulated):
    last = simulated("negative.eqn --scenario night.toml --species A,PAR")
    assert pytest.approx(-5 * (1 - math.exp(-0.72)), rel=1e-3) == last.PAR
    assert all(text in last.attrs["err"] for text in ("PAR", "-2.566", "A = B - 0.5 PAR (negative.eqn:4)"))


def test_f1_by_a_negative_rate(run, simulated):
    run("convert negative.eqn -o twin.fac")
    assert (
        "PAR goes negative, down to -2.566"
        in simulated("twin.fac --scenario night.toml --species A").attrs["err"]
    )


def test_f2_also_when_it_is_no_column(simulated, shared):
    last = simulated(f"{shared}/hosts/cmaq/mech_cb6r5_ae7_aq.def --voc OLE --species OLE")
    assert "PAR goes negative, down to -12.7" in last.attrs["err"] and "at hour 7 " in last.attrs["err"]


@pytest.mark.parametrize("command", COMMANDS)
def test_f2_g3_in_every_command_that_runs(run, edited, command):
    edited("two_vocs.fac", "bad.fac", NEGATIVE, ("1.3D-11 : PO2", "1.3D-8 : PO2"))
    outcome = run(command.format("bad.fac"))
    assert outcome.status in (0, 1)
    assert "PAR goes negative" in outcome.err and "bad.fac:21: PO2 + HO2 = POOH: k = 1.3e-08" in outcome.err


def test_g1_a_frequency_with_two_reactants_is_exported(run):
    outcome = run("convert j_bimolecular.fac --format micm -o micm")
    assert outcome.status == 0 and "j_bimolecular.fac:3: A + OH = C is driven by J41" in outcome.err
    before, after = (
        list(read_scheme(f).reactions())[1] for f in ("j_bimolecular.fac", "micm/mechanism.json")
    )
    assert (after.reactants, after.terms[0].light) == (before.reactants, before.terms[0].light)
    assert after.terms[0].scale == pytest.approx(1, rel=1e-9)


def test_g1_g2_in_the_whole_mcm(run, shared):
    mcm = shared / "mechanisms/mcm_3.3.1.fac"
    outcome = run(f"convert {mcm} --format micm -o micm")
    assert outcome.status == 0 and "mcm_3.3.1.fac:17418" in outcome.err
    findings = json.loads(run(f"info {mcm} --json").out)["findings"]
    assert [f["source"] for f in findings if f["check"].startswith("frequency")] == ["mcm_3.3.1.fac:17418"]


def test_g2_info_finds_it(run):
    assert "drives two reactants (j_bimolecular.fac:3)" in run("info j_bimolecular.fac").out


def test_g3_a_run_repeats_the_finding(simulated, edited):
    err = simulated("too_fast.fac --voc C2H4 --scenario day.toml").attrs["err"]
    assert "too_fast.fac:15" in err and "collision limit" in err
    edited("two_vocs.fac", "unused.fac", ("2.9D-11", "2.9D-1"))
    assert simulated("unused.fac --scenario ethene_only.toml").attrs["err"] == ""


def test_g4_photolysis_that_ignores_the_light(run, simulated):
    last = simulated("hv_constant.eqn --scenario night.toml --species A")
    assert pytest.approx(4.867, rel=1e-3) == last.A and "does not follow the light" in last.attrs["err"]
    assert "A + HV (hv_constant.eqn:4)" in run("info hv_constant.eqn").out
    Path("set.fac").write_text("J<4> = 1.0D-4 ;\n% J<4> : A = B ;\n")
    assert "J4 (set.fac:1)" in simulated("set.fac --scenario night.toml --species A").attrs["err"]


def test_g4_is_not_said_of_the_mcm(shared):
    notes = read_scheme(shared / "mechanisms/mcm_3.3.1_isoprene.eqn").provenance.notes
    assert not any("light" in note for note in notes)


def not_peroxy(path):
    findings = lint(read_scheme(path))
    return set(findings.subject[findings.check == "not a peroxy radical"])


def test_g5_a_criegee_intermediate_in_the_pool(shared):
    assert not_peroxy("criegee_in_pool.fac") == {"XCHOO"}
    Path("bare.fac").write_bytes((shared / "mechanisms/mcm_3.3.1.fac").read_bytes())
    assert not_peroxy("bare.fac") >= not_peroxy(shared / "mechanisms/mcm_3.3.1.fac") > {"IPRCHOO", "IPRCHOOA"}


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("longitude", "local solar time, so no longitude"),
        ("altitude", "pressure"),
        ("timezone", "solar time"),
    ],
)
def test_g6_keys_of_other_models(run, edited, key, advice):
    edited("longitude.toml", "case.toml", ("longitude", key))
    outcome = run("simulate two_vocs.fac --voc C2H4 --scenario case.toml -o out.csv")
    assert outcome.status == 2 and advice in outcome.err and "latitude" not in outcome.err


def test_i13_a_reduced_scheme_outside_its_conditions(run, simulated, compared):
    assert run("reduce two_vocs.fac --voc C2H4 --scenarios narrow.toml --format micm -o r").status == 0
    warning = "220 K in cold is outside the 290 to 300 K of the reduction"
    for name in (
        "reduced.mech",
        "reduced.fac",
        "reduced.eqn",
        "micm/mechanism.json",
    ):
        assert warning in simulated(f"r/{name} --scenario cold.toml").attrs["err"]
    assert warning in " ".join(
        compared("two_vocs.fac r/reduced.fac --voc C2H4 --scenarios cold.toml").report["warnings"]
    )
    assert "outside" not in compared("two_vocs.fac r/reduced.fac --voc C2H4 --scenarios narrow.toml").err
    assert len(pd.read_csv("out/deviations.csv").scenario.unique()) == 64
