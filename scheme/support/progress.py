"""How long computations say where they are, without knowing who listens."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called with (stage, steps done, steps in all or None when that is not known)."""


def silent(stage: str, done: int, total: int | None) -> None:
    """The default listener."""
