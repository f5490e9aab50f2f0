"""A reference's results, stored so that later comparisons need not run it.

The file is a zip of ``manifest.json``, the scheme as ``scheme.mech``, and Parquet tables.
"""

import io
import json
import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from boxmodel import Scenario
from boxmodel.cautions import setup_warnings
from compare.budgets.families import family_budgets
from compare.results import Results
from scheme import InputError, Scheme, read_scheme, write_scheme
from scheme.support.output import atomic_file, program_version

FORMAT, FORMAT_VERSION = "tropomech baseline", 1
SUFFIX = ".baseline"
MAX_UNPACKED = 16 * 2**30  # bytes
_MARKER = "results.parquet"


@dataclass(frozen=True)
class Baseline:
    scheme: Scheme  # as it was run
    scenarios: Sequence[Scenario]
    targets: Sequence[str]
    results: Results
    whole: bool = False  # no precursor was named, so candidates are not restricted either
    whole_inorganic: bool = (
        True  # early baselines lack the inorganic chemistry that their scenarios left idle
    )

    def check(self, scenarios: Sequence[Scenario], targets: Sequence[str]) -> None:
        """Refuse other scenarios or targets than those that the results belong to."""
        stored = {scenario.name: scenario.fingerprint for scenario in self.scenarios}
        asked = {scenario.name: scenario.fingerprint for scenario in scenarios}
        again = "save it again, or leave the option out to use the baseline's"
        if sorted(stored.values()) != sorted(asked.values()):
            other = [n for n, f in asked.items() if f not in stored.values()]
            cause = f"{other[0]} is not as it was" if other else f"{len(stored)} of them, not {len(asked)}"
            raise InputError(
                f"{self.scheme.name}: the baseline was made under other scenarios ({cause}): {again}"
            )
        if set(targets) != set(self.targets):
            made = ",".join(self.targets)
            raise InputError(f"{self.scheme.name}: the baseline was made for other targets ({made}): {again}")


def write_baseline(baseline: Baseline, path: str | Path) -> None:
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "program_version": program_version(),
        "name": baseline.scheme.name,
        "targets": list(baseline.targets),
        "whole": baseline.whole,
        "warnings": list(baseline.results.warnings),
        "scenarios": [
            scenario.model_dump(mode="json", exclude_unset=True) for scenario in baseline.scenarios
        ],
    }
    tables = {
        _MARKER: pd.concat(baseline.results.ppb, names=["scenario name", "hour"]),
        "fluxes.parquet": pd.DataFrame({"ppb": baseline.results.fluxes}),
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        atomic_file(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        archive.writestr("manifest.json", json.dumps(manifest, indent=1))
        write_scheme(baseline.scheme, Path(folder, "scheme.mech"))
        archive.write(Path(folder, "scheme.mech"), "scheme.mech")
        for name, table in tables.items():
            archive.writestr(name, table.to_parquet())


def is_baseline(path: str | Path) -> bool:
    """By its content, or by its extension, so that a damaged one is named as a baseline."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _MARKER in archive.namelist()
    except (OSError, ValueError, zipfile.BadZipFile):
        return str(path).lower().endswith(SUFFIX)


def read_baseline(path: str | Path) -> Baseline:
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
    with tempfile.TemporaryDirectory() as folder:
        scheme = read_scheme(archive.extract("scheme.mech", folder))
    series, fluxes = (pd.read_parquet(io.BytesIO(archive.read(n))) for n in (_MARKER, "fluxes.parquet"))
    scenarios = [Scenario.model_validate(values) for values in manifest["scenarios"]]
    ppb = {scenario.name: series.loc[scenario.name] for scenario in scenarios}
    flux = fluxes.ppb.to_numpy()
    warnings = manifest["warnings"] if "warnings" in manifest else setup_warnings(scheme, scenarios)
    results = Results(ppb, {}, flux, family_budgets(scheme, flux), warnings)
    return Baseline(
        scheme, scenarios, manifest["targets"], results, manifest["whole"], "warnings" in manifest
    )
