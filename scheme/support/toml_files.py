"""Reading a TOML file into a pydantic model, with errors that name the file, the line and the cause."""

import re
import tomllib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from scheme.support.errors import InputError, did_you_mean
from scheme.support.text import read_text

Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        if not (place := re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))):
            raise InputError(f"{path}: not TOML: {error}") from None
    line = text.split("\n")[int(place[2]) - 1]
    hint = " (write decimals with a point)" if re.search(r"=\s*-?\d+,\d", line) else ""
    raise InputError(f"{path}:{place[2]}: not TOML: {place[1]}: {line.strip()[:60]!r}{hint}")


def respelt(table: Any, path: Path, spelling: Callable[[str], str] = str.lower) -> Any:
    """A table with its keys in one spelling. Any other value is left for its model to refuse."""
    if not isinstance(table, dict):
        return table
    if twice := [key for key, count in Counter(map(spelling, table)).items() if count > 1]:
        raise InputError(f"{path}: {twice[0]} is given twice, in different letter case or spelling")
    return {spelling(key): value for key, value in table.items()}


def validated(
    model: type[Model], values: Any, path: Path, advice: Mapping[str, str] | None = None, context: Any = None
) -> Model:
    """``advice`` is by pattern, for unknown keys whose nearest spelling would mislead."""
    try:
        return model.model_validate(values, context=context)
    except ValidationError as failure:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    if isinstance(cause := error.get("ctx", {}).get("error"), InputError):  # in a file that this one names
        raise cause
    keys = [key for key in error["loc"] if isinstance(key, str) and key not in ("int", "float")]
    known = _keys_in(model, keys[:-1])
    if error["type"] == "extra_forbidden":
        hints = (f": {text}" for key, text in (advice or {}).items() if re.fullmatch(key, keys[-1]))
        cause = f"unknown key {'.'.join(keys)}{next(hints, '') or did_you_mean(keys[-1], known)}"
    elif error["type"] == "missing":
        cause = f"{'.'.join(keys)} is missing" + (" a value" if len(keys) < len(error["loc"]) else "")
    else:
        message = "must be a table" if error["type"] == "model_type" else error["msg"]
        cause = ": ".join(filter(None, [".".join(keys), message.removeprefix("Value error, ")]))
        if not known and keys[-1].lower() in model.model_fields:
            cause += f" (put {keys[-1]} above the first table)"
    raise InputError(f"{place_of(keys, path)}: {cause}")


def _keys_in(model: type[BaseModel], titles: Sequence[str]) -> list[str]:
    """The keys that the table under these nested titles may have. A table of any names has none."""
    if not titles:
        return list(model.model_fields)
    kind = model.model_fields[titles[0]].annotation if titles[0] in model.model_fields else None
    inner = [table for table in (kind, *get_args(kind)) if hasattr(table, "model_fields")]
    return _keys_in(inner[0], titles[1:]) if inner else []  # type: ignore[arg-type]


def place_of(keys: Sequence[str], path: Path) -> str:
    """The file and, if it can be found, the line of a nested key. The TOML parser keeps no positions."""
    text, position = read_text(path), None
    for key in keys:
        pattern = re.compile(rf"""^[ \t]*\[*[ \t]*["']?{re.escape(key)}["']?[ \t]*[\]=.]""", re.M | re.I)
        if found := pattern.search(text, position or 0):
            position = found.start()
    return str(path) if position is None else f"{path}:{text.count(chr(10), 0, position) + 1}"
