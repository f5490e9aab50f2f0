import re
from pathlib import Path

import pytest
from pytest import approx

from generator import explain, generate
from scheme import InputError

HEADER = "smiles,oxidant,k298,n,b,fraction,products,source\n"


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_measured_total_keeps_the_estimated_branching(file):
    mine = explain("butane", measured=file("k.csv", "smiles,oxidant,k298\nC(C)CC,OH,5e-12\n"))
    assert mine.k298.sum() * 1e12 == approx(5)
    assert list(mine.share) == approx(list(explain("butane").share))
    assert "k.csv:2" in mine.rule[0]


def test_measured_branching_keeps_the_estimated_total(file, first_step):
    rows = "CCC,OH,,,,0.4,CC[CH2],mine\nCCC,OH,,,,0.6,CH3COCH3 + HO2,mine\n"
    total = sum(first_step("propane", "OH", estimates_only=True).values())
    expected = {"NC3H7O2": 0.4 * total, "CH3COCH3 + HO2": 0.6 * total}
    assert first_step("propane", "OH", measured=file("k.csv", HEADER + rows)) == approx(expected, abs=0)


def test_a_table_extends_the_built_in_one_or_replaces_it(file):
    table = file("k.csv", HEADER + "CC,OH,1e-12,,,,,mine\n")
    assert "MCM" in explain("butane", measured=table).rule[0]
    assert "MCM" not in explain("butane", measured=table, estimates_only=True).rule[0]


def test_a_rate_that_no_reaction_takes_up_is_reported(file):
    scheme = generate("ethane", measured=file("k.csv", HEADER + "CC,O3,1e-20,,,,,\nCCI,OH,1e-11,,,,,\n"))
    assert "1 measured reactions are not used, such as CC + O3" in scheme.provenance.notes[0]
    assert list(scheme.provenance.inputs) == ["k.csv"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("C(C,OH,1e-12,,,,,", "k.csv:2: .* not a valid SMILES"),
        ("CC,Br,1e-12,,,,,", "k.csv:2: oxidant must be"),
        ("CC,OH,2.4,,,,,", "k.csv:2: k298 must be from 0"),
        ("CC,OH,fast,,,,,", "k.csv:2: k298 must be a number"),
        ("CC,OH,,,,,,", "k.csv:2: k298 must be a number"),
        ("CC,OH,1e-12,,,,HCHO,", "k.csv:2: C does not balance"),
        ("CCO[O],NO,1e-12,,,,C2H5O,", "k.csv:2: N does not balance"),
        ("CC,OH,1e-12,,,,nothing,", "k.csv:2: cannot read the product"),
        ("CC,OH,1e-12,,,0.5,C2H5O2,", "k.csv:2: the fractions .* 0.5"),
        ("CC,OH,1e-12,,,,,\nCC,OH,2e-12,,,,,", "k.csv:3: line 2 is about the same reaction"),
        ("CC=O,J13,1e-5,,,,CH4 + CO,", "k.csv:2: a photolysis has products and no k298"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(file, rows, cause):
    with pytest.raises(InputError, match=cause):
        generate("ethane", measured=file("k.csv", HEADER + rows + "\n"))


def test_a_parameter_changes_the_estimate_and_its_reference(file):
    changed = explain(
        "ethane", estimates_only=True, parameters=file("p.toml", "abstraction.factors.methyl = 2")
    )
    assert changed.k298[0] / explain("ethane", estimates_only=True).k298[0] == approx(2)
    assert "changed by p.toml" in changed.rule[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "abstraction.factors.metyl = 2",
            r"p.toml:1: unknown key abstraction.factors.metyl \(did you mean methyl",
        ),
        ("abstraction.factors.methyl = -1", "methyl: .* greater than or equal to 0"),
        ("abstraction.factors.methyl = nan", "methyl: .* finite number"),
        ("abstraction.factors.rings = [1]", "rings is missing a value"),
        ("abstraction.CH3 = 1e-13", "CH3: must be a table"),
        ("abstraction.CH3 = { a = 1e-13, k298 = 1e-13 }", "one of a, a300 and k298"),
        ("peroxy.acyl_HO2_acid = 20", "less than or equal to 1"),
        ('photolysis.frequencies.ketone = ["J99", 1.0]', "needs J99"),
        ("abstraction.factors.oxo = ", "p.toml: not TOML: Invalid value"),
        ("aromatics.rings.toluene.routes = [1, 1, 0, 0, 0]", "p.toml: the rules cannot work"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(file, text, cause):
    with pytest.raises(InputError, match=cause):
        generate("toluene", generations=1, parameters=file("p.toml", text))


def test_the_examples_in_the_docs_work(file):
    page = (Path(__file__).parents[2] / "docs" / "chemistry.md").read_text()
    table, numbers = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("csv", "toml"))
    files = {"measured": file("k.csv", table), "parameters": file("p.toml", numbers)}
    scheme = generate(["butane", "propane", "1-butanol"], min_yield=1e-2, **files)
    mine = {word for origin in scheme.origins for word in re.findall(r"my (\w+)", origin)}
    assert mine == {"kinetics", "branching", "decomposition", "photolysis", "sensitivity"}
    assert len(scheme.provenance.notes) == 1  # lost carbon, and no row left unused
