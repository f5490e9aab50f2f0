"""The command line and the installation."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest.mock import Mock

import pytest

from scheme import read_scheme
from scheme.support.text import split_list

ROOT = Path(__file__).parents[2]
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
TWINS = "reduce twins.fac --voc C3H6 --voc BUT1ENE --lump-precursors --format kpp --scenarios day.toml -o r"


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_i1_an_earlier_reductions_files_are_named(run):
    assert "stale" not in run(TWINS).err
    Path("r/mine.txt").write_text("mine")
    err = run("reduce two_vocs.fac --voc C2H4 --scenarios day.toml -o r").err
    stale = err.partition("stale, from an earlier run and no part of this one: ")[2].splitlines()[0]
    assert {"emission_map.csv", "figures/but1ene_c3h6.svg", "kpp/"} <= set(stale.split(", "))
    assert "reduced" not in stale and "mine" not in stale
    assert Path("r/mine.txt").exists()
    assert "reduced.fac" in run("compare two_vocs.fac two_vocs.fac --scenarios day.toml -o r").err


@pytest.mark.parametrize(
    ("first", "second", "stale"),
    [
        ("--format kpp -o a", "--format micm -o a", "box_model.kpp, driver.f90, mechanism.eqn"),
        ("-o a.json", "-o a.fac", "a.json, a_README.md"),
    ],
)
def test_i1_and_an_earlier_exports(run, first, second, stale):
    for _ in range(2):
        assert "stale" not in run(f"convert two_vocs.fac {first}").err
    assert f"no part of this one: {stale}" in run(f"convert two_vocs.fac {second}").err


def test_i1_and_earlier_budgets(simulated):
    simulated("two_vocs.fac --voc C2H4 --scenario day.toml --budgets")
    assert "run_budgets/" in simulated("two_vocs.fac --voc C3H6 --scenario day.toml").attrs["err"]


def test_i2_a_users_file_that_hides_a_package_is_named():
    assert (
        python("-c", "import tropomech; print(tropomech.__version__)", cwd="own_names").stdout.strip()
        == VERSION
    )
    last = python("-c", "from tropomech import simulate", cwd="own_names").stderr.splitlines()[-1]
    assert "compare.py hides tropomech's package compare" in last and "scheme.py" in last and "rename" in last


def test_i2_the_command_works_there():
    Path("own_names/cli.py").write_text("raise SystemExit(9)")
    found = python("-m", "tropomech", "info", "../two_vocs.fac", "--json", cwd="own_names")
    assert json.loads(found.stdout)["reactions"] == 19


def test_i3_the_version(run):
    assert run("--version").out == python("-m", "tropomech", "--version").stdout == f"tropomech {VERSION}\n"


def test_i4_kernels_compile_with_nowhere_to_keep_them():
    """Root can write anywhere, so numba is left with no way of locating a cache."""
    Path("probe.py").write_text(
        "from numba.core import caching\ncaching.CacheImpl._locator_classes = []\nimport cli\ncli.main()\n"
    )
    line = "simulate two_vocs.fac --voc C2H4 --scenario day.toml --species O3 -o run.csv"
    arguments = line.split()
    found = python(
        "probe.py", *arguments, env={k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    )
    assert found.returncode == 0, found.stderr
    assert float(Path("run.csv").read_text().split(",")[-1]) == pytest.approx(71.58, rel=1e-3)


@pytest.mark.parametrize("option", ["--mcm-version 3.1", "--species-table nothing.tsv"])
@pytest.mark.parametrize(
    "command", ["simulate", "convert", "reduce", "baseline", "reactivity", "compare mcm-like:ethene"]
)
def test_i5_options_for_files_are_refused_without_one(run, command, option):
    outcome = run(f"{command} mcm-like:propene {option} -o out.fac")
    assert outcome.status == 2 and f"{option.split()[0]} is for files" in outcome.err


def test_i5_but_go_to_the_file_beside_a_built_in_scheme(compared):
    assert (
        "read as v3.1" in compared("mcm-like:ethene two_vocs.fac --mcm-version 3.1 --scenarios day.toml").err
    )


def test_i6_lumped_vocs_are_emitted_as_their_lump(run, simulated, compared):
    run(f"{TWINS} --keep PO2 --no-tune")  # so that the lump is all that differs
    for name in ("twins.fac", "r/reduced.mech", "r/reduced.fac"):
        last = simulated(f"{name} --voc C3H6 --voc BUT1ENE --scenario day.toml")
        assert pytest.approx(71.73, rel=1e-3) == last.O3
    assert "C3H6 as L_" in simulated("r/reduced.mech --voc propene --scenario day.toml").attrs["err"]
    assert compared("r/reduced.mech twins.fac --voc propene,1-butene --scenarios day.toml").status == 0


def test_i7_a_source_of_the_precursor(run, simulated, compared):
    assert run("reduce source.fac --voc C2H4 --scenarios day.toml -o r").status == 0
    (source,) = (r for r in read_scheme("r/reduced.fac").reactions() if not r.reactants)
    assert (source.products, source.terms[0].scale) == ({"C2H4": 1}, 1e6)
    last = simulated("source.fac --voc C2H4 --scenario day.toml")
    assert pytest.approx((72.76, 1.348), rel=1e-3) == (last.O3, last.C2H4)
    assert compared("source.fac r/reduced.fac --scenarios day.toml").status == 0


def test_i7_a_source_of_a_product(run, edited):
    edited("source.fac", "product.fac", ("= C2H4 ;", "= EOOH ;"))
    assert run("reduce product.fac --voc C2H4 --scenarios day.toml -o r").status == 0
    assert [r.products for r in read_scheme("r/reduced.fac").reactions() if not r.reactants] == [{"EOOH": 1}]


@pytest.mark.parametrize("option", ["--scenario", "--scenarios"])
@pytest.mark.parametrize("command", ["simulate", "reduce", "baseline", "reactivity", "compare two_vocs.fac"])
def test_i8_both_spellings(run, command, option):
    outcome = run(f"{command} two_vocs.fac --voc C2H4 {option} absent.toml -o out")
    assert outcome.status == 2 and "absent.toml: no such scenario" in outcome.err


def test_i9_every_list_takes_commas(run, compared):
    assert json.loads(run("info two_vocs.fac --voc C2H4,C3H6 --json").out)["precursors"] == ["C2H4", "C3H6"]
    options = "--target-band O3=0.05,NO=0.1 --targets O3 --targets NO --scenarios day.toml,cold.toml"
    found = compared(f"two_vocs.fac two_vocs.fac --voc C2H4 {options} --scenario sulfur.toml")
    assert found.report["bands"] == {"O3": 0.05, "NO": 0.1} and len(found.candidate["targets"]) == 2
    assert found.report["scenarios"] == ["day", "cold", "sulfur"]
    for command in ("reduce two_vocs.fac --voc C2H4 --scenarios day.toml -o r", "convert two_vocs.fac -o c"):
        assert run(f"{command} --format kpp,micm").status == 0
        assert {"kpp", "micm"} <= set(os.listdir(command[-1]))
    assert len(json.loads(run("explain ethene,1,3-butadiene --json").out)) == 2


@pytest.mark.parametrize(
    "names",
    [
        ["C2H4", "1,3-butadiene", "2,2,4-trimethylpentane", "C5H8", "2-butanol"],
        ["buta-1,3-diene", "cis-1,2-dichloroethene", "C1CC1", "1-butene", "N,N-dimethylformamide"],
        ["1,3-butadiene=OLE2", "C=C=ETH", "O3=0.1", "2-butanol=0.2", "O3=1", "NO=2"],
    ],
)
def test_i9_names_that_hold_commas(names):
    assert split_list(",".join(names)) == split_list(", ".join(names)) == names


def test_i10_common_names(run, simulated, compared):
    found = compared("two_vocs.fac two_vocs.fac --voc C2H4 --targets ozone,NOx --scenarios day.toml")
    assert (found.last("O3")[0], found.last("NO+NO2")[0]) == pytest.approx((71.58, 0.4256), rel=1e-3)
    for option in ("", "--budgets", "--solver cantera"):
        last = simulated(
            f"two_vocs.fac --voc C2H4 --species ozone,NOx,ethene,hcho --scenario day.toml {option}"
        )
        assert (last.ozone, last.NOx) == pytest.approx((71.58, 0.4256), rel=1e-3)
    options = "--targets ozone,NOx --target-band ozone=0.1 --keep ethene"
    assert run(f"reduce two_vocs.fac --voc C2H4 --scenarios day.toml {options} -o r").status == 0


@pytest.mark.parametrize("output", ["day.toml/out.fac", "day.toml/deeper/out.fac"])
@pytest.mark.parametrize(
    "command", ["simulate", "reduce", "baseline", "reactivity", "convert", "compare two_vocs.fac", "generate"]
)
def test_i11_an_output_that_cannot_be_written_is_refused_first(run, monkeypatch, command, output):
    for slow in ("scheme.reading.read_draft", "generator.generation.close"):
        monkeypatch.setattr(slow, Mock(side_effect=AssertionError))
    outcome = run(f"{command} {'ethane' if command == 'generate' else 'two_vocs.fac'} -o {output}")
    assert outcome.status == 2 and "day.toml is not a folder" in outcome.err


def test_i12_two_counts_for_one_chemistry_are_explained(run, compared, shared):
    source = shared / "mechanisms/mcm_3.3.1_isoprene.eqn"
    outcome = run(f"convert {source} --voc C5H8 -o iso.fac")
    ours, written = int(outcome.out.split()[3].replace(",", "")), read_scheme("iso.fac").n_reactions
    assert ours != written and f"{ours:,} reactions are {written:,} in this format" in outcome.err
    assert "split or joined in another way" in compared(f"{source} iso.fac --voc C5H8").err
