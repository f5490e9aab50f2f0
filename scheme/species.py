"""Species: names, structures and element counts."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from scheme.support.errors import InputError, did_you_mean
from scheme.support.text import read_table

ELEMENTS = ("C", "H", "N", "O", "S", "Cl", "Br")

_KNOWN = read_table(Path(__file__).parent / "data" / "small_species.csv", ["name"])
# By the MCM's name: (formula, SMILES).
SMALL_SPECIES = {row["name"]: (row["formula"], row["smiles"]) for row in _KNOWN if row["in_mcm"]}
# Other mechanisms' inorganic species, by their upper-case names: formula.
OTHER_INORGANICS = {row["name"]: row["formula"] for row in _KNOWN if not row["in_mcm"]}
# What users call them, in upper case and without blanks.
COMMON_NAMES = {
    words: row["name"]
    for row in _KNOWN
    for words in row["common_names"].upper().replace(" ", "").split(";")
    if words
}
SOA = "SOA"  # the column of organic aerosol, in µg m-3
FAMILIES = {"NOX": "NO+NO2", "HOX": "OH+HO2", "OX": "O3+NO2"}  # what users call these sums
# Long-lived gases that a scheme may fold into its rates, as CBM4 does with methane, or leave out.
BACKGROUND_GASES = ("CH4", "H2", "CO", "CO2", "N2O")
LUMP_PREFIX = "L_"  # of the name that a reduction gives a lump
COUNTERS = ("XC", "XN", "LOSTC", "LOSTN", "GAINEDC")  # of atoms that lumping lost or gained


def formula_atoms(formula: str) -> list[float]:
    """Counts in the order of ``ELEMENTS``; all NaN for an empty formula or one with other elements."""
    parts = re.findall(r"([A-Z][a-z]?)(\d+(?:\.\d+)?)?", formula)
    if not parts or "".join(map("".join, parts)) != formula or any(e not in ELEMENTS for e, _ in parts):
        return [np.nan] * len(ELEMENTS)
    return [sum(float(count or 1) for e, count in parts if e == element) for element in ELEMENTS]


def condensed_formula(formula: str) -> dict[str, float]:
    """The atoms in ``CH3C(O)OH`` or ``(CH3)2S``; none if it is no formula."""
    if formula.islower():
        formula = formula.upper().replace("CL", "Cl").replace("BR", "Br")
    symbol = r"Cl|Br|Na|Al|Si|Hg|[CHNOSIF]"
    if len(formula) > 200 or not re.fullmatch(rf"(?:(?:{symbol}|\))\d{{0,3}}|[(=])+", formula):
        return {}
    groups: list[dict[str, float]] = [{}]
    for token, count in re.findall(rf"({symbol}|[()])(\d*)", formula):
        if token == "(":
            groups.append({})
        elif token == ")" and len(groups) == 1:
            return {}
        else:
            for element, atoms in (groups.pop() if token == ")" else {token: 1.0}).items():
                groups[-1][element] = groups[-1].get(element, 0.0) + atoms * int(count or 1)
    return groups[0] if len(groups) == 1 else {}


def formula_text(atoms: Sequence[float]) -> str:
    """A formula in the order of ``ELEMENTS``, with decimal counts for a lump."""
    if all(count != count for count in atoms):
        return "?"
    counts = ("?" if count != count else f"{count:.10f}".rstrip("0").rstrip(".") for count in atoms)
    return (
        "".join(e + c * (c != "1") for e, c in zip(ELEMENTS, counts, strict=True) if c not in ("0", "-0"))
        or "C0"
    )


def _small_atoms(formula: str) -> list[float]:
    atoms = formula_atoms(formula)
    return [0.0, *atoms[1:]] if np.isnan(atoms[0]) else atoms  # iodine has no column


def _blank(value: object, kind: type) -> np.ndarray:
    """A column in which nothing is known. It is spread over the species without taking memory."""
    column: np.ndarray = np.empty((), kind)
    column[()] = value
    return column


_NAN, _FALSE = partial(_blank, np.nan, float), partial(_blank, False, bool)
_NO_TEXT, _NO_TEXTS = partial(_blank, "", object), partial(_blank, (), object)


@dataclass(frozen=True, eq=False)
class Species:
    """A column per property, which every edit carries along. NaN, False or empty means not known.

    Counts in ``atoms`` are floats because a lump has the mean composition of its members.
    """

    names: Sequence[str]
    smiles: Sequence[str]
    atoms: np.ndarray  # (species, ELEMENTS)
    molar_mass: np.ndarray = field(default_factory=_NAN)  # g mol-1, as a file states it
    initial_ppb: np.ndarray = field(default_factory=_NAN)  # as a file states it
    # These go before any estimate from the structure.
    henry: np.ndarray = field(default_factory=_NAN)  # M atm-1, effective, at 298 K
    volatility: np.ndarray = field(default_factory=_NAN)  # (species, 3): g mol-1, Pa at 298.15 K, kJ mol-1
    # A lump's members, and their structures, each as often as its share of the flux.
    members: np.ndarray = field(default_factory=_NO_TEXTS)
    member_smiles: np.ndarray = field(default_factory=_NO_TEXTS)
    representative: np.ndarray = field(default_factory=_FALSE)  # a lump, with a typical member's ``smiles``
    presumed: np.ndarray = field(default_factory=_FALSE)  # ``smiles`` was taken from its name
    mcm_name: np.ndarray = field(default_factory=_NO_TEXT)  # where a 3-D model calls it otherwise

    def __post_init__(self) -> None:
        for name in PROPERTIES:
            shape = (len(self), 3) if name == "volatility" else (len(self),)
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), shape))

    @classmethod
    def from_names(
        cls, names: Iterable[str], structures: Mapping[str, tuple[str, Sequence[float]]] | None = None
    ) -> Species:
        """``structures`` maps a name to (SMILES, atoms); the MCM's small species are known without it."""
        names, structures = list(names), structures or {}
        smiles, atoms = [], []
        for name in names:
            formula, small = SMALL_SPECIES.get(name, ("", ""))
            text, counts = structures.get(name, ("", [np.nan] * len(ELEMENTS)))
            smiles.append(text or small)
            formula = formula or OTHER_INORGANICS.get(name.upper(), "")
            atoms.append(_small_atoms(formula) if formula and not np.nansum(counts) else counts)
        return cls(names, smiles, np.array(atoms, float).reshape(len(names), len(ELEMENTS)))

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: object) -> bool:
        return name in self.position

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    def index(self, name: str) -> int:
        """The row of ``name``, or an ``InputError`` that suggests the nearest name."""
        if name not in self.position:
            raise InputError(f"no species named {name}{did_you_mean(name, self.names)}")
        return self.position[name]

    def count(self, element: str) -> np.ndarray:
        return self.atoms[:, ELEMENTS.index(element)]

    def names_of(self, rows: np.ndarray) -> list[str]:
        """The names at some rows, or in a mask."""
        return [self.names[i] for i in (np.flatnonzero(rows) if rows.dtype == bool else rows).tolist()]

    def mask(self, names: Iterable[str]) -> np.ndarray:
        """True for those of ``names`` that exist."""
        found = np.zeros(len(self), bool)
        found[[self.position[name] for name in names if name in self.position]] = True
        return found

    @cached_property
    def inorganic(self) -> np.ndarray:
        """True for CO, CO2 and every species known to hold no carbon."""
        return (self.count("C") == 0) | self.mask(["CO", "CO2"])

    @cached_property
    def inorganic_molecules(self) -> np.ndarray:
        """The same without operators, such as SAPRC's RO2_R, which hold no atoms and stand for organics."""
        real = self.inorganic.copy()
        for row in np.flatnonzero(real).tolist():
            real[row] = self.atoms[row].sum() != 0 or bool(self.smiles[row])
        return real

    @property
    def inorganic_names(self) -> list[str]:
        return self.names_of(self.inorganic)

    @property
    def representatives(self) -> list[str]:
        return self.names_of(self.representative)

    @property
    def lumps(self) -> set[str]:
        """The species that a file or a reduction says stand for several compounds."""
        reduced = (name for name in self.names if name.startswith(LUMP_PREFIX))
        return {*self.representatives, *self.by_name(self.members), *reduced}

    def by_name(self, column: np.ndarray) -> dict[str, Any]:
        """What is known in a column, as in ``species.by_name(species.henry)``."""
        rows = np.flatnonzero(is_known(column))
        return dict(zip(self.names_of(rows), column[rows].tolist(), strict=True))

    def updated(self, **columns: Mapping[str, Any]) -> Species:
        """With values by name, as in ``updated(henry={"MVK": 26.3})``. Other names are passed over."""
        changed = {}
        for title, values in columns.items():
            if not values:
                continue
            changed[title] = column = getattr(self, title).copy()
            for name in filter(self.__contains__, values):
                value = values[name]
                column[self.position[name]] = tuple(value) if isinstance(value, list) else value
        return replace(self, **changed)

    def without(self, *columns: str) -> Species:
        """With nothing known in those columns."""
        kept = {name: getattr(self, name) for name in PROPERTIES if name not in columns}
        return Species(self.names, self.smiles, self.atoms, **kept)

    def take(self, rows: np.ndarray) -> Species:
        picked = rows.tolist()
        names, smiles = [self.names[i] for i in picked], [self.smiles[i] for i in picked]
        return Species(names, smiles, self.atoms[rows], **{p: getattr(self, p)[rows] for p in self._stated})

    @cached_property
    def _stated(self) -> list[str]:
        """The columns that hold anything. A generated scheme has millions of species, and none of these."""
        return [name for name in PROPERTIES if is_known(getattr(self, name)).any()]

    @staticmethod
    def merged(tables: Sequence[Species]) -> tuple[Species, list[np.ndarray]]:
        """Each name once, with the first known value of each property; and every table's rows in that."""
        position: dict[str, int] = {}
        rows = [np.array([position.setdefault(n, len(position)) for n in t.names], np.int32) for t in tables]
        smiles = np.full(len(position), "", object)
        atoms = np.full((len(position), len(ELEMENTS)), np.nan)
        for table, row in zip(tables, rows, strict=True):
            smiles[row] = np.where(smiles[row] == "", np.array(table.smiles, object), smiles[row])
            atoms[row] = np.where(np.isnan(atoms[row]), table.atoms, atoms[row])
        whole = Species(tuple(position), smiles.tolist(), atoms)
        columns = {name: getattr(whole, name).copy() for table in tables for name in table._stated}
        for table, row in zip(tables[::-1], rows[::-1], strict=True):
            for name in table._stated:
                known = is_known(column := getattr(table, name))
                columns[name][row[known]] = column[known]
        return replace(whole, **columns), rows


PROPERTIES = tuple(Species.__dataclass_fields__)[3:]  # the columns beyond names, structures and atoms


def is_known(column: np.ndarray) -> np.ndarray:
    """True for the species that have an entry in a column."""
    if column.dtype.kind != "f":
        return column.astype(bool)
    return ~np.isnan(column if column.ndim == 1 else column[:, 0])
