"""Reading a scheme in whichever format its content shows: downloads arrive with any extension."""

import re
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path

from scheme.edit import with_inorganic_products
from scheme.formats import annotations
from scheme.formats.drafts.builder import build_scheme, with_species_table
from scheme.formats.drafts.draft import Draft
from scheme.formats.drafts.species_table import table_beside
from scheme.formats.f0am import reader as f0am
from scheme.formats.facsimile.model_folder import mechanism_of
from scheme.formats.facsimile.reader import read_facsimile
from scheme.formats.gecko import reader as gecko
from scheme.formats.kpp.reader import read_kpp
from scheme.formats.micm.reader import read_micm
from scheme.hosts import IN_MUSICA, MODELS, families, model_named
from scheme.hosts.common.host import Host, HostMechanism
from scheme.hosts.common.model import Model
from scheme.model import Scheme
from scheme.photolysis import known_version
from scheme.support.errors import InputError
from scheme.support.jobs import no_garbage_collection
from scheme.support.text import read_bytes, read_text

_FLAGS = re.MULTILINE | re.IGNORECASE
_KPP = re.compile(r"^[ \t]*#[ \t]*(EQUATIONS|DEFVAR|INCLUDE|MODEL|INLINE)\b", _FLAGS)
_MICM = re.compile(r"\A\s*\{\s*\"|^reactions *:", re.MULTILINE)
_FACSIMILE = re.compile(r"(^|;)[ \t]*%", _FLAGS)


def read_scheme(
    path: str | PathLike[str],
    *,
    mcm_version: str | None = None,
    species_table: str | PathLike[str] | None = None,
) -> Scheme:
    """Read a mechanism as its file has it. ``load_scheme`` also makes it ready to run.

    Parameters
    ----------
    path : path
        A .mech, FACSIMILE, KPP, F0AM, GECKO-A, MICM, MusicBox or 3-D model's file, or an AtChem2 folder.
    mcm_version : {"3.1", "3.2", "3.3.1"}, optional
        Selects the photolysis parameters, and any coefficient that the file leaves undefined. By default
        it is detected.
    species_table : path, optional
        A table of structures. The default is ``<stem>_species.tsv`` beside a text file.

    Returns
    -------
    Scheme
        Its ``provenance.notes`` list all that was assumed or left out.

    Examples
    --------
    >>> _ = write_scheme(scheme, "ethane.fac")
    >>> read_scheme("ethane.fac").precursors
    ('C2H6',)
    """
    path, table = Path(path), Path(species_table) if species_table else None
    path = mechanism_of(path) or path
    mcm_version = known_version(mcm_version) if mcm_version else None
    start = read_bytes(path, 4)
    if start == b"PK\x03\x04" or (path.suffix == ".mech" and b"PK\x03\x04".startswith(start)):
        return _read_native(path, mcm_version, table)
    return _read_text(path, mcm_version, table)[1]


def open_host(path: str | PathLike[str]) -> Host:
    """``path`` is the mechanism. Its other files are beside it, or where the model's source has them."""
    mechanism = read_host(path)
    return model_named(mechanism.host).editor(mechanism)


def read_host(path: str | PathLike[str]) -> HostMechanism:
    """A reaction of the scheme has the ``line`` of the one in ``reactions`` that it came from."""
    draft, scheme = _read_text(Path(path), None, None)
    if not draft.host:
        raise InputError(f"{path}: not a mechanism of {_either(MODELS)}")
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
    return annotations.read(_draft(path, read_text(path)))


def _draft(path: Path, text: str) -> Draft:
    if f0am.SIGNATURE.search(text):
        return f0am.read_f0am(path, text)
    if _KPP.search(text):
        return read_kpp(path, text, {m.signature: partial(_read_as, m) for m in MODELS if m.uses_kpp})
    for model in MODELS:
        if not model.uses_kpp and model.signature.search(text):
            _read_as(model, draft := Draft(path, fortran=True))
            return draft
    if gecko.SIGNATURE.search(text):
        return gecko.read_gecko(path, text)
    if _MICM.search(text):
        return read_micm(path, text, IN_MUSICA.editor.TITLE, IN_MUSICA.coded_rates(), IN_MUSICA.frequencies)
    if _FACSIMILE.search(text):
        return read_facsimile(path, text)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if re.match(r"\s*<(!doctype|html)", text, re.IGNORECASE):
        raise InputError(f"{path}: a web page, not a mechanism; download the file itself")
    hosts = _either([model for model in MODELS if not model.uses_kpp])
    formats = f"FACSIMILE, KPP, F0AM, GECKO-A, MICM, MusicBox, {hosts}"
    raise InputError(f"{path}: holds no reactions in {formats} format")


def _read_as(model: Model, draft: Draft) -> None:
    draft.host = model.name
    model.read(draft, families())


def _either(models: Sequence[Model]) -> str:
    *others, last = (model.editor.TITLE for model in models)
    return f"{', '.join(others)} or {last}"
