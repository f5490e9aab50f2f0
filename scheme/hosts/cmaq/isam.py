"""ISAM, the source apportionment, follows only the species in the lists of SA_DEFN.F."""

import re
from collections.abc import Collection, Sequence

from scheme.hosts.common.classes import class_of
from scheme.hosts.common.document import Document
from scheme.hosts.common.record import Record

WIDTH = 110  # characters of names on a line; CMAQ is compiled with lines of 132


def edit_lists(source: Document, mechanism: str, graft: Record) -> bool:
    """``mechanism`` is the name inside its file. False if the lists are not laid out as in CMAQ 5.5."""
    known = _names(source, _statement(source, r"\s*ISAM_MECHLIST\s*="))
    if mechanism.upper() not in known:
        return bool(known)  # ISAM has no lists for it
    number = known.index(mechanism.upper()) + 1
    joining = {
        "ISAM_SPEC_VOC": [new.name for new in graft.species if new.transported],
        "ISAM_SPEC_NO3": [new.name for new in graft.species if new.count("N") or not new.transported],
        "ISAM_BIAS_VOC": [new.name for new in graft.species if class_of(new) in ("peroxy", "acyl_peroxy")],
    }
    return all(_edit_list(source, name, number, graft.gone, new) for name, new in joining.items())


def _edit_list(source: Document, name: str, number: int, gone: Collection[str], new: Sequence[str]) -> bool:
    own = rf"{name}\(\s*{number}\s*\)%LIST"
    allocation, rows = source.rows(rf"\s*ALLOCATE\(\s*{own}"), _statement(source, rf"\s*{own}\s*=")
    if not (allocation and rows):
        return False
    stock = _names(source, rows)
    if (names := [*(species for species in stock if species not in gone), *new]) != stock:
        length = max(map(len, names))  # Fortran wants one length in an array
        texts, across = [f"'{species:{length}}'" for species in names], WIDTH // (length + 3)
        lines = [",".join(texts[i : i + across]) for i in range(0, len(texts), across)]
        source.replace(allocation[0], f"        ALLOCATE( {name}( {number} )%LIST( {len(names)} ) )")
        source.delete(rows)
        continued = ",\n".join(f"     &    {line}" for line in lines)
        source.insert(rows[0], f"        {name}( {number} )%LIST = (/\n{continued} /)".split("\n"))
    return True


def _statement(source: Document, opening: str) -> list[int]:
    """Its rows, in Fortran's fixed form."""
    rows = source.rows(opening)[:1]
    while rows and rows[-1] + 1 < len(source.lines) and source.rows(r" {5}\S", [rows[-1] + 1]):
        rows.append(rows[-1] + 1)
    return rows


def _names(source: Document, rows: Sequence[int]) -> list[str]:
    return [name.strip() for row in rows for name in re.findall(r"'([^']*)'", source.lines[row])]
