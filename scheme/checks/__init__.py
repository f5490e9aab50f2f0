"""What a scheme holds, and what in it looks like a slip. The checks work on columns."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from scheme.checks import reactions, species
from scheme.checks.balance import imbalances
from scheme.checks.findings import Finding, table
from scheme.checks.ledger import Ledger
from scheme.checks.reactions import equation_keys
from scheme.model import Scheme
from scheme.support.notes import listing

__all__ = ["describe", "equation_keys", "lint", "rate_warnings", "slips"]

SPELT_OUT = 2  # repeated reactions; more share one warning


def describe(scheme: Scheme) -> dict[str, Any]:
    """Sizes and provenance, as JSON values."""
    terms, known = scheme.terms, scheme.provenance
    of_host = {
        "host": known.host,
        "host_frequencies": known.host_frequencies,
        "left_out": list(known.left_out),
    }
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
        "mcm_version": known.mcm_version or None,
        **(of_host if known.host else {}),
        "inputs": dict(known.inputs),
        "notes": list(known.notes),
    }


def lint(scheme: Scheme) -> pd.DataFrame:
    """The findings that the scheme alone shows. ``tropomech.lint`` adds measured constants and families."""
    ledger = Ledger(scheme)
    return table((f for f in check if not f.usual) for check in (*imbalances(ledger), *slips(ledger)))


def slips(ledger: Ledger) -> Iterator[Iterable[Finding]]:
    """The findings of each check but the balances."""
    scheme = ledger.scheme
    yield species.without_source(ledger)
    yield species.without_sink(ledger)
    yield chain(reactions.duplicates(scheme), reactions.duplicates_left_out(scheme))
    yield reactions.repeated_tags(scheme)
    yield reactions.impossible_rates(scheme)
    yield reactions.lit_pairs(scheme)
    yield species.misplaced_in_pools(ledger)
    yield (species.gone(*member) for member in scheme.provenance.stray_members)
    yield reactions.dark_frequencies(scheme)


def rate_warnings(scheme: Scheme) -> list[str]:
    """The findings that make a rate wrong, as sentences for a run or an export to repeat."""
    found = [*reactions.impossible_rates(scheme), *reactions.lit_pairs(scheme)]
    repeated = []
    if scheme.line.any():  # a generator repeats nothing, and its schemes are large
        repeated = [f for f in reactions.duplicates(scheme) if f.detail.endswith(reactions.SAME_RATE)]
    warnings = [f"{f.source or scheme.name}: {f.subject}: {f.detail}" for f in (*found, *repeated)]
    if len(repeated) > SPELT_OUT:
        lines = listing(f.source for f in repeated)
        warnings[len(found) :] = [f"these lines repeat an earlier reaction with the same rate: {lines}"]
    return [*scheme.provenance.incomplete, *warnings]
