"""Rate constants that are far from the measured ones: those that the built-in schemes are made from."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reference_mechs.inorganic import with_inorganic
from reference_mechs.loading import presumed_structures
from scheme import Reaction, Scheme
from scheme.checks.findings import Finding
from scheme.checks.ledger import Ledger
from scheme.species import SMALL_SPECIES
from scheme.support.text import read_table

# Ratios at 298 K. Between the two lie the older evaluations that published mechanisms still use.
FAR, BEYOND_DOUBT = 3.0, 5.0
_PARTNERS = ("OH", "O3", "NO3", "NO", "HO2")
_DRAWN = "smiles="  # before a structure, which tells methanol, CO, from carbon monoxide

Step = tuple[tuple[str, ...], tuple[str, ...]]  # reactants, and the products if only one channel is meant


class Measured(NamedTuple):
    k298: float  # at 1 atm and 1% water, in molecule, cm and s units
    source: str


def far_from_measured(scheme: Scheme, structures: Mapping[str, str]) -> Iterator[Finding]:
    """The channels of two reactants are summed, and set against the nearest of the measured values."""
    measured, steps = _measured(), defaultdict(list)
    for (reactants, products), k, reaction in _channels(scheme, structures):
        if step := next((s for s in ((reactants, ()), (reactants, products)) if s in measured), None):
            steps[step, tuple(sorted(reaction.reactants))].append((k, reaction))
    for (step, names), channels in steps.items():
        k = sum(k for k, _ in channels)
        apart, (expected, source) = min((_apart(k, value.k298), value) for value in measured[step])
        if apart > FAR:
            main = max(channels, key=lambda channel: channel[0])[1]
            yield Finding(
                "far from measured",
                main.equation() if len(channels) == 1 else " + ".join(main.reactants),
                f"k = {k:.3g} at 298 K is {k / expected:.3g} times the measured {expected:.3g} ({source})",
                main.source(),
                usual=apart < BEYOND_DOUBT or k == 0,  # 0 switches a reaction off
                about=(names, step[1], k > expected),
                size=apart,
            )


def _apart(k: float, expected: float) -> float:
    return max(k / expected, expected / k) if k > 0 else np.inf


def structures(ledger: Ledger) -> dict[str, str]:
    """Canonical SMILES by name, for the single compounds that may be among the measured ones."""
    from scheme.structure import canonical  # RDKit is slow to import

    species = ledger.scheme.species
    labels = np.random.default_rng(0).integers(2**30, size=species.atoms.shape[1])
    like = np.isin(species.atoms @ labels, _measured_formulae() @ labels) & ~ledger.lumps[: len(species)]
    drawn = {species.names[i]: species.smiles[i] for i in np.flatnonzero(like).tolist() if species.smiles[i]}
    undrawn = any(not species.smiles[i] for i in np.flatnonzero(~(species.count("C") <= 1)).tolist())
    presumed = presumed_structures(ledger.scheme) if undrawn else {}
    return presumed | {name: canonical(smiles) for name, smiles in drawn.items()}


def _channels(scheme: Scheme, structures: Mapping[str, str]) -> Iterator[tuple[Step, float, Reaction]]:
    """The thermal reactions among known species, bar those that only count a flux and use nothing up."""
    inorganic = SMALL_SPECIES.keys() & scheme.species.inorganic_names
    known = {name: _DRAWN + smiles for name, smiles in structures.items()} | {n: n for n in inorganic}
    k = np.bincount(scheme.terms.reaction, scheme.room_factors(), scheme.n_reactions)
    driven = scheme.with_term((scheme.terms.light >= 0) | (scheme.terms.pool >= 0))
    rows = np.flatnonzero(scheme.among(scheme.species.mask(known)) & ~driven).tolist()
    for row, reaction in zip(rows, scheme.reactions(rows), strict=True):
        if any(reaction.products.get(name, 0) < 1 for name in reaction.reactants):
            reactants = tuple(sorted(known[name] for name in reaction.reactants))
            yield (reactants, tuple(sorted(reaction.products))), float(k[row]), reaction


@cache
def _measured() -> dict[Step, list[Measured]]:
    from scheme.structure import canonical

    found = {step: [value] for step, value in (_table("measured.csv") | _table("methane.csv")).items()}
    for step, value in _table("revised.csv").items():
        if step in found or not value.source.startswith("MCM"):  # the MCM's additions include estimates
            found.setdefault(step, []).append(value)
    inorganic = with_inorganic(Scheme.from_reactions("", []), ["SO2"], chlorine=True)
    drawn = {name: canonical(SMALL_SPECIES[name][1]) for name in ("CH4", "CH3O2", "CH3O2NO2")}
    channels = list(_channels(inorganic, drawn))
    branches = Counter(reactants for (reactants, _), *_ in channels)
    for (reactants, products), k, _ in channels:
        if reactants != ("SO3",):  # which is so short-lived that mechanisms give it any large rate
            whole = len(reactants) == 2 and branches[reactants] == 1
            found[reactants, () if whole else products] = [Measured(k, "IUPAC as in MCM v3.3.1")]
    return found


def _table(name: str) -> dict[Step, Measured]:
    """The total for each molecule and partner in one of the generator's tables."""
    from scheme.structure import canonical

    totals: dict[Step, Measured] = {}
    for row in read_table(Path(str(files("generator") / "data" / name)), ["smiles", "oxidant", "k298"]):
        if row["oxidant"] in _PARTNERS and row["k298"] and row.number("k298") > 0:
            step = (tuple(sorted([_DRAWN + canonical(row["smiles"]), row["oxidant"]])), ())
            k = row.number("k298") * (row.number("fraction") if row["fraction"] else 1.0)
            totals[step] = Measured(k + totals.get(step, (0.0,))[0], row["source"].partition(";")[0])
    return totals


@cache
def _measured_formulae() -> np.ndarray:
    from scheme.structure import atom_counts

    names = {name for reactants, _ in _measured() for name in reactants}
    return np.array([atom_counts(name.removeprefix(_DRAWN)) for name in names if name.startswith(_DRAWN)])
