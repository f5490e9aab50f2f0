"""Species with no source or no sink, and those on the wrong side of a pool."""

from collections.abc import Iterator

import numpy as np

from scheme.checks.findings import Finding
from scheme.checks.ledger import COUNTED, Ledger
from scheme.roles import is_radical, missing_core, peroxy_radicals, radicals_and_molecules
from scheme.species import SMALL_SPECIES

_SUPPLIED = ("CH4", "H2", "SO2", "CO", "O3", "NO", "NO2")  # by the scenario
_END_PRODUCTS = ("CO2", "NA", "SA", "H2SO4", "HCL", "HCl", *COUNTED)


def without_source(ledger: Ledger) -> Iterator[Finding]:
    """Any molecule may be emitted, unless the scheme lists its precursors."""
    scheme = ledger.scheme
    found = ~_changed(ledger, 1) & ~scheme.species.mask([*_SUPPLIED, *scheme.precursors, *scheme.fixed])
    listed = bool(scheme.precursors) and not scheme.provenance.host
    usual = _left_to_others(ledger) | ~(listed | _radicals(ledger, found))
    return about_species(ledger, "no source", found, "no reaction makes it", usual)


def without_sink(ledger: Ledger) -> Iterator[Finding]:
    """A 3-D model removes molecules by deposition too."""
    scheme = ledger.scheme
    found = (
        _changed(ledger, 1) & ~_changed(ledger, -1) & ~scheme.species.mask([*_END_PRODUCTS, *scheme.fixed])
    )
    usual = _left_to_others(ledger)
    if scheme.provenance.host:
        usual |= ~_radicals(ledger, found)
    return about_species(ledger, "no sink", found, "no reaction removes it", usual)


def misplaced_in_pools(ledger: Ledger) -> Iterator[Finding]:
    scheme = ledger.scheme
    member = scheme.pooled()
    if member.any() or (scheme.terms.pool >= 0).any():
        strangers, missing = member & ~peroxy_radicals(scheme, True), ~member & peroxy_radicals(scheme)
        missing &= scheme.species.atoms[:, 1:].sum(axis=1) != 0  # an operator, such as RO2_N, has only carbon
        detail = "in a pool, but not built or not reacting as one"
        yield from about_species(ledger, "not a peroxy radical", strangers, detail)
        yield from about_species(ledger, "missing from the pool", missing, "it is a peroxy radical")


def gone(name: str, family: str, source: str) -> Finding:
    detail = f"{family} names it, but no reaction has it"
    return Finding("gone from a family", name, detail, source, about=(family, name.upper()))


def about_species(
    ledger: Ledger, check: str, found: np.ndarray, detail: str, usual: np.ndarray | None = None
) -> Iterator[Finding]:
    """A finding for each species in the mask ``found``, at the first reaction that has it."""
    net = ledger.net
    cells = np.flatnonzero(np.append(found, np.zeros(len(ledger.others), bool))[net.indices])
    columns, first = np.unique(net.indices[cells], return_index=True)
    rows = dict(
        zip(columns.tolist(), (np.searchsorted(net.indptr, cells[first], "right") - 1).tolist(), strict=True)
    )
    for column in np.flatnonzero(found).tolist():
        source = ledger.line(rows[column]).source if column in rows else ""
        yield Finding(check, ledger.names[column], detail, source, usual is not None and bool(usual[column]))


def _changed(ledger: Ledger, sign: int) -> np.ndarray:
    """True for the species that some reaction makes (1) or removes (-1)."""
    columns = ledger.net.indices[ledger.net.data * sign > 0]
    return np.bincount(columns, minlength=len(ledger.names))[: ledger.scheme.n_species] > 0


def _radicals(ledger: Ledger, among: np.ndarray) -> np.ndarray:
    """The organic ones, by structure where there is one."""
    species, found = ledger.scheme.species, radicals_and_molecules(ledger.scheme)[0]
    for row in np.flatnonzero(among & ~species.inorganic).tolist():
        if species.smiles[row]:
            found[row] = is_radical(species.smiles[row])
    return found


def _left_to_others(ledger: Ledger) -> np.ndarray:
    """A scheme that lacks the inorganic core is part of one that makes and removes the small species."""
    species = ledger.scheme.species
    return (species.inorganic | species.mask(SMALL_SPECIES)) & (len(missing_core(ledger.scheme)) > 1)
