"""Criegee intermediates, excited and stabilised."""

from collections.abc import Iterator

from generator.channels import ALONE, Channel, Products, mix
from generator.molecules.molecule import CRIEGEE, OH, OXO, RADICAL, Molecule
from generator.protocol import Protocol
from generator.rules.abstraction import carbon_hydrogen_rate
from generator.rules.radicals import expel, settle
from scheme.expression import H2O

TERPENE = "terpene"  # in place of the kind of alkene, for a hydrocarbon's double bond at a ring

_OXIDISED = {"SO2": "SO3", "CO": "CO2", "NO": "NO2", "NO2": "NO3"}


def excited(mol: Molecule, alkene: str, protocol: Protocol) -> Products:
    """The products of an intermediate fresh from the ozonolysis of that kind of ``alkene``."""
    (atom,) = mol.bearing(CRIEGEE)
    if mol.groups[atom] != CRIEGEE or mol.skeleton.beside_oxygen[atom]:
        return settle(protocol, mol.swap(atom, CRIEGEE, OXO))  # no source covers one that bears O or N
    if protocol.simplified:
        return _by_alkene(mol, atom, alkene, protocol)
    return _by_structure(mol, atom, protocol)


def _by_structure(mol: Molecule, atom: int, protocol: Protocol) -> Products:
    """Aumont et al. 2005, Table 7. Water turns a stabilised RCHOO into the acid."""
    numbers, skeleton = protocol.numbers["criegee"], mol.skeleton
    if not mol.hydrogens(atom):
        share = numbers["unreactive_CO2"]
        ketone = settle(protocol, mol.swap(atom, CRIEGEE, OXO))
        return _with_oh(mol, atom, protocol) or mix(
            [(1 - share, ketone), (share, loses_co2(mol, atom, protocol))]
        )
    acid = settle(protocol, mol.swap(atom, CRIEGEE, OXO | OH))
    if mol.carbons == 1:
        fates = {
            "stabilised": acid,
            "OH": _with_oh(mol, atom, protocol),
            "CO2": settle(protocol, "CO2", "H2"),
            "CO": settle(protocol, "CO"),
        }
        total = sum(numbers["CH2OO"].values()) or 1
        return mix((numbers["CH2OO"][name] / total, products) for name, products in fates.items())
    (other,) = skeleton.links[atom]
    if mol.is_carbonyl(other) and not mol.hydrogens(other):
        (shifted,) = mol.edit([(atom, CRIEGEE, OXO), (other, OXO, CRIEGEE)])
        return _by_structure(shifted, shifted.bearing(CRIEGEE)[0], protocol)
    if other in skeleton.doubled:
        oh, co2 = 0.0, numbers["vinyl_CO2"]
    elif mol.hydrogens(other) == 3:
        oh, co2 = numbers["CH3CHOO"]["OH"], numbers["CH3CHOO"]["CO2"]
    else:
        oh, co2 = numbers["larger_OH"][: max(1, mol.carbons - 2)][-1], 0.0
    co2 = min(co2, 1 - oh)
    return mix(
        [(1 - oh - co2, acid), (oh, _with_oh(mol, atom, protocol)), (co2, joined(mol, atom, protocol))]
    )


def _by_alkene(mol: Molecule, atom: int, alkene: str, protocol: Protocol) -> Products:
    """Jenkin et al. 1997: both intermediates take the fates of their alkene. Terpenes go by structure."""
    numbers = protocol.numbers["criegee_by_alkene"]
    if alkene != TERPENE:
        stable, oh = numbers[alkene]
    elif mol.carbons == 1:
        stable, oh = numbers["CH2=CH2"]
    else:
        rings = mol.skeleton.rings
        bridgehead = any(atom in ring for ring in rings) and any(
            sum(other in ring for ring in rings) > 1 for other in mol.skeleton.links[atom]
        )
        ketone_oxide = "terpene_bridgehead" if bridgehead else "terpene_R2COO"
        oh = numbers["terpene_RCHOO" if mol.hydrogens(atom) else ketone_oxide]
        stable = 1 - oh
    stable = min(stable, 1 - oh)
    rest = round(1 - stable - oh, 12)
    split = mix([(0.5, loses_co2(mol, atom, protocol)), (0.5, joined(mol, atom, protocol))])
    other = split if mol.carbons > 1 else settle(protocol, "CO")
    return mix([(stable, ((mol, 1.0),)), (oh, _with_oh(mol, atom, protocol) or other), (rest, other)])


def _with_oh(mol: Molecule, atom: int, protocol: Protocol) -> Products:
    """RCHOO gives R + CO + OH. R2COO shifts an H, chosen as OH would choose it; empty if it has none."""
    if mol.carbons == 1:
        return settle(protocol, "HO2", "CO", "OH")
    if mol.hydrogens(atom):
        return settle(protocol, *expel(mol, atom), "CO", "OH")
    rates = {
        n: carbon_hydrogen_rate(mol, n, protocol) for n in mol.skeleton.links[atom] if not mol.groups[n] & OXO
    }
    weights = {n: rate.k298 for n, rate in rates.items() if rate and rate.k298}
    shifted = {n: settle(protocol, *mol.edit([(atom, CRIEGEE, OXO), (n, 0, RADICAL)]), "OH") for n in weights}
    return mix((weight / sum(weights.values()), shifted[n]) for n, weight in weights.items())


def loses_co2(mol: Molecule, atom: int, protocol: Protocol) -> Products:
    """R + R' + CO2."""
    pieces = mol.edit([(other, 0, RADICAL) for other in mol.skeleton.links[atom]], drop=(atom,))
    return settle(protocol, *pieces, "CO2", *["HO2"] * mol.hydrogens(atom))


def joined(mol: Molecule, atom: int, protocol: Protocol) -> Products:
    """R-R' + CO2, where R' may be H."""
    others = list(mol.skeleton.links[atom])
    apart = len(others) == 2 and others[1] not in mol.skeleton.links[others[0]]
    bonds = [(others[0], others[1], 1)] if apart else []
    return settle(protocol, *mol.edit([], *bonds, drop=(atom,)), "CO2")


def stabilised(mol: Molecule, atom: int, protocol: Protocol) -> Iterator[Channel]:
    numbers, carbonyl = protocol.numbers["stabilised_criegee"], mol.swap(atom, CRIEGEE, OXO)
    for partner, oxidised in _OXIDISED.items():
        what = f"Criegee intermediate + {partner}"
        rate = protocol.rate("stabilised_criegee", partner, what, numbers[partner])
        yield Channel(rate, settle(protocol, carbonyl, oxidised))
    with_water = {"H2O": settle(protocol, carbonyl, "H2O2")}
    if mol.hydrogens(atom):
        with_water["H2O_acid"] = settle(protocol, mol.swap(atom, CRIEGEE, OXO | OH))
    for name, products in with_water.items():
        term = numbers[name]._replace(law=numbers[name].law._replace(factor=H2O))
        rate = protocol.rate("stabilised_criegee", ALONE, "Criegee intermediate + H2O", term)
        yield Channel(rate, products)
