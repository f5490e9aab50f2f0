"""Between two versions of one mechanism each change is found and tested, or there is no pass."""

import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from boxmodel import load_scenarios
from compare import compare_schemes
from compare.changes.change import Change
from compare.changes.diff import difference
from compare.matching.prepare import Loader, pinned
from compare.regression.trials import Trials
from compare.regression.versions import as_versions

ISOPRENE = "--scenarios isoprene_day.toml"
SLOW_ETHENE = ("8.0D-12 : C2H4", "7.9D-12 : C2H4")


@pytest.fixture
def geos_chem(shared, edited):
    """The stock fullchem.eqn and a copy with edits, each with the files beside it."""

    def pair(*edits):
        shutil.copytree(shared / "hosts/geos-chem", "new", copy_function=shutil.copyfile)
        edited(shared / "hosts/geos-chem/fullchem.eqn", "new/fullchem.eqn", *edits)
        return shared / "hosts/geos-chem/fullchem.eqn", "new/fullchem.eqn"

    return pair


def lines(found):
    return {change["what"]: change for change in found.candidate["changes"]}


@pytest.mark.parametrize("reference", ["outside_voc/old.fac", "old.baseline"])
def test_f1_a_change_outside_the_named_voc(run, compared, reference):
    assert run(f"baseline outside_voc/old.fac --voc C5H8 {ISOPRENE} -o old.baseline").status == 0
    found = compared(f"{reference} outside_voc/new.fac --voc C5H8 {ISOPRENE}")
    ((what, change),) = lines(found).items()
    assert found.status == 1 and found.all_name(what) and sorted(what.split(" + ")) == ["C2H4", "OH"]
    assert change["scenario"] == "polluted day with C2H4" and change["flux"] > 1


def test_f1_a_toluene_yield_under_isoprene(geos_chem):
    found = compare_schemes(*geos_chem(("0.19CSL", "1.9CSL")), vocs=["isoprene"], attribute=False)
    (change,) = found.changes.itertuples()
    assert not found.within_band and (change.what, change.scenario) == ("TOLU + OH", "polluted day with TOLU")
    assert change.effect_on_species.startswith("CSL +") and "CSL" in found.verdicts[0].species_outside
    assert found.candidates[0].review.findings.check.tolist() == ["carbon imbalance"]


def test_f2_an_inorganic_rate_is_not_masked(compared):
    found = compared("two_vocs.fac no2_x10.fac --voc C2H4 --scenarios day.toml")
    assert found.status == 1 and found.candidate["worst"] == pytest.approx(7.28, rel=2e-3)
    assert found.candidate["masked"] == 0 and found.all_name("OH + NO2")


def test_f3_each_change_has_its_own_test_and_effect(compared, geos_chem):
    old, new = geos_chem(
        ("(4.50d-12, 460.0d0)", "(4.50d-11, 460.0d0)"), ("(2.60d-12, 610", "(2.652d-12, 610")
    )
    found = compared(f"{old} {new} --voc isoprene")
    bromine, mvk = lines(found)["BrO + HO2"], lines(found)["MVK + OH"]
    assert found.status == 1 and (bromine["result"], mvk["result"]) == ("outside", "within")
    assert (bromine["scenario"], mvk["scenario"]) == ("marine air", "aumont2005")
    assert "BrO -" in bromine["effect_on_species"] and "MVK -1." in mvk["effect_on_species"]
    comment = Path("out/report.md").read_text()
    assert len(comment.splitlines()) < 25 and "marine air" in comment
    failed = ElementTree.parse("out/junit.xml").findall(".//testcase[failure]")
    assert [case.get("name")[:16] for case in failed if "change" in case.get("name")] == ["change BrO + HO2"]


def test_f3_a_harmless_edit_does_not_excuse_one_that_cannot_run(compared, edited):
    edited("two_vocs.fac", "old.fac", ("% J<4>", "% 1D-30 : POOH + O3 = HCHO ;\n% J<4>"))
    edited("old.fac", "new.fac", SLOW_ETHENE, ("1D-30", "2D-30"))
    found = compared("old.fac new.fac --scenarios day.toml")
    assert found.status == 1 and found.all_name("1 untested change: POOH + O3")
    assert lines(found)["C2H4 + OH"]["result"] == "within"


def test_f4_a_trace_of_the_voc_is_no_test(compared):
    found = compared("two_vocs.fac propene_slow.fac --voc C3H6 --scenarios tiny.toml")
    assert found.status == 1 and lines(found)["C3H6 + OH"]["scenario"] == "polluted day with C3H6"


def test_a_harmless_edit_and_no_edit_pass(compared, edited):
    edited("two_vocs.fac", "new.fac", SLOW_ETHENE)
    found = compared("two_vocs.fac new.fac")
    assert found.status == 0 and found.verdict.endswith("its one change was tested.")
    found = compared("two_vocs.fac two_vocs.fac")
    assert found.status == 0 and found.verdict.endswith("no changes.")


def test_a_product_that_moves_tenfold_fails_though_no_target_moves(edited):
    edited("two_vocs.fac", "new.fac", ("= POOH", "= 10 POOH"))
    found = compare_schemes("two_vocs.fac", "new.fac")
    assert found.summary.worst[0] < 0.01 and not found.within_band
    assert found.changes.effect_on_species[0] == "POOH +900%"


def test_a_rate_that_differs_only_in_the_cold_is_tested_there(edited):
    edited("two_vocs.fac", "new.fac", ("8.0D-12 : C2H4", "8.0D-12*(TEMP/298)@-8 : C2H4"))
    found = compare_schemes("two_vocs.fac", "new.fac", vocs=["C2H4"], scenarios="day.toml")
    assert found.changes.scenario[0] == "cold air with C2H4" and not found.within_band


@pytest.mark.parametrize("name", ["geos-chem/fullchem.eqn", "cmaq/mech_cb6r5_ae7_aq.def"])
def test_nearly_every_reaction_of_a_host_can_be_tested_in_its_kind_of_air(shared, name):
    scheme = Loader(["isoprene"]).load(shared / "hosts" / name).scheme
    diff = difference(scheme, replace(scheme, terms=scheme.terms._replace(scale=1.01 * scheme.terms.scale)))
    changes = [Change("rate", diff.title(s), "", "", "reactions", steps=(s,)) for s in range(len(diff.flux))]
    given, ozone = [pinned(load_scenarios("aumont2005")[0], ["C5H8"], {})], {"O3": {"O3": 1.0}}
    outcomes, best = Trials(diff, changes, given, (ozone, ozone)).search()
    assert np.mean(best[diff.steps.of_term] >= 0) > 0.97 and len(outcomes) < 80
    air = {c.what: outcomes[i].scenario.name for c, i in zip(changes, best, strict=True) if i >= 0}
    assert air["DMS + OH"].startswith("marine air")


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("hosts/cmaq/mech_cracmm1_aq.def", "hosts/cmaq/mech_cracmm1amore_aq.def", True),
        ("hosts/cmaq/mech_cb6r5_ae7_aq.def", "hosts/cmaq/mech_cracmm2.def", False),
        ("mechanisms/mcm_3.3.1_isoprene.eqn", "hosts/geos-chem/fullchem.eqn", False),
    ],
)
def test_versions_are_told_from_different_mechanisms(shared, old, new, same):
    loader = Loader(["isoprene"])
    reference = loader.reference(shared / old)
    assert (as_versions(reference, loader.candidate(shared / new, reference)) is not None) == same
