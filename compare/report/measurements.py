"""Modelled against measured: the blocks of a report, and the figure of one run."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd

from compare.measurements import statistics
from compare.report import figures
from compare.report.page import number, percent, table
from compare.verdict import Verdict
from scheme import InputError

FIGURE_FORMATS = (".png", ".svg", ".pdf")
MOST_PANELS = 36
EXPLANATION = (
    "Bias is the mean of modelled less measured, and error the mean of its size, both over the measured "
    "mean. Each scheme is run to the measurements' own times."
)


def statistics_rows(verdicts: Sequence[Verdict]) -> pd.DataFrame:
    """As text."""
    found = statistics(verdicts)
    columns = {
        "Scheme": found.scheme,
        "Species": found.species,
        "Points": found.points,
        "Measured, ppb": found.measured_ppb.map(number),
        "Modelled, ppb": found.modelled_ppb.map(number),
        "Bias": found.normalised_bias.map(lambda fraction: percent(fraction, True)),
        "Error": found.normalised_error.map(percent),
        "r": found.correlation.map(number),
    }
    return pd.DataFrame(columns)


def _draw(
    axes: Any, lines: Mapping[str, pd.Series], points: pd.Series | None, label: str = "measured"
) -> None:
    shown = pd.concat([*lines.values(), *([] if points is None else [points])])
    scale, unit = figures.shown_in(str(next(iter(lines.values()), shown).name), shown.max())
    for (name, line), colour in zip(lines.items(), cycle(figures.COLOURS)):
        axes.plot(scale * line, color=colour, linewidth=1.3, label=name, marker="." if len(line) < 3 else "")
    if points is not None:
        size = 3 if len(points) < 200 else 1
        axes.plot(scale * points, "o", color=figures.INK, markersize=size, label=label, rasterized=size == 1)
        axes.legend(frameon=False, fontsize=7)
    figures.hour_axis(axes, pd.Index([0, shown.index.max()]), unit)
    axes.set_ylim(bottom=min(0.0, scale * shown.min()))


def blocks(verdicts: Sequence[Verdict]) -> list[str]:
    """The table, and a panel for each scenario and species."""
    if not verdicts:
        return []
    panels = []
    measured = verdicts[0].reference
    cases = [(case, name) for case in measured for name in measured[case].dropna(axis=1, how="all")]
    for case, name in cases[:MOST_PANELS]:
        lines = {v.name: v.candidate[case][name] for v in verdicts if name in v.candidate.get(case, ())}
        points = measured[case][name].dropna()
        data = pd.concat({**lines, "measured": points}, axis=1).sort_index()
        data = data.rename_axis("hour").add_suffix(", ppb")
        panels.append(figures.panel(name, case, partial(_draw, lines=lines, points=points), data))
    more = f"The first {MOST_PANELS} of {len(cases):,} panels." * (len(cases) > MOST_PANELS)
    return [EXPLANATION, table(statistics_rows(verdicts)), more, figures.panels(panels)]


def check_figure(path: Path) -> None:
    if path.suffix.lower() not in FIGURE_FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(FIGURE_FORMATS)}")


def save_run_figure(
    ppb: pd.DataFrame, points: Mapping[str, tuple[str, pd.Series]], path: Path, suffix: str
) -> None:
    """A panel per column of a table by hour. ``points`` are drawn on theirs, each with its label."""
    import matplotlib
    from matplotlib.figure import Figure

    across = min(ppb.shape[1], 2 if ppb.shape[1] <= 4 else 4)
    down = math.ceil(ppb.shape[1] / across)
    with matplotlib.rc_context(figures.STYLE):
        figure = Figure(figsize=(3.3 * across, 2.3 * down), layout="constrained")
        for i, name in enumerate(ppb, 1):
            label, own = points.get(name, ("", None))
            _draw(axes := figure.add_subplot(down, across, i), {"modelled": ppb[name]}, own, label)
            axes.set_title(name)
        figure.savefig(path, format=suffix.lower()[1:], dpi=150, metadata={"Title": "Drawn by tropomech"})
