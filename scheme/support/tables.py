"""Writing a table of results as CSV."""

from pathlib import Path

import pandas as pd

from scheme.support.output import spreadsheet_text


def write_csv(table: pd.DataFrame, path: Path, digits: int = 6) -> None:
    """Without the index, and with no text that a spreadsheet would run as a formula."""
    safe = table.rename(columns=lambda title: spreadsheet_text(str(title)))
    for title in safe.select_dtypes(exclude=["number", "bool"]):
        safe[title] = safe[title].map(lambda cell: spreadsheet_text(cell) if isinstance(cell, str) else cell)
    for title in (title for title in table if title == "hour" and table[title].dtype.kind == "f"):
        safe[title] = safe[title].map("{:.10g}".format)  # so that seconds stay apart in a long run
    safe.to_csv(path, index=False, float_format=f"%.{digits}g", lineterminator="\n", errors="replace")
