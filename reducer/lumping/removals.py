"""Ways to do with fewer species.

Each keeps the nitrogen, and only a peroxy nitrate may turn into radicals. A species gives way only to what
all of its sources lead to. Only that share of its carbon may go missing which would have ended as CO2.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from reducer.lumping.lump import Plan
from reducer.reference.bounds import Bounds
from reducer.reference.fluxes import TINY, Fluxes, membership
from reducer.reference.model import Model
from reducer.reference.traits import Kind, stable
from reducer.settings import LUMPING, RULES

NITROGEN_CARRIERS = ("HNO3", "NO2")
SIMPLE = ("HNO3", "NO2", "OH", "HO2", "H2O2", "CO", "HCHO")


class Removal(NamedTuple):
    """Merge ``species`` into ``into``; or, where that is -1, make ``stand_ins`` in its place.

    An acyl radical may take its peroxy nitrate along, by the removal ``reservoir``.
    """

    species: int
    into: int = -1
    stand_ins: tuple[tuple[int, float], ...] = ()
    reservoir: Removal | None = None

    @property
    def parts(self) -> tuple[Removal, ...]:
        return (self, self.reservoir) if self.reservoir else (self,)

    def removed(self) -> tuple[int, ...]:
        return tuple(part.species for part in self.parts)

    def changed(self) -> set[int]:
        return {i for part in self.parts for i in (part.species, part.into)} - {-1}

    def involved(self) -> set[int]:
        return self.changed() | {i for part in self.parts for i, _ in part.stand_ins}


def heirs(model: Model, bounds: Bounds) -> np.ndarray:
    """(species, species): the second may be made in place of the first, since all that make that lead to it.

    A species that is no lump must come from the first itself too.
    """
    leads, made = bounds.leads_to(model), (makes := _makes(model)).any(axis=0)
    emitted_only = (model.traits.kind == Kind.PRECURSOR) & ~made
    return (leads | model.traits.free) & (makes.T @ (1.0 * ~leads) == 0) & ~emitted_only


def _makes(model: Model) -> np.ndarray:
    """(species, species): the second is a product of the first, which is not of the fixed chemistry."""
    return ((model.scheme.consumed() * ~model.traits.base).T @ model.scheme.products).toarray() > 0


def going(model: Model, removals: Sequence[Removal]) -> list[tuple[int, ...]]:
    """The species that each removal takes: its own, and those that nothing else would make."""
    traits, makes = model.traits, _makes(model)

    @cache
    def unreached(removed: tuple[int, ...], made: tuple[int, ...] = ()) -> tuple[int, ...]:
        reached, allowed = ~traits.free, ~np.isin(np.arange(len(makes)), removed)
        reached[list(made)] = True
        while (more := makes[reached].any(axis=0) & allowed & ~reached).any():
            reached |= more
        return tuple(np.flatnonzero(~reached).tolist())

    def of(removal: Removal) -> tuple[int, ...]:
        if removal.into >= 0:
            return removal.removed()
        made = {b for b, _ in removal.stand_ins}.intersection(unreached(removal.removed()))
        return unreached(removal.removed(), tuple(sorted(made)))

    return list(map(of, removals))


def without_catalysts(model: Model, removals: Sequence[Removal]) -> np.ndarray:
    """False for a removal that would give a molecule back in its own reaction, to use up OH for ever."""
    scheme, traits, _ = model
    yields, own = scheme.products.toarray(), scheme.consumed().toarray().T > 0
    molecules = traits.free & ~traits.radical

    def returned(a: int, b: int, moles: float) -> float:
        rows = own[b] & (yields[:, a] > 0)
        return (yields[rows, b] + moles * yields[rows, a]).max(initial=0)

    return np.array(
        [
            all(returned(r.species, b, moles) <= RULES.returned for b, moles in r.stand_ins if molecules[b])
            for r in removals
        ],
        bool,
    )


def loop_gains(model: Model, fluxes: Fluxes, removals: Sequence[Removal]) -> np.ndarray:
    """How many times its linear estimate each removal does, where its stand-ins lead back to the species.

    A radical that gives way to the one that makes it closes a cycle, which then has fewer exits or none.
    """
    channels, radicals = fluxes.channels, np.flatnonzero(model.traits.free & model.traits.radical)
    own, made = np.array([removal.species for removal in removals], int), np.eye(model.scheme.n_species)
    made = made[own]
    for i, removal in enumerate(removals):
        for b, moles in removal.stand_ins:
            made[i, b] -= moles
    left, flux, loss = [], fluxes.flux, fluxes.loss()
    for run in np.linspace(0, flux.shape[1] - 1, 24).astype(int).tolist():
        shares = flux[:, run] / (loss[channels.species, run] * (1 + 1e-6) + TINY)
        onward = (membership(channels.species, len(loss), shares) @ channels.products)[radicals][:, radicals]
        visits = np.eye(len(loss))  # the moles of each radical that a mole of each leads to, itself included
        visits[np.ix_(radicals, radicals)] = np.linalg.inv(np.eye(len(radicals)) - onward.toarray())
        left.append((made * visits.T[own]).sum(axis=1))
    return 1 / np.quantile(left, 0.1, axis=0).clip(1e-3, 1)


def possible_removals(model: Model, fluxes: Fluxes, bounds: Bounds) -> list[Removal]:
    """All merges within a family, and all replacements."""
    traits = model.traits
    busiest = np.argsort(-fluxes.production().sum(axis=1), kind="stable")
    free, family = busiest[traits.free[busiest]].tolist(), traits.families()
    removals = [Removal(b, a) for a, b in combinations(free, 2) if family[a] == family[b]]
    dumps = traits.base & stable(model.scheme, traits) & ~traits.offered
    organic = ~model.scheme.species.inorganic & ~dumps
    offered, products = busiest[organic[busiest]], _mean_products(model, fluxes)
    allowed, least = heirs(model, bounds), bounds.least_carbon(model)
    for a in free:
        its = offered[allowed[a, offered]]
        for option in (*_substitutes(model, a, its, family), *_bypasses(model, a, its, products)):
            if (missing := least[a] - sum(traits.carbon[b] * moles for b, moles in option.items())) > 0:
                monoxide = model.scheme.species.position.get("CO", a)
                option[monoxide] = option.get(monoxide, 0.0) + missing
            if (
                a not in option
                and allowed[a, list(option)].all()
                and least[a] - missing < traits.carbon[a] + 1e-9
            ):
                removals.append(Removal(a, -1, tuple(option.items())))
    return list(_with_reservoirs(removals, model, fluxes))


def openings(model: Model, fluxes: Fluxes, bounds: Bounds) -> list[Removal]:
    """For each free species, a removal that lists all that may stand in for it."""
    scheme, traits, _ = model
    simple = scheme.species.mask(SIMPLE)
    offered = simple | traits.offered & ~scheme.species.inorganic
    offered |= ~scheme.species.inorganic & ~(traits.base & ~traits.radical)
    reservoir, pan, found = _reservoirs(model, fluxes), traits.kind == Kind.PAN, []
    allowed = heirs(model, bounds)
    for a in np.flatnonzero(traits.free).tolist():
        own = (
            offered
            & allowed[a]
            & (traits.radical <= traits.radical[a])
            & (traits.nitrogen <= traits.nitrogen[a])
        )
        own &= (traits.nitrogen == 0) | simple | (pan == pan[a])
        own &= traits.carbon < traits.carbon[a] + 0.5
        own[[a, reservoir.get(a, a)]] = False
        along = Removal(reservoir[a], -1, ((scheme.species.index("NO2"), 1.0),)) if a in reservoir else None
        found.append(Removal(a, -1, tuple((j, 1.0) for j in np.flatnonzero(own).tolist()), along))
    return found


def replacing(opening: Removal, stand_ins: dict[int, float]) -> Removal:
    """With these in place of the radical in its reservoir too."""
    items, along = tuple(stand_ins.items()), opening.reservoir
    return Removal(opening.species, -1, items, along and along._replace(stand_ins=items + along.stand_ins))


def _with_reservoirs(removals: list[Removal], model: Model, fluxes: Fluxes) -> Iterator[Removal]:
    """A radical and its reservoir turn into each other so often that neither can go cheaply alone."""
    reservoir, family = _reservoirs(model, fluxes), model.traits.families()
    no2 = model.scheme.species.index("NO2") if reservoir else -1
    for removal in removals:
        own, other = reservoir.get(removal.species), reservoir.get(removal.into)
        if own is None:
            yield removal
        elif removal.into >= 0:
            yield removal
            if other is not None and family[own] == family[other]:
                yield removal._replace(reservoir=Removal(own, other))
        elif own not in removal.involved():
            yield removal._replace(reservoir=Removal(own, -1, (*removal.stand_ins, (no2, 1.0))))


def _reservoirs(model: Model, fluxes: Fluxes) -> dict[int, int]:
    """Free radicals, each with a free peroxy nitrate that comes mostly from it and falls back to it."""
    traits, count = model.traits, model.scheme.n_species
    flow = (
        membership(fluxes.channels.species, count, fluxes.flux.sum(axis=1)) @ fluxes.channels.products
    ).toarray()
    found = {}
    for own in np.flatnonzero(traits.free & (traits.kind == Kind.PAN)).tolist():
        radical = int((flow[own] * traits.radical).argmax())
        fed = flow[radical, own] > 0.5 * flow[:, own].sum() and radical not in found
        if fed and traits.free[radical] and traits.nitrogen[own] == traits.nitrogen[radical] + 1:
            found[radical] = own
    return found


def _substitutes(model: Model, a: int, offered: np.ndarray, family: np.ndarray) -> Iterator[dict[int, float]]:
    """Another species, or nothing, with any spare nitrogen on a carrier."""
    traits, species = model.traits, model.scheme.species
    like = offered[(traits.radical[offered] == traits.radical[a]) & (offered != a)]
    # Within a family merging does the same with more freedom, so only others are tried.
    matched = (traits.nitrogen == traits.nitrogen[a]) & (
        (traits.kind == Kind.PAN) == (traits.kind[a] == Kind.PAN)
    )
    others = like[(matched & ~(traits.free & (family == family[a])))[like]]
    yield from ({b: 1.0} for b in others[: 4 * LUMPING.stand_ins].tolist())
    nitrates = offered[(traits.kind[offered] == Kind.NITRATE) & (traits.nitrogen[offered] == 1)][
        : LUMPING.stand_ins
    ]
    carriers = [
        c for c in np.append(np.flatnonzero(species.mask(NITROGEN_CARRIERS)), nitrates).tolist() if c != a
    ]
    lighter = like[traits.nitrogen[like] < traits.nitrogen[a]][: LUMPING.stand_ins].tolist()
    bare = np.flatnonzero(species.mask(["HO2"]) & traits.radical[a]).tolist()
    for rest in (dict.fromkeys(kept, 1.0) for kept in (bare, *([b] for b in lighter))):
        spare = float(traits.nitrogen[a] - sum(traits.nitrogen[b] for b in rest))
        yield from (rest | {c: rest.get(c, 0) + spare} for c in carriers) if spare else [rest]


def _mean_products(model: Model, fluxes: Fluxes) -> np.ndarray:
    """(species, species): the products without nitrogen that each gives, over all of its reactions."""
    scheme, traits, _ = model
    weights = membership(fluxes.channels.species, scheme.n_species, fluxes.flux.sum(axis=1))
    products = (weights @ fluxes.channels.products).toarray() * (traits.nitrogen == 0)
    returned = np.minimum(products.diagonal(), 0.99 * weights.sum(axis=1))
    np.fill_diagonal(products, 0.0)
    return products / (weights.sum(axis=1) - returned + TINY)[:, None]


def _bypasses(model: Model, a: int, offered: np.ndarray, products: np.ndarray) -> Iterator[dict[int, float]]:
    """What the species would have become. A peroxy radical may leave its NO to a busier one."""
    traits = model.traits
    if traits.nitrogen[a]:
        return
    closed = ~traits.radical & (~model.scheme.species.inorganic | (traits.carbon > 0))
    ends, radicals = np.zeros(len(closed)), 1.0 * (np.arange(len(closed)) == a)
    for _ in range(4):
        made = radicals @ products
        ends, radicals = ends + made * closed, made * traits.radical
    first = products[a] * closed
    options = [ends]
    if traits.radical[a]:
        onward = products[a] * traits.radical
        peroxy = offered[(traits.kind[offered] != Kind.ACYL_PEROXY) & traits.pooled[offered] & (offered != a)]
        busier = peroxy[traits.nitrogen[peroxy] == 0][: 2 * LUMPING.stand_ins]
        options = [
            first + onward / max(onward.sum(), 1),
            *(first + 1.0 * (np.arange(len(closed)) == b) for b in busier),
        ]
    for option in options:
        yield {int(j): float(option[j]) for j in np.flatnonzero(option > LUMPING.handed_on) if j != a}


def plan_of(removals: list[Removal], count: int) -> Plan:
    owner, stand_in = np.arange(count), np.zeros((count, count))
    for part in (part for removal in removals for part in removal.parts):
        owner[part.species] = part.into
        for other, amount in part.stand_ins:
            stand_in[part.species, other] += amount
    return Plan(owner, csr_array(stand_in))
