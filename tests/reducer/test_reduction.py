"""Whole reductions, judged by `compare` on the files that they write."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from boxmodel import Envelope, sample_envelope
from compare import compare_schemes
from reducer import reduce_scheme
from reducer.settings import PRUNING
from reference_mechs import load_scheme
from scheme import InputError, lint, read_scheme
from scheme.species import Species

ONE_DAY = Envelope(duration_hours=24)


def test_the_search_on_an_envelope(propane, small_samples, tmp_path):
    result = reduce_scheme(propane, ONE_DAY, band=0.4, coverage=1)
    assert result.within_band
    assert result.scheme.n_species < 0.5 * propane.n_species
    result.write(tmp_path, ["micm"])
    unseen = sample_envelope(8, seed=99, envelope=ONE_DAY)
    files = [tmp_path / f"reduced.{extension}" for extension in ("mech", "fac", "eqn")]
    summary = compare_schemes(propane, files, scenarios=unseen, band=0.4, attribute=False).summary
    assert summary.within_band.all()
    assert summary.worst.tolist() == pytest.approx([summary.worst[0]] * 3, rel=1e-2)
    (candidate,) = json.loads((tmp_path / "report.json").read_text())["candidates"]
    assert (candidate["species"], candidate["reactions"]) == (summary.species[0], summary.reactions[0])
    last = result.history[result.history.species == result.scheme.n_species].iloc[-1]
    assert last.stage == "polished"
    assert candidate["reactions"] <= 5 * candidate["species"]
    assert (tmp_path / "micm" / "species.csv").exists()
    fates = pd.read_csv(tmp_path / "species_map.csv", keep_default_na=False)
    assert fates.species.tolist() == list(propane.species.names)
    assert set(fates.reduced_species) - {""} == set(result.scheme.species.names) - {"LOSTC"}


@pytest.fixture(scope="module")
def explicit(days):
    source = load_scheme("explicit:propane")
    return source, reduce_scheme(
        source, days, max_species=42, keep=["CH3COCH3"], targets=["O3", "OH", "nitrates"]
    )


def test_a_result_keeps_its_photolysis_version(explicit):
    """As a reference in `compare`, it must lend the same frequencies as its source."""
    source, result = explicit
    assert result.scheme.provenance.photolysis_version == source.provenance.photolysis_version


def test_the_chemistry_of_a_result(explicit):
    source, result = explicit
    scheme, net = result.scheme, result.scheme.stoichiometry()
    assert scheme.n_species <= 42
    assert list(scheme.pools) == ["RO2"]
    assert scheme.products.data.min() > 0
    assert np.abs(net @ scheme.species.count("N")).max() < 1e-10
    assert np.abs(net @ scheme.species.count("C")).max() < 1e-8
    assert not set(lint(scheme).check) - {"no source", "no sink"}

    def inorganic(s):
        return [r[:3] for r in s.reactions(np.flatnonzero(s.inorganic_reactions()))]

    assert inorganic(scheme) == inorganic(source)


@pytest.mark.parametrize("name", ["C3H8", "CH3COCH3"])
def test_precursors_and_kept_species_keep_their_rate_constants(explicit, name):
    def k_oh(scheme):
        k = scheme.thermal_factors(270.0, 2.5e19, 1e17)
        return k[[set(scheme.reaction(r).reactants) == {name, "OH"} for r in scheme.terms.reaction]].sum()

    assert k_oh(explicit[1].scheme) == pytest.approx(k_oh(explicit[0]), rel=1e-12, abs=0)


def test_a_class_total_is_scored_as_compare_scores_it(explicit, days):
    source, result = explicit
    found = compare_schemes(
        source, result.scheme, scenarios=days, targets=["O3", "OH", "nitrates"], attribute=False
    )
    assert found.summary.worst[0] == pytest.approx(result.verdict.worst, abs=0.01)
    assert "training scenarios" in result.headline


def test_too_small_a_size_gets_an_honest_verdict(tropomech, tmp_path):
    options = ["--scenarios", "aumont2005", "--max-species", 36, "--no-tune", "--band", 0.01]
    outcome = tropomech("reduce", "mcm-like:propane", *options, "-o", tmp_path)
    assert (outcome.status, "outside the band" in outcome.out) == (1, True)
    assert not json.loads((tmp_path / "report.json").read_text())["candidates"][0]["within_band"]


def test_an_interrupted_search_resumes_to_the_same_scheme(propane, days, monkeypatch):
    def interrupt(stage, done, total):
        if stage.startswith("merged"):
            raise KeyboardInterrupt

    whole = reduce_scheme(propane, days, max_species=40)
    with pytest.raises(KeyboardInterrupt):
        reduce_scheme(propane, days, max_species=40, progress=interrupt)
    from reducer.search.descent import shrink

    calls = []
    monkeypatch.setattr(
        "reducer.search.descent.shrink", lambda *arguments: calls.append(1) or shrink(*arguments)
    )
    resumed = reduce_scheme(propane, days, max_species=40)
    assert len(calls) == (whole.history.stage == "merged").sum() - 1
    assert list(resumed.scheme.reactions()) == list(whole.scheme.reactions())


def test_lumped_precursors_come_with_their_emission_mapping(days, tmp_path):
    source = load_scheme("mcm-like:butane+isobutane+ethene")
    mixture = {"butane": 3.0, "isobutane": 1.0, "ethene": 1.0}
    result = reduce_scheme(source, days, mixture=mixture, lump_precursors=True, max_species=55)
    result.write(tmp_path)
    mapping = pd.read_csv(tmp_path / "emission_map.csv").set_index("voc").species.to_dict()
    assert mapping == {"NC4H10": "L_NC4H10", "IC4H10": "L_NC4H10", "C2H4": "C2H4"}
    cases = [day.model_copy(update={"mixture": {"NC4H10": 3.0, "IC4H10": 1.0, "C2H4": 1.0}}) for day in days]
    found = compare_schemes(source, read_scheme(tmp_path / "reduced.fac"), scenarios=cases, attribute=False)
    assert found.within_band


def test_a_large_input_goes_by_way_of_a_checked_skeleton(days, settle):
    settle(PRUNING, large=0, first_size=40)
    source = load_scheme("explicit:propane")
    result = reduce_scheme(source, days, max_species=50, tune=False)
    assert result.stages.set_index("stage").species["skeleton, by flux"] < 0.7 * source.n_species
    assert result.skeleton_error <= 0.35
    assert "pruned" in set(result.species_map.fate)


def test_a_scheme_without_structures(propane, days):
    bare = replace(propane, species=Species.from_names(propane.species.names))
    assert reduce_scheme(bare, days, max_species=42).within_band


def test_a_scheme_with_no_pool_and_no_short_lived_species(shared, days):
    """SAPRC's pairs of peroxy radicals become one pool, and the verdict is the one that compare gives."""
    source = load_scheme(shared / "mechanisms" / "saprc99.def", ["ALK5"])
    result = reduce_scheme(source, days, max_species=source.n_species - 2)
    assert {"L_RO2_R", "CCO_O2", "C_O2"} <= set(result.scheme.pool_members()["RO2"])
    assert result.species_map.set_index("species")["class"]["CCHO"] == "carbonyl"
    found = compare_schemes(source, result.scheme, scenarios=days, own_inorganic=True, attribute=False)
    assert found.summary.worst[0] == pytest.approx(result.verdict.worst, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_species": 10}, "cannot be lumped"),
        ({"targets": ["HCOH"]}, "did you mean HC"),
        ({"keep": ["CH3COCH"]}, "no species named CH3COCH"),
        ({"bands": {"CH4": 0.1}}, "is no target"),
        ({"coverage": 99}, "a fraction up to"),
        ({"rename": {"HYPERACET": "OH"}}, "a name that no other species has"),
        ({"band": 20}, "a fraction"),
        ({"scenarios": Envelope(duration_hours=721)}, "at most 720 h"),
    ],
)
def test_slips_are_refused_before_any_run(propane, options, message, monkeypatch):
    monkeypatch.setattr("reducer.reduction.measure_fluxes", None)
    with pytest.raises(InputError, match=message):
        reduce_scheme(propane, **options)
