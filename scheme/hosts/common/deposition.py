"""What Wesely's scheme needs of a new species beside its solubility (Atmos. Environ. 23, 1293, 1989)."""

from scheme.hosts.common.host import NewSpecies

INSOLUBLE = 1e-3  # M atm-1, for a gas with no constant of its own: about that of an alkane
SOLUTION_HEAT = 6014.0  # K: -dH/R for 50 kJ mol-1, typical of oxygenated organics
PEROXIDE_REACTIVITY = 0.1


def surface_reactivity(new: NewSpecies) -> float:
    """f0, by his Table 2: peroxides and peroxy nitrates oxidise a leaf, and other organics do not."""
    from scheme.structure import matches, molecule  # RDKit is slow to import

    return PEROXIDE_REACTIVITY if new.smiles and matches(molecule(new.smiles), "[OX2][OX2]") else 0.0
