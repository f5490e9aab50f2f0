"""From a tuned model to the scheme that users get: round numbers, counters for carbon, and names."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from reducer.lump import Model
from reducer.pools import with_one_pool
from reducer.traits import Traits
from scheme.edit import rename
from scheme.model import Reaction, Scheme
from scheme.rates import Term
from scheme.species import ELEMENTS, LUMP_PREFIX, Species

LOST, GAINED = "LOSTC", "GAINEDC"
COUNTERS = (LOST, GAINED)
DECIMALS = 4  # of a yield
DRAWN = 20  # structures that stand for a lump in estimates of its properties
NAME_LENGTH = 16  # the shortest limit among the formats (CMAQ)
ORIGIN = "tropomech reduce"


def finished(model: Model) -> Model:
    """Yields that are short to write, with nitrogen still exact and carbon closed by the two counters."""
    scheme, traits, members = model
    traits = replace(traits, carbon=traits.carbon.round(2))
    row, reactions = scheme.species.index, []
    unrounded, pools = with_one_pool(scheme)
    for reaction in unrounded:
        first = row(reaction.reactants[0]) if reaction.reactants else None
        if first is not None and not traits.base[first]:
            terms = reaction.terms if traits.kept[first] else tuple(map(_rounded_term, reaction.terms))
            products = _rounded_products(reaction, scheme.species, traits)
            reaction = Reaction(reaction.reactants, products, terms, ORIGIN)
        reactions.append(reaction)
    made = {name for reaction in reactions for name in reaction.products}
    counters = [name for name in COUNTERS if name in made and name not in scheme.species]
    atoms = np.vstack([scheme.species.atoms, np.zeros((len(counters), len(ELEMENTS)))])
    atoms[:, ELEMENTS.index("C")] = [*traits.carbon, *(1 if name == LOST else np.nan for name in counters)]
    atoms[: scheme.n_species, ELEMENTS.index("N")] = traits.nitrogen
    species = Species(
        [*scheme.species.names, *counters], [*scheme.species.smiles, *[""] * len(counters)], atoms
    )
    other = {"precursors": scheme.precursors, "fixed": scheme.fixed, "metadata": scheme.metadata}
    return Model(
        Scheme.from_reactions(scheme.name, reactions, species, pools, **other),
        traits,
        members,
    )


def _rounded_term(term: Term) -> Term:
    b = round(term.law.b)
    scale = term.scale * np.exp((b - term.law.b) / 298)
    return term._replace(scale=float(f"{scale:.4e}"), law=term.law._replace(b=float(b)))


def _rounded_products(reaction: Reaction, species: Species, traits: Traits) -> dict[str, float]:
    names = list(reaction.products)
    made, taken = (
        [species.index(name) for name in names],
        [species.index(name) for name in reaction.reactants],
    )
    exact = np.array(list(reaction.products.values()))
    yields, nitrogen, radical = exact.round(DECIMALS), traits.nitrogen[made], traits.radical[made]
    if nitrogen.any():
        # What rounding left over goes to the main carrier of nitrogen, if possible not a radical.
        carrier = np.argmax((yields + 1e-9) * (nitrogen > 0) * np.where(radical | (nitrogen > 1), 1e-3, 1))
        yields[carrier] += (traits.nitrogen[taken].sum() - yields @ nitrogen) / nitrogen[carrier]
    if (plain := radical & (nitrogen == 0)).any():
        main = np.argmax(yields * plain - ~plain)
        yields[main] = max(yields[main] + round(exact @ radical, DECIMALS) - yields @ radical, 0)
    products = {name: round(float(y), 12) for name, y in zip(names, yields, strict=True) if y > 1e-12}
    lost = round(float(traits.carbon[taken].sum() - yields @ traits.carbon[made]), 10)
    counter = LOST if lost > 0 else GAINED
    return products | ({counter: products.get(counter, 0) + abs(lost)} if lost else {})


def named(model: Model, source: Scheme, weight: Mapping[str, float]) -> Model:
    """A lump takes its main member's name after ``L_``, its members' mean composition and no structure."""
    scheme, _, members = model
    groups = {
        name: sorted(group, key=lambda m: -weight[m]) for name, group in members.items() if len(group) > 1
    }
    atoms, smiles = scheme.species.atoms.copy(), list(scheme.species.smiles)
    new_names: dict[str, str] = {}
    others = [i for i, element in enumerate(ELEMENTS) if element not in ("C", "N")]
    structures = {}
    for name, group in groups.items():
        row, rows = scheme.species.index(name), [source.species.index(member) for member in group]
        mean = np.average(source.species.atoms[rows], axis=0, weights=[weight[m] + 1e-300 for m in group])
        atoms[row, others], smiles[row] = mean[others].round(2), ""
        new_names[name] = _unused(LUMP_PREFIX + group[0], {*scheme.species.names, *new_names.values()})
        # Drawn in proportion to flux, so that a plain mean over them is the lump's property.
        share = np.cumsum([weight[member] + 1e-300 for member in group])
        drawn = np.searchsorted(share / share[-1], (np.arange(DRAWN) + 0.5) / DRAWN)
        structures[new_names[name]] = [text for i in drawn if (text := source.species.smiles[rows[i]])]
    metadata = dict(scheme.metadata)
    for key in ("emission_map", "class_weights"):
        if key in metadata:
            metadata[key] = {
                k: {new_names.get(n, n): x for n, x in v.items()} for k, v in metadata[key].items()
            }
    metadata |= {
        "members": {new_names[name]: group for name, group in groups.items()},
        "member_smiles": structures,
    }
    changed = replace(scheme, species=Species(scheme.species.names, smiles, atoms), metadata=metadata)
    listed = {new_names.get(name, name): groups.get(name, group) for name, group in members.items()}
    return Model(rename(changed, new_names), model.traits, listed)


def _unused(name: str, taken: Collection[str]) -> str:
    """Formats that ignore case must be able to tell it from the rest."""
    upper, found, number = {other.upper() for other in taken}, name[:NAME_LENGTH], 1
    while found.upper() in upper:
        number += 1
        found = f"{name[: NAME_LENGTH - 1 - len(str(number))]}_{number}"
    return found
