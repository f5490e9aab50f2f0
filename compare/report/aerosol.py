"""The section of a report on organic aerosol."""

from collections.abc import Sequence

import pandas as pd
from markupsafe import Markup

from compare.aerosol import Composition
from compare.report.figures import COLOURS, Axes, hour_axis, panel, panels, stacked_panel
from compare.report.page import folded, percent, table

UNIT = "µg m-3"
_TITLES = ["Species", "Structure", UNIT, "Share", f"C* at 298 K, {UNIT}", "g mol-1"]


def blocks(found: Sequence[Composition]) -> list[str]:
    if not found:
        return []
    ratios = pd.DataFrame({own.scheme: own.oxygen_per_carbon for own in found})

    def draw(axes: Axes) -> None:
        for (name, column), colour in zip(ratios.items(), COLOURS, strict=False):
            axes.plot(column, color=colour, label=name)
        hour_axis(axes, ratios.index, "O:C")
        axes.legend(frameon=False)

    masses = [stacked_panel(f"SOA in {own.scheme}", "by species", own.mass, UNIT) for own in found]
    blocks = [
        f"In {found[0].scenario}, where the reference makes most. The seed is left out.",
        panels(masses, wide=True),
        panels([*map(_volatility, found), panel("O:C", "by atoms, nitrate's oxygen included", draw, ratios)]),
    ]
    for aerosol in found:
        leading = table(aerosol.leading.set_axis(_TITLES, axis=1), {"Share": percent})
        blocks.append(folded(f"The species that make the mass in {aerosol.scheme}, at its peak", leading))
    return blocks


def _volatility(found: Composition) -> Markup:
    bins = found.volatility

    def draw(axes: Axes) -> None:
        axes.bar(bins.index, bins.particles, color=COLOURS[2], label="particles")
        axes.bar(bins.index, bins.gas, bottom=bins.particles, color="#d9dee6", label="gas")
        axes.set(xlabel=f"log10 C* at 298 K, {UNIT}", ylabel=UNIT)
        axes.set_xticks(bins.index, [f"≤{bins.index[0]}", *map(str, bins.index[1:])])
        axes.legend(frameon=False)

    return panel(f"Volatility in {found.scheme}", "at the hour of most SOA", draw, bins)
