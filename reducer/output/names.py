"""Names for lumps that a reader can use."""

import re
from collections.abc import Mapping, Sequence

from reducer.reference.model import Model
from reducer.reference.traits import Kind
from scheme import InputError
from scheme.naming import Namer
from scheme.species import LUMP_PREFIX, Species
from scheme.structure import canonical
from scheme.support.errors import did_you_mean

NAME_LENGTH = 16  # the shortest limit among the formats
_HASHED = re.compile(r"C\d+[A-Z0-9]*_[A-Z0-9]{9}")  # as the generator names what has no name in the MCM
_CLASSES = {
    Kind.PEROXY: "O2",
    Kind.ACYL_PEROXY: "CO3",
    Kind.OTHER_RADICAL: "RAD",
    Kind.PAN: "PAN",
    Kind.NITRATE: "NO3",
    Kind.HYDROPEROXIDE: "OOH",
    Kind.CARBONYL: "CARB",
    Kind.PRECURSOR: "VOC",
}
_COMMON = {
    "CC(O)C=O": "LACTALD",
    "CC(O)C(=O)O": "LACTIC",
    "OCC(O)C=O": "GLYCERALD",
    "OCC(=O)CO": "DIHYDACET",
    "OCC(=O)C=O": "HYDPYRUVALD",
    "OCCC=O": "HYDPROPANAL",
    "O=CCC=O": "MALONALD",
    "O=CCCC=O": "SUCCINALD",
    "CC(O)C(C)=O": "ACETOIN",
    "CC(O)CC=O": "ALDOL",
    "CC(=O)CC=O": "ACETOACETALD",
    "CC(=O)CCC=O": "LEVULINALD",
    "CC(=O)CC(C)=O": "ACAC",
    "CC(C)(O)C=O": "HMPR",
    "OC(=O)C(=O)O": "OXALIC",
    "OOCO": "HMHP",
}


def lump_names(
    model: Model, groups: Mapping[str, Sequence[str]], source: Species, chosen: Mapping[str, str]
) -> dict[str, str]:
    """``L_`` and the main member's name; where it has none, its carbon number and class, as in L_C4OOH.

    ``groups`` has each lump's members, the main one first. ``chosen`` are the user's names, each under such a
    name or under that of a member.
    """
    scheme, traits, _ = model
    common = {canonical(smiles): name for smiles, name in _COMMON.items()}
    namer, names = Namer(NAME_LENGTH, [*scheme.species.names, *chosen.values()], "(?!)", "_"), {}
    for lump, members in groups.items():
        main, row = members[0], scheme.species.index(lump)
        if _HASHED.fullmatch(main):
            smiles = source.smiles[source.index(main)]
            by_class = f"C{traits.carbon[row]:.0f}{_CLASSES.get(traits.kind[row], 'PROD')}"
            main = common.get(smiles and canonical(smiles), by_class)
        usual = namer(LUMP_PREFIX + main.removeprefix(LUMP_PREFIX))
        names[lump] = next((chosen[name] for name in (usual, *members) if name in chosen), usual)
    return names


def check_chosen(chosen: Mapping[str, str], species: Species) -> None:
    """Refuse before the work a name that no format could hold, or that would stand for two species."""
    namer = Namer(NAME_LENGTH, species.names)
    for old, new in chosen.items():
        if old not in species and not old.startswith(LUMP_PREFIX):
            raise InputError(f"--rename {old}: no such species or lump{did_you_mean(old, species.names)}")
        if not namer.fits(new):
            raise InputError(
                f"--rename {old}={new}: give a name that no other species has, of at most {NAME_LENGTH} "
                "letters, digits and underscores"
            )
        namer(new)
