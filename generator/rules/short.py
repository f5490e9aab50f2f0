"""Short schemes, for the structures that are a ``Compound``. The rules and numbers are in data/short.toml.

An oxidant attacks a site, and the radical that it leaves follows the first fate that fits, again and again.
Each piece that the full rules cover is handed to them. In between, a radical is drawn as a closed shell
with ``*`` in place of its unpaired electron, so that RDKit keeps count of the hydrogens.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from rdkit import Chem, rdBase
from rdkit.Chem import rdChemReactions

from generator.channels import LIGHT, Channel, Products, above, at_room, by_partner, merged
from generator.molecules.compound import Compound
from generator.molecules.molecule import OOH, PEROXY
from generator.molecules.smiles import NotCovered, read_smiles
from generator.protocol import Protocol
from generator.rules import peroxy
from generator.rules.radicals import settle
from scheme import Term
from scheme.structure import canonical, matches, molecule, pattern

_SMALL = {
    **{"*O": "OH", "*OO": "HO2", "*Cl": "CL", "O=C=O": "CO2", "[C-]#[O+]": "CO"},
    **{"*N=O": "NO", "*[N+](=O)[O-]": "NO2", "*O[N+](=O)[O-]": "NO3"},
}
_LEFT_OVER = {"N": "LOSTN", "S": "SO2"}  # what the atoms of any other piece without carbon count as


class Site(NamedTuple):
    attack: str
    atoms: tuple[int, ...]
    entries: tuple[str, ...]  # its row of ``sites``, then each factor as often as it applies


def reactions(compound: Compound, protocol: Protocol) -> list[Channel]:
    if compound.bearing(PEROXY):
        return list(_peroxy(compound, protocol))
    if compound.bearing(OOH):
        return list(_hydroperoxide(compound, protocol))
    numbers, found = protocol.numbers["short"], []
    for site, k298 in site_rates(sites(compound, protocol), protocol):
        attack = numbers["attacks"][site.attack]
        rate = protocol.rate("short", attack["oxidant"], site.attack, Term(k298))
        for route in attack["routes"].values():
            made = _products(_attacked(compound.smiles, site.atoms, route["adds"]), protocol)
            found.append(Channel(rate, made + settle(protocol, *route["gives"]), route["share"]))
    least, most = numbers["least_share"], int(numbers["most_channels"])
    return [kept for own in by_partner(merged(found)).values() for kept in above(own, least, most)]


def sites(compound: Compound, protocol: Protocol) -> list[Site]:
    """Within an attack, an atom or a bond is the first kind of site that it matches."""
    mol, found = molecule(compound.smiles), []
    rings = [ring for ring in mol.GetRingInfo().AtomRings() if mol.GetAtomWithIdx(ring[0]).GetIsAromatic()]
    for name, attack in protocol.numbers["short"]["attacks"].items():
        size = max(len(route["adds"]) for route in attack["routes"].values())
        kinds: dict[tuple[int, ...], str] = {}
        for kind, (smarts, _) in attack["sites"].items():
            for atoms in _matches(mol, smarts):
                if size == 1 or _with_multiple_bond(compound.smiles, atoms[:2]):
                    kinds.setdefault(atoms[:size], kind)
        if not kinds:
            continue
        factors = [
            (factor, first)
            for factor, (smarts, _) in attack["factors"].items()
            for first, _ in sorted({(atoms[0], tuple(sorted(atoms))) for atoms in _matches(mol, smarts)})
        ]
        for atoms, kind in kinds.items():
            near = set(atoms)
            if attack["whole_ring"]:
                near.update(*(ring for ring in rings if near <= set(ring)))
            found.append(Site(name, atoms, (kind, *(factor for factor, first in factors if first in near))))
    return found


def site_rates(found: Sequence[Site], protocol: Protocol) -> Iterator[tuple[Site, float]]:
    """k at 298 K. No attack is faster in all than collisions allow."""
    fastest = at_room(protocol.numbers["collisions"]["fastest_site"])
    for name, attack in protocol.numbers["short"]["attacks"].items():
        own, values = [site for site in found if site.attack == name], attack["sites"] | attack["factors"]
        rates = [math.prod(values[entry][1] for entry in site.entries) for site in own]
        for site, k298 in zip(own, rates, strict=True):
            yield site, k298 * fastest / max(fastest, sum(rates))


def _matches(mol: Chem.Mol, smarts: str) -> tuple[tuple[int, ...], ...]:
    return mol.GetSubstructMatches(pattern(smarts), uniquify=False, maxMatches=100_000)


@lru_cache(maxsize=100)
def _kekule_forms(smiles: str) -> list[Chem.Mol]:
    """With single and double bonds in place of aromatic ones."""
    forms = list(map(Chem.Mol, Chem.ResonanceMolSupplier(molecule(smiles), Chem.KEKULE_ALL, 50)))
    for form in forms:
        for bond in form.GetBonds():
            bond.SetIsAromatic(False)
        for atom in form.GetAtoms():
            atom.SetIsAromatic(False)
            atom.SetNoImplicit(False)  # so that an edit changes its hydrogens
            atom.SetNumExplicitHs(0)
    return forms


def _with_multiple_bond(smiles: str, atoms: tuple[int, ...]) -> Chem.Mol | None:
    forms = _kekule_forms(smiles)
    return next((form for form in forms if form.GetBondBetweenAtoms(*atoms).GetBondTypeAsDouble() > 1), None)


def _attacked(smiles: str, atoms: tuple[int, ...], adds: Sequence[str]) -> Chem.Mol:
    """One group replaces an H. Two add across a bond, and two ``=O`` break it."""
    edited = Chem.RWMol(_with_multiple_bond(smiles, atoms) if len(adds) == 2 else _kekule_forms(smiles)[0])
    if len(adds) == 2:
        bond = edited.GetBondBetweenAtoms(*atoms)
        if order := int(bond.GetBondTypeAsDouble()) - 1 - adds[0].startswith("="):
            bond.SetBondType(Chem.BondType.values[order])
        else:
            edited.RemoveBond(*atoms)
    for atom, group in zip(atoms, adds, strict=False):
        first = edited.GetNumAtoms()
        edited.InsertMol(molecule(group.removeprefix("=")))
        edited.AddBond(atom, first, Chem.BondType.values[1 + group.startswith("=")])
    return edited


def _products(mol: Chem.Mol, protocol: Protocol) -> Products:
    Chem.SanitizeMol(mol)
    pieces = sorted(Chem.MolToSmiles(mol).split("."))
    return tuple(made for piece in pieces for made in _settled(canonical(piece), protocol))


@lru_cache(maxsize=100_000)
def _settled(smiles: str, protocol: Protocol) -> Products:
    if smiles in _SMALL:
        return ((_SMALL[smiles], 1.0),)
    mol = molecule(smiles)
    radical = _with_electron(mol)
    try:
        return settle(protocol, read_smiles(radical))
    except NotCovered:
        pass
    if "*" in smiles and not matches(mol, "[#6]OO[#0]"):
        return _products(_first_fate(mol, protocol), protocol)
    if matches(mol, "[#6]"):
        return ((Compound(radical), 1.0),)
    symbols = (atom.GetSymbol() for atom in mol.GetAtoms())
    return tuple((_LEFT_OVER[symbol], 1.0) for symbol in symbols if symbol in _LEFT_OVER)


def _with_electron(mol: Chem.Mol) -> str:
    """The SMILES string with an unpaired electron for ``*``."""
    edited = Chem.RWMol(mol)
    for marker, index in matches(mol, "[#0]~*"):
        atom = edited.GetAtomWithIdx(index)
        atom.SetNumExplicitHs(atom.GetTotalNumHs())
        atom.SetNoImplicit(True)
        atom.SetNumRadicalElectrons(1)
        edited.RemoveAtom(marker)
    Chem.SanitizeMol(edited)
    return Chem.MolToSmiles(edited)


@cache
def _template(smarts: str) -> rdChemReactions.ChemicalReaction:
    """The products are one molecule in several pieces, so that a ring can open."""
    before, after = smarts.split(">>")
    with rdBase.BlockLogs():
        template = rdChemReactions.ReactionFromSmarts(f"{before.strip()}>>({after.strip()})")
        template.Initialize()
    return template


def _changed(mol: Chem.Mol, smarts: str) -> Chem.Mol | None:
    outcomes = _template(smarts).RunReactants((mol,))
    return outcomes[0][0] if outcomes else None


def _first_fate(mol: Chem.Mol, protocol: Protocol) -> Chem.Mol:
    Chem.Kekulize(mol, clearAromaticFlags=True)
    return next(filter(None, (_changed(mol, fate) for fate in protocol.numbers["short"]["fates"].values())))


def _with_group(compound: Compound, group: str, protocol: Protocol) -> Products:
    """The products with another group in place of the last oxygen of OO or OOH."""
    changed = _changed(molecule(compound.smiles), f"[#6:1][O:2][OX1,OH1] >> [#6:1][O:2]{group}")
    assert changed
    return _products(changed, protocol)


def _peroxy(compound: Compound, protocol: Protocol) -> Iterator[Channel]:
    """It forms no nitrate or PAN, and leaves the pools only as RO."""
    oxy, size = _with_group(compound, "*", protocol), molecule(compound.smiles).GetNumHeavyAtoms() - 2
    no, no3, ho2, pools = peroxy.plain_rates(size, protocol)
    yield from (Channel(rate, (*oxy, ("NO2", 1.0))) for rate in (no, no3))
    yield Channel(ho2, _with_group(compound, "O", protocol))
    yield from merged(Channel(rate, oxy) for rate in pools)


def _hydroperoxide(compound: Compound, protocol: Protocol) -> Iterator[Channel]:
    """Only its OOH group reacts."""
    with_oh = protocol.numbers["abstraction"]["OOH"]
    light, multiplier = protocol.numbers["photolysis"]["frequencies"]["peroxide"]
    with_light = Term(multiplier, light=protocol.lights[light])
    yield Channel(
        protocol.rate("abstraction", "OH", "OH abstraction from OOH", with_oh),
        _with_group(compound, "O*", protocol),
    )
    yield Channel(
        protocol.rate("photolysis", LIGHT, f"photolysis as peroxide, {light}", with_light),
        (*_with_group(compound, "*", protocol), ("OH", 1.0)),
    )
