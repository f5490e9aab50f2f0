"""The hosts' uptake on aerosol runs on a scenario's aerosol_area, at the rates of their Fortran."""

import math
from functools import cache

import pytest
from pydantic import ValidationError

from boxmodel import Scenario, load_scenarios, simulate
from scheme import read_scheme, write_scheme
from scheme.edit import select

KELVIN, PASCAL, AREA, RADIUS = 298.0, 1e5, 300.0, 1.5e-5  # µm2 cm-3; cm
AIR = PASCAL / (1.380649e-23 * KELVIN) * 1e-6
read = cache(read_scheme)


def air(**keys):
    usual = {"temperature": KELVIN, "pressure": PASCAL, "relative_humidity": 60.0, "aerosol_area": AREA}
    return Scenario(**usual | {"zenith": 100.0, "duration_hours": 1} | keys)


def ars_l1k(gamma, mass):
    """GEOS-Chem's, with its own constants."""
    diffusivity = 9.45e17 / AIR * math.sqrt(KELVIN * (3.472e-2 + 1 / mass))
    return 1e-8 * AREA / (RADIUS / diffusivity + 2.749064e-4 * math.sqrt(mass / KELVIN) / gamma)


def mozart(gamma, speed):
    return 1e-8 * AREA / (RADIUS / 0.1 + 4 / (gamma * speed * math.sqrt(KELVIN)))


def loss(path, name, **keys):
    """s-1, from a run with nothing but the uptake."""
    scheme = read(path)
    scheme = select(scheme, scheme.uptake_reactions())
    return -math.log(simulate(scheme, air(initial={name: 1.0}, **keys), [name])[name].iloc[-1]) / 3600


@pytest.mark.parametrize(
    ("file", "name", "rate"),
    [
        ("geos-chem/fullchem.eqn", "IHN2", ars_l1k(5e-2, 147.15)),
        ("geos-chem/fullchem.eqn", "N2O5", ars_l1k(0.02, 108.02)),
        ("cmaq/mech_cb6r5_ae7_aq.def", "NO2", 1e-4 * AREA * 1e-6),  # m s-1 times m2 m-3
        ("cmaq/mech_cb6r5_ae7_aq.def", "NTR2", 1.4 * 2.7778e-3 / 60 * (0.34 / (1 + 0.73 / 6) + 0.66 / 167.7)),
        ("wrf-chem/t1_mozcart.eqn", "N2O5", mozart(0.1, 1400)),
        ("cam-chem/chem_mech.in", "NC4CHO", mozart(0.02, 1210)),
    ],
)
def test_rates(shared, file, name, rate):
    assert loss(shared / "hosts" / file, name) == pytest.approx(rate, rel=0.01)


def test_none_runs_without_aerosol_and_geos_chem_takes_up_no_organics_in_dry_air(shared):
    path = shared / "hosts/geos-chem/fullchem.eqn"
    assert loss(path, "N2O5", aerosol_area=0.0) == loss(path, "IHN2", relative_humidity=30.0) == 0


def test_cb6_ends_its_uptake_as_nitric_acid_and_aerosol(shared):
    scheme = read(shared / "hosts/cmaq/mech_cb6r5_ae7_aq.def")
    case = air(initial={"N2O5": 1.0, "EPOX": 1.0}, duration_hours=200)
    end = simulate(select(scheme, scheme.uptake_reactions()), case, ["HNO3", "AISO3J"]).iloc[-1]
    assert pytest.approx([2, 1], rel=1e-3) == [end.HNO3, end.AISO3J]


def test_the_native_file_keeps_uptake_and_the_others_say_that_they_do_not(shared, tmp_path):
    scheme = read(shared / "hosts/cmaq/mech_cb6r5_ae7_aq.def")
    write_scheme(scheme, tmp_path / "cb6.mech")
    assert read_scheme(tmp_path / "cb6.mech").fingerprint == scheme.fingerprint
    assert any("8 reactions of uptake" in note for note in write_scheme(scheme, tmp_path / "cb6.fac"))


def test_an_area_in_other_units_is_refused():
    with pytest.raises(ValidationError, match="multiply by 1e8"):
        air(aerosol_area=3e-6)


def test_the_troposphere_has_clean_and_hazy_air_and_little_aerosol_aloft():
    sample = load_scenarios("troposphere", 300)
    assert 0.1 < sum(not s.aerosol_area for s in sample) / len(sample) < 0.2
    assert 800 < max(s.aerosol_area for s in sample) <= 1200
    assert 10 < max(s.aerosol_area for s in sample if s.pressure and s.pressure < 3e4) < 110
