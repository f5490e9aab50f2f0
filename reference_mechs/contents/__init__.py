"""All that a mechanism's files state, for finding the edits between two versions."""

import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple
from zipfile import is_zipfile

from scheme.formats import entries
from scheme.formats.drafts.draft import Draft, Equation
from scheme.formats.drafts.host import is_export
from scheme.formats.drafts.species_table import table_beside
from scheme.formats.entries import MECHANISM, Entry, Parts
from scheme.formats.facsimile.model_folder import mechanism_of
from scheme.formats.kpp.functions import KPP_FUNCTIONS
from scheme.hosts import model_named
from scheme.reading import read_draft
from scheme.support.jobs import no_garbage_collection

__all__ = ["Contents", "Entry", "Written", "read_contents"]


class Written(NamedTuple):
    """A reaction as its file has it, without comments."""

    reactants: tuple[tuple[float, str], ...]  # (count, name)
    products: tuple[tuple[float, str], ...]
    rate: str
    source: str  # file:line, as in Reaction.source()
    tag: str = ""
    left_out: str = ""  # why a box run cannot have it


class Contents(NamedTuple):
    """It holds only JSON values, so that a baseline can store it."""

    reactions: tuple[Written, ...] = ()
    entries: tuple[Entry, ...] = ()
    parts: tuple[str, ...] = ()  # those that were found, with or without entries
    syntax: str = ""  # the host, or else the format: texts compare only within one


def read_contents(path: str | PathLike[str]) -> Contents | None:
    """Of a mechanism and the files beside it. None for a .mech file or a built-in scheme."""
    path = mechanism_of(Path(path)) or Path(path)
    if not path.is_file() or is_zipfile(path):
        return None
    with no_garbage_collection():
        draft = read_draft(path)
        parts = _parts(draft)
        reactions = tuple(map(_written, draft.written or draft.equations))
    stated = tuple(entry for part in parts.values() for entry in part)
    return Contents(reactions, stated, tuple(parts), _syntax(draft))


def _is_kpp(draft: Draft) -> bool:
    return KPP_FUNCTIONS.keys() <= draft.functions.keys()


def _syntax(draft: Draft) -> str:
    """By content where it shows, since an old version may be saved under any name.

    An export spells out much that its source leaves unsaid, and none of that is an edit.
    """
    return f"{_format(draft)} export" if is_export(draft) else _format(draft)


def _format(draft: Draft) -> str:
    if draft.host or _is_kpp(draft):
        return draft.host or "kpp"
    return "facsimile" if all(isinstance(e.rate, str) for e in draft.equations) else draft.path.suffix.lower()


def _written(equation: Equation) -> Written:
    rate = re.sub(r"\s+", " ", str(equation.rate)).removeprefix("#")
    rate = rate or equation.tag  # a host may find its Fortran by the tag
    reactants, products, source = equation.reactants, equation.products, equation.place.source
    return Written(tuple(reactants), tuple(products), rate, source, equation.tag, equation.left_out)


def _parts(draft: Draft) -> Parts:
    parts: Parts = {MECHANISM: []}
    if _is_kpp(draft):
        parts |= _kpp_parts(draft)
    if not draft.host:
        stated = {(entry.name.upper(), entry.field) for entry in parts[MECHANISM]}
        stated |= {(name, "formula") for name, _ in stated}
        parts[MECHANISM] += [e for e in entries.structures(draft) if (e.name.upper(), e.field) not in stated]
    if table := table_beside(draft.path):
        parts["*_species.tsv"] = list(entries.table(table, "species", "*_species.tsv", ["SMILES", "formula"]))
    if draft.host:
        for part, found in model_named(draft.host).side_files(draft).items():
            parts.setdefault(part, []).extend(found)
        if (table := draft.path.with_name(f"{draft.path.stem}_frequencies.csv")).is_file():
            part = entries.part_of(table, draft)
            parts[part] = list(entries.table(table, "frequency", part, ["factor", "frequencies"]))
    known = {(entry.kind, entry.name, entry.part) for found in parts.values() for entry in found}
    for entry in entries.coefficients(draft):
        if (entry.kind, entry.name, entry.part) not in known:
            parts.setdefault(entry.part, []).append(entry)
    return parts


def _kpp_parts(draft: Draft) -> Parts:
    """A host's .eqn file has its species in the .spc file, and its options in the .kpp or .def file."""
    found = entries.kpp_sections(draft.path)
    parts = {MECHANISM: [*entries.kpp_declarations(found), *entries.kpp_options(found, MECHANISM)]}
    read = {draft.path, *(section.place.path for section in found)}
    for path in (draft.path.with_suffix(suffix) for suffix in (".spc", ".kpp", ".def")):
        if path.is_file() and path not in read and (draft.host or path in draft.files):
            part = entries.part_of(path, draft)
            beside = [section for section in entries.kpp_sections(path) if section.place.path == path]
            parts[part] = list(entries.kpp_options(beside, part))
            if path.suffix == ".spc" and path in draft.files:
                parts[part] += [entry._replace(part=part) for entry in entries.kpp_declarations(beside)]
    return parts
