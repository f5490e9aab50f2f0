"""The MCM's species table, or any table with a name and a SMILES or formula for each species."""

import math
import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from scheme.species import formula_atoms
from scheme.support.errors import InputError
from scheme.support.text import Row, read_table

Structures = dict[str, tuple[str, Sequence[float]]]
"""Upper-case name: (SMILES, atom counts)."""

_formula_atoms = lru_cache(10_000)(formula_atoms)  # isomers abound


def table_beside(path: Path) -> Path | None:
    table = path.with_name(f"{path.stem}_species.tsv")
    return table if os.path.isfile(table) else None


def read_species_table(path: Path) -> Structures:
    rows = read_table(path, ["name"])
    if rows and not any({"smiles", "formula"} & set(row.cells) for row in rows):
        raise InputError(f"{path}: a species table needs a Smiles or a Formula column beside Name")
    structures: Structures = {}
    first: dict[str, Row] = {}
    for row in rows:
        name = row["name"].upper()
        if not name:
            raise InputError(f"{row.where}: the row has no name")
        earlier = first.setdefault(name, row)
        if earlier is not row and any(earlier[column] != row[column] for column in ("smiles", "formula")):
            raise InputError(f"{row.where}: {name} has another structure on line {earlier.line}")
        structures[name] = (row["smiles"], _atoms(row))
    return structures


def _atoms(row: Row) -> Sequence[float]:
    atoms = _formula_atoms(row["formula"])
    if not math.isnan(atoms[0]) or not row["smiles"]:
        return atoms
    from scheme.structure import atom_counts  # RDKit is slow to import, and the MCM's table has formulae

    try:
        return atom_counts(row["smiles"])
    except InputError as error:
        raise InputError(f"{row.where}: {error}") from None
