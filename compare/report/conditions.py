"""The section of a report on the air in which a scheme errs, and how to run its worst case again."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from markupsafe import Markup

from boxmodel.conditions.envelope import LOGARITHMIC
from boxmodel.conditions.scenario_files import write_scenario
from boxmodel.conditions.validity import QUANTITIES, in_words, typical_values
from compare.report.figures import COLOURS, INK, Axes, panel, panels
from compare.report.page import bullets, command
from compare.verdict import Verdict

WEAKEST = 5  # runs that are described
ENOUGH = 16  # scenarios, for a correlation to mean anything
SHOWN = 4  # conditions
CHANCE = 2.5  # over the root of the count: a weaker rank correlation could well be chance
FOLDER, SCENARIO = "worst", "worst/scenario.toml"


def weakest_runs(verdict: Verdict) -> list[str]:
    by_name = {scenario.name: scenario for scenario in verdict.scenarios}
    return [
        f"{row.target} is {abs(row.deviation):.0%} too {'high' if row.deviation > 0 else 'low'} "
        f"at hour {row.hour:g} in {in_words(by_name[row.scenario], verdict.vocs)}"
        for row in verdict.by_scenario.dropna().head(WEAKEST).itertuples()
    ]


def _by_condition(verdict: Verdict) -> pd.DataFrame:
    values = {scenario.name: typical_values(scenario, verdict.vocs) for scenario in verdict.scenarios}
    table = pd.DataFrame.from_dict(values, "index").rename_axis("scenario")
    worst = verdict.by_scenario.set_index("scenario").of_band
    return table.loc[:, table.nunique() > 1].assign(of_band=worst).dropna(subset="of_band")


def drivers(verdict: Verdict) -> dict[str, float]:
    """The conditions that go most with a run's worst deviation, each with Spearman's rank correlation."""
    if len(verdict.scenarios) < ENOUGH or not verdict.worst > 0:
        return {}
    table = _by_condition(verdict)
    found = table.corr("spearman").of_band.drop("of_band").dropna()
    clear = found[found.abs() > CHANCE / np.sqrt(max(len(table), 1))]
    return clear.sort_values(key=abs, ascending=False).head(SHOWN).round(3).to_dict()


def blocks(verdicts: Sequence[Verdict], rerun: str) -> list[str]:
    """For the candidate that is furthest out. ``rerun`` is the command for its worst case."""
    verdict = furthest(verdicts)
    if len(verdict.scenarios) < 2 or not (verdict.worst > 0 or verdict.failures):
        return []
    found, text = drivers(verdict), ""
    if len(verdict.scenarios) >= ENOUGH:
        trends = [f"{'higher' if r > 0 else 'lower'} {QUANTITIES[name].label}" for name, r in found.items()]
        text = f"Its error goes with {', '.join(trends)}." if found else "No one condition drives its error."
    table = _by_condition(verdict)
    return [
        f"The worst runs of {verdict.name}:",
        bullets(weakest_runs(verdict)),
        text,
        panels([_scatter(table[[name, "of_band"]], r) for name, r in found.items()]) if found else "",
        f"The worst is in {SCENARIO}{'. To run it alone:' if rerun else '.'}",
        command(rerun) if rerun else "",
    ]


def _scatter(table: pd.DataFrame, correlation: float) -> Markup:
    values, (label, unit, _) = table.iloc[:, 0], QUANTITIES[table.columns[0]]

    def draw(axes: Axes) -> None:
        axes.plot(values, 100 * table.of_band, "o", color=COLOURS[0], markersize=2.5)
        axes.set(xlabel=f"{label}, {unit}", ylabel="worst, % of the band", ylim=(0, None))
        if table.columns[0] in LOGARITHMIC and 0 < 30 * values.min() < values.max():
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        if table.of_band.max() > 1:
            axes.axhline(100, color=INK, linewidth=0.8)

    return panel(f"Error by {label}", f"rank correlation {correlation:+.2f}", draw, table)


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
