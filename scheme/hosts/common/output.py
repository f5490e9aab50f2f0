"""The layout of a 3-D model's output, for reading grid cells from it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, ClassVar

import numpy as np

Weather = dict[str, tuple[str, np.ndarray]]
"""For "temperature" (K) or "pressure" (Pa): the variables that it comes from, and its value in each cell."""


class Output:
    """A file does not say which model wrote it, so every model's layout is tried on it."""

    VARIABLES: ClassVar[Mapping[str, str]] = {}  # the pattern of a name in lower case: its title in a series
    SPECIES_PREFIX: ClassVar[str] = ""  # the pattern of what stands before a species' name
    COLLECTIONS: ClassVar[Sequence[str]] = ()  # files that go together differ in these words, between dots
    GRID: ClassVar[Sequence[str]] = ()  # attributes that files on one grid share
    LAYERS: ClassVar[Mapping[str, str]] = {}  # an axis from the ground up: the attribute with its levels
    STEPS: ClassVar[Sequence[str]] = ()  # axes of time, which a file with only a map has too
    TIMES: ClassVar[Sequence[str]] = ()  # variables that hold dates, other than "time"

    def times(self, variables: Mapping[str, Any]) -> tuple[str, list[datetime]] | None:
        """The axis of time and the times in UTC, where a file has them in a code of the model's."""
        return None

    def unstated_unit(self, name: str, axes: Collection[str]) -> str:
        """The unit of a species whose variable states none."""
        return ""

    def weather(self, has: Callable[..., bool], value: Callable[[str], np.ndarray]) -> Weather:
        """What must be worked out. ``has`` says whether the files hold all the variables named."""
        return {}

    def species_names(self, columns: Collection[str]) -> tuple[str, Mapping[str, str]] | None:
        """If these upper-case columns are not the mechanism's names: its family, and its name for each."""
        return None
