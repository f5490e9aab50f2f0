"""Writing a table of results as CSV."""

from pathlib import Path

import pandas as pd

from scheme.support.output import spreadsheet_text


def write_csv(table: pd.DataFrame, path: Path, digits: int = 6) -> None:
    """Without the index, and with no text that a spreadsheet would run as a formula."""
    table = table.rename(columns=lambda title: spreadsheet_text(str(title)))
    for i, (title, kind) in enumerate(table.dtypes.items()):
        if kind.kind == "O":
            cells = [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in table.iloc[:, i]]
            table.isetitem(i, pd.Series(cells, table.index, object))
        elif kind.kind == "f" and title == "hour":  # so that seconds stay apart in a long run
            table.isetitem(i, table.iloc[:, i].map("{:.10g}".format, na_action="ignore"))
    table.to_csv(path, index=False, float_format=f"%.{digits}g", lineterminator="\n", errors="replace")
