"""Sentences that the HTML and the Markdown report share."""

import pandas as pd

from compare.changes.attribution import REMAINDER
from compare.findings import Candidate, Findings
from compare.regression.review import Review
from compare.report.page import number, percent

TOGETHER = "†"
FLUX = "Flux changed, ppb"


def setting(comparison: Findings) -> str:
    reference, scenarios = comparison.reference, comparison.scenarios
    where = scenarios[0].name if len(scenarios) == 1 else f"{len(scenarios)} scenarios"
    reviews = [c.review for c in comparison.candidates if c.review]
    if made := sum(len(review.made) for review in reviews):
        where += f" and of {made} made to test changes"
    sentences = [
        f"The reference, {reference.name}, has {reference.n_species:,} species and {reference.n_reactions:,} "
        f"reactions. The band is {comparison.verdicts[0].bands} at every hour of {where}."
    ]
    if reviews:
        sentences.append(
            "Each version of the mechanism was run as it is, and the mean amounts of a changed reaction's "
            f"species must stay within ±{100 * reviews[0].species_band:g}%."
        )
    if len(reviews) < len(comparison.candidates):
        chemistry = "kept its own" if comparison.own_inorganic else "was given the reference's"
        who = "Any other" if reviews else "Each"
        sentences.append(f"{who} candidate {chemistry} inorganic reactions and photolysis frequencies.")
    return " ".join(sentences)


def listed_changes(rows: pd.DataFrame, title: str) -> pd.DataFrame:
    """Changes between two mechanisms. ``title`` is that of the first column."""
    titles = {"what": title, "change": "Change", "flux_changed": FLUX, "detail": "Detail", "source": "Source"}
    rows = rows.assign(change=rows.change.where(~rows.masked, rows.change + " (masked)"))
    return rows[list(titles)].rename(columns=titles)


def tested_changes(candidate: Candidate) -> pd.DataFrame:
    """A line for each change between two versions, with its test and its effect."""
    rows = candidate.changes
    tested = rows.scenario + rows.flux.map(lambda ppb: f" ({number(ppb)} ppb)").astype(str)
    shared = (rows.scenario != "") & ~rows.run_alone
    return pd.DataFrame(
        {
            "Result": rows.result,
            "Change": rows.what + ": " + rows.detail,
            "Its species": rows.effect_on_species,
            "Targets": rows.effect_on_targets.mask(shared, rows.effect_on_targets + f" {TOGETHER}"),
            "Tested in": tested.where(rows.scenario != "", "not tested: " + rows.not_tested),
            "Source": rows.source,
        }
    )


def together(candidate: Candidate) -> str:
    rows = candidate.changes
    if rows.run_alone[rows.scenario != ""].all():
        return ""
    return f"{TOGETHER} These effects are of all changes together, in that scenario."


def brought_in(review: Review) -> list[str]:
    """The findings of the checks that the reference does not have."""
    return [
        f"{row.check}: {row.subject}"
        + (f": {row.detail}" if row.detail else "")
        + (f" ({row.source})" if row.source else "")
        for row in review.findings.itertuples()
    ]


def counts(candidate: Candidate) -> str:
    found, parts = candidate.counts, []
    for noun in ("species", "reactions"):
        numbers = {verb: found.get(f"{noun}_{verb}", 0) for verb in ("added", "removed", "changed")}
        if listed := ", ".join(f"{count:,} {verb}" for verb, count in numbers.items() if count):
            parts.append(f"{noun.capitalize()}: {listed}.")
    if found["other_changes"]:
        parts.append(f"Other changes, as to frequencies, uptake or properties: {found['other_changes']:,}.")
    if idle := candidate.verdict.gaps.idle_count:
        parts.append(f"Changes that no run tested: {idle:,}.")
    if parts:
        return " ".join([*parts, candidate.verdict.partnerless()]).strip()
    if candidate.review and not candidate.review.versions.partial:
        return "No changes: the two schemes hold the same chemistry."
    return "No changes in the chemistry that was compared."


def rules(candidate: Candidate) -> pd.DataFrame:
    """Changes to generated reactions by their rule, with the flux that they carry."""
    rows = candidate.changes[(candidate.changes.part == "organic") & (candidate.changes.source != "")]
    rows = rows[~rows.source.str.contains(r":\d+(?:[,;]| and |$)")]  # those are lines of a file
    rule = rows.source.str.replace(r" and \d+ more$", "", regex=True).str.split("; ")
    by_rule = rows.assign(Rule=rule).explode("Rule").groupby("Rule").flux_changed
    totals = pd.DataFrame({"Reactions": by_rule.size(), FLUX: by_rule.sum()})
    return totals.sort_values(FLUX, ascending=False).head(15).reset_index()


def moved(rows: pd.DataFrame) -> str:
    """One target's rows of an attribution, as a title."""
    first = rows.iloc[0]
    return f"{first.target} moved {percent(first.deviation, True)} in {first.scenario}"


def causes(rows: pd.DataFrame, most: int) -> str:
    named = rows[rows.what != REMAINDER].head(most)
    named = named[(named.share.abs() >= 0.1) | (named.index == rows.index[0])]
    return "; ".join(f"{row.what}: {row.share:.0%}" for row in named.itertuples()) or "unexplained"
