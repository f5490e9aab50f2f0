"""A site's rate constant is a product of entries of one table."""

from functools import lru_cache

from generator.channels import Rate, at_room
from generator.molecules import molecule as m
from generator.molecules.molecule import Molecule
from generator.protocol import Protocol
from scheme import Law, Term

Site = tuple[tuple[str, float], ...]  # entries, each with its power


def entries(*names: str, power: float = 1.0) -> Site:
    return tuple((name, power) for name in names if power)


@lru_cache(maxsize=100_000)
def site_term(site: Site, section: str, protocol: Protocol) -> Term:
    """An entry that is both published and fitted has the product of the two."""
    tables, scale, n, b = protocol.numbers[section], 1.0, 0.0, 0.0
    for name, power in site:
        values = [tables[table][name] for table in ("published", "fitted") if name in tables.get(table, ())]
        if not values:
            raise KeyError(f"{section} has no entry {name}")
        for value in values:
            term = value if isinstance(value, Term) else Term(value)
            scale, n, b = scale * term.scale**power, n + power * term.law.n, b + power * term.law.b
    return limited(Term(scale, Law(n, float(round(b)))), protocol)


def limited(term: Term, protocol: Protocol) -> Term:
    """Factors that were fitted one at a time can multiply to a rate beyond that of collisions."""
    return min(term, protocol.numbers["collisions"]["fastest_site"], key=at_room)


@lru_cache(maxsize=100_000)
def site_rate(site: Site, section: str, partner: str, what: str, protocol: Protocol) -> Rate:
    return protocol.rate(section, partner, what, site_term(site, section, protocol))


def beyond(mol: Molecule, atom: int, origin: int) -> list[int]:
    return [other for other in mol.skeleton.links[atom] if other != origin]


def acyl_kind(mol: Molecule, atom: int) -> str:
    """Of a carbon with =O. Peracids count as esters."""
    if mol.is_carbonyl(atom):
        return "aldehyde" if mol.hydrogens(atom) else "ketone"
    return "acid" if mol.groups[atom] & m.OH else "pan" if mol.groups[atom] & m.PEROXYNITRATE else "ester"


def oxygen_kind(mol: Molecule, oxygen: int, origin: int) -> str:
    """What a skeleton oxygen is to the carbon ``origin``."""
    (far,) = beyond(mol, oxygen, origin)
    return "peroxide" if mol.skeleton.oxygen[far] else "acyloxy" if mol.groups[far] & m.OXO else "ether"


def ring_substituents(mol: Molecule, ring: tuple[int, ...], atom: int) -> list[tuple[int, str]]:
    """The other substituents of a benzene ring: the steps from ``atom`` (0 to 3), and their kinds."""
    place, skeleton, found = ring.index(atom), mol.skeleton, []
    for i, carbon in enumerate(ring):
        groups, outside = mol.groups[carbon], [n for n in skeleton.links[carbon] if n not in ring]
        if groups:
            kind = "chloro" if groups >= m.CL else "nitro" if groups & m.NITROGEN else "hydroxy"
        elif outside:
            kind = _side_chain(mol, outside[0], carbon)
        else:
            continue
        found.append((min((i - place) % 6, (place - i) % 6), kind))
    return found


def _side_chain(mol: Molecule, atom: int, carbon: int) -> str:
    skeleton, groups = mol.skeleton, mol.groups[atom]
    if skeleton.oxygen[atom]:
        return "ester" if oxygen_kind(mol, atom, carbon) == "acyloxy" else "ether"
    if groups & m.OXO:
        return "carbonyl" if mol.is_carbonyl(atom) else "ester"
    if not skeleton.tetrahedral[atom]:
        return "vinyl" if atom in skeleton.doubled else "methyl"
    if groups & m.OH:
        return "hydroxyalkyl"
    return ("methyl", "ethyl", "isopropyl", "tert_butyl")[len(skeleton.links[atom]) - 1]
