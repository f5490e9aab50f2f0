"""The built-in inorganic and methane chemistry, lent to an organic sub-mechanism so that it can be run."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from reference_mechs.inorganic import with_inorganic
from scheme import Reaction, Scheme
from scheme.edit import join, reachable, rename, select, with_inorganic_products
from scheme.identity import Dossier, built_in_aliases, meaning
from scheme.photolysis import LATEST_MCM, mcm_photolysis
from scheme.roles import is_submechanism, models_air
from scheme.support.notes import listing


def with_lent_chemistry(scheme: Scheme, others: Iterable[str] = ()) -> Scheme:
    """A sub-mechanism, followed by the built-in reactions that it lacks. Any other scheme stays as it is.

    ``others`` are the scenarios' species. The small species take the MCM's names, and a note says so.
    """
    others = set(others)
    if not (is_submechanism(scheme) and models_air(scheme, others)):
        return scheme
    built_in = _built_in(scheme, others)
    names = _usual_names(scheme, built_in)
    scheme = rename(scheme, names)
    small = scheme.among(scheme.species.mask(built_in.species.names))
    present = list(scheme.reactions(np.flatnonzero(small).tolist()))
    offered = list(built_in.reactions())
    lent = np.array([not any(_same_step(reaction, other) for other in present) for reaction in offered])
    has_methane = any("CH4" in reaction.reactants for reaction in present)  # however short its chemistry is
    wanted = _beside_its_methane(scheme, built_in) if has_methane else np.ones(len(offered), bool)
    doubled, lent = wanted & ~lent, wanted & lent
    whole = with_inorganic_products(join(scheme, select(built_in, lent)))

    what = "inorganic and methane" if (lent & ~built_in.inorganic_reactions()).any() else "inorganic"
    note = (
        f"{scheme.name}: an organic sub-mechanism, so it is lent {lent.sum()} reactions of the built-in "
        f"{what} chemistry"
    )
    if doubled.any():
        kept = (_step(offered[row]) for row in np.flatnonzero(doubled))
        note += f", and keeps its own for: {listing(dict.fromkeys(kept))}"
    notes = [note]
    if names:
        notes.append(f"{scheme.name}: renamed: {listing(f'{a} to {b}' for a, b in names.items())}")
    renamed = {**whole.provenance.renamed, **{old.upper(): new for old, new in names.items()}}
    return whole.with_provenance(renamed=renamed).noted(notes)


def _built_in(scheme: Scheme, others: Iterable[str]) -> Scheme:
    """On the scheme's photolysis frequencies, with sulphur, chlorine and formic acid where it has them."""
    from generator import generate

    named = {*others, *scheme.species.names}
    methane = generate("CH4", "mcm-like", others=named & {"HCOOH"}, jobs=1)
    whole = with_inorganic(replace(methane, precursors=()), named, chlorine="CL" in scheme.species)
    lights = mcm_photolysis(scheme.provenance.mcm_version or LATEST_MCM)
    lights |= {light.name: light for light in scheme.photolyses}
    return replace(whole, photolyses=tuple(lights[light.name] for light in whole.photolyses))


def _beside_its_methane(scheme: Scheme, built_in: Scheme) -> np.ndarray:
    """What a scheme that oxidises methane needs: inorganic reactions, and sinks for inert small products."""
    species = built_in.species
    reacting = species.mask(scheme.species.names_of(scheme.reacting(np.arange(scheme.n_reactions))))
    others = ~built_in.using(reacting & ~species.inorganic)
    return reachable(built_in, [*scheme.species.names, *species.inorganic_names], others)


def _usual_names(scheme: Scheme, built_in: Scheme) -> dict[str, str]:
    """The MCM's names for the small species that the scheme spells as a 3-D model does, such as CH2O."""
    dossier = Dossier(scheme)
    names: dict[str, str] = {}
    for name in scheme.species.names:
        alias = meaning(name, dossier[name]) if name.upper() in built_in_aliases() else None
        if (
            alias
            and alias.name in built_in.species
            and alias.name not in (*names.values(), *scheme.species.names)
        ):
            names[name] = alias.name
    return names


def _same_step(lent: Reaction, other: Reaction) -> bool:
    """Whether a reaction of the scheme does the work of a built-in one, so that both would double it."""
    if set(lent.reactants) == {"CH4", "OH"} and other.reactants == ("OH",):  # methane is folded into its rate
        return not {"CH3O2", "HCHO"}.isdisjoint(other.products)
    if _step(lent) != _step(other):
        return False
    if "O1D" in lent.products:  # ozone's other photolysis makes no OH
        return not {"O1D", "OH"}.isdisjoint(other.products)
    # A loss to walls or to aerosol is not the species' decomposition.
    return " + " in _step(lent) or not set(lent.products).isdisjoint(other.products)


def _step(reaction: Reaction) -> str:
    """Its reactants. A radical that meets a pool meets itself too."""
    partners = sorted(reaction.reactants)
    if any(term.light for term in reaction.terms):
        partners.append("hv")
    if any(term.pool for term in reaction.terms):
        partners += reaction.reactants
    return " + ".join(partners)


def core_notes(scheme: Scheme) -> list[str]:
    """For a scheme that is described or written as it is."""
    if not is_submechanism(scheme):
        return []
    return [
        f"{scheme.name}: an organic sub-mechanism. In tropomech's runs it is lent the built-in inorganic and "
        "methane chemistry; another model must supply its own"
    ]
