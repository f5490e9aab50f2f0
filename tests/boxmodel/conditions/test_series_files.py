"""One series in the many ways that people save it, and the slips that must be named."""

import numpy as np
import pandas as pd
import pytest

from boxmodel import Scenario, load_scenarios
from scheme import InputError

KEYS = "temperature = 298\npressure = 101325\nwater = 0.01\nlatitude = 40\n"
SUN = "declination = 10\nstart_hour = 6\n"
PPB = 101325 / (1.380649e-23 * 298) * 1e-15  # molecule cm-3


@pytest.fixture
def load(tmp_path):
    def read(text, more=SUN, encoding="utf-8"):
        (tmp_path / "data.csv").write_text(text, encoding, newline="")
        (tmp_path / "case.toml").write_text(f'{KEYS}series = "data.csv"\n{more}')
        return load_scenarios(tmp_path / "case.toml")[0]

    return read


def rows(header, *lines):
    return "\n".join([header, *lines, ""])


@pytest.mark.parametrize(
    "text",
    [
        "hour,O3\n0,30.5\n0.5,40\n2,50\n",
        "hour;O3\r\n0;30,5\r\n0,5;40\r\n2;50\r\n",
        'Hour\tO3\n0\t"30,5"\n"0,5"\t40\n2\t50',
        "hour | O3\n0 | 30.5\n0.5 | 40\n2 | 50\n",
        "# by hand\nhour   O3 (ppb)\n 0    30.5\n 0.5  40\n 2    50\n",
        "time O3\n2024-06-21 06:00 30.5\n2024-06-21 06:30 40\n2024-06-21 08:00 50\n",
        "sep=;\nSite 4, time series\n\nO3;hour;;\n30.5;0;;\n\n40;0.5;;\n40;0.5;;\n50;2;;\n",
        ",hour,O3\n0,0,30.5\n1,0.5,40\n2,2,50\n",
        "time (min),O3 [ppm]\n0,0.0305\n30,0.04\n120,0.05\n",
        "time_s,O3_ppt\n0,30500\n1800,4E4\n7200,5D4\n",
        "time,O3\nh,nmol mol-1\n0,30.5\n0.5,40\n2,50\n",
        "O3,hour,remark\n30.5,0,\n#DIV/0!,0.2,checked\n40,0.5,\n50,2,\n",
        "hour;O3 (ppt)\n0;30.500,0\n0,5;40 000\n2;50'000,00\n",
        "hour,O3 (ppb)\n-,ppb\n0,30.5\n0.5,40\n2,50\n",
        "hour,O3\n0:00,30.5\n0:30,40\n2:00,50\n",
        f"hour,O3 / molec. cm^-3\n0,{30.5 * PPB}\n0.5,{40 * PPB}\n2,{50 * PPB}\n",
        "hour,O3 (µg/m³)\n0,59.866\n0.5,78.513\n2,98.141\n",
        "date,time,O3\n21/06/2024,23:00,30.5\n21/06/2024,23:30,40\n22/06/2024,01:00,50\n",
        *(
            f"hour,O3\n0,30.5\n0.2,{gap}\n0.5,40\n2,50\n"
            for gap in ("", "NA", "NaN", "#N/A", "-", "-999", "-9999.99", "n.d.")
        ),
    ],
)
def test_the_same_values_however_they_are_saved(load, text):
    case = load(text)
    assert list(case.series.columns) == ["held.O3"] and case.duration_hours == 2
    np.testing.assert_allclose(case.series["held.O3"], [[0, 1800, 7200], [30.5, 40, 50]], rtol=1e-4)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2024-06-21 23:30", "2024-06-22 01:00:00"),
        ("2024-06-21T23:30:00Z", "2024-06-22T03:00:00+02:00"),
        ("2024/06/21 23:30", "2024/06/22 1:00"),
        ("21.06.2024 23:30", "22.06.24 01:00"),
        ("21/06/2024 23:30", "22/06/2024 01:00"),
        ("6/21/24 11:30 PM", "6/22/24 1:00 AM"),
        ("21-Jun-24 23:30", "22-Jun-24 01:00"),
        ("Friday, June 21st, 2024 11:30 p.m.", "22 June 2024 at 1:00"),
        ("202406212330", "20240622T010000"),
        ("2024-06-21 22:30", "2024-06-21 24:00"),
        ("2024-06-21", "2024-06-21 01:30"),
        ("12:30 AM", "2:00"),
        ("01.02.2024 00:00", "01.02.2024 01:30"),
    ],
)
def test_dates_in_the_usual_spellings(load, first, second):
    assert load(rows("Time (local);O3", f"{first};1", f"{second};2")).duration_hours == 1.5


AMBIGUOUS = rows("time,O3", "01/02/2024 00:00,1", "01/03/2024 00:00,2")


@pytest.mark.parametrize(
    ("more", "days"),
    [
        (SUN + 'date_order = "dmy"', 29),
        (SUN + 'date_order = "mdy"', 1),
        ("start_hour = 0\ndate = 2024-01-02", 1),
    ],
)
def test_the_scenario_settles_an_ambiguous_date(load, more, days):
    assert load(AMBIGUOUS, more).duration_hours == 24 * days


def test_dates_give_the_sun_where_the_scenario_does_not(load):
    case = load(rows("time,O3", "2024-03-21 06:30,1", "2024-06-21 06:30,2"), "")
    assert case.start_hour == 6.5 and "local solar time" in case.notes[0]
    assert case.series["declination"].at([0, 92 * 86400]) == pytest.approx([0, 23.44], abs=0.5)
    with pytest.raises(InputError, match="start_hour is missing"):
        load(rows("time,O3", "2024-03-21 06:30Z,1", "2024-03-21 07:30Z,2"), "")


@pytest.mark.parametrize(
    ("title", "value", "name", "expected"),
    [
        ("Temp (°C)", 25, "temperature", 298.15),
        ("T_F", 77, "temperature", 298.15),
        ("P_torr", 760, "pressure", 101325),
        ("Pressure [hPa]", 900, "pressure", 90000),
        ("RH %", 55, "relative_humidity", 55),
        ("H2O (ppmv)", 9000, "water", 0.009),
        ("BLheight_km", 1.2, "mixing_height", 1200),
        ("SZA_deg", 30, "zenith", 30),
        ("J(NO2) (min-1)", 0.6, "JNO2", 0.01),
        ("jO1D", 2e-5, "frequency.J1", 2e-5),
        ("J<11>", 2e-5, "frequency.J11", 2e-5),
        ("NO2_IUPAC10 (1/s)", 2e-3, "frequency.NO2_IUPAC10", 2e-3),
        ("emissions.NO (ppb/day)", 48, "emissions.NO", 2),
        ("measured.OH (cm-3)", 2 * PPB, "measured.OH", 2),
        ("RH", 10, "held.RH", 10),
        ("P (ppt)", 10, "held.P", 0.01),
        ("RO2_R", 1, "held.RO2_R", 1),
        ("TERP_C", 1, "held.TERP_C", 1),
    ],
)
def test_titles_and_their_units(load, title, value, name, expected):
    assert load(rows(f"hour,{title}", f"0,{value}", f"1,{value}")).series[name].values[0] == pytest.approx(
        expected
    )


def test_a_letter_is_the_weather_where_the_scenario_has_none():
    table = pd.DataFrame({"hour": [0, 1], "T": 290, "P": 9e4, "RH": 50})
    assert list(Scenario(series=table, zenith=0.0).series.columns) == [
        "temperature",
        "pressure",
        "relative_humidity",
    ]


def test_a_spreadsheets_error_in_the_first_column_drops_no_row(load):
    assert load(rows("NO,hour,O3", "1,0,1", "#N/A,1,7", "3,2,3")).series["held.O3"].at(3600) == 7


def test_columns_renames_and_ignores(load):
    text = rows("t0,Ozon,flag,OH", "0,0.03,ok,1e-4", "1,0.04,bad,-1e-5")
    case = load(text, SUN + '[columns]\nt0 = "hour"\nOzon = "O3 (ppm)"\nflag = "ignore"\nOH = "measured.OH"')
    assert {name: column.values.tolist() for name, column in case.series.columns.items()} == {
        "held.O3": [30, 40],
        "measured.OH": [1e-4, -1e-5],
    }


def test_what_is_repaired_is_told(load):
    case = load(rows("hour,NO,RH (%),CO,SO2", "0,-0.01,101,,", "0.5,2,90,-999,", "1,3,80,100,"))
    said = "\n".join(case.notes)
    assert all(
        text in said
        for text in ("zero in: NO", "100% in: RH (%)", "-999 in CO", "CO (line 4)", "no number: SO2")
    )
    assert case.series["held.NO"].values[0] == 0


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        (AMBIGUOUS, "", r"data.csv:2: .* ambiguous: 1 February 2024 or 2 January 2024; put date_order"),
        (rows("time,O3", "13/02/2024 00:00,1", "02/14/2024 00:00,2"), "", r"data.csv:3: .* same order"),
        (rows("time,O3", "2024-02-29 00:00,1", "2024-02-30 00:00,2"), "", r"data.csv:3: .* no date"),
        (rows("time,O3", "2024-02-28 00:00Z,1", "2024-02-28 02:00,2"), "", r"data.csv:3: .* zone"),
        (rows("time,O3", "0,1", "3600,2"), "", r"data.csv:2: time 0 is no date"),
        (rows("hour,O3", "0,1", "2,1", "1,1"), "", r"data.csv:4: time runs backwards, from 2 to 1"),
        (rows("hour,O3", "0,1", "2,1", "2,3"), "", r"data.csv:4: time stands still"),
        (rows("hour,O3", "0,1", ",1", "2,3"), "", r"data.csv:3: the row has no hour"),
        (
            rows("hour,O3", "0,1", "2,1"),
            "duration_hours = 3",
            r"data.csv:3: the series ends early, at hour 2 of 3",
        ),
        (rows("hour,O3", "1,1", "2,1"), "", r"data.csv:2: the series starts late"),
        (rows("hour,O3,NO", "0,1,1", "1,1,1", "2,1,", "3,1,"), "", r"data.csv:3: NO ends early, at hour 1"),
        (rows("hour,O3", "0,1", "1,high"), "", r"data.csv:3: O3 must be a number, not 'high'"),
        (rows("hour,O3", "0,1", "1,inf"), "", r"data.csv:3: O3 must be a number"),
        (rows("hour,O3", "0,1", "1,-40"), "", r"data.csv:3: O3: -40 is outside"),
        (rows("hour;O3", "0;1.250", "1;2.500"), "", r"data.csv:2: O3 1.250 is ambiguous"),
        (rows("hour,O3", "0,1,5", "1,2,5"), "", r"data.csv:2: 3 cells under 2"),
        (
            rows("hour,temperature", "0,25", "1,26"),
            "",
            r"data.csv:2: temperature: 25 is outside .* give its unit",
        ),
        (rows("hour,humidity", "0,0.5", "1,0.6"), "", r"data.csv:2: humidity is in percent"),
        (rows("hour,O3 (DU)", "0,1", "1,2"), "", r"data.csv:1: .* the unit DU is not known"),
        (rows("hour,MVK (ug/m3)", "0,1", "1,2"), "", r"data.csv:1: .* convert it to ppb"),
        (rows("hour,O3,o3 (ppm)", "0,1,1", "1,2,2"), "", r"data.csv:1: two columns say the same"),
        (rows("hour,water,RH_%", "0,0.01,50", "1,0.01,50"), "", "both given"),
        (rows("hour,O3", "0,1"), "", "at least two rows"),
        (rows("when,O3", "0,1", "1,2"), "", "no header line with a column hour"),
        (
            rows("hour,O3", "0,1", "1,2"),
            '[columns]\nO4 = "O3"',
            r"\[columns\] names what is no title here: o4",
        ),
        (rows("hour,O3", "0,1", "1,2"), 'date_order = "us"', r"case.toml:8: date_order"),
    ],
)
def test_slips_are_named_with_their_rows(load, text, more, message):
    with pytest.raises(InputError, match=message):
        load(text, SUN + more)


def test_a_scenario_keeps_its_series_through_json(load):
    case = load(rows("hour,O3,T", "0,1,290", "1,,291", "2,2,292"), encoding="utf-16")
    copy = Scenario.model_validate(case.model_dump(mode="json", exclude_unset=True))
    assert copy == case and copy.fingerprint == case.fingerprint
    assert load(rows("hour,O3,T", "0,1,290", "1,,291", "2,3,292")).fingerprint != case.fingerprint


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_is_read_or_refused_by_name(load, seed):
    random = np.random.default_rng(seed)
    text = rows(
        "time;O3 (ppb);T (C)", "21.06.2024 06:00;30,5;20", "21.06.2024 07:00;NA;21", "21.06.2024 08:00;4e1;22"
    )
    refused = 0
    for _ in range(150):
        letters = list(text)
        for place in random.integers(len(text), size=2):
            letters[place] = random.choice([*'0199;,.:-/e ()"\n#', "", "99999999999", "²"])
        try:
            assert all(np.isfinite(column).all() for column in load("".join(letters)).series.columns.values())
        except InputError as error:
            refused += 1
            assert "data.csv" in str(error) or "case.toml" in str(error)
    assert 0 < refused < 150
