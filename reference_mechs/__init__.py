"""The built-in schemes, the one way of loading any scheme, and its review."""

from reference_mechs.loading import find_voc, generate_scheme, load_scheme, voc_name
from reference_mechs.review import lint

__all__ = ["find_voc", "generate_scheme", "lint", "load_scheme", "voc_name"]
