"""Writing a table of results as CSV."""

from functools import cache
from pathlib import Path

import pandas as pd

from scheme.support.output import spreadsheet_text

LONG = 10_000  # rows


def write_csv(table: pd.DataFrame, path: Path, digits: int = 6) -> None:
    """Without the index, and with no text that a spreadsheet would run as a formula."""
    safe = table.rename(columns=lambda title: spreadsheet_text(str(title)))
    text = cache(spreadsheet_text)  # long tables repeat a few names
    for title in safe.select_dtypes(exclude=["number", "bool"]):
        safe[title] = safe[title].map(lambda cell: text(cell) if isinstance(cell, str) else cell)
    for title in (title for title in table if title == "hour" and table[title].dtype.kind == "f"):
        safe[title] = safe[title].map("{:.10g}".format)  # so that seconds stay apart in a long run
    if safe.columns.is_unique and len(safe) > LONG:  # pandas formats each number far more slowly
        for title in safe.select_dtypes("float"):
            safe[title] = [f"{x:.{digits}g}" if x == x else "" for x in safe[title].tolist()]
    safe.to_csv(path, index=False, float_format=f"%.{digits}g", lineterminator="\n", errors="replace")
