"""From a user's options to a Protocol."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from generator.channels import by_partner, through_room
from generator.chemistry import reactions
from generator.measured import Measured, read_measured
from generator.molecules.smiles import write_smiles
from generator.parameters import DATA, Numbers, built_in, overridden
from generator.protocol import Protocol
from scheme import InputError, Photolysis
from scheme.photolysis import mcm_photolysis
from scheme.support.errors import did_you_mean
from scheme.support.text import sha256


class Files(NamedTuple):
    """A protocol's files in data/. Each replaces entries of those before it."""

    numbers: tuple[str, ...]  # .toml
    evaluated: tuple[str, ...]  # .csv, as are the next
    fixed: tuple[str, ...] = ()  # reactions that are part of the rules


PROTOCOLS = {
    "explicit": Files(("explicit",), ("measured",)),
    "modern": Files(("explicit", "modern", "short"), ("measured", "revised", "modern", "short")),
    "mcm-like": Files(("explicit", "mcm-like"), ("measured", "revised"), ("mcm-like",)),
}

File = str | PathLike[str] | None


def make_protocol(
    name: str = "explicit",
    min_branch: float = 0.0,
    parameters: File = None,
    measured: File = None,
    estimates_only: bool = False,
    methane: bool = True,
) -> Protocol:
    """``estimates_only`` leaves out the built-in measured tables; ``methane`` is for the one-carbon table."""
    if name not in PROTOCOLS:
        raise InputError(f"no protocol named {name}{did_you_mean(name, PROTOCOLS)}")
    if not 0 <= min_branch < 1:
        raise InputError(f"--min-branch is a fraction from 0 to below 1, such as 0.05, not {min_branch:g}")
    files, evaluated, fixed = PROTOCOLS[name]
    tables = ["methane"] * methane + [*evaluated] * (not estimates_only) + [*fixed]
    if parameters is None and measured is None:
        return _built_in(name, min_branch, *tables)
    numbers = built_in(*files)
    if parameters is not None:
        numbers = overridden(numbers, Path(parameters))
    paths = [DATA / f"{table}.csv" for table in tables]
    if measured is not None:
        paths.append(Path(measured))
    protocol = _protocol(name, numbers, min_branch, paths, parameters)
    own = [Path(file) for file in (parameters, measured) if file is not None]
    protocol = replace(protocol, inputs={file.name: sha256(file) for file in own})
    return protocol if measured is None else replace(protocol, notes=_idle_rows(Path(measured), protocol))


@contextmanager
def blaming_overrides(protocol: Protocol) -> Iterator[None]:
    """Numbers that pass one by one can still divide by zero, or send a radical round in a circle."""
    try:
        yield
    except (ArithmeticError, RecursionError) as error:
        if not protocol.inputs:
            raise
        raise InputError(
            f"{', '.join(protocol.inputs)}: the rules cannot work with these values: {error}"
        ) from None


def _idle_rows(path: Path, protocol: Protocol) -> tuple[str, ...]:
    """A note on the rates that no reaction takes up."""
    with blaming_overrides(protocol):
        idle = [
            f"{write_smiles(mol)} + {partner}"
            for mol, rows in read_measured(path, protocol.lights).items()
            for partner in sorted(set(rows) - set(by_partner(reactions(mol, protocol))))
            if rows[partner][0].term != through_room(0.0)
        ]
    if not idle:
        return ()
    cause = "no rule gives their products, or the protocol leaves them out"
    return (f"{path.name}: {len(idle)} measured reactions are not used, such as {idle[0]}: {cause}.",)


@cache
def _built_in(name: str, min_branch: float, *tables: str) -> Protocol:
    return _protocol(
        name, built_in(*PROTOCOLS[name].numbers), min_branch, [DATA / f"{t}.csv" for t in tables], name
    )


def _protocol(name: str, numbers: Numbers, min_branch: float, tables: list[Path], where: File) -> Protocol:
    """A later table's rows replace all earlier ones of their molecule and partner."""
    lights = _lights(numbers, where)
    measured: Measured = {}
    for table in tables:
        for mol, rows in read_measured(table, lights).items():
            measured[mol] = measured.get(mol, {}) | rows
    return Protocol(name, numbers, lights, measured, min_branch)


def _lights(numbers: Numbers, where: File) -> dict[str, Photolysis]:
    version = numbers["photolysis"]["mcm_version"]
    lights = mcm_photolysis(version)
    for name, (light, multiplier) in numbers["photolysis"]["frequencies"].items():
        unused = name.startswith("nitrooxy_ketone") and not numbers["photolysis"]["nitrooxy_carbonyls"]
        if light not in lights and multiplier and not unused:
            raise InputError(
                f"{where}: photolysis.frequencies.{name} needs {light}, which MCM v{version} lacks"
            )
    return lights
