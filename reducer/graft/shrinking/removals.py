"""Removals of species, reactions and products, ranked by the error added for the cost saved."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.csgraph import breadth_first_order

from reducer.graft.shrinking.balance import ROUNDING, Balance
from reducer.graft.shrinking.candidate import Candidate, Stock
from reducer.graft.shrinking.roles import INORGANIC_STAND_INS
from reducer.graft.shrinking.settings import SHRINKING
from reducer.graft.shrinking.slopes import Slopes, measure_slopes
from reducer.graft.shrinking.stand_ins import Kinship, blends, fitted
from reducer.graft.shrinking.tuning import SMALL_LOSS, balanced_slopes, tunable
from reducer.reference.cases import Goal
from reducer.settings import RULES
from reducer.tuning.curvature import Curvature
from reducer.tuning.training import TrainingSet

EVERY = -1


class Removal(NamedTuple):
    """Of a species from every reaction, of one product, or of a reaction with every species."""

    reaction: int
    species: int
    stand_ins: Mapping[int, float]  # moles for each mole
    saving: float  # a share of the stock cost
    effect: np.ndarray  # (cases, sums), as in Slopes
    harm: float = 0.0  # the loss that it adds

    @property
    def key(self) -> tuple[int, int]:
        return self.reaction, self.species


class _Offer(NamedTuple):
    species: int
    sources: np.ndarray  # its yield in each reaction that would stay
    going: np.ndarray  # it, and the species that only it makes
    others: np.ndarray  # those that may stand in for it
    least: np.ndarray  # moles of each, if it does
    most: np.ndarray


def ranked_removals(
    candidate: Candidate, goal: Goal, training: TrainingSet, random: np.random.Generator
) -> list[Removal]:
    stock, count = candidate.stock, len(candidate.yields)
    kinship = Kinship.of(candidate)
    offers, rows = list(_offers(candidate, kinship)), candidate.active & stock.roles.editable
    entries = np.argwhere(rows[:, None] & ((candidate.yields != 0) | (stock.consumed > 0)))
    pairs = [entries]
    pairs += [np.array([(count + i, s) for s in (own.species, *own.others)]) for i, own in enumerate(offers)]
    sources = csr_array(vstack([eye_array(count), *(csr_array(own.sources[None]) for own in offers)]))
    slopes = measure_slopes(candidate, goal, training, SHRINKING.ranking, sources, np.vstack(pairs), random)
    of_entries, *of_offers = np.split(slopes.values, np.cumsum([len(own) for own in pairs])[:-1])
    savings, found = candidate.savings(), list[Removal]()
    for offer, values in zip(offers, of_offers, strict=True):
        if (offer.sources @ slopes.fluxes).max() > 0:  # or else no run has tested it
            found += _of_species(candidate, offer, values, slopes, savings.species[offer.going].sum())
    starts = np.searchsorted(entries[:, 0], np.arange(count + 1))
    shares = _shares(candidate, slopes.fluxes)
    for row in np.flatnonzero(rows & (slopes.fluxes.max(axis=1) > 0)).tolist():
        own = slice(starts[row], starts[row + 1])
        species, values = entries[own, 1], of_entries[own]
        found += _of_products(candidate, kinship, row, species, values, slopes, savings.products[row])
        if stock.roles.cuttable[row] and shares[row].max() < SHRINKING.minor:
            effect = _effect((stock.consumed[row] - candidate.yields[row])[species], values)
            effect /= 1 - shares[row, :, None]  # its reactant then lives longer, which the slopes do not know
            found.append(Removal(row, EVERY, {}, savings.reactions[row], effect))
    found = [removal for removal in found if removal.saving > 0]
    found = _with_harms(candidate, found, entries, of_entries, slopes) if found else []
    # Of the ways to remove one species, that with the least harm for what is then saved.
    return list({own.key: own for own in sorted(found, key=lambda own: -own.harm / own.saving**2)}.values())


def without(candidate: Candidate, removals: list[Removal], cost: float) -> tuple[Candidate, list[Removal]]:
    """With the first of ``removals`` that fit together, until it costs no more than ``cost``; and those."""
    stock, made, expected = candidate.stock, [], candidate.cost
    alive, active, staying = candidate.alive, candidate.active, stock.roles.staying
    standing_in, with_cut = np.zeros((2, len(alive)), bool)
    sourced = candidate.yields[active].any(axis=0) & stock.roles.aerosol
    for removal in removals:
        row, species, stand_ins, saving, *_ = removal
        reactants = (stock.consumed[row] > 0) & ~staying
        if row == EVERY:
            fits = alive[species] and not standing_in[species]
        elif species == EVERY:
            fits = active[row] and not with_cut[reactants].any() and not _is_last_sink(stock, active, row)
        else:
            fits = active[row] and candidate.yields[row, species] > 0
        if not fits or not alive[list(stand_ins)].all():
            continue
        if not (smaller := _after(candidate, removal)):
            continue
        if species == EVERY or not staying[species]:  # some species may have lost its last source
            if not smaller.yields[:, sourced][smaller.active].any(axis=0).all():
                continue
            alive, active = smaller.alive, smaller.active
        standing_in[list(stand_ins)] |= row == EVERY
        with_cut |= reactants & (species == EVERY)
        candidate, expected = smaller, expected - saving
        made.append(removal)
        if expected <= cost and (expected := candidate.cost) <= cost:
            break
    return candidate, made


def _after(candidate: Candidate, removal: Removal) -> Candidate | None:
    """None if a reaction would not balance."""
    row, species, stand_ins, *_ = removal
    if species == EVERY:
        return replace(candidate, uncut=candidate.uncut & (np.arange(len(candidate.uncut)) != row))
    yields, rows = candidate.yields.copy(), slice(None) if row == EVERY else slice(row, row + 1)
    yields[rows, list(stand_ins)] += np.outer(yields[rows, species], list(stand_ins.values()))
    yields[rows, species] = 0.0
    record = {**candidate.stand_ins, species: stand_ins} if row == EVERY else candidate.stand_ins
    smaller = replace(candidate, yields=yields, stand_ins=record).rounded(candidate)
    return None if smaller.yields[rows, species].any() else smaller


def _offers(candidate: Candidate, kinship: Kinship) -> Iterator[_Offer]:
    """A species gives way to its own products, or to species of its class that do not lead to it."""
    stock, roles, makes = candidate.stock, candidate.stock.roles, kinship.makes
    yields, table, size = candidate.yields * candidate.active[:, None], roles.scheme.species, len(makes)
    graph = np.pad(makes, (0, 1))
    graph[size, :size] = roles.staying
    allowed = candidate.alive & (roles.adjustable | roles.aerosol) & ~table.inorganic
    allowed |= table.mask(INORGANIC_STAND_INS)
    for species in np.flatnonzero(candidate.alive & ~roles.staying).tolist():
        cut_off = graph.copy()
        cut_off[:, species] = False
        going = candidate.alive.copy()
        going[breadth_first_order(csr_array(cut_off), size, return_predecessors=False)[1:]] = False
        sources = yields[:, species] * ~stock.consumed[:, going].any(axis=1)
        products = makes[going | makes[species]].any(axis=0) | table.mask(["CO"])
        products &= kinship.most[species] >= SHRINKING.least_stand_in
        like = kinship.like[species] & (kinship.most[:, species] < SHRINKING.least_stand_in)
        parents = stock.consumed[sources > 0].any(axis=0) & ~roles.traits.base
        others = np.flatnonzero((like | products) & allowed & ~going & ~parents)
        least = np.where(products[others], SHRINKING.least_stand_in, SHRINKING.least_lumped)
        yield _Offer(species, sources, np.flatnonzero(going), others, least, kinship.limits(species, others))


def _of_species(
    candidate: Candidate, offer: _Offer, values: np.ndarray, slopes: Slopes, saving: float
) -> Iterator[Removal]:
    """With more and with fewer stand-ins. Each has a price in every reaction that does not yet make it."""
    balance, rows, others = candidate.stock.balance, offer.sources > 0, offer.others
    prices = SHRINKING.new_product * (candidate.yields[rows] == 0).sum(axis=0)
    saving -= SHRINKING.edit * (rows & ~candidate.changed).sum()
    gram, spent = _gram(values, slopes), balance.roles.spent[offer.species]
    for spare in {spent, 0.0} if prices[balance.co2].any() else {spent}:
        for moles in blends(
            balance, offer.species, others, gram, spare, offer.least, offer.most, prices[others]
        ):
            stand_ins = _named(balance, offer.species, others, moles)
            left = saving - prices[list(stand_ins)].sum()
            yield Removal(EVERY, offer.species, stand_ins, left, _effect(np.append(-1, moles), values))


def _of_products(
    candidate: Candidate,
    kinship: Kinship,
    row: int,
    species: np.ndarray,
    values: np.ndarray,
    slopes: Slopes,
    savings: np.ndarray,
) -> Iterator[Removal]:
    """The reaction's other products make up for the one that goes."""
    stock, balance, yields = candidate.stock, candidate.stock.balance, candidate.yields[row, species]
    own = np.flatnonzero((yields > 0) & stock.roles.adjustable[species] & (stock.consumed[row, species] == 0))
    savings = savings[species] - SHRINKING.edit * (not candidate.changed[row])
    if len(own) < 2 or savings[own].max() <= 0:
        return
    gram = _gram(values, slopes)
    table = stock.roles.scheme.species
    growing = own[
        (~table.inorganic | table.mask(INORGANIC_STAND_INS))[species[own]]
        | (balance.nitrogen[species[own]] > 0)
    ]
    for one in own[savings[own] > 0]:
        part = np.append(one, growing[growing != one])
        rest = candidate.yields[row] * (np.arange(len(table)) != species[one])
        spare = (balance.may_lose(rest, row) - balance.lost(candidate.yields[row], row)) / yields[one]
        others = species[part[1:]]
        most = kinship.limits(species[one], others) + SHRINKING.growth * yields[part[1:]] / yields[one]
        moles = fitted(balance, species[one], others, gram[np.ix_(part, part)], max(spare, 0), most)
        if moles is not None:
            stand_ins = _named(balance, species[one], others, moles)
            effect = _effect(yields[one] * np.append(-1, moles), values[part])
            yield Removal(row, int(species[one]), stand_ins, savings[one], effect)


def _named(balance: Balance, species: int, others: np.ndarray, moles: np.ndarray) -> dict[int, float]:
    """With CO2 for the carbon that they lack."""
    stand_ins = dict(zip(others[moles > 0].tolist(), moles[moles > 0].tolist(), strict=True))
    if (lost := balance.carbon[species] - moles @ balance.carbon[others]) > ROUNDING:
        stand_ins |= dict.fromkeys(np.flatnonzero(balance.co2).tolist(), float(lost))
    return stand_ins


def _effect(moles: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.tensordot(moles[moles != 0].astype(np.float32), values[moles != 0], 1)


def _gram(values: np.ndarray, slopes: Slopes) -> np.ndarray:
    weighted = (values * np.sqrt(slopes.weights)[:, None]).reshape(len(values), -1)
    return weighted @ weighted.T


def _with_harms(
    candidate: Candidate, removals: list[Removal], entries: np.ndarray, values: np.ndarray, slopes: Slopes
) -> list[Removal]:
    """A removal gets no credit for cancelling an error that is there, since tuning does that better."""
    effects, weights = np.array([removal.effect for removal in removals]), slopes.weights
    by_case = (effects.astype(float) ** 2).sum(axis=2)
    adding = 2 * (effects[..., 0] * slopes.residuals[:, 0]) @ weights
    harms = by_case * (1 + by_case / SHRINKING.sharp) @ weights + adding.clip(0) / 4
    if len(free := tunable(candidate)):
        # Tuning takes back a part of it, by the yields of the reactions that the removal does not touch.
        scale = np.sqrt(weights / (weights @ slopes.residuals[:, 0] ** 2 + SMALL_LOSS))[:, None]
        keys = [candidate.yields.shape[1], 1]
        sketch = (values[np.searchsorted(entries @ keys, free @ keys)] * scale).reshape(len(free), -1)
        curvature = Curvature(
            balanced_slopes(candidate, free, sketch).astype(np.float32), SHRINKING.ranking_pull
        )
        involved = (candidate.yields + candidate.stock.consumed)[free[:, 0]] > 0
        alike = defaultdict(list)
        for i, removal in enumerate(removals):
            alike[removal.key if removal.reaction == EVERY else (removal.reaction, EVERY)].append(i)
        touched = [
            (np.array(group), np.flatnonzero(involved[:, species] if row == EVERY else free[:, 0] == row))
            for (row, species), group in alike.items()
        ]
        columns = (effects * scale).reshape(len(effects), -1).astype(np.float32)
        left = 2 * curvature.unexplained(columns, [pair for pair in touched if len(pair[1])])
        before = (columns.astype(float) ** 2).sum(axis=1) + 1e-30
        # It can always cancel an effect on one case alone, which says nothing of the like cases not drawn.
        rare = ((by_case * weights) ** 2).sum(axis=1) / ((by_case @ weights) ** 2 + 1e-60)
        harms *= np.minimum(left / before + SHRINKING.untunable + SHRINKING.rare * rare, 1)
    return [removal._replace(harm=harm) for removal, harm in zip(removals, harms.tolist(), strict=True)]


def _shares(candidate: Candidate, fluxes: np.ndarray) -> np.ndarray:
    """(reactions, cases): each one's share of its reactants' loss."""
    consumed = candidate.stock.consumed * ~candidate.stock.roles.staying
    loss, (rows, species) = csr_array(consumed.T) @ fluxes, np.nonzero(consumed)
    real = loss > 1e-4 * loss.max(axis=1, keepdims=True)  # a trace is lost in the solver's noise
    shares = np.zeros(fluxes.shape)
    np.maximum.at(shares, rows, real[species] * fluxes[rows] / (abs(loss[species]) + 1e-30))
    return shares


def _is_last_sink(stock: Stock, active: np.ndarray, row: int) -> bool:
    consumed, species = stock.consumed, stock.roles.scheme.species
    twins = (consumed[active] == consumed[row]).all(axis=1)
    return bool(consumed[row] @ species.mask(RULES.main_partners)) and twins.sum() == 1
