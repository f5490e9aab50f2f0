"""From the closure's arrays to a Scheme, without a Python object per reaction."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from generator.channels import Rate
from generator.closure.keys import contents, is_compound, pack, unpack
from generator.closure.loop import Closure
from generator.closure.routes import Steps, branching
from generator.closure.surrogates import Surrogates, nearest, without_repeats
from generator.measured import INORGANIC
from generator.molecules.compound import Organic
from generator.names import derived_name, known_names
from generator.protocol import Protocol
from generator.rules.peroxy import pool_names
from generator.simplify import BYPASS
from scheme import Scheme
from scheme.model import MAX_REACTANTS, Terms
from scheme.species import Species, formula_atoms

LOST = {"LOSTC": "C", "LOSTN": "N"}  # name: formula
END_PRODUCTS = ("COCL2",)  # phosgene has no gas-phase sink in the troposphere


class Cut(NamedTuple):
    """What the limits of a closure cost. Shares are of the precursors' carbon, by the kind of air."""

    cut_species: int
    cut_carbon: dict[str, float]  # passes through a surrogate
    lost_carbon: dict[str, float]


def build_scheme(
    closure: Closure, protocol: Protocol, name: str, precursors: Mapping[Organic, float]
) -> tuple[Scheme, Cut]:
    """Products below the least yield go to surrogates. Others with no chemistry are lost C and N.

    ``precursors`` have their shares by moles, by which the ``Cut`` is weighted.
    """

    def column(title: str) -> np.ndarray:
        return np.concatenate([getattr(batch, title) for batch in closure.batches])

    found, rates = list(closure.index), list(closure.rates)
    expanded, reaction_counts = np.concatenate(closure.rows), column("reaction_counts")
    names = _names(closure, found, expanded)
    rate, share, parent = column("rate"), column("share"), np.repeat(expanded, reaction_counts)
    starts = np.concatenate([[0], np.cumsum(column("product_counts"))]).astype(np.int32)
    made = csr_array((column("yields"), column("product"), starts), shape=(len(rate), len(found)))
    bypass = np.array([own.partner == BYPASS for own in rates])[rate]
    bypassed = parent[bypass]
    if len(bypassed):
        made = _substituted(made[~bypass], bypassed, made[bypass])
        rate, share, parent = rate[~bypass], share[~bypass], parent[~bypass]
    alive = np.isin(expanded, parent) | np.array([name in END_PRODUCTS for name in names])
    inorganic = [*INORGANIC, *LOST]
    species = _species(closure, inorganic, names, column("formulas"), alive)
    row = np.full(len(found), -1, np.int32)
    row[expanded[alive]] = len(inorganic) + np.arange(alive.sum())
    for small in filter(closure.index.__contains__, inorganic):
        row[closure.index[small]] = inorganic.index(small)

    reactants = np.full((len(rate), MAX_REACTANTS), -1, np.int32)
    reactants[:, 0] = row[parent]
    partners = [inorganic.index(own.partner) if own.partner in INORGANIC else -1 for own in rates]
    reactants[:, 1] = np.array(partners, np.int32)[rate]
    pools = _pools(closure, row[expanded], protocol)
    closure.batches.clear()
    sources = row[[closure.index[pack(mol)] for mol in precursors]]
    moles = np.bincount(sources, list(precursors.values()), len(species))
    cut = Cut(int((row < 0).sum()) - len(bypassed), {}, {})
    steps = Steps([], [], rates, reactants[:, 0], rate, share)
    products = made @ _destinations(found, row, species)
    if cut.cut_species and closure.rarity is not None:
        cut = cut._replace(cut_carbon=_lost_carbon(species, steps, products, moles, protocol))
        del products
        formed = np.bincount(made.indices, minlength=len(found)) > 0
        surrogates = _surrogates(closure.rarity, found, row, expanded, formed)
        products = made @ _destinations(found, row, species, surrogates)
    if cut.cut_species:
        cut = cut._replace(lost_carbon=_lost_carbon(species, steps, products, moles, protocol))
    products.sort_indices()
    rules = {rule: i for i, rule in enumerate(dict.fromkeys(own.rule for own in rates))}
    scheme = Scheme(
        name=name,
        species=species,
        reactants=reactants,
        products=products,
        pools=pools,
        origins=tuple(rules),
        origin=np.array([rules[own.rule] for own in rates], np.int32)[rate],
        line=np.zeros(len(rate), np.int32),
        precursors=tuple(species.names[source] for source in sources),
        metadata={key: value for key, value in cut._asdict().items() if value != {}},
        **_terms(rates, rate, share, list(pools)),
    )
    return (without_repeats(scheme) if cut.cut_carbon else scheme), cut


def _substituted(made: csr_array, bypassed: np.ndarray, products: csr_array) -> csr_array:
    """``made``, with each bypassed radical replaced by its row of ``products`` until none is left."""
    kept = np.ones(made.shape[1])
    kept[bypassed] = 0
    places = csr_array((np.ones(len(bypassed)), (bypassed, np.arange(len(bypassed)))), products.shape[::-1])
    step = csr_array(diags_array(kept)) + places @ products
    for _ in range(len(bypassed) + 1):
        if kept[made.indices].all():
            return made
        made = made @ step
    raise ArithmeticError("some radicals turn into each other without end")


def _names(closure: Closure, found: list[Any], expanded: np.ndarray) -> list[str]:
    names = [name for batch in closure.batches for name in batch.names]
    place = np.full(len(found), -1)
    place[expanded] = np.arange(len(expanded))
    for mol, name in known_names().items():
        if (number := closure.index.get(pack(mol))) is not None and place[number] >= 0:
            names[place[number]] = name
    if len(set(names)) < len(names):  # two hashes agree, about once in a hundred schemes of octane's size
        smiles, seen = [text for batch in closure.batches for text in batch.smiles], set()
        for i, name in enumerate(names):
            if name in seen:
                names[i] = derived_name(unpack(found[expanded[i]]), smiles[i], attempt=i)
            seen.add(names[i])
    return names


def _species(
    closure: Closure, inorganic: list[str], names: list[str], formulas: np.ndarray, alive: np.ndarray
) -> Species:
    first = Species.from_names(inorganic, {name: ("", formula_atoms(text)) for name, text in LOST.items()})
    smiles = [text for batch in closure.batches for text in batch.smiles]
    kept = np.flatnonzero(alive).tolist()
    return Species(
        [*first.names, *(names[i] for i in kept)],
        [*first.smiles, *(smiles[i] for i in kept)],
        np.concatenate([first.atoms, formulas[alive]]),
    )


def _surrogates(
    rarity: np.ndarray, found: list[Any], row: np.ndarray, expanded: np.ndarray, formed: np.ndarray
) -> Surrogates:
    """The two surrogates of each product, as rows of the scheme, or -1. The most abundant are preferred.

    Only a species that some reaction has ``formed`` is one, or oxidation would make a mixture's alkanes.
    """
    compound = np.array(list(map(is_compound, found)))  # which neither has a surrogate nor is one
    kept = expanded[(row[expanded] >= 0) & ~compound[expanded] & formed[expanded]]
    kept = kept[np.argsort(rarity[kept], kind="stable")]
    faint = (row < 0) & ~np.isnan(rarity) & ~compound
    faint[expanded] = False
    like, rest = np.full((2, len(found)), -1, np.int32)
    if faint.any():
        chosen = nearest(
            [found[i] for i in np.flatnonzero(faint).tolist()], [found[i] for i in kept.tolist()]
        )
        like[faint], rest[faint] = (np.append(row[kept], -1)[own] for own in chosen)
    return Surrogates(like, rest)


def _destinations(
    found: list[Any], row: np.ndarray, species: Species, surrogates: Surrogates | None = None
) -> csr_array:
    """What each product counts as. A cut radical with no surrogate leaves an HO2, to carry the chain."""
    kept, cut = np.flatnonzero(row >= 0), np.flatnonzero(row < 0)
    carbon, nitrogen, radical = contents([found[i] for i in cut.tolist()]).T.astype(float)
    entries: list[tuple[np.ndarray, ...]] = [(kept, row[kept], np.ones(len(kept)))]
    if surrogates:
        like, rest = surrogates.like[cut], surrogates.rest[cut]
        carbons, nitrogens = (np.append(species.count(element), 0) for element in "CN")  # none at row -1
        carbon, nitrogen, radical = carbon - carbons[like], nitrogen - nitrogens[like], radical * (like < 0)
        entries += [(cut, like, 1.0 * (like >= 0)), (cut, rest, (rest >= 0) * carbon / carbons[rest].clip(1))]
        carbon *= rest < 0
    small = list(species.names[: len(INORGANIC) + len(LOST)])
    for name, counts in zip((*LOST, "HO2"), (carbon, nitrogen, radical), strict=True):
        entries.append((cut, np.full(len(cut), small.index(name)), counts))
    products, targets, yields = (np.concatenate([own[i][own[2] > 0] for own in entries]) for i in range(3))
    places = products.astype(np.int32), targets.astype(np.int32)
    return csr_array((yields, places), shape=(len(found), len(species)))


def _pools(closure: Closure, rows: np.ndarray, protocol: Protocol) -> dict[str, np.ndarray]:
    """``rows`` are those of the expanded species, -1 for one that was bypassed."""
    number = {pool: i for i, pool in enumerate(pool_names(protocol))}
    member = np.array([number.get(pool, -1) for batch in closure.batches for pool in batch.pools], np.int8)
    pools = {pool: rows[(member == i) & (rows >= 0)] for pool, i in number.items()}
    return {pool: members for pool, members in pools.items() if len(members)}


def _terms(rates: list[Rate], rate: np.ndarray, share: np.ndarray, pools: list[str]) -> dict[str, Any]:
    """Each reaction's terms are those of its rate, less the ones whose pool is empty."""
    kept = [[term for term in own.terms if term.pool is None or term.pool in pools] for own in rates]
    flat = [term for own in kept for term in own]
    laws = {law: i for i, law in enumerate(dict.fromkeys(term.law for term in flat))}
    lights = list(dict.fromkeys(term.light for term in flat if term.light))
    sizes = np.array(list(map(len, kept)), np.int32)
    counts = sizes[rate]
    reaction = np.repeat(np.arange(len(rate), dtype=np.int32), counts)
    shift = (np.cumsum(sizes) - sizes)[rate] - (np.cumsum(counts) - counts)
    entry = np.arange(len(reaction), dtype=np.int32) + shift.astype(np.int32)[reaction]
    terms = Terms(
        reaction,
        np.array([term.scale for term in flat], np.float64)[entry] * share[reaction],
        np.array([laws[term.law] for term in flat], np.int32)[entry],
        np.array([lights.index(term.light) if term.light else -1 for term in flat], np.int16)[entry],
        np.array([pools.index(term.pool) if term.pool else -1 for term in flat], np.int16)[entry],
    )
    return {"terms": terms, "laws": tuple(laws), "photolyses": tuple(lights)}


def _lost_carbon(
    species: Species, steps: Steps, products: csr_array, moles: np.ndarray, protocol: Protocol
) -> dict[str, float]:
    """By daytime atmosphere, the share of the precursors' carbon that is lost once oxidation has ended."""
    carbons, parent, found = species.count("C"), steps.parent, {}
    for air, shares in zip(protocol.numbers["atmospheres"], branching(steps, protocol), strict=True):
        if air == "night":
            continue
        step = (csr_array((shares, (parent, np.arange(len(parent)))), products.shape[::-1]) @ products).T
        amounts, lost = moles, 0.0
        for _ in range(500):
            amounts = step @ amounts
            lost += amounts[len(INORGANIC)]
            if amounts @ carbons < 1e-3 * lost + 1e-6:
                break
        found[air] = float(lost / (moles @ carbons))
    return found
