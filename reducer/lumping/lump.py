"""Lumping: one species for a group, with one reaction per partner and flux-weighted yields."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from reducer.lumping.balance import without_gain
from reducer.lumping.branching import pressure_order, reversible_shifts, warm_sides
from reducer.lumping.pools import Proxy, base_reactions, proxy_of
from reducer.lumping.properties import lumped_species
from reducer.reference.fluxes import ALL_PEROXY, NOTHING, TINY, Fluxes, membership
from reducer.reference.model import POOL, PROXY_POOL, Model, without_orphans
from reducer.reference.traits import Kind, Traits, volatility_classes
from reducer.settings import LUMPING, RULES
from scheme import Law, Photolysis, Reaction, Scheme, Term
from scheme.expression import H2O, M
from scheme.rates import added, evaluate_laws
from scheme.species import Species

MIDDLE_AIR = 2e19  # molecule cm-3, at about 2.5 km


class Plan(NamedTuple):
    """``owner`` is the species that each joins (itself if it stays), or -1 if it loses its reactions.

    ``stand_in`` (species, species) says what is made in place of each of the latter.
    """

    owner: np.ndarray
    stand_in: csr_array


class _Partner(NamedTuple):
    reactants: tuple[int, ...] = ()
    pool: str = ""
    light: str = ""
    wet: bool = False
    reversible: bool = False
    warm: bool = False
    uptake: str = ""  # the host's law for it


_Groups = dict[tuple[int, _Partner], list[int]]  # (lump, partner): its channels


def lump(model: Model, fluxes: Fluxes, plan: Plan) -> Model:
    scheme, traits, _ = model
    stays = np.flatnonzero(plan.owner == np.arange(len(plan.owner)))
    new_row = np.full(len(plan.owner) + 1, -1)
    new_row[stays] = np.arange(len(stays))
    owner = new_row[plan.owner]
    merged = membership(owner, len(stays))
    made = fluxes.production().sum(axis=1) + fluxes.loss().sum(axis=1)
    new_traits = _merged_traits(traits, stays, merged, made, fluxes.exposure[:, NOTHING].sum(axis=1))
    joins = merged.T * _moles(traits, owner, new_traits)[:, None]
    becomes = csr_array(joins + plan.stand_in @ joins)
    species = lumped_species(model, fluxes, merged, stays)
    names = species.names
    exposure = (merged @ fluxes.exposure.reshape(len(owner), -1)).reshape(
        len(stays), *fluxes.exposure.shape[1:]
    )
    proxy = proxy_of(scheme, fluxes, owner, stays)
    builder = _Builder(scheme, fluxes, owner, species, new_traits, exposure, fluxes.flux, proxy)
    reactions, pools = base_reactions(scheme, traits, stays)
    reactions += builder.reactions(becomes)
    pools = {POOL: scheme.species.names_of(stays[new_traits.pooled])} | pools
    if proxy:
        pools[PROXY_POOL] = [names[proxy.lump]]
    lumped = replace(
        scheme.with_reactions(reactions, species, pools if pools[POOL] or scheme.pools else {}),
        precursors=tuple(name for name in scheme.precursors if name in names),
        emission_map=emission_map(scheme, plan.owner) or scheme.emission_map,
    )
    new_traits = replace(new_traits, volatility=volatility_classes(lumped))
    return without_orphans(Model(lumped, new_traits, _members(model, plan.owner, made)))


def _merged_traits(
    traits: Traits, stays: np.ndarray, merged: csr_array, made: np.ndarray, amount: np.ndarray
) -> Traits:
    carbon = merged @ ((made + TINY) * traits.carbon) / (merged @ (made + TINY))
    totals = merged @ ((amount + TINY)[:, None] * traits.totals) / (merged @ (amount + TINY))[:, None]
    alone = merged.sum(axis=1) == 1
    own = traits.take(stays)
    return replace(own, carbon=np.where(alone, own.carbon, carbon), totals=totals, kept=own.kept & alone)


def _moles(traits: Traits, owner: np.ndarray, lumps: Traits) -> np.ndarray:
    """Of its lump, for a mole of each species. They keep the carbon, unless radicals or nitrogen go first."""
    plain = traits.mixed & traits.free & ~traits.radical & (traits.nitrogen == 0) & (owner >= 0)
    return np.where(plain & (traits.carbon > 0), traits.carbon / (lumps.carbon[owner] + TINY), 1.0)


def _members(model: Model, owner: np.ndarray, made: np.ndarray) -> dict[str, list[str]]:
    names = model.scheme.species.names
    members: dict[str, list[str]] = {names[i]: [] for i in np.unique(owner[owner >= 0]).tolist()}
    for i in sorted(np.flatnonzero(owner >= 0).tolist(), key=lambda i: (owner[i] != i, -made[i])):
        members[names[owner[i]]] += model.members[names[i]]
    return members


def emission_map(scheme: Scheme, owner: np.ndarray) -> dict[str, dict[str, float]]:
    """Each precursor's emissions go to the lump that took it in. Empty, if none was."""
    species = scheme.species
    moved = {name: species.names[owner[species.index(name)]] for name in scheme.precursors}
    if all(old == new for old, new in moved.items()):
        return {}
    earlier = scheme.emission_map or {name: {name: 1.0} for name in moved}
    return {voc: {moved[name]: moles for name, moles in own.items()} for voc, own in earlier.items()}


def _light_group(light: Photolysis) -> str:
    """Frequencies that fall off alike as the sun sinks can stand for each other."""
    shape = light._replace(l=1.0)
    low_sun = shape.by_day(0.4) / shape.by_day(1.0)
    return "ultraviolet" if low_sun < 0.4 else "visible"


class _Builder(NamedTuple):
    scheme: Scheme
    fluxes: Fluxes
    owner: np.ndarray
    species: Species  # the lumps
    traits: Traits  # of the lumps
    exposure: np.ndarray  # of the lumps
    flux: np.ndarray
    proxy: Proxy | None

    def reactions(self, becomes: csr_array) -> list[Reaction]:
        groups = self._parallel(self._groups(becomes), becomes)
        label = np.full(len(self.flux), -1)
        for i, channels in enumerate(groups.values()):
            label[channels] = i
        total = self.flux.sum(axis=1) + TINY
        flux = membership(label, len(groups)) @ self.flux
        yields = (membership(label, len(groups), total) @ self.fluxes.channels.products @ becomes).toarray()
        yields /= (membership(label, len(groups)) @ total)[:, None]
        real = np.array([self._cancel(y, s, p) for y, (s, p) in zip(yields, groups, strict=True)])
        share = self._shares(groups, flux * real[:, None])
        made = yields * (flux.sum(axis=1) * real)[:, None]
        needed = self.traits.scored & (made > RULES.main_source * np.abs(made).sum(axis=0))
        share[self._main_sinks(groups, flux)] = 1.0
        reactions = []
        for i, ((species, partner), channels) in enumerate(groups.items()):
            exact = self.traits.kept[species] and (not partner.pool or self._same_pool(channels))
            if not exact and share[i] < LUMPING.minor_channel and not needed[i].any():
                continue
            terms = (
                self._own_terms(channels, partner.pool)
                if exact
                else (self._fitted_term(species, partner, channels),)
            )
            reactants = (species, *partner.reactants)
            products = self._products(yields[i], reactants, needed[i])
            scaled = tuple(term._replace(scale=term.scale * real[i]) for term in terms)
            reactions.append(Reaction(tuple(self.species.names[j] for j in reactants), products, scaled))
        return reactions

    def _shares(self, groups: _Groups, flux: np.ndarray) -> np.ndarray:
        """Each reaction's share of its lump's loss, in the scenario where that is largest.

        A fast equilibrium would dwarf the rest, so reversible shifts are left out of the loss that others are
        set against, and reactions with partners are set against each other only.
        """
        lumps = np.array([species for species, _ in groups])
        alone = np.array([not (p.reactants or p.pool or p.light) for _, p in groups])[:, None]
        reversible = np.array([p.reversible for _, p in groups])[:, None]
        whole, onward, partnered = (
            (membership(lumps, len(self.species)) @ f)[lumps]
            for f in (flux, flux * ~reversible, flux * ~alone)
        )
        loss = np.select([reversible, alone], [whole, onward], partnered + 1e-4 * onward)
        # A scenario in which the lump hardly occurs does not decide what matters for it.
        return (flux / (loss + 0.02 * loss.max(axis=1, keepdims=True) + TINY)).max(axis=1)

    def _main_sinks(self, groups: _Groups, flux: np.ndarray) -> np.ndarray:
        """Of a host's organic radical. It may be so scarce that the reaction is nothing to the lump."""
        organic = self.traits.radical & (self.traits.carbon > 0)
        met = np.array([next((i for i in p.reactants if organic[i]), -1) for _, p in groups])
        total = flux.sum(axis=1)
        return (met >= 0) & (total > RULES.main_source * (membership(met, len(organic)) @ total)[met])

    def _groups(self, becomes: csr_array) -> _Groups:
        channels, proxy, groups = self.fluxes.channels, self.proxy, defaultdict(list)
        reversible = reversible_shifts(channels, self.owner, becomes)
        partners = [[self._partner(row, exact) for row in channels.partners] for exact in (False, True)]
        uptake = np.array([law.uptake for law in self.scheme.laws])[self.scheme.terms.law[channels.term]]
        for c, (species, partner) in enumerate(
            zip(self.owner[channels.species], channels.partner, strict=True)
        ):
            if species >= 0:
                found = partners[bool(self.traits.kept[species])][partner]
                if proxy and partner == proxy.partner and not proxy.inside[species]:
                    found = found._replace(pool=PROXY_POOL)
                wet, back = bool(channels.wet[c]), bool(reversible[c])
                groups[int(species), found._replace(wet=wet, reversible=back, uptake=str(uptake[c]))].append(
                    c
                )
        return dict(sorted(groups.items()))

    def _parallel(self, groups: _Groups, becomes: csr_array) -> _Groups:
        label, channels = np.full(len(self.flux), -1), self.fluxes.channels
        for i, ((_, partner), rows) in enumerate(groups.items()):
            if not (partner.light or partner.uptake):
                label[rows] = i
        emitted = np.append(~self.traits.free, False)[self.owner[channels.species]]
        primary = np.append(self.traits.kind == Kind.PRECURSOR, False)[self.owner[channels.species]]
        scale = self.flux[primary if primary.any() else emitted].sum() + TINY
        warm = warm_sides(self.fluxes, label, channels.products @ becomes, scale, int(self.traits.free.sum()))
        parted: _Groups = defaultdict(list)
        for (species, partner), rows in groups.items():
            for row in rows:
                parted[species, partner._replace(warm=bool(warm[row]))].append(row)
        return dict(sorted(parted.items()))

    def _partner(self, row: np.ndarray, exact: bool) -> _Partner:
        """An organic partner, which may itself be lumped, is replaced by the pool."""
        others = [int(self.owner[i]) for i in row[:2] if i >= 0]
        base = tuple(i for i in others if i >= 0 and self.traits.base[i])
        light = self.scheme.photolyses[row[3]] if row[3] >= 0 else None
        label = "" if light is None else light.name if exact else _light_group(light)
        return _Partner(base, POOL if row[2] >= 0 or len(base) < len(others) else "", label)

    def _cancel(self, yields: np.ndarray, species: int, partner: _Partner) -> float:
        """Take out the part that only gives back the reactants. Returns the share of the rate left."""
        reactants = [species, *partner.reactants]
        others = np.delete(yields, reactants).max(initial=0.0)
        idle = max(min(yields[reactants].min(), 1 - others), 0.0)
        if self.traits.kept[species] or idle == 0 or not self._shifts(species, partner):
            return 1.0
        yields[reactants] -= idle
        yields /= max(1 - idle, 1e-12)
        return 1 - idle

    def _shifts(self, species: int, partner: _Partner) -> bool:
        """Whether this may be an H shift from one member to another, which would only add stiffness."""
        alone = not (partner.reactants or partner.pool or partner.light)
        return alone and bool(self.traits.radical[species]) and (self.owner == species).sum() > 1

    def _products(
        self, yields: np.ndarray, reactants: tuple[int, ...], needed: np.ndarray
    ) -> dict[str, float]:
        nitrogen, carbon = self.traits.nitrogen, self.traits.carbon
        made, due = yields @ carbon, nitrogen[list(reactants)].sum()
        if not self.traits.gains[reactants[0]]:
            made = min(made, carbon[list(reactants)].sum())
        carriers = yields * nitrogen
        kept = needed | (yields > RULES.least_yield) | ((carriers == carriers.max()) & (carriers > 0))
        # Minor radicals give their share to their siblings, so that pruning ends no chains.
        radicals = self.traits.radical
        lost, left = yields[radicals & ~kept].sum(), yields[radicals & kept].sum()
        yields = np.where(radicals & (left > 0), 1 + lost / (left + TINY), 1) * yields * kept
        if yields @ nitrogen > 0:
            yields = np.where(nitrogen > 0, yields * due / (yields @ nitrogen), yields)
        elif due:
            yields[self.species.index("NO2")] = due
        # The carbon of minor products goes to the plain closed shells, as long as that changes them little.
        plain = (nitrogen == 0) & ~radicals & (carbon > 0)
        yields[plain] *= 1 + np.clip(
            (made - yields @ carbon) / (yields[plain] @ carbon[plain] + TINY), 0, 0.1
        )
        yields = without_gain(yields, made, self.traits, self.species)
        return {self.species.names[j]: float(yields[j]) for j in np.flatnonzero(yields).tolist()}

    def _same_pool(self, channels: list[int]) -> bool:
        """These meet the input's only pool, which means the same in the lumped scheme."""
        pools = self.scheme.terms.pool[self.fluxes.channels.term[channels]]
        return len(self.scheme.pools) == 1 and bool((pools == 0).all())

    def _own_terms(self, channels: list[int], pool: str) -> tuple[Term, ...]:
        scheme, rows = self.scheme, self.fluxes.channels.term[channels]
        lights = [*scheme.photolyses, None]
        columns = (scheme.terms.scale[rows], scheme.terms.law[rows], scheme.terms.light[rows])
        terms = zip(*columns, strict=True)
        return added([Term(a, scheme.laws[law], lights[j], pool or None) for a, law, j in terms])

    def _fitted_term(self, species: int, partner: _Partner, channels: list[int]) -> Term:
        """The Arrhenius form that carries the members' flux in each scenario."""
        scheme, fluxes = self.scheme, self.fluxes
        flux, weight = self.flux[channels].sum(axis=0), self.flux[channels].sum(axis=1) + TINY
        rows, met = fluxes.channels.term[channels], fluxes.channels.partner[channels]
        main = ALL_PEROXY if partner.pool == POOL else np.bincount(met, weight).argmax()
        light = scheme.photolyses[fluxes.channels.partners[main, 3]] if partner.light else None
        laws = [scheme.laws[law] for law in scheme.terms.law[rows]]
        shape = laws[weight.argmax()]._replace(b=0.0)
        if not partner.uptake and weight @ [w._replace(b=0.0) == shape for w in laws] < 0.98 * weight.sum():
            shape = Law(factor=H2O if partner.wet else None)
        unit = (fluxes.air.density * 1e-9) ** (len(partner.reactants) + bool(partner.pool))
        if shape.factor is None and not light:
            shape = _with_pressure(shape, pressure_order(fluxes.k[channels] / unit, weight, fluxes.air))
        unit = unit * evaluate_laws([shape], *fluxes.air)[0] * (fluxes.light_scale if light else 1.0)
        exposure = self.exposure[species, main] * unit
        if self.proxy and partner.pool == PROXY_POOL:
            exposure = exposure * self.proxy.share
        b = (
            0.0
            if light or partner.uptake
            else _activation(
                flux, exposure, fluxes.air.temperature, np.average([law.b for law in laws], weights=weight)
            )
        )
        scale = flux.sum() / ((exposure * np.exp(-b / fluxes.air.temperature)).sum() + TINY)
        return Term(float(scale), shape._replace(b=b), light, partner.pool or None)


def _with_pressure(shape: Law, order: float) -> Law:
    """As a + b M, which every format holds exactly, for an order between 0 and 1 in the middle of the air."""
    if order < LUMPING.pressure_order:
        return shape
    if order > 1 - LUMPING.pressure_order:
        return shape._replace(factor=M / MIDDLE_AIR)
    return shape._replace(factor=round(1 - order, 1) + round(order, 1) * M / MIDDLE_AIR)


def _activation(flux: np.ndarray, exposure: np.ndarray, temperature: np.ndarray, expected: float) -> float:
    """E/R in K from the slope of ln k against 1/T, drawn toward ``expected`` as far as the points scatter."""
    good = (flux > 1e-30) & (exposure > 0)
    if good.sum() < 3:
        return float(expected)
    weight = np.sqrt(flux[good])
    weight /= weight.sum()
    x = 1 / temperature[good]
    y = np.log(flux[good] / exposure[good]) + expected * x
    x, y = x - weight @ x, y - weight @ y
    spread, trend = weight @ x**2, weight @ (x * y)
    scatter = (weight @ y**2 - trend**2 / (spread + 1e-20)) * (weight @ weight)
    return float(expected - trend / (spread + max(scatter, 0.0) / LUMPING.activation_spread**2 + 1e-14))
