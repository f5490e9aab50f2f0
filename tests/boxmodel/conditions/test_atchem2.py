"""AtChem2's model folders, against its own output and against solutions by hand."""

import numpy as np
import pandas as pd
import pytest

PPB = 1e5 / (1.380649e-23 * 290) * 1e-15  # molecule cm-3
ENVIRONMENT = {"TEMP": 290, "PRESS": 1000, "RH": "NOTUSED", "H2O": 2e17, "DEC": "CALC", "BLHEIGHT": "NOTUSED"}
ENVIRONMENT |= {"DILUTE": "NOTUSED", "JFAC": "NOTUSED", "ROOF": "OPEN", "ASA": "NOTUSED"}


def test_its_own_constrained_case(tropomech, shared, tmp_path):
    case = shared / "measured/atchem2_case"
    assert (
        tropomech("simulate", case, "-o", tmp_path / "run.csv", "--rates", tmp_path / "rates.csv").status == 0
    )
    ours, rates = (pd.read_csv(tmp_path / name) for name in ("run.csv", "rates.csv"))
    theirs, lights = (
        pd.read_csv(case / f"output/{n}.output.cmp", sep=r"\s+")
        for n in ("speciesConcentrations", "photolysisRates")
    )
    assert list(ours) == ["hour", "CH4", "NO2", "O3"]
    np.testing.assert_allclose(3600 * ours.hour + 36000, theirs.t)
    np.testing.assert_allclose(ours.iloc[:, 1:] * 2.50414e10, theirs.iloc[:, 1:], rtol=0.01)
    (o1d,) = (title for title in rates if title.endswith("O3 + hv = O1D"))
    np.testing.assert_allclose((rates[o1d] / ours.O3 / 3600)[1:], lights.J1, rtol=0.01)


@pytest.fixture
def run(tropomech, tmp_path):
    """Two hours from noon, with ``files`` over the usual ones."""

    def simulate(mechanism, files=(), method=2, **environment):
        parameters = [4, 1800, method, method, 0, 43200, 0, 50, 0, 21, 6, 2024, 0]
        texts = {
            "mechanism.fac": mechanism,
            "configuration/model.parameters": "".join(f"{value}  a remark\n" for value in parameters),
            "configuration/environmentVariables.config": "".join(
                f"1 {k} {v}\n" for k, v in (ENVIRONMENT | environment).items()
            ),
            "configuration/initialConcentrations.config": f"A {10 * PPB}\n",
            "configuration/outputSpecies.config": "A\nB\n",
        }
        for name, text in (texts | dict(files)).items():
            (tmp_path / "model" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "model" / name).write_text(text)
        outcome = tropomech("simulate", tmp_path / "model", "-o", tmp_path / "run.csv")
        return outcome.err if outcome.status else (pd.read_csv(tmp_path / "run.csv").iloc[-1], outcome.err)

    return simulate


def test_dilution_and_a_constrained_variable(run):
    height = {"constraints/environment/BLHEIGHT": "43200 1e4\n50400 3e4\n"}
    end, _ = run("% 2/BLHEIGHT : A = B ;", height, BLHEIGHT="CONSTRAINED", DILUTE="1D-5")
    assert pytest.approx(10 * np.exp(-0.072 - 2 * 7200 / 2e4 * np.log(3)), rel=1e-3) == end.A


@pytest.mark.parametrize(("method", "ppb_seconds"), [(1, 3600 * (1 + 3)), (2, 3600 * (2 + 4))])
def test_both_ways_of_joining_a_constraint(run, method, ppb_seconds):
    points = "".join(f"{43200 + 3600 * i} {(1 + 2 * i) * PPB}\n" for i in range(3))
    files = {"configuration/speciesConstrained.config": "A\n", "constraints/species/A": points}
    assert pytest.approx(1e-5 * ppb_seconds, rel=1e-3) == run("% 1D-5 : A = B ;", files, method)[0].B


def test_constant_frequencies_leave_all_others_dark(run):
    files = {"configuration/photolysisConstant.config": "4 1.0e-4 J4\n"}
    end, _ = run("% J<4> : A = B ;\n% J<6> : B = C ;", files)
    assert pytest.approx((10 * np.exp(-0.72), 10), rel=1e-3) == (end.A, end.A + end.B)


def test_a_custom_rate_function(run):
    source = (
        "module m\ncontains\n pure function myK(t) result(k)\n  real*8, intent(in) :: t\n  real :: k, a\n"
    )
    source += "  a = 1.0e-4 ! s-1\n  k = a * &\n  (t / 145)\n  return\n end function myK\nend module\n"
    end, _ = run("% myK(TEMP) : A = B ;", {"configuration/customRateFuncs.f90": source})
    assert pytest.approx(10 * np.exp(-1.44), rel=2e-3) == end.A
    branched = source.replace("return", "if (t > 300) k = 0")
    assert "may only assign values" in run(
        "% myK(TEMP) : A = B ;", {"configuration/customRateFuncs.f90": branched}
    )


def test_what_atchem2_does_otherwise_is_told(run):
    files = {
        "constraints/environment/TEMP": "43200 290\n46800 300\n",
        "configuration/speciesConstant.config": "Z 1e9\n",
    }
    _, said = run("% 1D-5 : A = B ;", files, TEMP="CONSTRAINED")
    assert all(text in said for text in ("TEMP (line 2)", "density changes by 3.3%", "lacks them: Z"))


@pytest.mark.parametrize(
    ("files", "environment", "message"),
    [
        ({}, {"TEMP": "CONSTRAINED"}, "TEMP: no such file"),
        ({}, {"TEMP": "warm"}, "environmentVariables.config:1: value must be a number"),
        ({}, {"PRESS": 101325}, "config:2: PRESS: 101325 is outside 20 to 2000 mbar"),
        ({}, {"H2O": "CALC"}, "H2O is CALC, which needs RH"),
        ({}, {"JFAC": "J4"}, "config:8: JFAC follows J4, which is not constrained"),
        (
            {"constraints/environment/TEMP": "0 290\n9 290\n5 290\n"},
            {"TEMP": "CONSTRAINED"},
            "TEMP:3: time must rise",
        ),
        ({"configuration/model.parameters": "4\n"}, {}, "expected 13 lines"),
        ({"other.fac": "% 1 : A = B ;"}, {}, "several mechanisms"),
    ],
)
def test_slips_are_named(run, files, environment, message):
    assert message in run("% 1D-5 : A = B ;", files, **environment)
