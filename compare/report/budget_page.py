"""``budgets.html``, and the family budgets that a comparison's page shows too."""

from collections.abc import Mapping, Sequence

import pandas as pd

from compare.budgets.families import FAMILIES, side_by_side
from compare.report import figures
from compare.report.page import Section, folded, heading, page, percent, table

SMALL_PROCESS = 0.01  # of a family's largest process
SHOWN_SPECIES, SHOWN_REACTIONS = 40, 8
# Table: (title, note, unit, whether its columns are in a graded order).
FIGURES = {
    "carbon": ("Carbon", "CO + CO2 is their gain, less the methane oxidised", "ppb C", False),
    "chain_length": ("Chain length", "secondary carbon", "ppb C", True),
    "group_number": ("Number of functional groups", "secondary carbon", "ppb C", True),
    "parent_group_number": (
        "Number of functional groups",
        "secondary carbon of the parent's size",
        "ppb C",
        True,
    ),
    "groups_per_carbon": ("Functional groups", "per atom of organic carbon", "groups per C", False),
    "nitrogen": ("Nitrogen", "", "ppb N", False),
    "volatility": ("Vapour pressure", "secondary carbon, by SIMPOL.1", "ppb C", True),
    "solubility": ("Henry's law constant", "secondary carbon, by GROMHE at 298 K", "ppb C", True),
}


def render(title: str, tables: Mapping[str, pd.DataFrame], notes: Sequence[str]) -> str:
    sections, headline = [], "Production and loss over the run, in ppb."
    if "carbon" in tables:
        closure, leading = tables["closure"], tables["leading_species"].groupby("groups").head(4)
        closed = [f"{row.element} {row.relative:.2g}" for row in closure.dropna().itertuples()]
        headline = f"Imbalance as a fraction of the supply: {', '.join(closed)}." if closed else headline
        leading = leading.set_axis(["Groups", "Species", "SMILES", "Mean ppb", "Of its class"], axis=1)
        panels = figures.panels([_figure(name, tables[name]) for name in FIGURES], wide=True)
        products = table(leading, {"Of its class": percent}) if len(leading) else ""
        sections.append(Section("Carbon and nitrogen", [panels]))
        sections.append(Section("Leading products of the parent's size", [products]))
    sections += [
        Section("Production and loss", _species(tables["species_budgets"])),
        Section("Radicals, NOx and ozone", family_blocks(side_by_side({"ppb": tables["family_budgets"]}))),
    ]
    return page(title, headline, None, sections, notes)


def _figure(name: str, values: pd.DataFrame) -> str:
    title, note, unit, ordered = FIGURES[name]
    visible = values.loc[:, values.max() > 1e-3 * values.sum(axis=1).max()]
    return figures.stacked_panel(title, note, visible, unit, ordered) if visible.shape[1] else ""


def _species(budgets: pd.DataFrame) -> list[str]:
    blocks: list[str] = []
    for name, rows in list(budgets.groupby("species", sort=False))[:SHOWN_SPECIES]:
        totals = rows.groupby("kind").ppb.sum()
        made, lost = totals.get("production", 0.0), -totals.get("loss", 0.0)
        shown = rows.groupby("kind", sort=False).head(SHOWN_REACTIONS)[["process", "ppb", "source"]]
        title = f"{name}: {made:.4g} ppb made, {lost:.4g} lost, a change of {totals['change']:.4g}"
        blocks.append(folded(title, table(shown.set_axis(["Process", "ppb", "Source"], axis=1))))
    return ["The largest terms. species_budgets.csv has the rest.", *blocks]


def family_blocks(budgets: pd.DataFrame) -> list[str]:
    """A table per family, from ``family``, ``process`` and a column of ppb per scheme."""
    blocks: list[str] = []
    for family, rows in budgets.groupby("family"):
        values = rows.iloc[:, 2:].set_axis(rows.iloc[:, 1])
        size = values.abs().max(axis=1)
        shown = values[size >= SMALL_PROCESS * size.max()]
        sums = pd.DataFrame([values.sum() - shown.sum(), values.sum()], ["all others", "net"])
        members = " + ".join(name if n == 1 else f"{n} {name}" for name, n in FAMILIES[family].items())
        whole = pd.concat([shown, sums.where(sums.abs() > 1e-6 * size.max(), 0.0)])
        blocks += [heading(f"{family} = {members}"), table(whole.rename_axis("Process").reset_index())]
    return blocks
