"""The class of a new species, by which it gets its surrogates and its place in a host's sums and lists."""

from typing import Literal

from scheme.hosts.common.host import NewSpecies

Class = Literal["molecule", "peroxide", "nitrate", "pan", "peroxy", "acyl_peroxy", "radical"]
# The species that stand for the rest of a class in CMAQ's Carbon Bond, RACM, CRACMM and SAPRC.
GENERIC: dict[str, Class] = {
    **dict.fromkeys(("NTR1", "ONIT", "RNO3"), "nitrate"),
    **dict.fromkeys(("PANX", "PPN", "PAN2"), "pan"),
    **dict.fromkeys(("XO2", "RO2C"), "peroxy"),
    **dict.fromkeys(("CXO3", "RCO3"), "acyl_peroxy"),
}


def class_of(new: NewSpecies) -> Class:
    """A lump has that of its main member. Any molecule with nitrogen but a PAN counts as a nitrate."""
    from scheme.structure import GROUPS, matches, molecule  # RDKit is slow to import

    structure = molecule(new.smiles) if new.smiles else None

    def has(*groups: str) -> bool:
        return structure is not None and any(matches(structure, GROUPS[group]) for group in groups)

    if not new.transported:
        return "acyl_peroxy" if has("acyl_peroxy") else "peroxy" if has("peroxy") else "radical"
    if new.count("N"):
        return "pan" if has("pan") else "nitrate"
    return "peroxide" if has("hydroperoxide", "peracid") else "molecule"
