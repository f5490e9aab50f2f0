"""The reports of a reduction."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd
from markupsafe import Markup

from boxmodel import Envelope
from boxmodel.conditions.validity import QUANTITIES
from compare.report import aerosol
from compare.report import conditions as where
from compare.report.figures import COLOURS, INK, band_figures, panel, panels
from compare.report.files import records
from compare.report.page import Section, bullets, facts, folded, heat_map, page, percent, table, verdict_table
from compare.verdict import Verdict
from reducer.lumping.rounding import LOST
from reducer.output.findings import Findings
from reducer.output.supplement import lump_blocks, methods
from reducer.output.tables import balances
from reducer.reference.sampling import Sampler
from reducer.settings import RUNS
from scheme import Scheme
from scheme.support.notes import cut_short
from scheme.support.output import program_version

FORMAT_VERSION = 1
NAMED_COLUMNS = ["Species", "Worst deviation", "Scenario", "Hour"]
_UNITS = {key: quantity.unit for key, quantity in QUANTITIES.items()} | {
    "start_hour": "h",
    **dict.fromkeys(("nox_emission", "precursor_emission"), "of the initial amount, per day"),
}


def first_records(source: Scheme, sampler: Sampler, verdict: Verdict, held: Verdict | None) -> dict[str, Any]:
    """What the ``report.json`` of every reduction holds."""
    return {
        "format_version": FORMAT_VERSION,
        "program_version": program_version(),
        "reference": {"name": source.name, "species": source.n_species, "reactions": source.n_reactions},
        "inputs": source.provenance.inputs,
        "scored_on": {"scenarios": len(verdict.reference), "unseen": sampler.endless},
        "envelope": sampler.conditions.ranges if isinstance(sampler.conditions, Envelope) else None,
        "errs_in": where.errs_in(verdict),
        "named_species": held.summary()["targets"] if held else [],
    }


def as_json(result: Findings, command: str, notes: Sequence[str], rerun: str) -> str:
    content = {
        **first_records(result.source, result.sampler, result.verdict, result.held),
        "command": command,
        "candidates": [result.verdict.summary() | {"within_band": result.within_band}],
        "verdict": result.headline,
        "warnings": result.warnings,
        "notes": [*result.notes, *notes],
        "skeleton": result.against_whole
        and {
            "worst_in_bands": result.skeleton_error,
            "reduced_against_input": result.against_whole.summary(),
        },
        "weakest": list(result.weakest),
        "rerun_worst": rerun,
        "sizes": records(result.choices),
        "methods": methods(result, command),
        "carbon_balance": result.carbon,
        "coverage": result.coverage and result.coverage.summary(),
        "attempts": result.attempts,
        "aerosol": [own.summary() for own in result.aerosol],
        "training_worst_in_bands": result.training_error,
        "stages": result.stages.to_dict("records"),
        "history": result.history.to_dict("records"),
        "speed_up": result.speed_up,
        "seconds": result.seconds,
        **result.more_records(),
    }
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def as_html(result: Findings, command: str, notes: Sequence[str], rerun: str) -> str:
    verdict, source = result.verdict, result.source
    reference = "the skeleton" if result.against_whole else source.name
    count = len(verdict.reference)
    sample = (
        f"These {count} scenarios were drawn after the search had ended and steered no choice."
        if result.sampler.endless
        else "These are the scenarios that the scheme was fitted to, so they say nothing about any others."
    )
    speed = f"The box model runs it {result.speed_up:.1f} times as fast as {reference}."
    inputs = {"Command": command, **source.provenance.inputs, "Seed": result.sampler.seed}
    sections = [
        Section("Verdict", [verdict_table([verdict]), f"{sample} {speed}", *_skeleton(result)]),
        *result.more_sections(),
        Section(
            "Worst case of each target",
            [band_figures([verdict], reference), folded("Worst scenarios", heat_map([verdict]))],
        ),
        Section("Organic aerosol", aerosol.blocks(result.aerosol)),
        Section(
            "Error against size",
            [_history(result), *_choices(result), table(result.stages.rename(columns=str.capitalize))],
        ),
        Section("Where it is weakest", where.blocks([verdict], rerun)),
        Section("Where it holds", _conditions(result)),
        *([Section("Other species that keep their names", _named(result.held))] if result.held else []),
        Section("Lumps", lump_blocks(result)),
        Section("Methods", [methods(result, command), "supplement/ holds the scheme as a table."]),
        Section("Balances", _balances(result)),
        Section(
            "Notes and inputs",
            [
                bullets([*result.notes, *notes, *cut_short(result.warnings)]),
                facts({name: value for name, value in inputs.items() if value != ""}),
            ],
        ),
    ]
    title = f"Reduction of {source.name}" + (
        f" for {source.precursors[0]}" if len(source.precursors) == 1 else ""
    )
    tone = None if result.within_band and verdict.untested() else result.within_band
    return page(title, result.headline, tone, sections, result.warnings)


def _skeleton(result: Findings) -> list[str]:
    if result.against_whole is None or result.skeleton_error is None:
        return []
    text = (
        f"The input is too large for so many runs, so that score is against its skeleton. On "
        f"{len(result.against_whole.reference)} runs of the whole input the skeleton is off by at most "
        f"{percent(result.skeleton_error)} of the band, and the reduced scheme scores as follows."
    )
    return [text, verdict_table([result.against_whole])]


def _history(result: Findings) -> Markup:
    history, choices = result.history, result.choices
    tuned = (history.stage != "lumped") | (history.stage == "lumped").all()
    return search_figure(history[tuned], choices, choices.file == "reduced.mech", "fiftieth")


def search_figure(history: pd.DataFrame, choices: pd.DataFrame, chosen: pd.Series, tail: str) -> Markup:
    """Error against size or cost. ``chosen`` marks the result among the ``choices``."""
    by_cost = "operations" in history
    axis, title = ("operations", "Cost against error") if by_cost else ("species", "Size against error")
    tried, scored = history.groupby(axis)[["typical", "worst"]].min(), choices.groupby(axis).of_band.max()
    final = choices[axis][chosen].iloc[0]

    def draw(axes: Any) -> None:
        axes.axhline(100, color=INK, linewidth=0.8, label="edge of the band")
        axes.plot(100 * tried.worst, "o", color=COLOURS[1], markersize=3, label="worst scenario surveyed")
        axes.plot(
            100 * tried.typical, "o-", color=COLOURS[0], markersize=3, label=f"mean of the worst {tail}"
        )
        axes.plot(
            final, 100 * scored[final], "*", color=COLOURS[2], markersize=11, label="result, final score"
        )
        if len(others := scored.drop(final)):
            axes.plot(100 * others, "s", color=COLOURS[2], markersize=5, label="other sizes, fewer runs")
        axes.set(
            xlabel="operations, as a share of stock" if by_cost else axis,
            ylabel="worst deviation, % of the band",
            ylim=(0, min(max(130, 110 * tried.worst.max(), 110 * scored.max()), 400)),
        )
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    note = "Each scheme of the search, on the runs that accepted or refused it."
    data = pd.concat([tried, scored.rename("final")], axis=1).sort_index().add_suffix(", bands")
    return panels([panel(title, note, draw, data.rename_axis(axis), (6.0, 2.7))], wide=True)


def _choices(result: Findings) -> list[str]:
    text = (
        "Schemes of other sizes from the same search, scored on the first of the verdict's runs. They keep "
        "the rules, but were tuned only briefly and have no verdict. --max-species, or with a host "
        "--max-cost, gives a size its full tuning."
    )
    rows = result.choices.drop(columns="of_band").rename(columns=lambda c: c.replace("_", " ").capitalize())
    return [text, table(rows, {"Worst": percent, "Mean": percent})] if result.alternatives else []


def _conditions(result: Findings) -> list[str]:
    conditions, mixture = result.sampler.conditions, result.sampler.mixture
    caution = "Rates and yields are fitted values. For other conditions or targets, compare before use."
    if partnerless := result.verdict.partnerless():
        caution += f" {partnerless} The reduced scheme lacks them."
    if not isinstance(conditions, Envelope):
        return [caution, facts({"Scenarios": ", ".join(scenario.name for scenario in conditions)})]
    rows = {
        key: f"{low:g}{f' to {high:g}' * (high > low)} {_UNITS[key]}"
        for key, (low, high) in conditions.ranges.items()
    }
    rows["duration_hours"] = str(conditions.duration_hours)
    if len(mixture) > 1:
        total = sum(mixture.values())
        shares = ", ".join(f"{name} {percent(share / total)}" for name, share in mixture.items())
        rows["mixture"] = f"{shares}; each varied by a log-normal factor with sigma {RUNS.mixture_spread}"
        if result.scheme.emission_map and result.sampler.groups:
            rows["mixture"] += ", but the members of a lumped precursor only together"
    extremes = (
        "On the search's own scenarios, which crowd toward the ends of these ranges, the worst deviation "
        f"was {percent(result.training_error)} of the band."
    )
    return [caution, extremes, facts(rows)]


def _named(verdict: Verdict) -> list[str]:
    rows = verdict.by_target.assign(deviation=verdict.by_target.deviation.map(percent))
    text = f"These stable species are no targets, and are held to {verdict.bands} on the same scenarios."
    return [text, table(rows[["target", "deviation", "scenario", "hour"]].set_axis(NAMED_COLUMNS, axis=1))]


def _balances(result: Findings) -> list[str]:
    found = balances(result.model)
    dark = found[~found.driver.str.match("J|SUN") & (found.radicals > 0)]
    summary = {
        "Nitrogen": f"largest imbalance {found.nitrogen.abs().max():g} atoms in {len(found)} reactions",
        "Carbon": f"{(found.carbon < 0).sum()} reactions lose some as CO2 or in inert products, which {LOST} "
        f"counts; {(found.carbon > 0).sum()} gain some, which only those of the input may",
        **{
            f"Carbon {kind} in a run": f"{percent(shares['median'])} of the precursors' carbon that reacted "
            f"in the median run, and {percent(shares['largest'])} at most"
            for kind, shares in result.carbon.items()
        },
        "Radicals": f"{len(dark)} thermal reactions make more than they use, as their members do "
        "(ozonolysis and peroxy nitrates, for instance); tuning cannot raise that number in any",
    }
    return [facts(summary), folded("Every organic reaction", table(found.rename(columns=str.capitalize)))]
