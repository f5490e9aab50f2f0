"""All reactions of one molecule: the rules' estimates, then measured values, then the protocol's cut-offs."""

from generator import simplify
from generator.channels import Channel, above, by_partner, merged
from generator.measured import measurements, override
from generator.molecules.compound import Compound, Organic
from generator.molecules.molecule import CRIEGEE, OXO, PEROXY, UNPAIRED, Molecule
from generator.molecules.smiles import NotCovered
from generator.protocol import Protocol
from generator.rules import (
    abstraction,
    addition,
    alkoxy,
    aromatics,
    autoxidation,
    criegee,
    ozonides,
    ozonolysis,
    peroxy,
    photolysis,
    short,
)
from generator.simplify import EMITTED, Standing


def first_step(mol: Organic, voc: str, protocol: Protocol) -> list[Channel]:
    """The reactions of a VOC that a user asked for as ``voc``. To have none is an error."""
    if channels := reactions(mol, protocol):
        return channels
    if isinstance(mol, Compound) and not protocol.modern:
        raise NotCovered(
            f"{voc} is not covered: only the modern protocol has rules for fused aromatic rings, "
            "amines, amides, nitriles, and the elements S, Si, F and Br"
        )
    raise NotCovered(f"{voc} is not covered: no rule gives it a reaction")


def reactions(mol: Organic, protocol: Protocol, standing: Standing = EMITTED) -> list[Channel]:
    """``standing`` is the species' place in its scheme, which only the MCM protocol heeds."""
    if isinstance(mol, Compound):
        return override(mol, short.reactions(mol, protocol), protocol) if protocol.modern else []
    plain = mol._replace(geometry="") if mol.geometry else mol
    centres = plain.bearing(UNPAIRED)
    channels = merged(_radical(plain, centres[0], protocol) if centres else _stable(plain, protocol))
    measured = measurements(mol, protocol)
    if measured:
        channels = override(mol, channels, protocol)
    if protocol.simplified:
        settled = {partner for partner, rows in measured.items() if rows[0].products}
        channels = merged(simplify.simplified(plain, channels, settled, standing, protocol))
    if protocol.min_branch and mol.carbons > 1:
        channels = [kept for own in by_partner(channels).values() for kept in above(own, protocol.min_branch)]
    return channels


def _radical(mol: Molecule, atom: int, protocol: Protocol) -> list[Channel]:
    if mol.groups[atom] & PEROXY:
        alone = list(autoxidation.reactions(mol, atom, protocol)) if protocol.modern else []
        if protocol.simplified and mol.carbons > 2:
            alone = simplify.aldehyde_shift(mol, atom, protocol)
        return [*peroxy.reactions(mol, atom, protocol), *alone]
    if mol.groups[atom] & CRIEGEE:
        return list((ozonides if protocol.modern else criegee).stabilised(mol, atom, protocol))
    if mol.skeleton.aromatic[atom]:
        return aromatics.phenoxy(mol, atom, protocol)
    if mol.groups[atom] & OXO:
        return [alkoxy.decarboxylation(mol, atom, protocol)]
    fixed = aromatics.bicyclic_alkoxy(mol, atom, protocol)
    if protocol.simplified and not fixed:
        return simplify.alkoxy_fates(mol, atom, protocol)
    return fixed or alkoxy.reactions(mol, atom, protocol)


def _stable(mol: Molecule, protocol: Protocol) -> list[Channel]:
    skeleton = mol.skeleton
    channels = list(abstraction.by_oh(mol, protocol))
    if skeleton.double_bonds or skeleton.triple_bonds:
        channels += addition.by_oh(mol, protocol)
    if skeleton.benzene_rings:
        channels = aromatics.by_oh(mol, channels, protocol)
        channels += (*aromatics.by_no3(mol, protocol), *aromatics.by_ozone(mol, protocol))
    if skeleton.double_bonds or skeleton.triple_bonds:
        channels += (*addition.by_no3(mol, protocol), *ozonolysis.by_ozone(mol, protocol))
    channels += (*abstraction.by_no3(mol, protocol), *peroxy.pan_decomposition(mol, protocol))
    chromophores = list(photolysis.chromophores(mol, protocol))
    for own in simplify.strong_chromophores(chromophores, protocol) if protocol.simplified else chromophores:
        channels += own
    return channels or list(photolysis.last_resort(mol, protocol))
