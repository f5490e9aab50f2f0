"""A scheme's chemistry of a VOC in a host's terms: its species, its frequencies and its peroxy radicals."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np

from reducer.graft.carbon_bond import with_paraffin
from reducer.graft.light import Lights
from reducer.graft.names import Names
from reducer.graft.peroxy import Partners
from reducer.graft.precursors import with_precursors
from reducer.graft.site import Site
from reducer.graft.uptake import uptake_reactions
from reducer.lumping.pools import in_pairs
from reducer.lumping.rounding import LOST
from reducer.reference.traits import classified
from scheme import InputError, Reaction, Scheme
from scheme.edit import join, reachable, select, with_variables
from scheme.naming import Namer
from scheme.properties import henry_constant, scheme_henry
from scheme.rates import added
from scheme.species import COUNTERS, Species
from scheme.structure import atom_counts, group_counts
from scheme.support.notes import listing

_OF_THE_SOURCE = ("initial_ppb", "mcm_name", "presumed", "representative")  # columns that stay behind


class Chemistry(NamedTuple):
    """``scheme`` is the host's remainder and the VOC's new reactions."""

    scheme: Scheme
    stock: frozenset[str]  # the species of the former
    names: Names
    lights: Lights
    origin: str  # the name of the scheme that the chemistry is from, before any reduction
    notes: list[str]

    @property
    def new(self) -> list[str]:
        """With the VOCs."""
        old = {*self.stock, *COUNTERS}
        return [name for name in self.scheme.species.names if name not in old]

    def reactions(self) -> Iterator[Reaction]:
        """Those of the new species, as a host can hold them. Carbon that leaves is the host's CO2."""
        scheme = self.scheme
        rows = np.flatnonzero(scheme.using(scheme.species.mask(self.new))).tolist()
        for reaction in in_pairs(scheme.reactions(rows), scheme.pool_members()):
            products = {n: y for n, y in reaction.products.items() if n not in COUNTERS}
            if "CO2" in self.stock and not reaction.uptake and (lost := reaction.products.get(LOST)):
                products["CO2"] = products.get("CO2", 0.0) + lost
            yield reaction._replace(products=products)


def adapted(source: Scheme, site: Site) -> Chemistry:
    """What the VOCs make in ``source``, as far as the species that the host has."""
    source = with_variables(source, {}, "give it a number")
    host, species = site.host.scheme, source.species
    # Only a scheme from the same model has laws of uptake that the host can hold.
    has_uptake = source.uptake_reactions()
    keeps_uptake = source.provenance.host == host.provenance.host and host.uptake_terms().any()
    if has_uptake.any() and not keeps_uptake:
        source = select(source, ~has_uptake, species.names)
    absent = species.inorganic_molecules & ~species.mask(site.matches) | species.mask(COUNTERS)
    own = ~species.mask(site.matches) & ~absent
    active = reachable(source, [*site.vocs, *site.matches], source.using(own) & ~source.using(absent))
    if idle := [voc for voc in site.vocs if not (active & source.using(species.mask([voc]))).any()]:
        raise InputError(f"{source.name}: has no reaction of {listing(idle)} that could run in the host")
    reached = source.reacting(active) | (active @ abs(source.products) > 0)
    if held := species.names_of(reached & own & species.mask(source.fixed)):
        raise InputError(f"{source.name}: holds {listing(held)} constant, which a graft cannot")

    rows = np.flatnonzero(reached & own & ~species.mask(v for v, name in site.vocs.items() if name))
    namer = Namer(64, host.species.names, forbidden="(?!)")
    new = {name: namer(name) for name in species.names_of(rows)}
    named = site.names.with_working(new)
    names = named.working()
    smiles, atoms = [species.smiles[row] for row in rows.tolist()], species.atoms[rows]
    for row, name in enumerate(new):
        if name in site.structures:
            smiles[row], atoms[row] = site.structures[name], atom_counts(site.structures[name])
    brought = replace(species.take(rows), names=list(new.values()), smiles=smiles, atoms=atoms)
    table = Species.merged([host.species, brought.without(*_OF_THE_SOURCE)])[0]
    lights, partners = Lights(site.host), Partners(source, site, own & site.first_radicals)
    made = {name: own for name, own in names.items() if own not in host.fixed}
    reactions = [
        part
        for reaction in _photolyses_joined(source.reactions(np.flatnonzero(active).tolist()))
        for part in partners.reactions(_translated(reaction, names, made, lights), reaction.reactants[0])
    ]
    reactions = list(with_paraffin(reactions, source, site))
    vocs, remainder = tuple(names[voc] for voc in site.vocs), site.remainder
    staying = remainder.using(remainder.species.mask(vocs))
    # A scheme that was cut from the host repeats the reactions that count its aerosol, and those stay.
    kept = {
        (frozenset(r.reactants), frozenset(r.products))
        for r in remainder.reactions(np.flatnonzero(staying).tolist())
    }
    reactions = [r for r in reactions if (frozenset(r.reactants), frozenset(r.products)) not in kept]
    pools = {pool: [new[name] for name in members] for pool, members in partners.pools.items()}
    insert = Scheme.from_reactions(source.name, reactions, table, pools)
    gas_phase = select(remainder, ~staying, remainder.species.names)
    scheme = join(gas_phase, select(insert, np.ones(insert.n_reactions, bool)))
    scheme = replace(scheme, name=f"{source.name} in {host.name}", precursors=vocs).with_provenance(
        inputs={**source.provenance.inputs, **host.provenance.inputs},
        vapour_pressures=source.provenance.vapour_pressures,
    )
    notes = list(_notes(source, site, reached, absent, partners))
    heirs = (row.source for row in named.successors if row.heir)
    known = {*site.vocs, *heirs, *species.by_name(species.members)}
    products = [new[name] for name in new if name not in known]
    stock = frozenset(remainder.species.names) - set(vocs)
    if typical := _typical_solubilities(scheme, stock, host, products):
        scheme = replace(scheme, species=scheme.species.updated(henry=typical))
        notes.append(
            f"{source.name}: these have no Henry's law constant, so they get the median of the host's "
            f"species of their class: {listing(name for name in new if new[name] in typical)}"
        )
    traits = classified(scheme, stock)
    scheme = with_precursors(site, scheme, traits)
    if taken := sorted({site.host.mechanism.names[name] for name in site.diverted.values()}):
        notes.append(
            f"{source.name}: does not make these precursors of the host's aerosol, so they take their stock "
            f"yields out of its products: {listing(taken)}"
        )
    if not (keeps_uptake and has_uptake.any()) and (uptake := uptake_reactions(site, scheme, traits, named)):
        scheme = join(scheme, Scheme.from_reactions(source.name, uptake, scheme.species))
    earlier = source.provenance.reduced_from
    return Chemistry(scheme, stock, named, lights, earlier["name"] if earlier else source.name, notes)


def _typical_solubilities(
    scheme: Scheme, stock: frozenset[str], host: Scheme, products: Sequence[str]
) -> dict[str, float]:
    """M atm-1 for the closed shells among ``products`` with no structure, or with an acyl peroxide."""
    species = scheme.species
    unusual = ~(group_counts([species.smiles[species.index(name)] for name in products]).peroxide == 0)
    lacking = species.mask(compress(products, unusual)) & np.isnan(species.henry)
    lacking[lacking] = np.isnan(henry_constant(list(compress(species.smiles, lacking))))
    if not lacking.any():
        return {}
    ours, theirs = classified(scheme, stock), classified(host)
    henry, found = scheme_henry(host), {}
    known = (henry > 0) & (host.species.count("O") > 0) & ~theirs.radical
    for row in np.flatnonzero(lacking & ~ours.radical).tolist():
        if (like := known & (theirs.kind == ours.kind[row])).any():
            found[species.names[row]] = float(f"{10 ** np.median(np.log10(henry[like])):.3g}")
    return found


def _photolyses_joined(reactions: Iterable[Reaction]) -> Iterator[Reaction]:
    """The MCM may give one channel a line for each of two frequencies, which become one in a host."""
    for _, lines in groupby(reactions, lambda reaction: (reaction.reactants, reaction.products)):
        same = list(lines)
        terms = tuple(term for reaction in same for term in reaction.terms)
        distinct = len({term.light for term in terms if term.light}) == len(terms)
        yield from [same[0]._replace(terms=terms)] if distinct else same


def _translated(
    reaction: Reaction, names: Mapping[str, str], made: Mapping[str, str], lights: Lights
) -> Reaction:
    products: dict[str, float] = defaultdict(float)
    for name in filter(made.__contains__, reaction.products):
        products[made[name]] += reaction.products[name]
    terms = []
    for term in reaction.terms:
        light, factor = lights(term.light) if term.light else (None, 1.0)
        terms.append(term._replace(scale=term.scale * factor, light=light))
    reactants = tuple(names[name] for name in reaction.reactants)
    return reaction._replace(reactants=reactants, products=dict(products), terms=added(terms))


def _notes(
    source: Scheme, site: Site, reached: np.ndarray, absent: np.ndarray, partners: Partners
) -> Iterator[str]:
    species, spelt = source.species, site.host.mechanism.names
    organic = species.names_of(reached & ~species.inorganic & species.mask(site.matches))
    lumps = set(site.host.scheme.species.representatives)
    pairs = {name: f"{name} as {spelt[site.matches[name]]}" for name in organic}
    remarks = {
        "left to the host's reactions, as they are its species": [
            text for name, text in pairs.items() if site.matches[name] not in lumps
        ],
        "left to the host's lumps that they stand for": [
            text for name, text in pairs.items() if site.matches[name] in lumps
        ],
        "dropped, since the host has no such species": species.names_of(
            absent
            & ~species.mask(COUNTERS)
            & (reached | source.reacting(source.using(reached & ~species.inorganic)))
        ),
    }
    yield from (f"{source.name}: {remark}: {listing(items)}" for remark, items in remarks.items() if items)
    if source.pools:
        own = " and ".join(spelt[name] for name in partners.own.values())
        first = listing(name for members in partners.pools.values() for name in members) or "none"
        yield f"{source.name}: for a pool, peroxy radicals meet the host's {own}, and the first: {first}"
    if source.provenance.reduced_from and not source.provenance.host:
        yield f"{source.name}: was fitted without the host's chemistry, so its band does not hold there"
