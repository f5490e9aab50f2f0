"""The section of a report on the air in which a scheme errs, and how to run its worst case again."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from boxmodel.conditions.envelope import LOGARITHMIC
from boxmodel.conditions.scenario_files import write_scenario
from boxmodel.conditions.validity import QUANTITIES, in_words, typical_values
from compare.report.error_tree import ENOUGH, Region, range_in_words, worst_region
from compare.report.figures import BAND, COLOURS, INK, Axes, panel, panels
from compare.report.page import bullets, command
from compare.verdict import Verdict

WEAKEST = 5  # runs that are described
MOST_DOTS = 200  # that a figure draws one by one; more go into it as an image
FOLDER, SCENARIO = "worst", "worst/scenario.toml"


def weakest_runs(verdict: Verdict) -> list[str]:
    by_name = {scenario.name: scenario for scenario in verdict.scenarios}
    return [
        f"{row.target} is {abs(row.deviation):.0%} too {'high' if row.deviation > 0 else 'low'} "
        f"at hour {row.hour:g} in {in_words(by_name[row.scenario], verdict.vocs)}"
        for row in verdict.by_scenario.dropna().head(WEAKEST).itertuples()
    ]


def _by_condition(verdict: Verdict) -> tuple[pd.DataFrame, pd.Series]:
    """For the runs that were scored: the conditions that differ, and the worst deviation in bands."""
    values = {scenario.name: typical_values(scenario, verdict.vocs) for scenario in verdict.scenarios}
    table = pd.DataFrame.from_dict(values, "index").rename_axis("scenario")
    errors = verdict.by_scenario.set_index("scenario").of_band.reindex(table.index).dropna()
    table = table.loc[errors.index].dropna(axis="columns")  # a chamber has no latitude
    return table.loc[:, table.nunique() > 1], errors


def errs_in(verdict: Verdict) -> dict[str, Any] | None:
    """For ``report.json``: the air in which the candidate errs most, if any stands out."""
    region = worst_region(*_by_condition(verdict)) if len(verdict.scenarios) >= ENOUGH else None
    return {"words": str(region), **region._asdict()} if region else None


def blocks(verdicts: Sequence[Verdict], rerun: str) -> list[str]:
    """For the candidate that is furthest out. ``rerun`` is the command for its worst case."""
    verdict = furthest(verdicts)
    if len(verdict.scenarios) < 2 or not (verdict.worst > 0 or verdict.failures):
        return []
    return [
        f"The worst runs of {verdict.name}:",
        bullets(weakest_runs(verdict)),
        *_region_blocks(*_by_condition(verdict)),
        f"The worst is in {SCENARIO}{'. To run it alone:' if rerun else '.'}",
        command(rerun) if rerun else "",
    ]


def _region_blocks(conditions: pd.DataFrame, errors: pd.Series) -> list[str]:
    if len(errors) < ENOUGH:
        return []
    if not (region := worst_region(conditions, errors)):
        return [f"In these {len(errors):,} runs, no kind of air stands out by more than chance would give."]
    figures = [_scatter(conditions[name], errors, region) for name in region.ranges]
    return [f"It errs most with {region}.", panels(figures)]


def _scatter(values: pd.Series, errors: pd.Series, region: Region) -> Markup:
    (label, unit, _), (low, high) = QUANTITIES[values.name], region.ranges[values.name]

    def draw(axes: Axes) -> None:
        axes.axvspan(values.min() if low is None else low, values.max() if high is None else high, color=BAND)
        axes.plot(
            values, 100 * errors, "o", color=COLOURS[0], markersize=2.5, rasterized=len(errors) > MOST_DOTS
        )
        axes.set(xlabel=f"{label}, {unit}", ylabel="worst, % of the band", ylim=(0, None))
        if values.name in LOGARITHMIC and 0 < 30 * values.min() < values.max():
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        if errors.max() > 1:
            axes.axhline(100, color=INK, linewidth=0.8)

    note = f"shaded: {range_in_words(values.name, low, high)}"
    return panel(f"Error by {label}", note, draw, pd.concat([values, errors], axis=1))


def furthest(verdicts: Sequence[Verdict]) -> Verdict:
    return max(verdicts, key=lambda v: (bool(v.failures), np.nan_to_num(v.extremes.of_band.max())))


def write_worst(verdicts: Sequence[Verdict], folder: Path) -> bool:
    """The scenario in which a candidate is furthest out, if there are several."""
    verdict = furthest(verdicts)
    if len(verdict.scenarios) < 2:
        return False
    (folder / FOLDER).mkdir()
    name = verdict.by_scenario.scenario.iloc[0]
    write_scenario(next(s for s in verdict.scenarios if s.name == name), folder / SCENARIO)
    return True


def on_worst(words: Sequence[str], folder: Path) -> str:
    """A ``compare`` command, with the worst scenario in place of its own."""
    kept: list[str] = []
    for before, word in zip(["", *words], words, strict=False):
        if not {before, word.partition("=")[0], word[:2]} & {"--scenarios", "--scenario", "--output", "-o"}:
            kept.append(word)
    return shlex.join([*kept, "--scenarios", str(folder / SCENARIO), "-o", str(folder / FOLDER / "report")])
