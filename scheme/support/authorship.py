"""Whether tropomech wrote a file, and so may replace it.

The SHA-256 of each output is recorded in the cache, under its path, which also shows a later edit. A file
with no record (it was moved, or comes from another machine) is known by its content or by its neighbour.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

RECORDS = "written"  # the folder in the cache
_END_BYTES = 8192  # of a file, at either end, in which its signature is sought
_SAME_RUN = (-3600, 60)  # seconds by which a file may be younger than the report that was written with it
_ARCHIVE = re.compile(rb"PK\x03\x04.{26}manifest\.json", re.DOTALL)  # .mech and baselines, which nobody edits
_SIGNATURE = re.compile(
    rb"(?s)\A.{0,500}Scheme \S+, written by tropomech \d|<footer>Made by tropomech |Drawn by tropomech"
    rb'|\A\{\s*"format_version": \d+,\s*"program_version"|\Avoc,pocp,incremental_reactivity\n'
    rb"|\Ahour,\"?R1: |\ANotes of tropomech|\A# .*\ntropomech \S+ changed these copies"
)
# A signed file, another that tells which command wrote it, and the unsigned files that the command writes.
_WRITTEN_WITH = (
    ("report.html", "report.json", r"figures/.*\.(svg|png|csv)|worst/scenario\.toml"),
    ("report.html", "junit.xml", r"report\.md|junit\.xml|(deviations|changes|matches|measurements)\.csv"),
    ("report.html", "reduced.mech", r"reduced\.(fac|eqn)|(species|emission)_map\.csv|supplement/.*"),
    ("budgets.html", "family_budgets.csv", r"(figures/)?\w+\.(csv|svg|png)"),
    ("host/README.md", "host/graft.diff", r"host/.*"),
    ("README.md", "photolysis.csv", r"(species|emissions|photolysis)\.csv|mechanism\.\w+"),
    ("README.md", "box_model.kpp", r"box_model\.kpp|driver\.f90|scenario\.nml"),
)


def cache_folder() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    home = home if home.is_absolute() else Path(tempfile.gettempdir(), f"cache-{os.getpid()}")  # no home
    return Path(os.environ.get("TROPOMECH_CACHE") or home / "tropomech")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record(staged: Path, target: Path) -> None:
    """Note that ``staged`` is about to become ``target``. Without room in the cache, no record is kept."""
    if _ARCHIVE.match(_ends(staged)):
        return
    entry = _entry(target)
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with entry.open("a") as file:  # earlier outputs stay known, as version control may bring them back
            file.write(f"{sha256(staged)}\n")
    except OSError:
        with suppress(OSError):
            entry.unlink()


def was_recorded(path: Path) -> bool:
    return os.path.exists(_entry(path))


def is_output(path: Path) -> bool:
    """Whether tropomech wrote this file and, as far as can be told, nobody has changed it since."""
    try:
        ends = _ends(path)
        if _ARCHIVE.match(ends):
            return True
        if was_recorded(path):
            return sha256(path) in _entry(path).read_text(errors="replace").split()
        for signed in _signed_neighbours(Path(os.path.realpath(path))):
            return _SAME_RUN[0] < path.stat().st_mtime - signed.stat().st_mtime < _SAME_RUN[1]
        return bool(_SIGNATURE.search(ends)) or _is_time_series(path)
    except OSError:
        return False


def _entry(path: Path) -> Path:
    return cache_folder() / RECORDS / hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()


def _ends(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(_END_BYTES)
        file.seek(max(len(start), file.seek(0, os.SEEK_END) - _END_BYTES))
        return start + file.read()


def _signed_neighbours(path: Path) -> Iterator[Path]:
    """The reports and READMEs that a file of this name would have been written with."""
    found = [
        folder / signed
        for folder in path.parents[:2]
        for signed, other, pattern in _WRITTEN_WITH
        if re.fullmatch(pattern, path.relative_to(folder).as_posix()) and (folder / other).exists()
    ]
    if named := re.fullmatch(r"(.+?)(_(species|emissions|photolysis)\.csv|\.json)", path.name):
        found.append(path.with_name(f"{named[1]}_README.md"))
    # One that has a record vouches for nothing, since all that was written with it has a record too.
    return (
        file for file in found if file.is_file() and not was_recorded(file) and _SIGNATURE.search(_ends(file))
    )


def _is_time_series(path: Path) -> bool:
    """As ``simulate`` prints one: even steps from hour 0, no gaps, and six digits, unlike measurements."""
    with path.open("rb") as file:
        header = file.readline()
        rows = [line.removesuffix(b"\n").split(b",") for line in islice(file, 3)]
    if not header.startswith(b"hour,") or len(rows) < 3 or rows[0][0] != b"0":
        return False
    cells = [cell for row in rows for cell in row[1:]]
    try:
        even = abs(float(rows[2][0]) - 2 * float(rows[1][0])) < 1e-8
        printed = all(b"%.6g" % float(cell) == cell for cell in cells)
        return even and printed and any(b"%.5g" % float(cell) != cell for cell in cells)
    except ValueError:
        return False
