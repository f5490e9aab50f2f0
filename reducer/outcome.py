"""The result of a reduction, and the files that it writes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from compare.report.files import FILES as COMPARISON_FILES
from compare.report.page import percent
from compare.tables import write_csv
from compare.verdict import NAMED, Verdict
from reducer.lump import Model
from reducer.problem import Problem
from reducer.sampling import Sampler
from reducer.traits import LABELS
from scheme import Scheme, write_scheme
from scheme.formats import FORMATS, output_format
from scheme.formats.writing import is_export
from scheme.notes import listing
from scheme.output import atomic_folder, check_output, protect_inputs, stale_outputs

FILES = ("reduced.mech", "reduced.fac", "reduced.eqn", "species_map.csv", "report.html", "report.json")


@dataclass(frozen=True)
class Reduction:
    """``scheme``, ``species_map``, ``stages``, ``history`` and the properties are for scripts to use."""

    scheme: Scheme
    species_map: pd.DataFrame = field(repr=False)  # each species of the input, and what became of it
    stages: pd.DataFrame = field(repr=False)
    history: pd.DataFrame = field(repr=False)  # each scheme that was tried, with its deviations in bands
    training_error: float  # the worst on the search's own scenarios, in bands
    speed_up: float  # of the box model, against the input or its skeleton
    seconds: float
    verdict: Verdict = field(repr=False)
    source: Scheme = field(repr=False)
    model: Model = field(repr=False)
    sampler: Sampler = field(repr=False)
    skeleton_error: float | None = field(repr=False)  # in bands
    against_whole: Verdict | None = field(repr=False)  # where ``verdict`` is against a skeleton
    notes: Sequence[str] = field(default=(), repr=False)  # on the input
    run_warnings: Sequence[str] = field(default=(), repr=False)

    @property
    def within_band(self) -> bool:
        return self.verdict.within_band and (self.against_whole is None or self.against_whole.within_band)

    @property
    def headline(self) -> str:
        whole = self.against_whole
        verdict = whole if whole and not whole.within_band else self.verdict
        side = (
            "within"
            if self.within_band
            else "not shown to be within"
            if verdict.in_band_where_scored
            else "outside"
        )
        count, gaps = len(verdict.reference), "; ".join(self.verdict.untested())
        failed = f" Failed runs: {listing(verdict.failures, NAMED)}." * bool(verdict.failures)
        kind = "unseen" if self.sampler.endless else "training"
        return (
            f"{self.source.n_species:,} species reduced to {self.scheme.n_species:,} "
            f"({self.scheme.n_reactions:,} reactions): {side} the band "
            f"of {verdict.bands} on {count} {kind} scenario{'s' * (count > 1)}, "
            f"worst deviation {percent(verdict.worst)}.{failed}{f' It has {gaps}.' * bool(gaps)}"
        )

    @property
    def warnings(self) -> list[str]:
        """What was not tested, what failed in training, and what makes the input's runs doubtful."""
        excused = (
            f"{self.scheme.name}: the hardest training scenario is off by {self.training_error:.1f} times "
            "the band; the search excuses about one in 700, and another --seed may do better"
        )
        rare = self.within_band and self.training_error > 1
        return [*self.verdict.warnings(), *[excused] * rare, *self.run_warnings]

    def write(
        self, folder: str | Path, formats: Iterable[str] = (), command: str = "", inputs: Iterable[Path] = ()
    ) -> list[str]:
        """The scheme in three formats and in a subfolder per format, its map and its reports.

        All are written or none. Returns the writers' notes, and one on what an earlier run left.
        """
        from reducer import report

        notes, folder, inputs = [], Path(folder), list(inputs)
        earlier = [name for name in FORMATS if is_export(folder / name / "README.md")]
        earlier += ["emission_map.csv", *COMPARISON_FILES] * (folder / "report.json").exists()
        with atomic_folder(folder, inputs) as temporary:
            exports = {f"reduced.{extension}": None for extension in ("mech", "fac", "eqn")}
            for name, format in (exports | {name: name for name in formats}).items():
                notes += [f"{name}: {note}" for note in write_scheme(self.scheme, temporary / name, format)]
            write_csv(self.species_map, temporary / "species_map.csv")
            if mapping := self.scheme.metadata.get("emission_map"):
                rows = [(voc, *share) for voc, shares in mapping.items() for share in shares.items()]
                write_csv(
                    pd.DataFrame(rows, columns=["voc", "species", "moles"]), temporary / "emission_map.csv"
                )
            (temporary / "report.json").write_text(report.as_json(self, command, notes), "utf-8")
            (temporary / "report.html").write_text(report.as_html(self, command, notes), "utf-8")
            written = [path.name for path in temporary.iterdir()]
        return notes + stale_outputs(folder, earlier, written, inputs)


def check_outputs(folder: Path, formats: Iterable[str], inputs: Iterable[Path]) -> list[str]:
    """The formats' own names. Refuses now what ``write`` would refuse after all the work."""
    protect_inputs([folder / name for name in FILES], list(inputs))
    check_output(folder, folder=True)
    names = [output_format(folder / "export", name) for name in formats]
    return [name for name in names if name != "mech"]  # which is always written


def fates(source: Model, problem: Problem, reduced: Model) -> pd.DataFrame:
    """A row per species of the input. ``reduced_species`` is empty where nothing stands for it alone."""
    species, lumps = source.scheme.species, reduced.members
    lump_of = {member: name for name, members in lumps.items() for member in members}
    into = [lump_of.get(name, "") for name in species.names]
    reference = problem.reference.scheme.species
    tests = {
        "kept": np.array([len(lumps.get(name, ())) == 1 for name in into]),
        "lumped": np.array([bool(name) for name in into]),
        "pruned": ~species.mask(reference.names),
        "bypassed": species.mask(reference.names_of(problem.tree.fast)),
    }
    columns = {
        "species": species.names,
        "reduced_species": into,
        "fate": np.select(list(tests.values()), list(tests), "removed"),
        "class": [LABELS[kind] for kind in source.traits.kind.tolist()],
        "smiles": species.smiles,
    }
    return pd.DataFrame(columns)
