"""The findings that an edit brought in, and none that were there before."""

import pytest

from reference_mechs.contents import read_contents
from reference_mechs.review import new_findings
from scheme import read_scheme

MECHANISM = """#DEFVAR
OH = IGNORE; HO2 = IGNORE; NO = IGNORE; NO2 = IGNORE; O3 = IGNORE; HCHO = IGNORE; CO2 = IGNORE;
VOC = 5C + 8H; KET = 4C + IGNORE; LUMP = IGNORE; NEW = IGNORE;
AO2 = 5C + IGNORE; ANIT = 5C + N + IGNORE; BNIT = 4C + N + IGNORE; CNIT = 3C + N + IGNORE;
#FAMILIES
NOy : NO2 + ANIT + BNIT + CNIT;
#EQUATIONS
<1> NO + O3 = NO2 : 1.8e-14;
<2> VOC + OH = AO2 : 1e-11;
<3> AO2 + NO = 0.9 KET + 0.5 HCHO + 0.9 NO2 + 0.1 ANIT : 8e-12;
<4> KET + OH = LUMP + 2 HCHO : 1e-12;
<5> ANIT + OH = BNIT + HCHO : 1e-12;
<6> BNIT + OH = CNIT + HCHO : 1e-12;
<7> CNIT + OH = NO2 + HCHO : 1e-12;
"""
LAST = "<7> CNIT + OH = NO2 + HCHO : 1e-12;"


@pytest.fixture
def brought_in(tmp_path):
    def findings(*edits):
        text = MECHANISM
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        paths = tmp_path / "old.eqn", tmp_path / "new.eqn"
        for path, content in zip(paths, (MECHANISM, text), strict=True):
            path.write_text(content)
        table = new_findings(*map(read_scheme, paths), *map(read_contents, paths))
        return list(zip(table.check, table.detail, strict=True))

    return findings


@pytest.mark.parametrize(
    "edits",
    [
        [(LAST, ""), ("#EQUATIONS", f"#EQUATIONS\n\n{LAST}")],
        [("0.5 HCHO", "0.8 HCHO")],
        [("8e-12", "9e-12"), ("1.8e-14", "2e-14")],
        [("CNIT + OH = NO2 + HCHO", "OH + CNIT = HCHO + NO2")],
        [("AO2", "BO2"), ("KET", "MEK")],
    ],
    ids=["moved", "less imbalance", "small changes of rate", "reordered", "renamed"],
)
def test_harmless_edits_bring_nothing_in(brought_in, edits):
    assert brought_in(*edits) == []


@pytest.mark.parametrize(
    ("old", "new", "check", "detail"),
    [
        ("0.5 HCHO", "0.05 HCHO", "carbon imbalance", "-0.85 C, from -0.4"),
        ("0.5 HCHO", "1.2 HCHO", "carbon imbalance", "+0.3 C, from -0.4"),
        ("0.9 NO2", "NO2", "nitrogen imbalance", "+0.1 N"),
        ("2 HCHO", "20 HCHO", "carbon imbalance", "+16 C or more"),
        (" + 2 HCHO", "", "carbon imbalance", "-2 C against the old line; no formula for LUMP"),
        (LAST, f"{LAST} VOC + O3 = KET : 1e-17;", "carbon imbalance", "-1 C"),
        (LAST, f"{LAST} <1> VOC + O3 = AO2 : 1e-17;", "repeated tag", "also at new.eqn:8"),
        (LAST, f"{LAST} VOC + OH = AO2 : 1e-30*M;", "duplicate", "the two add up"),
        (LAST, f"{LAST} VOC + O3 = NEW : 1e-17;", "no sink", "no reaction removes it"),
        (LAST, "", "no sink", "no reaction removes it"),
        ("1.8e-14", "7e-14", "far from measured", "4.06 times"),
        (" + CNIT;", ";", "missing from a family", "taken out of NOy"),
        (
            LAST,
            f"{LAST} VOC + NO2 = NEW : 1e-17; NEW = VOC + NO2 : 1;",
            "missing from a family",
            "not in NOy, which holds 3 other organic nitrates",
        ),
    ],
)
def test_an_edit_brings_in_its_slip_alone(brought_in, old, new, check, detail):
    findings = brought_in((old, new))
    assert len(findings) == 1, findings
    named, said = findings[0]
    assert named == check and detail in said


def test_a_new_peroxy_radical_that_is_not_in_the_sum(tmp_path):
    old = "RO2 = CH3O2 ;\n% 1D-13*RO2 : CH3O2 = HCHO + HO2 ;\n% 1D-12 : VOC + OH = CH3O2 ;\n"
    old += "% J<4> : NO2 = NO ;\n"
    more = "% 1D-12 : VOC + O3 = AO2 ;\n% 1D-11 : AO2 + NO = NO2 + HCHO ;\n% 1D-11 : AO2 + HO2 = HCHO ;\n"
    (tmp_path / "old.fac").write_text(old)
    (tmp_path / "new.fac").write_text(old + more)
    table = new_findings(read_scheme(tmp_path / "old.fac"), read_scheme(tmp_path / "new.fac"))
    assert table[["check", "subject", "source"]].to_numpy().tolist() == [
        ["missing from the pool", "AO2", "new.fac:5"]
    ]
