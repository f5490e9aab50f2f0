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

SPELT_OUT = 2  # findings of one kind; more share one warning


def describe(scheme: Scheme) -> dict[str, Any]:
    """Count what a scheme holds, and say where it came from.

    Parameters
    ----------
    scheme : Scheme

    Returns
    -------
    dict
        The facts of ``tropomech info --json``, such as ``species``, ``reactions``, ``pools`` and ``notes``.

    Examples
    --------
    >>> describe(scheme)["precursors"]
    ['C2H6']
    """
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
    # A generator repeats nothing, and its schemes are large.
    repeats = reactions.duplicates(scheme) if scheme.line.any() else ()
    kinds = {
        "have an impossible rate": list(reactions.impossible_rates(scheme)),
        "drive two reactants by a photolysis frequency": list(reactions.lit_pairs(scheme)),
        "repeat an earlier one with the same rate": [
            f for f in repeats if f.detail.endswith(reactions.SAME_RATE)
        ],
    }
    warnings = list(scheme.provenance.incomplete)
    for fault, found in kinds.items():
        if len(found) <= SPELT_OUT:
            warnings += [f"{f.source or scheme.name}: {f.subject}: {f.detail}" for f in found]
        else:
            places = listing(f.source or f.subject for f in found)
            warnings.append(f"{len(found):,} reactions {fault}, as `info` explains: {places}")
    return warnings
