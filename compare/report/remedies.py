"""The changes that would close a candidate's gap, for the reports of ``sensitivity`` and ``compare``."""

import pandas as pd

from compare.report.page import folded, number, percent, table
from compare.sensitivity.remedies import Remedies
from scheme.support.notes import listing


def change_rows(changes: pd.DataFrame) -> pd.DataFrame:
    moves = [
        f"{row.what} {number(row.now)} → {number(row.suggested)}"
        if row.what.startswith("yield")
        else f"{row.what} \N{MULTIPLICATION SIGN} {number(row.suggested)}"
        for row in changes.itertuples()
    ]
    columns = [changes.reaction, moves, changes.gap_left.map(percent), changes.helps, changes.source]
    titles = ["Reaction", "Change", "Gap left", "Helps most", "Source"]
    return pd.DataFrame(dict(zip(titles, columns, strict=True)), changes.index)


def ranked(changes: pd.DataFrame) -> pd.DataFrame:
    ranks = [
        f"{r.rank}" if pd.isna(r.instead_of) else f"{r.rank}, in place of {r.instead_of}"
        for r in changes.itertuples()
    ]
    return change_rows(changes).assign(Rank=ranks)


def in_brief(changes: pd.DataFrame) -> pd.DataFrame:
    """For a terminal, with the reactants alone."""
    rows = change_rows(changes)[["Reaction", "Change", "Gap left"]]
    return rows.assign(Reaction=[text.partition(" =")[0] for text in rows.Reaction])


def blocks(remedies: Remedies) -> list[str]:
    if remedies.chosen.empty:
        return [remedies.sentence]
    others = remedies.changes.dropna(subset="instead_of")
    found = [
        f"{remedies.sentence} The gap is the root mean square of the targets' deviations in "
        f"{listing(remedies.scenarios)}. Each row's gap is from a run with the changes down to that row. "
        "The changes show where the schemes differ in effect: they are fitted to this air alone. "
        "Where a yield is against another product, that one loses what the first gains.",
        table(ranked(remedies.chosen)),
    ]
    if len(others):
        found += [
            "Each of these does nearly as well as one above, if the rest are fitted anew.",
            table(ranked(others)),
        ]
    titles = ["Target", "Gap", "Gap left", "Worst deviation", "Worst left"]
    rows = remedies.by_target[["target", "gap", "gap_left", "worst", "worst_left"]].set_axis(titles, axis=1)
    return [*found, folded("The gap of each target", table(rows, dict.fromkeys(titles[1:], percent)))]
