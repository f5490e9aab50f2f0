"""``generate``, ``explain``, ``info``, ``convert`` and ``apply``: the commands that reduce nothing."""

import json
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from reference_mechs import generate_scheme, lint, load_scheme
from reference_mechs.lending import core_notes
from scheme import InputError, Scheme, describe, write_scheme
from scheme.checks import rate_warnings
from scheme.formats.writing import check_scheme_output
from scheme.support.notes import listing
from scheme.support.output import atomic_file, atomic_folder, check_output
from scheme.support.tables import write_csv
from tropomech.commands.printout import Printout, given

FINDINGS_SHOWN = 10  # of each kind


def generate(
    out: Printout, vocs: Sequence[str], output: Path, protocol: str, mixture: Path | None, **options: Any
) -> None:
    check_scheme_output(output)
    if not mixture:
        return _write(out, generate_scheme(vocs, protocol, progress=out.progress, **options), output, ())
    if vocs:
        raise InputError("--mixture names the VOCs, so name no others")
    from reference_mechs.mixtures import load_mixture  # RDKit is slow to import

    mixed, fates = load_mixture(mixture, f"{protocol}:"), output.with_name(f"{output.stem}_emission_map.csv")
    check_output(fates)
    scheme = load_scheme(f"{protocol}:", progress=out.progress, mixture=mixed, **options)
    _write(out, scheme, output, ())
    if mixed.rows is not None:
        with atomic_file(fates) as temporary:
            write_csv(mixed.emission_map(scheme), temporary)
        out.text += f", and the fate of each row to {fates}"


def convert(
    out: Printout,
    spec: str,
    output: Path,
    formats: Sequence[str],
    host: Path | None,
    keep: Sequence[str],
    reference: str | None = None,
    scenarios: str = "",
    targets: Sequence[str] = (),
    band: float | None = None,
    **options: Any,
) -> None:
    """Several formats get a folder each."""
    if host and formats:
        raise InputError("--host and --format exclude each other: the host's files decide the format")
    if keep and not host:
        raise InputError("--keep names species of the host, so it needs --host")
    scoring = given(scenarios=scenarios, targets=targets, band=band)
    if host:
        return _graft(out, spec, output, host, keep, reference, scoring, options)
    if reference or scoring:
        raise InputError("--reference, --scenarios, --targets and --band score a graft, so they need --host")
    if len(formats) > 1:
        for name in formats:
            check_scheme_output(output / _place(name), name)
    else:
        check_scheme_output(output, *formats)
    _write(out, load_scheme(spec, own_inorganic=True, progress=out.progress, **options), output, formats)


def _place(format: str) -> str:
    return "scheme.mech" if format == "mech" else format


def _graft(
    out: Printout,
    spec: str,
    output: Path,
    path: Path,
    keep: Sequence[str],
    reference: str | None,
    scoring: dict[str, Any],
    options: dict[str, Any],
) -> None:
    """A reduced graft is scored in this host, if its full chemistry is at hand."""
    from compare.report.conditions import FOLDER as WORST
    from reducer.graft.grafting import FOLDER, check_folder, graft_scheme
    from reducer.graft.porting import rescored
    from scheme.reading import open_host

    check_folder(output, host := open_host(path))
    scheme = load_scheme(spec, own_inorganic=True, progress=out.progress, **({} if reference else options))
    was_graft = bool(scheme.provenance.reduced_from and scheme.provenance.host)
    if reference:
        full = load_scheme(reference, own_inorganic=True, progress=out.progress, **options)
    elif was_graft and (beside := Path(spec).parent / WORST / "reference.mech").is_file():
        full = load_scheme(beside, options["vocs"], own_inorganic=True)
    elif scoring:
        raise InputError(f"{spec}: to score it, name the full chemistry with --reference")
    else:
        full = None
    out.note(scheme.provenance.notes, rate_warnings(scheme))
    graft = graft_scheme(scheme, host, keep)
    headline = f"{graft.headline}."
    if full is not None:
        found = rescored(graft, full, keep, progress=out.progress, **scoring)
        headline, out.within_band = f"{headline} {found.sentence}", found.verdict.within_band
    elif was_graft:
        unscored = "It is NOT SCORED in this host; name the full chemistry with --reference."
        headline = f"{headline} {unscored}"
    out.note([*graft.notes, *graft.write(output, verdict=headline)])
    out.keep_notes(output)
    out.text = f"{headline}\nFiles, and how to apply them: {output / FOLDER / 'README.md'}"


def apply(
    out: Printout,
    graft: Path,
    source: Path,
    runs: Sequence[Path] | None,
    emissions: Mapping[str, str],
    undo: bool,
    dry_run: bool,
) -> None:
    from scheme.hosts.applying import apply_graft

    done = apply_graft(graft, source, runs or (), emissions, undo, dry_run)
    out.note(done.notes)
    if not done.changed:
        out.text = f"Nothing to change: the graft is {'not applied there' if undo else 'applied already'}."
        return
    if dry_run:
        out.text = "\n".join(["Would change:", *(f"  {path}" for path in done.changed)])
        return
    lines, left = [], list(done.changed)
    for folder in (*(runs or ()), source):  # a run directory may lie within the source
        if own := [path for path in left if path.resolve().is_relative_to(folder.resolve())]:
            lines.append(f"Changed in {folder}: {listing(dict.fromkeys(path.name for path in own))}")
            left = [path for path in left if path not in own]
    lines += [f"Changed: {path}" for path in left]
    folders = {"SOURCE": source, **({"RUN": runs[0]} if runs else {})}
    settings = " ".join(f"{name}={shlex.quote(str(path.resolve()))}" for name, path in folders.items())
    lines += ["Now rebuild the model:", *(f"  {line}" for line in (settings, *done.commands))]
    out.text = "\n".join(lines)


def _write(out: Printout, scheme: Scheme, output: Path, formats: Sequence[str]) -> None:
    out.note(scheme.provenance.notes, rate_warnings(scheme))
    out.note(core_notes(scheme))
    if not scheme.n_reactions:
        raise InputError(f"{scheme.name}: has no reactions to write")
    if len(formats) > 1:
        with atomic_folder(output) as stage:
            for name in formats:
                out.note(write_scheme(scheme, stage / _place(name), name))
    else:
        out.note(write_scheme(scheme, output, *formats))
    out.keep_notes(output)
    out.text = f"{scheme.n_species:,} species and {scheme.n_reactions:,} reactions written to {output}"


def explain(out: Printout, vocs: Sequence[str], as_json: bool, protocol: str, **options: Any) -> None:
    import generator

    if not as_json:
        table = generator.explain(vocs, protocol, **options)
        out.note(table.attrs["notes"])
        out.text = "\n".join(_first_steps(table))
        return
    rates = generator.rate_constants(vocs, protocol, **options)
    out.note(note for note in rates.pop("note") if isinstance(note, str) and note)
    out.text = json.dumps(rates.astype(object).where(rates.notna(), None).to_dict("records"), indent=1)


def _first_steps(table: pd.DataFrame) -> Iterator[str]:
    for (voc, smiles), rows in table.groupby(["voc", "smiles"], sort=False):
        yield f"{voc}  {smiles}"
        for row in rows.itertuples():
            yield f"  {row.partner:<5} {row.k298:9.3g} {row.unit} {row.share:6.1%}  -> {row.products}"
            yield f"        {row.rule}"


def info(out: Printout, spec: str, as_json: bool, **options: Any) -> None:
    scheme = load_scheme(spec, own_inorganic=True, progress=out.progress, **options)
    facts, findings = describe(scheme), lint(scheme, None if options.get("vocs") else spec)
    facts["notes"] = [*facts.get("notes", []), *core_notes(scheme)]
    if as_json:
        out.text = json.dumps(facts | {"findings": findings.to_dict("records")}, indent=1)
    else:
        out.text = "\n".join(_summary(facts, findings))


def _summary(facts: dict[str, Any], findings: pd.DataFrame) -> Iterator[str]:
    brief = {key: value for key, value in facts.items() if key != "host_frequencies"}  # a note has them
    if left_out := len(facts.get("left_out", ())):
        brief["left_out"] = f"{left_out} more reaction{'s' if left_out > 1 else ''}, which the notes name"
    for key, value in brief.items():
        parts = [f"{k} {v}" for k, v in value.items()] if isinstance(value, dict) else value
        separator = "\n" + " " * 24 if key == "notes" else ", "
        if parts:
            yield f"{key.replace('_', ' '):<24}{separator.join(parts) if isinstance(parts, list) else parts}"
    for check, rows in findings.groupby("check", sort=False):
        yield f"\n{check}: {len(rows)}" + (" (--json lists all)" if len(rows) > FINDINGS_SHOWN else "")
        for row in rows.head(FINDINGS_SHOWN).itertuples():
            yield f"  {row.subject}: {row.detail}" + (f" ({row.source})" if row.source else "")
