"""What kind of species each is: by its structure where it has one, and otherwise by how it reacts.

Names play no part, since ISOP is isoprene in one mechanism and its peroxy radical in the next.
"""

import re
from collections.abc import Collection

import numpy as np

from scheme.expression import H2O, O2, Expr, walk
from scheme.model import Scheme
from scheme.species import SMALL_SPECIES

_PEROXY = re.compile(r"O\[O\](\)|$)|^\[O\]O.|O\(\[O\]\)")
_CARBON_CENTRED = re.compile(r"\[[Cc](H[23]?)?\]")  # as the MCM spells Criegee intermediates too
_UNPAIRED = re.compile(rf"\[[OS]\]|{_CARBON_CENTRED.pattern}|\[O\+\]\[O-\]|\[O-\]\[O\+\]")

# The core of tropospheric inorganic chemistry: what makes OH and ozone, and what chiefly takes OH away.
CYCLE = ("NO2 + hv", "NO + O3", "O3 + hv", "HO2 + NO")
SINKS_OF_OH = ("NO2 + OH", "CO + OH")


def is_radical(smiles: str) -> bool:
    """For an organic structure. Criegee intermediates count, however they are spelt."""
    return bool(_UNPAIRED.search(smiles))


def peroxy_radicals(scheme: Scheme, loosely: bool = False) -> np.ndarray:
    """True for organic peroxy radicals. With no structure, for those that meet a pool, or NO and HO2.

    ``loosely`` takes in those that meet only one of the two.
    """
    smiles, no, ho2 = scheme.species.smiles, scheme.meeting("NO"), scheme.meeting("HO2")
    drawn = np.array([bool(s) for s in smiles], bool)
    by_structure = np.array([bool(_PEROXY.search(s)) and not _CARBON_CENTRED.search(s) for s in smiles], bool)
    reacts_so = scheme.reacting(scheme.with_term(scheme.terms.pool >= 0)) | (no & ho2)
    if loosely:
        # Criegee intermediates and alkoxy radicals meet NO too, and also what no peroxy radical does.
        unlike = scheme.meeting("SO2", "CO") | _meeting_gas(scheme, H2O) | _meeting_gas(scheme, O2)
        reacts_so |= ho2 | (no & ~unlike)
    return np.where(drawn, by_structure, reacts_so) & ~scheme.species.inorganic


def _meeting_gas(scheme: Scheme, gas: Expr) -> np.ndarray:
    laws = np.array([law.factor is not None and gas in walk(law.factor) for law in scheme.laws], bool)
    return scheme.reacting(scheme.with_term(laws[scheme.terms.law]) & (scheme.reactants[:, 1] < 0))


def radicals_and_molecules(scheme: Scheme) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the organics that react as radicals, and as closed shells. An end product is in neither."""
    closed = scheme.meeting("OH", "HO", "O3") | scheme.reacting(scheme.with_term(scheme.terms.light >= 0))
    radical = scheme.meeting("NO") | ((scheme.pooled() | scheme.meeting("HO2")) & ~closed)
    return radical & ~scheme.species.inorganic, closed & ~radical & ~scheme.species.inorganic


def missing_core(scheme: Scheme) -> list[str]:
    """Which of the steps that any set of inorganic reactions has are not in the scheme."""
    inorganic = scheme.reactions(np.flatnonzero(scheme.among(scheme.species.inorganic_molecules)).tolist())
    found = set()
    for reaction in inorganic:
        reactants = sorted("OH" if name == "HO" else name for name in reaction.reactants)
        found.add(" + ".join(reactants))
        if reactants == ["NO2"] and "NO" in reaction.products:
            found.add("NO2 + hv")
        if reactants in ([], ["O3"]) and not {"OH", "HO", "O1D"}.isdisjoint(reaction.products):
            found.add("O3 + hv")  # or a steady source of OH in its place
    return [step for step in (*CYCLE, *SINKS_OF_OH) if step not in found]


def is_submechanism(scheme: Scheme) -> bool:
    """Whether it oxidises organics, but leaves the chemistry of the oxidants to another mechanism.

    A scheme that has the whole ``CYCLE``, or lacks only one step of the core, has an inorganic set of its
    own, however small. One that fixes OH needs none.
    """
    missing = missing_core(scheme)
    return len(missing) > 1 and not set(missing).isdisjoint(CYCLE) and needs_oxidants(scheme)


def models_air(scheme: Scheme, others: Collection[str] = ()) -> bool:
    """False for bare kinetics, such as A + OH = B, where it and the scenarios name a single small species."""
    return sum(name in scheme.species or name in others for name in ("HO", *SMALL_SPECIES)) > 1


def needs_oxidants(scheme: Scheme) -> bool:
    """Whether some organic species reacts with an oxidant, and OH is not fixed."""
    oxidised = scheme.meeting("OH", "HO", "O3", "NO3", "CL") & ~scheme.species.inorganic
    return bool(oxidised.any()) and {"OH", "HO"}.isdisjoint(scheme.fixed)
