import errno
import os

import pytest

from scheme import InputError, write_scheme
from scheme.support.output import atomic_file, atomic_folder


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


def earlier_output(path):
    with atomic_file(path) as temporary:
        temporary.write_text("old")


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), InputError)],
)
def test_a_failure_leaves_earlier_results_whole(tmp_path, failure, raised):
    earlier_output(tmp_path / "a")
    for manager, target in [
        (atomic_file, "a"),
        (atomic_file, "x/y/a"),
        (atomic_folder, ""),
        (atomic_folder, "x/y"),
    ]:
        with pytest.raises(raised), manager(tmp_path / target) as temporary:
            (temporary / "a" if manager is atomic_folder else temporary).write_text("half")
            raise failure
        assert contents(tmp_path) == {"a": "old"}


def test_a_folder_keeps_its_other_files(tmp_path):
    earlier_output(tmp_path / "a")
    (tmp_path / "mine").write_text("mine")
    with atomic_folder(tmp_path) as folder:
        (folder / "sub").mkdir()
        for name in ("a", "sub/b"):
            (folder / name).write_text("new")
    assert contents(tmp_path) == {"a": "new", "mine": "mine", "sub": False, "sub/b": "new"}


@pytest.mark.parametrize("moves", range(5))
def test_an_interrupted_publication_is_undone(tmp_path, monkeypatch, moves):
    for name in "ac":
        earlier_output(tmp_path / name)
    calls, real = iter(range(100)), os.replace

    def replace(source, target):
        if next(calls) == moves:
            raise KeyboardInterrupt
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(KeyboardInterrupt), atomic_folder(tmp_path) as folder:
        for name in "abc":
            (folder / name).write_text("new")
    assert contents(tmp_path) == {"a": "old", "c": "old"}


def test_an_input_is_never_overwritten(awkward, tmp_path):
    source = tmp_path / "mechanism.fac"
    source.write_text("mine")
    (tmp_path / "link.fac").symlink_to(source)
    for target, format in [(source, None), (tmp_path / "link.fac", None), (tmp_path, "facsimile")]:
        with pytest.raises(InputError, match="is an input"):
            write_scheme(awkward, target, format, inputs=[source])
    assert contents(tmp_path) == {"mechanism.fac": "mine", "link.fac": "mine"}


def test_nor_is_an_included_file(parse, tmp_path):
    (tmp_path / "part.eqn").write_text("#EQUATIONS\nA = B : 1.0 ;")
    with pytest.raises(InputError, match="is an input"):
        write_scheme(parse("#INCLUDE part.eqn"), tmp_path / "part.eqn")


def test_a_file_and_a_folder_are_not_confused(tmp_path):
    (tmp_path / "a").touch()
    for manager, target in [(atomic_file, ""), (atomic_folder, "a"), (atomic_file, "a/b")]:
        with pytest.raises(InputError), manager(tmp_path / target):
            pass
