"""KPP's #FAMILIES, such as POx: members that are gone, and species that should be members."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reference_mechs.contents import Contents
from scheme.checks.findings import Finding
from scheme.checks.ledger import BALANCED, Ledger
from scheme.checks.species import gone
from scheme.roles import peroxy_radicals

MISSING = "missing from a family"
_FEWEST = 3  # members of a kind, for a family to be one of that kind
_ALL, _MANY = 0.8, 1 / 3  # shares of a kind: a family is meant to hold it all, or holds its like


class Family(NamedTuple):
    members: dict[str, float]  # the weight of each, by the scheme's name
    source: str


def read_families(ledger: Ledger, contents: Contents | None) -> dict[str, Family]:
    families: dict[str, Family] = {}
    for entry in contents.entries if contents else ():
        if entry.kind == "family":
            family = families.setdefault(entry.name, Family({}, entry.source))
            family.members[ledger.scheme.spelt(entry.field)] = float(entry.value)
    return families


def gone_members(ledger: Ledger, families: dict[str, Family]) -> Iterator[Finding]:
    scheme = ledger.scheme
    reacting = scheme.reacting(np.arange(scheme.n_reactions))
    present = {*scheme.species.names_of(reacting), *(ledger.names[i] for i in np.unique(ledger.net.indices))}
    for title, (members, source) in families.items():
        yield from (gone(name, title, source) for name in members if not {name, name.upper()} & present)


def missing_members(ledger: Ledger, families: dict[str, Family]) -> Iterator[Finding]:
    species = ledger.scheme.species
    for title, (members, source) in families.items():
        missing: dict[str, tuple[str, bool]] = {}
        inside = species.mask(members)
        for kind, alike, sole in _kinds(ledger):
            held = int((alike & inside).sum())
            share = held / max(alike.sum(), 1)
            meant = share >= _ALL and held >= _ALL * inside.sum()
            if held >= _FEWEST and (meant or (share >= _MANY and not sole)):
                for name in species.names_of(alike & ~inside):
                    missing.setdefault(name, (f"which holds {held} other {kind}", not meant))
        # The production and the loss of one family, as POx and LOx, must count the same species.
        twin = {"P": "L", "L": "P"}.get(title[0], "") + title[1:]
        if twin in families and title[0] in "PL" and members.keys() & families[twin].members:
            for name, weight in families[twin].members.items():
                if name not in members and name in species:
                    missing[name] = (f"though {twin} has it", False)
                elif weight > members.get(name, weight):
                    missing[name] = (f"with the weight {weight:g} that {twin} gives it", False)
        for name, (cause, usual) in missing.items():
            yield Finding(MISSING, name, f"it is not in {title}, {cause}", source, usual, (title, name))


def dropped_members(ledger: Ledger, old: dict[str, Family], new: dict[str, Family]) -> Iterator[Finding]:
    """Those that an edit took out of a family, though they still react."""
    reacting = {ledger.names[i] for i in np.unique(ledger.net.indices)}
    for title in (title for title in new if title in old):
        for name in old[title].members:
            if name in reacting and name not in new[title].members:
                detail = f"it was taken out of {title}, but is still in the reactions"
                yield Finding(MISSING, name, detail, new[title].source, about=(title, name))


def _kinds(ledger: Ledger) -> Iterator[tuple[str, np.ndarray, bool]]:
    """(name, mask of species, whether it counts only for a family of that kind alone)."""
    scheme = ledger.scheme
    holds = {element: ledger.atoms[element][: scheme.n_species] > 0 for element in BALANCED}
    yield "peroxy radicals", peroxy_radicals(scheme), False
    yield "organic nitrates", holds["N"] & ~scheme.species.inorganic, False
    for element in ("N", "S", "Cl", "Br", "I"):
        yield f"compounds of {BALANCED[element]}", holds[element], True
        yield f"inorganic compounds of {BALANCED[element]}", holds[element] & scheme.species.inorganic, True
