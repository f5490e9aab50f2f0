from functools import cache

import numpy as np
import pytest

from scheme import read_scheme
from scheme.rates import air_density

CONDITIONS = [(298.0, 101325.0, 0.01), (255.0, 50000.0, 0.0005), (312.0, 90000.0, 0.035)]


@pytest.fixture(scope="session")
def published(shared):
    """Reads each published mechanism once."""
    return cache(lambda name: read_scheme(shared / "mechanisms" / name))


def _tendencies(scheme, amounts, temperature, pressure, water):
    """Net and gross change per species, straight from the definition of a Scheme."""
    air, terms = air_density(temperature, pressure), scheme.terms
    c = np.array([*(amounts[name] for name in scheme.species.names), 1.0])
    light = np.array([*(j.l * 0.7**j.m * np.exp(-j.n / 0.7) for j in scheme.photolyses), 1.0])
    pool = np.array([*(c[rows].sum() for rows in scheme.pools.values()), 1.0])
    k = scheme.thermal_factors(temperature, air, water * air) * light[terms.light] * pool[terms.pool]
    rate = np.bincount(terms.reaction, k, scheme.n_reactions) * c[scheme.reactants].prod(axis=1)
    free = ~scheme.species.mask(scheme.fixed)
    net, gross = scheme.stoichiometry().T @ rate, abs(scheme.stoichiometry()).T @ abs(rate)
    return dict(zip(scheme.species.names, zip(net * free, gross, strict=True), strict=True))


@pytest.fixture(scope="session")
def tendency_error():
    """The worst difference in any species' tendency, as a fraction of its gross turnover."""

    def error(first, second, conditions=CONDITIONS):
        names = sorted({*first.species.names, *second.species.names})
        worst = 0.0
        for seed, condition in enumerate(conditions):
            amounts = dict(
                zip(names, 10 ** np.random.default_rng(seed).uniform(6, 10, len(names)), strict=True)
            )
            a, b = (_tendencies(scheme, amounts, *condition) for scheme in (first, second))
            for name in names:
                (net_a, gross_a), (net_b, gross_b) = a.get(name, (0, 0)), b.get(name, (0, 0))
                worst = np.maximum(worst, abs(net_a - net_b) / (max(gross_a, gross_b) or 1))
        return worst

    return error


@pytest.fixture
def parse(tmp_path):
    """Reads a mechanism given as text."""

    def read(text, name="mechanism.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_scheme(tmp_path / name, **options)

    return read
