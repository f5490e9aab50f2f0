"""Outputs appear whole or not at all, and never in place of an input."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from os import PathLike
from pathlib import Path

from scheme.support.errors import InputError

Paths = Iterable[str | PathLike[str]]


def protect_inputs(outputs: Paths, inputs: Paths) -> None:
    """Refuse any output that is one of ``inputs``, under whatever name or link."""
    existing = [source for source in inputs if os.path.exists(source)]
    for output in outputs:
        if os.path.exists(output) and any(os.path.samefile(output, source) for source in existing):
            raise InputError(
                f"{output}: is an input of this run and would be overwritten; name another output"
            )


def check_output(path: str | PathLike[str], folder: bool = False, inputs: Paths = ()) -> None:
    """Refuse now a file or a ``folder`` that could not be written after all the work."""
    path = Path(path)
    protect_inputs([path], inputs)
    if os.path.exists(path) and folder and not path.is_dir():
        raise InputError(f"{path}: is a file, and the output is a folder")
    if os.path.exists(path) and not folder and not path.is_file():
        raise InputError(f"{path}: is {'a folder, ' * path.is_dir()}not an ordinary file")
    target = Path(os.path.realpath(path))
    existing = next(p for p in (*[target] * folder, *target.parents) if os.path.exists(p))
    if not existing.is_dir():
        raise InputError(f"{path}: cannot write: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot write: no permission in {existing}")


def stale_outputs(
    folder: Path, patterns: Iterable[str], written: Iterable[str], inputs: Paths = ()
) -> list[str]:
    """A note on the files of an earlier run that match ``patterns`` and are not among those ``written``.

    They are named and not removed, since the user may have edited them.
    """
    skip = {os.path.realpath(path) for path in (*inputs, *(folder / name for name in written))}
    found = {
        path for pattern in patterns for path in folder.glob(pattern) if os.path.realpath(path) not in skip
    }
    names = sorted(path.relative_to(folder).as_posix() + "/" * path.is_dir() for path in found)
    return [f"{folder}: stale, from an earlier run and no part of this one: {', '.join(names)}"] * bool(names)


@contextmanager
def atomic_file(path: str | PathLike[str], inputs: Paths = ()) -> Iterator[Path]:
    """Yield a temporary path of the same name, which replaces ``path`` if the block succeeds."""
    path = Path(path)
    check_output(path, inputs=inputs)
    target = Path(os.path.realpath(path))
    with _staging(path, target.parent) as stage:
        yield stage / path.name
        _flush(stage / path.name)
        os.replace(stage / path.name, target)


@contextmanager
def atomic_folder(path: str | PathLike[str], inputs: Paths = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files appear in ``path`` if the block succeeds.

    Files of the same names are replaced, all or none. Other files in ``path`` are left alone.
    """
    path = Path(path)
    check_output(path, folder=True)
    target = Path(os.path.realpath(path))
    with _staging(path, target if os.path.isdir(target) else target.parent) as stage:
        new = stage / "new"
        new.mkdir()
        yield new
        files = sorted(file.relative_to(new) for file in new.rglob("*") if file.is_file())
        protect_inputs([path / file for file in files], inputs)
        for file in files:
            _flush(new / file)
        if target.exists():
            _merge(files, new, target, stage)
        else:
            new.rename(target)


def _merge(files: list[Path], new: Path, target: Path, stage: Path) -> None:
    for file in files:
        if (target / file).is_dir():
            raise InputError(f"{target / file}: is a folder, not an ordinary file")
    try:
        for number, file in enumerate(files):
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            if os.path.lexists(target / file):
                os.replace(target / file, stage / str(number))
            os.replace(new / file, target / file)
    except BaseException:
        for number, file in enumerate(files):
            if os.path.lexists(stage / str(number)):
                os.replace(stage / str(number), target / file)
            elif not (new / file).exists():
                (target / file).unlink()
        raise


@contextmanager
def _staging(path: Path, parent: Path) -> Iterator[Path]:
    """A scratch folder on the output's own disk, since only there is a rename atomic."""
    created = [folder for folder in (parent, *parent.parents) if not os.path.exists(folder)]
    stage = None
    try:
        parent.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".tropomech-", dir=parent))
        yield stage
    except OSError as error:
        if stage and error.filename and not Path(os.fsdecode(error.filename)).is_relative_to(parent):
            raise  # about some other file that the block used
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        if stage:
            shutil.rmtree(stage, ignore_errors=True)
        for folder in created:
            with suppress(OSError):  # not empty: the output is in it
                folder.rmdir()


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def spreadsheet_text(text: str) -> str:
    """A text cell for a CSV file that no spreadsheet will run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def program_version() -> str:
    return version("tropomech")
