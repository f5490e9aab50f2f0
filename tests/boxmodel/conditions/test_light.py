"""Lamps and TUV-x, against ratios that others computed and against TUV-x itself."""

import sys

import numpy as np
import pandas as pd
import pytest

from boxmodel import load_scenarios
from boxmodel.conditions import light, tuvx
from boxmodel.conditions.lamps import spectrum_ratios
from scheme import InputError

CHAMBER = "temperature = 298\npressure = 101325\nwater = 0.01\nduration_hours = 1\n"


def frequencies(case, cosine=1.0):
    values = light.frequencies(list(light.MCM.values()), case, np.array([cosine]))[:, 0]
    return dict(zip(light.MCM, values * light.strength(case, np.zeros(1))[0], strict=True))


@pytest.fixture
def load(tmp_path):
    def read(text, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content)
        (tmp_path / "case.toml").write_text(CHAMBER + text)
        return load_scenarios(tmp_path / "case.toml")[0]

    return read


@pytest.mark.parametrize("lamp", ["ITCUSE", "CTCREC_3", "EC-1989", "VORTEK1"])
def test_a_spectrum_gives_the_ratios_that_f0ams_cross_sections_do(shared, tmp_path, lamp):
    spectra = pd.read_csv(shared / "measured/chamber_light.csv", index_col="spectrum")
    spectra.loc[lamp].to_csv(tmp_path / "lamp.csv", index=False)
    theirs = pd.read_csv(shared / "measured/chamber_photolysis_ratios.csv", index_col="j")[lamp]
    ours = spectrum_ratios(tmp_path / "lamp.csv")
    for name in ("J1", "J7", "J8", "J11", "J12", "J13", "J41", "J51"):
        assert ours[name] == pytest.approx(theirs[name], rel=0.2), name
    assert ours["J3"] == pytest.approx(theirs["J3"], rel=0.3)  # TUV-x has H2O2 absorb beyond 350 nm


def test_a_frequency_without_a_ratio_follows_the_most_similar_one(load):
    case = load(
        '[chamber]\njno2 = 0.004\nratios = "ratios.csv"', ratios="j;ratio\nJ1;0,001\nJ_HCHO_H;0,002\nJ5;\n"
    )
    found, overhead = frequencies(case), {name: j.by_day(1.0) for name, j in light.MCM.items()}
    assert (found["J4"], found["J1"], found["J11"]) == pytest.approx((4e-3, 4e-6, 8e-6))
    assert found["J15"] / found["J11"] == pytest.approx(overhead["J15"] / overhead["J11"])
    assert found["J7"] / found["J4"] == pytest.approx(overhead["J7"] / overhead["J4"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[chamber]\nratios = {J1 = 0.001}\nhono_source = 1", "zenith is missing|strength is missing"),
        ("[chamber]\njno2 = 0.004\nratios = {J99 = 1}", "J99 is none of the MCM's"),
        ("[chamber]\njno2 = 0.004\nratios = {J4 = 0.5}", "its ratio is 1"),
        ("zenith = 30\n[chamber]\njno2 = 0.004", "leave out latitude, zenith"),
        (
            "[chamber]\njno2 = 0.004\nO3_los = 1",
            "case.toml:7: unknown key chamber.o3_los .did you mean o3_loss",
        ),
        ('[chamber]\njno2 = 0.004\nspectrum = "lamp.csv"', "lamp.csv:2: expected 100 to 3000 nm"),
        ('[chamber]\njno2 = 0.004\nspectrum = "none.csv"', "none.csv: no such file"),
        ("zenith = 0\n[tuvx]\nozone_column = 0.3", "0.3 is outside 50 to 700 Dobson"),
    ],
)
def test_slips_are_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, lamp="wavelength,flux\n0.3,1\n0.4,1\n")


def test_tuvx_between_its_angles_and_by_height_ozone_and_albedo(load):
    cosine = np.cos(np.radians(55))
    direct = tuvx.calculator().run(np.radians(55), 1.0).photolysis_rate_constants
    surface, aloft = (frequencies(load(f"zenith = 0\n[tuvx]\nheight = {m}"), cosine) for m in (0, 8000))
    for name, reaction in tuvx.REACTIONS.items():
        assert [surface[name], aloft[name]] == pytest.approx(
            direct.sel(reaction=reaction)[[0, 8]].values, rel=0.01
        )
    by_pressure = load("zenith = 0\n[tuvx]").model_copy(
        update={"pressure": 35650.0}
    )  # 8 km in the standard atmosphere
    assert frequencies(by_pressure, cosine)["J1"] == pytest.approx(aloft["J1"], rel=0.01)
    assert not any(frequencies(by_pressure, 0.0).values())
    snow = frequencies(load("zenith = 0\n[tuvx]\nheight = 0\nalbedo = 0.8\nozone_column = 240"), cosine)
    assert 2 < snow["J4"] / surface["J4"] < 3
    # Less ozone raises J(O1D) by about its own ratio to the power 1.5, and hardly changes J(NO2).
    assert (snow["J1"] / surface["J1"]) / (snow["J4"] / surface["J4"]) == pytest.approx(1.25**1.5, rel=0.12)


def test_tuvx_without_the_extra_says_what_to_install(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "musica.tuvx", None)
    with pytest.raises(InputError, match=r"pip install 'tropomech\[musica\]'"):
        frequencies(load("zenith = 0\n[tuvx]\nalbedo = 0.33"))
