"""Which of a scheme's species each column of a host's output is."""

from collections.abc import Sequence

from scheme import Scheme
from scheme.identity import Alias, Dossier, Evidence, built_in_aliases, family_of, host_species, meaning
from scheme.species import SMALL_SPECIES

# WRF-Chem writes these of MOZART's species under other names (its t1_mozcart_wrfkpp.equiv).
_MOZART_IN_WRF = {
    "ISOPR": "ISOP", "HCHO": "CH2O", "ACET": "CH3COCH3", "ACETP": "ROOH", "ACETOL": "HYAC", "ACETO2": "RO2",
    "MGLY": "CH3COCHO", "ACO3": "CH3CO3", "PAA": "CH3COOOH", "GLY": "GLYOXAL", "C3H6OOH": "POOH",
    "ETOOH": "C2H5OOH", "ETO2": "C2H5O2", "ALD": "CH3CHO", "MVKO2": "MACRO2", "MVKOOH": "MACROOH",
    "PROOH": "C3H7OOH", "PRO2": "C3H7O2", "ISOOH": "ISOPOOH", "ISOPN": "ISOPNO3", "OPEN": "BIGALD",
    "CRES": "CRESOL", "TOL": "TOLUENE", "TO2": "TOLO2",
}  # fmt: skip


def identities(columns: Sequence[str]) -> dict[str, Alias]:
    """Each column's name in the MCM and its structure, by the family of mechanisms that has most of them."""
    names = {column: column.upper() for column in columns}
    if in_wrf := "ISOPR" in names.values():
        names = {column: _MOZART_IN_WRF.get(upper, upper) for column, upper in names.items()}
    family = host_species("mozart" if in_wrf else family_of(set(names.values())))
    found = {}
    for column, upper in names.items():
        if known := family.get(upper):
            found[column] = Alias(known.name or column, "" if known.lump else known.smiles)
        elif len(aliases := built_in_aliases().get(upper, ())) == 1:
            found[column] = aliases[0]
        else:
            found[column] = Alias(upper if upper in SMALL_SPECIES else column)
    return found


def own_species(scheme: Scheme, known: dict[str, Alias]) -> dict[str, str]:
    """By column, for those that the scheme has: by the MCM's name, by structure, then by the column's name.

    No name is believed against the evidence, since ISOP is isoprene in one host and a radical in the next.
    """
    from scheme.structure import atom_counts, canonical  # RDKit is slow to import

    dossier, species = Dossier(scheme), scheme.species
    aliased = {
        alias.name: name
        for name in species.names
        if name.upper() in built_in_aliases() and (alias := meaning(name, dossier[name]))
    }
    found: dict[str, str] = {}
    for column, alias in known.items():
        smiles, expected = alias.structure, Evidence.of_structure(alias.structure)
        rows = (species.atoms == atom_counts(smiles)).all(axis=1).nonzero()[0] if expected.carbon > 0 else ()
        drawn = [
            species.names[i]
            for i in rows
            if species.smiles[i] and canonical(species.smiles[i]) == canonical(smiles)
        ]
        drawn = [name for name in drawn if name not in dossier.lumps]
        for name in (scheme.spelt(alias.name), *drawn[:1], aliased.get(alias.name, ""), scheme.spelt(column)):
            refuted = name in species and dossier[name].conflict(expected)
            if scheme.holds(name) and not refuted and name not in found.values():
                found[column] = name
                break
    return found
