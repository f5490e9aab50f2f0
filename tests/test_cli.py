"""The command line's contract: outputs, exit status, and one-line errors that leave nothing behind."""

import json
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest

import cli
from scheme.support.output import atomic_file

ROOT = Path(__file__).parents[1]
COMMANDS = [command.callback.__name__ for command in cli.app.registered_commands]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_an_example(tropomech, command):
    assert f"tropomech {command} " in tropomech(command, "--help").out.partition("Example:")[2]


def test_help_loads_no_heavy_library():
    code = "import cli, sys; print({'numpy', 'pandas', 'numba', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_example_script_runs(capsys):
    import runpy

    runpy.run_path(str(ROOT / "examples" / "script.py"))
    assert "within the band" in capsys.readouterr().out


def test_generate_then_info_then_simulate(tropomech):
    assert tropomech("generate", "CC", "-o", "ethane.fac").status == 0
    facts = json.loads(tropomech("info", "ethane.fac", "--json").out)
    assert tropomech("simulate", "ethane.fac", "--species", "all", "-o", "run.csv").status == 0
    run = pd.read_csv("run.csv")
    assert (len(run), run.columns[0], run.C2H6[0]) == (73, "hour", 20)
    assert len(run.columns) == facts["species"] + 1


def test_explain_gives_null_for_what_is_not_covered(tropomech):
    outcome = tropomech("explain", "ethene", "CCN", "--json")
    ethene, amine = json.loads(outcome.out)
    assert ethene["k_oh"] == pytest.approx(8e-12, rel=0.15, abs=0)
    assert amine == {"smiles": "CCN", "k_oh": None, "k_o3": None, "k_no3": None}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate absent.fac", "absent.fac"),
        ("simulate broken.fac --voc A", "broken.fac:2"),
        ("simulate explicit:butan", "did you mean butane"),
        ("simulate explicit:ethane --species O3,HCOH", "no species named HCOH"),
        ("simulate explicit:ethane --scenario cold.toml", "cold.toml:1: temperature"),
        ("simulate explicit:ethane --scenario envelope", "simulate runs one"),
        ("simulate plain.fac", "--voc"),
        ("reduce plain.fac", "--voc"),
        ("reduce explicit:ethane --voc C9", "C9"),
        ("reduce explicit:ethane --format micn", "did you mean micm"),
        ("reduce explicit:ethane --format cmaq", "--host"),
        ("reduce explicit:ethane --band 20", "fraction"),
        ("reduce explicit:ethane --jobs 0", "--jobs"),
        ("compare explicit:ethane absent.fac", "absent.fac"),
        ("compare explicit:ethane explicit:ethane --band 0", "band"),
        ("convert explicit:ethane", "choose a format"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(tropomech, folder, arguments, cause):
    Path("plain.fac").write_text("% 1.0D-12 : A + OH = B ;\n")
    Path("broken.fac").write_text("% 1.0D-12 : A + OH = B ;\n% 1.0D-12*( : B = A ;\n")
    Path("cold.toml").write_text("temperature = 25\n")
    outcome = tropomech(*arguments.split(), "-o", "out")
    (line,) = (line for line in outcome.err.splitlines() if not line.startswith("note:"))
    assert (outcome.status, outcome.out) == (2, "")
    assert line.startswith("error: ")
    assert cause in line
    assert len(list(folder.iterdir())) == 3


def earlier_output(path):
    with atomic_file(path) as temporary:
        temporary.write_text("earlier")


def test_a_failed_run_exits_3_and_keeps_the_earlier_result(tropomech):
    Path("runaway.fac").write_text(
        "% 1.0D-12 : A + A = A + A + A ;\n% 1.0D-20 : O3 + NO = NO2 + CO + CH4 ;\n"
    )
    earlier_output("run.csv")
    outcome = tropomech("simulate", "runaway.fac", "--voc", "A", "-o", "run.csv")
    assert (outcome.status, Path("run.csv").read_text()) == (3, "earlier")
    assert "stalled" in outcome.err


@pytest.mark.parametrize(
    "arguments", ["convert out/reduced.fac -o out/reduced.fac", "reduce out/reduced.fac -o out"]
)
def test_an_input_is_never_overwritten(tropomech, arguments):
    tropomech("generate", "ethane", "-o", "out/reduced.fac")
    before = Path("out/reduced.fac").read_bytes()
    assert tropomech(*arguments.split()).status == 2
    assert Path("out/reduced.fac").read_bytes() == before


def test_ctrl_c_leaves_earlier_results_whole(tropomech, monkeypatch):
    earlier_output("out/reduced.fac")
    monkeypatch.setattr("reducer.output.report.as_html", Mock(side_effect=KeyboardInterrupt))
    options = ["--scenarios", "aumont2005", "--no-tune", "--max-species", 60]
    assert tropomech("reduce", "mcm-like:ethane", *options, "-o", "out").status == 130
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [("reduced.fac", "earlier")]


def test_the_soas_example(shared, tmp_path):
    inputs = (shared / "mechanisms/mcm_3.3.1.fac", shared / "measured/soas_diel.csv", tmp_path / "soas.png")
    subprocess.run([sys.executable, ROOT / "examples/soas.py", *inputs], check=True)
    found = pd.read_csv(tmp_path / "soas_report/measurements.csv", index_col="species")
    assert (tmp_path / "soas.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(found.index) == ["HO2", "OH"] and (found.correlation > 0.6).all()
