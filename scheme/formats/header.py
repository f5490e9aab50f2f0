"""What every written file says about itself."""

import re
from contextlib import suppress
from importlib import metadata


def program_version() -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version("tropomech")
    return "unknown"


def one_word(text: str) -> str:
    """A user's text made safe inside a comment of any of the target languages."""
    return re.sub(r"[^A-Za-z0-9_.+-]+", "_", text)[:60] or "_"
