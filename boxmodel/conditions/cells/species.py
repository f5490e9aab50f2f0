"""Which of a scheme's species each column of a host's output is."""

from collections.abc import Sequence

from scheme import Scheme
from scheme.identity import Alias, Dossier, Evidence, built_in_aliases, family_of, host_species, meaning
from scheme.species import SMALL_SPECIES


def identities(columns: Sequence[str]) -> dict[str, Alias]:
    """Each column's name in the MCM and its structure, by the family of mechanisms that has most of them."""
    family = host_species(family_of({column.upper() for column in columns}))
    found = {}
    for column in columns:
        upper = column.upper()
        if own := family.get(upper):
            found[column] = Alias(own.name or column, "" if own.lump else own.smiles)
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
