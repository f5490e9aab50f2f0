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
ROWS, COLUMNS = 24, 100  # of a screen
# For a reduction whose point is that the command works. The tutorial's has the default options.
QUICKLY = ("--scenarios", "aumont2005", "--no-tune")
HEMCO = """\
### BEGIN SECTION BASE EMISSIONS
(((EMISSIONS
0 CARS_ALK4 $ROOT/cars.nc ALK4 2019/1-12/1/0 C xy kg/m2/s ALK4 - 1 50
)))EMISSIONS
* SPC_ ./restart.nc4 SpeciesRst_?ALL? $YYYY/$MM/$DD/$HH EFYO xyz 1 * - 1 1
### END SECTION BASE EMISSIONS ###
### BEGIN SECTION SCALE FACTORS
### END SECTION SCALE FACTORS ###
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (ROOT / page).read_text(), re.S)


def wording(text):
    """Without the numbers, which vary with the processor."""
    return " ".join(re.sub(r"\d[\d.,]*(e-?\d+)?", "0", text).split())


def rows(text):
    """Without the lines of progress, whose number depends on the machine."""
    return sum(1 + len(line) // COLUMNS for line in text.splitlines() if not line.startswith("after "))


def run_page(tropomech, page, outside=(), more=lambda line: ()):
    """Each command's outcome. It must print the `text` block that follows it, in which … stands for more.

    The commands named in ``outside`` show a scheme that is outside the band. ``more`` gives a command
    further options.
    """
    outcomes = {}
    for kind, block in re.findall(r"```(sh|text)\n(.*?)```", (ROOT / page).read_text(), re.S):
        if kind == "sh":
            printed = ""
            for line in block.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                outcomes[line] = outcome = tropomech(*arguments, *more(line))
                assert (program, outcome.status) == ("tropomech", arguments[0] in outside), (line, outcome)
                assert "-o" not in arguments or Path(arguments[arguments.index("-o") + 1]).exists()
                printed += outcome.err + outcome.out
                assert rows(outcome.err + outcome.out) <= ROWS or arguments[0] == "info", outcome
        else:
            for piece in re.split("[…\n]", block):
                assert wording(piece) in wording(printed), printed
    assert outcomes
    return outcomes


def put(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def test_the_readme(tropomech):
    shutil.copytree(ROOT / "tests/released/cecf00e/toy/geos-chem", "KPP/fullchem")
    run_page(tropomech, "README.md", more=lambda line: QUICKLY if "fullchem" in line else ())
    assert all(Path(made).exists() for made in ("faster/host", "graft/host", "check/report.html"))


def test_the_page_on_reduction(tropomech):
    run_page(tropomech, "docs/reduction.md", more=lambda line: QUICKLY)


def test_the_commands_of_the_demo(tropomech):
    recipe = re.search(r"demo: .*?\n\n", (ROOT / "Makefile").read_text(), re.S)[0].replace("\\\n", "")
    for command in re.findall(r"\$\(BIN\)/tropomech ([^|\n]*)", recipe.replace("butane", "ethane")):
        more = {"reduce": QUICKLY, "compare": ["--no-attribution"]}.get(command.split()[0], ())
        assert tropomech(*command.split(), *more).status in (0, 1)
    assert len(json.loads(Path("demo/comparison/report.json").read_text())["candidates"]) == 3


@pytest.fixture
def geos_chem(shared):
    """The stock mechanism, in a source tree and a run directory whose other files are small stand-ins."""
    stock = {path.name: path.read_text() for path in (shared / "hosts/geos-chem").iterdir()}
    source = Path("GCClassic/src/GEOS-Chem")
    put(source / "KPP/fullchem/fullchem.eqn", stock["fullchem.eqn"])
    put(source / "KPP/fullchem/fullchem.kpp", f"#INCLUDE fullchem.eqn\n{stock['families.txt']}")
    put(source / "Headers/input_opt_mod.F90", "    Input_Opt%Max_AdvectSpc = 600\n")
    for place in (source / "run/shared", Path("july")):
        put(place / "species_database.yml", stock["species_database.yml"])
    for name, text in {
        "geoschem_config.yml": stock["geoschem_config.yml"].replace("${RUNDIR_SIM_NAME}", "fullchem"),
        "HEMCO_Config.rc": HEMCO,
        "HEMCO_Diagn.rc": "EmisNO_Total NO -1 -1 -1 3 kg/m2/s NO_flux\n",
        "HISTORY.rc": "  SpeciesConc.fields: 'SpeciesConcVV_?ALL?',\n::\n",
    }.items():
        put(f"july/{name}", text)
        put(source / f"run/GCClassic/{name}.templates/{name}.fullchem", text)
    return source


def test_the_tutorial_ends_with_a_checked_graft_in_the_model(tropomech, geos_chem):
    run_page(tropomech, "docs/tutorial.md")
    reduction, check = (json.loads(Path(name, "report.json").read_text()) for name in ("graft", "check"))
    assert {"GLYX", "GLYC"} <= {row["target"] for row in reduction["named_species"]}
    assert check["within_band"] and check["candidates"][0]["worst"] > 0
    assert (geos_chem / "KPP/fullchem/fullchem.eqn").read_text() == Path(
        "graft/host/fullchem.eqn"
    ).read_text()
    assert all(
        "PROPGLY" in Path("july", name).read_text() for name in ("geoschem_config.yml", "HEMCO_Config.rc")
    )
    named = re.findall(r"`(graft/.*?)`", (ROOT / "docs/tutorial.md").read_text())
    assert named and all(Path(path).exists() for path in named)


ISOPRENE = """\
VARIABLE C5H8 ISOPO2 ISOPOOH OH HO2 NO NO2 HCHO CO ;
% 1.0D-10 : OH + C5H8 = ISOPO2 ;
% 8.0D-12 : ISOPO2 + NO = NO2 + HO2 + HCHO + CO ;
% 1.5D-11 : ISOPO2 + HO2 = ISOPOOH ;
% 7.0D-11 : OH + ISOPOOH = OH + HCHO + CO ;
"""
AIR = "temperature = 298\npressure = 1e5\nwater = 0.01\nzenith = 30\nduration_hours = 6\n[initial]\n"


def test_a_graft_is_made_applied_undone_and_carried(tropomech):
    """On a small made-up host, with a stand-in for the MCM."""
    toy, config = ROOT / "tests/released/cecf00e/toy/geos-chem", "geoschem_config.yml"
    put("mcm_3.3.1.fac", ISOPRENE)
    for nox in (1, 10):
        put(f"air/{nox}.toml", f"{AIR}precursor = 2\nO3 = 40\nNO2 = {nox}\n")
    for place in ("GEOS-Chem/KPP/fullchem", "GEOS-Chem/run/shared", "NEWER/KPP/fullchem", "july"):
        shutil.copytree(toy, place)
    put("GEOS-Chem/KPP/fullchem/fullchem.kpp", "#INCLUDE fullchem.eqn\n")
    put("july/HEMCO_Config.rc", HEMCO)
    for path in (f"july/{config}", f"GEOS-Chem/run/GCClassic/{config}.templates/{config}.fullchem"):
        put(path, "simulation:\n  name: fullchem\ntransported_species:\n  - O3\n")

    def more(line):
        return ["--no-tune"] * (" reduce " in line) + ["--scenarios", "air"] * (
            "-o out" in line or "NEWER" in line
        )

    printed = [outcome.out for outcome in run_page(tropomech, "docs/grafting.md", more=more).values()]
    assert config in printed[2] and "within the band" in printed[4]
    assert Path("GEOS-Chem/KPP/fullchem/fullchem.eqn").read_text() == (toy / "fullchem.eqn").read_text()
    assert all("C5H8" in Path(out, "host/fullchem.eqn").read_text() for out in ("out", "full", "newer"))


def test_a_models_mechanism_opens_and_runs(tropomech, shared):
    for folder in ("geos-chem", "cam-chem"):
        shutil.copytree(shared / "hosts" / folder, ".", dirs_exist_ok=True, copy_function=shutil.copyfile)
        Path().chmod(0o755)
    run_page(tropomech, "docs/host-mechanisms.md")
    assert pd.read_csv("ts1.csv").O3.max() > 100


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


def test_the_page_of_sensitivities(tropomech, shared, monkeypatch):
    from reducer.graft.refitting.settings import REFITTING

    for key, value in {"updates": 2, "polish": 1, "tried": 0, "additions": 1}.items():
        monkeypatch.setitem(vars(REFITTING), key, value)
    for path in (shared / "mechanisms/mcm_3.3.1_isoprene.eqn", *(shared / "hosts/cmaq").glob("*cb6r5*")):
        shutil.copy(path, ".")
    run_page(
        tropomech,
        "docs/sensitivity.md",
        outside=["reduce"],
        more=lambda line: ("--scenarios", "aumont2005") if "--refit" in line else (),
    )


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
