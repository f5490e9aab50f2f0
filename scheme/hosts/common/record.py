"""What a graft's folder says of itself, so that it can be applied later and on another machine."""

import hashlib
from codecs import BOM_UTF8
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from scheme.hosts.common.host import NewSpecies
from scheme.support.errors import InputError
from scheme.support.text import read_text

FOLDER, RECORD = "host", "graft.json"
INVENTORY = "inventory"  # the key of a mixture's split among the ``facts``, and its name for --emit


class Record(BaseModel, frozen=True, ser_json_inf_nan="constants"):
    """All names are spelt as the host's files spell them."""

    format_version: Literal[1] = 1
    host: str  # the name of its Model
    mechanism: str  # the name of the file that was given as --host
    vocs: list[str]
    removed: list[str]  # species; a new one may have the name of a removed one
    species: list[NewSpecies]
    stock: dict[str, str]  # by file name: the checksum of the file that the graft was made from
    grafted: dict[str, str]  # and that of its edited copy
    commands: list[str]  # that rebuild the host
    facts: dict[str, Any]  # what else this host's ``install`` needs: ``Edit.facts``

    @property
    def added(self) -> list[NewSpecies]:
        """The VOCs that the host lacked, and so has no emissions of."""
        return [new for new in self.species if new.name in self.vocs and new.name not in self.removed]

    @property
    def gone(self) -> list[str]:
        """The names that the host no longer has."""
        return sorted(set(self.removed) - {new.name for new in self.species})


def checksum(content: bytes) -> str:
    """The same for a copy that was saved on Windows."""
    return hashlib.sha256(content.removeprefix(BOM_UTF8).replace(b"\r\n", b"\n")).hexdigest()


def read_record(folder: Path) -> tuple[Path, Record]:
    """``folder`` is the output of a graft, or its ``host/``. Returns the latter too."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; name the one that a graft was written to")
    folder = folder / FOLDER if (folder / FOLDER).is_dir() else folder
    if not (path := folder / RECORD).is_file():
        raise InputError(
            f"{folder}: has no {RECORD}, so it is not a graft that can be applied. One made by tropomech 0.1 "
            "does not say which files it was made from: follow its README.md, or make it again with "
            "'tropomech convert SCHEME --host FILE'"
        )
    try:
        return folder, Record.model_validate_json(read_text(path))
    except ValidationError as error:
        first = error.errors()[0]
        key = "".join(f"{part}: " for part in first["loc"])
        raise InputError(f"{path}: is damaged, or is of a later version: {key}{first['msg']}") from None
