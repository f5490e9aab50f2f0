"""What makes a reduced scheme read as chemistry, checked on the files of one tropospheric reduction."""

import json

import numpy as np
import pytest

from boxmodel import run_scenarios, sample_envelope
from boxmodel.conditions.troposphere import Troposphere
from compare.score import deviation
from reducer import reduce_scheme
from reducer.settings import RUNS, SEARCH
from scheme import read_scheme, restrict
from scheme.properties import henry_constant, scheme_estimates
from scheme.rates import air_density

COUNTERS = {"LOSTC"}
AIR = Troposphere(duration_hours=72)
QUICK = [
    (RUNS, {"training": 24, "verdict": 8, "survey": 16, "fluxes": 24}),
    (SEARCH, {"first_lumps": 26, "aim": 9.0, "updates": 2, "setbacks": 0, "attempts": 1}),
]


@pytest.fixture(scope="module")
def source(shared):
    return restrict(read_scheme(shared / "mechanisms" / "mcm_3.3.1.fac"), ["NC4H10"])


@pytest.fixture(scope="module")
def folder(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("butane")
    with pytest.MonkeyPatch.context() as patch:
        for settings, values in QUICK:
            for name, value in values.items():
                patch.setitem(vars(settings), name, value)
        reduce_scheme(source, AIR, max_species=54).write(folder)
    return folder


@pytest.fixture(scope="module")
def reduced(folder):
    return read_scheme(folder / "reduced.mech")


def test_reactions_have_few_products_and_no_tiny_yields(reduced):
    for reaction in reduced.reactions():
        yields = [value for name, value in reaction.products.items() if name not in COUNTERS]
        assert len(yields) <= 12
        assert min(yields, default=1) >= 0.001


def test_nitrogen_is_conserved(reduced):
    assert np.abs(reduced.stoichiometry() @ reduced.species.count("N")).max() < 1e-9


def test_only_methane_chemistry_the_precursor_and_the_pan_system_keep_their_names(source, reduced):
    own = {name for name in reduced.species.names if not name.startswith("L_")} - COUNTERS
    assert own - set(restrict(source, []).species.names) == {"NC4H10", "PAN", "CH3CO3"}


@pytest.mark.parametrize(("kelvin", "pascal"), [(215.0, 2e4), (298.0, 101325.0)])
def test_species_under_their_own_names_have_the_inputs_rate_constants(source, folder, kelvin, pascal):
    def constants(scheme):
        air, found = air_density(kelvin, pascal), {}
        k = scheme.thermal_factors(kelvin, air, 1e-4 * air)
        for value, row, pool in zip(k, scheme.terms.reaction, scheme.terms.pool, strict=True):
            key = (*sorted(scheme.reaction(row).reactants), pool >= 0)
            found[key] = found.get(key, 0) + value
        return found

    full, small = constants(source), constants(read_scheme(folder / "reduced.fac"))
    own = [key for key in small if not any(name.startswith("L_") for name in key[:-1])]
    assert {("PAN", False), ("CH3CO3", "NO2", False), ("CH3CO3", True), ("NC4H10", "OH", False)} <= set(own)
    assert [small[key] for key in own] == pytest.approx([full[key] for key in own], rel=1e-3, abs=0)


def test_methanol_is_no_dump_for_carbon(source, reduced, folder):
    names, fresh = ["CH3OH", "CH3OOH", "CH3NO3"], sample_envelope(16, seed=5, envelope=AIR)
    for a, b in zip(*(run_scenarios(scheme, fresh, names) for scheme in (source, reduced)), strict=True):
        assert np.abs(deviation(a.ppb.to_numpy(), b.ppb.to_numpy(), names)).max() < 0.5
    reported = json.loads((folder / "report.json").read_text())["named_species"]
    assert set(names) <= {row["target"] for row in reported}


def test_soluble_and_insoluble_species_never_share_a_lump(source, reduced):
    henry = dict(zip(source.species.names, scheme_estimates(source, henry_constant), strict=True))
    closed = set(source.species.names_of(source.meeting("OH")))
    sides = {
        lump: {henry[name] > 1e5 for name in members}
        for lump, members in reduced.species.by_name(reduced.species.members).items()
        if set(members) <= closed
    }
    assert {frozenset(side) for side in sides.values()} == {frozenset([True]), frozenset([False])}
    for lump, (soluble,) in sides.items():
        assert (reduced.species.henry[reduced.species.index(lump)] > 1e5) == soluble


def test_the_report_gives_the_carbon_that_the_counters_take(folder, source):
    carbon = json.loads((folder / "report.json").read_text())["carbon_balance"]
    assert 0 < carbon["lost"]["median"] < carbon["lost"]["largest"]
    assert carbon["lost"]["largest"] < 1  # no more is lost than reacted
    assert carbon["gained"]["largest"] == 0
    assert "Carbon lost in a run" in (folder / "report.html").read_text()
