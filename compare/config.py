"""What to compare and how strictly, from arguments or from a project's TOML file."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scheme import InputError
from scheme.support.errors import did_you_mean
from scheme.support.text import read_text, split_list

# Key in the file: (argument of compare_schemes, what it must be).
_KEYS = {
    "band": ("band", "a number"),
    "bands": ("bands", "a table of numbers"),
    "targets": ("targets", "a list of names"),
    "voc": ("vocs", "a list of names"),
    "vocs": ("vocs", "a list of names"),
    "scenario": ("scenarios", "a name"),
    "scenarios": ("scenarios", "a name"),
    "aliases": ("aliases", "a name"),
    "map": ("lumps", "a table of names"),
    "own_inorganic": ("own_inorganic", "true or false"),
    "isopleths": ("isopleths", "true or false"),
}


def read_config(path: str | Path) -> dict[str, Any]:
    """Keyword arguments for ``compare_schemes``, from a TOML file or a ``[tool.tropomech]`` table in one.

    Paths in the file are relative to the file.
    """
    path = Path(path)
    try:
        values = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not TOML: {error}") from None
    if isinstance(values.get("tool"), dict) or path.name == "pyproject.toml":
        values = values.get("tool", {}).get("tropomech")
        if not isinstance(values, dict):
            raise InputError(f"{path}: there is no table [tool.tropomech]")
    settings = {}
    for key, value in values.items():
        if key.lower() not in _KEYS:
            raise InputError(f"{path}: unknown key {key}{did_you_mean(key, _KEYS)}")
        argument, kind = _KEYS[key.lower()]
        if kind == "a list of names" and isinstance(value, str):
            value = split_list(value)
        if not _is(kind, value):
            raise InputError(f"{path}: {key} must be {kind}")
        if argument in settings:
            raise InputError(f"{path}: {key} is given twice, in different letter case or spelling")
        beside = argument in ("scenarios", "aliases") and (path.parent / value).exists()
        settings[argument] = path.parent / value if beside else value
    return settings


def _is(kind: str, value: object) -> bool:
    if kind.startswith("a table"):
        each = "a number" if kind.endswith("numbers") else "a name"
        return isinstance(value, Mapping) and all(_is(each, item) for item in value.values())
    if kind.startswith("a list"):
        return isinstance(value, list) and all(_is("a name", item) for item in value)
    return type(value) in {"a number": (int, float), "a name": (str,), "true or false": (bool,)}[kind]
