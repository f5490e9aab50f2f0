"""The command line. Each command parses its arguments, calls the library and prints.

Libraries are imported inside the commands, so that ``--help`` answers at once.
"""

import json
import os
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

OUTSIDE_BAND, BAD_INPUT, FAILED = 1, 2, 3
FINDINGS_SHOWN = 10  # of each kind

app = typer.Typer(
    help="Generate, reduce and compare gas-phase oxidation schemes of volatile organic compounds.",
    epilog="Example: tropomech reduce explicit:butane -o out",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_SCHEME_HELP = "A file, or explicit:VOC, mcm-like:VOC or saprc-like:VOC, with several VOCs joined by +."
SchemeArgument = Annotated[str, Argument(metavar="SCHEME", help=_SCHEME_HELP)]
VocArguments = Annotated[list[str], Argument(metavar="VOC...", help="Common names, MCM names or SMILES.")]
Vocs = Annotated[list[str] | None, Option("--voc", help="A precursor in the scheme. Repeatable.")]
OutputFile = Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.")]
OutputFolder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write into.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
OneScenario = Annotated[str, Option("--scenario", help="aumont2005, northwest_europe or a TOML file.")]
_SCENARIOS_HELP = "aumont2005, northwest_europe, envelope, a TOML file or a folder of them."
Scenarios = Annotated[str | None, Option(help=f"{_SCENARIOS_HELP}  [default: aumont2005]")]
Targets = Annotated[str | None, Option(help="Species, sums (A+B), nitrates, PANs or hydroperoxides: A,B.")]
TargetBands = Annotated[list[str] | None, Option("--target-band", metavar="TARGET=F", help="Repeatable.")]
Mixture = Annotated[Path | None, Option(help="A CSV file of precursors, with the columns voc and share.")]
McmVersion = Annotated[str | None, Option(help="The MCM version of a file's J values, if it does not say.")]
SpeciesTable = Annotated[Path | None, Option(help="An MCM species table, which gives structures.")]
Aliases = Annotated[Path | None, Option(help="A CSV file of further names for species.")]
Lumps = Annotated[list[str] | None, Option("--map", metavar="VOC=LUMP", help="Where a scheme lumps a VOC.")]
Config = Annotated[Path | None, Option(help="A TOML file of these options.")]
Protocol = Annotated[Literal["explicit", "mcm-like", "saprc-like"], Option(help="The set of rules.")]
MinBranch = Annotated[float | None, Option(help="Drop generated channels below this fraction.")]
MinYield = Annotated[float | None, Option(help="Do not expand species whose yield is below this.")]
Generations = Annotated[int | None, Option(help="Stop generating after this many generations.")]
Parameters = Annotated[Path | None, Option(help="A TOML file that overrides SAR parameters.")]
Measured = Annotated[Path | None, Option(help="A CSV file of measured rate constants.")]
EstimatesOnly = Annotated[bool, Option("--estimates-only", help="Use no measured rate constants.")]
Jobs = Annotated[int | None, Option(help="Local cores to use.  [default: all]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]


def _command(example: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return app.command(epilog=f"\b\nExample:\n  tropomech {example}", no_args_is_help=True)


@_command("generate butane -o butane.mech")
def generate(
    vocs: VocArguments,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="A .mech, .fac or .eqn file.")],
    protocol: Protocol = "explicit",
    min_branch: MinBranch = None,
    min_yield: MinYield = None,
    generations: Generations = None,
    max_species: Annotated[int | None, Option(help="Refuse a larger scheme.  [default: 5000000]")] = None,
    parameters: Parameters = None,
    measured: Measured = None,
    estimates_only: EstimatesOnly = False,
    jobs: Jobs = None,
) -> None:
    """Write the oxidation scheme of VOCs, from their structures."""
    from reference_mechs import generate_scheme
    from scheme import write_scheme
    from scheme.formats import output_format

    output_format(output)
    inputs = _inputs(output, parameters, measured)
    limits = {"min_branch": min_branch, "min_yield": min_yield, "generations": generations}
    numbers = {"parameters": parameters, "measured": measured, "estimates_only": estimates_only}
    with _working(jobs) as progress:
        options: dict[str, Any] = limits | numbers
        scheme = generate_scheme(vocs, protocol, max_species=max_species, progress=progress, **options)
        notes = write_scheme(scheme, output, inputs=inputs)
    _tell([*scheme.metadata.get("notes", ()), *notes])
    print(f"{scheme.n_species:,} species and {scheme.n_reactions:,} reactions written to {output}")


@_command("explain isoprene")
def explain(
    vocs: VocArguments,
    as_json: AsJson = False,
    estimates_only: EstimatesOnly = False,
    protocol: Annotated[Literal["explicit", "mcm-like"], Option(help="The set of rules.")] = "explicit",
    parameters: Parameters = None,
    measured: Measured = None,
) -> None:
    """List a molecule's first reactions at 298 K, each with its rule and reference."""
    import generator

    options: dict[str, Any] = {
        "estimates_only": estimates_only,
        "parameters": parameters,
        "measured": measured,
    }
    if as_json:
        rates = generator.rate_constants(vocs, protocol, **options)
        _tell(note for note in rates.pop("note") if isinstance(note, str) and note)
        print(json.dumps(rates.astype(object).where(rates.notna(), None).to_dict("records"), indent=1))
        return
    for (voc, smiles), rows in generator.explain(vocs, protocol, **options).groupby(
        ["voc", "smiles"], sort=False
    ):
        print(f"{voc}  {smiles}")
        for row in rows.itertuples():
            print(f"  {row.partner:<5} {row.k298:9.3g} {row.unit} {row.share:6.1%}  -> {row.products}")
            print(f"        {row.rule}")


@_command("info mcm-like:isoprene")
def info(
    spec: SchemeArgument,
    vocs: Vocs = None,
    as_json: AsJson = False,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
) -> None:
    """Count a scheme's species and reactions, and check it for slips."""
    from reference_mechs import load_scheme
    from scheme import describe, lint

    with _working() as progress:
        scheme = load_scheme(spec, vocs or (), (), mcm_version, species_table, progress)
        facts, findings = describe(scheme), lint(scheme)
    if as_json:
        print(json.dumps(facts | {"findings": findings.to_dict("records")}, indent=1))
        return
    for key, value in facts.items():
        parts = [f"{k} {v}" for k, v in value.items()] if isinstance(value, dict) else value
        if parts:
            print(f"{key.replace('_', ' '):<24}{', '.join(parts) if isinstance(parts, list) else parts}")
    for check, rows in findings.groupby("check", sort=False):
        print(f"\n{check}: {len(rows)}" + " (--json lists all)" * (len(rows) > FINDINGS_SHOWN))
        for row in rows.head(FINDINGS_SHOWN).itertuples():
            print(f"  {row.subject}: {row.detail}" + f" ({row.source})" * bool(row.source))


@_command("simulate mcm-like:isoprene --species O3,HCHO,MVK -o isoprene.csv")
def simulate(
    spec: SchemeArgument,
    output: OutputFile,
    vocs: Vocs = None,
    scenario: OneScenario = "aumont2005",
    species: Annotated[str | None, Option(help="A,B or all.  [default: the targets]")] = None,
    solver: Annotated[Literal["native", "cantera"], Option(help="The integrator.")] = "native",
    budgets: Annotated[bool, Option("--budgets", help="Also write budgets, into FILE_budgets/.")] = False,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    min_branch: MinBranch = None,
    min_yield: MinYield = None,
    generations: Generations = None,
) -> None:
    """Run one scenario and write hourly mixing ratios in ppb."""
    import boxmodel
    from compare.tables import write_csv
    from scheme import InputError
    from scheme.output import atomic_file

    inputs = _inputs(output, spec, scenario, species_table)
    case, *others = boxmodel.load_scenarios(scenario)
    if others:
        raise InputError(f"{scenario}: that is {len(others) + 1} scenarios, and simulate runs one")
    if budgets and solver != "native":
        raise InputError("--budgets needs the native solver")
    with _working() as progress:
        limits = {"min_branch": min_branch, "min_yield": min_yield, "generations": generations}
        scheme = _load(spec, vocs, case.species_names(), mcm_version, species_table, progress, **limits)
        names = scheme.species.names if species == "all" else _listed(species)
        if budgets:
            from compare import simulate_budgets

            found = simulate_budgets(scheme, case, names, progress=progress)
            series = found.series
        elif solver == "cantera":
            from boxmodel.cantera_solver import simulate_with_cantera

            series = simulate_with_cantera(scheme, case, names, progress=progress)
        else:
            series = boxmodel.simulate(scheme, case, names, progress=progress)
    with atomic_file(output, inputs) as temporary:
        write_csv(series, temporary)
        if budgets:
            found.write(folder := output.with_name(f"{output.stem}_budgets"), inputs)
            _tell(found.notes)
    print(f"{len(series) - 1} hours written to {output}" + (f"; budgets in {folder}" if budgets else ""))


@_command("reduce mcm-like:isoprene -o out")
def reduce(
    spec: SchemeArgument,
    output: OutputFolder,
    vocs: Vocs = None,
    band: Annotated[float, Option(help="The largest allowed deviation, as a fraction.")] = 0.2,
    target_bands: TargetBands = None,
    max_species: Annotated[int | None, Option(help="Give the best scheme of this size.")] = None,
    targets: Targets = None,
    scenarios: Annotated[str, Option(help=_SCENARIOS_HELP)] = "envelope",
    keep: Annotated[list[str] | None, Option(help="Species to leave unlumped: A,B. Repeatable.")] = None,
    mixture: Mixture = None,
    lump_precursors: Annotated[bool, Option("--lump-precursors", help="Group emitted VOCs too.")] = False,
    no_tune: Annotated[bool, Option("--no-tune", help="Keep flux-weighted rates and yields.")] = False,
    seed: Annotated[int, Option(help="Of the scenarios and the search.")] = 0,
    trials: Annotated[int, Option(help="Independent searches, of which the best is taken.")] = 1,
    formats: Annotated[
        list[str] | None, Option("--format", help="Also export to DIR/FORMAT. Repeatable.")
    ] = None,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    min_branch: MinBranch = None,
    min_yield: MinYield = None,
    generations: Generations = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Condense a scheme to the fewest species that stay within the band."""
    from boxmodel import Envelope
    from boxmodel.scenario_files import load_conditions
    from reducer import reduce_scheme
    from reducer.outcome import check_outputs

    inputs = _inputs(None, spec, scenarios, species_table, mixture)
    exports = check_outputs(output, formats or (), inputs)
    conditions, shares = load_conditions(scenarios), _mixture(mixture, vocs)
    others = [] if isinstance(conditions, Envelope) else [n for s in conditions for n in s.species_names()]
    with _working(jobs, scheduler) as progress:
        limits = {"min_branch": min_branch, "min_yield": min_yield, "generations": generations}
        scheme = _load(spec, vocs or list(shares), others, mcm_version, species_table, progress, **limits)
        result = reduce_scheme(
            scheme,
            conditions,
            band=band,
            bands=_numbers(target_bands),
            targets=_listed(targets),
            max_species=max_species,
            keep=_listed(",".join(keep or ())) or (),
            mixture=shares,
            lump_precursors=lump_precursors,
            tune=not no_tune,
            seed=seed,
            trials=trials,
            progress=progress,
        )
        notes = result.write(output, exports, _command_line(), inputs)
    _tell(notes)
    _finish(result.headline, output, result.within_band)


@_command("compare explicit:butane mcm-like:butane saprc-like:butane -o report")
def compare(
    reference: Annotated[str, Argument(metavar="REFERENCE", help=f"{_SCHEME_HELP} Or a baseline.")],
    candidates: Annotated[list[str], Argument(metavar="CANDIDATE...", help="The schemes to score.")],
    output: OutputFolder,
    vocs: Vocs = None,
    band: Annotated[float | None, Option(help="The largest allowed deviation.  [default: 0.2]")] = None,
    target_bands: TargetBands = None,
    targets: Targets = None,
    scenarios: Scenarios = None,
    mixture: Mixture = None,
    own_inorganic: Annotated[bool, Option("--own-inorganic", help="Replace nothing in candidates.")] = False,
    isopleths: Annotated[bool, Option("--isopleths", help="Draw ozone over NOx and VOC.")] = False,
    no_attribution: Annotated[bool, Option("--no-attribution", help="Do not trace deviations.")] = False,
    aliases: Aliases = None,
    lumps: Lumps = None,
    config: Config = None,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    min_branch: MinBranch = None,
    min_yield: MinYield = None,
    generations: Generations = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Score schemes against a reference, and say what differs and which reactions did it."""
    from boxmodel.mixture import with_mixture
    from compare import compare_schemes
    from compare.report.page import percent

    options = _options(
        config,
        vocs=vocs,
        band=band,
        targets=_listed(targets),
        scenarios=scenarios,
        own_inorganic=own_inorganic,
        isopleths=isopleths,
        aliases=aliases,
        mcm_version=mcm_version,
        species_table=species_table,
        lumps=_pairs(lumps),
        min_branch=min_branch,
        min_yield=min_yield,
        generations=generations,
    )
    options["bands"] = options.get("bands", {}) | _numbers(target_bands)
    if shares := _mixture(mixture, vocs):
        options |= {
            "vocs": list(shares),
            "scenarios": with_mixture(options.get("scenarios", "aumont2005"), shares),
        }
    with _working(jobs, scheduler) as progress:
        found = compare_schemes(
            reference, candidates, attribute=not no_attribution, progress=progress, **options
        )
        found.write(output, _command_line())
    _tell([*found.notes, *found.warnings])
    print(found.summary.to_string(index=False, formatters={"worst": percent, "mean": percent}))
    _finish(found.headline, output, found.within_band)


@_command("baseline mcm-like:isoprene -o isoprene.baseline")
def baseline(
    spec: SchemeArgument,
    output: OutputFile,
    vocs: Vocs = None,
    targets: Targets = None,
    scenarios: Scenarios = None,
    aliases: Aliases = None,
    lumps: Lumps = None,
    config: Config = None,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Store a reference with its results, for compare to use without running it again."""
    from compare import save_baseline

    _inputs(output, config, species_table)
    options = _options(
        config,
        vocs=vocs,
        targets=_listed(targets),
        scenarios=scenarios,
        aliases=aliases,
        mcm_version=mcm_version,
        species_table=species_table,
        lumps=_pairs(lumps),
    )
    with _working(jobs, scheduler) as progress:
        save_baseline(spec, output, progress=progress, **options)
    print(f"Baseline written to {output}")


@_command("convert mcm-like:isoprene --format micm -o micm")
def convert(
    spec: SchemeArgument,
    output: Annotated[Path, Option("--output", "-o", metavar="PATH", help="A file, or a folder.")],
    vocs: Vocs = None,
    format: Annotated[
        str | None, Option(help="mech, facsimile, kpp, f0am, micm, cantera, cmaq, wrf-chem or geos-chem.")
    ] = None,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
) -> None:
    """Write a scheme in another format."""
    from scheme import write_scheme
    from scheme.formats import output_format

    output_format(output, format)
    inputs = _inputs(output, spec, species_table)
    with _working() as progress:
        scheme = _load(spec, vocs, (), mcm_version, species_table, progress)
        notes = write_scheme(scheme, output, format, inputs=inputs)
    _tell(notes)
    print(f"{scheme.n_species:,} species and {scheme.n_reactions:,} reactions written to {output}")


@_command("reactivity mcm-like:propene+toluene -o pocp.csv")
def reactivity(
    spec: SchemeArgument,
    output: OutputFile,
    vocs: Vocs = None,
    scenario: OneScenario = "northwest_europe",
    increment: Annotated[float, Option(help="The mass of each VOC added, in ug m-3 a day.")] = 1.0,
    own_inorganic: Annotated[bool, Option("--own-inorganic", help="Add no losses to aerosol.")] = False,
    aliases: Aliases = None,
    lumps: Lumps = None,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    min_yield: MinYield = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Write each VOC's ozone creation potential and incremental reactivity."""
    from compare import reactivity
    from compare.tables import write_csv
    from scheme.output import atomic_file

    inputs = _inputs(output, spec, scenario, aliases, species_table)
    options = _options(
        None,
        aliases=aliases,
        lumps=_pairs(lumps),
        own_inorganic=own_inorganic,
        mcm_version=mcm_version,
        species_table=species_table,
        min_yield=min_yield,
    )
    with _working(jobs, scheduler) as progress:
        table = reactivity(spec, vocs or (), scenario, increment=increment, progress=progress, **options)
    with atomic_file(output, inputs) as temporary:
        write_csv(table, temporary)
    _tell(table.attrs["notes"])
    print(table.to_string(index=False, float_format="{:.3g}".format))


def _load(spec: str, vocs: list[str] | None, *arguments: Any, **options: Any) -> Any:
    from reference_mechs import load_scheme

    scheme = load_scheme(spec, vocs or (), *arguments, **options)
    _tell(scheme.metadata.get("notes", ()))
    return scheme


def _inputs(output: Path | None, *given: str | Path | None) -> list[Path]:
    """Those of the arguments that are files, none of which ``output`` may be."""
    from scheme.output import protect_inputs

    inputs = [Path(name) for name in given if name and os.path.exists(name)]
    protect_inputs([output] if output else [], inputs)
    return inputs


def _options(config: Path | None, **given: Any) -> dict[str, Any]:
    """The options that were given, over those of a configuration file."""
    from compare import read_config

    stored = read_config(config) if config else {}
    return stored | {
        key: value for key, value in given.items() if value or (value == 0 and value is not False)
    }


def _mixture(path: Path | None, vocs: list[str] | None) -> dict[str, float]:
    from boxmodel.mixture import read_mixture
    from reference_mechs import voc_name
    from scheme import InputError

    if path and vocs:
        raise InputError("--mixture names the precursors, so leave out --voc")
    return read_mixture(path, voc_name) if path else {}


def _listed(text: str | None) -> list[str] | None:
    return [name.strip() for name in (text or "").split(",") if name.strip()] or None


def _pairs(texts: list[str] | None) -> dict[str, str]:
    pairs = [text.rpartition("=") for text in texts or ()]  # a SMILES string may hold = too
    for left, equals, right in pairs:
        if not (left and right):
            raise typer.BadParameter(f"{left}{equals}{right} is not of the form NAME=VALUE")
    return {left.strip(): right.strip() for left, _, right in pairs}


def _numbers(texts: list[str] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in _pairs(texts).items()}
    except ValueError:
        raise typer.BadParameter("--target-band takes a fraction, as in O3=0.05") from None


def _command_line() -> str:
    return shlex.join(["tropomech", *sys.argv[1:]])


def _tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def _finish(headline: str, folder: Path, within_band: bool) -> None:
    print(f"{headline}\nReport: {folder / 'report.html'}")
    raise typer.Exit(0 if within_band else OUTSIDE_BAND)


@contextmanager
def _working(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Callable[..., None]]:
    """Choose where jobs run, and show progress: a bar on a terminal, and a line per stage in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    from scheme.jobs import workers

    console, stages = Console(stderr=True), [""]
    columns = (TimeElapsedColumn(), BarColumn(), TextColumn("{task.description}", markup=False))
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("starting", total=None)

    def show(stage: str, done: int, total: int | None) -> None:
        bar.tasks[0].total = total
        bar.update(task, description=f"{stage} ({done:,} of {total:,})" if total else stage, completed=done)
        bar.tasks[0].finished_time = None  # the clock runs on through the stages
        if bar.disable and stage != stages[-1] and (bar.tasks[0].elapsed or 0) > 10:
            print(stage, file=sys.stderr, flush=True)
            stages.append(stage)

    with workers(jobs, scheduler), bar if not bar.disable else nullcontext():
        yield show


def main() -> None:
    try:
        app()
    except Exception as error:
        from scheme.errors import ComputationError, InputError

        if os.environ.get("TROPOMECH_DEBUG"):
            raise
        message = str(error)
        if isinstance(error, MemoryError):
            message = "out of memory"
        elif not isinstance(error, InputError | ComputationError):
            message = f"a fault in tropomech ({error!r}); set TROPOMECH_DEBUG=1 to see where"
        print(f"error: {' '.join(message.splitlines())}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


if __name__ == "__main__":
    main()
