"""What a released version offered keeps working. A folder is named for the commit that wrote its files."""

import json
import tomllib
from importlib import import_module
from pathlib import Path
from runpy import run_path
from zipfile import ZipFile

import pandas as pd
import pytest

import tropomech as package
from tropomech import compare_schemes, load_scenarios, read_scheme, simulate, write_scheme

HERE = Path(__file__).parent
OLD, INPUTS = HERE / "de63722", HERE.parent / "faults/inputs"
FIRST = HERE / "cecf00e"  # 0.1.0; its write.sh made its files
THEN = {folder.name: json.loads((folder / "interface.json").read_text()) for folder in (OLD, FIRST)}
# All that the release's docs/api.md shows of these classes. Programs get them from calls, and build none.
SHOWN = {
    "Scheme": "reactions table from_reactions",
    "Comparison": "summary deviations changes matches attribution budgets within_band write plot",
    "Agreement": "write",
    "Budgets": "series tables write",
    "Reduction": "scheme within_band headline species_map stages history training_error speed_up seconds "
    "write plot",
    "Graft": "scheme new_species removed_species headline notes write",
    "GraftReduction": "graft write",
}
GRAFTS = ["cam-chem/chem_mech.in", "cmaq/mech_toy.def", "geos-chem/fullchem.eqn", "wrf-chem/toy.eqn"]
SCHEMES = ["generated", "read", "host", "reduced", "lumped_vocs"]


@pytest.fixture(scope="module")
def now():
    return run_path(HERE / "interface.py")["interface"]()


def assert_takes(old, new):
    """Every call that the old parameters allowed means the same with the new."""
    positional = [row for row in old if row[1].startswith("POSITIONAL")]
    assert new[: len(positional)] == positional
    optional = [[name, kind, "required"] for name, kind, _ in new]  # what was required may have got a default
    assert all(row in new or row in optional for row in old if row[1] != "VAR_KEYWORD")  # which names nothing
    assert all(
        default != "required" or kind.startswith("VAR")
        for _, kind, default in (r for r in new if r not in old)
    )


def released(kind):
    return [(commit, name) for commit, interface in THEN.items() for name in interface[kind]]


def as_documented(name, found):
    if name in SHOWN:
        shown = SHOWN[name].split()
        methods = {method: rows for method, rows in found["methods"].items() if method in shown}
        return {"attributes": set(found["attributes"]) & set(shown), "methods": methods}
    if "attributes" in found:  # a record, whose fields are the parameters
        return {key: found[key] for key in ("parameters", "tuple")}
    return found


@pytest.mark.parametrize(("commit", "name"), released("names"))
def test_a_public_name_keeps_its_interface(now, commit, name):
    module, _, short = name.partition(".")
    old, new = as_documented(short, THEN[commit]["names"][name]), as_documented(short, now["names"][name])
    home = "reference_mechs" if short == "lint" else module  # whose lint adds the measured constants
    assert getattr(package, short) is getattr(import_module(home), short)
    assert_takes(old.get("parameters", []), new.get("parameters", []))
    assert (old.get("bases"), old.get("tuple")) == (new.get("bases"), new.get("tuple"))
    assert set(old.get("attributes", ())) <= set(new.get("attributes", ()))
    for method, parameters in old.get("methods", {}).items():
        assert_takes(parameters, new["methods"][method])


@pytest.mark.parametrize(("commit", "name"), released("commands"))
def test_a_command_keeps_its_arguments_and_flags(now, commit, name):
    old, new = THEN[commit]["commands"][name], now["commands"][name]
    assert (len(old["arguments"]), old["required"]) == (len(new["arguments"]), new["required"])
    assert old["flags"].items() <= new["flags"].items()


@pytest.mark.parametrize(
    ("scheme", "scenario", "results"),
    [
        ("ethane.mech", OLD / "boundary_layer.toml", "ethane_boundary_layer.csv"),
        ("ethane.mech", OLD / "chamber.toml", "ethane_chamber.csv"),
        ("lumped.mech", INPUTS / "day.toml", "lumped.csv"),
    ],
)
def test_schemes_and_scenarios_give_the_runs_that_they_gave(scheme, scenario, results):
    found = simulate(read_scheme(OLD / scheme), *load_scenarios(scenario))
    # That release began to take in air 2.5 minutes before a layer rose, which showed at hours 1 and 25.
    rows = found.index.drop([1, 25] if "boundary_layer" in results else [])
    expected = pd.read_csv(OLD / results).loc[rows]
    pd.testing.assert_frame_equal(found.loc[rows], expected, rtol=3e-3, atol=5e-7, check_dtype=False)


@pytest.mark.parametrize(
    ("arguments", "results"),
    [([f"{name}.mech"], name) for name in SCHEMES]
    + [([f"grafted/{path}", "--voc", "ethane"], path.split("/")[0]) for path in GRAFTS],
    ids=str,
)
def test_schemes_and_grafts_give_the_runs_of_their_release(
    tropomech, monkeypatch, tmp_path, arguments, results
):
    monkeypatch.chdir(FIRST)
    status, _, err = tropomech("simulate", *arguments, "--scenario", "aloft.toml", "-o", tmp_path / "run.csv")
    assert status == 0, err
    found, expected = pd.read_csv(tmp_path / "run.csv"), pd.read_csv(f"runs/{results}.csv")
    pd.testing.assert_frame_equal(found, expected, rtol=3e-3, atol=5e-7, check_dtype=False)


@pytest.mark.parametrize(
    "path",
    [OLD / "ethane.mech", OLD / "lumped.mech", *(FIRST / f"{name}.mech" for name in SCHEMES)],
    ids=lambda path: path.name,
)
def test_a_scheme_opens_whole(path, tmp_path):
    """Written again, each of its tables and all of its manifest are as they were."""
    write_scheme(read_scheme(path), tmp_path / path.name)
    with ZipFile(path) as old, ZipFile(tmp_path / path.name) as new:
        before, after = (
            json.loads(archive.read("manifest.json")) | {"program_version": ""} for archive in (old, new)
        )
        structures = before["metadata"].get("member_smiles", {})  # an empty list says nothing
        before["metadata"]["member_smiles"] = {lump: found for lump, found in structures.items() if found}
        before["metadata"] = {
            key: value for key, value in before["metadata"].items() if value not in ([], {})
        }
        assert before == after
        for table in set(old.namelist()) - {"manifest.json"}:
            pd.testing.assert_frame_equal(pd.read_parquet(old.open(table)), pd.read_parquet(new.open(table)))


def test_an_envelope_opens_whole():
    given = tomllib.loads((OLD / "winter_envelope.toml").read_text())["envelope"]
    low, high = given["temperature"]
    assert all(
        low <= scenario.temperature <= high for scenario in load_scenarios(OLD / "winter_envelope.toml")
    )


@pytest.mark.parametrize(
    ("baseline", "candidate"),
    [
        ("propene.baseline", "two_vocs.fac"),
        ("counter.baseline", "counter.def"),
        ("counter.baseline", "no_counter.def"),
    ],
)
def test_a_baseline_still_passes_its_scheme(baseline, candidate):
    found = compare_schemes(OLD / baseline, INPUTS / candidate)
    assert found.within_band and found.summary.worst[0] < 1e-3


def test_a_baseline_with_aerosol_and_class_totals_still_passes_its_scheme():
    found = compare_schemes(FIRST / "reduced.baseline", FIRST / "reduced.mech")
    assert found.within_band and found.summary.worst[0] < 3e-3
    assert {"SOA", "nitrates"} <= set(found.deviations.target[found.deviations.reference_ppb > 0.01])


def test_a_baseline_still_fails_a_change():
    assert not compare_schemes(
        OLD / "propene.baseline", INPUTS / "propene_slow.fac", attribute=False
    ).within_band


def assert_keys_kept(old, new, where="report.json"):
    if isinstance(old, dict) and not where.endswith("inputs"):
        for key in old.keys() - {"error_goes_with"}:  # which no manual named
            assert key in new, f"{where}.{key}"
            assert_keys_kept(old[key], new[key], f"{where}.{key}")
    elif isinstance(old, list) and old and new:
        assert_keys_kept(old[0], new[0], where)
    else:
        assert type(old) is type(new), where


@pytest.mark.parametrize("name", ["compare_report.json", "reduce_report.json"])
@pytest.mark.parametrize(("folder", "inputs"), [(OLD, INPUTS), (FIRST, FIRST)], ids=[OLD.name, FIRST.name])
def test_a_reports_command_gives_the_same_keys(tropomech, monkeypatch, tmp_path, folder, inputs, name):
    old = json.loads((folder / name).read_text())
    monkeypatch.chdir(inputs)
    tropomech(*old["command"].split()[1:-1], tmp_path)
    new = json.loads((tmp_path / "report.json").read_text())
    assert_keys_kept(old, new)
    assert (new["format_version"], new["candidates"][0]["within_band"]) == (
        1,
        old["candidates"][0]["within_band"],
    )
