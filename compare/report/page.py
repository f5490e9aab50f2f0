"""The one offline HTML page, and its tables. Plain strings are always escaped; ``Markup`` is trusted."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from compare.score import unit_of
from compare.verdict import Verdict
from scheme.support.notes import brief
from scheme.support.output import program_version

HEAT_ROWS = 64  # scenarios of each candidate, the worst ones


class Section(NamedTuple):
    title: str
    blocks: Sequence[str]  # pieces from this package, or plain strings, which become paragraphs


def percent(fraction: float, signed: bool = False) -> str:
    if math.isnan(fraction):
        return "n/a"
    digits = 0 if abs(fraction) >= 0.995 else 1
    sign = "+" if signed and abs(fraction) >= 5e-4 else ""
    return f"{round(100 * fraction, digits) + 0.0:{sign}.{digits}f}%"


def number(value: float) -> str:
    """Three significant digits, and nothing for NaN."""
    return "" if math.isnan(value) else f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value + 0:.3g}"


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"percent": percent, "number": number}


def piece(name: str, *arguments: Any, **options: Any) -> Markup:
    """Render one macro of ``templates/pieces.html``."""
    return getattr(_TEMPLATES.get_template("pieces.html").module, name)(*arguments, **options)


heading = partial(piece, "heading")
bullets = partial(piece, "bullets")  # of a list
command = partial(piece, "command")
facts = partial(piece, "facts")  # names and values, such as the command and the inputs' hashes
folded = partial(piece, "folded")  # a title, and the blocks that the reader opens


def page(
    title: str, headline: str, good: bool | None, sections: Iterable[Section], warnings: Sequence[str] = ()
) -> str:
    """A whole page. ``good`` colours the headline, and None leaves it neutral. Empty sections are dropped."""
    return _TEMPLATES.get_template("page.html").render(
        title=title,
        headline=headline,
        tone={True: "good", False: "bad", None: "plain"}[good],
        warnings=list(map(brief, warnings)),
        sections=[section for section in sections if any(section.blocks)],
        version=program_version(),
    )


def in_notebook(headline: str, warnings: Iterable[str], *blocks: str) -> str:
    cautions = bullets(list(map(brief, warnings)))
    return str(Markup("<p><b>{}</b></p>{}").format(headline, cautions) + Markup("").join(blocks))


def table(rows: pd.DataFrame, formats: Mapping[str, Callable[[Any], str]] | None = None) -> Markup:
    """A table without its index. Floats get three digits unless ``formats`` says otherwise."""
    numeric = [rows[name].dtype.kind in "fi" for name in rows]
    plain: dict[str, Callable[[Any], str]] = {"f": number, "i": "{:,}".format}
    cells = [map((formats or {}).get(n) or plain.get(rows[n].dtype.kind, escape), rows[n]) for n in rows]
    return piece("table", list(rows.columns), numeric, list(zip(*cells, strict=True)))


def verdict_rows(verdicts: Sequence[Verdict]) -> pd.DataFrame:
    rows = []
    for verdict in verdicts:
        outcome = ["within the band" if verdict.within_band else "", verdict.reasons()]
        scored, where = verdict.by_target, ""
        if verdict.worst > 0:
            top = scored.loc[scored.deviation.abs().idxmax()]
            where = f"{top.target}, {verdict.described(top.scenario)}, hour {top.hour:g}"
        numbers = (verdict.species, verdict.reactions, verdict.worst, verdict.mean)
        rows.append((verdict.name, "; ".join(filter(None, outcome)), *numbers, where))
    titles = ["Candidate", "Verdict", "Species", "Reactions", "Worst", "Mean", "Worst at"]
    return pd.DataFrame(rows, columns=titles)


def verdict_table(verdicts: Sequence[Verdict]) -> Markup:
    rows = verdict_rows(verdicts)
    marked = [piece("mark", v.within_band, text) for v, text in zip(verdicts, rows.Verdict, strict=True)]
    rows["Verdict"] = pd.Series(marked, dtype=object)
    return table(rows, {"Worst": percent, "Mean": percent})


def uncertainty_table(verdicts: Sequence[Verdict]) -> Markup:
    """Each target's worst deviation beside the reference's own range, if that was asked for."""
    signed = partial(percent, signed=True)
    titles = [
        "Target",
        "Scenario",
        "Hour",
        "Worst deviation",
        "Range from",
        "to",
        "Within it",
        "Hours within it",
    ]
    formats: dict[str, Callable[[Any], str]] = {
        **dict.fromkeys(titles[3:6], signed),
        titles[6]: {True: "yes", False: "no"}.__getitem__,
        titles[7]: percent,
    }
    blocks = []
    for verdict in (verdict for verdict in verdicts if len(verdict.uncertainty)):
        sentence = Markup("<p>{} This has no part in the verdict.</p>").format(verdict.beside_uncertainty())
        blocks += [sentence, table(verdict.uncertainty.set_axis(titles, axis=1), formats)]
    return Markup("").join(blocks)


def heat_map(verdicts: Sequence[Verdict]) -> Markup:
    """The signed deviation furthest from zero for the worst scenarios and each target, shaded by its band."""
    targets = list(dict.fromkeys(target for verdict in verdicts for target in verdict.targets))
    single = len(verdicts[0].reference) == 1
    groups = []
    for verdict in verdicts:
        rows = []
        by_scenario = verdict.extremes.groupby("scenario", sort=False)
        for scenario in verdict.by_scenario.scenario.head(HEAT_ROWS):
            found = by_scenario.get_group(scenario)
            cells = {row.target: _cell(row, scenario in verdict.failures) for row in found.itertuples()}
            name, words = (verdict.name, "") if single else (scenario, verdict.air.get(scenario, ""))
            rows.append((name, words, [cells.get(target, ("", "", "")) for target in targets]))
        groups.append((verdict.name if len(verdicts) > 1 and not single else "", rows))
    return piece("heat_map", targets, groups, len(verdicts[0].reference), HEAT_ROWS)


def _cell(row: Any, failed: bool) -> tuple[str, str, str]:
    """Text, style and tooltip."""
    if math.isnan(row.deviation):
        return "failed" if failed else "missing", "gap", ""
    shade = sum(row.of_band > step for step in (0.25, 0.5, 1, 2.5))
    tip = f"hour {row.hour:g}: {row.candidate_ppb:.4g} {unit_of(row.target)} against {row.reference_ppb:.4g}"
    return percent(row.deviation, True)[:-1], f"{'up' if row.deviation > 0 else 'down'}{shade}", tip
