"""Targets as weighted sums of a scheme's species: one species, a class total, or a sum written A+B."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from boxmodel import Scenario
from boxmodel.conditions.ambient import amounts, held_nox
from reference_mechs import find_voc
from scheme import InputError, Scheme
from scheme.species import FAMILIES, SOA
from scheme.support.errors import did_you_mean

Weights = Mapping[str, Mapping[str, float]]
"""{target: {species: weight}}"""

# Class: (its group in scheme.structure, and the N and O atoms that a member has at least).
CLASSES = {"nitrates": ("nitrate", 1, 3), "PANs": ("pan", 1, 5), "hydroperoxides": ("hydroperoxide", 0, 2)}
# SAPRC's species have no structures. A scheme is of that family if it has the operator RO2_R.
_SAPRC_CLASSES = {"nitrates": ["RNO3"], "PANs": ["PAN2", "PBZN", "MA_PAN"], "hydroperoxides": ["ROOH"]}
_CLASS_SPELLINGS = {name.lower(): name for name in CLASSES} | {"organic_nitrates": "nitrates", "soa": SOA}
USUAL = "default"  # among the targets, it stands for those of the score


def spell_targets(targets: Iterable[str]) -> list[str]:
    """Each target once, without blanks around a plus, and with the classes in their own spelling."""
    found = []
    for target in targets:
        parts = [part.strip() for part in target.split("+")]
        if not all(parts):
            raise InputError(f"the target {target!r} has an empty name in it")
        found.append("+".join(_CLASS_SPELLINGS.get("_".join(p.lower().split()), p) for p in parts))
    return list(dict.fromkeys(found))


def with_usual(targets: Iterable[str], usual: Sequence[str]) -> list[str]:
    """``usual`` in place of the word default, or of no targets at all."""
    found: list[str] = []
    for target in list(targets) or [USUAL]:
        found += usual if target.lower() == USUAL else [target]
    return found


def wants_aerosol(targets: Iterable[str] | None) -> bool:
    return SOA in spell_targets(targets or ())


def resolved(target: str, schemes: Sequence[Scheme], renamed: Mapping[str, str] | None = None) -> str:
    """A target as the schemes spell it, the first one foremost. It may be ``ozone``, ``NOx`` or a VOC."""

    def spelt(part: str) -> str:
        part = (renamed or {}).get(part, part)
        own = [name for scheme in schemes if scheme.holds(name := scheme.spelt(part))]
        if part == SOA and "+" in target and not own:
            raise InputError(f"the target {target} adds SOA, which is a mass, to mixing ratios")
        if part in (*CLASSES, SOA) or part in own:
            return part
        if own or part.upper() in FAMILIES:
            return own[0] if own else FAMILIES[part.upper()]
        try:
            return find_voc(schemes[0], part)
        except InputError:
            hint = did_you_mean(part, [*CLASSES, *schemes[0].species.names])
            raise InputError(f"no scheme has the target {part}{hint}") from None

    return "+".join(map(spelt, spell_targets([target])[0].split("+")))


def precursor_lumps(scheme: Scheme) -> dict[str, list[str]]:
    """Each species that stands for emitted VOCs other than itself, with all of those VOCs."""
    lumps: dict[str, list[str]] = {}
    for voc, shares in scheme.emission_map.items():
        for species in shares:
            lumps.setdefault(species, []).append(voc)
    return {lump: vocs for lump, vocs in lumps.items() if vocs != [lump]}


def scored_targets(scheme: Scheme, targets: Iterable[str]) -> list[str]:
    """The targets, with a precursor that the scheme only holds in a lump widened to the lump's members."""
    groups = list(precursor_lumps(scheme).values())
    found = []
    for target in targets:
        parts = target.split("+")
        for part in parts:  # grows as it goes, since lumps may overlap
            parts += dict.fromkeys(v for group in groups if part in group for v in group if v not in parts)
        found.append(target if len(parts) == target.count("+") + 1 else "+".join(sorted(parts)))
    return list(dict.fromkeys(found))


def target_weights(scheme: Scheme, targets: Iterable[str]) -> dict[str, dict[str, float]]:
    """Each target's weights over the scheme's species. A target that the scheme lacks is left out.

    A class total counts groups, so a dinitrate counts twice. It is lacking when structures are.
    """
    found = {target: _sum_weights(scheme, target.split("+")) for target in targets}
    return {target: weights for target, weights in found.items() if weights is not None}


def _sum_weights(scheme: Scheme, parts: Sequence[str]) -> dict[str, float] | None:
    lumps = {lump: vocs for lump, vocs in precursor_lumps(scheme).items() if set(vocs) & set(parts)}
    lumped = {voc for vocs in lumps.values() for voc in vocs}
    if not lumped <= set(parts) or not all(lump in scheme.species for lump in lumps):
        return None
    weights = dict.fromkeys(lumps, 1.0)
    for part in (part for part in parts if part not in lumped):
        own = {part: 1.0} if part in scheme.species or part == SOA else _class_weights(scheme, part)
        if own is None:
            return None
        for name, weight in own.items():
            weights[name] = weights.get(name, 0.0) + weight
    return weights


def _class_weights(scheme: Scheme, name: str) -> dict[str, float] | None:
    species = scheme.species
    if (stored := scheme.class_weights.get(name)) is not None:
        return {member: weight for member, weight in stored.items() if member in species}
    if name not in CLASSES:
        return None
    from scheme.structure import group_counts

    group, nitrogen, oxygen = CLASSES[name]
    possible = ~(species.inorganic | (species.count("N") < nitrogen) | (species.count("O") < oxygen))
    known = np.array([bool(smiles) for smiles in species.smiles])
    reacts = np.isin(np.arange(len(species)), scheme.reactants)
    saprc = "RO2_R" in species
    if (possible & reacts & ~known).any() and not saprc:
        return None
    rows = np.flatnonzero(possible & known).tolist()
    groups = group_counts([species.smiles[row] for row in rows])[group]
    counts = dict(zip((species.names[row] for row in rows), groups, strict=True))
    counts |= {lump: 1 for lump in _SAPRC_CLASSES[name] if saprc and lump in species}
    return {member: float(count) for member, count in counts.items() if count}


def species_of(weights: Weights) -> list[str]:
    return list(dict.fromkeys(name for members in weights.values() for name in members))


def target_table(ppb: pd.DataFrame, weights: Weights) -> pd.DataFrame:
    """A column per target, from a table with a column for each of ``species_of(weights)``."""
    values, column = ppb.to_numpy(float), {name: i for i, name in enumerate(ppb.columns.tolist())}
    sums = np.zeros((len(ppb), len(weights)))
    for i, members in enumerate(weights.values()):
        sums[:, i] = values[:, [column[name] for name in members]] @ np.array(list(members.values()), float)
    return pd.DataFrame(sums, ppb.index, list(weights))


def held_targets(scheme: Scheme, scenarios: Sequence[Scenario], weights: Weights) -> list[str]:
    """Those that every scenario holds, so that no chemistry can move them."""
    held = [set(amounts(scheme, scenario)["held"]) - set(scheme.fixed) for scenario in scenarios]
    nox = [{"NO", "NO2"} if held_nox(scenario) else set() for scenario in scenarios]
    return [
        target
        for target, members in weights.items()
        if members
        and all(set(members) <= own or set(members) == both for own, both in zip(held, nox, strict=True))
    ]
