"""Round numbers for a lumped scheme, and counters that close its carbon."""

from dataclasses import replace

import numpy as np

from reducer.lumping.pools import with_one_pool
from reducer.reference.model import Model
from reducer.reference.traits import Traits
from reducer.settings import LUMPING, RULES
from scheme import Reaction, Term
from scheme.species import ELEMENTS, Species

LOST, GAINED = "LOSTC", "GAINEDC"
COUNTERS = (LOST, GAINED)
ORIGIN = "tropomech reduce"


def finished(model: Model) -> Model:
    """Yields that are short to write, with nitrogen still exact and carbon closed by the two counters."""
    scheme, traits, members = model
    traits = replace(traits, carbon=traits.carbon.round(2))
    row, reactions = scheme.species.index, []
    unrounded, pools = with_one_pool(scheme)
    largest = scheme.products.max(axis=0).toarray()
    least = np.minimum(RULES.least_yield, np.where(traits.scored, RULES.main_source * largest, np.inf))
    for reaction in unrounded:
        first = row(reaction.reactants[0]) if reaction.reactants else None
        if first is not None and not traits.base[first]:
            terms = reaction.terms if traits.kept[first] else tuple(map(_rounded_term, reaction.terms))
            products = _rounded_products(reaction, scheme.species, traits, least)
            reaction = Reaction(reaction.reactants, products, terms, ORIGIN)
        reactions.append(reaction)
    made = {name for reaction in reactions for name in reaction.products}
    counters = [name for name in COUNTERS if name in made and name not in scheme.species]
    species = Species.merged([scheme.species, Species.from_names(counters)])[0]
    atoms = np.vstack([scheme.species.atoms, np.zeros((len(counters), len(ELEMENTS)))])
    atoms[:, ELEMENTS.index("C")] = [*traits.carbon, *(1 if name == LOST else np.nan for name in counters)]
    atoms[: scheme.n_species, ELEMENTS.index("N")] = traits.nitrogen
    return Model(
        scheme.with_reactions(reactions, replace(species, atoms=atoms), pools or {}), traits, members
    )


def _rounded_term(term: Term) -> Term:
    b = round(term.law.b)
    scale = term.scale * np.exp((b - term.law.b) / 298)
    return term._replace(scale=float(f"{scale:.4e}"), law=term.law._replace(b=float(b)))


def _rounded_products(
    reaction: Reaction, species: Species, traits: Traits, least: np.ndarray
) -> dict[str, float]:
    """``least`` is each species' smallest yield. It is lower for a trace product that a target counts."""
    names = list(reaction.products)
    made, taken = (
        [species.index(name) for name in names],
        [species.index(name) for name in reaction.reactants],
    )
    exact = np.array(list(reaction.products.values()))
    yields, nitrogen, radical = exact.round(LUMPING.decimals), traits.nitrogen[made], traits.radical[made]
    trace = least[made] < RULES.least_yield
    yields[trace] = [float(f"{value:.3g}") for value in exact[trace]]
    yields[yields < least[made]] = 0.0
    if nitrogen.any():
        # What rounding left over goes to the main carrier of nitrogen, if possible not a radical.
        carrier = np.argmax((yields + 1e-9) * (nitrogen > 0) * np.where(radical | (nitrogen > 1), 1e-3, 1))
        yields[carrier] += (traits.nitrogen[taken].sum() - yields @ nitrogen) / nitrogen[carrier]
    if (plain := radical & (nitrogen == 0)).any():
        main = np.argmax(yields * plain - ~plain)
        yields[main] += round(exact @ radical - yields @ radical, LUMPING.decimals)
        yields[main] *= yields[main] >= least[made][main]
    products = {name: round(float(y), 12) for name, y in zip(names, yields, strict=True) if y > 1e-12}
    lost = round(float(traits.carbon[taken].sum() - yields @ traits.carbon[made]), 10)
    counter = LOST if lost > 0 else GAINED
    return products | ({counter: products.get(counter, 0) + abs(lost)} if lost else {})
