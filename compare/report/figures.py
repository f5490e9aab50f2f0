"""Figures for a page: small vector panels that flow into as many columns as the screen allows."""

import base64
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import count, cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from compare.report.page import percent, piece, uncertainty_table
from compare.score import denominator, unit_of
from compare.verdict import Verdict
from scheme.support.tables import write_csv

Axes = Any  # matplotlib's, which is slow to import

# Okabe and Ito's colours, which colour-blind readers can tell apart, and a dash pattern for print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f", "#8c510a")
DASHES = ((5, 1.5), (1.2, 1.2), (5, 1.2, 1.2, 1.2), (2.5, 1.5), (8, 2))
INK, BAND, RANGE = "#1c2430", "#d9dee6", "#7b4fa3"
RANGE_TITLES = ("uncertainty, low", "uncertainty, high")
MAX_PANELS = 36
BAND_AREA = (0.2, 0.19, 0.755, 0.73)  # left, bottom, width and height, as shares of the panel
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "tropomech",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 8,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
}


FOLDER = "figures"
DPI = 200
_folder: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def saved_in(folder: Path) -> Iterator[None]:
    """Within this block each panel is also written to ``folder/figures``: as SVG, as PNG, and its data."""
    token = _folder.set(folder / FOLDER)
    try:
        yield
    finally:
        _folder.reset(token)


def panel(
    title: str,
    note: str,
    draw: Callable[[Axes], object],
    data: pd.DataFrame,
    size: tuple[float, float] = (3.3, 2.2),
    area: tuple[float, float, float, float] | None = None,
) -> Markup:
    """One captioned figure. ``draw`` is given the matplotlib axes; ``size`` is in inches.

    A fixed ``area`` for the axes halves the time, where the labels are known to be short.
    """
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=size, layout=None if area else "constrained")
        draw(figure.add_axes(area) if area else figure.add_subplot())
        figure.savefig(buffer := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
        if folder := _folder.get():
            folder.mkdir(exist_ok=True)
            stem = re.sub(r"[^A-Za-z0-9]+", "_", title)[:40].strip("_").lower() or "figure"
            names = (f"{stem}_{i}" if i > 1 else stem for i in count(1))
            name = next(name for name in names if not (folder / f"{name}.svg").exists())
            (folder / f"{name}.svg").write_bytes(buffer.getvalue())
            figure.set_layout_engine("none")  # it is laid out already
            figure.savefig(folder / f"{name}.png", dpi=DPI, metadata={"Software": None})
            table = data.reset_index(allow_duplicates=True) if data.index.name else data
            write_csv(table, folder / f"{name}.csv")
    return piece("panel", title, note, base64.b64encode(buffer.getvalue()).decode())


panels = partial(piece, "panels")


def worst_cases(verdicts: Sequence[Verdict]) -> list[Any]:
    """For each target, the row of the candidate (its ``owner``) and the scenario in which it is worst."""
    worst = pd.concat([v.extremes.assign(owner=i) for i, v in enumerate(verdicts)], ignore_index=True)
    worst = worst.sort_values("of_band", ascending=False, kind="stable").drop_duplicates("target")
    order = list(dict.fromkeys(target for verdict in verdicts for target in verdict.targets))
    return sorted(worst.head(MAX_PANELS).itertuples(), key=lambda row: order.index(row.target))


def band_figures(verdicts: Sequence[Verdict], reference_name: str) -> Markup:
    """A panel per target: the reference in its shaded band, in the scenario where the target is worst."""
    lines = [(reference_name, INK, "")]
    lines += [(v.name, c, " ".join(f"{2 * x:g}" for x in d)) for v, (c, d) in _styled(verdicts)]
    if verdicts[0].ranges:
        lines.append(("the central 95% of the reference's own uncertainty", RANGE, ""))
    drawn = panels([_band_panel(verdicts, row) for row in worst_cases(verdicts)])
    return piece("legend", lines, str(verdicts[0].bands)) + drawn + uncertainty_table(verdicts)


def _styled(verdicts: Sequence[Verdict]) -> list[tuple[Verdict, tuple[str, tuple[float, ...]]]]:
    return list(zip(verdicts, zip(cycle(COLOURS), cycle(DASHES)), strict=False))


def band_table(verdicts: Sequence[Verdict], row: Any) -> pd.DataFrame:
    """By hour: the reference, the band's edges, each candidate that has the target, and any range."""
    reference = verdicts[row.owner].reference[row.scenario][row.target]
    half_width = row.band * denominator(reference.to_numpy()[:, None], [row.target], reference.index)[:, 0]
    edges = [
        (reference - half_width).clip(0).rename("band, low"),
        (reference + half_width).rename("band, high"),
    ]
    having = (
        v for v in verdicts if row.target in v.targets and row.target in v.candidate.get(row.scenario, ())
    )
    lines = [v.candidate[row.scenario][row.target].rename(v.name) for v in having]
    ends = zip(verdicts[row.owner].ranges.get(row.scenario, ()), RANGE_TITLES, strict=False)
    lines += [end[row.target].loc[reference.index].rename(title) for end, title in ends if row.target in end]
    return pd.concat([reference.rename("reference"), *edges, *lines], axis=1).rename_axis("hour")


def draw_band(axes: Axes, verdicts: Sequence[Verdict], row: Any) -> None:
    table = band_table(verdicts, row)
    scale, unit = shown_in(row.target, table.iloc[:, 0].max())
    (_, reference), (_, low), (_, high), *lines = (scale * table).items()
    axes.fill_between(table.index, low, high, color=BAND, linewidth=0)
    axes.plot(reference, color=INK, linewidth=1.1, label="reference")
    styles = {verdict.name: style for verdict, style in _styled(verdicts)}
    for name, line in lines:
        if name in RANGE_TITLES:
            axes.plot(
                line, color=RANGE, linewidth=0.7, label="uncertainty" if name == RANGE_TITLES[0] else ""
            )
        else:
            axes.plot(line, color=styles[name][0], dashes=styles[name][1], linewidth=1.3, label=name)
    hour_axis(axes, table.index, f"{row.target[:24]}, {unit}")


def _band_panel(verdicts: Sequence[Verdict], row: Any) -> Markup:
    notes = [] if np.isnan(row.deviation) else [f"worst {percent(row.deviation, True)}"]
    notes += [verdicts[row.owner].described(row.scenario)] * (len(verdicts[0].reference) > 1)
    notes += [f"missing in {v.name}" for v in verdicts if row.target in v.missing]
    data = band_table(verdicts, row).add_suffix(f", {unit_of(row.target)}")
    draw = partial(draw_band, verdicts=verdicts, row=row)
    return panel(row.target, " · ".join(notes), draw, data, area=BAND_AREA)


def band_grid(verdicts: Sequence[Verdict]) -> Any:
    """The same panels as one matplotlib figure, which a notebook shows."""
    import matplotlib
    from matplotlib.figure import Figure

    class Shown(Figure):
        def _repr_png_(self) -> bytes:
            self.savefig(buffer := io.BytesIO(), format="png")
            return buffer.getvalue()

    rows = worst_cases(verdicts)
    across, down = min(len(rows), 4), -(-len(rows) // 4)
    with matplotlib.rc_context(STYLE):
        figure = Shown(figsize=(3.3 * across, 2.3 * down), layout="constrained")
        for i, row in enumerate(rows, 1):
            draw_band(axes := figure.add_subplot(down, across, i), verdicts, row)
            axes.set_title(verdicts[row.owner].air.get(row.scenario, row.scenario), fontsize=8)
        figure.axes[0].legend(frameon=False)
    return figure


def shown_in(target: str, largest: float) -> tuple[float, str]:
    """A factor, and the unit that it gives."""
    return (1e3, "ppt") if largest < 0.1 and unit_of(target) == "ppb" else (1.0, unit_of(target))


def hour_axis(axes: Any, hours: pd.Index, unit: str) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set(xlabel="hour", ylabel=unit, xlim=(hours[0], hours[-1]), ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 1.2, 2.4, 4.8, 6, 10], integer=hours[-1] >= 4))


def stacked_panel(title: str, note: str, table: pd.DataFrame, unit: str, ordered: bool = False) -> Markup:
    """Columns by hour, stacked. ``ordered`` columns, such as chain lengths, get a graded colour scale."""

    def draw(axes: Any) -> None:
        import matplotlib

        graded = matplotlib.colormaps["viridis"](np.linspace(0.95, 0.05, table.shape[1]))
        colours = graded if ordered else [*COLOURS, "#f0e442", "#332288", "#bbbbbb", "#44aa99", INK]
        axes.stackplot(table.index, table.to_numpy().T, labels=list(table), colors=colours, linewidth=0)
        hour_axis(axes, table.index, unit)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, reverse=True, fontsize=7)

    return panel(title, note, draw, table.rename_axis("hour").add_suffix(f", {unit}"), (5.2, 2.7))


def isopleth_figures(tables: Mapping[str, pd.DataFrame]) -> Markup:
    """Contours of each scheme's peak ozone (rows NOx, columns VOC), all on the same levels."""
    from matplotlib.ticker import MaxNLocator

    values = np.array([table.to_numpy() for table in tables.values()])
    levels = MaxNLocator(10).tick_values(np.nanmin(values), np.nanmax(values))

    def draw(table: pd.DataFrame, axes: Axes) -> None:
        grid = (table.columns, table.index, table.to_numpy())
        axes.contourf(*grid, levels=levels, cmap="YlOrBr", alpha=0.6)
        axes.set(xscale="log", yscale="log", xlabel=table.columns.name, ylabel=table.index.name)
        axes.clabel(axes.contour(*grid, levels=levels, colors=INK, linewidths=0.6), fmt="%g", fontsize=7)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")

    figures = []
    for name, table in tables.items():
        data = table.stack().rename("peak O3, ppb").reset_index()
        figures.append(panel(name, "peak O3, ppb", partial(draw, table), data, (3.3, 2.9)))
    return panels(figures)
