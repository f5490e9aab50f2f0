"""File formats, with a folder for each family. ``scheme.reading`` chooses among their readers."""

from scheme.formats.writing import FORMATS, output_format, write_scheme

__all__ = ["FORMATS", "output_format", "write_scheme"]
