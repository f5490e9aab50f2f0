"""The protocols' numbers: TOML files in data/, and a user's file laid over them."""

import math
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from generator.channels import through_room
from scheme import InputError, Law, Term
from scheme.support.errors import did_you_mean
from scheme.support.text import read_text

DATA = Path(__file__).parent / "data"

Numbers = dict[str, Any]

_PREFACTORS = {"a", "a300", "k298"}
# Only these sections hold numbers that may be negative, and only these keys must lie from 0 to 1.
_SIGNED: tuple[str, ...] = (
    "aromatics.intercept",
    "aromatics.slope",
    "aromatics.sigma",
    "decomposition",
    "nitrate_yield.m",
)
_SIGNED += ("ozonides.substituents",)
_FRACTIONS = (
    *("share", "beta", "four_ring_opening", "dicarbonyl", "furanone", "catechol"),
    *("HO2_formate", "acyl_HO2_acid", "allylic_nitrate", "routes", "dicarbonyls", "broadening"),
    *("acyl_HO2_OH", "Z_vinyl", "molecular", "methyl_molecular", "min_yield", "bicyclic_share"),
)
_FRACTION_SECTIONS = ("criegee", "radicals", "nitrate_yield.factors", "adducts", "ro2_ho2", "ro2_nitrates")
_ANY_LENGTH = ("no3_abstraction", "ozonolysis.dicarbonyl[", "criegee.larger_OH")


def built_in(*names: str) -> Numbers:
    """The files of data/, each laid over those before it, less the entries that it lists as ``unused``."""
    numbers: Numbers = {}
    for name in names:
        numbers = _update(numbers, _with_terms(tomllib.loads(read_text(DATA / f"{name}.toml")), name))
        for key in numbers.pop("unused", ()):
            *sections, entry = key.split(".")
            del reduce(getitem, sections, numbers)[entry]
    return numbers


def overridden(numbers: Numbers, path: Path) -> Numbers:
    """With the entries of a user's file, which must have the names and shapes of those they replace."""
    try:
        changes = _with_terms(tomllib.loads(read_text(path)), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    _check(numbers, changes, path, "")
    for section, entries in changes.items():
        if "source" in numbers[section] and "source" not in entries:
            entries["source"] = f"{numbers[section]['source']}, changed by {path.name}"
    return _update(numbers, changes)


def _update(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _update(old.get(key), value) for key, value in new.items()}
    return new


def _with_terms(value: Any, where: str) -> Any:
    if isinstance(value, list):
        return [_with_terms(item, where) for item in value]
    if not isinstance(value, dict):
        return value
    if _PREFACTORS & set(value):
        return _term(value, where)
    return {key: _with_terms(item, where) for key, item in value.items()}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _term(entry: Numbers, where: str) -> Term:
    (form, *extra), n, b = (
        [key for key in entry if key not in ("n", "b")],
        entry.get("n", 0),
        entry.get("b", 0),
    )
    if extra or not all(map(_is_number, entry.values())) or entry[form] < 0 or abs(n) > 20 or abs(b) > 5e4:
        forms = "one of a, a300 and k298 (not negative), with n up to 20 and b up to 50000 K in size"
        raise InputError(f"{where}: the rate constant {entry} must have {forms}")
    if form == "k298":
        return through_room(entry[form], n, b)
    return Term(entry[form] * (300.0**n if form == "a" else 1.0), Law(float(n), float(b)))


def _check(old: Any, new: Any, path: Path, key: str) -> None:
    def refuse(expected: str) -> InputError:
        return InputError(f"{path}: {key} must be {expected}")

    if isinstance(old, dict):
        if not isinstance(new, dict):
            raise refuse(f"a table with any of {', '.join(old)}")
        for name, value in new.items():
            inner = f"{key}.{name}".lstrip(".")
            if name not in old:
                raise InputError(f"{path}: this protocol has no parameter {inner}{did_you_mean(name, old)}")
            _check(old[name], value, path, inner)
    elif isinstance(old, list):
        any_length = key.startswith(_ANY_LENGTH)
        if not isinstance(new, list) or not new or (len(new) != len(old) and not any_length):
            raise refuse("a list that is not empty" if any_length else f"a list of {len(old)}")
        for i, value in enumerate(new):
            _check(old[min(i, len(old) - 1)], value, path, f"{key}[{i}]")
    elif not _is_number(old):
        if type(new) is not type(old):
            raise refuse(
                {Term: "a rate constant such as { k298 = 1e-12 }", str: "text"}.get(
                    type(old), "true or false"
                )
            )
    elif not _is_number(new) or (new < 0 and not key.startswith(_SIGNED)):
        raise refuse("a number" if key.startswith(_SIGNED) else "a number that is not negative")
    elif new > 1 and old <= 1 and _is_fraction(key):
        raise refuse("a fraction from 0 to 1")


def _is_fraction(key: str) -> bool:
    name = key.rpartition(".")[2].partition("[")[0]
    name = "share" if name.startswith("phenoxy_from") else name
    return key != "nitrate_yield.beta" and (name in _FRACTIONS or key.startswith(_FRACTION_SECTIONS))
