"""Round numbers for a lumped scheme, and a counter for the carbon that leaves it."""

from collections import Counter
from dataclasses import replace

import numpy as np

from reducer.lumping.balance import without_gain
from reducer.lumping.pools import with_one_pool
from reducer.reference.model import Model
from reducer.reference.traits import Traits, unoxidised_nitrogen
from reducer.settings import LUMPING, RULES
from scheme import Reaction, Term
from scheme.species import ELEMENTS, Species

LOST = "LOSTC"
ORIGIN = "tropomech reduce"


def finished(model: Model) -> Model:
    """Yields that are short to write, with nitrogen still exact and carbon closed by the counter."""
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
            if products == Counter(reaction.reactants):  # a shift between isomers of which one has gone
                continue
        reactions.append(reaction)
    made = {name for reaction in reactions for name in reaction.products}
    counters = [LOST] if LOST in made and LOST not in scheme.species else []
    species = Species.merged([scheme.species, Species.from_names(counters)])[0]
    atoms = np.vstack([scheme.species.atoms, np.zeros((len(counters), len(ELEMENTS)))])
    atoms[:, ELEMENTS.index("C")] = [*traits.carbon, *[1] * len(counters)]
    atoms[: scheme.n_species, ELEMENTS.index("N")] = traits.nitrogen + unoxidised_nitrogen(scheme.species)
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
    digit = 10.0**-LUMPING.decimals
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
    carbon, rounded = traits.carbon[taken].sum(), np.bincount(made, yields, len(species))
    # A C1 or C2 molecule takes up what rounding added to the carbon or took from it.
    small = rounded * ~traits.radical * (traits.nitrogen == 0) * np.isin(traits.carbon, (1, 2))
    if (
        small.max() > 10 * RULES.least_yield
        and abs(left := carbon - rounded @ traits.carbon) < 5 * RULES.least_yield
    ):
        rounded[small.argmax()] += left / traits.carbon[small.argmax()]
    if not traits.gains[taken[0]]:
        # A gain that is left comes off the main closed shell, so that the other yields stay round.
        held = rounded * traits.carbon * ~traits.radical * (traits.nitrogen == 0)
        if 1e-12 < (gain := rounded @ traits.carbon - carbon) < held.max() / 2:
            rounded[held.argmax()] -= np.ceil(gain / traits.carbon[held.argmax()] / digit - 1e-9) * digit
        rounded = without_gain(rounded, carbon, traits, species, digit)
    products = {
        species.names[i]: round(float(rounded[i]), 12) for i in np.flatnonzero(rounded > 1e-12).tolist()
    }
    lost = round(float(carbon - rounded @ traits.carbon), 10)
    return products | ({LOST: products.get(LOST, 0) + lost} if lost > 0 else {})
