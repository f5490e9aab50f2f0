"""The host's own reactions of a VOC: which of their numbers are free, and the files with other numbers."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.sensitivity.levers import COMMON_PRODUCTS
from reducer.graft.readback import read_back, read_edited
from reducer.graft.refitting.levers import Freedom
from reducer.graft.shrinking.roles import find_roles
from reducer.graft.site import Site
from reducer.graft.species import with_deposition
from reducer.reference.bounds import constants
from scheme import InputError, Scheme
from scheme.edit import rename
from scheme.formats.drafts.draft import Equation
from scheme.hosts.common.host import Change, Edit, HostMechanism
from scheme.hosts.common.products import totals
from scheme.support.errors import did_you_mean
from scheme.support.notes import listing


class Written(NamedTuple):
    scheme: Scheme  # as it reads back, in the stock scheme's names
    change: Change
    edit: Edit
    mechanism: HostMechanism


class Stock:
    """Masks are of the reactions and species of ``scheme``, which is the whole host."""

    def __init__(self, site: Site, keep: Iterable[str]) -> None:
        """The reactions of the species in ``keep`` stay as they are."""
        self.site, self.host, keep = site, site.host, list(keep)
        if lacking := [voc for voc, name in site.vocs.items() if not name]:
            raise InputError(
                f"{self.host.path}: has no {listing(lacking)} to refit; a graft without --refit adds it"
            )
        self.roles = roles = find_roles(self.host)
        self.scheme = scheme = replace(roles.scheme, precursors=tuple(site.replaced))
        for name in keep:
            if scheme.spelt(name) not in scheme.species:
                hint = did_you_mean(name, self.host.spelling)
                raise InputError(f"{self.host.path}: has no species {name} to keep{hint}")
        self.spelt = [self.host.mechanism.names[name] for name in scheme.species.names]
        # The reference runs on the reactions of the species that it shares with the host, so those stay.
        species = scheme.species
        own = scheme.using(scheme.species.mask(site.shared - set(site.matches.values())))
        own[[row for step in site.cut for row in step.rows]] = True
        self.own = own
        self.editable = own & roles.editable & ~scheme.using(scheme.species.mask(map(scheme.spelt, keep)))
        self.intermediates = species.mask([*site.removed, *site.shared, *site.shadows])
        # Where the partner is another organic radical, some of the products are that one's.
        partners = (species.count("C") > 0) & ~self.intermediates & ~species.mask(scheme.precursors)
        # Known, whatever follows: OH adds to a VOC, and a radical's channel with one product gives that.
        additions = scheme.using(species.mask(scheme.precursors)) & scheme.using(species.mask(["OH"]))
        additions &= ~scheme.making(~roles.traits.radical & ~roles.aerosol)
        single = (np.diff(scheme.products.indptr) == 1) & scheme.using(
            roles.traits.radical & self.intermediates
        )
        self.editable &= ~single & ~scheme.uptake_reactions() & ~scheme.using(partners) & ~additions
        if not self.editable.any():
            raise InputError(f"{self.host.path}: has no reaction of {listing(site.vocs)} that may change")
        self.aerosol = roles.aerosol | scheme.species.mask(
            [*site.aerosol_precursors, *site.fed, *site.diverted]
        )
        # The species that mean the same in the stock mechanism as in the reference.
        self.alike = set(site.matches.values()) - set(scheme.species.representatives)
        self.alike |= set(scheme.species.names_of(self.aerosol))

    def freedom(self, offered: Collection[str]) -> Freedom:
        """``offered`` are the species that the reference makes much of."""
        scheme, species, site = self.scheme, self.scheme.species, self.site
        counting = species.mask(site.shadows) & ~scheme.reacting(self.own)
        adjustable = self.roles.adjustable & ~self.aerosol & ~counting & ~species.mask(scheme.precursors)
        # A group such as Carbon Bond's OLE uses up PAR, so more of it could drive that below zero.
        adjustable &= species.inorganic | ~scheme.reacting((scheme.products < 0).sum(axis=1) > 0)
        intermediates, traits = self.intermediates, self.roles.traits
        molecules = species.mask(offered) & ~species.inorganic & ~traits.base & ~traits.radical
        # A single molecule's rate constant may have been measured, and a peroxy radical's with NO or HO2 is
        # known for its whole class. A lump's others are means over its members, and depend on the mixture.
        lumps = intermediates & (species.mask(species.representatives) | ~np.array(species.smiles, bool))
        generic = scheme.using(traits.radical & lumps) & scheme.using(species.inorganic_molecules)
        rates = (
            self.editable & scheme.using(lumps) & ~scheme.using(species.mask(scheme.precursors)) & ~generic
        )
        return Freedom(
            self.editable,
            self._scalable(rates),
            adjustable,
            adjustable & ~intermediates & (species.mask(COMMON_PRODUCTS) | molecules),
            intermediates,
        )

    def _scalable(self, rates: np.ndarray) -> np.ndarray:
        """Those whose rate is in proportion to the first number of its text, and is no part of another's."""
        texts = " ".join(str(equation.rate) for equation in self.host.mechanism.reactions).upper()
        rates = rates & [not (e and f"<{e.tag.upper()}>" in texts) for e in self.roles.equations]
        change = self._change(self.scheme.products.toarray(), 1.0 + rates)
        doubled = read_edited(self.host, self.host.edited(change)).scheme
        apart = ~np.isclose(constants(doubled), 2 * constants(self.scheme), rtol=1e-3, atol=0).all(axis=1)
        return rates & ~self.scheme.with_term(apart)

    def _change(self, yields: np.ndarray, factors: np.ndarray) -> Change:
        host, moved = self.host, yields - self.scheme.products.toarray()
        reworded, rescaled = [], []
        for row in np.flatnonzero((abs(moved) > 1e-8).any(axis=1) | (factors != 1)).tolist():
            equation = self.roles.equations[row]
            assert equation  # only such reactions are editable
            products = self._products(equation)
            for column in np.flatnonzero(moved[row]).tolist():
                name = self.spelt[column]
                products[name] = round(products.get(name, 0.0) + float(moved[row, column]), 7)
            reworded.append((equation, {name: moles for name, moles in products.items() if moles}))
            rescaled.append((equation, round(float(factors[row]), 6)))
        vocs = [host.mechanism.names[name] for name in self.scheme.precursors]
        return Change(vocs, (), (), (), (), {}, (), {}, reworded, rescaled)

    def written(self, meant: Scheme, factors: np.ndarray) -> Written:
        """``meant`` is the scheme with other yields, and with these factors on its rates."""
        host, names = self.host, self.host.mechanism.names
        change = self._change(meant.products.toarray(), factors)
        edit = host.edited(change)
        mechanism = read_back(host, edit, (meant, names))
        stock = {spelt.upper(): name for name, spelt in names.items()}
        scheme = rename(
            mechanism.scheme, {name: stock[spelt.upper()] for name, spelt in mechanism.names.items()}
        )
        scheme = with_deposition(host, scheme, names, {}).with_provenance(
            notes=(), incomplete=(), stray_members=()
        )
        return Written(replace(scheme, precursors=self.scheme.precursors), change, edit, mechanism)

    def changes(self, change: Change) -> Iterator[tuple[str, str, str, float, float]]:
        """For each changed number: its reaction, file and line, what it is, and its two values."""
        for (equation, products), (_, factor) in zip(change.reworded, change.rescaled, strict=True):
            reactants = " + ".join(name for count, name in equation.reactants for _ in range(round(count)))
            where = reactants, f"{equation.place.path.name}:{equation.place.line}"
            if factor != 1:
                yield *where, "factor on the rate", 1.0, factor
            stock = self._products(equation)
            for name in {**stock, **products}:
                if (old := round(stock.get(name, 0.0), 7)) != (new := round(products.get(name, 0.0), 7)):
                    yield *where, f"yield of {name}", old, new

    def species_map(self) -> pd.DataFrame:
        """The scheme's species that the host has, under the host's names."""
        pairs = (self.site.vocs | self.site.matches).items()
        rows = [(name, self.host.mechanism.names[own], "host") for name, own in pairs]
        return pd.DataFrame(rows, columns=["species", "reduced_species", "fate"])

    def _products(self, equation: Equation) -> dict[str, float]:
        return totals([(moles, self.host.spelt(name)) for moles, name in equation.products])
