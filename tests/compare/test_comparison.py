from dataclasses import replace

import numpy as np
import pytest

from boxmodel import simulate
from compare import compare_schemes, read_config
from compare.score import deviation
from compare.targets import scored_targets, spell_targets, target_weights
from scheme import ComputationError, InputError, read_scheme, restrict
from scheme.edit import select
from scheme.photolysis import mcm_photolysis

SLOW_PAN = ("4.0D-4", "1.0D-4")
FAST_HNO3 = ("1.0D-11 : OH + NO2", "3.0D-11 : OH + NO2")
EXPLOSIVE = ("% J<41>", "% 1D-6 : ALD + ALD = ALD + ALD + ALD ;\n% J<41>")
NO_B = [(line, "") for line in ("% 2.0D-12 : B + OH = BO2 ;", " + BO2")] + [("BO2 +", "AOOH +")]


def test_the_score_is_that_of_two_separate_runs(toy, aumont):
    paths = toy(), toy("edited", SLOW_PAN)
    runs = [simulate(restrict(read_scheme(p), ["A"]), aumont, rtol=1e-6).set_index("hour") for p in paths]
    expected = np.abs(deviation(runs[0], runs[1], list(runs[0])))
    found = compare_schemes(*paths, vocs=["A"], attribute=False)
    assert found.summary.worst[0] == pytest.approx(expected.max(), rel=1e-3)
    assert found.summary["mean"][0] == pytest.approx(expected.mean(), rel=1e-3)
    assert len(found.deviations) == 73 * 11
    assert not found.within_band


def test_common_chemistry_masks_another_mechanisms_inorganic_rate_and_says_so(toy):
    paths = (
        toy(),
        read_scheme(toy("reduced", FAST_HNO3)).with_provenance(made_for={"temperature": [200, 400]}),
    )
    common = compare_schemes(*paths, vocs=["A"])
    assert common.summary.worst[0] < 1e-3
    assert "only with the reference's inorganic" in common.headline
    assert "masked" in common.warnings[0] and "NO2 + OH" in common.warnings[0]
    own = compare_schemes(*paths, vocs=["A"], own_inorganic=True)
    assert not own.within_band and not own.warnings
    assert own.attribution.what[0] == "NO2 + OH"


def test_carbon_free_operators_are_not_replaced_as_inorganic(toy):
    operator = [("ALD + HO2 + NO2 ;", "ALD + OP + NO2 ;\n% 1D3 : OP = HO2 ;")]
    candidate = read_scheme(toy("operator", *operator))
    atoms = candidate.species.atoms.copy()
    atoms[candidate.species.index("OP")] = 0
    candidate = replace(candidate, species=replace(candidate.species, atoms=atoms))
    found = compare_schemes(candidate, candidate, vocs=["A"])
    assert found.candidates[0].scheme.n_reactions == found.reference.n_reactions
    assert compare_schemes(toy(), candidate, vocs=["A"]).summary.worst[0] < 0.01


def test_a_missing_target_is_not_zero_and_not_within_the_band(toy):
    edits = [("% 9.0D-12 : CH3CO3 + NO2 = PAN ;", ""), ("% 4.0D-4 : PAN = CH3CO3 + NO2 ;", "")]
    paths = toy(), toy("edited", *edits)
    found = compare_schemes(*paths, vocs=["A"], targets=["PAN", "CO"], attribute=False)
    assert found.deviations.query("target == 'PAN'").candidate_ppb.isna().all()
    assert found.summary.worst[0] < 0.2 and not found.within_band
    assert "missing: PAN" in found.headline
    reverse = compare_schemes(*paths[::-1], vocs=["A"], targets=["PAN", "CO"], attribute=False)
    assert "not scored: PAN" in reverse.warnings[0]


def test_a_failed_candidate_is_outside_the_band_and_a_failed_reference_is_an_error(toy, tmp_path):
    paths = toy(), toy("explosive", EXPLOSIVE)
    found = compare_schemes(*paths, vocs=["A"])
    assert not found.within_band and "failed runs" in found.headline
    found.write(tmp_path / "out")
    with pytest.raises(ComputationError):
        compare_schemes(*paths[::-1], vocs=["A"])


def test_bands_by_target(toy):
    paths = toy(), toy("edited", ("4.0D-4", "3.8D-4"))
    assert compare_schemes(*paths, vocs=["A"], attribute=False).within_band
    assert compare_schemes(*paths, vocs=["A"], attribute=False, bands={"PAN": 0.02}).verdicts[0].outside == [
        "PAN"
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"band": 20}, "0.2 means 20%"),
        ({"band": float("nan")}, "must lie between"),
        ({"bands": {"ALD": 0.1}}, "none of the targets"),
        ({"targets": ["HCOH"]}, "did you mean HCHO"),
        ({"targets": ["NO+"]}, "empty name"),
    ],
)
def test_slips_are_refused(toy, options, cause):
    with pytest.raises(InputError, match=cause):
        compare_schemes(toy(), toy(), vocs=["A"], **options)


def test_class_totals_and_sums(toy):
    scheme = read_scheme(toy(structures=toy.structures | {"ANO3": "O=N(=O)OCCON(=O)=O"}))
    targets = spell_targets(
        ["organic nitrates", "pans", "hydroperoxides", "NO + NO2", "nitrates+PANs", "MVK"]
    )
    assert target_weights(scheme, targets) == {
        "nitrates": {"ANO3": 2},
        "PANs": {"PAN": 1},
        "hydroperoxides": {"AOOH": 1},
        "NO+NO2": {"NO": 1, "NO2": 1},
        "nitrates+PANs": {"ANO3": 2, "PAN": 1},
    }


def test_a_class_total_needs_structures_or_stored_weights(toy):
    bare = read_scheme(toy("bare", structures=None))
    assert target_weights(bare, ["nitrates"]) == {}
    stored = replace(bare, class_weights={"nitrates": {"ANO3": 1.1}})
    assert target_weights(stored, ["nitrates"]) == {"nitrates": {"ANO3": 1.1}}


def test_lumped_precursors_are_scored_as_their_sum(toy, aumont):
    lumped = read_scheme(toy("lumped", *NO_B, ("A + OH", "L + OH"), structures=None))
    lumped = replace(lumped, precursors=("L",), emission_map={"A": {"L": 1.0}, "B": {"L": 1.0}})
    assert scored_targets(lumped, ["O3", "A", "B"]) == ["O3", "A+B"]
    found = compare_schemes(toy(), lumped, vocs=["A", "B"])
    start = found.deviations.query("target == 'A+B' and hour == 0")
    assert (start.reference_ppb.item(), start.candidate_ppb.item()) == pytest.approx((20, 20))
    assert any("L stands for A + B" in note for note in found.notes)
    assert "A+B" in compare_schemes(lumped, toy()).verdicts[0].targets


def test_a_voc_is_mapped_to_a_lump_or_an_alias_by_option(toy, tmp_path):
    other = toy(
        "other",
        ("7.0D-12*EXP(-100/TEMP) : A + OH", "5D-12 : ALK + OH = AOOH + OH ;\n% 1D-18 : ALK + O3"),
        structures=None,
    )
    with pytest.raises(InputError, match="--map A=LUMP"):
        compare_schemes(toy(), other, vocs=["A"])
    (tmp_path / "aliases.csv").write_text("Alias;Name\r\nALK;A\r\n", encoding="utf-16")
    by_alias = compare_schemes(toy(), other, vocs=["A"], aliases=tmp_path / "aliases.csv", attribute=False)
    by_map = compare_schemes(toy(), other, vocs=["A"], lumps={"A": "ALK"})
    assert by_map.deviations.deviation.to_numpy() == pytest.approx(by_alias.deviations.deviation, abs=1e-3)


def test_saprc99_runs_on_the_common_names_and_light(shared, isoprene):
    found = compare_schemes(
        isoprene, shared / "mechanisms/saprc99.def", targets=["O3", "MGLYOX", "nitrates", "HOCH2CHO"]
    )
    scheme, verdict = found.candidates[0].scheme, found.verdicts[0]
    assert set(scheme.photolyses) <= set(mcm_photolysis().values())
    photolysis = {r.terms[0].light.name: r for r in scheme.reactions() if r.reactants == ("HCHO",)}
    assert photolysis["J11"].products == {"HO2": 2, "CO": 1}
    assert photolysis["J11"].terms[0].scale == pytest.approx(1)
    assert verdict.missing == ["HOCH2CHO"]
    assert abs(verdict.by_target.set_index("target").deviation["O3"]) < 0.2


def test_family_budgets_add_up_to_the_change_in_the_family(toy, aumont):
    scheme = restrict(read_scheme(toy()), ["A"])
    net = (
        compare_schemes(scheme, toy("edited", SLOW_PAN), attribute=False)
        .budgets.groupby("family")["toy"]
        .sum()
    )
    change = simulate(scheme, aumont, scheme.species.names, rtol=1e-6).iloc[[0, -1]].diff().iloc[1]
    assert net["NOx"] == pytest.approx(change.NO + change.NO2, rel=1e-3)
    assert net["Ox"] == pytest.approx(change.O3 + change.NO2, rel=1e-3)


def test_isopleths_hold_the_scenario_itself_and_a_nox_saturated_side(toy, aumont):
    scheme = restrict(read_scheme(toy()), ["A"])
    grid = compare_schemes(scheme, toy(), isopleths=True).isopleths["toy"]
    assert grid.loc[10.0, 20.0] == pytest.approx(simulate(scheme, aumont).O3.max(), rel=2e-3)
    assert grid.loc[80.0, 20.0] < grid.loc[10.0, 20.0] > grid.loc[0.625, 20.0]


def test_a_projects_file_gives_the_options(tmp_path):
    (tmp_path / "cases").mkdir()
    path = tmp_path / "pyproject.toml"
    path.write_text('[tool.tropomech]\nBand = 0.1\nvoc = "A"\nscenarios = "cases"\nbands = {O3 = 0.02}\n')
    assert read_config(path) == {
        "band": 0.1,
        "vocs": ["A"],
        "scenarios": tmp_path / "cases",
        "bands": {"O3": 0.02},
    }
    for text, cause in [
        ("bnad = 1", "did you mean band"),
        ('[bands]\nO3 = "5%"', "bad.toml:2: bands.O3: .* number"),
        ("=", "not TOML"),
    ]:
        (tmp_path / "bad.toml").write_text(text)
        with pytest.raises(InputError, match=cause):
            read_config(tmp_path / "bad.toml")


def test_spelling_out_an_alkoxy_radical_leaves_the_budgets_as_they_are(toy):
    spelt = toy("spelt", ("= ALD + HO2 + NO2 ;", "= AO + NO2 ;\n% 1D5 : AO = AQ ;\n% 1D5 : AQ = ALD + HO2 ;"))
    budgets = compare_schemes(toy(), spelt, vocs=["A"]).budgets
    assert budgets["spelt.fac"].to_numpy() == pytest.approx(budgets["toy.fac"], rel=2e-3)


def test_a_candidate_with_no_inorganic_chemistry_gets_all_of_the_references(toy, aumont):
    whole = read_scheme(toy("toy", ("% J<3>", "% 1D-12 : SO2 + OH = HO2 + SA ;\n% J<3>")))
    organic = select(whole, ~whole.inorganic_reactions())
    scenario = aumont.model_copy(update={"initial": aumont.initial | {"SO2": 5.0}})
    found = compare_schemes(whole, organic, vocs=["A"], scenarios=scenario)
    assert found.within_band and found.summary.worst[0] < 1e-3


def test_a_candidate_with_none_of_the_targets_still_gets_a_report(toy, tmp_path):
    other = toy("other", ("% 8.0D-12 : AO2 + HO2 = AOOH ;", ""), ("% J<41> : AOOH = ALD + HO2 + OH ;", ""))
    found = compare_schemes(toy(), other, vocs=["A"], targets=["AOOH"])
    found.write(tmp_path / "out")
    assert not found.within_band
    assert '"worst": null' in (tmp_path / "out/report.json").read_text()
