"""The compounds that a scheme has chemistry for."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from generator.generation import read_precursors
from generator.molecules.smiles import read_organic, write_smiles
from generator.names import common_vocs, read_voc, species_name
from generator.options import make_protocol
from reference_mechs.loading import presumed_structures, with_structure
from scheme import InputError, Scheme
from scheme.structure import canonical


class Offer(NamedTuple):
    species: Callable[[str], str]  # the name for a SMILES string, or "" if it has no chemistry
    spare: Sequence[str]  # the structures that may stand in, besides those of an inventory
    structures: Mapping[str, str]  # by the names of a file's species


def of_protocol(protocol: str, vocs: Sequence[str]) -> Offer:
    """All that the rules cover, or only the ``vocs`` if there are any."""
    rules = make_protocol("explicit" if protocol == "saprc-like" else protocol)
    listed = [read_voc(voc) for voc in vocs]

    @cache
    def species(smiles: str) -> str:
        with suppress(InputError):
            (mol,) = read_precursors([f"smiles={smiles}"], rules)
            return species_name(mol) if not listed or mol in listed else ""
        return ""

    return Offer(species, [write_smiles(mol) for mol in listed or common_vocs()], {})


def of_scheme(scheme: Scheme) -> Offer:
    """Its species that react, and the VOCs that it emits as lumps."""
    reacting = scheme.species.names_of(scheme.reacting(np.arange(scheme.n_reactions)))
    usable = {*reacting, *scheme.emission_map}
    presumed = presumed_structures(scheme)
    by_structure = {smiles: name for name, smiles in presumed.items()}

    @cache
    def species(smiles: str) -> str:
        names = []
        with suppress(InputError):
            names.append(species_name(read_organic(smiles)))
        if usable.isdisjoint(names):
            names = [*with_structure(scheme, smiles), by_structure.get(canonical(smiles), "")]
        return next((name for name in names if name in usable), "")

    structures = dict(zip(scheme.species.names, scheme.species.smiles, strict=True)) | presumed
    own = [smiles for name in scheme.emitted if (smiles := structures.get(name))]
    return Offer(species, [*own, *map(write_smiles, common_vocs())], structures)
