"""Writing a table of results as CSV."""

import csv
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from scheme.support.output import spreadsheet_text

CELLS_AT_ONCE = 500_000  # as text, which takes ten times the memory


def write_csv(table: pd.DataFrame, path: Path, digits: int = 6) -> None:
    """Without the index, and with no text that a spreadsheet would run as a formula.

    pandas' own writer is much slower.
    """
    with open(path, "w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(spreadsheet_text(str(title)) for title in table.columns)
        rows = 1 + CELLS_AT_ONCE // (1 + table.shape[1])
        for start in range(0, len(table), rows):
            part = table.iloc[start : start + rows]
            writer.writerows(zip(*(_cells(column, digits) for _, column in part.items()), strict=True))


def _cells(column: pd.Series, digits: int) -> list[Any]:
    if column.dtype.kind == "f":
        form = (
            "%.10g" if column.name == "hour" else f"%.{digits}g"
        )  # so that seconds stay apart in a long run
        return [form % x if x == x else "" for x in column.to_numpy(float, na_value=float("nan")).tolist()]
    text = cache(spreadsheet_text)  # long tables repeat a few names
    return [text(x) if isinstance(x, str) else x for x in column.to_numpy(object, na_value="").tolist()]
