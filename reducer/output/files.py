"""The files that a reduction writes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from compare.report import conditions
from compare.report.figures import band_grid, saved_in
from compare.report.files import BESIDE
from compare.report.files import FILES as COMPARISON_FILES
from compare.report.page import in_notebook, percent, table
from reducer.output import report
from reducer.output.findings import Findings
from reducer.output.supplement import write_supplement
from scheme import write_scheme
from scheme.formats import FORMATS, output_format
from scheme.formats.writing import check_scheme_output, is_export, recorded_inputs
from scheme.support.output import atomic_folder, check_output, stale_outputs
from scheme.support.tables import write_csv

FILES = ("reduced.mech", "reduced.fac", "reduced.eqn", "species_map.csv", "report.html", "report.json")
_IN_SUBFOLDERS = (
    "supplement/reactions.csv", "supplement/coefficients.csv", "supplement/lumps.csv",
    "supplement/methods.txt", "supplement/scheme.html", "supplement/scheme.tex",
)  # fmt: skip


class Reduction(Findings):
    """The result of ``reduce_scheme``. ``write(folder)`` makes its files and reports.

    Attributes
    ----------
    scheme : Scheme
    within_band : bool
    headline : str
        The sizes and the verdict.
    species_map : DataFrame
        Each species of the input, and what became of it.
    stages, history : DataFrame
        The size after each step of the method, and each scheme that the search tried.
    training_error : float
        The worst deviation in the search's own scenarios, as a multiple of the band.
    speed_up : float
        How many times as fast the box model runs it as the input, or the input's skeleton.
    seconds : float
        The time that the reduction took.

    Examples
    --------
    >>> result = reduce_scheme(load_scheme("mcm-like:isoprene"))  # doctest: +SKIP
    >>> result.species_map.fate.value_counts()  # doctest: +SKIP
    """

    def write(
        self, folder: str | Path, formats: Iterable[str] = (), command: str = "", inputs: Iterable[Path] = ()
    ) -> list[str]:
        """The scheme in three formats and in a subfolder per format, its map and its reports.

        All are written or none. Returns the writers' notes, and one on what an earlier run left.
        """
        notes, folder = [], Path(folder)
        inputs = [*inputs, *recorded_inputs(self.scheme, folder)]
        earlier = [name for name in FORMATS if is_export(folder / name / "README.md")]
        earlier += ["emission_map.csv", *COMPARISON_FILES] * (folder / "report.json").exists()
        earlier += ["sizes/*.mech", *BESIDE] * (folder / "report.json").exists()
        earlier += ["host/*", "costs/*/host/*"] * (folder / "host" / "graft.diff").exists()
        with atomic_folder(folder, inputs) as temporary:
            exports = {f"reduced.{extension}": None for extension in ("mech", "fac", "eqn")}
            for name, format in (exports | {name: name for name in formats}).items():
                notes += [f"{name}: {note}" for note in write_scheme(self.scheme, temporary / name, format)]
            write_csv(self.species_map, temporary / "species_map.csv")
            if self.inventory is not None:
                write_csv(self.inventory, temporary / "emission_map.csv")
            elif mapping := self.scheme.emission_map:
                rows = [(voc, *share) for voc, shares in mapping.items() for share in shares.items()]
                write_csv(
                    pd.DataFrame(rows, columns=["voc", "species", "moles"]), temporary / "emission_map.csv"
                )
            write_supplement(self, temporary, command)
            rerun = self._write_worst(temporary, folder)
            with saved_in(temporary):
                (temporary / "report.html").write_text(report.as_html(self, command, notes, rerun), "utf-8")
            (temporary / "report.json").write_text(report.as_json(self, command, notes, rerun), "utf-8")
            self._write_more(temporary)
            written = [str(path.relative_to(temporary)) for path in temporary.rglob("*")]
        return notes + stale_outputs(folder, earlier, written, inputs)

    def _write_worst(self, temporary: Path, folder: Path) -> str:
        """The worst scenario and the reference. Returns the command that scores the result on those."""
        if not self.reference or not conditions.write_worst([self.verdict], temporary):
            return ""
        write_scheme(self.reference, temporary / (reference := f"{conditions.FOLDER}/reference.mech"))
        bands, targets = self.verdict.bands, ",".join(self.verdict.targets)
        words = [
            "tropomech",
            "compare",
            str(folder / reference),
            str(folder / "reduced.mech"),
            "--targets",
            targets,
        ]
        words += [
            "--band",
            f"{bands.default:g}",
            *(f"--target-band={t}={b:g}" for t, b in bands.by_target.items()),
        ]
        return conditions.on_worst(words, folder)

    def plot(self) -> Any:
        """A matplotlib figure of each target's worst case."""
        return band_grid([self.verdict])

    def _repr_html_(self) -> str:
        return in_notebook(
            self.headline, self.warnings, table(self.choices, {"worst": percent, "mean": percent})
        )

    def _write_more(self, folder: Path) -> None:
        """The other sizes. A graft writes the host's files instead."""
        for other in self.other_sizes:
            write_scheme(other, folder / "sizes" / f"{other.n_species}.mech")


def check_outputs(folder: Path, formats: Iterable[str]) -> list[str]:
    """The formats' own names. Refuses now what ``write`` would refuse after all the work."""
    check_output(folder, folder=True, names=[*FILES, *_IN_SUBFOLDERS])
    names = [output_format(folder / "export", name) for name in formats]
    names = [name for name in names if name != "mech"]  # which is always written
    for name in names:
        check_scheme_output(folder / name, name)
    return names
