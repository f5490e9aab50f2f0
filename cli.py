"""The command line. Each command parses its arguments, calls one library function and prints.

Libraries are imported when a command runs, so that ``--help`` answers at once.
"""

import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

OUTSIDE_BAND, BAD_INPUT, FAILED = 1, 2, 3
FIRST_LOG_LINE, LONGEST_SILENCE = 60.0, 480.0  # s; some CI services end a job that is silent for ten minutes

app = typer.Typer(
    help="Generate, reduce and compare gas-phase oxidation schemes of volatile organic compounds, "
    "and put them into 3-D models.",
    epilog="Every list takes commas, or the option again. Example: tropomech reduce explicit:butane -o out",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Texts = list[str] | None
_SCHEME_HELP = "A file, or modern:VOC, explicit:VOC, mcm-like:VOC or saprc-like:VOC; + joins several VOCs."
SchemeArgument = Annotated[str, Argument(metavar="SCHEME", help=_SCHEME_HELP)]
VocArguments = Annotated[list[str], Argument(metavar="VOC...", help="Common names, MCM names or SMILES.")]
Vocs = Annotated[Texts, Option("--voc", "--vocs", help="The precursors in the scheme: A,B.")]
OutputFile = Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.")]
OutputFolder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write into.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
_SCENARIO_HELP = "aumont2005, northwest_europe, a TOML file or an AtChem2 model folder."
_SCENARIOS_HELP = (
    "aumont2005, northwest_europe, envelope, troposphere, TOML files or a folder of them, "
    "or a 3-D model's grid cells as CSV or NetCDF."
)
Scenarios = Annotated[
    Texts, Option("--scenarios", "--scenario", help=f"{_SCENARIOS_HELP}  [default: aumont2005]")
]
Targets = Annotated[
    Texts,
    Option(
        "--targets",
        "--target",
        help="Species, sums (A+B, NOx), nitrates, PANs, hydroperoxides, SOA or default: A,B.",
    ),
]
TargetBands = Annotated[Texts, Option("--target-band", metavar="TARGET=F", help="Bands of single targets.")]
AsItIs = Annotated[
    bool, Option("--own-inorganic", help="Run the file as it is: lend a sub-mechanism nothing.")
]
Mixture = Annotated[
    Path | None,
    Option(help="A CSV file: voc and share (moles), or an inventory with mass and smiles, cas or name."),
]
McmVersion = Annotated[str | None, Option(help="The MCM version of a file's J values, if it does not say.")]
SpeciesTable = Annotated[Path | None, Option(help="An MCM species table, which gives structures.")]
VapourPressures = Annotated[
    str | None,
    Option(metavar="METHOD|FILE", help="For SOA: simpol, evaporation or a CSV file.  [default: simpol]"),
]
Aliases = Annotated[Path | None, Option(help="A CSV file of further names for species.")]
Lumps = Annotated[Texts, Option("--map", metavar="VOC=LUMP", help="The species that stands for a VOC.")]
Config = Annotated[Path | None, Option(help="A TOML file of these options.")]
Protocol = Annotated[
    Literal["explicit", "modern", "mcm-like", "saprc-like"], Option(help="The set of rules.")
]
MinBranch = Annotated[float | None, Option(help="Drop generated channels below this fraction.")]
MinYield = Annotated[float | None, Option(help="Do not expand species whose yield is below this.")]
Generations = Annotated[int | None, Option(help="Stop generating after this many generations.")]
Parameters = Annotated[Path | None, Option(help="A TOML file that overrides SAR parameters.")]
Measured = Annotated[Path | None, Option(help="A CSV file of measured rate constants.")]
EstimatesOnly = Annotated[bool, Option("--estimates-only", help="Use no measured rate constants.")]
HostFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Graft into this mechanism of GEOS-Chem, CMAQ, WRF-Chem or CAM-chem."),
]
Uncertainty = Annotated[
    bool, Option("--uncertainty", help="Draw the reference's own uncertainty beside the band.")
]
Factors = Annotated[
    Path | None, Option(help="A CSV file of uncertainties, with the columns constant and factor.")
]
Jobs = Annotated[int | None, Option(help="Local cores to use.  [default: all]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]


def _command(*examples: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    lines = "".join(f"\n  tropomech {example}" for example in examples)
    return app.command(epilog=f"\b\nExample:{lines}", no_args_is_help=True)


def _print_version(asked: bool) -> None:
    if asked:
        from tropomech import __version__

        print(f"tropomech {__version__}")
        raise typer.Exit


@app.callback()
def _before(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@_command("generate butane -o butane.mech")
def generate(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="A .mech, .fac or .eqn file.")],
    vocs: Annotated[Texts, Argument(metavar="VOC...", help="Common names, MCM names or SMILES.")] = None,
    mixture: Mixture = None,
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
    _run("schemes.generate", locals())


@_command("explain isoprene")
def explain(
    vocs: VocArguments,
    as_json: AsJson = False,
    estimates_only: EstimatesOnly = False,
    protocol: Annotated[Literal["explicit", "modern", "mcm-like"], Option(help="The rules.")] = "explicit",
    parameters: Parameters = None,
    measured: Measured = None,
) -> None:
    """List a molecule's first reactions at 298 K, each with its rule and reference."""
    _run("schemes.explain", locals())


@_command("info mcm-like:isoprene")
def info(
    spec: SchemeArgument,
    vocs: Vocs = None,
    as_json: AsJson = False,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
) -> None:
    """Count a scheme's species and reactions, and check it for slips."""
    _run("schemes.info", locals())


@_command("simulate mcm-like:isoprene --species O3,HCHO,MVK -o isoprene.csv")
def simulate(
    spec: SchemeArgument,
    output: OutputFile,
    vocs: Vocs = None,
    scenario: Annotated[
        Texts, Option("--scenario", "--scenarios", help=f"{_SCENARIO_HELP}  [default: aumont2005]")
    ] = None,
    species: Annotated[
        Texts, Option(help="Species and sums (A+B, NOx): A,B; or all.  [default: the targets]")
    ] = None,
    solver: Annotated[Literal["native", "cantera"], Option(help="The integrator.")] = "native",
    budgets: Annotated[bool, Option("--budgets", help="Also write budgets, into FILE_budgets/.")] = False,
    rates: Annotated[
        Path | None, Option(metavar="FILE", help="Also write each reaction's ppb per hour.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the run: .png, .svg or .pdf.")
    ] = None,
    own_inorganic: AsItIs = False,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    vapour_pressures: VapourPressures = None,
    min_branch: MinBranch = None,
    min_yield: MinYield = None,
    generations: Generations = None,
) -> None:
    """Run one scenario and write its mixing ratios in ppb."""
    _run("simulation.simulate", locals())


@_command(
    "reduce mcm-like:isoprene -o out                        # a small scheme for a box model",
    "reduce modern:PROPGLY --host fullchem.eqn -o graft     # a VOC for a 3-D model",
    "reduce fullchem.eqn -o faster                          # that model's own mechanism",
    "reduce mcm.fac --voc C5H8 --host fullchem.eqn --refit -o refit   # only its numbers",
)
def reduce(
    spec: SchemeArgument,
    output: OutputFolder,
    vocs: Vocs = None,
    band: Annotated[float, Option(help="The largest allowed deviation, as a fraction.")] = 0.2,
    bands: TargetBands = None,
    coverage: Annotated[
        float, Option(help="The share of an envelope that must be within the band; 1 allows no run outside.")
    ] = 0.99,
    max_species: Annotated[
        int | None, Option(help="Give the best scheme of this size; with --host, of so many new ones.")
    ] = None,
    max_cost: Annotated[
        float | None,
        Option(help="Give the best graft, or shrunk mechanism, at this share of the stock solver's cost."),
    ] = None,
    targets: Targets = None,
    scenarios: Annotated[
        Texts,
        Option(
            "--scenarios",
            "--scenario",
            help=f"{_SCENARIOS_HELP}  [default: envelope; for a 3-D model, troposphere]",
        ),
    ] = None,
    keep: Annotated[Texts, Option(help="Species to leave unlumped: A,B.")] = None,
    rename: Annotated[
        Texts,
        Option(metavar="OLD=NEW", help="Another name for a lump, or for the lump that holds a species."),
    ] = None,
    mixture: Mixture = None,
    lump_precursors: Annotated[bool, Option("--lump-precursors", help="Group emitted VOCs too.")] = False,
    mapping: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="A table that takes compounds to the host's species, to be scored."),
    ] = None,
    no_tune: Annotated[bool, Option("--no-tune", help="Keep flux-weighted rates and yields.")] = False,
    seed: Annotated[int, Option(help="Of the scenarios and the search.")] = 0,
    trials: Annotated[int, Option(help="Independent searches, of which the best is taken.")] = 1,
    formats: Annotated[Texts, Option("--format", "--formats", help="Also export to DIR/FORMAT: A,B.")] = None,
    host: HostFile = None,
    refit: Annotated[
        bool, Option("--refit", help="With --host: keep its species and reactions, and refit their numbers.")
    ] = False,
    uncertainty: Uncertainty = False,
    factors: Factors = None,
    own_inorganic: AsItIs = False,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    vapour_pressures: VapourPressures = None,
    min_branch: MinBranch = None,
    min_yield: MinYield = None,
    generations: Generations = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Condense a scheme within the band. A 3-D model's mechanism with no --voc is shrunk in place."""
    _run("reduction.reduce", locals())


@_command(
    "compare explicit:propane mcm-like:propane -o report    # two mechanisms",
    "compare old/fullchem.eqn new/fullchem.eqn -o report    # two versions of one",
)
def compare(
    reference: Annotated[
        str, Argument(metavar="REFERENCE", help=f"{_SCHEME_HELP} Or a baseline, or measurements.")
    ],
    candidates: Annotated[list[str], Argument(metavar="CANDIDATE...", help="The schemes to score.")],
    output: OutputFolder,
    vocs: Vocs = None,
    band: Annotated[float | None, Option(help="The largest allowed deviation.  [default: 0.2]")] = None,
    bands: TargetBands = None,
    targets: Targets = None,
    scenarios: Scenarios = None,
    mixture: Mixture = None,
    own_inorganic: Annotated[
        bool, Option("--own-inorganic", help="Mask nothing between different mechanisms.")
    ] = False,
    isopleths: Annotated[bool, Option("--isopleths", help="Draw ozone over NOx and VOC.")] = False,
    no_attribution: Annotated[bool, Option("--no-attribution", help="Do not trace deviations.")] = False,
    uncertainty: Uncertainty = False,
    factors: Factors = None,
    aliases: Aliases = None,
    lumps: Lumps = None,
    config: Config = None,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    vapour_pressures: VapourPressures = None,
    min_branch: MinBranch = None,
    min_yield: MinYield = None,
    generations: Generations = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Score schemes against a reference, and say what differs and which reactions did it."""
    _run("comparison.compare", locals())


@_command("sensitivity mcm-like:isoprene -o out")
def sensitivity(
    spec: SchemeArgument,
    output: OutputFolder,
    vocs: Vocs = None,
    against: Annotated[
        str | None,
        Option(metavar="REFERENCE", help="Also say which rates and yields would bring it closer to this."),
    ] = None,
    targets: Targets = None,
    scenarios: Scenarios = None,
    factors: Factors = None,
    runs: Annotated[
        int | None,
        Option(help="Monte Carlo runs; 0 gives no ranges.  [default: 500; 200 for a large scheme]"),
    ] = None,
    seed: Annotated[int, Option(help="Of the Monte Carlo runs.")] = 0,
    own_inorganic: Annotated[
        bool, Option("--own-inorganic", help="With --against, keep the scheme's inorganic chemistry.")
    ] = False,
    aliases: Aliases = None,
    lumps: Lumps = None,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    vapour_pressures: VapourPressures = None,
    min_branch: MinBranch = None,
    min_yield: MinYield = None,
    generations: Generations = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Say which reactions matter, and what range their uncertainty gives each target."""
    _run("comparison.sensitivity", locals())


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
    vapour_pressures: VapourPressures = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Store a reference with its results, for compare to use without running it again."""
    _run("comparison.baseline", locals())


@_command("convert mcm-like:isoprene --format micm -o micm")
def convert(
    spec: SchemeArgument,
    output: Annotated[Path, Option("--output", "-o", metavar="PATH", help="A file, or a folder.")],
    vocs: Vocs = None,
    formats: Annotated[
        Texts,
        Option(
            "--format",
            "--formats",
            help="mech, facsimile, kpp, f0am, micm or cantera. For a 3-D model, give --host.",
        ),
    ] = None,
    host: HostFile = None,
    keep: Annotated[Texts, Option(help="With --host, its species that must stay: A,B.")] = None,
    reference: Annotated[
        str | None,
        Option(
            metavar="SCHEME",
            help="With --host, the full chemistry to score against; --voc and the like then apply to it.  "
            "[default: worst/reference.mech beside a reduced graft]",
        ),
    ] = None,
    scenarios: Annotated[
        Texts, Option("--scenarios", "--scenario", help="Of that score.  [default: troposphere]")
    ] = None,
    targets: Targets = None,
    band: Annotated[float | None, Option(help="The largest allowed deviation.  [default: 0.2]")] = None,
    mcm_version: McmVersion = None,
    species_table: SpeciesTable = None,
    vapour_pressures: VapourPressures = None,
) -> None:
    """Write a scheme in another format, or graft it into a 3-D model's files as it is.

    A reduced graft is carried to the release of the model that --host names, and is scored there.
    """
    _run("schemes.convert", locals())


@_command("apply out --source model --run runs/july")
def apply(
    graft: Annotated[Path, Argument(metavar="GRAFT", help="The folder that a graft was written to.")],
    source: Annotated[Path, Option(metavar="DIR", help="The 3-D model's source tree.")],
    runs: Annotated[
        list[Path] | None, Option("--run", metavar="DIR", help="A run directory; repeat for each.")
    ] = None,
    emissions: Annotated[
        Texts,
        Option(
            "--emit",
            metavar="VOC=SOURCE",
            help="Emissions of an added VOC, or of the inventory: 0.1*ISOP, in moles per mole of a stock "
            "species, or a file.",
        ),
    ] = None,
    undo: Annotated[bool, Option("--undo", help="Take the graft out again.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="List the files, and change none.")] = False,
) -> None:
    """Put a graft into a 3-D model's source tree and run directories."""
    _run("schemes.apply", locals())


@_command("reactivity mcm-like:propene+toluene -o pocp.csv")
def reactivity(
    spec: SchemeArgument,
    output: OutputFile,
    vocs: Vocs = None,
    scenario: Annotated[
        Texts, Option("--scenario", "--scenarios", help=f"{_SCENARIO_HELP}  [default: northwest_europe]")
    ] = None,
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
    _run("comparison.reactivity", locals())


def _joined(texts: Texts) -> str:
    return ",".join(texts or ())


def _listed(texts: Texts) -> list[str]:
    from scheme.support.text import split_list

    return list(dict.fromkeys(item for text in texts or () for item in split_list(text)))


def _pairs(texts: Texts) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in _listed(texts):
        left, _, right = (part.strip() for part in text.rpartition("="))  # a SMILES string may hold = too
        if not (left and right):
            raise typer.BadParameter(f"{text} is not of the form NAME=VALUE")
        if pairs.setdefault(left, right) != right:
            raise typer.BadParameter(f"{left} is given two values")
    return pairs


def _numbers(texts: Texts) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in _pairs(texts).items()}
    except ValueError:
        raise typer.BadParameter("--target-band takes a fraction, as in O3=0.05") from None


_PARSERS: dict[str, Callable[[Texts], Any]] = {
    **dict.fromkeys(("vocs", "targets", "species", "keep", "formats"), _listed),
    **dict.fromkeys(("scenario", "scenarios"), _joined),
    "lumps": _pairs,
    "rename": _pairs,
    "emissions": _pairs,
    "bands": _numbers,
}


def _run(name: str, arguments: dict[str, Any]) -> None:
    """Call the function of that name in ``tropomech.commands``, and print what it has to say."""
    from scheme.support.jobs import workers
    from scheme.support.output import cannot_write, guarding_inputs
    from tropomech.commands.printout import Printout

    module, _, function = name.partition(".")
    options = {key: _PARSERS[key](value) if key in _PARSERS else value for key, value in arguments.items()}
    jobs, scheduler = options.pop("jobs", None), options.pop("scheduler", None)
    out = Printout(shlex.join(["tropomech", *sys.argv[1:]]))
    try:
        with workers(jobs, scheduler), guarding_inputs(), _progress() as out.progress:
            getattr(import_module(f"tropomech.commands.{module}"), function)(out, **options)
    finally:  # a note may explain an error
        for line in out.remarks():
            print(line, file=sys.stderr, flush=True)
    try:
        print(out.text, flush=True)
    except BrokenPipeError:
        raise  # typer ends quietly
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit would try again
        raise cannot_write("standard output", error) from None
    raise typer.Exit(0 if out.within_band else OUTSIDE_BAND)


@contextmanager
def _progress() -> Iterator[Callable[[str, int, int | None], None]]:
    """A bar on a terminal. A log gets a line now and then, to show that a long run is alive."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console, due = Console(stderr=True), FIRST_LOG_LINE
    columns = (TimeElapsedColumn(), BarColumn(), TextColumn("{task.description}", markup=False))
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("starting", total=None)

    def show(stage: str, done: int, total: int | None) -> None:
        nonlocal due
        bar.tasks[0].total = total
        bar.update(task, description=f"{stage} ({done:,} of {total:,})" if total else stage, completed=done)
        bar.tasks[0].finished_time = None  # the clock runs on through the stages
        if bar.disable and (seconds := bar.tasks[0].elapsed or 0) >= due:
            print(f"after {seconds / 60:.0f} min: {bar.tasks[0].description}", file=sys.stderr, flush=True)
            due = seconds + min(seconds, LONGEST_SILENCE)

    with bar if not bar.disable else nullcontext():
        yield show


def main() -> None:
    try:
        app(prog_name="tropomech")
    except Exception as error:
        from scheme.support.errors import ComputationError, InputError
        from scheme.support.output import NO_ROOM, cannot_write

        if os.environ.get("TROPOMECH_DEBUG"):
            raise
        if isinstance(error, OSError) and error.errno in NO_ROOM:  # outputs and scratch files name themselves
            error = cannot_write(error.filename or "the compiled kernels (set NUMBA_CACHE_DIR)", error)
        message = str(error)
        if isinstance(error, MemoryError):
            message = "out of memory"
        elif not isinstance(error, InputError | ComputationError):
            message = f"a fault in tropomech ({error!r}); set TROPOMECH_DEBUG=1 to see where"
        print(f"error: {' '.join(message.splitlines())}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


if __name__ == "__main__":
    main()
