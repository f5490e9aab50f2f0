"""Applying a graft and undoing it, in a made-up model whose run directories list the species."""

import os
import re
from dataclasses import replace
from pathlib import Path
from runpy import run_path

import pytest

from reducer.graft.grafting import graft_scheme
from scheme import InputError, read_scheme
from scheme.hosts import MODELS
from scheme.hosts.applying import Emission, apply_graft
from scheme.hosts.common.model import Model

TOY, Toy, read_toy = map(
    run_path(Path(__file__).with_name("test_registry.py")).get, ("TOY", "Toy", "read_toy")
)
SETTINGS = "start = 2019\nend = 2020\nspecies:\nMYVOC\nOLDO2\nO3\n"
GRAFTED = SETTINGS.replace("OLDO2\n", "") + "MYVOCO2\n"


def install(plan):
    plan.copy("toy.mec", plan.find(plan.source, "chemistry/toy.mec"))
    for run in plan.runs:
        settings = plan.open(plan.find(run, "settings.txt"))
        settings.delete(row for row, line in enumerate(settings.lines) if line in plan.graft.gone)
        settings.insert(len(settings.lines), [new.name for new in plan.graft.species])
        if plan.emissions:
            plan.create(run / "inputs/emissions.txt", map(repr, plan.emissions.items()))


def make_graft(voc, output):
    Path("new.fac").write_text(
        f"* tropomech species {voc} C2H4 ;\n* tropomech species {voc}O2 C2H5O3 ;\n"
        f"% 2D-12 : {voc} + OH = {voc}O2 ;\n% 7D-12 : {voc}O2 + NO = HCHO + HCHO + HO2 + NO2 ;"
    )
    graft_scheme(replace(read_scheme("new.fac"), precursors=(voc,)), "model/chemistry/toy.mec").write(output)


def files():
    found = (path for root in ("model", "run", "other") for path in Path(root).rglob("*"))
    return {path.as_posix(): path.read_bytes() for path in found if path.is_file()}


@pytest.fixture(autouse=True)
def stock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("photolysis.csv").write_text("name,factor,frequencies\nsun_no2,1,J4\nsun_o3,0.1,J1\n")
    MODELS.append(Model("toy", tmp_path, re.compile(r"\ATOY MECHANISM"), read_toy, Toy, install))
    texts = {"model/chemistry/toy.mec": TOY, "run/settings.txt": SETTINGS, "other/settings.txt": SETTINGS}
    for name, text in texts.items():
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text(text)
    make_graft("MYVOC", "graft")
    yield files()
    MODELS.pop()


def test_it_is_applied_repeated_and_undone(stock):
    assert len(apply_graft("graft", "model", "run", dry_run=True).changed) == 2 and files() == stock
    assert len(apply_graft("graft", "model", "run").changed) == 2
    applied = files()
    assert applied["model/chemistry/toy.mec"] == Path("graft/host/toy.mec").read_bytes()
    assert applied["run/settings.txt"].decode() == GRAFTED
    assert not apply_graft("graft/host", "model", "run").changed and files() == applied
    assert apply_graft("graft", "model", ["run", "other"]).changed == [Path("other/settings.txt").resolve()]
    assert len(apply_graft("graft", "model", ["run", "other"], undo=True).changed) == 3 and files() == stock
    assert not apply_graft("graft", "model", "run", undo=True).changed


def test_an_undo_names_the_run_directories_that_it_knows_nothing_of():
    apply_graft("graft", "model", "run")
    (note,) = apply_graft("graft", "model", ["run", "other"], undo=True).notes
    assert "other: has no record" in note


def test_the_users_later_edits_are_kept():
    apply_graft("graft", "model", "run")
    settings = Path("run/settings.txt")
    settings.write_text("# July\n" + GRAFTED.replace("2020", "2021"))
    assert not apply_graft("graft", "model", "run").changed
    apply_graft("graft", "model", "run", undo=True)
    assert settings.read_text() == "# July\n" + SETTINGS.replace("2020", "2021")


@pytest.mark.parametrize("undo", [False, True])
def test_an_edit_to_the_grafts_own_lines_is_never_lost(undo):
    apply_graft("graft", "model", "run")
    Path("run/settings.txt").write_text(GRAFTED.replace("MYVOCO2", "MYVOCO2 # mine"))
    before = files()
    with pytest.raises(InputError, match=r"settings.txt: the graft's own edit near line 6 \('MYVOCO2'\)"):
        apply_graft("graft", "model", "run", undo=undo)
    assert files() == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda: Path("model/chemistry/toy.mec").write_text(TOY + "!\n"), "not the toy.mec that the graft"),
        (lambda: Path("other/settings.txt").unlink(), "other: has no settings.txt.*--run"),
        (lambda: Path("graft/host/graft.json").unlink(), "made by tropomech 0.1.*follow its README"),
        (lambda: Path("graft/host/graft.json").write_text("{}"), "graft.json: is damaged.*host"),
        (lambda: Path("run/.tropomech-applied.json").write_text("["), "applied.json: is damaged"),
    ],
)
def test_nothing_changes_unless_all_can(change, cause):
    change()
    before = files()
    with pytest.raises(InputError, match=cause):
        apply_graft("graft", "model", ["run", "other"])
    assert files() == before


@pytest.mark.parametrize("failing", range(4))
def test_a_failed_write_takes_back_the_earlier_ones(stock, monkeypatch, failing):
    calls, move = iter(range(100)), os.replace

    def replace_or_fail(*paths):
        if next(calls) == failing:
            raise OSError(28, "No space left on device")
        move(*paths)

    monkeypatch.setattr(os, "replace", replace_or_fail)
    with pytest.raises(InputError, match="cannot write: No space"):
        apply_graft("graft", "model", "run")
    assert files() == stock


def test_line_ends_links_and_permissions_stay():
    mechanism = Path("model/chemistry/toy.mec")
    mechanism.unlink()
    mechanism.symlink_to("real.mec")
    mechanism.write_bytes(TOY.replace("\n", "\r\n").encode())
    mechanism.chmod(0o750)
    apply_graft("graft", "model")
    assert mechanism.is_symlink() and mechanism.stat().st_mode & 0o777 == 0o750
    assert mechanism.read_bytes() == Path("graft/host/toy.mec").read_bytes().replace(b"\n", b"\r\n")


def test_a_second_graft_goes_on_the_first_and_comes_off_before_it(stock):
    apply_graft("graft", "model", "run")
    make_graft("ADDED", "second")
    apply_graft("second", "model", "run", {"added": "0.5 * MYVOC"})
    assert repr(Emission("MYVOC", 0.5)) in Path("run/inputs/emissions.txt").read_text()
    with pytest.raises(InputError, match="a later one of ADDED on it; undo that first"):
        apply_graft("graft", "model", "run", undo=True)
    for emissions, cause in (({"MYVOC": "1*O3"}, "adds ADDED, not"), ({"ADDED": "half"}, "neither a share")):
        with pytest.raises(InputError, match=cause):
            apply_graft("second", "model", "run", emissions)
    for graft in ("second", "graft"):
        apply_graft(graft, "model", "run", undo=True)
    assert files() == stock
