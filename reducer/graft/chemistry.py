"""A scheme's chemistry of a VOC in a host's terms: its species, its frequencies and its peroxy radicals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from reducer.graft.light import Lights
from reducer.graft.peroxy import Partners, in_pairs
from reducer.graft.site import Site
from reducer.reference.traits import describe
from scheme import InputError, Reaction, Scheme
from scheme.edit import join, reachable, select, with_variables
from scheme.naming import Namer
from scheme.properties import scheme_henry
from scheme.rates import added
from scheme.species import COUNTERS, Species
from scheme.structure import atom_counts, group_counts
from scheme.support.notes import listing

_BY_SPECIES = ("henry", "volatility", "members", "member_smiles", "molar_masses")  # of the metadata


class Chemistry(NamedTuple):
    """``scheme`` is the host's remainder and the VOC's new reactions. Its metadata lists the former."""

    scheme: Scheme
    names: Mapping[str, str]  # for each of the source's species that it has
    lights: Lights
    notes: list[str]

    @property
    def new(self) -> list[str]:
        """With the VOCs."""
        old = {*self.scheme.metadata["graft"]["base"], *COUNTERS}
        return [name for name in self.scheme.species.names if name not in old]

    @property
    def originals(self) -> dict[str, str]:
        """The source's name for each new species."""
        new = set(self.new)
        return {name: original for original, name in self.names.items() if name in new}

    def reactions(self) -> Iterator[Reaction]:
        """Those of the new species, as a host can hold them."""
        scheme = self.scheme
        rows = np.flatnonzero(scheme.using(scheme.species.mask(self.new))).tolist()
        for reaction in in_pairs(scheme.reactions(rows), scheme.pool_members()):
            yield reaction._replace(
                products={n: y for n, y in reaction.products.items() if n not in COUNTERS}
            )


def adapted(source: Scheme, site: Site) -> Chemistry:
    """What the VOCs make in ``source``, as far as the species that the host has."""
    source = with_variables(source, {}, "give it a number")
    host, species = site.host.scheme, source.species
    absent = species.inorganic_molecules & ~species.mask(site.matches) | species.mask(COUNTERS)
    own = ~species.mask(site.matches) & ~absent
    active = reachable(source, [*site.vocs, *site.matches], source.using(own))
    if idle := [voc for voc in site.vocs if not (active & source.using(species.mask([voc]))).any()]:
        raise InputError(f"{source.name}: has no reaction of {listing(idle)} that could run in the host")
    reached = source.reacting(active) | (active @ abs(source.products) > 0)
    if held := species.names_of(reached & own & species.mask(source.fixed)):
        raise InputError(f"{source.name}: holds {listing(held)} constant, which a graft cannot")

    rows = np.flatnonzero(reached & own & ~species.mask(v for v, name in site.vocs.items() if name))
    namer = Namer(64, host.species.names, forbidden="(?!)")
    new = {name: namer(name) for name in species.names_of(rows)}
    names = {**site.matches, **{voc: name for voc, name in site.vocs.items() if name}, **new}
    smiles, atoms = [species.smiles[row] for row in rows.tolist()], species.atoms[rows]
    for row, name in enumerate(new):
        if name in site.structures:
            smiles[row], atoms[row] = site.structures[name], atom_counts(site.structures[name])
    table = Species(
        [*host.species.names, *new.values()],
        [*host.species.smiles, *smiles],
        np.vstack([host.species.atoms, atoms]),
    )
    lights, partners = Lights(site.host), Partners(source, site, own)
    made = {name: own for name, own in names.items() if own not in host.fixed}
    reactions = [
        part
        for reaction in source.reactions(np.flatnonzero(active).tolist())
        for part in partners.reactions(_translated(reaction, names, made, lights), reaction.reactants[0])
    ]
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
    metadata = {**host.metadata, "graft": {"base": [n for n in remainder.species.names if n not in vocs]}}
    metadata["inputs"] = {**source.metadata.get("inputs", {}), **host.metadata.get("inputs", {})}
    for key in _BY_SPECIES:
        brought = {new[name]: value for name, value in source.metadata.get(key, {}).items() if name in new}
        metadata[key] = {**host.metadata.get(key, {}), **brought}
    metadata["vapour_pressures"] = source.metadata.get("vapour_pressures", "simpol")
    scheme = replace(scheme, name=f"{source.name} in {host.name}", precursors=vocs, metadata=metadata)
    notes = list(_notes(source, site, reached, absent, partners))
    known = {*site.vocs, *site.heirs, *source.metadata.get("member_smiles", ())}
    products = [new[name] for name in new if name not in known]
    if typical := _typical_solubilities(scheme, host, products):
        scheme = replace(scheme, metadata={**metadata, "henry": metadata["henry"] | typical})
        notes.append(
            f"{source.name}: these have no Henry's law constant, so they get the median of the host's "
            f"species of their class: {listing(name for name in new if new[name] in typical)}"
        )
    return Chemistry(scheme, names, lights, notes)


def _typical_solubilities(scheme: Scheme, host: Scheme, products: Sequence[str]) -> dict[str, float]:
    """M atm-1 for the closed shells among ``products`` with no structure, or with a peroxide bridge."""
    species = scheme.species
    unusual = ~(group_counts([species.smiles[species.index(name)] for name in products]).peroxide == 0)
    lacking = species.mask(compress(products, unusual)) & ~species.mask(scheme.metadata["henry"])
    if not lacking.any():
        return {}
    ours, theirs = (describe(s, (), np.zeros((s.n_species, 0))) for s in (scheme, host))
    henry, found = scheme_henry(host), {}
    known = (henry > 0) & (host.species.count("O") > 0) & ~theirs.radical
    for row in np.flatnonzero(lacking & ~ours.radical).tolist():
        if (like := known & (theirs.kind == ours.kind[row])).any():
            found[species.names[row]] = float(f"{10 ** np.median(np.log10(henry[like])):.3g}")
    return found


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
    lumps = set(site.host.scheme.metadata.get("representatives", ()))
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
    if "reduced_from" in source.metadata and "host" not in source.metadata:
        yield f"{source.name}: was fitted without the host's chemistry, so its band does not hold there"
