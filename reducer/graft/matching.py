"""Which of a host's species each of a scheme's is.

Structure decides, since names differ between models. Where either side has none, a name that both use
counts, unless formulae, masses or reactions speak against it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from generator.molecules.smiles import write_smiles
from generator.names import named
from reference_mechs.loading import presumed_structures
from scheme import Scheme
from scheme.hosts import family_of, host_species, mcm_structures
from scheme.hosts.common.host import Host
from scheme.identity import Dossier, Evidence, built_in_aliases
from scheme.species import COUNTERS, LUMP_PREFIX
from scheme.structure import atom_counts, canonical

# Inorganic products that a host may lack, and what it makes in their place.
_INSTEAD = {"NA": "HNO3", "SO3": "SA", "HSO3": "SA"}
_CRIEGEE = re.compile(r"=\[O\+\]\[O-\]|\[O-\]\[O\+\]=")
KIN = 10  # names: a scheme that shares so many with a model, and most of its own, is that model's chemistry


class Likeness(NamedTuple):
    """All by the source's names."""

    alike: Mapping[str, list[str]]  # the host's species that each is; those that only stand for it come last
    namesakes: Mapping[str, str]  # those that are a host's species under the host's own name for it
    structures: Mapping[str, str]  # what the names of those with no structure stand for
    apart: list[str]  # they have a host's name and no structure, but are not that species


def likeness(source: Scheme, host: Host) -> Likeness:
    species, ours, theirs = source.species, Dossier(source), Dossier(host.scheme)
    spelt = {spelling.upper(): name for name, spelling in host.mechanism.names.items()}
    organic = species.names_of(~species.inorganic_molecules & ~species.mask(COUNTERS))
    shared = {name: spelt[name.upper()] for name in organic if name.upper() in spelt}
    kin = len(shared) >= max(KIN, len(organic) / 2)
    reacting = source.reacting(np.ones(source.n_reactions, bool))
    structures, hosts_names = _meanings(source, ours, spelt, reacting)
    by_structure = _same_structures(source, structures, host, theirs)

    def is_namesake(name: str, other: str) -> bool:
        row, voc, its = species.index(name), name in source.precursors, theirs[other]
        if other in by_structure.get(name, ()):
            return True
        evidence = ours[name]
        if name in structures and (not hosts_names or evidence.doubt(its)):
            evidence = Evidence.of_structure(structures[name], evidence.k_oh)
        if evidence.conflict(its):
            return False
        if evidence.smiles and name in by_structure:
            return False
        if voc:
            return True
        if evidence.smiles and host.scheme.species.smiles[host.scheme.species.index(other)]:
            return False  # the host's is a lump that another structure stands for
        formulae = species.atoms[row], host.scheme.species.atoms[host.scheme.species.index(other)]
        if np.isfinite(formulae).all() and (other not in theirs.lumps or other.startswith(LUMP_PREFIX)):
            return np.allclose(*formulae, atol=0.01)
        if kin or not reacting[row]:
            return True
        # Names such as RO2 and XO2 come to anyone's mind, and the scheme's reactions would be lost.
        return _react_alike(source, name, host.scheme, other) if its.radical else not evidence.doubt(its)

    namesakes = {name: other for name, other in shared.items() if is_namesake(name, other)}
    alike = by_structure | {
        name: list(dict.fromkeys([other, *(same if other in (same := by_structure.get(name, [])) else ())]))
        for name, other in namesakes.items()
    }
    apart = [n for n in shared if n not in {*alike, *structures} and not species.smiles[species.index(n)]]
    return Likeness(alike, namesakes, structures, apart)


def _meanings(
    source: Scheme, dossier: Dossier, hosts: Mapping[str, str], reacting: np.ndarray
) -> tuple[dict[str, str], bool]:
    """Structures for the species that have none, and whether the host's names go before those.

    MCO3 is acetyl peroxy in one host and comes from methacrolein in another, so the other names decide:
    they may be mostly the host's, the MCM's or another model's.
    """
    species, structures = source.species, presumed_structures(source, dossier)
    bare = np.array([not smiles for smiles in species.smiles], bool) & ~species.inorganic
    names = {name.upper(): name for name in species.names_of(bare)}
    table = host_species(family_of(names))
    in_host, in_mcm, in_other = (len(names.keys() & known) for known in (hosts, mcm_structures(), table))
    if in_other > max(in_host, in_mcm, 1) and not source.provenance.host:
        for name, smiles in ((names[upper], table[upper].smiles) for upper in table if upper in names):
            evidence = dossier[name]
            own_radical = evidence.radical and reacting[species.index(name)] and in_other < KIN
            if smiles and not own_radical and not evidence.conflict(Evidence.of_structure(smiles)):
                structures[name] = canonical(smiles)
    return structures, in_host >= max(in_mcm, in_other)


def _same_structures(
    source: Scheme, presumed: Mapping[str, str], host: Host, dossier: Dossier
) -> dict[str, list[str]]:
    by_structure, formulae = defaultdict(list), set()
    for name, smiles in _host_structures(host, dossier):
        by_structure[canonical(smiles)].append(name)
        formulae.add(tuple(atom_counts(smiles)))
    # One carbon atom and no oxygen leave no room for isomers, so there the formula is the structure.
    species = host.scheme.species
    simple = {
        tuple(species.atoms[row].tolist()): species.names[row]
        for row in np.flatnonzero((species.count("C") == 1) & (species.count("O") == 0)).tolist()
    }
    species, structures = source.species, dict(presumed)
    for name, smiles, atoms in zip(species.names, species.smiles, species.atoms.tolist(), strict=True):
        if smiles and (tuple(atoms) in formulae or tuple(atoms) in simple):
            structures[name] = canonical(smiles)
    # An excited Criegee intermediate has the structure of the stable one, but meets no partner.
    excited = source.reacting(source.reactants[:, 1] < 0) & ~source.reacting(source.reactants[:, 1] >= 0)
    lumps, found = set(host.scheme.species.representatives), {}
    for name, smiles in structures.items():
        if excited[species.index(name)] and _CRIEGEE.search(smiles):
            continue
        if smiles in by_structure:
            found[name] = sorted(by_structure[smiles], key=lambda other: other in lumps)
        elif other := simple.get(tuple(atom_counts(smiles))):
            found[name] = [other]
    return found


def _host_structures(host: Host, dossier: Dossier) -> Iterator[tuple[str, str]]:
    """Those that reading gave its organics, and those of the compounds that its full names name."""
    species, full_names = host.scheme.species, {n.upper(): text for n, text in host.full_names().items()}
    for name, smiles, carbon in zip(species.names, species.smiles, species.count("C").tolist(), strict=True):
        if smiles and carbon > 0:
            yield name, smiles
        elif not smiles and (mol := named(full_names.get(host.mechanism.names[name].upper(), ""))):
            # A mass is no objection: a host may give pinonaldehyde that of a lump.
            evidence = dossier[name]._replace(mass=np.nan)
            if not evidence.conflict(Evidence.of_structure(write_smiles(mol))):
                yield name, write_smiles(mol)


def _react_alike(source: Scheme, name: str, host: Scheme, other: str) -> bool:
    """Whether some reaction of the two has the same reactants and products, whatever its rate and yields."""

    def equations(scheme: Scheme, reactant: str) -> set[tuple[frozenset[str], ...]]:
        rows = np.flatnonzero(scheme.using(scheme.species.mask([reactant]))).tolist()
        return {
            tuple(frozenset(map(host.spelt, side)) - {"CO2"} for side in (r.reactants, r.products))
            for r in scheme.reactions(rows)
        }

    return bool(equations(source, name) & equations(host, other))


def same_inorganics(source: Scheme, host: Scheme) -> dict[str, str]:
    """The source may have the MCM's names for these, the host's or another model's."""
    found = {}
    for name in source.species.names_of(source.species.inorganic_molecules):
        usual = [alias.name for alias in built_in_aliases().get(name.upper(), ())]
        spellings = (host.spelt(other) for other in (name, *usual, _INSTEAD.get(name, name)))
        if other := next(filter(host.species.__contains__, spellings), None):
            found[name] = other
    return found
