"""Sub-mechanisms, schemes with no methane, and chemistry that a reduction must not lose."""

import json
from pathlib import Path

import numpy as np
import pytest

import boxmodel
import tropomech as api
from boxmodel import load_scenarios
from reference_mechs import load_scheme
from scheme import read_scheme, write_scheme
from scheme.edit import select

SUB = "submechanism/organics.eqn"
DAY = "--voc isoprene --scenario isoprene_day.toml"
LENT = "of the built-in inorganic and methane chemistry"


def equations(path):
    return [reaction.equation() for reaction in read_scheme(path).reactions()]


def add(source, name, *lines):
    Path(name).write_text(Path(source).read_text() + "".join(f"\n% {line} ;" for line in lines))


@pytest.mark.parametrize("output", ["a.fac", "a.eqn", "a.mech", "a.m"])
def test_b1_conversion_keeps_a_sub_mechanism_as_it_is(run, output):
    outcome = run(f"convert alkane.fac --voc NC4H10 -o {output}")
    assert outcome.status == 0 and "sub-mechanism" in outcome.err
    assert [set(r.reactants) for r in read_scheme(output).reactions()] == [{"NC4H10", "OH"}, {"BO2", "NO"}]


def test_b1_partners_that_only_a_host_makes_count_as_present(run):
    partners = ["NC4H10 + CL = BO2", "NC4H10 + HO = BO2", "BO2 + MO2 = MEK", "BO2 + CH3CO3 = MEK"]
    add("alkane.fac", "more.fac", *(f"1.0D-12 : {text}" for text in [*partners, "C3H8 + OH = PO2"]))
    assert run("convert more.fac --voc NC4H10 -o a.fac").status == 0
    assert equations("a.fac") == equations("more.fac")[:-1]


def test_b1_an_empty_scheme_is_refused(run):
    outcome = run("convert alkane.fac --voc MEK -o a.fac")
    assert outcome.status == 2 and "no reaction that MEK can start" in outcome.err
    assert not Path("a.fac").exists()


def test_b3_a_sub_mechanism_runs_with_lent_chemistry(simulated):
    last = simulated(f"{SUB} {DAY}")
    assert LENT in last.attrs["err"]
    assert last[["O3", "HO2"]].tolist() == pytest.approx([76.8, 5.2e-3], rel=0.02)


@pytest.mark.parametrize("methane", [True, False])
def test_b3_a_built_in_scheme_gets_back_what_was_cut_from_it(simulated, methane):
    whole = load_scheme("mcm-like:propene")
    cut = whole.among(whole.species.mask(load_scheme("mcm-like:CH4").species.names))
    write_scheme(select(whole, ~whole.inorganic_reactions() if methane else ~cut), "part.fac")
    lent, expected = (simulated(f"{spec} --scenario day.toml") for spec in ("part.fac", "mcm-like:propene"))
    assert lent.to_dict() == pytest.approx(expected.to_dict(), rel=5e-3)


def test_b3_a_hosts_names_for_small_species_join_the_lent_chemistry(simulated, edited):
    edited(SUB, "host.eqn", ("HCHO", "CH2O"), (" OH", " HO"), ("\nOH", "\nHO"))
    assert simulated(f"host.eqn {DAY}").to_dict() == pytest.approx(simulated(f"{SUB} {DAY}").to_dict())


def test_b3_its_own_reactions_are_not_doubled():
    add("organics_plus.fac", "part.fac", "0.3 : OH = CH3O2", "1.0D-5 : N2O5 = HNO3", "J<2> : O3 = O")
    lent = [r.equation() for r in load_scheme("part.fac").reactions()]
    assert sum(text.startswith("NO2 + O3 =") for text in lent) == 1
    assert not any(text.startswith("CH4 + OH") for text in lent)
    assert sum(text.startswith("N2O5 =") for text in lent) == 2
    assert [text for text in lent if text.startswith("O3 =")] == ["O3 = O", "O3 = O1D"]


def test_b3_a_short_methane_chemistry_stands_but_its_products_get_sinks():
    add("organics.fac", "part.fac", "6.4D-15 : CH4 + OH = CH3O2", "7.7D-12 : CH3O2 + NO = HCHO + HO2 + NO2")
    firsts = [reaction.reactants[0] for reaction in load_scheme("part.fac").reactions()]
    assert [firsts.count(name) for name in ("CH4", "CH3O2", "CH3OOH", "HCHO")] == [1, 1, 0, 4]


def test_b3_a_toy_with_an_inorganic_set_is_lent_nothing(simulated, edited):
    assert load_scheme("two_vocs.fac").fingerprint == read_scheme("two_vocs.fac").fingerprint
    edited("two_vocs.fac", "broken.fac", ("% 8.5D-12 : HO2 + NO = OH + NO2 ;", ""))
    said = simulated("broken.fac --voc C2H4 --scenario day.toml").attrs["err"]
    assert "inorganic chemistry lacks: HO2 + NO" in said and LENT not in said


def test_b3_compare_takes_a_sub_mechanism(compared, simulated):
    found = compared(f"mcm-like:isoprene {SUB} --voc isoprene --scenarios isoprene_day.toml")
    assert LENT in found.err
    assert found.last("O3")[1] == pytest.approx(simulated(f"{SUB} {DAY}").O3, rel=0.01)


def test_b3_a_baseline_of_a_sub_mechanism_passes_against_its_file(run, compared):
    assert run(f"baseline {SUB} --voc isoprene --scenarios isoprene_day.toml -o a.baseline").status == 0
    found = compared(f"a.baseline {SUB}")
    assert found.status == 0 and found.last("O3") == pytest.approx((76.8, 76.8), rel=0.02)


def test_b3_a_reduced_sub_mechanism_runs_by_itself(run, simulated):
    outcome = run(f"reduce {SUB} --voc isoprene --scenarios isoprene_day.toml -o out")
    assert outcome.status == 0 and LENT in outcome.err
    last = simulated("out/reduced.eqn --scenario isoprene_day.toml")
    assert LENT not in last.attrs["err"]
    assert pytest.approx(76.8, rel=0.2) == last.O3


def test_b3_reactivity_of_a_sub_mechanism(run):
    add("organics.fac", "two.fac", "8.0D-12 : C2H4 + OH = EO2", "9.0D-12 : EO2 + NO = HCHO + HO2 + NO2")
    outcome = run("reactivity two.fac --voc C2H4 --scenario day.toml -o a.csv")
    assert outcome.status == 0 and LENT in outcome.err


def test_b3_scripts_get_the_same_run_as_the_command(simulated):
    (scenario,) = load_scenarios("isoprene_day.toml")
    table = api.simulate(api.load_scheme(SUB, ["isoprene"]), scenario)
    assert table.O3.iloc[-1] == pytest.approx(simulated(f"{SUB} {DAY}").O3, rel=1e-4)
    bare = api.simulate(api.load_scheme(SUB, ["isoprene"], own_inorganic=True), scenario)
    assert "HNO3" not in bare and "run as it is" in " ".join(bare.attrs["warnings"])


def test_b3_bare_kinetics_are_lent_nothing_unless_the_scenario_is_of_air(simulated):
    Path("decay.fac").write_text("% 1.0D-11 : A + OH = B ;")
    assert api.load_scheme("decay.fac", others=["A", "OH"]).n_reactions == 1
    assert LENT in simulated("decay.fac --voc A --scenario day.toml").attrs["err"]


def reduced(run, line):
    outcome = run(f"reduce {line} -o out")
    assert outcome.status == 0, outcome.err + outcome.out
    return json.loads(Path("out/report.json").read_text())["candidates"][0]


def test_b8_an_inert_condensable_product_stays(run, simulated):
    assert reduced(run, "soa.fac --scenarios seed.toml --targets default,SOA")["worst"] < 0.002
    assert pytest.approx(10.72, rel=0.002) == simulated("out/reduced.mech --scenario seed.toml").SOA


@pytest.mark.parametrize(
    "source",
    ["9.0D-12 : PO2 + NO = 0.0004 TRACE + CH3CHO + HO2 + NO2", "2.0D-4 : PO2 = TRACE + HO2"],
    ids=["small yield", "minor channel"],
)
def test_b8_the_only_source_of_a_target_stays_however_small(run, source):
    add("two_vocs.fac", "trace.fac", source)
    found = reduced(run, "trace.fac --voc C3H6 --scenarios day.toml --targets TRACE --no-tune")
    assert found["worst"] < 0.2
    assert any("TRACE" in text for text in equations("out/reduced.mech"))


def test_b12_a_scheme_of_which_the_scenarios_reach_little_is_refused(run, edited):
    edited("day.toml", "ethene.toml", ("precursor", "C2H4"))
    add("two_vocs.fac", "three.fac", "2.4D-12 : NC4H10 + OH = HCHO + HO2")
    outcome = run("reduce three.fac --scenarios ethene.toml -o out")
    assert outcome.status == 2 and "only 3 of its 7" in outcome.err and "C3H6, NC4H10" in outcome.err
    outcome = run("reduce two_vocs.fac --scenarios ethene.toml -o out")
    assert outcome.status == 0 and "no scenario holds them: C3H6" in outcome.err


def test_c12_a_scheme_with_no_methane_runs_the_built_in_scenario(simulated, edited):
    last = simulated("no_methane/scheme.fac --voc C5H8")
    assert "no species for these gases" in last.attrs["err"] and LENT not in last.attrs["err"]
    add("no_methane/scheme.fac", "idle.fac", "0.0 : OH + CH4 = HO2")
    assert last.to_dict() == pytest.approx(simulated("idle.fac --voc C5H8").to_dict(), rel=1e-3, abs=1e-9)


def test_c12_and_an_envelope(compared):
    Path("few.toml").write_text("[envelope]\ncount = 2\nduration_hours = 6\n")
    found = compared("mcm-like:isoprene no_methane/scheme.fac --voc C5H8 --scenarios few.toml")
    assert "no species for these gases" in found.err and np.isfinite(found.candidate["worst"])


def test_c12_methane_under_its_name_in_words_is_not_passed_over(simulated, edited):
    edited("two_vocs.fac", "words.fac", ("CH4", "METHANE"))
    words, plain = (simulated(f"{name}.fac --voc C2H4 --scenario day.toml") for name in ("words", "two_vocs"))
    assert words.to_dict() == pytest.approx(plain.to_dict(), rel=1e-3)


def test_d3_a_huge_scheme_is_run_as_exactly_as_any_other(monkeypatch):
    scheme, scenarios = load_scheme("mcm-like:heptane"), load_scenarios("envelope", 3)
    exact = boxmodel.run_scenarios(scheme, scenarios, rtol=1e-6)
    usual = boxmodel.run_scenarios(scheme, scenarios)
    monkeypatch.setattr("boxmodel.run.HUGE", 10)
    for found, same, expected in zip(boxmodel.run_scenarios(scheme, scenarios), usual, exact, strict=True):
        assert found.ppb.equals(same.ppb)
        scale = expected.ppb.clip(0.1 * expected.ppb.max(), axis=1)
        assert (abs(found.ppb - expected.ppb) / scale).max().max() < 0.01


def test_c12_a_fixed_gas_that_no_scenario_gives_has_the_files_amount(simulated, edited):
    text = "#DEFFIX\nCH4 = IGNORE;\n#INITVALUES\nCFACTOR = 2.4476e+13;\nCH4 = 1.8;\n#EQUATIONS"
    edited(SUB, "fixed.eqn", (" CH4 = IGNORE;", ""), ("#EQUATIONS", text))
    edited("isoprene_day.toml", "none.toml", ("CH4 = 1800.0", ""))
    last = simulated("fixed.eqn --voc isoprene --scenario none.toml --species CH4")
    assert pytest.approx(1800, rel=0.01) == last.CH4 and "held at zero" not in last.attrs["err"]
