"""What a scheme holds, and what in it looks like a slip. All checks work on columns."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from scheme.model import Scheme
from scheme.roles import peroxy_radicals
from scheme.species import COUNTERS

COLLISION_LIMIT = 1e-9  # cm3 molecule-1 s-1; the fastest neutral reactions are near 5e-10
VIBRATION_LIMIT = 1e14  # s-1
NITROGEN_TOLERANCE = 2e-3  # atoms per reaction, which allows for yields rounded to three decimals
MOST_FINDINGS = 10_000  # listed for one check

_SUPPLIED = ("CH4", "H2", "SO2", "CO", "O3", "NO", "NO2")  # by the scenario
_END_PRODUCTS = ("CO2", "NA", "SA", "H2SO4", *COUNTERS)
_GAS_LEFT_OUT = re.compile(r": \d+ gas-phase reactions? \w+ LEFT OUT")  # in a reader's note
_SAME_RATE = "the same rate"

_Finding = tuple[str, str, str]  # subject, detail, source


def describe(scheme: Scheme) -> dict[str, Any]:
    """Sizes and provenance, as JSON values."""
    terms, metadata = scheme.terms, scheme.metadata
    return {
        "name": scheme.name,
        "species": scheme.n_species,
        "reactions": scheme.n_reactions,
        "inorganic_species": int(scheme.species.inorganic.sum()),
        "species_with_structures": sum(map(bool, scheme.species.smiles)),
        "photolysis_reactions": len(np.unique(terms.reaction[terms.light >= 0])),
        "frequencies": [light.name for light in scheme.photolyses],
        "pools": {name: len(members) for name, members in scheme.pools.items()},
        "precursors": list(scheme.precursors),
        "fixed": list(scheme.fixed),
        "mcm_version": metadata.get("mcm_version"),
        **{key: metadata[key] for key in ("host", "host_frequencies", "left_out") if key in metadata},
        "inputs": dict(metadata.get("inputs", {})),
        "notes": list(metadata.get("notes", [])),
    }


def lint(scheme: Scheme) -> pd.DataFrame:
    """A row per finding: ``check``, ``subject`` (a species or an equation), ``detail`` and ``source``."""
    net = scheme.stoichiometry()
    made, lost = (
        np.bincount(net.indices[side], minlength=scheme.n_species) > 0
        for side in (net.data > 0, net.data < 0)
    )
    nitrogen = net @ scheme.species.count("N")  # NaN where a composition is not known
    member, surely, possibly = scheme.pooled(), peroxy_radicals(scheme), peroxy_radicals(scheme, True)
    checks = {
        "no source": _species(
            scheme,
            ~made & ~scheme.species.mask([*_SUPPLIED, *scheme.precursors, *scheme.fixed]),
            "no reaction makes it",
        ),
        "no sink": _species(
            scheme, ~lost & ~scheme.species.mask([*_END_PRODUCTS, *scheme.fixed]), "no reaction removes it"
        ),
        "nitrogen imbalance": (
            _reaction(scheme, row, f"{nitrogen[row]:+.3g} N")
            for row in np.flatnonzero(abs(nitrogen) > NITROGEN_TOLERANCE)
        ),
        "duplicate": _duplicates(scheme),
        "impossible rate": _impossible_rates(scheme),
        "frequency with two reactants": _lit_pairs(scheme),
        "not a peroxy radical": _species(
            scheme, member & ~possibly, "in a pool, but not built or not reacting as one"
        ),
        "missing from the pool": _species(
            scheme, surely & ~member & bool(scheme.pools), "it is a peroxy radical"
        ),
        "no frequency": (
            (light.name, "it is zero in any light", "") for light in scheme.photolyses if light.unknown
        ),
    }
    rows = []
    for check, findings in checks.items():
        listed = list(islice(findings, MOST_FINDINGS + 1))
        listed[MOST_FINDINGS:] = [("", f"only the first {MOST_FINDINGS} are listed", "")] * (
            len(listed) > MOST_FINDINGS
        )
        rows += [(check, *finding) for finding in listed]
    return pd.DataFrame(rows, columns=["check", "subject", "detail", "source"])


def rate_warnings(scheme: Scheme) -> list[str]:
    """The findings that make a rate wrong, as sentences for a run or an export to repeat."""
    found = [*_impossible_rates(scheme), *_lit_pairs(scheme)]
    if scheme.line.any():  # a generator repeats nothing, and its schemes are large
        found += [finding for finding in _duplicates(scheme) if finding[1].endswith(_SAME_RATE)]
    lacking = [note for note in scheme.metadata.get("notes", ()) if _GAS_LEFT_OUT.search(note)]
    return lacking + [f"{source or scheme.name}: {subject}: {detail}" for subject, detail, source in found]


def _species(scheme: Scheme, mask: np.ndarray, detail: str) -> Iterator[_Finding]:
    return ((scheme.species.names[row], detail, "") for row in np.flatnonzero(mask).tolist())


def _reaction(scheme: Scheme, row: int | np.integer, detail: str) -> _Finding:
    reaction = scheme.reaction(int(row))
    return reaction.equation(), detail, reaction.source()


def _label_sums(labels: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.diff(np.append(np.uint64(0), np.cumsum(labels))[starts])


def equation_keys(scheme: Scheme) -> np.ndarray:
    """Sums of random labels, which are equal for reactions with one equation."""
    left, right = np.random.default_rng(0).integers(2**64, size=(2, scheme.n_species + 1), dtype=np.uint64)
    products = scheme.products
    yields = np.round(products.data * 1e9).astype(np.int64).view(np.uint64)
    return left[scheme.reactants].sum(axis=1) + _label_sums(right[products.indices] * yields, products.indptr)


def _duplicates(scheme: Scheme) -> Iterator[_Finding]:
    """Reactions with one equation and the same frequencies or pools."""
    rng, terms = np.random.default_rng(1), scheme.terms
    lights, pools = (
        rng.integers(2**64, size=len(own) + 1, dtype=np.uint64) for own in (scheme.photolyses, scheme.pools)
    )
    keys = equation_keys(scheme) + _label_sums(lights[terms.light] + pools[terms.pool], scheme.term_starts)
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    for index in repeats[np.argsort(order[repeats + 1])]:
        first, second = scheme.reactions(order[index : index + 2])
        rates = _SAME_RATE if first.terms == second.terms else "another rate; the two add up"
        yield second.equation(), f"also at {first.source()}, with {rates}", second.source()


def _impossible_rates(scheme: Scheme) -> Iterator[_Finding]:
    terms = scheme.terms
    k = scheme.room_factors() * (terms.light < 0)
    order = (scheme.reactants >= 0).sum(axis=1, dtype=np.int8)
    limits = np.array([np.inf, VIBRATION_LIMIT, COLLISION_LIMIT, np.inf, np.inf])
    for pooled in (False, True):
        total = np.bincount(terms.reaction, k * ((terms.pool >= 0) == pooled), scheme.n_reactions)
        for row in np.flatnonzero((total > limits[order + pooled]) | (total < 0)):
            limit = "collision" if order[row] + pooled == 2 else "vibration"
            fault = "negative" if total[row] < 0 else f"above the {limit} limit"
            yield _reaction(scheme, row, f"k = {total[row]:.3g} at 298 K is {fault}")


def _lit_pairs(scheme: Scheme) -> Iterator[_Finding]:
    lit = scheme.with_term(scheme.terms.light >= 0)
    for row in np.flatnonzero(lit & (scheme.reactants[:, 1] >= 0)):
        light = next(term.light for term in scheme.reaction(int(row)).terms if term.light)
        yield _reaction(scheme, row, f"{light.name} is a frequency in s-1, but drives two reactants")
