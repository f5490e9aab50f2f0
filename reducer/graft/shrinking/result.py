"""A shrunk host with its verdict, and the files that it writes."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from boxmodel import Scenario
from compare.report import conditions as where
from compare.report.figures import band_figures, saved_in
from compare.report.files import records
from compare.report.page import Section, bullets, facts, folded, heat_map, page, percent, table, verdict_table
from compare.verdict import Verdict
from reducer.graft.cost import WHOLE_MODEL, Cost
from reducer.graft.grafting import check_folder
from reducer.graft.shrinking.writing import INTERMEDIATES, Shrunk
from reducer.output.findings import verdict_sentences
from reducer.output.report import first_records, search_figure
from reducer.reference.sampling import Sampler
from reducer.reference.traits import LABELS
from reducer.validation import Judgement, run_tables
from scheme import Scheme, write_scheme
from scheme.provenance import ReducedFrom
from scheme.support.notes import cut_short
from scheme.support.output import atomic_folder, program_version, stale_outputs
from scheme.support.tables import write_csv

TRACE = 1e-5  # ppb: a run in which the stock mechanism holds less of a species says nothing of its ratio


class Point(NamedTuple):
    """Of the curve of cost against error."""

    shrunk: Shrunk
    judgement: Judgement

    def row(self, folder: str) -> dict[str, Any]:
        cost = self.shrunk.cost
        return {
            "folder": folder,
            "operations": cost.solver,
            "transported": cost.transported,
            **self.judgement.row(),
        }


@dataclass(frozen=True, kw_only=True)
class Shrinking:
    """A 3-D model's shrunk mechanism with its verdict, as ``shrink_host`` returns it.

    Attributes
    ----------
    scheme : Scheme
        The shrunk mechanism, as its files read back.
    cost : Cost
        The operations of a solver step and the transported species, beside the stock ones. ``cost.solver``
        is the share of the stock operations.
    within_band : bool
        The verdict, which ``headline`` gives in words.
    steps : float
        The steps that the box model's solver takes, as a share of those with the stock mechanism.
    species_map : DataFrame
        A row for each stock species, with its fate and what is made in its place.
    curve : DataFrame
        The cost and the deviations, as fractions, of the result and of the grafts of other costs.

    Examples
    --------
    >>> result = shrink_host("mechanism.eqn", "cells.csv")  # doctest: +SKIP
    >>> print(result.headline)  # doctest: +SKIP
    >>> result.write("out")  # doctest: +SKIP
    """

    shrunk: Shrunk = field(repr=False)
    judgement: Judgement = field(repr=False)
    sampler: Sampler = field(repr=False)
    attempts: int  # verdicts, each on new runs, of which this is the last
    steps: float
    history: Sequence[tuple[float, float, float]] = field(
        repr=False
    )  # cost, typical and worst error in bands
    others: Sequence[Point] = field(repr=False)
    species_map: pd.DataFrame = field(repr=False)
    run_warnings: Sequence[str] = field(repr=False)
    made_for: Mapping[str, Sequence[float]] = field(repr=False)
    seconds: float

    @cached_property
    def scheme(self) -> Scheme:
        stock = self.shrunk.host.scheme
        source = ReducedFrom(name=stock.name, fingerprint=stock.fingerprint, program=program_version())
        return replace(self.shrunk.scheme, name="reduced").with_provenance(
            reduced_from=source, made_for=self.made_for, inputs=stock.provenance.inputs
        )

    @property
    def cost(self) -> Cost:
        return self.shrunk.cost

    @property
    def within_band(self) -> bool:
        return self.judgement.verdict.within_band

    @property
    def headline(self) -> str:
        verdict, held = self.judgement
        said = verdict_sentences(verdict, self.within_band, self.sampler.endless, held, self.attempts)
        untested = "; ".join(verdict.untested())
        return f"{self.shrunk.headline}: {said}" + (f" It has {untested}." if untested else "")

    @property
    def notes(self) -> list[str]:
        return [*self.shrunk.host.scheme.provenance.notes, *self.shrunk.edit.notes]

    @property
    def warnings(self) -> list[str]:
        verdict, held = self.judgement
        astray = (
            [
                f"{row.target} is held, but is {percent(abs(row.deviation))} off in {row.scenario}"
                for row in held.by_target.itertuples()
                if row.of_band > 1
            ]
            if held and not self.within_band
            else []
        )
        return [*verdict.warnings(), *astray, *self.run_warnings]

    @property
    def curve(self) -> pd.DataFrame:
        """The result and the grafts of other costs. Those are scored on the first of the verdict's runs."""
        rows = [point.row(f"{point.shrunk.cost.folder}/host") for point in self.others]
        rows.append(Point(self.shrunk, self.judgement).row("host"))
        return pd.DataFrame(rows).sort_values("operations", ignore_index=True)

    def write(
        self, folder: str | Path, formats: Iterable[str] = (), command: str = "", inputs: Iterable[Path] = ()
    ) -> list[str]:
        """The host's files, the scheme, its map and its reports; all or none. Returns the writers' notes."""
        folder, host, notes = Path(folder), self.shrunk.host, []
        inputs, earlier = [*inputs, *host.files], ["host/*", "costs/*/host/*"]
        check_folder(folder, host)
        with atomic_folder(folder, inputs) as temporary:
            exports = {f"reduced.{extension}": None for extension in ("mech", "fac", "eqn")}
            for name, format in (exports | {name: name for name in formats}).items():
                notes += [f"{name}: {note}" for note in write_scheme(self.scheme, temporary / name, format)]
            write_csv(self.species_map, temporary / "species_map.csv")
            self.shrunk.write_into(temporary, self.headline)
            for other, scored in self.others:
                (place := temporary / other.cost.folder).mkdir(parents=True, exist_ok=True)
                other.write_into(place, f"{other.headline}. {scored.without_verdict()}")
            with saved_in(temporary):
                (temporary / "report.html").write_text(self._html(command, notes), "utf-8")
            (temporary / "report.json").write_text(self._json(command, notes), "utf-8")
            found = [str(path.relative_to(temporary)) for path in temporary.rglob("*")]
        return notes + stale_outputs(folder, earlier, found, inputs)

    def _json(self, command: str, notes: Sequence[str]) -> str:
        (verdict, held), shrunk, documents = self.judgement, self.shrunk, self.shrunk.edit.documents
        content = {
            **first_records(shrunk.host.scheme, self.sampler, verdict, held),
            "command": command,
            "candidates": [verdict.summary()],
            "verdict": self.headline,
            "warnings": self.warnings,
            "notes": [*self.notes, *notes, WHOLE_MODEL],
            "weakest": where.weakest_runs(verdict),
            "coverage": verdict.coverage.summary() if verdict.coverage and self.sampler.endless else None,
            "attempts": self.attempts,
            "solver_steps": self.steps,
            "costs": records(self.curve),
            "history": records(self._history()),
            "seconds": self.seconds,
            "host": {
                "model": shrunk.host.TITLE,
                "file": shrunk.host.path.name,
                "new_species": [],
                "removed_species": sorted(shrunk.change.removed),
                "removed_reactions": len(shrunk.change.cut),
                "changed_reactions": len(shrunk.change.reworded),
                "cost": self.cost.summary(),
                "changed_files": [path.name for path, document in documents.items() if document.diff()],
            },
        }
        return json.dumps(content, indent=1, allow_nan=False) + "\n"

    def _html(self, command: str, notes: Sequence[str]) -> str:
        (verdict, held), host = self.judgement, self.shrunk.host
        sample = (
            "These runs were drawn after the search had ended, and steered no choice."
            if self.sampler.endless
            else "These are the scenarios that the mechanism was fitted to, so they say nothing about others."
        )
        curve = self.curve.drop(columns="of_band").rename(
            columns=lambda title: title.replace("_", " ").capitalize()
        )
        others = "The other folders hold grafts from the same search, tuned briefly and scored on fewer runs."
        fates = self.species_map[self.species_map.fate != "kept"]
        sections = [
            Section("Verdict", [verdict_table([verdict]), f"{sample} The reference is the stock mechanism."]),
            Section(
                "Cost against error",
                [
                    f"In the host, {self.cost}. {WHOLE_MODEL}",
                    f"In the box model, the solver takes {self.steps:.2f} times as many steps as with stock.",
                    search_figure(self._history(), self.curve, self.curve.folder == "host", "twentieth"),
                    others * bool(self.others),
                    table(curve, {"Worst": percent, "Mean": percent}),
                ],
            ),
            Section(
                "Worst case of each target",
                [band_figures([verdict], "stock"), folded("Worst scenarios", heat_map([verdict]))],
            ),
            Section("Where it is weakest", where.blocks([verdict], "")),
            Section("Held species", self._held(held) if held else []),
            Section("Intermediates", [INTERMEDIATES.replace("`", ""), folded("Each one", table(fates))]),
            Section(
                "Inputs",
                [
                    bullets([*self.notes, *notes, *cut_short(self.warnings)]),
                    facts({"Command": command, **host.scheme.provenance.inputs, "Seed": self.sampler.seed}),
                ],
            ),
        ]
        tone = None if self.within_band and verdict.untested() else self.within_band
        return page(f"{host.path.name}, shrunk", self.headline, tone, sections, self.warnings)

    def _held(self, held: Verdict) -> list[str]:
        rows = held.by_target[["target", "deviation", "scenario", "hour"]]
        return [
            f"Emitted species, sources of aerosol and the nitrates' totals are held to {held.bands}.",
            table(rows.set_axis(["Species", "Worst", "Scenario", "Hour"], axis=1), {"Worst": percent}),
        ]

    def _history(self) -> pd.DataFrame:
        return pd.DataFrame(self.history, columns=["operations", "typical", "worst"], dtype=float)


def species_map(shrunk: Shrunk, runs: Sequence[Scenario]) -> pd.DataFrame:
    """A row per stock species, as the files spell it. A ratio is of a run's means, in the median run."""
    candidate, host = shrunk.candidate, shrunk.host
    roles, species = candidate.stock.roles, host.scheme.species
    stable = species.names_of(candidate.alive & ~roles.traits.radical & ~species.inorganic)
    weights = {name: {name: 1.0} for name in stable if name in shrunk.scheme.species}
    old, new = (
        pd.DataFrame({run: ppb.mean() for run, ppb in run_tables(scheme, weights, runs)[0].items()}).T
        for scheme in (roles.scheme, shrunk.scheme)
    )
    spelt = [host.mechanism.names[name] for name in species.names]
    columns = {
        "species": spelt,
        "reduced_species": [shrunk.stand_ins.get(name, name) for name in spelt],
        "fate": np.select([~candidate.alive, roles.staying], ["removed", "kept"], "intermediate"),
        "class": [LABELS[kind] for kind in roles.traits.kind.tolist()],
        "ratio_to_stock": (new / old.where(old > TRACE)).median().reindex(species.names).round(2).to_numpy(),
    }
    return pd.DataFrame(columns)
