"""Molecules as short byte strings, which are cheap to hold by the million and to send between processes."""

from collections.abc import Callable, Sequence
from functools import cache
from struct import Struct

import numpy as np

from generator.channels import Product
from generator.molecules.compound import Compound, Organic
from generator.molecules.molecule import NITROGEN, UNPAIRED, Molecule
from generator.molecules.skeleton import Skeleton, skeleton
from scheme.species import ELEMENTS

# The numbers of carbons and of atoms, two bytes of groups per atom, the skeleton, and any geometry.
# A Compound has its carbons, a zero and its SMILES. An inorganic species' key is its name.
Key = bytes | str

_END = b"\xff"


@cache
def _packer(own: Skeleton) -> tuple[Callable[..., bytes], bytes]:
    bonds = bytes(number for a, b, order in own.bonds for number in (a, b, int(2 * order)))
    return Struct(f"<BB{len(own.atoms)}H").pack, own.elements.encode() + bonds + _END


def pack(product: Product) -> Key:
    if isinstance(product, str):
        return product
    if isinstance(product, Compound):
        return bytes([product.carbons, 0]) + product.smiles.encode()
    own, groups, geometry = product
    head, tail = _packer(own)
    return head(len(own.carbons), len(groups), *groups) + tail + geometry.encode()


@cache
def _unpacker(tail: bytes, atoms: int) -> tuple[Skeleton, Callable[..., tuple], str]:
    numbers, _, geometry = tail[atoms:].partition(_END)
    triples = zip(numbers[::3], numbers[1::3], numbers[2::3], strict=True)
    bonds = tuple((a, b, twice / 2 if twice % 2 else twice // 2) for a, b, twice in triples)
    return skeleton(tail[:atoms].decode(), bonds), Struct(f"<{atoms}H").unpack_from, geometry.decode()


def is_compound(key: Key) -> bool:
    return isinstance(key, bytes) and key[1] == 0


def unpack(key: bytes) -> Organic:
    if is_compound(key):
        return Compound(key[2:].decode())
    own, groups, geometry = _unpacker(key[2 + 2 * key[1] :], key[1])
    return Molecule(own, groups(key, 2), geometry)


def skeleton_of(key: bytes) -> Skeleton:
    return _unpacker(key[2 + 2 * key[1] :], key[1])[0]


def carbon_count(key: Key) -> int:
    """0 for an inorganic species, CO and CO2 included."""
    return 0 if isinstance(key, str) else key[0]


def contents(keys: Sequence[bytes]) -> np.ndarray:
    """A row per molecule: its carbon atoms, nitrogen atoms and radical centres."""
    sizes = np.array([key[1] or 1 for key in keys], int)
    groups = np.frombuffer(b"".join([key[2 : 2 + 2 * key[1]] or b"\0\0" for key in keys]), "<u2")
    starts = np.cumsum(sizes) - sizes
    counts = [np.add.reduceat(np.bitwise_count(groups & kind), starts) for kind in (NITROGEN, UNPAIRED)]
    found = np.column_stack([[key[0] for key in keys], *counts])
    for row in (row for row, key in enumerate(keys) if is_compound(key)):
        compound = unpack(keys[row])
        found[row, 1:] = compound.formula()[ELEMENTS.index("N")], len(compound.bearing(UNPAIRED))
    return found
