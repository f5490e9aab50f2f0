import json

from scheme import describe, lint

CLEAN = """
    * tropomech precursor VOC ;
    * tropomech species MINE C2H5O2 CCO[O] ;
    RO2 = CH3O2 + MINE + UNDRAWN ;
    % 1.0D-12 : VOC + OH = MINE + CH3O2 + UNDRAWN ;
    % 1.0D-12*RO2 : MINE = HCHO + HCHO ;
    % 1.0D-12 : UNDRAWN + NO = NO2 ;
    % 1.0D-12 : CH3O2 + NO = NO2 + HCHO + HO2 ;
    % J<4> : NO2 = NO ;
    % 1.0D-5 : NO2 = NO ;
"""


def test_a_clean_scheme_has_no_findings_whatever_its_names(parse):
    assert lint(parse(CLEAN)).empty


def test_each_slip_is_found(parse):
    slips = """
        RO2 = RO2 + HCHO ;
        % 1.0D-12 : ORPHAN + OH = DEADEND + HCHO + CH3CO3 ;
        % 1.0D-12 : HCHO + NO2 = CO2 ;
        % 1.0D-12 : NO + CH3O2 = NO2 + HCHO + HO2 ;
        % 1.0D+12 : CH3CO3 + NO = CH3O2 + NO2 + CO2 ;
        % 1.0D-7*RO2 : CH3O2 = ;
    """
    found = lint(parse(CLEAN + slips))
    assert list(zip(found.check, found.subject, strict=True)) == [
        ("nitrogen imbalance", "HCHO + NO2 = CO2"),
        ("no source", "ORPHAN"),
        ("no sink", "DEADEND"),
        ("duplicate", "NO + CH3O2 = HCHO + NO2 + HO2"),
        ("impossible rate", "CH3CO3 + NO = CH3O2 + NO2 + CO2"),
        ("impossible rate", "CH3O2 ="),
        ("not a peroxy radical", "HCHO"),
        ("missing from the pool", "CH3CO3"),
    ]
    assert found.detail[3] == "also at mechanism.txt:8, with the same rate"


def test_the_mcm(published):
    scheme = published("mcm_3.3.1.fac")
    found = lint(scheme).groupby("check").subject.apply(set)
    assert found["not a peroxy radical"] == {"IPGLOO", "IPGLOOB", "IPRCHOO", "IPRCHOOA"}
    assert not {"missing from the pool", "impossible rate"} & set(found.index)
    summary = json.loads(json.dumps(describe(scheme)))
    assert (summary["species"], summary["reactions"], summary["pools"]) == (5832, 17224, {"RO2": 1228})
