"""All that the rest of the program knows of a 3-D model."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from scheme.expression import Expr
from scheme.formats.drafts.draft import Draft
from scheme.formats.entries import Entry, Parts
from scheme.hosts.common.host import Host
from scheme.hosts.common.installation import Installation
from scheme.hosts.common.output import Output
from scheme.identity import Families
from scheme.photolysis import Relations, built_in_relations


@dataclass(frozen=True)
class Model:
    name: str  # as ``Provenance.host`` stores it
    folder: Path  # which holds its photolysis.csv, and its species.csv if it has ``families``
    signature: re.Pattern[str]  # found in its mechanism's text or, if it uses KPP, in the rates
    read: Callable[[Draft, Families], None]  # fills the draft in, or finishes the one that KPP's reader made
    editor: type[Host]
    install: Callable[[Installation], None]  # puts a graft into the user's folders
    uses_kpp: bool = False
    splits: bool = False  # its ``install`` can emit a whole inventory: ``Installation.split``
    families: Sequence[str] = ()  # of mechanisms: the columns of its species.csv
    frequency_prefix: str = ""  # in upper case, if all its frequencies have one other than J
    numbered_frequencies: bool = False  # they are PREFIX(n), and a scheme keeps each under that name
    coded_rates: Callable[[], Mapping[str, Expr]] = dict  # those that its code computes, by tag
    side_files: Callable[[Draft], Parts] = lambda draft: {}  # what its other files state
    deposited: Callable[[Entry], Iterable[str]] = lambda entry: ()  # the species that an entry gives a sink
    output: Output = field(default_factory=Output)

    @property
    def frequencies(self) -> Relations:
        return built_in_relations(self.folder / "photolysis.csv")
