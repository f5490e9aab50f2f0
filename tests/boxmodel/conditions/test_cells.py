import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from boxmodel import load_scenarios, reaction_rates, simulate
from boxmodel.cantera_solver import simulate_with_cantera
from boxmodel.cautions import setup_warnings
from boxmodel.conditions.cells.choice import covering
from boxmodel.conditions.light import MCM, sun_path
from boxmodel.conditions.scenario_files import load_conditions
from boxmodel.solver.system import alike
from reference_mechs import load_scheme
from scheme import InputError, Photolysis, Reaction, Scheme, Term

# Noon and midnight at one place, and a cell with no isoprene.
TABLE = """site,utc,longitude,latitude,temperature_K,pressure_hPa,water,cos_zenith,O3,NO,NO2,CO,CH4,CH2O,ISOP,MVK,TOLU,PHOTOL11,PHOTOL14
forest,2020-03-22 16:07,-60,0,300,1000,0.02,1,20,0.1,0.4,100,1900,2,5,1,0.3,0.005,4e-5
forest,2020-03-22 04:07,-60,0,295,1000,0.02,-1,15,0.01,0.6,100,1900,3,2,0.5,0.3,0,0
sea,2020-03-22 12:07,0,0,290,1010,0.01,1,30,0.01,0.02,70,1900,0.3,0,0,0,0.01,8e-5
"""  # noqa: E501
AS_PHOTOL = {"J4": MCM["J4"]._replace(name="PHOTOL11"), "N2O5": Photolysis("PHOTOL14", 0.0, 0.0, 0.0)}


def small(name="small", no2=MCM["J4"], voc="C5H8", product="MVK", aldehyde=MCM["J3"]):
    reactions = [
        Reaction(("NO2",), {"NO": 1, "O3": 1}, (Term(1.0, light=no2),)),
        Reaction(("HCHO",), {"CO": 1}, (Term(1.0, light=aldehyde),)),
        Reaction(("NO", "O3"), {"NO2": 1}, (Term(2e-14),)),
        Reaction((voc, "O3"), {product: 1, "HCHO": 1}, (Term(1e-17),)),
    ]
    return Scheme.from_reactions(name, reactions, precursors=(voc,))


@pytest.fixture
def cells(tmp_path):
    def load(text=TABLE, *schemes, keys=None):
        (tmp_path / "cells.csv").write_text(text)
        (tmp_path / "cells.toml").write_text(f'[cells]\nfile = "cells.csv"\n{keys}')
        return load_scenarios(
            tmp_path / ("cells.toml" if keys else "cells.csv"), schemes=schemes or [small()]
        )

    return load


def frequency(scheme, scenario, reaction, species):
    """s-1 by hour, as the solver used it."""
    return (
        reaction_rates(scheme, scenario).iloc[:, reaction]
        / simulate(scheme, scenario, [species])[species]
        / 3600
    )


def test_a_cell_becomes_a_day_in_the_schemes_names(cells):
    noon, night = cells()
    assert (noon.name, noon.temperature, noon.pressure, noon.duration_hours) == (
        "cells:2 forest",
        300,
        1e5,
        24,
    )
    assert noon.initial == {"precursor": 5, "O3": 20, "NO": 0.1, "NO2": 0.4, "CO": 100, "HCHO": 2, "MVK": 1}
    assert (noon.start_hour, (night.start_hour + 1) % 24) == pytest.approx((12, 1), abs=0.02)
    said = "\n".join(setup_warnings(small(), [noon]))
    assert "ran 2 of the 2 cells with 0.02 ppb of precursor or more (of 3)" in said
    assert "no match for them: CH4, TOLU" in said and "CH2O as HCHO" in said


def test_a_night_cell_takes_the_days_light_of_its_place(cells):
    noon, night = cells()
    assert frequency(small(), noon, 1, "NO2")[0] == pytest.approx(0.005, rel=1e-3)
    assert frequency(small(), night, 1, "NO2")[[0, 12]].tolist() == pytest.approx([0, 0.005], rel=1e-3)


def test_all_schemes_start_alike_and_see_the_same_light(cells):
    multiple = MCM["J3"]._replace(name="PHOTOL14")
    host = small("host", AS_PHOTOL["J4"], product="LUMP", aldehyde=multiple)
    noon, _ = cells(TABLE, small(), host)
    assert "MVK" not in noon.initial and "host has no match for them: MVK" in "\n".join(noon.notes)
    ours, theirs = (simulate(scheme, noon, ["NO2", "HCHO"]) for scheme in (small(), host))
    np.testing.assert_allclose(ours, theirs, rtol=1e-3)


def test_a_host_alone_has_its_own_columns_even_with_no_formula(cells):
    host = small("host", AS_PHOTOL["J4"], aldehyde=AS_PHOTOL["N2O5"])
    noon, _ = cells(TABLE, host)
    assert frequency(host, noon, 2, "HCHO")[0] == pytest.approx(4e-5, rel=1e-3)
    assert not any("as zero: PHOTOL14" in text for text in setup_warnings(host, [noon]))


def test_cantera_agrees_on_a_cell(cells):
    _, night = cells()
    ours, theirs = (run(small(), night, ["NO", "HCHO"]) for run in (simulate, simulate_with_cantera))
    np.testing.assert_allclose(ours, theirs, rtol=0.01, atol=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"photolysis": [{"name": "J4", "zenith": [0, 90], "frequency": [0.004, 0.004]}]},
        {"series": pd.DataFrame({"hour": [0, 24], "J4": [0.004, 0.004]})},
    ],
)
def test_a_hosts_frequency_follows_the_mcms_that_a_scenario_sets(scenario, keys):
    host, case = small("host", AS_PHOTOL["J4"]), scenario(zenith=30.0, initial={"NO2": 1, "O3": 40}, **keys)
    assert frequency(host, case, 1, "NO2")[0] == pytest.approx(0.004)
    assert not any("uses none" in text for text in setup_warnings(host, [case]))


def test_a_name_that_means_another_species_is_not_matched(cells):
    """ISOP is RACM's peroxy radical."""
    reactions = [
        Reaction(("ISO", "OH"), {"ISOP": 1}, (Term(1e-10),)),
        Reaction(("ISOP", "NO"), {"NO2": 1}, (Term(1e-11),)),
    ]
    noon, _ = cells(TABLE, Scheme.from_reactions("racm", reactions, precursors=("ISO",)))
    assert noon.initial == {"precursor": 5, "NO": 0.1, "NO2": 0.4}


def test_a_voc_with_no_column(cells):
    found = cells(TABLE, small(voc="NC7H16"))
    assert [case.initial["precursor"] for case in found] == [1, 1, 1]
    assert any("share 1 ppb" in note and "NC7H16" in note for note in found[0].notes)
    (one,) = cells(TABLE, small(voc="NC7H16"), keys='precursor = "tolu"\ncount = 1\nduration_hours = 6')
    assert (one.initial["precursor"], one.duration_hours) == (0.3, 6)


def test_a_reduction_starts_with_nothing_that_it_may_lump(cells, tmp_path):
    cells()
    noon, _ = load_conditions(tmp_path / "cells.csv", [small()])
    assert noon.initial["precursor"] == 5 and "HCHO" in noon.initial and "MVK" not in noon.initial


def test_means_over_time_are_not_taken_for_light(cells):
    noon, _ = cells(TABLE.replace("0.3,0,0\n", "0.3,0.002,0\n"))
    assert not noon.light_factors and "light at night" in noon.notes[-1]


def test_other_spellings_give_the_same_cells(cells):
    text = (
        TABLE.replace("16:07", "12:07-04:00").replace("04:07,", "00:07-04:00,").replace(" 12:07,", " 12:07Z,")
    )
    text = (
        text.replace("temperature_K", "T (K)").replace("longitude", "Lon (deg E)").replace("PHOTOL11", "JNO2")
    )
    text = text.replace(",", ";").replace(".", ",") + "Total;;;;;;;;65\n"
    assert [case.fingerprint for case in cells(text)] == [case.fingerprint for case in cells()]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pressure_hPa", "pressure", r"cells.csv:2: pressure: 1000 is outside .* give its unit"),
        (",295,", ",warm,", "cells.csv:3: temperature_K must be a number"),
        (",15,0.01", ",-15,0.01", "cells.csv:3: O3: -15 is outside"),
        ("water", "ignore", "no water or relative_humidity"),
        ("ISOP", "ISOP (ppt)", "no cell holds 0.02 ppb of ISOP"),
        ("CH2O", "CH2O (ug/m3)", "units of mass"),
        (TABLE, "hour,O3\n0,1\n", "no header line with a temperature"),
    ],
)
def test_slips_are_named(cells, old, new, message):
    with pytest.raises(InputError, match=message):
        cells(TABLE.replace(old, new))


@pytest.mark.parametrize("seed", range(5))
def test_every_cluster_gets_a_cell_however_small(seed):
    random = np.random.default_rng(seed)
    labels = random.permutation(np.repeat(np.arange(5), [500, 200, 20, 2, 1]))
    points = pd.DataFrame(np.eye(5)[labels] + random.normal(0, 1e-3, (len(labels), 5)))
    chosen = covering(points, 5)
    assert sorted(labels[chosen]) == [0, 1, 2, 3, 4]
    assert sorted(points.index[::-1][covering(points[::-1], 5)]) == chosen
    assert len(covering(pd.DataFrame({"x": [1.0, 1, 2, 2]}), 4)) == 2


def test_real_cells_share_one_batch_and_have_the_models_sun(shared):
    path = shared / "hosts/geos-chem/grid_cells.csv"
    scheme, table = load_scheme(shared / "mechanisms/mcm_3.3.1_isoprene.eqn", ["C5H8"]), pd.read_csv(path)
    found = load_scenarios(path, schemes=[scheme])
    assert [len(group) for group in alike(found, range(len(found)))] == [32]
    for case in found:
        row = table.iloc[int(case.name.split(":")[1].split()[0]) - 2]
        ((mean, swing),) = sun_path(case, np.zeros(1))
        assert mean - swing * np.cos(np.pi * case.start_hour / 12) == pytest.approx(row.cos_zenith, abs=0.03)
        names = {"precursor": "ISOP", "HOCH2CHO": "GLYC", "ACETOL": "HAC", "CH3CO3": "MCO3", "HONO": "HNO2"}
        assert {name: case.initial[name] for name in names} == {name: row[own] for name, own in names.items()}
        assert case.initial["precursor"] >= 0.02


def test_the_commands_take_cells(tropomech, tmp_path):
    table, spec = tmp_path / "cells.csv", "mcm-like:ethane"
    table.write_text(TABLE.replace("ISOP", "C2H6"))
    assert tropomech("baseline", spec, "--scenarios", table, "-o", tmp_path / "b.baseline").status == 0
    for more in ((), ("--scenarios", table)):
        assert tropomech("compare", tmp_path / "b.baseline", spec, *more, "-o", tmp_path / "out").status == 0
        assert json.loads((tmp_path / "out/report.json").read_text())["scenarios"] == [
            "cells:2 forest",
            "cells:3 forest",
        ]
    assert (
        "that is 2 scenarios"
        in tropomech("simulate", spec, "--scenario", table, "-o", tmp_path / "r.csv").err
    )
    table.write_text("\n".join(table.read_text().split("\n")[:2]))
    assert tropomech("simulate", spec, "--scenario", table, "-o", tmp_path / "r.csv").status == 0
    assert pd.read_csv(tmp_path / "r.csv").loc[0, ["C2H6", "HCHO"]].tolist() == [5, 2]


# One cell of a grid holds isoprene: at 280 K and 800 hPa, 30 N and 90 E, at 06:00 UTC on 21 June.
SHAPE, HERE = (2, 3, 4, 5), (1, 2, 3, 1)
LATITUDES, LONGITUDES = [0.0, 10, 20, 30], [80.0, 90, 100, 110, 120]
TIMES = pd.to_datetime(["2021-06-21 05:00", "2021-06-21 06:00"])


def field(axes, value, unit, elsewhere=None):
    values = np.full(SHAPE, 0.9 * value if elsewhere is None else elsewhere, "f4")
    values[HERE] = value
    return axes, values, {"units": unit}


def geos_chem(folder):
    axes, grid = ("time", "lev", "lat", "lon"), {"time": TIMES, "lat": LATITUDES, "lon": LONGITUDES}
    collections = {
        "StateMet": {
            "Met_T": field(axes, 280, "K"),
            "Met_PMID": field(axes, 800, "hPa"),
            "Met_AVGW": field(axes, 0.008, "vol H2O/vol dry air"),
        },
        "JValues": {"Jval_NO2": field(axes, 0.006, "s-1")},
        "SpeciesConc": {
            "SpeciesConcVV_O3": field(axes, 4e-8, "mol mol-1 dry"),
            "SpeciesConcVV_CLOCK": field(axes, 2.6e4, "mol mol-1 dry"),  # seconds, in every real run
            "SpeciesConcVV_ISOP": field(axes, 2e-9, "mol mol-1 dry", 0),
        },
    }
    for name, variables in collections.items():
        xr.Dataset(variables, grid).to_netcdf(path := folder / f"GEOSChem.{name}.20210621_0000z.nc4")
    return path


def cam(folder):
    axes = ("time", "lev", "lat", "lon")
    time = ("time", [171 + 5 / 24, 171.25], {"units": "days since 2020-01-01", "calendar": "noleap"})
    variables = {
        "T": field(axes, 280, "K"),
        "Q": field(axes, 0.005, "kg/kg"),
        "O3": field(axes, 4e-8, "mol/mol"),
        "ISOP": field(axes, 2e-9, "mol/mol", 0),
        "jno2": field(axes, 0.006, "/s"),
        "PS": (("time", "lat", "lon"), np.full((2, 4, 5), 1e5), {"units": "Pa"}),
        "hyam": ("lev", [0.02, 0.2, 0.1]),
        "hybm": ("lev", [0.0, 0.3, 0.7]),
        "P0": ((), 1e5),
    }
    xr.Dataset(variables, {"time": time, "lat": LATITUDES, "lon": LONGITUDES}).to_netcdf(folder / "cam.h1.nc")
    return folder / "cam.h1.nc"


def wrf(folder):
    axes, flat = ("Time", "bottom_top", "south_north", "west_east"), ("Time", "south_north", "west_east")
    east, north = (np.broadcast_to(part, (2, 4, 5)) for part in np.meshgrid(LONGITUDES, LATITUDES))
    variables = {
        "Times": ("Time", np.array([b"2021-06-21_05:00:00", b"2021-06-21_06:00:00"])),
        "XLAT": (flat, north),
        "XLONG": (flat, east),
        "T": field(axes, 280 * 1.25 ** (287 / 1004.5) - 300, "K"),
        "P": field(axes, 1000, "Pa"),
        "PB": field(axes, 79000, "Pa"),
        "QVAPOR": field(axes, 0.005, "kg kg-1"),
        "o3": field(axes, 0.04, "ppmv"),
        "iso": field(axes, 0.002, "ppmv", 0),
        "PHOTR4": field(axes, 0.36, "min{-1}"),
    }
    xr.Dataset(variables).to_netcdf(folder / "wrfout_d01", format="NETCDF3_64BIT")
    return folder / "wrfout_d01"


def cmaq(folder):
    axes = ("TSTEP", "LAY", "ROW", "COL")
    east, north = (part[None, None] for part in np.meshgrid(LONGITUDES, LATITUDES))
    flags = (("TSTEP", "VAR", "DATE-TIME"), [[[2021172, 50000]], [[2021172, 60000]]])
    files = {
        "CONC": {"TFLAG": flags, "O3": field(axes, 0.04, "ppmV   "), "ISOP": field(axes, 0.002, "ppmV", 0)},
        "METCRO3D": {
            "TA": field(axes, 280, "K"),
            "PRES": field(axes, 8e4, "Pa"),
            "QV": field(axes, 0.005, "kg kg-1"),
        },
        "GRIDCRO2D": {"LAT": (axes, north), "LON": (axes, east)},
    }
    for name, variables in files.items():
        xr.Dataset(variables).to_netcdf(folder / name)
    (folder / "cmaq.toml").write_text(f"[cells]\nfiles = {list(files)}")
    return folder / "cmaq.toml"


@pytest.mark.parametrize("model", [geos_chem, cam, wrf, cmaq])
def test_each_models_output_gives_the_same_cell(model, tmp_path):
    (case,) = load_scenarios(model(tmp_path), schemes=[small()])
    weather = (case.temperature, case.pressure, case.water, case.latitude, case.declination, case.start_hour)
    assert weather == pytest.approx((280, 8e4, 0.008, 30, 23.45, 11.98), rel=4e-3)
    assert case.initial == pytest.approx({"precursor": 2, "O3": 40})
    if model is not cmaq:
        case = case.model_copy(update={"initial": {"NO2": 1.0}})
        assert frequency(small(), case, 1, "NO2")[0] == pytest.approx(0.006, rel=1e-3)


def test_damaged_or_incomplete_output_is_named(tmp_path):
    path = geos_chem(tmp_path)
    next(tmp_path.glob("*StateMet*")).unlink()
    with pytest.raises(InputError, match="the cells have no temperature"):
        load_scenarios(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="cannot be read as NetCDF"):
        load_scenarios(path)
