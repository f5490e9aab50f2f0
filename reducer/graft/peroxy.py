"""Peroxy radicals without a pool. A host has no sum of them, and a species that counted them would drift.

Each meets the host's methyl and acetyl peroxy radicals, as in RACM and MOZART. It also meets the VOC's first
peroxy radicals, which are most of the pool where it matters. Those stay a pool until the files are written.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from reducer.graft.site import Site
from scheme import Reaction, Scheme
from scheme.edit import reachable
from scheme.formats.exports.rewrite import scaled
from scheme.rates import added
from scheme.roles import radicals_and_molecules
from scheme.structure import canonical

METHYL, ACETYL = "CO[O]", "CC(=O)O[O]"
# What each becomes: the radical channel's share, and the products of that and of the other channels.
# Methyl peroxy is as in MOZART-4 (Emmons et al. 2010, Geosci. Model Dev. 3, 43), and acetyl as in MCM v3.3.1.
PRODUCTS = {METHYL: {"[O]O": 0.5, "C=O": 0.75, "CO": 0.25}, ACETYL: {METHYL: 0.7, "CC(=O)O": 0.3}}
WITH_ACETYL = 1e-11  # cm3 molecule-1 s-1, for any peroxy radical: the MCM's CH3CO3 + RO2
_ACYL = re.compile(r"C\(=O\)O\[O\]|\[O\]OC\(=O\)|O=C\(O\[O\]\)|^O=C\(.*\)O\[O\]$")


class Partners:
    """``pools`` holds each of the source's pools that has first radicals, with those alone."""

    def __init__(self, source: Scheme, site: Site, new: np.ndarray) -> None:
        species, host = source.species, site.remainder.species
        drawn = {
            canonical(s): name for name, s in reversed([*zip(host.names, host.smiles, strict=True)]) if s
        }
        self.own = {
            smiles: drawn[canonical(smiles)] for smiles in (METHYL, ACETYL) if canonical(smiles) in drawn
        }
        self.products = {
            smiles: {drawn[canonical(s)]: moles for s, moles in made.items() if canonical(s) in drawn}
            for smiles, made in PRODUCTS.items()
        }
        first, self.single = _first_radicals(source, site, new), len(source.pools) == 1
        self.pools = {
            pool: own for pool, rows in source.pools.items() if (own := species.names_of(rows[first[rows]]))
        }
        self.stands_for: dict[str, list[str]] = defaultdict(list)  # by the host's radical, the pools
        for pool, rows in source.pools.items():
            smiles = [species.smiles[row] for row in rows[:100]]
            holds = {METHYL: "CH3O2" in species.names_of(rows), ACETYL: any(map(_ACYL.search, smiles))}
            for radical in self.own:
                self.stands_for[radical] += [pool] * (self.single or holds[radical])
        pooled = source.terms.pool >= 0
        reactant = source.reactants[source.terms.reaction[pooled], 0]
        self.whole = np.bincount(reactant, source.room_factors()[pooled], source.n_species)
        self.position = species.position

    def reactions(self, reaction: Reaction, reactant: str) -> Iterator[Reaction]:
        """``reaction`` has the host's names, and ``reactant`` is the source's name for its first."""
        if others := tuple(t for t in reaction.terms if t.scale and (t.pool is None or t.pool in self.pools)):
            yield reaction._replace(terms=others)
        for radical, name in self.own.items():
            terms = added(
                t._replace(pool=None)
                for t in reaction.terms
                if t.scale and t.pool in self.stands_for[radical]
            )
            if terms and radical == ACETYL and self.single:  # the pool's rate is that with methyl peroxy
                terms = scaled(terms, WITH_ACETYL / self.whole[self.position[reactant]])
            if terms:
                products = Counter(reaction.products)
                products.update(self.products[radical])
                yield reaction._replace(
                    reactants=(*reaction.reactants, name), products=dict(products), terms=terms
                )


def _first_radicals(source: Scheme, site: Site, new: np.ndarray) -> np.ndarray:
    """The members of pools that the VOCs give with no closed shell between, and with no partner."""
    vocs, pooled = source.species.mask(site.vocs), source.pooled()
    alone = (source.reactants[:, 1] < 0) & ~source.with_term(source.terms.pool >= 0)
    onward = alone & source.using(new & ~radicals_and_molecules(source)[1])
    runs = reachable(source, [*site.vocs, *source.species.inorganic_names], source.using(vocs) | onward)
    return (runs @ source.products > 0) & pooled & new
