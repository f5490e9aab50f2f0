"""Removals of species, reactions and products, ranked by the error added for the cost saved."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.csgraph import breadth_first_order, shortest_path

from reducer.graft.shrinking.candidate import Candidate, Stock
from reducer.graft.shrinking.roles import INORGANIC_STAND_INS, MAIN_PARTNERS
from reducer.graft.shrinking.settings import SHRINKING
from reducer.graft.shrinking.slopes import Slopes, measure_slopes
from reducer.reference.cases import Goal
from reducer.reference.traits import Kind
from reducer.tuning.training import TrainingSet

STIFF = 300.0  # the weight of a balance in a small fit, whose largest effect is 1
RIDGE = 0.03  # of each stand-in's own effect, which keeps large opposing ones from cancelling
SMALLEST = 0.02  # moles of a stand-in
EVERY = -1


class Removal(NamedTuple):
    """Of a species from every reaction, of one product, or of a reaction with every species."""

    reaction: int
    species: int
    stand_ins: Mapping[int, float]  # moles for each mole
    saving: float  # a share of the stock cost
    harm: float  # the loss that it adds

    @property
    def key(self) -> tuple[int, int]:
        return self.reaction, self.species


class _Offer(NamedTuple):
    species: int
    sources: np.ndarray  # its yield in each reaction that would stay
    going: np.ndarray  # it, and the species that only it makes
    others: np.ndarray  # those that may stand in for it


def ranked_removals(
    candidate: Candidate, goal: Goal, training: TrainingSet, random: np.random.Generator
) -> list[Removal]:
    stock, count = candidate.stock, len(candidate.yields)
    offers, rows = list(_offers(candidate)), candidate.active & stock.roles.editable
    entries = np.argwhere(rows[:, None] & ((candidate.yields != 0) | (stock.consumed > 0)))
    pairs = [entries]
    pairs += [np.array([(count + i, s) for s in (own.species, *own.others)]) for i, own in enumerate(offers)]
    sources = csr_array(vstack([eye_array(count), *(csr_array(own.sources[None]) for own in offers)]))
    slopes = measure_slopes(candidate, goal, training, SHRINKING.ranking, sources, np.vstack(pairs), random)
    of_entries, *of_offers = np.split(slopes.values, np.cumsum([len(own) for own in pairs])[:-1])
    savings, found = candidate.savings(), []
    for offer, values in zip(offers, of_offers, strict=True):
        if (offer.sources @ slopes.fluxes).max() > 0:  # or else no run has tested it
            found += _of_species(candidate, offer, values, slopes, savings.species[offer.going].sum())
    starts = np.searchsorted(entries[:, 0], np.arange(count + 1))
    shares = _largest_shares(candidate, slopes.fluxes)
    for row in np.flatnonzero(rows & (slopes.fluxes.max(axis=1) > 0)).tolist():
        own = slice(starts[row], starts[row + 1])
        species, values = entries[own, 1], of_entries[own]
        if candidate.changed[row] or stock.consumed[row, ~stock.roles.staying].any():
            found += _of_products(candidate, row, species, values, slopes, savings.products[row])
        if stock.roles.cuttable[row] and shares[row] < SHRINKING.minor:
            # Its reactant then lives longer, which the slopes do not know.
            net = (candidate.yields[row] - stock.consumed[row])[species] / (1 - shares[row])
            found.append(Removal(row, EVERY, {}, savings.reactions[row], _harm(-net, values, slopes)))
    return [removal for removal in found if removal.saving > 0]


def without(candidate: Candidate, removals: list[Removal], cost: float) -> tuple[Candidate, list[Removal]]:
    """With the first of ``removals`` that fit together, until it costs no more than ``cost``; and those."""
    stock, made, expected = candidate.stock, [], candidate.cost
    alive, active, staying = candidate.alive, candidate.active, stock.roles.staying
    standing_in, with_cut = np.zeros((2, len(alive)), bool)
    sourced = candidate.yields[active].any(axis=0) & stock.roles.aerosol
    for removal in removals:
        row, species, stand_ins, saving, _ = removal
        reactants = (stock.consumed[row] > 0) & ~staying
        if row == EVERY:
            fits = alive[species] and not standing_in[species]
        elif species == EVERY:
            fits = active[row] and not with_cut[reactants].any() and not _is_last_sink(stock, active, row)
        else:
            fits = active[row] and candidate.yields[row, species] > 0
        if not fits or not alive[list(stand_ins)].all():
            continue
        smaller = _after(candidate, removal)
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


def _after(candidate: Candidate, removal: Removal) -> Candidate:
    row, species, stand_ins, _, _ = removal
    if species == EVERY:
        return replace(candidate, uncut=candidate.uncut & (np.arange(len(candidate.uncut)) != row))
    yields, rows = candidate.yields.copy(), slice(None) if row == EVERY else slice(row, row + 1)
    yields[rows, list(stand_ins)] += np.outer(yields[rows, species], list(stand_ins.values()))
    yields[rows, species] = 0.0
    record = {**candidate.stand_ins, species: stand_ins} if row == EVERY else candidate.stand_ins
    return replace(candidate, yields=yields, stand_ins=record)


def _offers(candidate: Candidate) -> Iterator[_Offer]:
    """A species gives way to its own products, or to species of its class that do not lead to it."""
    stock, roles, yields = (
        candidate.stock,
        candidate.stock.roles,
        candidate.yields * candidate.active[:, None],
    )
    traits, size = roles.traits, yields.shape[1]
    # A reaction belongs to those of its reactants that may go, or else to its organic ones.
    owners = stock.consumed.astype(bool) & ~roles.staying
    owners |= stock.consumed.astype(bool) & ~traits.base & ~owners.any(axis=1, keepdims=True)
    makes = (csr_array(owners.T) @ csr_array(yields > 0)).toarray()
    steps = shortest_path(csr_array(makes), unweighted=True)
    graph = np.pad(makes, (0, 1))
    graph[size, :size] = roles.staying
    peroxy = np.isin(traits.kind, [Kind.PEROXY, Kind.ACYL_PEROXY])
    family = np.select([peroxy, traits.radical, traits.kind == Kind.PAN], [1, 2, 3], 4 + traits.nitrogen)
    family = family + 10 * traits.nitrogen * peroxy
    table = roles.scheme.species
    allowed = candidate.alive & (roles.adjustable | roles.aerosol) & ~table.inorganic
    allowed |= table.mask(INORGANIC_STAND_INS)
    for species in np.flatnonzero(candidate.alive & ~roles.staying).tolist():
        cut_off = graph.copy()
        cut_off[:, species] = False
        going = candidate.alive.copy()
        going[breadth_first_order(csr_array(cut_off), size, return_predecessors=False)[1:]] = False
        sources = yields[:, species] * ~stock.consumed[:, going].any(axis=1)
        apart = abs(stock.carbon - stock.carbon[species])
        like = (family == family[species]) & (apart <= max(1, SHRINKING.like_carbon * stock.carbon[species]))
        like &= np.isinf(steps[:, species]) & ~traits.base & ~roles.aerosol & makes.any(axis=0)
        near = (steps[species] <= 2) | makes[going].any(axis=0)
        parents = stock.consumed[sources > 0].any(axis=0) & ~traits.base
        others = np.flatnonzero((like | near) & allowed & ~going & ~parents)
        yield _Offer(species, sources, np.flatnonzero(going), others)


def _of_species(
    candidate: Candidate, offer: _Offer, values: np.ndarray, slopes: Slopes, saving: float
) -> list[Removal]:
    """With the stand-ins that give the least harm for what is then saved."""
    rows, others = offer.sources > 0, offer.others
    prices = SHRINKING.new_product * (candidate.yields[rows][:, others] == 0).sum(axis=0)
    saving -= SHRINKING.edit * (rows & ~candidate.changed).sum()
    gram, chosen, found = _gram(values, slopes), np.arange(len(others)), []
    while True:
        part = np.append(0, 1 + chosen)
        moles = _fitted(candidate.stock, offer.species, others[chosen], gram[np.ix_(part, part)])
        if moles is None:
            break
        chosen, moles = chosen[moles > 0], moles[moles > 0]
        if len(chosen) <= SHRINKING.stand_ins and (left := saving - prices[chosen].sum()) > 0:
            harm = _harm(np.append(-1, moles), values[np.append(0, 1 + chosen)], slopes)
            stand_ins = dict(zip(others[chosen].tolist(), moles.tolist(), strict=True))
            found.append(Removal(EVERY, offer.species, stand_ins, left, harm))
        if not len(chosen):
            break
        # The one that does least goes next. The last that holds nitrogen is needed for the balance.
        carries = candidate.stock.nitrogen[others[chosen]] > 0
        worth = moles**2 * gram.diagonal()[1 + chosen] / (prices[chosen] + 0.1 * SHRINKING.new_product)
        chosen = np.delete(chosen, np.where(carries & (carries.sum() == 1), np.inf, worth).argmin())
    return sorted(found, key=lambda removal: removal.harm / removal.saving**2)[:1]


def _of_products(
    candidate: Candidate,
    row: int,
    species: np.ndarray,
    values: np.ndarray,
    slopes: Slopes,
    savings: np.ndarray,
) -> Iterator[Removal]:
    """The reaction's other products make up for the one that goes."""
    stock, yields = candidate.stock, candidate.yields[row, species]
    own = np.flatnonzero((yields > 0) & stock.roles.adjustable[species] & (stock.consumed[row, species] == 0))
    savings = savings[species] - SHRINKING.edit * (not candidate.changed[row])
    if len(own) < 2 or savings[own].max() <= 0:
        return
    gram = _gram(values, slopes)
    table = stock.roles.scheme.species
    growing = own[
        (~table.inorganic | table.mask(INORGANIC_STAND_INS))[species[own]]
        | (stock.nitrogen[species[own]] > 0)
    ]
    for one in own[savings[own] > 0]:
        part = np.append(one, growing[growing != one])
        moles = _fitted(stock, species[one], species[part[1:]], gram[np.ix_(part, part)])
        if moles is not None:
            harm = _harm(yields[one] * np.append(-1, moles), values[part], slopes)
            stand_ins = dict(
                zip(species[part[1:]][moles > 0].tolist(), moles[moles > 0].tolist(), strict=True)
            )
            yield Removal(row, int(species[one]), stand_ins, savings[one], harm)


def _gram(values: np.ndarray, slopes: Slopes) -> np.ndarray:
    weighted = (values * np.sqrt(slopes.weights)[:, None]).reshape(len(values), -1)
    return weighted @ weighted.T


def _fitted(stock: Stock, species: int, others: np.ndarray, gram: np.ndarray) -> np.ndarray | None:
    """The moles of ``others`` that do most nearly what one of ``species`` does, whose effect is the first.

    They hold its nitrogen, no more carbon, and at most one radical. None if they cannot.
    """
    nitrogen, size = stock.nitrogen[species], len(others)
    if not size or (nitrogen and not stock.nitrogen[others].any()):
        return None if nitrogen else np.zeros(size)
    gram = gram / (gram[0, 0] + 1e-12 * gram.diagonal().max() + 1e-30)
    lower = np.linalg.cholesky(gram[1:, 1:] + np.diag(RIDGE**2 * (gram.diagonal()[1:] + 1e-3)))
    carbon = max(stock.carbon[species], 1)
    matrix = np.zeros((size + 3, size + 2))  # the last two columns take up the slack
    matrix[:size, :size] = lower.T
    matrix[size:, :size] = stock.nitrogen[others], stock.carbon[others] / carbon, stock.radicals[others]
    matrix[size + 1 :, size:] = np.eye(2)
    wanted = np.append(np.linalg.solve(lower, gram[1:, 0]), [nitrogen, stock.carbon[species] / carbon, 1])
    matrix[size:] *= STIFF
    wanted[size:] *= STIFF
    moles = nnls(matrix, wanted, maxiter=30 * len(wanted))[0][:size]
    moles[moles < SMALLEST] = 0.0
    if (held := moles @ stock.nitrogen[others]) > 0:
        moles[stock.nitrogen[others] > 0] *= nitrogen / held
    return None if (nitrogen and not held) or moles @ stock.carbon[others] > 1.02 * carbon else moles


def _harm(moles: np.ndarray, values: np.ndarray, slopes: Slopes) -> float:
    """A removal gets no credit for cancelling an error that is there, since tuning does that better."""
    change = np.tensordot(moles.astype(np.float32), values, 1).astype(float)
    by_case = np.einsum("cs,cs->c", change, change)
    adding = 2 * slopes.weights @ (change[:, 0] * slopes.residuals[:, 0])
    return float(slopes.weights @ (by_case * (1 + by_case / SHRINKING.sharp)) + max(adding, 0) / 4)


def _largest_shares(candidate: Candidate, fluxes: np.ndarray) -> np.ndarray:
    """Each reaction's share of its reactants' loss, in the case where that is largest."""
    consumed = candidate.stock.consumed * ~candidate.stock.roles.staying
    loss, (rows, species) = csr_array(consumed.T) @ fluxes, np.nonzero(consumed)
    real = loss > 1e-4 * loss.max(axis=1, keepdims=True)  # a trace is lost in the solver's noise
    shares = np.zeros(len(consumed))
    np.maximum.at(shares, rows, (real[species] * fluxes[rows] / (abs(loss[species]) + 1e-30)).max(axis=1))
    return shares


def _is_last_sink(stock: Stock, active: np.ndarray, row: int) -> bool:
    consumed, species = stock.consumed, stock.roles.scheme.species
    twins = (consumed[active] == consumed[row]).all(axis=1)
    return bool(consumed[row] @ species.mask(MAIN_PARTNERS)) and twins.sum() == 1
