"""``report.html`` of a comparison."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from boxmodel import Scenario
from compare.changes.attribution import REMAINDER
from compare.findings import Candidate, Findings
from compare.isopleths import richest_in_nox
from compare.report import aerosol, conditions, figures, measurements, remedies, wording
from compare.report.budget_page import family_blocks
from compare.report.page import (
    Section,
    bullets,
    facts,
    folded,
    heading,
    heat_map,
    page,
    percent,
    table,
    verdict_table,
)
from scheme.support.notes import cut_short

TOP_CHANGES, FOLDED_CHANGES, LISTED_SPECIES = 12, 200, 300
SHOWN_TESTS = 30
SMALL_SHARE, TOP_SHARES = 0.03, 7


def render(comparison: Findings, provenance: Mapping[str, str], rerun: str) -> str:
    verdicts, reference = comparison.verdicts, comparison.reference
    worst_case = "Each panel shows the scenario in which its target is furthest from the reference."
    net = "Net ppb that each process made over a run, as the mean of the scenarios."
    candidates, several = comparison.candidates, len(verdicts) > 1
    series = figures.band_figures(verdicts, reference.name)
    sections = [
        Section("Verdict", [verdict_table(verdicts), wording.setting(comparison)]),
        Section("Each change and its test", [block for c in candidates for block in _tests(c, several)]),
        Section("Deviations", [heat_map(verdicts)]),
        Section("Time series", [worst_case if len(comparison.scenarios) > 1 else "", series]),
        Section("Where it is weakest", conditions.blocks(verdicts, rerun)),
        Section("Organic aerosol", aerosol.blocks(comparison.aerosol)),
        Section("Against the measurements", measurements.blocks(comparison.measured)),
        Section("Ozone isopleths", _isopleths(comparison)),
        Section("What changed", [block for c in candidates for block in _changes(c, several)]),
        Section("What moved the targets", _attributions(comparison)),
        Section("Matched species", _matches(comparison)),
        Section("Budgets", [net, *family_blocks(comparison.budgets)]),
        Section(
            "Notes and inputs",
            [bullets([*comparison.notes, *cut_short(comparison.warnings)]), facts(provenance)],
        ),
    ]
    title = f"{f'{len(verdicts)} schemes' if several else verdicts[0].name} against {reference.name}"
    return page(title, comparison.headline, comparison.tone, sections, comparison.warnings)


def _matches(comparison: Findings) -> list[str]:
    """Those of two names, and those in doubt, come first."""
    rows = comparison.matches
    plain = (rows.basis == "name") & (rows.species == rows.reference)
    if len(comparison.candidates) == 1:
        rows = rows.drop(columns="candidate")
    rows = rows.rename(columns=str.capitalize)
    text = f"{len(rows):,} species were not matched by identical structure. matches.csv lists all."
    groups = {"Other names, doubts and refusals": rows[~plain], "By their names": rows[plain]}
    tables = [
        folded(f"{title} ({len(r):,})", table(r.head(LISTED_SPECIES)))
        for title, r in groups.items()
        if len(r)
    ]
    return [text, *tables] if tables else []


def _isopleths(comparison: Findings) -> list[str]:
    if not comparison.isopleths:
        return []
    scenario = richest_in_nox(comparison.scenarios)
    text = f"The highest hourly ozone in {scenario.name}, with its NOx and its VOC scaled."
    return [text, figures.isopleth_figures(comparison.isopleths)]


def _change_table(rows: pd.DataFrame) -> str:
    return table(wording.listed_changes(rows, "Reaction"))


def _tests(candidate: Candidate, named: bool) -> list[str]:
    if not candidate.review or candidate.changes.empty:
        return []
    rows, made = wording.tested_changes(candidate), candidate.review.made
    blocks: list[str] = [heading(candidate.name) if named else "", table(rows[:SHOWN_TESTS])]
    if len(rest := rows[SHOWN_TESTS : SHOWN_TESTS + FOLDED_CHANGES]):
        blocks.append(folded(f"The next {len(rest)} (changes.csv has all)", table(rest)))
    blocks.append(wording.together(candidate))
    if findings := wording.brought_in(candidate.review):
        blocks += ["Findings that the changes brought in:", bullets(findings[:FOLDED_CHANGES])]
    if made:
        described = facts({scenario.name: _conditions(scenario) for scenario in made})
        blocks.append(folded(f"The scenarios that were made ({len(made)})", described))
    return blocks


def _conditions(scenario: Scenario) -> str:
    start, emitted = (
        ", ".join(f"{name} {ppb:g}" for name, ppb in amounts.items()) or "nothing"
        for amounts in (scenario.initial, scenario.emissions)
    )
    return (
        f"{scenario.temperature:g} K and {scenario.pressure:g} Pa at latitude {scenario.latitude:g}, for "
        f"{scenario.duration_hours:g} h from hour {scenario.start_hour:g}. At the start, ppb: {start}. "
        f"Emitted, ppb per hour: {emitted}."
    )


def _changes(candidate: Candidate, named: bool) -> list[str]:
    blocks: list[str] = [heading(candidate.name) if named else "", wording.counts(candidate)]
    changes = candidate.changes[:0] if candidate.review else candidate.changes  # a review's are in _tests
    organic, common = changes[changes.part == "organic"], changes[changes.part != "organic"]
    top, rest = organic[: 5 if named else TOP_CHANGES], organic[5 if named else TOP_CHANGES : FOLDED_CHANGES]
    if len(top):
        blocks.append(_change_table(top))
    if len(rest):
        blocks.append(folded(f"The next {len(rest)} by flux (changes.csv has more)", _change_table(rest)))
    if len(rules := wording.rules(candidate)):
        blocks.append(folded("Changes by the rule that made the reaction", table(rules)))
    if len(common):
        title = f"{len(common)} inorganic, photolysis and other differences ({common.masked.sum()} masked)"
        listed = _change_table(common)
        blocks += [title + ".", listed] if len(common) <= 5 and not named else [folded(title, listed)]
    for verb, names in (("added", candidate.species_added), ("removed", candidate.species_removed)):
        if names:
            listed = ", ".join(names[:LISTED_SPECIES]) + (", …" if len(names) > LISTED_SPECIES else "")
            blocks.append(folded(f"{len(names):,} species {verb}", listed))
    return blocks


def _attributions(comparison: Findings) -> list[str]:
    blocks: list[str] = []
    for candidate in comparison.candidates:
        if candidate.remedies:
            blocks += [
                heading(f"What would bring {candidate.name} closer"),
                *remedies.blocks(candidate.remedies),
            ]
        elif candidate.obstacle:
            blocks.append(f"{candidate.name}: no attribution, since {candidate.obstacle}. See the budgets.")
    if len(comparison.attribution):
        blocks.append(
            "A share is the part of a target's deviation that a change accounts for. That takes in the "
            "chemistry of any added or removed species that it makes. A negative share worked the other way, "
            "so shares can pass 100%."
        )
    several = len(comparison.candidates) > 1
    for candidate in (c for c in comparison.candidates if len(c.attribution)):
        blocks.append(heading(candidate.name) if several else "")
        for i, (_, rows) in enumerate(candidate.attribution.groupby("target", sort=False)):
            title, shares = wording.moved(rows), _share_table(rows)
            blocks += (
                [heading(title), shares]
                if i < 3 and not several
                else [folded(f"{title}, mainly by {wording.causes(rows, 1)}", shares)]
            )
    return blocks


def _share_table(rows: pd.DataFrame) -> str:
    small = (rows.share.abs() < SMALL_SHARE) | (np.arange(len(rows)) >= TOP_SHARES)
    small &= rows.what != REMAINDER
    shown = [[row.what, row.share, row.detail, row.source] for row in rows[~small].itertuples()]
    if small.any():
        shown.insert(-1, [f"all others ({rows.changes[small].sum()})", rows.share[small].sum(), "", ""])
    return table(pd.DataFrame(shown, columns=["Change", "Share", "Detail", "Source"]), {"Share": percent})
