"""``report.md``: short enough for a comment on a pull request."""

import re
from collections.abc import Sequence

import pandas as pd

from compare.findings import Candidate, Findings
from compare.regression.review import OUTSIDE, PASSED, UNMOVED, UNTESTED
from compare.report import remedies, wording
from compare.report.measurements import statistics_rows
from compare.report.page import number, percent, verdict_rows
from compare.verdict import Verdict
from scheme.support.notes import brief, listing

MAX_CHARACTERS = 12_000
TOP, WARNINGS, MEASURED_ROWS = 5, 12, 40
MARKS = {True: "✅", None: "⚠️", False: "❌"}
RESULTS = {PASSED: "✅", OUTSIDE: "❌", UNTESTED: "❔"}
LINES, FINDINGS, CAUTIONS = 20, 10, 3  # on one screen


def plain(text: object, most: int = 600) -> str:
    """Text that Markdown leaves as it is: no markup, no links, and no mention of a person or an issue."""
    line = " ".join(str(text).split())
    line = line if len(line) <= most else line[:most] + "…"
    line = re.sub(r"[\\`*_\[\]<>|&~$!#]", lambda match: "\\" + match[0], line)
    return re.sub(r"(@|#|:(?=//)|(?<=www)\.)", "\\1\N{WORD JOINER}", line)


def _table(rows: pd.DataFrame) -> str:
    cells = [[plain(cell, 200) for cell in row] for row in rows.to_numpy()]
    lines = [list(rows.columns), ["---"] * rows.shape[1], *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def brief_report(
    headline: str,
    tone: bool | None,
    warnings: Sequence[str],
    verdicts: Sequence[Verdict],
    measured: Sequence[Verdict],
) -> str:
    rows = verdict_rows(verdicts)
    blocks = [
        f"### {MARKS[tone]} {plain(headline, 2000)}",
        *(f"> ⚠️ {plain(brief(warning))}" for warning in warnings[:WARNINGS]),
        _table(rows.assign(Worst=rows.Worst.map(percent), Mean=rows.Mean.map(percent))),
        *([_table(statistics_rows(measured).head(MEASURED_ROWS))] if measured else []),
        *filter(None, (plain(verdict.beside_uncertainty()) for verdict in verdicts)),
    ]
    return "\n\n".join(blocks)


def render(comparison: Findings) -> str:
    (first, *others), closing = comparison.candidates, "The figures and the full lists are in `report.html`."
    if first.review and not others:
        return "\n\n".join([*_review(comparison, first), closing]) + "\n"
    verdict = (comparison.headline, comparison.tone, comparison.warnings, comparison.verdicts)
    blocks = [brief_report(*verdict, comparison.measured), plain(wording.setting(comparison))]
    for candidate in comparison.candidates:
        details = _details(candidate)
        if sum(map(len, [*blocks, *details])) > MAX_CHARACTERS:
            break
        blocks += details
    return "\n\n".join([*blocks, closing]) + "\n"


def _review(comparison: Findings, candidate: Candidate) -> list[str]:
    """For one version against another, the changes come first."""
    verdict = candidate.verdict
    blocks = [f"### {MARKS[comparison.tone]} {plain(comparison.headline, 2000)}", *_tests(candidate)]
    if verdict.worst >= UNMOVED:
        where = verdict_rows([verdict])["Worst at"][0]
        blocks.append(plain(f"The worst deviation of a target is {percent(verdict.worst)}: {where}."))
    if verdict.beside_uncertainty():
        blocks.append(plain(verdict.beside_uncertainty()))
    if len(candidate.changes) > 1 and wording.together(candidate):
        blocks += _attribution(candidate)
    if comparison.measured:
        blocks.append(_table(statistics_rows(comparison.measured).head(MEASURED_ROWS)))
    # The headline has the verdict's warnings, and the reference's are not the doing of any change.
    known = {_gist(text) for text in comparison.reference_warnings}
    warnings = [
        text for text in comparison.warnings if text not in verdict.warnings() and _gist(text) not in known
    ]
    blocks += [f"> ⚠️ {plain(brief(text))}" for text in warnings[:CAUTIONS]]
    return [*blocks, *_matches(candidate), plain(wording.setting(comparison))]


def _gist(warning: str) -> str:
    """Without the scheme's name, and without numbers, which any edit shifts."""
    return re.sub(r"\S+:\d+|[-+.\d]+", "", warning.partition(": ")[2] or warning)


def _tests(candidate: Candidate) -> list[str]:
    assert candidate.review
    rows = wording.tested_changes(candidate)
    blocks = [wording.counts(candidate)] if len(rows) != 1 else []
    if len(rows):
        shown = rows.head(LINES).assign(Result=lambda table: table.Result.map(RESULTS))
        blocks += [_table(shown.rename(columns={"Result": ""})), wording.together(candidate)]
    for result, rest in candidate.changes[LINES:].groupby("result", sort=False):
        blocks.append(plain(f"{RESULTS[str(result)]} Also {result}: {listing(rest.what, 2 * LINES)}.", 2000))
    if findings := wording.brought_in(candidate.review):
        lines = [f"- ⚠️ {plain(finding)}" for finding in findings[:FINDINGS]]
        lines += [f"- and {len(findings) - FINDINGS:,} more"] if findings[FINDINGS:] else []
        blocks += ["**Findings that the changes brought in**", "\n".join(lines)]
    return list(filter(None, blocks))


def _matches(candidate: Candidate) -> list[str]:
    if candidate.review:
        renamed = [f"{old} → {new}" for new, old in candidate.review.versions.renamed.items()]
        return [plain(f"Taken as renamed: {listing(renamed, 2 * TOP)}.")] if renamed else []
    matches = candidate.matches[candidate.matches.basis != "name"]
    named = [f"{m.species} with {m.reference} ({m.basis})" for m in matches.itertuples()]
    return [plain(f"Not matched by identical structure: {listing(named, 2 * TOP)}.")] if named else []


def _attribution(candidate: Candidate) -> list[str]:
    listed = []
    for target, rows in list(candidate.attribution.groupby("target", sort=False))[:TOP]:
        moved, unexplained = percent(rows.deviation.iloc[0], True), percent(rows.share.iloc[-1])
        listed.append((target, moved, wording.causes(rows, 2), unexplained))
    columns = ["Target", "Moved", "Mainly by", "Unexplained"]
    return [_table(pd.DataFrame(listed, columns=columns))] if listed else []


def _details(candidate: Candidate) -> list[str]:
    title = f"#### {plain(candidate.name, 160)}"
    if candidate.review:
        return [title, *_tests(candidate), *_matches(candidate)]
    blocks = [title, wording.counts(candidate), *_matches(candidate), *_attribution(candidate)]
    if candidate.remedies and len(chosen := candidate.remedies.chosen):
        blocks += [plain(candidate.remedies.sentence), _table(remedies.change_rows(chosen))]
    if len(top := candidate.changes[~candidate.changes.masked].head(TOP)):
        rows = wording.listed_changes(top, "Largest changes")
        blocks.append(_table(rows.assign(**{wording.FLUX: top.flux_changed.map(number)})))
    return blocks
