"""The manual's commands and examples run as written, print what it shows, and its links lead somewhere."""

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


def wording(text):
    """Without the numbers, which vary with the processor."""
    return " ".join(re.sub(r"\d[\d.,]*(e-?\d+)?", "0", text).split())


def run_page(tropomech, page, outside=()):
    """Each command's outcome. It must print the `text` block that follows it, in which … stands for more.

    The commands named in ``outside`` show a scheme that is outside the band.
    """
    outcomes = {}
    for kind, block in re.findall(r"```(sh|text)\n(.*?)```", (ROOT / page).read_text(), re.S):
        if kind == "sh":
            printed = ""
            for line in block.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                outcomes[line] = outcome = tropomech(*arguments)
                assert (program, outcome.status) == ("tropomech", arguments[0] in outside), (line, outcome)
                assert "-o" not in arguments or Path(arguments[arguments.index("-o") + 1]).exists()
                printed += outcome.err + outcome.out
        else:
            for piece in re.split("[…\n]", block):
                assert wording(piece) in wording(printed), printed
    assert outcomes
    return outcomes


def test_the_readme(tropomech):
    run_page(tropomech, "README.md")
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
    run_page(tropomech, "docs/commands.md")
    known = {command.name or command.callback.__name__ for command in cli.app.registered_commands}
    assert set(re.findall(r"(?m)^\| `([a-z]+)` \|", (ROOT / "docs/commands.md").read_text())) == known


@pytest.mark.parametrize(
    ("page", "scenarios", "made"),
    [
        ("docs/scenarios.md", ["summer.toml", "chamber.toml"], ("chamber.csv", "O3")),
        ("docs/series.md", ["site.toml"], ("run.csv", "O3")),
        ("docs/aerosol.md", ["seeded.toml"], ("soa.csv", "SOA")),
    ],
)
def test_the_pages_with_scenarios(tropomech, page, scenarios, made):
    for name, text in zip(scenarios, blocks(page, "toml"), strict=True):
        Path(name).write_text(text)
    Path("site.csv").write_text("".join(blocks(page, "csv")))
    Path("lamp.csv").write_text("wavelength,flux\n300,0\n360,1\n420,0\n")
    run_page(tropomech, page, outside=["compare"])
    values = pd.read_csv(made[0])[made[1]]
    assert values.iloc[-1] > values[0]


@pytest.mark.parametrize("page", ["docs/comparing.md", "docs/budgets.md", "docs/exports.md"])
def test_the_pages_that_need_no_files(tropomech, page):
    run_page(tropomech, page, outside=["compare"])


def test_the_page_of_checks(tropomech, shared):
    for path in (shared / "mechanisms").glob("saprc99.*"):
        shutil.copy(path, ".")
    run_page(tropomech, "docs/checks.md")


def test_the_page_on_checking_a_change(tropomech, shared):
    for version in ("old", "new"):
        shutil.copytree(shared / "hosts/geos-chem", version, copy_function=shutil.copyfile)
    edited = Path("new/fullchem.eqn")
    edited.write_text(edited.read_text().replace("0.19CSL", "1.9CSL"))
    run_page(tropomech, "docs/regression.md", outside=["compare"])
    (row,) = re.findall(r"\| ❌ \| TOLU.*", (ROOT / "docs/regression.md").read_text())
    assert wording(row) in wording(Path("report/report.md").read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles], anchor
