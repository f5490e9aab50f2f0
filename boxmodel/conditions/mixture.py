"""A mixture of VOCs from a CSV file."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from boxmodel.conditions.columns import split_units
from boxmodel.conditions.inventory import TOTAL
from boxmodel.conditions.scenario import Scenario
from boxmodel.conditions.scenario_files import Part, open_scenarios
from boxmodel.conditions.units import unit_of
from scheme import InputError
from scheme.support.text import Row, column_key, read_cells, read_table, read_text


def _rows(path: Path) -> list[Row]:
    """Each has a ``unit``: that of its cell, or of the row of units."""
    rows, text = read_table(path, ["voc", "share"]), read_text(path)
    table = read_cells(path, text, lambda titles: {"voc", "share"} <= set(map(column_key, titles)))
    assert table  # read_table found it
    units, rest = split_units(table, text)
    if len(rest.rows) < len(rows):
        if re.sub(r"(?i)units?:?|name|-", "", rows[0]["voc"]):  # a VOC whose share is no number
            return rows
        rows = rows[1:]
    unit = units[list(map(column_key, table.titles)).index("share")]
    return [replace(row, cells={**row.cells, "unit": row["unit"] or row["units"] or unit}) for row in rows]


def _in_moles(row: Row) -> float:
    """The row's share, on one scale for all units of a mole fraction."""
    text = re.sub(r"(?i)^(mol(es?|ar)?|vol(ume)?)\s*(?=%|percent)", "", row["unit"])
    if re.fullmatch(r"(?i)|mol(es?)?|fraction", text):
        return row.number("share")
    if (unit := unit_of("amount", text)) is None or unit.per:
        raise InputError(
            f"{row.where}: shares are by moles, as in ppb or mol %, and not in {text[:40]}; "
            "convert them, or title the column mass"
        )
    return row.number("share") * unit.factor


def read_mixture(path: str | Path, name_of: Callable[[str], str] = str) -> dict[str, float]:
    """Read each VOC's share of a mixture. ``load_mixture`` also reads emission inventories.

    Parameters
    ----------
    path : path
        A CSV file with the columns ``voc`` and ``share``.
    name_of : function
        Gives the name under which a VOC is returned, such as ``voc_name``.

    Returns
    -------
    dict
        The shares by moles, which need not add up to 1.

    Examples
    --------
    >>> _ = Path("mixture.csv").write_text("voc,share\\nethane,3\\npropane,1")
    >>> read_mixture("mixture.csv", voc_name)
    {'C2H6': 3.0, 'C3H8': 1.0}
    """
    shares: dict[str, float] = {}
    rows = [row for row in _rows(Path(path)) if not TOTAL.fullmatch(row["voc"])]
    for row in rows:
        if bool(row["unit"]) != bool(rows[0]["unit"]):
            raise InputError(f"{row.where}: give every share a unit, or none")
        voc, share = row["voc"] and name_of(row["voc"]), _in_moles(row)
        if not voc or voc in shares:
            raise InputError(f"{row.where}: {f'{voc} is listed twice' if voc else 'the VOC has no name'}")
        if share < 0:
            raise InputError(f"{row.where}: the share of {voc} is negative")
        shares[voc] = share
    if not any(shares.values()):
        raise InputError(f"{path}: no VOC has a share above zero")
    return {voc: share for voc, share in shares.items() if share}


def with_mixture(scenarios: str | Path, shares: dict[str, float], seeded: bool = False) -> list[Part]:
    """The scenarios, with ``precursor`` divided in these shares."""
    return [
        part.model_copy(update={"mixture": shares})
        if isinstance(part, Scenario)
        else replace(part, mixture=shares)
        for part in open_scenarios(scenarios, seeded=seeded)
    ]
