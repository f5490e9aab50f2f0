"""Reading a scheme in whichever format its content shows: downloads arrive with any extension."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from scheme.edit import with_inorganic_products
from scheme.formats import annotations
from scheme.formats.cam.reader import read_cam
from scheme.formats.cmaq.reader import read_cmaq
from scheme.formats.drafts.builder import build_scheme, with_species_table
from scheme.formats.drafts.draft import Draft, Equation
from scheme.formats.drafts.species_table import table_beside
from scheme.formats.f0am import reader as f0am
from scheme.formats.facsimile.model_folder import mechanism_of
from scheme.formats.facsimile.reader import read_facsimile
from scheme.formats.kpp.reader import read_kpp
from scheme.formats.micm.reader import read_micm
from scheme.model import Scheme
from scheme.photolysis import known_version
from scheme.support.errors import InputError
from scheme.support.jobs import no_garbage_collection
from scheme.support.text import read_bytes, read_text

_FLAGS = re.MULTILINE | re.IGNORECASE
_READERS = (
    (f0am.SIGNATURE, f0am.read_f0am),
    (re.compile(r"^[ \t]*#[ \t]*(EQUATIONS|DEFVAR|INCLUDE|MODEL|INLINE)\b", _FLAGS), read_kpp),
    (re.compile(r"^[ \t]*REAC[A-Z \t]*\[[ \t]*(CM|PP)", _FLAGS), read_cmaq),
    (re.compile(r"^[ \t]*SOLUTION[ \t]*$", _FLAGS), read_cam),
    (re.compile(r"\A\s*\{\s*\"|^reactions *:", re.MULTILINE), read_micm),
    (re.compile(r"(^|;)[ \t]*%", _FLAGS), read_facsimile),
)


def read_scheme(
    path: str | PathLike[str],
    *,
    mcm_version: str | None = None,
    species_table: str | PathLike[str] | None = None,
) -> Scheme:
    """Read a .mech, FACSIMILE, KPP, F0AM, MICM, MusicBox, CMAQ or CAM file, or an AtChem2 model folder.

    ``mcm_version`` ("3.1", "3.2" or "3.3.1") selects the photolysis parameters and any coefficient
    that the file leaves undefined; by default it is detected. ``species_table`` gives structures, and
    defaults to ``<stem>_species.tsv`` beside a text file. ``provenance.notes`` lists all that was
    assumed or left out, and ``provenance.inputs`` the SHA-256 of each file read.
    """
    path, table = Path(path), Path(species_table) if species_table else None
    path = mechanism_of(path) or path
    mcm_version = known_version(mcm_version) if mcm_version else None
    start = read_bytes(path, 4)
    if start == b"PK\x03\x04" or (path.suffix == ".mech" and b"PK\x03\x04".startswith(start)):
        return _read_native(path, mcm_version, table)
    return _read_text(path, mcm_version, table)[1]


class HostMechanism(NamedTuple):
    """A 3-D model's mechanism, with what it takes to edit its files in place."""

    scheme: Scheme
    host: str  # geos-chem, cmaq, wrf-chem or cam-chem
    files: Sequence[Path]  # the one that was named, and the companions that were read
    reactions: Sequence[Equation]  # all of them, in the file's order and spelling, with their lines
    names: Mapping[str, str]  # the scheme's name for each species: the file's


def read_host(path: str | PathLike[str]) -> HostMechanism:
    """A reaction of the scheme has the ``line`` of the one in ``reactions`` that it came from."""
    draft, scheme = _read_text(Path(path), None, None)
    if not draft.host:
        raise InputError(f"{path}: not a mechanism of GEOS-Chem, CMAQ, WRF-Chem or CAM-chem")
    written = [name for e in draft.written for _, name in (*e.reactants, *e.products)]
    renamed = scheme.provenance.renamed
    own = {renamed.get(name.upper(), name).upper(): name for name in (*written, *draft.spellings)}
    names = {name: own[name.upper()] for name in scheme.species.names}
    return HostMechanism(scheme, draft.host, [draft.path, *draft.files], draft.written, names)


def _read_text(path: Path, mcm_version: str | None, table: Path | None) -> tuple[Draft, Scheme]:
    try:
        with no_garbage_collection():
            draft = read_draft(path)
            scheme = build_scheme(draft, mcm_version, table or table_beside(path))
        return draft, with_inorganic_products(scheme)
    except InputError as error:  # a message quotes the file, whose words may be of any length and kind
        message = re.sub(r"[^\s/]{100,}", lambda word: f"{word[0][:80]}...", str(error))
        raise InputError("".join(c if c.isprintable() else " " for c in message[:900])) from None


def _read_native(path: Path, mcm_version: str | None, table: Path | None) -> Scheme:
    from scheme.formats.mech import read_mech  # pyarrow is slow to import

    scheme = read_mech(path)
    if mcm_version and mcm_version != scheme.provenance.mcm_version:
        scheme = scheme.noted(
            [f"{path}: holds its own photolysis parameters, so MCM v{mcm_version} is not applied"]
        )
    return with_inorganic_products(with_species_table(scheme, table) if table else scheme)


def read_draft(path: Path) -> Draft:
    text = read_text(path)
    for signature, reader in _READERS:
        if signature.search(text):
            return annotations.read(reader(path, text))
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if re.match(r"\s*<(!doctype|html)", text, re.IGNORECASE):
        raise InputError(f"{path}: a web page, not a mechanism; download the file itself")
    raise InputError(
        f"{path}: holds no reactions in FACSIMILE, KPP, F0AM, MICM, MusicBox, CMAQ or CAM format"
    )
