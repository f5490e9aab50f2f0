import json
import shlex
import shutil
from pathlib import Path

from ruamel.yaml import YAML
from typer.testing import CliRunner

import cli
from compare import compare_schemes
from reference_mechs import load_scheme

EXAMPLE = Path(__file__).parents[2] / "examples/ci"


def test_the_example_workflow_passes_no_change_and_fails_a_real_one(toy, tmp_path, monkeypatch):
    steps = YAML(typ="safe").load(EXAMPLE / "mechanism.yml")["jobs"]["compare"]["steps"]
    (command,) = [
        shlex.split(step["run"])[1:] for step in steps if step.get("run", "").startswith("tropomech")
    ]
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE / "tropomech.toml", tmp_path)
    (tmp_path / "base").mkdir()
    isoprene = (": A + OH", ": C5H8 + OH")
    toy("base/mechanism", isoprene, structures=None)
    for edit, status in [(("4.0D-4", "4D-04"), 0), (("1.0D-11 : OH", "3.0D-11 : OH"), 1)]:
        toy("mechanism", isoprene, edit, structures=None)
        assert CliRunner().invoke(cli.app, command).exit_code == status
    assert CliRunner().invoke(cli.app, [*command, "--config", "tropomech.toml"]).exit_code == 1
    report = json.loads((tmp_path / "report/report.json").read_text())
    assert report["bands"] == {"O3": 0.01, "PAN": 0.1}
    assert report["candidates"][0]["attribution"][0]["what"] == "NO2 + OH"


def test_a_changed_sar_parameter_is_named_by_its_rule(tmp_path, aumont):
    (tmp_path / "mine.toml").write_text("[abstraction.factors]\nbeside_carbonyl = 1.0\n")
    after = load_scheme("explicit:butane", parameters=tmp_path / "mine.toml")
    day = aumont.model_copy(update={"duration_hours": 12})
    found = compare_schemes("explicit:butane", after, scenarios=day, attribute=False)
    found.write(tmp_path / "out")
    assert found.changes.source[:5].str.contains(r"OH abstraction.*mine\.toml").all()
    assert "OH abstraction" in (tmp_path / "out/report.md").read_text(encoding="utf-8")


def test_cut_offs_go_to_the_explicit_scheme_alone(toy):
    other = toy("other", (": A + OH", ": C2H6 + OH"), structures=None)
    found = compare_schemes("explicit:ethane", ["mcm-like:ethane", other], min_yield=0.05, attribute=False)
    assert found.reference.n_species < load_scheme("explicit:ethane").n_species
    assert found.summary.species[0] == load_scheme("mcm-like:ethane").n_species
