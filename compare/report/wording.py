"""Sentences that the HTML and the Markdown report share."""

import pandas as pd

from compare.changes.attribution import REMAINDER
from compare.findings import Candidate, Findings
from compare.report.page import percent


def setting(comparison: Findings) -> str:
    reference, scenarios = comparison.reference, comparison.scenarios
    where = scenarios[0].name if len(scenarios) == 1 else f"{len(scenarios)} scenarios"
    chemistry = "kept its own" if comparison.own_inorganic else "was given the reference's"
    return (
        f"The reference, {reference.name}, has {reference.n_species:,} species and {reference.n_reactions:,} "
        f"reactions. The band is {comparison.verdicts[0].bands} at every hour of {where}. "
        f"Each candidate {chemistry} inorganic reactions and photolysis frequencies."
    )


def counts(candidate: Candidate) -> str:
    found, parts = candidate.counts, []
    for noun in ("species", "reactions"):
        numbers = {verb: found.get(f"{noun}_{verb}", 0) for verb in ("added", "removed", "changed")}
        if listed := ", ".join(f"{count:,} {verb}" for verb, count in numbers.items() if count):
            parts.append(f"{noun.capitalize()}: {listed}.")
    if found["other_changes"]:
        others = "Frequencies, pool members, fixed species and reactions that are left out"
        parts.append(f"{others}: {found['other_changes']:,} changed.")
    if idle := candidate.verdict.gaps.idle_count:
        parts.append(f"{idle:,} of the changes carried no flux in these scenarios, and so were not tested.")
    return " ".join(parts) or "No changes: the two schemes hold the same chemistry."


def rules(candidate: Candidate) -> pd.DataFrame:
    """Changes to generated reactions by their rule, with the flux that they carry."""
    rows = candidate.changes[(candidate.changes.part == "organic") & (candidate.changes.source != "")]
    rows = rows[~rows.source.str.contains(r":\d+(?:[,;]| and |$)")]  # those are lines of a file
    rule = rows.source.str.replace(r" and \d+ more$", "", regex=True).str.split("; ")
    totals = (
        rows.assign(Rule=rule)
        .explode("Rule")
        .groupby("Rule")
        .flux_changed.agg(["size", "sum"])
        .set_axis(["Reactions", "Flux changed, ppb"], axis=1)
    )
    return totals.sort_values("Flux changed, ppb", ascending=False).head(15).reset_index()


def moved(rows: pd.DataFrame) -> str:
    """One target's rows of an attribution, as a title."""
    first = rows.iloc[0]
    return f"{first.target} moved {percent(first.deviation, True)} in {first.scenario}"


def causes(rows: pd.DataFrame, most: int) -> str:
    named = rows[rows.what != REMAINDER].head(most)
    named = named[(named.share.abs() >= 0.1) | (named.index == rows.index[0])]
    return "; ".join(f"{row.what}: {row.share:.0%}" for row in named.itertuples()) or "unexplained"
