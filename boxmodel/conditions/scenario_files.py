"""Reading scenario and envelope files, with errors that name the file, the line and the cause."""

import os
import tomllib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from boxmodel.conditions import atchem2
from boxmodel.conditions.cells.around import cell_envelope
from boxmodel.conditions.cells.csv_file import read_csv_cells
from boxmodel.conditions.cells.netcdf import is_netcdf, read_netcdf_cells
from boxmodel.conditions.cells.runs import CellOptions, Cells
from boxmodel.conditions.cells.table import joined
from boxmodel.conditions.envelope import Envelope, sample_envelope
from boxmodel.conditions.plausible import too_little
from boxmodel.conditions.scenario import NOX, PRECURSOR, Scenario
from boxmodel.conditions.troposphere import Troposphere
from scheme import InputError, Scheme
from scheme.formats.facsimile.model_folder import configuration_of
from scheme.support.errors import did_you_mean
from scheme.support.text import split_list
from scheme.support.toml_files import place_of, read_toml, respelt, validated

Part = Scenario | Cells

BUILT_IN = Path(__file__).parents[1] / "data"
TABLES = (".csv", ".tsv", ".tab")  # of grid cells
ENVELOPES = {"envelope": Envelope, "troposphere": Troposphere}
_NESTED = ("daily", "photolysis", "chamber", "tuvx")  # tables of fixed keys, and not of species
_NO_SUCH_KEYS = tomllib.loads(Path(__file__).with_name("foreign_keys.toml").read_text("utf-8"))
_SPECIAL_KEYS = {PRECURSOR.lower(): PRECURSOR, NOX.lower(): NOX}


def load_scenarios(
    spec: str | Path, count: int | None = None, schemes: Sequence[Scheme] = ()
) -> list[Scenario]:
    """Read the scenarios that the option ``--scenarios`` takes.

    Parameters
    ----------
    spec : str or path
        A built-in name, a TOML file, a folder of them, an AtChem2 model or a 3-D model's grid cells.
        Commas join several.
    count : int, optional
        How many scenarios to draw from an envelope or from grid cells.
    schemes : list of Scheme
        Those that will run them. Grid cells take their precursor and their species from these.

    Returns
    -------
    list of Scenario

    Examples
    --------
    >>> (polluted,) = load_scenarios("aumont2005")
    >>> polluted.duration_hours
    72
    """
    return settled(open_scenarios(spec, count), schemes)


def load_conditions(spec: str | Path, schemes: Sequence[Scheme] = ()) -> Envelope | list[Scenario]:
    """For a reduction: as ``load_scenarios``, but an envelope stays one, and grid cells become one."""
    return for_reducing(open_conditions(spec), schemes, for_lumping=True)


def for_reducing(
    given: Envelope | Sequence[Part],
    schemes: Sequence[Scheme],
    for_lumping: bool = False,
    emitted: Sequence[str] = (),
    reacting: Scheme | None = None,
) -> Envelope | list[Scenario]:
    """Grid cells become an envelope, unless they are too few or are listed with other scenarios.

    ``reacting`` has the precursors' reactions, where the first of ``schemes`` has only their names.
    """
    if isinstance(given, Envelope):
        return given
    if len(given) == 1 and isinstance(cells := given[0], Cells) and schemes:
        chosen = cells.chosen(schemes, for_lumping)
        if envelope := cell_envelope(cells, chosen, reacting or schemes[0], emitted):
            return envelope
    return settled(given, schemes, for_lumping)


def without_cells(parts: Iterable[Part]) -> list[Scenario]:
    """Those whose species a scheme must have. A cell's would undo its restriction to one VOC."""
    return [part for part in parts if isinstance(part, Scenario)]


def settled(parts: Iterable[Part], schemes: Sequence[Scheme], for_lumping: bool = False) -> list[Scenario]:
    """With grid cells made into scenarios for these schemes."""
    found = [s for p in parts for s in (p.scenarios(schemes, for_lumping) if isinstance(p, Cells) else [p])]
    if twice := [name for name, count in Counter(s.name for s in found).items() if count > 1]:
        raise InputError(f"two scenarios have the same name: {twice[0]}")
    return found


def open_scenarios(spec: str | Path, count: int | None = None, seeded: bool = False) -> list[Part]:
    """As ``load_scenarios``, but grid cells wait for ``settled``. A ``seeded`` envelope has aerosol."""
    found = open_conditions(spec)
    if isinstance(found, Envelope):
        return [*sample_envelope(count or found.count, found.seed, found.seeded() if seeded else found)]
    for i, part in enumerate(found):
        if count and isinstance(part, Cells):
            found[i] = replace(part, options=part.options.model_copy(update={"count": count}))
    return found


def open_conditions(spec: str | Path) -> Envelope | list[Part]:
    built_in = {path.stem: path for path in BUILT_IN.glob("*.toml")}
    if spec in ENVELOPES:
        return ENVELOPES[str(spec)]()
    path = built_in.get(spec, Path(spec)) if isinstance(spec, str) else spec
    if os.path.isfile(path):
        is_cells = path.suffix.lower() in TABLES or is_netcdf(path)
        found = _cells([path], CellOptions(), []) if is_cells else _read(path)
        return found if isinstance(found, Envelope) else [found]
    if configuration_of(path):
        return [atchem2.read_model(path)]
    if not os.path.isdir(path) and len(parts := split_list(str(spec))) > 1:
        return [scenario for part in parts for scenario in open_scenarios(part)]
    if not os.path.isdir(path):
        names = sorted([*built_in, *ENVELOPES])
        hint = did_you_mean(str(spec), names) or f" (built in: {', '.join(names)})"
        raise InputError(f"{spec}: no such scenario, file or folder{hint}")
    scenarios: list[Part] = []
    for file in sorted(p for p in path.iterdir() if p.suffix.lower() == ".toml" and p.name[0] != "."):
        found = _read(file)
        if isinstance(found, Envelope):
            raise InputError(f"{file}: an envelope cannot be one of a folder of scenarios")
        scenarios.append(found)
    if not scenarios:
        raise InputError(f"{path}: the folder holds no .toml file")
    return scenarios


def _cells(paths: list[Path], options: CellOptions, others: list[Path]) -> Cells:
    tables = [read_csv_cells(p, options.columns, options.date_order) for p in paths if not is_netcdf(p)]
    if grids := list(filter(is_netcdf, paths)):
        found, grids = read_netcdf_cells(grids, options.columns)
        tables += found
    return Cells(joined(tables), options, tuple(map(str, dict.fromkeys([*others, *paths, *grids]))))


def _listed_cells(values: dict[str, Any], path: Path) -> Cells:
    """From the table [cells], whose ``files`` may be one ``file``."""
    files = values.pop("file", None) if "files" not in values else values["files"]
    if not files:
        raise InputError(f"{path}: [cells] needs a file")
    options = validated(CellOptions, values | {"files": files if isinstance(files, list) else [files]}, path)
    return _cells([path.parent / name for name in options.files], options, [path])


def _read(path: Path) -> Part | Envelope:
    values = respelt(read_toml(path), path)
    for title, kind in (("envelope", "an envelope file"), ("cells", "a file of grid cells")):
        if title in values and (len(values) > 1 or not isinstance(values[title], dict)):
            raise InputError(f"{path}: {kind} holds the table [{title}] and nothing else")
    if "envelope" in values:
        return validated(Envelope, respelt(values["envelope"], path), path, _NO_SUCH_KEYS)
    if "cells" in values:
        return _listed_cells(respelt(values["cells"], path), path)
    for key, value in values.items():
        if key in _NESTED and isinstance(value, list):
            values[key] = [respelt(entry, path) for entry in value]
        elif key in _NESTED:
            values[key] = respelt(value, path)
        elif key != "columns":
            values[key] = respelt(value, path, lambda name: _SPECIAL_KEYS.get(name.lower(), name))
    if reserved := {"files", "notes"} & set(values):
        raise InputError(f"{place_of([min(reserved)], path)}: unknown key {min(reserved)}")
    files = [path]  # the validators add those that the scenario names
    context = {"folder": path.parent, "files": files}
    scenario = validated(Scenario, {"name": path.stem} | values, path, _NO_SUCH_KEYS, context)
    scenario = _with_plausible_amounts(scenario, path) if scenario.latitude is not None else scenario
    return scenario.model_copy(update={"files": tuple(map(str, files))}) if files[1:] else scenario


def _with_plausible_amounts(scenario: Scenario, path: Path) -> Scenario:
    """Refuse less methane or CO than outdoor air has. Ozone only gets a note, since NO can take all of it."""
    notes = list(scenario.notes)
    for title in ("initial", "held", "background"):
        for name, ppb in scenario.tables[title].items():
            if unit := too_little(name, ppb):
                doubt = f"{place_of([title, name], path)}: {name} is {ppb:g} ppb, and that may be in {unit}"
                if name.upper() != "O3":
                    raise InputError(f"{doubt}; write it in ppb, or 0 for air without any")
                notes.append(doubt)
    return scenario.model_copy(update={"notes": tuple(notes)}) if notes else scenario


def write_scenario(scenario: Scenario, path: Path) -> None:
    """One file that reads back as the same run, with any series inside it."""
    values = scenario.model_dump(mode="json", exclude={"files", "notes"}, exclude_defaults=True)
    values |= {"start_hour": scenario.start_hour} if "start_hour" in scenario.model_fields_set else {}
    path.write_text(tomli_w.dumps(values), "utf-8", "replace")
