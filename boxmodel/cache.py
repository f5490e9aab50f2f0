"""Finished work on disk, by a hash of all that decides it. The cache may be deleted at any time."""

import hashlib
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from boxmodel.conditions.scenario import Scenario
from boxmodel.solver.processes import deposited_share
from scheme import InputError, Scheme
from scheme.support.authorship import RECORDS
from scheme.support.authorship import cache_folder as folder
from scheme.support.output import atomic_file, program_version

MAX_BYTES = 4 * 2**30
MAX_RECORDS = 20_000  # of outputs, each in a small file
SMALLEST_SCHEME = 5000  # terms; a smaller scheme runs about as fast as its results load


@cache
def source_hash(package: Path) -> str:
    """A changed program must not be handed the results of the old one, whatever its version says."""
    files = sorted([*package.rglob("*.py"), *package.rglob("*.csv")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def key(scheme: Scheme, scenarios: list[Scenario], *options: object) -> str:
    return keys(scheme, [scenarios], *options)[0]


def keys(scheme: Scheme, groups: list[list[Scenario]], *options: object) -> list[str]:
    """One for each group of scenarios. What they share is hashed once."""
    depositing = [any(scenario.deposition_per_day for scenario in group) for group in groups]
    shares = hashlib.sha256(deposited_share(scheme).tobytes()).hexdigest() if any(depositing) else None
    here = Path(__file__).parent
    program = source_hash(here), program_version()
    inputs = (
        scheme.fingerprint,
        scheme.emission_map,
        scheme.emitted,
        scheme.provenance.renamed,
        _volatility_hash(scheme) if any(s.organic_aerosol is not None for g in groups for s in g) else None,
    )
    common = hashlib.sha256(repr((program, inputs, options)).encode()).hexdigest()
    each = zip(groups, depositing, strict=True)
    texts = (repr((common, [s.fingerprint for s in group], deposits and shares)) for group, deposits in each)
    return [hashlib.sha256(text.encode()).hexdigest() for text in texts]


def _volatility_hash(scheme: Scheme) -> str:
    from scheme.volatility import volatility  # RDKit is slow to import

    return hashlib.sha256(np.array(volatility(scheme)).tobytes()).hexdigest()


def get(name: str) -> dict[str, np.ndarray] | None:
    """The arrays stored under ``name``. A missing or damaged entry is no error, nor is an empty name."""
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
        if name:
            path = folder() / f"{name}.npz"
            with np.load(path) as stored:
                arrays = dict(stored)
            path.touch()
            return arrays
    return None


def put(name: str, arrays: dict[str, np.ndarray]) -> None:
    """Store if the disk allows. An empty name stores nothing."""
    with suppress(OSError, InputError):
        if not name:
            return
        folder().mkdir(parents=True, exist_ok=True)
        with atomic_file(folder() / f"{name}.npz") as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)


def trim() -> None:
    """Drop the entries unused for longest until the rest fit."""
    with suppress(OSError):
        if len(records := list((folder() / RECORDS).iterdir())) > MAX_RECORDS:
            for path in sorted(records, key=lambda path: path.stat().st_mtime)[:-MAX_RECORDS]:
                path.unlink()
    with suppress(OSError):
        total = 0
        entries = [(path.stat(), path) for path in folder().glob("[0-9a-f]" * 64 + ".npz")]
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total += status.st_size
            if total > MAX_BYTES:
                path.unlink()
