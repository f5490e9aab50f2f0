"""What all hosts share: the change that a graft asks for, and the edited files that answer it."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from scheme.formats import annotations
from scheme.formats.drafts.draft import Equation
from scheme.formats.rates.forms import FitLog
from scheme.hosts.common.document import Document
from scheme.hosts.common.products import Reworded, Syntax, made_distinct, reword
from scheme.model import Reaction, Scheme
from scheme.naming import one_word
from scheme.rates import Photolysis
from scheme.species import ELEMENTS
from scheme.support.errors import InputError
from scheme.support.notes import listing

Frequencies = Mapping[Photolysis, tuple[str, float]]
"""Each of a scheme's frequencies as a factor times one of the host's, by the host's name."""
REMARK_LENGTH = 76  # characters, so that a comment fits a line of 80


class NewSpecies(NamedTuple):
    name: str
    atoms: Sequence[float]  # in the order of ELEMENTS; a lump has its members' mean
    mass: float  # g mol-1
    smiles: str  # a lump's is that of its main member
    members: Sequence[str]  # the input's names, the main one first
    henry: float  # M atm-1, effective; 0 if it is not deposited
    transported: bool
    like: Sequence[str]  # the stock species of its class, the nearest in solubility first

    def count(self, element: str) -> int:
        return round(self.atoms[ELEMENTS.index(element)])

    @property
    def formula(self) -> str:
        """In whole atoms."""
        return "".join(f"{e}{n if n > 1 else ''}" for e in ELEMENTS if (n := self.count(e)) > 0)

    @property
    def description(self) -> str:
        others = len(self.members) - 1
        return one_word(self.members[0]) + f" and {others} more" * bool(others)


class Change(NamedTuple):
    """All names are spelt as the host's files spell them."""

    vocs: Sequence[str]
    removed: Collection[str]  # species
    cut: Sequence[Equation]
    species: Sequence[NewSpecies]
    reactions: Sequence[Reaction]
    frequencies: Frequencies
    uptake: Sequence[Reaction]  # on aerosol, by the host's own laws; these are not among ``reactions``
    volatility: Mapping[str, Sequence[float]]  # by new species: g mol-1, Pa at 298 K and kJ mol-1
    reworded: Reworded = ()
    rescaled: Sequence[tuple[Equation, float]] = ()  # some of those, each with a factor on its rate

    @property
    def title(self) -> str:
        if not self.vocs:
            return "The organic chemistry above was shrunk by tropomech"
        if not self.cut and not self.reactions:
            return f"The chemistry of {listing(self.vocs, 3)} above was refitted by tropomech"
        return f"Chemistry of {listing(self.vocs, 3)}, grafted by tropomech"

    def remarks(self) -> Callable[[Reaction], str]:
        """For each reaction, a short comment: what its new reactant stands for, and where it comes from."""
        lumps = {new.name: new.description for new in self.species if list(new.members) != [new.name]}

        def remark(reaction: Reaction) -> str:
            members = next((f"{lumps[name]}, " for name in reaction.reactants if name in lumps), "")
            return re.sub(r"[^A-Za-z0-9_.,:+-]+", " ", members + reaction.source())[:REMARK_LENGTH].strip()

        return remark

    def annotations(self) -> Iterator[str]:
        """The comments by which tropomech knows the new species when it reads the file."""
        from scheme.properties import henry_constant  # RDKit is slow to import

        yield from (f"tropomech precursor {name}" for name in self.vocs)
        for new in self.species:
            smiles = new.smiles if len(new.members) == 1 else ""
            estimated = henry_constant([smiles])[0] > 0
            yield from annotations.write_species(new.name, new.atoms, smiles, 0.0 if estimated else new.henry)
        yield from annotations.write_volatility(self.volatility)


@dataclass
class Edit:
    """The user's files under their own names, and what the user must be told."""

    fits: FitLog
    documents: dict[Path, Document] = field(default_factory=dict)
    commands: list[str] = field(
        default_factory=list
    )  # that rebuild the host, for a shell with SOURCE and RUN
    facts: dict[str, Any] = field(default_factory=dict)  # for ``Model.install``; stored as JSON
    notes: list[str] = field(default_factory=list)

    def open(self, path: Path) -> Document:
        if path not in self.documents:
            if twin := next((other for other in self.documents if other.name == path.name), None):
                raise InputError(f"{path}: has the same name as {twin}, and a graft's files share a folder")
            self.documents[path] = Document(path)
        return self.documents[path]


class HostMechanism(NamedTuple):
    """A 3-D model's mechanism, with what it takes to edit its files in place."""

    scheme: Scheme
    host: str  # the name of its Model
    files: Sequence[Path]  # the one that was named, and the companions that were read
    reactions: Sequence[Equation]  # all of them, in the file's order and spelling, with their lines
    names: Mapping[str, str]  # the scheme's name for each species: the file's


class Host(ABC):
    """A user's copy of a 3-D model's chemistry. It is only ever read."""

    TITLE: ClassVar[str]
    NAME_LENGTH: ClassVar[int]
    COMMENT: ClassVar[str]  # the pattern of a line that holds nothing else
    SYNTAX: ClassVar[Syntax] = Syntax("=", ":", " ", 76, 1, dummy="PROD")  # of its equations; this is KPP's
    PLACE: ClassVar[str]  # completes "Set ...": which folders SOURCE and RUN are
    # The species that its code and inputs expect, beyond what the mechanism's files show: patterns, parted
    # by blanks. ``needed``, ``declared`` and ``aerosol_links`` say what each list means.
    EMITTED: ClassVar[str] = ""  # hydrocarbons always count
    NAMED: ClassVar[str] = ""
    AEROSOL: ClassVar[str] = ""

    def __init__(self, mechanism: HostMechanism) -> None:
        self.mechanism, self.scheme, self.path = mechanism, mechanism.scheme, mechanism.files[0]

    @cached_property
    def spelling(self) -> dict[str, str]:
        """The file's spelling of each species, by its upper case. Some are only in reactions on aerosol."""
        written = (name for e in self.mechanism.reactions for _, name in (*e.reactants, *e.products))
        return {name.upper(): name for name in (*written, *self.mechanism.names.values())}

    def spelt(self, name: str) -> str:
        return self.spelling.get(name.upper(), name)

    def rate_words(self, equation: Equation) -> list[str]:
        """The upper-case names in a rate, with each frequency under the name that the scheme has for it."""
        return re.findall(r"\w+", equation.rate.upper()) if isinstance(equation.rate, str) else []

    @property
    def files(self) -> list[Path]:
        """All that a graft reads and copies."""
        return list(dict.fromkeys([*self.mechanism.files, *filter(None, self.companions())]))

    def companions(self) -> Iterable[Path | None]:
        return ()

    def _listed(self, patterns: str) -> set[str]:
        pattern = re.compile("|".join(patterns.split()), re.IGNORECASE)
        return {name for name in self.spelling.values() if pattern.fullmatch(name)}

    def needed(self) -> set[str]:
        """The species that have a source outside the chemistry, and so stay with their reactions."""
        return self._listed(self.EMITTED)

    def declared(self) -> set[str]:
        """The species that the code fails without."""
        return self._listed(self.NAMED)

    def aerosol_links(self) -> set[str]:
        """The species that the aerosol or cloud code reads."""
        return self._listed(self.AEROSOL)

    def full_names(self) -> dict[str, str]:
        """What the files call each species in words, where they do."""
        return {}

    def taken_names(self) -> set[str]:
        """Those that a new species must not have."""
        return set(self.spelling)

    def wanted_names(self, species: Sequence[NewSpecies], removed: Collection[str]) -> dict[str, str]:
        """Where the host needs it, another name for a new species. It may be that of a removed one."""
        return {}

    def deposited_henry(self, new: NewSpecies) -> float:
        """M atm-1: the effective Henry's law constant with which the host will deposit it; 0 if it won't."""
        return new.henry if new.transported else 0.0

    def stock_henry(self) -> dict[str, float]:
        """The same for the stock species, by upper-case name, where the files tell."""
        return {}

    @abstractmethod
    def transported(self) -> set[str] | None:
        """None if the file that lists them is not there."""

    def edited(self, change: Change) -> Edit:
        edit = Edit(self._fit_log())
        for path in self.files:
            edit.open(path)
        self._cut(edit, change)
        self._reword(edit, change)
        self._edit(edit, change)
        edit.notes += edit.fits.notes()
        return edit

    def _fit_log(self) -> FitLog:
        return FitLog(self.TITLE)

    @abstractmethod
    def _edit(self, edit: Edit, change: Change) -> None:
        """All but taking out the cut reactions."""

    def _reword(self, edit: Edit, change: Change) -> None:
        reworded = change.reworded
        if reworded and self.SYNTAX.dummy:
            edited = {*map(id, change.cut), *(id(equation) for equation, _ in reworded)}
            others = [equation for equation in self.mechanism.reactions if id(equation) not in edited]
            reworded = made_distinct(reworded, others, self.SYNTAX.dummy)
        factors = {id(equation): factor for equation, factor in change.rescaled}
        for equation, products in reworded:
            document = edit.open(equation.place.path)
            reword(document, equation, products, self.SYNTAX, factors.get(id(equation), 1.0))

    def _cut(self, edit: Edit, change: Change) -> None:
        """A reaction goes with the comments on its own lines. Lines of comment among those stay."""

        def lines(equation: Equation) -> list[tuple[Path, int]]:
            path, first, _ = equation.place
            return [(path, row) for row in range(first - 1, max(first, equation.last_line))]

        gone = set(map(id, change.cut))
        kept = {line for e in self.mechanism.reactions if id(e) not in gone for line in lines(e)}
        for equation in change.cut:
            if not kept.isdisjoint(lines(equation)):
                raise InputError(
                    f"{equation.place}: a reaction that must go shares a line with one that stays; part them"
                )
            document, rows = edit.open(equation.place.path), [row for _, row in lines(equation)]
            rows = sorted(set(rows) - set(document.rows(self.COMMENT, rows)))
            text = "".join(document.lines[row].partition("//")[0].partition("!")[0] for row in rows)
            if text.count("{") != text.count("}"):
                raise InputError(
                    f"{equation.place}: a comment runs on past a reaction that must go; close it on its line"
                )
            document.delete(rows)
        if stale := "|".join(map(re.escape, change.removed)):  # from an earlier graft
            for document in edit.documents.values():
                document.delete(document.rows(rf"[\s/{{!*]+tropomech (species|henry|volatility) ({stale}) "))


def first_file(*places: Path) -> Path | None:
    return next((place for place in places if place.is_file()), None)
