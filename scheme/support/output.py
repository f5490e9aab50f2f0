"""Outputs appear whole or not at all, and never in place of an input or of a user's file."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from os import PathLike
from pathlib import Path

from scheme.support import authorship
from scheme.support.errors import InputError

Paths = Iterable[str | PathLike[str]]

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)  # failures that only writing meets


@dataclass
class _Command:
    """Files by device and inode, so that no link or spelling hides one."""

    read: set[tuple[int, int]] = field(default_factory=set)
    to_replace: dict[tuple[int, int], Path] = field(default_factory=dict)


_running: list[_Command] = []  # no context variable, which the command's threads would not see
_stages: set[Path] = set()  # the folders in which outputs are being made


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this block no file is both read and replaced. The second of the two is refused."""
    _running.append(_Command())
    try:
        yield
    finally:
        _running.pop()


def note_input(path: str | PathLike[str]) -> None:
    """For every function that reads a file to call."""
    if _running and (file := _identity(path)):
        if file in _running[-1].to_replace:
            raise _is_an_input(_running[-1].to_replace[file])
        _running[-1].read.add(file)


def _identity(path: str | PathLike[str]) -> tuple[int, int] | None:
    """None for what is no file, and for the cache's, which are read and replaced freely."""
    if not os.path.isfile(path) or _is_scratch(Path(path)):
        return None
    status = os.stat(path)
    return status.st_dev, status.st_ino


def _is_scratch(path: Path) -> bool:
    """Whether it is a step of a search, a stored run, or a part of an output that is still being made."""
    cache = authorship.cache_folder()
    in_cache = path.match("reduce-*/*/*.mech") or path.suffix == ".npz"
    return (in_cache and path.is_relative_to(cache)) or not _stages.isdisjoint(path.parents)


def _is_an_input(path: Path) -> InputError:
    return InputError(f"{path}: is an input of this run and would be overwritten; name another output")


def check_replaceable(outputs: Paths, inputs: Paths = ()) -> None:
    """Refuse any output that is a user's file, or was read by this command, or is one of ``inputs``."""
    command = _running[-1] if _running else _Command()
    read = command.read | {_identity(path) for path in inputs}
    for path in map(Path, outputs):
        if not (file := _identity(path)):
            continue
        if file in read:
            raise _is_an_input(path)
        if path.stat().st_size and not authorship.is_output(path):
            cause = "is an input or another file that tropomech did not write"
            if authorship.was_recorded(path):
                cause = "has changed since tropomech wrote it"
            raise InputError(
                f"{path}: {cause}, and would be overwritten; name another output, or move the file"
            )
        if not os.access(path, os.W_OK):  # a rename would pass over this
            raise InputError(f"{path}: cannot write: the file is read-only")
        command.to_replace[file] = path


def check_output(
    path: str | PathLike[str], folder: bool = False, inputs: Paths = (), names: Iterable[str] = ()
) -> None:
    """Refuse now a file, or a ``folder`` with files of these ``names``, that could not be written later."""
    path = Path(path)
    check_replaceable([path / name for name in names] if folder else [path], inputs)
    if os.path.exists(path) and folder and not path.is_dir():
        raise InputError(f"{path}: is a file, and the output is a folder")
    if os.path.exists(path) and not folder and not path.is_file():
        raise InputError(f"{path}: is {'a folder, ' if path.is_dir() else ''}not an ordinary file")
    target = Path(os.path.realpath(path))
    existing = next(p for p in (target, *target.parents) if os.path.exists(p) and (folder or p != target))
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
    read = _running[-1].read if _running else set()
    matching = {path for pattern in patterns for path in folder.glob(pattern)}
    found = {path for path in matching if os.path.realpath(path) not in skip and _identity(path) not in read}
    names = sorted(path.relative_to(folder).as_posix() + ("/" if path.is_dir() else "") for path in found)
    return (
        [f"{folder}: stale, from an earlier run and no part of this one: {', '.join(names)}"] if names else []
    )


@contextmanager
def atomic_file(path: str | PathLike[str], inputs: Paths = ()) -> Iterator[Path]:
    """Yield a temporary path of the same name, which replaces ``path`` if the block succeeds."""
    path = Path(path)
    check_output(path, inputs=inputs)
    target = Path(os.path.realpath(path))
    with _staging(path, target.parent) as stage:
        yield stage / path.name
        check_replaceable([path])  # it may have appeared during the work
        _finish(stage / path.name, path)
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
        check_replaceable([path / file for file in files], inputs)
        for file in files:
            _finish(new / file, path / file)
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
        _stages.add(stage := Path(tempfile.mkdtemp(prefix=".tropomech-", dir=parent)))
        yield stage
    except OSError as error:
        named = Path(os.fsdecode(error.filename or parent))
        if stage and error.errno not in NO_ROOM and not named.is_relative_to(parent):
            raise  # about some other file that the block used
        raise cannot_write(path / _last_written(stage / "new") if stage else path, error) from error
    except InputError as error:  # of an output within this one, whose scratch path would tell a user nothing
        if stage and str(error).startswith(str(stage / "new")):
            raise InputError(str(error).replace(str(stage / "new"), str(path), 1)) from error
        raise
    finally:
        if stage:
            _stages.discard(stage)
            shutil.rmtree(stage, ignore_errors=True)
        for folder in created:
            with suppress(OSError):  # not empty: the output is in it
                folder.rmdir()


@contextmanager
def scratch_folder(name: str) -> Iterator[Path]:
    """A temporary folder, for the file of that ``name`` and any that go with it."""
    try:
        scratch = tempfile.TemporaryDirectory(prefix="tropomech-")
    except OSError as error:
        raise cannot_write(f"a temporary copy of {name}", error) from error
    with scratch as folder:
        try:
            yield Path(folder)
        except OSError as error:
            copy = f"a temporary copy of {_last_written(Path(folder)) or name} in {Path(folder).parent}"
            raise cannot_write(copy, error) from error


def _last_written(folder: Path) -> str:
    """The error of a failed write does not name its file."""
    files = [path for path in folder.rglob("*") if path.is_file()]
    last = max(files, key=lambda path: (path.stat().st_mtime_ns, path.stat().st_size), default=None)
    return last.relative_to(folder).as_posix() if last else ""


def cannot_write(path: str | PathLike[str], error: OSError) -> InputError:
    return InputError(f"{path}: cannot write: {error.strerror or error}")


def _finish(staged: Path, target: Path) -> None:
    with staged.open("rb+") as file:
        os.fsync(file.fileno())
    if not _is_scratch(target):
        authorship.record(staged, target)


def spreadsheet_text(text: str) -> str:
    """A text cell for a CSV file that no spreadsheet will run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def program_version() -> str:
    return version("tropomech")
