"""Molecules: a skeleton, and for each of its atoms the functional groups that it bears.

This is the bond matrix and group vector of Aumont et al. (2005, Fig. 3). An atom's groups are bits of
one integer, and hydrogen fills the remaining valences. An acid is ``OXO | OH``, a PAN is
``OXO | PEROXYNITRATE``, and an ester is an ``OXO`` carbon beside a skeleton oxygen.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

from generator.molecules.skeleton import Bond, Piece, Skeleton

OXO = 1  # =O
OH = 2
OOH = 4
NITRATE = 8  # -ONO2
PEROXYNITRATE = 16  # -OONO2
NITRO = 32  # -NO2
PEROXY = 64  # -OO.
OXY = 128  # -O.
RADICAL = 256  # an unpaired electron on the carbon itself
CRIEGEE = 512  # =OO
CL = 1024  # the only group that a carbon may bear more than once: groups // CL is the count

UNPAIRED = PEROXY | OXY | RADICAL | CRIEGEE
NITROGEN = NITRATE | PEROXYNITRATE | NITRO

_OXYGENS = {OXO: 1, OH: 1, OOH: 2, NITRATE: 3, PEROXYNITRATE: 4, NITRO: 2, PEROXY: 2, OXY: 1, CRIEGEE: 2}

Change = tuple[int, int, int]  # at this atom, take away these groups and add those


def each_group(groups: int) -> list[int]:
    return [1 << bit for bit in range(10) if groups >> bit & 1] + [CL] * (groups // CL)


@cache
def valence(groups: int) -> int:
    return sum(2 if group in (OXO, CRIEGEE) else 1 for group in each_group(groups))


@cache
def _replaced(groups: int, old: int, new: int) -> int:
    left = groups - old
    if left & new & OH:  # a gem-diol loses water
        return _replaced(left, OH, new - OH + OXO)
    if left & new % CL or groups & old % CL != old % CL:
        raise ValueError(f"cannot replace the groups {old} by {new} in {groups}")
    return left + new


@cache
def _atoms(groups: int) -> tuple[int, int, int, int]:
    """H (less those that the groups displace), N, O and Cl."""
    each = each_group(groups)
    hydrogens = each.count(OH) + each.count(OOH) - valence(groups)
    return hydrogens, (groups & NITROGEN).bit_count(), sum(_OXYGENS.get(g, 0) for g in each), groups // CL


class Molecule(NamedTuple):
    """Always in canonical form, so equal structures compare equal."""

    skeleton: Skeleton
    groups: tuple[int, ...]
    geometry: str = ""  # the SMILES of a cis or trans precursor; products have no stereochemistry

    @property
    def carbons(self) -> int:
        return len(self.skeleton.carbons)

    def hydrogens(self, atom: int) -> int:
        return self.skeleton.free[atom] - valence(self.groups[atom])

    def bearing(self, groups: int) -> list[int]:
        """The atoms that bear any of ``groups``."""
        if not reduce(or_, self.groups) & groups:
            return []
        return [atom for atom, own in enumerate(self.groups) if own & groups]

    def is_carbonyl(self, atom: int) -> bool:
        """True for the C=O of an aldehyde or a ketone, not for that of an acid, an ester or a PAN."""
        return self.groups[atom] == OXO and not self.skeleton.beside_oxygen[atom]

    def is_aldehyde(self, atom: int) -> bool:
        return self.is_carbonyl(atom) and self.hydrogens(atom) > 0

    def is_hydrocarbon(self) -> bool:
        return not any(self.groups) and not any(self.skeleton.oxygen)

    def formula(self) -> tuple[int, ...]:
        """Counts of C, H, N, O, S, Cl and Br, as in ``scheme.species.ELEMENTS``."""
        hydrogens, nitrogens, oxygens, chlorines = map(sum, zip(*map(_atoms, self.groups), strict=True))
        bridges = len(self.groups) - self.carbons
        hydrogens += sum(self.skeleton.free)
        return self.carbons, hydrogens, nitrogens, oxygens + bridges, 0, chlorines, 0

    def swap(self, atom: int, old: int, new: int) -> Molecule:
        """The molecule with the groups ``new`` in place of ``old``; 0 stands for hydrogen."""
        skeleton, groups, _ = self
        changed = list(groups)
        changed[atom] = _replaced(groups[atom], old, new)
        least = groups = tuple(changed)
        for turn in skeleton.symmetries:
            if (turned := turn(groups)) < least:
                least = turned
        return tuple.__new__(Molecule, (skeleton, least, ""))  # the generator's hottest line

    def edit(self, changes: Sequence[Change], *bonds: Bond, drop: tuple[int, ...] = ()) -> list[Molecule]:
        """The pieces left by several swaps and by what ``Skeleton.rebond`` does."""
        groups = [*self.groups, 0, 0]  # room for new oxygen atoms
        for atom, old, new in changes:
            groups[atom] = _replaced(groups[atom], old, new)
        return assemble(self.skeleton.rebond(bonds, drop), tuple(groups))


def assemble(pieces: Sequence[Piece], groups: tuple[int, ...]) -> list[Molecule]:
    found = []
    for skeleton, picks in pieces:
        least = picks[0](groups)
        for pick in picks[1:]:
            least = min(least, pick(groups))
        found.append(tuple.__new__(Molecule, (skeleton, least, "")))
    return found
