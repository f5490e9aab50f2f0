"""A graft's files are read again before anyone gets them, and must hold the chemistry that was meant."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from scheme import InputError, Scheme
from scheme.hosts.common.host import Edit, Host, HostMechanism
from scheme.rates import air_density
from scheme.reading import read_host
from scheme.support.output import scratch_folder

AIRS = ((300.0, 1e5, 0.02), (258.0, 5e4, 1e-3), (225.0, 2.5e4, 1e-4))  # K, Pa and the mole fraction of water
SUN = 0.6  # cos z
ROUNDING = 2e-3  # of a rate or a yield, as the files hold them
UPTAKE = 0.15  # of its rate, as a law with another coefficient follows the pressure a little differently
UNSAFE = "cannot be grafted safely"

Named = tuple[Scheme, Mapping[str, str]]
"""A scheme, and the files' name for each of its species."""


def read_edited(host: Host, edit: Edit) -> HostMechanism:
    with scratch_folder(host.path.name) as folder:
        for path, document in edit.documents.items():
            (folder / path.name).write_bytes(document.content())
        try:
            return read_host(folder / host.path.name)
        except InputError as error:
            cause = str(error).replace(str(folder), "the edited copy")
            raise InputError(f"{host.path}: {UNSAFE}, as it would no longer read: {cause}") from None


def read_back(host: Host, edit: Edit, meant: Named) -> HostMechanism:
    found, refusal = read_edited(host, edit), f"{host.path}: {UNSAFE}"
    tolerance = ROUNDING + 1.5 * max(edit.fits.errors.values(), default=0.0)
    if differs := first_difference(meant, (found.scheme, found.names), tolerance):
        raise InputError(f"{refusal}, as the reactions of {differs} would not read back as they were meant")
    return found


def first_difference(one: Named, other: Named, tolerance: float) -> str:
    """Reactants whose reactions change some species differently, by more than this share of their rate."""
    columns: dict[str, int] = {}
    groups: dict[tuple[str, ...], int] = {}
    labels = []
    for scheme, spelling in (one, other):
        names = [spelling[name].upper() for name in scheme.species.names]
        keys = (tuple(sorted(names[i] for i in row if i >= 0)) for row in scheme.reactants.tolist())
        own = [groups.setdefault(key, len(groups)) for key in keys]
        labels.append((np.array(own), np.array([columns.setdefault(name, len(columns)) for name in names])))
    for air, on_aerosol in product(AIRS, (False, True)):
        changes, size = [], np.zeros(len(groups))
        for (scheme, _), (group, column) in zip((one, other), labels, strict=True):
            k = _constants(scheme, *air) * (scheme.uptake_reactions() == on_aerosol)
            net = scheme.stoichiometry().tocoo()
            entries = (k[net.row] * net.data, (group[net.row], column[net.col]))
            changes.append(csr_array(entries, shape=(len(groups), len(columns))))
            size = np.maximum(size, np.bincount(group, abs(k), len(groups)))
        apart = (changes[0] - changes[1]).tocoo()
        wrong = abs(apart.data) > (UPTAKE if on_aerosol else tolerance) * np.maximum(
            size[apart.row], abs(changes[0][apart.row, apart.col])
        )
        if wrong.any():
            return " + ".join(list(groups)[apart.row[wrong][0]])
    return ""


def _constants(scheme: Scheme, temperature: float, pressure: float, water: float) -> np.ndarray:
    air = air_density(temperature, pressure)
    light = np.array([*(j.by_day(SUN) for j in scheme.photolyses), 1.0])[scheme.terms.light]
    k = scheme.thermal_factors(temperature, air, water * air) * light
    return np.bincount(scheme.terms.reaction, k, scheme.n_reactions)
