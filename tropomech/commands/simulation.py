"""``simulate``: one scheme through one scenario."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

import boxmodel
from boxmodel.conditions.ambient import default_columns
from boxmodel.conditions.atchem2 import output_species
from boxmodel.conditions.scenario_files import open_scenarios, settled, without_cells
from boxmodel.conditions.series import HELD, MEASURED
from reference_mechs import find_voc, load_scheme
from scheme import InputError, Scheme
from scheme.formats.facsimile.model_folder import configuration_of
from scheme.species import FAMILIES, SOA
from scheme.support.notes import listing
from scheme.support.output import atomic_file, check_output, stale_outputs
from scheme.support.tables import write_csv
from tropomech.commands.printout import Printout

Item = TypeVar("Item")


def simulate(
    out: Printout,
    spec: str,
    output: Path,
    scenario: str,
    species: Sequence[str],
    solver: str,
    budgets: bool,
    rates: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    model = Path(spec) if configuration_of(Path(spec)) else None  # AtChem2's, which is its own scenario
    scenario = scenario or (spec if model else "aumont2005")
    parts = open_scenarios(scenario)
    folder = output.with_name(f"{output.stem}_budgets")
    outputs = [path for path in (output, rates, plot) if path]
    for path in outputs:
        check_output(path)
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("-o, --rates and --plot must name different files")
    if budgets:
        check_output(folder, folder=True, names=["budgets.html", "species_budgets.csv", "family_budgets.csv"])
    if plot:
        from compare.report.measurements import MOST_PANELS, check_figure, save_run_figure  # slow to import

        check_figure(plot)
    _only_one(parts, scenario)
    if (budgets or rates) and solver != "native":
        raise InputError("--budgets and --rates need the native solver")
    others = [name for plain in without_cells(parts) for name in plain.species_names()]
    scheme = load_scheme(spec, others=others, progress=out.progress, **options)
    (case,) = _only_one(settled(parts, [scheme]), scenario)
    out.note(scheme.provenance.notes)
    if model and not species:
        listed = output_species(model)
        species = [name for name in listed if scheme.holds(scheme.spelt(name))]
        if lacking := listing(name for name in listed if name not in species):
            out.note([f"{spec}: not written, as the mechanism lacks them: {lacking}"])
    usual = {name: name for name in default_columns(scheme, case)}
    labels = _labels(scheme, species) or usual
    labels |= {SOA: SOA} if SOA in usual and list(species) == ["all"] else {}
    points = _points(scheme, case, out) if plot else {}
    drawn = [*labels, *(name for name, (kind, _) in points.items() if kind == MEASURED and not species)]
    names = list(dict.fromkeys(drawn))
    if budgets:
        from compare import simulate_budgets

        found = simulate_budgets(scheme, case, names, progress=out.progress)
        series = found.series
    elif solver == "cantera":
        from boxmodel.cantera_solver import simulate_with_cantera

        series = simulate_with_cantera(scheme, case, names, progress=out.progress)
    else:
        series = boxmodel.simulate(scheme, case, names, progress=out.progress)
    earlier = [folder.name] if (folder / "budgets.html").exists() and not budgets else []
    by_reaction = boxmodel.reaction_rates(scheme, case, out.progress) if rates else None
    with ExitStack() as stack:
        # Each is written as soon as it is staged, so that a failure names the right file.
        table = series.iloc[:, : len(labels) + 1].rename(columns=labels)
        write_csv(table, stack.enter_context(atomic_file(output)))
        if rates:
            write_csv(by_reaction, stack.enter_context(atomic_file(rates)))
        if plot:
            shown = series.set_index("hour").iloc[:, :MOST_PANELS]
            if len(names) > MOST_PANELS:
                out.note([f"{plot}: shows the first {MOST_PANELS} columns"])
            points = {labels.get(name, name): values for name, values in points.items()}
            staged = stack.enter_context(atomic_file(plot))
            save_run_figure(shown.rename(columns=labels), points, staged, plot.suffix)
        out.note([*found.notes, *found.write(folder)] if budgets else (), series.attrs["warnings"])
    out.note(stale_outputs(output.parent, earlier, ()))
    out.keep_notes(output)
    more = {"budgets": budgets and folder, "rates": rates, "figure": plot}
    out.text = f"{case.duration_hours:g} hours written to {output}"
    out.text += "".join(f"; {what} in {path}" for what, path in more.items() if path)


def _only_one(parts: list[Item], spec: str) -> list[Item]:
    if len(parts) > 1:
        raise InputError(f"{spec}: that is {len(parts)} scenarios, and simulate runs one")
    return parts


def _points(scheme: Scheme, case: boxmodel.Scenario, out: Printout) -> dict[str, tuple[str, pd.Series]]:
    """The series' values within the run, by the column that they belong on, each with its kind."""
    from compare.measurements import as_target

    points = {}
    for kind in (HELD, MEASURED):
        for name, (seconds, values) in case.series.of(kind).items():
            target, hours = as_target(name, scheme), seconds / 3600
            if all(part in scheme.species for part in target.split("+")):
                inside = pd.Series(values, hours).loc[0 : case.duration_hours + 1e-6]
                points[name if name.upper() in FAMILIES else target] = kind, inside
            elif kind == MEASURED:
                out.note([f"{scheme.name} has no {name}, so its measurements are not drawn"])
    return points


def _labels(scheme: Scheme, species: Sequence[str]) -> dict[str, str]:
    """The columns to ask for, each with its title: the name as the user gave it."""
    if list(species) == ["all"]:
        return {name: name for name in scheme.species.names}
    labels = {}
    for name in species:
        parts = [part.strip() for part in name.split("+")]
        for i, part in enumerate(parts):
            with suppress(InputError):  # it may be a family, and is otherwise refused by the run
                parts[i] = part if scheme.holds(scheme.spelt(part)) else find_voc(scheme, part)
        labels["+".join(parts)] = name
    return labels
