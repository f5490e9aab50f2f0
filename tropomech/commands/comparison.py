"""``compare``, ``sensitivity``, ``baseline`` and ``reactivity``."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import compare as library
from boxmodel.conditions.mixture import with_mixture
from compare import sensitivity_run
from compare.agreement import REFERENCE
from compare.loading import DEFAULT_SCENARIOS
from compare.report.files import FILES
from compare.report.measurements import statistics_rows
from compare.report.page import percent
from compare.report.remedies import in_brief
from compare.targets import wants_aerosol
from scheme import InputError
from scheme.support.output import atomic_file, check_output
from scheme.support.tables import write_csv
from tropomech.commands.printout import Printout, given

if TYPE_CHECKING:
    from reference_mechs.mixtures import Mixture

PRINTED = 5  # constants


def mixture_of(
    path: Path | None, vocs: Sequence[str], spec: str, options: Mapping[str, Any]
) -> "Mixture | None":
    """The file of ``--mixture``, in the species of the scheme ``spec``."""
    if not path:
        return None
    if vocs:
        raise InputError("--mixture names the precursors, so leave out --voc")
    from reference_mechs.mixtures import load_mixture  # RDKit is slow to import

    return load_mixture(path, spec, options.get("mcm_version"), options.get("species_table"))


def _over(config: Path | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, over those of a configuration file."""
    return (library.read_config(config) if config else {}) | given(**options)


def compare(
    out: Printout,
    reference: str,
    candidates: Sequence[str],
    output: Path,
    config: Path | None,
    mixture: Path | None,
    bands: Mapping[str, float],
    no_attribution: bool,
    **options: Any,
) -> None:
    check_output(output, folder=True, names=FILES)
    vocs, options = options["vocs"], _over(config, options)
    measurements = reference.lower() in (REFERENCE, "measured") and not Path(reference).is_file()
    options["bands"] = options.get("bands", {}) | dict(bands)
    if mixed := mixture_of(mixture, vocs, candidates[0] if measurements else reference, options):
        shares, options["mixture"] = dict(mixed.shares), mixed
        scenarios, seeded = options.get("scenarios", DEFAULT_SCENARIOS), wants_aerosol(options.get("targets"))
        options |= {"vocs": list(shares), "scenarios": with_mixture(scenarios, shares, seeded)}
    if measurements:
        return _with_measurements(out, candidates, output, options)
    found = library.compare_schemes(
        reference, candidates, attribute=not no_attribution, progress=out.progress, **options
    )
    out.note([*found.notes, *found.write(output, out.command)], found.warnings)
    table = found.summary.to_string(index=False, formatters={"worst": percent, "mean": percent})
    measured = f"{statistics_rows(found.measured).to_string(index=False)}\n" if found.measured else ""
    beside = "".join(f"{text}\n" for verdict in found.verdicts if (text := verdict.beside_uncertainty()))
    out.verdict(f"{measured}{table}\n{beside}{found.headline}", found.within_band, output)


def _with_measurements(out: Printout, schemes: Sequence[str], output: Path, options: dict[str, Any]) -> None:
    if (
        any(options.pop(key, None) for key in ("isopleths", "uncertainty", "factors"))
        or "scenarios" not in options
    ):
        raise InputError(f"compare {REFERENCE} needs --scenarios, and draws no isopleths or uncertainty")
    options.pop("own_inorganic", None)  # which it always has
    found = library.compare_with_measurements(schemes, progress=out.progress, **options)
    out.note([*found.notes, *found.write(output, out.command)], found.warnings)
    table = statistics_rows(found.verdicts).to_string(index=False)
    out.verdict(f"{table}\n{found.headline}", found.within_band, output)


def sensitivity(out: Printout, spec: str, output: Path, **options: Any) -> None:
    check_output(output, folder=True, names=sensitivity_run.FILES)
    found = sensitivity_run.analyse_sensitivity(spec, progress=out.progress, **given(**options))
    out.note([*found.notes, *found.write(output, out.command)], found.warnings)
    if found.remedies:
        rows = in_brief(found.remedies.chosen)
    else:
        rows = found.priorities.head(PRINTED)[["constant", "share", "factor", "basis", "source"]]
    table = (
        f"{rows.to_string(index=False, formatters={'share': percent}, max_colwidth=70)}\n"
        if len(rows)
        else ""
    )
    out.verdict(f"{table}{found.headline}", True, output)


def baseline(out: Printout, spec: str, output: Path, config: Path | None, **options: Any) -> None:
    check_output(output)
    out.note(library.save_baseline(spec, output, progress=out.progress, **_over(config, options)))
    out.keep_notes(output)
    out.text = f"Baseline written to {output}"


def reactivity(out: Printout, spec: str, output: Path, vocs: Sequence[str], **options: Any) -> None:
    check_output(output)
    table = library.reactivity(spec, vocs, progress=out.progress, **given(**options))
    with atomic_file(output) as temporary:
        write_csv(table, temporary)
    out.note(table.attrs["notes"], table.attrs["warnings"])
    out.keep_notes(output)
    out.text = table.to_string(index=False, float_format="{:.3g}".format)
