"""F0AM's MATLAB files."""

from scheme.formats.f0am.writer import f0am_files

__all__ = ["f0am_files"]
