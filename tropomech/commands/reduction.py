"""``reduce``."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from boxmodel import Envelope, Scenario
from boxmodel.conditions.scenario_files import Part, for_reducing, open_conditions, without_cells
from compare.matching.prepare import named_species
from compare.sensitivity.constants import read_factors
from reducer import Reduction, Refit, reduce_scheme, refit_host
from reducer.graft.cost import WHOLE_MODEL
from reducer.graft.fitting import reduce_for_host
from reducer.graft.grafting import check_folder
from reducer.graft.inventory.mapping import InventoryMapping
from reducer.graft.inventory.method import reduce_inventory
from reducer.graft.shrinking.method import shrink_host
from reducer.output.files import check_outputs
from reference_mechs import load_scheme
from scheme import InputError, Scheme
from scheme.reading import open_host
from tropomech.commands.comparison import mixture_of
from tropomech.commands.printout import Printout

_LOADING = ("mcm_version", "species_table", "vapour_pressures", "min_branch", "min_yield", "generations")
_OF_LUMPING = {
    "uncertainty": False,
    "max_species": None,
    "lump_precursors": False,
    "trials": 1,
    "own_inorganic": False,
    "rename": None,
}


def reduce(
    out: Printout,
    spec: str,
    output: Path,
    vocs: Sequence[str],
    scenarios: str,
    mixture: Path | None,
    formats: Sequence[str],
    no_tune: bool,
    host: Path | None,
    refit: bool,
    uncertainty: bool,
    factors: Path | None,
    max_cost: float | None,
    mapping: Path | None,
    **options: Any,
) -> None:
    if refit and not host:
        raise InputError("--refit needs --host: the 3-D model's mechanism whose numbers are to be refitted")
    if refit := refit or (bool(host) and options["max_species"] == 0 and not options["lump_precursors"]):
        sizing = options | {"max_cost": max_cost, "no_tune": no_tune, "mapping": mapping}
        for key in ("max_species", "max_cost", "lump_precursors", "rename", "no_tune", "trials", "mapping"):
            if sizing[key] and (key, sizing[key]) != ("trials", 1):
                raise InputError(f"--{key.replace('_', '-')} does not go with --refit")
    asked, scenarios = scenarios, scenarios or ("troposphere" if host else "envelope")
    loading = {key: options.pop(key) for key in _LOADING}
    given, mixed = open_conditions(scenarios), mixture_of(mixture, vocs, spec, loading)
    shares = dict(mixed.shares) if mixed else {}
    parts = [] if isinstance(given, Envelope) else given
    exports = check_outputs(output, formats)
    if mapping and not (host and mixture):
        raise InputError(
            "--mapping takes a mixture's compounds to a host's species; give --mixture and --host"
        )
    if factors:
        read_factors(factors)  # a slip is refused before the work
    if model := host and open_host(host):
        check_folder(output, model)
    others = named_species(without_cells(parts))
    loading["own_inorganic"] = bool(host) or options.get("own_inorganic", False)  # a graft runs on the host's
    scheme = load_scheme(spec, vocs or list(shares), others, progress=out.progress, mixture=mixed, **loading)
    out.note(scheme.provenance.notes)
    # A file that an earlier graft wrote names its VOC, which is then reduced unless a cost is asked for.
    if (
        _is_hosts_file(spec, scheme)
        and not (host or vocs or shares)
        and (max_cost is not None or not scheme.precursors)
    ):
        options["uncertainty"] = uncertainty or bool(factors)
        air = given if asked else "troposphere"
        return _shrink(out, spec, output, air, exports, max_cost=max_cost, tune=not no_tune, **options)
    if max_cost is not None and not model:
        raise InputError(
            "--max-cost is for a graft with --host, or for a 3-D model's own mechanism with no --voc"
        )
    options |= {"mixture": shares, "tune": not no_tune, "progress": out.progress}
    result: Reduction | InventoryMapping | Refit
    if model and refit:
        own = ("band", "bands", "targets", "coverage", "keep", "mixture", "seed", "progress")
        result = refit_host(scheme, model, given, **{key: options[key] for key in own})
    elif model:
        del options["own_inorganic"]  # the host has the inorganic chemistry
        options["max_cost"] = max_cost
        if mixed:
            del options["mixture"]
            result = reduce_inventory(scheme, model, mixed, given, mapping=mapping, **options)
        else:
            result = reduce_for_host(scheme, model, given, **options)
    else:
        parts = [part if isinstance(part, Scenario) else replace(part, mixture=shares) for part in parts]
        conditions = for_reducing(parts or given, [scheme], for_lumping=True)
        result = reduce_scheme(scheme, conditions, **options)
        if mixed and mixed.rows is not None:
            result = replace(result, inventory=mixed.emission_map(result.scheme))
    if uncertainty or factors:
        result = result.with_uncertainty(factors, out.progress)
    out.note([*result.notes, *result.write(output, exports, out.command)], result.warnings)
    out.verdict(
        f"{result.verdict.beside_uncertainty()}\n{result.headline}".strip(), result.within_band, output
    )


def _is_hosts_file(spec: str, scheme: Scheme) -> bool:
    """A .mech file remembers its host, but has none of the host's text to edit."""
    return bool(scheme.provenance.host) and not is_zipfile(spec)


def _shrink(
    out: Printout,
    spec: str,
    output: Path,
    air: str | Envelope | list[Part],
    exports: list[str],
    **options: Any,
) -> None:
    for key, usual in _OF_LUMPING.items():
        if (value := options.pop(key)) and value != usual:
            raise InputError(
                f"--{key.replace('_', '-')} does not go with shrinking all of {spec}; name a VOC with --voc, "
                "or give a budget with --max-cost"
            )
    check_folder(output, host := open_host(spec))
    result = shrink_host(host, air, progress=out.progress, **options)
    out.note([*result.notes, *result.write(output, exports, out.command)], result.warnings)
    out.verdict(f"{result.headline} {WHOLE_MODEL}", result.within_band, output)
