"""What each applied graft changed in a folder, kept there so that it can be undone."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path

from pydantic import BaseModel, ValidationError

from scheme.support.errors import InputError
from scheme.support.output import cannot_write
from scheme.support.text import read_bytes

JOURNAL = ".tropomech-applied.json"


class _Stored(BaseModel, ser_json_bytes="base64", val_json_bytes="base64"):
    pass


class Edited(_Stored):
    before: bytes | None  # None if the graft made the file
    after: bytes


class Applied(_Stored):
    graft: str  # the checksum of its record
    title: str
    files: dict[str, Edited]  # by their paths within the folder


class Journal(_Stored):
    grafts: list[Applied] = []  # in the order in which they were applied

    def content(self) -> bytes | None:
        return self.model_dump_json(indent=1).encode() if self.grafts else None


def read_journal(folder: Path) -> Journal:
    path = folder / JOURNAL
    try:
        journal = Journal.model_validate_json(content_of(path) or b"{}")
    except ValidationError:
        raise InputError(f"{path}: is damaged, so it is not known which grafts are applied here") from None
    for name in (Path(name) for applied in journal.grafts for name in applied.files):
        if name.is_absolute() or ".." in name.parts:
            raise InputError(f"{path}: is damaged, as it names {name}, which is outside its folder")
    return journal


def content_of(path: Path) -> bytes | None:
    return read_bytes(path) if path.is_file() else None


def without_graft(path: Path, edited: Edited) -> bytes | None:
    """The file with the graft's edits taken out. What the user has changed since, such as dates, stays."""
    now = content_of(path)
    if now in (edited.after, edited.before):
        return edited.before
    if now is None:
        return None
    before, after, lines = (
        (content or b"").splitlines(keepends=True) for content in (edited.before, edited.after, now)
    )
    untouched = SequenceMatcher(None, after, lines).get_matching_blocks()[:-1]
    for kind, start, stop, first, last in reversed(SequenceMatcher(None, after, before).get_opcodes()):
        if kind == "equal":
            continue
        block = next((own for own in untouched if own.a <= start and stop <= own.a + own.size), None)
        if block is None:
            text = b"".join(after[start:stop] or before[first:last]).strip().split(b"\n")[0][:60]
            raise InputError(
                f"{path}: the graft's own edit near line {start + 1} ({text.decode(errors='replace')!r}) has "
                "been changed since, and that change would be lost; take it back, or restore the stock file"
            )
        shift = block.b - block.a
        lines[start + shift : stop + shift] = before[first:last]
    return b"".join(lines)


def write_all(contents: Mapping[Path, bytes | None]) -> None:
    """Replace these files in this order, all or none. None deletes a file. A link stays a link."""
    targets = {path.resolve(): content for path, content in contents.items()}
    for path in targets:
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"{path}: cannot write: it is read-only, or is not an ordinary file")
    stages: dict[Path, Path] = {}
    moved: list[Path] = []
    try:
        for path, content in targets.items():  # all that can run out of room comes before any change
            path.parent.mkdir(parents=True, exist_ok=True)
            stages[path] = stage = Path(tempfile.mkdtemp(prefix=".tropomech-", dir=path.parent))
            (stage / "new").write_bytes(content or b"")
            if path.exists():
                shutil.copy2(path, stage / "old")
                shutil.copymode(path, stage / "new")
        for path, content in targets.items():
            moved.append(path)
            if content is None:
                path.unlink(missing_ok=True)
            else:
                os.replace(stages[path] / "new", path)
    except BaseException as error:
        for done in reversed(moved):
            with suppress(OSError):  # the file that could not be replaced is still as it was
                if (stages[done] / "old").exists():
                    os.replace(stages[done] / "old", done)
                else:
                    done.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise cannot_write(path, error) from error
        raise
    finally:
        for stage in stages.values():
            shutil.rmtree(stage, ignore_errors=True)
