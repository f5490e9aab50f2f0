"""Grid cells: their clocks, the gases that they lack, and models' output in several files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from boxmodel import load_scenarios
from reference_mechs import load_scheme
from scheme import InputError

ETHENE = "two_vocs.fac --voc C2H4 --scenario"
GASES = {
    "O3": 0.04,
    "NO": 0.001,
    "NO2": 0.004,
    "CO": 0.1,
    "ETH": 0.005,
    "PAR": 0.01,
    "OLE": 0.001,
    "FORM": 0.001,
}
JULY, JANUARY = 2024197, 2024015


def cells(*files, scheme=("two_vocs.fac", ["C2H4"])):
    Path("cells.toml").write_text(f"[cells]\nfiles = {list(files)}")
    return load_scenarios("cells.toml", schemes=[load_scheme(*scheme)])


@pytest.mark.parametrize("table", ["cell_utc.csv", "cell_local.csv"])
def test_c4_the_title_gives_a_cells_clock(simulated, table):
    simulated(f"{ETHENE} {table}")
    assert pd.read_csv("run.csv").O3[3] == pytest.approx(60.3, abs=0.05)


@pytest.mark.parametrize(
    "edits",
    [
        [("utc", "time (UTC+8)"), ("04:00", "12:00")],
        [("utc", "solar time"), ("04:00", "11:42")],
        [("longitude", "longitude (°W)"), (",116,", ",244,")],
        [("C2H4\n", "C2H4\n# units,deg,deg,K,Pa,mol/mol,ppm,ppb,ppb,ppb,ppb,ppb\n"), (",40,1,", ",0.04,1,")],
    ],
)
def test_c4_other_clocks_and_units_give_the_same_cell(edited, edits):
    edited("cell_utc.csv", "other.csv", *edits)
    (found,), (expected,) = cells("other.csv"), cells("cell_utc.csv")
    assert (
        found.start_hour == pytest.approx(expected.start_hour, abs=0.02) and found.initial == expected.initial
    )


def test_c4_utc_needs_a_longitude_or_the_zenith_angle(edited):
    edited("cell_utc.csv", "other.csv", ("longitude,", ""), ("116,", ""))
    with pytest.raises(InputError, match="need a longitude"):
        cells("other.csv")
    edited("cell_utc.csv", "other.csv", ("longitude", "zenith"), (",116,", ",16.6,"))
    (found,) = cells("other.csv")
    assert (found.start_hour, found.declination) == pytest.approx((12, 23.45), abs=0.2)


def test_c4_a_cell_starts_under_its_zenith_angle_whatever_its_clock(edited):
    edited("cell_utc.csv", "other.csv", ("utc", "zenith,time"), ("2024", "16.6,2024"), ("04:00", "11:44"))
    assert cells("other.csv")[0].start_hour == pytest.approx(12, abs=0.2)


def test_c3_c5_marks_in_cells(edited):
    edited("cell_utc.csv", "other.csv", (",1,4,", ",-8888,4,"))
    assert cells("other.csv")[0].initial["NO"] == 0
    edited("cell_utc.csv", "other.csv", (",1800,", ",1.8,"))
    with pytest.raises(InputError, match=r"other.csv:2: CH4: .* may be in ppm"):
        cells("other.csv")


def test_c7_cells_have_methane(simulated):
    assert pytest.approx(70.5, abs=0.05) == simulated(f"{ETHENE} cell_noch4.csv").O3


def test_c7_a_hosts_constants_come_first(shared):
    (cell,) = cells("cell_noch4.csv", scheme=(shared / "hosts/cmaq/mech_cb6r5_ae7_aq.def", ["ETH"]))
    assert (cell.initial["CH4"], cell.initial["H2"]) == pytest.approx((1850, 560))


def wrf(name, day, theta, **gases):
    axes, flat = ("Time", "bottom_top", "south_north", "west_east"), ("Time", "south_north", "west_east")
    fields = {
        "T": (theta, "K"),
        "P": (0, "Pa"),
        "PB": (1e5, "Pa"),
        "QVAPOR": (0.002, "kg kg-1"),
        "CLDFRA": (1, ""),
    }
    fields |= {"o3": ([0.04, 0.05], "ppmv"), "no2": (0.004, "ppmv"), **(gases or {"c2h4": (0.002, "ppmv")})}
    variables = {
        key: (axes, np.full((1, 1, 1, 2), v, "f4"), {"units": unit}) for key, (v, unit) in fields.items()
    }
    place = {key: (flat, np.full((1, 1, 2), v)) for key, v in {"XLAT": 35.0, "XLONG": -90.0}.items()}
    Path(name).parent.mkdir(exist_ok=True)
    xr.Dataset({"Times": ("Time", np.array([f"{day}_18:00:00"], "S19")), **place, **variables}).to_netcdf(
        name
    )
    return name


def cmaq(name, date, layers, steps, levels=None, **fields):
    flags = np.zeros((steps, 1, 2), "i4")
    flags[:, 0] = [(date, 180000 + 10000 * step) for step in range(steps)]
    variables = {
        key: (
            ("TSTEP", "LAY", "ROW", "COL"),
            np.full((steps, layers, 1, 2), v, "f4"),
            {"units": unit.ljust(16)},
        )
        for key, (v, unit) in fields.items()
    }
    attributes = {"VGLVLS": levels} if levels else {}
    xr.Dataset({"TFLAG": (("TSTEP", "VAR", "DATE-TIME"), flags), **variables}, attrs=attributes).to_netcdf(
        name
    )
    return name


def concentrations(name, date=JULY, layers=3, steps=2, **more):
    return cmaq(name, date, layers, steps, **{gas: (ppm, "ppmV") for gas, ppm in GASES.items()}, **more)


def weather(name, date, kelvin, layers=3, **more):
    return cmaq(name, date, layers, 2, TA=(kelvin, "K"), PRES=(1e5, "Pa"), QV=(0.015, "kg kg-1"), **more)


@pytest.fixture
def cmaq_files():
    concentrations("CONC_jul.nc")
    concentrations("CONC_surface.nc", layers=1)
    concentrations("ACONC.nc", steps=1)
    weather("METCRO3D_jul.nc", JULY, 305)
    weather("METCRO3D_jan.nc", JANUARY, 265)
    cmaq("GRIDCRO2D.nc", 0, 1, 1, LAT=(35, "degrees_north"), LON=(-90, "degrees_east"))


def test_c8_every_file_of_a_list_is_read(run):
    wrf("wrfout_jan.nc", "2024-01-15", -30)
    wrf("wrfout_jul.nc", "2024-07-15", 5)
    assert "that is 4 scenarios" in run(f"simulate {ETHENE} wrf2.toml -o run.csv").err


def test_c8_files_of_one_time_or_name_and_several_tables(edited):
    found = cells(wrf("a/wrfout", "2024-07-15", 0), wrf("b/wrfout", "2024-07-15", 5))
    assert [cell.temperature for cell in found] == [300, 300, 305, 305]
    edited("cell_noch4.csv", "other.csv", (",300,", ",280,"))
    assert [cell.temperature for cell in cells("cell_utc.csv", "other.csv")] == [300, 280]


def test_c9_other_days_weather_is_refused(run, cmaq_files):
    outcome = run(f"simulate {ETHENE} wrongday.toml -o run.csv")
    assert outcome.status == 2 and "its times (2024-01-15 18:00 to" in " ".join(outcome.err.split())


def test_c9_each_day_has_its_weather(cmaq_files):
    january = concentrations("CONC_jan.nc", JANUARY)
    found = cells("METCRO3D_jan.nc", "CONC_jul.nc", january, "METCRO3D_jul.nc", "GRIDCRO2D.nc")
    assert {(cell.temperature, cell.declination > 0) for cell in found} == {(305, True), (265, False)}
    with pytest.raises(InputError, match=r"CONC_jan.nc: the cells have no temperature"):
        cells("CONC_jul.nc", january, "METCRO3D_jul.nc", "GRIDCRO2D.nc")


def test_c9_collections_are_joined_by_time_and_level():
    def write(name, hours, levels, **fields):
        grid = {"time": pd.to_datetime(hours), "lev": levels, "lat": [30.0], "lon": [0.0]}
        shape = (len(hours), len(levels), 1, 1)
        variables = {
            key: (tuple(grid), np.full(shape, v), {"units": unit}) for key, (v, unit) in fields.items()
        }
        xr.Dataset(variables, grid).to_netcdf(name)
        return name

    kelvin = np.reshape([270.0, 275, 280, 285], (2, 2, 1, 1))
    fields = {"Met_T": (kelvin, "K"), "Met_PMID": (900.0, "hPa"), "Met_RH": (50.0, "%")}
    met = write("met.nc", ["2021-06-21 11:00", "2021-06-21 12:00"], [0.99, 0.9], **fields)
    ozone = {"SpeciesConcVV_O3": (4e-8, "mol mol-1 dry")}
    assert cells(write("gas.nc", ["2021-06-21 12:00"], [0.9], **ozone), met)[0].temperature == 285
    with pytest.raises(InputError, match=r"met.nc: its times"):
        cells(write("gas.nc", ["2022-06-21 12:00"], [0.9], **ozone), met)


@pytest.mark.parametrize("scenario", ["gridfirst", "surf", "aconc"])
def test_c10_cmaqs_usual_files(simulated, cmaq_files, scenario):
    assert simulated(f"{ETHENE} {scenario}.toml").equals(simulated(f"{ETHENE} ok.toml"))


def test_c10_aconc_with_its_weather_inside(cmaq_files):
    concentrations("ACONC.nc", steps=1, TA=(298.15, "K"), PRES=(1e5, "Pa"), RH=(0.5, "1"))
    assert cells("ACONC.nc", "GRIDCRO2D.nc")[0].water == pytest.approx(0.5 * 3170 / 1e5, rel=0.01)


def test_c10_layers_are_matched_and_never_stretched(cmaq_files):
    met = weather("met.nc", JULY, np.reshape([305, 300, 295], (3, 1, 1)), levels=[1.0, 0.99, 0.98, 0.9])
    aloft = concentrations("aloft.nc", layers=1, levels=[0.99, 0.98])
    for name, kelvin in (("CONC_surface.nc", 305), (aloft, 300)):
        assert {cell.temperature for cell in cells(name, met, "GRIDCRO2D.nc")} == {kelvin}
    with pytest.raises(InputError, match=r"low.nc: its grid or its layers"):
        cells("CONC_jul.nc", weather("low.nc", JULY, 305, layers=1), "GRIDCRO2D.nc")


@pytest.mark.parametrize("unit", ["", "-"])
def test_c11_mozarts_gases_without_a_unit_are_ppmv(simulated, unit):
    wrf("wrfout", "2024-07-15", 0, isopr=(0.003, unit), mvk=(0.001, unit))
    Path("cells.toml").write_text('[cells]\nfile = "wrfout"\ncount = 1\nduration_hours = 1')
    simulated("mcm-like:isoprene --scenario cells.toml --species C5H8,MVK")
    assert pd.read_csv("run.csv").loc[0, ["C5H8", "MVK"]].tolist() == pytest.approx([3, 1])
