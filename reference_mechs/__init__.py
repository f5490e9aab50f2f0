"""The built-in schemes, and the one way of loading any scheme."""

from reference_mechs.loading import find_voc, generate_scheme, load_scheme, voc_name

__all__ = ["find_voc", "generate_scheme", "load_scheme", "voc_name"]
