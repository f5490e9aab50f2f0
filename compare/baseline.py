"""A reference's results, stored so that later comparisons need not run it.

The file is a zip of ``manifest.json``, the scheme as ``scheme.mech``, Parquet tables, and the files
that its options name.
"""

import atexit
import io
import json
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from boxmodel import Scenario
from boxmodel.cautions import setup_warnings
from compare.budgets.families import family_budgets
from compare.experiment import opened
from compare.loading import (
    DEFAULT_SCENARIOS,
    alone,
    contents_of,
    existing_files,
    loader_for,
    unused_names,
)
from compare.matching.prepare import ScenarioSpec, SchemeSpec
from compare.results import Results
from reference_mechs.contents import Contents
from scheme import InputError, Scheme, read_scheme
from scheme.formats.mech import write_mech
from scheme.support.notes import listing
from scheme.support.output import (
    atomic_file,
    cannot_write,
    check_output,
    note_input,
    program_version,
    scratch_folder,
)
from scheme.support.progress import Progress, silent
from scheme.support.text import read_bytes

FORMAT, FORMAT_VERSION = "tropomech baseline", 1
SUFFIX = ".baseline"
MAX_UNPACKED = 16 * 2**30  # bytes
_MARKER, _CONTENTS = "results.parquet", "contents.json"
OPTIONS = ("mcm_version", "vapour_pressures", "species_table", "aliases", "lumps")  # that decide results


@dataclass(frozen=True)
class Baseline:
    scheme: Scheme  # as it was run
    scenarios: Sequence[Scenario]
    targets: Sequence[str]
    results: Results
    whole: bool = False  # no precursor was named, so candidates are not restricted either
    # Early baselines lack the inorganic chemistry that their scenarios left idle.
    whole_inorganic: bool = True
    options: Mapping[str, Any] = field(default_factory=dict)  # it was made with: the defaults for candidates
    uncut: Scheme | None = None  # the whole mechanism, as it was loaded
    contents: Contents | None = None  # of its files

    def check(self, scenarios: Sequence[Scenario], targets: Sequence[str]) -> None:
        """Refuse other scenarios or targets than those that the results belong to."""
        stored = {scenario.name: scenario.fingerprint for scenario in self.scenarios}
        asked = {scenario.name: scenario.fingerprint for scenario in scenarios}
        made = f"{self.scheme.name}: the baseline was made"
        again = "save it again, or leave the option out to use the baseline's"
        if sorted(stored.values()) != sorted(asked.values()):
            other = [n for n, f in asked.items() if f not in stored.values()]
            cause = f"{other[0]} is not as it was" if other else f"{len(stored)} of them, not {len(asked)}"
            raise InputError(f"{made} under other scenarios ({cause}): {again}")
        if set(targets) != set(self.targets):
            raise InputError(f"{made} for other targets ({','.join(self.targets)}): {again}")


def save_baseline(
    scheme: SchemeSpec,
    path: str | Path,
    *,
    vocs: Sequence[str] = (),
    scenarios: ScenarioSpec | None = None,
    targets: Sequence[str] | None = None,
    aliases: str | Path | None = None,
    lumps: Mapping[str, str] | None = None,
    progress: Progress = silent,
    **load_options: Any,
) -> list[str]:
    """Run a reference and store it with its results, for ``compare_schemes`` to take in its place.

    Parameters
    ----------
    scheme : Scheme, path or str
    path : path
        The file to write.
    vocs, scenarios, targets, aliases, lumps, load_options
        As in ``compare_schemes``. Options of ``read_config`` that only concern the verdict are not stored.

    Returns
    -------
    list of str
        The notes and warnings.

    Examples
    --------
    >>> notes = save_baseline(scheme, "ethane.baseline")
    >>> compare_schemes("ethane.baseline", scheme).within_band
    True
    """
    for option in ("band", "bands", "own_inorganic", "isopleths"):
        load_options.pop(option, None)
    parts = opened(DEFAULT_SCENARIOS if scenarios is None else scenarios, targets)
    inputs = existing_files(scheme, scenarios, aliases, *(name for part in parts for name in part.files))
    check_output(path, inputs=inputs)
    loader = loader_for([scheme], vocs, parts, aliases, lumps, load_options, progress)
    prepared, cases, experiment = alone(scheme, loader, parts, targets, usual_air=scenarios is None)
    found = experiment.run_reference(progress)
    stored = Baseline(
        experiment.reference,
        cases,
        experiment.wanted,
        found,
        prepared.whole,
        options={**load_options, "aliases": aliases, "lumps": lumps},
        uncut=prepared.uncut,
        contents=contents_of(scheme),
    )
    write_baseline(stored, path)
    absent = (
        [f"no scenario holds these precursors: {listing(experiment.absent)}"] if experiment.absent else []
    )
    return [*absent, *found.warnings, *unused_names(loader, prepared, []), *experiment.notes]


def write_baseline(baseline: Baseline, path: str | Path) -> None:
    options = {key: baseline.options[key] for key in OPTIONS if baseline.options.get(key)}
    files = {key: Path(options.pop(key)) for key in list(options) if _names_a_file(key, options[key])}
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "program_version": program_version(),
        "name": baseline.scheme.name,
        "targets": list(baseline.targets),
        "whole": baseline.whole,
        "options": options,
        "option_files": {key: file.name for key, file in files.items()},
        "warnings": list(baseline.results.warnings),
        "scenarios": [
            scenario.model_dump(mode="json", exclude_unset=True) for scenario in baseline.scenarios
        ],
    }
    tables = {
        _MARKER: pd.concat(baseline.results.ppb, names=["scenario name", "hour"]),
        "fluxes.parquet": pd.DataFrame({"ppb": baseline.results.fluxes}),
    }
    with atomic_file(path) as temporary, zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", json.dumps(manifest, indent=1))
        if baseline.contents:
            archive.writestr(_CONTENTS, TypeAdapter(Contents).dump_json(baseline.contents))
        for name, scheme in {"scheme.mech": baseline.scheme, "uncut.mech": baseline.uncut}.items():
            if scheme is not None:
                write_mech(scheme, mech := temporary.with_name(f"{temporary.stem}_.mech"))
                archive.write(mech, name)
        for key, file in files.items():
            archive.writestr(f"{key}/{file.name}", read_bytes(file))
        for name, table in tables.items():
            archive.writestr(name, table.to_parquet())


def _names_a_file(option: str, value: Any) -> bool:
    if option == "vapour_pressures":
        from scheme.volatility import method_named  # RDKit is slow to import

        return not method_named(value)
    return option in ("species_table", "aliases")


def is_baseline(path: str | Path) -> bool:
    """By its content, or by its extension, so that a damaged one is named as a baseline."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _MARKER in archive.namelist()
    except (OSError, ValueError, zipfile.BadZipFile):
        return str(path).lower().endswith(SUFFIX)


def read_baseline(path: str | Path) -> Baseline:
    note_input(path)
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive)
    except OSError as error:
        raise InputError(f"{path}: cannot read the baseline: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: the baseline is truncated or damaged") from None


def _read(archive: zipfile.ZipFile) -> Baseline:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError(f"a baseline may unpack to {MAX_UNPACKED // 2**30} GiB at most")
    manifest = json.loads(archive.read("manifest.json"))
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"the baseline has format version {manifest['format_version']}, from tropomech "
            f"{manifest['program_version']}; this version reads up to {FORMAT_VERSION}"
        )
    scheme = _scheme(archive, "scheme.mech")
    uncut = _scheme(archive, "uncut.mech") if "uncut.mech" in archive.namelist() else None
    options = manifest.get("options", {"vapour_pressures": scheme.provenance.vapour_pressures})
    options |= {k: _unpacked(archive, f"{k}/{name}") for k, name in manifest.get("option_files", {}).items()}
    series, fluxes = (pd.read_parquet(io.BytesIO(archive.read(n))) for n in (_MARKER, "fluxes.parquet"))
    scenarios = [Scenario.model_validate(values) for values in manifest["scenarios"]]
    ppb = {scenario.name: series.loc[scenario.name] for scenario in scenarios}
    flux = fluxes.ppb.to_numpy()
    warnings = manifest["warnings"] if "warnings" in manifest else setup_warnings(scheme, scenarios)
    results = Results(ppb, {}, flux, family_budgets(scheme, flux), warnings)
    options = {key: options[key] for key in OPTIONS if options.get(key)}
    contents = None
    if _CONTENTS in archive.namelist():
        contents = TypeAdapter(Contents).validate_json(archive.read(_CONTENTS))
    targets, whole, whole_inorganic = manifest["targets"], manifest["whole"], "warnings" in manifest
    return Baseline(scheme, scenarios, targets, results, whole, whole_inorganic, options, uncut, contents)


def _scheme(archive: zipfile.ZipFile, name: str) -> Scheme:
    with scratch_folder(name) as folder:
        return read_scheme(archive.extract(name, folder))


def _unpacked(archive: zipfile.ZipFile, name: str) -> Path:
    """A copy for the readers, which take files. It lasts until the program ends."""
    folder = "the temporary folder"
    try:
        folder = tempfile.mkdtemp(prefix="baseline-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return Path(archive.extract(name, folder))
    except OSError as error:
        raise cannot_write(Path(folder, name), error) from None
