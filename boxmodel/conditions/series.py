"""Values over time, joined by straight lines."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from boxmodel.conditions.units import RANGES

HOUR, DAY = 3600, 86400  # s
# A column is named for a key of the scenario, or is one of these, a point and a name.
HELD, EMISSIONS, MEASURED, FREQUENCY, VARIABLES = "held", "emissions", "measured", "frequency", "variables"
KINDS = {
    HELD: "amount",
    EMISSIONS: "emission",
    MEASURED: "amount",
    FREQUENCY: "frequency",
    VARIABLES: "variable",
}
JNO2 = "JNO2"
AIR = ("temperature", "pressure", "water", "relative_humidity")
_BY_SPECIES = (HELD, EMISSIONS, MEASURED)


class Column(NamedTuple):
    seconds: np.ndarray  # since the start, rising
    values: np.ndarray  # in the scenario's units

    def at(self, seconds: np.ndarray | float) -> np.ndarray:
        return np.interp(seconds, self.seconds, self.values)

    def mean(self) -> float:
        """Over time."""
        span = self.seconds[-1] - self.seconds[0]
        return float(np.trapezoid(self.values, self.seconds) / span if span else self.values[0])


@dataclass(frozen=True, eq=False)
class Series:
    columns: Mapping[str, Column] = field(default_factory=dict)
    source: str = ""  # its file

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def __bool__(self) -> bool:
        return bool(self.columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<Series of {', '.join(self.columns) or 'nothing'}>"

    def of(self, kind: str) -> dict[str, Column]:
        """The columns of one of ``KINDS``, by the name after the point."""
        start = f"{kind}."
        return {name.removeprefix(start): c for name, c in self.columns.items() if name.startswith(start)}

    def driving(self) -> list[Column]:
        """The columns that act on a run: all but the measurements that it is compared with."""
        return [column for name, column in self.columns.items() if not name.startswith(f"{MEASURED}.")]

    def renamed(self, spelt: Callable[[str], str]) -> Series:
        parts = (name.partition(".") for name in self.columns)
        names = (kind + point + (spelt(name) if kind in _BY_SPECIES else name) for kind, point, name in parts)
        return replace(self, columns=dict(zip(names, self.columns.values(), strict=True)))

    def scaled(self, names: Sequence[str], factor: float) -> Series:
        """With the held amounts and the emissions of these species multiplied."""
        keys = {f"{kind}.{name}" for kind in (HELD, EMISSIONS) for name in names} & set(self.columns)
        changed = {key: Column(self[key].seconds, factor * self[key].values) for key in keys}
        return replace(self, columns={**self.columns, **changed})

    @cached_property
    def digest(self) -> str:
        return self._digest(())

    @cached_property
    def layout(self) -> str:
        """Equal for series that differ in no more than amounts and emissions, and so can run together."""
        return self._digest(_BY_SPECIES)

    @cached_property
    def timing(self) -> str:
        """Equal for series with the same columns and times."""
        return self._digest([name.partition(".")[0] for name in self.columns])

    def _digest(self, times_only: Sequence[str]) -> str:
        digest = hashlib.sha256()
        for name, (seconds, values) in sorted(self.columns.items()):
            digest.update(repr((name, len(seconds))).encode() + seconds.tobytes())
            digest.update(b"" if name.partition(".")[0] in times_only else values.tobytes())
        return digest.hexdigest()

    def stored(self) -> dict[str, Any]:
        """As JSON values."""
        columns = {name: [part.tolist() for part in column] for name, column in self.columns.items()}
        return {"columns": columns, "source": self.source}

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> Series:
        columns = {name: Column(*np.array(parts, float)) for name, parts in stored["columns"].items()}
        if not all(name in (*RANGES, JNO2) or name.partition(".")[0] in KINDS for name in columns):
            raise ValueError("the series has an unknown column")
        return cls(columns, stored["source"])
