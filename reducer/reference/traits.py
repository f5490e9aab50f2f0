"""What the reducer knows about each species: its structure class and what it must conserve.

Classes come from a species' own reactions, so a scheme without structures is treated like one with them.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import lsqr

from boxmodel.solver.processes import deposited_share
from reducer.settings import LUMPING, RULES
from scheme import Scheme
from scheme.edit import reachable
from scheme.roles import peroxy_radicals
from scheme.species import Species, is_known
from scheme.structure import matches, molecule
from scheme.volatility import volatility

INORGANIC_RADICALS = ("OH", "HO2", "NO3", "HSO3", "CL", "CH3O2", "CH3O")  # NO and NO2 carry no chain
MAX_CARBON = 40


class Kind(IntEnum):
    BASE = 0  # inorganic and methane chemistry, which is never changed
    PEROXY = 1
    ACYL_PEROXY = 2
    OTHER_RADICAL = 3
    PAN = 4
    NITRATE = 5  # and any other closed shell with nitrogen
    HYDROPEROXIDE = 6
    CARBONYL = 7
    OTHER = 8  # hydrocarbons, alcohols, acids and end products
    PRECURSOR = 9


LABELS = {
    Kind.BASE: "inorganic or methane",
    Kind.PEROXY: "peroxy radical",
    Kind.ACYL_PEROXY: "acyl peroxy radical",
    Kind.OTHER_RADICAL: "other radical",
    Kind.PAN: "peroxy nitrate",
    Kind.NITRATE: "nitrate or nitro compound",
    Kind.HYDROPEROXIDE: "hydroperoxide",
    Kind.CARBONYL: "carbonyl",
    Kind.OTHER: "other closed shell",
    Kind.PRECURSOR: "precursor",
}


@dataclass(frozen=True)
class Traits:
    """A row per species, and three facts about the whole."""

    kind: np.ndarray
    nitrogen: np.ndarray  # whole atoms, as in nitrates
    reduced_nitrogen: np.ndarray  # it has some as an amine, amide or nitrile, which no other can make
    carbon: np.ndarray  # the mean over a lump's members
    gains: np.ndarray  # a reaction of the input gives it more carbon than it takes, as a lumped one may
    radical: np.ndarray
    pooled: np.ndarray  # counts toward the one RO2 pool
    kept: np.ndarray  # stays a species of its own, with its own rate constants
    soluble: np.ndarray  # a closed shell that is mostly deposited, where the scenarios deposit by solubility
    volatility: np.ndarray  # a class of C*, from 0 for a gas, where the scenarios have organic aerosol
    totals: np.ndarray  # (species, class totals among the targets): its weight in each
    offered: np.ndarray  # a closed shell that is never changed, and may stand in for others
    deposits: bool  # each lump is fitted with a Henry's law constant
    stiff: bool = False  # single precision will not do for its runs
    mixed: bool = False  # the precursors are lumped, so their products' lumps may span carbon numbers too

    @property
    def base(self) -> np.ndarray:
        return self.kind == Kind.BASE

    @property
    def free(self) -> np.ndarray:
        """True for species that may be merged or replaced."""
        return ~(self.base | self.kept | (self.kind == Kind.PRECURSOR))

    @property
    def scored(self) -> np.ndarray:
        """True for products that may count in a target: by name, in a class total, or as aerosol."""
        return ~self.base & (self.kept | self.totals.any(axis=1) | (self.volatility > 0))

    def take(self, rows: np.ndarray) -> Traits:
        return replace(self, **{name: x[rows] for name, x in vars(self).items() if isinstance(x, np.ndarray)})

    def classes(self, by_carbon: bool = True) -> np.ndarray:
        """A label per species; equal labels mean the same kind, atoms, pool, properties and totals."""
        size = np.digitize(self.carbon, LUMPING.size_edges) if self.mixed else self.carbon.round()
        atoms = self.nitrogen, self.reduced_nitrogen, size * by_carbon
        return _labels(self.kind, *atoms, self.pooled, self.soluble, self.volatility, self.totals > 0)

    def families(self) -> np.ndarray:
        """Wider than classes: all peroxy radicals go together, as do closed shells other than PANs."""
        wider = replace(self, kind=_FAMILY[self.kind])
        return wider.classes()


_FAMILY = np.arange(len(Kind))
_FAMILY[[Kind.HYDROPEROXIDE, Kind.CARBONYL, Kind.NITRATE]] = Kind.OTHER
_FAMILY[Kind.ACYL_PEROXY] = Kind.PEROXY


def _labels(*columns: np.ndarray) -> np.ndarray:
    labels = np.zeros(len(columns[0]), np.int64)
    for column in np.column_stack(columns).astype(np.int64).T:
        labels = np.unique(labels * (column.max(initial=0) + 1) + column, return_inverse=True)[1]
    return labels


def base_species(scheme: Scheme) -> np.ndarray:
    """Inorganic species, and all that they and methane can make. A VOC with a source is not among them."""
    species = scheme.species
    base = species.inorganic_molecules | species.mask(["CH4"])
    active = reachable(scheme, species.names_of(base), among=scheme.reactants[:, 0] >= 0)
    base[scheme.products[np.flatnonzero(active)].indices] = True
    return base


def describe(
    scheme: Scheme,
    kept: Iterable[str],
    totals: np.ndarray,
    fixed: Iterable[str] | None = None,
    offered: Iterable[str] = (),
    deposits: bool = False,
) -> Traits:
    """``fixed`` are the species whose chemistry stays as it is: by default, the ``base_species``."""
    species = scheme.species
    base = base_species(scheme) if fixed is None else species.mask(fixed)
    unoxidised = unoxidised_nitrogen(species)
    pooled, nitrogen = scheme.pooled(), balancing_atoms(scheme, "N") - unoxidised
    peroxy, no2 = pooled | peroxy_radicals(scheme), species.mask(["NO2"])
    # Lumping turns a reaction between two peroxy radicals into one with the pool, which must then hold both.
    pooled = pooled | scheme.reacting(scheme.among(peroxy & ~base) & (scheme.reactants[:, 1] >= 0))
    lit = scheme.with_term(scheme.terms.light >= 0)
    thermal = (scheme.reactants[:, 1] < 0) & ~lit & ~scheme.with_term(scheme.terms.pool >= 0)  # unimolecular
    thermal &= ~scheme.uptake_reactions()
    pan = scheme.reacting(thermal & scheme.making(no2) & scheme.making(peroxy)) & (nitrogen > 0)
    odd = (species.count("H") + species.count("N") + species.count("Cl") + species.count("Br")) % 2 == 1
    odd &= ~scheme.meeting("OH")  # declared formulae can be loose, as SAPRC's for acetaldehyde
    # Criegee intermediates count as radicals: they fall apart or react with NO2 long before OH finds them.
    fleeting = (scheme.meeting("NO2") | scheme.reacting(thermal)) & ~scheme.meeting("OH")
    kinds = {
        Kind.BASE: base,
        Kind.PRECURSOR: species.mask(scheme.precursors),
        Kind.ACYL_PEROXY: peroxy & scheme.meeting("NO2"),
        Kind.PEROXY: peroxy,
        Kind.PAN: pan & ~odd & ((scheme.using(peroxy) & scheme.using(no2)) @ scheme.products > 0),
        Kind.OTHER_RADICAL: odd | fleeting | scheme.meeting("NO"),
        Kind.NITRATE: nitrogen > 0,
        Kind.HYDROPEROXIDE: scheme.reacting(lit & scheme.making(species.mask(["OH"]))),
        Kind.CARBONYL: scheme.reacting(lit),
    }
    kind = np.select(list(kinds.values()), list(kinds), Kind.OTHER)
    radical = np.isin(kind, [Kind.PEROXY, Kind.ACYL_PEROXY, Kind.OTHER_RADICAL])
    own = species.mask(kept) & ~base
    # A peroxy nitrate's rate constants mean little without those of its radical.
    own |= peroxy & ~base & (scheme.using(own & (kind == Kind.PAN)) * thermal @ scheme.products > 0)
    return Traits(
        kind=kind,
        nitrogen=nitrogen,
        reduced_nitrogen=unoxidised > 0,
        carbon=(carbon := _carbon(scheme)),
        gains=scheme.reacting(scheme.stoichiometry() @ carbon > 0.01),
        radical=radical | peroxy | species.mask(INORGANIC_RADICALS),
        pooled=pooled if scheme.pools else peroxy,
        kept=own,
        soluble=~radical & (deposited_share(scheme) > 0.5 if deposits else False),
        volatility=volatility_classes(scheme),
        totals=totals,
        offered=species.mask(["HCHO", *offered]),
        deposits=deposits,
    )


def classified(scheme: Scheme, fixed: Iterable[str] | None = None) -> Traits:
    """Classes and atoms alone, for a scheme that is not being reduced."""
    return describe(scheme, (), np.zeros((scheme.n_species, 0)), fixed)


def volatility_classes(scheme: Scheme) -> np.ndarray:
    if not is_known(scheme.species.volatility).any():
        return np.zeros(scheme.n_species, int)
    return (np.log10(volatility(scheme).saturation()) < np.array(LUMPING.volatility_edges)).sum(axis=1)


def stable(scheme: Scheme, traits: Traits) -> np.ndarray:
    """Neither radicals nor thermal reservoirs."""
    first, second = scheme.reactants[scheme.terms.reaction, :2].T
    alone = (first >= 0) & (second < 0) & (scheme.terms.light < 0) & (scheme.terms.pool < 0)
    alone &= ~scheme.uptake_terms()
    decay = np.bincount(first[alone], scheme.room_factors()[alone], scheme.n_species)
    return ~traits.radical & (traits.kind != Kind.PAN) & (decay < RULES.stable)


def unoxidised_nitrogen(species: Species) -> np.ndarray:
    """The atoms in amines, amides, nitriles and rings. Balancing them as nitrates' would make NOx of them."""
    counts, found = species.count("N"), np.zeros(len(species))
    for row in np.flatnonzero((counts > 0) & (species.count("C") > 0)).tolist():
        if (smiles := species.smiles[row]) and counts[row] > smiles.count("[N+]") + smiles.count("N(=O)"):
            found[row] = len(matches(molecule(smiles), "[#7;!$([#7]~[#8])]"))
    return found


def balancing_atoms(scheme: Scheme, element: str) -> np.ndarray:
    """Where a formula is missing, the count that best balances the reactions."""
    known = scheme.species.count(element)
    missing = np.flatnonzero(np.isnan(known) & ~scheme.species.mask(scheme.precursors))
    counts = np.nan_to_num(known)
    if len(missing):
        net = scheme.stoichiometry()
        # The median-like fit of reweighting ignores the few published reactions that lose atoms.
        weights = np.ones(scheme.n_reactions)
        for _ in range(6):
            counts[missing] = 0.0
            matrix = csr_array(net[:, missing] * weights[:, None])
            counts[missing] = lsqr(matrix, -weights * (net @ counts), damp=1e-6, iter_lim=3000)[0]
            weights = 1 / np.sqrt(np.abs(net @ counts) + 0.02)
    return np.maximum(np.round(counts), 0)


def _carbon(scheme: Scheme) -> np.ndarray:
    """Where a formula is missing, the most carbon that any chain of its reactions gives back."""
    known = scheme.species.count("C")
    missing, counts = np.isnan(known), np.nan_to_num(known)
    reactants = scheme.reactants
    alone = np.append(missing, False)[reactants].sum(axis=1) == 1
    for _ in range(200 * missing.any()):
        own = np.where(missing, 0, counts)
        needed = (scheme.products @ counts - np.append(own, 0)[reactants].sum(axis=1))[alone]
        larger = np.append(np.maximum(counts, 1), 0)
        np.maximum.at(larger, reactants[alone], np.minimum(needed, MAX_CARBON)[:, None])
        if np.allclose(larger[:-1][missing], counts[missing]):
            break
        counts[missing] = larger[:-1][missing]
    return counts
