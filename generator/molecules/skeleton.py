"""Skeletons: the graph of a molecule's carbon atoms and bridging oxygen atoms.

Millions of species share a few hundred skeletons, so everything that needs graph theory (the canonical
atom order, symmetries, rings, what falls off when a bond breaks) is worked out once per skeleton.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations, islice
from operator import itemgetter

from scheme import InputError

Bond = tuple[int, int, float]  # two atoms and the bond's order
Picker = Callable[[tuple[int, ...]], tuple[int, ...]]

AROMATIC = 1.5
MAX_ORDERINGS = 5000  # 2,2,4,6,6-pentamethylheptane has 72


class Skeleton:
    """Atoms are numbered in canonical order. Equal skeletons are one object: get them from ``skeleton``."""

    def __init__(self, elements: str, bonds: tuple[Bond, ...]) -> None:
        self.elements, self.bonds = elements, bonds
        self.atoms = range(len(elements))
        self.carbons = tuple(atom for atom in self.atoms if elements[atom] == "C")
        self.links = _links(len(elements), bonds)  # per atom, {neighbour: bond order}
        self.free = tuple(
            int((4 if element == "C" else 2) - sum(links.values()))
            for element, links in zip(elements, self.links, strict=True)
        )
        self.oxygen = tuple(element == "O" for element in elements)
        self.beside_oxygen = tuple(any(self.oxygen[other] for other in links) for links in self.links)
        self.aromatic = tuple(AROMATIC in links.values() for links in self.links)
        self.tetrahedral = tuple(
            not oxygen and set(links.values()) <= {1}
            for oxygen, links in zip(self.oxygen, self.links, strict=True)
        )
        self.double_bonds = tuple((a, b) for a, b, order in bonds if order == 2)
        self.triple_bonds = tuple((a, b) for a, b, order in bonds if order == 3)
        self.doubled = {a: b for pair in self.double_bonds for a, b in (pair, pair[::-1])}
        orderings = _canonical(elements, bonds)[1]
        self.symmetries = tuple(_picker(o) for o in orderings if o != list(self.atoms))  # but the identity

    def __reduce__(self) -> tuple:
        return skeleton, (self.elements, self.bonds)

    @cached_property
    def rings(self) -> tuple[tuple[int, ...], ...]:
        """The smallest ring through each bond, with its atoms in order."""
        paths = (self.detour(a, b) for a, b, _ in self.bonds)
        return tuple({frozenset(path): path for path in paths if path}.values())

    @cached_property
    def benzene_rings(self) -> tuple[tuple[int, ...], ...]:
        paths = (path for atom in self.atoms if self.aromatic[atom] for path in self.chains(atom, 5))
        closed = (p for p in paths if all(self.links[p[i]].get(p[i - 1]) == AROMATIC for i in range(6)))
        return tuple({frozenset(ring): ring for ring in closed}.values())

    @cached_property
    def surroundings(self) -> list[tuple[Picker, ...]]:
        """By a number of bonds up to three, and by atom: a function that picks the groups within them."""
        near = [[{atom} for atom in self.atoms]]
        for _ in range(3):
            near.append([own.union(*(self.links[atom] for atom in own)) for own in near[-1]])
        return [tuple(_picker(sorted(own)) for own in level) for level in near]

    @cached_property
    def bridgeheads(self) -> frozenset[int]:
        """The atoms where small rings meet, which can bear no double bond (Bredt's rule)."""
        small = [set(ring) for ring in self.rings if len(ring) < 8]
        shared = (a & b for a, b in combinations(small, 2) if len(a & b) > 2 or min(len(a), len(b)) < 5)
        return frozenset(
            atom
            for common in shared
            for atom in common
            if len(common) > 1 and sum(bool(self.detour(atom, other)) for other in self.links[atom]) > 2
        )

    def detour(self, start: int, end: int) -> tuple[int, ...]:
        """The shortest path between two bonded atoms that avoids their bond; empty outside rings."""
        return self._branch(start, end).get(end, ())

    def branch_size(self, start: int, beyond: int) -> int:
        """How many atoms ``start`` reaches without its bond to ``beyond``, itself included."""
        return len(self._branch(start, beyond))

    @cache  # noqa: B019 (skeletons live for ever)
    def _branch(self, start: int, beyond: int) -> dict[int, tuple[int, ...]]:
        paths: dict[int, tuple[int, ...]] = {start: (start,)}
        for atom in (queue := [start]):
            for other in self.links[atom]:
                if other not in paths and (atom, other) != (start, beyond):
                    paths[other] = (*paths[atom], other)
                    queue.append(other)
        return paths

    @cache  # noqa: B019
    def chains(self, start: int, bonds: int) -> tuple[tuple[int, ...], ...]:
        """Every path of that many bonds from ``start``."""
        if bonds == 0:
            return ((start,),)
        shorter = self.chains(start, bonds - 1)
        return tuple((*path, atom) for path in shorter for atom in self.links[path[-1]] if atom not in path)

    @cache  # noqa: B019
    def rebond(self, changes: tuple[Bond, ...], drop: tuple[int, ...]) -> list[Piece]:
        """The pieces left by new bond orders (0 breaks a bond) and the loss of the atoms in ``drop``.

        An atom number past the last one stands for a new oxygen atom.
        """
        orders = {(min(a, b), max(a, b)): order for a, b, order in (*self.bonds, *changes)}
        bonds = [(a, b, order) for (a, b), order in orders.items() if order and not {a, b} & set(drop)]
        elements = self.elements.ljust(1 + max([0, *(b for _, b in orders)]), "O")
        return pieces(elements, bonds, drop)


Piece = tuple[Skeleton, tuple[Picker, ...]]  # with each way of putting the old atoms in its order


@cache
def skeleton(elements: str, bonds: tuple[Bond, ...]) -> Skeleton:
    return Skeleton(elements, bonds)


def pieces(elements: str, bonds: Sequence[Bond], drop: Sequence[int] = ()) -> list[Piece]:
    """The connected parts of a graph in any atom order."""
    links, seen, found = _links(len(elements), bonds), set(drop), []
    for start in range(len(elements)):
        if start in seen:
            continue
        for atom in (members := [start]):
            members += [other for other in links[atom] if other not in members]
        seen.update(members)
        place = {atom: i for i, atom in enumerate(members)}
        own = tuple((place[a], place[b], order) for a, b, order in bonds if a in place)
        form, orderings = _canonical("".join(elements[atom] for atom in members), own)
        found.append((skeleton(*form), tuple(_picker([members[i] for i in order]) for order in orderings)))
    return found


def _links(count: int, bonds: Sequence[Bond]) -> tuple[dict[int, float], ...]:
    links: tuple[dict[int, float], ...] = tuple({} for _ in range(count))
    for a, b, order in bonds:
        links[a][b] = links[b][a] = order
    return links


def _picker(atoms: Sequence[int]) -> Picker:
    return itemgetter(*atoms) if len(atoms) > 1 else itemgetter(slice(atoms[0], atoms[0] + 1))


@cache
def _canonical(
    elements: str, bonds: tuple[Bond, ...]
) -> tuple[tuple[str, tuple[Bond, ...]], list[list[int]]]:
    """The least renumbering of a connected graph, and every atom order that gives it."""
    links = _links(len(elements), bonds)
    colours = [len(links[atom]) + 10 * (element == "O") for atom, element in enumerate(elements)]
    orderings = list(islice(_orderings(links, colours), MAX_ORDERINGS + 1))
    if len(orderings) > MAX_ORDERINGS:
        raise InputError(f"a skeleton with over {MAX_ORDERINGS} symmetries is not covered")
    forms: dict[tuple[str, tuple[Bond, ...]], list[list[int]]] = {}
    for ordering in orderings:
        place = {atom: i for i, atom in enumerate(ordering)}
        renumbered = sorted((min(place[a], place[b]), max(place[a], place[b]), o) for a, b, o in bonds)
        forms.setdefault(("".join(elements[i] for i in ordering), tuple(renumbered)), []).append(ordering)
    return min(forms), forms[min(forms)]


def _orderings(links: Sequence[dict[int, float]], colours: list[int]) -> Iterator[list[int]]:
    """Colour atoms by their neighbours' colours until nothing changes, then break each tie both ways."""
    count = 0
    while count < (count := len(set(colours))):
        marks = [
            (c, sorted((colours[n], o) for n, o in own.items()))
            for c, own in zip(colours, links, strict=True)
        ]
        ranked = sorted(marks)
        colours = [ranked.index(mark) for mark in marks]
    tied = min((colour for colour in colours if colours.count(colour) > 1), default=None)
    if tied is None:
        yield sorted(range(len(colours)), key=colours.__getitem__)
    for atom, colour in enumerate(colours):
        if colour == tied:
            yield from _orderings(links, [2 * c + (other != atom) for other, c in enumerate(colours)])
