"""Which of a scheme's species each column of a host's output is."""

from collections.abc import Sequence

from scheme import Scheme
from scheme.hosts import MODELS, family_of, host_species
from scheme.identity import Alias, Dossier, Evidence, built_in_aliases, meaning
from scheme.species import SMALL_SPECIES


def identities(columns: Sequence[str]) -> dict[str, Alias]:
    """Each column's name in the MCM and its structure, by the family of mechanisms that has most of them."""
    names = {column: column.upper() for column in columns}
    respellings = (model.output.species_names(names.values()) for model in MODELS)
    kin, others = next(filter(None, respellings), None) or (family_of(set(names.values())), {})
    names = {column: others.get(upper, upper) for column, upper in names.items()}
    family = host_species(kin)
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
        isomers = [(species.names[row], species.smiles[row]) for row in rows if species.smiles[row]]
        drawn = [n for n, text in isomers if canonical(text) == canonical(smiles) and n not in dossier.lumps]
        for name in (scheme.spelt(alias.name), *drawn[:1], aliased.get(alias.name, ""), scheme.spelt(column)):
            refuted = name in species and dossier[name].conflict(expected)
            if scheme.holds(name) and not refuted and name not in found.values():
                found[column] = name
                break
    return found
