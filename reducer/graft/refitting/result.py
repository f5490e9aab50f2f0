"""A refitted host with its verdict, and the files that it writes."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from compare.report import conditions as where
from compare.report.figures import band_figures, saved_in
from compare.report.files import records
from compare.report.page import Section, bullets, facts, page, percent, table, verdict_table
from compare.verdict import Verdict
from reducer.graft.cost import Cost, cost_of
from reducer.graft.fitting import CHANGED
from reducer.graft.grafting import check_folder, write_files
from reducer.graft.readme import as_code, opening
from reducer.graft.refitting.settings import REFITTING
from reducer.graft.refitting.stock import Stock, Written
from reducer.output.findings import verdict_sentences, with_ranges
from reducer.output.report import first_records
from reducer.reference.sampling import Sampler
from reducer.validation import Judgement
from scheme import Scheme, write_scheme
from scheme.support.notes import cut_short, listing
from scheme.support.output import atomic_folder, stale_outputs
from scheme.support.progress import Progress, silent
from scheme.support.tables import write_csv

WORSE = 0.05  # of mean deviation: a fitted species that gains more than this earns a warning
FITTED = (
    "The new numbers are fitted to the scheme's effect in the whole host, and are no measurements. A lump "
    "may now stand for later products too, so its amount cannot be compared with that of its members."
)


@dataclass(frozen=True, kw_only=True)
class Refit:
    """The result of ``refit_host``.

    Attributes
    ----------
    scheme : Scheme
        The whole host, as it reads back from the edited files.
    verdict, stock_verdict : Verdict
        Of that and of the stock mechanism, on the same runs. Each has the ``mean`` and ``worst`` deviation.
    changes : DataFrame
        Each number that changed, with its reaction's file and line.
    errors : DataFrame
        The mean deviation of each target and held species before and after, as a fraction.
    additions : DataFrame
        With one more species, the targets' mean deviation as a share of the refit's.
    other_vocs : dict
        For each other VOC that meets a changed reaction, the targets' mean deviation from the stock ones.

    Examples
    --------
    >>> result.verdict.mean / result.stock_verdict.mean  # doctest: +SKIP
    """

    stock: Stock = field(repr=False)
    written: Written = field(repr=False)
    judgement: Judgement = field(repr=False)
    stock_judgement: Judgement = field(repr=False)
    followed: Sequence[str] = field(repr=False)  # the targets and held species that the fit followed
    additions: pd.DataFrame = field(repr=False)
    other_vocs: Mapping[str, float]
    reference: Scheme = field(repr=False)  # the host with the full chemistry in it, or its skeleton
    skeleton_error: float | None  # in bands
    sampler: Sampler = field(repr=False)
    notes: Sequence[str] = field(repr=False)
    seconds: float
    run_warnings: Sequence[str] = field(default=(), repr=False)

    @cached_property
    def scheme(self) -> Scheme:
        return replace(self.written.scheme, name="refitted")

    @property
    def verdict(self) -> Verdict:
        return self.judgement.verdict

    @property
    def stock_verdict(self) -> Verdict:
        return self.stock_judgement.verdict

    @property
    def within_band(self) -> bool:
        return self.verdict.within_band

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.stock.host, self.written.change, self.written.mechanism)

    @cached_property
    def changes(self) -> pd.DataFrame:
        return pd.DataFrame(
            self.stock.changes(self.written.change), columns=["reaction", "source", "what", "stock", "refit"]
        )

    @cached_property
    def errors(self) -> pd.DataFrame:
        """``ratio`` is the refit's mean mixing ratio over the stock one, in the median run."""
        rows, (_, held), spelt = [], self.judgement, self.stock.host.mechanism.names
        for old, new in zip(filter(None, self.stock_judgement), filter(None, self.judgement), strict=True):
            before, after = (
                pd.DataFrame({run: ppb.mean() for run, ppb in v.candidate.items()}) for v in (old, new)
            )
            ratio = (after / before.where(before > 0)).median(axis=1)
            stock, refit = (
                v.deviations.deviation.abs().groupby(v.deviations.target).mean() for v in (old, new)
            )
            for name in new.targets:
                role = (
                    "target" if new is not held else "held" if name in self.followed else "held, not fitted"
                )
                aerosol = name in self.stock.scheme.species.names_of(self.stock.aerosol)
                rows.append(
                    (spelt.get(name, name), role, aerosol, stock[name], refit[name], ratio.get(name, np.nan))
                )
        return pd.DataFrame(rows, columns=["species", "role", "aerosol", "stock", "refit", "ratio"])

    @property
    def headline(self) -> str:
        host, change, (verdict, held) = self.stock.host, self.written.change, self.judgement
        said = verdict_sentences(verdict, self.within_band, self.sampler.endless, held, 1)
        untested, count = "; ".join(verdict.untested()), len(change.reworded)
        return (
            f"{', '.join(change.vocs)} refitted in {host.TITLE}'s {host.path.name}, with no new species and "
            f"{count} reaction{'s' * (count != 1)} changed. The mean deviation is {percent(verdict.mean)}, "
            f"where the stock mechanism's is {percent(self.stock_verdict.mean)}. It is {said}"
        ) + (f" It has {untested}." if untested else "")

    @property
    def warnings(self) -> list[str]:
        rows = self.errors
        kinds = {
            "the refit changes sources of aerosol": [
                f"{row.species} ({row.ratio:.2g} times the stock)"
                for row in rows[rows.aerosol & (abs(rows.ratio - 1) > CHANGED)].itertuples()
            ],
            "these are further from the reference than in the stock mechanism": [
                f"{row.species} ({percent(row.refit)} against {percent(row.stock)})"
                for row in rows[
                    rows.role.isin(["target", "held"]) & (rows.refit > rows.stock + WORSE)
                ].itertuples()
            ],
            "other VOCs meet the changed reactions, which moves their targets on average": [
                f"{voc} by {percent(mean)}" for voc, mean in self.other_vocs.items()
            ],
        }
        told = [f"{kind}: {listing(items)}" for kind, items in kinds.items() if items]
        if self.skeleton_error is not None:
            told.append(
                "the scheme is too large for so many runs, so all scores are against its skeleton, which is "
                f"off by at most {percent(self.skeleton_error)} of the band in a few runs of the whole"
            )
        return [*self.verdict.warnings(), *told, *self.run_warnings]

    def with_uncertainty(self, factors: str | Path | None = None, progress: Progress = silent) -> Self:
        """With the reference's own range beside the band. ``factors`` is as in ``analyse_sensitivity``."""
        verdict, warnings = with_ranges(self.verdict, self.reference, factors, progress)
        warnings = [*self.run_warnings, *warnings]
        return replace(self, judgement=self.judgement._replace(verdict=verdict), run_warnings=warnings)

    def write(
        self, folder: str | Path, formats: Iterable[str] = (), command: str = "", inputs: Iterable[Path] = ()
    ) -> list[str]:
        """The host's files, the scheme, its tables and reports; all or none. Returns the writers' notes."""
        folder, host, notes = Path(folder), self.stock.host, []
        inputs, (_, change, edit, _) = [*inputs, *host.files], self.written
        check_folder(folder, host)
        with atomic_folder(folder, inputs) as temporary:
            exports = {f"reduced.{extension}": None for extension in ("mech", "fac", "eqn")}
            for name, format in (exports | {name: name for name in formats}).items():
                notes += [f"{name}: {note}" for note in write_scheme(self.scheme, temporary / name, format)]
            write_csv(self.stock.species_map(), temporary / "species_map.csv")
            write_csv(self.changes, temporary / "changes.csv")
            write_files(temporary, host, change, edit, self._readme())
            with saved_in(temporary):
                (temporary / "report.html").write_text(self._html(command, notes), "utf-8")
            content = json.dumps(self._records(command, notes), indent=1, allow_nan=False)
            (temporary / "report.json").write_text(content + "\n", "utf-8")
            found = [str(path.relative_to(temporary)) for path in temporary.rglob("*")]
        earlier = ["host/*", "sizes/*.mech", "supplement/*", "worst/*"]
        return notes + stale_outputs(folder, earlier, found, inputs)

    def _readme(self) -> Iterator[str]:
        _, change, edit, _ = self.written
        yield from opening(self.stock.host, change, edit, self.headline)
        yield from (
            "",
            "## Changes",
            "",
            FITTED,
            "",
            "| Reaction | Number | Stock | Refit |",
            "|---" * 4 + "|",
        )
        for row in self.changes.itertuples():
            yield f"| {as_code([row.reaction])} | {row.what} | {row.stock:g} | {row.refit:g} |"
        if notes := [*self.warnings, *edit.notes]:
            yield from ("", "## Notes", "", *(f"- {as_code([note])}" for note in notes))

    def _records(self, command: str, notes: Sequence[str]) -> dict[str, Any]:
        (verdict, held), host, documents = self.judgement, self.stock.host, self.written.edit.documents
        return {
            **first_records(self.reference, self.sampler, verdict, held),
            "command": command,
            "candidates": [verdict.summary()],
            "verdict": self.headline,
            "warnings": self.warnings,
            "notes": [*self.notes, *notes],
            "weakest": where.weakest_runs(verdict),
            "coverage": verdict.coverage.summary() if verdict.coverage and self.sampler.endless else None,
            "seconds": self.seconds,
            "host": {
                "model": host.TITLE,
                "file": host.path.name,
                "new_species": [],
                "removed_species": [],
                "changed_reactions": len(self.written.change.reworded),
                "cost": self.cost.summary(),
                "changed_files": [path.name for path, document in documents.items() if document.diff()],
                "stock": self.stock_verdict.summary(),
            },
            "refit": {name: records(getattr(self, name)) for name in ("changes", "errors", "additions")}
            | {"other_vocs": self.other_vocs},
        }

    def _html(self, command: str, notes: Sequence[str]) -> str:
        host, verdicts = self.stock.host, [self.verdict, self.stock_verdict]
        sample = (
            "These runs were drawn after the fit had ended, and steered no choice."
            if self.sampler.endless
            else "These are the scenarios that the mechanism was fitted to, so they say nothing about others."
        )
        left = (
            "The mean size of each deviation. The ratio is the refit's mean mixing ratio over the stock one, "
            "in the median run. The host's lumps and operators hold other things in the reference, so the "
            "fit does not follow them."
        )
        tried = (
            "Each species was added alone, with the reference's rates with OH and light and its solubility. "
            "Its yields and those of the changed reactions were fitted, and the result was run on "
            f"{REFITTING.survey if self.sampler.endless else 'the'} scenarios. The error left is measured: "
            "it is the targets' mean deviation in those runs, as a share of the refit's. "
            "Slopes chose these species among the reference's most abundant molecules; another species, or "
            "a lump, may buy more. Gains do not add up, and one of a few percent is within the fit's noise."
        )

        def titled(rows: pd.DataFrame) -> pd.DataFrame:
            return rows.rename(columns=lambda title: title.replace("_", " ").capitalize())

        errors, digits = titled(self.errors.drop(columns="aerosol")), "{:g}".format
        inputs = {"Command": command, **self.reference.provenance.inputs, "Seed": self.sampler.seed}
        sections = [
            Section(
                "Verdict",
                [
                    verdict_table(verdicts),
                    f"The reference is {self.reference.name}. {sample} In the host, {self.cost}.",
                ],
            ),
            Section("The error that is left", [left, table(errors, {"Stock": percent, "Refit": percent})]),
            Section(
                "What one more species would buy",
                [tried, table(titled(self.additions), {"Error left": percent})] * bool(len(self.additions)),
            ),
            Section("Changes", [FITTED, table(titled(self.changes), {"Stock": digits, "Refit": digits})]),
            Section("Worst case of each target", [band_figures([self.verdict], "reference")]),
            Section("Where it is weakest", where.blocks([self.verdict], "")),
            Section("Inputs", [bullets([*self.notes, *notes, *cut_short(self.warnings)]), facts(inputs)]),
        ]
        tone = None if self.within_band and self.verdict.untested() else self.within_band
        return page(f"{host.path.name}, refitted", self.headline, tone, sections, self.warnings)
