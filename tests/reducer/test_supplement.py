"""What a reduction writes for a paper: its tables, its other sizes and its worst case."""

import json
import shlex
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest

from boxmodel import Envelope
from reducer import reduce_scheme
from reducer.settings import RUNS
from scheme import read_scheme
from scheme.edit import rename

ODD = "=<b>x&%_\\input{y}$"


@pytest.fixture(scope="module")
def written(propane, tmp_path_factory):
    scheme = replace(rename(propane, {"CH3OOH": ODD}), name=ODD)
    with pytest.MonkeyPatch.context() as patch:
        for key, value in {"training": 96, "verdict": 16, "fluxes": 16, "survey": 32}.items():
            patch.setitem(vars(RUNS), key, value)
        result = reduce_scheme(scheme, Envelope(duration_hours=24), coverage=1)
    result.write(folder := tmp_path_factory.mktemp("out"), command="tropomech reduce #1")
    return result, folder


def test_each_reaction_is_listed_with_where_its_numbers_came_from(written):
    result, folder = written
    rows = pd.read_csv(folder / "supplement/reactions.csv")
    kinds = rows.set_index(rows.reaction.str.partition(" = ")[0])[["rate_is", "products_are"]]
    assert len(rows) == result.scheme.n_reactions
    assert kinds.loc[["C3H8 + OH"]].iloc[0].tolist() == ["input", "fitted"]
    assert kinds.loc["NO + O3"].tolist() == ["input", "input"]
    assert (kinds[kinds.index.str.startswith("L_")] == "fitted").all(axis=None)
    assert rows.rate[rows.reaction == "NO + O3 = NO2"].item() == "1.4e-12*exp(-1310/T)"
    methods = (folder / "supplement/methods.txt").read_text(encoding="utf-8")
    assert all(part in methods for part in ("tropomech 0.", "seed 0", "275 to 310 K", result.headline, "#1"))


def test_names_stay_text_in_html_csv_and_latex(written):
    folder = written[1] / "supplement"
    html, latex = ((folder / name).read_text(encoding="utf-8") for name in ("scheme.html", "scheme.tex"))
    assert "<b>x" not in html and "&lt;b&gt;x" in html and html.count("<img") > 5
    assert not pd.read_csv(folder / "reactions.csv").reaction.str.startswith("=").any()
    assert "\\input" not in latex and r"x\&\%\_\textbackslash{}input\{y\}\$" in latex
    if shutil.which("pdflatex"):
        subprocess.run(
            ["pdflatex", "-halt-on-error", "scheme.tex"], cwd=folder, check=True, capture_output=True
        )


def test_other_sizes_are_written_with_their_scores(written):
    result, folder = written
    assert len(result.choices) > 1
    for row in result.choices.itertuples():
        scheme = read_scheme(folder / row.file)
        assert (scheme.n_species, scheme.n_reactions) == (row.species, row.reactions)
        assert max(len(set(r.products) - {"LOSTC", "CO2"}) for r in scheme.reactions()) <= 12
    assert "reduced.mech" in result._repr_html_() and len(result.plot().axes) == 11


def test_one_command_reruns_the_worst_case(written, tropomech):
    result, folder = written
    tropomech(*shlex.split(json.loads((folder / "report.json").read_text())["rerun_worst"])[1:])
    again = json.loads((folder / "worst/report/report.json").read_text())["candidates"][0]
    assert again["worst"] == pytest.approx(result.verdict.worst, abs=0.01)
