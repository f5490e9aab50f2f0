from functools import cache

import numpy as np
import pytest

from boxmodel import sample_envelope
from reducer import reduce_scheme
from reference_mechs import load_scheme
from scheme import read_scheme, restrict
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

    def error(first, second, sums=None):
        """``sums`` names the species that stand for pools in ``second``, and their members."""
        names = sorted({*first.species.names, *second.species.names})
        worst = 0.0
        for seed, condition in enumerate(CONDITIONS):
            amounts = dict(
                zip(names, 10 ** np.random.default_rng(seed).uniform(6, 10, len(names)), strict=True)
            )
            amounts |= {name: sum(map(amounts.get, members)) for name, members in (sums or {}).items()}
            a, b = (_tendencies(scheme, amounts, *condition) for scheme in (first, second))
            for counter, members in (sums or {}).items():
                a[counter] = tuple(np.sum([a[name] for name in members], axis=0))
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


@pytest.fixture(scope="session", params=["isoprene", "butane"])
def reduced(request, published):
    """Reduced MCM isoprene and reduced explicit butane."""
    if request.param == "isoprene":
        scheme = restrict(published("mcm_3.3.1.fac"), ["C5H8"])
    else:
        scheme = load_scheme("explicit:butane")
    days = [scenario.model_copy(update={"duration_hours": 24}) for scenario in sample_envelope(2)]
    return reduce_scheme(scheme, days, max_species=60, tune=False).scheme


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """All that some target cannot hold as it is, in chemistry mild enough for any solver."""
    many = " + ".join(f"0.02 FRAGMENT{i:02}" for i in range(45))
    text = f"""
        * tropomech precursor VOC ;
        * tropomech fixed H2 ;
        KODD = MAX(1.0D-12, 2.0D-12*SQRT(TEMP/300))*ABS(LOG(300/TEMP/3)) ;
        RO2 = AO2 + BO2 ;
        ACYL = BO2 ;
        % J<4> : NO2 = NO + O ;
        % J<1> : O3 = O1D ;
        % 6.0D-34*(TEMP/300)@-2.6*O2*M : O = O3 ;
        % 3.0D-11*N2 : O1D = O ;
        % 2.1D-10*H2O : O1D = OH + OH ;
        % 1.4D-12*EXP(-1310/TEMP) : NO + O3 = NO2 ;
        % KMT08 : OH + NO2 = HNO3 ;
        % KMT11 : OH + HNO3 = NO2 ;
        % KMT05 : OH + CO = HO2 ;
        % 7.7D-12*EXP(-2100/TEMP) : OH + H2 = HO2 ;
        % 3.5D-12*EXP(270/TEMP) : HO2 + NO = OH + NO2 ;
        % 2.2D-13*KMT06*EXP(600/TEMP) + 1.9D-33*M*KMT06*EXP(980/TEMP) : HO2 + HO2 = H2O2 ;
        % KODD : VOC + OH = 0.7 AO2 + 0.3 BO2 + 1.0D-7 RR ;
        % 1.0D-12 : VOC + OH = 0.7 AO2 + 0.3 BO2 + 1.0D-7 RR ;
        % 1.0D-12 : OH + VOC = 0.3 BO2 + 0.7 AO2 + 1.0D-7 RR ;
        % KRO2NO : AO2 + NO = NO2 + HO2 + A_PRODUCT_WITH_A_NAME_OF_FORTY_CHARACTERS - 0.05 CO ;
        % KRO2NO*(1-7.18*EXP(-885/TEMP)) : BO2 + NO = NO2 + HO2 + {many} ;
        % 1.0D-12*RO2 : AO2 = HO2 + HCHO ;
        % 5.0D-12*ACYL : AO2 = HCHO ;
        % KMT13*RO2 : BO2 = HO2 ;
        % 1.0D-3 : AO2 = BO2 ;
        % 1.0D-12 : AO2 + AO2 = BO2 + BO2 ;
        % J<11> + 0.5*J<35> + 1.0D-6 : HCHO = CO ;
        % 1.0D-6 : H2O2 = ;
    """
    path = tmp_path_factory.mktemp("awkward") / "awkward.fac"
    path.write_text(text)
    return read_scheme(path)
