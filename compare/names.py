"""Give the same species the same name in two schemes: by structure, by alias, by name, then by role."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from compare import rate_table
from compare.targets import precursor_lumps
from scheme import InputError, Scheme, edit
from scheme.species import SMALL_SPECIES, Species
from scheme.text import read_table

DATA = Path(__file__).parent / "data"
MAX_ROLE_REACTIONS = 200_000  # matching by role walks the reactions in Python
MAX_TWINS = 40
ROLE_ROUNDS = 6  # how many reactions away two species' surroundings must agree


class Alias(NamedTuple):
    name: str
    smiles: str = ""


def read_aliases(path: str | Path) -> dict[str, Alias]:
    """A CSV file with the columns ``alias`` and ``name``, and optionally ``smiles``."""
    aliases: dict[str, Alias] = {}
    for row in read_table(path, ("alias", "name")):
        alias = Alias(row["name"], row["smiles"])
        if not row["alias"] or not alias.name:
            raise InputError(f"{row.where}: both an alias and a name are needed")
        if aliases.setdefault(row["alias"], alias) != alias:
            raise InputError(
                f"{row.where}: {row['alias']} is already an alias of {aliases[row['alias']].name}"
            )
    return aliases


@cache
def built_in_aliases() -> Mapping[str, Alias]:
    return read_aliases(DATA / "aliases.csv")


def rename(scheme: Scheme, names: Mapping[str, str]) -> Scheme:
    """Rename species, and with them the lumps, members and weights that a reduced scheme records."""
    if not names:
        return scheme

    def renamed(value: object) -> object:
        if isinstance(value, Mapping):
            return {names.get(key, key): renamed(item) for key, item in value.items()}
        return [names.get(name, name) for name in value] if isinstance(value, list | tuple) else value

    records = {
        k: renamed(v) for k, v in scheme.metadata.items() if k in ("members", "emission_map", "emitted")
    }
    if weights := scheme.metadata.get("class_weights"):
        records["class_weights"] = {target: renamed(species) for target, species in weights.items()}
    return replace(edit.rename(scheme, names), metadata={**scheme.metadata, **records})


def apply_aliases(scheme: Scheme, extra: Mapping[str, Alias]) -> tuple[Scheme, dict[str, str]]:
    """The scheme under the MCM's names, and what was renamed. ``extra`` wins over the built-in table.

    A built-in alias is left alone where the scheme has the name too, or gives it a structure of its own.
    """
    aliases = {**built_in_aliases(), **extra}
    species = scheme.species
    names: dict[str, str] = {}
    for alias, (name, _) in sorted(aliases.items(), key=lambda item: item[0] not in extra):
        if alias not in species or alias == name:
            continue
        if name in species or name in names.values():
            if alias in extra:
                raise InputError(f"{scheme.name}: {alias} cannot be an alias of {name}, since it has both")
        elif alias in extra or _may_be(species.smiles[species.position[alias]], aliases[alias]):
            names[alias] = name
    known = {name: smiles for name, smiles in aliases.values() if smiles}
    return _with_structures(rename(scheme, names), known, set(names.values())), names


def _may_be(smiles: str, alias: Alias) -> bool:
    if not smiles:
        return True
    expected = alias.smiles or SMALL_SPECIES.get(alias.name, ("", ""))[1]
    return not expected or _canonical(smiles) == _canonical(expected)


def _with_structures(scheme: Scheme, known: Mapping[str, str], renamed: Iterable[str]) -> Scheme:
    """Fill in the structures that the alias table and the MCM's names imply."""
    from scheme.structure import atom_counts

    species, lumps = scheme.species, scheme.metadata.get("members", {})
    names = [name for name in {*known, *renamed} if name in species and name not in lumps]
    names = [name for name in names if not species.smiles[species.position[name]]]
    found = Species.from_names(names, {n: (known[n], atom_counts(known[n])) for n in names if n in known})
    smiles, atoms = list(species.smiles), species.atoms.copy()
    for name, text, counts in zip(names, found.smiles, found.atoms, strict=True):
        if np.isfinite(counts).all():
            smiles[species.position[name]], atoms[species.position[name]] = text, counts
    return replace(scheme, species=Species(species.names, smiles, atoms))


def align(reference: Scheme, candidate: Scheme) -> tuple[Scheme, dict[str, str]]:
    """The candidate under the reference's names, and what was renamed.

    A species that shares only its name with a different molecule of the reference gets a suffix.
    """
    ours, theirs = reference.species, candidate.species
    pairs = _by_structure(ours, theirs)
    taken = set(pairs.values())
    for name, smiles in zip(theirs.names, theirs.smiles, strict=True):
        free = name in ours and name not in pairs and name not in taken
        if free and not (smiles and ours.smiles[ours.position[name]]):
            pairs[name] = name
    if max(reference.n_reactions, candidate.n_reactions) <= MAX_ROLE_REACTIONS:
        for with_rates in (True, False):
            pairs |= _by_role(reference, candidate, pairs, with_rates)
    names = {name: match for name, match in pairs.items() if name != match}
    for name in theirs.names:
        if name in ours and name not in pairs:
            names[name] = name + "_"
            while names[name] in ours or names[name] in theirs:
                names[name] += "_"
    return _align_pools(reference, rename(candidate, names)), names


def _canonical(smiles: str) -> str:
    from scheme.structure import canonical

    return canonical(smiles)


def _by_structure(ours: Species, theirs: Species) -> dict[str, str]:
    """Their names to ours. RDKit sees only what plain text leaves unmatched and formulas allow."""
    pairs = {name: name for name in SMALL_SPECIES if name in ours and name in theirs}
    for spell in (str, _canonical):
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
        if species in precursor_lumps(scheme) or len(scheme.metadata.get("members", {}).get(species, ())) > 1:
            return False
        structures.append(scheme.species.smiles[scheme.species.position[species]])
    return not all(structures) or _canonical(structures[0]) == _canonical(structures[1])


def _roles(scheme: Scheme, known: Mapping[str, str], with_rates: bool) -> dict[int, list[str]]:
    """The unmatched species, by a hash of the reactions around them."""
    table = rate_table.steps(scheme)
    made = rate_table.production(scheme, table, rate_table.coefficients(scheme, rate_table.PROBES[0]))
    names = scheme.species.names
    open_rows = {row for row, name in enumerate(names) if name not in known}
    label: Callable[[float], str] = "{:.3e}".format if with_rates else lambda _: ""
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
        pools[name if name in reference.pools else spare.pop(frozenset(members), name)] = candidate.pools[
            name
        ]
    return replace(candidate, pools=pools)
