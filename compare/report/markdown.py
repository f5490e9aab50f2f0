"""``report.md``: short enough for a comment on a pull request."""

import re
from collections.abc import Sequence

import pandas as pd

from compare.findings import Candidate, Findings
from compare.report import wording
from compare.report.measurements import statistics_rows
from compare.report.page import number, percent, verdict_rows
from compare.verdict import Verdict
from scheme.support.notes import brief, listing

MAX_CHARACTERS = 12_000
TOP, WARNINGS, MEASURED_ROWS = 5, 12, 40
MARKS = {True: "✅", None: "⚠️", False: "❌"}


def plain(text: object, most: int = 600) -> str:
    """Text that Markdown leaves as it is: no markup, no links, and no mention of a person or an issue."""
    line = " ".join(str(text).split())
    line = line if len(line) <= most else line[:most] + "…"
    line = re.sub(r"[\\`*_\[\]<>|&~$!#]", lambda match: "\\" + match[0], line)
    return re.sub(r"(@|#|:(?=//)|(?<=www)\.)", "\\1\N{WORD JOINER}", line)


def _table(rows: pd.DataFrame) -> str:
    lines = [
        list(rows.columns),
        ["---"] * rows.shape[1],
        *([plain(x, 200) for x in row] for row in rows.to_numpy()),
    ]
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
    ]
    return "\n\n".join(blocks)


def render(comparison: Findings) -> str:
    verdict = (comparison.headline, comparison.tone, comparison.warnings, comparison.verdicts)
    blocks = [brief_report(*verdict, comparison.measured), plain(wording.setting(comparison))]
    for candidate in comparison.candidates:
        details = _details(candidate)
        if sum(map(len, [*blocks, *details])) > MAX_CHARACTERS:
            break
        blocks += details
    return "\n\n".join([*blocks, "The figures and the full lists are in `report.html`."]) + "\n"


def _details(candidate: Candidate) -> list[str]:
    blocks = [f"#### {plain(candidate.name, 160)}", wording.counts(candidate)]
    matches = candidate.matches[candidate.matches.basis != "name"]
    if named := [f"{m.species} with {m.reference} ({m.basis})" for m in matches.itertuples()]:
        blocks.append(plain(f"Not matched by identical structure: {listing(named, 2 * TOP)}."))
    if len(candidate.attribution):
        groups = [rows for _, rows in candidate.attribution.groupby("target", sort=False)][:TOP]
        listed = [
            (
                rows.target.iloc[0],
                percent(rows.deviation.iloc[0], True),
                wording.causes(rows, 2),
                percent(rows.share.iloc[-1]),
            )
            for rows in groups
        ]
        blocks.append(_table(pd.DataFrame(listed, columns=["Target", "Moved", "Mainly by", "Unexplained"])))
    if len(top := candidate.changes[~candidate.changes.masked].head(TOP)):
        columns = {
            "Largest changes": top.what,
            "Change": top.change,
            "Flux changed, ppb": top.flux_changed.map(number),
        }
        blocks.append(_table(pd.DataFrame({**columns, "Detail": top.detail, "Source": top.source})))
    return blocks
