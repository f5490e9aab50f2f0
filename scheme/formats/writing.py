"""Writing a scheme as one file, or as an export with the tables that its target needs."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from scheme.errors import InputError
from scheme.formats import facsimile_writer, kpp_writer
from scheme.model import Scheme
from scheme.output import Paths, atomic_file


def write_scheme(
    scheme: Scheme, path: str | PathLike[str], format: str | None = None, *, inputs: Paths = ()
) -> list[str]:
    path = Path(path)
    with atomic_file(path, inputs) as temporary:
        if path.suffix == ".mech":
            from scheme.formats.mech import write_mech

            write_mech(scheme, temporary)
            return []
        if path.suffix == ".fac":
            export = facsimile_writer.prepare(scheme)
            _write(temporary, facsimile_writer.facsimile_lines(export))
        elif path.suffix in (".eqn", ".kpp"):
            export = kpp_writer.prepare(scheme)
            _write(temporary, kpp_writer.eqn_lines(export))
        else:
            raise InputError(f"{path}: the extension names no format")
    return export.notes


def _write(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)
