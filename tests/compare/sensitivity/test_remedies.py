"""Planted errors are found from the targets alone."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from compare import analyse_sensitivity, compare_schemes
from compare.sensitivity.levers import Levers
from reference_mechs import load_scheme
from scheme import read_scheme


def renamed(text, names):
    return re.sub(r"\b(ind_)?([A-Z][A-Z0-9]*)\b", lambda m: (m[1] or "") + names.get(m[2], m[2]), text)


def test_three_errors_in_mcm_isoprene_are_found_though_its_species_are_renamed(shared, tmp_path, aumont):
    path = shared / "mechanisms/mcm_3.3.1_isoprene.eqn"
    species, lines = read_scheme(path).species, path.read_text().split("\n")
    planted = {1676: (": ", ": 3.0*"), 1054: (": ", ": 0.2*"), 1041: (" CO ", " 2 CO ")}
    for line, (old, new) in planted.items():
        lines[line - 1] = lines[line - 1].replace(old, new, 1)
    names = {name: f"X{i}" for i, name in enumerate(species.names_of(~species.inorganic))}
    (tmp_path / "planted.eqn").write_text(renamed("\n".join(lines), names))
    found = analyse_sensitivity(
        tmp_path / "planted.eqn",
        against=path,
        vocs=["C5H8"],
        lumps={name: names[name] for name in ("C5H8", "CH4")},
        scenarios=aumont.model_copy(update={"duration_hours": 12}),
        runs=0,
    )
    suggested = found.remedies.changes.head(5).set_index("source").suggested
    expected = {"planted.eqn:1676": 1 / 3, "planted.eqn:1054": 5, "planted.eqn:1041": 1}
    assert suggested[list(expected)].to_dict() == pytest.approx(expected, rel=0.02)
    assert found.remedies.gap_left < 0.02 * found.remedies.gap


@pytest.fixture
def stranger(toy):
    """The toy under other names, in one reaction for AO2 + NO, with a nitrate yield of 0.3 for 0.1."""
    old = "% 9.0D-12*0.9 : AO2 + NO = ALD + HO2 + NO2 ;\n% 9.0D-12*0.1 : AO2 + NO = ANO3 ;"
    path = toy(
        "stranger", (old, "% 9.0D-12 : AO2 + NO = 0.7 ALD + 0.7 HO2 + 0.7 NO2 + 0.3 ANO3 ;"), structures={}
    )
    path.write_text(renamed(path.read_text(), {name: f"X{name}" for name in ("AO2", "ALD", "ANO3", "AOOH")}))
    return path


def test_compare_says_what_to_change_where_it_cannot_attribute(toy, stranger, tmp_path, monkeypatch):
    monkeypatch.setattr("compare.changes.attribution.MIN_SHARED", 1.1)
    found = compare_schemes(toy(), stranger, vocs=["A"], targets=["O3", "NO2", "HNO3"])
    remedies = found.candidates[0].remedies
    assert remedies.changes.source[0] == "stranger.fac:22" and remedies.gap_left < 0.1 * remedies.gap
    # The gap that is promised is the one that the changed scheme has.
    again = compare_schemes(
        toy(), remedies.scheme, vocs=["A"], targets=["O3", "NO2", "HNO3"], attribute=False
    )
    assert np.sqrt((again.deviations.deviation**2).mean()) == pytest.approx(remedies.gap_left, abs=5e-4)
    assert again.candidates[0].remedies is None
    found.write(tmp_path / "report")
    assert "stranger.fac:22" in (tmp_path / "report/report.html").read_text()
    (candidate,) = json.loads((tmp_path / "report/report.json").read_text())["candidates"]
    assert candidate["remedies"]["changes"][0]["instead_of"] is None


def test_a_scheme_against_itself_needs_no_change(tropomech, toy, tmp_path):
    arguments = ["--voc", "A", "--runs", 0, "-o", tmp_path / "out"]
    status, out, _ = tropomech("sensitivity", toy(), "--against", toy("same"), *arguments)
    assert status == 0 and "nothing to mend" in out
    assert pd.read_csv(tmp_path / "out/remedies.csv").empty


def test_no_lever_creates_carbon_or_unbalances_nitrogen(toy):
    scheme = load_scheme(str(toy()))
    levers, carbon, nitrogen = Levers(scheme, ~scheme.inorganic_reactions()), *map(scheme.species.count, "CN")
    before = scheme.stoichiometry()
    for lever in levers.of_yields(np.flatnonzero(levers.taken_from < 0)):
        for change in (levers.lowest[lever], levers.highest[lever]):
            after = levers.applied({lever: change}).stoichiometry()
            assert (after @ carbon <= np.maximum(before @ carbon, 0) + 1e-9).all()
            assert (abs(after @ nitrogen) <= abs(before @ nitrogen) + 1e-9).all()
