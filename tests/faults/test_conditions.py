"""Series, lamps, mixtures and AtChem2's constraints are read as their titles, units and marks say."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from boxmodel import load_scenarios, read_mixture
from scheme import InputError

AIR = "temperature = 298\npressure = 101325\nwater = 0.01\n"
ETHENE = "two_vocs.fac --voc C2H4 --scenario"


@pytest.fixture
def hourly(simulated):
    def table(scenario):
        simulated(f"{ETHENE} {scenario}")
        return pd.read_csv("run.csv", index_col="hour")

    return table


@pytest.fixture
def refusal(run):
    def said(scenario):
        outcome = run(f"simulate {ETHENE} {scenario} -o run.csv")
        assert outcome.status == 2 and not Path("run.csv").exists()
        return " ".join(outcome.err.split())

    return said


def load(text, keys="latitude = 33\n"):
    Path("data.csv").write_text(text)
    Path("case.toml").write_text(f'{AIR}series = "data.csv"\n{keys}')
    return load_scenarios("case.toml")[0]


def hours(title, values, time="time", first="2013-06-21 00:00"):
    times = pd.date_range(first, periods=len(values), freq="h").strftime("%Y-%m-%d %H:%M")
    return f"{time},{title}\n" + "".join(f"{t},{value}\n" for t, value in zip(times, values, strict=True))


def test_c1_light_keeps_its_course_across_a_gap(simulated):
    found = simulated(f"{ETHENE} night_na.toml")
    assert pytest.approx(0.098, rel=0.03) == found.C2H4
    assert "JNO2 (hour 8 to 28)" in " ".join(found.attrs["err"].split())


@pytest.mark.parametrize("title", ["JNO2", "JO1D", "J11", "jhono", "NO2_IUPAC10", "PHOTOL11 (s-1)"])
@pytest.mark.parametrize("rows_kept", [True, False])
def test_c1_every_frequency_is_dark_at_night(title, rows_kept):
    lines = hours(title, [1e-5, 1e-5, *["NA"] * 21, 1e-5, 1e-5], first="2013-06-21 12:00").splitlines()
    case = load("\n".join(line for line in lines if rows_kept or "NA" not in line))
    (column,) = (column for name, column in case.series.columns.items() if name != "declination")
    assert not column.at(3600 * np.arange(8, 16)).any() and 3e-6 < column.at(3600 * 21) < 1e-5


def test_c1_a_gap_by_day_keeps_its_noon():
    case = load(hours("JNO2", [0.002, *["NA"] * 9, 0.002], first="2013-06-21 07:00"))
    assert 0.0035 < case.series["JNO2"].at(5 * 3600) < 0.005


def test_c1_the_zenith_angle_keeps_its_course_or_is_refused():
    text = hours("SZA", [10, 16, *["NA"] * 21, 16, 10], first="2013-06-21 12:00")
    assert load(text).series["zenith"].at(12 * 3600) == pytest.approx(180 - 33 - 23.45, abs=0.1)
    with pytest.raises(InputError, match=r"data.csv:3: a gap follows in SZA"):
        load(text, "")


def test_c1_other_long_gaps_and_light_at_night_are_named():
    assert "long gaps in: O3 (hour 1 to 5)" in load(hours("O3", [30, 30, "", "", "", 40])).notes[-1]
    assert not any("gap" in note for note in load(hours("O3", [30, 30, "", 40])).notes)
    assert "light at night" in load(hours("JNO2", [0.008] * 3)).notes[-1]


def test_c2_a_row_of_units_in_a_comment(hourly):
    found = hourly("cmtunit.toml")
    assert found.equals(hourly("unitrow.toml")) and found.iloc[-1][["O3", "NO"]].tolist() == [40, 0.1]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("hour,O3,NO\nunits,ppm,ppt", ""),
        ("hour,O3,NO\n#,[ppm],[ppt]", ""),
        ("hour,O3,NO\n# Units: h, ppm, ppt", ""),
        ("hour,O3,NO\n# units,h,ppm,ppt", ""),
        ("hour,O3,NO\n# h ppm ppt", ""),
        ("# units,ppm,ppt\nhour,O3,NO", ""),
        ("# Site C, run 1\nhour,O3_ppm,NO (ppt)\nh,ppmv,ppt", ""),
        ("hour,O3 (10^3 ppb),NO\n,,1e-3 ppb", ""),
        ("hour,Ozon,NO\n,ppm,ppt", 'Ozon = "O3"'),
        ("hour,Ozon (ppm),NO_CL_pptv", '"Ozon (ppm)" = "O3"\nNO_CL_pptv = "NO"'),
    ],
)
def test_c2_units_wherever_they_stand(header, columns):
    series = load(f"{header}\n0,0.04,100\n1,0.04,100\n", f"zenith = 0\n[columns]\n{columns}").series
    assert (series["held.O3"].at(0), series["held.NO"].at(0)) == pytest.approx((40, 0.1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,NO (ppb)\n,ppt\n0,1\n1,1\n", "data.csv:1: .* the row of units says ppt"),
        ("# Units: NO is in ppt, as measured\nhour,NO\n0,1\n1,1\n", "data.csv:1: units cannot be given"),
        ("hour,NO,unit\n0,1,ppt\n1,1,ppt\n", "data.csv:1: units cannot be given"),
        ("hour,C5H8\n# units,ppbC\n0,1\n1,1\n", "the unit ppbC is not known"),
    ],
)
def test_c2_units_that_cannot_be_followed_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        load(text, "zenith = 0")


def test_c3_below_detection_is_zero(hourly):
    found = hourly("lod.toml")
    assert found.equals(hourly("lod0.toml")) and found.O3[18] == pytest.approx(79.4, abs=0.1)


@pytest.mark.parametrize(
    ("mark", "meaning"),
    [(-8888, 0), (-88888.8, 0), ("<0.1", 0), ("<LOD", 0), ("BDL", 0), (-7777, 6), (">50", 50), (-9999, 3)],
)
def test_c3_each_mark_is_read_as_what_it_means(mark, meaning):
    case = load(hours("NO", [2, mark, 4, 6]))
    assert case.series["held.NO"].at(3600) == meaning and any("in NO" in note for note in case.notes)


def test_c3_the_weather_has_no_limit_of_detection():
    assert load(hours("T (K)", [290, -8888, 292])).series["temperature"].at(3600) == 291


def test_c4_utc_needs_a_longitude(refusal):
    assert "give the scenario a longitude" in refusal("utc.toml")


@pytest.mark.parametrize(
    ("title", "first"),
    [
        ("time (UTC)", "18:00"),
        ("UTC", "18:00"),
        ("datetime_utc", "18:00"),
        ("Time [GMT-6]", "12:00"),
        ("time (UTC+5:30)", "23:30"),
        ("Local time (UTC-6)", "12:00"),
        ("time (EST)", "13:00"),
        ("time,\nUTC", "18:00"),
    ],
)
def test_c4_a_zone_and_a_longitude_give_solar_time(title, first):
    text = hours("NO", [1, 1], title, f"2013-06-21 {first}").replace(",\nUTC,NO", ",NO\nUTC,ppb")
    assert load(text, "latitude = 33\nlongitude = -90").start_hour == pytest.approx(11.97, abs=0.02)


@pytest.mark.parametrize(
    ("title", "keys", "message"),
    [
        ("time (CST)", "longitude = 116", "the time zone CST is not known"),
        ("time (Europe/Berlin)", "longitude = 13", "zone Europe/Berlin is not known"),
        ("time", "longitude = 116", "longitude needs times in a stated zone"),
        ("time (UTC)", "longitude = 116\nstart_hour = 3", "keep one"),
    ],
)
def test_c4_a_doubtful_clock_is_refused(title, keys, message):
    with pytest.raises(InputError, match=message):
        load(hours("NO", [1, 1], title), f"latitude = 33\n{keys}")


def test_c4_daily_cycles_follow_the_clock_beside_a_zenith_column():
    assert load(hours("SZA", [40, 30], first="2013-06-21 09:00"), "").start_hour == 9


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("ohcm", "ohcm.csv:2: OH: 2e+06 is outside 0 to 0.02 ppb: it may be in molecule cm-3"),
        ("jmilli", "jmilli.csv:3: JNO2: 2.07 is outside 0 to 0.1 s-1: it may be in min-1 or 1e-3 s-1"),
        ("f9999", "f9999.csv:6: O3: 999.9 is far from the other values, and looks like a mark"),
    ],
)
def test_c5_impossible_values_are_refused(refusal, scenario, message):
    assert message in refusal(f"{scenario}.toml")


@pytest.mark.parametrize(
    ("title", "values", "message"),
    [
        ("OH", [0.1, 0.2], "may be in ppt"),
        ("measured.HO2", [1e8, 2e8], "may be in molecule cm-3"),
        ("NO", [2.5e8, 3e8], "may be in molecule cm-3"),
        ("JO1D", [2.1, 2.5], "outside .* s-1"),
        ("JO1D", [0.02, 0.03], "outside .* s-1"),
        ("jhono", [5, 6], "outside .* s-1"),
        ("CH4", [1.9, 1.95], "may be in ppm"),
        ("O3", [4e-8, 5e-8], "may be in mol/mol"),
        ("O3", [40, 1e20], "may mark a missing value"),
        ("O3", [40, -9.99, 42], "looks like a mark"),
        ("O3", [40, 999.9, 999.9], "looks like a mark"),
        ("CH4", [1900, 9999, 1910], "looks like a mark"),
        ("O3", [40, -20], "-20 is outside"),
        ("light_scale", [50, 60], "may be in percent"),
    ],
)
def test_c5_other_impossible_columns(title, values, message):
    with pytest.raises(InputError, match=rf"data.csv:\d: .*{message}"):
        load(hours(title, values))


@pytest.mark.parametrize(
    ("title", "values"), [("P (hPa)", [1001, 999.9, 300]), ("CO", [700, 999.9]), ("CH4 (ppb)", [2, 2])]
)
def test_c5_real_values_that_look_odd_are_kept(title, values):
    assert len(next(iter(load(hours(title, values)).series.columns.values())).values) == len(values)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("zenith = 0\n[held]\nOH = 2e6", "case.toml:6: held: OH: .* molecule cm-3"),
        ("[chamber]\njno2 = 0.26", "case.toml:6: chamber.jno2: .* min-1"),
        ("zenith = 0\nlight_scale = 50", "case.toml:6: light_scale: .* percent"),
        ('zenith = 0\n[[photolysis]]\nname = "J4"\nzenith = [0, 90]\nfrequency = [8, 0]', "1e-3 s-1"),
        ('zenith = 0\n[[photolysis]]\nname = "J4"\nzenith = [0, 1.57]\nfrequency = [0.008, 0]', "radians"),
    ],
)
def test_c5_impossible_keys(keys, message):
    Path("case.toml").write_text(f"{AIR}duration_hours = 1\n{keys}")
    with pytest.raises(InputError, match=message):
        load_scenarios("case.toml")


def test_c5_an_envelope_in_ppm():
    Path("case.toml").write_text("[envelope]\nch4 = [1.8, 1.9]")
    with pytest.raises(InputError, match=r"ch4 is in ppb, and 1.9 looks like ppm"):
        load_scenarios("case.toml")


def test_c6_a_spectrum_of_energy(hourly):
    assert [hourly(f"{name}.toml").O3[2] for name in ("en", "ph")] == pytest.approx([48.8, 48.8], abs=0.1)


@pytest.mark.parametrize(
    ("source", "header"),
    [
        ("en", "wavelength,spectral irradiance"),
        ("en", "wavelength,flux (mW/m2/nm)"),
        ("en", "wavelength,flux_W_m2_nm"),
        ("en", "wavelength,flux\nnm,µW cm-2 nm-1"),
        ("en", "wavelength,flux\n# nm,W m-2 nm-1"),
        ("ph", "wavelength,irradiance (photons cm-2 s-1 nm-1)"),
        ("ph", "wavelength,irradiance (µmol m-2 s-1 nm-1)"),
    ],
)
def test_c6_the_title_says_energy_or_photons(source, header):
    expected = load_scenarios("ph.toml")[0].chamber.ratios
    Path("en.csv").write_text(header + "\n" + Path(f"{source}.csv").read_text().partition("\n")[2])
    assert load_scenarios("en.toml")[0].chamber.ratios == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "text", ["ratio,name\n0.002,J1\n", "name,ratio (%)\nJ1,0.2\n", "name,J (s-1)\nJ4,0.005\nJ1,1e-5\n"]
)
def test_c6_the_title_of_a_table_of_ratios(edited, text):
    Path("ratios.csv").write_text(text)
    edited("en.toml", "case.toml", ('spectrum = "en.csv"', 'ratios = "ratios.csv"'))
    assert load_scenarios("case.toml")[0].chamber.ratios["J1"] == pytest.approx(0.002)


def test_c2_a_mixtures_units():
    Path("mix.csv").write_text("voc,share,unit\nC2H6,2,ppb\nC5H8,500,ppt\n")
    assert read_mixture("mix.csv") == pytest.approx({"C2H6": 2, "C5H8": 0.5})
    for units in ("# units,kg", ",mass %"):
        Path("mix.csv").write_text(f"voc,share\n{units}\nC2H6,2\nC5H8,5\n")
        with pytest.raises(InputError, match=r"mix.csv:3: shares are by moles"):
            read_mixture("mix.csv")


def atchem2(**constraints):
    """A day from noon on the prime meridian. Each constraint has its values by the hour."""
    parameters = [24, 3600, 2, 2, 0, 43200, 0, 50, 0, 21, 6, 2024, 0]
    lights = [name for name in constraints if name.startswith("J")]
    files = {
        "configuration/model.parameters": "\n".join(map(str, parameters)),
        "configuration/environmentVariables.config": "1 DEC CALC\n2 ROOF OPEN\n",
        "configuration/photolysisConstrained.config": "\n".join(lights),
        "configuration/speciesConstrained.config": "\n".join(constraints.keys() - lights),
    }
    for name, values in constraints.items():
        lines = (f"{43200 + 3600 * hour} {value}\n" for hour, value in values.items())
        files[f"constraints/{'photolysis' if name in lights else 'species'}/{name}"] = "".join(lines)
    for name, text in files.items():
        Path("model", name).parent.mkdir(parents=True, exist_ok=True)
        Path("model", name).write_text(text)
    return load_scenarios("model")[0].series


@pytest.mark.parametrize("values", [{0: 0.008, 1: 0.008, 23: 0.008, 24: 0.008}, {0: 0.008, 1: 0.008}])
def test_c1_atchem2s_light_sets_in_a_gap_and_after_its_last_row(values):
    assert atchem2(J4=values)["frequency.J4"].at([12 * 3600, 23 * 3600]) == pytest.approx(
        [0, 0.008], rel=0.03
    )


def test_c3_marks_in_atchem2s_constraints():
    held = atchem2(NO={0: 2e10, 1: -9999, 2: 2e10, 3: -8888, 24: 2e10})["held.NO"]
    assert held.at([3600, 3 * 3600]).tolist() == [held.at(0), 0]


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"O3": {0: 40, 24: 45}}, "O3:1: .* looks like a mixing ratio"),
        ({"J4": {0: 0.008, 24: 8}}, "J4:2: .* 1e-3 s-1"),
        ({"O3": {-9: 1e12, -8: 1e12}}, "all outside the run"),
    ],
)
def test_c5_impossible_constraints(constraint, message):
    with pytest.raises(InputError, match=message):
        atchem2(**constraint)
