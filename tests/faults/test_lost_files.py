"""No command replaces a user's file or an input, and a failure to write names its file."""

import os
import resource
import shutil
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir

import pytest

from tropomech import InputError, load_scheme, write_scheme

SIMULATE = "simulate two_vocs.fac --voc C2H4 --scenario day.toml"
CONVERT = "convert two_vocs.fac --voc C2H4"
COMPARE = "compare two_vocs.fac propene_slow.fac --voc C3H6 --scenarios day.toml --no-attribution --jobs 1"
REDUCE = "reduce two_vocs.fac --voc C3H6 --scenarios day.toml --no-tune --max-species 17 --jobs 1"
MEASUREMENTS = "hour,O3\n0,40\n1,41.5\n2,44.25\n3,47\n"


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def refused(run):
    def attempt(line, cause):
        before, outcome = files(), run(line)
        assert outcome.status == 2 and cause in outcome.err, outcome.err
        assert files() == before

    return attempt


@pytest.fixture
def on_another_machine(monkeypatch, tmp_path_factory):
    """Where there is no record of what was written."""
    return lambda: monkeypatch.setenv("TROPOMECH_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.mark.parametrize(
    ("line", "mine"),
    [
        (f"{CONVERT} --format kpp -o .", "README.md"),
        (f"{CONVERT} --format micm -o a.json", "a_species.csv"),
        (f"{CONVERT} --format f0am -o .", "mechanism_K.m"),
        (f"{CONVERT} --formats kpp,cantera,f0am -o out", "out/f0am/mechanism_J.m"),
        ("generate ethane -o a.mech", "a.mech"),
        (f"{SIMULATE} -o a.csv", "a.csv"),
        (f"{SIMULATE} -o a.csv --rates r.csv", "r.csv"),
        (f"{SIMULATE} -o a.csv --plot a.svg", "a.svg"),
        (f"{SIMULATE} -o a.csv --budgets", "a_budgets/family_budgets.csv"),
        (f"{COMPARE} -o .", "report.md"),
        (f"{REDUCE} --format kpp -o out", "out/kpp/driver.f90"),
        ("baseline two_vocs.fac --voc C2H4 --scenarios day.toml -o a.baseline", "a.baseline"),
        ("reactivity two_vocs.fac --voc C2H4 --scenario day.toml -o a.csv", "a.csv"),
    ],
)
def test_a1_a_users_file_is_not_replaced(refused, line, mine):
    Path(mine).parent.mkdir(parents=True, exist_ok=True)
    Path(mine).write_text(MEASUREMENTS)
    refused(line, f"{mine}: is an input or another file that tropomech did not write")


def test_a1_nor_by_a_graft(refused, shared):
    Path("host").mkdir()
    shutil.copy(shared / "hosts/geos-chem/species_database.yml", "host")
    refused(f"convert mcmnames.fac --host {shared}/hosts/geos-chem/fullchem.eqn -o .", "species_database.yml")


def test_a1_nor_by_a_script():
    before = files()
    with pytest.raises(InputError, match="did not write"):
        write_scheme(load_scheme("two_vocs.fac"), "soa.fac")
    assert files() == before


def test_a1_nor_because_it_lies_beside_a_report(run, refused):
    Path("species_map.csv").write_text(MEASUREMENTS)
    assert run(f"{COMPARE} -o .").status == 1
    refused(f"{REDUCE} -o .", "species_map.csv")


@pytest.mark.parametrize(
    "line",
    [
        f"{SIMULATE} -o a.csv --rates r.csv --budgets",
        f"{CONVERT} --formats mech,kpp,f0am,micm,cantera,facsimile -o out",
        f"{CONVERT} --format micm -o a.json",
        f"{COMPARE} -o out",
        f"{REDUCE} -o out",
    ],
)
def test_a1_a_command_can_be_repeated(run, on_another_machine, line):
    status = run(line).status
    on_another_machine()
    assert status in (0, 1) and run(line).status == status


def test_a1_also_with_other_options(run):
    for species in ("CH4", "O3", "NO"):
        assert run(f"{SIMULATE} --species {species} -o a.csv").status == 0
    assert Path("a.csv").read_text().startswith("hour,NO\n")


def test_a1_an_empty_file_is_replaced(run):
    Path("a.csv").touch()
    assert run(f"{SIMULATE} -o a.csv").status == 0
    assert Path("a.csv").read_text().startswith("hour,")


def test_a1_an_edited_output_is_the_users(run, refused, edited, on_another_machine):
    line = f"{CONVERT} --format kpp -o out"
    assert run(line).status == 0
    edited("out/scenario.nml", "out/scenario.nml", ("298.0", "280.0"))
    refused(line, "out/scenario.nml: has changed since")
    on_another_machine()
    os.utime("out/scenario.nml", (later := os.path.getmtime("out/README.md") + 600, later))
    refused(line, "out/scenario.nml")


def test_a2_an_included_file_is_an_input_even_if_tropomech_wrote_it(run, refused):
    assert run(f"{CONVERT} -o part.eqn").status == 0
    Path("main.def").write_text("#INCLUDE part.eqn\n")
    refused("simulate main.def --scenario day.toml -o part.eqn", "part.eqn: is an input of this run")


def test_a2_so_is_a_series_from_an_earlier_run(run, refused):
    assert run(f"{SIMULATE} --species O3 -o ozone.csv").status == 0
    Path("held.toml").write_text('series = "ozone.csv"\n' + Path("day.toml").read_text())
    os.link("ozone.csv", "link.csv")
    for output in ("ozone.csv", "link.csv"):
        refused(f"simulate two_vocs.fac --voc C2H4 --scenario held.toml -o {output}", "input of this run")


def test_a2_and_a_native_file(run, refused):
    assert run(f"{CONVERT} -o out/reduced.mech").status == 0
    refused("reduce out/reduced.mech --scenarios day.toml -o out", "input of this run")
    refused("baseline out/reduced.mech --scenarios day.toml -o out/reduced.mech", "input of this run")


@contextmanager
def files_of_at_most(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("line", "size", "file"),
    [
        (
            "convert mcmnames.fac --host {}/hosts/geos-chem/fullchem.eqn -o out",
            20_000,
            f"fullchem.eqn in {gettempdir()}",
        ),
        (f"{CONVERT} --formats kpp,micm -o out", 500, "out/kpp/mechanism.eqn"),
        (f"{SIMULATE} --rates r.csv -o a.csv", 200, "a.csv"),
        ("baseline two_vocs.fac --voc C2H4 --scenarios day.toml -o a.baseline", 500, "a.baseline"),
    ],
)
def test_a3_a_failure_to_write_names_the_file(refused, shared, line, size, file):
    with files_of_at_most(size):
        refused(line.format(shared), f"{file}: cannot write")
