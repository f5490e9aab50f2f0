"""A JSON or YAML file whose entries know their lines, and checks on their values."""

import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from scheme.support.errors import InputError

Entry = Mapping[str, Any]
_BRACES = re.compile(r'"(?:[^"\\]++|\\.)*+"|([{}])')


class Located(dict[str, Any]):
    path: Path
    line: int = 0


def load(path: Path, text: str) -> Entry:
    try:
        document = _json(path, text) if text.lstrip().startswith("{") else _yaml(path, text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError, TypeError) as error:
        raise InputError(f"{path}: not valid JSON or YAML: {' '.join(str(error).split())[:120]}") from None
    return document if isinstance(document, dict) else {}


def _json(path: Path, text: str) -> Any:
    closed: list[Located] = []  # in the order of their closing braces

    def keep(pairs: list[tuple[str, Any]]) -> Located:
        closed.append(Located(pairs))
        return closed[-1]

    document, entries = json.loads(text, object_pairs_hook=keep), iter(closed)
    opened, line, counted = [], 1, 0
    for brace in _BRACES.finditer(text):
        if brace[1] == "{":
            line, counted = line + text.count("\n", counted, brace.start()), brace.start()
            opened.append(line)
        elif brace[1]:
            own = next(entries)
            own.path, own.line = path, opened.pop()
    return document


def _yaml(path: Path, text: str) -> Any:
    from ruamel.yaml import YAML, YAMLError
    from ruamel.yaml.constructor import SafeConstructor

    class Constructor(SafeConstructor):
        pass

    def mapping(constructor: SafeConstructor, node: Any) -> Located:
        own = Located(constructor.construct_mapping(node, deep=True))
        own.path, own.line = path, node.start_mark.line + 1
        return own

    Constructor.add_constructor("tag:yaml.org,2002:map", mapping)
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = Constructor
    try:
        return reader.load(text)
    except YAMLError as error:
        raise ValueError(error) from None


def as_entry(value: Any) -> Entry:
    if not isinstance(value, dict) or not all(isinstance(key, str) for key in value):
        raise InputError("expected keys and values")
    if not all(isinstance(value.get(key, ""), str) for key in ("name", "species name", "type")):
        raise InputError("a name or a type is not text")
    return value


def as_number(value: Any, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise InputError(f"{key} must be given as a finite number")
    return float(value)


def as_list(entry: Entry, key: str) -> list[Any]:
    if not isinstance(values := entry.get(key) or [], list):
        raise InputError(f"{key} must be a list")
    return values


def check_keys(entry: Entry, known: Collection[str], title: str) -> None:
    """A key that starts with __ is a comment."""
    if unknown := [key for key in entry if key not in known and not key.startswith("__")]:
        raise InputError(f"the key {unknown[0][:60]} is not known in {title}")
