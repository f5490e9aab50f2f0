"""``compare measurements``: schemes as they are, against what their scenarios measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from boxmodel.conditions.scenario_files import settled
from compare.experiment import opened
from compare.findings import by_candidate, tone_of
from compare.loading import existing_files, loader_for, named_apart
from compare.matching.prepare import ScenarioSpec, SchemeSpec, files_of, pinned
from compare.measurements import against_measurements, statistics
from compare.report import junit, markdown, measurements
from compare.report.files import FILES, provenance, records, write_folder
from compare.report.page import Section, bullets, facts, heat_map, page, verdict_table
from compare.score import DEFAULT_BAND
from compare.verdict import Bands, Verdict
from scheme import InputError
from scheme.support.progress import Progress, silent
from scheme.support.text import sha256

REFERENCE = "measurements"


@dataclass(frozen=True)
class Agreement:
    """The result of ``compare_with_measurements``. ``write(folder)`` makes its reports.

    Attributes
    ----------
    within_band : bool
    headline : str
    measurements : DataFrame
        The bias and the error of each scheme by species, in ppb and as fractions of the measured mean.
    deviations : DataFrame
        A row per scheme and measurement.

    Examples
    --------
    >>> compare_with_measurements("mcm-like:isoprene", "site.toml").write("report")  # doctest: +SKIP
    """

    verdicts: Sequence[Verdict]
    notes: Sequence[str]
    warnings: Sequence[str]
    inputs: Sequence[Path]

    @property
    def within_band(self) -> bool:
        return all(verdict.within_band for verdict in self.verdicts)

    @property
    def measurements(self) -> pd.DataFrame:
        """Bias and error by scheme and species."""
        return statistics(self.verdicts)

    @property
    def deviations(self) -> pd.DataFrame:
        """A row per scheme and measurement."""
        return by_candidate({verdict.name: verdict.deviations for verdict in self.verdicts})

    @property
    def headline(self) -> str:
        return " ".join(f"{v.name} is {v.sentence(f'{v.bands} of the measurements')}." for v in self.verdicts)

    def write(self, folder: str | Path, command: str = "") -> list[str]:
        """Write the reports into a folder, all or none. Returns a note on what an earlier run left there."""
        verdicts, hashes = self.verdicts, {str(path): sha256(path) for path in self.inputs if path.is_file()}
        tone = tone_of(verdicts)

        def as_html(_: Path) -> str:
            inputs = [bullets([*self.notes, *self.warnings]), facts(provenance(command, hashes))]
            sections = [
                Section("Verdict", [verdict_table(verdicts)]),
                Section("Against the measurements", measurements.blocks(verdicts)),
                Section("Deviations", [heat_map(verdicts)]),
                Section("Inputs", inputs),
            ]
            return page("Against the measurements", self.headline, tone, sections, self.warnings)

        content = {
            "command": command,
            "within_band": self.within_band,
            "verdict": self.headline,
            "band": verdicts[0].bands.default,
            "reference": {"name": REFERENCE},
            "scenarios": list(verdicts[0].reference),
            "candidates": [verdict.summary() for verdict in verdicts],
            "measurements": records(self.measurements),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "inputs": hashes,
        }
        texts = {
            "report.md": markdown.brief_report(self.headline, tone, self.warnings, verdicts, verdicts) + "\n",
            "junit.xml": junit.render(verdicts, self.warnings),
        }
        tables = {"deviations": self.deviations, "measurements": self.measurements}
        return write_folder(folder, as_html, texts, content, tables, FILES, self.inputs)


def compare_with_measurements(
    schemes: SchemeSpec | Sequence[SchemeSpec],
    scenarios: ScenarioSpec,
    *,
    vocs: Sequence[str] = (),
    targets: Sequence[str] = (),
    band: float = DEFAULT_BAND,
    bands: Mapping[str, float] | None = None,
    aliases: str | Path | None = None,
    lumps: Mapping[str, str] | None = None,
    progress: Progress = silent,
    **load_options: Any,
) -> Agreement:
    """Score schemes against measurements, each with its own inorganic chemistry.

    Parameters
    ----------
    schemes : Scheme, path, str or a list of them
    scenarios : str, path or list of Scenario
        Their series hold the measurements, in columns such as ``measured.OH``.
    targets : list of str
        The measured species to score. The default is all of them.
    vocs, band, bands, aliases, lumps, load_options
        As in ``compare_schemes``.

    Returns
    -------
    Agreement

    Examples
    --------
    >>> series = pd.DataFrame({"hour": [0, 1, 2], "measured.O3": [30, 33, 35]})
    >>> air = {"temperature": 298, "pressure": 101325, "relative_humidity": 50, "zenith": 30}
    >>> site = Scenario(**air, series=series, initial={"precursor": 10, "NO2": 5, "O3": 30})
    >>> compare_with_measurements(scheme, [site]).measurements.species.tolist()
    ['O3']
    """
    limits, cases = Bands(band, bands or {}), settled(opened(scenarios), [])
    specs = [schemes] if isinstance(schemes, SchemeSpec) else list(schemes)
    loader = loader_for(specs, vocs, cases, aliases, lumps, load_options, progress)
    verdicts, notes, warnings = [], list[str](), []
    for scheme, renamed, *_ in named_apart([loader.reference(spec) for spec in specs], specs):
        named_cases = [pinned(case, scheme.emitted, renamed) for case in cases]
        if not (found := against_measurements(scheme, named_cases, limits, targets, progress)):
            raise InputError("no scenario has measurements: title a column of its series as in measured.OH")
        verdict, doubts = found
        if stray := [name for name in limits.by_target if name not in verdict.targets]:
            raise InputError(f"{stray[0]} has a band, but is none of {', '.join(verdict.targets)}")
        verdicts.append(verdict)
        notes += scheme.provenance.notes
        warnings += [*verdict.warnings(), *doubts, *(f"Failed run: {e}." for e in verdict.failures.values())]
    inputs = existing_files(*specs, aliases, scenarios, load_options.get("species_table"), *files_of(cases))
    return Agreement(verdicts, notes, list(dict.fromkeys(warnings)), inputs)
