"""Reading and writing schemes, with a module per file format."""

from scheme.formats.reading import read_scheme
from scheme.formats.writing import write_scheme

__all__ = ["read_scheme", "write_scheme"]
