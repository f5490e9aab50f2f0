"""All that a mechanism's files state, for finding the edits between two versions."""

from os import PathLike

from reference_mechs.contents.records import Contents

__all__ = ["Contents", "read_contents"]


def read_contents(path: str | PathLike[str]) -> Contents | None:
    """Of a mechanism and the files beside it. None for a .mech file or a built-in scheme."""
    return None
