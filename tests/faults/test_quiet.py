"""What every mechanism has, and what tropomech itself brought about, earns no warning."""

import json
from pathlib import Path

from boxmodel import load_scenarios
from boxmodel.cautions import setup_warnings
from reducer import graft_scheme
from reference_mechs import load_scheme
from scheme.checks import rate_warnings

CRIEGEE = """% 1.0D-17 : C2H4 + O3 = CH2OO + HCHO ;
% 1.0D1 : CH2OO = HCHO ;
% 7.0D-14 : CH2OO + SO2 = HCHO + SA ;
% J<4> :"""


def test_reactions_with_sulfur_dioxide_are_named_only_in_the_reports(run, edited):
    edited("two_vocs.fac", "criegee.fac", ("% J<4> :", CRIEGEE))
    for command in ("reduce criegee.fac --no-tune -o out", "compare criegee.fac out/reduced.mech -o check"):
        outcome, folder = run(f"{command} --voc C2H4 --scenarios day.toml"), Path(command.split()[-1])
        assert outcome.status == 0 and "SO2" not in outcome.out + outcome.err
        assert "no run tested them: CH2OO + SO2" in (folder / "report.html").read_text()
        (candidate,) = json.loads((folder / "report.json").read_text())["candidates"]
        assert candidate["untested"]["reactions"] == ["CH2OO + SO2"]


def test_toluene_is_deposited_and_grafted_without_warnings(shared):
    toluene = load_scheme(shared / "mechanisms/mcm_3.3.1.fac", ["TOLUENE"])
    rainy = load_scenarios("aumont2005")[0].model_copy(update={"deposition_per_day": 1.0})
    assert setup_warnings(toluene, [rainy]) == []
    graft = graft_scheme(toluene, shared / "hosts/cmaq/mech_cracmm2.def")
    assert rate_warnings(graft.chemistry.scheme) == []
