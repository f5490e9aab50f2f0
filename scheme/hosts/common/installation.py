"""The edits that put a graft into a user's source tree and run directories, before any is written."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, NamedTuple

from scheme.hosts.common.document import Document
from scheme.hosts.common.record import Record, checksum
from scheme.support.errors import InputError
from scheme.support.text import read_bytes


class Emission(NamedTuple):
    """The source of an added VOC: a share of a stock species' emissions, or else the user's own file."""

    stock: str = ""  # as it was typed
    share: float = 0.0  # moles for each mole of ``stock``
    file: Path | None = None  # absolute


@dataclass(frozen=True)
class Split:
    """One source for a whole inventory. It adds to the stock emissions of those species that have any."""

    VARIABLE: ClassVar[str] = "INVENTORY"  # in the user's file

    source: Emission
    fractions: Mapping[str, float]  # of the mixture's moles, by species
    moles_per_gram: float | None  # of all species together; None if the mixture was given by moles

    def shares(self) -> Iterator[tuple[str, Emission]]:
        for name, fraction in self.fractions.items():
            yield name, self.source._replace(share=self.source.share * fraction)


@dataclass
class Installation:
    """A host's ``install`` states its edits here, or raises ``InputError``. All are then written, or none.

    A file reads as it would without this graft, even when the command is repeated. Each must lie in
    ``source`` or in one of ``runs``.
    """

    folder: Path  # that holds the graft's edited copies
    graft: Record
    source: Path
    runs: Sequence[Path]
    emissions: Mapping[str, Emission]  # by the name of an added VOC; the user may have given none
    read: Callable[[Path], bytes | None]  # None for a file that is not there
    split: Split | None = None  # in place of ``emissions``
    notes: list[str] = field(default_factory=list)
    _documents: dict[Path, Document] = field(default_factory=dict)  # by real path, as some files are links

    def exists(self, path: Path) -> bool:
        return self.read(path) is not None

    def find(self, root: Path, *places: str) -> Path:
        """The first of these files in ``root``, one of which must be there."""
        for place in places:
            if self.exists(root / place):
                return root / place
        option = "--source" if root == self.source else "--run"
        raise InputError(f"{root}: has no {' or '.join(places)}; the graft's README says what {option} is")

    def open(self, path: Path) -> Document:
        """One of the user's files, to read or to edit where it is."""
        if path.resolve() not in self._documents:
            self._documents[path.resolve()] = Document(path, self._content(path))
        return self._documents[path.resolve()]

    def is_stock(self, name: str, path: Path) -> bool:
        """Whether the user's file is the one called ``name`` that the graft was made from."""
        return checksum(self._content(path)) == self.graft.stock.get(name)

    def check(self, name: str, path: Path) -> None:
        if not self.is_stock(name, path):
            raise InputError(
                f"{path}: is not the {name} that the graft was made from. If another graft is applied, undo "
                "it; if this is another release, carry the graft to it with 'tropomech convert SCHEME --host'"
            )

    def copy(self, name: str, path: Path) -> None:
        """Put the graft's copy of ``name`` in the place of the user's file, which must be the stock one."""
        self.check(name, path)
        content = read_bytes(self.folder / name).replace(b"\r\n", b"\n")
        if b"\r\n" in self._content(path):
            content = content.replace(b"\n", b"\r\n")
        if checksum(content) != self.graft.stock[name]:
            self._documents[path.resolve()] = Document(path, content)

    def create(self, path: Path, lines: Iterable[str]) -> None:
        """A new file, and the folders that it needs."""
        if self.exists(path):
            raise InputError(f"{path}: is there already, and the graft would overwrite it; move it")
        self._documents[path.resolve()] = Document(path, "".join(f"{line}\n" for line in lines).encode())

    def changes(self) -> dict[Path, bytes]:
        contents = {document.path: document.content() for document in self._documents.values()}
        return {path: content for path, content in contents.items() if content != self.read(path)}

    def _content(self, path: Path) -> bytes:
        if (content := self.read(path)) is None:
            raise InputError(f"{path}: no such file, and the graft needs it")
        return content
