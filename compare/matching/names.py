"""Give the same species the same name in two schemes: by --map, by structure, by name, then by role."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compare.matching import rate_table
from compare.targets import precursor_lumps
from reference_mechs.loading import presumed_structures
from scheme import InputError, Scheme, edit
from scheme.identity import Alias, Dossier, Evidence, built_in_aliases, meaning
from scheme.species import SMALL_SPECIES, Species
from scheme.structure import atom_counts, canonical

MAX_ROLE_REACTIONS = 200_000  # matching by role walks the reactions in Python
MAX_TWINS = 40
ROLE_ROUNDS = 6  # how many reactions away two species' surroundings must agree
KIN = 0.6  # of the smaller scheme's organic names are the other's too, if one is an edit of the other
SAME_FILE = 0.8  # of the larger scheme's names are the other's too, if both are versions of one file
REFUSED, DOUBTFUL = "refused", "name, in doubt"


class Match(NamedTuple):
    """Two species that were matched by other than identical structure, or that share only a name."""

    species: str  # as the candidate's file has it
    reference: str
    basis: str  # map, alias, name, representative or role; or REFUSED or DOUBTFUL
    detail: str = ""


def rename(scheme: Scheme, names: Mapping[str, str]) -> Scheme:
    """Rename species, and with them the VOCs and the members that a reduced scheme records."""
    if not names:
        return scheme
    scheme = edit.rename(scheme, names)
    species = scheme.species
    members = {
        lump: [names.get(m, m) for m in group] for lump, group in species.by_name(species.members).items()
    }
    return replace(
        scheme,
        species=species.updated(members=members),
        emission_map={names.get(voc, voc): moles for voc, moles in scheme.emission_map.items()},
        chosen_vocs=tuple(names.get(voc, voc) for voc in scheme.chosen_vocs),
    )


def apply_aliases(scheme: Scheme, extra: Mapping[str, Alias]) -> tuple[Scheme, dict[str, str]]:
    """The scheme under the MCM's names, and what was renamed. ``extra`` wins over the built-in table.

    A built-in alias is left alone where the scheme has the name too, or shows it to be something else.
    """
    species, dossier = scheme.species, Dossier(scheme)
    usual = {
        name: alias
        for name, aliases in built_in_aliases().items()
        for alias in aliases
        if alias.renamed in ("comparing", "both")
    }
    names: dict[str, str] = {}
    for alias, (name, *_) in sorted({**usual, **extra}.items(), key=lambda item: item[0] not in extra):
        if alias not in species or alias == name:
            continue
        if name in species or name in names.values():
            if alias in extra:
                raise InputError(f"{scheme.name}: {alias} cannot be an alias of {name}, since it has both")
        elif alias in extra or meaning(alias, dossier[alias]):
            names[alias] = name
    own = {name: alias for alias, name in names.items()}
    known = {
        alias.name: alias.structure
        for alias in (*usual.values(), *extra.values())
        if (name := own.get(alias.name, alias.name)) in species and name not in dossier.lumps
        if alias.structure and not dossier[name].smiles
        if not dossier[name].conflict(Evidence.of_structure(alias.structure))
    }
    scheme = rename(scheme, names)
    return replace(scheme, species=_with_structures(scheme.species, known)), names


def _with_structures(species: Species, structures: Mapping[str, str]) -> Species:
    smiles, atoms = list(species.smiles), species.atoms.copy()
    for name, text in structures.items():
        smiles[species.position[name]], atoms[species.position[name]] = text, atom_counts(text)
    return replace(species, smiles=smiles, atoms=atoms).updated(presumed=dict.fromkeys(structures, True))


class _Side:
    """One scheme, with the structures that its names imply."""

    def __init__(self, scheme: Scheme) -> None:
        self.dossier, self.host = Dossier(scheme), scheme.provenance.host
        presumed = presumed_structures(scheme, self.dossier)
        self.species = _with_structures(scheme.species, presumed)
        self.presumed = set(self.species.names_of(self.species.presumed))
        organic = scheme.species.names_of(~scheme.species.inorganic)
        self.organic = set(organic) - set(SMALL_SPECIES) - self.dossier.lumps

    def structure(self, name: str) -> str:
        return "" if name in self.dossier.lumps else self.species.smiles[self.species.position[name]]


def namesakes(reference: Scheme, candidate: Scheme, emitted: Collection[str]) -> dict[str, str]:
    """The candidate's names to the reference's, for species that two versions of one file call the same.

    An edit to a rate, a mass or a structure would else make another species of one. Outside a 3-D model's
    files that takes the same reaction partners, and a VOC that is ``emitted`` must prove itself as usual.
    """
    ours, theirs = by_file_name(reference), by_file_name(candidate)
    pairs = {theirs[name]: ours[name] for name in theirs if name in ours}
    host = reference.provenance.host
    if len(pairs) < SAME_FILE * max(len(ours), len(theirs)) or host != candidate.provenance.host:
        return {}
    if host or max(reference.n_reactions, candidate.n_reactions) > MAX_ROLE_REACTIONS:
        return pairs if host else {}
    before, after = _partners(reference), _partners(candidate)
    return {
        name: ours_name
        for name, ours_name in pairs.items()
        if ours_name not in emitted and before[ours_name] == after[name]
    }


def by_file_name(scheme: Scheme) -> dict[str, str]:
    """The names in the scheme's file to its species, in their order."""
    in_file = {name: old for old, name in scheme.provenance.renamed.items()}
    return {in_file.get(name, name): name for name in scheme.species.names}


def _partners(scheme: Scheme) -> dict[str, set[str]]:
    """The inorganic species that each one reacts with."""
    species, found = scheme.species, defaultdict(set)
    for partner in species.inorganic_names:
        for name in species.names_of(scheme.meeting(partner)):
            found[name].add(partner)
    return found


def align(
    reference: Scheme,
    candidate: Scheme,
    lumps: Mapping[str, str],
    emitted: Collection[str] = (),
    same: Mapping[str, str] | None = None,
) -> tuple[Scheme, dict[str, str], list[Match]]:
    """The candidate under the reference's names, what was renamed, and the matches that need a look.

    ``lumps`` is the user's map from the reference's names to the candidate's, and ``same`` holds the
    ``namesakes``. A species that shares only its name with a different one of the reference gets a suffix.
    """
    ours, theirs = _Side(reference), _Side(candidate)
    pairs = _by_structure(ours.species, theirs.species)
    matches = {own: _structure_match(ours, name, theirs, own) for own, name in pairs.items()}
    for own, name in (same or {}).items():
        if name in ours.species and pairs.get(own) != name:
            for other in [key for key, value in pairs.items() if value == name]:
                del pairs[other], matches[other]
            pairs[own], matches[own] = name, Match(own, name, "name")
    taken = set(pairs.values())
    kin = len(ours.organic & theirs.organic) >= KIN * min(len(ours.organic), len(theirs.organic))
    for name in (n for n in theirs.species.names if n in ours.species and n not in pairs and n not in taken):
        matches[name] = _name_match(ours, theirs, name, kin)
        pairs |= {name: name} if matches[name].basis == "name" else {}
    uses = Counter(lumps.values())
    for name, own in lumps.items():
        # A lump that stands for more than this VOC keeps its name, and takes the emissions instead.
        if name in ours.species and uses[own] == 1 and (pairs.get(own, name) == name or name not in emitted):
            for other in [key for key, value in pairs.items() if value == name]:
                del pairs[other], matches[other]
            pairs[own], matches[own] = name, Match(own, name, "map")
    if max(reference.n_reactions, candidate.n_reactions) <= MAX_ROLE_REACTIONS:
        for with_rates in (True, False):
            for own, name in _by_role(reference, candidate, pairs, with_rates).items() - pairs.items():
                # Without its rates, a role does not outweigh what spoke against a name.
                if with_rates or not (own in matches or (name in matches and name not in pairs)):
                    pairs[own], matches[own] = name, Match(own, name, "role", "the same reactions around it")
    taken = set(pairs.values())
    for own, match in matches.items():
        if match.basis == DOUBTFUL and own not in taken:
            pairs[own] = own
    names = {own: name for own, name in pairs.items() if own != name}
    for name in (n for n in theirs.species.names if n in ours.species and n not in pairs):
        reason = _name_match(ours, theirs, name, kin).detail or "the reference's has another match"
        matches[name], names[name] = Match(name, name, REFUSED, reason), name + "_"
        while names[name] in ours.species or names[name] in theirs.species:
            names[name] += "_"
    listed = [matches[own] for own in theirs.species.names if own in matches and matches[own].basis]
    return _align_pools(reference, rename(candidate, names)), names, listed


def _structure_match(ours: _Side, name: str, theirs: _Side, own: str) -> Match:
    """With no basis where both schemes give that structure themselves, or one host gives both that name."""
    if name == own and ours.host and ours.host == theirs.host:
        return Match(own, name, "")
    if name in ours.dossier.lumps or own in theirs.dossier.lumps:
        return Match(own, name, "representative", "by the structure that stands for a lump")
    if name in ours.presumed or own in theirs.presumed:
        return Match(own, name, "name" if name == own else "alias", f"both taken for {ours.structure(name)}")
    return Match(own, name, "")


def _name_match(ours: _Side, theirs: _Side, name: str, kin: bool) -> Match:
    """Unlike rates are taken for an edit only between ``kin``, which share most of their names."""
    mine, yours = ours.dossier[name], theirs.dossier[name]
    if conflict := yours.conflict(mine):
        return Match(name, name, REFUSED, conflict)
    structures = [side.structure(name) for side in (theirs, ours)]
    unlike = all(structures) and canonical(structures[0]) != canonical(structures[1])
    doubt = yours.doubt(mine)
    if (unlike and not kin) or (unlike and doubt and (mine.smiles or yours.smiles)):
        return Match(name, name, REFUSED, f"it seems to be {structures[0]} against {structures[1]}")
    return Match(name, name, "name" if not doubt else DOUBTFUL if kin else REFUSED, doubt)


def _by_structure(ours: Species, theirs: Species) -> dict[str, str]:
    """Their names to ours. RDKit sees only what plain text leaves unmatched and formulas allow."""
    small = [name for name in SMALL_SPECIES if name in ours and name in theirs]
    pairs = {n: n for n in small if ours.inorganic[ours.position[n]] and theirs.inorganic[theirs.position[n]]}
    for spell in (str, canonical):
        left = [_unmatched(ours, set(pairs.values())), _unmatched(theirs, set(pairs))]
        formulas = {formula for _, _, formula in left[0]} & {formula for _, _, formula in left[1]}
        by_structure: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, rows in enumerate(left):
            for name, smiles, formula in rows:
                if formula in formulas:
                    by_structure[spell(smiles)][side].append(name)
        for mine, yours in by_structure.values():
            # One SMILES can stand for several species, such as excited Criegee intermediates.
            same = set(mine) & set(yours)
            pairs |= {name: name for name in same}
            if len(mine) == len(yours) == len(same) + 1:
                pairs[(set(yours) - same).pop()] = (set(mine) - same).pop()
    return pairs


def _unmatched(species: Species, matched: set[str]) -> list[tuple[str, str, bytes]]:
    formulas = np.nan_to_num(species.atoms, nan=-1.0)
    rows = zip(species.names, species.smiles, formulas, strict=True)
    return [(name, smiles, atoms.tobytes()) for name, smiles, atoms in rows if smiles and name not in matched]


def _by_role(reference: Scheme, candidate: Scheme, pairs: Mapping[str, str], with_rates: bool) -> dict:
    """Pair left-over species whose reactions are the same but for the names (colour refinement).

    Twins, which have the very same reactions and rates, can be paired either way, but only one at a time.
    """
    found = dict(pairs)
    for _ in range(MAX_TWINS):
        if len(found) in (reference.n_species, candidate.n_species):
            break
        ours = _roles(reference, {name: name for name in found.values()}, with_rates)
        theirs = _roles(candidate, found, with_rates)
        alike = [
            (theirs[role], mine) for role, mine in ours.items() if len(mine) == len(theirs.get(role, ()))
        ]
        alike = [
            (yours, mine) for yours, mine in alike if _may_match(candidate, yours[0], reference, mine[0])
        ]
        twins = [(yours, mine) for yours, mine in alike if len(mine) > 1 and with_rates]
        single = [(yours, mine) for yours, mine in alike if len(mine) == 1]
        found |= {yours[0]: mine[0] for yours, mine in single + twins[:1]}
        if not twins:
            break
    return found


def _may_match(first: Scheme, name: str, second: Scheme, other: str) -> bool:
    """A lump is no single species, and two known structures must agree."""
    structures = []
    for scheme, species in ((first, name), (second, other)):
        row = scheme.species.position[species]
        if species in precursor_lumps(scheme) or len(scheme.species.members[row]) > 1:
            return False
        structures.append(scheme.species.smiles[row])
    return not all(structures) or canonical(structures[0]) == canonical(structures[1])


def _roles(scheme: Scheme, known: Mapping[str, str], with_rates: bool) -> dict[int, list[str]]:
    """The unmatched species, by a hash of the reactions around them."""
    table = rate_table.steps(scheme)
    made = rate_table.production(scheme, table, rate_table.coefficients(scheme, rate_table.PROBES[0]))
    names = scheme.species.names
    open_rows = {row for row, name in enumerate(names) if name not in known}
    # Published rates often end in a 5, which rounding errors would send either way.
    label: Callable[[float], str] = (lambda k: f"{k * 1.000001:.3e}") if with_rates else lambda _: ""
    steps = []
    for step, (reactants, driver) in enumerate(zip(table.reactants.tolist(), table.driver, strict=True)):
        span = slice(made.indptr[step], made.indptr[step + 1])
        parts = [(row, "used") for row in reactants if row >= 0]
        parts += zip(made.indices[span].tolist(), map(label, made.data[span].tolist()), strict=True)
        if any(row in open_rows for row, _ in parts):
            steps.append((min(int(driver), rate_table.FIRST_POOL), parts))
    colour = [hash(known.get(name, "")) for name in names]
    for _ in range(ROLE_ROUNDS):
        seen = defaultdict(list)
        for driver, parts in steps:
            context = hash((driver, *sorted((colour[row], part) for row, part in parts)))
            for row, part in parts:
                seen[row].append((context, part))
        for row in open_rows:
            colour[row] = hash((colour[row], *sorted(seen[row])))
    roles = defaultdict(list)
    for row in sorted(open_rows):
        roles[colour[row]].append(names[row])
    return roles


def _align_pools(reference: Scheme, candidate: Scheme) -> Scheme:
    """A pool that the reference lacks takes the name of the reference's pool with the same members."""
    spare = {
        frozenset(v): name for name, v in reference.pool_members().items() if name not in candidate.pools
    }
    pools = {}
    for name, members in candidate.pool_members().items():
        common = name if name in reference.pools else spare.pop(frozenset(members), name)
        pools[common] = candidate.pools[name]
    return replace(candidate, pools=pools)
