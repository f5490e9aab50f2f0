"""The rows of an emission inventory, from a CSV file as people have it."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from boxmodel.conditions.columns import split_units
from scheme import InputError
from scheme.support.text import Cells, Row, column_key, read_cells, read_text

TOTAL = re.compile(r"(?i)((grand |sub-?)?totals?|sum)( (of )?(all )?(VOC|NMVOC|NMHC|NMOG)s?)?:?|TVOCs?")

# The titles of each column, as ``column_key`` gives them and without a unit. Earlier ones are preferred.
_TITLES = {
    "mass": (
        *("mass", "mass_fraction", "mass_percent", "mass_%", "weight", "weight_fraction", "weight_percent"),
        *("weight_%", "wt_%", "wt%", "emission", "emissions", "emission_factor", "ef"),
    ),
    "smiles": ("smiles", "smiles_string", "canonical_smiles", "isomeric_smiles"),
    "cas": ("cas", "cas_number", "cas_no", "cas_no.", "cas_rn", "casrn", "cas_#", "cas#"),
    "name": ("name", "compound", "compound_name", "chemical_name", "species_name", "species", "voc"),
    "formula": ("formula", "molecular_formula", "chemical_formula"),
    "molar_mass": ("molar_mass", "molecular_weight", "mw", "spec_mw"),
    "unit": ("unit", "units"),
}
_TITLE_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|(?:/|,| in )(.*))?", re.DOTALL)
_BLANK = re.compile(r"(?i)[-\u2013\u2014?]*|n\.?/?[ad]\.?|#n/a|nan|none|null")
_BY_MOLES = re.compile(r"(?i)mol|pp[mbt](?![mw])|\bvol|v/v")
_GRAMS = {
    **{"ng": 1e-9, "ug": 1e-6, "\N{MICRO SIGN}g": 1e-6, "mg": 1e-3, "g": 1.0, "kg": 1e3, "lb": 453.59237},
    **{"t": 1e6, "tonne": 1e6, "tonnes": 1e6, "Mg": 1e6, "kt": 1e9, "Gg": 1e9, "Mt": 1e12, "Tg": 1e12},
}


class Emission(NamedTuple):
    """One row. What it does not give is empty, or 0 for the molar mass."""

    line: int
    mass: float  # in the unit of the first row
    name: str
    smiles: str
    cas: str
    formula: str
    molar_mass: float  # g mol-1


def read_inventory(path: Path) -> list[Emission] | None:
    """None for a file with the columns ``voc`` and ``share``, which is a mixture by moles."""
    text = read_text(path)
    table = read_cells(path, text, lambda titles: _is_mixture(titles) or _is_inventory(titles))
    if not table:
        raise InputError(
            f"{path}: no header line with the columns voc and share, or with mass and one of smiles, "
            "name and cas"
        )
    if _is_mixture(table.titles):
        return None
    rows = [row for row in _rows(table, text) if row["smiles"] or not TOTAL.fullmatch(row["name"])]
    weighed = [row for row in rows if row["mass"]]
    found = [_emission(row, weighed[0]) for row in weighed]
    if len(found) > 2 and not any(found[-1][2:]):  # a total with no label
        is_total = math.isclose(found[-1].mass, sum(row.mass for row in found[:-1]), rel_tol=1e-3)
        found = found[:-1] if is_total else found
    if not 0 < sum(row.mass for row in found) < math.inf:
        raise InputError(f"{path}: the masses must add up to a number above zero")
    blank = [
        Emission(row.line, 0.0, row["name"] or row["smiles"], "", "", "", 0.0)
        for row in rows
        if not row["mass"]
    ]
    return sorted(found + blank)


def _is_mixture(titles: list[str]) -> bool:
    return {"voc", "share"} <= set(map(column_key, titles))


def _is_inventory(titles: list[str]) -> bool:
    columns = _columns(titles)
    return "mass" in columns and not columns.keys().isdisjoint(("smiles", "cas", "name"))


def _split(title: str) -> tuple[str, str]:
    """``Mass (Gg)``, ``mass / Gg`` and ``mass_Gg`` all give ``mass`` and ``Gg``."""
    match = _TITLE_AND_UNIT.fullmatch(title[:200])
    assert match
    words = re.split(r"[\s_]+", match[1])
    cut = next((i for i, word in enumerate(words) if i and word.partition("/")[0] in _GRAMS), len(words))
    return column_key(" ".join(words[:cut])), " ".join([*words[cut:], match[2] or match[3] or ""]).strip()


def _columns(titles: list[str]) -> dict[str, list[int]]:
    """The places of the columns that have the most preferred title of each kind."""
    keys, found = [_split(title)[0] for title in titles], {}
    for kind, known in _TITLES.items():
        if best := next((title for title in known if title in keys), None):
            found[kind] = [i for i, key in enumerate(keys) if key == best]
    return found


def _rows(table: Cells, text: str) -> list[Row]:
    """Keyed as ``_TITLES``, with marks such as N/A made blank. Each has a unit, which may be empty."""
    columns = _columns(table.titles)
    if twice := next((places for places in columns.values() if len(places) > 1), None):
        first, second = (table.titles[i] for i in twice[:2])
        raise InputError(
            f"{table.path}:{table.header_line}: give only one of the columns {first} and {second}"
        )
    place = {kind: places[0] for kind, places in columns.items()}
    units, rest = split_units(table, text)
    if len(rest.rows) < len(table.rows):
        first_row = dict(enumerate(table.rows[0][1]))
        names = (first_row.get(place[kind], "") for kind in ("name", "smiles", "cas") if kind in place)
        if any(re.sub(r"(?i)units?:?|name|text|string|\W", "", name) for name in names):
            units, rest = [""] * len(units), table  # a compound whose mass is no number
    unit = _split(table.titles[place["mass"]])[1] or units[place["mass"]]
    rows = []
    for line, cells in rest.rows:
        own = {
            kind: cells[i] for kind, i in place.items() if i < len(cells) and not _BLANK.fullmatch(cells[i])
        }
        number, percent, _ = own.get("mass", "").partition("%")
        own |= {"mass": number.strip(), "unit": percent or own.get("unit") or unit}
        rows.append(Row(table.path, line, own, table.decimal_mark))
    # Per cent signs hide the decimal mark from the table's reader.
    commas = [row["mass"] for row in rows if row["unit"] == "%" and re.fullmatch(r"\d\d?,\d+", row["mass"])]
    return [replace(row, decimal_mark=",") for row in rows] if commas else rows


def _emission(row: Row, first: Row) -> Emission:
    if _BY_MOLES.search(row["unit"]):
        raise InputError(
            f"{row.where}: an inventory is by mass, and not in {row['unit'][:40]}; "
            "give shares by moles in the columns voc and share"
        )
    if (mass := row.number("mass")) < 0:
        raise InputError(f"{row.where}: the mass is negative")
    molar_mass = row.number("molar_mass") if row["molar_mass"] and not row["smiles"] else 0.0
    mass *= _factor(row, first)
    return Emission(
        row.line, mass, row["name"], row["smiles"], row["cas"], row["formula"], max(molar_mass, 0.0)
    )


def _factor(row: Row, first: Row) -> float:
    """From a row's unit to that of the first: kg/yr to t/yr, but not to kg/day."""
    if row["unit"] == first["unit"]:
        return 1.0
    (unit, *per), (base, *base_per) = (re.split(r"[\s/]+", own["unit"]) for own in (row, first))
    if per != base_per or unit not in _GRAMS or base not in _GRAMS:
        raise InputError(
            f"{row.where}: the mass is in {row['unit'][:40] or 'no unit'}, and that of line {first.line} in "
            f"{first['unit'][:40] or 'none'}; give all in one unit"
        )
    return _GRAMS[unit] / _GRAMS[base]
