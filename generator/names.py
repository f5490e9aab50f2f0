"""Names: of the VOCs that users ask for, and of the species that the generator makes."""

import re
import string
from functools import cache, lru_cache
from hashlib import blake2b
from itertools import product
from typing import NamedTuple

from generator.molecules import molecule as m
from generator.molecules.compound import Organic
from generator.molecules.smiles import NotCovered, read_organic, write_smiles
from generator.parameters import DATA
from scheme import InputError
from scheme.support.errors import did_you_mean
from scheme.support.text import read_table

SMILES_PREFIX = "smiles="

# The first that a molecule has marks its name.
_MARKS = {
    m.OXO | m.PEROXY: "CO3",
    m.PEROXY: "O2",
    m.OXY: "O",
    m.CRIEGEE: "OO",
    m.PEROXYNITRATE: "PAN",
    m.NITRATE: "NO3",
    m.OOH: "OOH",
}


class _Tables(NamedTuple):
    by_name: dict[str, Organic]  # species names and common names, as _spelling gives them
    names: dict[Organic, str]
    emitted: frozenset[Organic]
    common: list[Organic]


def _spelling(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().lower().replace("\u03b1", "alpha").replace("\u03b2", "beta"))


@cache
def _tables() -> _Tables:
    rows = read_table(DATA / "names.csv", ["name", "smiles", "emitted", "common_names"])
    found = [(row, read_organic(row["smiles"])) for row in rows]
    return _Tables(
        {
            _spelling(name): mol
            for row, mol in found
            for name in (row["name"], *row["common_names"].split(";"))
            if name
        },
        {mol: row["name"] for row, mol in found},
        frozenset(mol for row, mol in found if row["emitted"]),
        [mol for row, mol in found if row["common_names"] and not mol.bearing(m.UNPAIRED | m.PEROXYNITRATE)],
    )


def known_names() -> dict[Organic, str]:
    return _tables().names


def emitted() -> frozenset[Organic]:
    """The VOCs of MCM v3."""
    return _tables().emitted


def common_vocs() -> list[Organic]:
    """The molecules that have a common name."""
    return _tables().common


def named(name: str) -> Organic | None:
    """The structure with that common name or species name, in any case."""
    return _tables().by_name.get(_spelling(name))


def read_voc(text: str) -> Organic:
    """A common name, an MCM name or a SMILES string. Names win; ``smiles=`` forces a structure."""
    text = text.strip()
    if text.lower().startswith(SMILES_PREFIX):
        return read_organic(text[len(SMILES_PREFIX) :])
    if text == "CO":
        raise NotCovered("CO is carbon monoxide, which is not a VOC; for methanol write smiles=CO")
    if mol := named(text):
        return mol
    try:
        return read_organic(text)
    except NotCovered:
        raise
    except InputError:
        hint = did_you_mean(_spelling(text[:80]), _tables().by_name)
        raise InputError(f"{text[:80]!r} is neither a known VOC nor a valid SMILES string{hint}") from None


def derived_name(mol: Organic, smiles: str, attempt: int = 0) -> str:
    """Carbon number, class and a hash of the structure, such as C7O2_K3F09ZQ1A: the same in every scheme."""
    number = int.from_bytes(blake2b((smiles + " " * attempt).encode(), digest_size=8).digest())
    triples = _triples()
    number, first = divmod(number, len(triples))
    number, second = divmod(number, len(triples))
    digits = triples[first] + triples[second] + triples[number % len(triples)]
    return f"C{mol.carbons}{_mark(frozenset(mol.groups))}_{digits}"


@cache
def _triples() -> list[str]:
    """Three of these make the hash, which with the longest prefix makes 16 characters."""
    return [c + b + a for a, b, c in product(string.digits + string.ascii_uppercase, repeat=3)]


@lru_cache(maxsize=10_000)
def _mark(present: frozenset[int]) -> str:
    return next(
        (mark for groups, mark in _MARKS.items() if any(own & groups == groups for own in present)), ""
    )


def species_name(mol: Organic) -> str:
    return known_names().get(mol) or derived_name(mol, write_smiles(mol))
