"""The manual's commands run as written, with default options, and its links lead somewhere."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (ROOT / page).read_text(), re.S)


def run_page(tropomech, page):
    """The names of its commands, each of which must succeed."""
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    for program, *arguments in lines:
        outcome = tropomech(*arguments)
        assert (program, outcome.status) == ("tropomech", 0), (arguments, outcome)
        assert "-o" not in arguments or Path(arguments[arguments.index("-o") + 1]).exists()
    return [line[1] for line in lines]


def test_the_readme(tropomech):
    assert run_page(tropomech, "README.md") == ["reduce", "compare"]
    assert Path("check/report.html").exists()


def test_the_tutorial_reaches_a_checked_graft(tropomech, shared):
    stock = shared / "hosts/geos-chem"
    for name, place in (("fullchem.eqn", "KPP/fullchem"), ("species_database.yml", "run/shared")):
        Path("geos-chem", place).mkdir(parents=True)
        shutil.copy(stock / name, Path("geos-chem", place))
    run_page(tropomech, "docs/tutorial.md")
    (checked,) = json.loads(Path("check/report.json").read_text())["candidates"]
    assert checked["within_band"] and checked["worst"] > 0
    assert "PROPGLY" in Path("graft/host/graft.diff").read_text()
    named = re.findall(r"`(graft/.*?)`", (ROOT / "docs/tutorial.md").read_text())
    assert named and all(Path(path).exists() for path in named)


def test_the_page_of_commands(tropomech):
    import cli

    Path("examples").symlink_to(ROOT / "examples")
    known = {command.name or command.callback.__name__ for command in cli.app.registered_commands}
    assert set(run_page(tropomech, "docs/commands.md")) == known - {"apply"}  # it needs a 3-D model


@pytest.mark.parametrize("page", ["docs/series.md", "docs/chambers.md"])
def test_the_first_scenario_of_a_page(tropomech, page):
    Path("site.toml").write_text(blocks(page, "toml")[0])
    Path("site.csv").write_text("".join(blocks(page, "csv")))
    Path("lamp.csv").write_text("wavelength,flux\n300,0\n360,1\n420,0\n")
    commands = blocks(page, "sh") or ["tropomech simulate mcm-like:toluene --scenario site.toml -o run.csv"]
    for line in commands[0].splitlines():
        assert tropomech(*line.split()[1:]).status in ((0, 1) if "compare" in line else (0,))
    assert pd.read_csv("run.csv").O3.max() > 10


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles], anchor
