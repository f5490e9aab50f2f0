"""Structures that lie outside what a protocol's rules were fitted to."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from generator.channels import ALONE
from generator.measured import measurements
from generator.molecules import molecule as m
from generator.molecules.compound import Compound, Organic
from generator.molecules.molecule import Molecule
from generator.protocol import Protocol
from generator.rules.alkenes import dienes, ends, furan_ring

ALL = ("OH", "O3", "NO3")


class _Kind(NamedTuple):
    what: str
    holds: Callable[[Molecule], bool]
    early: tuple[str, ...]  # the partners whose estimates are in doubt under the rules of 2003 to 2005
    modern: tuple[str, ...]


def _is_furan(mol: Molecule) -> bool:
    return any(furan_ring(mol, atom) for atom in mol.skeleton.doubled)


def _is_odd_furan(mol: Molecule) -> bool:
    skeleton = mol.skeleton
    fused = any(len(r) == 5 and any(skeleton.aromatic[n] for n in r) for r in skeleton.rings)
    plain = not any(mol.groups) and len(skeleton.double_bonds) == 2
    return (_is_furan(mol) and not plain) or (fused and any(skeleton.oxygen) and bool(skeleton.doubled))


def _has_vinyl_oxygen(mol: Molecule) -> bool:
    return any(
        mol.skeleton.beside_oxygen[atom] and not furan_ring(mol, atom) for atom in mol.skeleton.doubled
    )


def _ring_oxygens(mol: Molecule) -> int:
    """The most OH and OR groups on one benzene ring."""
    skeleton = mol.skeleton
    counts = (
        sum(bool(mol.groups[n] & m.OH) or skeleton.beside_oxygen[n] for n in r)
        for r in skeleton.benzene_rings
    )
    return max(counts, default=0)


def _ring_sizes(mol: Molecule) -> list[int]:
    """Of the rings that hold a C=C, furans apart."""
    bonds = (bond for bond in mol.skeleton.double_bonds if not furan_ring(mol, bond[0]))
    return [len(ring) for bond in bonds if (ring := mol.skeleton.detour(*bond))]


def _is_strained(mol: Molecule) -> bool:
    skeleton = mol.skeleton
    beside = any(skeleton.bridgeheads.intersection(skeleton.links[atom]) for atom in skeleton.doubled)
    return beside or any(not 4 < size < 9 for size in _ring_sizes(mol))


def _is_polyene(mol: Molecule) -> bool:
    """With more conjugation than a plain diene or enal has."""
    paired = {atom for chain in dienes(mol) for atom in chain}
    lone = (
        bond for bond in mol.skeleton.double_bonds if bond[0] not in paired and not furan_ring(mol, bond[0])
    )
    return any(end.vinyls for bond in lone for end in ends(mol, bond))


def _has_carbonyls(mol: Molecule, between: Callable[[tuple[int, ...]], bool], bonds: int) -> bool:
    paths = (path for atom in mol.bearing(m.OXO) for path in mol.skeleton.chains(atom, bonds))
    return any(mol.is_carbonyl(p[0]) and mol.is_carbonyl(p[-1]) and between(p) for p in paths)


def _is_quinone(mol: Molecule) -> bool:
    skeleton = mol.skeleton
    return _has_carbonyls(mol, lambda p: p[1] in skeleton.doubled and bool(skeleton.detour(*p[:2])), 3)


def _is_acetal(mol: Molecule) -> bool:
    skeleton = mol.skeleton
    plain = (atom for atom in skeleton.carbons if not mol.groups[atom])
    return any(sum(skeleton.oxygen[n] for n in skeleton.links[atom]) > 1 for atom in plain)


def _is_bridged_alkoxy(mol: Molecule) -> bool:
    skeleton = mol.skeleton
    rings = [r for r in skeleton.rings if skeleton.bridgeheads.intersection(r)]
    return not any(skeleton.oxygen) and any(atom in ring for atom in mol.bearing(m.OXY) for ring in rings)


_KINDS = (
    _Kind("a furan ring", _is_furan, ALL, ()),
    _Kind("a furan with more than alkyl groups", _is_odd_furan, ALL, ALL),
    _Kind("oxygen on a double bond", _has_vinyl_oxygen, ALL, ()),
    _Kind("two oxygens on a benzene ring", lambda mol: _ring_oxygens(mol) > 1, ALL, ()),
    _Kind("three oxygens on a benzene ring", lambda mol: _ring_oxygens(mol) > 2, (), ALL),
    _Kind("a double bond strained by a ring", _is_strained, ("O3",), ("O3",)),
    _Kind("a double bond in a ring", lambda mol: _ring_sizes(mol) not in ([], [6]), ("O3",), ()),
    _Kind("conjugation beyond a diene's", _is_polyene, ALL, ALL),
    _Kind("a quinone", _is_quinone, ALL, ALL),
    _Kind(
        "a 1,3-dicarbonyl",
        lambda mol: _has_carbonyls(mol, lambda p: mol.hydrogens(p[1]) > 0, 2),
        ("OH",),
        ("OH",),
    ),
    _Kind("an acetal", _is_acetal, ("OH",), ()),
    _Kind("chlorine", lambda mol: max(mol.groups) >= m.CL, (), ("OH",)),
    _Kind("three or more functional groups", lambda mol: sum(map(bool, mol.groups)) > 2, ALL[:1], ALL[:1]),
    _Kind("an alkoxy radical on a bridged ring", _is_bridged_alkoxy, (ALONE,), (ALONE,)),
)


def cautions(mol: Organic, name: str, protocol: Protocol) -> Iterator[str]:
    """A sentence for each kind of structure whose rates are estimated, not measured."""
    measured = measurements(mol, protocol)
    if isinstance(mol, Compound):
        rate = "" if "OH" in measured else " and an estimated rate with OH (see --measured)"
        yield f"{name}: has a short scheme, with rough products{rate}."
        return
    told = set(ALL if mol.bearing(m.UNPAIRED) else ())
    for kind in _KINDS:
        doubted = kind.modern if protocol.modern else kind.early
        partners = [partner for partner in doubted if partner not in measured and partner not in told]
        if partners and kind.holds(mol):
            told.update(partners)
            which = "its fates" if partners == [ALONE] else f"its rate with {', '.join(partners)}"
            hint = "--protocol modern or " * (not protocol.modern and not kind.modern)
            yield (
                f"{name}: the {protocol.name} rules were not fitted to {kind.what}, so {which} may be "
                f"far off; use {hint}--measured."
            )
