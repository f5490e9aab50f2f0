"""What every written file says about itself."""

import re
from contextlib import suppress
from importlib import metadata


def program_version() -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version("tropomech")
    return "unknown"


def identifier(text: str) -> str:
    """A name for a file or a variable in Fortran and MATLAB."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    return (word if word[:1].isalpha() else f"scheme_{word}")[:32]


def one_word(text: str) -> str:
    """A user's text made safe inside a comment of any of the target languages."""
    return re.sub(r"[^A-Za-z0-9_.+-]+", "_", text)[:60] or "_"
