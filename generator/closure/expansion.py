"""The reactions of a batch of species as flat arrays: the unit of work for a worker process."""

import pickle
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from generator.channels import Product, Rate
from generator.chemistry import reactions
from generator.closure.keys import Key, pack, unpack
from generator.closure.routes import Cost, Steps
from generator.molecules.smiles import write_smiles
from generator.names import derived_name
from generator.protocol import Protocol
from generator.rules.peroxy import pool_of
from generator.simplify import Standing
from scheme.support.jobs import no_garbage_collection


class Batch(NamedTuple):
    """Rates and products are numbered within the batch."""

    names: list[str]  # per species, as are the next four
    smiles: list[str]
    pools: list[str]  # empty but for peroxy radicals
    formulas: np.ndarray
    reaction_counts: np.ndarray
    rates: list[Rate]
    rate: np.ndarray  # per reaction, as are the next three
    share: np.ndarray
    costs: np.ndarray  # a row per kind of cost
    product_counts: np.ndarray
    products: list[Key]
    product: np.ndarray  # per product of a reaction, as is the next
    yields: np.ndarray


def expand(protocol: Protocol, costs: Sequence[Cost], species: Sequence[tuple[bytes, Standing]]) -> Batch:
    molecules = [unpack(key) for key, _ in species]
    each = [reactions(mol, protocol, standing) for mol, (_, standing) in zip(molecules, species, strict=True)]
    channels = [channel for own in each for channel in own]
    pairs = [pair for channel in channels for pair in channel.products]
    rates: dict[Rate, int] = {}
    products: dict[Product, int] = {}
    rate = np.array([rates.setdefault(channel.rate, len(rates)) for channel in channels], np.int32)
    product = np.array([products.setdefault(made, len(products)) for made, _ in pairs], np.int32)
    smiles = list(map(write_smiles, molecules))
    counts = np.array(list(map(len, each)), np.int32)
    share = np.array([channel.share for channel in channels], np.float64)
    emitted = [standing.emitted for _, standing in species]
    steps = Steps(molecules, emitted, list(rates), np.repeat(np.arange(len(each)), counts), rate, share)
    return Batch(
        names=list(map(derived_name, molecules, smiles)),
        smiles=smiles,
        pools=[pool_of(mol, protocol) for mol in molecules],
        formulas=np.array([mol.formula() for mol in molecules], np.int16),
        reaction_counts=counts,
        rates=list(rates),
        rate=rate,
        share=share,
        costs=np.array([cost(steps, protocol) for cost in costs], np.float32),
        product_counts=np.array([len(channel.products) for channel in channels], np.int32),
        products=list(map(pack, products)),
        product=product,
        yields=np.array([count for _, count in pairs], np.float64),
    )


def expand_packed(protocol: bytes, costs: Sequence[Cost], species: Sequence[tuple[bytes, Standing]]) -> Batch:
    """For worker processes, whose caches stay warm as long as the protocol is the same object."""
    with no_garbage_collection():
        return expand(_unpacked(protocol), costs, species)


_unpacked = lru_cache(maxsize=1)(pickle.loads)  # only ever bytes that the parent process has just made
