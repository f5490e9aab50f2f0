"""``simulate``: one scheme through one scenario."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import boxmodel
from compare.tables import write_csv
from reference_mechs import find_voc, load_scheme
from scheme import InputError, Scheme
from scheme.support.output import atomic_file, check_output, stale_outputs
from tropomech.commands.printout import Printout, files_among


def simulate(
    out: Printout,
    spec: str,
    output: Path,
    scenario: str,
    species: Sequence[str],
    solver: str,
    budgets: bool,
    **options: Any,
) -> None:
    scenario = scenario or "aumont2005"
    inputs, folder = (
        files_among(spec, scenario, options["species_table"]),
        output.with_name(f"{output.stem}_budgets"),
    )
    check_output(output, inputs=inputs)
    if budgets:
        check_output(folder, folder=True)
    case, *others = boxmodel.load_scenarios(scenario)
    if others:
        raise InputError(f"{scenario}: that is {len(others) + 1} scenarios, and simulate runs one")
    if budgets and solver != "native":
        raise InputError("--budgets needs the native solver")
    scheme = load_scheme(spec, others=case.species_names(), progress=out.progress, **options)
    out.note(scheme.metadata.get("notes", ()))
    labels = _labels(scheme, species)
    names = list(labels) or None
    if budgets:
        from compare import simulate_budgets

        found = simulate_budgets(scheme, case, names, progress=out.progress)
        series = found.series
    elif solver == "cantera":
        from boxmodel.cantera_solver import simulate_with_cantera

        series = simulate_with_cantera(scheme, case, names, progress=out.progress)
    else:
        series = boxmodel.simulate(scheme, case, names, progress=out.progress)
    earlier = [folder.name] * ((folder / "budgets.html").exists() and not budgets)
    with atomic_file(output, inputs) as temporary:
        write_csv(series.rename(columns=labels), temporary)
        out.note([*found.notes, *found.write(folder, inputs)] if budgets else (), series.attrs["warnings"])
    out.note(stale_outputs(output.parent, earlier, ()))
    out.keep_notes(output, inputs)
    out.text = f"{len(series) - 1} hours written to {output}" + f"; budgets in {folder}" * budgets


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
