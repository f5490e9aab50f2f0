"""The protocols' numbers: TOML files in data/, and a user's file laid over them."""

from functools import reduce
from operator import getitem
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, create_model, model_validator

from generator.channels import through_room
from scheme import Law, Term
from scheme.support.toml_files import read_toml, validated

DATA = Path(__file__).parent / "data"

Numbers = dict[str, Any]

_PREFACTORS = {"a", "a300", "k298"}
# Only these sections hold numbers that may be negative, and only these keys must lie from 0 to 1.
_SIGNED = (
    *("aromatics.intercept", "aromatics.slope", "aromatics.sigma"),
    *("decomposition", "nitrate_yield.m", "ozonides.substituents"),
)
_FRACTIONS = (
    *("share", "beta", "four_ring_opening", "dicarbonyl", "furanone", "catechol"),
    *("HO2_formate", "acyl_HO2_acid", "allylic_nitrate", "routes", "dicarbonyls", "broadening"),
    *("acyl_HO2_OH", "Z_vinyl", "molecular", "methyl_molecular", "min_yield", "bicyclic_share"),
)
_FRACTION_SECTIONS = ("criegee", "radicals", "nitrate_yield.factors", "adducts", "ro2_ho2", "ro2_nitrates")
_ANY_LENGTH = ("no3_abstraction", "ozonolysis.dicarbonyl[", "criegee.larger_OH")


class _Table(BaseModel, extra="forbid", allow_inf_nan=False):
    pass


class _RateConstant(_Table, strict=True):
    """a T^n exp(b / T). The prefactor may be given for (T / 300)^n, or by the value at 298 K."""

    a: float = Field(0, ge=0)
    a300: float = Field(0, ge=0)
    k298: float = Field(0, ge=0)
    n: float = Field(0, ge=-20, le=20)
    b: float = Field(0, ge=-5e4, le=5e4)  # K

    @model_validator(mode="after")
    def _one_prefactor(self) -> Self:
        if len(_PREFACTORS & self.model_fields_set) != 1:
            raise ValueError("a rate constant must have one of a, a300 and k298")
        return self


def built_in(*names: str) -> Numbers:
    """The files of data/, each laid over those before it, less the entries that it lists as ``unused``."""
    numbers: Numbers = {}
    for name in names:
        numbers = _update(numbers, _with_terms(read_toml(DATA / f"{name}.toml")))
        for key in numbers.pop("unused", ()):
            *sections, entry = key.split(".")
            del reduce(getitem, sections, numbers)[entry]
    return numbers


def overridden(numbers: Numbers, path: Path) -> Numbers:
    """With the entries of a user's file, which must have the names and shapes of those they replace."""
    changes = read_toml(path)
    validated(_type_of(numbers, ""), changes, path)
    for section, entries in changes.items():
        if "source" in numbers[section] and "source" not in entries:
            entries["source"] = f"{numbers[section]['source']}, changed by {path.name}"
    return _update(numbers, _with_terms(changes))


def _update(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _update(old.get(key), value) for key, value in new.items()}
    return new


def _with_terms(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_terms(item) for item in value]
    if not isinstance(value, dict):
        return value
    if not _PREFACTORS & set(value):
        return {key: _with_terms(item) for key, item in value.items()}
    n, b = value.get("n", 0), value.get("b", 0)
    if "k298" in value:
        return through_room(value["k298"], n, b)
    return Term(value["a"] * 300.0**n if "a" in value else float(value["a300"]), Law(float(n), float(b)))


def _type_of(value: Any, key: str) -> Any:
    """What may replace the built-in value of that dotted key, as a type for pydantic."""
    if isinstance(value, Term):
        return _RateConstant
    if isinstance(value, dict):
        fields: Any = {name: (_type_of(x, f"{key}.{name}".lstrip(".")), None) for name, x in value.items()}
        return create_model("Table", __base__=_Table, **fields)
    if isinstance(value, list):
        items = tuple(_type_of(item, f"{key}[{i}]") for i, item in enumerate(value))
        if key.startswith(_ANY_LENGTH):
            return Annotated[GenericAlias(list, items[-1]), Field(min_length=1)]
        return GenericAlias(tuple, items)
    if isinstance(value, str | bool):
        return Annotated[type(value), Field(strict=True)]
    least = None if key.startswith(_SIGNED) else 0
    most = 1 if value <= 1 and _is_fraction(key) else None
    return Annotated[float, Field(strict=True, ge=least, le=most)]


def _is_fraction(key: str) -> bool:
    name = key.rpartition(".")[2].partition("[")[0]
    name = "share" if name.startswith("phenoxy_from") else name
    return key != "nitrate_yield.beta" and (name in _FRACTIONS or key.startswith(_FRACTION_SECTIONS))
