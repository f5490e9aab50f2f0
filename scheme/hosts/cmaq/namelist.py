"""The species namelists beside a CMAQ mechanism: molar masses and, in CRACMM's, a SMILES for each."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from scheme.formats.drafts.draft import NAME, Draft
from scheme.formats.drafts.names import BATH_GASES
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.hosts.common.document import Document
from scheme.species import OTHER_INORGANICS, SMALL_SPECIES
from scheme.support.errors import InputError
from scheme.support.notes import listing
from scheme.support.text import read_text

_CELL = re.compile(r"""(?:(\d{1,2})\*)?('[^']*'|"[^"]*"|[^\s,'"]+)""")  # 2*'' is Fortran for '', ''
_CODE = re.compile(r"""(?:\s*&\w+)?(?:\s*\w+\s*=)?((?:'[^']*'|"[^"]*"|[^!/'"])*)""")
# After a row: ! compound, E for explicit or L for lumped, identifier, SMILES
_STRUCTURE = re.compile(r"!.*,\s*([EL])\s*,[^,]*,\s*([^,\s!]+)\s*,?\s*(?:!.*)?$")
MODES = ("", "I", "J", "K")  # a mechanism adds one to the name of an aerosol
_OWN = 0.8  # of a namelist's species are the mechanism's, if the two go together


def values_span(line: str) -> tuple[int, int]:
    """Where a line of a namelist has its values: after any ``NAME =``, and before any comment or slash."""
    match = _CODE.match(line)
    assert match
    return match.span(1)


def cells(line: str) -> list[str]:
    """The values on a line, without their quotes. Fortran takes either quote, and blanks for commas."""
    found = _CELL.findall(line, *values_span(line))
    return [text.strip("'\" \t") for repeats, text in found for _ in range(int(repeats or 1))]


def append_rows(namelist: Document, row: int, lines: Iterable[str]) -> None:
    """After a row of values, which may end with the slash that closes the list."""
    line = namelist.lines[row]
    if line[(end := values_span(line)[1]) :].startswith("/"):
        if namelist.current(row) == line:  # the values move up, and the slash stays last
            namelist.insert(row, [line[:end] + line[end + 1 :]])
            namelist.replace(row, "/")
        namelist.insert(row, lines)
    else:
        namelist.insert(row + 1, lines)


def structures(paths: Iterable[Path]) -> dict[str, str]:
    """The SMILES in the comments of CRACMM's namelists, by a mechanism's name for the species."""
    found: dict[str, str] = {}
    for path in sorted(paths, key=lambda path: path.name.startswith("GC")):
        modes = MODES if path.name.startswith("AE") else ("",)
        found |= {row[0].upper() + mode: row[3] for row in _rows(path) for mode in modes if row[3] != "NA"}
    return found


def _rows(path: Path) -> list[tuple[str, ...]]:
    """Each species' name and mass, and any kind and SMILES."""
    rows = []
    for line in read_text(path).split("\n"):
        row = cells(line)
        name, mass, *_ = (*(row[0].split(":") if len(row) == 1 else row), "", "")  # until 5.2, 'NO2:46.0:...'
        if re.fullmatch(NAME, name) and re.fullmatch(NUMBER, mass.upper()):
            structure = _STRUCTURE.search(line)
            rows.append((name, mass, *(structure.groups() if structure else ("", ""))))
    return rows


def mechanism_name(path: Path) -> str:
    return path.stem.removeprefix("mech_")


def read_namelists(draft: Draft, names: Collection[str]) -> None:
    """A lump gets the structure that represents it, and is listed in ``draft.representatives``."""
    from scheme.structure import atom_counts  # RDKit is slow to import

    present = {name.upper() for name in names}
    if not (found := _namelist_beside(draft.path, present)):
        draft.note(
            f"put its GC namelist, GC_{mechanism_name(draft.path)}.nml, beside it, "
            "to tell its species by more than name"
        )
        return
    path, rows = found
    if not rows:
        raise InputError(f"{path}: lists no species in rows such as 'NO2', 46.0, ...")
    unreadable = []
    for name, mass, kind, smiles in rows:
        name = name.upper()
        if name in present and to_float(mass) > 1:  # 1 stands for none
            draft.molar_masses[name] = to_float(mass)
        if name not in present or smiles in ("", "NA") or name in SMALL_SPECIES or name in OTHER_INORGANICS:
            continue
        try:
            draft.structures[name] = (smiles, atom_counts(smiles))
        except InputError:
            unreadable.append(name)
        if kind == "L":
            draft.representatives.append(name)
    draft.files.append(path)
    draft.note_all("cannot read the SMILES of", unreadable, path)
    _read_other_phases(draft, path, present - {row[0].upper() for row in rows})


def _read_other_phases(draft: Draft, gases: Path, unlisted: set[str]) -> None:
    """Masses from the aerosol and non-reactive namelists."""
    missing = []
    for path in (gases.with_name(kind + gases.name[2:]) for kind in ("AE", "NR")):
        if not path.is_file():
            missing.append(path.name)
            continue
        draft.files.append(path)
        for name, mass, *_ in _rows(path):
            for own in unlisted & {name.upper() + mode for mode in MODES}:
                if to_float(mass) > 1:
                    draft.molar_masses[own] = to_float(mass)
    if missing and unlisted - {*BATH_GASES, *map(str.upper, draft.fixed)}:
        draft.note(f"not beside it, so its aerosol has no molar masses: {listing(missing)}")


def _namelist_beside(path: Path, present: set[str]) -> tuple[Path, list[tuple[str, ...]]] | None:
    """The one of the mechanism's name, or else the one that lists its species."""
    own = f"GC_{mechanism_name(path)}.nml"
    tables = {file: _rows(file) for file in sorted(path.parent.glob("GC*.nml")) if file.is_file()}
    likeness = {}
    for file, rows in tables.items():
        listed = {row[0].upper() for row in rows}
        if file.name == own or len(listed & present) > _OWN * len(listed):
            likeness[file] = (file.name == own, -len(listed ^ present))
    best = max(likeness, key=likeness.__getitem__, default=None)
    return (best, tables[best]) if best else None
