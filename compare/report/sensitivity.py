"""``report.html`` of ``sensitivity``."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from compare.report import figures, remedies
from compare.report.page import Section, bullets, facts, folded, heading, page, percent, table
from compare.score import unit_of
from compare.sensitivity.tables import Tables
from scheme.support.notes import cut_short

TOP, TOP_SHARES, PRIORITIES = 12, 6, 15
LINEAR = 0.8  # where the sensitivities predict less of the runs' variance, the shares are said to be rough
_SHARES = {"constant": "Constant", "share": "Share", "factor": "Factor", "basis": "Basis of the factor"}
_LEADING = {"reactions": "Reactions", "reaction": "Led by", "source": "Source"}


def render(found: Tables, provenance: Mapping[str, str]) -> str:
    worth = (
        "A constant is a measured rate constant with all of its channels, a frequency, a rule, or a "
        "coefficient that reactions share, in which X is any organic species. Its factor is one standard "
        "deviation of a log-normal. Its share is of the variance of a target's mean, averaged here over the "
        "targets and scenarios. Where the basis is a default, "
        "the share rests on an assumed factor, and --factors gives it another."
    )
    sections = [
        Section("What would close the gap", remedies.blocks(found.remedies) if found.remedies else []),
        Section("Worth measuring", [worth, priority_table(found)]),
        Section("Ranges", _ranges(found)),
        Section("What moves each target", _targets(found)),
        Section("Inputs", [bullets([*found.notes, *cut_short(found.warnings)]), facts(provenance)]),
    ]
    return page(f"Sensitivities of {found.scheme.name}", found.headline, None, sections, found.warnings)


def priority_table(found: Tables) -> str:
    rows = found.priorities.head(PRIORITIES)
    rows = rows.assign(most=[f"{row.target} ({row.largest:.0%})" for row in rows.itertuples()])
    return _titled(rows, _SHARES | {"most": "Most of"} | _LEADING)


def _titled(rows: pd.DataFrame, titles: Mapping[str, str]) -> str:
    formats = {"Share": percent, "Sensitivity": "{:+.3g}".format, "Linear": percent}
    return table(rows[list(titles)].rename(columns=titles), formats)


def _widest(found: Tables) -> pd.DataFrame:
    """For each target, the row of ``means`` of the scenario in which it is least sure."""
    variances = [(analysis.effects**2).sum(axis=0) for analysis in found.analyses.values()]
    rows = found.means.assign(variance=pd.DataFrame(variances).to_numpy().ravel())
    rows = rows.sort_values("variance", ascending=False, kind="stable").drop_duplicates("target")
    return rows.set_index("target").loc[found.targets[: figures.MAX_PANELS]].reset_index()


def _ranges(found: Tables) -> list[str]:
    if not found.runs:
        return []
    rows, several = _widest(found), len(found.analyses) > 1
    text = (
        f"The shading is the central 95% of {found.runs:,} runs in which every constant was drawn from its "
        "uncertainty. The solid line is the scheme as it is, and the dashed one the median. Yields and the "
        "scenario are taken as exact, and chemistry that the scheme lacks is no part of the range."
    )
    if several:
        text += " Each target is shown in the scenario in which it is least sure."
    panels = [
        _panel(found, row.scenario, row.target, row.scenario if several else "") for row in rows.itertuples()
    ]
    titles = {
        "target": "Target",
        "mean": "Mean",
        "low": "Low",
        "high": "High",
        "unit": "Unit",
        "linear": "Linear",
    }
    return [
        text,
        figures.panels(panels),
        "These are the means over the hours, with their central 95%. Linear is the share of the runs' "
        "variance that the sensitivities predict.",
        _titled(
            rows.assign(unit=rows.target.map(unit_of)), titles | ({"scenario": "Scenario"} if several else {})
        ),
    ]


def _panel(found: Tables, scenario: str, target: str, note: str) -> str:
    analysis = found.analyses[scenario]
    data = analysis.ranges[analysis.ranges.target == target].set_index("hour")[["low", "median", "high"]]
    data = data.assign(scheme=analysis.ppb[target].to_numpy())
    draw = partial(_draw, data, target)
    return figures.panel(target, note, draw, data.add_suffix(f", {unit_of(target)}"), area=figures.BAND_AREA)


def _draw(data: pd.DataFrame, target: str, axes: figures.Axes) -> None:
    scale, unit = figures.shown_in(target, data.high.max())
    shown = scale * data
    axes.fill_between(shown.index, shown.low, shown.high, color=figures.RANGE, alpha=0.3, linewidth=0)
    axes.plot(shown.scheme, color=figures.INK, linewidth=1.1)
    axes.plot(shown["median"], color=figures.RANGE, dashes=figures.DASHES[0], linewidth=1.1)
    figures.hour_axis(axes, shown.index, f"{target[:24]}, {unit}")


def _targets(found: Tables) -> list[str]:
    blocks: list[str] = [
        "A sensitivity is d ln(the target's mean over the hours) / d ln k: at 0.5, a rate constant that is "
        "10% higher gives about 5% more. sensitivities.csv has all reactions, and shares.csv all constants."
    ]
    by_reaction, by_constant = (
        dict(iter(rows.groupby(["scenario", "target"], sort=False).head(top).groupby(["scenario", "target"])))
        for rows, top in ((found.sensitivities.dropna(), TOP), (found.shares, TOP_SHARES))
    )
    for row in _widest(found).itertuples():
        case = (row.scenario, row.target)
        if case not in by_reaction or not by_reaction[case].sensitivity.any():
            continue
        titles = {"reaction": "Reaction", "sensitivity": "Sensitivity", "source": "Source"}
        parts = [_titled(by_reaction[case], titles)]
        if case in by_constant:
            parts += ["The constants with the largest shares of its variance:"]
            parts += [_titled(by_constant[case], _SHARES | {"sensitivity": "Sensitivity"} | _LEADING)]
        if row.linear < LINEAR:
            parts += [
                f"These shares are rough: the sensitivities predict only {row.linear:.0%} of the variance."
            ]
        title = f"{row.target} in {row.scenario}"
        leader = by_reaction[case].reaction.iloc[0]
        blocks += (
            [heading(title), *parts] if len(blocks) == 1 else [folded(f"{title}, led by {leader}", *parts)]
        )
    return blocks
