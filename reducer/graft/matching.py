"""Which of a host's species each of a scheme's is. Organics go by structure: names differ between models."""

import re
from collections import defaultdict

from reference_mechs.loading import presumed_structures
from scheme import Scheme
from scheme.structure import canonical

# Inorganic products that a host may lack, and what it makes in their place.
_INSTEAD = {"NA": "HNO3", "SO3": "SA", "HSO3": "SA"}
_CRIEGEE = re.compile(r"=\[O\+\]\[O-\]|\[O-\]\[O\+\]=")


def same_structures(source: Scheme, host: Scheme) -> dict[str, list[str]]:
    """By the source's name, the host's species of that structure. Those that only stand for it come last."""
    lumps, species = set(host.metadata.get("representatives", ())), host.species
    by_structure, formulae = defaultdict(list), set()
    for name, smiles, atoms in zip(species.names, species.smiles, species.atoms.tolist(), strict=True):
        if smiles and atoms[0] > 0:
            by_structure[canonical(smiles)].append(name)
            formulae.add(tuple(atoms))
    own = source.species
    rows = zip(own.names, own.smiles, own.atoms.tolist(), strict=True)
    structures = {
        name: canonical(smiles) for name, smiles, atoms in rows if smiles and tuple(atoms) in formulae
    }
    structures |= presumed_structures(source)
    # An excited Criegee intermediate has the structure of the stable one, but meets no partner.
    partnered = set(own.names_of(source.reacting(source.reactants[:, 1] >= 0)))
    structures = {n: s for n, s in structures.items() if n in partnered or not _CRIEGEE.search(s)}
    return {
        name: sorted(by_structure[smiles], key=lambda other: (other in lumps, other != name))
        for name, smiles in structures.items()
        if smiles in by_structure
    }


def same_inorganics(source: Scheme, host: Scheme) -> dict[str, str]:
    """Reading has given both the MCM's names for these."""
    theirs = {name.upper(): name for name in host.species.inorganic_names}
    names = source.species.names_of(source.species.inorganic_molecules)
    found = {name: theirs.get(name.upper()) or theirs.get(_INSTEAD.get(name, "")) for name in names}
    return {name: own for name, own in found.items() if own}
