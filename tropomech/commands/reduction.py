"""``reduce``."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from boxmodel import Envelope, Scenario
from boxmodel.conditions.scenario_files import open_conditions, settled, without_cells
from compare.matching.prepare import named_species
from reducer import reduce_scheme
from reducer.output.files import check_outputs
from reference_mechs import load_scheme
from tropomech.commands.comparison import mixture_of
from tropomech.commands.printout import Printout, files_among

_LOADING = ("mcm_version", "species_table", "min_branch", "min_yield", "generations")


def reduce(
    out: Printout,
    spec: str,
    output: Path,
    vocs: Sequence[str],
    scenarios: str,
    mixture: Path | None,
    formats: Sequence[str],
    no_tune: bool,
    **options: Any,
) -> None:
    scenarios, loading = scenarios or "envelope", {key: options.pop(key) for key in _LOADING}
    inputs = files_among(spec, scenarios, loading["species_table"], mixture)
    given, shares = open_conditions(scenarios), mixture_of(mixture, vocs)
    parts = [] if isinstance(given, Envelope) else given
    inputs += [Path(name) for part in parts for name in part.files]
    exports = check_outputs(output, formats, inputs)
    others = named_species(without_cells(parts))
    scheme = load_scheme(spec, vocs or list(shares), others, progress=out.progress, **loading)
    out.note(scheme.metadata.get("notes", ()))
    parts = [part if isinstance(part, Scenario) else replace(part, mixture=shares) for part in parts]
    conditions = given if isinstance(given, Envelope) else settled(parts, [scheme], for_lumping=True)
    result = reduce_scheme(
        scheme, conditions, mixture=shares, tune=not no_tune, progress=out.progress, **options
    )
    out.note([*result.notes, *result.write(output, exports, out.command, inputs)], result.warnings)
    out.verdict(result.headline, result.within_band, output)
