"""Sensitivities against finite differences of plain runs, and ranges against a closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from boxmodel import Scenario, load_scenarios, run_scenarios
from compare import analyse_sensitivity, compare_schemes
from scheme import InputError, Reaction, Scheme, Term, read_scheme, restrict

STEP = 0.02  # in ln k


def finite_differences(scheme, scenario, row, targets):
    means = []
    for sign in (1, -1):
        scale = scheme.terms.scale * np.exp(sign * STEP * (scheme.terms.reaction == row))
        changed = replace(scheme, terms=scheme.terms._replace(scale=scale))
        means.append(run_scenarios(changed, [scenario], targets, 1e-5)[0].ppb.mean())
    return np.log(means[0] / means[1]) / (2 * STEP)


def assert_agreement(found, scenario, sources):
    table = found.sensitivities.pivot_table("sensitivity", "source", "target")
    rows = {reaction.source(): row for row, reaction in enumerate(found.scheme.reactions())}
    for source in sources:
        expected = finite_differences(found.scheme, scenario, rows[source], found.targets)
        assert table.loc[source, found.targets].to_numpy() == pytest.approx(expected, rel=0.02, abs=1e-4)


def test_the_leading_sensitivities_of_mcm_isoprene_match_finite_differences(shared, aumont):
    scheme = restrict(read_scheme(shared / "mechanisms/mcm_3.3.1_isoprene.eqn"), ["C5H8"])
    day = aumont.model_copy(update={"duration_hours": 24})
    found = analyse_sensitivity(scheme, scenarios=day, runs=0)
    assert len(found.sensitivities) == 11 * found.scheme.n_reactions
    leading = found.sensitivities.groupby("target").head(1)
    assert_agreement(found, day, {*leading.source[leading.target.isin(["O3", "PAN", "H2O2", "C5H8"])]})


@pytest.mark.parametrize("air", ["plain", "varying"])
def test_every_sensitivity_matches_finite_differences(toy, aumont, air):
    keys = aumont.model_dump(exclude_unset=True) | {"duration_hours": 18}
    if air == "varying":
        series = pd.DataFrame({"hour": [0, 9, 18], "temperature": [280, 305, 290], "CO": [100, 200, 150]})
        keys |= {"series": series, "emissions": {"NO": 0.3}, "dilution_per_day": 1, "output_seconds": 1800}
        keys["initial"] = {name: ppb for name, ppb in keys["initial"].items() if name != "CO"}
    scenario = Scenario(**keys)
    found = analyse_sensitivity(toy(), vocs=["A", "B"], scenarios=scenario, runs=0)
    assert_agreement(found, scenario, set(found.sensitivities.source))


@pytest.fixture
def decay(tmp_path, aumont):
    """A is lost at 0.036 an hour by each of two reactions, whose factors the user gives."""
    reactions = [Reaction(("A",), {name: 1.0}, (Term(1e-5),), "decay", i) for i, name in enumerate("BC", 1)]
    scheme = Scheme.from_reactions("decay", reactions, precursors=("A",))
    scenario = aumont.model_copy(update={"initial": {"A": 10.0}, "duration_hours": 12})

    def analyse(rows, **options):
        (tmp_path / "factors.csv").write_text(f"constant,factor\n{rows}\n")
        return analyse_sensitivity(scheme, scenarios=scenario, factors=tmp_path / "factors.csv", **options)

    return analyse


def test_the_range_of_a_decay_is_that_of_its_log_normal_constant(decay):
    ranges = decay("A,2").uncertainty
    for column, sigmas in {"low": 1.96, "median": 0, "high": -1.96}.items():
        expected = 10 * np.exp(-0.072 * 2.0**sigmas * ranges.hour)
        assert ranges[column].to_numpy() == pytest.approx(expected, rel=0.01)


def test_shares_go_as_the_squares_of_the_uncertainties(decay):
    found = decay("decay:1,1.1\nA = C,1.21")
    assert found.shares.set_index("constant").share.to_dict() == pytest.approx({"decay:1": 0.2, "A = C": 0.8})
    assert found.means.linear[0] > 0.95
    assert found.priorities.constant[0] == "A = C"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,0.2", r"factors.csv:2: a factor must be from 1 .*1.2 means 20%"),
        ("A,2\nQ + OH,2", r"factors.csv:3: decay has no constant, reaction or line 'Q \+ OH'"),
        (",2", "factors.csv:2: decay has no constant"),
        ("A = B,2\ndecay:1,3", r"factors.csv:3: decay:1 already has a factor, given \(factors.csv:2\)"),
    ],
)
def test_a_bad_table_of_factors_is_refused(decay, rows, message):
    with pytest.raises(InputError, match=message):
        decay(rows)


def test_the_command_writes_its_tables_and_takes_back_its_constants(tropomech, toy, tmp_path):
    arguments = ["sensitivity", toy(), "--voc", "A", "--targets", "O3,NOx,<b>", "--runs", 40]
    assert tropomech(*arguments, "-o", tmp_path / "bad").status == 2
    arguments[5] = "O3,NOx"
    assert tropomech(*arguments, "-o", tmp_path / "first").status == 0
    slopes, ranges = (
        pd.read_csv(tmp_path / f"first/{name}.csv") for name in ("sensitivities", "uncertainty")
    )
    assert list(slopes) == ["scenario", "target", "reaction", "source", "sensitivity"]
    assert list(ranges) == ["scenario", "target", "hour", "low", "median", "high"]
    assert len(ranges) == 2 * 73 and (ranges.low <= ranges["median"]).all()
    assert set(slopes.source[slopes.reaction == "OH + NO2 = HNO3"]) == {"toy.fac:11"}
    assert "toy.fac:11" in (tmp_path / "first/report.html").read_text()
    again = tropomech(*arguments, "--factors", tmp_path / "first/constants.csv", "-o", tmp_path / "second")
    assert again.status == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "second/uncertainty.csv"), ranges)


def test_a_target_that_is_never_made_has_no_sensitivities(toy, aumont):
    empty = aumont.model_copy(update={"initial": {"O3": 40.0, "NO2": 1.0}, "duration_hours": 3})
    found = analyse_sensitivity(toy(), vocs=["A"], scenarios=empty, targets=["PAN", "O3"], runs=40)
    assert found.sensitivities.groupby("target").sensitivity.count().to_dict()["PAN"] == 0
    assert any("under their floors" in text and "PAN" in text for text in found.warnings)
    assert set(found.shares.target) == {"O3"}


@pytest.mark.parametrize(("k", "within"), [("4.4D-4", True), ("4.0D-1", False)])
def test_the_references_uncertainty_stands_beside_a_verdict_and_leaves_it_alone(toy, tmp_path, k, within):
    (scenario,) = load_scenarios("aumont2005")
    schemes = toy(), toy("edited", ("4.0D-4", k))
    options = {"vocs": ["A"], "targets": ["PAN"], "band": 0.02, "attribute": False}
    options["scenarios"] = scenario.model_copy(update={"duration_hours": 12})
    plain, found = (compare_schemes(*schemes, uncertainty=asked, **options) for asked in (False, True))
    assert not found.within_band and found.headline == plain.headline
    (row,) = found.verdicts[0].uncertainty.itertuples()
    assert row.within == within and row.low < 0 < row.high
    found.write(tmp_path / "report")
    assert (
        f"{'smaller' if within else 'larger'} than the reference's own"
        in (tmp_path / "report/report.md").read_text()
    )
    assert "uncertainty, high, ppb" in pd.read_csv(tmp_path / "report/figures/pan.csv")
