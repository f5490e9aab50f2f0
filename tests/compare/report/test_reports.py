import csv
import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest

from boxmodel import load_scenarios, sample_envelope
from boxmodel.conditions.scenario_files import write_scenario
from boxmodel.conditions.troposphere import Troposphere
from compare import compare_schemes
from compare.report import markdown
from scheme import read_scheme
from scheme.edit import rename

ODD = '=1+<b>x</b>|$\\a$ "&" @you'


@pytest.fixture
def odd_report(toy, tmp_path, aumont):
    """Every name that comes from a file holds the marks of HTML, Markdown, TeX and spreadsheets."""
    species = ODD.replace("+", "")
    schemes = [
        rename(read_scheme(path), {"PAN": species}) for path in (toy(), toy("b", ("4.0D-4", "1.0D-4")))
    ]
    schemes = [replace(scheme, name=f"{ODD} {i}", origins=(ODD,)) for i, scheme in enumerate(schemes)]
    scenario = aumont.model_copy(update={"name": ODD})
    found = compare_schemes(*schemes, vocs=["A"], scenarios=scenario, targets=["O3", species], isopleths=True)
    found.write(tmp_path / "out", command=f"tropomech compare {ODD}")
    return tmp_path / "out"


def test_names_stay_text(odd_report):
    page = (odd_report / "report.html").read_text(encoding="utf-8")
    assert "<b>x" not in page and "&lt;b&gt;x" in page
    assert "&lt;span" not in page  # the page's own markup is not escaped
    comment = (odd_report / "report.md").read_text(encoding="utf-8")
    assert not re.search(r"(?<!\\)[<$]|@you", comment)
    for name in ("deviations.csv", "changes.csv"):
        with (odd_report / name).open(encoding="utf-8") as file:
            assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    suite = ElementTree.parse(odd_report / "junit.xml").find("testsuite")
    assert (suite.get("name"), suite.get("tests")) == (f"{ODD} 1", "3")
    assert int(suite.get("failures")) == len(suite.findall("testcase/failure")) > 0


def test_the_page_loads_in_chromium_with_no_console_errors(odd_report, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium")

    def load(page):
        options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        options += ["--enable-logging=stderr", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
        done = subprocess.run(
            [browser, *options, page.as_uri()], capture_output=True, encoding="utf-8", timeout=120
        )
        return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]

    page = odd_report / "report.html"
    document, console = load(page)
    assert document.count("<figure>") == 4 and "unexplained remainder" in document
    assert console == []
    # The same check does see an error: the page's own policy refuses any outside file.
    page.write_bytes(page.read_bytes().replace(b"<main>", b'<main><img src="other.png">'))
    assert load(page)[1]


def test_the_reports_of_64_scenarios_are_small_and_agree(toy, tmp_path):
    paths = toy(), toy("edited", ("4.0D-4", "1.0D-4"))
    found = compare_schemes(paths[0], paths[::-1], vocs=["A"], scenarios=sample_envelope(64, 1))
    found.write(tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert len(page) < 2e6
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert len((tmp_path / "out/report.md").read_text(encoding="utf-8")) < markdown.MAX_CHARACTERS / 2
    report = json.loads((tmp_path / "out/report.json").read_text())
    assert report["format_version"] == 1
    assert [c["within_band"] for c in report["candidates"]] == [False, True]
    with (tmp_path / "out/deviations.csv").open() as file:
        sizes = [abs(float(r["deviation"])) for r in csv.DictReader(file) if r["candidate"] == "edited.fac"]
    assert len(sizes) == 64 * 73 * 11
    assert report["candidates"][0]["worst"] == pytest.approx(max(sizes), rel=1e-5)
    assert report["candidates"][0]["mean"] == pytest.approx(sum(sizes) / len(sizes), rel=1e-5)
    assert hashlib.sha256(paths[1].read_bytes()).hexdigest() in page


def test_each_figure_is_a_file_with_its_data(odd_report):
    figures = sorted((odd_report / "figures").glob("*.svg"))
    assert len(figures) == (odd_report / "report.html").read_text(encoding="utf-8").count("<figure>")
    for path in figures:
        assert re.fullmatch(r"\w+", path.stem) and b"<b>x" not in path.read_bytes()
        assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert not any(title.startswith("=") for title in pd.read_csv(path.with_suffix(".csv")))
    drawn, scored = pd.read_csv(odd_report / "figures/o3.csv"), pd.read_csv(odd_report / "deviations.csv")
    assert drawn.iloc[:, -1].tolist() == scored[scored.target == "O3"].candidate_ppb.tolist()


def test_the_report_says_what_drives_the_error_and_reruns_its_worst_case(toy, tropomech, tmp_path):
    """A reaction whose rate is changed only in the cold."""
    paths = toy(), toy("edited", ("4.0D-4", "4.0D-4*EXP(6000/TEMP-6000/310)"))
    (tmp_path / "few.toml").write_text("[envelope]\ncount = 32\nnox = [5.0, 5.0]\nprecursor = [5.0, 5.0]")
    tropomech("compare", *paths, "--voc", "A", "--scenarios", tmp_path / "few.toml", "-o", tmp_path / "out")
    report = json.loads((tmp_path / "out/report.json").read_text())
    (candidate,) = report["candidates"]
    low, high = candidate["errs_in"]["ranges"]["temperature"]
    assert low is None and 275 < high < 300 and list(candidate["errs_in"]["ranges"]) == ["temperature"]
    assert f"It errs most with {candidate['errs_in']['words']}." in (tmp_path / "out/report.html").read_text()
    assert "cool air" in candidate["weakest"][0]
    assert re.search(
        r"<small>cool, moderate NOx, [a-z ]+, \d+ hPa", (tmp_path / "out/report.html").read_text()
    )
    tropomech(*shlex.split(report["rerun_worst"])[1:])
    again = json.loads((tmp_path / "out/worst/report/report.json").read_text())
    assert len(again["scenarios"]) == 1 and again["candidates"][0]["worst"] == candidate["worst"]


def test_a_written_scenario_reads_back_as_the_same_run(tmp_path):
    daily = load_scenarios("northwest_europe")
    for scenario in [*sample_envelope(12, 3, Troposphere().seeded()), *daily]:
        write_scenario(scenario, tmp_path / "again.toml")
        assert load_scenarios(tmp_path / "again.toml")[0].fingerprint == scenario.fingerprint


def test_a_notebook_shows_tables_and_a_plot(toy):
    scheme = rename(read_scheme(toy()), {"PAN": "<b>x"})
    found = compare_schemes(scheme, replace(scheme, name="<b>y"), vocs=["A"])
    for shown in (scheme._repr_html_(), found._repr_html_()):
        assert "<table" in shown and "&lt;b&gt;" in shown and not re.search("<b>[xy]", shown)
    figure = found.plot()
    assert len(figure.axes) == len(found.verdicts[0].targets) and figure._repr_png_().startswith(b"\x89PNG")
