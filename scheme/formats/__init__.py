"""Reading and writing schemes, with a module per file format."""

from scheme.formats.reading import read_scheme
from scheme.formats.writing import FORMATS, output_format, write_scheme

__all__ = ["FORMATS", "output_format", "read_scheme", "write_scheme"]
