"""A graft in GEOS-Chem's source, in its templates for new runs, and in run directories of Classic or GCHP."""

import re
from collections.abc import Iterator
from pathlib import Path

from scheme.hosts.common.document import Document
from scheme.hosts.common.installation import Installation
from scheme.hosts.geos_chem.diagnostics import edit_frequencies, edit_plane_flight
from scheme.hosts.geos_chem.hemco import add_emissions, edit_config, edit_diagnostics
from scheme.hosts.geos_chem.history import edit_history
from scheme.hosts.geos_chem.inventory import add_split
from scheme.hosts.geos_chem.lists import edit_families, edit_transport
from scheme.hosts.geos_chem.reader import CONFIG, DATABASE
from scheme.support.errors import InputError

HEMCO, DIAGNOSTICS, HISTORY, GCHP = (
    "HEMCO_Config.rc",
    "HEMCO_Diagn.rc",
    "HISTORY.rc",
    "setCommonRunSettings.sh",
)
# What the model's YAML reader holds in one list (qfyaml_mod.F90): items, and their characters with commas.
MOST_ITEMS, MOST_CHARACTERS = 1000, 20000


def kpp_folder(mechanism: str) -> str:
    return "custom" if Path(mechanism).stem == "custom" else "fullchem"


def install(plan: Installation) -> None:
    graft, name = plan.graft, kpp_folder(plan.graft.mechanism)
    if (inner := plan.source / "src/GEOS-Chem").is_dir():
        raise InputError(f"{plan.source}: wraps GEOS-Chem's source; give --source {inner}")
    equations = plan.find(plan.source, f"KPP/{name}/{name}.eqn")
    plan.copy(graft.mechanism, equations)
    for included in graft.stock:
        if included != graft.mechanism and Path(included).suffix in (".eqn", ".spc", ".def"):
            plan.copy(included, equations.with_name(included))
    unused = [*graft.gone, *graft.facts["idle"]]
    plan.notes += edit_families(plan.open(equations.with_suffix(".kpp")), unused, graft.species)

    shared = plan.find(plan.source, f"run/shared/{DATABASE}")
    if not any(plan.is_stock(DATABASE, plan.find(run, DATABASE)) for run in plan.runs):
        plan.check(DATABASE, shared)
    _add_entries(plan.open(shared), graft.facts["entries"])
    transported = [_edit_files(plan, files) for files in _templates(plan)]
    if not transported:
        raise InputError(
            f"{plan.source}: has no template of {CONFIG}, which came with GEOS-Chem 14.0. In an earlier "
            "release, copy the graft's files yourself, and list its transported species in input.geos"
        )
    transported += [_edit_run(plan, run) for run in plan.runs]
    _make_room(plan, max(transported, key=len))
    if graft.species and plan.exists(path := plan.source / "GeosCore/planeflight_mod.F90"):
        edit_plane_flight(plan.open(path), graft.species)
    if graft.facts.get("photolyses") and plan.exists(path := plan.source / "GeosCore/fullchem_mod.F90"):
        edit_frequencies(plan.open(path), graft.facts["photolyses"])
    if not plan.runs:
        plan.notes.append("run directories that you make from now on hold the graft; for others, give --run")


def _templates(plan: Installation) -> Iterator[dict[str, Path]]:
    for folder in (plan.source / "run/GCClassic", plan.source / "run/GCHP"):
        files = {n: folder / f"{n}.templates/{n}.fullchem" for n in (CONFIG, HEMCO, DIAGNOSTICS, HISTORY)}
        if plan.exists(files[CONFIG]):
            yield files | {GCHP: folder / f"{GCHP}.template"}


def _edit_run(plan: Installation, run: Path) -> set[str]:
    graft, config = plan.graft, plan.open(plan.find(run, CONFIG))
    if not config.rows(r"""\s*name\s*:\s*['"]?fullchem\b"""):
        raise InputError(
            f"{config.path}: is not of a fullchem simulation, the only kind that a graft changes"
        )
    if (code := run / "CodeDir").is_dir() and not plan.source.is_relative_to(code.resolve()):
        raise InputError(f"{code}: leads to {code.resolve()}, so this run is not built from {plan.source}")
    database = plan.open(plan.find(run, DATABASE))
    if _add_entries(database, graft.facts["entries"]):
        _drop_entries(database, graft.gone)
    sources = [plan.split.source] if plan.split else plan.emissions.values()
    if plan.exists(run / GCHP) and any(emission.file for emission in sources):
        raise InputError(
            f"{run}: GCHP needs a file's dates in ExtData.rc, so --emit can only give it a share"
        )
    hemco = plan.open(plan.find(run, HEMCO))
    if plan.split:
        masses = _masses(database) | {new.name.upper(): new.mass for new in graft.added}
        plan.notes += add_split(hemco, plan.split, masses)
    else:
        plan.notes += add_emissions(hemco, graft, plan.emissions, _masses(database))
    return _edit_files(plan, {name: run / name for name in (CONFIG, HEMCO, DIAGNOSTICS, HISTORY, GCHP)})


def _edit_files(plan: Installation, files: dict[str, Path]) -> set[str]:
    """Those that a run directory has from the templates. Returns the transported species."""
    graft = plan.graft
    for name, edit in ((HEMCO, edit_config), (DIAGNOSTICS, edit_diagnostics), (HISTORY, edit_history)):
        if plan.exists(files[name]):
            edit(plan.open(files[name]), graft)
    if graft.species and plan.exists(files[GCHP]):
        settings = plan.open(files[GCHP])
        for row in settings.rows(r"Require_Species_in_Restart="):
            settings.replace(row, "Require_Species_in_Restart=0")
    return edit_transport(plan.open(files[CONFIG]), graft.gone, graft.species)


def _entry_rows(database: Document) -> dict[str, range]:
    """By each name in upper case: its own line and the indented ones below it."""
    found = {}
    for start in database.rows(r"""['"]?\w"""):
        stop = start + 1
        while stop < len(database.lines) and database.lines[stop][:1].isspace():
            stop += 1
        found[database.lines[start].partition(":")[0].strip("'\" ").upper()] = range(start, stop)
    return found


def _masses(database: Document) -> dict[str, float]:
    """g mol-1, by each name in upper case. An entry may take it from an anchor above it, as CO does."""
    found, anchored = dict[str, float](), dict[str, float]()
    for name, rows in _entry_rows(database).items():
        text = "\n".join(database.lines[row] for row in rows)
        own = [float(mass) for mass in re.findall(r"(?m)^\s+MW_g\s*:\s*(\d+\.?\d*)\s*(?:#|$)", text)]
        own += [anchored[key] for key in re.findall(r"(?m)^\s+<<\s*:\s*\*(\S+)", text) if key in anchored]
        if own:
            found[name] = own[0]
            anchored |= dict.fromkeys(re.findall(r"^[^#\n]*:\s*&(\S+)", text), own[0])
    return found


def _add_entries(database: Document, entries: dict[str, list[str]]) -> bool:
    """At the end, so that the user's own entries stay. Returns whether any was lacking."""
    rows, lacking = _entry_rows(database), False
    for name, lines in entries.items():
        if name.upper() not in rows:
            database.insert(len(database.lines), lines)
            lacking = True
        elif [database.lines[row] for row in rows[name.upper()]] != lines:
            raise InputError(
                f"{database.path}:{rows[name.upper()].start + 1}: has another species {name}; put this "
                "file beside the mechanism and graft again"
            )
    return lacking


def _drop_entries(database: Document, names: list[str]) -> None:
    """A program that was not rebuilt then stops, where it would have run with these species untransported."""
    entries = _entry_rows(database)
    for rows in (entries[name.upper()] for name in names if name.upper() in entries):
        if not database.rows(r"[^#]*:\s*&", rows):  # other entries refer to an anchor
            database.delete(rows)


def _make_room(plan: Installation, transported: set[str]) -> None:
    if len(transported) > MOST_ITEMS or sum(len(name) + 1 for name in transported) > MOST_CHARACTERS:
        raise InputError(
            f"{plan.folder}: GEOS-Chem cannot transport {len(transported):,} species; its list holds "
            f"{MOST_ITEMS:,}, so reduce the scheme"
        )
    if plan.exists(path := plan.source / "Headers/input_opt_mod.F90"):
        options = plan.open(path)
        for row in options.rows(r"\s*Input_Opt%Max_AdvectSpc\s*=\s*\d+\s*$"):
            if int(options.lines[row].partition("=")[2]) < len(transported):
                options.replace(row, re.sub(r"\d+", str(MOST_ITEMS), options.lines[row]))
