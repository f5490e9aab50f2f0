import json
import zipfile
from pathlib import Path

import pytest

from compare import compare_schemes, results, save_baseline
from scheme import InputError

STORED = Path(__file__).parents[1] / "released" / "toy_v1.baseline"


@pytest.fixture
def baseline(toy, tmp_path):
    save_baseline(toy(), tmp_path / "main.baseline", vocs=["A"])
    return tmp_path / "main.baseline"


def test_a_baseline_gives_the_same_report_without_running_the_reference(toy, baseline, monkeypatch):
    edited = toy("edited", ("4.0D-4", "1.0D-4"))
    direct = compare_schemes(toy(), edited, vocs=["A"], attribute=False)
    ran, run = [], results.run_scenarios
    monkeypatch.setattr(results, "run_scenarios", lambda s, *a, **k: ran.append(s.name) or run(s, *a, **k))
    stored = compare_schemes(baseline, edited, attribute=False)
    assert ran == ["edited.fac"]
    assert stored.deviations.equals(direct.deviations)
    assert stored.changes.equals(direct.changes)
    assert compare_schemes(baseline, edited).attribution.what[0] == "PAN (first order)"


def test_the_first_format_still_opens(toy):
    found = compare_schemes(STORED, toy(), scenarios="aumont2005")
    assert found.changes.empty
    assert found.summary.worst[0] < 0.005


def test_other_scenarios_targets_and_vocs_are_refused(toy, baseline, aumont):
    warmer = aumont.model_copy(update={"temperature": 299.0})
    for options in ({"scenarios": warmer}, {"targets": ["O3"]}, {"vocs": ["ALD"]}):
        with pytest.raises(InputError, match=f"(?i)made (under|for) other {next(iter(options))}"):
            compare_schemes(baseline, toy(), **options)
    assert compare_schemes(baseline, toy(), scenarios=aumont.model_copy(update={"name": "moved"})).within_band


def test_a_truncated_or_newer_baseline_is_named_as_such(toy, baseline, tmp_path):
    with zipfile.ZipFile(baseline) as old, zipfile.ZipFile(tmp_path / "newer", "w") as new:
        manifest = json.loads(old.read("manifest.json")) | {"format_version": 2}
        for name in old.namelist():
            new.writestr(name, json.dumps(manifest) if name == "manifest.json" else old.read(name))
    with pytest.raises(InputError, match="format version 2"):
        compare_schemes(tmp_path / "newer", toy())
    baseline.write_bytes(baseline.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        compare_schemes(baseline, toy())


def test_the_input_is_never_overwritten(toy):
    with pytest.raises(InputError, match="overwritten"):
        save_baseline(toy(), toy(), vocs=["A"])


def test_a_whole_file_baseline_refuses_a_candidate_that_lacks_one_of_its_vocs(toy, tmp_path):
    save_baseline(toy(), tmp_path / "whole.baseline", targets=["O3"])
    assert compare_schemes(tmp_path / "whole.baseline", toy()).within_band
    with pytest.raises(InputError, match="was run with B"):
        compare_schemes(tmp_path / "whole.baseline", toy("less", ("% 2.0D-12 : B + OH = BO2 ;", "")))
