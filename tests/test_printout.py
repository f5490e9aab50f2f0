"""The terminal gets one screen, and whatever it does not get is in a file that it names."""

import json
from pathlib import Path

import pytest

import cli
from scheme import lint, read_scheme, write_scheme
from scheme.checks import rate_warnings
from tropomech.commands.printout import NOTE_ROWS, Printout

NOTES = [f"assumption {number}" for number in range(20)]
WARNINGS = [f"doubt {number}" for number in range(20)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_notes_give_way_to_the_report_but_warnings_never_do():
    on_file = "reduced.eqn: renamed: RO2 to RO2X2"
    Path("reduced.eqn").touch()
    Path("report.json").write_text(json.dumps({"notes": [on_file, *NOTES]}))
    out = Printout("")
    out.note([on_file, *NOTES, "stale"], WARNINGS)
    out.verdict("done", True, Path())
    assert out.remarks() == [
        *(f"note: {note}" for note in (*NOTES[:NOTE_ROWS], "stale")),
        f"note: see report.html for {21 - NOTE_ROWS} more notes",
        *(f"warning: {warning}" for warning in WARNINGS),
    ]


def test_without_a_report_they_go_to_a_file():
    out = Printout("")
    out.note(["host.eqn: renamed: HO to OH", *NOTES])
    assert len(out.remarks()) == 21  # as when the command fails
    out.keep_notes(Path("run.csv"))
    assert out.remarks() == [
        *(f"note: {note}" for note in NOTES[:NOTE_ROWS]),
        f"note: see run_notes.txt for {21 - NOTE_ROWS} more notes",
    ]
    assert all(f"note: {note}\n" in Path("run_notes.txt").read_text() for note in NOTES)


def test_a_log_gets_few_lines_of_progress(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr("rich.progress.Task.elapsed", property(lambda _: clock[0]))
    with cli._progress() as show:
        for clock[0] in range(1500):
            show(f"stage {clock[0]}", 0, None)
    minutes = [int(line.split()[1]) for line in capsys.readouterr().err.splitlines()]
    assert minutes == [1, 2, 4, 8, 16, 24]


def test_many_repeated_lines_share_one_warning():
    Path("twice.fac").write_text("".join(f"% 1.0D-12 : A{i} + OH = B ;\n" * 2 for i in range(3)))
    (warning,) = rate_warnings(read_scheme("twice.fac"))
    assert warning.endswith("the same rate, as `info` explains: twice.fac:2, twice.fac:4, twice.fac:6")


def test_a_sum_of_terms_that_was_written_as_lines_is_no_duplicate():
    Path("sum.eqn").write_text("#EQUATIONS\nA + OH = B : 1e-12*EXP(200/TEMP) + 2e-12*EXP(-90/TEMP);\n")
    write_scheme(read_scheme("sum.eqn"), "sum.fac")
    written = read_scheme("sum.fac")
    assert written.n_reactions == 2 and "duplicate" not in set(lint(written).check)


@pytest.mark.parametrize(("nitrate", "slips"), [("HNO3", 0), ("1.5 HNO3", 2)])
def test_a_reaction_that_was_split_for_kpp_balances_as_a_whole(nitrate, slips):
    products = " + ".join(f"0.01 A_LONG_NAME_{i}" for i in range(12))
    Path("long.fac").write_text(f"% 1.0D-12 : NO2 + OH = {nitrate} + {products} ;\n")
    with open("long.fac", "a") as file:
        file.writelines(f"* tropomech species A_LONG_NAME_{i} H2O2 ;\n" for i in range(12))
    write_scheme(read_scheme("long.fac"), "long.eqn")
    written = read_scheme("long.eqn")
    assert written.n_reactions == 2 and (lint(written).check == "nitrogen imbalance").sum() == slips
