"""Grid cells from a CSV file, a row for each."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from boxmodel.conditions.cells.table import (
    SITE,
    USED,
    CellTable,
    Clock,
    Given,
    cell_table,
    cell_title,
    is_used,
)
from boxmodel.conditions.columns import TextColumn, read_titles
from boxmodel.conditions.series import HELD
from boxmodel.conditions.series_titles import DATE, TIME
from boxmodel.conditions.times import hours_ahead, is_local, read_times
from scheme import InputError
from scheme.support.text import column_key, read_cells, read_text


def read_csv_cells(path: Path, columns: Mapping[str, str], date_order: str | None) -> CellTable:
    """``columns`` gives a title of the file the one that it is read under."""
    other_titles = {column_key(own): title for own, title in columns.items()}

    def is_header(titles: list[str]) -> bool:
        names = set()
        for title in titles:
            with suppress(InputError):
                names.add(cell_title(other_titles.get(column_key(title), title)).name)
        return len(names & set(USED)) > 1

    if not (table := read_cells(path, text := read_text(path), is_header)):
        raise InputError(f"{path}: no header line with a temperature and a pressure, as grid cells have")
    titles, table = read_titles(table, text, other_titles, (), cell_title)
    if not table.rows:
        raise InputError(f"{path}: holds no cells below its titles")
    notes: dict[str, list[str]] = defaultdict(list)
    given, texts = [], {}
    for title, column in zip(titles, TextColumn.all_of(table, table.rows), strict=True):
        words = title.name.startswith(HELD) and not column.holds_values()
        if title.name in (SITE, TIME, DATE):
            texts[title.name] = column
        elif is_used(title) and not words:
            given.append(Given(column.title, title, column.values(title.quantity, notes)))
        elif column.title:
            notes["not used"].append(column.title)
    lines = [line for line, _ in table.rows]
    places = [f"{path}:{line}" for line in lines]
    sites = texts[SITE].cells if SITE in texts else [""] * len(lines)
    names = [f"{path.stem}:{line} {site[:40]}".strip() for line, site in zip(lines, sites, strict=True)]
    zone = max(title.zone for title in titles)
    clock = _clock([texts[name] for name in (DATE, TIME) if name in texts], zone, places, date_order, notes)
    return cell_table(str(path), given, clock, names.__getitem__, places.__getitem__, notes)


def _clock(
    parts: list[TextColumn], zone: str, places: list[str], order: str | None, notes: dict[str, list[str]]
) -> Clock | None:
    """``zone`` is the one that a title states."""
    cells = [" ".join(words).strip() for words in zip(*(part.cells for part in parts), strict=True)]
    timed = any(":" in cell or re.search(r"\d{10}|\dT\d", cell) for cell in cells)
    if not timed and not any(re.fullmatch(r"\w+([-/.])\w+\1\d+", cell) for cell in cells):
        notes["not used, as they give no date"] += [part.title for part in parts]
        return None
    rows = [row for row, cell in enumerate(cells) if cell]
    cells, places = [cells[row] for row in rows], [places[row] for row in rows]
    times, clock = read_times(cells, places, order, None), np.full((2, len(parts[0].cells)), np.nan)
    if times.date is None:
        raise InputError(f"{places[0]}: {cells[0][:40]!r} has no date; write it as in 2024-06-21 14:30")
    zone = times.zone or zone
    ahead = hours_ahead(zone, places[0]) if zone and not is_local(zone) else 0.0
    seconds = times.seconds + 3600 * (times.hour - ahead)
    moments = np.datetime64(times.date) + seconds.round().astype("timedelta64[s]")
    days = (moments.astype("datetime64[D]") - moments.astype("datetime64[Y]")).astype(int) + 1
    clock[:, rows] = days, seconds / 3600 % 24
    return Clock(clock[0], clock[1] if timed else None, zone)
