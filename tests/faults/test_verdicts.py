"""A verdict says what it tested, and cutting a scheme down drops no inorganic chemistry."""

import json
from pathlib import Path

import pandas as pd
import pytest

from scheme import read_scheme

SLOW_ETHENE = ("8.0D-12 : C2H4", "7.9D-12 : C2H4")


@pytest.mark.parametrize("voc", ["", "--voc C3H6"])
def test_a1_a_precursor_that_no_scenario_holds(compared, voc):
    found = compared(f"two_vocs.fac propene_slow.fac {voc} --scenarios ethene_only.toml")
    assert (found.status, found.candidate["within_band"]) == (1, False)
    assert found.all_name("no scenario holds: C3H6")
    assert found.candidate["untested"]["precursors"] == ["C3H6"]
    assert found.candidate["changes"][0]["scenario"] == "polluted day with C3H6"


def test_a1_the_same_change_fails_once_it_is_tested(compared):
    found = compared("two_vocs.fac propene_slow.fac --voc C3H6 --scenarios day.toml")
    assert found.status == 1 and "untested" not in found.verdict
    assert found.last("O3") == pytest.approx((71.67, 55.33), rel=1e-3)


def test_a1_a_tested_change_does_not_excuse_an_untested_precursor(compared, edited):
    edited("propene_slow.fac", "both.fac", SLOW_ETHENE)
    assert compared("two_vocs.fac both.fac --scenarios ethene_only.toml").status == 1


def test_a1_an_absent_precursor_that_did_not_change_qualifies_a_pass(compared, edited):
    edited("two_vocs.fac", "ethene.fac", SLOW_ETHENE)
    found = compared("two_vocs.fac ethene.fac --scenarios ethene_only.toml")
    assert found.status == 0 and found.all_name("C3H6") and "where it was tested" in found.verdict


def test_a1_a_change_that_carries_no_flux_is_tested_in_other_air(compared, edited):
    edited("two_vocs.fac", "sulfur.fac", ("9.0D-13", "9.0D-11"))
    found = compared("two_vocs.fac sulfur.fac --voc C2H4 --own-inorganic --scenarios day.toml")
    assert found.status == 1 and found.all_name("OH + SO2")
    edited("sulfur.fac", "both.fac", SLOW_ETHENE)
    found = compared("two_vocs.fac both.fac --voc C2H4 --own-inorganic --scenarios day.toml")
    assert found.status == 1 and found.all_name("OH + SO2")


def test_a1_with_several_candidates_and_with_a_baseline(run, compared):
    assert "C3H6" in run("baseline two_vocs.fac --scenarios ethene_only.toml -o a.baseline").err
    found = compared("a.baseline two_vocs.fac propene_slow.fac")
    assert found.status == 1 and found.all_name("C3H6 + OH")
    assert [candidate["within_band"] for candidate in found.report["candidates"]] == [True, False]


def test_a1_in_reduce_and_simulate(run, simulated):
    outcome = run("reduce two_vocs.fac --voc C3H6 --scenarios ethene_only.toml -o out")
    assert outcome.status == 1 and "no scenario holds: C3H6" in outcome.out
    assert json.loads(Path("out/report.json").read_text())["candidates"][0]["untested"]["precursors"] == [
        "C3H6"
    ]
    assert "no scenario holds: C3H6" in Path("out/report.html").read_text()
    assert "precursors: C3H6" in simulated("two_vocs.fac --voc C3H6 --scenario ethene_only.toml").attrs["err"]


def test_a2_a_voc_that_the_candidate_lacks(compared):
    found = compared("two_vocs.fac propene_deleted.fac --scenarios day.toml")
    assert found.status == 1 and found.all_name("C3H6") and "missing: C3H6" in found.verdict
    assert found.candidate["missing_vocs"] == ["C3H6"]


def test_a2_a_voc_that_is_declared_and_has_no_reactions(compared, edited):
    edited("propene_deleted.fac", "declared.fac", ("% J<4>", "VARIABLE C3H6 ;\n% J<4>"))
    found = compared("two_vocs.fac declared.fac --targets CO --scenarios day.toml")
    assert found.status == 1 and found.candidate["missing_vocs"] == ["C3H6"]


def test_a3_a_target_that_never_reaches_its_floor(compared):
    found = compared("two_vocs.fac two_vocs.fac --targets POOH --scenarios trace.toml")
    assert found.status == 1 and found.all_name("POOH") and "POOH (0.001 ppb)" in found.err
    assert found.candidate["untested"]["targets"] == ["POOH"]
    assert found.last("POOH") == pytest.approx((1.493e-5, 1.493e-5), rel=1e-3)
    beside_another = compared("two_vocs.fac two_vocs.fac --targets POOH,O3 --scenarios trace.toml")
    assert beside_another.status == 0 and beside_another.all_name("POOH")
    removed = compared("two_vocs.fac pooh_none.fac --targets POOH,O3 --scenarios trace.toml")
    assert removed.status == 1 and "outside: POOH" in removed.verdict


def test_a3_in_reduce(run):
    outcome = run("reduce two_vocs.fac --voc C2H4,C3H6 --targets POOH --scenarios trace.toml -o out")
    assert outcome.status == 1 and "never reached their floors: POOH" in outcome.out


def test_b1_inorganic_reactions_outlive_a_cut(run, simulated):
    assert run("convert two_vocs.fac --voc C2H4 -o b.fac").status == 0
    last = simulated("b.fac --scenario sulfur.toml --species SO2,SA")
    assert pytest.approx((3.799, 1.201), rel=1e-3) == (last.SO2, last.SA)
    assert "C3H6" not in read_scheme("b.fac").species


def test_b1_in_the_mcm(run, shared):
    source = shared / "mechanisms/mcm_3.3.1_isoprene.eqn"
    assert run(f"convert {source} --voc C5H8 -o b.mech").status == 0
    whole, cut = (
        [r[:3] for r in read_scheme(f).reactions() if "SO2" in r.reactants] for f in (source, "b.mech")
    )
    assert whole == cut and len(cut) > 2


def test_b1_species_that_come_with_no_formula(run, edited):
    more = """% 1.6D-13 : NH3 + OH = NH2 ;
        % 2.0D-11 : NH2 + NO2 = N2O ;
        % 1.2D-12 : Br + O3 = BrO ;
        % 1.0D-30 : SO2 + O3 = ADDUCT ;
        % 1.0D-12 : ADDUCT + NO = SA + NO2 ;
        % J<4> :"""
    edited("two_vocs.fac", "more.fac", ("% J<4> :", more))
    run("convert more.fac --voc C2H4 -o b.fac")
    assert read_scheme("b.fac").n_reactions == 16 + 5


def test_b2_reduce_keeps_them_too(run):
    assert run("reduce two_vocs.fac --voc C2H4 --scenarios day.toml -o out").status == 0
    (sulfur,) = (r for r in read_scheme("out/reduced.fac").reactions() if "SO2" in r.reactants)
    assert (sulfur.products, sulfur.terms[0].scale) == ({"HO2": 1, "SA": 1}, 9.0e-13)
    assert pd.read_csv("out/species_map.csv").set_index("species").fate["SO2"] == "kept"
