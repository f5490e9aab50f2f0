"""A mixture in a host that gets no new species, with the error of that against the full chemistry."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import pandas as pd

from boxmodel import Envelope, default_targets
from boxmodel.conditions.scenario_files import Part
from compare.coverage import runs_needed
from compare.report import conditions
from compare.report.figures import band_figures
from compare.report.files import records, write_folder
from compare.report.page import Section, bullets, facts, page, verdict_table
from compare.targets import USUAL, resolved, scored_targets, target_weights, with_usual
from compare.verdict import Bands, Verdict
from reducer.graft.chemistry import adapted
from reducer.graft.fitting import conditions_in
from reducer.graft.inventory.emissions import by_species, emission_table, emissions_section, placements
from reducer.graft.inventory.hosting import mixture_part, mixture_site, shares_in
from reducer.graft.inventory.stock import StockMapping, Table, stock_mapping
from reducer.graft.scoring import HostJudge
from reducer.graft.species import as_deposited, with_deposition
from reducer.graft.trimming import NITRATES
from reducer.output.findings import verdict_sentences, with_ranges
from reducer.output.report import first_records
from reducer.reference.cases import Goal
from reducer.reference.sampling import Purpose, Sampler, for_targets
from reducer.settings import RUNS
from reference_mechs.mixtures import Mixture
from scheme import InputError, Scheme
from scheme.hosts.common.host import Host
from scheme.support.notes import cut_short, listing
from scheme.support.progress import Progress, silent

EARLIER = ("reduced.*", "species_map.csv", "host/*")  # what a graft into the same folder has left


@dataclass(frozen=True)
class InventoryMapping:
    """The result of ``reduce_inventory`` with no new species: the inventory in the host's own.

    Attributes
    ----------
    inventory : DataFrame
        The rows of ``emission_map.csv``, with the moles of each species per gram of the row.
    species : DataFrame
        Their sums by species.

    Examples
    --------
    >>> result.inventory[["name", "species", "moles_per_gram"]]  # doctest: +SKIP
    """

    headline: str
    inventory: pd.DataFrame = field(repr=False)
    species: pd.DataFrame = field(repr=False)
    verdict: Verdict = field(repr=False)
    held: Verdict | None = field(repr=False)
    reference: Scheme = field(repr=False)
    shares: str = field(repr=False)  # a sentence on where the moles go
    notes: Sequence[str] = field(repr=False)
    inputs: Sequence[Path] = field(repr=False)
    sampler: Sampler = field(repr=False)
    run_warnings: Sequence[str] = field(default=(), repr=False)

    @property
    def within_band(self) -> bool:
        return self.verdict.within_band

    @property
    def warnings(self) -> list[str]:
        return [*self.verdict.warnings(), *self.run_warnings]

    def with_uncertainty(self, factors: str | Path | None = None, progress: Progress = silent) -> Self:
        """With the reference's own range beside the band. ``factors`` is as in ``analyse_sensitivity``."""
        verdict, warnings = with_ranges(self.verdict, self.reference, factors, progress)
        return replace(self, verdict=verdict, run_warnings=warnings)

    def write(self, folder: str | Path, formats: Iterable[str] = (), command: str = "") -> list[str]:
        """``emission_map.csv`` and the reports. There is no scheme to write in any of the ``formats``."""
        verdict, reference = self.verdict, self.reference
        content = {
            **first_records(reference, self.sampler, verdict, self.held),
            "command": command,
            "candidates": [verdict.summary()],
            "verdict": self.headline,
            "warnings": self.warnings,
            "notes": list(self.notes),
            "coverage": verdict.coverage and verdict.coverage.summary(),
            "emissions": records(self.species),
        }

        def html(_: Path) -> str:
            inputs = {"Command": command or "none", **reference.provenance.inputs}
            sections = [
                Section("Verdict", [verdict_table([verdict, *filter(None, [self.held])])]),
                emissions_section(self.species, self.shares),
                Section("Worst case of each target", [band_figures([verdict], reference.name)]),
                Section("Where it is weakest", conditions.blocks([verdict], "")),
                Section("Inputs", [bullets([*self.notes, *cut_short(self.warnings)]), facts(inputs)]),
            ]
            return page(
                f"Mapping of {reference.name}", self.headline, self.within_band, sections, self.warnings
            )

        notes = write_folder(
            folder, html, {}, content, {"emission_map": self.inventory}, EARLIER, self.inputs
        )
        if formats := list(formats):
            notes.append(f"the host is not changed, so there is no scheme to write as {listing(formats)}")
        return notes


def mapped(
    scheme: Scheme,
    host: Host,
    mixture: Mixture,
    chosen: Table | Mapping[str, str],
    scenarios: str | Path | Envelope | Sequence[Part],
    targets: Sequence[str],
    bands: Bands,
    coverage: float,
    seed: int,
    progress: Progress,
) -> InventoryMapping:
    """``chosen`` is a table of compounds, or the lumps that a reduction found for all of them.

    The species of an earlier graft were fitted, so the reference takes none of them for its own.
    """
    withheld = host.scheme.precursors if isinstance(chosen, Table) and chosen.name else ()
    site = mixture_site(host, scheme, withheld=withheld)
    full = as_deposited(site, adapted(scheme, site))
    working = full.names.working()
    if isinstance(chosen, Table):
        mapping = stock_mapping(site, full, chosen)
    else:
        mapping = StockMapping(chosen, "to the lumps that hold the band", [])
    shares = shares_in(full, mixture.shares)
    sampler = Sampler(for_targets(conditions_in(scenarios, site, full, shares), targets), shares, seed)
    stock = with_deposition(host, host.scheme, host.mechanism.names, {})
    stock = replace(stock, precursors=(), emission_map=mapping.emission_map(list(shares)))

    def own(target: str) -> str:
        parts = (working.get(scheme.spelt(part.strip()), part) for part in target.split("+"))
        return target if target.lower() == USUAL else resolved("+".join(parts), [full.scheme])

    made = mixture_part(site, full, sampler.draw(Purpose.FLUXES, RUNS.fluxes // 2, 1), ()).made
    judge = HostJudge(site, full, made)
    reference = judge.reference
    stock = replace(stock, class_weights={NITRATES: reference.class_weights[NITRATES]})
    wanted = scored_targets(stock, with_usual(map(own, targets), [*default_targets(reference), *shares]))
    held = [name for name in scored_targets(stock, [*shares, *made]) if name not in wanted]
    goal = Goal(tuple(wanted), (), (), tuple(held), tuple(stock.emitted), coverage)
    exact, lumped = (target_weights(each, goal.columns) for each in (reference, stock))
    if lacking := [name for name in wanted if name not in exact or name not in lumped]:
        raise InputError(f"{host.path}: has no species for the target {listing(lacking)}")

    runs = sampler.draw(Purpose.VERDICT, runs_needed(coverage, RUNS.verdict), 1)
    limits = replace(bands, by_target={own(target): band for target, band in bands.by_target.items()})
    sizes = stock.n_species, stock.n_reactions
    blank = Verdict("mapping", *sizes, wanted, {}, {}, limits, scenarios=runs, vocs=list(shares))
    found = judge.scored(goal, blank, stock, lumped, progress).covering(coverage if sampler.endless else 1.0)
    verdict, others = found.verdict, found.held

    rows = emission_table(mixture, site, working, stock, host.mechanism.names)
    said = verdict_sentences(verdict, verdict.within_band, sampler.endless, others, 1)
    return InventoryMapping(
        f"{mixture.name} in {host.TITLE}'s {host.path.name}, with no new species, "
        f"mapped {mapping.title}: {said}",
        rows,
        by_species(mixture, rows),
        verdict,
        others and replace(others, name="held species"),
        reference,
        sentence := placements(mixture, rows),
        [*scheme.provenance.notes, *site.notes, *mapping.notes, sentence, *found.notes()],
        host.files,
        sampler,
    )
