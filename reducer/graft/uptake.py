"""Each new species is taken up by aerosol as the host takes up its kind.

One that succeeds a stock species does as that did. Any other with nitrogen follows the most like stock one,
which may have no uptake. One without nitrogen is taken up only as an isomer of a stock species that is.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from boxmodel import Envelope, Scenario
from boxmodel.conditions.ambient import mean_air
from boxmodel.conditions.envelope import AREAS
from reducer.graft.names import Names
from reducer.graft.site import Site
from reducer.reference.traits import Kind, Traits, base_species, classified
from scheme import Reaction, Scheme
from scheme.edit import reachable
from scheme.expression import TYPICAL_AREA, TYPICAL_HUMIDITY
from scheme.formats.exports.rewrite import scaled
from scheme.properties import scheme_henry
from scheme.rates import relative_humidity
from scheme.roles import radicals_and_molecules
from scheme.structure import group_counts, matches, molar_mass, molecule

# How unlike two nitrates are, in carbon atoms.
PER_ATOM = {"C": 1.0, "H": 0.25, "N": 2.0, "O": 0.5}
NO_FORMULA = 3.0  # where either has none
TERTIARY = 2.0  # where only one is tertiary, and so quick to hydrolyse
OTHER_VOC = 2.0  # where the stock one does not come from the VOC
SOLUBILITY = 1.0  # where the new one is soluble and the stock one is not taken up, or neither
SOLUBLE = 1e3  # M atm-1, which parts plain alkyl nitrates from those with further groups
HAZY = 8  # scenarios of a list with no aerosol are also run with some
DRY = 40.0  # % humidity, below which a host's uptake of organics may stop
_TERTIARY, _EPOXIDE = "[CX4;H0](-[#6])(-[#6])(-[#6])-O-[N;D3]", "C1OC1"


def uptake_reactions(site: Site, scheme: Scheme, traits: Traits, names: Names) -> list[Reaction]:
    """For the new species of ``scheme``, whose ``traits`` these are."""
    host, stock = site.host.scheme, defaultdict(list)
    for step in (step for step in site.steps if not step.reactants <= set(host.species.inorganic_names)):
        for reaction in host.reactions(step.on_aerosol):
            stock[reaction.reactants[0]].append((reaction, str(step.equation.rate)))
    if not stock:
        return []
    new = ~traits.base & ~traits.radical & ~scheme.species.mask(scheme.precursors)
    models = _isomers(host, list(stock), scheme, new & (traits.nitrogen == 0))
    models |= _like_nitrates(site, list(stock), scheme, new & (traits.kind == Kind.NITRATE))
    models |= {row.working: row.succeeds for row in names.successors}
    found = []
    for name in (name for name in scheme.species.names_of(new) if name in models):
        model, spelt = models[name], site.host.mechanism.names[models[name]]
        for reaction, rate in stock.get(model, ()):
            factor = 1.0
            if re.search(rf"(?i)\bind_{spelt}\b", rate):  # the law takes the molar mass, for the gas's speed
                factor = float(np.nan_to_num(np.sqrt(_mass(host, model) / _mass(scheme, name)), nan=1.0))
            terms = scaled(reaction.terms, factor)
            found.append(Reaction((name,), reaction.products, terms, f"uptake as of {spelt}"))
    return found


def _mass(scheme: Scheme, name: str) -> float:
    row = scheme.species.index(name)
    stated = scheme.species.molar_mass[row]
    return float(stated if stated > 0 else molar_mass(scheme.species.atoms[row]))


def _has(scheme: Scheme, rows: np.ndarray, pattern: str) -> np.ndarray:
    smiles = (scheme.species.smiles[row] for row in rows.tolist())
    return np.array([bool(text and matches(molecule(text), pattern)) for text in smiles], bool)


def _isomers(host: Scheme, taken_up: Sequence[str], scheme: Scheme, new: np.ndarray) -> dict[str, str]:
    """Each new species with the formula and the groups of a stock one, and that one."""

    def kinds(own: Scheme, rows: np.ndarray) -> Iterator[tuple[str, tuple[float, ...]]]:
        rows = np.array([row for row in rows.tolist() if own.species.smiles[row]], int)
        groups = group_counts([own.species.smiles[row] for row in rows.tolist()])
        columns = np.column_stack([own.species.atoms[rows], groups, _has(own, rows, _EPOXIDE)])
        return zip(own.species.names_of(rows), map(tuple, columns.tolist()), strict=True)

    rows = np.flatnonzero(host.species.mask(taken_up))
    stock = {kind: name for name, kind in kinds(host, rows)}
    same_formula = (scheme.species.atoms[:, None] == host.species.atoms[rows]).all(axis=2).any(axis=1)
    found = kinds(scheme, np.flatnonzero(new & same_formula))
    return {name: stock[kind] for name, kind in found if kind in stock}


def _like_nitrates(site: Site, taken_up: Sequence[str], scheme: Scheme, new: np.ndarray) -> dict[str, str]:
    host = site.host.scheme
    has_uptake = host.species.mask(taken_up)
    gases = radicals_and_molecules(host)[1] | has_uptake
    theirs, ours = np.flatnonzero((classified(host).kind == Kind.NITRATE) & gases), np.flatnonzero(new)
    if not len(theirs):
        return {}
    runs = reachable(host, [*site.replaced, *host.species.names_of(base_species(host))])
    atoms = sum(
        weight * abs(scheme.species.count(element)[ours, None] - host.species.count(element)[theirs])
        for element, weight in PER_ATOM.items()
    )
    apart = (
        np.nan_to_num(atoms, nan=NO_FORMULA)
        + TERTIARY * (_has(scheme, ours, _TERTIARY)[:, None] != _has(host, theirs, _TERTIARY))
        + OTHER_VOC * ~(runs @ host.products > 0)[theirs]
        + SOLUBILITY * (~(scheme_henry(scheme) < SOLUBLE)[ours, None] != has_uptake[theirs])
    )
    nearest = host.species.names_of(theirs[apart.argmin(axis=1)])
    return dict(zip(scheme.species.names_of(ours), nearest, strict=True))


def with_aerosol(
    conditions: Envelope | list[Scenario], scheme: Scheme, new: Sequence[str]
) -> Envelope | Sequence[Scenario]:
    """The host will have aerosol, so a fit needs some wherever a ``new`` species is taken up."""
    if not (scheme.uptake_reactions() & scheme.using(scheme.species.mask(new))).any():
        return conditions
    if isinstance(conditions, Envelope):
        return conditions.model_copy(update={"aerosol_area": conditions.aerosol_area or AREAS})
    if any(scenario.aerosol_area for scenario in conditions):
        return conditions

    wetter = sorted(conditions, key=_humidity, reverse=True)[: (len(conditions) + 1) // 2]
    return [*conditions, *map(_hazy, wetter[:: -(-len(wetter) // HAZY)])]


def _humidity(scenario: Scenario) -> float:
    air = mean_air(scenario)
    return float(relative_humidity(air.temperature, air.water))


def _hazy(scenario: Scenario) -> Scenario:
    """With a typical aerosol. Steady air that is too dry for uptake becomes humid too."""
    keys: dict[str, object] = {"name": f"{scenario.name} with aerosol", "aerosol_area": TYPICAL_AREA}
    if _humidity(scenario) < DRY and not scenario.varying_air:
        keys |= {"water": None, "relative_humidity": TYPICAL_HUMIDITY}
    return scenario.model_copy(update=keys)
