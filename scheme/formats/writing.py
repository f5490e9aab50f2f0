"""Writing a scheme as one file, or as an export with the tables that its target needs."""

import glob
import os
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from scheme.formats.cantera import cantera_files
from scheme.formats.exports import tables
from scheme.formats.exports.export import Export, Files
from scheme.formats.f0am.writer import f0am_files
from scheme.formats.facsimile.writer import facsimile_files
from scheme.formats.kpp.box_model import box_model_files
from scheme.formats.kpp.writer import eqn_files
from scheme.formats.micm.writer import micm_files
from scheme.model import Scheme
from scheme.support.errors import InputError, did_you_mean
from scheme.support.output import (
    Paths,
    atomic_file,
    atomic_folder,
    check_output,
    check_replaceable,
    stale_outputs,
)
from scheme.support.text import read_bytes, sha256

Writer = Callable[[Scheme], tuple[Export, Files]]


class _Target(NamedTuple):
    title: str
    folder: Writer
    suffixes: tuple[str, ...]  # of a path that names the main file, and no folder
    file: Callable[[Scheme, str], tuple[Export, Files]]
    names: tuple[str, ...]  # of the files in a folder, beside the tables


def _by_name(title: str, writer: Callable[[Scheme, str], tuple[Export, Files]], *suffixes: str) -> _Target:
    name = f"mechanism{suffixes[0]}"
    return _Target(title, lambda scheme: writer(scheme, name), suffixes, writer, (name,))


_BOX_MODEL = ("mechanism.eqn", "box_model.kpp", "driver.f90", "scenario.nml")
_TARGETS = {
    "facsimile": _by_name("FACSIMILE for AtChem2", facsimile_files, ".fac"),
    "kpp": _Target("KPP 3", box_model_files, (".eqn", ".kpp"), eqn_files, _BOX_MODEL),
    "f0am": _by_name("F0AM", f0am_files, ".m"),
    "micm": _by_name("MUSICA and MICM", micm_files, ".json"),
    "cantera": _by_name("Cantera", cantera_files, ".yaml", ".yml"),
}
FORMATS = ("mech", *_TARGETS)
_BY_SUFFIX = {".mech": "mech"} | {
    suffix: name for name, target in _TARGETS.items() for suffix in target.suffixes
}
# What the exports write into a folder, and after a main file's stem.
_IN_FOLDER = ("mechanism.*", "mechanism_[KJ].m", *_BOX_MODEL[1:])
_GRAFT = "For a 3-D model, graft the scheme into its mechanism with --host FILE, or graft_scheme in Python"
_TABLES = ("species.csv", "emissions.csv", "photolysis.csv", "README.md")


def check_scheme_output(path: str | PathLike[str], format: str | None = None) -> None:
    """Refuse now what ``write_scheme`` would refuse after all the work."""
    path, chosen = Path(path), output_format(path, format)
    if chosen != "mech" and path.suffix.lower() not in _BY_SUFFIX:
        return check_output(path, folder=True, names=[*_TARGETS[chosen].names, *_TABLES])
    check_output(path)
    if not _is_one_file(chosen, format):
        check_replaceable(path.with_name(f"{path.stem}_{name}") for name in _TABLES)


def _is_one_file(chosen: str, format: str | None) -> bool:
    return chosen == "mech" or (format is None and chosen in ("facsimile", "kpp"))


def is_export(readme: Path) -> bool:
    return readme.is_file() and read_bytes(readme, 13) == b"# Export for "


def output_format(path: str | PathLike[str], format: str | None = None) -> str:
    """The format that ``write_scheme`` would use, so that a slip shows before any long work."""
    implied = _BY_SUFFIX.get(Path(path).suffix.lower())
    if format is None and implied is None:
        raise InputError(
            f"{path}: end the name in {', '.join(_BY_SUFFIX)}, or choose a format: {', '.join(FORMATS)}"
        )
    chosen = (format or implied or "").strip().lower()
    if chosen not in FORMATS:
        hint = did_you_mean(chosen, FORMATS) or f"; the formats are {', '.join(FORMATS)}"
        raise InputError(f"there is no format {format}{hint}. {_GRAFT}")
    if implied not in (None, chosen):
        raise InputError(f"{path}: the extension means {implied}, but the format is {chosen}; name a folder")
    return chosen


def write_scheme(
    scheme: Scheme, path: str | PathLike[str], format: str | None = None, *, inputs: Paths = ()
) -> list[str]:
    """Write a scheme, whole or not at all.

    Only an earlier output is replaced, and never a file that the scheme was read from.

    Parameters
    ----------
    scheme : Scheme
    path : path
        A path that ends in .mech, .fac or .eqn gets that one file. Any other is a folder.
    format : {"mech", "facsimile", "kpp", "f0am", "micm", "cantera"}, optional
        With a format, the export's README and tables come too, in the folder or beside the file.
    inputs : list of path
        Further files that must not be replaced.

    Returns
    -------
    list of str
        Notes on what the format made it change.

    Examples
    --------
    >>> notes = write_scheme(scheme, "for_kpp", "kpp")
    """
    path, chosen = Path(path), output_format(path, format)
    inputs = [*inputs, *recorded_inputs(scheme, path.parent), *recorded_inputs(scheme, path)]
    if chosen == "mech":
        from scheme.formats.mech import write_mech  # pyarrow is slow to import

        with atomic_file(path, inputs) as temporary:
            write_mech(scheme, temporary)
        return []
    target = _TARGETS[chosen]
    if path.suffix.lower() in target.suffixes:
        (export, files), folder, prefix = target.file(scheme, path.name), path.parent, f"{path.stem}_"
    else:
        (export, files), folder, prefix = target.folder(scheme), path, ""
    earlier = _earlier_export(folder, prefix)
    if _is_one_file(chosen, format):
        with atomic_file(path, inputs) as temporary:
            _write(temporary, files[path.name])
        return export.all_notes() + stale_outputs(folder, earlier, [path.name], inputs)
    # Lines are made as they are written, so the tables and the note, which report on the rest, come last.
    files[f"{prefix}species.csv"] = tables.species_table(export)
    files[f"{prefix}emissions.csv"] = tables.emission_table(export)
    files[f"{prefix}photolysis.csv"] = tables.photolysis_table(export)
    files[f"{prefix}README.md"] = tables.readme(export, f"Export for {target.title}", prefix)
    with atomic_folder(folder, inputs) as temporary:
        for name, lines in files.items():
            _write(temporary / name, lines)
    return export.all_notes() + stale_outputs(folder, earlier, files, inputs)


def _earlier_export(folder: Path, prefix: str) -> list[str]:
    """Patterns for the files of an export that is there already."""
    if not is_export(folder / f"{prefix}README.md"):
        return []
    if prefix:
        ends = (*_BY_SUFFIX.keys() - {".mech"}, "_[KJ].m", *(f"_{name}" for name in _TABLES))
        return [glob.escape(prefix[:-1]) + end for end in ends]
    return list(_IN_FOLDER)


def recorded_inputs(scheme: Scheme, folder: Path) -> list[Path]:
    """The files there that the scheme was read from, such as those that a KPP file includes."""
    recorded = {folder / name: digest for name, digest in scheme.provenance.inputs.items()}
    return [file for file, digest in recorded.items() if os.path.isfile(file) and sha256(file) == digest]


def _write(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)
