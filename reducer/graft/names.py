"""The names that a species has on its way from the source scheme into a host's files.

Its *source* name is the user's. Its *working* name is that in the host's scheme, where small species have the
MCM's names; a new species gets one that is free there. Its *written* name is that in the host's files.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from scheme.hosts.common.host import HostMechanism


class Role(Enum):
    STOCK = auto()  # a species of the host
    VOC = auto()  # a precursor. One that is added has no working name at first
    MATCHED = auto()  # a product that is left to the host's reactions
    NEW = auto()  # a product with reactions of its own, or a lump of such


class Name(NamedTuple):
    role: Role
    source: str = ""
    working: str = ""
    written: str = ""
    succeeds: str = ""  # the working name of the removed species that it is, or stands for
    heir: bool = False  # it is that very species, which lives on with new reactions


@dataclass(frozen=True)
class Names:
    """A row per species. Each step of a graft fills in more of it."""

    rows: tuple[Name, ...]

    @classmethod
    def of(cls, host: HostMechanism, rows: Iterable[Name]) -> Names:
        stock = (Name(Role.STOCK, "", working, written) for working, written in host.names.items())
        return cls((*stock, *rows))

    def working(self, *roles: Role) -> dict[str, str]:
        """By source name. With no roles, of all that have both names."""
        if roles:
            return {row.source: row.working for row in self.rows if row.role in roles}
        return {row.source: row.working for row in self.rows if row.source and row.working}

    @property
    def sources(self) -> dict[str, str]:
        """By working name, for the VOCs and the new species."""
        rows = (row for row in self.rows if row.role in (Role.VOC, Role.NEW))
        return {row.working: row.source for row in rows if row.source and row.working}

    def written(self, *roles: Role) -> dict[str, str]:
        """By working name. With no roles, of all."""
        return {
            row.working: row.written for row in self.rows if row.written and (not roles or row.role in roles)
        }

    @property
    def grafted(self) -> dict[str, str]:
        """The written names that the graft gave, by working name."""
        return self.written(Role.VOC, Role.NEW)

    @property
    def successors(self) -> list[Name]:
        return [row for row in self.rows if row.succeeds]

    def with_working(self, names: Mapping[str, str]) -> Names:
        """``names`` are by source name."""
        known = {row.source for row in self.rows}
        rows = (row._replace(working=names.get(row.source, row.working)) for row in self.rows)
        return Names((*rows, *(Name(Role.NEW, s, working) for s, working in names.items() if s not in known)))

    def with_written(self, names: Mapping[str, str]) -> Names:
        """``names`` are by working name. Lumps come in here, since they have no source name."""
        known = {row.working for row in self.rows}
        rows = (row._replace(written=names.get(row.working, row.written)) for row in self.rows)
        return Names(
            (*rows, *(Name(Role.NEW, "", w, written) for w, written in names.items() if w not in known))
        )

    def as_read(self, edited: HostMechanism, working: Iterable[str]) -> dict[str, str]:
        """For each of ``working`` that the edited files hold, the name that reading them gives it."""
        written, read = self.written(), {spelt.upper(): name for name, spelt in edited.names.items()}
        return {name: read[key] for name in working if (key := written[name].upper()) in read}
