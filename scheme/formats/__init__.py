"""Reading and writing schemes, with a module per file format."""

from os import PathLike
from pathlib import Path

from scheme.formats.builder import build_scheme
from scheme.formats.facsimile_reader import read_facsimile
from scheme.formats.species_table import table_beside
from scheme.model import Scheme
from scheme.text import read_text


def read_scheme(
    path: str | PathLike[str],
    *,
    mcm_version: str | None = None,
    species_table: str | PathLike[str] | None = None,
) -> Scheme:
    """Read a mechanism. What the reader assumed or left out is listed in ``metadata["notes"]``."""
    path = Path(path)
    draft = read_facsimile(path, read_text(path))
    return build_scheme(draft, mcm_version, Path(species_table) if species_table else table_beside(path))
