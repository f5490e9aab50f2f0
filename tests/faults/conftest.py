"""Known faults, each run through the command. A test's name starts with the label of its kind."""

import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

INPUTS = Path(__file__).with_name("inputs")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A copy of the inputs, as the current folder."""
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(tropomech):
    return lambda line: tropomech(*shlex.split(line))


@pytest.fixture
def edited():
    """Write a copy of an input with each (old, new) text replaced."""

    def write(source, name, *edits):
        text = Path(source).read_text()
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        Path(name).write_text(text)

    return write


@pytest.fixture
def simulated(run):
    """The last row of a run that must succeed, with what it said as ``.attrs["err"]``."""

    def last(line):
        outcome = run(f"simulate {line} -o run.csv")
        assert outcome.status == 0, outcome.err
        row = pd.read_csv("run.csv").iloc[-1]
        row.attrs["err"] = outcome.err
        return row

    return last


class Compared:
    def __init__(self, outcome):
        self.status, self.err = outcome.status, outcome.err
        assert self.status in (0, 1), self.err
        self.verdict = outcome.out.splitlines()[-2]
        self.report = json.loads(Path("out/report.json").read_text())
        self.candidate = self.report["candidates"][0]

    def ppb(self, target):
        """The reference's and the candidate's, by hour."""
        rows = pd.read_csv("out/deviations.csv")
        return rows[rows.target == target][["reference_ppb", "candidate_ppb"]]

    def last(self, target):
        return tuple(self.ppb(target).iloc[-1])

    def all_name(self, text):
        """Whether the verdict line and every report hold the text."""
        files = [Path("out", name).read_text() for name in ("report.html", "report.md", "junit.xml")]
        return all(text in said for said in (self.verdict, self.report["verdict"], *files))


@pytest.fixture
def compared(run):
    return lambda line: Compared(run(f"compare {line} --no-attribution -o out"))
