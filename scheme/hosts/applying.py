"""Put a graft into a model's source tree and run directories, and take it out again."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from scheme.hosts import model_named
from scheme.hosts.common.installation import Emission, Installation, Split
from scheme.hosts.common.journal import (
    JOURNAL,
    Applied,
    Edited,
    Journal,
    content_of,
    read_journal,
    without_graft,
    write_all,
)
from scheme.hosts.common.record import INVENTORY, Record, checksum, read_record
from scheme.support.errors import InputError
from scheme.support.notes import listing

Place = str | PathLike[str]
_SHARE = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*\*\s*(\w+)\s*")


class Application(NamedTuple):
    """What `apply_graft` did."""

    changed: list[Path]  # the user's files; none if they were as asked already
    commands: list[str]  # that rebuild the model, for a shell in which SOURCE and RUN are set
    notes: list[str]


def apply_graft(
    graft: Place,
    source: Place,
    runs: Place | Iterable[Place] = (),
    emissions: Mapping[str, str] | None = None,
    undo: bool = False,
    dry_run: bool = False,
) -> Application:
    """Edit a 3-D model's source tree and run directories so that they hold a graft.

    All files are changed, or none. Repeating the call changes nothing more. The model is not built.

    Parameters
    ----------
    graft : path
        The folder that ``reduce --host`` or ``convert --host`` wrote.
    source : path
        The model's source tree. Its mechanism must be the one that the graft was made from.
    runs : path or paths
        The run directories. The graft's README says which folders these are in each model.
    emissions : dict, optional
        For a VOC that the graft adds: ``"0.1*ISOP"`` for 0.1 moles per mole that is emitted of a stock
        species, or the path of a file with its own emissions. The key ``"inventory"`` stands for the whole
        mixture that the graft was made for.
    undo : bool
        Take the graft out again. Edits made since then to other lines of the files stay.
    dry_run : bool
        Make all checks and write nothing.

    Returns
    -------
    Application
        The files that were changed, the commands that rebuild the model, and notes.

    Raises
    ------
    InputError
        If a file is missing, or is not the one that the graft was made from.

    Examples
    --------
    >>> apply_graft("out", "model", "runs/july").changed  # doctest: +SKIP
    """
    folder, record = read_record(Path(graft))
    roots = [_root(path) for path in (source, *([runs] if isinstance(runs, str | PathLike) else runs))]
    journals = {root: read_journal(root) for root in roots}
    identity = checksum(record.model_dump_json().encode())
    unknown = [run for run in roots[1:] if identity not in (own.graft for own in journals[run].grafts)]
    contents = {
        path.resolve(): content
        for root, journal in journals.items()
        for path, content in _taken_out(root, journal, identity).items()
    }
    notes = [
        f"{run}: has no record of the graft, and is left as it is; if it was made while the graft was in the "
        "source, make it anew"
        for run in (unknown if contents else ())
    ]

    def read(path: Path) -> bytes | None:
        return contents[path.resolve()] if path.resolve() in contents else content_of(path)

    if undo and emissions:
        raise InputError("--undo takes out the emissions with the graft, so it takes no --emit")
    if not undo:
        model, given = model_named(record.host), _emissions(record, emissions or {})
        plan = Installation(folder, record, roots[0], list(dict.fromkeys(roots[1:])), given, read)
        if INVENTORY in given:
            plan.split, plan.emissions = Split(given[INVENTORY], **record.facts[INVENTORY]), {}
        model.install(plan)
        changes, notes = plan.changes(), plan.notes
        for root, journal in journals.items():
            own = {
                path.relative_to(root).as_posix(): Edited(before=read(path), after=content)
                for path, content in changes.items()
                if _root_of(path, roots) == root
            }
            if own:
                journal.grafts.append(Applied(graft=identity, title=", ".join(record.vocs), files=own))
        contents |= {path.resolve(): content for path, content in changes.items()}
    contents = {path: content for path, content in contents.items() if content != content_of(path)}
    entries = {root / JOURNAL: journal.content() for root, journal in journals.items()}
    entries = {path: content for path, content in entries.items() if content != content_of(path)}
    if not dry_run:  # in this order, a run that is killed midway can still be undone or repeated
        write_all({**contents, **entries} if undo else {**entries, **contents})
    deleted = [path.name for path, content in contents.items() if content is None]
    commands = [line for line in record.commands if not any(name in line for name in deleted)]
    return Application(list(contents), commands, notes)


def _root(path: Place) -> Path:
    if not os.path.isdir(path):
        raise InputError(f"{path}: is not a folder")
    return Path(path).resolve()


def _root_of(path: Path, roots: Sequence[Path]) -> Path:
    """The innermost, since a run directory may lie in the source tree."""
    return max((root for root in roots if path.is_relative_to(root)), key=lambda root: len(root.parts))


def _taken_out(root: Path, journal: Journal, identity: str) -> dict[Path, bytes | None]:
    """The files of ``root`` as they would be without the graft, which leaves the journal too."""
    if identity not in (applied.graft for applied in journal.grafts):
        return {}
    last = journal.grafts.pop()
    if last.graft != identity:
        raise InputError(f"{root}: has this graft, and a later one of {last.title} on it; undo that first")
    return {root / name: without_graft(root / name, edited) for name, edited in last.files.items()}


def _emissions(record: Record, given: Mapping[str, str]) -> dict[str, Emission]:
    added = {new.name.upper(): new.name for new in record.added}
    if INVENTORY in record.facts and INVENTORY in map(str.lower, given):
        if len(given) > 1:
            raise InputError(f"--emit {INVENTORY}: emits every species of the graft, so give no other --emit")
        if not model_named(record.host).splits:
            raise InputError(
                f"--emit {INVENTORY}: cannot edit this model's emissions; speciate them "
                "with emission_map.csv, and give --emit for each new species"
            )
        added = {INVENTORY.upper(): INVENTORY}
    found = {}
    for voc, text in given.items():
        if voc.upper() not in added:
            raise InputError(f"--emit {voc}: the graft adds {listing(added.values()) or 'no VOC'}, not that")
        if share := _SHARE.fullmatch(str(text)):
            found[added[voc.upper()]] = Emission(stock=share[2], share=float(share[1]))
        elif os.path.isfile(text):
            found[added[voc.upper()]] = Emission(file=Path(text).absolute())
        else:
            raise InputError(f"--emit {voc}={text}: is neither a share, such as 0.1*ISOP, nor a file")
    return found
