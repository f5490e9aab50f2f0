"""The files that a comparison writes."""

import hashlib
import json
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from compare.findings import Candidate, Findings
from compare.report import conditions, figures, html, junit, markdown, wording
from scheme.support.output import atomic_folder, program_version, stale_outputs
from scheme.support.tables import write_csv
from scheme.support.text import sha256

FORMAT_VERSION = 1
_TABLES = ("deviations", "changes", "matches", "measurements")
FILES = ("report.html", "report.md", "report.json", "junit.xml", *(f"{name}.csv" for name in _TABLES))
BESIDE = (f"{figures.FOLDER}/*.svg", conditions.SCENARIO)  # patterns of what goes with any report
JSON_CHANGES = 200  # organic changes; changes.csv has more


def write_reports(comparison: Findings, folder: str | Path, command: str = "") -> list[str]:
    hashes = input_hashes(comparison)
    tests = {c.name: c.changes for c in comparison.candidates if c.review}
    findings = [text for c in comparison.candidates if c.review for text in wording.brought_in(c.review)]
    texts = {
        "report.md": markdown.render(comparison),
        "junit.xml": junit.render(comparison.verdicts, [*findings, *comparison.warnings], tests),
    }
    earlier = [] if comparison.measured else ["measurements.csv"]
    if _holds_a_reduction(Path(folder), comparison):
        earlier += ["reduced.*", "species_map.csv", "emission_map.csv"]
    tables = {n: getattr(comparison, n) for n in _TABLES if n != "measurements" or comparison.measured}
    content = _as_json(comparison, command, hashes)
    rerun = conditions.on_worst(shlex.split(command), Path(folder)) if command else ""

    def page(stage: Path) -> str:
        content["rerun_worst"] = rerun if conditions.write_worst(comparison.verdicts, stage) else ""
        return html.render(comparison, provenance(command, hashes), rerun)

    return write_folder(folder, page, texts, content, tables, earlier, comparison.inputs)


def provenance(command: str, hashes: Mapping[str, str]) -> dict[str, str]:
    return ({"Command": command} if command else {}) | {f"SHA-256 of {n}": h for n, h in hashes.items()}


def write_folder(
    folder: str | Path,
    page: Callable[[Path], str],
    texts: Mapping[str, str],
    content: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    earlier: Iterable[str],
    inputs: Sequence[Path],
) -> list[str]:
    """All or none, with ``content`` as report.json. Returns a note on what is left of ``earlier`` files.

    ``page`` gives report.html, and is told the folder for any files that go with it.
    """
    with atomic_folder(folder, inputs) as stage:
        with figures.saved_in(stage):
            texts = {**texts, "report.html": page(stage)}
        content = {"format_version": FORMAT_VERSION, "program_version": program_version(), **content}
        texts |= {"report.json": json.dumps(content, indent=1, allow_nan=False) + "\n"}
        for name, text in texts.items():
            (stage / name).write_text(text, encoding="utf-8", errors="replace")
        for name, table in tables.items():
            write_csv(table, stage / f"{name}.csv")
        written = [str(path.relative_to(stage)) for path in stage.rglob("*")]
    return stale_outputs(Path(folder), [*earlier, *BESIDE], written, inputs)


def _holds_a_reduction(folder: Path, comparison: Findings) -> bool:
    """One whose report is about to be replaced, and that is not what is being compared."""
    compared = any(
        path.resolve().parent == folder.resolve() and path.stem == "reduced" for path in comparison.inputs
    )
    return (folder / "species_map.csv").exists() and not compared


def input_hashes(comparison: Findings) -> dict[str, str]:
    """Of each file as it was read, of each scheme as it was run, and of each scenario's values."""
    hashes = {}
    for scheme in (comparison.reference, *(candidate.scheme for candidate in comparison.candidates)):
        for name, digest in scheme.provenance.inputs.items():
            hashes[name if name == scheme.name else f"{name}, for {scheme.name}"] = digest
        hashes[f"{scheme.name} as it was run"] = scheme.fingerprint
    files = {str(path): sha256(path) for path in comparison.inputs if path.is_file()}
    hashes |= {name: digest for name, digest in files.items() if digest not in hashes.values()}
    prints = [scenario.fingerprint for scenario in comparison.scenarios]
    return hashes | {"the scenarios' values": hashlib.sha256("".join(prints).encode()).hexdigest()}


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _as_json(comparison: Findings, command: str, hashes: dict[str, str]) -> dict[str, Any]:
    reference, bands = comparison.reference, comparison.verdicts[0].bands
    return {
        "command": command,
        "within_band": comparison.within_band,
        "verdict": comparison.headline,
        "band": bands.default,
        "bands": dict(bands.by_target),
        "own_inorganic": comparison.own_inorganic,
        "reference": {
            "name": reference.name,
            "species": reference.n_species,
            "reactions": reference.n_reactions,
        },
        "scenarios": [scenario.name for scenario in comparison.scenarios],
        "candidates": [_candidate(candidate) for candidate in comparison.candidates],
        "measurements": records(comparison.measurements),
        "warnings": comparison.warnings,
        "notes": list(comparison.notes),
        "aerosol": [aerosol.summary() for aerosol in comparison.aerosol],
        "budgets": records(comparison.budgets),
        "isopleths": {name: _grid(table) for name, table in comparison.isopleths.items()},
        "inputs": hashes,
    }


def _candidate(candidate: Candidate) -> dict[str, Any]:
    organic, review = candidate.changes.part == "organic", candidate.review
    return {
        **candidate.verdict.summary(),
        "same_mechanism": review is not None,
        "species_outside": list(candidate.verdict.species_outside),
        "findings": records(review.findings) if review else [],
        "made_scenarios": [
            s.model_dump(mode="json", exclude_unset=True) for s in (review.made if review else ())
        ],
        "weakest": conditions.weakest_runs(candidate.verdict),
        "errs_in": conditions.errs_in(candidate.verdict),
        "masked": len(candidate.masked),
        "counts": dict(candidate.counts),
        "changes": records(candidate.changes[~organic | (organic.cumsum() <= JSON_CHANGES)]),
        "matches": records(candidate.matches),
        "attribution": records(candidate.attribution),
        "remedies": candidate.remedies and candidate.remedies.summary(),
    }


def _grid(table: pd.DataFrame) -> dict[str, Any]:
    ozone = [list(row.values()) for row in records(table)]
    return {"nox": table.index.tolist(), "voc": table.columns.tolist(), "peak_o3": ozone}
